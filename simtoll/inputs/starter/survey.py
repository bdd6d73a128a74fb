"""Recognises the input files in a folder by their content."""

import re
from difflib import SequenceMatcher
from pathlib import Path

from simtoll.errors import InputError
from simtoll.inputs.formats import gmns, plain, positions
from simtoll.inputs.routing import given
from simtoll.inputs.sheet import Sheet
from simtoll.inputs.sources import DEMANDS, NETWORKS, START_BYTES, format_of
from simtoll.inputs.text import read_text

_KEY_OF = {
    **dict.fromkeys(NETWORKS, "network.path"),
    **dict.fromkeys((*DEMANDS, "CSV matrix"), "demand.path"),
    "positions": "network.nodes",
    "routes": "routes.path",
}
_NAMED_AS_DEMAND = re.compile("demand|trip", re.IGNORECASE)


def survey(source: Path) -> dict[str, list[Path]]:
    """For each scenario key, the files that could be its value, likeliest first.

    `source` is a folder, or a file that is to be preferred to the others in its folder.
    """
    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    folder = source if source.is_dir() else source.parent
    kinds = {path: kind for path in sorted(folder.iterdir()) if (kind := _kind_of(path))}
    if source != folder and source not in kinds:
        raise InputError(f"{source}: is not a network, demand, routes or node positions that simtoll reads")

    def best_first(key: str, like: str = "") -> list[Path]:
        def doubt(path: Path) -> tuple:
            resemblance = SequenceMatcher(None, path.name.lower(), like.lower()).ratio()
            return (
                path != source,
                list(_KEY_OF).index(kinds[path]),
                not _NAMED_AS_DEMAND.search(path.name),
                -resemblance,
            )

        return sorted((path for path, kind in kinds.items() if _KEY_OF[kind] == key), key=doubt)

    if not (networks := best_first("network.path", source.name)):
        wanted = "a TNTP net file, GMNS link.csv and node.csv, or a CSV of link, from, to, minutes, capacity"
        raise InputError(f"{folder}: holds no network ({wanted})")
    found = {key: best_first(key, networks[0].name) for key in _KEY_OF.values()} | {"network.path": networks}
    if not found["demand.path"]:
        wanted = "a TNTP trips file, an OMX file, or a CSV of origin, destination, trips"
        raise InputError(f"{folder}: holds a network but no demand ({wanted})")
    if kinds[networks[0]] == "GMNS":
        found["network.path"][0] = folder
        found["network.nodes"] = [
            path for path in found["network.nodes"] if path != gmns.member(folder, "node.csv")
        ]
    return found


def _kind_of(path: Path) -> str | None:
    if not path.is_file() or path.name.startswith((".", "~$")):  # hidden, or the lock of an open workbook
        return None
    try:
        return _kind_of_file(path)
    except InputError:
        return None


def _kind_of_file(path: Path) -> str | None:
    if path.suffix.lower() in (".md", ".toml", ".py", ".ipynb"):  # these may quote the start of a data file
        return None
    if (found := format_of(path)) != "other":
        return found
    sheet = Sheet(path, START_BYTES)
    if sheet.has(given.COLUMNS):
        return "routes"
    if sheet.has(positions.COLUMNS) or re.match(
        r"(?i)[\s~]*node\S*\s+x\S*\s+y", read_text(path, START_BYTES)
    ):
        return "positions"
    header = plain.matrix_header(sheet)
    # Any table of numbers reads as a matrix, so it takes a blank corner or a telling name.
    return "CSV matrix" if header and (not header.cells[0] or _NAMED_AS_DEMAND.search(path.name)) else None
