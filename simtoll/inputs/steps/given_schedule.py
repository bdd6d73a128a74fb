"""The toll schedule of the `fixed` policy: by period, or by time of day."""

from itertools import pairwise

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import InputErrors, Notes, counted, quoted
from simtoll.inputs.steps.schedule_columns import columns_for
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.ids import UNKNOWN, Ids
from simtoll.inputs.tables.sheet import Sheet
from simtoll.model.arrays import Floats, Ints, Names
from simtoll.model.rules import TollRules
from simtoll.model.scenario import Scenario
from simtoll.model.sections import DAY
from simtoll.model.tariff import Tariff
from simtoll.model.toll_schedule import EVERY_PERIOD, Schedule, time_of_day


def read_schedule(sheet: Sheet, scenario: Scenario, notes: Notes) -> Schedule:
    """In a scenario with charges its rows are for those, and `link` numbers them."""
    tariff, rules = scenario.tariff, scenario.rules
    path, table = sheet.path, sheet.table(columns_for(sheet, scenario), notes)
    link, toll = _priced(table, scenario), table.numbers("toll")
    by_time = any(table.text("start")) or any(table.text("end"))
    schedule, changes = (_by_time_of_day if by_time else _by_period)(table, link, toll, scenario)
    _refuse_breaches(table, link, toll, rules, tariff.names)
    table.errors.stop()
    if not len(table):
        notes.append(f"{path}: lists no tolls")
    if rules.max_step is not None or rules.uniform is not None:
        _refuse_breaches_over_time(path, schedule, changes, scenario)
    return schedule


def _priced(table: Table, scenario: Scenario) -> Ints:
    """Each row's link or open charge."""
    names = scenario.tariff.names
    ids = Ids(names)
    if not scenario.charges:
        return table.references("link", ids, "the network")
    if len(ids) < len(names):
        raise InputError(f"{table.path}: cannot tell apart charges whose names spell the same number")
    charge = table.references("charge", ids, "the scenario")
    table.refuse(
        (charge != UNKNOWN) & ~scenario.choices[charge],
        lambda row: f"charge {quoted(names[charge[row]])} has a given price; unset that, or remove this row",
    )
    return charge


def _by_period(table: Table, link: Ints, toll: Floats, scenario: Scenario) -> tuple[Schedule, Ints]:
    """The schedule, and the periods in which a toll may change."""
    links, period = scenario.tariff.names, table.periods("period", blank=EVERY_PERIOD)
    table.errors.stop()
    _, first, group = np.unique(period * len(links) + link, return_index=True, return_inverse=True)
    earlier = first[group]
    for row in np.flatnonzero(toll != toll[earlier]):
        other = table.where(table.lines[earlier[row]])
        cause = f"{scenario.tariff.kind} {links[link[row]]} has another toll for this period on {other}"
        table.errors.add(cause, table.lines[row], kind="another toll")
    late = int((period > scenario.periods).sum())
    if late:
        table.note(f"{counted(late, 'row')} for periods after the last ({scenario.periods})")
    last = period.max(initial=EVERY_PERIOD)
    if last < scenario.periods and not np.isin(link, link[period == EVERY_PERIOD]).all():
        table.note(
            f"ends with period {last} of {scenario.periods}, and then its tolls fall to their lowest; "
            "to repeat tolls every day, give start and end in place of period"
        )
    changes = np.union1d(period, period + 1)
    return Schedule(period[first], link[first], toll[first]), changes


def _by_time_of_day(table: Table, link: Ints, toll: Floats, scenario: Scenario) -> tuple[Schedule, Ints]:
    """The schedule, and the first period of each way in which the run passes from some rows to others."""
    start, end = _bands(table)
    _refuse_overlaps(table, link, start, end, scenario.tariff)
    begins = time_of_day(scenario.settings.clock, np.arange(1, scenario.periods + 1))
    before_start, before_end = np.searchsorted(np.sort(begins), [start, end])
    held = before_end - before_start + np.where(end < start, len(begins), 0)
    table.note_rows("no period of the run begins within {}", held == 0)
    edges = np.union1d(start, end)
    band = np.searchsorted(edges, begins, side="right")
    changes = np.unique(band[:-1] * (len(edges) + 1) + band[1:], return_index=True)[1] + 2
    return Schedule(np.full(len(link), EVERY_PERIOD), link, toll, start, end), np.sort(changes)


def _bands(table: Table) -> tuple[Floats, Floats]:
    """Each row's start, before 24:00, and its end, after 00:00. A row with neither holds all day."""
    start, end = table.times_of_day("start"), table.times_of_day("end")
    has_period, is_empty = ~table.blank("period"), (start == end) & (start > 0)
    table.refuse(has_period, lambda _: "a schedule goes by period or by start and end, but not by both")
    table.refuse(table.blank("start") != table.blank("end"), lambda _: "a row needs both a start and an end")
    table.refuse(is_empty, lambda _: "start and end are the same; all day is 00:00 to 24:00")
    table.errors.stop()
    return np.nan_to_num(start) % DAY, np.where(end > 0, end, DAY)


def _refuse_overlaps(table: Table, link: Ints, start: Floats, end: Floats, tariff: Tariff) -> None:
    """Going round the clock, each of a link's rows must end before its next one starts."""
    order = np.lexsort((start, link))
    finish = np.where(end < start, end + DAY, end)
    clashes: dict[int, int] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(link[order])) + 1):
        pairs = [pair for pair in pairwise(rows) if finish[pair[0]] > start[pair[1]]]
        if finish[rows[-1]] - DAY > start[rows[0]]:
            pairs.append((rows[-1], rows[0]))
        clashes |= {max(pair): min(pair) for pair in pairs}
    for row, other in sorted(clashes.items()):
        priced = f"{tariff.kind} {tariff.names[link[row]]}"
        cause = f"the times of {priced} overlap those on {table.where(table.lines[other])}"
        table.errors.add(cause, table.lines[row], kind="overlap")


def _refuse_breaches(table: Table, link: Ints, toll: Floats, rules: TollRules, links: Names) -> None:
    for row in np.flatnonzero(rules.of_prices(link).nearest(toll) != toll).tolist():
        breach = rules.of_prices(link[[row]]).breach(toll[[row]], links[link[[row]]])
        if breach:
            in_range = rules.low[link[row]] <= toll[row] <= rules.high[link[row]]
            table.errors.add(breach, table.lines[row], kind="tick" if in_range else "range")


def _refuse_breaches_over_time(path: object, schedule: Schedule, changes: Ints, scenario: Scenario) -> None:
    rules, clock = scenario.rules, scenario.settings.clock
    with InputErrors(path) as errors:
        breach = rules.breach(schedule.tolls(1, rules.low, clock), scenario.tariff.names)
        if breach:
            errors.add(f"in period 1, {breach}")
        for period in changes[(changes > 1) & (changes <= scenario.periods)].tolist():
            before, after = (schedule.tolls(at, rules.low, clock) for at in (period - 1, period))
            breach = rules.after(before).breach(after, scenario.tariff.names)
            if breach:
                way = "rise" if (after - before).max() >= (before - after).max() else "fall"
                errors.add(f"from period {period - 1} to {period}, {breach}", kind=way)
