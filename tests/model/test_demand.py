import numpy as np
import pytest

from simtoll import load_scenario


@pytest.mark.parametrize("minutes", [5, 15, 180])
def test_the_commute_has_a_mean_of_one_and_wraps_at_midnight(minutes):
    day = 1440 // minutes
    changes = {"demand.scale": 1, "clock": {"start": "13:07", "period_minutes": minutes, "periods": 2 * day}}
    factors = load_scenario("paper_day", changes).demand_factors
    assert factors[:day].mean() == pytest.approx(1)
    assert factors[day:] == pytest.approx(factors[:day])


def test_the_commute_peaks_twice():
    factors = load_scenario("paper_day").demand_factors
    peaks = np.flatnonzero((factors[1:-1] > factors[:-2]) & (factors[1:-1] > factors[2:])) + 1
    assert (peaks / 4).tolist() == pytest.approx([8, 17.4], abs=0.3)


def test_a_list_of_factors_repeats_and_hours_become_periods():
    changes = {"demand.profile": [1, 3], "demand.per": "hour", "demand.scale": 2, "clock.periods": 3}
    assert load_scenario("paper", changes).expected_trips(2).tolist() == [15, 18, 22.5, 24]
    assert load_scenario("paper", changes).demand_factors.tolist() == [0.5, 1.5, 0.5]
