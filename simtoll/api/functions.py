"""The commands, for Python callers."""

import logging
import shutil
import tempfile
import weakref
from collections import deque
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from simtoll.analysis.compare import compare as compare_runs
from simtoll.analysis.congestion import warning_of_gridlock
from simtoll.analysis.frontier import SLACKS
from simtoll.analysis.frontier import frontier as frontier_points
from simtoll.analysis.period import solve_period
from simtoll.api.readable import ReadableFrame
from simtoll.api.run import Run, RunOrPath, stored, written_report
from simtoll.errors import InputError
from simtoll.inputs.scenario import as_scenario
from simtoll.model.scenario import Scenario
from simtoll.policies.custom import Policy
from simtoll.runs.runner import resumed, started
from simtoll.studies.design import load_study
from simtoll.studies.folder import conduct

log = logging.getLogger(__name__)

ScenarioOrSource = Scenario | str | Path | Mapping[str, Any]


class StudyTables(NamedTuple):
    """What `run_study` gives.

    Attributes:
        results: A row for each run: the swept keys, the seed, the totals and any `error`.
        summary: A row for each combination of keys: each total's mean and confidence interval.
    """

    results: pd.DataFrame
    summary: pd.DataFrame


def open_run(path: str | Path) -> Run:
    """Open a run folder, finished or not. It never imports a policy that the run names.

    Args:
        path: The folder that `simulate` or `simtoll run` wrote.

    Returns:
        The Run, with the periods that are committed by now.

    Raises:
        InputError: The folder holds no run, a damaged one, or one of a newer simtoll.
    """
    return Run(path)


def simulate(
    scenario: ScenarioOrSource,
    out: str | Path | None = None,
    *,
    policy: Policy | None = None,
    overwrite: bool = False,
    changes: Mapping[str, Any] | None = None,
    jobs: int = 1,
) -> Run:
    """Simulate every period of a scenario, and store the run.

    Args:
        scenario: A Scenario, or anything that `load_scenario` takes.
        out: A new or empty folder. Without one, a temporary folder lasts as long as the Run.
        policy: An object of your own that sets the tolls, in place of tolls.policy. See `Policy`.
        overwrite: Replace a run that is in `out` already.
        changes: Keys to override, such as {"tolls.policy": "capped"}.
        jobs: Processes that solve equilibria. Above 1, call this under `if __name__ == "__main__":`.

    Returns:
        The finished Run.

    Raises:
        InputError: The scenario is wrong, `out` is taken, or your policy fails or breaks a toll rule.
        NoSolutionError: The policy finds no tolls for a period. The periods before it stay in `out`.

    Example:
        >>> run = simtoll.simulate("paper", changes={"clock.periods": 2})
        >>> run.periods["period"].tolist()
        [1, 2]
    """
    _check_jobs(jobs)
    loaded = as_scenario(scenario, changes)
    # Comparisons call a run by its folder, so a temporary one is named for the policy.
    name = loaded.settings.tolls.policy.rpartition(":")[2] if policy is None else type(policy).__name__
    folder = Path(tempfile.mkdtemp(prefix="simtoll-"), name) if out is None else Path(out)
    try:
        with started(loaded, folder, policy, overwrite, jobs=jobs) as records:
            deque(warning_of_gridlock(loaded, records, log.warning), maxlen=0)
    except BaseException:
        if out is None:
            shutil.rmtree(folder.parent, ignore_errors=True)
        raise
    run = Run(folder)
    if out is None:
        weakref.finalize(run, shutil.rmtree, folder.parent, ignore_errors=True)
    return run


def resume(path: str | Path, *, policy: Policy | None = None, jobs: int = 1) -> Run:
    """Finish an interrupted run, with the results that it would have had in one go.

    Args:
        path: The run's folder. A finished run is left as it is.
        policy: If the run began with an object of your own, a fresh one that is made the same way.
        jobs: As for `simulate`.

    Returns:
        The finished Run.

    Raises:
        InputError: The run is damaged or in use, or `policy` does not repeat the stored tolls.
        NoSolutionError: The policy finds no tolls for a period.
    """
    _check_jobs(jobs)
    with resumed(Path(path), policy, jobs) as (so_far, records):
        deque(warning_of_gridlock(so_far.scenario, records, log.warning), maxlen=0)
    return Run(path)


def solve(
    scenario: ScenarioOrSource,
    *,
    period: int = 1,
    ranges: bool = False,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Solve one period on its own: with no earlier tolls, no queues and nobody waiting.

    With shift.window the period is that of a settled city, or with shift.learning of the first day.

    Args:
        scenario: A Scenario, or anything that `load_scenario` takes.
        period: The period whose demand and capacities to take, from 1.
        ranges: Also find how far each toll can move and stay optimal.
        changes: Keys to override, such as {"tolls.policy": "capped"}.

    Returns:
        What `simtoll solve --json` prints, such as the "objective" and the "tolls" by link and any "charges".

    Raises:
        InputError: The scenario is wrong, it has no such period, or its policy has no ranges.
        NoSolutionError: The policy finds no tolls.

    Example:
        >>> round(simtoll.solve("nine_node", changes={"tolls.policy": "welfare"})["objective"])
        2254
    """
    solved = solve_period(as_scenario(scenario, changes), period, ranges)
    if solved.gridlock:
        log.warning(solved.gridlock)
    return solved.as_json()


def frontier(
    scenario: ScenarioOrSource,
    *,
    slack: Iterable[float] | float = SLACKS,
    changes: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Show what steadier tolls cost, by running the scenario with each of several values of tolls.slack.

    Args:
        scenario: A Scenario, or anything that `load_scenario` takes.
        slack: One or more shares of the optimum that a period may give up, such as [0, 0.05].
        changes: Keys to override, such as {"tolls.policy": "capped"}.

    Returns:
        A row of totals for each slack.

    Raises:
        InputError: The scenario is wrong, its policy takes no slack, or a slack is no share.
        NoSolutionError: The policy finds no tolls for a period.
    """
    slacks = list(slack) if isinstance(slack, Iterable) else [slack]
    if not slacks or not all(isinstance(each, Real) for each in slacks):
        raise InputError(f"slack: must be a number or a list of numbers, not {slack!r}")
    return pd.DataFrame(point.as_json() for point in frontier_points(as_scenario(scenario, changes), slacks))


def compare(*runs: RunOrPath) -> pd.DataFrame:
    """Set the totals of runs side by side. What makes them hard to compare is logged as a warning.

    Args:
        runs: Each a Run or its folder.

    Returns:
        A row for each total, and a column for each run, named for its folder.

    Raises:
        InputError: No run is given, or one cannot be read.

    Example:
        >>> free = simtoll.simulate("nine_node", changes={"tolls.policy": "none"})
        >>> best = simtoll.simulate("nine_node", changes={"tolls.policy": "welfare"})
        >>> simtoll.compare(free, best).loc["objective"].round().to_dict()
        {'none': 2456.0, 'welfare': 2254.0}
    """
    if not runs:
        raise InputError("compare needs one run or more")
    comparison = compare_runs([stored(run) for run in runs])
    for warning in comparison.warnings:
        log.warning(warning)
    return ReadableFrame([totals.public() for totals in comparison.totals], comparison.names, dtype=float).T


def report(*runs: RunOrPath, out: str | Path, against: RunOrPath | None = None) -> Path:
    """Put one scheme or several on one HTML page that needs no other file.

    Args:
        runs: Each a Run or its folder.
        out: The file to write. It may replace a simtoll report, but no other file.
        against: The baseline. By default it is the first of several runs.

    Returns:
        The path of the page.

    Raises:
        InputError: No run is given, `out` cannot be written or replaced, or plotly is not installed.
    """
    if not runs:
        raise InputError("report needs one run or more")
    return written_report(runs, out, against)


def run_study(
    study: str | Path,
    out: str | Path | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> StudyTables:
    """Run a study, or continue it: each combination of its swept keys, with several seeds.

    Args:
        study: The study's TOML file.
        out: The folder that keeps the results, so that the study can be continued and reported.
        jobs: How many runs at a time. Above 1, call this under `if __name__ == "__main__":`.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        overwrite: Start again, in place of a study that is in `out` already.

    Returns:
        The DataFrames `results` and `summary`. A failed run has its cause in the results' `error`.

    Raises:
        InputError: The study is wrong, `out` holds something else, or the scheduler is out of reach.
    """
    _check_jobs(jobs)
    with tempfile.TemporaryDirectory(prefix="simtoll-") as scratch:
        results = conduct(
            load_study(study), Path(out or scratch), jobs if jobs > 1 else None, scheduler, overwrite
        )
    tables = (results.run_table(), results.summary_table())
    return StudyTables(*(pd.DataFrame(rows, columns=header) for header, rows in tables))


def _check_jobs(jobs: int) -> None:
    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs: must be a whole number of 1 or more, not {jobs!r}")
