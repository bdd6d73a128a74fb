"""The one rule for comparing runs: they differ in their tolls, and in nothing else that moves a result."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from math import isclose
from typing import Any, NamedTuple

import numpy as np

from simtoll.analysis.measures import Totals
from simtoll.inputs.diagnostics import counted, listed
from simtoll.model.arrays import Ints
from simtoll.model.network import Network
from simtoll.model.scenario import Scenario
from simtoll.model.sections import NOISE
from simtoll.runs.reader import StoredRun

ABSENT = -1


class Mismatch(NamedTuple):
    cause: str  # for the verdict
    warning: str  # names the runs, and gives the details


@dataclass(frozen=True, eq=False)
class Candidate:
    run: StoredRun
    totals: Totals

    @cached_property
    def demand_digest(self) -> bytes:
        """Of each period's new trips by pair, and of the classes' own, whatever the order of either."""
        self.run.require_periods()
        routes, digest = self.run.scenario.routes, sha256(repr(_timing(self.run)).encode())
        pairs = zip(routes.origins, routes.destinations, strict=True)
        names = np.array([repr(pair) for pair in pairs], object)
        order = names.argsort()
        classes = enumerate(self.run.scenario.classes)
        with_own_trips = sorted((each.name, row) for row, each in classes if each.has_own_trips)
        for record in self.run.records():
            sources = [record.pairs.new]
            if record.class_pairs:
                sources += [record.class_pairs.new[row] for _, row in with_own_trips]
            for new in sources:
                travelling = order[new[order] > 0]
                digest.update("".join(names[travelling]).encode() + new[travelling].tobytes() + b"\n")
        return digest.digest()


def mismatches(base: Candidate, other: Candidate) -> list[Mismatch]:
    """Why the change from one run to the other is not the work of tolls alone. Empty if it is."""
    one, two = base.run, other.run
    between = f"between {one.folder} and {two.folder}"
    found = []

    def add(cause: str, subject: str, detail: str) -> None:
        found.append(Mismatch(cause, f"{subject} {between}: {detail}"))

    responses = [run.scenario.settings.response for run in (one, two)]
    if responses[0] != responses[1]:
        detail = f"their responses are {responses[0]} and {responses[1]}"
        add("their travellers follow different responses", "objectives cannot be compared", detail)
    currencies = currencies_of(one.scenario, two.scenario)
    if len(currencies) > 1:
        detail = f"they are in {' and '.join(currencies)}, and nothing is converted"
        add("their currencies differ", "amounts of money cannot be compared", detail)
    if base.demand_digest != other.demand_digest:
        add("their demand differs", "demand differs", _demand_difference(one, two))
    for detail in _network_differences(one, two):
        add("their networks differ", "the networks differ", detail)
    period = _first_period_of_other_events(one, two)
    if period is not None:
        detail = f"from period {period:,}, so the changes are not the work of tolls alone"
        add("their events differ", "the events differ", detail)
    if responses[0] != responses[1]:
        return found
    keys = _other_travellers(one, two) + _other_classes(one.scenario, two.scenario)
    keys += _other_shift_keys(one, two)
    if keys:
        add("what their travellers value or do differs", "the travellers differ", f"see {listed(keys)}")
    if not found and not _same_normal_day(base, other):
        add("their normal days differ", "the normal day differs", "it has another cost of travel")
    return found


def currencies_of(*scenarios: Scenario) -> list[str]:
    """A scenario that names none is taken to share the others'."""
    return list(dict.fromkeys(each.settings.currency for each in scenarios if each.settings.currency))


def shared_currency(*scenarios: Scenario) -> str | None:
    """None if they name none, or different ones."""
    currencies = currencies_of(*scenarios)
    return currencies[0] if len(currencies) == 1 else None


def same_links(network: Network, base: Network) -> Ints:
    """Each link's place in the base, where it has the same name and the same ends; else ABSENT."""
    own, theirs = (zip(n.links, n.nodes[n.tail], n.nodes[n.head], strict=True) for n in (network, base))
    places = {link: at for at, link in enumerate(theirs)}
    return np.array([places.get(link, ABSENT) for link in own])


def same_times(*runs: StoredRun) -> bool:
    """Whether their periods begin and end together."""
    return len({(run.scenario.settings.clock.minute_of(1), *_timing(run)) for run in runs}) == 1


def _timing(run: StoredRun) -> tuple[int, float]:
    return run.periods, float(run.scenario.settings.clock.period_minutes)


def _demand_difference(one: StoredRun, other: StoredRun) -> str:
    lengths = (f"{counted(run.periods, 'period')} of {_timing(run)[1]:g} minutes" for run in (one, other))
    return "they have other trips" if _timing(one) == _timing(other) else " against ".join(lengths)


def _network_differences(one: StoredRun, other: StoredRun) -> list[str]:
    base, network = one.scenario.network, other.scenario.network
    in_base = same_links(network, base)
    shared, found = in_base != ABSENT, []
    if not len(network) == len(base) == shared.sum():
        found.append(f"they have {len(base):,} and {len(network):,} links, and {shared.sum():,} in common")
    if _timing(one)[1] != _timing(other)[1]:  # so do all capacities, which are a period's
        return found
    columns = [(getattr(network, name), getattr(base, name)) for name in ("minutes", "capacity", "two_way")]
    if network.curves is not None and base.curves is not None:
        columns += zip(network.curves, base.curves, strict=True)
    if network.km is not None and base.km is not None:
        columns.append((network.km, base.km))
    alike = np.all([np.isclose(own, theirs[in_base], rtol=1e-9) for own, theirs in columns], axis=0)
    altered = network.links[shared & ~alike]
    if len(altered):
        links = f"{counted(len(altered), 'link')} ({listed(altered)})"
        found.append(f"another length, time, capacity, direction or delay curve on {links}")
    return found


def _first_period_of_other_events(one: StoredRun, other: StoredRun) -> int | None:
    """By what events do to capacities, however they are written."""

    def in_force(run: StoredRun, period: int) -> dict[str, float]:
        factors = run.scenario.capacity_factors(period).round(9)
        return {run.scenario.network.links[link]: factors[link] for link in np.flatnonzero(factors != 1)}

    events = [*one.scenario.settings.events, *other.scenario.settings.events]
    changes = {period for event in events for period in (event.periods[0], event.periods[1] + 1)}
    for period in sorted(changes):
        if period <= min(one.periods, other.periods) and in_force(one, period) != in_force(other, period):
            return period
    return None


def _other_travellers(one: StoredRun, other: StoredRun) -> list[str]:
    """The keys that differ. Classes may split travellers anew or exempt some, if the mean value stays."""

    def keys_of(run: StoredRun) -> dict[str, float]:
        settings = run.scenario.settings
        keys = {f"wtp.{key}": value or 0 for key, value in settings.wtp.model_dump().items()}
        keys["wtp.value_of_time"] = run.scenario.mean_value_of_time
        if not settings.in_equilibrium:  # where travellers keep to the listed routes
            keys["routes.per_pair"] = settings.routes.per_pair
        return keys | {"demand.patience": settings.demand.patience, "traffic.queues": settings.traffic.queues}

    own, theirs = keys_of(one), keys_of(other)
    return [key for key in own if not isclose(own[key], theirs[key], rel_tol=1e-5)]


def _other_classes(one: Scenario, other: Scenario) -> list[str]:
    """The keys of classes that differ, for a class with its own trips or for some share of demand.path."""
    if not (one.settings.classes or other.settings.classes):
        return []

    def values_of(scenario: Scenario, key: str) -> tuple[dict[str, Any], dict[Any, float]]:
        own_trips, shares = {}, defaultdict[Any, float](float)
        for each in scenario.classes:
            value = frozenset(each.barred) if key == "barred" else getattr(each, key)
            if each.has_own_trips:
                own_trips[each.name] = value
            elif key != "value_of_time":  # whose mean is all that must stay
                shares[value] += each.share
        return own_trips, {value: round(share, 5) for value, share in shares.items()}

    keys = ("value_of_time", "pce", "cost_per_km", "barred", "elastic")
    return [f"classes.{key}" for key in keys if values_of(one, key) != values_of(other, key)]


def _other_shift_keys(*runs: StoredRun) -> list[str]:
    """The keys of [shift] that differ. None count against a run without tolls in which nobody moved."""
    one, other = (run.scenario.settings.shift for run in runs)
    if one.window == other.window == 0 or any(map(_is_unmoved_baseline, runs)):
        return []
    return [f"shift.{key}" for key, value in one if value != getattr(other, key)]


def _is_unmoved_baseline(run: StoredRun) -> bool:
    return not run.has_tolls() and not np.any(run.columns("periods").get("shifted", 0))


def _same_normal_day(one: Candidate, other: Candidate) -> bool:
    """Gains must start from the same cost."""
    apart = abs(normal_day_cost(one.run, one.totals) - normal_day_cost(other.run, other.totals))
    return one.totals.gain is None or not apart > NOISE * (one.totals.noise + other.totals.noise)


def normal_day_cost(run: StoredRun, totals: Totals) -> float:
    """Of the trips before anybody moved. `usual_cost` has movers at that of their new period.

    NaN if all of a pair's trips left a period, whose usual cost is then not logged.
    """
    cost = totals.usual_cost
    value_of_time = np.array([each.value_of_time for each in run.scenario.classes])
    for rows in run.chunks("class_pairs") if totals.shifted else ():
        moved_in = rows["demand"] - rows["new"]
        worth = moved_in * rows["usual_minutes"] * value_of_time[rows["class_"]]
        cost -= worth[moved_in != 0].sum()
    return cost
