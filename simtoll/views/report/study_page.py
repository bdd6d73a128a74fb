"""The report of a study."""

from collections import defaultdict
from math import isfinite
from typing import Any

from simtoll.analysis.measures import MEASURES
from simtoll.studies.results import Estimate, Results, Summary
from simtoll.views.report.page import Page, chart_text
from simtoll.views.stability import CHURN_DEFINED
from simtoll.views.study import baseline_in_words, currency_of_study, measures_to_show, with_interval


def study_page(results: Results) -> Page:
    summaries, planned = results.summaries(), len(results.combinations) * results.replications
    size = f"{len(summaries):,} combinations, {results.replications:,} seeds each"
    page = Page(results.name, f"{size} · {len(results.rows):,} of {planned:,} runs made")
    for credit in results.credits:
        page.note(credit)
    for cause, count in results.causes:
        page.note(f"{count:,} failed: {cause}")
    measures, keys = measures_to_show(summaries), list(results.combinations[0])
    titles = list(map(currency_of_study(results).title, measures))

    def cells(estimates: dict[str, Estimate], signed: bool = False) -> list[str]:
        return [with_interval(estimates[name], "±", signed) for name in measures]

    page.section("Means", "Over the seeds, with 95% intervals.")
    if "churn" in measures:
        page.note(CHURN_DEFINED)
    rows = ([*each.settings.values(), each.runs, *cells(each.means)] for each in summaries)
    page.table([*keys, "runs", *titles], rows)
    others = [each for each in summaries if not each.is_baseline]
    if others:
        pairing = "Paired by seed, and so on the same new trips." if results.toll_keys else "Paired by seed."
        page.section("Differences", f"From {baseline_in_words(results)}. {pairing}")
        rows = ([*each.settings.values(), *cells(each.differences, signed=True)] for each in others)
        page.table([*keys, *titles], rows)
    across = max(keys, key=lambda key: len({str(each.settings[key]) for each in summaries}), default="")
    in_numbers = all(type(each.settings.get(across)) in (int, float) for each in summaries)
    in_numbers = in_numbers and all(isfinite(each.settings[across]) for each in summaries)
    horizontal = {"type": "linear" if in_numbers else "category", "title": {"text": chart_text(across)}}
    for name, title in zip(measures, titles, strict=True):
        page.section(MEASURES[name].title.capitalize())
        page.chart(
            name,
            _series(summaries, across, name, in_numbers),
            xaxis=horizontal,
            yaxis={"title": {"text": chart_text(title, 60)}},
            scattermode="overlay" if in_numbers else "group",
            scattergap=0.7,
            showlegend=len(keys) > 1,
        )
    return page


def _series(summaries: list[Summary], across: str, measure: str, in_numbers: bool) -> list[dict[str, Any]]:
    """Along the key with the most values, for each combination of the others. Only numbers are joined."""
    groups = defaultdict(list)
    for summary in sorted(summaries, key=lambda each: each.settings[across]) if in_numbers else summaries:
        others = (chart_text(f"{key} = {value}") for key, value in summary.settings.items() if key != across)
        x = summary.settings.get(across, "all runs")
        groups[", ".join(others)].append((x if in_numbers else chart_text(x), summary.means[measure]))
    return [
        {
            "name": name,
            "x": [x for x, _ in points],
            "y": [estimate.mean for _, estimate in points],
            "error_y": {"array": [estimate.half_width for _, estimate in points]},
            "mode": "lines+markers" if in_numbers else "markers",
            "cliponaxis": False,
            "marker": {"size": 9},
        }
        for name, points in groups.items()
    ]
