"""The least churn that any sequence of per-period optima could have had."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from simtoll.errors import InputError
from simtoll.model.arrays import Floats, Memory
from simtoll.model.problem import Problem, Situation
from simtoll.policies.choice import choose_planner
from simtoll.policies.formulation import Formulation, Response, with_tolerance
from simtoll.runs.run import StoredRun
from simtoll.solvers.choice import choose_solver
from simtoll.solvers.milp import Budget, Milp, Solution, each

# The work budget. Sizes count routes x periods.
WHOLE_RUN = 1_000  # up to here, one MILP covers the run
WINDOW = 64  # else each MILP covers this much, with the tolls before and after it fixed
KEPT_FLOWS_WINDOW = 20_000  # past that, flows stay as they are, which leaves an LP
ALL_WINDOWS = 8_000  # the whole search, and for kept flows this many times more:
KEPT_FLOWS_FACTOR = 50
NODES = 200


class Hindsight(NamedTuple):
    churn: float
    proved: bool
    bound: float  # no sequence of optima has less churn


def hindsight(run: StoredRun, progress: Callable[[int, int], None] | None = None) -> Hindsight:
    run.require_periods()
    policy = run.scenario.settings.tolls.policy
    if policy not in ("linear", "capped"):
        raise InputError(
            f'{run.folder}: hindsight needs optimised tolls ("linear" or "capped"), not "{policy}"'
        )
    with threadpool_limits(1):
        sequence = _Sequence(run, "linear" if policy == "linear" else "capped")
        windows, bound = list(_windows(run.periods, len(run.scenario.routes))), 0.0
        for done, (first, last, keep_flows) in enumerate(windows):
            if progress:
                progress(done, len(windows))
            solution = sequence.improve(first, last, keep_flows)
            if (first, last, keep_flows) == (1, run.periods, False) and sequence.all_proved:
                bound = max(bound, solution.bound)
    churn = _churn(sequence.tolls)
    return Hindsight(churn, churn <= bound + 1e-5 * (1 + churn), min(bound, churn))


def _windows(periods: int, routes: int) -> Iterator[tuple[int, int, bool]]:
    """Stretches to improve, as (first, last, whether flows are kept): cheap ones first."""
    length = KEPT_FLOWS_WINDOW // routes
    stretches = [(length, True, ALL_WINDOWS * KEPT_FLOWS_FACTOR // routes)]
    if routes * periods <= WHOLE_RUN:
        stretches.append((periods, False, periods))
    else:
        stretches.append((WINDOW // routes, False, ALL_WINDOWS // routes))
    for length, keep_flows, affordable in stretches:
        for first in range(1, min(periods, affordable) + 1, length) if length else ():
            yield first, min(first + length - 1, periods), keep_flows


class _Sequence:
    """A sequence of per-period optima, which starts as the rolling result at zero slack."""

    def __init__(self, run: StoredRun, response: Response) -> None:
        self._run, self._response, scenario = run, response, run.scenario
        self._solver = choose_solver(scenario.settings.solver.name)
        self._delays = run.by_link("delay")
        self.tolls = run.by_link("toll")
        self.all_proved = bool((run.columns("periods", ["status"])["status"] != "feasible").all())
        if scenario.settings.tolls.slack:
            self._solve_without_slack()

    def _problems(self, first: int, last: int) -> Iterator[Problem]:
        for record in self._run.records(first, last):
            delays = self._delays[record.period - 2] if record.period > 1 else None
            yield self._run.scenario.problem(record.period, record.pairs.forecast, None, delays)

    def _solve_without_slack(self) -> None:
        planner = choose_planner(self._run.scenario.with_keys("tolls", slack=0.0, tie_break="steady"))
        last, memory, self.all_proved = np.zeros_like(self.tolls[0]), Memory(), True
        for period, problem in enumerate(self._problems(1, self._run.periods), 1):
            problem = replace(problem, rules=problem.rules.after(last if period > 1 else None))
            plan = planner(replace(Situation.first(period, problem), last_tolls=last, memory=memory))
            self.tolls[period - 1] = last = plan.tolls
            memory, self.all_proved = plan.memory, self.all_proved and plan.status != "feasible"

    def improve(self, first: int, last: int, keep_flows: bool) -> Solution:
        """Lower the churn within a stretch of periods, keeping each as good as it is."""
        scenario, problems = self._run.scenario, list(self._problems(first, last))
        rules, now = scenario.rules, self.tolls[first - 1 : last]
        free = rules.movable & (scenario.routes.onto_links(np.ones(len(scenario.routes))) > 0)
        # One ceiling for all periods, so that a toll may rest at a level that only another period needs.
        ceiling = np.max([self.tolls.max(axis=0), *(problem.choke_tolls for problem in problems)], axis=0)
        milp, models, start = Milp(), [], []
        for problem, tolls in zip(problems, now, strict=True):
            overload, objective = problem.score(tolls)
            if self._response == "capped":
                problem = problem.of_pairs(problem.trips > 0)
            column = len(milp.low)
            model = Formulation(
                problem,
                self._response,
                ceiling,
                may_overload=overload > 0,
                milp=milp,
                free=free,
                admits=tolls,
            )
            model.limit_objective(objective)
            model.limit_overload(overload)
            models.append(model)
            start.append(model.values_of(tolls))
            if keep_flows:
                after_tolls = slice(column + len(model.tolls), None)
                milp.low[after_tolls] = milp.high[after_tolls] = start[-1][len(model.tolls) :]
                milp.whole[after_tolls] = False

        # The periods just outside the stretch take part as variables that cannot move.
        around = self.tolls[max(first - 2, 0) : last + 1]
        columns, unit = [model.tolls for model in models], models[0].unit
        for outside, place in ((first - 1, 0), (last + 1, len(around))):
            if 1 <= outside <= len(self.tolls):
                start.append(self.tolls[outside - 1, free] / unit)
                columns.insert(place, milp.add_variables(start[-1], start[-1]))
        steps = np.diff(around[:, free], axis=0).ravel()
        longest = np.full(len(steps), np.inf if rules.max_step is None else rules.max_step)
        rise, fall = milp.add_variables(0, longest), milp.add_variables(0, longest)
        chain = np.array(columns)
        terms = [each(chain[1:].ravel(), unit), each(chain[:-1].ravel(), -unit), each(rise, -1.0), each(fall)]
        milp.add_rows(terms, "=", np.zeros(len(steps)))
        milp.minimise(np.concatenate((rise, fall)), 1.0)

        values = np.concatenate([*start, steps.clip(0), (-steps).clip(0)])
        solution = self._solver.solve(milp, Budget(NODES), values)
        self._take_if_better(solution, models, first)
        return solution

    def _take_if_better(self, solution: Solution, models: list[Formulation], first: int) -> None:
        if not solution.found:
            return
        proposed = self.tolls.copy()
        for row, model in enumerate(models, first - 1):
            proposed[row, model.free] = model.tolls_in(solution.values)[model.free]
            (overload, objective), was = (
                model.problem.score(proposed[row]),
                model.problem.score(self.tolls[row]),
            )
            if overload > was.overload or objective > with_tolerance(was.objective):
                return
        self.tolls = min(self.tolls, proposed, key=_churn)


def _churn(tolls: Floats) -> float:
    return float(np.abs(np.diff(tolls, axis=0)).sum())
