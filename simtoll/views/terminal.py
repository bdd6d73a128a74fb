"""The console, and the one way that users' text reaches it."""

import io
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_LABEL_STYLES = {"error": "bold red", "warning": "yellow", "note": "cyan"}
_BAR_DELAY_SECONDS = 0.5
PIPE_SECONDS = 10.0  # between two lines of progress where nothing can be redrawn
_LIVE = ContextVar("live", default=False)


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that a name cannot steer the terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


@cache
def console(stderr: bool = False) -> "Console":
    """A console that reads no markup, so that a name such as [/b] stays text."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="replace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(message: str, label: str | None = None) -> None:
    """Print one unbroken line: on stdout, or on stderr behind a label."""
    from rich.text import Text

    prefix = (f"{label}: ", _LABEL_STYLES[label]) if label else ""
    # A live view redraws over whatever its own console has not printed.
    screen = console(stderr=True) if label and not _LIVE.get() else console()
    screen.print(Text.assemble(prefix, printable(message)), soft_wrap=True)


def warn(*warnings: str) -> None:
    for warning in warnings:
        say(warning, "warning")


def show(*parts: "RenderableType") -> None:
    """Print each after an empty line."""
    for part in parts:
        console().print()
        console().print(part)


@contextmanager
def warnings_above() -> Iterator[None]:
    """While a live view is on the terminal, warnings are printed above it."""
    token = _LIVE.set(sys.stderr.isatty())
    try:
        yield
    finally:
        _LIVE.reset(token)


def say_wrapped(message: str, style: str = "") -> None:
    """Print prose: broken between words on a terminal, and as one line in a pipe."""
    from rich.text import Text

    console().print(Text(printable(message), style), soft_wrap=not sys.stdout.isatty())


@contextmanager
def progress_bar(
    title: str, hidden: bool = False, at_once: bool = False
) -> Iterator[Callable[[int, int], None]]:
    """Give a function to call with (done, total). Slow work gets a bar, or in a pipe a line now and then."""
    bar, in_a_pipe = None, not sys.stderr.isatty()
    bar_delay = 0 if at_once else _BAR_DELAY_SECONDS
    due = time.monotonic() + (PIPE_SECONDS if in_a_pipe else bar_delay)
    with ExitStack() as stack:

        def report(done: int, total: int) -> None:
            nonlocal bar, due
            if hidden or time.monotonic() < due:
                return
            if in_a_pipe:
                say(f"{title}: {done:,} of {total:,}", "note")
                due = time.monotonic() + PIPE_SECONDS
                return
            if bar is None:
                from rich.progress import MofNCompleteColumn, Progress

                columns = (*Progress.get_default_columns(), MofNCompleteColumn())
                bar = stack.enter_context(Progress(*columns, console=console(stderr=True), transient=True))
                bar.add_task(title, completed=done, total=total)
            bar.update(bar.task_ids[0], completed=done, total=total)

        yield report


def is_interactive() -> bool:
    """Whether stdout is a terminal that can redraw."""
    return sys.stdout.isatty() and not console().is_dumb_terminal
