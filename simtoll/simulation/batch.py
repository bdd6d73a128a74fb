"""The same traffic as `agents`, with the vehicles moved as arrays."""

from collections.abc import Generator

import numpy as np
import simpy

from simtoll.model.arrays import Ints
from simtoll.simulation.fleet import Fleet, Passage, TrafficState
from simtoll.simulation.queues import Queues
from simtoll.simulation.timed_paths import TimedPaths


class Batch:
    def __init__(self, env: simpy.Environment, traffic: TrafficState) -> None:
        self._env, self._traffic = env, traffic
        self._queues: Queues | None = None

    def drive(
        self, leaving: Fleet, timed_paths: TimedPaths, headways: Ints | None, end: int
    ) -> Generator[simpy.Event, None, Passage]:
        fleet, free_at = self._traffic.fleet.join(leaving), self._traffic.free_at.copy()
        last = timed_paths.paths.offsets[1:][fleet.route]
        if headways is None:
            entered = _flow_freely(timed_paths, fleet, last, end)
            waited = np.zeros_like(entered)
        else:
            self._queues = self._queues or Queues(timed_paths)  # with queues, those never change
            entered, waited = self._queues.advance(fleet, last, free_at, headways, int(self._env.now), end)
        arrived = (fleet.step == last) & (fleet.reached < end)
        self._traffic = TrafficState(fleet.take(np.flatnonzero(~arrived)), free_at)
        yield self._env.timeout(end - self._env.now)
        return Passage(self._traffic, fleet.take(np.flatnonzero(arrived)), entered, waited)


def _flow_freely(timed_paths: TimedPaths, fleet: Fleet, last: Ints, end: int) -> Ints:
    """Move each vehicle, in place, to the first entrance that it reaches at `end` or later."""
    exact, ascending = timed_paths.time_before, timed_paths.ascending_time_before
    reach, step = end - fleet.reached + ascending[fleet.step], last.copy()
    midway = np.flatnonzero(reach <= ascending[last])  # only these need a search
    step[midway] = ascending.searchsorted(reach[midway]).clip(fleet.step[midway])
    passing = np.zeros(len(exact))  # in place, as a city's routes have tens of millions of steps
    np.add.at(passing, fleet.step, 1.0)
    np.subtract.at(passing, step, 1.0)
    passing.cumsum(out=passing)
    fleet.reached[:] += exact[step] - exact[fleet.step]
    fleet.step[:] = step
    entered = np.zeros(len(timed_paths.link_times))
    np.add.at(entered, timed_paths.paths.steps, passing[:-1])
    return entered.astype(np.int64)
