"""Swaps of flow between a segment's paths: the variables of the reduced Newton system, and its Hessian."""

import numpy as np
from scipy.sparse import csr_array

from simtoll.equilibrium.segments import PathFlows
from simtoll.model.arrays import Flags, Floats, Ints

MANY_SWAPS = 2_000  # with fewer, the calls cost more than the arithmetic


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


class PathSwaps:
    """Each swap moves trips from a segment's basic path to one other of its paths.

    A swap to home leaves a whole path, and a detour only a few links. So where the swaps to home are many,
    they come first and are kept apart, and the detours can be solved without them.
    """

    def __init__(
        self, paths: PathFlows, basic: Ints, can_move: Flags, slope: Floats, demand_slope: Floats
    ) -> None:
        """`slope` is per link, and the other arrays are per path."""
        to = np.flatnonzero(can_move & (basic != np.arange(len(basic))))
        self._apart = apart = 0
        if len(to) >= MANY_SWAPS:
            # Sparse products are much quicker on rows sorted by length. 16 bits sort by radix.
            lengths = np.diff(paths.uses.indptr).clip(max=2**16 - 1).astype(np.uint16)
            to = to[np.lexsort((lengths[basic[to]], lengths[to]))]
            self._apart = apart = int((lengths[to] == 0).sum())
            self._given_up = paths.uses[basic[to[:apart]]]
        self.to, self.basic, self.demand_slope, self._slope = to, basic[to], demand_slope[to], slope
        self.size, self.is_apart = paths.flow[to] + paths.flow[self.basic], np.arange(len(to)) < apart
        self._detours = _differences(paths.uses, to[apart:], self.basic[apart:])
        self._detours_by_link = self._detours.T
        self.curvature = self._crowded_curvature()

    def _crowded_curvature(self) -> Floats:
        """Each swap's curvature if all that share its links moved too, each by its size.

        It preconditions better than the Hessian's diagonal, which overlooks that thousands share one detour.
        """
        detours, apart = self._detours, self._apart
        touched = csr_array((np.abs(detours.data), detours.indices, detours.indptr), detours.shape)
        slower = self._slope * (touched.T @ self.size[apart:])
        dearer = touched @ slower  # few trips go home at a time, so those apart do not count here
        if apart:
            slower += self._slope * (self.size[:apart] @ self._given_up)
            dearer = np.concatenate((self._given_up @ slower, dearer))
        return dearer / self.size

    def loads(self, swap: Floats, with_apart: bool = True) -> Floats:
        """The change of each link's flow."""
        loads = self._detours_by_link @ swap[self._apart :]
        return loads - swap[: self._apart] @ self._given_up if self._apart and with_apart else loads

    def solve(
        self, wanted: Floats, damping: Floats, start: Floats, free: Flags, iterations: int, within: float
    ) -> Floats:
        """The `free` swaps that change cost differences by `wanted`, by conjugate gradients."""
        diagonal, apart = self.demand_slope + damping, self._apart
        preconditioner = np.where(free, 1 / (self.curvature + diagonal), 0.0)

        def hessian_times(swap: Floats, with_apart: bool) -> Floats:
            product, slower = diagonal * swap, self._slope * self.loads(swap, with_apart)
            product[apart:] += self._detours @ slower
            if with_apart:
                product[:apart] -= self._given_up @ slower
            return product

        swap, any_apart_is_free = start.copy(), bool(free[:apart].any())
        residual = wanted - hessian_times(start, apart > 0) if start.any() else wanted.copy()
        direction = preconditioner * residual
        error = residual @ direction
        enough = within**2 * max(error, wanted @ (preconditioner * wanted))
        for _ in range(iterations):
            if error <= enough:
                break
            product = hessian_times(direction, any_apart_is_free)
            curvature = direction @ product
            if curvature <= 0:
                break
            swap += error / curvature * direction
            residual -= error / curvature * product
            scaled = preconditioner * residual
            error, last_error = residual @ scaled, error
            direction = scaled + error / last_error * direction
        return swap
