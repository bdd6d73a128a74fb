"""Shows a run as it goes: the dashboard on a terminal, plain lines in a pipe."""

import os
import sys
import time
from collections import deque
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
from rich.live import Live

from simtoll.analysis.totals import Totals, totals_of_run
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun
from simtoll.views.dashboard import HISTORY, Frame, draw, heading, plain_line
from simtoll.views.terminal import console, is_interactive, printable

FRAME_SECONDS = 0.2
DRAWING_SHARE = 0.025  # of the run's time, at most


def watch(scenario: Scenario, records: Iterator[PeriodRecord], so_far: StoredRun | None = None) -> None:
    if is_interactive():
        _animate(scenario, records, so_far if so_far and so_far.periods else None)
        return
    for record in records:
        try:
            print(printable(plain_line(scenario, record.figures)), flush=True)
        except BrokenPipeError:  # the reader has seen enough, which is no reason to lose the run
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _animate(scenario: Scenario, records: Iterator[PeriodRecord], so_far: StoredRun | None) -> None:
    screen, totals = console(), totals_of_run(so_far) if so_far else Totals()
    tolls = deque(so_far.by_link("toll", max(so_far.periods - HISTORY, 1)) if so_far else (), HISTORY)
    started = next_frame = time.monotonic()
    opening = heading(scenario, totals.periods, screen.width, "solving")
    with Live(opening, console=screen, auto_refresh=False, vertical_overflow="crop") as live:
        for count, record in enumerate(records, 1):
            totals = totals.plus(record.figures)
            tolls.append(record.links.toll)
            now, left = time.monotonic(), scenario.periods - record.period
            if now >= next_frame or not left:
                seconds = (now - started) / count * left if left else now - started
                pace = f"{timedelta(seconds=round(seconds))} {'left' if left else 'in all'}"
                frame = Frame(scenario, record, totals, np.array(tolls))
                live.update(draw(frame, screen.width, screen.height - 1, pace), refresh=True)
                next_frame = now + max(FRAME_SECONDS, (time.monotonic() - now) / DRAWING_SHARE)
