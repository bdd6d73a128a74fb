"""Wall time of whole commands, and the peak memory of their largest process. Needs a POSIX system."""

import subprocess
import sys
import tempfile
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


def python(*words: object) -> Cost:
    with tempfile.NamedTemporaryFile("r") as report:
        line = [sys.executable, "-c", _STOPWATCH, report.name, *map(str, words)]
        done = subprocess.run(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return Cost(*map(float, report.read().split()))


def command(*words: object) -> Cost:
    return python("-m", "simtoll", *words)


def set_options(changes: dict[str, object]) -> list[str]:
    return [f"--set={key}={value}" for key, value in changes.items()]


def run(scenario: object, changes: dict[str, object], jobs: int = 1) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return command("run", scenario, "--out", folder, "--jobs", jobs, "--quiet", *set_options(changes))
