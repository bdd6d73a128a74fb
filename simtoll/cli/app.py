"""The list of commands."""

import logging
from typing import Annotated

import typer

from simtoll.cli import analyse, inputs, run, share
from simtoll.errors import on_command_line
from simtoll.version import __version__
from simtoll.views.terminal import say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), label="note")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"simtoll {__version__}")
        raise typer.Exit


@app.callback()
def _simtoll(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate optimised road pricing. Start with: simtoll run paper_day"""
    logging.getLogger("simtoll").handlers = [_Notices(logging.WARNING)]
    context.with_resource(on_command_line())


for command in (
    *(run.run, run.resume, analyse.solve, analyse.study),
    *(inputs.scenarios, inputs.init, inputs.check),
    *(share.replay, analyse.stability, analyse.frontier, analyse.compare, share.schedule),
    *(share.verify, share.report, share.export),
):
    app.command()(command)
