"""A run's tolls: how high, when, and how steady."""

from collections.abc import Iterable
from itertools import cycle, islice
from math import ceil
from typing import Any

import numpy as np

from simtoll.analysis.stability import Stability, by_time_of_day, measure_stability
from simtoll.model.arrays import Floats
from simtoll.runs.reader import StoredRun
from simtoll.views.charges import charge_rows
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure
from simtoll.views.report.map_layers import CHARGE_COLOURS, visible
from simtoll.views.report.page import BLUE, Card, Page, chart_text
from simtoll.views.report.time_axis import TimeAxis
from simtoll.views.stability import EXPLANATION, price_name, stability_table

HEAT_LINKS = 25
MAIN_LINKS = 6
LISTED_LINKS = 10
_HEAT = [[0, "#f7f9fb"], [0.15, "#fee391"], [0.5, "#fe9929"], [0.8, "#c01d3a"], [1, "#6a0d5b"]]


def add_charges(page: Page, run: StoredRun) -> None:
    if run.scenario.charges:
        page.table(["charge", "price", "traffic", "revenue"], charge_rows(run))


def stability_of(run: StoredRun) -> Stability | None:
    """None without tolls to speak of."""
    return measure_stability(run) if visible(run.prices()) else None


def add_tolls(page: Page, stability: Stability, axis: TimeAxis) -> None:
    run, tolls = stability.run, stability.tolls
    if run.scenario.charges:
        if run.periods > 1:
            _add_prices(page, stability, axis)
        return
    tolled = int(tolls.any(axis=0).sum())
    page.section(Currency.of(run.scenario).heading("Tolls"))
    if run.periods == 1:
        _add_list(page, stability, tolled)
        return
    distinct = {int(links[0]): price_name(stability, links) for links in stability.distinct_tolls}
    if len(distinct) < tolled:
        page.note("Links that always had the same toll are shown once, with + and the number of the others.")
    _add_heat_map(page, axis, tolls, distinct)
    _add_time_of_day(page, run, dict(islice(distinct.items(), MAIN_LINKS)))


def _add_prices(page: Page, stability: Stability, axis: TimeAxis) -> None:
    """A chart for each unit that charges are paid by."""
    charges = stability.run.scenario.settings.charges
    page.section("Prices of the charges")
    for per in dict.fromkeys(each.per for each in charges):
        lines = [
            axis.line(chart_text(each.name), prices, colour)
            for each, prices, colour in zip(charges, stability.tolls.T, cycle(CHARGE_COLOURS))
            if each.per == per
        ]
        axis.chart(page, f"prices-{per}", lines, f"price a {per}", height=260)
    _add_time_of_day(page, stability.run, {at: each.name for at, each in enumerate(charges[:MAIN_LINKS])})


def _add_list(page: Page, stability: Stability, tolled: int) -> None:
    index, tolls = stability.run.scenario.network.index, stability.tolls[0]
    rows = [row for row in stability.rows("link", LISTED_LINKS) if row["revenue"]]
    page.note(f"Tolled links: {tolled:,}. These raise the most.")
    page.table(
        ["link", "toll", "vehicles", "revenue"],
        ([r["link"], *map(figure, (tolls[index[r["link"]]], r["vehicles"], r["revenue"]))] for r in rows),
    )


def _add_heat_map(page: Page, axis: TimeAxis, tolls: Floats, tolled: dict[int, str]) -> None:
    shown = list(tolled)[:HEAT_LINKS]
    left_out = f" Rows left out: {len(tolled) - len(shown):,}." if len(tolled) > len(shown) else ""
    page.note(f"First come the links whose changes travellers meet most.{left_out}")
    heat = {
        "type": "heatmap",
        "x": axis.x,
        "z": axis.means(tolls[:, shown]).T,
        "zmin": 0,
        "colorscale": _HEAT,
        "ygap": 1,
        "colorbar": {"title": {"text": "toll"}, "thickness": 14, "lenmode": "pixels", "len": 140},
        "hovertemplate": "%{y}: %{z}<extra></extra>",
    }
    names = _rows_axis(tolled[link] for link in shown)
    page.chart("tolls", [heat], **axis.layout(names, max(220, 120 + 18 * len(shown))))


def _add_time_of_day(page: Page, run: StoredRun, links: dict[int, str]) -> None:
    daily = by_time_of_day(run, list(links))
    if daily is None:
        return
    page.subsection("The main tolls by time of day")
    page.note("The line is the median of the days. The band reaches from the lowest day to the highest.")
    columns, kind = min(len(links), 3), run.scenario.tariff.kind
    rows, hours, times = ceil(len(links) / columns), range(0, 25, 6), (daily.minutes / 60).round(3)
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {"annotations": []}
    for at, name in enumerate(links.values()):
        panel = str(at + 1) if at else ""
        common = {"x": times, "xaxis": f"x{panel}", "yaxis": f"y{panel}", "mode": "lines"}
        edge = {"line": {"width": 0}, "fillcolor": "rgba(33,102,172,.22)", "hoverinfo": "y+name"}
        traces += [
            common | edge | {"name": "lowest", "y": daily.low[:, at].round(3)},
            common | edge | {"name": "highest", "y": daily.high[:, at].round(3), "fill": "tonexty"},
            common | edge | {"name": "median", "y": daily.median[:, at].round(3), "line": {"color": BLUE}},
        ]
        ticks = {"tickvals": list(hours), "ticktext": [f"{hour:02}:00" for hour in hours]}
        layout[f"xaxis{panel}"] = ticks | {"range": [0, 24], "zeroline": False}
        title = "" if at % columns else "toll"
        top = np.max(daily.high if kind == "link" else daily.high[:, at])  # the charges' units differ
        layout[f"yaxis{panel}"] = {"range": [0, 1.05 * top], "title": {"text": title}}
        place = {"xref": f"x{panel} domain", "yref": f"y{panel} domain", "x": 0, "y": 1, "yanchor": "bottom"}
        layout["annotations"].append(place | {"text": f"{kind} {chart_text(name)}", "showarrow": False})
    grid = {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.15, "ygap": 0.3}
    page.chart("daily", traces, grid=grid, showlegend=False, hovermode="x", height=60 + 210 * rows, **layout)


def add_steadiness(page: Page, stability: Stability) -> None:
    page.note(EXPLANATION)
    paid = Currency.of(stability.run.scenario).heading("Tolls a trip")
    cards = [
        Card(paid, figure(stability.paid_per_trip), "what the average trip paid"),
        Card("Churn a trip", figure(stability.churn_per_trip), "from one period to the next"),
    ]
    if stability.day_to_day is not None:
        remark = "away from the usual for the time of day"
        cards.append(Card("Day to day", figure(stability.day_to_day), remark))
    page.cards(*cards)
    page.table(*stability_table(stability, stability.kind), f"By {stability.kind}")
    page.table(*stability_table(stability, "route"), "By route, in the periods when somebody drove it")


def _rows_axis(names: Iterable[object]) -> dict[str, Any]:
    """Names from the top down. By number, since plotly would merge two that are cut to the same text."""
    labels = [chart_text(name) for name in names]
    ticks = {"tickvals": list(range(len(labels))), "ticktext": labels, "ticklabelstandoff": 6}
    return ticks | {"autorange": "reversed", "automargin": True, "zeroline": False, "showgrid": False}
