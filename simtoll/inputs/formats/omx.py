"""OMX: matrices in an HDF5 file, with lookups that name the zones."""

from pathlib import Path
from typing import Any

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs import limits
from simtoll.inputs.ids import Ids
from simtoll.inputs.problems import Notes, Problems, listed, quoted, suggestion
from simtoll.inputs.trips import Trips

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CELLS_AT_ONCE = 4_000_000


def contents(path: Path) -> tuple[list[str], list[str]]:
    """The names of the matrices, and of the lookups."""
    with _open(path) as file:
        return list(_datasets(file, "data")), list(_datasets(file, "lookup"))


def read_trips(path: Path, matrix: str | None, lookup: str | None, notes: Notes) -> Trips:
    try:
        with _open(path) as file:
            cells = _choose(_datasets(file, "data"), matrix, "demand.matrix", path)
            if cells.ndim != 2 or cells.shape[0] != cells.shape[1] or cells.dtype.kind not in "iuf":
                raise InputError(f"{path}: {cells.name} is not a square matrix of numbers")
            limits.refuse_above(limits.MATRIX_CELLS, cells.size, "cells", path)
            return _trips(path, cells, _zones(file, lookup, len(cells), path, notes))
    except (OSError, RuntimeError, KeyError, TypeError, UnicodeError) as error:  # all raised by h5py
        raise InputError(f"{path}: is damaged: {error}") from None


def _open(path: Path) -> Any:
    try:
        import h5py

        return h5py.File(path, "r")
    except ImportError:
        raise InputError(f"{path}: reading OMX needs h5py: pip install 'simtoll[omx]'") from None
    except OSError as error:
        raise InputError(f"{path}: is damaged: {error}") from None


def _datasets(file: Any, group: str) -> dict[str, Any]:
    members = file[group].items() if hasattr(file.get(group), "items") else ()
    return {str(name): member for name, member in members if hasattr(member, "dtype")}


def _choose(datasets: dict[str, Any], name: str | None, key: str, path: Path) -> Any:
    names = list(datasets)
    if name in datasets or (name is None and len(names) == 1):
        return datasets[name or names[0]]
    if not names:
        raise InputError(f"{path}: holds nothing for {key} to choose; is it an OMX file?")
    if name is None:
        raise InputError(f"{path}: set {key} to one of {listed(names)}")
    raise InputError(f"{path}: {key} {quoted(name)} is not one of {listed(names)}{suggestion(name, names)}")


def _zones(file: Any, lookup: str | None, size: int, path: Path, notes: Notes) -> list[str]:
    lookups = _datasets(file, "lookup")
    if not lookups and lookup is None:
        notes.append(f"{path}: has no lookup, so its zones are taken to be 1 to {size}")
        return [str(zone) for zone in range(1, size + 1)]
    labels = _choose(lookups, lookup, "demand.lookup", path)
    if labels.shape != (size,):
        raise InputError(f"{path}: {labels.name} does not name the matrix's {size} zones")
    zones = [(zone.decode() if isinstance(zone, bytes) else str(zone)).strip() for zone in labels[:].tolist()]
    if len(Ids(zones)) < size:
        raise InputError(f"{path}: {labels.name} names a zone more than once")
    return zones


def _trips(path: Path, cells: Any, zones: list[str]) -> Trips:
    parts, pairs = [], 0
    rows_at_once = _CELLS_AT_ONCE // max(1, len(zones))
    with Problems(path) as problems:
        for first in range(0, max(1, len(zones)), rows_at_once):
            block = cells[first : first + rows_at_once].astype(float)
            for row, column in np.argwhere(~((block >= 0) & (block <= limits.FIGURE)))[:100]:
                cell = f"the cell from {zones[first + row]} to {zones[column]}"
                problems.add(f"{cell} holds {block[row, column]:g}, which is no number of trips")
            row, column = block.nonzero()
            pairs += len(row)
            limits.refuse_above(limits.PAIRS, pairs, "pairs", path)
            parts.append((first + row, column, block[row, column]))
    origin, destination, count = map(np.concatenate, zip(*parts, strict=True))
    return Trips.of(path, zones, origin, destination, count)
