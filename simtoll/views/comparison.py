"""Runs side by side in the terminal: the answer, the table of schemes, the other totals, and who pays."""

from collections.abc import Iterator, Sequence

from rich.table import Table
from rich.text import Text

from simtoll.analysis.appraisal import Row, appraisal, other_totals
from simtoll.analysis.compare import Comparison
from simtoll.views.appraisal import cell_texts, currency_of, rank_texts, row_title, span_of
from simtoll.views.charts import label, table, tables_that_fit
from simtoll.views.numbers import signed
from simtoll.views.status import policy_shown
from simtoll.views.terminal import say_wrapped, show
from simtoll.views.verdict import verdict_of_comparison
from simtoll.views.who_loses import incidence_tables, noticeable

TITLE_WIDTH, NAME_WIDTH = 30, 16

Line = tuple[str, Sequence[str], str]  # its title, a cell for each run, and its style


def show_comparison(comparison: Comparison) -> None:
    for sentence in verdict_of_comparison(comparison):
        say_wrapped(sentence, "bold")
    runs, ranks = comparison.runs, rank_texts(comparison)
    lines: list[Line] = [("rank", ranks, "bold")] if ranks else []
    lines += _lines(comparison, appraisal(comparison), with_shares=True)
    changes = ", and their change from the first run" if comparison.has_changes else ""
    _show_table(comparison, f"Totals {span_of(*runs)}{changes}", lines)
    lines = [("policy", [label(policy_shown(run.scenario), NAME_WIDTH).plain for run in runs], "")]
    lines += _lines(comparison, other_totals(comparison), with_shares=False)
    _show_table(comparison, "Other totals", lines)
    _show_who_pays(comparison)


def _lines(comparison: Comparison, rows: list[Row], with_shares: bool) -> Iterator[Line]:
    for row in rows:
        values, changes, shares = zip(*cell_texts(row, comparison), strict=True)
        yield row_title(row, currency_of(comparison)), values, ""
        if any(changes):
            yield "  change", changes, "dim"
        if with_shares and any(shares):
            yield f"  as a share of {row.share_of}" if row.share_of else "  in per cent", shares, "dim"


def _show_table(comparison: Comparison, title: str, lines: Sequence[Line]) -> None:
    """If the runs take several tables, each begins with the first run."""

    def with_runs(others: Sequence[int]) -> Table:
        some = [0, *others]
        made = table("", *(label(comparison.names[at], NAME_WIDTH).plain for at in some), title=title)
        for heading, cells, style in lines:
            made.add_row(label(heading, TITLE_WIDTH), *(Text(cells[at]) for at in some), style=style)
        return made

    others = range(1, len(comparison.runs))
    show(*(tables_that_fit(with_runs, others) if others else [with_runs([])]))


def _show_who_pays(comparison: Comparison) -> None:
    currency, ranking, title = currency_of(comparison), comparison.ranking, "Who pays"
    if len(comparison.incidence) > 1:
        per_trip: dict[str, list[str]] = {}
        for at, who in comparison.incidence.items():
            for each in noticeable(who).classes:
                per_trip.setdefault(each.name, [""] * len(comparison.runs))[at] = signed(each.per_trip or 0)
        if per_trip:
            lines = [(name, cells, "") for name, cells in per_trip.items()]
            _show_table(comparison, currency.heading("Surplus a trip, by class"), lines)
    if ranking:
        base, best = (label(comparison.names[at]).plain for at in (ranking.base, ranking.best))
        title = f"Who pays: the change from {base} to {best}"
    if comparison.best in comparison.incidence:
        show(*incidence_tables(comparison.incidence[comparison.best], title, currency, bool(ranking)))
