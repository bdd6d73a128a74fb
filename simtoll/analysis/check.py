"""The figures that show, before any solving, whether a scenario was read as its author meant."""

from dataclasses import dataclass

import numpy as np

from simtoll.analysis.congestion import EmptyRoads, Slowdown, gridlock_warning
from simtoll.analysis.either_response import effective_capacity
from simtoll.inputs.formats.lengths import link_speeds
from simtoll.model.arrays import Floats
from simtoll.model.demand import pair_trips
from simtoll.model.network import Network
from simtoll.model.scenario import Scenario
from simtoll.model.tariff import Charge
from simtoll.policies.shared.situation import Situation
from simtoll.simulation.responses import choose_response
from simtoll.solvers.threads import one_blas_thread


@dataclass(frozen=True)
class OverloadedLink:
    link: str
    tail: str
    head: str
    vehicles: int  # in passenger car units
    capacity: float  # what the load is a share of
    load: float | None  # as a share of capacity; None if the link is closed


@dataclass(frozen=True)
class ChargeCover:
    name: str
    per: str
    nodes: int | None  # within its cordon or area, if it has one
    links: int
    km: float | None  # None without lengths
    traffic: float  # passages, trips or vehicle-km in the busiest period, with no tolls


@dataclass(frozen=True)
class LinkSpeeds:
    """In km/h at free flow."""

    lowest: float
    median: float
    highest: float


@dataclass(frozen=True)
class Checkup:
    """The fields are the keys of `check --json`. Trips are as in the files, and vehicles are scaled."""

    name: str
    nodes: int
    links: int
    km: float | None  # of all links; None without lengths
    speeds: LinkSpeeds | None
    pairs: int
    routes: int | None  # None if they bind neither the travellers nor the policy
    periods: int
    trips: float
    class_trips: dict[str, float]  # empty without [[classes]]
    intrazonal: float
    free_flow_minutes: float
    median_minutes: float  # of a trip, on its fastest route
    longest_minutes: float
    vehicles: float  # expected over the whole run
    busiest_period: int
    busiest_vehicles: float
    highest_load: float  # vehicles over capacity in the busiest period, with no tolls
    overloads: list[OverloadedLink]  # in that period, worst first
    gridlock: bool  # whether that period's normal day is
    notes: tuple[str, ...]
    charges: list[ChargeCover]


def check_up(scenario: Scenario, intrazonal: float) -> Checkup:
    network, routes = scenario.network, scenario.routes
    trips = np.sum([source.trips.sum(axis=0) for source in scenario.sources], axis=0)
    class_trips = {each.name: float(scenario.given_trips(each).sum()) for each in scenario.classes}
    vehicles = scenario.expected_vehicles
    busiest = busiest_periods(scenario)[0]

    expected = scenario.expected_trips(busiest)
    shares = np.divide(expected, expected.sum(axis=0), out=np.zeros(expected.shape), where=expected > 0)
    situation = choose_response(scenario).situation(busiest, shares * pair_trips(expected), None)
    flows, traffic = _untolled(situation)
    room = effective_capacity(scenario, busiest)
    loads, capacity = flows.round(), situation.capacity
    share = flows / np.where(room, room, 1)
    over = np.flatnonzero((loads > capacity) & (flows > room))
    tails, heads = network.nodes[network.tail], network.nodes[network.head]
    gridlock = gridlock_warning(_slowdown(situation, scenario))
    return Checkup(
        name=scenario.name,
        nodes=len(network.nodes),
        links=len(network),
        km=None if network.km is None else float(network.km.sum()),
        speeds=_speeds(network),
        pairs=routes.pair_count,
        routes=len(routes) if scenario.settings.uses_routes else None,
        periods=scenario.periods,
        trips=float(trips.sum()),
        class_trips=class_trips if scenario.settings.classes else {},
        intrazonal=intrazonal,
        free_flow_minutes=float(trips @ routes.fastest),
        median_minutes=_median(routes.fastest, trips),
        longest_minutes=float(routes.fastest[trips > 0].max(initial=0)),
        vehicles=float(vehicles.sum()),
        busiest_period=busiest,
        busiest_vehicles=float(vehicles.max()),
        highest_load=float(share.max()),
        overloads=[
            OverloadedLink(
                network.links[at],
                tails[at],
                heads[at],
                int(loads[at]),
                float(room[at]),
                float(share[at]) if room[at] else None,
            )
            for at in over[np.argsort(-share[over], kind="stable")]
        ],
        gridlock=gridlock is not None,
        notes=(*scenario.notes, gridlock) if gridlock else scenario.notes,
        charges=[_cover(charge, network, traffic[at]) for at, charge in enumerate(scenario.charges)],
    )


def busiest_periods(scenario: Scenario) -> list[int]:
    """The same hour of another day can differ by rounding, and counts as a tie."""
    vehicles = scenario.expected_vehicles
    return [int(at) + 1 for at in np.flatnonzero(vehicles >= vehicles.max() * (1 - 1e-9))]


def _speeds(network: Network) -> LinkSpeeds | None:
    speeds = link_speeds(network)
    return LinkSpeeds(*np.quantile(speeds, (0, 0.5, 1)).tolist()) if len(speeds) else None


def _untolled(situation: Situation) -> tuple[Floats, Floats]:
    """Each link's flow in passenger car units, and the traffic of each of the tariff's prices."""
    assignment, no_tolls = situation.assignment, np.zeros(len(situation.last_tolls))
    with one_blas_thread():
        if assignment is None:
            flows = situation.loads_under(no_tolls).astype(float)
            return flows, flows
        untolled = assignment.respond(no_tolls)
        return untolled.loads, assignment.traffic(untolled)


def _cover(charge: Charge, network: Network, traffic: float) -> ChargeCover:
    return ChargeCover(
        name=charge.settings.name,
        per=charge.settings.per,
        nodes=None if charge.nodes is None else int(charge.nodes.sum()),
        links=int(charge.links.sum()),
        km=None if network.km is None else float(np.nansum(network.km[charge.links])),
        traffic=float(traffic),
    )


def _slowdown(situation: Situation, scenario: Scenario) -> Slowdown | None:
    """Costs nothing once the untolled flows are known, which start from the normal day."""
    assignment = situation.assignment
    if assignment is None:
        return None
    return EmptyRoads.of(scenario).slowdown(situation.period, assignment.trips, assignment.usual_minutes)


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf")) if weights.any() else 0.0
