"""The slow steps of loading, each remembered by all that it depends on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import Notes, quoted
from simtoll.inputs.formats.detect import format_of, read_roads, read_trips
from simtoll.inputs.formats.geojson import read_polygons
from simtoll.inputs.formats.positions import read_positions
from simtoll.inputs.formats.raw_demand import DemandKeys, RawDemand
from simtoll.inputs.formats.raw_network import Conventions, RawNetwork
from simtoll.inputs.steps import schedule_columns
from simtoll.inputs.steps.pairs import Travel, routes_wanted, travel_of
from simtoll.inputs.steps.request import Request
from simtoll.inputs.steps.zones import Sources
from simtoll.inputs.tables.frames import Source
from simtoll.inputs.tables.sheet import Sheet, sheet_with
from simtoll.model.areas import Polygon
from simtoll.model.network import Network
from simtoll.model.sections import ClassSettings
from simtoll.model.settings import Settings
from simtoll.progress import Progress

Result = TypeVar("Result")
Known = dict[tuple, Any]  # results, by the scenario key that they belong to and then what else they depend on


class Readings:
    """The steps for one scenario. A result in `stored`, under its step's name, stands in for that step."""

    def __init__(
        self, request: Request, settings: Settings, known: Known, stored: dict[str, Any] | None = None
    ) -> None:
        self._request, self._settings, self._known = request, settings, known
        self._stored = stored or {}
        self.used: Known = {}

    def roads(self) -> tuple[RawNetwork, Notes]:
        supply, source = self._settings.network, self._request.locate("network.path")
        how = Conventions(supply.time_unit, supply.length_unit, supply.capacity_per_lane)
        return self._read(("network.path", source, how), partial(read_roads, source, how))

    def network(self, roads: RawNetwork) -> Network:
        supply = self._settings.network
        terms = self._settings.clock.share_of(supply.capacity_per), (supply.alpha, supply.beta)
        return self._once(("network", roads, *terms), lambda: roads.network(*terms))

    def placed(self, network: Network, roads: RawNetwork) -> tuple[Network, Notes]:
        """With the positions of network.nodes, if it is set."""
        if not self._settings.network.nodes:
            return network, []
        source = self._request.locate("network.nodes")
        positions, notes = self._read(
            ("network.nodes", source, roads), partial(read_positions, source, roads.nodes)
        )
        key = ("network.nodes", source, network)
        return self._once(key, lambda: replace(network, positions=positions)), notes

    def trips(self) -> tuple[RawDemand, Notes]:
        return self._trips(DemandKeys(), self._settings.demand.matrix)

    def class_trips(self, key: str, own: ClassSettings, shared: RawDemand) -> tuple[RawDemand, Notes]:
        """`shared` is the reading of demand.path. If that is a run, it replays its class of this name too."""
        if own.name in shared.classes:
            replays_it = own.demand == self._settings.demand.path
            note = f"{key} is not read: {shared.source} replays the trips of class {quoted(own.name)}"
            return shared.classes[own.name], [] if replays_it else [note]
        if not own.demand:
            source, lookup = self._request.locate("demand.path"), self._settings.demand.lookup
            read = partial(_other_matrix, source, own, lookup, key)
            return self._read((key, source, own.matrix, lookup, shared), read)
        trips, notes = self._trips(DemandKeys(key, key.removesuffix("demand") + "matrix"), own.matrix)
        if trips.classes and own.name not in trips.classes:
            what = f"has no class {quoted(own.name)} with trips of its own"
            notes = [*notes, f"{trips.source}: {what}, so that class gets those of the run's demand.path"]
        return trips.classes.get(own.name, trips), notes

    def _trips(self, keys: DemandKeys, matrix: str | None) -> tuple[RawDemand, Notes]:
        source, lookup = self._request.locate(keys.path), self._settings.demand.lookup
        read = partial(read_trips, source, matrix, lookup, keys)
        return self._read((keys.path, source, matrix, lookup), read)

    def travel(self, roads: RawNetwork, sources: Sources, progress: Progress | None) -> Travel:
        settings = self._settings
        source = self._request.locate("routes.path") if settings.routes.path else None
        terms = source or routes_wanted(settings), settings.network.through_zones, settings.response
        return self._once(
            ("routes.path", roads, *sources.items(), *terms),
            lambda: travel_of(roads, sources, settings, source, progress),
        )

    def polygons(self, key: str) -> tuple[list[Polygon], Notes]:
        path = cast(Path, self._request.locate(key))  # no DataFrame gets this far
        return self._read((key, path), partial(read_polygons, path))

    def schedule(self) -> tuple[Sheet, Notes]:
        """Still as text, since every scenario checks it against its own rules and clock."""
        source = self._request.locate("tolls.schedule")
        columns = schedule_columns.columns_of("charge" if self._settings.charges else "link")
        return self._read(("tolls.schedule", source), partial(sheet_with, columns, source))

    def _read(self, key: tuple, reader: Callable[[Notes], Result]) -> tuple[Result, Notes]:
        notes: Notes = []
        return self._once(key, lambda: (reader(notes), notes))

    def _once(self, key: tuple, make: Callable[[], Result]) -> Result:
        key = tuple(part.absolute() if isinstance(part, Path) else part for part in key)
        if key[0] in self._stored:
            self._known[key] = self._stored[key[0]]
        if key not in self._known:
            try:
                self._known[key] = make()
            except MemoryError as error:
                if isinstance(key[1], Path):
                    error.add_note(str(key[1]))
                raise
        self.used[key] = self._known[key]
        return self.used[key]


def _other_matrix(
    source: Source, own: ClassSettings, lookup: str | None, key: str, notes: Notes
) -> RawDemand:
    """Of the file in demand.path. Any other format would give the class the same trips again."""
    if format_of(source) != "OMX":
        raise InputError(
            f"{source}: is not an OMX file, so {key} cannot choose from it; give the class a demand"
        )
    trips = read_trips(source, own.matrix, lookup, DemandKeys(matrix=key), notes)
    return replace(trips, source=f"{source} (matrix {own.matrix})")
