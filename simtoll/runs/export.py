"""A run's tables as CSV or Parquet files."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from simtoll.errors import InputError
from simtoll.model.arrays import Names
from simtoll.runs.files import atomic, write_parquet
from simtoll.runs.reader import StoredRun
from simtoll.runs.snapshot import write_settings
from simtoll.runs.spreadsheet import as_text
from simtoll.runs.tables import PUBLIC_TABLES, public_table

SETTINGS = "scenario.json"


def export_tables(run: StoredRun, folder: Path, suffix: str) -> list[Path]:
    paths = {table: folder / f"{table}.{suffix}" for table in PUBLIC_TABLES}
    # links.csv and routes.csv are also what users call their inputs, so replace only an earlier export.
    taken = [path for path in paths.values() if path.exists()]
    if taken and not (folder / SETTINGS).exists():
        raise InputError(f"{taken[0]}: exists, and is not from an earlier export. Choose another --out")
    if folder.resolve() == (run.folder / "inputs").resolve():
        raise InputError(f"{folder}: is part of the run. Choose another --out")
    write_settings(folder / SETTINGS, run.scenario.settings)
    for table, path in paths.items():
        with atomic(path) as file:
            if suffix == "csv":
                _write_csv(file, public_table(run, table, _for_spreadsheets))
            else:
                write_parquet(file, public_table(run, table))
    return [folder / SETTINGS, *paths.values()]


def _for_spreadsheets(names: Names) -> Names:
    return np.array([as_text(name) for name in names], object)


def _write_csv(file: BinaryIO, pieces: Iterator[pa.Table]) -> None:
    for number, piece in enumerate(pieces):
        if number == 0:
            file.write(",".join(piece.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(piece, file, pyarrow.csv.WriteOptions(include_header=False))
