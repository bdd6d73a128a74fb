"""A run's tolls as a schedule for MATSim or a GMNS tool."""

import logging
import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from simtoll.errors import InputError, argument
from simtoll.model.arrays import Flags, Floats
from simtoll.model.sections import DAY
from simtoll.model.toll_schedule import clock_time, hours_and_minutes
from simtoll.runs.exports.credit import write_credit
from simtoll.runs.output.files import atomic
from simtoll.runs.output.folders import replacing
from simtoll.runs.output.spreadsheet import would_run, write_csv
from simtoll.runs.reader import StoredRun

log = logging.getLogger(__name__)

# MATSim picks its parser by this line, and has the DTD built in.
_MATSIM_HEAD = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n'
    b'<!DOCTYPE roadpricing SYSTEM "http://www.matsim.org/files/dtd/roadpricing_v1.dtd">\n'
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_GMNS_HEADER = ("link_tod_id", "link_id", "time_day", "toll")


class TollSpell(NamedTuple):
    start: float  # minutes after the first midnight
    end: float
    toll: float


def export_matsim(run: StoredRun, folder: Path) -> Path:
    _require_boundaries(run, 1 / 60, "seconds", "MATSim")
    network, tolls, per_trip = run.scenario.network, run.by_link("toll"), _charged_per_trip(run)
    tolled = np.count_nonzero(tolls, axis=0) > 0
    is_area = len(per_trip) == 1 and not tolled.any()
    if is_area:
        tolled = run.scenario.charges[per_trip[0]].links
        log.warning(
            "charge %s is written as an area toll, which MATSim takes once from a person, not on each trip",
            _names(run, per_trip),
        )
    else:
        _leave_out(run, per_trip, tolled, "a MATSim scheme holds either link tolls or one charge per trip")
    _warn_of_reverse(network.links[tolled])
    _warn(
        network.links[tolled & network.two_way],
        "are two-way: MATSim's links are one-way, so add the same toll to each one's opposite link",
    )
    _warn(
        filter(_NOT_XML.search, network.links[tolled]),
        "have a character in their id that XML cannot hold: it is replaced, so MATSim will not find them",
    )
    name = _NOT_XML.sub("\ufffd", run.scenario.name)
    root = ElementTree.Element("roadpricing", type="area" if is_area else "link", name=name)
    links = ElementTree.SubElement(root, "links")
    for link in np.flatnonzero(tolled):
        element = ElementTree.SubElement(links, "link", id=_NOT_XML.sub("\ufffd", network.links[link]))
        _add_costs(element, _spells(run, tolls[:, link]))
    if is_area:
        _add_costs(root, _spells(run, run.prices()[:, per_trip[0]]))
    ElementTree.indent(root)
    path = folder / "roadpricing.xml"
    with replacing(folder) as draft, atomic(draft / path.name) as file:
        file.write(_MATSIM_HEAD + ElementTree.tostring(root, "unicode").encode() + b"\n")
    return path


def _add_costs(element: ElementTree.Element, spells: Iterable[TollSpell]) -> None:
    for start, end, toll in spells:
        if toll:
            since, until = clock_time(start * 60), clock_time(end * 60)
            ElementTree.SubElement(element, "cost", start_time=since, end_time=until, amount=repr(toll))


def export_gmns(run: StoredRun, folder: Path, day: int | None) -> Path:
    _require_boundaries(run, 1, "minutes", "GMNS")
    days = math.ceil(run.scenario.settings.clock.minute_of(run.periods + 1) / DAY - 1e-9)
    if day is None and days > 1:
        other = f"{argument('day')} picks another"
        log.warning("the run touches %d days and link_tod.csv holds one: this is day 1; %s", days, other)
    day = 1 if day is None else day
    if not 1 <= day <= days:
        raise InputError(f"{argument('day', day)}: the run in {run.folder} has days 1 to {days}")
    network, tolls = run.scenario.network, run.by_link("toll")
    tolled = np.count_nonzero(tolls, axis=0) > 0
    _leave_out(run, _charged_per_trip(run), tolled, "GMNS holds only link tolls")
    _warn_of_reverse(network.links[tolled])
    # Where a link has no row, GMNS charges the toll in link.csv. So a zero that the policy chose needs one.
    chosen = (run.scenario.tariff.link_tolls(run.scenario.chargeable.astype(float)) > 0) & ~network.closed
    in_gmns = np.array([not _is_reverse(link) for link in network.links], bool)
    rows = _gmns_rows(run, tolls, tolled | (chosen & in_gmns), day)
    _warn(
        filter(would_run, dict.fromkeys(row[1] for row in rows)),
        "have an id that a spreadsheet would run as a formula. It is kept exact: do not open the file in one",
    )
    path = folder / "link_tod.csv"
    with replacing(folder) as draft:
        write_csv(draft / path.name, _GMNS_HEADER, rows, exact=True)
        write_credit(run.scenario, draft)
    return path


def _gmns_rows(run: StoredRun, tolls: Floats, links: Flags, day: int) -> list[tuple[int, str, str, float]]:
    names, midnight, rows = run.scenario.network.links, (day - 1) * DAY, list[tuple[int, str, str, float]]()
    for link in np.flatnonzero(links):
        for start, end, toll in _spells(run, tolls[:, link]):
            start, end = max(round(start) - midnight, 0), min(round(end) - midnight, DAY)
            if start < end:
                span = f"{hours_and_minutes(start)}_{hours_and_minutes(end)}".replace(":", "")
                rows.append((len(rows) + 1, names[link], f"11111111_{span}", toll))  # every day of the week
    return rows


def _spells(run: StoredRun, tolls: Floats) -> Iterator[TollSpell]:
    """Each stretch of periods with the same toll."""
    clock = run.scenario.settings.clock
    starts = np.flatnonzero(np.diff(tolls, prepend=np.nan)).tolist()
    for start, end in pairwise([*starts, len(tolls)]):
        yield TollSpell(clock.minute_of(start + 1), clock.minute_of(end + 1), float(tolls[start]))


def _charged_per_trip(run: StoredRun) -> list[int]:
    """The charges that are in no link's toll, and that had a price at some time."""
    return [at for at in run.scenario.tariff.paid_once.tolist() if run.prices()[:, at].any()]


def _leave_out(run: StoredRun, per_trip: list[int], tolled: Flags, why: str) -> None:
    if not per_trip:
        return
    if not tolled.any():
        advice = f"{argument('to', 'csv')} gives the prices, in the table `charges`"
        cause = f"all its charges are per trip ({_names(run, per_trip)}), but {why}"
        raise InputError(f"{run.folder}: {cause}; {advice}")
    log.warning("left out, since %s: the charge per trip of %s", why, _names(run, per_trip))


def _names(run: StoredRun, charges: list[int]) -> str:
    return ", ".join(map(repr, run.scenario.tariff.names[charges]))


def _is_reverse(link: str) -> bool:
    return link.endswith(":reverse")


def _warn_of_reverse(links: Iterable[str]) -> None:
    _warn(filter(_is_reverse, links), "are the reverse of another: the other tool's network has no such id")


def _warn(links: Iterable[str], trouble: str) -> None:
    found = list(links)
    if found:
        log.warning("%d of the exported links, such as %s, %s", len(found), found[0], trouble)


def _require_boundaries(run: StoredRun, unit: float, units: str, tool: str) -> None:
    length = run.scenario.settings.clock.period_minutes
    if abs(length / unit - round(length / unit)) > 1e-6:
        raise InputError(
            f"{run.folder}: {tool} needs periods of whole {units}; clock.period_minutes is {length:g}"
        )
