"""Leaving earlier or later: in words, and as strips beside the normal day."""

from collections.abc import Mapping

import numpy as np
from rich.console import Group
from rich.text import Text

from simtoll.analysis.departures import Departures, day_up_to
from simtoll.analysis.learning import LEAST_DAYS, STEADY, Course, Learning
from simtoll.analysis.measures import Totals
from simtoll.inputs.diagnostics import counted
from simtoll.model.arrays import Floats
from simtoll.model.scenario import Scenario
from simtoll.model.sections import DAY, ClockSettings
from simtoll.model.settings import Settings
from simtoll.model.toll_schedule import hours_and_minutes
from simtoll.runs.reader import StoredRun
from simtoll.views.charts import binned, clock_time, figure, percent, short, sparkline
from simtoll.views.currency import Currency
from simtoll.views.terminal import console
from simtoll.views.toll_charts import WIDEST_CELL, time_axis

STRIP_ROWS = 5
NAME_WIDTH, FIGURE_WIDTH = 11, 7
MARGIN = NAME_WIDTH + FIGURE_WIDTH
BLOCKS = 2  # of strips, over which a day with many periods is spread


def shift_in_words(settings: Settings) -> str:
    shift, reach = settings.shift, counted(settings.shift_reach * settings.clock.period_minutes, "minute")
    how = f"learning at a rate of {shift.learning:g} a day" if shift.learning else "in a settled city"
    return f"up to {reach} earlier or later, {how}"


def moves_remarks(run: StoredRun, totals: Totals) -> list[str]:
    """For the verdict of a run."""
    if totals.shifted is None:
        return []
    if not run.has_tolls() and not totals.shifted:
        has_bound = totals.get("possible_gain") is not None
        return ["That leaves out what tolls could gain by moving trips to other times."] if has_bound else []
    if round(totals.shifted) == 0:
        return ["Nobody left earlier or later."]
    earlier, later = _whole_moves(totals)
    cost = Currency.of(run.scenario).amount(figure(totals.get("schedule_delay")))
    return [
        f"{counted(earlier, 'trip')} left earlier and {later:,} later; "
        f"the bother of that ({cost}) is counted."
    ]


def moves_compared(totals: Mapping[str, Totals]) -> list[str]:
    """For the verdict of a comparison: a sentence for each of these runs in which anybody moved."""
    sentences = []
    for name, own in totals.items():
        earlier, later = _whole_moves(own)
        if earlier or later:
            sentences.append(
                f"In {name}, {counted(earlier, 'trip')} left earlier, {later:,} left later "
                f"and {own.missed:,} stayed at home."
            )
    return sentences


def settling_in_words(totals: Totals) -> str | None:
    if not totals.settling_days or not totals.shifted:
        return None
    from simtoll.simulation.shifts.settling import MOST_DAYS  # late: it brings in all of the equilibrium

    if totals.settling_days >= MOST_DAYS:
        return f"Settling the city was stopped after {MOST_DAYS} days, so its moves may be off."
    return f"The city took {counted(totals.settling_days, 'day')} to settle before the run."


def learning_in_words(learning: Learning | None) -> str | None:
    if learning is None:
        return None
    if not learning.courses:
        return f"It takes {LEAST_DAYS} whole days to tell whether tolls and departures settle or swing."
    return " ".join(_course_in_words(name, course) for name, course in learning.courses.items())


def period_in_words(scenario: Scenario, moved_in: float) -> str:
    """Whose period `solve` has solved."""
    if scenario.settings.shift.learning:
        return "Travellers have yet to learn, as on the first day, so nobody has moved."
    change = counted(abs(round(moved_in)), f"{'fewer' if moved_in < 0 else 'more'} trip")
    return f"The city is settled: moves leave this period with {change} than on a normal day."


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


def _whole_moves(totals: Totals) -> tuple[int, int]:
    return round(totals.shifted_earlier or 0), round(totals.shifted_later or 0)


def _course_in_words(name: str, course: Course) -> str:
    name, change = name.capitalize(), percent(course.last_change)
    size = f"{change} of the moves" if name == "Departures" else change
    if course.ending == "swinging":
        return f"{name} swing from one day to the next, by {size}."
    if course.settled_after is None:
        return f"{name} have not settled: they still change by {size} a day."
    when = f"settled after {counted(course.settled_after, 'day')}"
    if not course.settled_after:
        when = "were steady from the first day"
    by_chance = (
        f" as far as one can tell: demand varies them by {size} a day" if course.last_change > STEADY else ""
    )
    return f"{name} {when}{by_chance}."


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
