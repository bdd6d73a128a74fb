"""`Scenario.changed`, against loading the files afresh with the same changes."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simtoll import InputError, load_scenario, open_run, simulate
from simtoll.runs.layout.snapshot import scenario_tables
from tests.inputs.files import DEMAND, EQUILIBRIUM, LINKS, notes_of, routes_of, trips_of

FILES = {
    "links": "link,from,to,minutes,capacity,name\na,1,2,2.5,1801,x\nb,2,1,4,1200,y\n"
    "c,1,3,1,50,z\nd,3,2,2,7,w\n",
    "demand": "origin,destination,trips\n1,2,10\n2,1,20\n1,1,5\n",
    "nodes": "node,x,y\n1,0,0\n2,1.234,1\n3,2,0\n",
}
ROUTES = "route,origin,destination,links\nr,1,2,c|d\ns,2,1,b\n"
TOLLED = {"tolls.policy": "fixed"}
SCHEDULE = "link,toll,start,end\na,1.5,00:00,07:30\n"
CHANGES = [
    {},
    {"seed": 4, "name": "other"},
    {"clock.period_minutes": 60, "clock.periods": 3},
    {"routes.per_pair": 1},
    {"routes.path": None},
    {"network.through_zones": True},
    {"network.nodes": None},
    {"demand.spread": 0.5, "tolls.cordon": [2]},
    {"events": [{"link": "a", "periods": [5, 6], "capacity_factor": 0.5}]},
    EQUILIBRIUM,
    {"response": "equilibrium", "classes": [{"name": "all", "share": 1}]},
    {"response": "paper"},
]


def assert_same(one, other):
    assert one.settings == other.settings
    tables, expected = scenario_tables(one), scenario_tables(other)
    assert {name: list(table) for name, table in tables.items()} == {n: list(t) for n, t in expected.items()}
    for name, table in tables.items():
        for column, values in table.items():
            wanted = expected[name][column].tolist()
            assert values.tolist() == (pytest.approx(wanted, rel=1e-15) if values.dtype == float else wanted)
    assert sorted(one.notes) == sorted(other.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "more"),
    [({}, {}), (EQUILIBRIUM, {}), ({}, {"routes": ROUTES}), (TOLLED, {"schedule": SCHEDULE})],
)
def test_a_change_gives_what_loading_would(folder, start, more):
    expected = [folder.load(start | changes, **FILES, **more) for changes in CHANGES]
    loaded = folder.load(start, **FILES, **more)
    for changes, fresh in zip(CHANGES, expected, strict=True):
        assert_same(loaded.changed(changes), fresh)
    assert_same(loaded, expected[0])
    run = simulate(loaded)
    shutil.rmtree(folder.path)
    for scenario in (run.scenario, pickle.loads(pickle.dumps(loaded))):
        for changes, fresh in zip(CHANGES, expected, strict=True):
            assert_same(scenario.changed({"seed": 9}).changed({"seed": None} | changes), fresh)


def test_a_new_seed_reads_nothing_and_finds_no_routes(folder, monkeypatch, tmp_path_factory):
    monkeypatch.chdir(folder.path)
    folder.load(**FILES)
    loaded = load_scenario("town.toml", TOLLED | {"tolls.schedule": folder.write("t.csv", SCHEDULE).name})
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    assert loaded.changed({"network.time_unit": "hours"}).network.minutes[0] == 150
    shutil.rmtree(folder.path)
    changed = loaded.changed({"seed": 1}).changed({"demand.scale": 2})
    assert (changed.routes, changed.network) == (loaded.routes, loaded.network)
    assert (changed.settings.seed, loaded.settings.seed) == (1, 0)


def test_naming_a_file_again_reads_it_again(folder):
    loaded = folder.load(**FILES)
    run = simulate(loaded)
    path = folder.write("demand.csv", "origin,destination,trips\n3,1,8\n")
    for scenario in (loaded, run.scenario):
        changed = scenario.changed({"demand.path": path})
        assert (trips_of(changed), routes_of(changed)) == ({("3", "1"): 8}, {"3-1-1": "d|b"})
        assert "within a zone" not in notes_of(changed) and "not used: name" in notes_of(changed)
    assert trips_of(loaded.changed({"demand.path": "demand.csv"})) == {("3", "1"): 8}


def test_defaults_follow_the_response_and_given_values_stay(folder):
    for given, gains in (({}, (0.8, 0.5)), ({"tolls.feedback_gain": 0.8}, (0.8, 0.8))):
        there = folder.load(given).changed(EQUILIBRIUM)
        run = simulate(there)
        for scenario in (there, run.scenario):
            back = scenario.changed({"response": "paper"})
            assert (back.settings.wtp.value_of_time, scenario.settings.wtp.value_of_time) == (0, 0.3)
            assert (
                back.settings.tolls.feedback_gain,
                scenario.changed({}).settings.tolls.feedback_gain,
            ) == gains


def test_a_stored_schedule_is_checked_against_new_rules(folder):
    run = simulate(folder.load(TOLLED, schedule=SCHEDULE))
    with pytest.raises(InputError, match=r"schedule.csv \(as stored\), row 0"):
        run.scenario.changed({"tolls.max": 1})


@pytest.mark.parametrize(
    "changes", [{"network.time_unit": "hours"}, {"network.alpha": 1}, {"network.through_zones": False}]
)
def test_a_run_says_which_file_a_change_needs(folder, changes):
    run = simulate(folder.load())
    with pytest.raises(InputError, match=r"stored tables lack; give network\.path"):
        run.scenario.changed(changes)
    again = changes | {"network.path": folder.path / "links.csv"}
    assert_same(run.scenario.changed(again), folder.load(again))


def test_a_run_of_format_1():
    run = open_run(Path(__file__).parents[1] / "fixtures" / "run-v1-finished")
    same = run.scenario.changed({})
    assert np.array_equal(same.network.capacity, run.scenario.network.capacity)
    assert simulate(same).totals()["served"] == run.totals()["served"]
    single = same.changed({"routes.path": None, "routes.per_pair": 1}).routes
    assert single.minutes.tolist() == same.routes.fastest.tolist()
    for changes, lack in (
        (EQUILIBRIUM, "delay curves"),
        ({"network.capacity_per": "day"}, "before rounding"),
    ):
        with pytest.raises(InputError, match=lack):
            same.changed(changes)


def test_a_pickled_scenario_leaves_its_frames_behind(folder):
    loaded = folder.load(**FILES)
    wide = pd.read_csv(folder.path / "links.csv").assign(name="x" * 100_000)
    assert len(pickle.dumps(loaded.changed({"network.path": wide}))) < 20_000


def test_the_summary_for_a_notebook_escapes_the_users_text(folder):
    changes = {"name": "<b>town", "clock.periods": 2}
    page = folder.load(changes, **FILES | {"links": FILES["links"].replace("name", "<i>")})._repr_html_()
    assert "&lt;b&gt;town" in page and "&lt;i&gt;" in page and "<b>" not in page and "<i>" not in page
    assert "<th>Expected trips</th><td>15</td>" in page  # 30 an hour, for half an hour


def test_the_summary_for_a_notebook_counts_a_toll_that_cannot_move(folder):
    flat = {"tolls.tollable": ["a"], "tolls.min": 2, "tolls.max": 2}
    assert "2, of which 1 may be tolled" in folder.load(flat)._repr_html_()


def test_a_stored_note_goes_with_its_input_whatever_it_says(folder):
    frames = {
        "demand.path": pd.DataFrame({"origin": [1], "destination": [2], "trips": [5]}),
        "demand.matrix": "am",
    }
    simulate(folder.load(frames, **FILES), out=folder.path / "run")
    stored = open_run(folder.path / "run").scenario
    new_roads = notes_of(stored.changed({"network.path": folder.write("other.csv", LINKS)}))
    assert "demand.matrix is ignored" in new_roads and "not used: name" not in new_roads
    new_trips = notes_of(stored.changed({"demand.path": folder.path / "demand.csv", "demand.matrix": None}))
    assert "demand.matrix is ignored" not in new_trips and "not used: name" in new_trips


def test_a_run_with_only_the_text_of_its_notes_keeps_them_until_their_file_is_replaced(folder):
    simulate(folder.load(**FILES), out=folder.path / "run")
    manifest = json.loads((folder.path / "run/manifest.json").read_text())
    del manifest["notes_about"]
    folder.write("run/manifest.json", json.dumps(manifest))
    stored = open_run(folder.path / "run").scenario
    assert stored.changed({"seed": 3}).notes == stored.notes
    changed = notes_of(stored.changed({"demand.path": folder.write("other.csv", DEMAND)}))
    assert "within a zone" in notes_of(stored) and "within a zone" not in changed
    assert "not used: name" in changed


def test_the_advice_on_a_replay_is_python_and_lasts_while_it_is_true(folder):
    simulate(folder.load(), out=folder.path / "run")
    stored = simulate(folder.load({"demand.path": "run", "demand.scale": 2})).scenario
    assert "add changes={'demand.scale': None}" in notes_of(stored.changed({"seed": 1}))
    assert stored.changed({"seed": 1}).changed({"demand.scale": None}).notes == ()
