"""Sensitivity analysis of the equilibrium: gradients in the tolls, by the adjoint method."""

import numpy as np

from simtoll.equilibrium.period_assignment import PeriodAssignment
from simtoll.equilibrium.segments import GeneralisedCosts
from simtoll.equilibrium.solve import Equilibrium
from simtoll.equilibrium.swaps import PathSwaps, basic_paths
from simtoll.model.arrays import Floats, sums

ITERATIONS = 200
DAMPING = 1e-7  # many swaps leave every link's flow as it is, so the Hessian alone is singular


def objective_gradient(assignment: PeriodAssignment, at: Equilibrium) -> Floats:
    paths = at.paths
    private_cost = assignment.value_of_time[paths.segment] * _untolled_costs(assignment, at)
    return _through_flows(assignment, at, private_cost + paths.uses @ assignment.marginal_costs(at))


def revenue_gradient(assignment: PeriodAssignment, at: Equilibrium) -> Floats:
    paths = at.paths
    toll_factor = assignment.split.per_unit(assignment.model.toll_factor)[paths.segment]
    paid = toll_factor * assignment.tariff.path_tolls(paths.uses, at.tolls)
    return assignment.paying_traffic(at) + _through_flows(assignment, at, paid)


def _untolled_costs(assignment: PeriodAssignment, at: Equilibrium) -> Floats:
    costs = GeneralisedCosts(assignment.segments, at.paths, assignment.no_tolls)
    return costs.at(assignment.curves.minutes(at.loads), at.paths.flow)


def _through_flows(assignment: PeriodAssignment, at: Equilibrium, per_path: Floats) -> Floats:
    """The gradient of a figure that rises by `per_path` for each unit of flow.

    Tolls move trips by -H^-1 x (the change in their costs), so one solve with H serves every toll.
    """
    segments, paths = assignment.segments, at.paths
    basic = basic_paths(paths, per_path)
    can_move = (paths.flow > 0) & (paths.flow[basic] > 0)
    demand_slope = np.where(paths.stays_home, segments.demand_slope[paths.segment], 0.0)
    swaps = PathSwaps(paths, basic, can_move, assignment.curves.slope(at.loads), demand_slope)
    to = swaps.to
    damping = DAMPING * swaps.curvature + 1e-9 * at.least_cost[paths.segment[to]] / swaps.size + 1e-30
    more = per_path[to] - per_path[basic[to]]
    adjoint = swaps.solve(more, damping, np.zeros(len(to)), np.ones(len(to), bool), ITERATIONS, 1e-5)
    moved = adjoint * segments.toll_minutes[paths.segment[to]]
    by_path = sums(to, moved, len(basic)) - sums(basic[to], moved, len(basic))
    return -assignment.tariff.traffic(paths.uses, by_path, swaps.loads(moved))
