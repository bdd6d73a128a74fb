"""A network as plotly figure data. page.js fills the same traces for other times and layers."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np

from simtoll.analysis.diversion import stretches
from simtoll.model.areas import EARTH_RADIUS_KM
from simtoll.model.arrays import Flags, Floats, Ints
from simtoll.model.network import in_degrees, x_scale
from simtoll.model.outlines import outline
from simtoll.model.scenario import Scenario
from simtoll.views.report.map_layers import BY_VOLUME, CHARGE_COLOURS, CLOSED, Scale
from simtoll.views.report.page import INK, chart_text
from simtoll.views.report.schematic import schematic_positions

SCHEMATIC = "Schematic: the nodes have no positions, so this shows only what joins what."
MOST_LINKS = 40_000
NAMED_NODES, NODE_LETTERS = 60, 3  # a name must fit inside its node, to keep off the roads
LABELS = 5
MAIN_SHARE = 0.75  # of all change, which the part that a map opens on holds
HOVER = {"mode": "markers", "opacity": 0, "hoverinfo": "text", "showlegend": False}
_WIDTHS = (1.6, 2.6, 3.8, 5.0, 6.5)  # by volume
_HIGHEST, _LETTER = 640, 7  # pixels
_REACH = 10_000  # of the grid, from its middle; whole numbers keep the page small
_ALONG = 0.62  # where a link's label points: off the middle, which the other direction shares
_LINE = {"mode": "lines", "hoverinfo": "skip"}
_LABEL = {
    "axref": "x",
    "ayref": "y",
    "arrowhead": 6,
    "arrowwidth": 0.8,
    "arrowcolor": INK,
    "font": {"size": 12},
}


class MapWindow(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float
    pixels: float  # across

    @classmethod
    def around(cls, points: np.ndarray, most_pixels: int) -> "MapWindow":
        """With a margin, and neither a strip nor a tower."""
        middle = complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2
        across, up = (0.55 * max(np.ptp(axis), _REACH / 20) for axis in (points.real, points.imag))
        across, up = max(across, 1.25 * up), max(up, 0.4 * across)
        edges = middle.real - across, middle.real + across, middle.imag - up, middle.imag + up
        return cls(*map(round, (*edges, min(most_pixels, _HIGHEST * across / up))))

    @property
    def ranges(self) -> list[list[float]]:
        return [[self.left, self.right], [self.bottom, self.top]]

    def holds(self, x: np.ndarray, y: np.ndarray) -> Flags:
        return (self.left <= x) & (x <= self.right) & (self.bottom <= y) & (y <= self.top)

    def labels(self, points: np.ndarray, texts: list[str]) -> list[dict[str, Any]]:
        """Up to three above the window and three below, each with a line to its point."""
        downwards = np.argsort(-points.imag, kind="stable")
        above = np.clip((points.imag >= (self.top + self.bottom) / 2).sum(), len(points) - 3, 3)
        gap, labels = (self.top - self.bottom) / 200, []
        room = (max(map(len, texts), default=0) + 2) * _LETTER * (self.right - self.left) / self.pixels
        room = min(room, (self.right - self.left) / 3)
        for row, edge, anchor in (
            (downwards[:above], self.top + gap, "bottom"),
            (downwards[above:], self.bottom - gap, "top"),
        ):
            x = self.left - room / 2
            for place, at in enumerate(sorted(row, key=lambda at: points[at].real)):
                aside = points[at].real + room / 3  # or its line could run along a road
                x = min(max(aside, x + room), self.right - room * (len(row) - place - 0.5))
                ends = {"x": points[at].real, "y": points[at].imag, "ax": x, "ay": edge}
                place_of = {key: round(value) for key, value in ends.items()}
                labels.append(place_of | {"yanchor": anchor, "text": texts[at]})
        return labels


def road_maps(scenarios: Sequence[Scenario], volumes: Sequence[Floats]) -> list["RoadMap"]:
    """A network without positions gets a schematic layout, which is made once for all its scenarios."""
    layouts: dict[tuple[int, bytes], Floats] = {}
    maps = []
    for scenario, own_volumes in zip(scenarios, volumes, strict=True):
        network, placed = scenario.network, scenario.network.placed
        schematic = not (placed[network.tail] & placed[network.head]).any()
        if schematic:
            key = len(network.nodes), np.array([network.tail, network.head]).tobytes()
            if key not in layouts:
                layouts[key] = schematic_positions(network)
            network = replace(network, positions=layouts[key])
        maps.append(RoadMap(replace(scenario, network=network), own_volumes, schematic))
    return maps


class RoadMap:
    def __init__(self, scenario: Scenario, volumes: Floats, schematic: bool) -> None:
        """The scenario must have positions. Of too many links, those of most volume are drawn."""
        self.network = network = scenario.network
        assert network.positions is not None
        self._in_degrees = in_degrees(network.positions)
        self._axes = np.array([x_scale(network.positions), 1j])
        points = network.positions @ self._axes
        placed = network.placed[network.tail] & network.placed[network.head]
        self.links = _largest(placed * (1 + volumes), MOST_LINKS)
        self.names = [chart_text(link_name(link)) for link in network.links[self.links]]
        self._nodes = np.union1d(network.tail[self.links], network.head[self.links])
        self._middle = points[self._nodes].mean()
        self._scale = _REACH / (np.abs(points[self._nodes] - self._middle).max() or 1)
        self.points = self._on_grid(network.positions)
        ends = np.column_stack((self.points[network.tail], self.points[network.head]))[self.links]
        self.ends = _apart(ends, network.two_way[self.links]).view(float).round().astype(int)
        self.spots = ((1 - _ALONG) * self.ends[:, :2] + _ALONG * self.ends[:, 2:]).round().astype(int)
        shares = volumes[self.links] / (volumes.max() or 1)
        self.bands = (shares**0.7 * len(_WIDTHS)).astype(int).clip(0, len(_WIDTHS) - 1)
        self.schematic = schematic
        self.km_per_unit = None if schematic else self._km_per_unit(np.abs(ends[:, 1] - ends[:, 0]))
        self._outlines = [
            [self._on_grid(ring) for polygon in outline(scenario, charge) for ring in polygon]
            for charge in scenario.charges
        ]
        self.under, self.over = self._charge_traces(scenario), self._node_traces()

    def all_points(self) -> np.ndarray:
        return self._corners(np.arange(len(self.links))).ravel()

    def main_points(self, change: Floats) -> np.ndarray:
        """Of the links that hold most of a change, of those with labels, and of the charges' outlines."""
        sizes = np.abs(change[self.links]).round() ** 2  # so that many slight changes do not widen the map
        if not sizes.any():
            return self.all_points()
        order = np.argsort(-sizes, kind="stable")
        main = order[: np.searchsorted(sizes[order].cumsum(), MAIN_SHARE * sizes.sum()) + 1]
        labelled = np.isin(self.links, self._leading_links(change.round()))
        rings = [ring for rings in self._outlines for ring in rings]
        return np.concatenate([self._corners(main).ravel(), self._corners(labelled).ravel(), *rings])

    def view(self, scale: Scale, values: Floats, window: MapWindow) -> dict[str, Any]:
        """What differs between times: the drawn links' values, and the labels."""
        drawn = values[self.links].round(scale.decimals) + 0.0
        return {
            "values": [int(value) if value.is_integer() else value for value in drawn.tolist()],
            "labels": self._labels(scale, drawn, window),
        }

    def lines(self, scale: Scale) -> list[dict[str, Any]]:
        """An empty trace for each level, and band of volume if that sets its width. `meta` has those two."""
        thinner, lines = 0.75 if len(self.links) > 1000 else 1, []
        calm = np.searchsorted(scale.edges, 0)
        for number, level in sorted(enumerate(scale.levels), key=lambda each: abs(each[0] - calm)):
            widths = dict(enumerate(_WIDTHS)) if level.width is BY_VOLUME else {None: level.width}
            named = _LINE | {"name": level.name, "legendgroup": level.name, "legendrank": number + 1}
            for band, width in widths.items():
                line = {"color": level.colour, "width": width * thinner, "dash": level.dash}
                lines.append(named | {"showlegend": band in (None, 3), "line": line, "meta": [number, band]})
        return lines

    def traces(self, scale: Scale, values: list[float]) -> list[dict[str, Any]]:
        levels, roads = np.searchsorted(scale.edges, values), []
        for line in self.lines(scale):
            level, band = line["meta"]
            own = (levels == level) & (band is None or self.bands == band)
            roads.append(line | _polylines(self._corners(own)))
        x, y = self.spots.T.tolist()
        text = [f"{name}: {scale.in_words(value)}" for name, value in zip(self.names, values, strict=True)]
        return [*self.under, *roads, *self.over, HOVER | {"x": x, "y": y, "text": text}]

    def backdrop(self, most_links: int) -> list[dict[str, Any]]:
        """The busiest roads in grey, and the charges."""
        roads = _polylines(self._corners(np.argsort(-self.bands, kind="stable")[:most_links]))
        grey = {"line": {"color": "#d5dae0", "width": 1}, "showlegend": False}
        return [_LINE | grey | roads, *(trace | {"showlegend": False} for trace in self.under)]

    def layout(self, window: MapWindow, legend: str = "") -> dict[str, Any]:
        """The margins hold the labels, the scale bar and the legend, so that none covers a road."""
        across, up = window.ranges
        axis = {"visible": False, "constrain": "domain"}
        height = window.pixels * np.ptp(up) / np.ptp(across)
        below = 56 + (0 if not legend else 66 if window.pixels > 700 else 84)
        place = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
        style = {"title": {"text": legend, "side": "top"}, "font": {"size": 11}, "tracegroupgap": 0}
        return {
            "xaxis": axis | {"range": across},
            "yaxis": axis | {"range": up, "scaleanchor": "x"},
            "height": int(height) + 30 + below,
            "margin": {"l": 4, "r": 4, "t": 30, "b": below, "autoexpand": False},
            "legend": place | style,
            "showlegend": bool(legend),
            "hovermode": "closest",
            "plot_bgcolor": "#fafbfc",
            "template": {"layout": {"annotationdefaults": _LABEL}},
            **self._scale_bar(window),
        }

    def _on_grid(self, positions: Floats) -> np.ndarray:
        """As complex numbers, in one unit on both axes."""
        return (positions @ self._axes - self._middle) * self._scale

    def _corners(self, links: np.ndarray) -> np.ndarray:
        """Drawn links x their two ends."""
        return self.ends[links].reshape(-1, 2, 2) @ [1, 1j]

    def _km_per_unit(self, drawn_lengths: Floats) -> float | None:
        """Exact for degrees. Other coordinates have no known unit, so the links' lengths give it."""
        if self._in_degrees:
            return float(np.radians(EARTH_RADIUS_KM) / self._scale)
        if self.network.km is None or not drawn_lengths.any():
            return None
        ratios = self.network.km[self.links][drawn_lengths > 0] / drawn_lengths[drawn_lengths > 0]
        return float(np.median(ratios)) or None

    def _scale_bar(self, window: MapWindow) -> dict[str, Any]:
        line = {"y": 0, "yref": "y domain", "yshift": -40, "yanchor": "middle"}
        line |= {"xanchor": "left", "showarrow": False}
        if not self.km_per_unit:
            mark = line | {"x": 0, "xref": "x domain", "text": SCHEMATIC, "font": {"size": 11}}
            return {"shapes": [], "annotations": [mark] if self.schematic else []}
        most = (window.right - window.left) * self.km_per_unit / 4
        power = 10.0 ** floor(log10(most))
        km = power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= most)
        end, about = window.left + km / self.km_per_unit, "" if self._in_degrees else "about "
        below = {"yref": "y domain", "ysizemode": "pixel", "yanchor": 0, "y0": -42, "y1": -38}
        bar = below | {"type": "rect", "x0": window.left, "x1": end, "fillcolor": INK, "line": {"width": 0}}
        return {"shapes": [bar], "annotations": [line | {"x": end, "text": f" {about}{km:,g} km"}]}

    def _leading_links(self, values: Floats) -> list[int]:
        return [first for first, *_ in stretches(self.network, values, LABELS)]

    def _labels(self, scale: Scale, drawn: Floats, window: MapWindow) -> list[dict[str, Any]]:
        """Of the highest roads in sight."""
        sizes = np.zeros(len(self.network))
        highest = drawn if scale.signed else np.where(drawn == CLOSED, np.inf, drawn)
        sizes[self.links] = np.where(window.holds(*self.spots.T), highest, 0)
        chosen = np.searchsorted(self.links, self._leading_links(sizes))
        if not scale.signed:  # a charge's links share one price, which one label tells
            chosen = chosen[np.sort(np.unique(drawn[chosen], return_index=True)[1])]
        letters = int(window.pixels / 3 / _LETTER) - 7
        names = (chart_text(link_name(link), letters) for link in self.network.links[self.links[chosen]])
        texts = [f"{name}: {scale.in_words(value)}" for name, value in zip(names, drawn[chosen], strict=True)]
        return window.labels(self.spots[chosen] @ [1, 1j], texts)

    def _charge_traces(self, scenario: Scenario) -> list[dict[str, Any]]:
        """Each charge's outline, or else a band under its links. One on all links has neither."""
        traces: list[dict[str, Any]] = []
        for charge, rings, colour in zip(scenario.charges, self._outlines, cycle(CHARGE_COLOURS)):
            kind = f"{'cordon, ' if charge.settings.cordon else ''}per {charge.settings.per}"
            named = _LINE | {"name": f"{chart_text(charge.settings.name, 24)} ({kind})"}
            if rings:
                edge = {"line": {"color": colour, "width": 2.5, "dash": "dash"}}
                traces.append(named | edge | _polylines(rings))
            elif not charge.links.all():
                band = {"line": {"color": colour, "width": 16}, "opacity": 0.3}
                traces.append(named | band | _polylines(self._corners(charge.links[self.links])))
        return traces

    def _node_traces(self) -> list[dict[str, Any]]:
        if len(self._nodes) > NAMED_NODES:
            return []
        names, points = self.network.nodes[self._nodes], self.points[self._nodes].round()
        fit = max(map(len, names)) <= NODE_LETTERS
        edge = {"color": "#52606d", "width": 1.2}
        nodes = {
            "x": points.real.tolist(),
            "y": points.imag.tolist(),
            "text": list(map(chart_text, names)),
            "mode": "markers+text" if fit else "markers",
            "marker": {"color": "white", "size": 22 if fit else 9, "line": edge},
            "textfont": {"color": "#52606d", "size": 11},
        }
        return [HOVER | {"opacity": 1} | nodes]


def link_name(link: str) -> str:
    return f"link {link}" if link.isdigit() else link


def _polylines(lines: Iterable[np.ndarray]) -> dict[str, list[int | None]]:
    """Lines of complex points as one trace, with a gap after each. A lone gap keeps it in the legend."""
    points = [point for line in lines for point in (*line.tolist(), None)] or [None]
    return {
        "x": [None if point is None else round(point.real) for point in points],
        "y": [None if point is None else round(point.imag) for point in points],
    }


def _apart(ends: np.ndarray, two_way: Flags) -> np.ndarray:
    """Moves each one-way link to its right, so that both directions show, and a parallel link further."""
    along = ends[:, 1] - ends[:, 0]
    distance = min(np.median(np.abs(along)) * 0.07, _REACH / 70)
    order = np.lexsort(ends.T)
    starts = np.r_[True, (ends[order[1:]] != ends[order[:-1]]).any(axis=1)]
    parallels_before = np.empty(len(ends))
    parallels_before[order] = np.arange(len(ends)) - np.flatnonzero(starts)[starts.cumsum() - 1]
    steps = np.where(two_way, 0, 1) + 2 * parallels_before
    return ends + (distance * steps * -1j * np.exp(1j * np.angle(along)))[:, None]


def _largest(values: np.ndarray, most: int) -> Ints:
    """Where the largest positive values are, in their own order."""
    positive = np.flatnonzero(values > 0)
    return np.sort(positive[np.argsort(-values[positive], kind="stable")[:most]])
