"""What a scenario's charges need of its network and clock: first problems, then doubts."""

from collections.abc import Iterator

import numpy as np

from simtoll.inputs.diagnostics import InputErrors, counted, listed, quoted
from simtoll.model.areas import in_circle, in_polygons
from simtoll.model.arrays import Floats
from simtoll.model.charge_settings import ChargeSettings, Circle
from simtoll.model.network import Network, in_degrees
from simtoll.model.scenario import Scenario
from simtoll.model.sections import minute_of_day
from simtoll.model.settings import Settings
from simtoll.model.tariff import Charge
from simtoll.model.toll_schedule import time_of_day


def area_files(settings: Settings) -> dict[str, str]:
    """The paths of the charges' GeoJSON files as typed, by key."""
    return {
        _place_key(number, each): each.place
        for number, each in enumerate(settings.charges, 1)
        if isinstance(each.place, str)
    }


def check_areas(settings: Settings, network: Network, errors: InputErrors) -> None:
    positions = network.positions
    for number, each in enumerate(settings.charges, 1):
        key, place = _place_key(number, each), each.place
        if not isinstance(place, str | Circle):
            continue
        shape = "circle" if isinstance(place, Circle) else "polygon"
        if isinstance(place, str) and place in network.nodes:
            errors.add(f"{key}: text names a GeoJSON file; for the node, write [{quoted(place)}]")
        elif positions is None or not network.placed.any():
            errors.add(f"{key}: a {shape} needs the nodes' positions; set network.nodes, or list the nodes")
        elif isinstance(place, Circle) and not in_degrees(positions):
            cause = f"a circle needs positions in degrees, but the nodes lie at {_extent(positions)}"
            errors.add(f"{key}: {cause}; draw a polygon in those coordinates, or list the nodes")


def check_covers(scenario: Scenario, errors: InputErrors) -> None:
    network = scenario.network
    for number, charge in enumerate(scenario.charges, 1):
        if charge.links.any() and network.closed[charge.links].all():
            cause = f"all its links are closed, so nobody could pay it: {listed(network.links[charge.links])}"
            errors.add(f"{_place_key(number, charge.settings)}: {cause}")


def check_revenue_limit(scenario: Scenario) -> None:
    """In the first period and the busiest. The policy checks every other as it comes."""
    if scenario.settings.tolls.policy != "revenue" or all(each.elastic for each in scenario.classes):
        return
    # Late: SciPy's graph routines are slow to import.
    from simtoll.equilibrium.assignment_model import AssignmentModel
    from simtoll.equilibrium.period_assignment import PeriodAssignment
    from simtoll.policies.welfare.revenue_limit import require_limited_revenue

    model, busiest = AssignmentModel(scenario), int(scenario.expected_vehicles.argmax()) + 1
    for period in sorted({1, busiest}):
        assignment = PeriodAssignment(model, period, scenario.expected_trips(period))
        require_limited_revenue(assignment, scenario.rules_in(period, scenario.rules.low))


def charge_doubts(scenario: Scenario) -> Iterator[str]:
    for charge in scenario.charges:
        for doubt in (*_cover_doubts(charge, scenario), *_price_doubts(charge.settings, scenario)):
            yield f"charge {quoted(charge.settings.name)} {doubt}"


def _cover_doubts(charge: Charge, scenario: Scenario) -> Iterator[str]:
    network, settings = scenario.network, charge.settings
    if not charge.links.any():
        yield f"covers nothing: {_why_no_link(charge, scenario)}"
    elif (settings.area or settings.links) and charge.links[~network.closed].all():
        yield f"covers every link; if that is meant, it needs no {'area' if settings.area else 'links'}"
    two_way = network.links[charge.links & network.two_way & ~network.closed]
    if settings.cordon and settings.direction != "both" and len(two_way):
        links = f"{counted(len(two_way), 'two-way link')} ({listed(two_way)})"
        yield f'is paid both ways on {links}, in spite of direction = "{settings.direction}"'
    unplaced = network.nodes[~network.placed]
    if isinstance(settings.place, str | Circle) and len(unplaced):
        yield f"takes {counted(len(unplaced), 'node')} without a position as outside: {listed(unplaced)}"


def _why_no_link(charge: Charge, scenario: Scenario) -> str:
    place, positions = charge.settings.place, scenario.network.positions
    assert charge.nodes is not None
    if charge.nodes.all():
        return "every node is within its cordon"
    if charge.nodes.any() or positions is None or not isinstance(place, str | Circle):
        return "no link crosses its cordon in its direction" if charge.settings.cordon else "it has no link"
    if isinstance(place, Circle):
        shape, points = "its circle", np.array([[place.x, place.y]])
        holds_swapped = in_circle(positions[:, ::-1], place).any()
    else:
        shape, points = place, np.concatenate([rings[0] for rings in scenario.polygons[place]])
        holds_swapped = in_polygons(positions[:, ::-1], scenario.polygons[place]).any()
    lowest, highest = np.nanmin(positions, axis=0), np.nanmax(positions, axis=0)
    if (points.min(axis=0) <= highest).all() and (points.max(axis=0) >= lowest).all():
        return f"no node lies within {shape}"
    cause = "has x and y swapped" if holds_swapped else "is in other coordinates than the nodes"
    return f"{shape} probably {cause}. It lies at {_extent(points)}, and the nodes at {_extent(positions)}"


def _price_doubts(charge: ChargeSettings, scenario: Scenario) -> Iterator[str]:
    if not isinstance(charge.price, dict):
        return
    times = sorted(charge.price, key=minute_of_day)
    if len(times) == 1 and minute_of_day(times[0]) and charge.price[times[0]]:
        yield f"has one price, which holds all day and not only from {times[0]}; end it with a price of 0"
    begins = time_of_day(scenario.settings.clock, np.arange(1, scenario.periods + 1))
    held = (np.searchsorted([minute_of_day(time) for time in times], begins, side="right") - 1) % len(times)
    charged = {charge.price[times[band]] for band in np.unique(held)}
    # A closing price of 0 is idle in every run that ends before it, and is rightly so.
    idle = [time for band, time in enumerate(times) if band not in held and charge.price[time]]
    if idle:
        always = ", so it is never paid" if charged == {0} else ""
        yield f"has no period that begins within its price from {listed(idle)}{always}"


def _place_key(number: int, charge: ChargeSettings) -> str:
    return f"charges[{number}]" + "".join(f".{key}" for key in charge.place_keys)


def _extent(points: Floats) -> str:
    ends = zip("xy", np.nanmin(points, axis=0), np.nanmax(points, axis=0), strict=True)
    return ", ".join(
        f"{axis} {low:.7g}" + (f" to {high:.7g}" if high > low else "") for axis, low, high in ends
    )
