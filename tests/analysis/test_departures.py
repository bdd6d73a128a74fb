import pytest
from pytest import approx

import simtoll
from simtoll.analysis.comparable import normal_day_cost
from simtoll.analysis.compare import compare
from simtoll.analysis.congestion import slowdown_of_run
from simtoll.analysis.measures import totals_of_run
from simtoll.api.run import stored
from tests.cities import IN_MINUTES, city
from tests.simulation.shifts.test_travellers import CONGESTED, SHIFT, peak_toll

UNTOLLED = {"tolls.policy": "none"}


def peak(keys=None):
    scenario = city(CONGESTED, {("1", "2"): [20, 200, 20]}, IN_MINUTES | SHIFT | peak_toll(12) | (keys or {}))
    return simtoll.simulate(scenario)


@pytest.fixture(scope="module")
def tolled():
    return peak()


def test_the_normal_day_has_the_trips_before_they_moved(tolled):
    run = stored(tolled)
    assert normal_day_cost(run, totals_of_run(run)) == approx(20 * 12 + 200 * 30 + 20 * 12)
    assert slowdown_of_run(run) == approx((2, 30, 10))


def test_a_period_s_slowdown_weighs_its_pairs_as_on_the_normal_day():
    links = CONGESTED | {"lane": ("3", "4", 10, 100, 0, 1)}
    toll = {"charges": [peak_toll(12)["charges"][0] | {"links": ["bridge"]}], "tolls.policy": "welfare"}
    scenario = city(links, {("1", "2"): [20, 200, 20], ("3", "4"): 200}, IN_MINUTES | SHIFT | toll)
    run = simtoll.simulate(scenario)
    assert slowdown_of_run(stored(run)).usual_minutes == approx((30 + 10) / 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "mentions"),
    [
        (peak_toll(5), None),
        (UNTOLLED | {"shift.window": 0}, None),
        (UNTOLLED | {"shift.early": 2}, None),
        ({"shift.early": 2}, "see shift.early"),
        ({"shift.window": 0}, "see shift.window"),
    ],
)
def test_which_shifts_can_be_compared(tolled, keys, mentions):
    other = peak(keys)
    warnings = compare([stored(other), stored(tolled)]).warnings
    assert [mentions in warning for warning in warnings] == ([True] if mentions else [])


def test_a_study_sweeps_the_window(tmp_path):
    morning = {"clock.periods": 2, "demand.profile": [1, 0.2], "tolls.policy": "feedback"}
    keys = "\n".join(f'"{key}" = [{value!r}]' for key, value in morning.items())
    study = tmp_path / "study.toml"
    study.write_text(f'scenario = "nine_node"\nreplications = 1\n[sweep]\n"shift.window" = [0, 60]\n{keys}\n')
    results, _ = simtoll.run_study(study)
    assert results.shifted.isna().tolist() == [True, False]
    assert results.shifted[1] > 0
