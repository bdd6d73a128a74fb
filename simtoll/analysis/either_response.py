"""Questions that have an answer under either response, so that a view need not ask which it has."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from simtoll.model.arrays import Flags, Floats
from simtoll.model.record import FlowLog, LinkLog, PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.model.settings import Settings
from simtoll.runs.reader import StoredRun


class Criteria(NamedTuple):
    """The measures that a response's runs are judged by."""

    aim: str  # what its optimisers are after
    in_money: bool  # if so, the aim is a gain, travellers have a surplus, and the objective is money
    headlines: tuple[str, ...]  # the most telling first
    load: str  # what a link's load is called
    delay: str  # and the time lost on it


PAPER_CRITERIA = Criteria("objective", False, ("served", "revenue", "overload"), "planned load", "wait")
EQUILIBRIUM_CRITERIA = Criteria("gain", True, ("gain", "revenue", "surplus", "served"), "load", "delay")


def criteria_of(*scenarios: Scenario) -> Criteria:
    """Those that all the scenarios have."""
    return EQUILIBRIUM_CRITERIA if all(each.settings.in_equilibrium for each in scenarios) else PAPER_CRITERIA


def has_delays(settings: Settings) -> bool:
    return settings.in_equilibrium or settings.traffic.queues


def plans_on_another_model(settings: Settings) -> bool:
    """Whether the policy plans on the paper's model, for travellers who do not follow it."""
    return settings.in_equilibrium and settings.uses_routes


def bound_follows_forecast(settings: Settings) -> bool:
    """The paper's status and bound are the planner's. Under equilibrium they are of the real demand."""
    return not settings.in_equilibrium


def effective_capacity(scenario: Scenario, period: int) -> Floats:
    """What a load is a share of. Under equilibrium it is unrounded, so that only a closed link has none."""
    if scenario.settings.in_equilibrium and scenario.network.curves is not None:
        return scenario.network.curves.capacity * scenario.capacity_factors(period)
    return scenario.capacity(period).astype(float)


def effective_capacities(run: StoredRun) -> Floats:
    """As periods x links."""
    return np.array([effective_capacity(run.scenario, period) for period in range(1, run.periods + 1)])


def link_flows(run: StoredRun) -> Floats:
    """Vehicles, as periods x links."""
    return run.by_link("flow" if run.scenario.settings.in_equilibrium else "planned").astype(float)


def route_flow(rows: Mapping[str, np.ndarray]) -> np.ndarray:
    """From columns of the `flows` table: the unrounded flow if there is one, and else the vehicles."""
    return rows.get("flow", rows["vehicles"])


def road_space(columns: Mapping[str, Any]) -> np.ndarray:
    """What fills each link's capacity, from columns of the `links` table: its flow in passenger car units.

    A run that lacks those has only cars.
    """
    return next(columns[name] for name in ("pce_flow", "flow", "planned") if columns.get(name) is not None)


def road_spaces(run: StoredRun) -> np.ndarray:
    """As periods x links."""
    return np.concatenate([road_space(chunk) for chunk in run.chunks("links")]).reshape(run.periods, -1)


def has_only_cars(scenario: Scenario) -> bool:
    """Whether every vehicle is one passenger car unit."""
    return all(each.pce == 1 for each in scenario.classes)


def load_unit(scenario: Scenario) -> str:
    return "vehicles" if has_only_cars(scenario) else "car units"


def in_car_units(run: StoredRun, column: str) -> np.ndarray:
    """A column of vehicles as periods x links, each vehicle at the mean pce of its link and period."""
    vehicles = run.by_link(column)
    if has_only_cars(run.scenario):
        return vehicles
    flow = run.by_link("flow")
    return vehicles * np.divide(run.by_link("pce_flow"), flow, out=np.ones(flow.shape), where=flow > 0)


def delay_minutes(links: LinkLog) -> float | None:
    """The part of a period's travel minutes that is congestion. None where roads never slow down."""
    return None if links.flow is None else float(links.flow @ links.delay)


def link_trouble(links: LinkLog, fullness: Floats) -> Floats:
    """For ranking links: the minutes lost on each, or else how full it is if it is overloaded or queues."""
    if links.flow is None:
        return np.where((fullness > 1) | (links.delay >= 1), 1 + fullness, 0)
    return np.where(links.delay >= 0.05, links.delay * links.flow, 0)  # a shorter delay shows as none


def routes_on_offer(flows: FlowLog, routes: int) -> Flags:
    """All the listed routes; or, where travellers may take any path, those that they took."""
    offered = np.full(routes, flows.flow is None)
    offered[flows.route] = True
    return offered


def routes_with_vehicles(record: PeriodRecord) -> Flags:
    """The routes on offer, less the paths whose flow rounds to no vehicle."""
    return (record.route_vehicles > 0) | (record.flows.flow is None)
