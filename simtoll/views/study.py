"""A study's summary in the terminal."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from simtoll.analysis.measures import MEASURES, Role, worth_showing
from simtoll.inputs.diagnostics import counted
from simtoll.studies.results import Estimate, Results, Summary, in_words, swept_value
from simtoll.views.charts import glyphs, table, tables_that_fit
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure
from simtoll.views.terminal import console, printable, say, say_wrapped

DIFFERENCES = "Differences, seed by seed"
CAUSES_SHOWN = 5


class Keys(NamedTuple):
    """The columns that tell a table's combinations apart."""

    headers: list[str]
    rows: list[list[str]]


def with_interval(estimate: Estimate, plus_minus: str, signed: bool = False) -> str:
    if estimate.mean is None:
        return "-"
    sign = "+" if signed and estimate.mean > 0 else ""
    half = estimate.half_width
    if half is None:
        return sign + figure(estimate.mean)
    decimals = 0 if half >= 10 or (half == 0 and estimate.mean.is_integer()) else 1 if half >= 1 else 2
    return f"{sign}{estimate.mean:z,.{decimals}f} {plus_minus}{half:,.{decimals}f}"


def currency_of_study(results: Results) -> Currency:
    return Currency(results.currency, all("gain" in row or "error" in row for row in results.rows))


def measures_to_show(summaries: list[Summary]) -> list[str]:
    """The gains first."""
    means = [each.means for each in summaries]
    names = worth_showing(lambda name: (each[name].mean for each in means if name in each), Role.OUTCOME)
    return sorted(names, key=lambda name: not MEASURES[name].noisy)


def baseline_in_words(results: Results) -> str:
    first, tolls = results.settings_of(0), results.toll_keys
    if not tolls:
        return f"the first combination ({in_words(first)})"
    others = [key for key in first if key not in tolls]
    same = f" at the same {' and '.join(others)}" if others else ""
    return in_words({key: first[key] for key in tolls}) + same


def show_study(results: Results) -> None:
    summaries = results.summaries()
    measures, keys = measures_to_show(summaries), _keys(summaries)
    currency = currency_of_study(results)
    means, seeds = keys, counted(summaries[0].runs, "seed")
    if any((each.runs, each.failed) != (summaries[0].runs, 0) for each in summaries):
        rows = [
            [*row, str(each.runs), str(each.failed)] for row, each in zip(keys.rows, summaries, strict=True)
        ]
        means, seeds = Keys([*keys.headers, "runs", "failed"], rows), "the seeds"
    title = f"Means over {seeds}, with 95% intervals"
    if all(each.runs <= 1 for each in summaries):
        title = "One seed each, so no intervals"
    _show(means, [each.means for each in summaries], measures, currency, title)
    others = [each for each in summaries if not each.is_baseline]
    if others:
        say_wrapped(f"Differences are from {baseline_in_words(results)}.")
        if "served" in measures and not any(each.differences["demand"].mean for each in others):
            measures.remove("served")  # on the same trips it only mirrors the missed
        rows = [row for row, each in zip(keys.rows, summaries, strict=True) if not each.is_baseline]
        differences = [each.differences for each in others]
        _show(Keys(keys.headers, rows), differences, measures, currency, DIFFERENCES)
    if results.failures:
        say(f"{len(results.failures):,} of {len(results.rows):,} runs failed; results.csv has each cause.")
    for cause, count in results.causes[:CAUSES_SHOWN]:
        say(f"  {count:,} x {cause}")


def _keys(summaries: list[Summary]) -> Keys:
    """The sweep's values. Where they would crowd out the figures, numbers, which a list explains."""
    keys = list(summaries[0].settings)
    endings = Counter(_ending(key, 1) for key in keys)
    headers = [_ending(key, 1 if endings[_ending(key, 1)] == 1 else 2) for key in keys]
    rows = [[printable(swept_value(value)) for value in each.settings.values()] for each in summaries]
    width = sum(max(map(cell_len, column)) + 2 for column in zip(headers, *rows, strict=True))
    if width <= console().width // 2:
        return Keys(headers, rows)
    for number, each in enumerate(summaries, 1):
        say_wrapped(f"{number}: {in_words(each.settings)}")
    say("")
    return Keys(["no."], [[str(number)] for number in range(1, len(summaries) + 1)])


def _ending(key: str, parts: int) -> str:
    return printable(".".join(key.split(".")[-parts:]))


def _show(
    keys: Keys, estimates: list[dict[str, Estimate]], measures: list[str], currency: Currency, title: str
) -> None:
    def made_of(some: Sequence[str]) -> Table:
        made = table(*keys.headers, *map(currency.column, some), left=len(keys.headers), title=title)
        for names, row in zip(keys.rows, estimates, strict=True):
            cells = (with_interval(row[name], glyphs().plus_minus, title == DIFFERENCES) for name in some)
            made.add_row(*map(Text, names), *cells)
        return made

    for made in tables_that_fit(made_of, measures):
        console().print(made)
        console().print()
