"""Vehicles as columns, and what both traffic engines promise.

Time on the road is a whole number of nano-minutes. Sums are then exact, so the engines agree to the last
digit, and ties and period ends fall the same way in both.
"""

from collections.abc import Generator
from typing import NamedTuple, Protocol

import numpy as np
import simpy

from simtoll.model.arrays import Floats, Ints, phases, ranks_within
from simtoll.model.record import VehicleLog
from simtoll.model.routes import Routes

MINUTE = 10**9
FOREVER = 2**62
CLOSED = -1  # the headway of a link that admits nobody


class Fleet(NamedTuple):
    """Vehicles, in the order of their ids."""

    vehicle: Ints
    period: Ints
    route: Ints
    depart: Ints
    paid: Floats
    step: Ints  # the link it enters next, as a position in Routes.steps; past its route's last once on that
    reached: Ints  # when it gets, or got, to that link's entrance or to its destination

    @classmethod
    def empty(cls) -> "Fleet":
        none = np.zeros(0, np.int64)
        return cls(none, none, none, none, np.zeros(0), none, none)

    @property
    def size(self) -> int:
        return len(self.vehicle)

    def take(self, chosen: np.ndarray) -> "Fleet":
        return Fleet._make(column[chosen] for column in self)

    def join(self, later: "Fleet") -> "Fleet":
        return Fleet._make(map(np.concatenate, zip(self, later, strict=True)))

    def log(self) -> VehicleLog:
        return VehicleLog(
            self.vehicle, self.period, self.route, self.depart / MINUTE, self.reached / MINUTE, self.paid
        )


class Road(NamedTuple):
    """The state of the traffic at the end of a period."""

    fleet: Fleet
    free_at: Ints  # per link: the earliest time at which it admits another vehicle


class Passage(NamedTuple):
    """What an engine did in one stretch of time."""

    road: Road
    arrived: Fleet
    entered: Ints  # per link
    waited: Ints  # per link: the entrants' waits, summed


class Engine(Protocol):
    def drive(self, leaving: Fleet, headways: Ints | None, end: int) -> Generator[simpy.Event, None, Passage]:
        """A SimPy process that moves all traffic until just before `end`. No headways means no queues."""


def link_times(routes: Routes) -> Ints:
    return (np.nan_to_num(routes.link_minutes, posinf=0) * MINUTE).round().astype(np.int64)


def headways(capacity: Ints, period_length: int) -> Ints:
    """Time between two admissions. Rounded up, so that no period admits more than its capacity."""
    return np.where(capacity > 0, -(-period_length // np.maximum(capacity, 1)), CLOSED)


def departures(
    routes: Routes, flows: Ints, route_tolls: Floats, period: int, period_length: int, first_id: int
) -> Fleet:
    """A period's vehicles, spread evenly over it. Each route has its own phase, so thin ones differ."""
    route = np.arange(len(flows)).repeat(flows)
    share = (ranks_within(flows) + phases(len(flows))[route]) / flows[route]
    depart = (period - 1) * period_length + (share * period_length).astype(np.int64)
    vehicle = np.arange(first_id, first_id + len(route))
    return Fleet(
        vehicle, np.full(len(route), period), route, depart, route_tolls[route], routes.offsets[route], depart
    )


def mean_delays(routes: Routes, passage: Passage, now: int) -> Floats:
    """Per link, the entrants' mean wait in minutes; if none entered, that of the queue so far."""
    fleet, links = passage.road.fleet, len(passage.entered)
    queueing = fleet.reached < now
    at = routes.steps[fleet.step[queueing]]
    so_far = np.bincount(at, now - fleet.reached[queueing], links) / np.bincount(at, minlength=links).clip(1)
    return np.where(passage.entered > 0, passage.waited / passage.entered.clip(1), so_far) / MINUTE
