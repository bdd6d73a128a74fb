"""Commands that answer a question about a scenario or about runs."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from simtoll.cli.options import AsJson, Changes, Quiet, RunFolder, ScenarioName, load, open_stored, print_json
from simtoll.errors import InputError, SimtollError
from simtoll.views.terminal import progress_bar, say, warn


def solve(
    scenario: ScenarioName,
    period: Annotated[int, typer.Option(metavar="N", help="The period to solve, on its own.")] = 1,
    ranges: Annotated[
        bool, typer.Option("--ranges", help="Add how far each toll can move among the optima.")
    ] = False,
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """Solve one period and print its tolls and flows."""
    from simtoll.analysis.period import solve_period
    from simtoll.views.slow_period import watching
    from simtoll.views.solved import show_solved

    with redirect_stdout(sys.stderr):  # a user's policy may print
        loaded = load(scenario, changes)
        with progress_bar("Settling the city: trial periods") as settling, watching(period):
            solved = solve_period(loaded, period, ranges, settling)
    if solved.gridlock:
        warn(solved.gridlock)
    if as_json:
        print_json(solved.as_json())
    else:
        show_solved(solved)


def stability(
    folder: RunFolder,
    with_hindsight: Annotated[
        bool, typer.Option("--hindsight", help="Add the least churn of any sequence of optima.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Measure how steady the tolls that travellers met were."""
    from simtoll.analysis.optima.by_policy import hindsight
    from simtoll.analysis.stability import measure_stability
    from simtoll.views.stability import show_stability

    run = open_stored(folder)
    with progress_bar("Solving the run with hindsight", at_once=True) as progress:
        best = hindsight(run, progress) if with_hindsight else None
    measured = measure_stability(run)
    if as_json:
        print_json(measured.as_json() | ({"hindsight": best._asdict()} if best else {}))
    else:
        show_stability(measured, best)


def frontier(
    scenario: ScenarioName,
    slacks: Annotated[
        list[float] | None,
        typer.Option(
            "--slack", metavar="SHARE", help="A slack to try. Repeatable. Default: seven from 0 to 0.2."
        ),
    ] = None,
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """Show what steadier tolls cost, over a range of slack."""
    from simtoll.analysis import frontier as analysis
    from simtoll.views.frontier import show_frontier

    loaded = load(scenario, changes)
    with progress_bar("Simulating periods") as progress:
        points = analysis.frontier(loaded, slacks or analysis.SLACKS, progress)
    if as_json:
        print_json([point.as_json() for point in points])
    else:
        show_frontier(points, loaded)


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="BASE RUN...", help="Run folders, the baseline first.")
    ],
    as_json: AsJson = False,
) -> None:
    """Say which run does best and who pays, with the totals side by side."""
    from simtoll.analysis import compare as analysis
    from simtoll.analysis.appraisal import appraisal
    from simtoll.analysis.incidence import incidence
    from simtoll.views.comparison import show_comparison
    from simtoll.views.verdict import verdict_of_comparison

    runs = [open_stored(folder) for folder in folders]
    comparison = analysis.compare(runs)
    warn(*comparison.warnings)
    if as_json:
        more = {
            "verdict": verdict_of_comparison(comparison),
            "table": [row.as_json() for row in appraisal(comparison)],
            "incidence": [incidence(run).as_json() for run in runs],
        }
        print_json(comparison.as_json() | more)
    else:
        show_comparison(comparison)


def study(
    path: Annotated[
        str, typer.Argument(metavar="STUDY.toml", help='A study file, or the bundled "stability".')
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's folder. Default: studies/NAME.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes on this machine. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard the runs in that folder.")] = False,
    quiet: Quiet = False,
) -> None:
    """Run every combination of a sweep over many seeds."""
    from simtoll.studies.design import load_study
    from simtoll.studies.folder import conduct
    from simtoll.views.study import show_study
    from simtoll.workers import core_count

    if jobs and scheduler:
        raise InputError("--jobs is for this machine and --scheduler for a cluster: give one of them")
    with progress_bar("Finding routes", hidden=quiet) as progress:
        loaded = load_study(path, progress)
    warn(*loaded.notes)
    folder = out or Path("studies", loaded.name)
    try:
        with progress_bar("Runs", hidden=quiet, at_once=True) as progress:
            results = conduct(loaded, folder, jobs or core_count(), scheduler, overwrite, progress)
    except KeyboardInterrupt:
        advice = "Repeat the command to continue, without --overwrite"
        say(f"finished runs are saved in {folder}. {advice}", "note")
        raise
    if not quiet:
        show_study(results)
        say(f"Saved in {folder}: results.csv and summary.csv")
    failures = results.failures
    if failures:
        count = f"{len(failures):,} of {len(results.rows):,}"
        raise SimtollError(f"{count} runs failed, first: {failures[0]['error']}")
