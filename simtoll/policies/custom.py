"""Users' own policies: what they are told, and the checks on what they answer."""

import traceback
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from simtoll.errors import InputError
from simtoll.model.arrays import Floats, Ints, Names
from simtoll.model.problem import Problem, Situation
from simtoll.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Period:
    """What a policy knows when it sets a period's tolls. The `last_` figures are zero in period 1."""

    number: int
    links: Names
    capacity: Ints  # per link, events included
    lowest: Floats  # per link: the range that the toll rules leave in this period
    highest: Floats
    last_tolls: Floats
    last_loads: Ints
    last_delays: Floats
    origins: Names  # per pair
    destinations: Names
    trips: Ints  # per pair: the forecast of new trips, plus those who wait
    _problem: Problem = field(repr=False)

    def loads_under(self, tolls: ArrayLike) -> Ints:
        """Each link's load if `trips` met these tolls."""
        return self._problem.routes.loads(self._problem.flows(np.asarray(tolls, float)))

    def nearest_allowed(self, tolls: ArrayLike) -> Floats:
        """The closest tolls that obey every toll rule."""
        return self._problem.rules.nearest(np.asarray(tolls, float))


class Policy(Protocol):
    def tolls(self, period: Period) -> ArrayLike:
        """One toll for each of `period.links`, in that order."""


def custom_tolls(policy: Policy, scenario: Scenario, situation: Situation) -> Floats:
    problem, links, routes = situation.problem, scenario.network.links, scenario.routes
    place = f"policy {scenario.settings.tolls.policy}, period {situation.period}"
    per_link = (links, problem.capacity, problem.rules.low, problem.rules.high)
    last = (situation.last_tolls, situation.last_loads, situation.last_delays)
    per_pair = (routes.origins, routes.destinations, problem.trips)
    # Copies, so that a policy may work in place without changing the simulation.
    arrays = [array.copy() for array in (*per_link, *last, *per_pair)]
    try:
        answer = policy.tolls(Period(situation.period, *arrays, problem))  # type: ignore[arg-type, call-arg]
    except Exception as error:
        raise InputError(f"{place}: {describe(error)}") from error
    try:
        tolls = np.array(answer, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{place}: tolls must be a sequence of numbers, not {type(answer).__name__}"
        ) from error
    if tolls.shape != links.shape:
        given = (
            len(tolls) if tolls.ndim == 1 else f"an array of shape {tolls.shape}" if tolls.ndim else answer
        )
        raise InputError(
            f"{place}: wrong length: expected {len(links)} tolls, one for each link, but got {given}"
        )
    if breach := problem.rules.breach(tolls, links):
        raise InputError(f"{place}: {breach}")
    return problem.rules.nearest(tolls)


def describe(error: Exception) -> str:
    """An error in a user's code, with the last line of theirs that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [
        frame
        for frame in frames
        if "site-packages" not in frame.filename and "importlib" not in frame.filename
    ]
    where = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"
