"""The lengths in a table of links. Most scenarios need none, so a fault in them only leaves them out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import quoted
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.headings import LENGTH, name_and_unit, plain
from simtoll.inputs.tables.sheet import ColumnSpec, Sheet
from simtoll.model.arrays import Floats, Ints
from simtoll.model.network import Network

UNIT_NAMES = ("feet", "kilometers", "meters", "miles")
_NAMES = ("length", "linklength", "len", "distance", "dist")
_UNITS_AS_NAMES = ("km", "kilometres", "kilometers", "miles", "metres", "meters", "feet")
_HOW_TO_GIVE = "give it a column km, or a column length and set network.length_unit"
_SET_UNIT = f"set network.length_unit to one of {', '.join(UNIT_NAMES)}"


class RawLengths(NamedTuple):
    km: Floats | None = None
    lack: str = "the network has none"  # why, if there are none, and what to do

    def of_rows(self, rows: Ints) -> "RawLengths":
        return self if self.km is None else RawLengths(self.km[rows])


def metres_in(unit: str, source: str = "network.length_unit") -> float:
    factor = LENGTH.factor(unit)
    if factor is None:
        raise InputError(f"{source} {quoted(unit)} is not one of {', '.join(UNIT_NAMES)}")
    return factor


def with_length_column(columns: Sequence[ColumnSpec], sheet: Sheet) -> tuple[list[ColumnSpec], str]:
    """A table's other columns with that of its lengths, and the name of this one."""
    headings = [cell for cell in sheet.header(columns).cells if _holds_lengths(cell)]
    heading = min(headings, key=_best_first, default="length")
    if plain(heading) != "length":
        return [*columns, ColumnSpec(heading, optional=True, spare=True)], heading
    if any(column.name == "length" for column in columns):
        return list(columns), "length"
    return [*columns, ColumnSpec("length", optional=True, spare=True)], "length"


def read_lengths(links: Table, name: str, length_unit: str | None, advice: str = _SET_UNIT) -> RawLengths:
    """A unit in the heading beats `length_unit`. `advice` is for lengths that have neither."""
    if name not in links:
        if length_unit:
            links.notes.append(f"network.length_unit is ignored: {links.path} has no column length")
        return RawLengths(lack=f"{links.path} has none; {_HOW_TO_GIVE}")
    own_unit = unit_in(name)
    if own_unit and length_unit and LENGTH.factor(own_unit) != LENGTH.factor(length_unit):
        links.note(f"{quoted(name)} states its own unit, so network.length_unit does not apply to it")
    try:
        if own_unit:
            metres = metres_in(own_unit, f"{links.path}: in {quoted(name)}, the unit")
        elif length_unit:
            metres = metres_in(length_unit)
        else:
            raise InputError(f"{links.path}: {name} has no unit; {advice}")
        table = links.for_spare(name)
        with table.errors:
            return RawLengths(table.numbers(name) * (metres / 1000))
    except InputError as error:
        return unusable(links, error)


def unusable(links: Table, error: InputError) -> RawLengths:
    lack = "; ".join(str(error).splitlines())
    links.notes.append(f"lengths are not used: {lack}")
    return RawLengths(lack=lack)


def unit_in(heading: str) -> str:
    return plain(heading) if plain(heading) in _UNITS_AS_NAMES else name_and_unit(heading, LENGTH)[1]


def link_speeds(network: Network) -> Floats:
    """In km/h at free flow, of the open links that take time. Empty without lengths."""
    if network.km is None:
        return np.zeros(0)
    timed = ~network.closed & (network.minutes > 0)
    with np.errstate(over="ignore"):
        speeds = 60 * network.km[timed] / network.minutes[timed]
    return speeds[np.isfinite(speeds)]


def _holds_lengths(heading: str) -> bool:
    return plain(heading) in _UNITS_AS_NAMES or name_and_unit(heading, LENGTH)[0] in _NAMES


def _best_first(heading: str) -> tuple[bool, bool, bool]:
    has_known_unit = LENGTH.factor(unit_in(heading)) is not None
    return plain(heading) != "km", not has_known_unit, plain(heading) != "length"
