"""Fills in the scenario template and writes it, overwriting nothing."""

import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

from simtoll.errors import InputError
from simtoll.inputs.bundled import bundled_scenarios
from simtoll.inputs.formats import omx
from simtoll.inputs.formats.detect import format_of
from simtoll.inputs.formats.tntp_header import length_unit_in
from simtoll.inputs.keys.changes import named_tables
from simtoll.inputs.starter.osm import town
from simtoll.inputs.starter.osm.extract import map_format
from simtoll.inputs.starter.survey import survey
from simtoll.inputs.tables.decoding import read_text
from simtoll.inputs.tables.sheet import START_BYTES
from simtoll.model.sections import EQUILIBRIUM_OPTIMISERS, POLICIES, is_policy
from simtoll.runs.exports.credit import with_credit
from simtoll.runs.output.files import atomic
from simtoll.runs.output.folders import recover, replacing

Options = dict[str, list[str]]  # per scenario key: the value chosen, and then the others found

_EXAMPLE = {
    "links.csv": """\
link,from,to,minutes,capacity,two_way
1,suburb,bridge,4,1800,true
2,bridge,centre,3,900,true
3,suburb,ring,7,1200,true
4,ring,centre,6,1200,true
""",
    "demand.csv": """\
origin,destination,trips
suburb,centre,1100
centre,suburb,300
""",
}
_EXAMPLE_OPTIONS = {"network.path": ["links.csv"], "demand.path": ["demand.csv"]}
_TOWN_OPTIONS = {"network.path": ["links.csv"], "network.nodes": ["nodes.csv"], "demand.path": ["demand.csv"]}
_TIMING = {"period_minutes": 15, "per": "hour", "profile": "flat"}
_HINTS = {
    "network.nodes": '# nodes = "nodes.csv"        # positions for maps: node, x, y',
    "network.length_unit": '# length_unit = "feet"       # feet | kilometers | meters | miles',
    "routes.path": '# path = "routes.csv"        # your own routes: route, origin, destination, links',
}


class Starter(NamedTuple):
    scenario: Path
    options: Options
    facts: Sequence[str] = ()  # about the tables that were made
    notes: Sequence[str] = ()
    caveats: Sequence[str] = ()
    is_copy: bool = False  # of a bundled scenario


def write_starter(folder: Path, source: Path | None, policy: str | None = None) -> Starter:
    bundled = bundled_scenarios()
    if source and str(source) in bundled and not os.path.lexists(source):
        if policy:
            raise InputError(
                f"--policy: a copy of {source} keeps its policy; change tolls.policy in the copy"
            )
        return _write_copy(folder, bundled[str(source)])
    policy = policy or "capped"
    if not is_policy(policy):
        raise InputError(f'--policy {policy}: must be one of {", ".join(POLICIES)}, or "module:Class"')
    if source and map_format(source) and not source.is_dir():
        return _write_town(folder, source, policy)
    options = _options(folder, source) if source else _EXAMPLE_OPTIONS
    scenario = _scenario_text(folder.resolve().name, options, policy)
    if source:
        return Starter(_write(folder, scenario, {}), options)
    return Starter(_write(folder, scenario, _EXAMPLE, "; to use files that are there, add --from"), options)


def _write_copy(folder: Path, original: Path) -> Starter:
    """Named after the folder, and with its tables beside it."""
    scenario = original.read_text(encoding="utf-8")
    keys = tomllib.loads(scenario)
    heading, _, rest = scenario.partition("\n\n")
    scenario = f"{heading}\n\nname = {_toml_text(folder.resolve().name)}\n{rest}"
    options, tables = {}, {}
    for key, typed in named_tables(keys).items():
        table = original.parent / typed
        scenario = scenario.replace(_toml_text(typed), _toml_text(table.name))
        options[key] = [table.name]
        tables[table.name] = table.read_text(encoding="utf-8")
    return Starter(_write(folder, scenario, tables), options, is_copy=True)


def _write_town(folder: Path, source: Path, policy: str) -> Starter:
    made = town.town_from(source)
    title = with_credit(folder.resolve().name)
    scenario = _scenario_text(title, _TOWN_OPTIONS, policy, {**town.DAY, **town.DEMAND}, town.CAVEATS)
    return Starter(_write(folder, scenario, made.files), _TOWN_OPTIONS, made.facts, made.notes, town.CAVEATS)


def _write(folder: Path, scenario: str, tables: dict[str, str], advice: str = "") -> Path:
    files = {"scenario.toml": scenario, **tables}
    recover(folder)
    taken = [folder / name for name in files if os.path.lexists(folder / name)]
    if taken:
        raise InputError(f"{taken[0]}: already exists, and init overwrites nothing{advice}")
    with replacing(folder, recorded={}) as draft:  # no ledger: these files are the user's from now on
        for name, text in files.items():
            with atomic(draft / name) as file:
                file.write(text.encode())
    return folder / "scenario.toml"


def _options(folder: Path, source: Path) -> Options:
    found = survey(source)
    options = {key: [_path_from(folder, path) for path in paths] for key, paths in found.items() if paths}
    network, demand = found["network.path"][0], found["demand.path"][0]
    unit = length_unit_in(read_text(network, START_BYTES)) if format_of(network) == "TNTP network" else None
    if unit:
        options["network.length_unit"] = [unit]
    if format_of(demand) == "OMX":
        choices = zip(("demand.matrix", "demand.lookup"), omx.contents(demand), strict=True)
        options |= {key: names for key, names in choices if len(names) > 1}
    return options


def _path_from(folder: Path, path: Path) -> str:
    """Relative, so that the two can move together, unless they share only the root."""
    folder, path = folder.resolve(), path.parent.resolve() / path.name
    near = folder.parts[:2] == path.parts[:2]
    return (Path(os.path.relpath(path, folder)) if near else path).as_posix()


def _scenario_text(
    title: str,
    options: Options,
    policy: str,
    timing: Mapping[str, object] = _TIMING,
    remarks: Sequence[str] = (),
) -> str:
    sections: dict[str, list[str]] = {"network": [], "routes": [], "demand": []}
    for key, (chosen, *others) in options.items():
        section, name = key.split(".")
        sections[section] += [f"{name} = {_toml_text(chosen)}"]
        sections[section] += [f"# {name} = {_toml_text(other)}  # also found" for other in others]
    for key, hint in _HINTS.items():
        if key not in options:
            sections[key.split(".")[0]].append(hint)
    template = Template(Path(__file__).with_name("template.toml").read_text(encoding="utf-8"))
    filled = {section: "\n".join(lines) for section, lines in sections.items()}
    response = 'response = "equilibrium"' if policy in EQUILIBRIUM_OPTIMISERS else '# response = "paper"'
    filled |= {"response": f"{response:28}", "policy": f"{_toml_text(policy):19}"}
    periods = f"periods = {timing['periods']}" if "periods" in timing else "# periods = 96"
    return template.substitute(
        filled,
        name=_toml_text(title),
        remarks="".join(f"# {remark}\n" for remark in remarks),
        period_minutes=timing["period_minutes"],
        periods=f"{periods:28}",
        per=f"{json.dumps(timing['per']):22}",
        profile=f"{json.dumps(timing['profile']):18}",
    )


def _toml_text(text: str) -> str:
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"{text!a}: the name is not valid Unicode, so a scenario cannot hold it; rename it")
    # TOML's escapes are JSON's, and DEL.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
