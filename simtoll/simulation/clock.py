"""The loop: once a period, on the SimPy clock, demand -> policy -> response -> traffic -> record."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import simpy

from simtoll.model.arrays import Ints
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.policies.planner import Planner
from simtoll.policies.shared.situation import Situation
from simtoll.progress import Progress
from simtoll.simulation.agents import Agents
from simtoll.simulation.batch import Batch
from simtoll.simulation.demand import Draw, TripSource, draw_trips
from simtoll.simulation.draws import Draws
from simtoll.simulation.fleet import Engine, Fleet, Passage, departures, headways
from simtoll.simulation.recording import link_log, period_record
from simtoll.simulation.responses import choose_response
from simtoll.simulation.responses.interface import Response, price, situations
from simtoll.simulation.shifts.travellers import expecting_nothing
from simtoll.simulation.state import State
from simtoll.simulation.timed_paths import FOREVER, TimedPaths, period_length
from simtoll.simulation.waiting import serve_in_turn
from simtoll.solvers.threads import one_blas_thread

AGENT_VEHICLES = 10_000  # in a whole run; above this, `auto` moves them as arrays


class Simulation:
    """Iterate over it for the records. After each, `state` is what the run would resume from."""

    def __init__(
        self,
        scenario: Scenario,
        planner: Planner,
        state: State | None = None,
        trips: TripSource = draw_trips,
        response: Response | None = None,
        *,
        moves_given: bool = False,
    ) -> None:
        """With `moves_given`, `trips` also says who leaves earlier or later."""
        self.scenario, self.state = scenario, state or State.at_start(scenario)
        self._planner, self._response = planner, response or choose_response(scenario)
        self._draws = Draws(scenario, trips, moves_given)
        self._length = period_length(scenario.settings.clock)
        self._env = simpy.Environment(self.state.period * self._length)
        self._engine = _engine_for(scenario)(self._env, self.state.traffic)

    def __iter__(self) -> Iterator[PeriodRecord]:
        with one_blas_thread():
            while not self.finished:
                yield self.step()

    @property
    def finished(self) -> bool:
        return self.state.period >= self.scenario.periods

    def step(self) -> PeriodRecord:
        """Simulate the next period. Results repeat only under `one_blas_thread`."""
        self.form_expectations()
        return cast(PeriodRecord, self._env.run(self._env.process(self._period(self.state.period + 1))))

    def form_expectations(self, progress: Progress | None = None) -> None:
        """Before period 1, if travellers may shift. A city that does not learn takes time to settle."""
        if self._draws.shifting is None or self.state.shift:
            return
        if self.scenario.settings.shift.learning:
            memory = expecting_nothing(self.scenario)
        else:
            # Late, as it loads SciPy's graph routines.
            from simtoll.simulation.shifts.settling import settled_expectations

            memory = settled_expectations(self.scenario, self._unlogged, progress)
        self.state = replace(self.state, shift=memory)

    def ahead(self) -> Situation:
        """What the planner will be told in the next period. After the last, no new trips are expected."""
        period = self.state.period + 1
        nothing = self.scenario.split(np.zeros(self.scenario.routes.pair_count))
        draw = Draw(nothing, nothing, {}) if self.finished else self.trips_in(period)
        return situations(self._response, period, draw, self.state)[0]

    def trips_in(self, period: int) -> Draw:
        """The trips and moves of a coming period, if nobody learns anything until then."""
        self.form_expectations()
        return next(draw for each, draw in self._draws.after(self.state) if each == period)

    def _unlogged(self, day: Scenario, trips: TripSource, response: Response) -> "Simulation":
        return Simulation(day, self._planner, None, trips, response, moves_given=True)

    def _period(self, period: int) -> Generator[simpy.Event, None, PeriodRecord]:
        last = self.state
        draw, shift = self._draws.of(period, last.demand, last.shift)
        priced = price(self._response, self._planner, period, draw, last)
        plan, outcome, trips = priced.plan, priced.outcome, priced.real.trips
        line = serve_in_turn(last.waiting, trips - last.waiting.sum(axis=0), trips - outcome.missed)
        if self._draws.shifting and outcome.losses is not None:
            shift = self._draws.shifting.learn(period, outcome.losses, shift)

        end, timed_paths, paths = period * self._length, outcome.timed_paths, outcome.timed_paths.paths
        leaving = departures(outcome.flows, outcome.fares, paths, period, self._length, last.departed + 1)
        passage = yield from self._drive(leaving, timed_paths, priced.real.capacity, end)
        links = link_log(priced, passage, end)
        if period == self.scenario.periods:
            passage = yield from self._empty_the_road(timed_paths, passage)

        record = period_record(draw, priced, line, links, passage)
        self.state = State(
            period=period,
            departed=last.departed + leaving.size,
            tolls=plan.tolls,
            loads=outcome.planned,
            delays=links.delay,
            charge_traffic=outcome.charges.traffic if outcome.charges else np.zeros(0),
            waiting=line.waiting,
            traffic=passage.traffic,
            demand=draw.memory,
            policy=plan.memory,
            shift=shift,
            figures=record.figures,
        )
        return record

    def _drive(
        self, leaving: Fleet, timed_paths: TimedPaths, capacity: Ints, end: int
    ) -> Generator[simpy.Event, None, Passage]:
        gaps = headways(capacity, self._length) if self.scenario.settings.traffic.queues else None
        return self._engine.drive(leaving, timed_paths, gaps, end)

    def _empty_the_road(
        self, timed_paths: TimedPaths, so_far: Passage
    ) -> Generator[simpy.Event, None, Passage]:
        """Run on, with the events over, until the last vehicle has arrived."""
        rest = yield from self._drive(Fleet.empty(), timed_paths, self.scenario.network.capacity, FOREVER)
        arrived = so_far.arrived.join(rest.arrived)
        return rest._replace(
            arrived=arrived.take(arrived.vehicle.argsort()), waited=so_far.waited + rest.waited
        )


def _engine_for(scenario: Scenario) -> Callable[..., Engine]:
    name = scenario.settings.traffic.engine
    if name == "auto":
        name = "agents" if scenario.expected_vehicles.sum() <= AGENT_VEHICLES else "batch"
    return Agents if name == "agents" else Batch
