"""Joins the trips of the demand sources with a network: pairs, their routes and their demand."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from simtoll.errors import InputError
from simtoll.inputs import limits
from simtoll.inputs.diagnostics import Notes, counted, lines_in
from simtoll.inputs.formats.raw_demand import RawDemand
from simtoll.inputs.formats.raw_network import RawNetwork
from simtoll.inputs.steps import zones as zoning
from simtoll.inputs.steps.given_routes import read_routes
from simtoll.inputs.steps.zones import Members, Sources, Zones
from simtoll.inputs.tables.frames import Source
from simtoll.model.arrays import Flags, Floats, Ints
from simtoll.model.demand import Demand
from simtoll.model.routes import Routes
from simtoll.model.sections import RouteSettings
from simtoll.model.settings import Settings
from simtoll.progress import Progress


@dataclass(frozen=True, eq=False)
class Travel:
    roads: RawNetwork  # passable where the routes may pass
    routes: Routes
    zones: Members  # those where a pair starts or ends
    demand: dict[str, Demand]  # by the key of its source
    intrazonal: float  # trips that start and end in one zone, and are left out
    trip_notes: dict[str, Notes]  # about each source
    route_notes: Notes


def routes_wanted(settings: Settings) -> RouteSettings:
    """Where nobody is bound to the routes, one each will do to list the pairs and prove them connected."""
    return settings.routes if settings.uses_routes else RouteSettings(per_pair=1, method="trees")


class _ZoneTrips(NamedTuple):
    """The rows of a source that lead from one zone to another."""

    trips: RawDemand
    kept: Flags
    pair_keys: Ints  # per row that is kept

    @classmethod
    def of(cls, trips: RawDemand, zones: Zones, notes: Notes) -> "_ZoneTrips":
        zone_of, kept = zones.ids.numbers(trips.zones), trips.origin != trips.destination
        made = cls(trips, kept, zones.pair_keys(zone_of[trips.origin], zone_of[trips.destination])[kept])
        if made.intrazonal:
            notes.append(f"{trips.source}: left out {counted(made.intrazonal, 'trip')} within a zone")
        return made

    @property
    def intrazonal(self) -> float:
        return float(self.trips.count[~self.kept].sum())

    def demand(self, all_pairs: Ints, notes: Notes) -> Demand:
        trips, order = self.trips, all_pairs.argsort()
        count, period = trips.count[self.kept], trips.period[self.kept]
        pair = order[np.searchsorted(all_pairs, self.pair_keys, sorter=order)]
        matrix = csr_array((count, (period - 1, pair)), shape=(trips.periods or 1, len(all_pairs)))
        if matrix.nnz < len(count):
            first_rows = np.unique(period * len(all_pairs) + pair, return_index=True)[1]
            where = lines_in(trips.source, np.unique(np.delete(trips.line[self.kept], first_rows)))
            notes.append(f"{trips.source}: trips are added up where a pair comes again: {where}")
        return Demand(matrix, by_period=trips.periods is not None)


def travel_of(
    roads: RawNetwork,
    sources: Sources,
    settings: Settings,
    routes_file: Source | None,
    progress: Progress | None,
) -> Travel:
    trip_notes: dict[str, Notes] = {key: [] for key in sources}
    route_notes: Notes = []
    for trips in sources.values():
        roads = zoning.with_zone_zero(roads, trips)
    zones = zoning.zones_for(sources, roads, trip_notes)
    in_use = zoning.zones_in_use(zones, sources)
    zoning.note_wide_zones(in_use, route_notes)
    through_zones = settings.network.through_zones
    in_zone = zoning.zone_nodes(roads, [node for nodes in in_use.values() for node in nodes])
    if through_zones is not None:
        roads = replace(roads, passable=zoning.passable_nodes(roads, in_zone, through_zones))

    rows = {key: _ZoneTrips.of(trips, zones, trip_notes[key]) for key, trips in sources.items()}
    wanted = np.zeros(0, np.int64)
    for each in rows.values():
        source = each.trips.source
        own_pairs, _ = np.unique(each.pair_keys, return_counts=True)  # sorts, which is faster than hashing
        wanted = np.union1d(wanted, own_pairs) if len(wanted) else own_pairs
        limits.refuse_above(limits.PAIRS, len(wanted), "pairs", source)
        if settings.in_equilibrium:
            zoning.refuse_shared_nodes(source, zones, own_pairs, roads.nodes)
        if not len(own_pairs) and not routes_file:
            raise InputError(f"{source}: has no trips between different zones")

    if routes_file:
        routes, pair_keys = read_routes(routes_file, roads, zones, route_notes)
        if settings.in_equilibrium:  # it may add pairs without trips
            zoning.refuse_shared_nodes(routes_file, zones, pair_keys, roads.nodes)
    else:
        # Late, as SciPy's graph routines are slow to import.
        from simtoll.inputs.steps.generated_routes import generate_routes

        routes, pair_keys = generate_routes(roads, zones, wanted, routes_wanted(settings), progress)
    for each in rows.values():
        stranded = ~np.isin(each.pair_keys, pair_keys)
        if stranded.any():
            count = each.trips.count[each.kept][stranded]
            _refuse_stranded(each.trips.source, roads, zones, each.pair_keys[stranded], count, routes_file)
    if through_zones is None:
        zoning.note_passed_zones(roads, in_zone, routes, route_notes)

    ends = {zones.ids.names[zone]: zones.nodes[zone] for zone in np.union1d(*zones.ends(pair_keys))}
    demand = {key: each.demand(pair_keys, trip_notes[key]) for key, each in rows.items()}
    intrazonal = sum(each.intrazonal for each in rows.values())
    return Travel(roads, routes, ends, demand, intrazonal, trip_notes, route_notes)


def _refuse_stranded(
    source: object, roads: RawNetwork, zones: Zones, row_keys: Ints, count: Floats, routes_file: Source | None
) -> None:
    from simtoll.inputs.steps.no_route import causes_of_no_route  # late, for SciPy's graph routines

    pairs = np.unique(row_keys)
    stake = f"{counted(len(pairs), 'pair')} with {counted(count.sum(), 'trip')}: {zones.describe(pairs)}"
    if routes_file:
        raise InputError(f"{source}: no route in {routes_file} for {stake}")
    lines = [f"no route over the open links for {stake}", *causes_of_no_route(roads, zones, pairs)]
    raise InputError("\n".join(f"{source}: {line}" for line in lines))
