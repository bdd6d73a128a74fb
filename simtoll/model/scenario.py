"""Everything that a run needs, read and validated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from simtoll.model.areas import Polygon
from simtoll.model.arrays import Flags, Floats, Ints, whole
from simtoll.model.classes import TravellerClass, classes_of
from simtoll.model.demand import Demand, demand_factors
from simtoll.model.network import Network
from simtoll.model.notebook_card import scenario_card
from simtoll.model.routes import Routes
from simtoll.model.rules import TollRules
from simtoll.model.sections import DAY, dotted
from simtoll.model.settings import Settings
from simtoll.model.tariff import Charge, Tariff
from simtoll.model.toll_schedule import Schedule, time_of_day


class Origin(Protocol):
    """What a scenario was read from, which only its reader understands."""

    def changed(self, scenario: "Scenario", changes: Mapping[str, Any]) -> "Scenario": ...


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A network, its demand and every setting, read and checked. `load_scenario` makes one.

    It never changes. Public are only `name`, `periods`, `notes` and `changed`.

    Attributes:
        notes: What the readers left out, assumed or found suspicious, a sentence each.
    """

    settings: Settings  # with name and clock.periods filled in
    network: Network
    routes: Routes
    demand: Demand  # of demand.path
    schedule: Schedule | None = None
    notes: tuple[str, ...] = ()
    # The notes by subject: the key of a table, "keys", "curves", "replay" or "scenario". Older runs lack it.
    notes_about: dict[str, list[str]] | None = None
    folder: str | None = None  # of the scenario file: where a "module:Class" policy is looked for
    zones: dict[str, list[int]] = field(default_factory=dict)  # the nodes of each origin and destination
    class_demand: dict[str, Demand] = field(default_factory=dict)  # of the classes with trips of their own
    polygons: dict[str, list[Polygon]] = field(default_factory=dict)  # by the path of their GeoJSON file
    origin: Origin | None = None

    def __repr__(self) -> str:
        size = f"{len(self.network)} links, {self.routes.pair_count} pairs, {self.periods} periods"
        return f"<Scenario {self.name!r}: {size}>"

    def __dir__(self) -> list[str]:
        return ["changed", "name", "notes", "periods"]

    def _repr_html_(self) -> str:
        settings, clock = self.settings, self.settings.clock
        tolled = (self.tariff.covers @ self.chargeable > 0).sum()
        facts = {
            "Response": settings.response,
            "Policy": settings.tolls.policy,
            "Periods": f"{self.periods:,} of {clock.period_minutes:g} minutes, from {clock.start}",
            "Links": f"{len(self.network):,}, of which {tolled:,} may be tolled",
            **({"Charges": ", ".join(self.tariff.names)} if self.charges else {}),
            "Pairs": f"{self.routes.pair_count:,}",
            "Expected trips": f"{self.expected_vehicles.sum():,.0f}",
            "Seed": str(settings.seed),
        }
        return scenario_card(self.name, facts, self.notes)

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """Make a checked copy with other keys. It reads again only the files that the changes touch.

        Args:
            changes: The keys, such as {"tolls.max": 5} or {"tolls": {"max": 5}}. None unsets a key.

        Returns:
            The new Scenario.

        Raises:
            InputError: A key or a value is wrong, or the change needs a file that a stored run lacks.

        Example:
            >>> simtoll.load_scenario("paper").changed({"clock.periods": 3}).periods
            3
        """
        if self.origin is None:
            raise TypeError("only a scenario from load_scenario or Run.scenario can be changed")
        return self.origin.changed(self, dotted(changes) if isinstance(changes, Mapping) else changes)

    @property
    def name(self) -> str:
        """What reports call it: the key `name`, or else the name of its file."""
        return self.settings.name or "scenario"

    @property
    def periods(self) -> int:
        """How many periods a run of it has."""
        return self.settings.clock.periods or 1

    @property
    def times_of_day(self) -> int:
        """The periods of one day, or of the run if that is shorter."""
        return min(self.periods, math.ceil(DAY / self.settings.clock.period_minutes - 1e-9))

    def with_keys(self, section: str, **keys: Any) -> "Scenario":
        """A copy with other settings, unchecked: only for keys that no reader looks at."""
        changed = getattr(self.settings, section).model_copy(update=keys)
        return replace(self, settings=self.settings.model_copy(update={section: changed}))

    def without_events(self) -> "Scenario":
        return replace(self, settings=self.settings.model_copy(update={"events": []}))

    @cached_property
    def charges(self) -> list[Charge]:
        return [Charge.on(self.network, each, self.polygons) for each in self.settings.charges]

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff.of(self.network, self.charges)

    @cached_property
    def choices(self) -> Flags:
        """The prices that a policy answers with: the open charges, or without charges every link."""
        if self.charges:
            return np.array([each.is_open for each in self.settings.charges])
        return np.ones(len(self.network), bool)

    @cached_property
    def rules(self) -> TollRules:
        """Those that hold in every period. They leave out the prices that are given."""
        if self.charges:
            return TollRules.of_charges(self.settings.tolls, self.settings.charges)
        return TollRules.of_links(self.settings.tolls, self.network)

    @property
    def chargeable(self) -> Flags:
        """The prices that are given, or that the rules let rise above 0."""
        return (self.rules.high > 0) | ~self.choices

    def rules_in(self, period: int, last_tolls: Floats | None = None) -> TollRules:
        """With the period's given prices, and within a step of the last tolls. Period 1 is free."""
        rules = self.rules.after(last_tolls if period > 1 else None)
        if not self.charges or self.settings.tolls.policy == "none":
            return rules
        minute = float(time_of_day(self.settings.clock, period))
        given = np.array([each.price_at(minute) for each in self.settings.charges])
        return rules.pinned(~self.choices, given)

    @cached_property
    def route_risk(self) -> Floats:
        risk = self.network.risk
        return np.zeros(len(self.routes)) if risk is None else self.routes.along(risk)

    @cached_property
    def route_cost(self) -> Floats:
        return self.routes.minutes + self.settings.tolls.risk_weight * self.route_risk

    @cached_property
    def miss_cost(self) -> Floats:
        return self.settings.tolls.missed_factor * np.maximum(1, self.routes.fastest)

    @cached_property
    def choke_prices(self) -> Floats:
        """Per route, the toll that nobody is willing to pay."""
        return self.settings.wtp.choke_prices(self.routes.fastest)[self.routes.pair]

    @cached_property
    def classes(self) -> list[TravellerClass]:
        """Without any in the settings, everybody is in one."""
        return classes_of(self.settings)

    @cached_property
    def shares(self) -> Floats:
        """Per class, its share of the trips in demand.path."""
        return np.array([each.share for each in self.classes])

    @cached_property
    def mean_value_of_time(self) -> float:
        """Of the classes that split demand.path, so that adding trucks does not change what cars will pay."""
        return float(self.shares @ np.array([each.value_of_time for each in self.classes], float))

    @property
    def sources(self) -> tuple[Demand, ...]:
        return self.demand, *self.class_demand.values()

    def given_trips(self, travellers: TravellerClass) -> Floats:
        """Per pair, a class's trips as in the file, over all its periods."""
        if travellers.has_own_trips:
            return self.class_demand[travellers.name].trips.sum(axis=0)
        return travellers.share * self.demand.trips.sum(axis=0)

    def split(self, trips: Ints | Floats) -> Floats:
        """Trips of demand.path, as classes x pairs."""
        return self.shares[:, np.newaxis] * trips

    @cached_property
    def pair_zones(self) -> tuple[Ints, Ints]:
        """Each pair's origin and destination, by their place in `zones`."""
        place, routes = {zone: at for at, zone in enumerate(self.zones)}, self.routes
        origin = np.array([place[zone] for zone in routes.origins])
        return origin, np.array([place[zone] for zone in routes.destinations])

    @cached_property
    def _demand_factors(self) -> dict[bool, Floats]:
        """By whether the source has periods."""
        return {each: demand_factors(self.settings, self.periods, each) for each in (True, False)}

    @property
    def expected_vehicles(self) -> Floats:
        """In each period, of all classes."""
        by_source = [
            source.trips.sum(axis=1)[: self.periods] * self._demand_factors[source.by_period]
            for source in self.sources
        ]
        return np.sum(by_source, axis=0)

    def expected_from(self, source: Demand, period: int) -> Floats:
        """Per pair."""
        return source.of(period) * self._demand_factors[source.by_period][period - 1]

    def expected_trips(self, period: int) -> Floats:
        """Classes x pairs."""
        trips = self.split(self.expected_from(self.demand, period))
        for row, each in enumerate(self.classes):
            if each.has_own_trips:
                trips[row] = self.expected_from(self.class_demand[each.name], period)
        return trips

    def capacity(self, period: int) -> Ints:
        """The links' capacities under the events of a period."""
        capacity = self.network.capacity.copy()
        for link, factor in self._events_of(period):
            capacity[link] = whole(capacity[link] * factor)
        return capacity

    def capacity_factors(self, period: int) -> Floats:
        """What the events of a period multiply each link's capacity by."""
        factors = np.ones(len(self.network))
        for link, factor in self._events_of(period):
            factors[link] *= factor
        return factors

    def _events_of(self, period: int) -> list[tuple[int, float]]:
        events = (event for event in self.settings.events if event.periods[0] <= period <= event.periods[1])
        return [(self.network.index[event.link], event.capacity_factor) for event in events]
