"""Shows a run as it goes: the dashboard on a terminal, plain lines in a pipe."""

import os
import sys
import time
from collections import deque
from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len
from rich.console import Group
from rich.live import Live
from rich.text import Text

from simtoll.analysis.departures import day_up_to, departures_if_shifting
from simtoll.analysis.measures import Totals, totals_of_run
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun
from simtoll.views.charts import fitted
from simtoll.views.dashboard import HISTORY, DashboardFrame, draw, heading, plain_line
from simtoll.views.slow_period import SlowPeriod, watching
from simtoll.views.terminal import console, is_interactive, printable, say, say_wrapped, warnings_above

FRAME_SECONDS = 0.2
DRAWING_SHARE = 0.025  # of the run's time
LONGEST_PAUSE = 1.0  # seconds, or one slow frame would freeze the view
SLOW_SECONDS = 3.0  # a period that takes longer says how far it is, this often
PROGRESS_WIDTH = 24  # columns that the count of periods and its bar keep


class Ending(NamedTuple):
    """The dashboard's last frame, which `close` draws again above the summary."""

    frame: DashboardFrame
    pace: str


def watch(
    scenario: Scenario, records: Iterator[PeriodRecord], so_far: StoredRun | None = None
) -> Ending | None:
    if is_interactive():
        return _animate(scenario, records, so_far if so_far and so_far.periods else None)
    with watching(so_far.periods + 1 if so_far else 1) as slow:
        for record in records:
            slow.begin(record.period + 1)
            try:
                print(printable(plain_line(scenario, record.figures, record.prices)), flush=True)
            except BrokenPipeError:  # the reader has seen enough, which is no reason to lose the run
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return None


def close(ending: Ending | None, summary: list[tuple[str, str]], last_lines: list[str]) -> None:
    """The last frame gets the rows that the summary and the next prompt leave."""
    screen = console()
    if ending:
        rows = sum(len(Text(printable(line)).wrap(screen, screen.width)) for line, _ in summary)
        rows += sum(-(-cell_len(printable(line)) // screen.width) for line in last_lines)
        screen.print(draw(ending.frame, screen.width, screen.height - rows - 2, ending.pace))
    say("")
    for line, style in summary:
        say_wrapped(line, style)
    for line in last_lines:
        say(line)


def pause_after(drawing_seconds: float) -> float:
    return min(max(FRAME_SECONDS, drawing_seconds / DRAWING_SHARE), LONGEST_PAUSE)


def _animate(scenario: Scenario, records: Iterator[PeriodRecord], so_far: StoredRun | None) -> Ending | None:
    screen, ending = console(), None
    totals = totals_of_run(so_far) if so_far else Totals.at_start(scenario.settings)
    tolls = deque(so_far.prices(max(so_far.periods - HISTORY, 1)) if so_far else (), HISTORY)
    day = deque(day_up_to(so_far, so_far.periods) if so_far else (), scenario.times_of_day)
    started = next_frame = time.monotonic()

    def opening(pace: str) -> Group:
        """With an empty last line, or the ^C of an interruption would wrap, and leave a line twice."""
        return Group(heading(scenario, totals.periods, screen.width, pace), Text())

    def show(pace: str) -> None:
        if ending:
            live.update(draw(ending.frame, screen.width, screen.height - 1, pace), refresh=True)
        else:
            live.update(opening(pace), refresh=True)

    def show_slow(slow: SlowPeriod) -> None:
        show(fitted(slow.phrases(), screen.width - PROGRESS_WIDTH))

    with (
        warnings_above(),
        Live(opening("solving"), console=screen, auto_refresh=False, vertical_overflow="crop") as live,
        watching(totals.periods + 1, show_slow, SLOW_SECONDS) as slow,
    ):
        for count, record in enumerate(records, 1):
            slow.begin(record.period + 1)
            totals = totals.plus(record.figures)
            tolls.append(record.prices)
            day.append(record.figures)
            now, left = time.monotonic(), scenario.periods - record.period
            if now >= next_frame or not left:
                seconds = (now - started) / count * left if left else now - started
                pace = f"{timedelta(seconds=round(seconds))} {'left' if left else 'in all'}"
                departures = departures_if_shifting(scenario, day)
                ending = Ending(DashboardFrame(scenario, record, totals, np.array(tolls), departures), pace)
                show(pace)
                next_frame = now + pause_after(time.monotonic() - now)
        live.transient = True  # not before, so that an interrupted run keeps its frame
    return ending
