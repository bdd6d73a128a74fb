"""What a command or a frame shows."""

import io

from rich.console import Console

from simtoll.runs.reader import StoredRun
from simtoll.views.dashboard import draw
from simtoll.views.replay import Frames


def words(done):
    assert done.code == 0, done.err
    return " ".join(done.out.split())


def lines_of(run, period, width, height):
    screen = Console(file=io.StringIO(), width=width + 100)  # wider, so that what does not fit would show
    screen.print(draw(Frames(StoredRun(run.path)).at(period), width, height, "0:00:09 left", "q quit"))
    return [line.rstrip() for line in screen.file.getvalue().splitlines()]
