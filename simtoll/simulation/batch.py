"""The same traffic as `agents`, with the vehicles moved as arrays."""

from collections.abc import Generator
from functools import cached_property

import numpy as np
import simpy

from simtoll.model.arrays import Ints, offsets_of
from simtoll.model.routes import Routes
from simtoll.simulation.fleet import Fleet, Passage, Road, link_times
from simtoll.simulation.queues import Queues


class Batch:
    def __init__(self, env: simpy.Environment, routes: Routes, road: Road) -> None:
        self._env, self._routes, self._road = env, routes, road

    def drive(self, leaving: Fleet, headways: Ints | None, end: int) -> Generator[simpy.Event, None, Passage]:
        fleet, free_at = self._road.fleet.join(leaving), self._road.free_at.copy()
        last = self._routes.offsets[1:][fleet.route]
        if headways is None:
            entered = self._flow_freely(fleet, last, end)
            waited = np.zeros_like(entered)
        else:
            entered, waited = self._queues.advance(fleet, last, free_at, headways, int(self._env.now), end)
        arrived = (fleet.step == last) & (fleet.reached < end)
        self._road = Road(fleet.take(np.flatnonzero(~arrived)), free_at)
        yield self._env.timeout(end - self._env.now)
        return Passage(self._road, fleet.take(np.flatnonzero(arrived)), entered, waited)

    @cached_property
    def _queues(self) -> Queues:
        return Queues(self._routes)

    @cached_property
    def _time_before(self) -> Ints:
        """Driving time up to each step, with all routes laid end to end."""
        return offsets_of(link_times(self._routes)[self._routes.steps])

    def _flow_freely(self, fleet: Fleet, last: Ints, end: int) -> Ints:
        """Move each vehicle, in place, to the first entrance that it reaches at `end` or later."""
        routes, time_before = self._routes, self._time_before
        origin = fleet.reached - time_before[fleet.step]
        step = np.searchsorted(time_before, end - origin).clip(fleet.step, last)
        size = len(time_before)
        passing = (np.bincount(fleet.step, minlength=size) - np.bincount(step, minlength=size)).cumsum()
        fleet.step[:], fleet.reached[:] = step, origin + time_before[step]
        return np.bincount(routes.steps, passing[:-1], len(routes.link_minutes)).astype(np.int64)
