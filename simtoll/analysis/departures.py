"""When people left, beside the normal day."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from simtoll.analysis.measures import figures_in
from simtoll.model.arrays import Ints
from simtoll.model.record import Figures
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun


class Departures(NamedTuple):
    """Trips in each of a stretch of periods."""

    first: int  # period
    normal: Ints  # before anybody moved or stayed at home
    driven: Ints
    moved_in: Ints  # less those that moved out

    @classmethod
    def of(cls, periods: Iterable[Figures]) -> "Departures":
        rows = [(each.period, each.new, each.served, each.demand - each.new) for each in periods]
        numbers, *trips = np.array(rows).T
        return cls(int(numbers[0]), *trips)


def day_up_to(run: StoredRun, period: int) -> Iterator[Figures]:
    """The periods of the 24 hours that end with this one."""
    first = max(period - run.scenario.times_of_day + 1, 1)
    yield from figures_in(run.columns("periods", first=first, last=period))


def departures_if_shifting(scenario: Scenario, periods: Iterable[Figures]) -> Departures | None:
    return Departures.of(periods) if scenario.settings.shift_reach else None
