"""The normal day, from which every gain is measured: no tolls, no events, and everybody travelling."""

from functools import cached_property

import numpy as np

from simtoll.equilibrium.assignment_model import AssignmentModel
from simtoll.equilibrium.class_split import ClassSplit
from simtoll.equilibrium.solve import Equilibrium, solve_untolled
from simtoll.model.arrays import Floats


class NormalDay:
    def __init__(self, model: AssignmentModel, trips: Floats) -> None:
        """`trips` is classes x pairs, before anybody moved to another period."""
        self._model, self.trips = model, trips

    @cached_property
    def split(self) -> ClassSplit:
        """Without tolls, and with nobody at home, more classes choose alike."""
        weights = [each._replace(toll_minutes=0.0) for each in self._model.weights]
        return ClassSplit(self._model, self.trips, weights, [False] * len(weights))

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return solve_untolled(self.split.segments, self._model.curves(), self._model.gap)

    @property
    def is_solved(self) -> bool:
        return "equilibrium" in vars(self)

    @cached_property
    def costs(self) -> Floats:
        """Classes x pairs: the generalised cost, in minutes. NaN without trips."""
        return self.split.of_segment(self.equilibrium.least_cost, np.nan)

    @cached_property
    def costs_of_every_pair(self) -> Floats:
        """The same with or without trips, which takes a search of its own."""
        curves, no_tolls = self._model.curves(), np.zeros(len(self._model.scenario.tariff))
        return self._model.least_costs(curves.for_search(curves.minutes(self.equilibrium.loads)), no_tolls)
