"""Tolls given in advance."""

from dataclasses import dataclass

import numpy as np

from simtoll.model.arrays import Floats, Ints

EVERY_PERIOD = 0


@dataclass(frozen=True, eq=False)
class Schedule:
    """Rows of period, link and toll, sorted by period. A period's own row beats one for every period."""

    period: Ints
    link: Ints
    toll: Floats

    def tolls(self, period: int, unlisted: Floats) -> Floats:
        tolls = unlisted.copy()
        for key in (EVERY_PERIOD, period):
            rows = slice(*np.searchsorted(self.period, [key, key + 1]))
            tolls[self.link[rows]] = self.toll[rows]
        return tolls
