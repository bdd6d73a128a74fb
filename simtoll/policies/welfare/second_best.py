"""The best tolls that the rules allow: descent on the objective, with the travellers responding."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from simtoll.equilibrium.solve import Equilibrium
from simtoll.model.arrays import Floats
from simtoll.policies.welfare.evaluator import FEW_CHARGES, Evaluator
from simtoll.policies.welfare.ticks import onto_ticks
from simtoll.policies.welfare.tie_breaks import TieBreak
from simtoll.policies.welfare.variables import TollVariables
from simtoll.solvers.lbfgs import EnoughError, descend

FIRST_STEP = 0.3  # of the size of marginal-cost tolls
PATIENCE, PROGRESS = 6, 2e-4  # a descent ends once this many responses add less than this share of its gain
RETREATS, RETREAT = 6, 0.2  # steps down from a plateau, and the share of a toll that each takes off
PRECISION = 0.01  # of a charge's typical price. Missing the best by that loses about 0.01% of the gain
FINE_PRECISION = 5e-4  # on a small network
RESTARTS = (0.1, 1.0)  # as shares of the usual first step: the short gets past a kink, the long over a bump
SCAN = (0.25, 0.5, 1, 2, 4, 8)  # a lone toll is tried at these multiples of a trip's marginal cost


def second_best(evaluator: Evaluator, last_tolls: Floats, tie_break: TieBreak | None) -> Equilibrium:
    """Never worse than the lowest allowed tolls, or than the best uniform toll on the same links."""
    assignment, rules = evaluator.assignment, evaluator.rules
    best = lowest = evaluator.lowest
    if rules.movable.any() and assignment.segments.toll_minutes.any():
        evaluator.effort.note("descent")
        best = _searched(evaluator, last_tolls)
    if tie_break:
        anchor = rules.nearest(tie_break.anchor)
        resting = lowest if np.array_equal(anchor, lowest.tolls) else assignment.respond(anchor, best)
        beats_lowest = evaluator.objective(resting) <= evaluator.objective(lowest)
        if beats_lowest and evaluator.is_as_good(resting, best):
            return resting
    return best


def has_stalled(best_so_far: list[float], patience: int, gain: float) -> bool:
    """`best_so_far` has a descent's least objective after each response."""
    return len(best_so_far) > patience and best_so_far[-patience - 1] - best_so_far[-1] <= PROGRESS * gain


def _searched(evaluator: Evaluator, last_tolls: Floats) -> Equilibrium:
    variables, lowest = TollVariables(evaluator.rules), evaluator.lowest
    search = _Search(evaluator, variables)
    best = lowest
    # There are local optima, and the better start does not always lead to the better one.
    for start in search.starts(last_tolls)[:2]:
        end = search.descend_from(start)
        best = evaluator.best_of(best, end)
        if end is not start and not evaluator.is_cheap:
            break
    best = search.refined(best)

    simpler = [_searched(each, last_tolls) for each in evaluator.simpler()] if variables.count > 1 else []
    for start in (*simpler, search.marginal_cost_without_tolls()):
        if start is lowest or (not evaluator.is_cheap and evaluator.is_as_good(best, start)):
            continue
        end = search.descend_from(start)
        if not evaluator.is_as_good(best, end):
            best = search.refined(end)
    if evaluator.rules.tick:
        best = onto_ticks(evaluator, variables, best)
    return evaluator.best_of(lowest, best, *simpler)


class _Search:
    """Multi-start descent by L-BFGS-B."""

    def __init__(self, evaluator: Evaluator, variables: TollVariables) -> None:
        self._evaluator, self._variables, self._lowest = evaluator, variables, evaluator.lowest
        self._assignment = assignment = evaluator.assignment
        self._has_charges, optimum = evaluator.rules.kind == "charge", assignment.optimum
        self._traffic = np.maximum(assignment.traffic(optimum), assignment.traffic(self._lowest))
        self._promising = variables.values(evaluator.promising_tolls(optimum), self._traffic)
        dearest_minimum = evaluator.rules.low[evaluator.rules.movable].max()
        typical = evaluator.typical_tolls().clip(max(dearest_minimum, 1e-9))
        self._typical = variables.mean(typical, self._traffic)
        root = variables.root_curvature(self._traffic * evaluator.units_a_trip)
        size = max(float(np.linalg.norm(self._promising * root)), FIRST_STEP * (self._typical * root).max())
        self._scale = FIRST_STEP * size / root

    def starts(self, last_tolls: Floats) -> list[Equilibrium]:
        """The best first, and only one from each plateau, where a toll has priced all it can off its link."""
        evaluator, variables = self._evaluator, self._variables
        nearer = self._assignment.optimum if variables.count > len(self._lowest.loads) / 2 else self._lowest
        first = self._respond(self._promising, nearer)
        tried = [self._lowest, first]
        if last_tolls.any():
            tried.append(self._respond(variables.values(last_tolls, self._traffic), first))
        if self._has_charges:
            tried += self._scan_upwards()
        elif variables.count == 1:
            tried += [self._respond(times * self._typical, first) for times in SCAN]
        ranked = sorted(tried, key=evaluator.objective)
        distinct = [start for better, start in pairwise(ranked) if not evaluator.is_as_good(start, better)]
        return ranked[:1] + distinct

    def _scan_upwards(self) -> list[Equilibrium]:
        """All prices rise together, until they do worse than the lowest, or twice worse than the last.

        Where no search of each charge alone will follow, each is also tried alone.
        """
        objective, tried = self._evaluator.objective, [self._lowest]
        for times in SCAN:
            tried.append(self._respond(times * self._typical / self._variables.count, tried[-1]))
            last = [objective(each) for each in tried[-3:]]
            hopeless = last[-1] > objective(self._lowest) or (len(last) == 3 and last[0] < last[1] < last[2])
            if hopeless and not self._evaluator.is_cheap:
                break
        if 1 < self._variables.count <= FEW_CHARGES and not self._evaluator.is_cheap:
            tried += [self._respond(alone, self._lowest) for alone in np.diag(self._typical)]
        return tried[1:]

    def marginal_cost_without_tolls(self) -> Equilibrium:
        """A start for several classes, whose least total time can be far from their best flows."""
        if len(self._assignment.trips) == 1:
            return self._lowest
        values = self._variables.values(self._evaluator.promising_tolls(self._lowest), self._traffic)
        return self._respond(values, self._lowest)

    def refined(self, best: Equilibrium) -> Equilibrium:
        """Further descents from the end of one, where they are affordable."""
        if self._evaluator.is_cheap:
            best = self._off_plateau(best)
            for first_step in RESTARTS if self._variables.count > 1 else ():
                best = self.descend_from(best, first_step)
        return best

    def descend_from(self, start: Equilibrium, first_step: float = 1) -> Equilibrium:
        evaluator, variables = self._evaluator, self._variables
        best, at_lowest, best_so_far = start, evaluator.objective(self._lowest), [evaluator.objective(start)]

        def merit(values: Floats) -> tuple[float, Floats]:
            nonlocal best
            if len(best_so_far) > 1 and self._is_pinned_down(values, best):
                raise EnoughError
            tried = self._respond(values, best)
            objective = evaluator.objective(tried)
            if objective < best_so_far[-1]:
                best = tried
            best_so_far.append(min(objective, best_so_far[-1]))
            stalled = has_stalled(best_so_far, PATIENCE, at_lowest - best_so_far[-1])
            if stalled or len(best_so_far) > evaluator.allowance or evaluator.effort.out_of_time:
                raise EnoughError
            return objective - at_lowest, self._gradient(tried)

        values, bounds = variables.values(start.tolls, self._traffic), (variables.low, variables.high)
        with suppress(EnoughError):
            descend(merit, values, bounds, first_step * self._scale, evaluator.allowance)
        return best

    def _is_pinned_down(self, values: Floats, best: Equilibrium) -> bool:
        """Whether a step would only refine the prices of charges beyond what matters."""
        if not self._has_charges:
            return False
        step = np.abs(values - self._variables.values(best.tolls, self._traffic))
        precision = FINE_PRECISION if self._evaluator.is_cheap else PRECISION
        return bool((step <= precision * self._typical).all())

    def _off_plateau(self, best: Equilibrium) -> Equilibrium:
        """A toll that sways nobody any more has no gradient, though a lower one may well be better."""
        evaluator, variables, at = self._evaluator, self._variables, best
        for _ in range(RETREATS):
            above = variables.values(at.tolls, self._traffic) - variables.low
            idle = (above > 0) & (np.abs(self._gradient(at)) * above < 1e-9 * self._assignment.objective(at))
            if not idle.any():
                break
            at = self._respond(variables.low + np.where(idle, above * (1 - RETREAT), above), at)
            if not evaluator.is_as_good(best, at):
                return self.descend_from(at)
            if not evaluator.is_as_good(at, best):
                break
        return best

    def _respond(self, values: Floats, start: Equilibrium) -> Equilibrium:
        return self._assignment.respond(self._variables.tolls(values), start)

    def _gradient(self, at: Equilibrium) -> Floats:
        return self._variables.total(self._evaluator.gradient(at))
