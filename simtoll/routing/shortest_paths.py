"""The cheapest path of many pairs at once, under link costs that change from call to call."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from simtoll.model.arrays import Flags, Floats, Ints, offsets_of
from simtoll.routing.graph import NONE, Graph, Indices

_BATCH_CELLS = 4_000_000  # trees x vertices held at once


class FoundPaths(NamedTuple):
    least_cost: Floats  # per pair; infinite where there is no path
    pair: Ints  # per path
    uses: csr_array  # paths x links, each row's links in driving order


class ShortestPaths:
    """One shortest-path tree serves all the pairs of an origin."""

    def __init__(self, graph: Graph, starts: Ints, ends: Ints) -> None:
        self._graph, self._ends = graph, ends
        self._roots, self._tree = np.unique(starts, return_inverse=True)
        self._batch = max(_BATCH_CELLS // graph.size, 1)

    def __len__(self) -> int:
        return len(self._ends)

    def run(self, costs: Floats, below: Floats | float = -np.inf) -> FoundPaths:
        """Each pair's least cost, and its path if that cost is `below` its limit."""
        graph, limits = self._graph, np.broadcast_to(below, len(self))
        weights = np.append(costs, 0.0)[graph.link]  # a stored zero is an arc
        least, pairs, paths = np.empty(len(self)), [np.zeros(0, np.int64)], [csr_array((0, len(costs)))]
        for first in range(0, len(self._roots), self._batch):
            roots = self._roots[first : first + self._batch]
            reached, before = self._trees(weights, roots)
            served = np.flatnonzero((self._tree >= first) & (self._tree < first + len(roots)))
            least[served] = reached[self._tree[served] - first, self._ends[served]]
            wanted = served[least[served] < limits[served]]
            if len(wanted):
                pairs.append(wanted)
                paths.append(
                    self._walk_back(before, self._tree[wanted] - first, self._ends[wanted], len(costs))
                )
        return FoundPaths(
            least, np.concatenate(pairs), paths[-1] if len(paths) <= 2 else vstack(paths, "csr")
        )

    def run_with_fees(self, costs: Floats, below: Floats, fees: Floats, covered: Flags) -> FoundPaths:
        """The same, where a path pays a fee once if it drives any link of that fee's column in `covered`.

        The best path pays some set of the fees. So for each set, search with the other fees' links closed.
        """
        charged = np.flatnonzero(fees)
        if not len(charged):
            return self.run(costs, below)
        least, winner, found = np.full(len(self), np.inf), np.zeros(len(self), np.int64), []
        for number, is_paid in enumerate(product((False, True), repeat=len(charged))):
            paid, avoided = charged[np.array(is_paid)], charged[~np.array(is_paid)]
            fee, open_costs = fees[paid].sum(), np.where(covered[:, avoided].any(axis=1), np.inf, costs)
            found.append(self.run(open_costs, np.minimum(below, least) - fee))
            least = np.minimum(least, found[-1].least_cost + fee)
            winner[found[-1].pair] = number
        pair = np.concatenate([each.pair for each in found])
        search = np.repeat(np.arange(len(found)), [len(each.pair) for each in found])
        best = np.flatnonzero(search == winner[pair])
        return FoundPaths(least, pair[best], vstack([each.uses for each in found], "csr")[best])

    def _trees(self, weights: Floats, roots: Ints) -> tuple[Floats, Indices]:
        """Zones are often dead ends, and two fifths of the vertices: they are filled in afterwards."""
        graph, last = self._graph, self._graph.dead_ends
        searched = weights.copy()
        searched[last] = np.inf
        reached, before = dijkstra(graph.weighted(searched), indices=roots, return_predecessors=True)
        tails, ends = graph.tail[last], graph.head[last]
        reached[:, ends], before[:, ends] = reached[:, tails] + weights[last], tails
        reached[np.arange(len(roots)), roots], before[np.arange(len(roots)), roots] = 0, NONE
        return reached, before

    def _walk_back(self, before: Indices, tree: Ints, vertex: Ints, links: int) -> csr_array:
        graph, count = self._graph, len(tree)
        walking, cells, row = np.arange(count), before.ravel(), tree * graph.size
        paths, tails, heads = [], [], []
        while len(walking):
            tail = cells[row + vertex]
            goes_on = tail >= 0
            if not goes_on.all():
                walking, row, vertex, tail = walking[goes_on], row[goes_on], vertex[goes_on], tail[goes_on]
            paths.append(walking)
            tails.append(tail)
            heads.append(vertex)
            vertex = tail
        path, depth = np.concatenate(paths), np.arange(len(paths)).repeat([len(each) for each in paths])
        offsets, steps = offsets_of(np.bincount(path, minlength=count)), np.empty(len(path), np.int32)
        steps[offsets[1:][path] - 1 - depth] = graph.link_between[
            np.concatenate(tails), np.concatenate(heads)
        ]
        real = steps != NONE
        offsets, steps = offsets_of(real)[offsets].astype(np.int32), steps[real]
        return csr_array((np.ones(len(steps)), steps, offsets), shape=(count, links))
