"""Commands that prepare a run: check, init and scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from simtoll.cli.options import AsJson, Changes, ScenarioName, command_line, print_json
from simtoll.views.terminal import console, progress_bar, say, warn


def check(scenario: ScenarioName, changes: Changes = None, as_json: AsJson = False) -> None:
    """Read and validate a scenario, without setting any tolls."""
    from dataclasses import asdict

    from simtoll.analysis.check import check_up
    from simtoll.inputs.scenario import Loader, parse_changes
    from simtoll.views.check import show_checkup
    from simtoll.views.slow_period import watching

    with progress_bar("Finding routes") as progress:
        loaded, intrazonal = Loader().read(scenario, parse_changes(changes or []), progress)
    with watching():
        checkup = check_up(loaded, intrazonal)
    if as_json:
        warn(*checkup.notes)
        print_json(asdict(checkup))
        return
    show_checkup(checkup, loaded)
    settings = [word for change in changes or [] for word in ("--set", change)]
    lead = "If the units are right" if checkup.gridlock else "Ready for"
    say(f"{lead}: {command_line('run', scenario, *settings)}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write scenario.toml.")],
    source: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="PATH",
            help="A folder of TNTP, GMNS, OMX or CSV files, one file in it, an OpenStreetMap file, "
            "or the name of a bundled scenario to copy.",
        ),
    ] = None,
    policy: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write this policy, and the response that it needs.")
    ] = None,
) -> None:
    """Write a commented scenario, optionally for your own files."""
    from simtoll.inputs.diagnostics import listed
    from simtoll.inputs.starter.write import write_starter

    starter = write_starter(folder, source, policy)
    say(f"Wrote {starter.scenario}, with")
    for key, (chosen, *_) in starter.options.items():
        say(f"  {key} = {chosen}")
    for fact in starter.facts:
        say(f"  {fact}")
    warn(*starter.notes)
    for caveat in starter.caveats:
        say(caveat)
    for key, (_, *others) in starter.options.items():
        if others:
            warn(f"{key} could also be {listed([Path(other).name for other in others])}")
    if policy is None and not starter.is_copy:
        say("To ask whether tolls leave a city better off, prefer: init --policy welfare")
    say(f"Check the units with: {command_line('check', starter.scenario)}")
    say(f"Then simulate it:     {command_line('run', starter.scenario)}")


def scenarios() -> None:
    """List the bundled scenarios."""
    from simtoll.inputs.bundled import bundled_scenarios, description
    from simtoll.views.charts import named_lines

    bundled = bundled_scenarios()
    console().print(named_lines({name: description(path) for name, path in bundled.items()}))
    for folder in {path.parent for path in bundled.values()}:
        say(f"Run one with `simtoll run NAME`. The files are in {folder}")
    say("Copy one with `simtoll init DIR --from NAME`.")
