"""TNTP, the format of the Transportation Networks for Research collection."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs import limits
from simtoll.inputs.diagnostics import Notes, counted, listed, place, quoted
from simtoll.inputs.formats.curves import read_curves
from simtoll.inputs.formats.lengths import RawLengths, metres_in, read_lengths
from simtoll.inputs.formats.raw_demand import RawDemand
from simtoll.inputs.formats.raw_network import Conventions, RawNetwork, check_links
from simtoll.inputs.formats.tntp_header import (
    FIRST_COLUMNS,
    LaterColumns,
    is_header,
    later_columns,
    length_unit_in,
)
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.decoding import read_text
from simtoll.inputs.tables.headings import MINUTES_IN
from simtoll.inputs.tables.ids import Ids, as_names, id_key, natural_order
from simtoll.inputs.tables.values import TWO_FACED, readings

Lines = list[tuple[int, str]]
_NODE_COLUMNS = ("node", "x", "y")
_LAYOUT_TAGS = ("NUMBER OF ZONES", "NUMBER OF NODES", "ORIGINAL HEADER", "END OF METADATA")
_DESCRIPTIVE_TAGS = (*_LAYOUT_TAGS, "LOCATION", "NAME", "TITLE", "DESCRIPTION", "SOURCE", "AUTHOR", "DATE")
_TAG = re.compile(r"<([^>]*)>\s*([^\s~;]*)")
_CELL_BORDER = re.compile(r" *\t *| +")
_ORIGIN = re.compile(r"origin\s*:?\s*([^\s:;]+)", re.IGNORECASE)
_ENTRY = re.compile(r"([^\s:;]+)\s*:\s*([^\s:;]+)(?:\s*;|\s|$)")
_SIGNS_OF_TRIPS = re.compile(r"(?im)^[ \t]*(<TOTAL\s+OD\s+FLOW>|origin[ \t]*\d+[ \t]*($|~|\d+[ \t]*:))")
_SIGNS_OF_NETWORK = re.compile(r"(?im)^[ \t]*(<NUMBER\s+OF\s+(LINKS|NODES)>|<FIRST\s+THRU|~\s*init.node)")


def kind_of(start: str) -> Literal["network", "trips"] | None:
    """What a file that starts with this text holds, if it is TNTP."""
    if _SIGNS_OF_TRIPS.search(start):
        return "trips"
    return "network" if _SIGNS_OF_NETWORK.search(start) else None


def read_network(path: Path, how: Conventions, notes: Notes) -> RawNetwork:
    text = read_text(path)
    tags, lines = _split(path, text)
    _note_other_tags(path, tags, ("NUMBER OF LINKS", "FIRST THRU NODE"), notes)
    table, later = _link_table(path, text, lines, notes)
    _note_unused_columns(table, later)
    tails, heads = _node_numbers(table, "init node"), _node_numbers(table, "term node")
    minutes = table.numbers("free flow time", infinite=True) * MINUTES_IN[how.time_unit]
    capacity = table.numbers("capacity")
    first_through = id_key(tags.get("FIRST THRU NODE", "0"))
    if not _is_node_number(first_through):
        table.errors.add(f"<FIRST THRU NODE> {quoted(first_through)} is not a node number")
    check_links(table, minutes)
    declared = tags.get("NUMBER OF LINKS", str(len(table)))
    if id_key(declared) != str(len(table)):
        notes.append(f"{path}: declares {declared} links but holds {len(table)}; is it cut short?")
    nodes = Ids(sorted({*tails, *heads}, key=natural_order))
    return RawNetwork(
        links=as_names(map(str, range(1, len(table) + 1))),
        tail=nodes.numbers(tails),
        head=nodes.numbers(heads),
        minutes=minutes,
        capacity=capacity,
        two_way=np.zeros(len(table), bool),
        nodes=nodes.names,
        passable=np.array([int(node) >= int(first_through) for node in nodes.names]),
        curves=read_curves(table, _label("alpha", later.alpha), _label("beta", later.beta)),
        lengths=_lengths(table, how.length_unit, length_unit_in(text)),
    )


def _lengths(table: Table, given: str | None, stated: str | None) -> RawLengths:
    """Only the scenario's unit counts: headers are copied from one network to the next."""
    if not stated:
        return read_lengths(table, "length", given)
    advice = f'if its header is right, set network.length_unit = "{stated}"'
    lengths = read_lengths(table, "length", given, advice)
    if given and lengths.km is not None and metres_in(given) != metres_in(stated):
        table.note(f"lengths are read in {given} (network.length_unit), but its header says {stated}")
    return lengths


def read_trips(path: Path, notes: Notes) -> RawDemand:
    tags, lines = _split(path, read_text(path))
    _note_other_tags(path, tags, ("TOTAL OD FLOW", "DEMAND MULTIPLIER"), notes)
    origins: list[str] = []
    destinations: list[str] = []
    table = Table(path, "\t", {"trips": []}, ["trips"], notes)
    origin = None
    for line, text in lines:
        text = text.strip()
        block = _ORIGIN.match(text)
        if block:
            origin, text = block[1], text[block.end() :]
        parts = _ENTRY.split(text)  # what stands between entries, a destination, its trips, and so on
        rest = " ".join(parts[::3]).strip("; \t")
        if rest:
            table.errors.add(f"{quoted(rest)} is not of the form 'destination : trips;'", line)
        elif origin is None:
            table.errors.add("trips come before the first 'Origin' line", line)
        else:
            origins += [origin] * (len(parts) // 3)
            table.lines += [line] * (len(parts) // 3)
            destinations += parts[1::3]
            table.columns["trips"] += parts[2::3]
    count = table.numbers("trips")
    table.errors.stop()
    _note_other_total(path, tags.get("TOTAL OD FLOW", ""), count.sum(), notes)
    count *= _multiplier(path, tags.get("DEMAND MULTIPLIER", "1"), notes)
    rows = np.arange(len(table))
    return RawDemand.of(path, origins + destinations, rows, rows + len(rows), count, line=table.lines)


def node_table(path: Path, notes: Notes) -> Table:
    table = Table(path, "\t", {name: [] for name in _NODE_COLUMNS}, ["x", "y"], notes)
    for row, (line, text) in enumerate(_split(path, read_text(path))[1]):
        cells = text.replace(";", " ").split()
        if cells and (row or cells[0][0].isdigit()):  # the first row may be a header
            table.append(line, cells)
    return table


def _split(path: Path, content: str) -> tuple[dict[str, str], Lines]:
    """The tags of the metadata, and the numbered lines of data without their comments."""
    tags: dict[str, str] = {}
    lines = []
    for line, text in enumerate(content.split("\n"), 1):
        tag, data = _TAG.match(text.lstrip()), text.partition("~")[0]
        if tag:
            for name, value in _TAG.findall(data) or [tag.groups()]:
                name = " ".join(name.upper().replace("_", " ").split())
                if tags.setdefault(name, value) != value and name not in _DESCRIPTIVE_TAGS:
                    raise InputError(
                        f"{place(path, line)}: {quoted(f'<{name}>')} comes again with another value"
                    )
        elif data.strip(" \t;\u00a0"):
            lines.append((line, data))
    return tags, lines


def _link_table(path: Path, content: str, lines: Lines, notes: Notes) -> tuple[Table, LaterColumns]:
    table = Table(path, "\t", {}, ["capacity", "free flow time"], notes)
    if lines and is_header(lines[0][1]):  # a header without its ~
        lines = lines[1:]
    rows = []
    for line, text in lines:
        data, _, rest = text.partition(";")
        if rest.strip("; \t"):
            table.errors.add(f"{quoted(rest.strip())} follows the ; that ends the link", line)
        rows.append((line, data, _CELL_BORDER.split(data.strip())))
    usual = max(Counter(len(cells) for *_, cells in rows).most_common(1), default=(0, 0))[0]
    short = []
    for line, data, cells in rows:
        table.lines.append(line)
        if len(cells) < usual:
            short.append(line)
            if re.match(r" *\t *\t", data):
                cells.insert(0, "")
    if short:
        table.note(f"rows with fewer values than the rest, read from the left: line {listed(short)}")

    preamble = content.split("\n", lines[0][0] - 1)[:-1] if lines else []
    doubts: Notes = []
    later = later_columns(preamble, usual, doubts)
    notes += [f"{path}: {doubt}" for doubt in doubts]
    places = {name: at for at, name in enumerate(FIRST_COLUMNS)}
    places |= {_label(name, at): at for name, at in later._asdict().items() if at is not None}
    for name, at in places.items():
        table.columns[name] = [cells[at] if at < len(cells) else "" for *_, cells in rows]
    return table, later


def _label(name: str, at: int | None) -> str:
    return name if at is None else f"{name} (column {at + 1})"


def _note_unused_columns(table: Table, later: LaterColumns) -> None:
    tolls = zip(table.lines, table.text(_label("toll", later.toll)), strict=True)
    tolled = [line for line, toll in tolls if toll.strip("0.,eE+-")]
    if tolled:
        table.note(f"the toll column is not used (see tolls.schedule), but is not 0 on line {listed(tolled)}")
    lanes = zip(table.lines, table.text(_label("lanes", later.lanes)), strict=True)
    wide = [line for line, count in lanes if id_key(count) not in ("", "0", "1")]
    if wide:
        table.note(
            f"the lanes column is not used, but is not 1 on line {listed(wide)}; capacity is read as that "
            "of the whole link, so if it is per lane, multiply it by the lanes"
        )


def _node_numbers(table: Table, name: str) -> list[str]:
    keys = [id_key(cell) for cell in table.ids(name)]
    wrong = np.array([bool(key) and not _is_node_number(key) for key in keys], bool)
    table.refuse(wrong, lambda row: f"{name} {quoted(keys[row])} is not a node number")
    return keys


def _is_node_number(key: str) -> bool:
    return key.isascii() and key.isdigit() and len(key) < 30


def _multiplier(path: Path, stated: str, notes: Notes) -> float:
    found = readings(stated)
    factor = np.nan if "," in stated and TWO_FACED.fullmatch(stated) else next(iter(found.values()), np.nan)
    if not 0 < factor <= limits.FIGURE:
        raise InputError(
            f"{path}: <DEMAND MULTIPLIER> {quoted(stated)} is not a number above 0, such as 0.25"
        )
    if factor != 1:
        notes.append(f"{path}: trips are multiplied by its <DEMAND MULTIPLIER> of {factor:g}")
    return factor


def _note_other_tags(path: Path, tags: dict[str, str], read: tuple[str, ...], notes: Notes) -> None:
    known = read + _DESCRIPTIVE_TAGS
    others = [f"<{name}> {value}".strip() for name, value in tags.items() if name not in known]
    if others:
        notes.append(f"{path}: tags that are not used: {listed(others, len(others))}")


def _note_other_total(path: Path, declared: str, total: float, notes: Notes) -> None:
    with suppress(ValueError):
        if abs(float(declared) - total) > max(0.5, 1e-4 * total):
            held = counted(total, "trip")
            notes.append(f"{path}: declares {declared} trips but holds {held}; is it cut short?")
