"""The pages of the manual, and how their examples are held against real output."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = sorted(DOCS.glob("*/*.md"))

# A number stands alone: the digits of a name (u4, E5-F5) or of a time (07:30) are text.
_NUMBER = r"(?<![\w.,:+-])([+-]?\d+(?:,\d{3})*(?:\.\d+)?)(?!\w|[.,:]\d)"


def is_printed(line: str, printed: str, tolerance: float) -> bool:
    """Whether the line is part of the output, however that is spaced and wrapped."""
    parts = re.split(_NUMBER, " ".join(line.split()))
    pattern, shown = _NUMBER.join(map(re.escape, parts[::2])), parts[1::2]
    candidates = re.finditer(rf"(?<!\w)(?={pattern}(?!\w))", " ".join(printed.split()))
    return any(
        all(_agrees(*pair, tolerance) for pair in zip(shown, each.groups(), strict=True))
        for each in candidates
    )


def _agrees(shown: str, found: str, tolerance: float) -> bool:
    """With a tolerance, rounding may also tip the last digit. A lone digit is a count, and is exact."""
    if not tolerance or len(shown) == 1:
        return shown == found
    expected, actual = (float(number.replace(",", "")) for number in (shown, found))
    last_digit = 10 ** -len(shown.partition(".")[2])
    return round(abs(actual - expected), 9) <= max(tolerance * abs(expected), last_digit)
