"""A run's tolls as a schedule for MATSim or a GMNS tool."""

import logging
import math
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from simtoll.errors import InputError
from simtoll.model.demand import DAY
from simtoll.runs.files import atomic
from simtoll.runs.reader import StoredRun
from simtoll.runs.spreadsheet import write_csv

log = logging.getLogger(__name__)

# MATSim picks its parser by this line, and has the DTD built in.
_MATSIM_HEAD = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n'
    b'<!DOCTYPE roadpricing SYSTEM "http://www.matsim.org/files/dtd/roadpricing_v1.dtd">\n'
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Charge(NamedTuple):
    link: str
    start: float  # minutes after the first midnight
    end: float
    toll: float


def export_matsim(run: StoredRun, folder: Path) -> Path:
    _require_boundaries(run, 1 / 60, "seconds", "MATSim")
    root = ElementTree.Element("roadpricing", type="link", name=_NOT_XML.sub("\ufffd", run.scenario.name))
    links = ElementTree.SubElement(root, "links")
    for link, charges in groupby(_charges(run), key=lambda charge: charge.link):
        element = ElementTree.SubElement(links, "link", id=_NOT_XML.sub("\ufffd", link))
        for _, start, end, toll in charges:
            ElementTree.SubElement(
                element, "cost", start_time=_hms(start), end_time=_hms(end), amount=repr(toll)
            )
    ElementTree.indent(root)
    with atomic(path := folder / "roadpricing.xml") as file:
        file.write(_MATSIM_HEAD + ElementTree.tostring(root, "unicode").encode() + b"\n")
    return path


def export_gmns(run: StoredRun, folder: Path, day: int | None) -> Path:
    _require_boundaries(run, 1, "minutes", "GMNS")
    days = math.ceil(run.scenario.settings.clock.minute_of(run.periods + 1) / DAY - 1e-9)
    if day is None and days > 1:
        log.warning(
            "the run touches %d days and link_tod.csv holds one: this is day 1; --day picks another", days
        )
    if not 1 <= (day := 1 if day is None else day) <= days:
        raise InputError(f"--day {day}: the run in {run.folder} has days 1 to {days}")
    midnight, rows = (day - 1) * DAY, list[tuple[int, str, str, float]]()
    for link, start, end, toll in _charges(run):
        start, end = max(round(start) - midnight, 0), min(round(end) - midnight, DAY)
        if start < end:
            rows.append((len(rows) + 1, link, f"11111111_{_hhmm(start)}_{_hhmm(end)}", toll))
    write_csv(path := folder / "link_tod.csv", ("link_tod_id", "link_id", "time_day", "toll"), rows)
    return path


def _charges(run: StoredRun) -> Iterator[Charge]:
    """Link by link, each stretch of periods with the same toll, unless that is zero."""
    network, clock, tolls = run.scenario.network, run.scenario.settings.clock, run.by_link("toll")
    tolled = np.flatnonzero(tolls.any(axis=0))
    if reverse := [link for link in network.links[tolled] if link.endswith(":reverse")]:
        log.warning(
            "%d tolled links, such as %s, are the reverse of an undirected link: "
            "the other tool's network has no such id",
            *(len(reverse), reverse[0]),
        )
    for link in tolled:
        starts = np.flatnonzero(np.diff(tolls[:, link], prepend=np.nan)).tolist()
        for start, end in zip(starts, [*starts[1:], len(tolls)], strict=True):
            if toll := float(tolls[start, link]):
                yield Charge(network.links[link], clock.minute_of(start + 1), clock.minute_of(end + 1), toll)


def _require_boundaries(run: StoredRun, unit: float, units: str, tool: str) -> None:
    length = run.scenario.settings.clock.period_minutes
    if abs(length / unit - round(length / unit)) > 1e-6:
        raise InputError(
            f"{run.folder}: {tool} needs periods of whole {units}; clock.period_minutes is {length:g}"
        )


def _hms(minutes: float) -> str:
    whole_minutes, seconds = divmod(round(minutes * 60), 60)
    return f"{whole_minutes // 60:02}:{whole_minutes % 60:02}:{seconds:02}"


def _hhmm(minutes: int) -> str:
    return f"{minutes // 60:02}{minutes % 60:02}"
