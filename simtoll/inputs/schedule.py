"""The toll schedule of the `fixed` policy."""

from pathlib import Path

import numpy as np

from simtoll.inputs.ids import Ids
from simtoll.inputs.problems import Notes, Problems, counted
from simtoll.inputs.sheet import Column, Sheet
from simtoll.inputs.table import Table
from simtoll.model.arrays import Floats, Ints, Names
from simtoll.model.rules import TollRules
from simtoll.model.scenario import Scenario
from simtoll.model.schedule import EVERY_PERIOD, Schedule

COLUMNS = (Column("link", "link_id"), Column("toll", numeric=True), Column("period", optional=True))


def read_schedule(path: Path, scenario: Scenario, notes: Notes) -> Schedule:
    # Other columns pass without a note: the links table that a run exports is a schedule too.
    table = Sheet(path).table(COLUMNS, notes, note_others=False)
    links, rules = scenario.network.links, scenario.rules
    link, toll = table.references("link", Ids(links), "the network"), table.numbers("toll")
    period = table.periods("period", blank=EVERY_PERIOD)
    table.problems.stop()

    _, first, group = np.unique(period * len(links) + link, return_index=True, return_inverse=True)
    earlier = first[group]
    table.refuse(
        toll != toll[earlier],
        lambda row: (
            f"link {links[link[row]]} has another toll for this period on line {table.lines[earlier[row]]}"
        ),
    )
    _refuse_breaches(table, link, toll, rules, links)
    table.problems.stop()

    if not len(table):
        notes.append(f"{path}: lists no tolls")
    if late := int((period > scenario.periods).sum()):
        notes.append(f"{path}: {counted(late, 'row')} for periods after the last ({scenario.periods})")
    schedule = Schedule(period[first], link[first], toll[first])
    if rules.max_step is not None:
        _refuse_large_steps(path, schedule, scenario)
    return schedule


def _refuse_breaches(table: Table, link: Ints, toll: Floats, rules: TollRules, links: Names) -> None:
    def rules_of(rows: Ints | list[int]) -> TollRules:
        return TollRules(rules.low[link[rows]], rules.high[link[rows]], rules.tick)

    for row in np.flatnonzero(rules_of(np.arange(len(link))).nearest(toll) != toll).tolist():
        if breach := rules_of([row]).breach(toll[[row]], links[link[[row]]]):
            table.problems.add(breach, table.lines[row])


def _refuse_large_steps(path: Path, schedule: Schedule, scenario: Scenario) -> None:
    """A toll can only change into, or out of, a period that has rows of its own."""
    rules, own = scenario.rules, np.unique(schedule.period)
    periods = np.union1d(own, own + 1)
    with Problems(path) as problems:
        for period in periods[(periods > 1) & (periods <= scenario.periods)].tolist():
            before, after = (schedule.tolls(at, rules.low) for at in (period - 1, period))
            if breach := rules.after(before).breach(after, scenario.network.links):
                problems.add(f"from period {period - 1} to {period}, {breach}")
