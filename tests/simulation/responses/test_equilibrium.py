"""Travellers who choose, period after period."""

import numpy as np
import pytest
from pytest import approx

import simtoll
from simtoll.equilibrium.solve import solve
from simtoll.runs.reader import StoredRun
from simtoll.runs.verify.rerun import first_fault
from tests.builders import assert_same_tables, column, records, tolls_of
from tests.cities import HOURLY, IN_MINUTES, city, random_city
from tests.inputs.files import tntp_net

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NARROW, WIDE = ("1", "2", 10, 100, 1, 1), ("1", "2", 20, 100, 0, 1)  # 10 + x / 10, and 20
EXACT = {"solver.equilibrium_gap": 1e-12}
TWO_CLASSES = {"classes": [{"name": "a", "share": 0.4, "value_of_time": 0.1}, {"name": "b", "share": 0.6}]}


def closing(link, first, last):
    return {"events": [{"link": link, "periods": [first, last], "capacity_factor": 0}]}


def verified(scenario, policy=None):
    run = simtoll.simulate(scenario, policy=policy)
    assert first_fault(StoredRun(run.path)) is None
    return run


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_both_engines_give_the_same_tables(seed):
    keys = TWO_CLASSES | closing("l1", 2, 3) | {"tolls.policy": "feedback"}
    agents, batch = (
        verified(random_city(seed, keys | {"traffic.engine": engine}, periods=4))
        for engine in ("agents", "batch")
    )
    assert agents.periods.on_road.any()
    assert_same_tables(agents, batch)


@pytest.mark.parametrize("engine", ["agents", "batch"])
def test_a_link_takes_the_minutes_of_the_period_in_which_it_is_entered(engine):
    links = {"approach": ("0", "1", 90, 100, 0, 1), "narrow": NARROW}
    trips = {("0", "2"): [10, 0, 10, 0, 10], ("1", "2"): [0, 100, 40, 70, 20]}
    keys = IN_MINUTES | closing("narrow", 4, 4) | {"traffic.engine": engine}
    cars = verified(city(links, trips, keys)).vehicles
    cars = cars[cars.route == "0-2-1"]
    entered_in = (cars.depart + 90) // 60 + 1
    minutes = {2: 20, 3: 15, 4: 10, 5: 13, 6: 13, 7: 13}  # free flow while closed; at the end, the last
    assert set(entered_in) == set(minutes)
    assert (cars.arrive - cars.depart - 90).tolist() == approx(entered_in.map(minutes).tolist())


def test_a_closure_sends_traffic_along_a_route_that_nobody_knew():
    run = verified(city({"a": NARROW, "b": WIDE}, {("1", "2"): [50] * 3}, IN_MINUTES | closing("a", 2, 2)))
    assert run.flows.merge(run.routes, on="route").sort_values("period").links.tolist() == ["a", "b", "a"]
    assert run.periods.gain.tolist() == approx([0, 50 * (15 - 20), 0])


@pytest.mark.parametrize("elastic", [True, False])
def test_a_pair_that_is_cut_off_stays_at_home_and_loses_its_surplus(elastic):
    links, trips = {"a": NARROW, "b": ("2", "3", 5, 9, 0, 1)}, {("1", "2"): [50] * 3, ("2", "3"): [4, 4, 0]}
    periods = verified(city(links, trips, closing("a", 2, 3) | {"wtp.elastic": elastic})).periods
    assert (periods.served.tolist(), periods.missed.tolist()) == ([54, 4, 0], [0, 50, 50])
    assert periods.gain.tolist() == approx([0, -50 * 7 / 2, -50 * 7 / 2])  # the choke price is 7
    assert periods.gap.max() <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["none", "feedback", "capped", "linear"])
@pytest.mark.parametrize("keys", [{}, TWO_CLASSES | {"demand.forecast": "previous"}])
def test_periods_without_trips_are_empty(policy, keys):
    run = verified(city({"a": NARROW}, {("1", "2"): [0, 150, 0]}, keys | {"tolls.policy": policy}))
    assert not run.periods.loc[[0, 2], ["served", "objective", "gain", "gap"]].any(axis=None)
    assert set(run.flows.period) == {2}


class Asking:
    def __init__(self):
        self.foreseen = []

    def tolls(self, period):
        self.foreseen.append([period.loads_under([toll, 0]) for toll in (8, 0, 5)])
        return [5, 0]


def test_a_policy_asks_about_the_forecast_and_meets_the_real_trips():
    keys, policy = IN_MINUTES | EXACT | {"demand.forecast": "previous"}, Asking()
    run = verified(city({"a": NARROW, "b": WIDE}, {("1", "2"): [80, 30]}, keys), policy)
    assert np.array(policy.foreseen) == approx(np.array([[[20, 60], [80, 0], [50, 30]]] * 2))
    assert run.links.flow.tolist() == approx([50, 30, 30, 0])
    assert run.pairs.usual_minutes.tolist() == approx([18, 13])
    assert run.periods.bound.tolist() == approx([50 * 15 + 30 * 20, 30 * 13])


def test_feedback_moves_halfway_to_the_last_marginal_cost():
    # A toll t leaves 100 - 5 t on the narrow road, whose marginal cost is then 2 x (10 - t / 2).
    keys = EXACT | {"wtp.value_of_time": 2, "wtp.elastic": False, "tolls.policy": "feedback"}
    links, trips = {"a": NARROW, "b": WIDE}, {("1", "2"): [100] * 4}
    history = records(city(links, trips, keys))
    assert tolls_of(history).T.ravel() == approx([0, 10, 10, 10, 0, 0, 0, 0])
    assert column(history, "status") == ["feasible", "optimal", "optimal", "optimal"]
    gentle = records(city(links, trips, keys | {"tolls.feedback_gain": 0.25}))
    assert tolls_of(gentle)[:, 0] == approx([0, 5, 7.5, 8.75])


@pytest.mark.parametrize(("through", "flows"), [(None, [3, 0, 10]), (True, [13, 10, 0])])
def test_routes_start_and_end_at_zones_but_pass_them_only_if_they_may(folder, through, flows):
    links = tntp_net((1, 2, 999, 1), (2, 3, 999, 1), (1, 3, 999, 9), tags="<FIRST THRU NODE> 3\n")
    keys = HOURLY | ({"network.through_zones": through} if through else {})
    scenario = folder.load(keys, links=links, demand="origin,destination,trips\n1,3,10\n1,2,3\n")
    assert verified(scenario).links.flow.tolist() == approx(flows)


def test_a_zone_s_trips_spread_over_its_nodes(folder):
    links = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,VDF_alpha1,VDF_beta1\n"
    links += "a,1,3,true,10,60,100,1,1,1\nb,2,4,true,12,60,120,1,1,1\n"  # 10 + x / 10, and 12 + x / 10
    keys = folder.gmns("node_id,zone_id\n1,70\n2,70\n3,80\n4,80\n", links) | HOURLY | EXACT
    run = verified(folder.load(keys, demand="origin,destination,trips\n70,80,100\n"))
    assert run.links.flow.tolist() == approx([60, 40])
    assert run.pairs.usual_minutes.tolist() == approx([16])


def test_a_missed_gap_is_warned_of_logged_and_counted(cli, monkeypatch):
    monkeypatch.setattr(solve, "__defaults__", (2,))  # sweeps
    keys = ("tolls.policy=none", "clock.periods=2", "demand.profile=[1, 0.1]")
    done = cli("run", "nine_node", "--out", "run", *(f"--set={key}" for key in keys))
    said, gaps = " ".join((done.out + done.err).split()), simtoll.open_run("run").periods.gap
    assert (done.code, (gaps > 1e-6).tolist()) == (0, [True, False])
    assert f"period 1: the equilibrium ended at a gap of {gaps[0]:.2g}" in said
    assert "1 missed the equilibrium gap" in said
    assert cli("verify", "run").code == 0
