"""A scenario's keys as a whole, and the checks between sections that need no other file."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from simtoll.model.charge_settings import MOST_CHARGES_PER_TRIP, RULE_KEYS, ChargeSettings
from simtoll.model.sections import (
    DEFAULT_CLASS,
    EQUILIBRIUM_OPTIMISERS,
    LEAST_VALUE_OF_TIME,
    MAX_PRICE,
    TOLL_OPTIMISERS,
    ClassSettings,
    ClockSettings,
    DemandSettings,
    Event,
    NetworkSettings,
    RouteSettings,
    Section,
    ShiftSettings,
    SolverSettings,
    TollSettings,
    TrafficSettings,
    Whole,
    WtpSettings,
    check_price_rules,
)

# A value of time is required there, and the paper's gain of 0.8 oscillates on Sioux Falls.
EQUILIBRIUM_DEFAULTS = {"wtp": {"value_of_time": 0.3}, "tolls": {"feedback_gain": 0.5}}


def _filled(section: Any, defaults: Mapping[str, object]) -> Any:
    return {**defaults, **section} if isinstance(section, dict) else section


def _common_value_of_time(wtp: Any) -> float:
    """For the classes that give none. A bad one is refused as wtp's, and not again for each class."""
    value = wtp.get("value_of_time") if isinstance(wtp, dict) else getattr(wtp, "value_of_time", None)
    if isinstance(value, int | float) and value is not True and LEAST_VALUE_OF_TIME <= value <= MAX_PRICE:
        return value
    return EQUILIBRIUM_DEFAULTS["wtp"]["value_of_time"]


class Settings(Section):
    seed: Whole = Field(default=0, ge=0, lt=2**63)
    name: str | None = None
    response: Literal["paper", "equilibrium"] = "paper"
    clock: ClockSettings = Field(default_factory=ClockSettings)
    network: NetworkSettings
    routes: RouteSettings = Field(default_factory=RouteSettings)
    demand: DemandSettings
    wtp: WtpSettings = Field(default_factory=WtpSettings)
    tolls: TollSettings = Field(default_factory=TollSettings)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    traffic: TrafficSettings = Field(default_factory=TrafficSettings)
    events: list[Event] = Field(default_factory=list)
    classes: list[ClassSettings] = Field(default_factory=list, max_length=100)
    charges: list[ChargeSettings] = Field(default_factory=list, max_length=100)
    shift: ShiftSettings = Field(default_factory=ShiftSettings)
    currency: str | None = Field(default=None, min_length=1, max_length=20)  # a label; nothing is converted

    @property
    def in_equilibrium(self) -> bool:
        return self.response == "equilibrium"

    @property
    def shift_reach(self) -> int:
        """By how many periods a trip may move."""
        return int(self.shift.window / self.clock.period_minutes + 1e-9)

    @property
    def logs_class_pairs(self) -> bool:
        """Whether classes can have trips or usual costs of their own, which their shares would not tell."""
        by_km = self.wtp.cost_per_km > 0
        differ = any(by_km or each.cost_per_km or each.barred or each.has_own_trips for each in self.classes)
        return differ or self.shift_reach > 0

    @property
    def uses_routes(self) -> bool:
        """Whether the routes of [routes] bind the travellers, or else the plans of the policy."""
        return not self.in_equilibrium or self.tolls.policy in TOLL_OPTIMISERS

    @model_validator(mode="before")
    @classmethod
    def _with_defaults_of_the_response(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if data.get("response") == "equilibrium":
            data = data | {
                name: _filled(data.get(name, {}), defaults) for name, defaults in EQUILIBRIUM_DEFAULTS.items()
            }
        if data.get("charges"):
            data = data | {"tolls": _filled(data.get("tolls", {}), {"policy": "welfare"})}
        if isinstance(data.get("classes"), list):
            common = {"value_of_time": _common_value_of_time(data.get("wtp"))}
            data = data | {"classes": [_filled(each, common) for each in data["classes"]]}
        return data

    @field_validator("classes")
    @classmethod
    def _cover_everybody_once(cls, classes: list[ClassSettings]) -> list[ClassSettings]:
        names, total = [each.name for each in classes], sum(each.share or 0 for each in classes)
        twice = [name for name in names if names.count(name) > 1]
        if twice:
            raise ValueError(f"two classes have the name {twice[0]!r}")
        if not total and DEFAULT_CLASS in names:
            cause = f"without shares, the trips in demand.path are the class {DEFAULT_CLASS!r}"
            raise ValueError(f"{cause}: give the class with its own trips another name")
        if total and abs(total - 1) > 1e-6:
            raise ValueError(f"the shares must add up to 1, but come to {total:.7g}")
        return classes

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        conflicts = [*(self._against_equilibrium() if self.in_equilibrium else self._against_paper())]
        policy = self.tolls.policy
        if self.charges:
            conflicts += self._against_charges()
        elif policy in ("direct", "none") and self.tolls.min > 0:
            conflicts.append(f'tolls.policy "{policy}" sets no tolls, so tolls.min must be 0')
        if policy == "direct" and self.demand.forecast != "perfect":
            conflicts.append(
                'tolls.policy "direct" assigns every trip itself, so demand.forecast must be "perfect"'
            )
        if conflicts:
            raise ValueError(". ".join(conflicts))
        return self

    def _against_charges(self) -> Iterator[str]:
        tolls, names = self.tolls, [each.name for each in self.charges]
        if tolls.policy in TOLL_OPTIMISERS:
            yield f'tolls.policy "{tolls.policy}" tolls links, and cannot price charges: use "welfare"'
        for key in ("tollable", "cordon", "uniform"):
            if getattr(tolls, key) not in (None, False):
                yield f"tolls.{key} and charges both say what is tolled: remove tolls.{key}"
        if sum(each.per == "trip" for each in self.charges) > MOST_CHARGES_PER_TRIP:
            yield f'charges: at most {MOST_CHARGES_PER_TRIP} may have per = "trip"'
        for number, each in enumerate(self.charges, 1):
            if each.name in names[: number - 1]:
                yield f"charges[{number}].name: two charges have the name {each.name!r}"
            try:
                if each.is_open:
                    check_price_rules(*(each.rule(key, tolls) for key in RULE_KEYS))
            except ValueError as error:
                yield f"charges[{number}]: {error}"

    def _against_paper(self) -> Iterator[str]:
        policy = self.tolls.policy
        used = {
            "charges": bool(self.charges),
            f'tolls.policy "{policy}"': policy in EQUILIBRIUM_OPTIMISERS and not self.charges,
            "tolls.uniform": self.tolls.uniform,
            "classes": bool(self.classes),
            "shift.window": self.shift.window > 0,
            "wtp.cost_per_km": self.wtp.cost_per_km > 0,
            "wtp.elastic = false": not self.wtp.elastic,
        }
        for key, is_used in used.items():
            if is_used:
                yield f'{key} needs travellers who choose: set response = "equilibrium", or remove it'

    def _against_equilibrium(self) -> Iterator[str]:
        used = {
            'tolls.policy "direct"': (self.tolls.policy == "direct", "travellers choose their own routes"),
            "traffic.queues": (self.traffic.queues, "the links' curves already give the delay"),
            "demand.patience": (self.demand.patience > 0, "shift.window says who changes their time"),
        }
        for key, (is_used, reason) in used.items():
            if is_used:
                advice = 'remove it, or set response = "paper"'
                yield f"{key} has no meaning under equilibrium, where {reason}: {advice}"
        if self.shift.window and not self.shift_reach:
            cause = f"is below clock.period_minutes ({self.clock.period_minutes:g}), so nobody could move"
            yield f"shift.window ({self.shift.window:g}) {cause}: raise it, or shorten the periods"
        if self.wtp.value_of_time < LEAST_VALUE_OF_TIME:
            yield "wtp.value_of_time must be above 0 under equilibrium: set it, or remove it for the default"
        if self.wtp.intercept == 0:
            yield "wtp.intercept must be above 0 under equilibrium, or the choke price would be 0"
