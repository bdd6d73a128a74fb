import numpy as np
import pytest

import simtoll
from simtoll import InputError, load_scenario
from simtoll.inputs.bundled import find_scenario
from simtoll.inputs.scenario import Loader, parse_changes
from tests.inputs.files import DEMAND, SCENARIO, trips_of


def test_defaults_are_filled_in(folder):
    scenario = folder.load()
    settings = scenario.settings
    assert (settings.name, settings.clock.periods, settings.network.path) == ("town", 1, "links.csv")
    assert scenario.folder == str(folder.path.resolve())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows(folder, encoding):
    folder.write("data/more.csv", DEMAND)
    text = 'name = "Győr"\n' + SCENARIO.replace('"demand.csv"', r"'data\more.csv'")
    assert folder.load(scenario=text.replace("\n", "\r\n").encode(encoding)).name == "Győr"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SCENARIO + "per = hour\n", 'town.toml, line 5: not valid TOML: Invalid value; text needs "quotes"'),
        (SCENARIO + "scale = 1,5\n", "decimal point"),
        (SCENARIO + "[[charges]]\nprice = {07:00=1,09:00=0}\n", "a time needs quotes"),
        (SCENARIO + "[clock]\nstart = 7:00\n", "a time needs quotes"),
        (SCENARIO + '[routes]\npath = "C:\\data\\routes.csv"\n', "line 6: not valid TOML"),
        (SCENARIO + "[tolls]\npolcy = 1\n", "tolls.polcy: unknown key; did you mean 'policy'?"),
        (SCENARIO + "[tols]\n", "did you mean 'tolls'?"),
        (SCENARIO + "queues = true\n", "demand.queues: unknown key; did you mean traffic.queues?"),
        (SCENARIO + "seed = 1\n", "above all sections"),
        (SCENARIO + "[[events]]\nlnk = 1\n", "events[1].lnk: unknown key; did you mean 'link'?"),
        (SCENARIO + "scale = nan\n", "demand.scale: must be a finite number"),
        (SCENARIO + "profile = [1, -2]\n", "demand.profile[2]: must be greater than or equal to 0, not -2"),
        (SCENARIO + 'profile = "rush"\n', "demand.profile: must be 'flat' or 'commute', not 'rush'"),
        (SCENARIO + "[tolls]\nmin = 2\nmax = 1\n", "tolls: min (2) is above max (1)"),
        ("tolls = 3\n" + SCENARIO, "tolls: must be a section of keys"),
        ("", "network.path: is required"),
        (SCENARIO.replace("links", "link"), "link.csv: no such file; did you mean 'links.csv'?"),
    ],
)
def test_bad_scenario_files(folder, text, cause):
    assert cause in folder.refusal(scenario=text)


def test_problems_of_several_files_come_together(folder):
    message = folder.refusal(
        {"tolls.tollable": ["x"], "tolls.risk_weight": 1}, demand=DEMAND + "1,2,x\n1,2,-1\n"
    )
    assert len(message.splitlines()) == 4


@pytest.mark.parametrize(
    ("item", "value"),
    [
        ("tolls.policy=capped", "capped"),
        ('tolls.policy="a:B"', "a:B"),
        ("demand.scale = 1e3", 1000.0),
        ("traffic.queues=true", True),
        ("demand.profile=[1, 2]", [1, 2]),
        ("clock.start=07:30", "07:30"),
        ("name=2024", "2024"),
        ("name=2024-01-31", "2024-01-31"),
        ("name=a=b", "a=b"),
        ("tolls.tollable=[u4, u9]", ["u4", "u9"]),
        ("tolls.tollable=7", ["7"]),
        ("tolls.max=", None),
    ],
)
def test_parse_changes(item, value):
    assert list(parse_changes([item]).values()) == [value]


def test_bad_changes(folder):
    with pytest.raises(InputError, match=r"section\.key=value"):
        parse_changes(["capped"])
    assert "path is not a section" in folder.refusal({"network.path.x": 1})
    assert "clock.periods (as changed): must be" in folder.refusal({"clock.periods": 0})


def test_changes_from_python_may_be_paths_tuples_and_numpy(folder):
    changes = {"demand.path": folder.path / "demand.csv", "seed": np.int64(3), "demand.profile": (1, 2)}
    settings = folder.load(changes).settings
    assert (settings.seed, settings.demand.profile) == (3, [1, 2])


def test_only_a_changed_path_may_start_at_the_current_folder(folder, monkeypatch):
    monkeypatch.chdir(folder.write("work/other.csv", DEMAND.replace("10", "7")).parent)
    assert trips_of(folder.load({"demand.path": "other.csv"}))["1", "2"] == 7
    assert "no such file" in folder.refusal(scenario=SCENARIO.replace("demand.csv", "other.csv"))


def test_a_path_beats_a_bundled_name(folder):
    assert find_scenario("city", folder.path).name == "city.toml"
    own = folder.write("city/scenario.toml", "")
    assert find_scenario("city", folder.path) == own
    with pytest.raises(InputError, match="did you mean 'paper_day'"):
        find_scenario("paperday", folder.path)


def test_variants_share_what_they_can():
    loader, calls = Loader(), []
    first, same, longer, fewer = (
        loader.load("paper", changes, lambda *call: calls.append(call))
        for changes in (
            {},
            {"seed": 5, "demand.scale": 2},
            {"network.capacity_per": "hour"},
            {"routes.per_pair": 1},
        )
    )
    assert (same.network, same.routes, same.demand) == (first.network, first.routes, first.demand)
    assert (first.network.capacity[0], longer.network.capacity[0], longer.routes) == (20, 5, first.routes)
    assert len(fewer.routes) == 4
    assert calls == [(4, 4), (4, 4)]


def test_a_run_is_a_demand_source(folder):
    simtoll.simulate(
        folder.load({"clock.periods": 3, "demand.per": "period", "demand.profile": [1, 2, 0]}),
        folder.path / "run",
    )
    scenario = folder.load({"demand.path": "run"})
    assert [list(trips_of(scenario, period).values()) for period in (1, 2, 3)] == [[10, 20], [20, 40], [0, 0]]
    assert scenario.periods == 3


@pytest.mark.parametrize("name", ["a\0b", "x" * 300])
def test_impossible_paths(name):
    with pytest.raises(InputError, match="cannot be a path"):
        load_scenario(name)
