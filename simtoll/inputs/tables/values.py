"""Numbers and times as people and spreadsheets write them, and typed values as the text of a CSV file."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

import numpy as np

from simtoll.model.sections import DAY
from simtoll.model.toll_schedule import clock_time

_EXACT_BELOW = 1e15  # a longer whole number has lost digits, which `looks_rounded` must be able to see
_NO_DATE = {date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1)}  # given to a bare time of day
_SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "'": " ", "\u2019": " ", "\u2212": "-"})
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?([0-9]*|[1-9][0-9]{{0,2}}([ {group}][0-9]{{3}})+)([{mark}][0-9]*)?([eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
TWO_FACED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1.234 is about one, or over a thousand
_TIME = re.compile(
    r"(?P<hours>[0-9]{1,2})"
    r"(?:(?:[:.]| ?h ?)(?P<minutes>[0-5][0-9])(?:[:.](?P<seconds>[0-5][0-9]))?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|h|hrs|uhr)?"
)
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
_NO_TIME = re.compile(r"[0-9]+|0\.(?!00)[0-9]+")  # 7 may be a period, and 0.25 a share of the day
DOTTED = re.compile(r"[0-9]{1,2}\.(?!00)[0-9]{2}")  # 7.50 may also be meant as decimal hours


class Number(str):
    """A fraction that was stored as one, so that its point is never taken for a thousands separator."""

    __slots__ = ()


class Date(str):
    """A cell that was stored as a date, which no id can be."""

    __slots__ = ()


def as_text(value: object) -> str:
    match value:
        case str():
            return value.strip()
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return _number(value)
        case np.generic():
            return as_text(value.item())
        case bytes():
            return value.decode(errors="replace").strip()
        case timedelta():
            return clock_time(value.total_seconds())
        case time():
            return clock_time(3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6)
        case datetime() if value.date() in _NO_DATE:
            return as_text(value.time())
        case date():
            return clock_time(0) if value in _NO_DATE else Date(value)
    return str(value)


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if abs(value) >= _EXACT_BELOW:
        return f"{value:.15e}"
    return str(int(value)) if value.is_integer() else Number(value)


def readings(cell: str) -> dict[str, float]:
    """The number that a cell holds under each decimal mark that fits it."""
    cell = cell.translate(_SPACES)
    if cell.lower() in ("inf", "infinity"):
        return dict.fromkeys(_SPELLINGS, float("inf"))
    found = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(cell) and re.match(r"[-+]?[.,]?[0-9]", cell):
            digits = cell.replace(" ", "").replace("," if mark == "." else ".", "")
            found[mark] = float(digits.replace(",", "."))
    return found


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    proofs = (readings(cell) for cell in set(cells) if "." in cell or "," in cell)
    return {mark for proof in proofs if len(proof) == 1 for mark in proof}


def minute_of_day(cell: str) -> float:
    """From 7:30, 07:30:00, 07.30, 7h30, 7am or 7:30 AM, and NaN from anything else."""
    typed = _WORDS.get(cell.lower(), cell.lower())
    time = _TIME.fullmatch(typed)
    if not time or isinstance(cell, Number) or _NO_TIME.fullmatch(typed):
        return math.nan
    hours, minutes, seconds = (int(time[part] or 0) for part in ("hours", "minutes", "seconds"))
    if time["half"]:
        if hours > 12:
            return math.nan
        hours = hours % 12 + (12 if time["half"] == "p" else 0)
    minute = round(60 * hours + minutes + seconds / 60, 6)
    return minute if minute <= DAY else math.nan


def minute_of_share(cell: str) -> float:
    """A workbook keeps a time as a share of the day, which shows once its cell has lost the format."""
    share = float(cell) if isinstance(cell, Number) or cell in ("0", "1") else math.nan
    return round(share * DAY * 60) / 60 if 0 <= share <= 1 else math.nan


def shows_time(cell: str) -> bool:
    """Whether a cell can only be a time, a date with a time, or a span such as 7-9am. 2.50 may be a price."""
    if re.fullmatch(r"([1-9][0-9]?|0)\.[0-9]+", cell):
        return False
    undated = re.sub(r"^[0-9]{1,4}([-/.][0-9]{1,4}){2}[ T](?!00:00)(\S+?)([+-][0-9:]{5}|Z)?$", r"\2", cell)
    parts = re.split(r"\s*(?:[-\u2013\u2014/]|\bto\b)\s*", undated, maxsplit=1)
    return any(not math.isnan(minute_of_day(part)) for part in parts)
