"""From the best tolls off the tick to good ones on it."""

import numpy as np

from simtoll.equilibrium.solve import Equilibrium
from simtoll.model.arrays import Floats, Ints
from simtoll.policies.shared.rounding import rounded_by_route
from simtoll.policies.welfare.evaluator import Evaluator
from simtoll.policies.welfare.variables import TollVariables

FAILURES = 10  # single ticks tried in vain, one after another, that end the search


def onto_ticks(evaluator: Evaluator, variables: TollVariables, unrounded: Equilibrium) -> Equilibrium:
    """Round, then move tolls by single ticks where the gradient says, several at once if that pays."""
    assignment, rules = evaluator.assignment, evaluator.rules
    best = assignment.respond(rules.nearest(unrounded.tolls), unrounded)
    if assignment.tariff.kind == "link":
        by_route = rounded_by_route(rules, unrounded.tolls, unrounded.paths.uses, unrounded.paths.flow)
        best = evaluator.best_of(best, assignment.respond(by_route, best))
    tried_in_vain, failures, at_once = np.zeros(variables.count, bool), 0, max(variables.count // 100, 1)
    gradient = variables.total(evaluator.gradient(best))
    for _ in range(evaluator.allowance):
        traffic = assignment.traffic(best)
        values = variables.values(best.tolls, traffic)
        moved, ranked = tick_moves(variables, values, gradient, traffic, evaluator.units_a_trip)
        chosen = ranked[~tried_in_vain[ranked]][:at_once]
        if not len(chosen) or failures >= FAILURES or evaluator.effort.out_of_time:
            break
        values[chosen] = moved[chosen]
        tried = assignment.respond(rules.nearest(variables.tolls(values)), best)
        if evaluator.objective(tried) < evaluator.objective(best):
            best, failures, at_once = tried, 0, 2 * at_once
            gradient = variables.total(evaluator.gradient(best))
        elif len(chosen) > 1:
            at_once = max(len(chosen) // 4, 1)
        else:
            tried_in_vain[chosen], failures, at_once = True, failures + 1, 1
    return best


def tick_moves(
    variables: TollVariables,
    values: Floats,
    gradient: Floats,
    traffic: Floats,
    units_a_trip: Floats | float = 1,
) -> tuple[Floats, Ints]:
    """The values one tick downhill, and the variables that can go there, the most promising first."""
    ticks = variables.ticks(traffic)
    # With no gradient, a toll has priced everybody out, and can only do better lower down.
    moved = (values + np.where(gradient < 0, ticks, -ticks)).clip(variables.low, variables.high)
    able = np.flatnonzero(np.abs(moved - values) > 1e-9)
    promise = np.abs(gradient) / variables.root_curvature(traffic * units_a_trip)
    return moved, able[np.argsort(-promise[able], kind="stable")]
