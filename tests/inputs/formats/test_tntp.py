import pytest

from simtoll.inputs.scenario import Loader
from tests.inputs.files import EQUILIBRIUM, TRIPS, notes_of, roads_of, routes_of, tntp_net, trips_of

NET = tntp_net((1, 2, 1800, 2.5), (2, 1, 1200, 4))
TRIPS_FILE = "<TOTAL OD FLOW> 30.0\n<END OF METADATA>\n\nOrigin 1\n 2 : 10.0;\nOrigin 2\n 1 : 20;\n"
ROADS = {"1": ("1", "2", 2.5, 450), "2": ("2", "1", 4, 300)}
KM = {"network.length_unit": "km"}

NETS = {
    "plain": NET,
    "tags split by tabs": NET.replace("> 2", ">\t\t2\t\t"),
    "extra tags with a tilde": "<ORIGINAL HEADER>~ \tInit node \tTerm node ;\n<LOCATION> Here\n" + NET,
    "text after the metadata": NET.replace("METADATA>", "METADATA> 1 2 3 4 5"),
    "crlf and no last newline": NET.replace("\n", "\r\n").rstrip(),
    "no semicolons": NET.replace(";", ""),
    "glued semicolons": NET.replace("\t;", ";"),
    "tabs and spaces": NET.replace("\t1\t2\t", "  1 \t 2   "),
    "long exponents": NET.replace("1800", "1.8e+003"),
    "five columns": NET.replace("\t0.15\t4\t0\t0\t1", ""),
    "other later columns": NET.replace("\t0\t0\t1", "\tx\t\t-1\t7"),
    "more nodes declared than used": "<NUMBER OF NODES> 99999999999\n" + NET,
}
TRIP_FILES = {
    "comments": TRIPS_FILE.replace("Origin 2", "~ Origin 7\nOrigin\t2 ~ the other"),
    "no semicolons": TRIPS_FILE.replace(";", ""),
    "tight": TRIPS_FILE.replace(" 2 : 10.0;", "1:0;2:1e+001"),
    "empty blocks": TRIPS_FILE + "Origin 3\n\nOrigin 4\n",
    "no metadata": "Origin 1\n2 : 10;\nOrigin 2\n1 : 20;",
}


@pytest.mark.parametrize("net", NETS.values(), ids=NETS)
def test_spellings_of_a_network(folder, net):
    scenario = folder.load(KM, links=net, demand=TRIPS_FILE)
    assert (roads_of(scenario), trips_of(scenario), scenario.notes) == (ROADS, TRIPS, ())


@pytest.mark.parametrize("trips", TRIP_FILES.values(), ids=TRIP_FILES)
def test_spellings_of_trips(folder, trips):
    scenario = folder.load(KM, links=NET, demand=trips)
    assert (trips_of(scenario), scenario.notes) == (TRIPS, ())


@pytest.mark.parametrize("method", ["yen", "trees"])
def test_routes_never_pass_through_a_zone(folder, method):
    links = (1, 3, 99, 1), (3, 2, 99, 1), (1, 4, 99, 5), (4, 2, 99, 5), (2, 1, 99, 1)
    scenario = folder.load({"routes.method": method}, links=tntp_net(*links, tags="<FIRST THRU NODE> 4\n"))
    assert routes_of(scenario) == {"1-2-1": "3|4", "2-1-1": "5"}


def test_huge_node_ids(folder):
    scenario = folder.load(links=tntp_net((1, 2146237932, 99, 1), (2146237932, 2, 99, 1), (2, 1, 99, 1)))
    assert list(scenario.network.nodes) == ["1", "2", "2146237932"]


@pytest.mark.parametrize(
    ("net", "cause"),
    [
        (NET.replace("\t2.5\t", "\t\t"), "line 4: free flow time is empty"),
        (NET.replace("\t1200\t", "\t \t"), "line 5: capacity is empty"),
        (NET + "\t\t1\t1200\t9\t4\t0.15\t4\t0\t0\t1\t;\n", "line 6: init node is empty"),
        (NET + "1 2 1200\n", "line 6: free flow time is empty"),
        (NET + "1 x 1 1 1\n", "line 6: term node 'x' is not a node number"),
        (NET + "1 2 1 1 1; 2 1 1 1 1;\n", "line 6: '2 1 1 1 1;' follows the ;"),
        ("<FIRST THRU NODE> two\n" + NET, "'two' is not a node number"),
    ],
)
def test_columns_are_never_shifted(folder, net, cause):
    assert cause in folder.refusal(links=net)


@pytest.mark.parametrize(
    ("trips", "cause"),
    [
        (TRIPS_FILE.replace("10.0", ""), "line 5: '2 :' is not of the form"),
        (TRIPS_FILE.replace("10.0", "1 0"), "line 5: '0' is not of the form"),
        (TRIPS_FILE.replace("10.0", "-1"), "line 5: trips '-1' is negative"),
        (TRIPS_FILE.replace("Origin 1\n", ""), "line 4: trips come before the first 'Origin'"),
    ],
)
def test_bad_trips(folder, trips, cause):
    assert cause in folder.refusal(links=NET, demand=trips)


def test_closed_links_are_reported_and_on_no_route(folder):
    scenario = folder.load(links=tntp_net((1, 2, 99, "inf"), (1, 2, 0, 1), (1, 2, 3, 5), (2, 1, 99, 1)))
    assert routes_of(scenario) == {"1-2-1": "3", "2-1-1": "4"}
    assert scenario.network.closed.tolist() == [True, True, False, False]
    assert scenario.network.capacity.tolist() == [0, 0, 0, 24]
    assert "on no route: 1, 2" in notes_of(scenario)


def test_trips_within_a_zone_are_left_out_and_fractions_kept(folder):
    scenario = folder.load(links=NET, demand="Origin 1\n1 : 7.5; 2 : 0.25;\n")
    assert trips_of(scenario) == {("1", "2"): 0.25}
    assert "left out 7.5 trips within a zone" in notes_of(scenario)
    assert Loader().read(folder.path / "town.toml").intrazonal == 7.5


def test_placeholder_capacities_are_reported(folder):
    assert "placeholder" in notes_of(folder.load(links=tntp_net((1, 2, 1, 3), (2, 1, 1, 3))))


def test_units(folder):
    net = tntp_net((1, 2, 9600, 0.25), (2, 1, 960, 0.5))
    assert "implausible" in notes_of(folder.load(links=net))
    scenario = folder.load(KM | {"network.time_unit": "hours", "network.capacity_per": "day"}, links=net)
    assert (roads_of(scenario), scenario.notes) == ({"1": ("1", "2", 15, 100), "2": ("2", "1", 30, 10)}, ())


def test_files_that_are_cut_short_are_reported(folder):
    notes = notes_of(folder.load(links=NET.replace("> 2", "> 3"), demand=TRIPS_FILE.replace("30.0", "45")))
    assert "declares 3 links but holds 2" in notes
    assert "declares 45 trips but holds 30 trips" in notes


def test_swapped_files(folder):
    assert folder.refusal(links=TRIPS_FILE, demand=NET).count("is it swapped") == 2


BLOCKS = "<TOTAL OD FLOW> 120\nOrigin 1\n2 : 40;\nOrigin 2\n1 : 80;\n"


@pytest.mark.parametrize("tag", ["<DEMAND MULTIPLIER> 0.25", "<demand_multiplier>\t0,25"])
def test_the_demand_multiplier_is_applied_and_reported(folder, tag):
    scenario = folder.load(demand=f"{tag}\n{BLOCKS}")
    assert trips_of(scenario) == {("1", "2"): 10, ("2", "1"): 20}
    (note,) = scenario.notes
    assert "<DEMAND MULTIPLIER> of 0.25" in note


@pytest.mark.parametrize("value", ["", "0", "-1", "inf", "half", "1,250", "2\n<DEMAND MULTIPLIER> 3"])
def test_a_bad_demand_multiplier(folder, value):
    assert "<DEMAND MULTIPLIER>" in folder.refusal(demand=f"<DEMAND MULTIPLIER> {value}\n{BLOCKS}")


@pytest.mark.parametrize(
    ("links", "note"),
    [
        ("<TOLL FACTOR> 0.02\n" + NET, "not used: <TOLL FACTOR> 0.02"),
        ("<DEMAND MULTIPLIER> 2\n" + NET, "not used: <DEMAND MULTIPLIER> 2"),
        (NET.replace("\t0\t1\t;", "\t50\t1\t;", 1), "is not 0 on line 4"),
        (NET.replace("a header", "init term length capacity fft"), "another order"),
    ],
)
def test_what_could_change_the_meaning_of_a_network_is_reported(folder, links, note):
    assert note in notes_of(folder.load(links=links))


def headed(header, later, gap=" "):
    """Two links, whose later columns the header names."""
    first = ["Init node", "Term node", "Capacity (veh/h)", "Length", "Free Flow Time"]
    rows = "".join(f"{ends} 1800 4 2 {later} ;\n" for ends in ("1 2", "2 1"))
    return f"<NUMBER OF LINKS> 2\n~ From a survey\n~ {gap.join(first + header.split(','))} ;\n{rows}"


@pytest.mark.parametrize("gap", [" ", "   ", "\t"])
@pytest.mark.parametrize(
    ("header", "later", "curve", "notes"),
    [
        ("B,Power,Speed limit,Toll,Type", "0.5 2 50 0 1", (0.5, 2), []),
        ("Power,B", "2 0.5", (0.5, 2), []),
        ("a,b", "0.5 2", (0.5, 2), []),
        ("toll,speed,alpha,beta", "3 50 0.5 2", (0.5, 2), ["the toll column"]),
        ("speed,link type", "50 3", (0.15, 4), []),
        ("coef,power", "0.5 2", (0.5, 2), ["'coef', is read as the delay curve's alpha"]),
        ("b,power,speed,critical speed,lanes", "0.5 2 90 70 2", (0.5, 2), ["multiply it by the lanes"]),
        ("b,power,Number of lanes", "0.5 2 1.0", (0.5, 2), []),
        ("b,power,lanes", "0.5 2 3 0", (0.5, 2), ["the header names lanes"]),
    ],
)
def test_the_header_names_the_later_columns(folder, gap, header, later, curve, notes):
    scenario = folder.load(EQUILIBRIUM | KM, links=headed(header, later, gap))
    curves = scenario.network.curves
    assert (curves.alpha[0], curves.beta[0], curves.capacity[0]) == (*curve, 450)
    assert len(scenario.notes) == len(notes)
    assert all(note in notes_of(scenario) for note in notes)


def test_a_column_among_the_first_five_is_reported(folder):
    net = "<NUMBER OF LINKS> 2\n~ from to capacity lanes length fft\n1 2 900 2 7 3\n2 1 900 2 7 3\n"
    assert "another order" in notes_of(folder.load(links=net))
