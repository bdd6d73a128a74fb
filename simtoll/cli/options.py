"""Arguments, options and output that several commands share."""

import json
import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simtoll.views.terminal import progress_bar, say, warn

if TYPE_CHECKING:
    from simtoll.model.scenario import Scenario
    from simtoll.runs.reader import StoredRun

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, a bundled name, or a run to repeat.")
]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change a scenario key. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Processes that solve periods. Default: one a core, where that pays."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]


def load(scenario: str, changes: list[str] | None, *, quiet: bool = False) -> "Scenario":
    """Load a scenario under a progress bar, and print what its readers had to say."""
    from simtoll.inputs.scenario import load_scenario, parse_changes

    with progress_bar("Finding routes", hidden=quiet) as progress:
        loaded = load_scenario(scenario, parse_changes(changes or []), progress=progress)
    warn(*loaded.notes)
    return loaded


def open_stored(folder: Path) -> "StoredRun":
    """Open a run that has periods, and say if it is unfinished."""
    from simtoll.runs.reader import StoredRun

    run = StoredRun(folder)
    run.require_periods()
    if not run.finished:
        say(f"{folder} is unfinished: it holds {run.periods:,} of {run.scenario.periods:,} periods", "note")
    return run


def print_json(content: object) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def command_line(*words: object) -> str:
    """One that the user can paste."""
    quote = _quoted_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in ("simtoll", *words))


def _quoted_for_windows(word: str) -> str:
    """In double quotes, which cmd and PowerShell both know. A backslash is special only before one."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
