"""The search for `capped` tolls where the MILP alone fails: descend, repair, steer, polish."""

import numpy as np

from simtoll.model.arrays import Floats, Memory
from simtoll.model.problem import Problem, Situation
from simtoll.policies.bound import bound_at, relative_change
from simtoll.policies.descent import BLURS, Descent, Point, Pull
from simtoll.policies.effort import Effort
from simtoll.policies.formulation import with_tolerance
from simtoll.policies.grid import Grid
from simtoll.policies.polish import polish
from simtoll.policies.repair import repair
from simtoll.policies.steady import TieBreak

# (largest change since the last period, rounds, iterations a round): the less has changed, the less to do.
SCHEDULES = ((0.05, 3, 30), (0.2, 5, 40), (np.inf, len(BLURS), 60))
STEERING = (2, 30)  # rounds and iterations
ALLOWANCE = 0.003  # of the objective, beyond slack: about the search's own noise
BOLDNESS = 2.0


class Search:
    """One period's search. `memory` is what the next period's needs for a warm start."""

    def __init__(
        self, problem: Problem, situation: Situation, tie_break: TieBreak | None, effort: Effort
    ) -> None:
        self._problem, self._tie_break, self._effort = problem, tie_break, effort
        self._last = situation.memory
        self._point = Point(
            situation.last_tolls, self._last.get("multipliers", np.zeros(len(problem.capacity)))
        )
        self.grid = Grid(problem)
        self._descent = Descent(self.grid, tie_break.anchor if tie_break else None)
        self.memory: Memory = {}

    def best_tolls(self) -> Floats:
        """The best tolls that descent and repair find, with no regard to the tie-break."""
        problem, lowest = self._problem, self._problem.rules.low
        overload, objective = problem.score(lowest)
        if not overload and objective <= with_tolerance(bound_at(problem, np.zeros(len(lowest)))):
            self._point = Point(lowest, np.zeros(len(lowest)))
            return lowest
        pressure = self.grid.reach / np.maximum(problem.capacity, 0.1)
        change = relative_change(pressure, self._last["pressure"]) if "pressure" in self._last else np.inf
        _, rounds, iterations = next(schedule for schedule in SCHEDULES if change <= schedule[0])
        self._point = self._descent.run(self._point, rounds, iterations)
        tolls = min(repair(problem, self._point.tolls), lowest, key=problem.score)
        self.memory = {"pressure": pressure}
        if not problem.score(tolls).overload:  # else the multipliers would grow without end
            self.memory["multipliers"] = self._point.multipliers
        return tolls

    def finish(self, best: Floats, proved: bool) -> Floats:
        """Steer the best tolls towards the tie-break's anchor, and polish them."""
        tolls, pull = self._steer(best, 0.0 if proved else ALLOWANCE)
        return tolls if proved else polish(self._problem, tolls, pull, self._effort)

    def _steer(self, best: Floats, allowance: float) -> tuple[Floats, Pull | None]:
        problem, tie_break = self._problem, self._tie_break
        if tie_break is None:
            return best, None
        overload, objective = problem.score(best)
        budget = (tie_break.slack + allowance) * objective

        def affordable(tolls: Floats) -> bool:
            score = problem.score(tolls)
            return score.overload <= overload and score.objective <= with_tolerance(objective + budget)

        resting = problem.rules.nearest(tie_break.anchor)
        weight = BOLDNESS * budget / max(tie_break.distance(best), 1e-9)
        if affordable(resting):
            return resting, Pull(resting, weight)
        for pull in (Pull(resting, weight), Pull(resting, weight / 4)):
            tolls = repair(problem, self._descent.run(self._point, *STEERING, pull).tolls)
            if affordable(tolls) and tie_break.distance(tolls) < tie_break.distance(best):
                return tolls, pull
        return best, pull
