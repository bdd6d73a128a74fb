"""One solved period: tolls, flows, loads and missed trips."""

import numpy as np
from rich.table import Table
from rich.text import Text

from simtoll.analysis.check import busiest_periods
from simtoll.analysis.either_response import (
    bound_follows_forecast,
    effective_capacity,
    has_only_cars,
    plans_on_another_model,
    road_space,
    routes_on_offer,
)
from simtoll.analysis.measures import GAINS
from simtoll.analysis.period import Solved
from simtoll.simulation.timed_paths import MINUTE
from simtoll.views.charges import charges_table
from simtoll.views.charts import Cells, clock_time, glyphs, joined, label, load_bar, table_of_columns
from simtoll.views.currency import Currency
from simtoll.views.departures import period_in_words
from simtoll.views.numbers import figure, vehicles
from simtoll.views.status import policy_shown, room_to_improve, sets_tolls, status_shown
from simtoll.views.terminal import console, say, say_wrapped, show

ROWS = 20


def show_solved(solved: Solved) -> None:
    scenario, figures, totals = solved.scenario, solved.figures(), solved.totals()
    when = f"period {solved.period} ({clock_time(scenario.settings.clock, solved.period)})"
    console().print(label(joined(scenario.name, when, policy_shown(scenario)), 200, "bold"))
    if solved.outcome.charges:
        show(charges_table(scenario, solved.outcome.charges))
    show(_links(solved), _routes(solved))
    say("")
    if len(scenario.network) > ROWS or len(solved.paths) > ROWS:
        say("These are the links and pairs that matter most; --json gives all.")
    for line in _about_ranges(solved):
        say(line)
    on_forecast = scenario.settings.demand.forecast != "perfect"
    if on_forecast:
        more = ", ranges, status and bound" if bound_follows_forecast(scenario.settings) else " and ranges"
        say(f"Tolls{more} follow the forecast; the rest, real demand.")
    currency = Currency.of(scenario)
    counts = (f"{name} {currency.total(totals, name)}" for name in ("demand", "served", "missed", "revenue"))
    say(joined(*counts, totals.overload and f"link uses over capacity {totals.overload:,}"))
    if totals.vehicle_km is not None:
        say(f"vehicle-km {figure(totals.vehicle_km)}")
    gains = [f"{name} {currency.total(totals, name)}" for name in GAINS if totals.get(name) is not None]
    if gains:
        say(joined(*gains, f"equilibrium gap {totals.largest_gap:.1g}"))
    known = [name for name in ("objective", "bound") if figures[name] is not None]
    money = currency.for_measure("objective").suffix
    result = (f"{name} {round(figures[name], 1):z.12g}{money}" for name in known)
    status = status_shown(scenario, figures["status"])
    say(joined(*result, status, figures["solver"] != "none" and figures["solver"]))
    if figures["status"] == "feasible":
        room = room_to_improve(scenario, figures["objective"], figures["bound"], on_forecast)
        if room:
            say(f"Feasible: {room}." if status else f"{room[0].upper()}{room[1:]}.")
    if scenario.settings.shift_reach:
        say_wrapped(period_in_words(scenario, solved.trips.sum() - solved.class_trips.sum()))
    if scenario.periods > 1:
        say_wrapped(_time_solved(solved), "bold")


def _about_ranges(solved: Solved) -> list[str]:
    ranges, settings = solved.ranges, solved.scenario.settings
    if ranges is None or not ranges.searched:
        return []
    if ranges.exact:
        lines = ["Each range holds among the optima, with the other tolls free to follow."]
    elif settings.uses_routes:
        lines = ["Too large to search all optima: each toll can move at least this far."]
    else:
        lines = ["Each range holds among the tolls that give these flows; others may do as well."]
    if plans_on_another_model(settings):
        lines.append("Ranges hold in the model that the policy plans on, not in the equilibrium.")
    return lines


def _time_solved(solved: Solved) -> str:
    scenario, peaks = solved.scenario, busiest_periods(solved.scenario)
    clock, peak = scenario.settings.clock, peaks[0]
    now = f"This is {clock_time(clock, solved.period)}, period {solved.period:,} of {scenario.periods:,}"
    if solved.period in peaks:
        return f"{now}; no period is busier."
    return f"{now}. Demand peaks at {clock_time(clock, peak)}: use --period {peak}."


def _links(solved: Solved) -> Table:
    network, tolls = solved.scenario.network, solved.link_tolls
    loads, capacity = solved.outcome.planned, effective_capacity(solved.scenario, solved.period)
    flows = road_space(solved.outcome.link_columns | {"planned": loads})
    by_link = not solved.scenario.charges  # else the charges have the prices, and the fullest links show
    earnings = tolls * flows.clip(1) if by_link else np.zeros(len(network))
    ranked = np.lexsort((-flows / np.where(capacity, capacity, 1), -earnings))
    ranges = solved.ranges if solved.ranges and solved.ranges.searched else None
    shown = ranked[:ROWS] if len(network) > ROWS else np.arange(len(network))
    columns: dict[str, Cells] = {"link": [label(name, 20) for name in network.links[shown]]}
    if sets_tolls(solved.scenario) and by_link:
        cells = [Text(f"{toll:z.2f}", "bold" if toll else "dim") for toll in tolls[shown]]
        columns[Currency.of(solved.scenario).heading("toll")] = cells
    if ranges:
        for header, ends in (("lowest", ranges.low), ("highest", ranges.high)):
            columns[header] = [f"{end:z.2f}" if np.isfinite(end) else "no limit" for end in ends[shown]]
    columns["load"] = [figure(load) for load in loads[shown]]
    if not has_only_cars(solved.scenario):
        columns["car units"] = [vehicles(units) for units in flows[shown]]
    columns["capacity"] = [vehicles(room) for room in capacity[shown]]
    columns[""] = [load_bar(flows[link], capacity[link], 10) for link in shown]
    return table_of_columns(columns, left=("link", ""), title="Links")


def _routes(solved: Solved) -> Table:
    pairs, paths, outcome = solved.scenario.routes, solved.paths, solved.outcome
    trips, missed, driving = solved.trips, outcome.missed, solved.per_route(outcome.flows.vehicles)
    prices = solved.scenario.tariff.path_tolls(paths.uses, solved.plan.tolls)
    minutes = paths.along(outcome.timed_paths.link_times / MINUTE)
    rows: list[Cells] = []
    listed = routes_on_offer(outcome.flows, len(paths))
    most = max(ROWS * pairs.pair_count // max(listed.sum(), pairs.pair_count), 1)
    for pair in np.lexsort((-trips, -missed))[:most] if pairs.pair_count > most else range(pairs.pair_count):
        ends = f"{pairs.origins[pair]}{glyphs().arrow}{pairs.destinations[pair]}"
        sums = figure(trips[pair]), Text(figure(missed[pair]), "red" if missed[pair] else "dim")
        own = np.flatnonzero(listed & (paths.pair == pair))
        if not len(own):
            rows.append((label(ends, 17), "-", "-", "-", "0", *sums))
        for rank, route in enumerate(own):
            names = label("" if rank else ends, 17), label(solved.route_names[route], 17)
            figures = f"{minutes[route]:.1f}", f"{prices[route]:z.2f}", figure(driving[route])
            rows.append((*names, *figures, *(("", "") if rank else sums)))
    toll = Currency.of(solved.scenario).heading("toll")
    headers = ("pair", "route", "minutes", toll, "vehicles", "trips", "missed")
    columns = {header: cells for header, *cells in zip(headers, *rows, strict=True)}
    if not sets_tolls(solved.scenario):
        del columns[toll]
    return table_of_columns(columns, left=("pair", "route"), title="Routes")
