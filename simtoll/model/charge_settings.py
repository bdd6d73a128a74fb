"""The keys of a charge: where it is paid, by what, and at which price."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from simtoll.model.sections import Amount, LinkId, Section, Tick, TollSettings, minute_of_day

MOST_CHARGES_PER_TRIP = 3  # each doubles the shortest-path searches
PLACE_KEYS = ("cordon", "area", "links")
RULE_KEYS = ("min", "max", "tick", "max_step")


class Circle(Section):
    x: float = Field(ge=-180, le=180)  # longitude
    y: float = Field(ge=-90, le=90)
    radius_km: float = Field(gt=0, le=1000)


IdList = Annotated[list[LinkId], Field(min_length=1)]
Place = IdList | Annotated[str, Field(min_length=1)] | Circle


class ChargeSettings(Section):
    name: Annotated[LinkId, Field(min_length=1)]
    cordon: Place | None = None  # nodes, a GeoJSON file or a circle
    area: Place | None = None
    links: IdList | None = None
    direction: Literal["in", "out", "both"] = "in"
    per: Literal["passage", "trip", "km"] = "passage"
    price: Amount | Annotated[dict[str, Amount], Field(min_length=1)] | None = None  # unset: the policy's
    min: Amount | None = None  # these four are those of [tolls] if unset
    max: Amount | None = None
    tick: Tick | None = None
    max_step: Amount | None = None

    @property
    def place(self) -> list[str] | str | Circle | None:
        return self.cordon or self.area

    @property
    def is_open(self) -> bool:
        """Whether the policy sets its price."""
        return self.price is None

    @property
    def place_keys(self) -> list[str]:
        return [key for key in PLACE_KEYS if getattr(self, key)]

    def price_at(self, minute: float) -> float:
        """The given price at this minute of the day. The last of the day runs past midnight."""
        if not isinstance(self.price, dict):
            return self.price or 0.0
        bands = sorted((minute_of_day(time), price) for time, price in self.price.items())
        begun = [price for start, price in bands if start <= minute]
        return begun[-1] if begun else bands[-1][1]

    def rule(self, key: str, tolls: TollSettings) -> Any:
        own = getattr(self, key)
        return getattr(tolls, key) if own is None else own

    # These two choose the branch of a union by the value's type, so that only that branch complains.
    @field_validator("cordon", "area", mode="before")
    @classmethod
    def _is_a_place(cls, place: Any) -> Any:
        if isinstance(place, dict):
            return Circle.model_validate(place)
        if isinstance(place, list):
            return TypeAdapter(IdList).validate_python(place, strict=True)
        if place == "" or not isinstance(place, str | Circle | None):
            circle = "{ x = 15.6, y = 48.41, radius_km = 1.2 }"
            raise ValueError(f"must be a list of nodes, the path of a GeoJSON file or a circle like {circle}")
        return place

    @field_validator("price", mode="before")
    @classmethod
    def _is_a_price(cls, price: Any) -> Any:
        if isinstance(price, str) and price.startswith("{"):  # from --set, once a shell took its quotes
            raise ValueError(
                """must have its times in quotes, in a shell as '{ "07:00" = 3, "09:00" = 0 }'"""
            )
        if price == {} or not isinstance(price, int | float | dict | None):
            raise ValueError('must be a number, or prices by time of day like { "07:00" = 3, "09:00" = 0 }')
        if isinstance(price, dict):
            _check_times(list(price))
        amounts = TypeAdapter[float](Amount, config={"strict": True, "allow_inf_nan": False})
        for amount in _amounts(price):
            amounts.validate_python(amount)
        return price

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if len(self.place_keys) > 1:
            keys = " and ".join(self.place_keys)
            raise ValueError(f"{keys} each say where it is charged: keep one of them")
        if self.direction != "in" and not self.cordon:
            raise ValueError("direction is for a cordon: remove it")
        for amount in _amounts(self.price):
            if self.min is not None and amount < self.min:
                raise ValueError(f"its price of {amount:g} is below its min ({self.min:g})")
            if self.max is not None and amount > self.max:
                raise ValueError(f"its price of {amount:g} is above its max ({self.max:g})")
        return self


def _amounts(price: float | dict[str, float] | None) -> list[float]:
    if isinstance(price, dict):
        return list(price.values())
    return [] if price is None else [price]


def _check_times(times: list[Any]) -> None:
    starts = set()
    for time in times:
        try:
            start = minute_of_day(time if isinstance(time, str) else "")
        except ValueError:
            cause = f'must start each price at a time from "00:00" to "23:59", not {time!r:.60}'
            raise ValueError(cause) from None
        if start in starts:
            raise ValueError(f"has two prices for {time}")
        starts.add(start)
