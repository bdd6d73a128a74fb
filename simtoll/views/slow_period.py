"""Tells how a period's solving goes while it takes long, from the solvers' log."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from simtoll.views.terminal import PIPE_SECONDS, say


class SlowPeriod(logging.Handler):
    def __init__(self, period: int | None) -> None:
        super().__init__()
        self.begin(period)

    def begin(self, period: int | None) -> None:
        self.period, self._began = period, time.monotonic()
        self._news: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.DEBUG:
            self._news = [record.getMessage()]

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def phrases(self) -> list[str]:
        """The most telling first."""
        return [f"solving for {timedelta(seconds=round(self.seconds))}", *self._news]


def _say(slow: SlowPeriod) -> None:
    place = "" if slow.period is None else f"period {slow.period:,}: "
    say(place + ", ".join(slow.phrases()), "note")


@contextmanager
def watching(
    period: int | None = None, show: Callable[[SlowPeriod], None] = _say, every: float | None = None
) -> Iterator[SlowPeriod]:
    """Calls `show` from a thread, every so many seconds that a period lasts. By default it prints a line."""
    slow, ended, logger = SlowPeriod(period), threading.Event(), logging.getLogger("simtoll")
    every = every or PIPE_SECONDS

    def tick() -> None:
        while not ended.wait(every - slow.seconds % every):
            if slow.seconds >= every:
                show(slow)

    level, thread = logger.level, threading.Thread(target=tick, daemon=True)
    logger.setLevel(logging.DEBUG)
    logger.addHandler(slow)
    thread.start()
    try:
        yield slow
    finally:
        ended.set()
        thread.join()
        logger.removeHandler(slow)
        logger.setLevel(level)
