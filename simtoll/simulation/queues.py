"""First come, first served, for many vehicles at once.

A link may admit a vehicle as soon as no earlier one can still turn up. Each round works out that horizon for
every link from the links that feed it, and admits all vehicles before it.
"""

import numpy as np

from simtoll.model.arrays import Ints, ranks_within
from simtoll.simulation.fleet import CLOSED, Fleet
from simtoll.simulation.timed_paths import MINUTE, TimedPaths

WINDOW = 15 * MINUTE  # rounds look only at the vehicles due within this time
WINDOW_SHARE = 0.1  # or at this share of them, or a queue of days would scan its fleet thousands of times
LOOKAHEAD = 2  # links upstream that each round takes into account


class Queues:
    def __init__(self, timed_paths: TimedPaths) -> None:
        routes = timed_paths.paths
        self._steps, self._link_times = routes.steps, timed_paths.link_times
        links = len(self._link_times)
        turning = np.flatnonzero(np.diff(routes.step_route) == 0)
        turns = np.unique(routes.steps[turning] * links + routes.steps[turning + 1])
        self._turn_from, self._turn_to = np.divmod(turns, links)
        self._link_type = np.min_scalar_type(links)  # NumPy sorts 16 bits by radix

    def advance(
        self, fleet: Fleet, last: Ints, free_at: Ints, headways: Ints, now: int, end: int
    ) -> tuple[Ints, Ints]:
        """Move the fleet and `free_at`, in place, until `end`. Gives each link's entrants and waits."""
        entered, waited = np.zeros((2, len(free_at)), np.int64)
        opens = np.where(headways == CLOSED, end, np.maximum(free_at, now))
        stopped = fleet.step == last  # or waiting for a later period
        while True:
            due = np.where(stopped, end, fleet.reached)
            if due.min(initial=end) >= end:
                break
            until = min(_window_end(due, now), end)
            active, horizon = np.flatnonzero(due < until), np.zeros(len(free_at), np.int64)
            while len(active):
                links, reached = self._steps[fleet.step[active]], fleet.reached[active]
                horizon = self._horizon(horizon, links, reached, opens, until)
                safe = reached < horizon[links]
                safe[reached.argmin()] = True  # the very next vehicle, whatever zero-time links surround it
                chosen = np.flatnonzero(safe)
                chosen = chosen[reached[chosen].argsort(kind="stable")]
                chosen = chosen[links[chosen].astype(self._link_type).argsort(kind="stable")]
                cars, links, reached = active[chosen], links[chosen], reached[chosen]
                entry = _entries(links, np.maximum(reached, opens[links]), headways.clip(0))

                admitted = entry < end
                if not admitted.all():
                    stopped[cars[~admitted]] = True
                    cars, links, reached, entry = (each[admitted] for each in (cars, links, reached, entry))
                entered += np.bincount(links, minlength=len(entered))
                np.add.at(waited, links, entry - reached)
                np.maximum.at(opens, links, entry + headways[links])
                fleet.step[cars] += 1
                fleet.reached[cars] = entry + self._link_times[links]
                stopped[cars] = fleet.step[cars] == last[cars]
                active = active[~stopped[active] & (fleet.reached[active] < until)]
        free_at[entered > 0] = opens[entered > 0]
        return entered, waited

    def _horizon(self, horizon: Ints, links: Ints, reached: Ints, opens: Ints, until: int) -> Ints:
        """Per link, a time before which no vehicle can come that is not yet on its way to it."""
        earliest = np.full(len(horizon), until)
        np.minimum.at(earliest, links, reached)
        horizon = np.maximum(horizon, earliest.min())
        for _ in range(LOOKAHEAD):
            next_exit = np.maximum(np.minimum(earliest, horizon), opens) + self._link_times
            horizon = np.full(len(horizon), until)
            np.minimum.at(horizon, self._turn_to, next_exit[self._turn_from])
        return horizon


def _window_end(due: Ints, now: int) -> int:
    until, least = int(max(due.min(), now)) + WINDOW, int(WINDOW_SHARE * len(due))
    return until if (due < until).sum() > least else int(np.partition(due, least)[least]) + 1


def _entries(links: Ints, ready: Ints, headways: Ints) -> Ints:
    """Entry times of vehicles sorted by link and turn: each is ready, and a headway behind the one before."""
    firsts = np.flatnonzero(np.diff(links, prepend=-1))
    counts = np.diff(firsts, append=len(links))
    behind_first = ranks_within(counts) * headways[links]
    lead = ready - behind_first
    # Lift each link's values above the last link's, so that one running maximum serves them all.
    lowest, highest = np.minimum.reduceat(lead, firsts), np.maximum.reduceat(lead, firsts)
    lift = ((highest - lowest).cumsum() - highest).repeat(counts)
    return np.maximum.accumulate(lead + lift) - lift + behind_first
