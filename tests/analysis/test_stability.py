import json
from dataclasses import replace

import numpy as np
import pytest

import simtoll
from simtoll.model.schedule import Schedule
from tests.builders import build


@pytest.fixture(scope="module")
def run():
    """One route over a and b. In period 2 their tolls cancel out, and in period 4 nobody drives."""
    tolls = np.array([[1, 2], [3, 0], [3, 0], [2, 0], [2.5, 0]])
    keys = {"tolls": {"policy": "fixed", "max": 3}, "wtp": {"intercept": 99, "slope": -1}}
    scenario = build({"b": (1, 99), "a": (1, 99)}, [["ab"]], [[10], [10], [20], [0], [10]], keys)
    schedule = Schedule(np.arange(1, 6).repeat(2), np.tile([1, 0], 5), tolls.ravel())
    return simtoll.simulate(replace(scenario, schedule=schedule))


def test_each_link_figure_by_hand(run):
    restless, calm = run.stability().to_dict("records")
    assert restless == {
        "link": "a",
        "vehicles": 50,
        "revenue": 10 + 30 + 60 + 25,
        "churn": 2 + 1 + 0.5,
        "mean_step": 3.5 / 3,
        "largest_step": 2,
        "share_changed": 3 / 4,
        "reversals": 2,
        "share_at_max": 2 / 5,
    }
    assert (calm["churn"], calm["reversals"], calm["share_changed"]) == (2, 0, 1 / 4)


def test_route_tolls_move_only_when_a_travellers_price_does(run):
    (route,) = run.stability("route").to_dict("records")
    assert (route["churn"], route["share_changed"], route["reversals"]) == (0.5, 1 / 3, 0)
    assert (route["revenue"], route["share_at_max"]) == (145, 2 / 4)


def test_the_json_adds_up_and_agrees_with_the_totals(cli, run):
    figures = json.loads(cli("stability", run.path, "--json").out)
    assert figures["churn"] == run.totals()["churn"] == 5.5
    assert (figures["mean_step"], figures["share_changed"], figures["route_tolls"]["churn"]) == (
        5.5 / 4,
        4 / 8,
        0.5,
    )
