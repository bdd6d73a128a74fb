"""Writes a run folder as the run goes. docs/run-folder.md describes the format."""

import platform
import shutil
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from types import TracebackType

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from simtoll.errors import InputError
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.runs.files import as_table, atomic, checksum, write_parquet
from simtoll.runs.manifest import MANIFEST, TABLES, Manifest, Part, read_manifest
from simtoll.runs.reader import open_checked
from simtoll.runs.rows import rows_of
from simtoll.runs.snapshot import scenario_tables, write_settings
from simtoll.simulation.state import State
from simtoll.version import __version__

COMMIT_SECONDS = 0.8
COMMIT_ROWS = 400_000  # bounds the memory that waits for a commit
MERGE_PARTS = 8  # this many parts of one generation become one
MERGE_BYTES = 512 << 20  # unless they are larger than this together
LOCK = ".lock"
_FOLDERS = ("inputs", "state", *TABLES)
_PACKAGES = ("numpy", "scipy", "simpy", "gurobipy", "highspy", "pyarrow")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock when a process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: in use: another simtoll is writing to this folder") from None
    try:
        yield
    finally:
        lock.release()


def is_empty(folder: Path) -> bool:
    if folder.is_file():
        raise InputError(f"{folder}: is a file, not a folder")
    return not folder.exists() or all(path.name == LOCK for path in folder.iterdir())


def check_vacant(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds anything, except a run that the user asked to replace."""
    if (folder / MANIFEST).exists():
        if not overwrite:
            raise InputError(
                f"{folder}: already holds a run. Choose another folder, finish that run with "
                "`simtoll resume`, or replace it with --overwrite"
            )
        read_manifest(folder)
    elif not is_empty(folder):
        raise InputError(f"{folder}: is not empty and holds no run. Choose a new or empty folder")


def create(folder: Path, scenario: Scenario) -> Manifest:
    """Lay out a run with no periods yet, in place of any earlier one."""
    (folder / MANIFEST).unlink(missing_ok=True)
    try:
        for name in _FOLDERS:
            shutil.rmtree(folder / name, ignore_errors=True)
            (folder / name).mkdir()
        write_settings(folder / "inputs/scenario.json", scenario.settings)
        for name, columns in scenario_tables(scenario).items():
            _write_table(folder / f"inputs/{name}.parquet", iter([as_table(columns)]))
        manifest = Manifest(
            packages=package_versions(),
            inputs={path.name: _checksum(path) for path in sorted((folder / "inputs").iterdir())},
            notes=list(scenario.notes),
            policy_folder=scenario.folder if scenario.settings.tolls.policy_is_custom else None,
        )
        manifest.write(folder)
    except BaseException:
        for name in _FOLDERS:  # leave it empty, so that the same command can be tried again
            shutil.rmtree(folder / name, ignore_errors=True)
        raise
    return manifest


class Writer:
    """Commits records about once a second, and whatever is left on the way out.

    Commits run on a second thread. That overlaps them with the simulation, and Ctrl-C cannot tear one.
    """

    def __init__(self, folder: Path, manifest: Manifest, periods: int) -> None:
        self._folder, self._manifest, self._periods = folder, manifest, periods
        self._pending: list[PeriodRecord] = []
        self._state: State | None = None
        self._rows, self._handed_over = 0, time.monotonic()
        self._thread = ThreadPoolExecutor(1)
        self._commit: Future[None] | None = None

    def __enter__(self) -> "Writer":
        return self

    def add(self, record: PeriodRecord, state: State) -> None:
        self._pending.append(record)
        self._state = state
        self._rows += record.figures.served + len(record.routes.toll) + len(record.links.toll)
        if self._rows >= COMMIT_ROWS or time.monotonic() - self._handed_over >= COMMIT_SECONDS:
            self._hand_over()

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        with self._thread:
            self._hand_over()
            self._wait()

    def _wait(self) -> None:
        if self._commit:
            self._commit.result()

    def _hand_over(self) -> None:
        self._wait()
        if self._pending and self._state:
            self._commit = self._thread.submit(self._write, self._pending, self._state)
        self._pending, self._rows, self._handed_over = [], 0, time.monotonic()

    def _write(self, records: list[PeriodRecord], state: State) -> None:
        # Ctrl-C may fall between any two lines of the other thread, so go by the periods themselves.
        records = [record for record in records if self._manifest.periods < record.period <= state.period]
        if not records or records[0].period != self._manifest.periods + 1:
            return
        tables = {table: _lazy_rows(table, records) for table in TABLES}
        part = self._write_part(records[0].period, state.period, 0, tables)
        manifest = self._manifest.model_copy(update={"parts": [*self._manifest.parts, part], "state": None})
        if state.period < self._periods:
            with atomic(self._folder / manifest.state_file) as file:
                np.savez(file, allow_pickle=False, **state.arrays())
            manifest = manifest.model_copy(update={"state": _checksum(self._folder / manifest.state_file)})
        self._publish(manifest)
        while len(parts := self._parts_to_merge()) > 1:
            tables = {table: self._stored_rows(table, parts) for table in TABLES}
            merged = self._write_part(parts[0].first, parts[-1].last, parts[0].merges + 1, tables)
            kept = self._manifest.parts[: -len(parts)]
            self._publish(self._manifest.model_copy(update={"parts": [*kept, merged]}))

    def _write_part(self, first: int, last: int, merges: int, tables: dict[str, Iterator[pa.Table]]) -> Part:
        part = Part(first=first, last=last, merges=merges, checksums={})
        for table, rows in tables.items():
            _write_table(self._folder / part.file(table), rows)
            part.checksums[table] = _checksum(self._folder / part.file(table))
        return part

    def _parts_to_merge(self) -> list[Part]:
        """The last parts, once there are enough of one generation, or at the end if they are short."""
        parts = self._manifest.parts[-MERGE_PARTS:]
        while any(part.merges != parts[-1].merges for part in parts):
            parts = parts[1:]
        short = parts[-1].last == self._periods and parts[-1].last - parts[0].first < len(parts) * len(TABLES)
        size = sum((self._folder / part.file(table)).stat().st_size for part in parts for table in TABLES)
        return parts if (len(parts) == MERGE_PARTS or short) and size <= MERGE_BYTES else []

    def _stored_rows(self, table: str, parts: Sequence[Part]) -> Iterator[pa.Table]:
        for part in parts:
            # Checked, or a merge would give damaged rows a fresh checksum.
            with open_checked(self._folder / part.file(table), part.checksums[table]) as file:
                parquet = pq.ParquetFile(file)
                for group in range(parquet.num_row_groups):
                    yield parquet.read_row_group(group, use_threads=False)

    def _publish(self, manifest: Manifest) -> None:
        manifest.write(self._folder)
        self._manifest = manifest
        named = {part.file(table) for part in manifest.parts for table in TABLES} | {manifest.state_file}
        for name in ("state", *TABLES):
            for path in (self._folder / name).iterdir():
                if f"{name}/{path.name}" not in named:
                    with suppress(OSError):  # Windows keeps a file while a reader has it open
                        path.unlink()


def _lazy_rows(table: str, records: list[PeriodRecord]) -> Iterator[pa.Table]:
    yield as_table(rows_of(table, records))


def _write_table(path: Path, tables: Iterator[pa.Table]) -> None:
    with atomic(path) as file:
        write_parquet(file, tables)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return checksum(file)


def package_versions() -> dict[str, str]:
    versions = {"simtoll": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
