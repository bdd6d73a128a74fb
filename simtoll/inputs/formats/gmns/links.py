"""GMNS networks, in the standard or the DTALite dialect: a table of links, and others beside it."""

from pathlib import Path

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import Notes, counted, listed, quoted
from simtoll.inputs.formats.curves import RawBpr, read_curves, with_curve_columns
from simtoll.inputs.formats.gmns.files import (
    Files,
    member,
    only_one,
    table_name,
    table_of,
    tables_in,
    that_fit,
)
from simtoll.inputs.formats.gmns.nodes import NODE_SIGNS, Nodes, read_nodes
from simtoll.inputs.formats.gmns.units import lengths_of, minutes_per_length_over_speed
from simtoll.inputs.formats.gmns.uses import for_cars
from simtoll.inputs.formats.lengths import with_length_column
from simtoll.inputs.formats.raw_network import (
    Conventions,
    RawNetwork,
    check_links,
    link_ids,
    name_by_row,
    nodes_at_ends,
)
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.frames import Source
from simtoll.inputs.tables.headings import MINUTES_IN
from simtoll.inputs.tables.ids import as_names, id_key
from simtoll.inputs.tables.sheet import ColumnSpec, Sheet, sheet_with
from simtoll.inputs.tables.values import readings
from simtoll.model.arrays import Flags, Floats

_ENDS = ("from_node_id", "to_node_id")
_OWN_COLUMNS = (  # those that a plain CSV of links does not have
    ColumnSpec("directed", optional=True),
    ColumnSpec("dir_flag", optional=True),
    ColumnSpec("allowed_uses", "allowed_use", optional=True),
    ColumnSpec("free_speed", numeric=True, optional=True),
    ColumnSpec("lanes", numeric=True, optional=True),
    ColumnSpec("VDF_fftt1", "VDF_fftt", numeric=True, optional=True),
    ColumnSpec("VDF_cap1", "VDF_cap", numeric=True, optional=True),
)
_LATER_CURVES = [f"VDF_{name}{period}" for period in range(2, 10) for name in ("alpha", "beta")]
LINK_COLUMNS = (
    ColumnSpec("link_id", "link id", optional=True),
    *map(ColumnSpec, _ENDS),
    *_OWN_COLUMNS,
    ColumnSpec("length", numeric=True, optional=True),
    ColumnSpec("capacity", numeric=True, optional=True),
    ColumnSpec("toll", "VDF_toll1 VDF_toll cost", optional=True),
    ColumnSpec("minutes", "time travel_time free_flow_time", numeric=True, optional=True),
    ColumnSpec("two_way", optional=True),
    ColumnSpec("risk", numeric=True, optional=True),
    ColumnSpec(_LATER_CURVES[0], " ".join(_LATER_CURVES), optional=True, spare=True),
)
_HARMLESS = (
    r"name|notes?|geometry(id)?|wkt.*|parentlinkid|grade|(facility|link)type(name|code)?|(bike|ped)facility"
    r"|parking|jurisdiction|rowwidth|osm.*|frombiway|islink|cost|vdf(alpha|beta|gamma|mu|phf)\d*"
)
_REVERSE = ":reverse"
_TIMES_AGREE_WITHIN = 0.05
_TABLES_ABOUT = {
    "changes by time of day": ("link_tod", "segment_tod", "lane_tod", "segment_lane_tod", "movement_tod"),
    "turn restrictions and penalties": ("movement",),
    "single lanes and parts of links": ("lane", "segment", "segment_lane"),
    "signal timings": ("signal_timing_plan", "signal_timing_phase"),
}


def holds_links(path: Source, sheet: Sheet) -> bool:
    header = sheet.header(LINK_COLUMNS)
    if header.missing(LINK_COLUMNS):
        return False
    in_place = isinstance(path, Path) and table_name(path) == "link" and bool(Files(path, []).named("node"))
    return in_place or any(column.places_in(header.cells) for column in _OWN_COLUMNS)


def read_network(path: Source, how: Conventions, notes: Notes) -> RawNetwork:
    """From a folder, or from the table of links in one."""
    files = Files(_links_in(path) if isinstance(path, Path) and path.is_dir() else path, notes)
    sheet = sheet_with(LINK_COLUMNS, files.links, notes)
    columns = with_curve_columns(LINK_COLUMNS, sheet, "VDF_alpha1", "VDF_beta1")
    columns, length = with_length_column(columns, sheet)
    table = table_of(sheet, columns, notes, _HARMLESS)
    if len(table) and table.blank("link_id").all():
        name_by_row(table, "link_id")
    link_ends = [*table.text("from_node_id"), *table.text("to_node_id")]
    _name_other_directions(table)
    table, left_out = for_cars(table, files)

    node_file = files.find("node", NODE_SIGNS)
    if not node_file and files.links != path and "minutes" not in table:
        raise InputError(f"{path}: has no node.csv; to do without nodes and zones, name {files.links.name}")
    if node_file:
        nodes = read_nodes(node_file, files, link_ends)
    else:
        table.note("has no node.csv beside it, so there are no zones and no centroids")
        ids = nodes_at_ends(table, *map(table.text, _ENDS))
        nodes = Nodes(ids, centroid=np.zeros(len(ids), bool))
    links = link_ids(table, "link_id")
    tail, head = (table.references(end, nodes.ids, (node_file or path).name) for end in _ENDS)
    both_ways = _both_ways(table)
    shared = table.flags("two_way", blank=False) & ~both_ways
    minutes = _minutes(table, files, how)
    capacity, lane_capacity = _capacity(table, how)
    risk = table.numbers("risk", blank=0) if "risk" in table else None
    check_links(table, minutes)
    _note_unread_cells(table)
    _note_unread_tables(files)

    row = np.arange(len(table)).repeat(np.where(both_ways, 2, 1))
    reverse = np.diff(row, prepend=-1) == 0
    names = as_names(links)[row]
    return RawNetwork(
        links=np.where(reverse, names + _REVERSE, names),
        tail=np.where(reverse, head[row], tail[row]),
        head=np.where(reverse, tail[row], head[row]),
        minutes=minutes[row],
        capacity=capacity[row],
        two_way=shared[row],
        nodes=nodes.ids.names,
        passable=~nodes.centroid,
        risk=None if risk is None else risk[row],
        positions=nodes.positions,
        lane_capacity=lane_capacity[row],
        curves=_curves(table).of_rows(row),
        lengths=lengths_of(table, length, files.named("config"), how.length_unit).of_rows(row),
        zones=nodes.zones,
        zone_zero=nodes.zone_zero,
        left_out=left_out,
    )


def _links_in(folder: Path) -> Path:
    path = member(folder, "link.csv") or only_one(tables_in(folder, holds_links), "link", "name the file")
    if not path:
        advice = "for another format name the file"
        raise InputError(f"{folder}: has no link.csv, so it is not a GMNS folder; {advice}")
    return path


def _name_other_directions(table: Table) -> None:
    """Where the two directions of a road share an id, the second gets one of its own."""
    links, first_ends, renamed = table.text("link_id"), {}, []
    for row, cells in enumerate(zip(links, *map(table.text, _ENDS), strict=True)):
        link, tail, head = map(id_key, cells)
        if link not in first_ends:
            first_ends[link] = (tail, head)
        elif link and first_ends[link] == (head, tail):
            links[row] += _REVERSE
            renamed.append(links[row])
    if renamed:
        roads = counted(len(renamed), "road")
        table.note(f"both directions of {roads} share a link_id, so the second is named {listed(renamed)}")


def _both_ways(table: Table) -> Flags:
    links, both_ways = table.text("link_id"), ~table.flags("directed", blank=True)
    taken, reverse = set(links), [link + _REVERSE for link in links]
    clash = both_ways & np.array([link in taken for link in reverse], bool)
    table.refuse(
        clash, lambda row: f"its other direction needs the id {quoted(reverse[row])}, which is taken"
    )
    if both_ways.any():
        ends = list(zip(*(map(id_key, table.text(end)) for end in _ENDS), strict=True))
        undirected = {pair for pair, is_undirected in zip(ends, both_ways, strict=True) if is_undirected}
        doubled = both_ways & np.array([tail != head and (head, tail) in undirected for tail, head in ends])
        what = "directed is false although the way back has a row too, which doubles the road,"
        _note_links(table, doubled, what, "if each row is one direction, set directed to true")
    return both_ways


def _minutes(table: Table, files: Files, how: Conventions) -> Floats:
    """VDF_fftt1, else length over speed, else a column of times as plain CSV has it."""
    minutes = table.numbers("VDF_fftt1", blank=np.nan, infinite=True)
    wanted = table.blank("VDF_fftt1")
    stated = np.full(len(table), np.nan)
    if wanted.any():
        length, speed = table.numbers("length", blank=np.nan), table.numbers("free_speed", blank=np.nan)
        stated = table.numbers("minutes", blank=np.nan, infinite=True) * MINUTES_IN[how.time_unit]
        derived = wanted & ~(table.blank("length") | table.blank("free_speed") | (speed == 0))
        unknown = wanted & ~derived & table.blank("minutes")
        table.refuse(unknown, lambda _: "a road needs a length and a free_speed above 0, or a VDF_fftt1")
        minutes = np.where(wanted, stated, minutes)
        if derived.any():
            config = files.named("config")
            factor = minutes_per_length_over_speed(files.place, config, how.length_unit, table.notes)
            with np.errstate(all="ignore"):
                minutes = np.where(derived, length / speed * factor, minutes)
                differs = derived & (np.abs(stated - minutes) > _TIMES_AGREE_WITHIN * minutes)
            what = "the travel time differs from length / free_speed, and is not used,"
            _note_links(table, differs, what, "to use it, give it in minutes as VDF_fftt1")
    if how.time_unit != "minutes" and np.isnan(stated).all():
        table.notes.append("network.time_unit is ignored: GMNS has units of its own; see network.length_unit")
    return minutes


def _curves(table: Table) -> RawBpr:
    curves = read_curves(table, "VDF_alpha1", "VDF_beta1")
    if _LATER_CURVES[0] in table:
        what = "VDF_alpha and VDF_beta of later periods are not read"
        curves.notes.append(f"{table.path}: {what}; period 1's, or the defaults, hold all day")
    return curves


def _capacity(table: Table, how: Conventions) -> tuple[Floats, Floats]:
    """Of each link, and of one lane where several were multiplied."""
    derived, stated = table.blank("VDF_cap1"), table.numbers("capacity", blank=0)
    lanes = table.numbers("lanes", blank=1) if how.capacity_per_lane else np.ones(len(table))
    with np.errstate(all="ignore"):
        capacity = np.where(derived, stated * lanes, table.numbers("VDF_cap1", blank=0))
    fault = "has no capacity (capacity x lanes); give it one, or leave it out with allowed_uses"
    table.refuse(capacity == 0, lambda row: f"road {quoted(table.text('link_id')[row])} {fault}")
    unknown = as_names(table.text("link_id"))[derived & table.blank("lanes")]
    if how.capacity_per_lane and len(unknown):
        table.note(f"one lane is assumed where lanes is blank: link {listed(unknown)}")
    return capacity, np.where(derived & (lanes > 1), stated, 0)


def _note_unread_tables(files: Files) -> None:
    for subject, kinds in _TABLES_ABOUT.items():
        paths = list(filter(None, map(files.named, kinds)))
        filled = [path.name for path in that_fit(paths, lambda _, sheet: sheet.has_rows())]
        if filled:
            files.notes.append(f"{files.place}: {subject} are not read: {', '.join(filled)}")


def _note_unread_cells(table: Table) -> None:
    tolled = [bool(cell) and set(readings(cell).values()) != {0} for cell in table.text("toll")]
    _note_links(table, np.array(tolled, bool), "toll is not read", "to charge tolls, see tolls.schedule")
    flag = np.array([id_key(cell) for cell in table.text("dir_flag")], object)
    undecided = table.blank("directed") & table.blank("two_way")
    advice = "if it means two-way, as in DTALite, set directed to false"
    _note_links(table, undecided & (flag == "0"), "dir_flag 0 is read as one-way", advice)
    if "directed" not in table:
        advice = "if traffic runs the other way, swap from_node_id and to_node_id"
        _note_links(table, np.isin(flag, ("-1", "-1.0")), "dir_flag -1 is not read", advice)


def _note_links(table: Table, rows: Flags, what: str, advice: str) -> None:
    links = as_names(table.text("link_id"))[rows]
    if len(links):
        table.note(f"{what} on {counted(len(links), 'link')} ({listed(links)}); {advice}")
