"""What a run ends with: the answer, who pays, and its totals."""

from math import isnan

from simtoll.analysis.caveats import connector_share, explain_overload
from simtoll.analysis.incidence import incidence
from simtoll.analysis.learning import measure_learning
from simtoll.analysis.measures import MEASURES, Totals, had_events, shown_totals, totals_of_run
from simtoll.inputs.diagnostics import counted, listed
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun
from simtoll.views.charges import charge_lines
from simtoll.views.charts import joined
from simtoll.views.currency import Currency
from simtoll.views.departures import learning_in_words, settling_in_words
from simtoll.views.status import optimises, seeks_revenue, sets_tolls
from simtoll.views.terminal import console
from simtoll.views.verdict import verdict
from simtoll.views.who_loses import distance_line, incidence_lines

NOTABLE_CONNECTOR_SHARE = 0.1
# These have a place in a line of their own. Any other measure follows, two to a line.
_PLACED = (
    *("demand", "served", "missed", "served_after_waiting", "overload", "overloaded_periods"),
    *("gain", "surplus", "possible_gain", "objective", "travel_minutes", "revenue"),
    *("shifted", "shifted_earlier", "shifted_later", "schedule_delay", "settling_days"),
)


def summary_lines(run: StoredRun) -> list[tuple[str, str]]:
    """Each with its style."""
    who, totals, currency = incidence(run), totals_of_run(run), Currency.of(run.scenario)
    details = [
        settling_in_words(totals),
        learning_in_words(measure_learning(run)),
        *incidence_lines(who, console().width, currency),
        distance_line(who),
        *charge_lines(run),
        *_totals_lines(run, totals, currency),
    ]
    return [(sentence, "bold") for sentence in verdict(run, who)] + [(line, "") for line in details if line]


def _totals_lines(run: StoredRun, totals: Totals, currency: Currency) -> list[str]:
    def named(*names: str) -> list[str]:
        known = [name for name in names if totals.get(name) is not None]
        return [f"{MEASURES[name].title} {currency.total(totals, name)}" for name in known]

    served = f"served {totals.served:,} ({totals.served_share:.1%})"
    late = totals.served_after_waiting and f"{totals.served_after_waiting:,} served after waiting"
    revenue = named("revenue") if sets_tolls(run.scenario) else []
    overloaded = "none overloaded"
    if totals.overload:
        overloaded = f"{totals.overloaded_periods:,} overloaded, by {totals.overload:,} link uses"
    lines = [
        joined(*named("demand"), served, *named("missed"), late),
        joined(*named("gain", "surplus", "possible_gain"), _share_reached(run, totals)),
        joined(*named("objective", "travel_minutes"), *revenue),
    ]
    others = named(*(name for name in shown_totals(totals) if name not in _PLACED))
    lines += [joined(*others[at : at + 2]) for at in range(0, len(others), 2)]
    proved = _proved(totals, run.scenario)
    lines.append(joined(f"periods {totals.periods:,}", proved, gaps_in_words(run) or overloaded))
    if totals.shifted and totals.get("possible_gain") is not None:
        lines.append("The possible gain takes the moves as given: other tolls would bring other moves.")
    return [*lines, *connector_lines(run), *_overload_lines(run)]


def _share_reached(run: StoredRun, totals: Totals) -> str | None:
    """Not under events, whose cost is part of both gains."""
    gain, possible = totals.get("gain"), totals.get("possible_gain")
    if had_events(run) or seeks_revenue(run.scenario) or not possible or gain <= 0:
        return None
    return f"{gain / possible:.1%} of it reached"


def _proved(totals: Totals, scenario: Scenario) -> str | None:
    if totals.possible_gain is not None and isnan(totals.possible_gain):
        return "no bound with several classes"
    if not optimises(scenario):
        return None
    solver = scenario.settings.solver
    within = solver.gap if totals.possible_gain is None else solver.proved_within
    optimal = f"within {100 * within:g}% of the optimum" if within else "optimal"
    return f"{totals.optimal_periods:,} proved {optimal}"


def gaps_in_words(run: StoredRun) -> str | None:
    gaps = run.columns("periods").get("gap")
    if gaps is None:
        return None
    wanted = run.scenario.settings.solver.equilibrium_gap
    beyond = int((gaps > wanted).sum())
    if beyond:
        return f"{beyond:,} missed the equilibrium gap of {wanted:g}, by up to {gaps.max():.2g}"
    return f"all in equilibrium to {wanted:g}"


def connector_lines(run: StoredRun) -> list[str]:
    share = connector_share(run)
    if share <= NOTABLE_CONNECTOR_SHARE:
        return []
    key = "A charge's links" if run.scenario.charges else "tolls.tollable"
    return [
        f"{share:.0%} of the revenue is raised on zone connectors, which are no real roads. "
        f"{key} can leave them out."
    ]


def _overload_lines(run: StoredRun) -> list[str]:
    overload = explain_overload(run)
    if overload is None:
        return []
    period, closed, unprotected = overload
    lines = []
    if len(closed):
        lines.append(
            f"In period {period:,} tolls all but closed {counted(len(closed), 'link')} ({listed(closed)}) to "
            'lessen overload elsewhere: "capped" puts that before every other aim.'
        )
    if len(unprotected):
        lines.append(
            f"No allowed toll can protect {counted(len(unprotected), 'link')} in period {period:,}: "
            f"{listed(unprotected)}. Let more links be tolled, or tolls rise further."
        )
    return lines
