"""The columns of a toll schedule, and the refusal of a column of times that would go unused."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs.diagnostics import InputErrors, place, quoted
from simtoll.inputs.tables.headings import CLOCK, MONEY, NO_UNIT
from simtoll.inputs.tables.ids import id_key
from simtoll.inputs.tables.sheet import ColumnSpec, Sheet
from simtoll.inputs.tables.values import minute_of_day, shows_time
from simtoll.model.scenario import Scenario
from simtoll.model.sections import DAY
from simtoll.model.tariff import PriceKind
from simtoll.model.toll_schedule import time_of_day

_PRICED = {  # what a row prices, and the price
    "link": (ColumnSpec("link", "link_id"), ColumnSpec("toll", numeric=True, units=MONEY)),
    "charge": (ColumnSpec("charge", "charge_name"), ColumnSpec("toll", "price", numeric=True, units=MONEY)),
}
_PERIOD_COLUMN = ColumnSpec("period", optional=True, units=NO_UNIT)
_START = ColumnSpec("start", "start_time from_time begin", optional=True, units=CLOCK)
_END = ColumnSpec("end", "end_time to_time until", optional=True, units=CLOCK)
# These headings may mean other things, such as a link's nodes, so they count only where there are times.
_LOOSER_TIMES = (
    replace(_START, last_resorts="time_from time_start valid_from begin_time starts begins from"),
    replace(_END, last_resorts="time_to time_end valid_to valid_until finish stop till ends to"),
)
_HEADED_AS_TIME = re.compile(
    r"(?!.*per[\W_])(.*[\W_])?(start|begin|end|until|till|hour|from|to|von|bis)s?"
    r"([\W_]?(time|hour|hr|h|min))?|time|when",
    re.IGNORECASE,
)
_FIGURES = re.compile(r"[0-9][^a-z]*(([ap]\.?m|h|uhr|o.?clock).*)?", re.IGNORECASE)  # a time, if mistyped
_PERIOD = re.compile(r"[0-9]{1,7}")


def columns_of(kind: PriceKind, times: Sequence[ColumnSpec] = (_START, _END)) -> tuple[ColumnSpec, ...]:
    return (*_PRICED[kind], _PERIOD_COLUMN, *times)


def columns_for(sheet: Sheet, scenario: Scenario) -> tuple[ColumnSpec, ...]:
    """Those that leave no column of times unused. Passing over one would charge a peak toll all day."""
    kind = scenario.tariff.kind
    _refuse_other_kind(sheet, kind)
    columns, looser = columns_of(kind), columns_of(kind, _LOOSER_TIMES)
    if not _unused_times(sheet, columns, scenario):
        return columns
    with InputErrors(sheet.path) as errors:
        for heading, time, line in _unused_times(sheet, looser, scenario):
            errors.add(
                f"{quoted(heading)} holds times such as {quoted(time)}, which would not be used; "
                "give a toll's times in two columns headed start and end, or take this column out",
                line,
            )
    return looser


def _refuse_other_kind(sheet: Sheet, kind: PriceKind) -> None:
    other: PriceKind = "link" if kind == "charge" else "charge"
    if not sheet.has(_PRICED[kind][:1]) and sheet.has(_PRICED[other]):
        has = "has" if kind == "charge" else "has no"
        cause = f"the scenario {has} [[charges]], so its schedule needs the column {kind} in place of {other}"
        raise InputError(f"{place(sheet.path, sheet.header(_PRICED[other]).line)}: {cause}")


def _unused_times(
    sheet: Sheet, columns: Sequence[ColumnSpec], scenario: Scenario
) -> list[tuple[str, str, int]]:
    """For each unused column of times: its heading, its first time, and the line of that."""
    header = sheet.header(columns).cells
    if sum(len(column.places_in(header)) for column in columns) == len(header):
        return []
    used, unused = sheet.table(columns, []), sheet.unused(columns)
    links, periods, network = used.text(scenario.tariff.kind), used.text("period"), scenario.network
    ends = zip(network.links, network.nodes[network.tail], network.nodes[network.head], strict=True)
    ends_of = {id_key(link): (id_key(tail), id_key(head)) for link, tail, head in ends}

    def adds_nothing(cell: str, row: int) -> bool:
        """Whether it is a node of the row's link, or only spells out the row's period."""
        if id_key(cell) in ends_of.get(id_key(links[row]), ()):
            return True
        if not _PERIOD.fullmatch(periods[row]):
            return False
        period = int(periods[row])
        bounds = time_of_day(scenario.settings.clock, np.array([period, period + 1]))
        return not shows_time(cell) or minute_of_day(cell) % DAY in bounds

    found = []
    for name, cells in unused.columns.items():
        heading = unused.headings[name] or name
        times = set(filter(shows_time, set(cells)))
        if _HEADED_AS_TIME.fullmatch(heading):
            times.update(filter(_FIGURES.fullmatch, cells))
        for row, line in enumerate(used.lines):
            if cells[row] in times and not adds_nothing(cells[row], row):
                found.append((heading, cells[row], line))
                break
    return found
