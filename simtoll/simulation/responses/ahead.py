"""A period's normal day and system optimum depend on no toll, so other cores solve them ahead of the clock.

A worker's answer is found by the trips and capacities that it was for. It is the one that this process
would have reached, so the number of workers changes no result.
"""

import logging
import os
import time
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from simtoll.equilibrium.assignment_model import AssignmentModel
from simtoll.equilibrium.period_assignment import PeriodAssignment
from simtoll.equilibrium.solve import Equilibrium
from simtoll.model.arrays import Floats
from simtoll.model.routes import Paths
from simtoll.model.scenario import Scenario
from simtoll.policies.shared.situation import Plan, Situation
from simtoll.simulation.demand import Draw
from simtoll.simulation.draws import Draws
from simtoll.simulation.responses.equilibrium import EquilibriumResponse, new_assignment
from simtoll.simulation.responses.interface import Outcome
from simtoll.simulation.state import State
from simtoll.solvers.threads import one_blas_thread
from simtoll.workers import Workers, core_count

log = logging.getLogger(__name__)

MOST_JOBS = 6  # by default. The rest of a period takes about a fifth of its time, and is not shared
PAIRS_WORTH_SHARING = 150_000  # summed over periods: about the work that pays for starting the workers
PAIRS_OF_OVERHEAD = 1_500  # the smallest period takes as long as so many more pairs would
WORKER_BYTES, BYTES_A_PAIR = 200e6, 7e3


def jobs_that_pay(scenario: Scenario, periods: int) -> int:
    """One a core, as far as the work of these periods and half of the machine's memory go."""
    pairs = scenario.routes.pair_count
    if (pairs + PAIRS_OF_OVERHEAD) * periods < PAIRS_WORTH_SHARING:
        return 1
    fitting = int(_memory_bytes() / 2 / (WORKER_BYTES + BYTES_A_PAIR * pairs))
    return max(min(core_count(), MOST_JOBS, periods, fitting), 1)


def _memory_bytes() -> float:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 8e9


class _PeriodAnswer(NamedTuple):
    normal_day: Equilibrium
    optimum: Equilibrium | None
    seconds: float


@dataclass
class _PeriodTask:
    arguments: tuple[int, Floats, Floats | None]
    answer: Future[_PeriodAnswer]


# By the assignment's key. None if it was due before it could be shared.
_Tasks = dict[bytes, _PeriodTask | None]


class SolvingAhead(EquilibriumResponse):
    """This process is one of the `jobs`: while it waits for a worker, it solves a later period."""

    def __init__(self, scenario: Scenario, paths: Paths, jobs: int) -> None:
        super().__init__(scenario, paths)
        self._workers, self._draws = Workers(jobs - 1, _prepared, scenario), Draws(scenario)
        self._workers.start()
        self._periods_ahead = jobs + 2
        self._coming: Iterator[tuple[int, Draw]] = iter(())
        self._tasks: dict[int, _Tasks] = {}  # by period
        self._seconds_elsewhere = 0.0

    def close(self) -> None:
        self._periods_ahead, self._tasks = 0, {}
        self._workers.close()

    def situation(
        self, period: int, trips: Floats, last: State | None, before_moves: Floats | None = None
    ) -> Situation:
        situation = super().situation(period, trips, last, before_moves)
        if last and self._periods_ahead:
            assert situation.assignment is not None
            key = self.key(period, trips, before_moves)
            if key not in self._tasks.get(period, {}):  # at first, and when travellers have learnt
                self._start_again(last)
            self._look_ahead(period)
            self._adopt(self._tasks[period].get(key), situation.assignment)
        return situation

    def outcome(self, real: Situation, plan: Plan) -> Outcome:
        outcome = super().outcome(real, plan)
        seconds, self._seconds_elsewhere = outcome.seconds + self._seconds_elsewhere, 0.0
        return replace(outcome, seconds=seconds)

    def _start_again(self, last: State) -> None:
        for task in filter(None, self._all_tasks().values()):
            task.answer.cancel()
        self._coming = self._draws.after(last)
        period, draw = next(self._coming)
        self._tasks = {period: {self.key(period, *each): None for each in (draw.real, draw.foreseen)}}

    def _look_ahead(self, now: int) -> None:
        self._tasks.pop(now - 1, None)
        for period, draw in islice(self._coming, 1 + self._periods_ahead - len(self._tasks)):
            tasks, self._tasks[period] = self._all_tasks(), {}
            for trips in (draw.real, draw.foreseen):
                key = self.key(period, *trips)
                if key not in tasks:
                    tasks[key] = _PeriodTask((period, *trips), self._workers.submit(_solve, period, *trips))
                self._tasks[period][key] = tasks[key]

    def _all_tasks(self) -> _Tasks:
        return {key: task for tasks in self._tasks.values() for key, task in tasks.items()}

    def _work_until_done(self, due: _PeriodTask) -> None:
        for task in filter(None, self._all_tasks().values()):
            if due.answer.done():
                return
            if task.answer.cancel():  # no worker has begun it
                task.answer = Future()
                task.answer.set_result(_solve(self.model, *task.arguments))

    def _adopt(self, task: _PeriodTask | None, assignment: PeriodAssignment) -> None:
        if task is None or assignment.normal_day.is_solved:
            return
        self._work_until_done(task)
        log.debug("on another core")
        error = task.answer.exception()
        if error:
            cause = str(error) or type(error).__name__
            log.warning("a worker failed, so the run goes on without workers: %s", cause)
            self.close()
            return
        solved = task.answer.result()
        assignment.normal_day.equilibrium = solved.normal_day
        if solved.optimum:
            assignment.optimum = solved.optimum
        self._seconds_elsewhere += solved.seconds


def _prepared(scenario: Scenario) -> AssignmentModel:
    one_blas_thread()
    return AssignmentModel(scenario)


def _solve(model: AssignmentModel, period: int, trips: Floats, before_moves: Floats | None) -> _PeriodAnswer:
    started, assignment = time.perf_counter(), new_assignment(model, period, trips, before_moves)
    normal_day = assignment.normal_day.equilibrium
    optimum = assignment.optimum if len(trips) == 1 or model.seeks_optimum else None
    return _PeriodAnswer(normal_day, optimum, time.perf_counter() - started)
