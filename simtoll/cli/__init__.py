"""The `simtoll` command. Commands are thin, and import what they need only when they run."""

import os
import signal
import sys

from simtoll.errors import SimtollError

INTERRUPTED = 130


def main() -> None:
    # One BLAS thread: results repeat, and no thread pool has to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Leave by an exception, so that the terminal is restored and the last periods are committed.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    from simtoll.cli.app import app

    try:
        app(prog_name="simtoll")
    except SimtollError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _fail(message: str, exit_code: int) -> None:
    from simtoll.views.terminal import say

    for line in message.splitlines():
        say(line, label="error")
    sys.exit(exit_code)
