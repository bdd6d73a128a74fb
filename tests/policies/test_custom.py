import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import simtoll
from simtoll import InputError
from simtoll.runs.runner import started
from tests.builders import assert_same_tables, build, records, tolls_of
from tests.cities import city


def run(tolls, **rules):
    scenario = build({"a": (4, 5), "b": (4, 5)}, [["a"]], [[8], [8]], {"tolls": rules})
    return records(scenario, SimpleNamespace(tolls=tolls))


def test_a_policy_sees_the_period_and_cannot_change_the_simulation():
    seen = []

    def tolls(period):
        seen.append((period.number, period.last_loads[0], period.loads_under([2, 0])[0], period.highest[0]))
        period.capacity[:], period.trips[:] = 0, 0
        period.last_tolls[0] += 0.9
        return period.nearest_allowed(period.last_tolls)

    history = run(tolls, tick=1, max_step=1)
    assert seen == [(1, 0, 4, np.inf), (2, 6, 4, 2)]
    assert tolls_of(history)[:, 0].tolist() == [1, 2]
    assert (history[1].figures.demand, history[1].links.capacity[0], history[1].figures.churn) == (8, 5, 1)


def test_a_policy_is_told_the_time_the_ends_and_the_last_outcome():
    seen, clock = [], {"clock.start": "23:30", "clock.period_minutes": 45}
    scenario = build({"a": (4, 5), "b": (4, 5)}, [["a"]], [[8], [8]], clock)
    records(scenario, SimpleNamespace(tolls=lambda period: seen.append(period) or [2, 0]))
    assert [period.time_of_day for period in seen] == [23.5, 0.25]
    assert (list(seen[0].from_nodes), list(seen[0].to_nodes)) == (["a'", "b'"], ["b'", "a'"])
    assert seen[0].last_figures is None
    # Half the choke price of 4 halves the 8 trips. Each costs 4 minutes if made, and 400 if missed.
    expected = {"period": 1, "served": 4, "missed": 4, "revenue": 8, "objective": 4 * 4 + 4 * 400}
    assert expected.items() <= seen[1].last_figures.items()
    assert not {"gain", "seconds"} & set(seen[1].last_figures)


def test_a_policy_is_told_the_same_time_on_every_day():
    seen, clock = [], {"clock.start": "07:10", "clock.period_minutes": 1440}
    scenario = build({"a": (4, 5)}, [["a"]], [[8]] * 3, clock)
    records(scenario, SimpleNamespace(tolls=lambda period: seen.append(period.time_of_day) or [0]))
    assert seen == [430 / 60] * 3


class Reactive:
    def tolls(self, period):
        last = period.last_figures or {"gain": 100}
        return np.full(len(period.links), abs(last["gain"] + sum(last.values())) % 1)


@pytest.mark.slow
def test_a_policy_that_reads_the_last_outcome_resumes_identically(tmp_path):
    scenario = simtoll.load_scenario("nine_node", {"clock.periods": 3})
    with started(scenario, tmp_path / "cut", Reactive()) as running:
        next(running)
    assert not simtoll.open_run(tmp_path / "cut").finished
    whole = simtoll.simulate(scenario, policy=Reactive())
    assert whole.links.toll.nunique() == 3
    assert_same_tables(simtoll.resume(tmp_path / "cut", policy=Reactive()), whole)


def test_a_series_is_read_by_link_id():
    assert tolls_of(run(lambda period: pd.Series({"b": 2, "a": 1})))[0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("tolls", "message"),
    [
        (lambda period: [0, np.nan], "period 1: the toll nan on link b is not a finite number"),
        (lambda period: [0], "expected 2 tolls.* got 1"),
        (lambda period: None, "expected 2 tolls.* got None"),
        (lambda period: {"a": 1}, "sequence of numbers, not dict"),
        (lambda period: [-1, 0], "link a is outside the range"),
        (lambda period: [0.3, 0], "tolls.tick"),
        (lambda period: [2 * period.number, 0], "period 2: .*link a is outside the range of 1 to 3"),
        (lambda period: [1e300, 0], "link a is beyond"),
        (lambda period: sys.exit(0), "SystemExit"),
        (lambda period: period.loads_under([1, 2, 3]), r"test_custom.py, line \d+"),
        (lambda period: 1 / 0, r"ZeroDivisionError.*test_custom.py, line \d+"),
    ],
)
def test_bad_answers_stop_the_run(tolls, message):
    with pytest.raises(InputError, match=message):
        run(tolls, tick=0.5, max_step=1)


@pytest.mark.parametrize("answer", [pd.Series({"given": 1}), [1, 2]])
def test_an_answer_for_other_charges_than_the_open_ones_names_those(answer):
    charges = [{"name": "given", "price": 1}, {"name": "open"}]
    scenario = city({"a": ("1", "2", 1, 9, 0, 1)}, {("1", "2"): 5}, {"charges": charges})
    with pytest.raises(InputError, match=r"each open charge \(open\)"):
        records(scenario, SimpleNamespace(tolls=lambda period: answer))
