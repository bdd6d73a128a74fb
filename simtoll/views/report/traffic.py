"""Runs through time: their headline figures, their trips, and the load on their fullest links."""

from itertools import chain, cycle

import numpy as np

from simtoll.analysis.appraisal import PLAIN_TITLES
from simtoll.analysis.comparable import same_times
from simtoll.analysis.compare import Comparison
from simtoll.analysis.either_response import (
    criteria_of,
    effective_capacities,
    in_car_units,
    load_unit,
    road_spaces,
)
from simtoll.analysis.measures import MEASURES, by_period
from simtoll.runs.reader import StoredRun
from simtoll.views.appraisal import currency_of
from simtoll.views.report.map_layers import visible
from simtoll.views.report.page import BLUE, GREEN, GREY, ORANGE, RED, SCHEME_COLOURS, Page, chart_text
from simtoll.views.report.time_axis import TimeAxis

LOADED_LINKS = 8


def add_over_time(page: Page, comparison: Comparison) -> None:
    """A chart for each headline figure, with a line for each run."""
    runs = comparison.runs
    if runs[0].periods == 1 or not same_times(*runs):
        return
    axis, currency = TimeAxis(*runs, half_width=True), currency_of(comparison)
    styles = chain([(GREY, "dot")] if runs[1:] else [], ((each, "solid") for each in cycle(SCHEME_COLOURS)))
    named = list(zip(runs, map(chart_text, comparison.names), styles, strict=False))
    page.section("Over time", "Each figure is that of one period.")
    with page.block("panels"):
        for measure in criteria_of(*(run.scenario for run in runs)).headlines:
            lines = [axis.line(name, by_period(run, measure), *style) for run, name, style in named]
            if any(visible(line["y"]) for line in lines):
                unit = PLAIN_TITLES.get(measure) or currency.title(measure)
                axis.chart(page, measure, lines, unit, height=280)


def add_trips(page: Page, run: StoredRun, axis: TimeAxis) -> None:
    figures = run.columns("periods")
    waiting = bool(figures["waiting"].any())
    page.section("Demand, served and missed", "A missed trip is one that was wanted and not made.")
    if waiting:
        page.note("Here a waiting traveller is part of demand and missed in every period of the wait.")
    colours = {"demand": GREY, "served": GREEN, "missed": RED}
    colours |= {"new": BLUE, "gave_up": ORANGE} if waiting else {}
    lines = [axis.line(name.replace("_", " "), figures[name], colour) for name, colour in colours.items()]
    axis.chart(page, "trips", lines, "trips a period")
    strains = {"overload": RED, "forecast_error": BLUE}
    lines = [
        axis.line(MEASURES[name].title, figures[name], colour)
        for name, colour in strains.items()
        if figures[name].any()
    ]
    if lines:
        axis.chart(page, "strains", lines, "a period", height=240)
    if figures["queue_minutes"].any():
        page.note("Minutes spent in queues. The last period includes the queues that clear after it.")
        line = axis.line("queueing", figures["queue_minutes"], ORANGE)
        axis.chart(page, "queues", [line], "minutes", height=240)


def add_loads(page: Page, run: StoredRun, axis: TimeAxis) -> None:
    planned, entered = in_car_units(run, "planned"), in_car_units(run, "entered")
    capacity, unit = effective_capacities(run), load_unit(run.scenario)
    room = np.where(capacity > 0, capacity, np.inf)
    highest = (entered / room).max(initial=0)
    page.section(
        "The fullest links",
        "Planned counts a period's departures on every link of their routes. Entered counts the vehicles "
        f"that really entered the link in that period; it reached {highest:.0%} of a link's capacity. "
        "The menu picks the link.",
    )
    fullest = np.argsort(-(road_spaces(run) / room).mean(axis=0), kind="stable")[:LOADED_LINKS]
    series = (
        ("planned", planned, BLUE, "solid"),
        ("entered", entered, ORANGE, "solid"),
        ("capacity", capacity, GREY, "dot"),
    )
    lines = [
        axis.line(name, values[:, link], colour, dash) | {"visible": link == fullest[0]}
        for link in fullest
        for name, values, colour, dash in series
    ]
    buttons = [
        {
            "label": f"link {chart_text(run.scenario.network.links[link])}",
            "args": ["visible", (fullest == link).repeat(3)],
        }
        for link in fullest
    ]
    menu = {"buttons": buttons, "x": 0.4, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}
    axis.chart(page, "loads", lines, f"{unit} a period", updatemenus=[menu], height=360)
