"""Wall time and peak memory of whole commands. Needs a POSIX system."""

import os
import pty
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import NamedTuple

# On Linux a child starts with its parent's peak memory, so a bare interpreter stands in between.
_STOPWATCH = """
import os, sys, time
began = time.monotonic()
_, status, usage = os.wait4(os.posix_spawn(sys.executable, [sys.executable, *sys.argv[2:]], os.environ), 0)
megabyte = 1 << (20 if sys.platform == "darwin" else 10)
with open(sys.argv[1], "w") as report:
    print(time.monotonic() - began, usage.ru_maxrss / megabyte, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s {self.megabytes:5.0f} MB"


def python(*words: object, output: int = subprocess.DEVNULL) -> Cost:
    with tempfile.NamedTemporaryFile("r") as report:
        line = [sys.executable, "-c", _STOPWATCH, report.name, *map(str, words)]
        done = subprocess.run(line, stdout=output, stderr=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return Cost(*map(float, report.read().split()))


def command(*words: object) -> Cost:
    return python("-m", "simtoll", *words)


def run(scenario: object, *changes: str, dashboard: bool = False) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        words = (
            "-m",
            "simtoll",
            "run",
            scenario,
            "--out",
            folder,
            *(f"--set={change}" for change in changes),
        )
        if not dashboard:
            return python(*words, "--quiet")
        screen, terminal = pty.openpty()
        threading.Thread(target=_drain, args=(screen,), daemon=True).start()
        try:
            return python(*words, output=terminal)
        finally:
            os.close(terminal)


def _drain(screen: int) -> None:
    with suppress(OSError):
        while os.read(screen, 65536):
            pass
