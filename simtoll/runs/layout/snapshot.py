"""A scenario as plain tables, so that a run needs none of the files that it was read from."""

from collections.abc import Mapping
from dataclasses import fields
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

import numpy as np
from scipy.sparse import csr_array

from simtoll.model.areas import Polygon
from simtoll.model.classes import classes_of
from simtoll.model.demand import Demand
from simtoll.model.network import BprParameters, Network
from simtoll.model.routes import Routes
from simtoll.model.scenario import Scenario
from simtoll.model.settings import Settings
from simtoll.model.toll_schedule import EVERY_PERIOD, Schedule
from simtoll.runs.output.files import Columns, atomic

# Every other field of Network is a column of `links`, unless it is None.
_STORED_APART = ("links", "nodes", "passable", "positions", "curves")
_LINK_FIELDS = [field for field in fields(Network) if field.name not in _STORED_APART]
CURVE_COLUMNS = ("alpha", "beta", "curve_capacity")


def write_settings(path: Path, settings: Settings) -> None:
    with atomic(path) as file:
        file.write(settings.model_dump_json(indent=2).encode() + b"\n")


def scenario_tables(scenario: Scenario) -> dict[str, Columns]:
    network, routes = scenario.network, scenario.routes
    tables: dict[str, Columns] = {
        "links": {"link": network.links},
        "nodes": {"node": network.nodes, "passable": network.passable},
        "pairs": {"origin": routes.origins, "destination": routes.destinations},
        "routes": {"route": routes.names, "pair": routes.pair},
        "steps": {"route": routes.step_route, "link": routes.steps},
        "demand": _demand_columns(scenario.demand),
    }
    for number, each in enumerate(scenario.classes):
        if each.has_own_trips:
            tables[f"demand_{number}"] = _demand_columns(scenario.class_demand[each.name])
    for field in _LINK_FIELDS:
        if getattr(network, field.name) is not None:
            tables["links"][field.name] = getattr(network, field.name)
    if network.curves is not None:
        tables["links"] |= dict(zip(CURVE_COLUMNS, network.curves, strict=True))
    members = [(zone, node) for zone, nodes in scenario.zones.items() for node in nodes]
    if members:
        zones, nodes = zip(*members, strict=True)
        tables["zones"] = {"zone": np.array(zones, object), "node": np.array(nodes, np.int64)}
    if network.positions is not None:
        tables["nodes"] |= {"x": network.positions[:, 0], "y": network.positions[:, 1]}
    if scenario.polygons:
        tables["polygons"] = _polygon_columns(scenario.polygons)
    if scenario.schedule:
        tables["schedule"] = scenario.schedule.columns()
    return tables


def input_sizes(tables: Mapping[str, Columns]) -> dict[str, int]:
    """For each name of an index column in the input tables, how many things it counts."""
    nodes = len(tables["nodes"]["node"])
    return {
        **dict.fromkeys(("node", "tail", "head"), nodes),
        "link": len(tables["links"]["link"]),
        "pair": len(tables["pairs"]["origin"]),
        "route": len(tables["routes"]["route"]),
    }


def scenario_from(settings: Settings, tables: Mapping[str, Columns]) -> Scenario:
    links, nodes, pairs, steps = (tables[name] for name in ("links", "nodes", "pairs", "steps"))
    per_link: dict[str, Any] = {}
    for field in _LINK_FIELDS:
        optional = type(None) in get_args(field.type)
        per_link[field.name] = links.get(field.name) if optional else links[field.name]
    network = Network(
        links=links["link"],
        nodes=nodes["node"],
        passable=nodes["passable"],
        positions=np.column_stack((nodes["x"], nodes["y"])) if "x" in nodes else None,
        curves=BprParameters(*(links[name] for name in CURVE_COLUMNS)) if "alpha" in links else None,
        **per_link,
    )
    names, pair = tables["routes"]["route"], tables["routes"]["pair"]
    offsets = np.searchsorted(steps["route"], np.arange(len(names) + 1))
    routes = Routes(
        origins=pairs["origin"],
        destinations=pairs["destination"],
        names=names,
        pair=pair,
        offsets=offsets,
        steps=steps["link"],
        link_minutes=network.minutes,
    )
    demand = _demand_from(tables["demand"], settings, routes.pair_count)
    class_demand = {
        each.name: _demand_from(tables[f"demand_{number}"], settings, routes.pair_count)
        for number, each in enumerate(classes_of(settings))
        if each.has_own_trips
    }
    schedule = Schedule(**tables["schedule"]) if "schedule" in tables else None
    zones: dict[str, list[int]] = {}
    for zone, node in zip(*tables.get("zones", {}).values(), strict=True):
        zones.setdefault(zone, []).append(int(node))
    polygons = _polygons_from(tables["polygons"]) if "polygons" in tables else {}
    return Scenario(
        settings, network, routes, demand, schedule, zones=zones, class_demand=class_demand, polygons=polygons
    )


def _demand_columns(demand: Demand) -> Columns:
    trips, first_period = demand.trips.tocoo(), 1 if demand.by_period else EVERY_PERIOD
    return {"period": trips.row + first_period, "pair": trips.col, "trips": trips.data}


def _demand_from(columns: Columns, settings: Settings, pairs: int) -> Demand:
    period = columns["period"]
    by_period = bool((period != EVERY_PERIOD).any())
    rows = max(period.max(initial=1), settings.clock.periods or 1) if by_period else 1
    row = period - 1 if by_period else period
    return Demand(csr_array((columns["trips"], (row, columns["pair"])), shape=(rows, pairs)), by_period)


def _polygon_columns(files: Mapping[str, list[Polygon]]) -> Columns:
    """A row for each point. A polygon's ring 0 is its outline, and the others are holes."""
    rows = [
        (file, polygon, ring, x, y)
        for file, polygons in files.items()
        for polygon, rings in enumerate(polygons)
        for ring, points in enumerate(rings)
        for x, y in points
    ]
    file, polygon, ring, x, y = map(np.array, zip(*rows, strict=True))
    return {"file": file.astype(object), "polygon": polygon, "ring": ring, "x": x, "y": y}


def _polygons_from(columns: Columns) -> dict[str, list[Polygon]]:
    files: dict[str, list[Polygon]] = {}
    points, first = np.column_stack((columns["x"], columns["y"])), 0
    rings = zip(columns["file"], columns["polygon"], columns["ring"], strict=True)
    for (file, _, ring), rows in groupby(rings):
        if ring == 0:
            files.setdefault(file, []).append([])
        count = len(list(rows))
        files[file][-1].append(points[first : first + count])
        first += count
    return files
