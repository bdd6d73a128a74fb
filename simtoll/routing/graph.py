"""The roads as a graph that SciPy's searches read correctly."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simtoll.model.arrays import Floats, Ints, offsets_of
from simtoll.model.network import Network

NONE = -1
Indices = NDArray[np.int32]
_LINK_MINUTES = 1e-11  # added to each link, so that of equally fast paths the one with fewer links wins
NOT_ZERO = 1e-30  # which sparse matrices would take for no arc


class Candidates(NamedTuple):
    """Paths that may become routes."""

    pair: Ints
    arcs: Indices  # a row a path, from its last arc to its first, with NONE in any gaps


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs sorted by tail and head, at most one between two vertices.

    The first vertices are the nodes. Helper vertices are added in three cases:
    - a node that may not be passed through is left from a twin, which no link enters;
    - each parallel link but one is split in two, since a matrix has one cell for them all;
    - a zone of several nodes has one start and one end, joined to each of them.
    """

    tail: Ints
    head: Ints
    link: Ints  # NONE on a helper arc
    minutes: Floats
    size: int
    start: Ints  # per zone
    end: Ints

    @classmethod
    def of(cls, roads: Network, zone_nodes: list[list[int]]) -> "Graph":
        size = len(roads.nodes)
        leaving = np.where(roads.passable, np.arange(size), size + (~roads.passable).cumsum() - 1)
        size += int((~roads.passable).sum())

        usable = ~roads.closed & (roads.tail != roads.head)
        forth, back = np.flatnonzero(usable), np.flatnonzero(usable & roads.two_way)
        tail = leaving[np.concatenate((roads.tail[forth], roads.head[back]))]
        head = np.concatenate((roads.head[forth], roads.tail[back]))
        link = np.concatenate((forth, back))

        parallel = np.delete(np.arange(len(link)), np.unique(tail * size + head, return_index=True)[1])
        helpers = list(enumerate(head[parallel].tolist(), size))
        head[parallel] = size + np.arange(len(parallel))
        size += len(parallel)

        end = np.array([nodes[0] for nodes in zone_nodes])
        start = leaving[end]
        for zone, nodes in enumerate(zone_nodes):
            if len(nodes) > 1:
                start[zone], end[zone] = size, size + 1
                helpers += [(size, leaving[node]) for node in nodes] + [(node, size + 1) for node in nodes]
                size += 2

        helper_tail, helper_head = np.array(helpers, np.int64).reshape(-1, 2).T
        tail, head = np.concatenate((tail, helper_tail)), np.concatenate((head, helper_head))
        link = np.concatenate((link, np.full(len(helpers), NONE)))
        minutes = np.where(link == NONE, NOT_ZERO, roads.minutes[link] + _LINK_MINUTES)
        order = np.lexsort((head, tail))
        return cls(tail[order], head[order], link[order], minutes[order], size, start, end)

    @cached_property
    def matrix(self) -> csr_array:
        return self.weighted(self.minutes)

    @cached_property
    def link_between(self) -> csr_array:
        """Tails x heads: each arc's link."""
        return self.weighted(self.link.astype(np.int32))

    @cached_property
    def dead_ends(self) -> Ints:
        """The arcs that are the only way into a vertex from which no other leads on, but back."""
        only = np.flatnonzero(np.bincount(self.head, minlength=self.size)[self.head] == 1)
        came_from = np.full(self.size, NONE)
        came_from[self.head[only]] = self.tail[only]
        leads_on = np.bincount(self.tail, self.head != came_from[self.tail], self.size) > 0
        return only[~leads_on[self.head[only]] & leads_on[self.tail[only]]]

    def weighted(self, weights: Floats | Indices) -> csr_array:
        rows = offsets_of(np.bincount(self.tail, minlength=self.size)).astype(np.int32)
        return csr_array((weights, self.head.astype(np.int32), rows), shape=(self.size, self.size))

    def arcs_into(self, predecessors: Indices) -> Indices:
        """For rows of predecessors as SciPy gives them, the arc by which each vertex is reached."""
        row, arc = np.nonzero(predecessors[:, self.head] == self.tail.astype(np.int32))
        arcs = np.full(predecessors.shape, NONE, np.int32)
        arcs[row, self.head[arc]] = arc
        return arcs

    def walk_back(self, arcs_into: Indices, row: Ints, vertex: Ints) -> Indices:
        """The arcs from each vertex back to the root of its row's tree, for all paths at once."""
        walking, count = np.arange(len(row)), len(row)
        columns: list[Indices] = []
        while len(walking) or not columns:
            arc = arcs_into[row, vertex]
            goes_on = arc != NONE
            walking, row, arc = walking[goes_on], row[goes_on], arc[goes_on]
            columns.append(np.full(count, NONE, np.int32))
            columns[-1][walking] = arc
            vertex = self.tail[arc]
        return np.column_stack(columns)
