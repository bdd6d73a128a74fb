"""The routes that vehicles follow, and how long each link takes those who enter it now.

Time on the road is a whole number of nano-minutes. Sums are then exact, so the engines agree to the last
digit, and ties and period ends fall the same way in both.
"""

from functools import cached_property

import numpy as np

from simtoll.model.arrays import Floats, Ints, offsets_of
from simtoll.model.routes import Paths
from simtoll.model.sections import ClockSettings

MINUTE = 10**9
FOREVER = 2**62
LONGEST_MINUTES = 1e7  # of a link, so that a route of hundreds still fits 64 bits


def period_length(clock: ClockSettings) -> int:
    return round(clock.period_minutes * MINUTE)


class TimedPaths:
    def __init__(self, paths: Paths, link_minutes: Floats, clock: ClockSettings) -> None:
        self.paths, self._period_length = paths, period_length(clock)
        minutes = np.nan_to_num(link_minutes, posinf=0).clip(max=LONGEST_MINUTES)
        self.link_times: Ints = (minutes * MINUTE).round().astype(np.int64)

    @cached_property
    def as_lists(self) -> tuple[list[int], list[int], list[int]]:
        """Steps, offsets and link times, for code that takes one at a time."""
        return self.paths.steps.tolist(), self.paths.offsets.tolist(), self.link_times.tolist()

    @cached_property
    def time_before(self) -> Ints:
        """Driving time up to each step, with all routes laid end to end. Only its differences hold."""
        return offsets_of(self.link_times[self.paths.steps])

    @cached_property
    def ascending_time_before(self) -> Ints:
        """The same with no link longer than a period: it cannot overflow, and tells who leaves the period."""
        if self.time_before.max() < FOREVER:  # no link is long enough to leap from below that to an overflow
            return self.time_before
        return offsets_of(self.link_times.clip(max=self._period_length)[self.paths.steps])
