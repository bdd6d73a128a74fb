"""How steady a run's prices were: each on its own, by route as travellers paid, and from day to day."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simtoll.analysis.learning import Learning, measure_learning
from simtoll.model.arrays import Flags, Floats, Ints
from simtoll.model.record import FlowLog, PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.model.sections import DAY
from simtoll.model.tariff import PriceKind
from simtoll.runs.output.files import Columns
from simtoll.runs.reader import StoredRun

CHANGE = 1e-6  # a smaller difference is float noise
SLIGHT = 1e-6  # minutes of float noise in a period's start


class PriceChanges:
    """Follows a set of prices through the periods. docs/reference/stability.md defines its figures."""

    def __init__(self, size: int, traffic_key: str = "vehicles") -> None:
        self._traffic_key = traffic_key
        self._last, self._last_vehicles, self._direction = np.zeros((3, size))
        self._revenue, self._churn, self._met, self._largest = np.zeros((4, size))
        self._seen, self._changes, self._reversals = np.zeros((3, size), np.int64)
        self._at_max, self._vehicles = np.zeros(size, np.int64), np.zeros(size)

    def add_traffic(self, which: Ints | slice, vehicles: np.ndarray, revenue: Floats) -> None:
        self._vehicles[which] += vehicles
        self._revenue[which] += revenue

    def add_prices(self, which: Ints, tolls: Floats, vehicles: np.ndarray, at_max: Flags) -> None:
        """One more period for some of the prices. Each is compared with the last period that had it."""
        step = np.where(self._seen[which] > 0, tolls - self._last[which], 0.0)
        size, direction = np.abs(step), self._direction[which]
        changed = size > CHANGE
        self._churn[which] += size
        self._met[which] += size * (vehicles + self._last_vehicles[which]) / 2
        self._largest[which] = np.maximum(self._largest[which], size)
        self._changes[which] += changed
        self._reversals[which] += changed & (step * direction < 0)
        self._direction[which] = np.where(changed, step, direction)
        self._at_max[which] += at_max
        self._seen[which] += 1
        self._last[which], self._last_vehicles[which] = tolls, vehicles

    @property
    def ever_counted(self) -> Flags:
        return self._seen > 0

    @property
    def ranking(self) -> Ints:
        """By the churn that travellers met, then by what they paid, then by any churn."""
        return np.lexsort((-self._churn, -self._revenue, -self._met.round(3)))

    def each(self, which: Ints) -> Columns:
        return self._figures(lambda values: values[which], lambda values: values[which])

    def as_one(self, which: Ints) -> dict[str, Any]:
        """The figures of prices that were always equal: those of any one, with the traffic of all."""
        each = self.each(which)
        summed = (self._traffic_key, "revenue", "churn_met")
        return {name: (each[name].sum() if name in summed else each[name][0]).item() for name in each}

    def overall(self) -> dict[str, Any]:
        return {name: value.item() for name, value in self._figures(np.sum, np.max).items()}

    def _figures(self, add: Any, largest: Any) -> Columns:
        changes, comparisons = add(self._changes), add((self._seen - 1).clip(0))
        return {
            self._traffic_key: add(self._vehicles).round().astype(np.int64),
            "revenue": add(self._revenue),
            "churn": add(self._churn),
            "mean_step": add(self._churn) / np.maximum(changes, 1),
            "largest_step": largest(self._largest),
            "share_changed": changes / np.maximum(comparisons, 1),
            "reversals": add(self._reversals),
            "share_at_max": add(self._at_max) / np.maximum(add(self._seen), 1),
            "churn_met": add(self._met),
        }


@dataclass(frozen=True, eq=False)
class Stability:
    run: StoredRun
    prices: PriceChanges  # those of the tariff
    routes: PriceChanges
    paid_per_trip: float
    churn_per_trip: float
    day_to_day: float | None  # None in a run of less than two days
    learning: Learning | None

    @property
    def kind(self) -> PriceKind:
        return self.run.scenario.tariff.kind

    def overall(self) -> dict[str, Any]:
        figures = self.prices.overall()
        figures.pop("traffic", None)  # the charges' units do not add up
        figures |= {"churn_per_trip": self.churn_per_trip, "day_to_day": self.day_to_day}
        return figures | (self.learning.figures() if self.learning else {})

    def table(self, by: str, most: int | None = None) -> Columns:
        """A row for each route that was driven, or else for each price; the most churn met first."""
        if by != "route":
            order = self.prices.ranking[:most]
            return {self.kind: self.run.scenario.tariff.names[order], **self.prices.each(order)}
        order = self.routes.ranking
        order = order[self.routes.ever_counted[order]][:most]
        return {by: self.run.route_names[order], **self.routes.each(order)}

    def rows(self, by: str, most: int | None = None) -> list[dict[str, Any]]:
        table = self.table(by, most)
        columns = (values.tolist() for values in table.values())
        return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]

    @cached_property
    def tolls(self) -> Floats:
        return self.run.prices()

    @cached_property
    def distinct_tolls(self) -> list[Ints]:
        """Each charge, or the tolled links grouped where always equal; the most churn met first."""
        order = self.prices.ranking
        if self.kind == "charge":
            return list(order[:, None])
        alike: dict[bytes, list[int]] = {}
        for link in order[self.tolls.max(axis=0)[order] > 0]:
            alike.setdefault(self.tolls[:, link].tobytes(), []).append(link)
        met = self.prices.each(np.arange(self.tolls.shape[1]))["churn_met"].round(3)
        return sorted(map(np.array, alike.values()), key=lambda links: -met[links].sum())

    def as_json(self) -> dict[str, Any]:
        overall = {"periods": self.run.periods, **self.overall(), "route_tolls": self.routes.overall()}
        return overall | {f"{self.kind}s": self.rows(self.kind), "routes": self.rows("route")}


def measure_stability(run: StoredRun) -> Stability:
    run.require_periods()
    scenario, rules, tariff = run.scenario, run.scenario.rules, run.scenario.tariff
    prices = PriceChanges(len(tariff), "traffic" if scenario.charges else "vehicles")
    routes, served = PriceChanges(len(run.paths)), 0
    tollable = np.flatnonzero(scenario.chargeable)
    for record in run.records():
        flows = record.flows
        tolls, traffic, revenue = record.charges or _links_as_charges(scenario, record)
        at_max = (rules.high > 0) & (tolls >= rules.high - CHANGE)
        # A long run finds far more routes than any one period drives, so only the driven are touched.
        driven, first_row, of_row = np.unique(flows.route, return_index=True, return_inverse=True)
        uses, paid = run.paths.uses[driven], flows.toll[first_row]
        payers = np.bincount(of_row, _payers(scenario, flows), len(driven))
        vehicles = np.bincount(of_row, flows.vehicles, len(driven)).astype(np.int64)
        prices.add_traffic(slice(None), traffic, revenue)
        prices.add_prices(tollable, tolls[tollable], traffic[tollable], at_max[tollable])
        routes.add_traffic(driven, vehicles, paid * payers)
        routes.add_prices(driven, paid, vehicles, uses @ (tariff.covers @ at_max) > 0)
        served += record.figures.served
    trips, unusual = max(served, 1), surprise(run)
    day_to_day = None if unusual is None else unusual / trips
    overall = prices.overall()
    paid, met = overall["revenue"] / trips, overall["churn_met"] / trips
    return Stability(run, prices, routes, paid, met, day_to_day, measure_learning(run))


def link_revenue(run: StoredRun) -> Floats:
    """What each link raised by passage and by kilometre."""
    return sum((_links_as_charges(run.scenario, record)[2] for record in run.records()), np.zeros(1))


def _links_as_charges(scenario: Scenario, record: PeriodRecord) -> tuple[Floats, Ints, Floats]:
    """Each link's toll, traffic and revenue."""
    links, flows = record.links, record.flows
    return links.toll, links.planned, links.toll * (_payers(scenario, flows) @ record.paths.uses[flows.route])


def _payers(scenario: Scenario, flows: FlowLog) -> np.ndarray:
    """Per row, how many full tolls it pays."""
    if flows.flow is None:
        return flows.vehicles
    factors = np.array([each.toll_factor for each in scenario.classes])
    return flows.flow * factors[0 if flows.class_ is None else flows.class_]


class DailyTolls(NamedTuple):
    minutes: Floats  # each time of day, after midnight, in rising order
    median: Floats  # times of day x prices, across the days
    low: Floats
    high: Floats


def _has_two_days(run: StoredRun) -> bool:
    return run.periods * run.scenario.settings.clock.period_minutes + SLIGHT >= 2 * DAY


def by_time_of_day(run: StoredRun, prices: ArrayLike) -> DailyTolls | None:
    """For these prices of the tariff. None in a run of less than two days."""
    if not _has_two_days(run):
        return None
    minutes, periods = _times_of_day(run)
    tolls = run.prices()[:, np.asarray(prices, int)]
    spread = np.array([np.quantile(tolls[alike], (0.5, 0, 1), axis=0) for alike in periods])
    return DailyTolls(minutes, *spread.swapaxes(0, 1))


def surprise(run: StoredRun) -> float | None:
    """The sum of traffic x the toll's distance from its median at that time of day."""
    if not _has_two_days(run):
        return None
    tolls, traffic = run.prices(), run.price_traffic()
    return sum(
        float(np.vdot(traffic[alike], np.abs(tolls[alike] - np.median(tolls[alike], axis=0))))
        for alike in _times_of_day(run)[1]
    )


def _times_of_day(run: StoredRun) -> tuple[Floats, list[Ints]]:
    """When the first day's periods start, and for each the periods that start within it on any day."""
    clock = run.scenario.settings.clock
    slots = (np.arange(run.periods) * clock.period_minutes + SLIGHT) % DAY // clock.period_minutes
    periods = np.split(np.argsort(slots, kind="stable"), np.bincount(slots.astype(int)).cumsum()[:-1])
    minutes = np.array([clock.minute_of(alike[0] + 1) for alike in periods]).round(6) % DAY
    order = np.argsort(minutes)
    return minutes[order], [periods[slot] for slot in order]
