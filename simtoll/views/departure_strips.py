"""Departures beside the normal day, and their change from day to day, as strips of characters."""

import numpy as np
from rich.console import Group
from rich.text import Text

from simtoll.analysis.departures import Departures, day_up_to
from simtoll.analysis.learning import STEADY, Learning
from simtoll.model.arrays import Floats
from simtoll.model.scenario import Scenario
from simtoll.model.sections import DAY, ClockSettings
from simtoll.model.toll_schedule import hours_and_minutes
from simtoll.runs.reader import StoredRun
from simtoll.views.charts import binned, clock_time, sparkline
from simtoll.views.numbers import figure, short
from simtoll.views.terminal import console
from simtoll.views.toll_charts import WIDEST_CELL, time_axis

STRIP_ROWS = 5
NAME_WIDTH, FIGURE_WIDTH = 11, 7
MARGIN = NAME_WIDTH + FIGURE_WIDTH
BLOCKS = 2  # of strips, over which a day with many periods is spread


def recent_strips(departures: Departures, scenario: Scenario, width: int) -> Group:
    """As many of the latest periods as fit, with the figures of the last."""
    room = max(width - MARGIN, 1)
    rows = _rows(departures)[-room:]
    stretch = int(np.clip(room // scenario.times_of_day, 1, WIDEST_CELL))
    periods = departures.first + np.arange(len(departures.normal))[-room:]
    return _strips(rows, _tops(rows), rows[-1], periods, stretch, scenario.settings.clock)


def last_day_strips(run: StoredRun) -> Group:
    """With the highest figure of each strip."""
    departures, clock = Departures.of(day_up_to(run, run.periods)), run.scenario.settings.clock
    room = max(console().width - MARGIN, 1)
    rows, length = binned(_rows(departures), BLOCKS * room)
    periods = departures.first + length * np.arange(len(rows))
    stretch = int(np.clip(room // len(rows), 1, WIDEST_CELL))
    since = f" from {clock_time(clock, departures.first)}" if departures.first > 1 else ""
    means = f", in means of {length}" if length > 1 else ""
    title = Text.assemble(
        (f"Departures{since}", "bold cyan"), (f"  trips a period{means}, and the most of each row", "dim")
    )
    blocks = np.array_split(np.arange(len(rows)), -(-len(rows) // room))
    strips = (
        _strips(rows[at], _tops(rows), rows[at].max(axis=0), periods[at], stretch, clock) for at in blocks
    )
    return Group(title, *strips)


def daily_changes(learning: Learning) -> Group:
    """A strip for the tolls and one for the moves, with the last day's figure."""
    room = max(console().width - MARGIN, 1)
    changes = np.column_stack([course.changes for course in learning.courses.values()])
    rows, length = binned(changes, room)
    stretch = min(room // len(rows), WIDEST_CELL)
    key = "  with the last day's figure"
    lines = [Text.assemble(("Change from the day before", "bold cyan"), (key, "dim"))]
    for name, values, last in zip(learning.courses, rows.T, changes[-1], strict=True):
        strip = sparkline(values.round(3).repeat(stretch), max(values.max(), STEADY))
        lines.append(_line(name, f"{last:.0%}", strip))
    return Group(*lines, time_axis(lambda at: f"day {2 + at * length}", len(rows) * stretch, stretch, MARGIN))


def _rows(departures: Departures) -> Floats:
    """Periods x strips."""
    moved_in = departures.moved_in
    return np.column_stack((departures.normal, departures.driven, moved_in.clip(0), (-moved_in).clip(0)))


def _tops(rows: Floats) -> Floats:
    """Moves are few beside all trips, so they have a scale of their own."""
    return np.repeat([rows[:, :2].max(), rows[:, 2:].max()], 2)


def _strips(
    rows: Floats, tops: Floats, figures: Floats, periods: np.ndarray, stretch: int, clock: ClockSettings
) -> Group:
    styles = {
        "normal day": "bright_black",
        "departures": "cyan",
        "moved in": "yellow",
        "moved out": "magenta",
    }
    lines = []
    for (name, style), values, top, amount in zip(styles.items(), rows.T, tops, figures, strict=True):
        strip = sparkline(values.repeat(stretch), top)
        strip.style = style
        lines.append(_line(name, figure(round(amount)) if amount < 99_999 else short(amount), strip))

    def time_of(at: int) -> str:
        return hours_and_minutes(int(clock.minute_of(periods[at]) + 1e-6) % DAY)

    return Group(*lines, time_axis(time_of, len(rows) * stretch, stretch, MARGIN))


def _line(name: str, amount: str, strip: Text) -> Text:
    return Text.assemble((name.ljust(NAME_WIDTH), "dim"), amount.rjust(FIGURE_WIDTH - 1), " ", strip)
