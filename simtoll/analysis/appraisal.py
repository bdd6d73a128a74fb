"""The table that schemes are judged by: a row for each figure, and in it a cell for each run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simtoll.analysis.comparable import ABSENT, same_links
from simtoll.analysis.compare import Comparison
from simtoll.analysis.either_response import route_flow
from simtoll.analysis.measures import GAINS, MEASURES, Totals, shown_totals
from simtoll.model.arrays import Floats
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun

TRAFFIC_UNITS = {"passage": "passages", "trip": "trips", "km": "vehicle-km"}
_WITH_GAIN = ("gain", "revenue", "surplus", "missed", "shifted", "vehicle_km")
_WITHOUT_GAIN = ("served", "missed", "overload", "revenue", "vehicle_km")
PLAIN_TITLES = {"served": "trips made", "missed": "trips not made", "shifted": "trips shifted"}


class Cell(NamedTuple):
    """What does not exist or would mislead is None, as is any change of the first run."""

    value: float | None
    change: float | None = None  # from the first run
    share: float | None = None  # the change as a share


class Row(NamedTuple):
    key: str
    title: str
    cells: list[Cell]
    share_of: str = ""  # what the shares are of, if not of the first run's own figure
    charged_in: str = ""  # of a charge's traffic: the first run that has the charge

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"cells": [cell._asdict() for cell in self.cells]}


def appraisal(comparison: Comparison) -> list[Row]:
    return [*outcome_rows(comparison).values(), *charge_traffic_rows(comparison)]


def outcome_rows(comparison: Comparison) -> dict[str, Row]:
    totals = comparison.totals
    shown = [*shown_totals(*totals), "overload"]  # where it leads, 0 is an answer
    rows = [_measure_row(comparison, name) for name in _leading(comparison) if name in shown]
    hours = [(each.travel_minutes + each.queue_minutes) / 60 for each in totals]
    rows.append(_row(comparison, "vehicle_hours", "vehicle-hours", hours))
    speeds = [
        each.vehicle_km / driven if each.vehicle_km and driven else None
        for each, driven in zip(totals, hours, strict=True)
    ]
    if any(speeds):
        rows.append(_row(comparison, "mean_speed", "mean speed (km/h)", speeds))
    return {row.key: row for row in rows}


def other_totals(comparison: Comparison) -> list[Row]:
    """Those that the appraisal leaves out."""
    names = [name for name in shown_totals(*comparison.totals) if name not in _leading(comparison)]
    return [_measure_row(comparison, name) for name in names]


def charge_traffic_rows(comparison: Comparison) -> list[Row]:
    """Every run's traffic through every charge, whether or not it pays there. Like charges share a row."""
    runs, rows = comparison.runs, dict[tuple[str, frozenset[str]], Row]()
    charging = [at for at, run in enumerate(runs) if run.scenario.charges]
    if len(runs) > 1 and not runs[0].has_tolls():
        charging = [at for at in charging if at] or charging
    flows = [_path_totals(run) for run in runs] if charging else []
    for at in charging:
        scenario = runs[at].scenario
        traffic = [_traffic_under(scenario, run, flow) for run, flow in zip(runs, flows, strict=True)]
        for number, charge in enumerate(scenario.charges):
            name, per = charge.settings.name, charge.settings.per
            title = f"{name}: {TRAFFIC_UNITS[per]}"
            if any(row.title == title for row in rows.values()):
                title = f"{name} (in {comparison.names[at]}): {TRAFFIC_UNITS[per]}"
            values = [None if each is None else float(each[number]) for each in traffic]
            row = _row(comparison, "charge_traffic", title, values)._replace(charged_in=comparison.names[at])
            rows.setdefault((per, frozenset(scenario.network.links[charge.links])), row)
    return list(rows.values())


def _path_totals(run: StoredRun) -> Floats:
    """Each path's flow over the whole run."""
    flows = np.zeros(len(run.paths))
    for chunk in run.chunks("flows"):
        flows += np.bincount(chunk["route"], route_flow(chunk), len(flows))
    return flows


def _traffic_under(scheme: Scenario, run: StoredRun, flows: Floats) -> Floats | None:
    """None if the run's network lacks a link that the scheme charges."""
    in_run = same_links(scheme.network, run.scenario.network)
    if any((in_run[charge.links] == ABSENT).any() for charge in scheme.charges):
        return None
    return scheme.tariff.traffic(run.paths.uses[:, in_run], flows)


def _leading(comparison: Comparison) -> tuple[str, ...]:
    return _WITH_GAIN if any(each.gain is not None for each in comparison.totals) else _WITHOUT_GAIN


def _measure_row(comparison: Comparison, name: str) -> Row:
    whole, share_of = _whole(comparison.totals[0], name)
    cells: list[Cell] = []
    for at, totals in enumerate(comparison.totals):
        fit = comparison.is_like_first(at) and (name != "objective" or comparison.comparable[at])
        change = comparison.differences[at].get(name) if fit else None
        alike = change == 0  # but for noise, which the value would show
        cells.append(_cell(cells[0].value if alike else totals.get(name), change, whole))
    return Row(name, PLAIN_TITLES.get(name, MEASURES[name].title), cells, share_of)


def _whole(base: Totals, name: str) -> tuple[float | None, str]:
    """What a change is a share of. A baseline has next to no gain, revenue or missed trips to go by."""
    if name in ("missed", "shifted"):
        return base.demand, "all trips"
    if name in (*GAINS, "revenue") and base.gain is not None:
        return base.usual_cost, "travel cost"
    return base.get(name), ""


def _row(comparison: Comparison, key: str, title: str, values: Sequence[float | None]) -> Row:
    base, cells = values[0], []
    for at, value in enumerate(values):
        if value is not None and base is not None and comparison.is_like_first(at):
            cells.append(_cell(value, value - base, base))
        else:
            cells.append(Cell(value))
    return Row(key, title, cells)


def _cell(value: float | None, change: float | None, whole: float | None) -> Cell:
    return Cell(value, change, change / whole if change is not None and whole else None)
