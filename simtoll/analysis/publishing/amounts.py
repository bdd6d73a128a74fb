"""The fit of each band's prices: their means, made round and within the scenario's rules."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from simtoll.analysis.publishing.bands import Bands
from simtoll.errors import InputError, argument
from simtoll.model.arrays import Flags, Floats, sums
from simtoll.model.rules import TollRules
from simtoll.model.scenario import Scenario
from simtoll.model.sections import MAX_PRICE
from simtoll.policies.shared.rounding import rounded_by_route
from simtoll.policies.shared.situation import Plan
from simtoll.runs.reader import StoredRun
from simtoll.simulation.responses import choose_response

ROUND_AMOUNTS = np.array([0.01, 0.02, 0.05, 0.1, 0.25, 0.5, *np.outer(10.0 ** np.arange(9), [1, 2, 5]).flat])
FINE_AMOUNTS = np.append(np.outer(10.0 ** np.arange(-6, -2), [1, 2, 5]), ROUND_AMOUNTS).round(6)
LEAST_TRAFFIC = 1e-3  # the weight of a price that no vehicle met, which may be why none did
STEPS_TO_A_TOLL = 4  # a default tick is at most this part of a typical toll


def default_tick(rules: TollRules, prices: Floats, weights: Floats, amounts: Floats = ROUND_AMOUNTS) -> float:
    if rules.tick:
        return rules.tick
    raised = (weights * prices).sum()
    typical = (weights * prices**2).sum() / raised if raised else 1.0
    span = (rules.high - rules.low).max()
    widest = min(typical / STEPS_TO_A_TOLL, rules.max_step or np.inf, span or np.inf)
    return float(amounts[max(np.searchsorted(amounts, widest, side="right") - 1, 0)])


def require_multiple(tick: float, rules: TollRules) -> None:
    for own in np.unique(rules.tick_of_each[rules.movable]):
        if own and not _is_multiple(tick, own):
            key = "tolls.tick" if rules.kind == "link" else "tick"
            raise InputError(f"{argument('tick', tick)}: must be a multiple of the run's {key}, {own:g}")


def on_tick(rules: TollRules, tick: float) -> TollRules:
    """A price keeps its own tick, unless this one is a multiple of it."""
    own = np.where(np.greater(rules.ticks, 0), rules.ticks, tick)
    ticked = replace(rules, ticks=np.where(_is_multiple(tick, own), tick, own))
    return replace(ticked, high=np.maximum(ticked.round_down(rules.high), rules.low))


def _is_multiple(tick: float, of: Floats) -> Flags:
    return np.abs(tick / of - np.maximum(np.round(tick / of), 1)) <= 1e-9


def band_means(bands: Bands, prices: Floats, weights: Floats) -> Floats:
    """Bands x prices, weighted by traffic."""
    periods = [bands.of_period == band for band in range(len(bands.firsts))]
    return np.array([np.average(prices[each], axis=0, weights=weights[each]) for each in periods])


def fitted(run: StoredRun, bands: Bands, rules: TollRules, prices: Floats, weights: Floats) -> Floats:
    """Bands x prices."""
    rounded = np.array(list(_best_roundings(run, bands, rules, prices, weights)))
    return in_small_steps(rounded, rules, bands.round_the_clock)


def _best_roundings(
    run: StoredRun, bands: Bands, rules: TollRules, prices: Floats, weights: Floats
) -> Iterator[Floats]:
    """Each band's means, rounded one by one or by route, or the lowest: whichever is best at its peak."""
    scenario, of_period = run.scenario, bands.of_period
    response, vehicles = choose_response(scenario), np.zeros((len(bands.firsts), len(run.paths)))
    for rows in run.chunks("flows"):
        cells = of_period[rows["period"] - 1] * len(run.paths) + rows["route"]
        vehicles += sums(cells, rows["vehicles"], vehicles.size).reshape(vehicles.shape)
    for band, means in enumerate(band_means(bands, prices, weights)):
        options = [rules.nearest(means), rules.low]
        if rules.kind == "link":
            options.insert(1, rounded_by_route(rules, means, run.paths.uses, vehicles[band]))
        periods = np.flatnonzero(of_period == band)
        peak = int(periods[weights[periods].sum(axis=1).argmax()]) + 1
        trips = next(run.records(peak, peak)).class_trips(scenario, "demand")
        situation, scores = response.situation(peak, trips, None), []
        for option in options:
            plan = Plan(situation.with_given_prices(option[scenario.choices]), wants_bound=False)
            scores.append(_score(response.outcome(situation, plan).figures, scenario))
        yield options[scores.index(min(scores))]


def _score(figures: dict[str, Any], scenario: Scenario) -> tuple[int, float]:
    overload = figures["overload"] if figures["status"] == "overloaded" else 0
    for_revenue = scenario.settings.tolls.policy == "revenue"
    return overload, -figures["revenue"] if for_revenue else figures["objective"]


def in_small_steps(prices: Floats, rules: TollRules, round_the_clock: bool) -> Floats:
    """Where two bands are more than max_step apart, they meet halfway."""
    if rules.max_step is None:
        return prices
    step = rules.round_down(np.minimum(np.full(len(rules.low), rules.max_steps), MAX_PRICE))
    apart = np.abs(np.arange(len(prices)) - np.arange(len(prices))[:, None])
    reach = step * (np.minimum(apart, len(prices) - apart) if round_the_clock else apart)[:, :, None]
    halfway = ((prices + reach).min(axis=1) + (prices - reach).max(axis=1)) / 2
    return np.array([rules.nearest(rules.round_down(each)) for each in halfway])
