"""A network as its reader leaves it, before capacities are cut to the length of a period."""

from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs import limits
from simtoll.inputs.diagnostics import Notes, note_names, quoted
from simtoll.inputs.formats.curves import RawBpr
from simtoll.inputs.formats.lengths import RawLengths
from simtoll.inputs.tables.cells import Table
from simtoll.inputs.tables.ids import ROUNDED_HINT, Ids, as_names, looks_rounded
from simtoll.model.arrays import Flags, Floats, Ints, Names, whole
from simtoll.model.network import BprParameters, Network


@dataclass(frozen=True)
class Conventions:
    """What a scenario says about the figures in its network file."""

    time_unit: str
    length_unit: str | None
    capacity_per_lane: bool


class LeftOut(NamedTuple):
    """A link that admits no cars."""

    link: str
    tail: str
    head: str
    two_way: bool = False


@dataclass(frozen=True, eq=False)
class RawNetwork:
    links: Names
    tail: Ints
    head: Ints
    minutes: Floats
    capacity: Floats  # per network.capacity_per
    two_way: Flags
    nodes: Names
    passable: Flags
    risk: Floats | None = None
    positions: Floats | None = None
    states_capacity_period: bool = False  # if so, its capacities are converted to an hour
    lane_capacity: Floats | None = None  # where a capacity was multiplied by several lanes, else 0
    curves: RawBpr | None = None
    lengths: RawLengths = field(default_factory=RawLengths)
    zones: dict[str, list[int]] = field(default_factory=dict)  # the nodes, if any, of each that a file names
    zone_zero: list[int] = field(default_factory=list)  # the nodes of zone 0, should the demand use it
    left_out: list[LeftOut] = field(default_factory=list)

    @property
    def closed(self) -> Flags:
        return np.isinf(self.minutes) | (self.capacity == 0)

    def network(self, period_share: float, default_curve: tuple[float, float] | None = None) -> Network:
        """It has curves if it gets an alpha and a beta for the blanks, and the file's have no faults."""
        capacity, curves = np.where(self.closed, 0, self.capacity * period_share), None
        if default_curve and self.curves and not self.curves.faults:
            alpha = np.nan_to_num(self.curves.alpha, nan=default_curve[0])
            beta = np.nan_to_num(self.curves.beta, nan=default_curve[1])
            curves = BprParameters(alpha, beta, capacity)
        return Network(
            links=self.links,
            tail=self.tail,
            head=self.head,
            minutes=self.minutes,
            capacity=whole(capacity),
            two_way=self.two_way,
            closed=self.closed,
            risk=self.risk,
            nodes=self.nodes,
            passable=self.passable,
            positions=self.positions,
            curves=curves,
            km=self.lengths.km,
        )


def name_by_row(table: Table, name: str) -> None:
    table.columns[name] = [str(row) for row in range(1, len(table) + 1)]
    table.note(f"has no {name} column, so links are named by their row, from 1")


def link_ids(table: Table, name: str) -> list[str]:
    links = table.unique_ids(name)
    barred = np.array(["|" in link for link in links])
    table.refuse_cells(name, barred, "holds a |, which joins the links of a route")
    return links


def nodes_at_ends(table: Table, tails: list[str], heads: list[str]) -> Ids:
    """For a network with no list of nodes, where nothing else would show that rounding has merged two."""
    ends = list(zip(tails, heads, strict=True))
    rounded = [next(filter(looks_rounded, pair), "") for pair in ends]
    table.refuse(as_names(rounded) != "", lambda row: f"node {quoted(rounded[row])}: {ROUNDED_HINT}")
    return Ids(chain.from_iterable(ends))


def check_links(table: Table, minutes: Floats) -> None:
    """Finish reading a table of links in any format: raise all that is wrong with it."""
    limits.refuse_above(limits.LINKS, len(table), "links", table.path)
    too_slow = np.isfinite(minutes) & (minutes >= limits.LINK_MINUTES)
    limit = f"the limit is {limits.LINK_MINUTES:,.0f} (a time of inf closes a link)"
    table.refuse(too_slow, lambda row: f"the link takes {minutes[row]:g} minutes, and {limit}")
    table.errors.stop()
    if not len(table):
        raise InputError(f"{table.path}: has no road links")


def note_oddities(roads: RawNetwork, source: object, notes: Notes) -> None:
    closed = "{} closed by an infinite time or a capacity of 0, and on no route"
    note_names(notes, source, closed, roads.links[roads.closed], "link")
    note_names(notes, source, "{} from a node to itself", roads.links[roads.tail == roads.head], "link")
    if set(roads.capacity[~roads.closed].tolist()) == {1}:
        notes.append(f"{source}: every capacity is 1, which looks like a placeholder")
