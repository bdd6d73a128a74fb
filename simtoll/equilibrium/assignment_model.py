"""What stays the same through a run: the graph, the pairs' ends and the classes of travellers."""

from functools import cached_property

import numpy as np

from simtoll.equilibrium.bpr import Bpr
from simtoll.equilibrium.segments import DemandSegments, LinkWeights, SegmentGroup
from simtoll.model.arrays import Floats, Ints
from simtoll.model.scenario import Scenario
from simtoll.model.sections import EQUILIBRIUM_OPTIMISERS
from simtoll.routing.graph import Graph
from simtoll.routing.shortest_paths import ShortestPaths

LARGE_PAIRS = 100_000
ROUGHER = 100  # the last two digits of a gap take two thirds of the time


class AssignmentModel:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.gap = scenario, scenario.settings.solver.equilibrium_gap
        network, classes = scenario.network, scenario.classes
        self._graph = Graph.of(network, list(scenario.zones.values()))
        origin, destination = scenario.pair_zones
        self._starts, self._ends = self._graph.start[origin], self._graph.end[destination]

        self.value_of_time = np.array([each.value_of_time for each in classes], float)
        self.toll_factor = np.array([each.toll_factor for each in classes], float)
        self.pce = np.array([each.pce for each in classes], float)
        self.elastic = [each.elastic for each in classes]
        toll_minutes = _merged(self.toll_factor / self.value_of_time)
        km_minutes = _merged(np.array([each.cost_per_km for each in classes]) / self.value_of_time)
        barred = [tuple(sorted({network.index[link] for link in each.barred})) for each in classes]
        self.weights = list(map(LinkWeights, toll_minutes, km_minutes, barred))

    @property
    def seeks_optimum(self) -> bool:
        """Whether the policy needs the system optimum. Else that only gives the bound."""
        return self.scenario.settings.tolls.policy in EQUILIBRIUM_OPTIMISERS

    @property
    def optimum_gap(self) -> float:
        is_rough = not self.seeks_optimum and self.scenario.routes.pair_count >= LARGE_PAIRS
        return ROUGHER * self.gap if is_rough else self.gap

    def shortest_paths(self, pairs: Ints) -> ShortestPaths:
        return ShortestPaths(self._graph, self._starts[pairs], self._ends[pairs])

    def least_costs(self, minutes: Floats, prices: Floats) -> Floats:
        """Classes x pairs, whether or not they have trips. Infinite where there is no path."""
        distinct, segments = self._of_every_pair
        costs = segments.least_costs(minutes, prices)
        return costs.reshape(len(distinct), -1)[[distinct.index(each) for each in self.weights]]

    @cached_property
    def _of_every_pair(self) -> tuple[list[LinkWeights], DemandSegments]:
        distinct, searches = sorted(set(self.weights)), self.shortest_paths(np.arange(len(self._starts)))
        groups = [SegmentGroup(each, searches) for each in distinct]
        trips = np.zeros(len(distinct) * len(searches))
        return distinct, DemandSegments.of(groups, trips, self.scenario.tariff, self.scenario.network.km)

    def curves(self, factors: Floats | float = 1.0) -> Bpr:
        """With each link's capacity times its factor."""
        network = self.scenario.network
        assert network.curves is not None
        alpha, beta, capacity = network.curves
        return Bpr.of(network.minutes, alpha, beta, capacity * factors)

    @cached_property
    def choke_minutes(self) -> Floats:
        """Per pair, how much dearer than usual a trip must be to keep everybody at home."""
        curves, all_pairs = self.curves(), np.arange(len(self._starts))
        fastest = self.shortest_paths(all_pairs).run(curves.for_search(curves.free_flow)).least_cost
        return self.scenario.settings.wtp.choke_prices(fastest) / self.scenario.mean_value_of_time


def _merged(weights: Floats) -> list[float]:
    """Weights that differ only by float error become one, so that their classes share shortest paths."""
    _, first, same = np.unique(weights.round(12), return_index=True, return_inverse=True)
    return weights[first][same].tolist()
