"""Where a scheme sends the traffic: each link's vehicles, against those of a baseline."""

from typing import NamedTuple

import numpy as np

from simtoll.analysis.comparable import ABSENT, same_links, same_times
from simtoll.analysis.either_response import link_flows
from simtoll.model.arrays import Floats
from simtoll.model.network import Network
from simtoll.runs.reader import StoredRun

SAME_STREAM = 0.6  # of a link's figure, which the next link must have to count as the same road


class Road(NamedTuple):
    """Links in a row that gain much the same traffic. The figures are those of the link that gains most."""

    name: str
    further_links: int
    before: float
    after: float

    @property
    def change(self) -> float:
        return self.after - self.before

    @property
    def share(self) -> float | None:
        return self.change / self.before if self.before >= 1 else None


class Diversion(NamedTuple):
    """Vehicles as periods x the scheme's links. A link that the baseline lacks has none there."""

    network: Network
    before: Floats
    after: Floats

    @property
    def change(self) -> Floats:
        return self.after - self.before

    def gaining_roads(self, most: int) -> list[Road]:
        """Over the whole run, the greatest gain first."""
        before, after = self.before.sum(axis=0), self.after.sum(axis=0)
        return [
            Road(self.network.links[link], len(others), float(before[link]), float(after[link]))
            for link, *others in stretches(self.network, (after - before).round(), most)
        ]


def diversion(run: StoredRun, base: StoredRun) -> Diversion | None:
    """None unless the runs have the same periods, and links in common."""
    network = run.scenario.network
    in_base = same_links(network, base.scenario.network)
    if not same_times(run, base) or (in_base == ABSENT).all():
        return None
    return Diversion(network, np.where(in_base == ABSENT, 0, link_flows(base)[:, in_base]), link_flows(run))


def stretches(network: Network, values: Floats, most: int) -> list[list[int]]:
    """The links of the highest positive values, each followed by those that carry on from it either way.

    A stretch stands for its opposite direction too. Zone connectors are left out, as they are no real roads.
    """
    real = ~network.connectors
    left = np.where(real if real.any() else True, values, 0.0)
    found: list[list[int]] = []
    while len(found) < most and left.max() > 0:
        first = int(left.argmax())
        links, least = [first], SAME_STREAM * left[first]
        left[first] = 0
        alike = np.flatnonzero(left >= least)
        for near, far in ((network.tail, network.head), (network.head, network.tail)):
            link = first
            while True:
                onward = alike[(near[alike] == far[link]) & (far[alike] != near[link]) & (left[alike] > 0)]
                if not len(onward):
                    break
                link = int(onward[left[onward].argmax()])
                links.append(link)
                left[link] = 0
        for link in links:
            left[(network.tail == network.head[link]) & (network.head == network.tail[link])] = 0
        found.append(links)
    return found
