"""Tolls over time, in characters: through a whole run, and folded onto one day."""

from collections.abc import Callable, Sequence

import numpy as np
from rich.console import Group
from rich.text import Text

from simtoll.analysis.stability import DailyTolls
from simtoll.model.arrays import Floats
from simtoll.model.sections import ClockSettings
from simtoll.model.toll_schedule import hours_and_minutes
from simtoll.views.charts import HEAT, binned, clock_time, glyphs, heat_strip
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure
from simtoll.views.terminal import console

WIDEST_CELL = 6
LINES = 12  # that the charts by time of day share
TALLEST = 8


def heat_map(
    names: Sequence[Text], tolls: Floats, clock: ClockSettings, currency: Currency, own_scales: bool = False
) -> Group:
    """A strip for each name, from tolls given as periods x names."""
    margin = max(name.cell_len for name in names) + 1
    means, stretch, length = _fitted(tolls, margin)
    top = means.max()
    lines = [Text(currency.heading("Tolls through the run"), "bold cyan")]
    if length > 1:
        lines[0] = Text.assemble(lines[0], (f"  means of {length} periods", "dim"))
    for name, values in zip(names, means.T, strict=True):
        strip = heat_strip(values, values.max() if own_scales else top)
        lines.append(Text.assemble(name, " " * (margin - name.cell_len), strip))
    lines.append(time_axis(lambda at: clock_time(clock, 1 + at * length), len(means), stretch, margin))
    key = Text()
    for level, (shade, style) in enumerate(zip(glyphs().shades, HEAT, strict=True)):
        edge = f"{level / 4:.0%}" if own_scales else figure(top * level / 4)
        key.append(shade, style).append(f" to {edge}  " if level else " none  ", "dim")
    if own_scales:
        key.append("of its highest", "dim")
    key.rstrip()
    key.pad_left(max(min(margin, console().width - key.cell_len), 0))
    return Group(*lines, key)


def daily_charts(
    names: Sequence[Text], daily: DailyTolls, currency: Currency, own_scales: bool = False
) -> Group:
    """For each name, the median toll as a line within the range of the days."""
    margin = max(len(figure(float(top))) for top in daily.high.max(axis=0)) + 2
    height = min(LINES // len(names), TALLEST)
    (median, stretch, length), (low, *_), (high, *_) = (_fitted(tolls, margin) for tolls in daily[1:])
    line, band, upright = glyphs().full, glyphs().shades[1], glyphs().axes[0]
    tops = high.max(axis=0) if own_scales else np.full(len(names), high.max())
    key = f"  {line} median of the days  {band} lowest to highest"
    lines = [Text.assemble((currency.heading("Tolls by time of day"), "bold cyan"), (key, "dim"))]
    levels = np.rint(np.array([median, low, high]) / np.where(tops, tops, 1) * (height - 1))
    for name, top, columns in zip(names, tops, levels.T, strict=True):
        ends = {height - 1: figure(top), 0: "0"}
        lines.append(Text.assemble(" " * margin, name, style="bold"))
        for row in reversed(range(height)):
            cells = (
                (line, "bold yellow") if row == usual else (band if least <= row <= most else " ", "cyan")
                for usual, least, most in columns
            )
            lines.append(Text.assemble((f"{ends.get(row, ''):>{margin - 2}} {upright}", "dim"), *cells))

    def time_of(at: int) -> str:
        return hours_and_minutes(daily.minutes[at * length])

    return Group(*lines, time_axis(time_of, len(median), stretch, margin))


def _fitted(rows: Floats, margin: int) -> tuple[Floats, int, int]:
    """A row for each column of the screen; then how many columns make a cell, and how many rows."""
    room = max(console().width - margin, 1)
    means, length = binned(rows, room)
    stretch = min(room // len(means), WIDEST_CELL)
    return means.repeat(stretch, axis=0), stretch, length


def time_axis(time_of: Callable[[int], str], columns: int, stretch: int, margin: int) -> Text:
    """Whole times only, each starting under its cell."""
    cells = columns // stretch
    room = len(time_of(cells - 1)) + 3
    step = next(step for step in (1, 2, 3, 4, 6, 12, 24, room) if step * stretch >= room)
    axis = ""
    for at in range(0, cells, step):
        longer = axis.ljust(margin + at * stretch) + time_of(at)
        if len(longer) <= console().width:
            axis = longer
    return Text(axis, "dim")
