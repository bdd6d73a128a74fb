"""The user equilibrium by column generation: find cheaper paths, move trips among those known, and repeat."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from simtoll.equilibrium.bpr import Bpr
from simtoll.equilibrium.newton import Newton
from simtoll.equilibrium.segments import DemandSegments, GeneralisedCosts, PathFlows
from simtoll.model.arrays import Floats

log = logging.getLogger(__name__)

SWEEPS = 150  # the work budget. Public networks need 5 to 25
PATIENCE = 12  # sweeps without a lower gap, after which float error is taken to be the limit
STEPS = 4  # at most, between two sweeps
PROGRESS = 0.1  # steps end once the known paths are this much nearer to equilibrium than the last sweep
SLOW = 0.3  # steps that leave more than this share of the excess cost call for more accuracy
SAME_COST = 1 - 1e-13


@dataclass(frozen=True, eq=False, kw_only=True)
class Equilibrium:
    tolls: Floats  # one for each price of the tariff
    paths: PathFlows
    loads: Floats  # per link
    least_cost: Floats  # per segment, of its cheapest path; infinite if it is cut off
    excess_cost: float  # the minutes that all travellers could save, each by changing alone
    gap: float  # the relative gap: those minutes, over the minutes of their best choices


def all_or_nothing(segments: DemandSegments, curves: Bpr, paths: PathFlows, left: Floats) -> PathFlows:
    """With each segment's `left` trips added to its cheapest path before tolls, or at home if it has none."""
    minutes = curves.for_search(curves.minutes(paths.loads()))
    found = segments.cheapest(minutes, np.zeros(len(segments.tariff)), np.where(left > 0, np.inf, -np.inf))
    cut_off = np.flatnonzero(np.isinf(found.least_cost))
    return paths.take(~np.isin(paths.segment, cut_off)).plus(
        PathFlows(found.uses, found.pair, left[found.pair]),
        PathFlows.at_home(cut_off, segments.trips[cut_off], len(minutes)),
    )


def solve(
    segments: DemandSegments,
    curves: Bpr,
    tolls: Floats,
    paths: PathFlows,
    gap: float,
    sweeps: int = SWEEPS,
    *,
    name: str = "response",
    step_first: bool = False,
) -> Equilibrium:
    """From these path flows to the gap, or to the lowest within the budget. One sweep only measures.

    `step_first` saves a sweep where costs have risen so much that no new path beats staying at home.
    """
    newton, loads, gaps = Newton(curves), paths.loads(), [np.inf]
    best: Equilibrium | None = None
    if step_first:
        paths, loads = _equilibrated(newton, segments, tolls, paths, loads)
    while True:
        minutes = curves.minutes(loads)
        costs = GeneralisedCosts(segments, paths, tolls).at(minutes, paths.flow)
        known = segments.lowest(paths.segment, costs)
        found = segments.cheapest(curves.for_search(minutes), tolls, known * SAME_COST)
        lowest = np.minimum(found.least_cost, known)
        excess = float(paths.flow @ (costs - lowest[paths.segment]))
        total = max(float(segments.trips @ np.where(np.isinf(found.least_cost), 0, lowest)), 1e-12)
        gaps.append(excess / total)
        log.debug("%s gap %.0e -> %.0e", name, gaps[-1], gap)
        if best is None or gaps[-1] < best.gap:
            best = Equilibrium(
                tolls=tolls,
                paths=paths,
                loads=loads,
                least_cost=found.least_cost,
                excess_cost=excess,
                gap=gaps[-1],
            )
        if best.gap <= gap or len(gaps) > sweeps or best.gap not in gaps[-PATIENCE:]:
            return best
        if gaps[-1] > gaps[-2]:
            newton.change_accuracy(+1)
        worth_keeping = (paths.flow > 0) | paths.stays_home | (costs <= lowest[paths.segment])
        paths = paths.take(worth_keeping).plus(PathFlows.unused(found))
        enough = max(PROGRESS * excess, 0.3 * gap * total)
        paths, loads = _equilibrated(newton, segments, tolls, paths, loads, enough)


def solve_untolled(segments: DemandSegments, curves: Bpr, gap: float) -> Equilibrium:
    """From nothing, with everybody travelling."""
    no_tolls = np.zeros(len(segments.tariff))
    nobody = PathFlows.at_home(np.zeros(0, np.int64), np.zeros(0), len(curves.capacity))
    paths = all_or_nothing(segments, curves, nobody, segments.trips)
    return solve(segments, curves, no_tolls, paths, gap, name="normal day")


def _equilibrated(
    newton: Newton,
    segments: DemandSegments,
    tolls: Floats,
    paths: PathFlows,
    loads: Floats,
    enough: float = 0,
) -> tuple[PathFlows, Floats]:
    """Newton steps, until the known paths' excess cost is `enough`; by default, `PROGRESS` of the first."""
    path_costs = GeneralisedCosts(segments, paths, tolls)
    excess: list[float] = []
    while True:
        costs = path_costs.at(newton.curves.minutes(loads), paths.flow)
        excess.append(float(paths.flow @ (costs - segments.lowest(paths.segment, costs)[paths.segment])))
        enough = enough or PROGRESS * excess[0]
        if excess[-1] <= enough or len(excess) > STEPS:
            break
        paths = replace(paths, flow=newton.step(paths, loads, costs, path_costs.demand_slope))
        loads = paths.loads()
    if excess[-1] > max(enough, SLOW * excess[0]):
        newton.change_accuracy(+1)
    elif len(excess) <= STEPS / 2 + 1:
        newton.change_accuracy(-1)
    return paths, loads
