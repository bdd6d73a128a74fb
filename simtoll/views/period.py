"""One solved period: tolls, flows, loads and missed trips."""

import numpy as np
from rich.table import Table
from rich.text import Text

from simtoll.analysis.period import Solved
from simtoll.views.charts import clock_time, figure, glyphs, joined, label, load_bar, table
from simtoll.views.terminal import console, say

ROWS = 20


def show_solved(solved: Solved) -> None:
    scenario, figures = solved.scenario, solved.figures()
    when = f"period {solved.period} ({clock_time(scenario.settings.clock, solved.period)})"
    console().print(label(joined(scenario.name, when, scenario.settings.tolls.policy), 200, "bold"))
    for made in (_links(solved), _routes(solved)):
        console().print()
        console().print(made)
    say("")
    if len(scenario.network) > ROWS or len(scenario.routes) > ROWS:
        say("These are the highest tolls and the pairs that miss the most; --json gives all.")
    if solved.ranges:
        say(
            "Each range holds among the optima, with the other tolls free to follow."
            if solved.ranges.exact
            else "Too large to search all optima: each toll can move at least this far."
        )
    if scenario.settings.demand.forecast != "perfect":
        say("Tolls, ranges, status and bound follow the forecast; the rest, real demand.")
    names = ["demand", "served", "missed", "revenue", *(["overload"] if figures["overload"] else [])]
    say(joined(*(f"{name} {figure(figures[name])}" for name in names)))
    result = (f"{name} {round(figures[name], 1):.12g}" for name in ("objective", "bound"))
    say(joined(*result, figures["status"], figures["solver"] != "none" and figures["solver"]))


def _links(solved: Solved) -> Table:
    network, tolls, capacity = solved.scenario.network, solved.plan.tolls, solved.problem.capacity
    loads = solved.scenario.routes.loads(solved.flows)
    ranges = ("lowest", "highest") if solved.ranges else ()
    made = table("link", "toll", *ranges, "load", "capacity", "", title="Links")
    for link in np.sort(np.lexsort((-loads / capacity.clip(1), -tolls))[:ROWS]):
        ends = [solved.ranges.low[link], solved.ranges.high[link]] if solved.ranges else []
        made.add_row(
            label(network.links[link], 20),
            Text(f"{tolls[link]:.2f}", "bold" if tolls[link] else "dim"),
            *(f"{end:.2f}" if np.isfinite(end) else "no limit" for end in ends),
            *map(figure, (loads[link], capacity[link])),
            load_bar(loads[link], capacity[link], 10),
        )
    return made


def _routes(solved: Solved) -> Table:
    routes, trips, missed = solved.scenario.routes, solved.problem.trips, solved.problem.missed(solved.flows)
    prices = routes.along(solved.plan.tolls)
    made = table("pair", "route", "minutes", "toll", "vehicles", "trips", "missed", left=2, title="Routes")
    most = max(ROWS * routes.pair_count // len(routes), 1)
    for route in np.flatnonzero(np.isin(routes.pair, np.lexsort((-trips, -missed))[:most])):
        pair, first = routes.pair[route], routes.rank[route] == 0
        made.add_row(
            label(f"{routes.origins[pair]}{glyphs().arrow}{routes.destinations[pair]}" if first else "", 17),
            label(routes.names[route], 17),
            f"{routes.minutes[route]:.1f}",
            f"{prices[route]:.2f}",
            figure(solved.flows[route]),
            *(
                (figure(trips[pair]), Text(figure(missed[pair]), "red" if missed[pair] else "dim"))
                if first
                else ()
            ),
        )
    return made
