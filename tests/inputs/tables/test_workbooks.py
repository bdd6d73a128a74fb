import gzip
import sys
from datetime import date, time, timedelta

import pytest

from simtoll import InputError, load_scenario
from simtoll.inputs import limits
from simtoll.runs.output.ownership import require_free_to_name
from simtoll.studies.design import load_study
from tests.inputs.files import ROADS, TRIPS, notes_of, roads_of, routes_of, trips_of
from tests.inputs.tables.books import DEMAND_ROWS, LINK_ROWS, ods, xlsx

either = pytest.mark.parametrize("book", [xlsx, ods])
GMNS = {
    "link": [
        ["link_id", "from_node_id", "to_node_id", "length", "free_speed", "capacity", "lanes"],
        ["a", 1, 2, 2500, 60, 900, 2],
        ["b", 2, 1, 4000, 60, 1200, 1],
    ],
    "node": [["node_id", "x_coord", "y_coord"], [1, 0, 0], [2, 3, 4]],
    "config": [["long_length", "speed"], ["meter", "kph"]],
}


@either
def test_every_table_comes_from_the_sheet_that_has_its_columns(folder, book):
    content = book(
        About=[["Our town"]],
        Empty=[],
        Flows=[[], ["Morning peak"], [None, 1, 2], [1, None, 10], [2, 20, None]],
        Roads=[[], *([None, *row] for row in LINK_ROWS)],
        Places=[["node", "x", "y"], [1, 0.5, 0], [2, 3, 4]],
        Ways=[["route", "origin", "destination", "links"], [7, 1, 2, "a"], [8, 2, 1, "b"]],
        Prices=[["link", "toll"], ["b", 1.125]],
    )
    files = dict.fromkeys(("links", "demand", "nodes", "routes", "schedule"), content)
    scenario = folder.load({"tolls.policy": "fixed"}, **files)
    assert (roads_of(scenario), trips_of(scenario)) == (ROADS, TRIPS)
    assert routes_of(scenario) == {"7": "a", "8": "b"}
    assert scenario.network.positions.tolist() == [[0.5, 0], [3, 4]]
    assert scenario.schedule.toll.tolist() == [1.125]
    for sheet in ("Flows", "Roads", "Places", "Ways", "Prices"):
        assert f"#{sheet}: is the sheet that is read" in notes_of(scenario)


@either
def test_a_named_sheet_is_read_and_its_workbook_is_never_an_output(folder, book):
    path = folder.write("town #2.xlsx", book(AM=[DEMAND_ROWS[0], [1, 2, 99]], PM=DEMAND_ROWS))
    scenario = folder.load({"demand.path": "town #2.xlsx#pm"})
    assert (trips_of(scenario), scenario.notes) == (TRIPS, ())
    assert "has no sheet 'Noon' (it has AM, PM)" in folder.refusal({"demand.path": "town #2.xlsx#Noon"})
    assert "so it has no sheet 'PM'" in folder.refusal({"demand.path": "demand.csv#PM"})
    with pytest.raises(InputError, match="one of the scenario's inputs"):
        require_free_to_name(path, scenario)


@either
@pytest.mark.parametrize(
    ("start", "end"), [(time(7, 20), timedelta(hours=24)), (22 / 72, 1), ("7:20", time(0, 0))]
)
def test_times_of_day_however_they_are_stored(folder, book, start, end):
    rows = [["link", "toll", "start", "end"], ["a", 1, start, end]]
    schedule = folder.load({"tolls.policy": "fixed"}, schedule=book(Tolls=rows)).schedule
    assert (schedule.start.tolist(), schedule.end.tolist()) == ([440], [1440])


def test_stored_numbers_are_exact_beside_text_with_a_decimal_comma(folder):
    rows = [LINK_ROWS[0], [250174000001, 1, 2, 1.234, 1800], ["b", 2, 1, "4,5", 1200]]
    network = folder.load(links=xlsx(Links=rows)).network
    assert (network.links.tolist(), network.minutes.tolist()) == (["250174000001", "b"], [1.234, 4.5])


@either
def test_an_error_names_the_row_as_the_spreadsheet_numbers_it(folder, book):
    rows = [[], [], *LINK_ROWS, ["c", 1, 2, -1, 5]]
    assert "line 6: minutes '-1' is negative" in folder.refusal(links=book(Links=rows))


@pytest.mark.parametrize(("node", "cause"), [(date(2024, 1, 2), "is a date"), (1.2345e17, "has rounded")])
def test_ids_that_a_spreadsheet_has_spoilt_are_refused(folder, node, cause):
    assert cause in folder.refusal(links=xlsx(Links=[*LINK_ROWS, ["c", node, 2, 1, 5]]))


@pytest.mark.parametrize("cell", ["#N/A", "=1+1"])
def test_cells_without_a_value_are_reported(folder, cell):
    rows = [[*LINK_ROWS[0], "risk"], [*LINK_ROWS[1], cell], LINK_ROWS[2]]
    assert "are read as blank" in notes_of(folder.load(links=xlsx(Links=rows)))


def test_gmns_from_the_sheets_of_one_workbook_or_from_a_file_each(folder):
    folder.write("net.xlsx", xlsx(**GMNS))
    folder.write("gmns/link.ods", ods(Sheet1=GMNS["link"]))
    folder.write("gmns/node.xlsx", xlsx(Sheet1=GMNS["node"]))
    folder.write("gmns/config.csv.gz", gzip.compress(b"long_length,speed\nmeter,kph\n"))
    for path in ("net.xlsx", "net.xlsx#link", "gmns"):
        scenario = folder.load({"network.path": path})
        assert roads_of(scenario) == {link: pytest.approx(facts) for link, facts in ROADS.items()}
        assert scenario.network.positions.tolist() == [[0, 0], [3, 4]]


def test_init_finds_the_sheets_of_a_workbook(folder, cli):
    folder.write("data/town.xlsx", xlsx(About=[["Our town"]], Flows=DEMAND_ROWS, **GMNS))
    for at, source in enumerate(("data", "data/town.xlsx", "data/town.xlsx#link")):
        cli("init", folder.path / f"new{at}", "--from", folder.path / source)
        scenario = load_scenario(folder.path / f"new{at}")
        assert (trips_of(scenario), scenario.notes) == (TRIPS, ())
        assert scenario.settings.network.path == "../data/town.xlsx#link"


def test_a_study_sweeps_the_sheets_of_a_workbook_beside_it(folder):
    folder.load()
    folder.write("study/peaks.xlsx", xlsx(AM=[DEMAND_ROWS[0], [1, 2, 99]], PM=DEMAND_ROWS))
    text = 'scenario = "../town.toml"\n[sweep]\n"demand.path" = ["peaks.xlsx#AM", "peaks.xlsx#PM"]'
    study = load_study(folder.write("study/peaks.toml", text))
    assert list(map(trips_of, study.scenarios)) == [{("1", "2"): 99}, TRIPS]


def test_limits_count_what_a_workbook_unpacks_to(folder, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    content = xlsx(Links=[*LINK_ROWS, *[[0] * 5] * 2000])
    assert len(content) < 100_000
    message = folder.refusal(links=content)
    assert "unpacked bytes are more than the limit" in message
    assert "damaged" not in message


def test_a_workbook_that_is_cut_short_is_refused(folder):
    assert "damaged" in folder.refusal(links=xlsx(Links=LINK_ROWS)[:-100])


def test_the_missing_extra_is_one_line(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    (line,) = folder.refusal(links=xlsx(Links=LINK_ROWS)).splitlines()
    assert 'pip install "python-calamine"' in line
