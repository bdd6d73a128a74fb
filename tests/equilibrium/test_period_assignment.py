"""One period's equilibrium, against figures worked out by hand or published."""

import numpy as np
import pytest
from pytest import approx

import simtoll
from simtoll.equilibrium import assignment_model
from tests.builders import records
from tests.cities import IN_MINUTES, city, random_city

EXACT = {"solver.equilibrium_gap": 1e-12}
HUNDRED = {("1", "2"): 100}
PIGOU = {"narrow": ("1", "2", 10, 100, 1, 1), "wide": ("1", "2", 20, 100, 0, 1)}  # 10 + x / 10, and 20
ONE_ROAD = {"narrow": PIGOU["narrow"]}
BRAESS = {
    "sa": ("s", "a", 1e-6, 1, 1e7, 1),  # 10 x
    "at": ("a", "t", 50, 50, 1, 1),  # 50 + x
    "sb": ("s", "b", 50, 50, 1, 1),
    "bt": ("b", "t", 1e-6, 1, 1e7, 1),
    "ab": ("a", "b", 10, 10, 1, 1),
}


def period(*arguments, **options):
    return records(city(*arguments, **options))[0]


def classes(*rows):
    keys = ("name", "share", "value_of_time", "toll_factor")
    return {"classes": [dict(zip(keys, row, strict=True)) for row in rows]}


def test_in_pigou_s_example_everybody_crowds_the_narrow_road():
    free = period(PIGOU, HUNDRED, IN_MINUTES | EXACT)
    assert free.links.flow == approx([100, 0], abs=1e-6)
    assert (free.figures.objective, free.figures.bound, free.figures.gain) == approx((2000, 1750, 0))
    assert free.figures.status == "feasible"


def test_pigou_s_toll_gives_the_optimum():
    tolled = period(PIGOU, HUNDRED, IN_MINUTES | EXACT, tolls={"narrow": 5})
    figures = tolled.figures
    assert (tolled.links.flow, tolled.links.minutes) == (approx([50, 50]), approx([15, 20]))
    assert (figures.gain, figures.revenue, figures.surplus) == approx((250, 250, 0), abs=1e-6)
    assert figures.status == "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_a_large_network_gets_a_rough_bound_that_holds_unless_its_policy_needs_the_optimum(seed, monkeypatch):
    def bound(policy):
        keys = {"tolls.policy": policy, "solver.equilibrium_gap": 1e-4}
        return records(random_city(seed, keys))[0].figures.bound

    tight, of_welfare = bound("none"), bound("welfare")
    monkeypatch.setattr(assignment_model, "LARGE_PAIRS", 2)
    assert 0.97 * tight < bound("none") < tight
    assert bound("welfare") == of_welfare


def test_closing_braess_s_shortcut_helps_everybody():
    closure = {"events": [{"link": "ab", "periods": [2, 2], "capacity_factor": 0}]}
    opened, closed = records(city(BRAESS, {("s", "t"): [6, 6]}, IN_MINUTES | EXACT | closure))
    assert opened.links.flow == approx([4, 2, 2, 4, 2])
    assert (opened.figures.objective, opened.figures.bound) == approx((552, 498))
    assert closed.links.flow == approx([3, 3, 3, 3, 0])
    assert (closed.pairs.usual_minutes[0], closed.figures.gain) == approx((92, 54))


def test_the_nine_node_network_gives_the_published_figures():
    keys = IN_MINUTES | {"tolls.policy": "none", "solver.equilibrium_gap": 1e-9}
    figures = records(simtoll.load_scenario("nine_node", keys))[0].figures
    assert (figures.objective, figures.bound) == approx((2455.87, 2253.92), abs=0.005)


def test_a_toll_keeps_some_at_home_and_speeds_up_the_rest():
    # With e at home a trip costs 3 - 0.05 e more than usual, and the choke price is 7. So e is 25.
    tolled = period(ONE_ROAD, HUNDRED, EXACT | {"wtp.value_of_time": 0.5}, tolls={"narrow": 3})
    figures = tolled.figures
    assert (figures.served, figures.missed, figures.travel_minutes) == approx((75, 25, 75 * 17.5))
    assert figures.objective == approx(0.5 * 75 * 17.5 + 0.5 * 20 * 25 + 7 * 25**2 / 200)
    assert (figures.gain, figures.revenue, figures.surplus) == approx((71.875, 225, -153.125))
    assert (tolled.pairs.usual_minutes[0], tolled.pairs.surplus[0]) == approx((20, -153.125))
    assert figures.bound == approx(1000 - 5**2 / (2 * 0.17))  # the e-th at home gains the city 5 - 0.17 e


@pytest.mark.parametrize(("elastic", "flow"), [(True, 0), (False, 100)])
def test_a_toll_beyond_the_choke_price_empties_the_road_only_if_demand_is_elastic(elastic, flow):
    tolled = period(ONE_ROAD, HUNDRED, {"wtp.elastic": elastic}, tolls={"narrow": 99})
    assert (tolled.links.flow[0], tolled.figures.revenue) == approx((flow, 99 * flow))


def test_a_better_day_than_usual_draws_no_more_than_the_demand():
    wider = {"events": [{"link": "narrow", "periods": [1, 1], "capacity_factor": 2}]}
    figures = period(ONE_ROAD, HUNDRED, wider).figures
    assert (figures.served, figures.gain) == approx((100, 0.3 * 100 * (20 - 15)))


def test_capacity_is_a_period_s_and_is_not_rounded():
    keys = {"clock.period_minutes": 15, "demand.per": "period"}
    assert period({"a": ("1", "2", 4, 10, 1, 2)}, {("1", "2"): 5}, keys).links.minutes == approx([20])


def test_a_two_way_link_has_one_flow():
    both = period({"a": (*PIGOU["narrow"], True)}, {("1", "2"): 30, ("2", "1"): 20})
    assert (both.links.flow, both.pairs.usual_minutes) == (approx([50]), approx([15, 15]))


def test_each_class_has_a_choke_price_in_step_with_its_value_of_time():
    # The mean value is 0.4 and the pair's choke price 7, so the classes' are 3.5, 14 and 7.
    keys = classes(("low", 0.5, 0.2, 1.0), ("high", 0.25, 0.8, 1.0), ("exempt", 0.25, 0.4, 0.0))
    tolled = period({"a": ("1", "2", 10, 100, 0, 1)}, HUNDRED, EXACT | keys, tolls={"a": 1.4})
    assert tolled.flows.flow == approx([30, 22.5, 25])
    assert tolled.classes.revenue == approx([42, 31.5, 0])
    assert tolled.classes.surplus == approx([-42 - 1.4 * 20 / 2, -31.5 - 1.4 * 2.5 / 2, 0], abs=1e-6)
    assert np.isnan(tolled.figures.bound)


def test_a_class_takes_the_toll_road_if_the_time_saved_is_worth_its_share_of_the_toll():
    links = {"fast": ("1", "2", 10, 100, 0, 1), "slow": ("1", "2", 20, 100, 0, 1)}
    # The last two weigh a toll alike, but neither pay nor gain alike.
    keys = classes(("low", 0.5, 0.2, 1.0), ("high", 0.3, 0.4, 1.0), ("discount", 0.2, 0.2, 0.5))
    run = simtoll.simulate(city(links, HUNDRED, keys | {"wtp.elastic": False}, tolls={"fast": 3}))
    assert run.links.flow.tolist() == approx([50, 50])
    assert run.classes.travel_minutes.tolist() == approx([1000, 300, 200])
    assert run.classes.revenue.tolist() == approx([0, 90, 30])
    assert run.classes.surplus.tolist() == approx([-100, -90, -30])
    assert run.vehicles.groupby("class", observed=True).paid.mean().to_dict() == {
        "low": 0,
        "high": 3,
        "discount": 1.5,
    }
    assert run.flows.set_index("class").toll["discount"] == 3


def test_a_trip_over_links_of_no_time_takes_none():
    links = {"a": ("1", "3", 0, 5, 1, 4), "b": ("3", "2", 0, 5, 1, 4), "slow": PIGOU["wide"]}
    free = period(links, HUNDRED)
    assert free.links.flow.tolist() == [100, 100, 0]
    assert (free.pairs.usual_minutes[0], free.figures.gain, free.figures.status) == (0, 0, "optimal")
