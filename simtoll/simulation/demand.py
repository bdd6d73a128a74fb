"""A period's new trips, drawn from what the scenario expects."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simtoll.model.arrays import Floats, Ints, Memory, phases
from simtoll.model.demand import Demand
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario


class Moves(NamedTuple):
    """What leaving earlier or later does to a period. Each array is classes x pairs."""

    trips: Floats  # in the period after the moves
    forecast: Floats  # of those
    earlier: Floats  # the period's own trips that left it
    later: Floats
    schedule_delay: Floats  # the bother of those who came into it, in minutes
    settling_days: int | None = None  # in a settled city; 0 after period 1
    carried: float = 0.0  # the part of a trip that rounding has left out of earlier periods

    @classmethod
    def logged(cls, record: PeriodRecord) -> "Moves | None":
        log = record.class_pairs
        if log is None or log.shifted_earlier is None:
            return None
        assert log.shifted_later is not None and log.schedule_delay_minutes is not None
        return cls(
            trips=log.demand,
            forecast=log.forecast,
            earlier=log.shifted_earlier,
            later=log.shifted_later,
            schedule_delay=log.schedule_delay_minutes,
            settling_days=record.figures.settling_days,
        )


class Draw(NamedTuple):
    new: Floats  # classes x pairs. Each source's trips are whole, but a share of them is not
    forecast: Floats  # of the new trips
    memory: Memory
    moves: Moves | None = None

    @classmethod
    def logged(cls, scenario: Scenario, record: PeriodRecord) -> "Draw":
        """The same new trips again, before anybody moved."""
        new = record.class_trips(scenario, "new")
        error = record.class_trips(scenario, "forecast") - record.class_trips(scenario, "demand")
        return cls(new, (new + error).clip(0), {})

    @property
    def real(self) -> tuple[Floats, Floats | None]:
        """The trips in the period; and if travellers may shift, its trips before anybody moved."""
        return (self.moves.trips, self.new) if self.moves else (self.new, None)

    @property
    def foreseen(self) -> tuple[Floats, Floats | None]:
        """The forecast of both."""
        return (self.moves.forecast, self.forecast) if self.moves else (self.forecast, None)


TripSource = Callable[[Scenario, int, Memory], Draw]


def draw_trips(scenario: Scenario, period: int, last: Memory) -> Draw:
    """A period's trips. They depend on the seed and the period, and never on the policy.

    A class with trips of its own has a random stream of its own, by its name, so it changes no other's draws.
    """
    settings, seed = scenario.settings.demand, [scenario.settings.seed, period]
    random = None if settings.process == "fixed" else np.random.default_rng(seed)
    memory: Memory = {}
    level_factor = 1.0
    if random and settings.process == "correlated":
        kept = settings.correlation if last else 0.0
        level = kept * last.get("level", 0.0) + np.sqrt(1 - kept**2) * random.standard_normal()
        memory["level"] = np.array(level)
        level_factor = np.exp(settings.spread * level - settings.spread**2 / 2)  # its mean is 1

    def draw_from(source: Demand, random: np.random.Generator | None, suffix: str) -> tuple[Ints, Ints]:
        mean = scenario.expected_from(source, period)
        if settings.process == "fixed" or settings.forecast != "perfect":
            carried = last[f"carried{suffix}"] if last else _first_carry(mean)
            expected, memory[f"carried{suffix}"] = apportion(mean + carried)
        new = memory[f"new{suffix}"] = random.poisson(mean * level_factor) if random else expected
        if settings.forecast == "perfect":
            return new, new
        return new, last[f"new{suffix}"] if last and settings.forecast == "previous" else expected

    new, forecast = map(scenario.split, draw_from(scenario.demand, random, ""))
    for row, each in enumerate(scenario.classes):
        if each.has_own_trips:
            own_random = np.random.default_rng([*seed, 1, *each.name.encode()]) if random else None
            new[row], forecast[row] = draw_from(scenario.class_demand[each.name], own_random, f".{row}")
    return Draw(new, forecast, memory)


def apportion(owed: Floats) -> tuple[Ints, Floats]:
    """Whole trips by the largest remainder method, and what stays owed to each pair."""
    trips = owed.round().clip(0).astype(np.int64)
    total = max(round(owed.sum()), 0)
    while trips.sum() != total:
        short = total - int(trips.sum())
        direction = np.sign(short)
        able = np.flatnonzero(trips + direction >= 0)
        most_deserving = np.argsort(direction * (trips - owed)[able], kind="stable")
        trips[able[most_deserving[: abs(short)]]] += direction
    return trips, owed - trips


def _first_carry(mean: Floats) -> Floats:
    """Offsets that sum to zero. Without them all thin pairs would stay empty, then travel at once."""
    fractional = np.abs(mean - mean.round()) > 1e-9
    carry = np.zeros(len(mean))
    if fractional.any():
        starts = phases(int(fractional.sum()))
        carry[fractional] = starts - starts.mean()
    return carry
