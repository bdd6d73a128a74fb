"""How congested the normal day is. Gridlock points to a wrong unit, and free flow leaves nothing to gain."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from simtoll.inputs.diagnostics import counted
from simtoll.model.arrays import Floats
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun

GRIDLOCK = 5  # times the free-flow time. Sioux Falls, a very congested network, has 2.4
FREE_FLOW = 1.001


class Slowdown(NamedTuple):
    """The mean trip of one period, without tolls or events."""

    period: int
    usual_minutes: float
    free_flow_minutes: float

    @property
    def ratio(self) -> float:
        return self.usual_minutes / self.free_flow_minutes

    @property
    def is_gridlock(self) -> bool:
        return self.ratio > GRIDLOCK

    @property
    def is_free_flow(self) -> bool:
        return self.ratio < FREE_FLOW


class EmptyRoads(NamedTuple):
    """Each class's cheapest trip on empty roads, as classes x pairs.

    Usual costs include distance and the way round bans. Only what they add to `cost` is congestion.
    """

    minutes: Floats
    cost: Floats  # generalised, in minutes

    @classmethod
    def of(cls, scenario: Scenario) -> "EmptyRoads":
        minutes, cost = np.tile(scenario.routes.fastest, (2, len(scenario.classes), 1))
        if not any(each.cost_per_km or each.barred for each in scenario.classes):
            return cls(minutes, cost)
        # Late, as SciPy's graph routines are slow to import.
        from simtoll.equilibrium.assignment_model import AssignmentModel

        model, pairs = AssignmentModel(scenario), np.arange(scenario.routes.pair_count)
        curves = model.curves()
        for weights in set(model.weights):
            link_costs = weights.link_costs(curves.for_search(curves.free_flow), 0.0, scenario.network.km)
            found = model.shortest_paths(pairs).run(link_costs, np.full(len(pairs), np.inf))
            alike = np.flatnonzero([each == weights for each in model.weights])
            cost[alike] = found.least_cost
            minutes[np.ix_(alike, found.pair)] = found.uses @ curves.free_flow
        return cls(minutes, cost)

    def slowdown(self, period: int, trips: Floats, usual: Floats | None) -> Slowdown | None:
        """`trips` is classes x pairs. None where roads never slow down, or no trip takes any time."""
        if usual is None:
            return None
        travelling = (trips > 0) & ~np.isnan(usual)  # a period that all have left logs no usual cost
        if not self.minutes[travelling].any():
            return None
        shares = trips[travelling] / trips[travelling].sum()
        delay = np.broadcast_to(usual, trips.shape)[travelling] - self.cost[travelling]
        free_flow = float(shares @ self.minutes[travelling])
        return Slowdown(period, free_flow + float(shares @ delay), free_flow)


def slowdown_of_run(run: StoredRun) -> Slowdown | None:
    """In its most congested period. It reads one table, which is far quicker than whole records."""
    empty = EmptyRoads.of(run.scenario)
    delay, free_flow, trips = np.zeros((3, run.periods + 1))
    for chunk in run.chunks("class_pairs" if "class_pairs" in run.tables else "pairs"):
        if "usual_minutes" not in chunk:
            return None
        rows = (chunk["new"] > 0) & ~np.isnan(chunk["usual_minutes"])
        period, demand = chunk["period"][rows], chunk["new"][rows]
        cells = chunk["class_"][rows] if "class_" in chunk else 0, chunk["pair"][rows]
        np.add.at(trips, period, demand)
        np.add.at(delay, period, demand * (chunk["usual_minutes"][rows] - empty.cost[cells]))
        np.add.at(free_flow, period, demand * empty.minutes[cells])
    periods = np.flatnonzero(free_flow)
    if not len(periods):
        return None
    worst = periods[np.argmax(delay[periods] / free_flow[periods])]
    usual = free_flow[worst] + delay[worst]
    return Slowdown(int(worst), float(usual / trips[worst]), float(free_flow[worst] / trips[worst]))


def gridlock_warning(found: Slowdown | None) -> str | None:
    if found is None or not found.is_gridlock:
        return None
    usual, free_flow = _duration(found.usual_minutes), _duration(found.free_flow_minutes)
    return (
        f"the normal day is gridlock: without tolls, the mean trip of period {found.period:,} takes {usual}, "
        f"against {free_flow} on empty roads. Check demand.per, demand.scale, network.capacity_per and "
        "network.capacity_per_lane, and for the times network.time_unit"
    )


def warning_of_gridlock(
    scenario: Scenario, records: Iterator[PeriodRecord], warn: Callable[[str], None]
) -> Iterator[PeriodRecord]:
    """Passes records on, and warns at the first period of gridlock, while a long run can still be stopped."""
    empty = EmptyRoads.of(scenario)
    for record in records:
        warning = gridlock_warning(_slowdown_in(record, scenario, empty))
        if warning:
            warn(warning)
        yield record
        if warning:
            break
    yield from records


def _slowdown_in(record: PeriodRecord, scenario: Scenario, empty: EmptyRoads) -> Slowdown | None:
    usual = (record.class_pairs or record.pairs).usual_minutes
    if usual is None:
        return None
    return empty.slowdown(record.period, record.class_trips(scenario, "new"), usual)


def _duration(minutes: float) -> str:
    if minutes < 120:
        return counted(round(minutes, 1), "minute")
    hours = minutes / 60
    return f"{hours:,.0f} hours" if hours < 1e6 else f"{hours:.2g} hours"
