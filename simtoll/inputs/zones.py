"""Where trips start and end: matches the ids of a demand source with the zones or nodes of a network."""

from dataclasses import dataclass

import numpy as np

from simtoll.inputs.ids import UNKNOWN, Ids, natural_order
from simtoll.inputs.problems import Notes, Problems, counted, listed, quoted
from simtoll.inputs.roads import Roads
from simtoll.inputs.trips import Trips
from simtoll.model.arrays import Ints


@dataclass(frozen=True, eq=False)
class Zones:
    """Zones in natural order, so that the order of a file's rows changes no result."""

    ids: Ids
    nodes: list[list[int]]  # per zone

    @classmethod
    def of(cls, members: dict[str, list[int]]) -> "Zones":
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


def zones_for(trips: Trips, roads: Roads, notes: Notes) -> Zones:
    """The network's zones if they cover the ids of the trips, else its nodes."""
    used = np.unique(np.concatenate((trips.origin, trips.destination)))
    options = [Zones.of(roads.zones)] if roads.zones else []
    options.append(Zones.of({name: [node] for node, name in enumerate(roads.nodes)}))
    unknown = [used[option.ids.numbers(trips.zones[used]) == UNKNOWN] for option in options]
    best = int(np.argmin([len(ids) for ids in unknown]))
    zones, are_nodes = options[best], best == len(options) - 1
    _refuse_unknown(trips, unknown[best], zones, "node" if are_nodes else "zone")
    if best:
        why = f"not all are a zone_id ({listed(trips.zones[unknown[0]])})"
        notes.append(f"{trips.source}: its ids are read as node ids, since {why}")
    if wide := [name for name in trips.zones[used] if len(zones.nodes[zones.ids.number(name)]) > 1]:
        how = "trips start and end at whichever gives the fastest routes"
        notes.append(f"{counted(len(wide), 'zone')} with several nodes, where {how}: {listed(wide)}")
    return zones


def _refuse_unknown(trips: Trips, unknown: Ints, zones: Zones, kind: str) -> None:
    with Problems(trips.source) as problems:
        for zone in unknown[:10]:
            name, rows = trips.zones[zone], (trips.origin == zone) | (trips.destination == zone)
            stake = f"{counted(trips.count[rows].sum(), 'trip')} at stake"
            cause = f"{quoted(name)} is not a {kind} of the network ({stake}){zones.ids.hint(name)}"
            problems.add(cause, int(trips.line[rows][0]))
        if len(rest := unknown[10:]):
            problems.add(f"and {counted(len(rest), 'more unknown id')}: {listed(trips.zones[rest])}")
