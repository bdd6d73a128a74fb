"""What `simtoll check` prints."""

from rich.table import Table
from rich.text import Text

from simtoll.analysis.appraisal import TRAFFIC_UNITS
from simtoll.analysis.check import Checkup
from simtoll.analysis.either_response import load_unit, plans_on_another_model
from simtoll.inputs.diagnostics import counted
from simtoll.model.classes import TravellerClass
from simtoll.model.scenario import Scenario
from simtoll.model.settings import Settings
from simtoll.views.charts import clock_time, label, load_bar, named_lines, table
from simtoll.views.departures import shift_in_words
from simtoll.views.numbers import figure, figure_or_dash, vehicles
from simtoll.views.terminal import console, printable, say, show

_MOST_LINKS = 6


def show_checkup(checkup: Checkup, scenario: Scenario) -> None:
    console().print(Text(printable(checkup.name), style="bold"))
    console().print(_facts(checkup, scenario))
    if checkup.class_trips:
        show(_classes(checkup, scenario.classes))
    if checkup.charges:
        show(_charges(checkup))
    if checkup.overloads:
        show(_overloads(checkup, load_unit(scenario)))
    console().print()
    for note in checkup.notes:
        say(note, label="warning")


def _facts(checkup: Checkup, scenario: Scenario) -> Table:
    settings = scenario.settings
    clock, busiest = settings.clock, checkup.busiest_period
    size = f"{counted(checkup.links, 'link')}, {counted(checkup.nodes, 'node')}"
    median, longest = (counted(time, "minute") for time in (checkup.median_minutes, checkup.longest_minutes))
    periods = f"{counted(checkup.periods, 'period')} of {counted(clock.period_minutes, 'minute')}"
    in_all = counted(round(checkup.vehicles), "vehicle")
    at_peak = counted(round(checkup.busiest_vehicles), "vehicle")
    links = counted(len(checkup.overloads), "link") if checkup.overloads else "no link"
    facts = {
        "Network": f"{size}; capacities per {settings.network.capacity_per}",
        **_lengths(checkup),
        "Routes": _routes(checkup, settings),
        "Demand": _demand(checkup, scenario),
        **({"Shift": shift_in_words(settings)} if settings.shift_reach else {}),
        "Trip time": f"median {median}, longest {longest}",
        "Run": f"{periods}, about {in_all}",
        "Busiest": f"period {busiest} ({clock_time(clock, busiest)}), about {at_peak}",
        "No tolls": f"{links} over capacity in that period; the highest load is {checkup.highest_load:,.0%}",
    }
    return named_lines(facts)


def _lengths(checkup: Checkup) -> dict[str, str]:
    lines, speeds = {}, checkup.speeds
    if checkup.km is not None:
        lines["Lengths"] = f"{figure(checkup.km)} km in all"
    if speeds:
        span = f"from {speeds.lowest:,.0f} to {speeds.highest:,.0f}"
        lines["Speeds"] = f"median {speeds.median:,.0f} km/h, {span}"
    return lines


def _demand(checkup: Checkup, scenario: Scenario) -> str:
    per, sources = f"per {scenario.settings.demand.per}", scenario.sources
    spans = dict.fromkeys("over all periods" if source.by_period else per for source in sources)
    files = "the file" if len(sources) == 1 else f"{len(sources)} sources"
    return f"{counted(checkup.trips, 'trip')} in {files}, {' or '.join(spans)}"


def _classes(checkup: Checkup, classes: list[TravellerClass]) -> Table:
    made = table("class", "trips", "pce", "per minute", "per km", "toll factor", "barred", "elastic")
    for each in classes:
        factors = (each.pce, each.value_of_time, each.cost_per_km, each.toll_factor)
        made.add_row(
            label(each.name, 16),
            vehicles(checkup.class_trips[each.name]),
            *(f"{factor:.4g}" for factor in factors),
            str(len(set(each.barred))),
            "yes" if each.elastic else "no",
        )
    return made


def _routes(checkup: Checkup, settings: Settings) -> str:
    pairs = counted(checkup.pairs, "pair")
    if checkup.routes is None:
        return f"any path, for {pairs}"
    routes = counted(checkup.routes, "route")
    if plans_on_another_model(settings):
        return f"any path, for {pairs}; the policy plans on {routes}"
    return f"{routes} for {pairs}"


def _charges(checkup: Checkup) -> Table:
    made = table("charge", "nodes", "links", "km", f"untolled in period {checkup.busiest_period}")
    for cover in checkup.charges:
        sizes = map(figure_or_dash, (cover.nodes, cover.links, cover.km))
        made.add_row(label(cover.name), *sizes, f"{vehicles(cover.traffic)} {TRAFFIC_UNITS[cover.per]}")
    return made


def _overloads(checkup: Checkup, unit: str) -> Table:
    made = table("link", "from", "to", unit, "capacity", "load", left=3)
    for link in checkup.overloads[:_MOST_LINKS]:
        made.add_row(
            label(link.link, 20),
            *(label(node, 10) for node in (link.tail, link.head)),
            figure(link.vehicles),
            vehicles(link.capacity),
            load_bar(link.load, 1, 0) if link.load else load_bar(link.vehicles, 0, 0),
        )
    more = len(checkup.overloads) - _MOST_LINKS
    if more > 0:
        made.caption, made.caption_justify = f"and {more:,} more; --json lists them all", "left"
    return made
