"""Leaving earlier or later, in words."""

from collections.abc import Mapping

from simtoll.analysis.learning import LEAST_DAYS, STEADY, Course, Learning
from simtoll.analysis.measures import Totals
from simtoll.inputs.diagnostics import counted
from simtoll.model.scenario import Scenario
from simtoll.model.settings import Settings
from simtoll.runs.reader import StoredRun
from simtoll.views.currency import Currency
from simtoll.views.numbers import percent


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
    cost = Currency.of(run.scenario).total(totals, "schedule_delay")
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
    if course.last_change > STEADY:
        return f"{name} {when} as far as one can tell: demand varies them by {size} a day."
    return f"{name} {when}."
