"""The rules that every toll obeys."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simtoll.model.areas import cordon_links
from simtoll.model.arrays import Flags, Floats, Ints, Names
from simtoll.model.charge_settings import ChargeSettings
from simtoll.model.network import Network
from simtoll.model.sections import TOLL_OPTIMISERS, TollSettings
from simtoll.model.tariff import PriceKind

TOLERANCE = 1e-9
_KEYS = {
    "link": ("tolls.tick", "tolls.min, max, max_step, tollable and cordon"),
    "charge": ("its tick", "its price, min, max and max_step"),
}


@dataclass(frozen=True, eq=False)
class TollRules:
    """For each price of the tariff: its lowest and highest amount, both on the tick, and its longest step."""

    low: Floats
    high: Floats
    ticks: Floats | float = 0.0  # one for all, or one for each; 0 for none
    max_steps: Floats | float = np.inf
    uniform: Flags | None = None  # the prices that are all the same
    kind: PriceKind = "link"

    @classmethod
    def of_links(cls, settings: TollSettings, network: Network) -> "TollRules":
        if settings.cordon:
            tollable = cordon_links(network, network.nodes_named(settings.cordon), "in")
        elif settings.tollable is not None:
            tollable = network.links_named(settings.tollable)
        else:
            tollable = np.ones(len(network), bool)
        uniform = settings.uniform and settings.policy not in TOLL_OPTIMISERS and tollable.any()
        return cls(
            low=np.where(tollable, settings.min, 0.0),
            high=np.where(tollable, _or_unlimited(settings.max), 0.0),
            ticks=settings.tick or 0.0,
            max_steps=_or_unlimited(settings.max_step),
            uniform=tollable if uniform else None,
        )._narrowed_to_ticks()

    @classmethod
    def of_charges(cls, settings: TollSettings, charges: list[ChargeSettings]) -> "TollRules":
        """A charge whose price is given stays at 0 here, until `pinned` gives it that of a period."""
        is_open = np.array([each.is_open and settings.policy != "none" for each in charges])

        def rule(key: str, unset: float, if_given: float) -> Floats:
            amounts = [each.rule(key, settings) for each in charges]
            return np.where(is_open, [unset if each is None else each for each in amounts], if_given)

        return cls(
            low=rule("min", unset=0.0, if_given=0.0),
            high=rule("max", unset=np.inf, if_given=0.0),
            ticks=rule("tick", unset=0.0, if_given=0.0),
            max_steps=rule("max_step", unset=np.inf, if_given=np.inf),
            kind="charge",
        )._narrowed_to_ticks()

    def _narrowed_to_ticks(self) -> "TollRules":
        return replace(self, low=self.round_up(self.low), high=self.round_down(self.high))

    def of_prices(self, prices: Ints) -> "TollRules":
        """The range and tick of each of these, which may repeat."""
        return TollRules(self.low[prices], self.high[prices], self.tick_of_each[prices], kind=self.kind)

    def only(self, prices: Ints | list[int]) -> "TollRules":
        """With all other prices held at their lowest."""
        high = self.low.copy()
        high[prices] = self.high[prices]
        return replace(self, high=high)

    def pinned(self, given: Flags, prices: Floats) -> "TollRules":
        return replace(self, low=np.where(given, prices, self.low), high=np.where(given, prices, self.high))

    @property
    def tick_of_each(self) -> Floats:
        return np.broadcast_to(self.ticks, len(self.low))

    @cached_property
    def tick(self) -> float | None:
        """The largest, if any price has one."""
        return float(np.max(self.ticks, initial=0)) or None

    @cached_property
    def max_step(self) -> float | None:
        """The smallest, if any price has one."""
        smallest = float(np.min(self.max_steps))
        return smallest if smallest < np.inf else None

    @property
    def movable(self) -> Flags:
        return self.low < self.high

    @property
    def is_coarse(self) -> bool:
        """Whether the rules ask more of tolls than a range for each."""
        return bool(self.tick) or self.uniform is not None

    def after(self, last: Floats | None) -> "TollRules":
        """The rules of a period that follows these tolls. Period 1, with none, is free."""
        return self if last is None or self.max_step is None else self.around(last, self.max_steps)

    def around(self, tolls: Floats, reach: Floats | float) -> "TollRules":
        low, high = self.round_up(tolls - reach), self.round_down(tolls + reach)
        return replace(self, low=np.maximum(self.low, low), high=np.minimum(self.high, high))

    def nearest(self, tolls: Floats) -> Floats:
        """The closest tolls that obey the rules."""
        if self.uniform is not None and np.ptp(tolls[self.uniform]):
            tolls = np.where(self.uniform, tolls[self.uniform].mean(), tolls)
        return self._on_tick(tolls, np.round, 0).clip(self.low, self.high) + 0.0  # no negative zero

    def allow(self, tolls: Floats) -> bool:
        return np.array_equal(self.nearest(tolls), tolls)

    def round_up(self, tolls: Floats) -> Floats:
        return self._on_tick(tolls, np.ceil, -TOLERANCE)

    def round_down(self, tolls: Floats) -> Floats:
        return self._on_tick(tolls, np.floor, TOLERANCE)

    def _on_tick(self, tolls: Floats, rounding: Callable[[Floats], Floats], nudge: float) -> Floats:
        if not self.tick:
            return tolls
        has_tick = np.greater(self.ticks, 0)
        unit = np.where(has_tick, self.ticks, 1.0)
        return np.where(has_tick, (rounding(tolls / unit + nudge) * unit).round(12) + 0.0, tolls)

    def breach(self, tolls: Floats, names: Names) -> str | None:
        """The first broken rule in words, if any."""
        slip = TOLERANCE * np.maximum(1, np.abs(tolls))
        broken = ~np.isfinite(tolls)
        if not broken.any():
            broken = np.abs(tolls - self.nearest(tolls)) > slip
        if not broken.any():
            return None
        at = int(broken.argmax())
        toll, low, high = tolls[at], self.low[at], self.high[at]
        tick_key, range_keys = _KEYS[self.kind]
        if not np.isfinite(toll):
            cause = "is not a finite number"
        elif self.uniform is not None and self.uniform[at] and np.ptp(tolls[self.uniform]) > slip[at]:
            cause = "is not that of every other tollable link, as tolls.uniform demands"
        elif low <= toll <= high:
            cause = f"is not a multiple of {tick_key} ({self.tick_of_each[at]:g})"
        else:
            cause = f"is outside the range of {low:g} to {high:g} that {range_keys} allow"
        return f"the toll {toll:g} on {self.kind} {names[at]} {cause}"


def _or_unlimited(limit: float | None) -> float:
    return np.inf if limit is None else limit
