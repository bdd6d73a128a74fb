"""Large networks keep their swaps to home apart. Here small ones are made to."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from simtoll.equilibrium import swaps
from simtoll.equilibrium.assignment_model import AssignmentModel
from simtoll.equilibrium.period_assignment import PeriodAssignment
from simtoll.equilibrium.sensitivity import objective_gradient
from tests.builders import seeded
from tests.cities import random_city


def solved(seed, scale):
    scenario = random_city(seed, {"demand.scale": scale, "solver.equilibrium_gap": 1e-11})
    assignment = PeriodAssignment(AssignmentModel(scenario), 1, scenario.expected_trips(1))
    at = assignment.respond(np.random.default_rng(seed).uniform(0, 1, len(scenario.network)))
    return assignment, at


@pytest.mark.slow
@seeded(20)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 1, 10]))
def test_keeping_the_swaps_to_home_apart_changes_no_answer(seed, scale):
    together, at = solved(seed, scale)
    expected = together.objective(at), together.bound
    gradient = objective_gradient(together, at)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(swaps, "MANY_SWAPS", 0)
        apart, found = solved(seed, scale)
        assert max(found.gap, apart.optimum.gap) <= 1e-11
        assert (apart.objective(found), apart.bound) == approx(expected, rel=1e-5)
        assert objective_gradient(together, at) == approx(gradient, abs=0.01 * np.abs(gradient).max() + 1e-6)
