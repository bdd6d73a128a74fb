"""Cuts the day into the bands within which the flow-weighted variance of tolls is least."""

from typing import NamedTuple

import numpy as np

from simtoll.model.arrays import Floats, Ints
from simtoll.model.sections import DAY, ClockSettings
from simtoll.model.toll_schedule import time_of_day

MOST_SLOTS = 288  # times of day at which a band may start; the work grows with the cube of this


class Bands(NamedTuple):
    """In the order in which they follow each other. A slot is a time of day at which a band may start."""

    opening: int  # when the run starts, in minutes after midnight
    slots: Ints  # minutes after the opening
    closing: int | None  # the same; None if the run goes round the clock
    slot_of_period: Ints
    firsts: Ints  # each band's first slot

    @property
    def round_the_clock(self) -> bool:
        return self.closing is None

    @property
    def start(self) -> Ints:
        """In whole minutes after midnight."""
        return (self.opening + self.slots[self.firsts]) % DAY

    @property
    def end(self) -> Ints:
        last = self.start[0] if self.closing is None else (self.opening + self.closing) % DAY
        return np.append(self.start[1:], last)

    @property
    def of_period(self) -> Ints:
        since_first = (self.slot_of_period - self.firsts[0]) % len(self.slots)
        firsts = (self.firsts - self.firsts[0]) % len(self.slots)
        return np.searchsorted(firsts, since_first, side="right") - 1

    def neighbours(self, band: int) -> set[int]:
        count = len(self.firsts)
        beside = {each % count for each in (band - 1, band + 1) if self.round_the_clock or 0 <= each < count}
        return beside - {band}

    def slots_around(self, band: int) -> Ints:
        """Those of the band before this one, and then its own."""
        first, following = self.firsts[band - 1], self.firsts[(band + 1) % len(self.firsts)]
        count = (following - first) % len(self.slots) or len(self.slots)
        return (first + np.arange(count)) % len(self.slots)

    def with_first(self, band: int, slot: int) -> "Bands":
        firsts = self.firsts.copy()
        firsts[band] = slot
        return self._replace(firsts=firsts)


def cut_day(clock: ClockSettings, tolls: Floats, weights: Floats, most: int) -> Bands:
    """`tolls` and `weights` are periods x links. A run of less than a day gets bands for its own hours."""
    opening, span = int(clock.minute_of(1)), len(tolls) * clock.period_minutes
    since_opening = (time_of_day(clock, np.arange(1, len(tolls) + 1)) - opening) % DAY // 1
    if len(np.unique(since_opening)) > MOST_SLOTS:
        since_opening -= since_opening % (DAY // MOST_SLOTS)
    slots, slot = np.unique(since_opening.astype(np.int64), return_inverse=True)
    weight, weighted = np.zeros((2, len(slots), tolls.shape[1]))
    np.add.at(weight, slot, weights)
    np.add.at(weighted, slot, weights * tolls)

    round_the_clock = span >= DAY
    firsts = _best_cuts(_fits(weight, weighted), min(most, len(slots)), round_the_clock)
    closing = None if round_the_clock else int(np.ceil(span - 1e-9))
    return Bands(opening=opening, slots=slots, closing=closing, slot_of_period=slot, firsts=firsts)


def _fits(weight: Floats, weighted: Floats) -> Floats:
    """By first slot and length less one: how much of the tolls' weighted squares a band's means explain."""
    fits = np.empty((len(weight), len(weight)))
    for first in range(len(weight)):
        total, tolled = (np.roll(each, -first, axis=0).cumsum(axis=0) for each in (weight, weighted))
        fits[first] = (tolled**2 / total).sum(axis=1)
    return fits


def _best_cuts(fits: Floats, count: int, round_the_clock: bool) -> Ints:
    """The first slots of the bands, ascending: dynamic programming from each place where a day may open."""
    slots = np.arange(len(fits))
    length = slots - slots[:, None]  # from a band's first slot, by row, to its last
    best_fit, best = -np.inf, [0]
    for opening in slots if round_the_clock and count > 1 else slots[:1]:
        band = np.where(length >= 0, fits[(opening + slots[:, None]) % len(slots), length], -np.inf)
        up_to, choices = band[0], []
        for _ in range(count - 1):
            options = np.append(-np.inf, up_to[:-1])[:, None] + band
            up_to = options.max(axis=0)
            choices.append(options.argmax(axis=0))
        if up_to[-1] > best_fit:
            best_fit, firsts = up_to[-1], [len(slots)]
            for choice in reversed(choices):
                firsts.append(choice[firsts[-1] - 1])
            best = [(opening + first) % len(slots) for first in firsts]
    return np.sort(best)
