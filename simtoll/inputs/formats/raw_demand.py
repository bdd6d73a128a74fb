"""Demand as its reader leaves it: rows that still name zones in the file's own words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from simtoll.inputs.tables.ids import Ids
from simtoll.model.arrays import Floats, Ints, Names

_NAMED_AS_DEMAND = re.compile("demand|trip|(?<![a-z])od(?![a-z])", re.IGNORECASE)
_NAMED_AS_SKIM = re.compile("skim|dist(?!ri)|length|(?<![a-z])(travel)?time|cost|impedance", re.IGNORECASE)


def named_as_demand(name: str) -> bool:
    return bool(_NAMED_AS_DEMAND.search(name))


def named_as_skim(name: str) -> bool:
    """Whether a file or matrix seems to hold distances, times or costs, which read as well as trips do."""
    return bool(_NAMED_AS_SKIM.search(name))


def likeliest_demand_first(name: str) -> tuple[bool, bool]:
    return not named_as_demand(name), named_as_skim(name)


class DemandKeys(NamedTuple):
    """The keys that name a source and its matrix, for messages."""

    path: str = "demand.path"
    matrix: str = "demand.matrix"


@dataclass(frozen=True, eq=False)
class RawDemand:
    source: object  # as messages name it
    zones: Names
    origin: Ints  # per row, an index into zones
    destination: Ints
    count: Floats  # above zero
    line: Ints  # 0 where the source has no lines
    period: Ints  # 1 where the source has no periods
    periods: int | None  # how many periods a per-period source has
    period_minutes: float | None = None  # of a recorded run
    classes: dict[str, "RawDemand"] = field(default_factory=dict)  # its classes with trips of their own

    @cached_property
    def used(self) -> Ints:
        """Which of the zones have trips."""
        return np.flatnonzero(np.bincount(np.concatenate((self.origin, self.destination))))

    @classmethod
    def of(
        cls,
        source: object,
        labels: Sequence[str] | Names,
        origin: Ints,
        destination: Ints,
        count: Floats,
        *,
        line: Sequence[int] | Ints | None = None,
        period: Ints | None = None,
        periods: int | None = None,
    ) -> "RawDemand":
        """From rows whose ends index `labels`. Rows of zero trips go, so their zones need not exist."""
        zones, kept = Ids(labels), count > 0
        zone_of = zones.numbers(labels)
        return cls(
            source=source,
            zones=zones.names,
            origin=zone_of[origin[kept]],
            destination=zone_of[destination[kept]],
            count=count[kept],
            line=np.zeros(kept.sum(), np.int64) if line is None else np.asarray(line, np.int64)[kept],
            period=np.ones(kept.sum(), np.int64) if period is None else period[kept],
            periods=None if period is None else periods or int(period.max(initial=1)),
        )

    @classmethod
    def of_pairs(
        cls, source: object, origins: Names, destinations: Names, trips: csr_array, by_period: bool
    ) -> "RawDemand":
        """From trips as a run stores them: periods x pairs."""
        cells = trips.tocoo()
        pair, count = cells.col.astype(np.int64), cells.data.astype(float)
        period = cells.row.astype(np.int64) + 1 if by_period else None
        labels, periods = [*origins, *destinations], trips.shape[0]
        return cls.of(source, labels, pair, len(origins) + pair, count, period=period, periods=periods)
