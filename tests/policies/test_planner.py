import subprocess
import sys

import numpy as np
import pytest

import simtoll
from simtoll.policies.shared.effort import Effort
from simtoll.solvers.milp import Solution
from tests.builders import records

WELFARE = {"tolls.policy": "welfare", "tolls.tie_break": "cheapest"}


def test_a_tie_break_that_finishes_is_not_reported(caplog):
    records(simtoll.load_scenario("nine_node", WELFARE | {"solver.time_limit": 60, "solver.name": "highs"}))
    assert not caplog.messages


@pytest.mark.parametrize(("name", "keys", "solves"), [("nine_node", WELFARE, 0), ("paper", {}, 1)])
def test_a_tie_break_that_runs_out_of_time_is_reported_once(name, keys, solves, monkeypatch, caplog):
    solve = Effort.solve

    def solve_until_the_time_is_up(effort, *arguments, **options):
        effort.solves = getattr(effort, "solves", 0) + 1
        if effort.solves <= solves:
            return solve(effort, *arguments, **options)
        effort._deadline = 0.0
        return Solution("unknown", "highs", np.zeros(0))

    monkeypatch.setattr(Effort, "solve", solve_until_the_time_is_up)
    records(simtoll.load_scenario(name, keys | {"solver.time_limit": 60, "clock.periods": 3}))
    assert caplog.text.count("ran out of solver.time_limit") == 1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "policy"), [("paper", "linear"), ("nine_node", "none")])
def test_a_policy_that_makes_no_descent_loads_no_optimiser(name, policy, tmp_path):
    words = ["run", name, f"--set=tolls.policy={policy}", "--quiet"]
    line = [sys.executable, "-X", "importtime", "-m", "simtoll", *words]
    imported = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path, check=True).stderr.split()
    assert "simtoll.policies.planner" in imported
    assert "scipy.optimize" not in imported
