"""Plain tables: links, and demand as a list or as a matrix."""

from dataclasses import replace

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import InputErrors, Notes, listed, place, quoted
from simtoll.inputs.formats.curves import read_curves, with_curve_columns
from simtoll.inputs.formats.lengths import read_lengths, with_length_column
from simtoll.inputs.formats.raw_demand import RawDemand
from simtoll.inputs.formats.raw_network import (
    Conventions,
    RawNetwork,
    check_links,
    link_ids,
    name_by_row,
    nodes_at_ends,
)
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.frames import MemoryTable, Source
from simtoll.inputs.tables.headings import COUNT, DURATION, FLOW, MINUTES_IN, NO_UNIT, is_total
from simtoll.inputs.tables.ids import Ids, as_names
from simtoll.inputs.tables.matrix import DESTINATION, ORIGIN, Matrix, is_margin, matrix_in
from simtoll.inputs.tables.sheet import ColumnSpec, Sheet
from simtoll.inputs.tables.values import readings
from simtoll.model.arrays import Floats


def _headings(stems: str) -> str:
    endings = ("", "_id", "_zone", "_zone_id", "_taz", "_node", "_node_id")
    return " ".join(stem + ending for ending in endings for stem in stems.split())


_NO_TRIPS = ("", "-")
_ORIGINS = f"{_headings('origin orig org o from')} source src init_node a_node start_node source_node"
_DESTINATIONS = f"{_headings('destination dest dst d to')} target term_node b_node end_node target_node"
_TIMES = "time travel_time free_flow_time free_flow_travel_time fft fftt ff_time t0 free_time free_flow"
_LINK = ColumnSpec(
    "link", "link_id id link_no link_number edge_id edge arc_id arc road_id link_name", optional=True
)
LINK_COLUMNS = (
    _LINK,
    ColumnSpec(
        "from", f"from_node from_node_id a_node init_node {_ORIGINS} tail", last_resorts="init start i u a"
    ),
    ColumnSpec(
        "to", f"to_node to_node_id b_node term_node {_DESTINATIONS} head", last_resorts="term end j v b"
    ),
    ColumnSpec("minutes", _TIMES, numeric=True, units=DURATION),
    ColumnSpec("capacity", "cap", numeric=True, units=FLOW),
    ColumnSpec("two_way", optional=True),
    ColumnSpec("risk", numeric=True, optional=True),
)
DEMAND_COLUMNS = (
    ColumnSpec("origin", f"o_zone_id orig_taz from {_ORIGINS}"),
    ColumnSpec("destination", f"d_zone_id dest_taz to {_DESTINATIONS}"),
    ColumnSpec(
        "trips", "volume total demand trip vol flow flows count vehicles veh", numeric=True, units=COUNT
    ),
    ColumnSpec("period", optional=True, units=NO_UNIT),
)


def read_links(path: Source, how: Conventions, notes: Notes) -> RawNetwork:
    sheet = Sheet(path)
    columns, length = with_length_column(with_curve_columns(LINK_COLUMNS, sheet, "alpha", "beta"), sheet)
    table = sheet.table(columns, notes)
    if "link" not in table:
        name_by_row(table, "link")
    links, tails, heads = link_ids(table, "link"), table.ids("from"), table.ids("to")
    nodes = nodes_at_ends(table, tails, heads)
    labels = links if "link" in table.headings else tails
    table.note_rows("what looks like a row of totals is read as a link", list(map(is_total, labels)))
    minutes = table.numbers("minutes", infinite=True) * _minutes_in_unit(table, how.time_unit)
    capacity = table.numbers("capacity") * table.unit_factors.get("capacity", 1)
    two_way = table.flags("two_way", blank=False)
    risk = table.numbers("risk", blank=0) if "risk" in table else None
    check_links(table, minutes)
    return RawNetwork(
        links=as_names(links),
        tail=nodes.numbers(tails),
        head=nodes.numbers(heads),
        minutes=minutes,
        capacity=capacity,
        two_way=two_way,
        nodes=nodes.names,
        passable=np.ones(len(nodes), bool),
        risk=risk,
        states_capacity_period="capacity" in table.unit_factors,
        curves=read_curves(table, "alpha", "beta"),
        lengths=read_lengths(table, length, how.length_unit),
    )


def _minutes_in_unit(table: Table, time_unit: str) -> float:
    minutes = table.unit_factors.get("minutes", MINUTES_IN[time_unit])
    if time_unit != "minutes" and minutes != MINUTES_IN[time_unit]:
        table.note(f"network.time_unit is ignored: {quoted(table.headings['minutes'])} states its own unit")
    return minutes


def read_demand(path: Source, notes: Notes) -> RawDemand:
    sheet = Sheet(path)
    matrix = demand_matrix(sheet)
    if matrix:
        return _read_matrix(sheet, matrix, notes)
    _refuse_bare_numbers(sheet)
    table = sheet.table(DEMAND_COLUMNS, notes)
    blank = [cell in _NO_TRIPS for cell in table.text("trips")]
    table.note_rows("{} with blank trips, read as none", blank)
    origins, destinations, count = table.ids("origin"), table.ids("destination"), _trips(table, "trips")
    period = table.periods("period") if "period" in table else None
    table.errors.stop()
    rows = np.arange(len(table))
    labels = origins + destinations
    return RawDemand.of(path, labels, rows, rows + len(rows), count, line=table.lines, period=period)


def _trips(table: Table, name: str) -> Floats:
    table.columns[name] = ["0" if cell in _NO_TRIPS else cell for cell in table.columns[name]]
    return table.numbers(name)


def may_list_trips(sheet: Sheet) -> bool:
    return sheet.has(DEMAND_COLUMNS) and not _LINK.places_in(sheet.header(DEMAND_COLUMNS).cells)


def demand_matrix(sheet: Sheet) -> Matrix | None:
    """The layout of the sheet, if it is a matrix and not a list of trips."""
    header = sheet.header(DEMAND_COLUMNS)
    matrix = matrix_in(sheet)
    if matrix is None:
        return None
    is_lower = matrix.header.line > header.line  # then the words may be its title, or name its axes
    if not header.missing(DEMAND_COLUMNS):
        return matrix if is_lower and matrix.is_square and matrix.is_marked else None
    if matrix.is_square or (is_lower and len(matrix.header.cells) > len(header.cells)):
        return matrix
    # O and D may be zones, and Total a margin.
    words = replace(header, cells=[cell for cell in header.cells if len(cell) > 1 and not is_total(cell)])
    is_misspelt_list = len(words.missing(DEMAND_COLUMNS)) < 2
    return None if is_misspelt_list else matrix


def _refuse_bare_numbers(sheet: Sheet) -> None:
    first = next((row for row in sheet.first_rows() if len(row.cells) > 1), None)
    if first and not sheet.has(DEMAND_COLUMNS) and all(readings(cell) for cell in first.cells if cell):
        raise InputError(
            f"{place(sheet.path, first.line)}: has numbers without labels, and no column origin, "
            "destination, trips; a list needs those headings, and a matrix needs zone ids along the top "
            "and down the side, with a blank or a word in the corner"
        )


def _read_matrix(sheet: Sheet, matrix: Matrix, notes: Notes) -> RawDemand:
    # A matrix that has no labels, and a blank diagonal, ends up here with trips for its zones.
    how = "" if matrix.is_square else " with its first row and column as zone labels"
    name = f"{sheet.path} (read as a matrix{how}, having no columns origin, destination, trips)"
    source = replace(sheet.path, name=name) if isinstance(sheet.path, MemoryTable) else name
    side_end = matrix.end_down_the_side(source)
    top_end, towards = (DESTINATION, "to") if side_end == ORIGIN else (ORIGIN, "from")
    headings = matrix.header.cells
    places = [at for at in range(matrix.side + 1, len(headings)) if not is_margin(headings[at])]
    top = [headings[at] for at in places]
    with InputErrors(source) as errors:
        if not top or "" in top or len(Ids(top)) < len(top):
            own = "a destination" if top_end == DESTINATION else "an origin"
            errors.add(f"every column needs {own} of its own", matrix.header.line)
    names = [f"the number of trips {towards} {zone}" for zone in top]
    columns = {side_end: matrix.side, **dict(zip(names, places, strict=True))}
    table = sheet.below(matrix.header, columns, names, notes)
    table.errors.source = source
    table = _without_margins(table, matrix, side_end)
    side = table.unique_ids(side_end)
    empty = [zone for zone, name in zip(top, names, strict=True) if not any(table.text(name))]
    if empty:
        table.note(f"blank columns are read as no trips: {towards} {listed(empty)}")
    cells = np.column_stack([_trips(table, name) for name in names])
    table.errors.stop()
    row, column = cells.nonzero()
    origin, destination = row, len(side) + column
    if side_end == DESTINATION:
        origin, destination = destination, origin
        label = quoted(matrix.side_ends[side_end])
        table.note(f"destinations are read down the side and origins along the top, going by {label}")
    elif matrix.unclear_labels:
        label = quoted(matrix.unclear_labels[0])
        table.note(f"origins are read down the side, as {label} does not show which axis it names")
    line = np.array(table.lines, np.int64)[row]
    return RawDemand.of(source, side + top, origin, destination, cells[row, column], line=line)


def _without_margins(table: Table, matrix: Matrix, side_end: str) -> Table:
    labels = table.text(side_end)
    totals = [f"column {quoted(cell)}" for cell in matrix.header.cells[matrix.side + 1 :] if is_margin(cell)]
    totals += [f"row {quoted(cell)}" for cell in labels if is_margin(cell)]
    table.note_names("totals are left out", totals)
    is_zone = np.array([not is_margin(label) for label in labels], bool)
    return table.only(is_zone & (np.array(table.lines) > matrix.body_line))
