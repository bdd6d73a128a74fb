"""Records to stored rows and back, by name: each log of a PeriodRecord is a table, and each field a column.

Stored rows name links, routes, pairs and classes by their index.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, NamedTuple, get_args

import numpy as np

from simtoll.model.arrays import Flags, Floats, Ints, Names
from simtoll.model.record import PeriodRecord
from simtoll.model.routes import Paths
from simtoll.runs.output.files import Columns

# A table has the name of its field in PeriodRecord, except for these.
_TABLE_NAMES = {"figures": "periods", "arrivals": "vehicles", "found": "paths"}
# Logs whose arrays have an entry for every link, pair, class or charge. Each axis is an index column.
# Along pairs, only the entries that have trips or a forecast are stored.
_AXES = {
    "links": ("link",),
    "pairs": ("pair",),
    "classes": ("class_",),
    "class_pairs": ("class_", "pair"),
    "charges": ("charge",),
}
_WITHOUT_TRIPS = {"usual_minutes": np.nan}  # the entries that are not stored; 0 in other columns
_DTYPES: dict[Any, type] = {
    **{int: np.int64, float: np.float64, str: np.object_, bool: np.bool_},
    **{Ints: np.int64, Floats: np.float64, Names: np.object_, Flags: np.bool_},
}


class StoredTable(NamedTuple):
    field: str  # of PeriodRecord
    log: Any  # that field's NamedTuple class
    required: bool  # in every run
    axes: tuple[str, ...]
    dtypes: dict[str, type]  # of every column. The first is the period that logged the row.


def _dtype_of(annotation: Any) -> type:
    return next(dtype for kind, dtype in _DTYPES.items() if annotation in (kind, kind | None))


def _tables() -> Iterator[tuple[str, StoredTable]]:
    for field in fields(PeriodRecord):
        for log in (field.type, *get_args(field.type)):
            if hasattr(log, "_fields"):
                name = _TABLE_NAMES.get(field.name, field.name)
                axes = _AXES.get(name, ())
                indices = ("logged" if name == "vehicles" else "period", *axes)
                dtypes: dict[str, type] = dict.fromkeys(indices, np.int64)
                dtypes |= {column: _dtype_of(kind) for column, kind in log.__annotations__.items()}
                yield name, StoredTable(field.name, log, field.default is MISSING, axes, dtypes)


TABLES = dict(_tables())
REQUIRED_TABLES = [name for name, table in TABLES.items() if table.required]


def tables_in(record: PeriodRecord) -> list[str]:
    return [name for name, table in TABLES.items() if getattr(record, table.field) is not None]


def rows_of(table: str, records: Sequence[PeriodRecord]) -> Columns:
    """A table's rows for some periods. A field that is None has no column."""
    if table == "periods":
        dtypes = TABLES[table].dtypes
        return {
            name: np.array([getattr(record.figures, name) for record in records], dtypes[name])
            for name in _filled(records[0].figures)
        }
    return joined([_rows_of_period(TABLES[table], record) for record in records])


def _filled(log: Any) -> Columns:
    return {name: values for name, values in log._asdict().items() if values is not None}


def _rows_of_period(table: StoredTable, record: PeriodRecord) -> Columns:
    columns = _filled(getattr(record, table.field))
    if table.axes:
        if "pair" in table.axes:
            stored = columns["demand"] + columns["new"] + columns["forecast"] > 0
            stored |= np.isfinite(columns.get("usual_minutes", np.nan))  # with a fraction of a trip
        else:
            stored = np.ones(next(iter(columns.values())).shape, bool)
        cells = stored.nonzero()
        indices = dict(zip(table.axes, cells, strict=True))
        columns = indices | {name: values[cells] for name, values in columns.items()}
    count = len(next(iter(columns.values())))
    return {next(iter(table.dtypes)): np.full(count, record.period), **columns}


def record_from(rows: Mapping[str, Columns], paths: Paths, sizes: Mapping[str, int]) -> PeriodRecord:
    """A record from one period's rows of some tables. `sizes` has the length of each axis."""
    logs: dict[str, Any] = {table.field: None for table in TABLES.values()}
    for name, columns in rows.items():
        table = TABLES[name]
        values: dict[str, Any] = {field: columns[field] for field in table.log._fields if field in columns}
        shape = [sizes.get(axis, -1) for axis in table.axes]
        if name == "periods":
            values = {field: column.item() for field, column in values.items()}
        elif "pair" in table.axes:
            cells = tuple(columns[axis] for axis in table.axes)
            for field, column in values.items():
                values[field] = np.full(shape, _WITHOUT_TRIPS.get(field, 0), column.dtype)
                values[field][cells] = column
        elif table.axes:
            values = {field: column.reshape(shape) for field, column in values.items()}
        logs[table.field] = table.log(**values)
    return PeriodRecord(paths=paths, **logs)


def by_period(chunks: Iterator[Columns], first: int, last: int) -> Iterator[Columns]:
    """Regroup chunks of a table, at least one, into each period's rows."""
    chunk = next(chunks)
    key = next(iter(chunk))
    for period in range(first, last + 1):
        pieces = []
        while True:
            start, stop = chunk[key].searchsorted([period, period + 1])
            pieces.append({name: values[start:stop] for name, values in chunk.items()})
            following = next(chunks, None) if stop == len(chunk[key]) else None
            if following is None:
                break
            chunk = following
        yield joined(pieces)


def joined(pieces: Sequence[Columns]) -> Columns:
    if len(pieces) == 1:
        return pieces[0]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
