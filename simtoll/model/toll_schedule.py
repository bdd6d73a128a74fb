"""Tolls given in advance."""

from dataclasses import dataclass

import numpy as np

from simtoll.model.arrays import Flags, Floats, Ints
from simtoll.model.sections import DAY, ClockSettings

EVERY_PERIOD = 0


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rows of period, link and toll, sorted by period. A period's own row beats one for every period.

    With `start` and `end`, in minutes after midnight, a row holds only for the periods that begin from its
    start up to but not including its end. An end before the start is on the next day.
    """

    period: Ints
    link: Ints
    toll: Floats
    start: Floats | None = None
    end: Floats | None = None

    def columns(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in vars(self).items() if values is not None}

    def tolls(self, period: int, unlisted: Floats, clock: ClockSettings) -> Floats:
        tolls = unlisted.copy()
        for key in (EVERY_PERIOD, period):
            rows = np.arange(*np.searchsorted(self.period, [key, key + 1]))
            rows = rows[self._in_force(rows, time_of_day(clock, period))]
            tolls[self.link[rows]] = self.toll[rows]
        return tolls

    def _in_force(self, rows: Ints, minute: Floats) -> Flags:
        if self.start is None or self.end is None:
            return np.ones(len(rows), bool)
        start, end = self.start[rows], self.end[rows]
        return np.where(start < end, (start <= minute) & (minute < end), (start <= minute) | (minute < end))


def time_of_day(clock: ClockSettings, periods: Ints | int) -> Floats:
    """When periods begin, in minutes after midnight. Rounded, so that float error crosses no boundary."""
    minutes = clock.minute_of(1) + (np.asarray(periods) - 1) * clock.period_minutes
    return (minutes.round(6) % DAY).round(6)


def hours_and_minutes(minutes: float) -> str:
    return "{:02}:{:02}".format(*divmod(int(minutes), 60))


def clock_time(seconds: float) -> str:
    """A time as HH:MM:SS, from seconds after midnight."""
    minutes, second = divmod(round(seconds), 60)
    return f"{hours_and_minutes(minutes)}:{second:02}"
