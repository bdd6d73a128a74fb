"""One period's assignment: the travellers' response to tolls, and its objective, are computed only here."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from simtoll.equilibrium.assignment_model import AssignmentModel
from simtoll.equilibrium.class_split import ClassSplit
from simtoll.equilibrium.normal_day import NormalDay
from simtoll.equilibrium.segments import DemandSegments, PathFlows
from simtoll.equilibrium.solve import Equilibrium, solve
from simtoll.equilibrium.warm_start import WarmStart
from simtoll.model.arrays import Floats, sums


class PeriodAssignment:
    """Nothing is solved before it is asked for, and nothing depends on an earlier period."""

    def __init__(
        self,
        model: AssignmentModel,
        period: int,
        trips: Floats,
        usual: Floats | None = None,
        *,
        normal_day: NormalDay | None = None,
        start: WarmStart | None = None,
    ) -> None:
        """`trips` is classes x pairs. So is `usual`, which takes the place of the normal day's costs.

        `normal_day` has the trips before anybody moved; by default, these.
        """
        self.model, self.trips, self._given_usual, self._given_start = model, trips, usual, start
        self.normal_day = normal_day or NormalDay(model, trips)
        self._has_moves = not np.array_equal(self.normal_day.trips, trips)
        factors = model.scenario.capacity_factors(period)
        self._has_events = bool((factors != 1).any())
        self.curves = model.curves(factors)
        self.tariff = model.scenario.tariff
        self.no_tolls = np.zeros(len(self.tariff))

    @cached_property
    def split(self) -> ClassSplit:
        return ClassSplit(self.model, self.trips, self.model.weights, self.model.elastic)

    @cached_property
    def normal_costs(self) -> Floats:
        """Classes x pairs: the generalised cost on the normal day, in minutes. NaN without trips."""
        if self._has_moves:
            return np.where(self.trips > 0, self.normal_day.costs_of_every_pair, np.nan)
        return self.normal_day.costs

    def excess_costs(self, at: Equilibrium) -> Floats:
        """Classes x pairs, with or without trips: the cheapest generalised cost, less the normal day's."""
        costs = self.model.least_costs(self.curves.for_search(self.curves.minutes(at.loads)), at.tolls)
        usual = self.normal_day.costs_of_every_pair
        return np.subtract(costs, usual, out=np.zeros(costs.shape), where=np.isfinite(usual))

    @property
    def usual_minutes(self) -> Floats:
        """Classes x pairs."""
        return self.normal_costs if self._given_usual is None else self._given_usual

    @property
    def mean_usual_minutes(self) -> Floats:
        """Per pair, over its classes by their trips. NaN without trips."""
        trips = self.trips.sum(axis=0)
        weights = self.trips / np.where(trips > 0, trips, np.nan)
        return (np.nan_to_num(self.usual_minutes) * weights).sum(axis=0)

    @cached_property
    def segments(self) -> DemandSegments:
        segments, usual = self.split.segments, self.split.common(self.usual_minutes)
        slope = self.model.choke_minutes[self.split.pair] / segments.trips
        return replace(segments, usual_cost=usual, demand_slope=slope)

    @cached_property
    def value_of_time(self) -> Floats:
        """Per segment, the money that a minute of one passenger car unit is worth."""
        return self.split.per_unit(self.model.value_of_time)

    def respond(self, tolls: Floats, start: Equilibrium | None = None) -> Equilibrium:
        """The equilibrium under these tolls. One under similar tolls makes a quicker start."""
        is_normal_day = not (tolls.any() or self._has_events or self._has_moves)
        if is_normal_day and start is None and self._given_start is None:
            normal, usual = self.normal_day.equilibrium, self.segments.usual_cost
            return replace(normal, tolls=tolls, paths=self._warm_start, least_cost=usual)
        if start is not None and np.array_equal(start.tolls, tolls):
            return start
        paths = start.paths if start else self._warm_start
        return solve(self.segments, self.curves, tolls, paths, self.model.gap)

    def measure(self, tolls: Floats, driven: PathFlows) -> Equilibrium:
        """How near these path flows are to an equilibrium, with all other trips at home."""
        segments = self.segments
        driving = sums(driven.segment, driven.flow, len(segments))
        staying = np.flatnonzero((driving == 0) | segments.elastic)
        left = (segments.trips - driving).clip(0)
        home = PathFlows.at_home(staying, left[staying], len(self.curves.capacity))
        return solve(segments, self.curves, tolls, driven.plus(home), 0, sweeps=1)

    @cached_property
    def optimum(self) -> Equilibrium:
        """The flows that lose the fewest minutes. For one class they are the system optimum.

        Their tolls are the marginal costs, where one class pays a toll on each link; else NaN.
        """
        curves, gap = self.curves.marginal(), self.model.optimum_gap
        start, name = self._warm_start, "system optimum"
        best = solve(self.segments, curves, self.no_tolls, start, gap, name=name, step_first=True)
        if len(self.trips) > 1 or not self.model.toll_factor.any() or self.tariff.kind == "charge":
            return replace(best, tolls=np.full(len(best.tolls), np.nan))
        return replace(best, tolls=self.marginal_costs(best) * self.model.pce[0] / self.model.toll_factor[0])

    @property
    def bound(self) -> float:
        """No tolls give a lower objective. NaN with several classes, whose optimum is no convex problem."""
        if len(self.trips) > 1:
            return np.nan
        left_by_gap = self.model.value_of_time[0] / self.model.pce[0] * self.optimum.excess_cost
        return max(self.objective(self.optimum) - left_by_gap, 0.0)

    def is_proved(self, objective: float, bound: float) -> bool:
        within = self.model.scenario.settings.solver.proved_within
        return bool(objective * (1 - within) <= bound + 1e-9)

    def marginal_costs(self, at: Equilibrium) -> Floats:
        """Per link, the marginal external cost: the worth of the time that one unit costs the others."""
        return self.curves.slope(at.loads) * at.paths.weighted_loads(self.value_of_time)

    def link_vehicles(self, at: Equilibrium) -> Floats:
        if (self.model.pce == 1).all():
            return at.loads
        return at.paths.weighted_loads(self.split.per_unit(np.ones(len(self.trips))))

    def traffic(self, at: Equilibrium) -> Floats:
        """Per price of the tariff: the passages, trips or kilometres of vehicles."""
        return self._traffic(at, np.ones(len(self.trips)))

    def paying_traffic(self, at: Equilibrium) -> Floats:
        """The same with each vehicle counted by its toll factor, so that price x this is revenue."""
        return self._traffic(at, self.model.toll_factor)

    def _traffic(self, at: Equilibrium, per_class: Floats) -> Floats:
        paths = at.paths
        return self.tariff.traffic(paths.uses, paths.flow * self.split.per_unit(per_class)[paths.segment])

    def paid(self, at: Equilibrium) -> Floats:
        """Per segment, the tolls that its units meet, before any toll factor."""
        paths, tolls = at.paths, self.tariff.path_tolls(at.paths.uses, at.tolls)
        return sums(paths.segment, paths.flow * tolls, len(self.segments))

    def revenue(self, at: Equilibrium) -> float:
        return float(at.tolls @ self.paying_traffic(at))

    def driven_minutes(self, at: Equilibrium) -> Floats:
        """Per segment."""
        return self.along(at, self.curves.minutes(at.loads))

    def social_minutes(self, at: Equilibrium) -> Floats:
        """Per segment, what its time, its distance and its trips not made cost. Tolls only change hands."""
        segments, minutes = self.segments, self.driven_minutes(at) + self.forgone_minutes(at)
        if segments.km is not None and segments.km_minutes.any():
            minutes += segments.km_minutes * self.along(at, segments.km)
        return minutes

    def forgone_minutes(self, at: Equilibrium) -> Floats:
        """Per segment, the worth of the trips that are not made."""
        segments, staying = self.segments, at.paths.staying(len(self.segments))
        return staying * (segments.usual_cost + segments.demand_slope * staying / 2)

    def along(self, at: Equilibrium, per_link: Floats) -> Floats:
        """Per segment, the sum of a figure over all the links that its trips drive."""
        paths = at.paths
        return sums(paths.segment, paths.flow * (paths.uses @ per_link), len(self.segments))

    def objective(self, at: Equilibrium) -> float:
        return float(self.value_of_time @ self.social_minutes(at))

    @cached_property
    def _warm_start(self) -> PathFlows:
        start = self._given_start or WarmStart(self.normal_day.split, self.normal_day.equilibrium.paths)
        return start.paths_for(self.split, self.curves)
