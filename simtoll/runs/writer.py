"""Writes a run folder as the run goes. docs/reference/run-folder.md describes the format."""

import platform
import re
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np
import pyarrow as pa

from simtoll.errors import InputError, argument, for_caller
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.runs.layout.decode import blaming, require
from simtoll.runs.layout.manifest import MANIFEST, Manifest, Part, read_manifest
from simtoll.runs.layout.rows import REQUIRED_TABLES, TABLES, rows_of, tables_in
from simtoll.runs.layout.snapshot import scenario_tables, write_settings
from simtoll.runs.output.files import as_table, atomic, checksum_of, open_parquet, write_parquet
from simtoll.runs.output.folders import is_empty, recover, replacing
from simtoll.runs.output.ownership import RUN_FOLDERS, Checksums, require_no_link, require_replaceable
from simtoll.runs.reader import open_checked
from simtoll.simulation.state import State
from simtoll.version import __version__

COMMIT_SECONDS = 0.8
COMMIT_ROWS = 400_000  # bounds the memory that waits for a commit
MERGE_PARTS = 8  # this many parts of one generation become one
MERGE_BYTES = 32 << 20  # unless they are larger than this together
_PACKAGES = ("numpy", "scipy", "simpy", "gurobipy", "highspy", "pyarrow")
# What a commit writes before the manifest names it, and so what a kill can leave behind.
_COMMITTED = rf"({'|'.join(TABLES)})/\d{{7,}}-\d{{7,}}\.parquet|state/\d{{7,}}\.npz"
_DRAFT = r"(\w+/)?\.(manifest\.json|[\d-]{7,}\.(parquet|npz))(\.[0-9a-f]{8})?\.draft"


def check_vacant(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds anything, except a run that the user asked to replace."""
    recover(folder)
    if (folder / MANIFEST).exists():
        if not overwrite:
            resume = for_caller(python="simtoll.resume", command_line="`simtoll resume`")
            raise InputError(
                f"{folder}: already holds a run. Choose another folder, finish that run with "
                f"{resume}, or replace it with {argument('overwrite', True)}"
            )
        read_manifest(folder)
        require_no_links(folder)
    elif not is_empty(folder):
        raise InputError(f"{folder}: is not empty and holds no run. Choose a new or empty folder")


def require_no_links(folder: Path) -> None:
    for name in (MANIFEST, *RUN_FOLDERS):
        require_no_link(folder, name)


def create(folder: Path, scenario: Scenario, records: list[PeriodRecord], state: State) -> Manifest:
    """Lay out a run, with any records so far, in place of any earlier one."""
    earlier = _earlier_run(folder) if (folder / MANIFEST).exists() else {}
    require_replaceable(folder, earlier, earlier)
    with replacing(folder, remove=earlier, recorded=earlier) as draft:
        write_settings(draft / "inputs/scenario.json", scenario.settings)
        for name, columns in scenario_tables(scenario).items():
            _write_table(draft / f"inputs/{name}.parquet", iter([as_table(columns)]))
        manifest = Manifest(
            packages=package_versions(),
            inputs={path.name: checksum_of(path) for path in sorted((draft / "inputs").iterdir())},
            notes=list(scenario.notes),
            notes_about=scenario.notes_about,
            policy_folder=scenario.folder if scenario.settings.tolls.policy_is_custom else None,
        )
        manifest.write(draft)
        with Writer(draft, manifest, scenario) as writer:
            for record in records:
                writer.add(record, state)
    return read_manifest(folder)


def _earlier_run(folder: Path) -> Checksums:
    manifest = read_manifest(folder)
    unnamed = {name: checksum_of(folder / name) for name in (MANIFEST, *_leftovers(folder, manifest))}
    return unnamed | _named_by(manifest)


def _named_by(manifest: Manifest) -> Checksums:
    inputs = {f"inputs/{name}": digest for name, digest in manifest.inputs.items()}
    parts = {part.file(table): part.checksums[table] for part in manifest.parts for table in part.checksums}
    return inputs | parts | ({manifest.state_file: manifest.state} if manifest.state else {})


def _leftovers(folder: Path, manifest: Manifest) -> list[str]:
    """The files of commits that are superseded, or were never completed."""
    paths = (path for name in ("", "state", *TABLES) for path in (folder / name).glob("*"))
    names = {
        path.relative_to(folder).as_posix() for path in paths if path.is_file() and not path.is_symlink()
    }
    return [name for name in names - set(_named_by(manifest)) if re.fullmatch(f"{_COMMITTED}|{_DRAFT}", name)]


class Writer:
    """Commits records about once a second, and whatever is left on the way out.

    Commits run on a second thread. That overlaps them with the simulation, and Ctrl-C cannot tear one.
    """

    def __init__(self, folder: Path, manifest: Manifest, scenario: Scenario) -> None:
        self._folder, self._manifest, self._periods = folder, manifest, scenario.periods
        # A resumed run keeps the tables and columns that it began with, whatever records have gained since.
        self._columns = _stored_columns(folder, manifest.parts[-1]) if manifest.parts else {}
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
        pairs, flows, links = len(record.pairs.demand), len(record.flows.route), len(record.links.toll)
        self._rows += record.figures.served + pairs + flows + links
        if self._rows >= COMMIT_ROWS or time.monotonic() - self._handed_over >= COMMIT_SECONDS:
            self._hand_over()

    def __exit__(self, *error: object) -> None:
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
        tables = {table: self._new_rows(table, records) for table in self._columns or tables_in(records[0])}
        routes = len(records[-1].paths) if "paths" in tables else None
        part = self._write_part(records[0].period, state.period, 0, routes, tables)
        manifest = self._manifest.model_copy(update={"parts": [*self._manifest.parts, part], "state": None})
        if state.period < self._periods:
            with atomic(self._folder / manifest.state_file) as file:
                np.savez(file, allow_pickle=False, **state.arrays())
            manifest = manifest.model_copy(update={"state": checksum_of(self._folder / manifest.state_file)})
        self._publish(manifest)
        self._merge()

    def _new_rows(self, table: str, records: list[PeriodRecord]) -> Iterator[pa.Table]:
        """A generator, so that only one table's rows are in memory at a time."""
        rows = rows_of(table, records)
        kept = self._columns.get(table, rows)
        yield as_table({name: values for name, values in rows.items() if name in kept})

    def _merge(self) -> None:
        parts = self._parts_to_merge()
        while len(parts) > 1:
            tables = {table: self._stored_rows(table, parts) for table in parts[0].checksums}
            merged = self._write_part(
                parts[0].first, parts[-1].last, parts[0].merges + 1, parts[-1].routes, tables
            )
            kept = self._manifest.parts[: -len(parts)]
            self._publish(self._manifest.model_copy(update={"parts": [*kept, merged]}))
            parts = self._parts_to_merge()

    def _write_part(
        self, first: int, last: int, merges: int, routes: int | None, tables: dict[str, Iterator[pa.Table]]
    ) -> Part:
        part = Part(first=first, last=last, merges=merges, checksums={}, routes=routes)
        for table, rows in tables.items():
            _write_table(self._folder / part.file(table), rows)
            part.checksums[table] = checksum_of(self._folder / part.file(table))
        return part

    def _parts_to_merge(self) -> list[Part]:
        """The last parts, once there are enough of one generation, or at the end if they are short."""
        parts = self._manifest.parts[-MERGE_PARTS:]
        while any(part.merges != parts[-1].merges for part in parts):
            parts = parts[1:]
        # A finished run should not have more files than periods.
        more_files_than_periods = parts[-1].last - parts[0].first < len(parts) * len(REQUIRED_TABLES)
        due = len(parts) == MERGE_PARTS or (parts[-1].last == self._periods and more_files_than_periods)
        size = sum(
            (self._folder / part.file(table)).stat().st_size for part in parts for table in part.checksums
        )
        return parts if due and size <= MERGE_BYTES else []

    def _stored_rows(self, table: str, parts: Sequence[Part]) -> Iterator[pa.Table]:
        schema = None
        for part in parts:
            path = self._folder / part.file(table)
            # Checked, or a merge would give damaged rows a fresh checksum.
            with open_checked(path, part.checksums[table]) as file, blaming(path):
                parquet = open_parquet(file)
                schema = schema or parquet.schema_arrow
                require(parquet.schema_arrow == schema, "its columns' types differ from the part's before it")
                for group in range(parquet.num_row_groups):
                    yield parquet.read_row_group(group, use_threads=False)

    def _publish(self, manifest: Manifest) -> None:
        manifest.write(self._folder)
        self._manifest = manifest
        for name in _leftovers(self._folder, manifest):
            with suppress(OSError):  # Windows keeps a file while a reader has it open
                (self._folder / name).unlink()


def _stored_columns(folder: Path, part: Part) -> dict[str, list[str]]:
    columns = {}
    for table, checksum in part.checksums.items():
        with open_checked(folder / part.file(table), checksum) as file, blaming(folder / part.file(table)):
            columns[table] = open_parquet(file).schema_arrow.names
    return columns


def _write_table(path: Path, tables: Iterator[pa.Table]) -> None:
    with atomic(path) as file:
        write_parquet(file, tables)


def package_versions() -> dict[str, str]:
    versions = {"simtoll": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
