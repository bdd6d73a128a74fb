"""Where the traffic goes: a map for each scheme, and the roads that gain most."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simtoll.analysis.diversion import Diversion, Road, diversion
from simtoll.analysis.either_response import link_flows
from simtoll.errors import InputError
from simtoll.inputs.diagnostics import counted
from simtoll.runs.exports.credit import credit_of
from simtoll.runs.reader import StoredRun
from simtoll.views.appraisal import span_of
from simtoll.views.numbers import figure, signed, signed_percent
from simtoll.views.report.map_layers import (
    Layer,
    change_layer,
    load_layer,
    toll_layer,
    traffic_layer,
    visible,
)
from simtoll.views.report.page import Page, chart_text
from simtoll.views.report.road_map import HOVER, LABELS, MOST_LINKS, MapWindow, RoadMap, link_name, road_maps
from simtoll.views.report.time_axis import offered_periods, period_names

MAP_VALUES = 1_200_000  # links x times x layers x schemes
PAGE, HALF_PAGE, FIGURE = 1090, 528, 720  # pixels across
FEW_LINKS = 50  # which need no wide map
NO_CHANGE = "the runs have no link in common, or their periods are not at the same times"
_LAYERS = {"toll": toll_layer, "load": load_layer, "traffic": traffic_layer}


class SchemeMaps:
    """The maps of several schemes, which show the same part of the network."""

    def __init__(self, runs: Sequence[StoredRun], base: StoredRun | None, pixels: int) -> None:
        self.runs, self.base = runs, base
        found = [diversion(run, base) if base else None for run in runs]
        self.diversions: list[Diversion] = [each for each in found if each] if all(found) else []
        volumes = [link_flows(run).sum(axis=0) for run in runs]
        for own, each in zip(volumes, self.diversions, strict=False):
            np.maximum(own, each.before.sum(axis=0), out=own)
        self.roads = road_maps([run.scenario for run in runs], volumes)
        pixels = min(pixels, FIGURE) if len(self.roads[0].links) <= FEW_LINKS else pixels
        self.whole = MapWindow.around(np.concatenate([each.all_points() for each in self.roads]), pixels)
        self.opening = self.whole
        if self.diversions:
            changed = zip(self.roads, self.diversions, strict=True)
            points = [roads.main_points(each.change.sum(axis=0)) for roads, each in changed]
            part = MapWindow.around(np.concatenate(points), pixels)
            if part.right - part.left < 0.8 * (self.whole.right - self.whole.left):
                self.opening = part

    def layers(self) -> list[Layer]:
        """The first is the one that the page opens with."""
        tolls = toll_layer(self.runs)
        others = [tolls] if any(map(visible, tolls.values)) else []
        if self.diversions:
            return [change_layer(self.diversions), *others, load_layer(self.runs)]
        return [*others, load_layer(self.runs), traffic_layer(self.runs)]


def add_maps(page: Page, maps: SchemeMaps, names: Sequence[str]) -> None:
    page.section("Where the traffic goes")
    for note in _notes(maps):
        page.note(note)
    layers, periods = maps.layers(), min(run.periods for run in maps.runs)
    offered = offered_periods(periods, MAP_VALUES // (len(layers) * sum(len(r.links) for r in maps.roads)))
    offered = offered if periods > 1 else range(0)
    if offered.step > 1:
        page.note(f"One period in {offered.step} can be picked.")
    with page.block("maps"):
        with page.block("controls"):
            page.choice("layer", [layer.name for layer in layers])
            close_up = [] if maps.opening == maps.whole else ["Main changes"]
            page.choice("extent", [*close_up, "Whole network"])  # alone, it undoes a zoom
            page.picker("maps", ["The whole run", *period_names(maps.runs[0], offered)])
        page.body.append('<p id="maps-note"></p>')
        with page.block("panels"):
            for at, name in enumerate(names):
                with page.block("panel"):
                    page.subsection(name if names[1:] else "")
                    page.body.append(f'<div id="map-{at}"></div>')
    page.data["maps"] = {
        "hover": HOVER,
        "whole": maps.whole.ranges,
        "schemes": [_geometry(roads, maps) for roads in maps.roads],
        "layers": [_views(layer, maps, [0, *offered]) for layer in layers],
    }
    if any(each.gaining_roads(1) for each in maps.diversions):
        _add_gaining_roads(page, maps, names)


def diversion_in_words(found: Diversion) -> str:
    def gain(road: Road) -> str:
        share = f", or {signed_percent(road.share)}" if road.share else ""
        return f"{link_name(road.name)} ({signed(round(road.change))} vehicles{share})"

    roads = found.gaining_roads(2)
    if not roads:
        return "No road gains traffic."
    return f"Traffic grows most on {' and on '.join(map(gain, roads))}."


def map_figure(
    run: StoredRun, period: int | None, show: str = "toll", against: StoredRun | None = None
) -> dict[str, Any]:
    """The report's map of a period or of the whole run, as `plotly.graph_objects.Figure` takes it."""
    if period is not None and not (isinstance(period, int | np.integer) and 1 <= period <= run.periods):
        raise InputError(f"period {period!r}: {run.folder} holds periods 1 to {run.periods}")
    if show not in _LAYERS:
        raise InputError(f"a map shows {' or '.join(map(repr, _LAYERS))}, not {show!r}")
    if against and show == "load":
        raise InputError("a map against another run shows the change in traffic: leave out show='load'")
    maps = SchemeMaps([run], against, FIGURE)
    if against and not maps.diversions:
        raise InputError(f"no map of the change from {against.folder} to {run.folder}: {NO_CHANGE}")
    layer = change_layer(maps.diversions) if against else _LAYERS[show]([run])
    (roads,), scale = maps.roads, layer.scales[period is not None]
    view = roads.view(scale, layer.values[0][period or 0], maps.opening)
    layout = roads.layout(maps.opening, scale.title)
    layout["annotations"] += view["labels"]
    credit = credit_of(run.scenario)
    if credit:
        layout["title"] = {"text": chart_text(credit, 200), "font": {"size": 12}, "y": 0.97}
        layout["margin"]["t"] += 24
    return {"data": roads.traces(scale, view["values"]), "layout": layout}


def _notes(maps: SchemeMaps) -> list[str]:
    notes = [
        "A one-way road lies to the right of its direction. Point at a road for its figure, and drag to zoom."
    ]
    if any(roads.under for roads in maps.roads):
        notes[0] = f"A charged area has a dashed outline, and single charged roads are shaded. {notes[0]}"
    if maps.base and not maps.diversions:
        notes.append(f"There is no map of the change, because {NO_CHANGE}.")
    left_out, drawn = max((len(roads.network) - len(roads.links), len(roads.links)) for roads in maps.roads)
    if left_out:
        cause = f"only {MOST_LINKS:,} fit" if drawn == MOST_LINKS else "they lack positions"
        notes.append(f"Links not drawn, as {cause}: {left_out:,}.")
    return notes


def _geometry(roads: RoadMap, maps: SchemeMaps) -> dict[str, Any]:
    parts = {part: getattr(roads, part) for part in ("ends", "spots", "names", "bands", "under", "over")}
    layout = roads.layout(maps.opening, legend="filled in by page.js")
    return parts | {"layout": layout, "kmPerUnit": roads.km_per_unit}


def _views(layer: Layer, maps: SchemeMaps, times: list[int]) -> dict[str, Any]:
    return {
        "caption": layer.caption,
        "scales": [scale._asdict() | {"lines": maps.roads[0].lines(scale)} for scale in layer.scales],
        "views": [
            [roads.view(layer.scales[time > 0], values[time], maps.opening) for time in times]
            for roads, values in zip(maps.roads, layer.values, strict=True)
        ],
    }


def _add_gaining_roads(page: Page, maps: SchemeMaps, names: Sequence[str]) -> None:
    def cells(road: Road) -> list[object]:
        further = f"and {counted(road.further_links, 'link')} in line with it" if road.further_links else ""
        counts = (figure(round(road.before)), figure(round(road.after)), signed(round(road.change)))
        return [(link_name(road.name), further), *counts, signed_percent(road.share)]

    page.section(
        "The roads that gain most traffic",
        f"Vehicles {span_of(*maps.runs)}, where and in the direction that each road gains most.",
    )
    with page.block("panels"):
        for name, found in zip(names, maps.diversions, strict=True):
            with page.block("panel"):
                page.subsection(name if names[1:] else "")
                roads = found.gaining_roads(LABELS)
                if roads:
                    page.table(["road", "before", "after", "change", ""], map(cells, roads))
                else:
                    page.note("No road gains traffic.")
