"""Each period's trips and moves, from the memories that the period before it left."""

from collections.abc import Iterator

from simtoll.model.arrays import Memory
from simtoll.model.scenario import Scenario
from simtoll.simulation.demand import Draw, TripSource, draw_trips
from simtoll.simulation.shifts.moves import carrying_fractions
from simtoll.simulation.shifts.travellers import ShiftingTravellers
from simtoll.simulation.state import State


class Draws:
    def __init__(self, scenario: Scenario, trips: TripSource = draw_trips, moves_given: bool = False) -> None:
        """With `moves_given`, `trips` also says who leaves earlier or later."""
        self._scenario, self._trips = scenario, trips
        shifts = scenario.settings.shift_reach and not moves_given
        self.shifting = ShiftingTravellers(scenario, trips) if shifts else None

    def of(self, period: int, demand: Memory, shift: Memory) -> tuple[Draw, Memory]:
        """With the new memory of shifts."""
        if self.shifting:
            draw, shift = self.shifting.draw(period, demand, shift)
        else:
            draw = self._trips(self._scenario, period, demand)
        return carrying_fractions(draw, shift)

    def after(self, last: State) -> Iterator[tuple[int, Draw]]:
        """The coming periods and their draws, if nobody learns anything until then."""
        demand, shift = last.demand, last.shift
        for period in range(last.period + 1, self._scenario.periods + 1):
            draw, shift = self.of(period, demand, shift)
            demand = draw.memory
            yield period, draw
