"""Picks the reader for a network or a demand source by its content, never by its name."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import Notes
from simtoll.inputs.formats import matsim, omx, plain, tntp, xml_elements
from simtoll.inputs.formats.gmns import links as gmns
from simtoll.inputs.formats.raw_demand import DemandKeys, RawDemand, named_as_demand, named_as_skim
from simtoll.inputs.formats.raw_network import Conventions, RawNetwork, note_oddities
from simtoll.inputs.tables.decoding import read_bytes, read_text
from simtoll.inputs.tables.frames import MemoryTable, Source
from simtoll.inputs.tables.sheet import START_BYTES, Sheet, holds_cells
from simtoll.inputs.tables.workbooks import with_sheet

Format = Literal[
    "run", "GMNS", "MATSim", "OMX", "TNTP network", "TNTP trips", "CSV links", "CSV demand", "other"
]
NETWORKS = ("GMNS", "MATSim", "TNTP network", "CSV links")
DEMANDS = ("run", "OMX", "TNTP trips", "CSV demand")


def format_of(path: Source) -> Format:
    """A table counts as CSV, whatever holds it."""
    if isinstance(path, MemoryTable) or holds_cells(path):
        return _format_of_table(path)
    if path.is_dir():
        return "run" if (path / "manifest.json").is_file() else "GMNS"
    if read_bytes(path, len(omx.SIGNATURE)) == omx.SIGNATURE:
        return "OMX"
    root = xml_elements.root_of(read_bytes(path, START_BYTES))
    if root is not None:
        matsim.require_network(path, root)
        return "MATSim"
    kind = tntp.kind_of(read_text(path, START_BYTES))
    if kind:
        return "TNTP trips" if kind == "trips" else "TNTP network"
    return _format_of_table(path)


def looks_like_matrix(path: Path) -> bool:
    """Any table of numbers reads as a matrix, so it takes a blank corner, named axes or a telling name."""
    matrix = plain.demand_matrix(Sheet(path, START_BYTES))
    if matrix is None:
        return False
    has_named_axes = bool(matrix.side_ends) and matrix.is_square and not named_as_skim(path.name)
    return not matrix.corner or has_named_axes or named_as_demand(path.name)


def _format_of_table(path: Source) -> Format:
    sheet = Sheet(path, START_BYTES)
    if gmns.holds_links(path, sheet):
        return "GMNS"
    if sheet.has(plain.LINK_COLUMNS):
        return "CSV links"
    return "CSV demand" if sheet.has(plain.DEMAND_COLUMNS) else "other"


def read_roads(source: Source, how: Conventions, notes: Notes) -> RawNetwork:
    path = with_sheet(source, lambda sheet: format_of(sheet) in NETWORKS, notes)
    found = format_of(path)
    if found in DEMANDS:
        raise InputError(f"{path}: network.path names demand ({found}); is it swapped with demand.path?")
    if found == "GMNS":
        roads = gmns.read_network(path, how, notes)
    elif found == "MATSim":
        roads = matsim.read_network(path, notes)
        if how.time_unit != "minutes":
            notes.append("network.time_unit is ignored: MATSim's speeds are in metres a second")
        if how.length_unit:
            notes.append("network.length_unit is ignored: MATSim's lengths are in metres")
    elif found == "TNTP network":
        roads = tntp.read_network(path, how, notes)
    else:
        roads = plain.read_links(path, how, notes)
    if found != "GMNS" and not how.capacity_per_lane:
        notes.append("network.capacity_per_lane is ignored: only a GMNS network has capacities per lane")
    note_oddities(roads, path, notes)
    return roads


def read_trips(
    source: Source, matrix: str | None, lookup: str | None, keys: DemandKeys, notes: Notes
) -> RawDemand:
    path = with_sheet(source, _holds_demand, notes)
    found = format_of(path)
    if isinstance(path, Path) and path.is_dir() and found != "run":
        raise InputError(f"{path}: {keys.path} names a folder that is not a run; name the demand file in it")
    # A list of trips may carry a time and a capacity too.
    if found in NETWORKS and not (found == "CSV links" and plain.may_list_trips(Sheet(path, START_BYTES))):
        raise InputError(f"{path}: {keys.path} names a network ({found}); is it swapped with network.path?")
    if found == "OMX":
        return omx.read_trips(path, matrix, keys.matrix, lookup, notes)
    if matrix or lookup:
        key = keys.matrix if matrix else "demand.lookup"
        notes.append(f"{key} is ignored for {path}, which is not an OMX file")
    if found == "run":
        return _new_trips_of_run(path)
    return tntp.read_trips(path, notes) if found == "TNTP trips" else plain.read_demand(path, notes)


def _holds_demand(sheet: Path) -> bool:
    found = format_of(sheet)
    return found in DEMANDS or (found == "other" and looks_like_matrix(sheet))


def _new_trips_of_run(path: Path) -> RawDemand:
    from simtoll.runs.reader import StoredRun

    run = StoredRun(path)
    minutes = run.scenario.settings.clock.period_minutes

    def replayed(source: object, own_class: str | None = None) -> RawDemand:
        rows = RawDemand.of_pairs(source, *run.new_trips(own_class), by_period=True)
        return replace(rows, period_minutes=minutes)

    classes = {name: replayed(f"{path} (class {name})", name) for name in run.scenario.class_demand}
    return replace(replayed(path), classes=classes)
