"""What a map can colour its links by, and the steps of each scale."""

from collections.abc import Sequence
from itertools import pairwise
from math import floor, log10
from typing import NamedTuple

import numpy as np

from simtoll.analysis.diversion import Diversion
from simtoll.analysis.either_response import effective_capacities, link_flows, road_spaces
from simtoll.model.arrays import Floats
from simtoll.runs.reader import StoredRun
from simtoll.views.currency import Currency
from simtoll.views.numbers import LEAST_SHOWN
from simtoll.views.report.page import chart_text

CLOSED = -1.0  # in place of a load
CHARGE_COLOURS = ("#6a4fc9", "#0b8a8f", "#3f8f1f", "#c2399a")
_QUIET = ("#c3cbd4", 1.0)
_WARM = (("#f6c653", 1.5), ("#f59a32", 2.5), ("#e45f1b", 3.5), ("#bb1b3a", 4.5), ("#650d58", 5.5))
_LOADS = (_QUIET, ("#7fb2d6", 2.0), ("#f0b03f", 3.0), ("#d6404e", 4.0), ("#650d58", 5.5))
_TRAFFIC = ("#c3cbd4", "#9cc8e2", "#4393c3", "#16508f", "#0b2545")
_FALLS, _RISES = ("#16508f", "#4393c3", "#9cc8e2"), ("#f7b267", "#e8702a", "#b2182b")
BY_VOLUME = None  # in place of a level's width


class Level(NamedTuple):
    name: str
    colour: str
    width: float | None = BY_VOLUME
    dash: str = "solid"


class Scale(NamedTuple):
    """A value is of the first level whose edge it does not exceed; the last level has no edge."""

    title: str
    levels: list[Level]
    edges: list[float]
    decimals: int = 0
    unit: str = ""
    signed: bool = False

    def in_words(self, value: float) -> str:
        if value == CLOSED and not self.signed:
            return "closed"
        return f"{'+' if self.signed and value > 0 else ''}{value:,.{self.decimals}f}{self.unit}"


class Layer(NamedTuple):
    """What the maps of several schemes show. A colour means the same in each of them and in every period."""

    name: str
    caption: str
    scales: tuple[Scale, Scale]  # of the whole run, and of a period
    values: list[Floats]  # for each scheme a row for the whole run, and then one for each period


def change_layer(diversions: Sequence[Diversion]) -> Layer:
    caption = (
        "Red roads gain vehicles and blue ones lose them. A road's width shows how much traffic it has. "
        "Those that gain most are named."
    )
    values = [np.vstack((each.change.sum(axis=0), each.change)) for each in diversions]
    whole, periods = _pooled(values)
    return Layer("Change in traffic", caption, (change_scale(whole), change_scale(periods)), values)


def traffic_layer(runs: Sequence[StoredRun]) -> Layer:
    values = [np.vstack((flows.sum(axis=0), flows)) for flows in map(link_flows, runs)]
    whole, periods = _pooled(values)
    scales = _traffic_scale(whole), _traffic_scale(periods)
    return Layer("Traffic", "Darker and wider roads have more vehicles.", scales, values)


def toll_layer(runs: Sequence[StoredRun]) -> Layer:
    caption = "For the whole run, each road's highest toll."
    if any(len(run.scenario.tariff.paid_once) for run in runs):
        caption += " A price by the trip shows on each of its roads, but is paid once."
    values = [np.vstack((tolls.max(axis=0), tolls)) for tolls in map(_tolls_of, runs)]
    scale = toll_scale(_pooled(values)[1], Currency.of(*(run.scenario for run in runs)))
    return Layer("Toll", caption, (scale, scale), values)


def load_layer(runs: Sequence[StoredRun]) -> Layer:
    caption = "Traffic as a share of capacity. For the whole run, each road's highest."
    edges = [50.0, 80.0, 100.0, 120.0]
    levels = [Level(f"{name}%", *style) for name, style in zip(_level_names(edges), _LOADS, strict=True)]
    scale = Scale("Load", [Level("closed", "#1f2933", 3, "dot"), *levels], [CLOSED, *edges], 0, "%")
    values = [np.vstack((loads.max(axis=0), loads)) for loads in map(loads_of, runs)]
    return Layer("Load", caption, (scale, scale), values)


def toll_scale(tolls: Floats, currency: Currency) -> Scale:
    edges = _round_steps(tolls, 4)
    names = _level_names(edges)
    levels = [Level("no toll", *_QUIET), *(Level(n, *style) for n, style in zip(names, _WARM, strict=True))]
    title, unit = chart_text(currency.heading("Toll")), chart_text(currency.suffix)
    return Scale(title, levels, [0, *edges], max(2, -floor(log10(edges[0]))), unit)


def change_scale(changes: Floats) -> Scale:
    steps = _round_steps(np.abs(changes).round(), 3, least_top=6)
    sizes = _level_names(steps)[1:]
    levels = [
        *(Level(f"down {size}", colour) for size, colour in zip(sizes[::-1], _FALLS, strict=True)),
        Level(f"within {steps[0]:,.12g}", "#d5dae0"),
        *(Level(f"up {size}", colour) for size, colour in zip(sizes, _RISES, strict=True)),
    ]
    falls = [-step - 0.5 for step in steps[::-1]]  # so that -x and x are of like levels
    return Scale("Change in vehicles", levels, [*falls, *steps], signed=True)


def _traffic_scale(flows: Floats) -> Scale:
    edges = _round_steps(flows, 4, least_top=11)
    return Scale("Vehicles", list(map(Level, _level_names(edges), _TRAFFIC)), edges)


def _pooled(values: list[Floats]) -> tuple[Floats, Floats]:
    """All schemes' values of the whole run, and of the periods."""
    return np.concatenate([each[0] for each in values]), np.concatenate([each[1:].ravel() for each in values])


def _tolls_of(run: StoredRun) -> Floats:
    """As periods x links. A price that is paid once a trip shows on each of its links."""
    tariff, tolls = run.scenario.tariff, run.by_link("toll")
    if len(tariff.paid_once):
        return tolls + run.prices()[:, tariff.paid_once] @ tariff.paid_once_links.T
    return tolls


def loads_of(run: StoredRun) -> Floats:
    """In percent, as periods x links."""
    return load_percent(road_spaces(run), effective_capacities(run))


def load_percent(flows: np.ndarray, capacity: np.ndarray) -> Floats:
    """Whole numbers, of which 100 is never an overload."""
    percent = (100 * flows / np.where(capacity > 0, capacity, 1)).round()
    return np.where(capacity > 0, np.where(flows > capacity, percent.clip(101), percent), CLOSED)


def visible(amounts: Floats) -> bool:
    """Whether any is large enough to print as more than 0.00."""
    return bool((np.abs(amounts) >= LEAST_SHOWN).any())


def _round_steps(values: Floats, count: int, least_top: float = 0) -> list[float]:
    """The last steps of 1, 2, 5, 10... below all but the rarest values."""
    positive = values[values >= LEAST_SHOWN]
    top = max(float(np.quantile(positive, 0.99)), least_top) if positive.size else 11
    powers = range(floor(log10(top)) - count, floor(log10(top)) + 1)
    steps = [float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)]
    return [step for step in steps if step < top][-count:]


def _level_names(edges: list[float]) -> list[str]:
    between = (f"{low:,.12g} to {high:,.12g}" for low, high in pairwise(edges))
    return [f"up to {edges[0]:,.12g}", *between, f"over {edges[-1]:,.12g}"]
