"""Where a period's trips went. The bands always add up to all that were served and missed."""

from collections import Counter
from typing import Any

import numpy as np

from simtoll.model.arrays import Ints, Names
from simtoll.model.record import PeriodRecord
from simtoll.runs.reader import StoredRun
from simtoll.views.report.page import Page, chart_text
from simtoll.views.report.time_axis import offered_periods, period_names

ROUTES = 24  # with more in use, they are drawn as one
PLACES = 10  # origins, and destinations, that are named

Node = tuple[str, str]  # its kind, and its label


def add_sankey(page: Page, run: StoredRun) -> None:
    """It opens at the period of most revenue."""
    offered, figures = offered_periods(run.periods), run.columns("periods", ["demand", "revenue"])
    opening = np.lexsort([values[:: offered.step] for values in figures.values()])[-1]
    page.section("Where the trips went")
    page.picker("sankey", period_names(run, offered), int(opening))
    page.body.append('<p id="sankey-note"></p><div id="sankey"></div>')
    routes = run.scenario.routes
    ends = [np.unique(names, return_inverse=True) for names in (routes.origins, routes.destinations)]
    records = (record for record in run.records() if record.period in offered)
    page.data["sankeys"] = [_sankey(run, record, ends) for record in records]


def _sankey(run: StoredRun, record: PeriodRecord, ends: list[tuple[Names, Ints]]) -> dict[str, Any]:
    flows, missed = record.route_vehicles, record.pairs.missed
    driven = np.flatnonzero(flows)
    served = np.bincount(run.paths.pair[driven], flows[driven], len(missed))
    middles: list[tuple[Node, Ints, np.ndarray]] = [(("served", "served"), np.arange(len(missed)), served)]
    if len(driven) <= ROUTES:
        middles = [(("served", run.route_names[r]), run.paths.pair[[r]], flows[[r]]) for r in driven]
    middles.append((("missed", "missed"), np.arange(len(missed)), missed))

    bands = Counter[tuple[Node, Node]]()
    for kind, (names, place) in zip(("origin", "destination"), ends, strict=True):
        nodes, node_of = _grouped(kind, names, np.bincount(place, served + missed))
        for middle, pairs, trips in middles:
            for node, count in zip(nodes, np.bincount(node_of[place[pairs]], trips), strict=False):
                if count:
                    bands[(node, middle) if kind == "origin" else (middle, node)] += int(count)
    index = {node: at for at, node in enumerate(dict.fromkeys(node for band in bands for node in band))}
    figures = record.figures
    waiting = f", of whom {figures.waiting:,} wait for the next period" if figures.waiting else ""
    return {
        "note": f"In this period: {figures.served:,} served and {figures.missed:,} missed{waiting}.",
        "nodes": [[kind, chart_text(label)] for kind, label in index],
        "bands": [[index[source], index[target], trips] for (source, target), trips in bands.items()],
    }


def _grouped(kind: str, names: Names, trips: np.ndarray) -> tuple[list[Node], Ints]:
    """The busiest places and one node for the rest, and each place's node."""
    active = int(np.count_nonzero(trips))
    busiest = np.argsort(-trips, kind="stable")[: active if active <= PLACES + 1 else PLACES]
    node_of = np.full(len(names), len(busiest))
    node_of[busiest] = np.arange(len(busiest))
    rest = (f"other {kind}s", f"{active - len(busiest):,} other {kind}s")
    return [*((kind, name) for name in names[busiest]), rest], node_of
