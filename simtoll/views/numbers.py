"""Numbers as text, for the terminal and the report."""

import re

import numpy as np

LEAST_SHOWN = 0.005  # a smaller amount prints as 0.00
_LONG_NUMBER = re.compile(r"(?<![\w.,])(\d{1,3}(,\d{3})+|\d{4,})(\.\d+)?(?![\w,])")


def figure(value: float) -> str:
    """Enough digits to tell figures apart, and no more."""
    if isinstance(value, int | np.integer) or abs(value) >= 1000 or value == 0:
        return f"{round(value):,}"
    return f"{value:.1f}" if abs(value) >= 100 else f"{value:z.2f}"


def figure_or_dash(value: float | None) -> str:
    return "-" if value is None else figure(value)


def vehicles(count: float) -> str:
    """A flow or a capacity: whole, unless it is so small that its fraction matters."""
    return figure(round(count) if count >= 10 or count == round(count) else count)


def short(value: float) -> str:
    """To three digits: 2,783,670 is 2.78M."""
    rounded = float(f"{value:.3g}")
    if abs(rounded) < 1000:
        return figure(value)
    for size, suffix in ((1e3, "k"), (1e6, "M"), (1e9, "B"), (1e12, "T")):
        if abs(rounded) < 1000 * size:
            return f"{rounded / size:#.3g}".rstrip(".") + suffix
    return f"{value:.1e}".replace("e+", "e")


def shortened(text: str) -> str:
    """With every number of four digits or more in its short form."""
    return _LONG_NUMBER.sub(lambda found: short(float(found[0].replace(",", ""))), text)


def signed(change: float) -> str:
    return with_sign(figure(change))


def signed_column(changes: list[float]) -> list[str]:
    """All with the decimals that `figure` gives the largest."""
    largest = max(map(abs, changes), default=0)
    decimals = len(figure(largest).partition(".")[2])
    return [with_sign(f"{change:z,.{decimals}f}") for change in changes]


def with_sign(number: str) -> str:
    return f"+{number}" if number.strip("0.%") and not number.startswith("-") else number


def percent(share: float) -> str:
    """Never rounded to all or nothing."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:z,.1%}"


def signed_percent(share: float | None) -> str:
    if share is None:
        return ""
    return with_sign(f"{share:z,.0%}" if abs(share) >= 1 else f"{share:z.1%}")


def in_prose(amount: float) -> str:
    """Nobody reads ten digits in a sentence."""
    return f"{amount / 1e9:,.2f} billion" if abs(amount) >= 1e9 else figure(amount)
