"""The words of the table of schemes, which the terminal and the report share."""

from typing import NamedTuple

from simtoll.analysis.appraisal import Cell, Row
from simtoll.analysis.compare import Comparison
from simtoll.analysis.measures import GAINS, MEASURES, Unit
from simtoll.model.sections import DAY
from simtoll.model.toll_schedule import hours_and_minutes
from simtoll.runs.reader import StoredRun
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure, signed_percent, with_sign

NOT_COMPARABLE = "n/a"


class CellText(NamedTuple):
    """A part with nothing to say is empty."""

    value: str
    change: str = ""
    share: str = ""


def currency_of(comparison: Comparison) -> Currency:
    return Currency.of(*(run.scenario for run in comparison.runs))


def row_title(row: Row, currency: Currency) -> str:
    return currency.for_measure(row.key).heading(row.title) if row.key in MEASURES else row.title


def cell_texts(row: Row, comparison: Comparison) -> list[CellText]:
    base = row.cells[0].value
    counts_trips = row.key in MEASURES and MEASURES[row.key].unit == Unit.TRIPS  # moves are fractions
    whole = counts_trips or max(abs(cell.value or 0) for cell in row.cells) >= 1000

    def number(value: float) -> str:
        return figure(round(value) if whole else value)

    def text(cell: Cell, has_change: bool) -> CellText:
        if cell.value is None:
            return CellText("-")
        value = with_sign(number(cell.value)) if row.key in GAINS else number(cell.value)
        if not has_change or base is None:
            return CellText(value)
        if cell.change is None:
            return CellText(value, NOT_COMPARABLE)
        size = number(abs(cell.change))
        if not size.strip("0."):
            return CellText(value)
        change = f"{'-' if cell.change < 0 else '+'}{size}" if base else ""  # from 0, it repeats the value
        return CellText(value, change, signed_percent(cell.share))

    return [text(cell, comparison.is_like_first(at)) for at, cell in enumerate(row.cells)]


def rank_texts(comparison: Comparison) -> list[str]:
    """Empty unless there are schemes to choose between."""
    order = comparison.ranking.order if comparison.ranking else []
    if len(order) < 2:
        return []
    return [str(order.index(at) + 1) if at in order else "" for at in range(len(comparison.runs))]


def days_of(run: StoredRun) -> float:
    return round(run.periods * run.scenario.settings.clock.period_minutes / DAY, 6)


def span_of(*runs: StoredRun) -> str:
    """The time that amounts are for, as it ends a sentence."""
    spans = {_span(run) for run in runs}
    return spans.pop() if len(spans) == 1 else "over each run's own hours"


def _span(run: StoredRun) -> str:
    clock, days = run.scenario.settings.clock, days_of(run)
    if days == 1:
        return "per day"
    if days > 1:
        return f"over {days:,g} days" if days.is_integer() else f"over {24 * days:,g} hours"
    start, end = (hours_and_minutes(round(clock.minute_of(at)) % DAY) for at in (1, run.periods + 1))
    return f"from {start} to {end}"
