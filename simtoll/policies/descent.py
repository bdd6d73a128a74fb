"""Good `capped` tolls on a large network: descent on a smoothed response, capacities in a Lagrangian."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from simtoll.model.arrays import Floats
from simtoll.policies.grid import Grid, Incidence, descend
from simtoll.policies.steady import Pull

BLURS = (0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01, 0.005)  # one a round, as shares of a pair's trips
FIRST_PENALTY = 3.0  # x the mean cost of a missed trip / a link's vehicles
PENALTY_GROWTH = 1.4
SHARPENINGS = 2  # passes that bend the smoothed response towards whole vehicles
NOBODY = -1e4  # the willing share of a route that nobody can take


@dataclass(frozen=True, eq=False)
class Point:
    """Where a descent stands: per link, its toll and the multiplier of its capacity."""

    tolls: Floats
    multipliers: Floats


class Descent:
    def __init__(self, grid: Grid, anchor: Floats | None) -> None:
        self._grid, problem = grid, grid.problem
        # A closed link's toll empties it at once. The blur would keep a trickle on it, at any price.
        low = np.where(problem.capacity == 0, problem.useful_high(), problem.rules.low)
        self._rules = replace(problem.rules, low=low, high=problem.useful_high(anchor))
        self._free = self._rules.movable & (grid.reach > 0)
        self._tolled = Incidence(grid, self._free)
        fixed_tolls = np.where(self._free, 0.0, self._rules.low)
        share = np.where(problem.takers(low) > 0, problem.willing(fixed_tolls) / problem.route_trips, NOBODY)
        self._share = grid.lay_out(share, NOBODY)
        self._share_slope = grid.lay_out(problem.slope / problem.route_trips, 0)
        self._net_cost = grid.lay_out(problem.net_cost, 0)
        self._trips = problem.trips.astype(float)
        self._capacity = problem.capacity[grid.tight]
        self._scale = 1 / np.sqrt(1 + problem.routes.onto_links(-problem.slope)[self._free])
        typical_cost = max(problem.all_missed_cost, float(problem.trips @ problem.routes.fastest), 1)
        typical_cost /= max(int(problem.trips.sum()), 1)
        # Against capacity alone, a link with several times too much traffic would overshoot its multiplier.
        size = np.maximum(self._capacity, problem.routes.loads(problem.flows(low))[grid.tight]).clip(1)
        self._first_penalty = FIRST_PENALTY * typical_cost / size

    def run(self, start: Point, rounds: int, iterations: int, pull: Pull | None = None) -> Point:
        """The last `rounds` rounds of the schedule. Tolls come back within bounds, but off the tick."""
        for number in range(len(BLURS) - rounds, len(BLURS)):
            start = self._round(number, start, iterations, pull)
        return start

    def _round(self, number: int, start: Point, iterations: int, pull: Pull | None) -> Point:
        """Descend under fixed multipliers, then update them."""
        tight, free, rules = self._grid.tight, self._free, self._rules
        low, high = rules.low[free], rules.high[free]
        tolls, multipliers = start.tolls[free].clip(low, high), start.multipliers[tight]
        blur, penalty = BLURS[number], self._first_penalty * PENALTY_GROWTH**number
        merit = partial(self._merit, blur=blur, multipliers=multipliers, penalty=penalty)
        end = Point(rules.nearest(pull.anchor if pull else start.tolls), np.zeros(len(tight)))
        if pull is None:
            end.tolls[free] = descend(merit, tolls, (low, high), self._scale, iterations)
        else:
            end.tolls[free] = self._descend_pulled(merit, tolls, (low, high), pull, iterations)
        loads = self._grid.on_tight.onto_links(self._respond(end.tolls[free], blur)[0])
        end.multipliers[tight] = np.maximum(0, multipliers + penalty * (loads - self._capacity))
        return end

    def _descend_pulled(
        self, merit: partial, tolls: Floats, bounds: tuple[Floats, Floats], pull: Pull, iterations: int
    ) -> Floats:
        """Work in rises and falls from the anchor: the pull is then linear, and an idle toll stays put."""
        low, high = bounds
        anchor = pull.anchor[self._free].clip(low, high)
        may_fall = np.flatnonzero(anchor > low)
        count = len(anchor)

        def moved(moves: Floats) -> Floats:
            return anchor + moves[:count] - np.bincount(may_fall, moves[count:], count)

        def pulled(moves: Floats) -> tuple[float, Floats]:
            value, gradient = merit(moved(moves))
            return value + pull.weight * moves.sum(), np.concatenate(
                (gradient, -gradient[may_fall])
            ) + pull.weight

        start = np.concatenate((tolls - anchor, (anchor - tolls)[may_fall])).clip(0)
        room = np.concatenate((high - anchor, (anchor - low)[may_fall]))
        scale = np.concatenate((self._scale, self._scale[may_fall]))
        return moved(descend(pulled, start, (np.zeros(len(room)), room), scale, iterations)).clip(low, high)

    def _respond(self, tolls: Floats, blur: float) -> tuple[Floats, Floats, Floats]:
        """Smoothed flows, and the slopes of the two steps that lead to them: takers, and their cap."""
        willing = self._share + self._share_slope * self._tolled.along(tolls)
        stairs, stair_slope = _soft_round(willing * self._trips, blur * self._trips)
        takers, taker_slope = _soft_positive(stairs / self._trips, blur)
        taker_slope *= stair_slope
        for rank in range(1, len(takers)):
            takers[rank] += takers[rank - 1]
        unserved, cap_slope = _soft_positive(1 - takers, blur)
        shares = -np.diff(unserved, axis=0, prepend=(1 + np.sqrt(1 + blur**2)) / 2)
        return shares * self._trips, taker_slope, cap_slope

    def _merit(
        self, tolls: Floats, blur: float, multipliers: Floats, penalty: Floats
    ) -> tuple[float, Floats]:
        flows, taker_slope, cap_slope = self._respond(tolls, blur)
        links = self._grid.on_tight
        prices = np.maximum(0, multipliers + penalty * (links.onto_links(flows) - self._capacity))
        value = np.vdot(self._net_cost, flows) + ((prices**2 - multipliers**2) / (2 * penalty)).sum()
        # Backwards through _respond: one more taker fills a route at the expense of the next.
        per_taker = self._net_cost + links.along(prices)
        per_taker[:-1] -= per_taker[1:]
        per_taker *= cap_slope
        for rank in range(len(per_taker) - 1, 0, -1):
            per_taker[rank - 1] += per_taker[rank]
        return value, self._tolled.onto_links(per_taker * taker_slope * self._share_slope * self._trips)


def _soft_round(values: Floats, blur: Floats) -> tuple[Floats, Floats | float]:
    """round(values) as a wave around the straight line, and its slope. It fades as the blur nears one.

    A pair with a trip or two answers a toll in steps, and on a large network most pairs are that thin.
    """
    depth = np.minimum(2 * np.exp(-2 * (np.pi * np.minimum(blur, 1)) ** 2), 1)
    slope: Floats | float = 1.0
    for _ in range(SHARPENINGS):
        angle = (2 * np.pi * (values - values.round())).astype(np.float32)  # ten times as fast in sin and cos
        values, slope = values - depth / (2 * np.pi) * np.sin(angle), slope * (1 - depth * np.cos(angle))
    return values, slope


def _soft_positive(values: Floats, blur: float) -> tuple[Floats, Floats]:
    """max(0, values) with its corner rounded off, and its slope."""
    root = np.sqrt(values * values + blur * blur)
    soft = 0.5 * (values + root)
    return soft, soft / root
