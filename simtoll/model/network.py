"""The road network."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simtoll.model.arrays import Flags, Floats, Ints, Names


class BprParameters(NamedTuple):
    """Per link, of the BPR curve: minutes x (1 + alpha x (flow / capacity) ^ beta)."""

    alpha: Floats
    beta: Floats
    capacity: Floats  # vehicles a period, not rounded; 0 on a closed link


@dataclass(frozen=True, eq=False)
class Network:
    """Links and nodes, in the order of their file and in the model's units."""

    links: Names
    tail: Ints  # index into nodes
    head: Ints
    minutes: Floats  # may be infinite on a closed link
    capacity: Ints  # whole vehicles a period
    two_way: Flags  # one capacity and one toll for both directions
    closed: Flags  # closed by the file itself, and so on no route
    risk: Floats | None
    nodes: Names
    passable: Flags  # per node: routes may lead through it
    positions: Floats | None  # per node: x and y, NaN where unknown
    curves: BprParameters | None = None  # only the equilibrium needs them
    km: Floats | None = None

    def __len__(self) -> int:
        return len(self.links)

    @cached_property
    def index(self) -> dict[str, int]:
        return {link: row for row, link in enumerate(self.links)}

    @property
    def connectors(self) -> Flags:
        """The links with an end that routes may not pass."""
        return ~(self.passable[self.tail] & self.passable[self.head])

    @property
    def placed(self) -> Flags:
        """The nodes that have a position."""
        if self.positions is None:
            return np.zeros(len(self.nodes), bool)
        return np.isfinite(self.positions.sum(axis=1))

    def links_named(self, links: list[str]) -> Flags:
        named = np.zeros(len(self), bool)
        named[[self.index[link] for link in links]] = True
        return named

    def nodes_named(self, nodes: list[str]) -> Flags:
        return np.isin(self.nodes, np.array(nodes, object))


def in_degrees(positions: Floats) -> bool:
    """A guess: whether the known positions could be a region's longitude and latitude."""
    known = positions[np.isfinite(positions).all(axis=1)]
    if not len(known) or (np.abs(known) > (180, 80)).any():
        return False
    # Made-up positions are often small too, but a unit apart, which on the globe would be 100 km.
    return bool(np.ptp(known, axis=0).max() < min(10, 0.3 * np.sqrt(len(known))))


def x_scale(positions: Floats) -> float:
    """The length of a unit of x in units of y: less than 1 where they look like degrees."""
    known = positions[np.isfinite(positions).all(axis=1)]
    return float(np.cos(np.radians(known[:, 1].mean()))) if in_degrees(known) else 1.0
