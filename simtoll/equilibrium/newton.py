"""Projected Newton steps towards the user equilibrium among the known paths."""

import numpy as np

from simtoll.equilibrium.bpr import Bpr
from simtoll.equilibrium.segments import PathFlows
from simtoll.equilibrium.swaps import PathSwaps, basic_paths
from simtoll.model.arrays import Floats

ITERATIONS = 10  # of conjugate gradients in a pass. More rarely pay, as the bounds spoil an exact step
WITHIN = 0.03  # of the residual that a pass starts with
PASSES = 2
MOST_ACCURACY = 4  # each level doubles the iterations, adds a pass and allows a tenth of the damping
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 0.3, 1e-3, 1e4  # with less, the bounds cut too much of a step
OVERSHOOT = 2  # on flat curves, how many times its size a swap may come out before its bound cuts it
FLOAT_NOISE = 1e-13  # a step that leaves less than this share of a path's flow empties it
BISECTIONS = 8


class Newton:
    """With adaptive (Levenberg-Marquardt) damping."""

    def __init__(self, curves: Bpr) -> None:
        self.curves, self._damping, self._accuracy = curves, FIRST_DAMPING, 0

    def change_accuracy(self, by: int) -> None:
        self._accuracy = min(max(self._accuracy + by, 0), MOST_ACCURACY)

    def step(self, paths: PathFlows, loads: Floats, costs: Floats, demand_slope: Floats) -> Floats:
        """The paths' flows after one step."""
        flow, basic = paths.flow, basic_paths(paths, costs)
        dearer = costs - costs[basic]
        can_move = np.where(dearer < 0, flow[basic] > 0, flow > 0)
        swaps = PathSwaps(paths, basic, can_move, self.curves.slope(loads), demand_slope)
        to = swaps.to
        swap = self._direction(swaps, paths, dearer[to])
        derivative, demand_curvature = float(dearer[to] @ swap), float(demand_slope[to] @ swap**2)
        length = self._line_search(loads, swaps.loads(swap), derivative, demand_curvature)
        self._adapt_damping(length)

        after = flow - np.bincount(swaps.basic, length * swap, len(flow))
        after[to] += length * swap
        after[after < FLOAT_NOISE * flow] = 0
        return after

    def _adapt_damping(self, step_length: float) -> None:
        if step_length > 0.75:
            self._damping /= 4
        else:
            self._damping *= 2 if step_length > 0.25 else 6
        self._damping = min(max(self._damping, LEAST_DAMPING / 10**self._accuracy), MOST_DAMPING)

    def _direction(self, swaps: PathSwaps, paths: PathFlows, dearer: Floats) -> Floats:
        """An active-set method: solve, pin the swaps that would take a flow below zero, and solve again."""
        held, available = paths.flow[swaps.to], paths.flow[swaps.basic]
        segment = paths.segment[swaps.to]
        damping = self._damping * swaps.curvature + np.abs(dearer) / (OVERSHOOT * swaps.size) + 1e-30
        # A path that would still be the dearer once empty is emptied outright.
        pinned = held * (swaps.curvature + damping + swaps.demand_slope) < dearer
        swap = np.where(pinned, -held, 0.0)
        waiting = swaps.is_apart  # they sit out the first pass: they cost the most, and are seldom pinned
        for _ in range(PASSES + self._accuracy):
            free = ~(pinned | waiting)
            swap = swaps.solve(-dearer, damping, swap, free, ITERATIONS * 2**self._accuracy, WITHIN)
            emptied = swap < -held
            swap = np.maximum(swap, -held)
            overdrawn = np.bincount(segment, swap)[segment] > available
            cut = np.flatnonzero(overdrawn & (swap > 0))
            if len(cut):
                drawn = np.bincount(segment, swap.clip(0))[segment[cut]]
                returned = np.bincount(segment, (-swap).clip(0))[segment[cut]]
                swap[cut] *= (available[cut] + returned) / drawn
            if not (emptied | overdrawn | waiting).any():
                break
            pinned, waiting = pinned | emptied | overdrawn, np.zeros_like(waiting)
        return swap

    def _line_search(
        self, loads: Floats, change: Floats, derivative: float, demand_curvature: float
    ) -> float:
        """The share of a step that minimises Beckmann's objective, by bisection on its derivative."""
        if derivative >= 0:
            return 0.0
        moved = np.flatnonzero(change)
        curves, loads, change = self.curves.of_links(moved), loads[moved], change[moved]
        before = curves.delay(loads)

        def too_long(length: float) -> bool:
            on_links = float((curves.delay(loads + length * change) - before) @ change)
            return on_links + derivative + length * demand_curvature > 0

        if not too_long(1.0):
            return 1.0
        low, high = 0.25, 1.0
        while low > 1e-12 and too_long(low):  # a steep curve can call for a very short step
            low, high = low / 4, low
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (low, middle) if too_long(middle) else (middle, high)
        return low
