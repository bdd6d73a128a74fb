"""How strongly a run's choke prices make its travellers react, in the terms that studies publish."""

from typing import NamedTuple

import numpy as np

from simtoll.analysis.either_response import route_flow
from simtoll.runs.reader import StoredRun


class Payers(NamedTuple):
    """Means over the trips that met a toll."""

    toll: float
    choke: float

    @property
    def elasticity(self) -> float | None:
        """Of trips to the toll, with no way round and no time saved. None if nobody would then pay."""
        return -self.toll / (self.choke - self.toll) if self.toll < self.choke else None


def payers(run: StoredRun) -> Payers | None:
    """None if no trip met a toll, or no traveller would ever stay at home."""
    scenario = run.scenario
    if not any(each.elastic for each in scenario.classes):
        return None
    choke = scenario.settings.wtp.choke_prices(scenario.routes.fastest)[run.paths.pair]
    trips, sums = 0.0, np.zeros(2)
    for chunk in run.chunks("flows"):
        paying = np.where(chunk["toll"] > 0, route_flow(chunk), 0)
        trips += paying.sum()
        sums += paying @ chunk["toll"], paying @ choke[chunk["route"]]
    return Payers(*(sums / trips).tolist()) if trips else None
