"""Users' own policies: what they are told, and the checks on what they answer."""

import signal
import traceback
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from simtoll.errors import InputError
from simtoll.model.arrays import Floats, Ints, Names
from simtoll.model.record import Figures
from simtoll.model.sections import MAX_PRICE
from simtoll.model.toll_schedule import time_of_day
from simtoll.policies.shared.situation import Situation

# These describe the solving and not the traffic, and the seconds would keep a resumed run from repeating.
_NOT_TOLD = ("bound", "status", "solver", "seconds")


@dataclass(frozen=True, eq=False)
class Period:
    """What a policy knows when it sets a period's tolls. The arrays are copies, and yours to change.

    A policy's choices are the tolls of `links`; or, in a scenario with charges, the prices of `charges`.

    Attributes:
        number: The period, from 1.
        time_of_day: When it starts, in hours: 7.5 is 07:30.
        links: The links' ids. Every array that is per link has this order.
        from_nodes: Per link, the node that it leaves.
        to_nodes: Per link, the node that it reaches.
        capacity: Per link, the vehicles that it takes in this period, events included.
        lowest: Per choice, the lowest toll that the rules allow in this period.
        highest: Per choice, the highest.
        last_tolls: Per choice, the last period's toll. Zero in period 1, as are the next two.
        last_loads: Per link, the last period's planned vehicles.
        last_delays: Per link, the last period's delay in minutes.
        last_figures: The last period's figures, named as in `Run.periods`. None in period 1.
        origins: Per pair, where its trips start.
        destinations: Per pair, where they end.
        trips: Per pair, the forecast of new trips, plus those who wait.
        charges: The names of the open charges: those without a given price.
        last_traffic: Per open charge, the last period's passages, trips or vehicle-km.
    """

    number: int
    time_of_day: float
    links: Names
    from_nodes: Names
    to_nodes: Names
    capacity: Ints
    lowest: Floats
    highest: Floats
    last_tolls: Floats
    last_loads: Ints
    last_delays: Floats
    last_figures: dict[str, float] | None
    origins: Names
    destinations: Names
    trips: Ints
    _situation: Situation = field(repr=False)
    _: KW_ONLY
    charges: Names
    last_traffic: Floats

    def loads_under(self, tolls: ArrayLike) -> Ints | Floats:
        """Try tolls out on `trips`, by the scenario's response. Under equilibrium each call solves one.

        Args:
            tolls: One for each choice.

        Returns:
            Each link's load, in vehicles.
        """
        return self._situation.loads_under(self._with_given_prices(tolls, "loads_under"))

    def nearest_allowed(self, tolls: ArrayLike) -> Floats:
        """Make tolls obey every toll rule.

        Args:
            tolls: One for each choice.

        Returns:
            The closest tolls that the rules allow in this period.
        """
        nearest = self._situation.rules.nearest(self._with_given_prices(tolls, "nearest_allowed"))
        return nearest[self._situation.scenario.choices]

    def _with_given_prices(self, tolls: ArrayLike, method: str) -> Floats:
        chosen = np.asarray(tolls, float)
        if chosen.size != 1 and chosen.shape != self.lowest.shape:
            kind = "open charge" if self._situation.scenario.charges else "link"
            raise ValueError(f"{method} needs one toll for each {kind}")
        return self._situation.with_given_prices(chosen)


class Policy(Protocol):
    """Any object with a method `tolls`. Pass it to `simulate`, or name its class in tolls.policy.

    Example:
        >>> class Flat:
        ...     def tolls(self, period):
        ...         return period.nearest_allowed([2.0] * len(period.links))
        >>> simtoll.simulate("nine_node", policy=Flat()).links["toll"].unique().tolist()
        [2.0]
    """

    def tolls(self, period: Period) -> ArrayLike:
        """Set a period's tolls. An exception, or tolls against the rules, end the run with an InputError.

        Args:
            period: What is known as the period starts.

        Returns:
            One toll for each of `period.links`, or with charges for each of `period.charges`:
            in that order, or as a Series by name.
        """


def period_of(situation: Situation) -> Period:
    scenario = situation.scenario
    network, routes, choices = scenario.network, scenario.routes, scenario.choices
    open_charges = np.flatnonzero(choices if scenario.charges else [])
    arrays: dict[str, Any] = {
        "links": network.links,
        "from_nodes": network.nodes[network.tail],
        "to_nodes": network.nodes[network.head],
        "capacity": situation.capacity,
        "lowest": situation.rules.low[choices],
        "highest": situation.rules.high[choices],
        "last_tolls": situation.last_tolls[choices],
        "last_loads": situation.last_loads,
        "last_delays": situation.last_delays,
        "origins": routes.origins,
        "destinations": routes.destinations,
        "trips": situation.trips,
        "charges": scenario.tariff.names[open_charges],
        "last_traffic": situation.last_charge_traffic[open_charges],
    }
    return Period(
        number=situation.period,
        time_of_day=float(time_of_day(scenario.settings.clock, situation.period)) / 60,
        last_figures=None if situation.last_figures is None else told_figures(situation.last_figures),
        _situation=situation,
        # Copies, so that a policy may work in place without changing the simulation.
        **{name: array.copy() for name, array in arrays.items()},
    )


def told_figures(figures: Figures) -> dict[str, float]:
    """What a user's code learns of a period's outcome: the figures that its response has."""
    named = figures._asdict().items()
    return {name: value for name, value in named if value is not None and name not in _NOT_TOLD}


def custom_tolls(policy: Policy, situation: Situation) -> Floats:
    scenario, rules = situation.scenario, situation.rules
    tariff = scenario.tariff
    place = f"policy {scenario.settings.tolls.policy}, period {situation.period}"
    period = period_of(situation)
    try:
        answer = policy.tolls(period)
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and error.code == 128 + signal.SIGTERM:  # ours, not the policy's
            raise
        raise InputError(f"{place}: {describe(error)}") from error
    chosen = one_number_each(answer, tariff.names[scenario.choices], tariff.kind, place)
    tolls = situation.with_given_prices(chosen)
    absurd = np.isfinite(tolls) & (np.abs(tolls) > MAX_PRICE)
    if absurd.any():
        name = tariff.names[absurd.argmax()]
        raise InputError(f"{place}: the toll on {tariff.kind} {name} is beyond {MAX_PRICE:g}")
    breach = rules.breach(tolls, tariff.names)
    if breach:
        raise InputError(f"{place}: {breach}")
    return rules.nearest(tolls)


def one_number_each(answer: Any, names: Names, kind: str, place: str) -> Floats:
    is_series = hasattr(answer, "reindex")
    if is_series and set(answer.index) == set(names) and len(answer) == len(names):
        answer = answer.reindex(names)  # by name, in any order
    elif is_series and kind == "charge" and any(isinstance(key, str) for key in answer.index):
        named = ", ".join(map(str, answer.index))
        raise InputError(f"{place}: the Series must name each open charge ({', '.join(names)}), not {named}")
    try:
        tolls = np.array(answer, float)
    except (TypeError, ValueError):
        cause = f"tolls must be a sequence of numbers, not {type(answer).__name__}"
        raise InputError(f"{place}: {cause}") from None
    if tolls.shape != names.shape:
        given = {0: answer, 1: tolls.size}.get(tolls.ndim, f"an array of shape {tolls.shape}")
        each = f"one for each open charge ({', '.join(names)})" if kind == "charge" else "one a link"
        expected = "1 toll" if len(names) == 1 else f"{len(names)} tolls"
        raise InputError(f"{place}: wrong length: expected {expected}, {each}, but got {given}")
    return tolls


def describe(error: BaseException) -> str:
    """An error in a user's code, with the last line of theirs that it passed through."""
    where = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package, file = frame.f_globals.get("__name__", "").partition(".")[0], frame.f_code.co_filename
        if package not in ("simtoll", "importlib") and "site-packages" not in file:
            where = f" ({file}, line {line})"
    return f"{type(error).__name__}: {error}{where}"
