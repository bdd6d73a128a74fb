"""What steadiness costs, in the terminal."""

from collections.abc import Sequence
from itertools import cycle, product
from string import ascii_letters

import numpy as np
from rich.columns import Columns
from rich.table import Table
from rich.text import Text

from simtoll.analysis.either_response import criteria_of
from simtoll.analysis.frontier import FrontierPoint
from simtoll.analysis.measures import trade_offs
from simtoll.model.scenario import Scenario
from simtoll.views.charts import glyphs, table, tables_that_fit
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure, short
from simtoll.views.stability import CHURN_DEFINED
from simtoll.views.status import seeks_revenue
from simtoll.views.terminal import console

PLOT_WIDTH, PLOT_HEIGHT = 38, 8
WIDE_RANGE = 5  # beyond this ratio of its ends, an even axis squeezes most points into a corner


def show_frontier(points: Sequence[FrontierPoint], scenario: Scenario) -> None:
    criteria, currency = criteria_of(scenario), Currency.of(scenario)
    totals, aim = [point.totals for point in points], "revenue" if seeks_revenue(scenario) else criteria.aim
    marks = [mark for mark, _ in zip(cycle(ascii_letters), points)]
    aims, churn = [each.get(aim) for each in totals], [each.churn for each in totals]
    if criteria.in_money:
        best, cost, sign, plotted = max(aims), f"{aim} lost", "", ["gain", "revenue"]
    else:
        best, cost, sign, plotted = min(aims), "cost", "+", [aim, "missed", "revenue"]
    columns = {
        currency.column("churn"): [figure(each) for each in churn],
        currency.column(aim): [figure(each) for each in aims],
        cost: [f"{abs(each - best) / best:{sign}.1%}" if best > 0 else "-" for each in aims],
    }
    for name in trade_offs(*totals):
        columns[currency.column(name)] = [figure(each.get(name)) for each in totals]

    def table_of(headers: Sequence[str]) -> Table:
        title = "What steadiness costs" if currency.column("churn") in headers else None
        made = table("", "tie-break", "slack", *headers, left=2, title=title)
        for at, point in enumerate(points):
            cells = (columns[header][at] for header in headers)
            made.add_row(Text(marks[at], "bold cyan"), point.tie_break, f"{point.slack:g}", *cells)
        return made

    screen = console()
    for made in tables_that_fit(table_of, list(columns)):
        screen.print(made)
    screen.print(CHURN_DEFINED, style="dim")
    screen.print("Slack is the share of each period's best result that may go to reduce it.\n", style="dim")
    across = min(max((screen.width + 2) // (PLOT_WIDTH + 2), 1), len(plotted))
    width = min((screen.width + 2) // across - 2, 2 * PLOT_WIDTH)
    plots = [
        scatter(churn, [each.get(name) for each in totals], marks, currency.column(name), width)
        for name in plotted
    ]
    screen.print(Columns(plots, padding=(1, 2)))


def scatter(xs: Sequence[float], ys: Sequence[float], marks: Sequence[str], title: str, width: int) -> Text:
    """Points as letters against churn. One whose place is taken goes to the nearest free one."""
    ends = {0: figure(max(ys)), PLOT_HEIGHT - 1: figure(min(ys))}
    margin = max(map(len, ends.values()))
    columns, by_ratio = max(width - margin - 1, 1), 0 < WIDE_RANGE * min(xs) < max(xs)
    rows = (PLOT_HEIGHT - 1) * (1 - _shares(ys))
    places = zip(rows, (columns - 1) * _shares(np.log(xs) if by_ratio else xs), strict=True)
    cells = dict.fromkeys(product(range(PLOT_HEIGHT), range(columns)), " ")
    for (row, column), mark in zip(places, marks, strict=True):
        # A character is about twice as tall as it is wide.
        distances = ((cells[at] != " ", np.hypot(2 * (at[0] - row), at[1] - column), at) for at in cells)
        cells[min(distances)[-1]] = mark
    upright, corner, level = list(glyphs().axes)
    plot = Text.assemble((f"{'':{margin + 1}}{title}\n", "bold"), no_wrap=True)
    for row in range(PLOT_HEIGHT):
        plot.append(f"{ends.get(row, ''):>{margin}}{upright}", "dim")
        plot.append("".join(cells[row, column] for column in range(columns)) + "\n", "bold cyan")
    low, high = short(min(xs)), short(max(xs))
    between = ("churn (log)" if by_ratio else "churn").center(columns - len(low) - len(high))
    plot.append(f"{'':{margin}}{corner}{level * columns}\n", "dim")
    return plot.append(f"{'':{margin + 1}}{low}{between}{high}", "dim")


def _shares(values: Sequence[float] | np.ndarray) -> np.ndarray:
    """From 0 at the least to 1 at the most. Values that differ only by noise are all 0."""
    spread = np.ptp(values)
    return (np.asarray(values) - min(values)) / (spread if spread > 1e-6 else np.inf)
