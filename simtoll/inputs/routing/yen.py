"""The truly fastest routes, by Yen's algorithm: one search for each pair."""

import numpy as np
from scipy.sparse.csgraph import yen

from simtoll.inputs.routing.graph import Candidates, Graph
from simtoll.model.arrays import Ints

_TIE = 1e-12
_MOST_TIED = 8  # on a grid, equally fast paths are too many to list


def candidates(graph: Graph, starts: Ints, ends: Ints, per_pair: int) -> list[Candidates]:
    found = []
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        minutes, predecessors = yen(graph.matrix, start, end, per_pair + 1, return_predecessors=True)
        if len(minutes) > per_pair and minutes[-1] - minutes[-2] < _TIE:
            # The last place is tied, and the order of the links decides: see all who share it.
            _, predecessors = yen(graph.matrix, start, end, per_pair + _MOST_TIED, return_predecessors=True)
        found.append(predecessors.reshape(-1, graph.size))
    pair = np.arange(len(found)).repeat([len(paths) for paths in found])
    arcs_into = graph.arcs_into(np.concatenate(found))
    return [Candidates(pair, graph.walk_back(arcs_into, np.arange(len(pair)), ends[pair]))]
