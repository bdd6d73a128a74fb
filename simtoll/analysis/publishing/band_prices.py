"""The best prices for the periods of one band, with the travellers responding."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from simtoll.analysis.publishing.stand_ins import StandIn
from simtoll.model.arrays import Floats
from simtoll.model.rules import TollRules
from simtoll.policies.shared.rounding import rounded_by_route
from simtoll.policies.welfare.second_best import has_stalled
from simtoll.policies.welfare.ticks import tick_moves
from simtoll.policies.welfare.variables import TollVariables
from simtoll.solvers.lbfgs import EnoughError, descend

FIRST_STEP = 0.15  # of the size of the prices
PATIENCE = 3  # tries without progress that end a descent
FAILURES = 4  # single ticks tried in vain, one after another, that end the rounding


class BandDemand:
    """Stand-ins, each with the number of the band's periods that it stands for."""

    def __init__(self, periods: dict[StandIn, int]) -> None:
        self.periods, self.count = periods, sum(periods.values())

    def _total(self, figure: Callable[[StandIn], Any]) -> Any:
        """Over the band's periods."""
        return sum(count * figure(each) for each, count in self.periods.items())

    def cost(self, prices: Floats) -> float:
        return self._total(lambda each: each.cost(prices))

    def cost_and_gradient(self, prices: Floats) -> tuple[float, Floats]:
        gradient = self._total(lambda each: each.evaluator.gradient(each.respond(prices)))
        return self.cost(prices), gradient

    def best_of(self, *prices: Floats) -> Floats:
        """The first of the best."""
        return min(prices, key=self.cost)

    @cached_property
    def lowest_cost(self) -> float:
        return self._total(lambda each: each.evaluator.objective(each.evaluator.lowest))

    def gain(self, prices: Floats) -> float:
        """Over the lowest prices."""
        return self.lowest_cost - self.cost(prices)

    @cached_property
    def traffic(self) -> Floats:
        """Per price, under the lowest."""
        return self._total(lambda each: each.assignment.traffic(each.evaluator.lowest))

    @cached_property
    def busiest(self) -> StandIn:
        return max(self.periods, key=lambda each: each.assignment.trips.sum())

    @cached_property
    def promising(self) -> Floats:
        """The marginal external costs under the lowest prices; for revenue, half the choke price."""
        prices = [each.evaluator.promising_tolls(each.evaluator.lowest) for each in self.periods]
        return np.average(prices, axis=0, weights=list(self.periods.values()))

    @property
    def stake(self) -> float:
        """How much there is for prices to do."""
        return float(self.promising @ self.traffic)

    def descend_from(self, start: Floats, rules: TollRules, tries: int) -> Floats:
        """By L-BFGS-B within the rules' ranges, and off their ticks."""
        variables = TollVariables(rules)
        values = variables.values(start, self.traffic)
        best, best_so_far = variables.tolls(values), [np.inf]

        def merit(values: Floats) -> tuple[float, Floats]:
            nonlocal best
            prices = variables.tolls(values)
            cost, gradient = self.cost_and_gradient(prices)
            if cost < best_so_far[-1]:
                best = prices
            best_so_far.append(min(cost, best_so_far[-1]))
            gain = abs(self.lowest_cost - best_so_far[-1])
            if has_stalled(best_so_far, PATIENCE, gain) or len(best_so_far) > tries:
                raise EnoughError
            return cost - self.lowest_cost, variables.total(gradient)

        root = variables.root_curvature(self.traffic * self.busiest.evaluator.units_a_trip)
        above = values - variables.low
        typical = above if above.any() else variables.mean(self.promising, self.traffic) / 2
        scale = FIRST_STEP * max(float(np.linalg.norm(typical * root)), 1e-9) / root
        with suppress(EnoughError):
            descend(merit, values, (variables.low, variables.high), scale, tries)
        return best

    def rounded(self, prices: Floats, rules: TollRules) -> Floats:
        """The best of the nearest ticks, those that keep what routes cost, and the lowest prices."""
        options = [rules.low, rules.nearest(prices)]
        if rules.kind == "link":
            paths = self.busiest.respond(prices).paths
            options.append(rounded_by_route(rules, prices, paths.uses, paths.flow))
        return self.best_of(*options)

    def moved_by_ticks(self, prices: Floats, rules: TollRules, tries: int) -> Floats:
        """One price at a time, by one tick, where the gradient promises most."""
        variables = TollVariables(rules)
        failed = np.zeros(variables.count, bool)
        gradient, failures = variables.total(self.cost_and_gradient(prices)[1]), 0
        for _ in range(tries):
            values = variables.values(prices, self.traffic)
            moved, ranked = tick_moves(variables, values, gradient, self.traffic)
            chosen = ranked[~failed[ranked]][:1]
            if not len(chosen) or failures >= FAILURES:
                break
            values[chosen] = moved[chosen]
            tried = rules.nearest(variables.tolls(values))
            if self.cost(tried) < self.cost(prices):
                prices, gradient, failures = tried, variables.total(self.cost_and_gradient(tried)[1]), 0
            else:
                failed[chosen], failures = True, failures + 1
        return prices


def total_gain(bands: list[BandDemand], prices: Floats) -> float:
    """`prices` is bands x prices."""
    return sum(band.gain(each) for band, each in zip(bands, prices, strict=True))
