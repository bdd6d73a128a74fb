"""A schedule as a tariff that a city could publish, and what it keeps."""

from collections.abc import Iterator, Sequence
from itertools import islice
from textwrap import wrap

from rich.table import Table
from rich.text import Text

from simtoll.analysis.measures import trade_offs
from simtoll.analysis.publishing.publish import Published
from simtoll.analysis.publishing.timetable import Timetable
from simtoll.inputs.diagnostics import counted, listed
from simtoll.model.scenario import Scenario
from simtoll.views.charts import bar, glyphs, label, table, tables_that_fit
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure, percent
from simtoll.views.terminal import console, say_wrapped, show

MOST_COLUMNS = 20
NAME_WIDTH = 18
HEADING_WIDTH = 12  # a longer heading takes several lines


def show_published(published: Published) -> None:
    before, after = published.net_of_events()
    timetable, currency = published.timetable, Currency.of(published.timetable.scenario)
    say_wrapped(_headline(published), "bold")
    if len(timetable.tolled):
        show(*_tariff(timetable))
        _say_where(timetable)
    if published.link_gains:
        show(_link_by_link(published))
    compared = table("", "the run", "the schedule", title="The same trips under both")
    for name in trade_offs(before, after):
        compared.add_row(currency.title(name), figure(before.get(name)), figure(after.get(name)))
    show(compared)
    if published.event_gain:
        say_wrapped(
            "It is made for a day without events. Gains are against no tolls under the same events.", "dim"
        )
    console().print()


def _headline(published: Published) -> str:
    before, after = published.net_of_events()
    timetable, scenario, aim = published.timetable, published.timetable.scenario, published.aim
    currency = Currency.of(scenario)
    tick = currency.amount(f"{timetable.tick:g}")
    if aim and not len(timetable.tolled):
        advice = "Keep to the lowest allowed tolls" if scenario.rules.low.any() else "Do not toll"
        advice = advice if scenario.choices.all() else "Leave the open charges at their lowest"
        return f"{advice}: no schedule in steps of {tick} was found with more {aim}."
    bands = counted(len(timetable.start), "band")
    prices = counted(len(timetable.tolled), scenario.tariff.kind)
    subject = f"A schedule of {bands} on {prices}, in steps of {tick},"
    if aim is None:
        missed = f"{after.missed:,} (the run: {before.missed:,})"
        over = f"{after.overload:,} (the run: {before.overload:,})"
        return f"{subject} brings missed trips to {missed}, and link uses over capacity to {over}."
    was, now, share = figure(before.get(aim)), currency.total(after, aim), published.share_of_run
    if share is None or share > 1.005:
        sentence = f"{subject} has a {aim} of {now}, against {was} in the run."
    else:
        sentence = f"{subject} keeps {percent(min(share, 1))} of the run's {aim}: {now} against {was}."
    if aim == "gain" and published.share_of_possible is not None:
        part, possible = percent(min(published.share_of_possible, 1)), currency.total(after, "possible_gain")
        sentence += f" That is {part} of the {possible} that the best tolls on every link could gain."
    return sentence


def _has_one_toll(timetable: Timetable) -> bool:
    tolls = timetable.tolls[:, timetable.tolled]
    return not timetable.scenario.charges and tolls.shape[1] > 1 and bool((tolls == tolls[:, :1]).all())


def _tariff(timetable: Timetable) -> Iterator[Table]:
    scenario, tolled = timetable.scenario, timetable.tolled.tolist()
    decimals = max(_decimals(timetable.tolls[:, tolled].ravel().tolist()), 2)
    headers = {price: _heading(scenario, price) for price in tolled[:MOST_COLUMNS]}
    if _has_one_toll(timetable):
        headers = {tolled[0]: "toll"}

    def make(prices: Sequence[int]) -> Table:
        title = Currency.of(scenario).heading("Tariff") + ("" if prices[0] == tolled[0] else ", continued")
        made = table("time", *(headers[price] for price in prices), title=title)
        for (start, end), tolls in zip(timetable.times, timetable.tolls, strict=True):
            cells = (Text(f"{toll:z,.{decimals}f}", "" if toll else "dim") for toll in tolls[list(prices)])
            made.add_row(f"{start}-{end}", *cells)
        return made

    # Of more links than can be read, one table of the main ones is enough.
    return islice(tables_that_fit(make, list(headers)), 1 if len(tolled) > MOST_COLUMNS else None)


def _say_where(timetable: Timetable) -> None:
    scenario, tolled = timetable.scenario, timetable.tolled
    if _has_one_toll(timetable):
        names = ["".join(_link_name(scenario, link)) for link in tolled]
        say_wrapped(f"On each of: {listed(names, 2 * MOST_COLUMNS)}.", "dim")
    elif len(tolled) > MOST_COLUMNS:
        say_wrapped(f"These are the main links; the file has all {len(tolled):,}.", "dim")
    if not scenario.choices.all():
        given = scenario.tariff.names[~scenario.choices]
        say_wrapped(f"Also charged, at their given prices: {listed(given)}.", "dim")


def _link_by_link(published: Published) -> Table:
    scenario, count, reached = published.timetable.scenario, 0, 0.0
    made = table("link", "links", "adds", "reaches", "", title="What each link adds to the gain")
    for step in published.link_gains:
        count += len(step.links)
        more = f" and {len(step.links) - 1} more" if len(step.links) > 1 else ""
        made.add_row(
            "".join(_link_name(scenario, step.links[0])) + more,
            str(count),
            percent(step.share - reached),
            percent(step.share),
            bar(step.share, 10, "cyan"),
        )
        reached = step.share
    return made


def _heading(scenario: Scenario, price: int) -> str:
    """A charge above its unit, or a link by its ends."""
    if scenario.charges:
        charge = scenario.settings.charges[price]
        return "\n".join([*wrap(label(charge.name, 3 * NAME_WIDTH).plain, NAME_WIDTH), f"per {charge.per}"])
    parts = _link_name(scenario, price)
    return "".join(parts) if len("".join(parts)) <= HEADING_WIDTH else "\n".join(map(str.strip, parts))


def _link_name(scenario: Scenario, link: int) -> list[str]:
    """Its ends, after its id where they do not tell it from another link or are only a map's numbers."""
    network, own = scenario.network, str(scenario.network.links[link])
    tail, head = (label(network.nodes[end[link]], NAME_WIDTH).plain for end in (network.tail, network.head))
    arrow = glyphs().both_ways if network.two_way[link] else glyphs().arrow
    parallel = (network.tail == network.tail[link]) & (network.head == network.head[link])
    is_street = (tail + head).isdigit() and any(map(str.isalpha, own))
    ends = [tail, arrow + head]
    return [f"{label(own, NAME_WIDTH)}: ", *ends] if parallel.sum() > 1 or is_street else ends


def _decimals(amounts: list[float]) -> int:
    return max(len(f"{amount:f}".rstrip("0").partition(".")[2]) for amount in amounts)
