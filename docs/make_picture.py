"""Draws docs/dashboard.svg from a real run: python docs/make_picture.py"""

import io
from pathlib import Path

from rich.console import CONSOLE_SVG_FORMAT, Console

import simtoll
from simtoll.runs.reader import StoredRun
from simtoll.views.dashboard import draw
from simtoll.views.replay import Frames

WIDTH, HEIGHT, PERIOD = 96, 25, 68

run = simtoll.simulate("paper_day")
screen = Console(record=True, file=io.StringIO(), width=WIDTH)
screen.print(draw(Frames(StoredRun(run.path)).at(PERIOD), WIDTH, HEIGHT))
# Rich's template loads a font from the web. The reader's own will do.
head, _, rest = CONSOLE_SVG_FORMAT.partition("@font-face")
template = head + rest[rest.index(".{unique_id}-matrix") :]
picture = screen.export_svg(title="simtoll run paper_day", code_format=template, unique_id="dashboard")
Path(__file__).with_name("dashboard.svg").write_text(picture, "utf-8")
