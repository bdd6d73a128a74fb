"""The little that the clock needs of a response."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from simtoll.model.arrays import Floats, Ints
from simtoll.model.demand import pair_trips
from simtoll.model.record import ChargeLog, ClassLog, FlowLog, PathLog
from simtoll.model.scenario import Scenario
from simtoll.policies.shared.situation import Plan, Situation
from simtoll.simulation.demand import Draw
from simtoll.simulation.state import State
from simtoll.simulation.timed_paths import TimedPaths


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A period before anybody drives."""

    figures: dict[str, Any]  # columns of the `periods` table
    missed: Ints  # per pair
    flows: FlowLog
    fares: Floats  # per row of `flows`: what each vehicle pays
    planned: Ints  # per link
    timed_paths: TimedPaths
    pair_columns: dict[str, Floats] = field(default_factory=dict)  # those that only some responses have
    link_columns: dict[str, Floats] = field(default_factory=dict)
    class_pair_columns: dict[str, Floats] = field(default_factory=dict)
    classes: ClassLog | None = None
    charges: ChargeLog | None = None
    found: PathLog | None = None
    losses: Floats | None = None  # where travellers learn: minutes a trip, as classes x pairs
    seconds: float = 0.0  # of solving


class Response(Protocol):
    def situation(
        self, period: int, trips: Floats, last: State | None, before_moves: Floats | None = None
    ) -> Situation:
        """The trips are classes x pairs."""

    def outcome(self, real: Situation, plan: Plan) -> Outcome: ...


class Priced(NamedTuple):
    told: Situation
    real: Situation
    plan: Plan
    outcome: Outcome
    seconds: float


def situations(
    response: Response, period: int, draw: Draw, last: State | None
) -> tuple[Situation, Situation]:
    """What the policy is told, and what really holds. With a right forecast they are one."""
    moves, waiting = draw.moves, last.waiting.sum(axis=0) if last else 0
    (trips, before_moves), (forecast, forecast_before_moves) = draw.real, draw.foreseen
    real = response.situation(period, trips + waiting, last, before_moves)
    if moves:
        real = replace(real, trips=pair_trips(trips, moves.carried), schedule_delay=moves.schedule_delay)
    if (forecast == trips).all():
        return real, real
    return response.situation(period, forecast + waiting, last, forecast_before_moves), real


def price(
    response: Response, planner: Callable[[Situation], Plan], period: int, draw: Draw, last: State | None
) -> Priced:
    """Tolls are set for the forecast, and the real trips respond."""
    told, real = situations(response, period, draw, last)
    started = time.perf_counter()
    plan = planner(told)
    seconds = time.perf_counter() - started
    outcome = response.outcome(real, plan if told is real else replace(plan, foreseen=None))
    return Priced(told=told, real=real, plan=plan, outcome=outcome, seconds=seconds + outcome.seconds)


def situation_after(last: State | None, scenario: Scenario, period: int, trips: Floats) -> Situation:
    first = Situation.first(scenario, period, pair_trips(trips))
    if last is None:
        return first
    return first.after(
        last.tolls,
        last_loads=last.loads,
        last_delays=last.delays,
        last_charge_traffic=last.charge_traffic,
        last_figures=last.figures,
        memory=last.policy,
    )
