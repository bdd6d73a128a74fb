"""Names, tables and small charts in characters, with plain ASCII for consoles that need it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple, TypeVar

import numpy as np
from rich import box
from rich.cells import cell_len, set_cell_size
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.table import Column, Table
from rich.text import Text

from simtoll.model.arrays import Floats
from simtoll.model.sections import DAY, ClockSettings
from simtoll.model.toll_schedule import hours_and_minutes
from simtoll.views.numbers import shortened
from simtoll.views.terminal import console, printable

Item = TypeVar("Item")


class Glyphs(NamedTuple):
    levels: str
    shades: str
    full: str
    empty: str
    dot: str
    arrow: str
    both_ways: str
    cut: str
    plus_minus: str
    axes: str


UNICODE = Glyphs("·▁▂▃▄▅▆▇█", "·░▒▓█", "━", "┄", "·", "→", "↔", "…", "±", "│└─")
ASCII = Glyphs("._-=+*%#@", ".:+*#", "#", ".", "|", "->", "<->", "~", "+/-", "|+-")
HEAT = ("bright_black", "cyan", "green", "yellow", "red")


def glyphs() -> Glyphs:
    return ASCII if console().options.ascii_only else UNICODE


def label(name: object, width: int = 24, style: str = "") -> Text:
    """A user's name as inert text. A long one loses its middle, as names tend to differ at the ends."""
    text = printable(name)
    if cell_len(text) > width:
        end = set_cell_size(text[::-1], width // 3)[::-1].lstrip()
        text = set_cell_size(text, width - 1 - cell_len(end)) + glyphs().cut + end
    return Text(text, style, no_wrap=True)


def clock_time(clock: ClockSettings, period: int) -> str:
    day, minute = divmod(int(clock.minute_of(period) + 1e-6), DAY)
    return f"day {day + 1} {hours_and_minutes(minute)}" if day else hours_and_minutes(minute)


def joined(*parts: object) -> str:
    return f" {glyphs().dot} ".join(str(part) for part in parts if part)


def fitted(parts: Sequence[str], width: int) -> str:
    """The first part, joined with as many of the next as fit."""
    lines = (joined(*parts[:count]) for count in range(len(parts), 1, -1))
    return next((line for line in lines if cell_len(line) <= width), parts[0])


class _UncutTable(Table):
    """Rich crops the cells of a table that is too wide. This one shortens figures, then drops columns."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if _full_width(self, console) > options.max_width:
            for column in self.columns:
                column.min_width = None
                if column.justify == "right":
                    column._cells = [_short_cell(cell) for cell in column.cells]
            while len(self.columns) > 1 and _full_width(self, console) > options.max_width:
                self.columns.pop()
        return super().__rich_console__(console, options)


def _full_width(made: Table, screen: Console) -> int:
    return screen.measure(made, options=screen.options.update_width(10_000)).maximum


def _short_cell(cell: RenderableType) -> RenderableType:
    if isinstance(cell, Text) and not cell.spans:
        return Text(shortened(cell.plain), cell.style)
    return shortened(cell) if isinstance(cell, str) else cell


def table(*headers: str, left: int = 1, title: str | None = None) -> Table:
    """A quiet table: `left` columns of names, then figures."""
    made = _UncutTable(
        box=box.SIMPLE_HEAD if title else None,
        show_edge=False,
        pad_edge=False,
        collapse_padding=bool(title),
        header_style="bold" if title else "dim",
        title=title and Text(title, "bold cyan", no_wrap=True, overflow="ignore"),
        title_justify="left",
    )
    for at, header in enumerate(headers):
        made.add_column(Text(header), justify="left" if at < left else "right", no_wrap=True, overflow="crop")
    return made


Cells = Sequence[str | Text]


def table_of_columns(columns: Mapping[str, Cells], left: Sequence[str], title: str | None = None) -> Table:
    """For a table whose columns depend on the run. Those named in `left` are set to the left."""
    names = len(list(takewhile(lambda header: header in left, columns)))
    made = table(*columns, left=names, title=title)
    for header, column in zip(columns, made.columns, strict=True):
        if header in left:
            column.justify = "left"
    for row in zip(*columns.values(), strict=True):
        made.add_row(*row)
    return made


def named_lines(lines: Mapping[str, str]) -> Table:
    made = Table.grid(Column(style="cyan", no_wrap=True), Column(), padding=(0, 2))
    for name, line in lines.items():
        made.add_row(name, line)
    return made


def tables_that_fit(make: Callable[[Sequence[Item]], Table], columns: Sequence[Item]) -> Iterator[Table]:
    """As few tables as show all the columns within the terminal's width."""
    screen = console()
    while columns:
        count = 1
        while count < len(columns) and _full_width(make(columns[: count + 1]), screen) <= screen.width:
            count += 1
        yield make(columns[:count])
        columns = columns[count:]


def bar(share: float, width: int, style: str) -> Text:
    filled = min(width, max(round(share * width), int(share > 0)))
    return Text.assemble((glyphs().full * filled, style), (glyphs().empty * (width - filled), "bright_black"))


def load_bar(load: float, capacity: float, width: int) -> Text:
    """A load above capacity ends in !, which needs no colour."""
    share, over = load / capacity if capacity else float(load > 0), load > capacity
    text = bar(share, width, "red" if over else "yellow" if share >= 0.9 else "green")
    amount = f"{share:.0%}" if capacity else "shut"
    if len(amount) > 5:
        amount = ">99x"
    return text.append(f"{amount:>5}{'!' if over else ' '}", "bold red" if over else None)


def sparkline(values: Floats, top: float) -> Text:
    marks = glyphs().levels
    return Text("".join(marks[level] for level in _levels(values, top, len(marks))), "cyan")


def heat_strip(values: Floats, top: float) -> Text:
    strip = Text(no_wrap=True)
    for level in _levels(values, top, len(HEAT)):
        strip.append(glyphs().shades[level], HEAT[level])
    return strip


def _levels(values: Floats, top: float, count: int) -> list[int]:
    """Level 0 is kept for exactly nothing."""
    return np.ceil(values / max(top, 1e-9) * (count - 1) - 1e-6).clip(0, count - 1).astype(int).tolist()


def binned(rows: np.ndarray, most: int) -> tuple[Floats, int]:
    """Means over equal stretches of rows, at most `most` of them, and the length of a stretch."""
    length = -(-len(rows) // most)
    starts = np.arange(0, len(rows), length)
    return (np.add.reduceat(rows, starts).T / np.diff(starts, append=len(rows))).T, length
