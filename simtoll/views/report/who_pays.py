"""Who wins and who loses under each scheme: by class, by origin on a map, and by pair."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simtoll.analysis.compare import Comparison
from simtoll.analysis.incidence import FEW_TRIPS, Group, Incidence, by_loss_a_trip
from simtoll.model.scenario import Scenario
from simtoll.views.appraisal import currency_of, span_of
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure, in_prose, percent, shortened, signed, signed_percent
from simtoll.views.report.maps import HALF_PAGE, SchemeMaps
from simtoll.views.report.page import Page, chart_text
from simtoll.views.report.road_map import RoadMap
from simtoll.views.who_loses import noticeable

ORIGINS = 3  # of each scheme, which are named
PAIRS = 8
BACKDROP_LINKS = 5000
COLOUR_BAR = 70  # pixels
_LOSS_TO_WIN = [[0, "#a50f26"], [0.25, "#f08a4b"], [0.5, "#f7f7f7"], [0.75, "#67a9cf"], [1, "#16508f"]]


def add_who_pays(page: Page, comparison: Comparison, maps: SchemeMaps) -> None:
    found = {at: noticeable(who) for at, who in comparison.incidence.items() if at in comparison.schemes}
    if not any(group.loss for who in found.values() for group in (*who.classes, *who.origins)):
        return
    base = f'in "{comparison.names[comparison.ranking.base]}"' if comparison.ranking else ""
    span, currency = span_of(*(comparison.runs[at] for at in found)), currency_of(comparison)
    in_money = next(iter(found.values())).in_money
    if in_money:
        page.section(
            "Who wins and who loses",
            f"Surplus is how much better off travellers are than {base or 'on a normal day'}: the worth of "
            "the time they save, less their tolls and the trips they give up. Spending the revenue can make "
            f"up for a loss, and is not counted. Totals are {span}.",
        )
    else:
        page.section("Who misses trips", f"Trips not made {span}{f', beyond those {base}' if base else ''}.")
    unit = currency.heading("surplus a trip") if in_money else "share of trips not made"
    _add_table(page, comparison, found, f"By class: {unit}", "class", lambda who: who.classes)
    page.subsection(f"By origin: {unit}")
    page.note(
        "Each circle is a place where trips begin, sized by its trips. Red ones lose, and blue ones win."
    )
    worst = {each.key for who in found.values() for each in _hardest_hit_origins(who)[:ORIGINS]}

    def named_origins(who: Incidence) -> list[Group]:
        return [origin for origin in by_loss_a_trip(who.origins) if origin.key in worst]

    with page.block("panels"):
        _add_origin_maps(page, comparison, found, maps)
        with page.block("panel" if len(found) == 1 else "panel across"):
            _add_table(page, comparison, found, f"Hit hardest: {unit}", "origin", named_origins)


def add_groups(page: Page, who: Incidence, currency: Currency, changes: bool) -> None:
    """Of one scheme: what each class pays and drives, and the pairs that lose."""
    who, amount = noticeable(who), signed if changes else figure
    if any(each.paid for each in who.classes):
        columns = {"class": [each.name for each in who.classes]}
        columns[currency.heading("tolls paid")] = [amount(each.paid or 0) for each in who.classes]
        if who.classes[0].vehicle_km is not None:
            columns["vehicle-km"] = [amount(round(each.vehicle_km or 0)) for each in who.classes]
        title = "What each class pays and drives" + (": the change" if changes else "")
        page.table(list(columns), zip(*columns.values(), strict=True), title)
    if not who.pairs:
        return
    header = ["pair", "trips", currency.heading("surplus a trip") if who.in_money else "not made"]
    lists = {"The pairs that lose most": who.pairs}
    if set(who.hardest_hit[:PAIRS]) != set(who.pairs[:PAIRS]):
        lists["The pairs that lose most for their size"] = who.hardest_hit
    with page.block("panels"):
        for title, pairs in lists.items():
            cells = ((each.name, figure(round(each.trips)), _cell(each, currency)) for each in pairs[:PAIRS])
            with page.block("panel"):
                page.table(header, cells, title)


def losers_in_words(who: Incidence, currency: Currency) -> str:
    """The place that is hit hardest, and how many places lose."""
    who = noticeable(who)
    losers = _hardest_hit_origins(who)
    if not losers or len(who.origins) == 1:
        return ""
    worst, count = losers[0], "all" if len(losers) == len(who.origins) else f"{len(losers):,} of the"
    places = f"{count} {len(who.origins):,} places where trips begin"
    if worst.per_trip is None:
        return f"Trips are lost in {places}, most of all in {_zone(worst)}: {percent(worst.missed_share)}."
    loss = currency.amount(in_prose(-worst.per_trip))
    return f"Travellers lose in {places}, most of all in {_zone(worst)}: {loss} a trip."


def _hardest_hit_origins(who: Incidence) -> list[Group]:
    return [origin for origin in by_loss_a_trip(who.origins) if origin.loss > 0]


def _zone(origin: Group) -> str:
    return f"zone {origin.name}" if origin.name.isdigit() else origin.name


def _cell(group: Group, currency: Currency) -> tuple[str, ...]:
    if group.per_trip is None:
        return signed_percent(group.missed_share), f"{signed(round(group.missed))} trips"
    missed = (
        f"not made: {signed_percent(group.missed_share)} of trips" if round(group.missed_share, 3) else ""
    )
    return signed(group.per_trip), f"{currency.amount(signed(-group.loss))} in all", missed


def _add_table(
    page: Page,
    comparison: Comparison,
    found: dict[int, Incidence],
    title: str,
    kind: str,
    groups_of: Callable[[Incidence], list[Group]],
) -> None:
    """A row for each group, and a column for each scheme."""
    columns = [{group.key: group for group in groups_of(who)} for who in found.values()]
    groups = {key: each for column in columns for key, each in column.items()}
    currency = currency_of(comparison)
    rows = [
        [
            (group.name, f"{figure(round(group.trips))} trips"),
            *(_cell(column[key], currency) if key in column else "-" for column in columns),
        ]
        for key, group in groups.items()
    ]
    if rows:
        page.table([kind, *(comparison.names[at] for at in found)], rows, title)


def _add_origin_maps(
    page: Page, comparison: Comparison, found: dict[int, Incidence], maps: SchemeMaps
) -> None:
    everyone = [origin for who in found.values() for origin in who.origins]
    counted = [origin for origin in everyone if origin.trips >= FEW_TRIPS] or everyone
    reach = max(abs(origin.loss) / origin.trips for origin in counted) or 1
    window = maps.whole._replace(pixels=HALF_PAGE - COLOUR_BAR)
    for at, who in found.items():
        roads = maps.roads[comparison.schemes.index(at)]
        places = _places(who, comparison.runs[at].scenario, roads)
        worst = [origin for origin in _hardest_hit_origins(who) if origin in places][:ORIGINS]
        texts = [f"{chart_text(_zone(each), 16)}: {shortened(_cell(each, Currency())[0])}" for each in worst]
        layout = roads.layout(window)
        layout["margin"]["r"] = COLOUR_BAR
        layout["annotations"] += window.labels(np.array([places[each] for each in worst], complex), texts)
        circles = _circles(places, reach, who.in_money, currency_of(comparison))
        with page.block("panel"):
            page.subsection(comparison.names[at] if len(found) > 1 else "")
            page.chart("origins", [*roads.backdrop(BACKDROP_LINKS), circles], **layout)


def _circles(
    places: dict[Group, complex], reach: float, in_money: bool, currency: Currency
) -> dict[str, Any]:
    origins = sorted(places, key=lambda origin: -origin.trips)  # so that small circles lie on top
    points = np.array([places[origin] for origin in origins], complex).round()
    trips = np.array([origin.trips for origin in origins])
    widest = np.clip(140 / np.sqrt(len(origins) or 1), 10, 30)
    texts = (f"{origin.name}: {', '.join(filter(None, _cell(origin, currency)))}" for origin in origins)
    bar = {"x": 1, "xpad": 4, "thickness": 10, "len": 0.7, "tickformat": "" if in_money else ".1~%"}
    return {
        "x": points.real,
        "y": points.imag,
        "mode": "markers",
        "hoverinfo": "text",
        "cliponaxis": False,
        "text": [chart_text(text, 120) for text in texts],
        "marker": {
            "size": (widest * np.sqrt(trips / trips.max(initial=1))).clip(7).round(1),
            "color": [round(origin.effect / origin.trips, 6) for origin in origins],
            "colorscale": _LOSS_TO_WIN,
            "reversescale": not in_money,
            "cmin": -reach,
            "cmax": reach,
            "opacity": 0.95,
            "line": {"color": "#52606d", "width": 0.7},
            "colorbar": bar,
        },
    }


def _places(who: Incidence, scenario: Scenario, roads: RoadMap) -> dict[Group, complex]:
    """Where routes are given, an origin may be no node. It then lies where its first route begins."""
    network, routes = scenario.network, scenario.routes
    starts = (network.tail[routes.links_of(route)[:1]].tolist() for route in routes.first)
    named = {node: [at] for at, node in enumerate(network.nodes)}
    nodes = dict(zip(routes.origins, starts, strict=True)) | named | scenario.zones
    points = {origin: roads.points[nodes[origin.name]] for origin in who.origins}
    return {origin: np.nanmean(own) for origin, own in points.items() if np.isfinite(own).any()}
