"""The one reader of tables: finds the delimiter and the header, wherever a spreadsheet put them."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs import limits
from simtoll.inputs.diagnostics import Notes, counted, listed, place, quoted, suggestion
from simtoll.inputs.tables import parquet, workbooks
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.decoding import decode, read_bytes
from simtoll.inputs.tables.frames import Grid, MemoryTable, Source
from simtoll.inputs.tables.headings import Units, is_total, name_and_unit, plain
from simtoll.inputs.tables.values import readings

Row = tuple[int, list[str], int]  # a line number, the cells that start there, and their count with blank ones
_DELIMITERS = "\t;,|"
_HEADER_WITHIN_ROWS = 30
_MOST_HEADINGS = 40
START_BYTES = 64_000  # enough of a file to recognise it
_FIRST_ROWS = 1000  # of a table that is not text, where only its start is wanted


@dataclass(frozen=True)
class ColumnSpec:
    name: str
    aliases: str = ""  # other headings, split by spaces
    numeric: bool = False
    optional: bool = False
    spare: bool = False  # only some scenarios use it, so its reader decides whether it may come twice
    units: Units | None = None
    last_resorts: str = ""  # headings that may well mean something else

    @cached_property
    def _names(self) -> list[str]:
        return [plain(name) for name in (self.name, *self.aliases.split())]

    def places_in(self, header: list[str]) -> list[int]:
        """Where the column stands. Its own name beats an alias, and a bare heading one with a unit."""
        bare = [plain(cell) for cell in header]
        places = _places(self._names, bare)
        if not places and (self.units or not self.numeric):  # nobody would heed the unit of other figures
            places = _places(self._names, [name_and_unit(cell, self.units)[0] for cell in header])
        return places or _places([plain(name) for name in self.last_resorts.split()], bare)

    def unit_factor(self, heading: str, where: str) -> float | None:
        """What the unit in its heading multiplies the column by, if there is one."""
        unit = name_and_unit(heading, self.units)[1]
        if not self.units or not unit:
            return None
        factor = self.units.factor(unit)
        if factor is None:
            raise InputError(f"{where}: the unit of {quoted(heading)} cannot be used; {self.units.advice}")
        return factor


def _places(names: list[str], headings: list[str]) -> list[int]:
    """Of the first of these names that is among the headings."""
    for name in names:
        if name in headings:
            return [at for at, heading in enumerate(headings) if heading == name]
    return []


@dataclass(frozen=True)
class Header:
    delimiter: str
    line: int
    cells: list[str]

    def missing(self, columns: Sequence[ColumnSpec]) -> list[ColumnSpec]:
        return [column for column in columns if not column.optional and not column.places_in(self.cells)]


def holds_cells(source: Source) -> bool:
    """Whether it is a table whose cells are apart already, and not text."""
    if isinstance(source, MemoryTable) or workbooks.is_workbook(source):
        return True
    return not source.is_dir() and read_bytes(source, len(parquet.SIGNATURE)) == parquet.SIGNATURE


def sheet_with(columns: Sequence[ColumnSpec], source: Source, notes: Notes) -> "Sheet":
    """The whole table. Of a workbook's several sheets, it is the first that has these columns."""
    return Sheet(workbooks.with_sheet(source, lambda path: Sheet(path, START_BYTES).has(columns), notes))


class Sheet:
    """A CSV file, a workbook's sheet, a Parquet file or a frame, or the start of one."""

    def __init__(self, path: Source, most_bytes: int = -1) -> None:
        self.path = path
        self._in_workbook = isinstance(path, Path) and workbooks.is_workbook(path)
        self._grid: Grid | None = None
        self._decoded = None
        most_rows = None if most_bytes < 0 else _FIRST_ROWS
        if isinstance(path, MemoryTable):
            self._grid = Grid(path.rows, path.top_label)
        elif self._in_workbook:
            self._grid = workbooks.read_sheet(path, most_rows)
        elif holds_cells(path):
            self._grid = parquet.read_parquet(path, most_rows)
        else:
            self._decoded = decode(path, most_bytes)
        self._text = self._decoded.text if self._decoded else ""
        self.is_headed = not self.is_text and not self._in_workbook  # its first row is its header for certain
        self.top_label = self._grid.top_label if self._grid else ""
        csv.field_size_limit(max(csv.field_size_limit(), limits.FILE_BYTES))  # for long geometries
        self._starts = []  # the first rows, as each delimiter would split them
        for delimiter in _DELIMITERS if self.is_text else "\t":
            rows = islice(self._rows(delimiter), _HEADER_WITHIN_ROWS)
            self._starts.append([Header(delimiter, line, cells) for line, cells, _ in rows])
        self._headers = self._starts[0][:1] if self.is_headed else list(chain(*self._starts))
        if not self._headers:
            raise InputError(f"{path}: is empty")

    @property
    def is_text(self) -> bool:
        return self._grid is None

    def has_rows(self) -> bool:
        """Whether anything follows its first row."""
        return any(islice(self._rows(","), 1, None))

    def header(self, columns: Sequence[ColumnSpec]) -> Header:
        """The row that names the most of these columns."""
        return max(self._headers, key=lambda row: sum(bool(c.places_in(row.cells)) for c in columns))

    def has(self, columns: Sequence[ColumnSpec]) -> bool:
        return not self.header(columns).missing(columns)

    def first_rows(self) -> list[Header]:
        """As split by the first delimiter that parts several of them; none if no delimiter does."""
        for rows in self._starts:
            if self.is_headed or sum(len(row.cells) > 1 for row in rows) > 1:
                return rows
        return []

    def table(
        self,
        columns: Sequence[ColumnSpec],
        notes: Notes,
        is_harmless: Callable[[str], object] = lambda _: False,
    ) -> Table:
        header = self.header(columns)
        where = place(self.path, header.line)
        places = {column.name: column.places_in(header.cells) for column in columns}
        places = {name: found for name, found in places.items() if found}
        used = {at for found in places.values() for at in found}
        others = [cell for at, cell in enumerate(header.cells) if at not in used and cell]
        missing = header.missing(columns)
        if missing:
            names = ", ".join(column.name for column in missing)
            near = suggestion(missing[0].name, others).replace("did you mean", "is it")
            present = listed(header.cells, _MOST_HEADINGS)
            raise InputError(f"{where}: the header has no column {names} (it has {present}){near}")
        repeated = [column for column in columns if len(places.get(column.name, [])) > 1]
        twice = [column.name for column in repeated if not column.spare]
        if twice:
            raise InputError(f"{where}: the header has the column {twice[0]} more than once")
        unknown = [heading for heading in others if not is_harmless(heading)]
        if unknown:
            notes.append(f"{self.path}: columns that are not used: {listed(unknown, _MOST_HEADINGS)}")
        numeric = [column.name for column in columns if column.numeric and column.name in places]
        table = self.below(header, {name: found[0] for name, found in places.items()}, numeric, notes)
        table.repeated = {column.name: header.line for column in repeated}
        for column in columns:
            factor = column.unit_factor(table.headings.get(column.name, ""), where)
            if factor is not None:
                table.unit_factors[column.name] = factor
        return _without_totals(table, columns)

    def unused(self, columns: Sequence[ColumnSpec]) -> Table:
        """All that is none of these columns, with or without a heading."""
        header = self.header(columns)
        used = {at for column in columns for at in column.places_in(header.cells)}
        places = {f"column {at + 1}": at for at in range(len(header.cells)) if at not in used}
        return self.below(header, places, [], [])

    def below(self, header: Header, places: dict[str, int], numeric: list[str], notes: Notes) -> Table:
        """The rows under a header, as named columns."""
        table = Table(self.path, header.delimiter, {name: [] for name in places}, numeric, notes)
        table.in_workbook = self._in_workbook
        table.headings = {name: header.cells[at] for name, at in places.items()}
        merged_across = self._grid.merged_across if self._grid else {}
        targets = [(table.columns[name], at) for name, at in places.items()]
        width = len(header.cells)
        unheaded = [at for at, cell in enumerate(header.cells) if not cell and at not in places.values()]
        above, short, stray = [], [], set[int]()
        for line, cells, written in self._rows(header.delimiter):
            if line <= header.line:
                if line < header.line and len(cells) >= width and any(map(readings, cells)):
                    above.append(line)
                continue
            if written < width:
                short.append(line)
            if len(cells) > width:
                cause = f"{len(cells)} cells under a header of {width}; the last is {quoted(cells[-1])}"
                table.errors.add(cause, line, kind="too many cells")
                continue
            cells += [""] * (width - len(cells))
            for first, last in merged_across.get(line, ()):
                for at in range(first + 1, min(last + 1, width)):
                    if header.cells[at]:  # otherwise it only makes one column wider
                        cells[at] = cells[first]
            table.lines.append(line)
            for column, at in targets:
                column.append(cells[at])
            if unheaded:
                stray.update(at + 1 for at in unheaded if cells[at])
        if above:
            table.note(f"rows above the header are not read: line {listed(above)}")
        if stray and not self.is_headed:  # where it is an index without a name
            table.note(f"columns without a heading are not used: column {listed(sorted(stray))}")
        if short:
            rows = counted(len(short), "row")
            table.note(f"{rows} with fewer cells than the header, perhaps cut short: line {listed(short)}")
        if self._decoded:
            used = chain(*table.columns.values(), (header.cells[at] for _, at in targets))
            self._decoded.note_garbling(used, notes)
        if '"' in self._text:
            self._refuse_open_quote(header.delimiter)
        return table

    def _rows(self, delimiter: str) -> Iterator[Row]:
        """The rows that hold anything, without padding or blank cells at the end."""
        for line, row in self._split(delimiter) if self._grid is None else enumerate(self._grid.rows, 1):
            cells = list(row)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells, len(row)

    def _split(self, delimiter: str) -> Iterator[tuple[int, Sequence[str]]]:
        reader = csv.reader(_lines(self._text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        for row in reader:
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1

    def _refuse_open_quote(self, delimiter: str) -> None:
        """A quote that is never closed would swallow the rows after it."""
        reader = csv.reader(_lines(self._text), delimiter=delimiter, skipinitialspace=True, strict=True)
        while True:
            line = reader.line_num + 1
            try:
                if next(reader, None) is None:
                    return
            except csv.Error:
                if reader.line_num > line:
                    raise InputError(f"{place(self.path, line)}: a quote is opened and not closed") from None


def _without_totals(table: Table, columns: Sequence[ColumnSpec]) -> Table:
    """A last row is one of totals if it says so, and lacks the other ids that a row needs."""
    if len(table) < 2:
        return table
    ids = [column for column in columns if not column.numeric and column.name in table]
    labels = [column.name for column in ids if is_total(table.text(column.name)[-1])]
    needed = [column.name for column in ids if not column.optional and column.name not in labels[:1]]
    if not labels or any(table.text(name)[-1] for name in needed):
        return table
    is_last = np.arange(len(table)) == len(table) - 1
    table.note_rows("a row of totals is left out", is_last)
    return table.only(~is_last)


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r".*\n|.+", text))
