import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from simtoll import InputError
from tests.builders import build, records, tolls_of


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
