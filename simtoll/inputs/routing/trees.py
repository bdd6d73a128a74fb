"""Fast routes for many pairs, from shortest-path trees that serve all the pairs of an origin at once."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from simtoll.inputs.routing.graph import Candidates, Graph
from simtoll.model.arrays import Ints

TREES, SPREAD = 5, 0.5


def candidates(graph: Graph, starts: Ints, ends: Ints, per_pair: int) -> list[Candidates]:
    roots, row = np.unique(starts, return_inverse=True)
    random = np.random.default_rng(0)
    found = []
    for tree in range(1 + TREES * (per_pair > 1)):
        weights = graph.minutes * np.exp(random.normal(0, SPREAD * (tree > 0), len(graph.minutes)))
        _, predecessors = dijkstra(graph.weighted(weights), indices=roots, return_predecessors=True)
        found.append(
            Candidates(np.arange(len(row)), graph.walk_back(graph.arcs_into(predecessors), row, ends))
        )
    return found
