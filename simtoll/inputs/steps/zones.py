"""Zones: matches a demand source's ids with a network's zones or nodes, and says which routes may pass."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import InputErrors, Notes, counted, listed, note_names, quoted
from simtoll.inputs.formats.raw_demand import RawDemand
from simtoll.inputs.formats.raw_network import RawNetwork
from simtoll.inputs.tables.ids import UNKNOWN, Ids, id_key, natural_order
from simtoll.model.arrays import Flags, Ints, Names
from simtoll.model.routes import Routes

Members = dict[str, list[int]]  # the nodes of each zone
Sources = dict[str, RawDemand]  # of trips, by their key, with demand.path first
_NAMESAKE_SHARE = 0.9  # of zones that hold the node of their own id, above which that is no chance
_MOST_ZONE_SHARE = 2 / 3  # of the nodes; with more, the zones are junctions or areas, and not centroids


@dataclass(frozen=True, eq=False)
class Zones:
    """Zones in natural order, so that the order of a file's rows changes no result."""

    ids: Ids
    nodes: list[list[int]]  # per zone

    @classmethod
    def of(cls, members: Members) -> "Zones":
        names = sorted(members, key=natural_order)
        return cls(Ids(names), [members[name] for name in names])

    def pair_keys(self, origin: Ints, destination: Ints) -> Ints:
        """One number for each pair, which sorts by origin and then by destination."""
        return origin * len(self.ids) + destination

    def ends(self, pair_keys: Ints) -> tuple[Ints, Ints]:
        return np.divmod(pair_keys, len(self.ids))

    def describe(self, pair_keys: Ints) -> str:
        origin, destination = self.ends(pair_keys)
        return listed(self.ids.names[origin] + " -> " + self.ids.names[destination])


def with_zone_zero(roads: RawNetwork, trips: RawDemand) -> RawNetwork:
    """GMNS files also write 0 for no zone, so it takes trips to make it one."""
    if not roads.zone_zero or "0" not in map(id_key, trips.zones[trips.used]):
        return roads
    if Ids(roads.zones).number("0") != UNKNOWN:
        return roads
    return replace(roads, zones=roads.zones | {"0": roads.zone_zero})


def zones_for(sources: Sources, roads: RawNetwork, notes: dict[str, Notes]) -> Zones:
    """The network's zones if most ids in demand.path are zones, else its nodes. The classes' ids follow."""
    declared, nodes = Ids(roads.zones), Ids(roads.nodes)
    names = {key: trips.zones[trips.used] for key, trips in sources.items()}
    first = names["demand.path"]
    is_zone, is_node = declared.numbers(first) != UNKNOWN, nodes.numbers(first) != UNKNOWN
    mostly_zones = 2 * is_zone.sum() > len(first) or is_zone.sum() >= is_node.sum()
    by_zone = bool(roads.zones) and mostly_zones
    if by_zone:
        members: Members = {}
        for key, trips in sources.items():  # an earlier source keeps its zones
            members = _completed_by_nodes(roads.zones, names[key], nodes, trips.source, notes[key]) | members
        zones = Zones.of({zone: found for zone, found in members.items() if found})
    else:
        zones = Zones.of({name: [node] for node, name in enumerate(roads.nodes)})
        if roads.zones:
            why = f"{listed(first[~is_zone])} cannot be a zone_id"
            for key, trips in sources.items():
                notes[key].append(f"{trips.source}: its ids are read as node ids, since {why}")
    with InputErrors("demand") as errors:
        for key, trips in sources.items():
            unknown = trips.used[zones.ids.numbers(names[key]) == UNKNOWN]
            with errors.gathering():
                _refuse_unknown(trips, unknown, zones, declared if by_zone else None, roads)
    return zones


def refuse_shared_nodes(source: object, zones: Zones, pair_keys: Ints, node_names: Names) -> None:
    """A traveller who may take any path would take the empty one between zones that share a node."""
    owners = Counter(node for nodes in zones.nodes for node in nodes)
    shared = [{node for node in nodes if owners[node] > 1} for nodes in zones.nodes]
    if not any(shared):
        return
    pairs = []
    for origin, destination in zip(*zones.ends(pair_keys), strict=True):
        both = shared[origin] & shared[destination]
        if both:
            pairs.append(
                f"{zones.ids.names[origin]} -> {zones.ids.names[destination]} (node {node_names[min(both)]})"
            )
    if pairs:
        cause = "under equilibrium a pair's origin and destination may not share a node"
        advice = "give each zone its own nodes, or remove these pairs"
        raise InputError(f"{source}: {cause}: {listed(pairs)}; {advice}")


def _completed_by_nodes(members: Members, names: Names, nodes: Ids, source: object, notes: Notes) -> Members:
    """Where zones are numbered after a node of theirs, an id that is no zone may be a node."""
    zones = Ids(members)
    is_zone = zones.numbers(names) != UNKNOWN
    lacking = [name for name in names[~is_zone] if nodes.number(name) != UNKNOWN]
    namesakes = {zone: [nodes.number(zone)] for zone, found in members.items() if nodes.number(zone) in found}
    agree = Ids(namesakes).numbers(names[is_zone]) != UNKNOWN
    if not lacking or not agree.any() or agree.mean() < _NAMESAKE_SHARE:
        return members
    what = "zones are numbered after their nodes, so ids that are no zone"
    note_names(notes, source, f"{what} are read as node ids", lacking)
    note_names(notes, source, "read as zones, though no node of that id lies in them", names[is_zone][~agree])
    return members | namesakes | {nodes.names[node]: [node] for node in map(nodes.number, lacking)}


def zones_in_use(zones: Zones, sources: Sources) -> Members:
    """Under the names that the sources give them."""
    names = Ids([name for trips in sources.values() for name in trips.zones[trips.used]]).names
    return {name: zones.nodes[zones.ids.number(name)] for name in names}


def note_wide_zones(members: Members, notes: Notes) -> None:
    wide = [name for name, nodes in members.items() if len(nodes) > 1]
    if wide:
        how = "trips start and end at whichever gives the fastest routes"
        notes.append(f"{counted(len(wide), 'zone')} with several nodes, where {how}: {listed(wide)}")
    owners = Counter(node for nodes in members.values() for node in nodes)
    overlapping = [name for name, nodes in members.items() if any(owners[node] > 1 for node in nodes)]
    if overlapping:
        how = "trips between them must still drive a link"
        notes.append(f"zones that share a node, where {how}: {listed(overlapping)}")


def _refuse_unknown(
    trips: RawDemand, unknown: Ints, zones: Zones, declared: Ids | None, roads: RawNetwork
) -> None:
    """`declared` are the zones that the network's files name, if the ids are read as zones."""
    if not len(unknown):
        return
    off_road = {id_key(end) for link in roads.left_out for end in (link.tail, link.head)}
    with InputErrors(trips.source) as errors:
        for zone in unknown[:10]:
            name, rows = trips.zones[zone], (trips.origin == zone) | (trips.destination == zone)
            stake = f"{counted(trips.count[rows].sum(), 'trip')} at stake"
            if declared and declared.number(name) != UNKNOWN:
                advice = "give it activity_nodes, or a node with that zone_id"
                cause = f"zone {quoted(name)} has no node ({stake}); {advice}"
            elif declared and id_key(name) == "0":
                advice = "a zone_id of 0 that fills the other nodes is a zone only if zone.csv lists it"
                cause = f"{quoted(name)} is not a zone of the network ({stake}); {advice}"
            elif not declared and id_key(name) in off_road:
                cause = f"node {quoted(name)} is only on links that admit no cars ({stake})"
            else:
                kind = "zone" if declared else "node"
                cause = f"{quoted(name)} is not a {kind} of the network ({stake}){zones.ids.hint(name)}"
            errors.add(cause, int(trips.line[rows][0]))
        rest = unknown[10:]
        if len(rest):
            errors.add(f"and {counted(len(rest), 'more unknown id')}: {listed(trips.zones[rest])}")


def zone_nodes(roads: RawNetwork, trip_ends: list[int]) -> Flags:
    """Where trips start or end, and the file's other zones unless they are areas that cover the network."""
    marked = np.zeros(len(roads.nodes), bool)
    marked[[node for nodes in roads.zones.values() for node in nodes]] = True
    if _cover_the_network(marked, roads):
        marked[:] = False
        marked[[nodes[0] for nodes in roads.zones.values() if len(nodes) == 1]] = True
    marked[trip_ends] = True
    return marked


def passable_nodes(roads: RawNetwork, in_zone: Flags, through_zones: bool) -> Flags:
    return np.ones_like(roads.passable) if through_zones else roads.passable & ~in_zone


def note_passed_zones(roads: RawNetwork, in_zone: Flags, routes: Routes, notes: Notes) -> None:
    """Warn where routes cut through what look like centroids, though the file does not call them so."""
    if not roads.zones or _cover_the_network(in_zone, roads):
        return
    goes_on = np.ones(len(routes.steps), bool)
    goes_on[routes.offsets[1:] - 1] = False
    passed = np.zeros_like(in_zone)
    passed[roads.head[routes.steps[goes_on & ~roads.two_way[routes.steps]]]] = True
    names = roads.nodes[passed & in_zone]
    if len(names):
        what = f"routes pass through zones at {counted(len(names), 'node')} ({listed(names)})"
        notes.append(f"{what}; set network.through_zones to false if they are centroids, or else to true")


def _cover_the_network(nodes: Flags, roads: RawNetwork) -> bool:
    on_roads = np.union1d(roads.tail, roads.head)  # a file may have many more nodes, for footpaths
    return bool(nodes[on_roads].mean() > _MOST_ZONE_SHARE)
