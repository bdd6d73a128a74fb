"""Swaps of flow between a segment's paths: the variables of the reduced Newton system, and its Hessian."""

import numpy as np
from scipy.sparse import csr_array, vstack

from simtoll.equilibrium.segments import PathFlows
from simtoll.model.arrays import Flags, Floats, Ints


def basic_paths(paths: PathFlows, costs: Floats) -> Ints:
    """Per path, its segment's fullest route; failing that its cheapest; failing that, staying at home."""
    rank = np.where(paths.flow > 0, paths.flow, -costs)
    rank[paths.stays_home] = -np.inf
    top = np.full(paths.segment.max(initial=0) + 1, -np.inf)
    np.maximum.at(top, paths.segment, rank)
    leaders = np.flatnonzero(rank == top[paths.segment])
    basic = np.empty(len(top), np.int64)
    basic[paths.segment[leaders]] = leaders
    return basic[paths.segment]


def _differences(uses: csr_array, rows: Ints, others: Ints) -> csr_array:
    """uses[rows] - uses[others], without the links that the two share."""
    signs = np.tile([1.0, -1.0], len(rows))
    picked = np.column_stack((rows, others)).astype(np.int32).ravel()
    starts = np.arange(0, len(picked) + 1, 2, dtype=np.int32)
    return csr_array((signs, picked, starts), shape=(len(rows), uses.shape[0])) @ uses


def _crowded_curvature(links: csr_array, slope: Floats, size: Floats) -> Floats:
    """Each swap's curvature if all that share its links moved too, each by its size.

    It preconditions better than the Hessian's diagonal, which overlooks that thousands share one detour.
    """
    touched = csr_array((np.abs(links.data), links.indices, links.indptr), links.shape)
    return touched @ (slope * (touched.T @ size)) / size


class PathSwaps:
    """Each swap moves trips from a segment's basic path to one other of its paths."""

    def __init__(
        self, paths: PathFlows, basic: Ints, can_move: Flags, slope: Floats, demand_slope: Floats
    ) -> None:
        """`slope` is per link, and the other arrays are per path."""
        to = np.flatnonzero(can_move & (basic != np.arange(len(basic))))
        # Sparse products are much quicker on rows sorted by length. That also puts the swaps to home first.
        lengths = np.diff(paths.uses.indptr).clip(max=2**16 - 1).astype(np.uint16)  # which sorts by radix
        self.to = to = to[np.lexsort((lengths[basic[to]], lengths[to]))]
        self.basic, self.demand_slope, self._slope = basic[to], demand_slope[to], slope
        self.size = paths.flow[to] + paths.flow[self.basic]

        to_home = np.count_nonzero(lengths[to] == 0)
        self._links = detours = _differences(paths.uses, to[to_home:], self.basic[to_home:])
        # Few trips go home at a time, so counting them would damp the detours too much.
        self.curvature = _crowded_curvature(detours, slope, self.size[to_home:])
        if to_home:
            self._links = vstack((-paths.uses[self.basic[:to_home]], detours), "csr")
            of_all = _crowded_curvature(self._links, slope, self.size)
            self.curvature = np.concatenate((of_all[:to_home], self.curvature))
        self._by_link = self._links.T

    def loads(self, swap: Floats) -> Floats:
        """The change of each link's flow."""
        return self._by_link @ swap

    def solve(
        self, wanted: Floats, damping: Floats, start: Floats, free: Flags, iterations: int, within: float
    ) -> Floats:
        """The `free` swaps that change cost differences by `wanted`, by conjugate gradients."""
        diagonal = self.demand_slope + damping
        preconditioner = np.where(free, 1 / (self.curvature + diagonal), 0.0)

        def hessian_times(swap: Floats) -> Floats:
            return self._links @ (self._slope * self.loads(swap)) + diagonal * swap

        swap = start.copy()
        residual = wanted - hessian_times(start) if start.any() else wanted.copy()
        direction = preconditioner * residual
        error = residual @ direction
        enough = within**2 * max(error, wanted @ (preconditioner * wanted))
        for _ in range(iterations):
            if error <= enough:
                break
            product = hessian_times(direction)
            curvature = direction @ product
            if curvature <= 0:
                break
            swap += error / curvature * direction
            residual -= error / curvature * product
            scaled = preconditioner * residual
            error, last_error = residual @ scaled, error
            direction = scaled + error / last_error * direction
        return swap
