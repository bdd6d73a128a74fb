"""Flows by order, with no tolls: the paper's first phase, and a lower bound on the other policies."""

import numpy as np

from simtoll.model.problem import Plan, Situation, Status
from simtoll.model.settings import TollSettings
from simtoll.policies.effort import Effort
from simtoll.policies.formulation import Formulation

NODES = 1_000


def plan_direct(situation: Situation, settings: TollSettings, effort: Effort) -> Plan:
    problem = situation.problem
    travelling = problem.trips > 0
    model = Formulation(problem.of_pairs(travelling), "direct")
    model.minimise_objective()
    best = effort.solve(model.milp, NODES, time_share=1)
    flows = np.zeros(len(problem.routes), np.int64)  # sending nobody always fits
    if best.found:
        flows[travelling[problem.routes.pair]] = best.values[model.flows].round()
    bound = min(max(best.bound, 0), problem.objective(flows))
    status: Status = "optimal" if best.outcome == "optimal" else "feasible"
    return Plan(np.zeros(len(problem.capacity)), status, bound, effort.ran, assigned=flows)
