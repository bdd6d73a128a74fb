"""Toll stability, in the terminal."""

from collections.abc import Iterator

import numpy as np
from rich.cells import cell_len
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from simtoll.analysis.either_response import plans_on_another_model
from simtoll.analysis.optima.answers import Hindsight
from simtoll.analysis.stability import Stability, by_time_of_day
from simtoll.inputs.diagnostics import counted
from simtoll.model.arrays import Ints
from simtoll.views.charges import charges_table
from simtoll.views.charts import joined, label, named_lines, table
from simtoll.views.currency import Currency
from simtoll.views.departure_strips import daily_changes, last_day_strips
from simtoll.views.departures import learning_in_words
from simtoll.views.numbers import figure
from simtoll.views.status import policy_shown
from simtoll.views.terminal import console, printable, show
from simtoll.views.toll_charts import daily_charts, heat_map

ROWS, ROUTE_ROWS, DAILY_TOLLS = 10, 5, 3
NAME_WIDTH = 22
COLUMNS = {
    "churn_met": "met",
    "churn": "churn",
    "mean_step": "mean step",
    "largest_step": "max step",
    "share_changed": "changed",
    "reversals": "reversals",
    "share_at_max": "at max",
    "revenue": "revenue",
}
CHURN_DEFINED = "Churn is the sum of all rises and falls in tolls from one period to the next."
EXPLANATION = f'{CHURN_DEFINED} "Met" counts each once for every vehicle that meets it.'


def stability_in_words(stability: Stability) -> str:
    if not stability.tolls.any():
        return "No link was ever tolled."
    currency = Currency.of(stability.run.scenario)
    paid = f"The average trip paid {_small(stability.paid_per_trip, currency)} in tolls"
    if stability.run.periods == 1:
        return f"{paid}. In a run of one period they cannot move."
    if not stability.prices.overall()["share_changed"]:
        return f"{paid}, and no toll ever changed."
    step = _small(stability.churn_per_trip, currency)
    moved = f"{paid}. The tolls on its route moved by {step} from one period to the next"
    if stability.day_to_day is None:
        return f"{moved}."
    unusual = _small(stability.day_to_day, currency)
    return f"{moved}, and were {unusual} away from the usual for that time of day."


def stability_table(stability: Stability, by: str) -> tuple[list[str], list[list[str]]]:
    """Headers, `by` first, and rows: the prices or routes with the most churn met, and last all of them.

    Links that always had the same toll share a row.
    """
    highest = stability.run.scenario.rules.high
    keys = [key for key in COLUMNS if key != "share_at_max" or np.isfinite(highest[highest > 0]).any()]
    if by != "route":
        shown = stability.distinct_tolls[:ROWS]
        named = [(price_name(stability, links), stability.prices.as_one(links)) for links in shown]
    else:
        named = [(row[by], row) for row in stability.rows(by, ROUTE_ROWS) if row["churn"] or row["revenue"]]
    if by != "charge" or len(named) > 1:
        named.append((f"all {by}s", (stability.routes if by == "route" else stability.prices).overall()))
    rows = [
        [name, *(f"{row[key]:.0%}" if key.startswith("share") else figure(row[key]) for key in keys)]
        for name, row in named
    ]
    return [by, *(COLUMNS[key] for key in keys)], rows


def show_stability(stability: Stability, hindsight: Hindsight | None) -> None:
    run, screen = stability.run, console()
    periods = counted(run.periods, "period")
    screen.print(label(joined(run.scenario.name, periods, policy_shown(run.scenario)), 200, "bold"))
    screen.print(stability_in_words(stability))
    if stability.learning:
        screen.print(learning_in_words(stability.learning))
    if stability.learning and stability.learning.courses:
        show(daily_changes(stability.learning))
    if run.scenario.settings.shift_reach:
        show(last_day_strips(run))
    if run.scenario.charges:
        show(charges_table(run.scenario, run.charge_log()))
    if stability.tolls.any() and run.periods > 1:
        show(*_parts(stability))
    if hindsight:
        show(_hindsight_in_words(stability, hindsight))


def _parts(stability: Stability) -> Iterator[RenderableType]:
    run, kind, shown = stability.run, stability.kind, stability.distinct_tolls[:ROWS]
    own_scales = kind == "charge"  # their units differ
    names = [label(price_name(stability, alike), NAME_WIDTH) for alike in shown]
    links = [alike[0] for alike in shown]
    currency = Currency.of(run.scenario)
    in_all, day_to_day = currency.amount(figure(stability.prices.overall()["churn"])), stability.day_to_day
    met = f"{_small(stability.churn_per_trip, currency)} met per trip; {in_all} over all {kind}s"
    by_day = "needs a run of two days" if day_to_day is None else f"{_small(day_to_day, currency)} per trip"
    yield named_lines({"churn": met, "day to day": by_day})
    more = next((len(alike) - 1 for alike in shown if len(alike) > 1), 0)
    shared = f' "+{more}" counts the other links that always had the same toll.' if more else ""
    yield Text(EXPLANATION + shared, "dim")
    yield heat_map(names, stability.tolls[:, links], run.scenario.settings.clock, currency, own_scales)
    daily = by_time_of_day(run, links[:DAILY_TOLLS])
    if daily:
        yield daily_charts(names[:DAILY_TOLLS], daily, currency, own_scales)
    title = currency.heading({"link": "Link tolls", "charge": "Prices"}[kind])
    yield _fitted_table(stability, kind, f"{title}, by the churn that travellers met")
    yield _fitted_table(stability, "route", currency.heading("Route tolls") + ", as travellers paid them")


def _hindsight_in_words(stability: Stability, hindsight: Hindsight) -> str:
    settings = stability.run.scenario.settings
    amounts = hindsight.churn, hindsight.bound, stability.prices.overall()["churn"]
    best, bound, churn = map(Currency.of(stability.run.scenario).amount, map(figure, amounts))
    own = f"this run has {churn}"
    if hindsight.proved:
        words = f"the least churn of any sequence of optima is {best}; {own}."
    elif hindsight.searched:
        floor = f" No sequence has less than {bound}." if hindsight.bound else ""
        words = f"the least churn found is {best}; {own}. Not proved least within the work budget.{floor}"
    else:
        words = "no steadier sequence of tolls was looked for."
    if plans_on_another_model(settings):
        words += (
            f' This is about the paper\'s model, on which "{settings.tolls.policy}" plans.'
            " Travellers who choose their routes may fare differently under those tolls."
        )
    return f"Hindsight: {words}"


def _fitted_table(stability: Stability, by: str, title: str) -> Table:
    """On a narrow screen, the columns that say least make room for the names."""
    headers, rows = stability_table(stability, by)
    columns = {header: cells for header, *cells in zip(headers, *rows, strict=True)}
    names = [printable(name) for name in columns.pop(by)]

    def room() -> int:
        return console().width - sum(max(map(len, [header, *cells])) + 2 for header, cells in columns.items())

    for spare in ("mean step", "reversals", "changed"):
        if room() < min(max(map(cell_len, names)), NAME_WIDTH):
            del columns[spare]
    made = table(by, *columns, title=title)
    for name, *cells in zip(names, *columns.values(), strict=True):
        made.add_row(label(name, max(room(), 10)), *cells)
    made.rows[-1].style = "bold"
    return made


def price_name(stability: Stability, links: Ints) -> str:
    """Of a charge, or of links that always had the same toll."""
    network, link = stability.run.scenario.network, links[0]
    first = stability.run.scenario.tariff.names[link]
    if stability.kind == "link" and first.isdigit():  # a row's number says nothing of where the link is
        first += f" ({network.nodes[network.tail[link]]}-{network.nodes[network.head[link]]})"
    return f"{first} +{len(links) - 1:,}" if len(links) > 1 else first


def _small(amount: float, currency: Currency) -> str:
    """A figure per trip, which is often under a cent."""
    return currency.amount(f"{amount:.4f}" if 0 < amount < 0.01 else figure(amount))
