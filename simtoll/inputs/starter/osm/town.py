"""From a map file to the tables of a scenario, and what must be said about them."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simtoll.equilibrium.bpr import Bpr
from simtoll.errors import InputError
from simtoll.inputs.diagnostics import Notes, counted
from simtoll.inputs.starter.osm.extract import read_extract
from simtoll.inputs.starter.osm.gravity import MapZones, Peak, invent_peak, zones_of
from simtoll.inputs.starter.osm.streets import (
    RoadStretch,
    kilometres,
    largest_part,
    merged,
    offset,
    stretches_of,
)
from simtoll.inputs.tables.ids import as_names
from simtoll.model.arrays import Floats
from simtoll.model.demand import demand_factors
from simtoll.model.network import Network
from simtoll.model.settings import Settings
from simtoll.runs.exports.credit import ROADS_CREDIT

Columns = dict[str, Iterable[object]]
CAVEATS = (
    f"The roads are {ROADS_CREDIT}: https://www.openstreetmap.org/copyright",
    "The demand is invented. Replace demand.csv before you quote a result.",
)
DAY = {"period_minutes": 30, "periods": 48}
DEMAND = {"per": "day", "profile": "commute"}
_LONGEST_STREET = 40
_LEAST_MINUTES = 1e-4


class Town(NamedTuple):
    files: dict[str, str]
    facts: list[str]
    notes: Notes


def town_from(path: Path) -> Town:
    notes: Notes = []
    extract = read_extract(path, notes)
    stretches = largest_part(list(stretches_of(extract)), notes)
    links = merged(stretches, extract.places)
    nodes = sorted({link.tail for link in links})
    places = [extract.places[node] for node in nodes]
    if len(set(places)) < 2:
        raise InputError(f"{path}: has no two places between which a car can drive there and back")

    network = _network(links, nodes)
    zones = zones_of(
        network,
        np.array([offset(places[0], place) for place in places]),
        np.array([link.metres for link in links]),
        np.array([link.has_addresses for link in links]),
    )
    peak, daily = _demand(network, zones)
    name = network.nodes
    roads: Columns = {"link": network.links, "from": name[network.tail], "to": name[network.head]}
    roads |= {"minutes": np.char.mod("%.4f", network.minutes), "capacity": network.capacity}
    roads["km"] = [f"{link.metres / 1000:.4f}" for link in links]
    longitude, latitude = np.char.mod("%.7f", np.array(places)).T
    pairs: Columns = {"origin": name[peak.origin], "destination": name[peak.destination]}
    files = {
        "links.csv": _csv(roads),
        "nodes.csv": _csv({"node": name, "longitude": longitude, "latitude": latitude}),
        "demand.csv": _csv(pairs | {"trips": np.char.mod("%.2f", daily)}),
    }
    facts = [
        f"{kilometres(stretches):,.1f} km of road: {len(links):,} links, {len(nodes):,} nodes",
        f"{counted(len(zones.node), 'zone')}, {counted(round(daily.sum()), 'invented trip')} a day",
        f"untolled peak: {peak.delay:.0%} delay, {counted((peak.loads > 1).sum(), 'link')} over capacity, "
        f"the fullest at {peak.loads.max():.0%}",
    ]
    return Town(files, facts, [f"{path.name}: {note}" for note in notes])


def _network(links: list[RoadStretch], nodes: list[int]) -> Network:
    """With capacities of an hour."""
    nowhere = np.zeros(len(links), bool)
    return Network(
        links=as_names([f"{_as_id(link.street)}-{number}" for number, link in enumerate(links, 1)]),
        tail=np.searchsorted(nodes, [link.tail for link in links]),
        head=np.searchsorted(nodes, [link.head for link in links]),
        minutes=np.array([max(round(link.minutes, 4), _LEAST_MINUTES) for link in links]),
        capacity=np.array([round(link.capacity) for link in links]),
        two_way=nowhere,
        closed=nowhere,
        risk=None,
        nodes=as_names(list(map(str, nodes))),
        passable=np.ones(len(nodes), bool),
        positions=None,
    )


def _demand(network: Network, zones: MapZones) -> tuple[Peak, Floats]:
    """The busiest period under the scenario's profile and delay curve, and each pair's trips a day."""
    settings = Settings.model_validate(
        {"clock": DAY, "network": {"path": "links.csv"}, "demand": {"path": "demand.csv", **DEMAND}}
    )
    alpha, beta = (np.full(len(network), each) for each in (settings.network.alpha, settings.network.beta))
    peak = invent_peak(network, zones, Bpr.of(network.minutes, alpha, beta, network.capacity.astype(float)))
    busiest = demand_factors(settings, DAY["periods"], by_period=False).max()
    return peak, peak.trips * settings.clock.share_of("hour") / busiest


def _as_id(street: str) -> str:
    """Only letters and digits, so that it needs no quotes and is no formula in a spreadsheet."""
    plain = "".join(each if unicodedata.category(each)[0] in "LMN" else "_" for each in street)
    return re.sub("_+", "_", plain)[:_LONGEST_STREET].strip("_") or "road"


def _csv(columns: Columns) -> str:
    rows = [columns.keys(), *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)
