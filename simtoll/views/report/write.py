"""Writes any report."""

from collections.abc import Sequence
from pathlib import Path

from simtoll.analysis.comparable import ABSENT, same_links
from simtoll.analysis.compare import compare
from simtoll.errors import InputError, argument, require
from simtoll.model.scenario import Scenario
from simtoll.runs.output.ownership import require_free_to_name, require_same_kind
from simtoll.runs.reader import StoredRun
from simtoll.studies.results import Results
from simtoll.views.report.page import is_report, write_page
from simtoll.views.report.schemes_page import schemes_page
from simtoll.views.report.study_page import study_page


def write_report(runs: Sequence[StoredRun], out: Path) -> list[str]:
    """Of one run, or of a baseline and then its schemes. Returns the warnings that the page shows."""
    for run in runs:
        run.require_periods()
    _require_writable(out, *(run.scenario for run in runs))
    _require_one_network(*runs)
    comparison = compare(runs)
    write_page(schemes_page(comparison), out)
    return comparison.warnings


def write_study_report(results: Results, out: Path) -> None:
    _require_writable(out)
    write_page(study_page(results), out)


def _require_writable(out: Path, *scenarios: Scenario) -> None:
    require("plotly.offline", "report", "a report")
    if out.is_dir() or (out.exists() and out.suffix.lower() not in (".html", ".htm")):
        raise InputError(
            f"{argument('out', out)}: exists, and is not an HTML file. Name one such as report.html"
        )
    require_free_to_name(out, *scenarios)
    require_same_kind(out, "a simtoll report", is_report)


def _require_one_network(base: StoredRun, *others: StoredRun) -> None:
    """One stray run among others only gets a warning."""
    places = (same_links(run.scenario.network, base.scenario.network) for run in others)
    if others and all((each == ABSENT).all() for each in places):
        raise InputError(
            f"{others[0].folder} and {base.folder} have no link in common, so they are not of one network. "
            "`simtoll compare` shows their totals"
        )
