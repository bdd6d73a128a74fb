"""Commands that simulate into a run folder."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simtoll.cli.options import Changes, Jobs, Quiet, RunFolder, ScenarioName, command_line, load
from simtoll.errors import InputError, SimtollError
from simtoll.views.terminal import progress_bar, say, warn

if TYPE_CHECKING:
    from simtoll.views.live import Ending


def run(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(metavar="RUN", help="The run folder. Default: a new one under runs/.")
    ] = None,
    changes: Changes = None,
    quiet: Quiet = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run in that folder.")] = False,
    jobs: Jobs = None,
) -> None:
    """Simulate every period of a scenario."""
    from simtoll.analysis.congestion import warning_of_gridlock
    from simtoll.runs.runner import started

    loaded = load(scenario, changes, quiet=quiet)
    folder = out or _new_folder(Path(scenario).stem)
    with _saying_what_is_kept(folder, overwrite), ExitStack() as stack:
        with progress_bar("Settling the city: trial periods", hidden=quiet) as settling:
            periods = stack.enter_context(started(loaded, folder, None, overwrite, settling, jobs))
        records = warning_of_gridlock(loaded, periods, warn)
        if quiet:
            deque(records, maxlen=0)
            return
        from simtoll.views.live import watch

        ending = watch(loaded, records)
    _summarise(folder, ending)


def resume(folder: RunFolder, quiet: Quiet = False, jobs: Jobs = None) -> None:
    """Finish an interrupted run."""
    from simtoll.analysis.congestion import warning_of_gridlock
    from simtoll.runs.output.folders import recover
    from simtoll.runs.reader import StoredRun
    from simtoll.runs.runner import resumed
    from simtoll.views.live import watch

    recover(folder)
    stored = StoredRun(folder)
    if stored.finished:
        stored.check_files()
        say(f"{folder} is already finished: it holds all {stored.periods:,} periods.")
        return
    with _saying_what_is_kept(folder), resumed(folder, jobs=jobs) as (so_far, periods):
        records = warning_of_gridlock(so_far.scenario, periods, warn)
        if quiet:
            deque(records, maxlen=0)
            return
        ending = watch(so_far.scenario, records, so_far)
    _summarise(folder, ending)


def _new_folder(name: str) -> Path:
    folders = (Path("runs", f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


@contextmanager
def _saying_what_is_kept(folder: Path, replacing: bool = False) -> Iterator[None]:
    from simtoll.runs.layout.manifest import Manifest, read_manifest

    def committed() -> Manifest | None:
        try:
            return read_manifest(folder)
        except (InputError, OSError):
            return None

    before = committed()
    try:
        yield
    except (KeyboardInterrupt, SystemExit, OSError):
        if (now := committed()) and replacing and now == before:
            say(f"the earlier run in {folder} is unchanged", "note")
        elif now:
            say(
                f"stopped with {now.periods:,} periods saved. To finish: {command_line('resume', folder)}",
                "note",
            )
        raise
    except SimtollError:
        if (now := committed()) and now.periods and now != before:
            say(f"periods 1 to {now.periods:,} are kept in {folder}", "note")
        raise


def _summarise(folder: Path, ending: "Ending | None") -> None:
    from simtoll.runs.reader import StoredRun
    from simtoll.views.live import close
    from simtoll.views.summary import summary_lines

    then = f"Next: {command_line('replay', folder)}   (or compare, stability, schedule, report)"
    close(ending, summary_lines(StoredRun(folder)), [f"Saved in {folder}", then])
