"""What only the settings and the files together can show: first problems, then doubts."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from simtoll.errors import for_caller
from simtoll.inputs import limits
from simtoll.inputs.diagnostics import InputErrors, counted, listed, quoted
from simtoll.inputs.formats.lengths import link_speeds
from simtoll.inputs.formats.raw_network import RawNetwork
from simtoll.inputs.steps.class_trips import classes_with_trips
from simtoll.inputs.steps.zones import Sources
from simtoll.inputs.tables.ids import UNKNOWN, Ids
from simtoll.model.areas import cordon_links
from simtoll.model.demand import demand_factors
from simtoll.model.network import Network
from simtoll.model.scenario import Scenario
from simtoll.model.sections import DAY, Section
from simtoll.model.settings import Settings

AnySection = TypeVar("AnySection", bound=Section)
_PLAUSIBLE_TRIP_MINUTES = (1, 240)
_PLAUSIBLE_SPEED = (8, 135)  # km/h, of the median link
_MOST_AN_HOUR_IN_A_LANE = 2600  # a motorway's lane carries up to about 2,400


def with_known_ids(settings: Settings, network: Network, errors: InputErrors) -> Settings:
    """The settings, with every link and node that they name spelt as the network spells it."""
    tolls = settings.tolls
    has_bans = any(each.barred for each in settings.classes)
    if not (settings.events or settings.charges or tolls.tollable or tolls.cordon or has_bans):
        return settings
    ids = {"link": Ids(network.links), "node": Ids(network.nodes)}

    def known(kind: str, name: str, key: str) -> str:
        number = ids[kind].number(name.strip())
        if number != UNKNOWN:
            return ids[kind].names[number]
        errors.add(f"{key}: {kind} {quoted(name)} is not in the network{ids[kind].hint(name)}")
        return name

    def with_lists(section: AnySection, name: str, **kinds: str) -> AnySection:
        lists = {
            key: [known(kind, each, f"{name}.{key}") for each in getattr(section, key)]
            for key, kind in kinds.items()
            if isinstance(getattr(section, key), list)
        }
        return section.model_copy(update=lists)

    tolls = with_lists(tolls, "tolls", tollable="link", cordon="node")
    events = [
        event.model_copy(update={"link": known("link", event.link, f"events[{number}].link")})
        for number, event in enumerate(settings.events, 1)
    ]
    classes = [
        with_lists(each, f"classes[{number}]", barred="link")
        for number, each in enumerate(settings.classes, 1)
    ]
    charges = [
        with_lists(each, f"charges[{number}]", links="link", cordon="node", area="node")
        for number, each in enumerate(settings.charges, 1)
    ]
    return settings.model_copy(
        update={"tolls": tolls, "events": events, "classes": classes, "charges": charges}
    )


def check_demand_size(settings: Settings, sources: Sources, errors: InputErrors) -> None:
    periods = settings.clock.periods or 1
    vehicles = np.zeros(periods)
    for trips in sources.values():
        if trips.periods is not None and periods > trips.periods:
            held = counted(trips.periods, "period")
            errors.add(f"clock.periods is {periods}, but {trips.source} has only {held}")
            continue
        between_zones = np.where(trips.origin != trips.destination, trips.count, 0)
        totals = np.bincount(trips.period - 1, between_zones, trips.periods or 1)
        with np.errstate(all="ignore"):
            factors = demand_factors(settings, periods, trips.periods is not None)
            vehicles += np.nan_to_num(totals[:periods] * factors, nan=np.inf, posinf=np.inf)
    with np.errstate(all="ignore"), errors.gathering():
        source = f"{errors.source}: {' and '.join(sources)} x demand.scale"
        limits.refuse_above(limits.PERIOD_VEHICLES, vehicles.max(), "vehicles in a period", source)
        limits.refuse_above(
            limits.RUN_VEHICLES, vehicles.sum(), "vehicles in all", f"{source} x clock.periods"
        )


def check_risk(settings: Settings, network: Network, errors: InputErrors) -> None:
    if settings.tolls.risk_weight and settings.uses_routes and network.risk is None:
        errors.add(f"tolls.risk_weight is above 0, but {settings.network.path} has no risk column")


def keys_that_need_lengths(settings: Settings) -> list[str]:
    keys = ["wtp.cost_per_km"] if settings.wtp.cost_per_km else []
    keys += [f"classes[{at}].cost_per_km" for at, each in enumerate(settings.classes, 1) if each.cost_per_km]
    keys += [f'charges[{at}].per = "km"' for at, each in enumerate(settings.charges, 1) if each.per == "km"]
    return keys


def check_lengths(settings: Settings, roads: RawNetwork, errors: InputErrors) -> None:
    keys = keys_that_need_lengths(settings)
    if keys and roads.lengths.km is None:
        errors.add(f"{listed(keys)}: the links' lengths are needed, but {roads.lengths.lack}")


def check_cordon(scenario: Scenario, errors: InputErrors) -> None:
    network, cordon = scenario.network, scenario.settings.tolls.cordon
    if cordon and not (cordon_links(network, network.nodes_named(cordon), "in") & ~network.closed).any():
        errors.add(f"tolls.cordon: no open link enters the area of {listed(cordon)}, so none could be tolled")


def check_routes(scenario: Scenario, errors: InputErrors) -> None:
    settings, routes = scenario.settings, scenario.routes
    with errors.gathering():
        what = "minutes along all routes (is the unit of time or length right?)"
        limits.refuse_above(limits.ALL_ROUTES_MINUTES, routes.minutes.sum(), what, settings.network.path)
    shut = _shut_links(scenario) if settings.traffic.queues else []
    if shut:
        cause = f"link {listed(shut)} could never admit a vehicle: the capacity rounds to 0 a period"
        errors.add(f"traffic.queues: {cause}; raise it, or clock.period_minutes")
    if settings.wtp.intercept is None:
        free = scenario.choke_prices[routes.first] < 1e-9
        if free.any():
            pairs = listed(routes.origins[free] + " -> " + routes.destinations[free])
            errors.add(
                f"wtp.choke must be above 0, since the choke price is 0 where a trip takes no time: {pairs}"
            )


def check_shift(scenario: Scenario, errors: InputErrors) -> None:
    if not scenario.settings.shift.window:
        return
    times, minutes = scenario.times_of_day, scenario.settings.clock.period_minutes
    if scenario.periods > times and abs(times * minutes - DAY) > 1e-6:
        cause = f"expectations go by time of day, so clock.period_minutes ({minutes:g}) must divide a day"
        errors.add(f"shift.window: {cause}")
    with errors.gathering():
        size = times * len(scenario.classes) * scenario.routes.pair_count
        what = "expectations (pairs x classes x periods of a day; try longer periods or fewer classes)"
        limits.refuse_above(limits.EXPECTATIONS, size, what, f"{errors.source}: shift.window")


def doubts(scenario: Scenario) -> Iterator[str]:
    """What is allowed, but is probably not what the user meant."""
    settings = scenario.settings
    shut = _shut_links(scenario) if settings.uses_routes else []
    if shut:
        yield f"{counted(len(shut), 'link')} in use whose capacity rounds to 0 a period: {listed(shut)}"
    for key, each in classes_with_trips(settings).items():
        if not scenario.class_demand[each.name].trips.nnz:
            yield f"{key}: has no trips between different zones"
    trips = scenario.demand.trips.sum(axis=0)
    if not trips.any():
        yield f"{settings.demand.path}: has no trips between different zones"
    else:
        mean = trips @ scenario.routes.fastest / trips.sum()
        if not _PLAUSIBLE_TRIP_MINUTES[0] <= mean <= _PLAUSIBLE_TRIP_MINUTES[1]:
            keys = "network.time_unit (for GMNS, network.length_unit)"
            yield f"the mean trip takes {counted(mean, 'minute')}, which is implausible; check {keys}"
    speeds = link_speeds(scenario.network)
    if len(speeds) and not _PLAUSIBLE_SPEED[0] <= np.median(speeds) <= _PLAUSIBLE_SPEED[1]:
        speed = f"{np.median(speeds):,.1f} km/h"
        keys = "the unit of length (network.length_unit) and network.time_unit"
        yield f"the median link is driven at {speed}, which is implausible; check {keys}"
    if settings.shift.window and scenario.periods == 1:
        yield "shift.window: the run has one period, so nobody has another to move to"
    elif settings.shift.window and settings.shift.learning and scenario.periods == scenario.times_of_day:
        yield "shift.learning: nobody moves on the first day, and the run has no other. Raise clock.periods"
    for number, event in enumerate(settings.events, 1):
        if event.periods[0] > scenario.periods:
            yield f"events[{number}] starts in period {event.periods[0]}, after the last ({scenario.periods})"


def lane_doubts(settings: Settings, roads: RawNetwork) -> Iterator[str]:
    """Where a capacity that was multiplied by the lanes looks as if it covered them all already."""
    if roads.lane_capacity is None:
        return
    clock, network = settings.clock, settings.network
    hourly = roads.lane_capacity * clock.share_of(network.capacity_per) / clock.share_of("hour")
    links = roads.links[hourly.round() > _MOST_AN_HOUR_IN_A_LANE]
    if len(links):
        what = f"each lane of {counted(len(links), 'link')} carries over {_MOST_AN_HOUR_IN_A_LANE:,} an hour"
        advice = "if capacity covers all lanes, set network.capacity_per_lane = false"
        yield f"{what} ({listed(links)}); {advice}"


def replay_doubts(settings: Settings, sources: Sources) -> Iterator[str]:
    """Where the demand is a recorded run's: what keeps it from being the same traffic."""
    own, replayed = classes_with_trips(settings), sources["demand.path"].classes
    paths = {key: each.demand or settings.demand.path for key, each in own.items()}
    for key, trips in sources.items():
        if trips.period_minutes is not None and trips not in replayed.values():
            yield from _unlike_the_run(settings, paths.get(key, settings.demand.path), trips.period_minutes)
    for name in replayed:
        if name not in [each.name for each in own.values()]:
            advice = "to replay them, add a class of that name with this run as its demand"
            yield f"{settings.demand.path}: the trips of its class {quoted(name)} are left out; {advice}"


def _unlike_the_run(settings: Settings, run: str, period_minutes: float) -> Iterator[str]:
    demand, minutes = settings.demand, settings.clock.period_minutes
    if period_minutes != minutes:
        yield f"{run}: its periods of {period_minutes:g} minutes now last {minutes:g}"
    defaults = type(demand).model_fields
    names = [
        name for name in ("scale", "profile", "process") if getattr(demand, name) != defaults[name].default
    ]
    keys = [f"demand.{name}" for name in names]
    if keys:
        flags = " ".join(f"--set {key}=" for key in keys)
        undo = for_caller(python=f"changes={dict.fromkeys(keys)}", command_line=flags)
        yield f"{run}: changed by {', '.join(keys)}; to replay it exactly, add {undo}"


def _shut_links(scenario: Scenario) -> list[str]:
    on_route = scenario.routes.count_per_link > 0
    return scenario.network.links[on_route & (scenario.network.capacity == 0)].tolist()
