"""Travellers who choose: a period's equilibrium as flows, whole vehicles and figures."""

import hashlib
import logging
import time
from dataclasses import replace

import numpy as np

from simtoll.equilibrium.accounts import WelfareAccounts, losses_of
from simtoll.equilibrium.assignment_model import AssignmentModel
from simtoll.equilibrium.normal_day import NormalDay
from simtoll.equilibrium.period_assignment import PeriodAssignment
from simtoll.equilibrium.solve import Equilibrium
from simtoll.equilibrium.vehicles import whole_vehicles
from simtoll.model.arrays import Floats, Ints, sums
from simtoll.model.record import ChargeLog, ClassLog, FlowLog, PathLog
from simtoll.model.routes import Paths
from simtoll.model.scenario import Scenario
from simtoll.policies.shared.situation import Plan, Situation
from simtoll.routing.known import KnownPaths
from simtoll.simulation.responses.interface import Outcome, situation_after
from simtoll.simulation.state import State
from simtoll.simulation.timed_paths import LONGEST_MINUTES, TimedPaths

log = logging.getLogger(__name__)


class EquilibriumResponse:
    def __init__(self, scenario: Scenario, paths: Paths) -> None:
        self.scenario, self.model, self.known = scenario, AssignmentModel(scenario), KnownPaths(paths)
        self._recent: dict[bytes, PeriodAssignment] = {}  # by key, the longest unused first
        # A forecast is often the last period's trips, or its forecast.
        self._recent_count = 1 if scenario.settings.demand.forecast == "perfect" else 3

    def situation(
        self, period: int, trips: Floats, last: State | None, before_moves: Floats | None = None
    ) -> Situation:
        assignment = self.assignment(period, trips, before_moves)
        return replace(situation_after(last, self.scenario, period, trips), assignment=assignment)

    def assignment(self, period: int, trips: Floats, before_moves: Floats | None) -> PeriodAssignment:
        """A recent one with the same key serves again, with all that it has solved."""
        key = self.key(period, trips, before_moves)
        assignment = self._recent.pop(key, None) or new_assignment(self.model, period, trips, before_moves)
        self._recent[key] = assignment
        if len(self._recent) > self._recent_count:
            del self._recent[next(iter(self._recent))]
        return assignment

    def key(self, period: int, trips: Floats, before_moves: Floats | None) -> bytes:
        """A digest of all that an assignment depends on."""
        digest = hashlib.sha256(self.scenario.capacity_factors(period).tobytes())
        digest.update(trips.tobytes())
        if before_moves is not None:
            digest.update(before_moves.tobytes())
        return digest.digest()

    def schedule_delay(self, real: Situation) -> Floats:
        """In money, as classes x pairs. It is part of the objective, and so of its bound."""
        minutes = np.zeros((1, 1)) if real.schedule_delay is None else real.schedule_delay
        return minutes * self.model.value_of_time[:, np.newaxis]

    def outcome(self, real: Situation, plan: Plan) -> Outcome:
        assignment, started = real.assignment, time.perf_counter()
        assert assignment is not None
        chosen = assignment.respond(plan.tolls, plan.foreseen)
        bound = assignment.bound + self.schedule_delay(real).sum() if plan.wants_bound else np.nan
        seconds = time.perf_counter() - started
        normal_gap = assignment.normal_day.equilibrium.gap
        if normal_gap > max(self.model.gap, chosen.gap):
            chosen = replace(chosen, gap=normal_gap)  # every gain is measured from the normal day
        outcome = self.outcome_of(real, assignment, chosen, bound)
        self._warn(real.period, chosen.gap, outcome.link_columns["delay"])
        learns = real.schedule_delay is not None and self.scenario.settings.shift.learning
        return replace(outcome, seconds=seconds, losses=losses_of(assignment, chosen) if learns else None)

    def outcome_of(
        self, real: Situation, assignment: PeriodAssignment, chosen: Equilibrium, bound: float
    ) -> Outcome:
        scenario, known_before = self.scenario, len(self.known.paths)
        route, class_, flow = self._rows(assignment, chosen)
        driven = self.known.paths.take(route)
        vehicles = _vehicles(real, assignment, driven.pair, class_, flow)
        missed = real.trips - np.bincount(driven.pair, vehicles, len(real.trips)).astype(np.int64)
        planned, link_flow = driven.loads(vehicles), assignment.link_vehicles(chosen)

        accounts, schedule_delay = WelfareAccounts.of(assignment, chosen), self.schedule_delay(real)
        accounts = accounts._replace(surplus=accounts.surplus - schedule_delay)
        objective = assignment.objective(chosen) + float(schedule_delay.sum())
        revenue, surplus, risk = accounts.revenue.sum(), accounts.surplus.sum(), scenario.network.risk
        figures = {
            "demand": int(real.trips.sum()),
            "served": int(vehicles.sum()),
            "missed": int(missed.sum()),
            "travel_minutes": float(accounts.travel_minutes.sum()),
            "revenue": float(revenue),
            "objective": objective,
            "overload": int((planned - real.capacity).clip(0).sum()),
            "bound": float(np.minimum(bound, objective)),
            "status": "optimal" if assignment.is_proved(objective, bound) else "feasible",
            "exposure": 0.0 if risk is None else float(risk @ link_flow),
            "gain": float(surplus + revenue),
            "surplus": float(surplus),
            "gap": chosen.gap,
            "schedule_delay": None if real.schedule_delay is None else float(schedule_delay.sum()),
            "vehicle_km": None if accounts.vehicle_km is None else float(accounts.vehicle_km.sum()),
        }
        tolls = scenario.tariff.path_tolls(driven.uses, chosen.tolls)
        delay = assignment.curves.delay(chosen.loads)
        minutes = scenario.network.minutes + delay
        named_class = class_ if scenario.settings.classes else None
        return Outcome(
            figures=figures,
            missed=missed,
            flows=FlowLog(route=route, toll=tolls, vehicles=vehicles, flow=flow, class_=named_class),
            fares=tolls * self.model.toll_factor[class_],
            planned=planned,
            timed_paths=TimedPaths(self.known.paths, minutes, scenario.settings.clock),
            pair_columns={
                "usual_minutes": assignment.mean_usual_minutes,
                "surplus": accounts.surplus.sum(axis=0),
            },
            class_pair_columns={"usual_minutes": assignment.usual_minutes, "surplus": accounts.surplus},
            link_columns={"delay": delay, "flow": link_flow, "minutes": minutes, "pce_flow": chosen.loads},
            classes=_class_log(assignment.trips, accounts, class_, vehicles),
            charges=_charge_log(assignment, chosen) if scenario.charges else None,
            found=self._found_since(known_before),
        )

    def _rows(self, assignment: PeriodAssignment, chosen: Equilibrium) -> tuple[Ints, Ints, Floats]:
        """Route, class and flow wherever there is flow, in that order."""
        split, classes = assignment.split, len(assignment.trips)
        used = chosen.paths.take((chosen.paths.flow > 0) & ~chosen.paths.stays_home)
        pair = split.pair[used.segment]
        route = self.known.numbers(pair, used.uses)
        class_, path = np.nonzero(split.segment[:, pair] == used.segment)
        flow = used.flow[path] * split.vehicles_per_unit[class_, pair[path]]
        keys, row = np.unique(route[path] * classes + class_, return_inverse=True)
        return keys // classes, keys % classes, sums(row, flow)

    def _found_since(self, count: int) -> PathLog:
        paths = self.known.paths
        lengths = np.diff(paths.offsets[count:])
        return PathLog(
            route=np.arange(count, len(paths)).repeat(lengths),
            pair=paths.pair[count:].repeat(lengths),
            link=paths.steps[paths.offsets[count] :].astype(np.int64),
        )

    def _warn(self, period: int, gap: float, delay: Floats) -> None:
        if gap > self.model.gap:
            cause = f"ended at a gap of {gap:.2g}, above solver.equilibrium_gap ({self.model.gap:g})"
            log.warning("period %d: the equilibrium %s", period, cause)
        if delay.max() > LONGEST_MINUTES:
            link, longest = self.scenario.network.links[delay.argmax()], delay.max()
            cause = f"takes {longest:.3g} minutes; vehicles get {LONGEST_MINUTES:g}. Is its capacity right?"
            log.warning("period %d: link %s %s", period, link, cause)


def new_assignment(
    model: AssignmentModel, period: int, trips: Floats, before_moves: Floats | None
) -> PeriodAssignment:
    normal_day = None if before_moves is None else NormalDay(model, before_moves)
    return PeriodAssignment(model, period, trips, normal_day=normal_day)


def _vehicles(real: Situation, assignment: PeriodAssignment, pair: Ints, class_: Ints, flow: Floats) -> Ints:
    """Whole vehicles for each row of flow."""
    if real.schedule_delay is not None:
        # Moves leave fractions of trips, and a pair drives only its whole ones.
        flow = flow * real.trips[pair] / assignment.trips.sum(axis=0)[pair]
    by_pair, vehicles = np.lexsort((class_, pair)), np.empty(len(flow), np.int64)
    vehicles[by_pair] = whole_vehicles(pair[by_pair], flow[by_pair], real.period)
    return vehicles


def _class_log(trips: Floats, accounts: WelfareAccounts, class_: Ints, vehicles: Ints) -> ClassLog:
    return ClassLog(
        demand=trips.sum(axis=1),
        served=np.bincount(class_, vehicles, len(trips)).astype(np.int64),
        travel_minutes=accounts.travel_minutes.sum(axis=1),
        revenue=accounts.revenue.sum(axis=1),
        surplus=accounts.surplus.sum(axis=1),
        vehicle_km=None if accounts.vehicle_km is None else accounts.vehicle_km.sum(axis=1),
    )


def _charge_log(assignment: PeriodAssignment, chosen: Equilibrium) -> ChargeLog:
    revenue = chosen.tolls * assignment.paying_traffic(chosen)
    return ChargeLog(price=chosen.tolls, traffic=assignment.traffic(chosen), revenue=revenue)
