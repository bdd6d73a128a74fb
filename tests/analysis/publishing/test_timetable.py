import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simtoll
from simtoll.analysis.publishing.amounts import band_means
from simtoll.analysis.publishing.bands import cut_day
from simtoll.analysis.publishing.publish import publish
from simtoll.model.sections import ClockSettings
from simtoll.runs.reader import StoredRun
from simtoll.views.numbers import percent
from tests.builders import seeded

WELFARE = {"response": "equilibrium", "tolls.policy": "welfare"}


def test_a_band_has_the_mean_toll_that_its_vehicles_met():
    tolls, vehicles = np.array([[1.0], [3], [8]]), np.array([[90.0], [30], [20]])
    bands = cut_day(ClockSettings(start="22:00", period_minutes=60), tolls, vehicles, 2)
    assert (bands.start.tolist(), bands.end.tolist()) == ([22 * 60, 0], [0, 60])
    assert band_means(bands, tolls, vehicles).ravel().tolist() == [1.5, 8]


@pytest.mark.slow
@seeded(10)
@given(
    st.sampled_from([{"tolls.policy": "feedback"}, WELFARE, WELFARE | {"tolls.uniform": True}]),
    st.sampled_from([(180, 16), (170, 11), (30, 5), (0.7, 6)]),
    st.fixed_dictionaries(
        {}, optional={"tolls.max_step": st.just(0.6), "tolls.min": st.just(0.1), "tolls.max": st.just(1.7)}
    ),
    st.integers(1, 4),
    st.sampled_from([None, 2]),
)
def test_the_file_obeys_the_rules_and_gives_the_totals_that_were_reported(
    tmp_path, policy, clock, rules, bands, links
):
    keys = {"clock.start": "07:10", "clock.period_minutes": clock[0], "clock.periods": clock[1]}
    keys |= policy | rules | {"demand.scale": 1.0}
    links = None if "tolls.uniform" in policy else links
    run, path = simtoll.simulate(simtoll.load_scenario("paper_day", keys)), tmp_path / "tolls.csv"
    if not run.links.toll.any():
        return
    published = publish(StoredRun(run.path), path, bands, 0.05, links).as_json()
    rows = pd.read_csv(path)
    assert len(rows.groupby(["start", "end"])) <= published["bands"] <= bands
    assert rows.link.nunique() == published["tolled_links"] <= (links or 12)
    fixed = keys | {"tolls.policy": "fixed", "tolls.schedule": path}
    again = simtoll.simulate(simtoll.load_scenario("paper_day", fixed)).totals()
    assert again | {"seconds": 0} == published["after"] | {"seconds": 0}


@pytest.mark.slow
def test_the_command_says_what_was_kept(cli):
    keys = [f"--set={key}={value}" for key, value in WELFARE.items()]
    cli(
        "run",
        "paper_day",
        *keys,
        "--set=clock.period_minutes=60",
        "--set=clock.periods=24",
        "--out=run",
        "-q",
    )
    answer = json.loads(cli("schedule", "run", "--out", "tolls.csv", "--json").out)
    kept = answer["after"]["gain"] / answer["before"]["gain"]
    assert 0.7 < kept < 1
    assert f"keeps {percent(kept)} of the run's gain" in cli("schedule", "run", "--out", "tolls.csv").out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "options", "mentions"),
    [
        ({"tolls.policy": "none"}, [], "no tolls"),
        ({}, ["--tick", 500], "smaller --tick"),
        ({}, ["--out", "tolls.xlsx"], "CSV"),
        ({}, ["--bands", 0], "--bands"),
        ({}, ["--tick", "nan"], "--tick"),
        ({"tolls.tick": 1}, ["--tick", 0.3], "multiple"),
        (WELFARE | {"tolls.uniform": True}, ["--links", 2], "uniform"),
    ],
)
def test_what_cannot_be_scheduled_is_refused(cli, keys, options, mentions):
    simtoll.simulate(simtoll.load_scenario("paper", keys), "run")
    done = cli("schedule", "run", "--out", "tolls.csv", *options)
    assert (done.code, mentions in done.err, Path("tolls.csv").exists()) == (2, True, False)


def test_an_input_of_the_scenario_is_never_replaced(cli):
    cli("init", "mine")
    cli("run", "mine", "--out", "run", "--quiet")
    before = Path("mine/links.csv").read_text()
    assert cli("schedule", "run", "--out", "mine/links.csv").code == 2
    assert Path("mine/links.csv").read_text() == before


@pytest.mark.slow
def test_under_events_the_share_is_of_the_gain_over_no_tolls_and_the_next_step_works(cli):
    events = 'events=[{link="u3", periods=[2, 3], capacity_factor=0.4}]'
    keys = [
        f"--set={key}" for key in ("response=equilibrium", "clock.start=07:00", "clock.periods=4", events)
    ]
    cli("run", "paper_day", *keys, "--set=tolls.policy=welfare", "--out=best", "-q")
    cli("run", "best", "--set=tolls.policy=none", "--out=free", "-q")
    out = cli("schedule", "best", "--out", "tolls.csv", "--bands", 1).out
    assert cli(*shlex.split(out.splitlines()[-1])[1:], "--out=published", "-q").code == 0
    free, best, published = simtoll.compare("free", "best", "published").loc["gain"]
    assert free < 0
    assert f"keeps {percent((published - free) / (best - free))} of the run's gain" in " ".join(out.split())
    row = next(line.split() for line in out.splitlines() if line.startswith("gain "))
    assert [float(cell.replace(",", "")) for cell in row[1:]] == pytest.approx(
        [best - free, published - free], rel=2e-3
    )
    assert f"{row[2]} against {row[1]}" in " ".join(out.split())
