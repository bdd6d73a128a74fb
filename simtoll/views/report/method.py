"""The end of a report: what the figures rest on, and how well they were solved."""

from simtoll.analysis.appraisal import other_totals
from simtoll.analysis.compare import Comparison
from simtoll.analysis.elasticity import payers
from simtoll.inputs.diagnostics import counted
from simtoll.model.scenario import Scenario
from simtoll.runs.reader import StoredRun
from simtoll.views.appraisal import cell_texts, currency_of, row_title
from simtoll.views.currency import Currency
from simtoll.views.departures import shift_in_words
from simtoll.views.numbers import figure
from simtoll.views.report.page import Page
from simtoll.views.stability import CHURN_DEFINED
from simtoll.views.status import GIVEN_PRICES, policy_shown
from simtoll.views.summary import gaps_in_words

_MODELS = {
    "equilibrium": (
        "Roads slow down as they fill. In each period, every traveller takes the route that costs least in "
        "time and money, or does not travel. The costs of running a scheme, and its effects on air, noise, "
        "safety and other ways to travel, are not counted."
    ),
    "paper": (
        "Roads keep their speed up to their capacity. Travellers take the fastest of a few routes whose "
        "toll they will pay, or do not travel. This model counts trips, and cannot say whether the city is "
        "better off."
    ),
}


def add_method(page: Page, comparison: Comparison, on_objectives: str) -> None:
    runs, currency = comparison.named_runs, currency_of(comparison)
    page.section("Method and assumptions")
    for response in dict.fromkeys(run.scenario.settings.response for run in runs.values()):
        page.note(_MODELS[response])
    choosing = {name: run.scenario for name, run in runs.items() if run.scenario.settings.in_equilibrium}
    for sentence in dict.fromkeys(map(_shift_in_words, choosing.values())):
        page.note(sentence)
    _add_classes(page, choosing)

    page.subsection("How readily trips are given up")
    for sentence in dict.fromkeys(_chokes_in_words(run.scenario) for run in runs.values()):
        page.note(sentence)
    _add_elasticities(page, runs, currency)

    page.subsection("The runs")
    page.definitions({name: _solved_in_words(run) for name, run in runs.items()})
    others = other_totals(comparison)
    rows = ([row_title(row, currency), *(text[:2] for text in cell_texts(row, comparison))] for row in others)
    page.table(["", *runs], rows, "Other totals")
    page.note(
        "The objective is the cost of travel and of trips not made, which an optimiser lowers. "
        f"{on_objectives} {CHURN_DEFINED if any(row.key == 'churn' for row in others) else ''}"
    )
    for note in dict.fromkeys(note for run in runs.values() for note in run.scenario.notes):
        page.note(f"Input warning: {note}")


def facts_of(run: StoredRun) -> str:
    scenario, settings = run.scenario, run.scenario.settings
    policy = policy_shown(scenario)
    unfinished = "" if run.finished else f"Unfinished: {run.periods:,} of "
    facts = (
        f"{unfinished}{counted(scenario.periods, 'period')} of {settings.clock.period_minutes:g} minutes",
        counted(len(scenario.network), "link"),
        counted(scenario.routes.pair_count, "pair"),
        policy if policy == GIVEN_PRICES else f"policy {policy}",
        f"response {settings.response}",
        f"seed {settings.seed}",
    )
    return " · ".join(facts)


def _solved_in_words(run: StoredRun) -> str:
    gaps = gaps_in_words(run)
    return f"{run.scenario.name} · {facts_of(run)}" + (f" · periods {gaps}" if gaps else "")


def _add_classes(page: Page, scenarios: dict[str, Scenario]) -> None:
    """One table, unless the runs' classes differ."""
    alike: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for name, scenario in scenarios.items():
        alike.setdefault(_class_rows(scenario), []).append(name)
    header = ["value of an hour", "cost a km", "road space in cars", "share of tolls paid", "may stay home"]
    for rows, names in alike.items():
        title = "What travellers value" + (f" in {', '.join(names)}" if len(alike) > 1 else "")
        page.table(["class", *header], rows, title)


def _class_rows(scenario: Scenario) -> tuple[tuple[str, ...], ...]:
    amount = Currency.of(scenario).amount
    return tuple(
        (
            each.name,
            amount(figure(60.0 * each.value_of_time)),
            amount(f"{each.cost_per_km:,g}"),
            f"{each.pce:g}",
            f"{each.toll_factor:.0%}",
            "yes" if each.elastic else "no",
        )
        for each in scenario.classes
    )


def _shift_in_words(scenario: Scenario) -> str:
    settings, shift = scenario.settings, scenario.settings.shift
    if not settings.shift_reach:
        return "Nobody leaves earlier or later to avoid a toll."
    return (
        f"Travellers may leave {shift_in_words(settings)}. On average, a minute earlier is as bad to them as "
        f"{shift.early:g} minutes of travel, and a minute later as {shift.late:g}. The gain counts that cost."
    )


def _chokes_in_words(scenario: Scenario) -> str:
    if not any(each.elastic for each in scenario.classes):
        return "Everybody travels, whatever it costs: the elasticity of trips to tolls is 0."
    prices = scenario.settings.wtp.choke_prices(scenario.routes.fastest)
    span = " to ".join(dict.fromkeys(figure(float(price)) for price in (prices.min(), prices.max())))
    scaled = ", and scales with a class's value of time" if len(scenario.classes) > 1 else ""
    return (
        "Trips fall in a straight line as their price rises, and end at the choke price. "
        f"That is {Currency.of(scenario).amount(span)} here{scaled}."
    )


def _add_elasticities(page: Page, runs: dict[str, StoredRun], currency: Currency) -> None:
    rows = []
    for name, run in runs.items():
        paying = payers(run)
        if paying:
            elasticity = "-" if paying.elasticity is None else figure(paying.elasticity)
            rows.append([name, figure(paying.toll), figure(paying.choke), elasticity])
    if rows:
        page.table(["", *map(currency.heading, ("mean toll", "mean choke price")), "elasticity"], rows)
        page.note(
            "These are of the trips that met a toll. The elasticity is the per cent by which they change if "
            "the toll rises by 1%, with no way round and no time saved. Published figures mostly lie between "
            "-0.03 and -0.5 (Matas and Raymond, 2003)."
        )
