"""The horizontal axis of every chart over a run's periods, with its events."""

from collections import defaultdict
from math import ceil
from typing import Any

import numpy as np

from simtoll.model.sections import DAY, Event
from simtoll.runs.reader import StoredRun
from simtoll.views.charts import binned, clock_time
from simtoll.views.report.page import INK, Page, chart_text

POINTS = 600  # longer runs show means
PERIODS = 400  # that the reader can pick
EVENTS = 60  # spans of time that are shaded
NAMED_EVENTS = 4
_ROW, _MARGINS = 19, 75  # pixels
_SPAN = {
    "type": "rect",
    "yref": "paper",
    "y0": 0,
    "y1": 1,
    "fillcolor": "rgba(82,96,109,.08)",
    "line": {"width": 1, "dash": "dot", "color": INK},
}
_NAME = {
    "yref": "paper",
    "y": 1,
    "xanchor": "left",
    "yanchor": "top",
    "showarrow": False,
    "font": {"size": 11},
}


class TimeAxis:
    def __init__(self, run: StoredRun, *others: StoredRun, half_width: bool = False) -> None:
        """The events of other runs with the same periods are marked too."""
        self._length = binned(np.zeros(run.periods), POINTS)[1]
        self.x = np.arange(1, run.periods + 1, self._length)
        clock = run.scenario.settings.clock
        times = [clock_time(clock, period) for period in self.x.tolist()]
        every = _tick_step(len(self.x), self._length * clock.period_minutes, half_width)
        self._layout = {
            "tickvals": self.x[::every],
            "ticktext": times[::every],
            "title": {"text": f"means over {self._length} periods" if self._length > 1 else ""},
            "zeroline": False,
            "hoverformat": "d",
            "labelalias": dict(zip(map(str, self.x), times, strict=True)),
        }
        self._spans: dict[tuple[int, int], list[Event]] = defaultdict(list)
        events = [event for each in (run, *others) for event in each.scenario.settings.events]
        for event in {repr(event): event for event in events}.values():
            if event.periods[0] <= run.periods:
                self._spans[event.periods[0], min(event.periods[1], run.periods)].append(event)

    def means(self, values: np.ndarray) -> np.ndarray:
        return binned(values, POINTS)[0].round(3)

    def line(self, name: str, values: np.ndarray, colour: str, dash: str = "solid") -> dict[str, Any]:
        return {
            "name": name,
            "x": self.x,
            "y": self.means(values),
            "mode": "lines" if len(self.x) > 12 else "lines+markers",
            "line": {"color": colour, "dash": dash},
        }

    def chart(
        self, page: Page, name: str, lines: list[dict[str, Any]], unit: str, height: int = 320, **more: Any
    ) -> None:
        layout = self.layout({"title": {"text": chart_text(unit, 60)}, "rangemode": "tozero"}, height)
        page.chart(name, lines, **layout, hovermode="x unified", showlegend=True, **more)

    def layout(self, vertical: dict[str, Any], height: int) -> dict[str, Any]:
        """Events are named in rows above the plot, where they cover nothing."""
        spans = sorted(self._spans.items())[:EVENTS]
        named = spans[:NAMED_EVENTS]
        room = _ROW * len(named)
        return {
            "height": height + room,
            "xaxis": self._layout,
            "yaxis": vertical | {"domain": [0, 1 - room / (height + room - _MARGINS)]},
            "shapes": [_SPAN | {"x0": first - 0.5, "x1": last + 0.5} for (first, last), _ in spans],
            "annotations": [
                _NAME | {"x": first - 0.5, "yshift": -_ROW * row, "text": _in_words(events)}
                for row, ((first, _), events) in enumerate(named)
            ],
        }


def offered_periods(periods: int, room_for: int = PERIODS) -> range:
    """Those that a reader can pick, evenly spread."""
    return range(1, periods + 1, ceil(periods / min(max(room_for, 1), PERIODS)))


def period_names(run: StoredRun, periods: range) -> list[str]:
    return [f"{clock_time(run.scenario.settings.clock, period)} (period {period:,})" for period in periods]


def _tick_step(points: int, minutes: float, half_width: bool) -> int:
    """As many ticks as have room for their labels, a round time apart if the points allow it."""
    ticks = 12 if points * minutes <= DAY else 8  # a later day's labels are longer
    least = ceil(points / (ticks // 2 if half_width else ticks))
    steps = (span / minutes for span in (15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080))
    return next((int(step) for step in steps if step.is_integer() and least <= step <= 3 * least), least)


def _in_words(events: list[Event]) -> str:
    factors = {event.capacity_factor for event in events}
    links = chart_text(", ".join(e.link for e in events)) if len(events) <= 2 else f"{len(events)} links"
    if len(factors) > 1:
        return f"{links}: capacity changed"
    factor = factors.pop()
    return f"{links}: {factor:.0%} of capacity" if factor else f"{links}: closed"
