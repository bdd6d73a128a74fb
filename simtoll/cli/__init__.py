"""The `simtoll` command. Commands are thin, and import what they need only when they run."""

import os
import signal
import sys
import time
from types import FrameType

from simtoll.allocator import keep_freed_memory
from simtoll.errors import SimtollError, out_of_memory

INSISTENT_SECONDS = 2


def main() -> None:
    # One BLAS thread: results repeat, and no thread pool has to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # Apple's Accelerate
    # Arrow's own allocator holds on to what a merge of parts has freed: 40 MB more in a long run.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    keep_freed_memory()
    stopper = _Stopper()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stopper)
    try:
        from simtoll.cli.app import app

        app(prog_name="simtoll")
    except SimtollError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except MemoryError as error:
        _fail(out_of_memory(error), 2)
    except RecursionError:
        _fail("a key or value of the input is nested too deeply to be read", 2)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


class _Stopper:
    """The first signal unwinds, which restores the terminal and commits the finished periods.

    Another straight after it would break that off, and is ignored. A later one ends the process at once.
    """

    def __init__(self) -> None:
        self._first: float | None = None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self._first is None:
            self._first = time.monotonic()
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)
        if time.monotonic() - self._first > INSISTENT_SECONDS:
            if os.isatty(1):
                os.write(1, b"\x1b[?25h\n")  # show the cursor
            os._exit(128 + number)


def _fail(message: str, exit_code: int) -> None:
    from simtoll.views.terminal import say

    for line in message.splitlines():
        say(line, label="error")
    sys.exit(exit_code)
