"""Columns of text, turned into ids, numbers and flags. Each bad cell becomes a problem with its line."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress

import numpy as np

from simtoll.inputs import limits
from simtoll.inputs.diagnostics import InputErrors, Notes, counted, lines_in, note_names, place, quoted
from simtoll.inputs.tables.frames import Source
from simtoll.inputs.tables.ids import ROUNDED_HINT, UNKNOWN, Ids, id_key, looks_rounded
from simtoll.inputs.tables.values import (
    DOTTED,
    TWO_FACED,
    Date,
    Number,
    decimal_marks,
    minute_of_day,
    minute_of_share,
    readings,
)
from simtoll.model.arrays import Flags, Floats, Ints
from simtoll.model.sections import MAX_PERIODS

_FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False),
}
_USUAL_DECIMAL_MARK = {";": ","}  # by delimiter; otherwise a point


@dataclass
class Table:
    path: Source
    delimiter: str
    columns: dict[str, list[str]]
    numeric: list[str]  # the columns that may tell which decimal mark the file uses
    notes: Notes
    lines: list[int] = field(default_factory=list)
    repeated: dict[str, int] = field(default_factory=dict)  # spare columns that come twice, and on which line
    headings: dict[str, str] = field(default_factory=dict)  # of the columns, as the file has them
    unit_factors: dict[str, float] = field(default_factory=dict)  # of those whose heading states a unit
    in_workbook: bool = False
    errors: InputErrors = field(init=False)

    def __post_init__(self) -> None:
        self.errors = InputErrors(self.path)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def only(self, kept: Flags) -> "Table":
        self.errors.stop()
        columns = {name: list(compress(cells, kept)) for name, cells in self.columns.items()}
        table = replace(self, columns=columns, lines=list(compress(self.lines, kept)))
        table.errors.source = self.errors.source
        return table

    def for_spare(self, *names: str) -> "Table":
        """A copy for reading spare columns, whose faults and decimal marks must not affect the rest."""
        present = [name for name in names if name in self]
        table = replace(self, numeric=[*self.numeric, *present])
        for name in present:
            if name in self.repeated:
                table.errors.add(f"the header has the column {name} more than once", self.repeated[name])
        return table

    def text(self, name: str) -> list[str]:
        """The cells of a column; all blank if the file lacks it."""
        return self.columns.get(name) or [""] * len(self)

    def refuse(self, rows: Flags, cause: Callable[[int], str]) -> None:
        """Rows that share a cause, which is reported once, with their count."""
        self.errors.add_rows(np.flatnonzero(rows).tolist(), cause, self.lines)

    def refuse_cells(self, name: str, rows: Flags, fault: str) -> None:
        cells = self.text(name)
        self.refuse(rows, lambda row: f"{name} {quoted(cells[row])} {fault}")

    def note_names(self, what: str, names: Sequence[object] | np.ndarray, noun: str = "") -> None:
        note_names(self.notes, self.path, what, names, noun)

    def note_rows(self, what: str, rows: Flags | list[bool]) -> None:
        """Report where these rows are, if there are any. A {} in `what` becomes their count."""
        lines = list(compress(self.lines, rows))
        if lines:
            self.note(f"{what.format(counted(len(lines), 'row'))}: {self.where(*lines)}")

    def append(self, line: int, cells: Sequence[str]) -> None:
        """A short row is filled up with blanks."""
        self.lines.append(line)
        for at, column in enumerate(self.columns.values()):
            column.append(cells[at] if at < len(cells) else "")

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path}: {text}")

    def where(self, *lines: int) -> str:
        return lines_in(self.path, lines)

    def blank(self, name: str) -> Flags:
        return np.array([not cell for cell in self.text(name)], bool)

    def ids(self, name: str) -> list[str]:
        self.refuse(self.blank(name), lambda _: f"{name} is empty")
        cells = self.text(name)
        if self.in_workbook:
            dated = np.array([isinstance(cell, Date) for cell in cells], bool)
            advice = "a spreadsheet turns ids such as 1-2 into dates, so format the column as text"
            self.refuse_cells(name, dated, f"is a date; {advice}")
        return cells

    def unique_ids(self, name: str) -> list[str]:
        first_row: dict[str, int] = {}
        for row, cell in enumerate(self.ids(name)):
            first = first_row.setdefault(id_key(cell), row)
            if cell and first != row:
                where = self.where(self.lines[first])
                hint = f"; {ROUNDED_HINT}" if looks_rounded(cell) else ""
                self.errors.add(f"{name} {quoted(cell)} is already the id on {where}{hint}", self.lines[row])
        return self.text(name)

    def references(self, name: str, known: Ids, among: str) -> Ints:
        """Which of the known ids each cell names."""
        cells = self.ids(name)
        numbers = known.numbers(cells)
        unknown = (numbers == UNKNOWN) & ~self.blank(name)
        self.refuse(
            unknown, lambda row: f"{name} {quoted(cells[row])} is not in {among}{known.hint(cells[row])}"
        )
        return numbers

    def flags(self, name: str, *, blank: bool) -> Flags:
        values = [_FLAGS.get(id_key(cell).lower()) if cell else blank for cell in self.text(name)]
        self.refuse_cells(name, np.array([value is None for value in values]), "is neither true nor false")
        return np.array(values, bool)

    def numbers(
        self, name: str, *, blank: float | None = None, signed: bool = False, infinite: bool = False
    ) -> Floats:
        """Numbers that are finite and not negative, unless allowed. A blank cell needs a stand-in."""
        cells = self.text(name)
        values = self._parse(name)
        unread = np.isnan(values)
        if unread.any():
            empty = self.blank(name)
            unclear = unread & np.array([bool(TWO_FACED.fullmatch(cell)) for cell in cells], bool)
            self.refuse(empty & (blank is None), lambda _: f"{name} is empty")
            self.refuse(unclear, lambda row: _both_readings(name, cells[row]))
            self.refuse_cells(name, unread & ~empty & ~unclear, "is not a number")
            values[empty] = np.nan if blank is None else blank
        too_large = (np.abs(values) > limits.FIGURE) & ~(np.isposinf(values) & infinite)
        self.refuse_cells(name, too_large, f"is beyond the limit of {limits.FIGURE:g}")
        if not signed:
            self.refuse_cells(name, (values < 0) & ~too_large, "is negative")
        return values + 0.0  # no negative zero

    def periods(self, name: str, *, blank: int | None = None) -> Ints:
        cells, values = self.text(name), self.numbers(name, blank=blank)
        countable = (values >= 0) & (values <= limits.FIGURE)  # the rest has been refused already
        values = np.where(countable, values, 1)
        wrong = ((values < 1) | (values > MAX_PERIODS) | (values % 1 > 0)) & ~self.blank(name)
        self.refuse(wrong, lambda row: f"{name} {cells[row]} is not a whole number from 1 to {MAX_PERIODS:,}")
        return values.astype(np.int64)

    def times_of_day(self, name: str) -> Floats:
        """Minutes after midnight, and NaN for a blank cell."""
        cells = self.text(name)
        values = np.array([minute_of_day(cell) for cell in cells], float)
        if self.in_workbook:
            values = np.where(np.isnan(values), list(map(minute_of_share, cells)), values)
        unread = np.isnan(values) & ~self.blank(name)
        self.refuse_cells(name, unread, "is not a time of day from 00:00 to 24:00, such as 07:30")
        dotted = [cell for cell in cells if DOTTED.fullmatch(cell) and not isinstance(cell, Number)]
        if dotted:
            self.note(f"{name} {dotted[0]} is read as {dotted[0].replace('.', ':')}, not as decimal hours")
        return values

    def _parse(self, name: str) -> Floats:
        cells = self.text(name)
        if self.delimiter != ";" and not self._has_commas:
            with suppress(ValueError):
                return np.array(cells, float)
        values = {cell: self._number(cell) for cell in dict.fromkeys(_written(cells))}
        grouped = [cell for cell, value in values.items() if TWO_FACED.fullmatch(cell) and abs(value) >= 1000]
        if grouped and not self._proved_marks:
            where = place(self.path, self.lines[cells.index(grouped[0])])
            self.notes.append(f"{where}: {name} {grouped[0]} is read as {values[grouped[0]]:.0f}")
        return np.array([float(cell) if isinstance(cell, Number) else values[cell] for cell in cells], float)

    def _number(self, cell: str) -> float:
        found = readings(cell)
        if not TWO_FACED.fullmatch(cell):
            return next(iter(found.values()), np.nan)
        usual = _USUAL_DECIMAL_MARK.get(self.delimiter, ".")
        marks = self._proved_marks or ({usual} if usual in cell or self.delimiter == "," else set())
        return found[min(marks)] if len(marks) == 1 else np.nan

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(self.columns[name]) for name in self.numeric)

    @cached_property
    def _proved_marks(self) -> set[str]:
        return decimal_marks(_written(chain.from_iterable(self.columns[name] for name in self.numeric)))


def _written(cells: Iterable[str]) -> Iterator[str]:
    return (cell for cell in cells if not isinstance(cell, Number))


def _both_readings(name: str, cell: str) -> str:
    small, large = sorted(readings(cell).values(), key=abs)
    return f"{name} {cell} could be {small:g} or {large:g}; write {cell}0 or {large:g}"
