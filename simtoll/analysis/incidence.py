"""Who gains and who loses in a run: by class, by origin and by pair."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from simtoll.analysis.either_response import criteria_of, route_flow
from simtoll.analysis.measures import totals_of_run
from simtoll.model.arrays import Floats, sums
from simtoll.runs.reader import StoredRun

FEW_TRIPS = 10  # in a pair with fewer, one traveller more or less decides its share


class Group(NamedTuple):
    """Travellers over a whole run. Against another run, every figure but `trips` is the change from it."""

    key: tuple[str, ...]  # a class, an origin, or an origin and a destination
    trips: float
    missed: float
    surplus: float | None = None  # None under the paper's response
    paid: float | None = None  # known for classes only
    vehicle_km: float | None = None  # likewise, where there are lengths

    @property
    def name(self) -> str:
        return " to ".join(self.key)

    @property
    def per_trip(self) -> float | None:
        return None if self.surplus is None else self.surplus / self.trips

    @property
    def missed_share(self) -> float:
        return self.missed / self.trips

    @property
    def loss(self) -> float:
        """In money where there is a surplus, and else in trips."""
        return self.missed if self.surplus is None else -self.surplus

    @property
    def effect(self) -> float:
        """Its surplus, or else its missed trips."""
        return self.missed if self.surplus is None else self.surplus

    def as_json(self) -> dict[str, Any]:
        figures = ("trips", "missed", "missed_share", "surplus", "per_trip", "paid", "vehicle_km")
        return {name: getattr(self, name) for name in figures if getattr(self, name) is not None}


class Incidence(NamedTuple):
    """Of the groups that have trips."""

    in_money: bool  # whether the groups have a surplus
    classes: list[Group]  # in the scenario's order; none unless it names classes
    origins: list[Group]  # all, the greatest loss first
    pairs: list[Group]  # those that lose, the greatest loss first
    hardest_hit: list[Group]  # the same by loss a trip

    def as_json(self, most_pairs: int = 20) -> dict[str, Any]:
        def rows(groups: list[Group], *keys: str) -> list[dict[str, Any]]:
            return [dict(zip(keys, group.key, strict=True)) | group.as_json() for group in groups]

        return {
            "classes": rows(self.classes, "class"),
            "origins": rows(self.origins, "origin"),
            "pairs": rows(self.pairs[:most_pairs], "origin", "destination"),
            "hardest_hit": rows(self.hardest_hit[:most_pairs], "origin", "destination"),
        }


def incidence(run: StoredRun, against: StoredRun | None = None) -> Incidence:
    """Surplus is against a normal day, or against the other run. One that is only noise is 0."""
    classes, pairs, noise = _groups(run)
    origins = _by_origin(pairs)
    if against:
        base_classes, base_pairs, base_noise = _groups(against)
        same_classes = {each.key for each in classes} == {each.key for each in base_classes}
        classes = _changes(classes, base_classes) if same_classes else []
        origins, pairs = _changes(origins, _by_origin(base_pairs)), _changes(pairs, base_pairs)
        noise += base_noise
    in_money = criteria_of(run.scenario, (against or run).scenario).in_money

    def shown(groups: list[Group]) -> list[Group]:
        if not in_money:
            return [group._replace(surplus=None) for group in groups]
        return [g._replace(surplus=0.0) if abs(g.loss) <= noise * g.trips else g for g in groups]

    losers = _worst_first(pair for pair in shown(pairs) if pair.loss > 0)
    return Incidence(in_money, shown(classes), _worst_first(shown(origins)), losers, by_loss_a_trip(losers))


def by_loss_a_trip(groups: Iterable[Group]) -> list[Group]:
    """The greatest first, and groups of few trips last."""
    return sorted(groups, key=lambda group: (group.trips < FEW_TRIPS, -group.loss / group.trips))


def _worst_first(groups: Iterable[Group]) -> list[Group]:
    return sorted(groups, key=lambda group: -group.loss)


def _groups(run: StoredRun) -> tuple[list[Group], list[Group], float]:
    """A run's classes and pairs, and the surplus a trip that its gap leaves room for."""
    scenario, routes, totals = run.scenario, run.scenario.routes, totals_of_run(run)
    # On a normal day all that a pair seems to gain or lose is what the solver left undone.
    moved = totals.gain is not None and bool(totals.gain or totals.revenue)
    pair = _summed(run, "pairs", "pair", routes.pair_count)
    by_pair, by_class = _driven(run)
    missed = _not_driven(pair["new"], by_pair)  # counts those who waited once
    surplus = pair["surplus"] if moved else np.zeros(routes.pair_count)
    pairs = _listed(zip(routes.origins, routes.destinations, strict=True), pair["new"], missed, surplus)
    classes = []
    if scenario.settings.classes:
        keys = [(each.name,) for each in scenario.classes]
        kind = _summed(run, "classes", "class_", len(keys))
        missed = _not_driven(kind["demand"], by_class)
        surplus = kind["surplus"] if moved else np.zeros(len(keys))
        km = [kind["vehicle_km"]] if "vehicle_km" in kind else []
        classes = _listed(keys, kind["demand"], missed, surplus, kind["revenue"], *km)
    return classes, pairs, totals.noise / max(totals.demand, 1)


def _driven(run: StoredRun) -> tuple[Floats, Floats]:
    """The trips made, by pair and by class. From the flows, as whole vehicles distort a thin pair's share."""
    by_pair = np.zeros(run.scenario.routes.pair_count)
    by_class = np.zeros(len(run.scenario.classes))
    for chunk in run.chunks("flows"):
        flow = route_flow(chunk)
        by_pair += np.bincount(run.paths.pair[chunk["route"]], flow, len(by_pair))
        if "class_" in chunk:
            by_class += np.bincount(chunk["class_"], flow, len(by_class))
    return by_pair, by_class


def _not_driven(trips: Floats, driven: Floats) -> Floats:
    left = trips - driven
    return np.where(left > 1e-9 * trips, left, 0.0)  # less is what adding up the flows has lost


def _summed(run: StoredRun, table: str, key: str, count: int) -> dict[str, Floats]:
    added: dict[str, Floats] = {}
    for chunk in run.chunks(table):
        for name in chunk.keys() & {"new", "demand", "surplus", "revenue", "vehicle_km"}:
            added.setdefault(name, np.zeros(count))[:] += np.bincount(chunk[key], chunk[name], count)
    return added


def _listed(keys: Iterable[tuple[str, ...]], *columns: Floats) -> list[Group]:
    groups = map(Group, keys, *(column.tolist() for column in columns))
    return [group for group in groups if group.trips]


def _by_origin(pairs: Sequence[Group]) -> list[Group]:
    places: dict[tuple[str, ...], int] = {}
    origin = np.array([places.setdefault(pair.key[:1], len(places)) for pair in pairs], np.int64)
    columns = np.array([pair[1:4] for pair in pairs], float).reshape(-1, 3).T
    return _listed(places, *(sums(origin, column) for column in columns))


def _changes(groups: list[Group], base: list[Group]) -> list[Group]:
    before = {group.key: group for group in base}

    def change(group: Group) -> Group:
        was = before.get(group.key, Group(group.key, 0, 0, vehicle_km=0))
        km = None if group.vehicle_km is None or was.vehicle_km is None else group.vehicle_km - was.vehicle_km
        return group._replace(
            missed=group.missed - was.missed,
            surplus=(group.surplus or 0) - (was.surplus or 0),
            paid=None if group.paid is None else group.paid - (was.paid or 0),
            vehicle_km=km,
        )

    return [change(group) for group in groups]
