"""One frame of the dashboard. A live run and a replay both draw it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len
from rich.console import Group
from rich.table import Table
from rich.text import Text

from simtoll.analysis.departures import Departures
from simtoll.analysis.either_response import (
    criteria_of,
    delay_minutes,
    effective_capacity,
    has_delays,
    link_trouble,
    road_space,
    routes_with_vehicles,
)
from simtoll.analysis.measures import Totals
from simtoll.model.arrays import Floats, Ints
from simtoll.model.record import ChargeLog, Figures, PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.views.charges import LEFT_COLUMNS, charge_columns, price_in_words
from simtoll.views.charts import (
    Cells,
    bar,
    clock_time,
    glyphs,
    joined,
    label,
    load_bar,
    sparkline,
    table,
    table_of_columns,
)
from simtoll.views.currency import Currency
from simtoll.views.departure_strips import STRIP_ROWS, recent_strips
from simtoll.views.numbers import figure, short
from simtoll.views.status import events_in_words, policy_shown, room_to_improve, sets_tolls, status_shown

HISTORY = 48  # periods that a sparkline can show
WIDE = 130  # columns from which links and pairs stand side by side
TOP_LINES = 6
FULL_HEIGHT = 16  # rows below which a frame is only its heading and links
TALL = 30  # rows from which there is one to spare below the departures
LINK_FIGURES = 39  # columns that a link's toll, load and entries take, with the gaps
PAIR_FIGURES = 20  # and a pair's trips and missed
TOLL_WIDTH = 6
TOLL_FIGURES = TOLL_WIDTH + 4  # what links without tolls leave to their names
STATUS_STYLES = {"optimal": "green", "feasible": "cyan", "overloaded": "bold red"}
ROUTE_STYLES = ("green", "cyan", "blue", "magenta")


class DashboardFrame(NamedTuple):
    scenario: Scenario
    record: PeriodRecord
    totals: Totals  # up to and including the record
    recent_tolls: Floats  # periods x the tariff's prices, ending with the record's
    departures: Departures | None  # of the day up to the record, if travellers may shift


def draw(frame: DashboardFrame, width: int, height: int, pace: str = "", hint: str = "") -> Group:
    head, events = heading(frame.scenario, frame.record.period, width, pace), _events(frame, width)
    strips, strip_rows = Group(), 0
    if frame.departures is not None and height >= STRIP_ROWS + 3:
        strips, strip_rows = recent_strips(frame.departures, frame.scenario, width), STRIP_ROWS
    if strip_rows and height >= TALL:
        strips, strip_rows = Group(strips, Text()), strip_rows + 1
    height -= strip_rows
    if height < FULL_HEIGHT:
        links = Group(events, _charges_and_links(frame, width, height - 4)) if height > 4 else Group()
        return Group(head, strips, links)
    top = Group(head, _figures(frame), events, strips)
    bottom = [Text(), _status(frame, width), *([label(hint, width, "dim")] if hint else [])]
    rows = height - TOP_LINES - len(bottom)
    if width >= WIDE:
        body, for_pairs = Table.grid(padding=(0, 3)), width * 2 // 5 - 8
        links = _charges_and_links(frame, width - for_pairs - 3, rows - 1)
        body.add_row(links, _pairs(frame, for_pairs, rows - 1))
        return Group(top, body, *bottom)
    rows -= 3  # two headers and a gap
    for_charges = len(frame.scenario.settings.charges)
    for_pairs = min(frame.scenario.routes.pair_count, max((rows - for_charges) // 3, 1))
    links = _charges_and_links(frame, width, rows - for_pairs)
    return Group(top, links, Text(), _pairs(frame, width, for_pairs), *bottom)


def heading(scenario: Scenario, period: int, width: int, pace: str) -> Group:
    """Two lines: what runs and its clock time, then the progress."""
    settings = scenario.settings
    now = Text(clock_time(settings.clock, max(period, 1)), "bold yellow")
    title = label(scenario.name, width // 2, "bold").append(f" {glyphs().dot} ", "dim")
    title.append(label(policy_shown(scenario), width // 4, "cyan"))
    title.pad_right(width - title.cell_len - now.cell_len)
    progress = " " + joined(f"period {max(period, 1):,} of {scenario.periods:,}", pace)
    done = bar(period / scenario.periods, width - len(progress), "cyan")
    return Group(title.append(now), done.append(progress))


def plain_line(scenario: Scenario, figures: Figures, prices: Iterable[float]) -> str:
    """A period for a pipe or a log file. Of the prices, it has those of charges."""
    charges = zip(scenario.settings.charges, prices, strict=False)
    charged = "".join(
        f"{label(each.name)} {price_in_words(price, each.per)}/{each.per}  " for each, price in charges
    )
    gain = Totals.of_period(figures).gain
    normal = "" if figures.shifted is None else f" (normal day {figures.new})"
    money = Currency.of(scenario).suffix
    gained = "" if gain is None else f"gain {gain:z.2f}{money}  "
    solver = "" if figures.solver == "none" else f" ({figures.solver})"
    status = status_shown(scenario, figures.status)
    if status == "feasible":
        status += ", not proved optimal"
    events = events_in_words(scenario, figures.period, only_new=True)
    return (
        f"period {figures.period}/{scenario.periods} {clock_time(scenario.settings.clock, figures.period)}  "
        f"demand {figures.demand}{normal}  served {figures.served}  missed {figures.missed}  "
        f"revenue {figures.revenue:z.2f}{money}  {gained}{charged}{(status + solver).lstrip()}"
    ).rstrip() + (events and f"  event: {events}")


def _events(frame: DashboardFrame, width: int) -> Text:
    events = events_in_words(frame.scenario, frame.record.period)
    return label(events and f"Event: {events}", width, "bold yellow")


def _figures(frame: DashboardFrame) -> Table:
    settings, tolled = frame.scenario.settings, sets_tolls(frame.scenario)
    currency = Currency.of(frame.scenario)
    both = Totals.of_period(frame.record.figures), frame.totals
    columns = {name: [each.get(name) for each in both] for name in ("demand", "served", "missed")}
    if settings.demand.patience:
        columns["waiting"] = [each.waiting for each in both]
    if settings.traffic.queues:
        columns["queue min"] = [each.queue_minutes for each in both]
    if tolled:
        columns[currency.title("revenue")] = [each.revenue for each in both]
    if frame.totals.gain is not None:
        columns[currency.title("gain")] = [each.gain for each in both]
        columns["min a trip"] = [each.travel_minutes / max(each.served, 1) for each in both]
    if tolled and len(columns) < 5:
        columns[currency.title("churn")] = [each.churn for each in both]
    made = table("", *columns)
    for column in made.columns[1:]:
        column.min_width = 8
    for row, (title, style) in enumerate((("this period", "bold"), ("so far", ""))):
        made.add_row(Text(title, "dim"), *(Text(figure(values[row]), style) for values in columns.values()))
    return made


def _charges_and_links(frame: DashboardFrame, width: int, rows: int) -> Group:
    """A header and this many rows. Charges come first, and leave one to the links if that fits."""
    log = frame.record.charges
    if log is None:
        return Group(_links(frame, width, rows))
    if rows < 4:
        return Group(_charges(frame, log, width, rows))
    count = min(len(log.price), rows - 3)
    return Group(_charges(frame, log, width, count), Text(), _links(frame, width, rows - count - 2))


def _charges(frame: DashboardFrame, log: ChargeLog, width: int, rows: int) -> Table:
    """Those that raise most, in the scenario's order. Their units differ, so each has its own scale."""
    shown = np.sort(np.argsort(-log.revenue, kind="stable")[:rows])
    texts = {key: [cells[at] for at in shown] for key, cells in charge_columns(frame.scenario, log).items()}
    names = [label(name, width // 4) for name in texts.pop("charge")]
    first = "charge" if len(shown) == len(log.price) else f"{len(shown)} of {len(log.price)} charges"
    texts = {first: [name.plain for name in names], **texts}
    room = width - sum(max(map(cell_len, [header, *cells])) + 2 for header, cells in texts.items())
    columns: dict[str, Cells] = {**texts, first: names}
    price = Currency.of(frame.scenario).heading("price")
    columns[price] = [Text(amount, "bold") for amount in texts[price]]
    history = "recent prices" if room >= 13 else "prices"
    if sets_tolls(frame.scenario) and room >= len(history):
        columns[history] = [sparkline(own, own.max()) for own in frame.recent_tolls[-room:, shown].T]
    return table_of_columns(columns, left=(first, *LEFT_COLUMNS, history))


def _links_that_matter(frame: DashboardFrame, loads: np.ndarray, capacity: Floats) -> Ints:
    """Those under an event; then by turns the most troubled and the best earners; then the fullest."""
    links = frame.record.links
    lately = np.zeros(len(loads)) if frame.record.charges else frame.recent_tolls.sum(axis=0)
    fullness = loads / np.where(capacity, capacity, 0.5)
    trouble = link_trouble(links, fullness)
    by_trouble = np.where(trouble > 0, np.argsort(np.argsort(-trouble, kind="stable")), np.inf)
    earnings = np.lexsort((-lately * loads, -links.toll * loads, lately == 0))
    by_earnings = np.where(lately > 0, np.argsort(earnings), np.inf)
    as_usual = frame.scenario.capacity_factors(frame.record.period) == 1
    return np.lexsort((-fullness, np.minimum(by_trouble, by_earnings + 0.5), as_usual))


def _links(frame: DashboardFrame, width: int, rows: int) -> Table:
    scenario, links = frame.scenario, frame.record.links
    tolled = sets_tolls(scenario) and not scenario.charges
    network, criteria, delays = scenario.network, criteria_of(scenario), has_delays(scenario.settings)
    loads, capacity = road_space(links._asdict()), effective_capacity(scenario, frame.record.period)
    shown = _links_that_matter(frame, loads, capacity)[:rows]
    toll = Currency.of(scenario).heading("toll")
    room = width - LINK_FIGURES - (7 if delays else 0) - max(cell_len(toll) - TOLL_WIDTH, 0)
    room += 0 if tolled else TOLL_FIGURES
    starts, ends = network.nodes[network.tail[shown]], network.nodes[network.head[shown]]
    for_ends = room // 3 if tolled else room // 2
    places = [_ends(*each, for_ends) for each in zip(starts, ends, network.two_way[shown], strict=True)]
    room -= max(place.cell_len for place in places)
    names = [label(name, max(room - (7 if tolled else 0), 4)) for name in network.links[shown]]
    room -= max(4, *(name.cell_len for name in names))
    recent = frame.recent_tolls[-max(room, 1) :]
    history = "recent tolls" if room >= 12 else "tolls"
    for place in places:
        place.stylize("dim")
    columns: dict[str, Cells] = {"link": names, "": places}
    if tolled:
        columns[toll] = [_toll(amount) for amount in links.toll[shown]]
    columns[criteria.load] = [load_bar(loads[link], capacity[link], 10) for link in shown]
    columns["entered"] = [figure(entered) for entered in links.entered[shown]]
    if delays:
        columns[criteria.delay] = [_delay(delay) for delay in links.delay[shown]]
    if tolled:
        columns[history] = [sparkline(recent[:, link], recent[:, shown].max()) for link in shown]
    made = table_of_columns(columns, left=("link", "", criteria.load, history))
    if tolled:
        made.columns[2].min_width = TOLL_WIDTH
    return made


def _toll(toll: float) -> Text:
    return Text(f"{toll:z.2f}" if toll < 999 else short(toll), "bold" if toll else "dim")


def _delay(minutes: float) -> Text:
    return Text(f"{minutes:5.1f}" if minutes < 999 else " >999", "red" if minutes >= 1 else "dim")


def _pairs(frame: DashboardFrame, width: int, rows: int) -> Table:
    """The pairs that miss the most trips, then the largest, each with its split over its routes."""
    routes, pairs, flows = frame.scenario.routes, frame.record.pairs, frame.record.route_vehicles
    shown = np.lexsort((-pairs.demand, -pairs.missed))[:rows]
    names = [_ends(routes.origins[pair], routes.destinations[pair], False, width // 3) for pair in shown]
    listed = routes_with_vehicles(frame.record)
    taken = [flows[listed & (frame.record.paths.pair == pair)] for pair in shown]
    counts = [_by_route(each, max(width // 4, 15)) for each in taken]
    names_width = max(len("pair"), *(name.cell_len for name in names))
    counts_width = max(len("by route"), *(count.cell_len for count in counts))
    room = width - names_width - counts_width - PAIR_FIGURES
    made = table("pair", "trips", "missed", "by route", *(["split"] if room >= 6 else []))
    for column in made.columns[3:]:
        column.justify = "left"
    for pair, name, each, count in zip(shown, names, taken, counts, strict=True):
        missed = Text(figure(pairs.missed[pair]), "red" if pairs.missed[pair] else "dim")
        split = [_split(each, pairs.demand[pair], min(room, 30))] if room >= 6 else []
        made.add_row(name, figure(pairs.demand[pair]), missed, count, *split)
    return made


def _by_route(flows: np.ndarray, width: int) -> Text:
    """As many of the counts as fit."""
    counts = [figure(flow) for flow in flows]
    text = " / ".join(counts)
    while len(text) > width and len(counts) > 1:
        counts.pop()
        text = " / ".join([*counts, glyphs().cut])
    return Text(text)


def _split(flows: np.ndarray, trips: int, width: int) -> Text:
    """A pair's trips as a bar: a shade for each route, then the missed."""
    shades, split = glyphs().shades[:0:-1], Text()
    ends = (flows.cumsum() / max(trips, 1) * width).round().astype(int)
    for rank, cells in enumerate(np.diff(ends, prepend=0)):
        split.append(shades[rank % len(shades)] * cells, ROUTE_STYLES[rank % len(ROUTE_STYLES)])
    return split.append("x" * (width - len(split)), "red") if trips else split


def _ends(start: str, end: str, two_way: bool, width: int) -> Text:
    arrow = glyphs().both_ways if two_way else glyphs().arrow
    half = max((width - len(arrow)) // 2, 3)
    return Text.assemble(label(start, half), arrow, label(end, half))


def _left_open(scenario: Scenario, figures: Figures) -> str | None:
    if figures.status != "feasible":
        return None
    return room_to_improve(scenario, figures.objective, figures.bound, figures.forecast_error > 0)


def _congestion(frame: DashboardFrame) -> str | None:
    delay, minutes = delay_minutes(frame.record.links), frame.record.figures.travel_minutes
    return None if delay is None or not minutes else f"{delay / minutes:.0%} of travel is delay"


def _status(frame: DashboardFrame, width: int) -> Text:
    """The status, then as many details as fit."""
    figures, wanted = frame.record.figures, frame.scenario.settings.solver.equilibrium_gap
    details = (
        (figures.gap or 0) > wanted and f"gap {figures.gap:.2g}, not {wanted:g}",
        _left_open(frame.scenario, figures),
        _congestion(frame) or (figures.overload and f"{figures.overload:,} link uses over capacity"),
        figures.solver != "none" and f"{label(figures.solver, 30)} {figures.seconds * 1000:,.0f} ms",
        figures.forecast_error and f"forecast off by {figures.forecast_error:,}",
        figures.vehicle_km and f"{figure(figures.vehicle_km)} vehicle-km",
        f"{figures.on_road:,} on the road",
    )
    status = status_shown(frame.scenario, figures.status)
    line = Text.assemble(label(status, style=STATUS_STYLES.get(status, "")))
    for detail in filter(None, details):
        part = f" {glyphs().dot} {detail}" if line else str(detail)
        if line.cell_len + len(part) <= width:
            line.append(part, "dim")
    return line
