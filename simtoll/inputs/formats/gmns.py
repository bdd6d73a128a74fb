"""GMNS folders: node.csv, link.csv and perhaps config.csv, in the standard or the DTALite dialect."""

import re
from pathlib import Path

import numpy as np

from simtoll.errors import InputError
from simtoll.inputs.formats.gmns_units import minutes_per_length_over_speed
from simtoll.inputs.formats.positions import positions_of
from simtoll.inputs.ids import Ids, as_names, id_key
from simtoll.inputs.problems import Notes, counted, listed, quoted
from simtoll.inputs.roads import Roads, check_links, link_ids
from simtoll.inputs.sheet import Column, Sheet
from simtoll.inputs.table import Table
from simtoll.model.arrays import Flags, Floats

LINK_COLUMNS = (
    Column("link_id"),
    Column("from_node_id"),
    Column("to_node_id"),
    Column("directed", optional=True),
    Column("allowed_uses", "allowed_use", optional=True),
    Column("length", numeric=True, optional=True),
    Column("free_speed", numeric=True, optional=True),
    Column("capacity", numeric=True, optional=True),
    Column("lanes", numeric=True, optional=True),
    Column("VDF_fftt1", "VDF_fftt", numeric=True, optional=True),
    Column("VDF_cap1", "VDF_cap", numeric=True, optional=True),
    Column("risk", numeric=True, optional=True),
)
_NODE_COLUMNS = (
    Column("node_id"),
    Column("zone_id", optional=True),
    Column("node_type", optional=True),
    Column("x", "x_coord", numeric=True, optional=True),
    Column("y", "y_coord", numeric=True, optional=True),
)
_NOT_CARS = {
    "walk",
    "w",
    "ped",
    "pedestrian",
    "foot",
    "bike",
    "b",
    "bicycle",
    "bus",
    "rail",
    "transit",
    "none",
}
_NULLS = {"NULL", "null", "(null)", "NA"}
_REVERSE = ":reverse"


def member(folder: Path, name: str) -> Path | None:
    """A file of the folder, in any letter case."""
    return next((path for path in sorted(folder.glob("*")) if path.name.lower() == name), None)


def read_network(folder: Path, length_unit: str | None, notes: Notes) -> Roads:
    node_table = _read(folder, "node.csv", _NODE_COLUMNS, notes)
    nodes = Ids(node_table.unique_ids("node_id"))
    positions = positions_of(node_table)
    node_table.problems.stop()

    table = _for_cars(_read(folder, "link.csv", LINK_COLUMNS, notes))
    links = link_ids(table, "link_id")
    tail, head = (table.references(end, nodes, "node.csv") for end in ("from_node_id", "to_node_id"))
    both_ways = ~table.flags("directed", blank=True)
    taken = set(links)
    clash = both_ways & np.array([link + _REVERSE in taken for link in links], bool)
    table.refuse(
        clash, lambda row: f"its other direction needs the id {quoted(links[row] + _REVERSE)}, which is taken"
    )
    minutes = _minutes(table, member(folder, "config.csv"), length_unit)
    capacity = _capacity(table)
    risk = table.numbers("risk", blank=0) if "risk" in table else None
    check_links(table, minutes)

    row = np.arange(len(table)).repeat(1 + both_ways)
    reverse = np.diff(row, prepend=-1) == 0
    return Roads(
        links=as_names(links[at] + _REVERSE * back for at, back in zip(row, reverse.tolist(), strict=True)),
        tail=np.where(reverse, head[row], tail[row]),
        head=np.where(reverse, tail[row], head[row]),
        minutes=minutes[row],
        capacity=capacity[row],
        two_way=np.zeros(len(row), bool),
        nodes=nodes.names,
        passable=np.ones(len(nodes), bool),
        risk=None if risk is None else risk[row],
        positions=None if np.isnan(positions).all() else positions,
        zones=_zones(node_table),
    )


def _read(folder: Path, name: str, columns: tuple[Column, ...], notes: Notes) -> Table:
    if not (path := member(folder, name)):
        raise InputError(
            f"{folder}: has no {name}, so it is not a GMNS folder; for another format name the file"
        )
    table = Sheet(path).table(columns, notes, note_others=False)
    for column in columns:
        if column.optional and column.name in table:
            table.columns[column.name] = ["" if cell in _NULLS else cell for cell in table.text(column.name)]
    return table


def _for_cars(table: Table) -> Table:
    uses = [set(re.findall(r"\w+", cell.lower())) for cell in table.text("allowed_uses")]
    kept: Flags = np.array([not named or not named <= _NOT_CARS for named in uses], bool)
    if len(others := as_names(table.text("link_id"))[~kept]):
        what = f"left out {counted(len(others), 'link')} whose allowed_uses admit no cars"
        table.notes.append(f"{table.path}: {what}: {listed(others)}")
    return table.only(kept)


def _minutes(table: Table, config: Path | None, length_unit: str | None) -> Floats:
    minutes = table.numbers("VDF_fftt1", blank=np.nan, infinite=True)
    derived = table.blank("VDF_fftt1")
    if derived.any():
        length, speed = table.numbers("length", blank=np.nan), table.numbers("free_speed", blank=np.nan)
        unknown = derived & (table.blank("length") | table.blank("free_speed") | (speed == 0))
        table.refuse(unknown, lambda _: "a road needs a length and a free_speed above 0, or a VDF_fftt1")
        factor = minutes_per_length_over_speed(table.path.parent, config, length_unit, table.notes)
        with np.errstate(all="ignore"):
            minutes = np.where(derived, length / speed * factor, minutes)
    return minutes


def _capacity(table: Table) -> Floats:
    derived = table.blank("VDF_cap1")
    per_lane, lanes = table.numbers("capacity", blank=0), table.numbers("lanes", blank=1)
    with np.errstate(all="ignore"):
        capacity = np.where(derived, per_lane * lanes, table.numbers("VDF_cap1", blank=0))
    advice = "give it one, or leave it out with allowed_uses"
    table.refuse(
        capacity == 0,
        lambda row: f"road {quoted(table.text('link_id')[row])} has no capacity (capacity x lanes); {advice}",
    )
    if len(unknown := as_names(table.text("link_id"))[derived & table.blank("lanes")]):
        table.notes.append(f"{table.path}: one lane is assumed where lanes is blank: link {listed(unknown)}")
    return capacity


def _zones(nodes: Table) -> dict[str, list[int]]:
    """The nodes of each zone: its centroids if it has any, else all of them."""
    members: dict[str, list[int]] = {}
    for node, zone in enumerate(nodes.text("zone_id")):
        if id_key(zone) not in ("", "0"):
            members.setdefault(id_key(zone), []).append(node)
    names, kinds = nodes.text("zone_id"), nodes.text("node_type")
    return {
        names[found[0]]: [node for node in found if kinds[node].lower() == "centroid"] or found
        for found in members.values()
    }
