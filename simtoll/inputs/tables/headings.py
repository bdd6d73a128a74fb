"""What the words around a table mean: the name and the unit in a heading, and the label of a total."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_BRACKETED = re.compile(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.+?)(?:[ _]in)?[\s_,/]{1,3}([^\s_,]+)")
_TOTAL = re.compile(
    r"(grand|row|col|column)?(totals?|totale|sums?|summe|somme|gesamt|gesamtergebnis|totaal|\u03c3|\u2211)"
    r"(trips|origins?|destinations?|from|to|in|out|result)?:?"
)


@dataclass(frozen=True, eq=False)
class Units:
    """Those that a heading may state, each with the factor that gives the column's own unit."""

    factors: dict[str, float]
    advice: str  # for any other

    def factor(self, unit: str) -> float | None:
        return self.factors.get(re.sub(r"[\s.]", "", re.sub(r"\bper\b", "/", unit.lower())))


def _spelt(*spellings: tuple[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in spellings for word in words.split()}


MINUTES_IN = _spelt(
    ("s sec secs second seconds", 1 / 60), ("min mins minute minutes", 1), ("h hr hrs hour hours", 60)
)
_VEHICLES = ("", "v", "veh", "vehs", "vehicles", "cars", "pcu", "pce", "trips")
_HOURLY = {
    f"{vehicles}/{span}": 60 / minutes
    for vehicles in _VEHICLES
    for span, minutes in (MINUTES_IN | {"d": 1440, "day": 1440}).items()
}
DURATION = Units(MINUTES_IN, "use s, min or h")
FLOW = Units(
    _HOURLY | _spelt(("vph pcuph hourly", 1), ("vpd daily", 1 / 24)), "use veh/h or veh/day, for all lanes"
)
LENGTH = Units(  # to metres
    _spelt(
        ("km kilometer kilometers kilometre kilometres", 1000),
        ("m meter meters metre metres", 1),
        ("mi mile miles", 1609.344),
        ("ft foot feet", 0.3048),
    ),
    "use km, m, mi or ft",
)
COUNT = Units(dict.fromkeys(_VEHICLES, 1), "take it out, and say what the trips are per in demand.per")
MONEY = Units(
    _spelt(("$ € £ ¥ usd eur gbp chf cad aud nzd sek nok dkk sgd jpy cny inr dollars euro euros pounds", 1)),
    "give whole tolls, in the money of wtp.value_of_time",
)
COORDINATE = Units(_spelt(("m km ft mi metres meters feet deg degrees ° wgs84", 1)), "take it out")
CLOCK = Units(_spelt(("hh:mm h:mm hh:mm:ss 24h time local", 1)), "give times of day such as 07:30")
NO_UNIT = Units({}, "the column takes no unit")


@lru_cache(maxsize=10_000)
def plain(heading: str) -> str:
    """What the spellings of a heading share."""
    return re.sub(r"[\s_.#-]", "", heading.lower())


@lru_cache(maxsize=10_000)
def name_and_unit(heading: str, units: Units | None) -> tuple[str, str]:
    """The unit is whatever stands in brackets at the end, or a known one as the last word: time_min."""
    found = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", heading))
    if found:
        return plain(found[1]), found[2].strip()
    found = _LAST_WORD.fullmatch(heading) if units else None
    if units and found and units.factor(found[2]):
        return plain(found[1]), found[2]
    return plain(heading), ""


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(plain(label)))
