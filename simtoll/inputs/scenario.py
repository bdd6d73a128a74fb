"""Turns a scenario's keys, and the tables that they name, into a Scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from simtoll.errors import InputError
from simtoll.inputs.bundled import is_run, path_from
from simtoll.inputs.diagnostics import InputErrors, Notes
from simtoll.inputs.keys.changes import parse_changes
from simtoll.inputs.steps import charge_checks, cross_checks
from simtoll.inputs.steps.class_trips import check_bans, classes_with_trips
from simtoll.inputs.steps.given_schedule import read_schedule
from simtoll.inputs.steps.ignored_keys import ignored_keys
from simtoll.inputs.steps.readings import Known, Readings
from simtoll.inputs.steps.request import Changes, Request, keys_touched
from simtoll.inputs.steps.stored import stand_ins
from simtoll.inputs.steps.zones import Sources
from simtoll.model.areas import Polygon
from simtoll.model.scenario import Scenario
from simtoll.model.settings import Settings
from simtoll.progress import Progress

__all__ = ["Loader", "as_scenario", "changeable", "load_scenario", "parse_changes"]
Given = str | Path | Mapping[str, Any]


def load_scenario(
    path_or_name: Given, changes: Changes | None = None, *, progress: Progress | None = None
) -> Scenario:
    """Read a scenario and the tables that it names, check them, and find its routes.

    Args:
        path_or_name: A scenario file, a folder with a scenario.toml, the name of a bundled scenario,
            a run folder, or a dict with the keys of a scenario file.
        changes: Keys to override, such as {"tolls.policy": "capped"}. None unsets a key. Here and in
            a dict of keys, a DataFrame may stand in for any table's path.
        progress: Called with the pairs done and the pairs in all, while routes are found.

    Returns:
        The Scenario. Its `notes` say what was left out, assumed or found suspicious.

    Raises:
        InputError: A key or a file is wrong. Each line of the message gives a place and a cause.

    Example:
        >>> scenario = simtoll.load_scenario("paper", {"clock.periods": 4})
        >>> scenario.periods
        4
    """
    return Loader().load(path_or_name, changes, progress)


def as_scenario(given: Scenario | Given, changes: Changes | None = None) -> Scenario:
    if not isinstance(given, Scenario):
        return load_scenario(given, changes)
    return given.changed(changes) if changes else given


def changeable(stored: Scenario) -> Scenario:
    """The scenario of a stored run, for which `changed` works from its own tables."""
    return replace(stored, origin=_OwnTables())


class Reading(NamedTuple):
    scenario: Scenario
    intrazonal: float  # trips of the demand sources that the scenario leaves out


class Loader:
    """Loads variants of a scenario. Those with the same files share one reading of them, and their routes."""

    def __init__(self) -> None:
        self._known: Known = {}

    def load(
        self, given: Given, changes: Changes | None = None, progress: Progress | None = None
    ) -> Scenario:
        return self.read(given, changes, progress).scenario

    def read(self, given: Given, changes: Changes | None = None, progress: Progress | None = None) -> Reading:
        changes = {} if changes is None else changes
        if isinstance(given, str | Path) and is_run(given):
            from simtoll.runs.reader import StoredRun

            return _read(*stand_ins(StoredRun(path_from(Path(), str(given))).scenario, changes), progress)
        return _read(Request.of(given).with_changes(changes), self._known, progress)


class _OwnTables:
    """The origin of a scenario whose files are out of reach."""

    def changed(self, scenario: Scenario, changes: Changes) -> Scenario:
        return changeable(_read(*stand_ins(scenario, changes), None).scenario)


@dataclass(frozen=True, eq=False)
class _SourceFiles:
    """The origin of a scenario that was read in this process."""

    request: Request
    known: Known
    settings: Settings
    start: Path = field(default_factory=Path.cwd)

    def __reduce__(self) -> tuple[type, tuple]:
        return _OwnTables, ()  # so that a pickled scenario holds each table once

    def changed(self, scenario: Scenario, changes: Changes) -> Scenario:
        if scenario.settings != self.settings:  # made by `with_keys`
            return _OwnTables().changed(scenario, changes)
        request = self.request if self.start == Path.cwd() else self.request.anchored(self.start)
        request = request.with_changes(changes)
        touched = keys_touched(changes, request.keys)
        known = {key: result for key, result in self.known.items() if key[0] not in touched}
        return _read(request, known, None).scenario


def _read(request: Request, known: Known, progress: Progress | None) -> Reading:
    settings = request.settings()
    readings = Readings(request, settings, known)
    with InputErrors(request.label) as errors:
        with errors.gathering():
            roads, road_notes = readings.roads()
            network, _ = readings.placed(readings.network(roads), roads)
            settings = cross_checks.with_known_ids(settings, network, errors)
            cross_checks.check_risk(settings, network, errors)
            cross_checks.check_lengths(settings, roads, errors)
            charge_checks.check_areas(settings, network, errors)
            if roads.states_capacity_period and settings.network.capacity_per != "hour":
                why = "a capperiod or a heading gives the span"
                errors.add(f'network.capacity_per must stay at "hour": {why}')
            if settings.in_equilibrium and roads.curves and roads.curves.faults:
                raise InputError(roads.curves.faults)
        with errors.gathering():
            sources, trip_notes = _sources_of_trips(readings, settings)
            periods = settings.clock.periods or max(trips.periods or 1 for trips in sources.values())
            clock = settings.clock.model_copy(update={"periods": periods})
            settings = settings.model_copy(update={"clock": clock, "name": settings.name or request.name})
            cross_checks.check_demand_size(settings, sources, errors)

    polygons, polygon_notes = _areas(readings, settings)
    travel = readings.travel(roads, sources, progress)
    network, node_notes = readings.placed(readings.network(travel.roads), roads)
    scenario = Scenario(
        settings,
        network,
        travel.routes,
        travel.demand["demand.path"],
        class_demand={each.name: travel.demand[key] for key, each in classes_with_trips(settings).items()},
        folder=str(request.folder.resolve()),
        zones=travel.zones,
        polygons=polygons,
    )
    schedule, schedule_notes = None, list[str]()
    with errors:
        cross_checks.check_routes(scenario, errors)
        cross_checks.check_cordon(scenario, errors)
        charge_checks.check_covers(scenario, errors)
        check_bans(scenario, errors)
        cross_checks.check_shift(scenario, errors)
        if settings.tolls.schedule and settings.tolls.policy == "fixed":
            with errors.gathering():
                sheet, sheet_notes = readings.schedule()
                schedule_notes += sheet_notes
                schedule = read_schedule(sheet, scenario, schedule_notes)
    charge_checks.check_revenue_limit(scenario)
    about = {
        "keys": request.notes,
        "network.path": [*road_notes, *cross_checks.lane_doubts(settings, roads)],
        "network.nodes": node_notes,
        **{key: [*trip_notes[key], *travel.trip_notes[key]] for key in sources},
        "routes.path": travel.route_notes,
        **polygon_notes,
        "tolls.schedule": schedule_notes,
        "curves": roads.curves.notes if roads.curves and settings.in_equilibrium else [],
        "scenario": [
            *ignored_keys(scenario, roads.curves),
            *cross_checks.doubts(scenario),
            *charge_checks.charge_doubts(scenario),
        ],
        "replay": [*request.replay_notes, *cross_checks.replay_doubts(settings, sources)],
    }
    scenario = replace(
        scenario,
        schedule=schedule,
        notes=tuple(dict.fromkeys(note for notes in about.values() for note in notes)),
        notes_about={subject: notes for subject, notes in about.items() if notes},
        origin=_SourceFiles(request, readings.used, settings),
    )
    return Reading(scenario, travel.intrazonal)


def _areas(readings: Readings, settings: Settings) -> tuple[dict[str, list[Polygon]], dict[str, Notes]]:
    """The polygons by their path as typed, and the notes by key."""
    polygons, notes = {}, {}
    with InputErrors("charges") as errors:
        for key, typed in charge_checks.area_files(settings).items():
            with errors.gathering():
                polygons[typed], notes[key] = readings.polygons(key)
    return polygons, notes


def _sources_of_trips(readings: Readings, settings: Settings) -> tuple[Sources, dict[str, Notes]]:
    shared, shared_notes = readings.trips()
    sources, notes = {"demand.path": shared}, {"demand.path": shared_notes}
    with InputErrors("classes") as errors:
        for key, each in classes_with_trips(settings).items():
            with errors.gathering():
                sources[key], notes[key] = readings.class_trips(key, each, shared)
    return sources, notes
