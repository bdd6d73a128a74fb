"""Reads a run folder: finished, interrupted or still being written. Never runs code that it names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow.parquet as pq
from scipy.sparse import csr_array

from simtoll.errors import DamagedRunError, InputError
from simtoll.model.arrays import Names
from simtoll.model.record import ChargeLog, PeriodRecord
from simtoll.model.routes import Paths
from simtoll.model.scenario import Scenario
from simtoll.model.settings import Settings
from simtoll.runs.layout.decode import (
    blaming,
    check_scenario,
    read_input,
    read_paths,
    read_rows,
    read_state,
    require,
    require_indices,
)
from simtoll.runs.layout.manifest import MANIFEST, Part, read_manifest
from simtoll.runs.layout.rows import REQUIRED_TABLES, TABLES, by_period, joined, record_from
from simtoll.runs.layout.snapshot import input_sizes, scenario_from
from simtoll.runs.output.files import Columns, checksum, open_parquet
from simtoll.simulation.state import State


def open_checked(path: Path, expected: str | None, what: str = "") -> BinaryIO:
    """Open a file of a run, and make sure that it has the expected checksum, if one is given."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise DamagedRunError(f"{path}: damaged run: this file{what} is missing") from None
    if expected is not None and checksum(file) != expected:
        file.close()
        raise DamagedRunError(f"{path}: damaged: this file{what} does not match its checksum")
    file.seek(0)
    return file


class StoredRun:
    """The periods that were committed when it was opened."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        self.periods = self.manifest.periods
        self._parts, self._checked = self.manifest.parts, set[str]()

    @cached_property
    def scenario(self) -> Scenario:
        inputs, tables = self.folder / "inputs", {}
        with self._open_input("scenario.json") as file, blaming(inputs / "scenario.json"):
            settings = Settings.model_validate_json(file.read())
        for name in self.manifest.inputs:
            if name.endswith(".parquet"):
                with self._open_input(name) as file, blaming(inputs / name):
                    tables[name.removesuffix(".parquet")] = read_input(file)
        with blaming(inputs):
            sizes = input_sizes(tables)
            for table, columns in tables.items():
                with blaming(inputs / f"{table}.parquet"):
                    numbers_charges = table == "schedule" and settings.charges
                    require_indices(columns, {"link": len(settings.charges)} if numbers_charges else sizes)
            scenario = scenario_from(settings, tables)
            check_scenario(scenario)
        with blaming(self.folder / MANIFEST):
            too_many = f"it lists {self.periods:,} periods, but the scenario has {scenario.periods:,}"
            require(self.periods <= scenario.periods, too_many)
            for table in ("classes", "paths") if self.periods else ():
                fits = (table in self.tables) == settings.in_equilibrium
                require(fits, "it lists the tables of another response")
        notes, folder = tuple(self.manifest.notes), self.manifest.policy_folder
        return replace(scenario, notes=notes, notes_about=self.manifest.notes_about, folder=folder)

    @cached_property
    def tables(self) -> list[str]:
        """The logged tables that this run has."""
        listed = self._parts[0].checksums if self._parts else REQUIRED_TABLES
        return [table for table in TABLES if table in listed]

    @cached_property
    def paths(self) -> Paths:
        """The scenario's routes, and those that the run has found."""
        if "paths" not in self.tables:
            return self.scenario.routes
        with blaming(self.folder / "paths"):
            paths = read_paths(self.chunks("paths"), self.scenario.routes)
            require(len(paths) == self.manifest.parts[-1].routes, "it has not as many routes as the manifest")
        return paths

    @cached_property
    def route_names(self) -> Names:
        return self.scenario.routes.names_within(self.paths)

    @property
    def finished(self) -> bool:
        return self.periods >= self.scenario.periods

    def require_periods(self) -> None:
        if not self.periods:
            raise InputError(f"{self.folder}: this run has no committed period yet")

    def state(self) -> State:
        """What an unfinished run resumes from."""
        if not self.periods:
            return State.at_start(self.scenario)
        path = self.folder / self.manifest.state_file
        with open_checked(path, self.manifest.state or "") as file, blaming(path):
            return read_state(file, self.scenario, self.paths, self.periods)

    def current_state(self) -> State | None:
        """The state, unless the run is finished or a writer has replaced it since the run was opened."""
        if self.finished:
            return None
        try:
            return self.state()
        except DamagedRunError:
            if read_manifest(self.folder) == self.manifest:
                raise
            return None

    def chunks(self, table: str, first: int = 1, last: int | None = None) -> Iterator[Columns]:
        """A table's rows for a stretch of periods, a row group at a time. Gives at least one chunk."""
        self.require_periods()
        last = last or self.periods
        for columns in self._row_groups(table, first, last):
            # Solvers can return -0.0, which adding 0 makes 0.0.
            yield columns | {name: columns[name] + 0 for name in ("toll", "paid", "price") if name in columns}

    def columns(
        self, table: str, names: Sequence[str] = (), first: int = 1, last: int | None = None
    ) -> Columns:
        chunks = self.chunks(table, first, last)
        return joined([{name: chunk[name] for name in names or chunk} for chunk in chunks])

    def by_link(self, column: str, first: int = 1, last: int | None = None) -> np.ndarray:
        """A column of the links table as periods x links."""
        values = self.columns("links", [column], first, last)[column]
        with blaming(self.folder / "links"):
            return values.reshape(-1, len(self.scenario.network))

    def charge_log(self, first: int = 1, last: int | None = None) -> ChargeLog:
        """Each column as periods x charges."""
        columns, count = self.columns("charges", ChargeLog._fields, first, last), len(self.scenario.charges)
        with blaming(self.folder / "charges"):
            return ChargeLog(*(values.reshape(-1, count) for values in columns.values()))

    def prices(self, first: int = 1, last: int | None = None) -> np.ndarray:
        """As periods x the prices of the scenario's tariff."""
        if not self.scenario.charges:
            return self.by_link("toll", first, last)
        return self.charge_log(first, last).price

    def has_tolls(self) -> bool:
        """Whether any price was ever above 0."""
        table, column = ("charges", "price") if self.scenario.charges else ("links", "toll")
        return any(chunk[column].any() for chunk in self.chunks(table))

    def price_traffic(self) -> np.ndarray:
        """As periods x prices: each charge's traffic, or each link's planned vehicles."""
        if not self.scenario.charges:
            return self.by_link("planned")
        return self.charge_log().traffic

    def records(
        self, first: int = 1, last: int | None = None, *, vehicles: bool = False
    ) -> Iterator[PeriodRecord]:
        for rows in self.rows_by_period(first, last, vehicles=vehicles):
            with blaming(self.folder):
                record = self.record_of(rows)
            yield record

    def rows_by_period(
        self, first: int = 1, last: int | None = None, *, vehicles: bool = False
    ) -> Iterator[dict[str, Columns]]:
        """Each period's rows, by table. `paths` is left out: it is read whole."""
        last = last or self.periods
        if first > last:
            return
        tables = [table for table in self.tables if table != "paths" and (vehicles or table != "vehicles")]
        streams = [by_period(self.chunks(table, first, last), first, last) for table in tables]
        for rows in zip(*streams, strict=True):
            yield dict(zip(tables, rows, strict=True))

    def record_of(self, rows: dict[str, Columns]) -> PeriodRecord:
        return record_from(rows, self.paths, self._sizes)

    def new_trips(self, own_class: str | None = None) -> tuple[Names, Names, csr_array]:
        """Origins, destinations, and the new trips of each period and pair.

        They are those drawn from demand.path, or those of the named class, which has trips of its own.
        """
        scenario, routes = self.scenario, self.scenario.routes
        if scenario.class_demand:
            rows = self.columns("class_pairs", ["period", "class_", "pair", "new"])
            wanted = [each.name == own_class if own_class else each.share > 0 for each in scenario.classes]
            rows["new"] = np.where(np.array(wanted)[rows["class_"]], rows["new"], 0)
        else:
            rows = self.columns("pairs", ["period", "pair", "new"])
        cells = (rows["new"].astype(float), (rows["period"] - 1, rows["pair"]))
        trips = csr_array(cells, shape=(self.periods, routes.pair_count))
        trips.data = trips.data.round()  # shares add up to whole trips, but for float error
        return routes.origins, routes.destinations, trips

    def check_files(self) -> None:
        """Raise DamagedRunError unless every file is there and has its checksum."""
        self.current_state()
        for part in self.manifest.parts:
            for table in part.checksums:
                self._open_part(table, part.first)[1].close()

    @cached_property
    def _sizes(self) -> dict[str, int]:
        """For each name of an index column, how many things it counts."""
        scenario = self.scenario
        return {
            "link": len(scenario.network),
            "pair": scenario.routes.pair_count,
            "class_": len(scenario.classes),
            "charge": len(scenario.settings.charges),
        }

    def _row_groups(self, table: str, first: int, last: int) -> Iterator[Columns]:
        while first <= last:
            part, file = self._open_part(table, first)
            sizes = self._sizes | {"route": part.routes or len(self.scenario.routes)}
            reached = part.first
            with file, blaming(self.folder / part.file(table)):
                parquet = open_parquet(file)
                for group in _groups_within(parquet, part, first, last):
                    columns = read_rows(parquet.read_row_group(group, use_threads=False), table, sizes)
                    periods = next(iter(columns.values()))
                    if len(periods):
                        in_order = np.diff(periods, prepend=reached, append=part.last) >= 0
                        require(in_order, "its periods are out of order")
                        reached = periods[-1]
                    rows = slice(*periods.searchsorted([first, last + 1]))
                    yield {name: values[rows] for name, values in columns.items()}
            first = part.last + 1

    def _open_input(self, name: str) -> BinaryIO:
        if name not in self.manifest.inputs:
            raise DamagedRunError(f"{self.folder / MANIFEST}: damaged: it does not list inputs/{name}")
        return open_checked(self.folder / "inputs" / name, self.manifest.inputs[name])

    def _open_part(self, table: str, period: int) -> tuple[Part, BinaryIO]:
        while True:
            part = next(part for part in self._parts if period <= part.last)
            name, periods = part.file(table), f", which holds period {part.first} to period {part.last},"
            try:
                expected = None if name in self._checked else part.checksums[table]
                file = open_checked(self.folder / name, expected, periods)
            except DamagedRunError:
                now = read_manifest(self.folder)  # a writer may have merged the part since
                same_run = now.periods >= self.periods and now.inputs == self.manifest.inputs
                if now.parts == self._parts or not same_run:
                    raise
                self._parts = now.parts
            else:
                self._checked.add(name)
                return part, file


def _groups_within(parquet: pq.ParquetFile, part: Part, first: int, last: int) -> list[int]:
    """The row groups that may hold these periods; at least one, so that the columns are known."""
    within = []
    for group in range(parquet.num_row_groups):
        span = parquet.metadata.row_group(group).column(0).statistics
        known = span and span.has_min_max and span.physical_type == "INT64"
        elsewhere = known and (part.first <= span.max < first or last < span.min <= part.last)
        if not elsewhere:
            within.append(group)
    return within or [0]
