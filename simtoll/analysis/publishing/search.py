"""The schedule that gains most, within a budget of work: its links, prices, edges and tick."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simtoll.analysis.publishing.amounts import (
    FINE_AMOUNTS,
    LEAST_TRAFFIC,
    default_tick,
    in_small_steps,
    on_tick,
)
from simtoll.analysis.publishing.band_prices import BandDemand, total_gain
from simtoll.analysis.publishing.bands import Bands
from simtoll.analysis.publishing.gantries import MOST_STEPS, RESPONSES_A_LINK, GantrySearch
from simtoll.analysis.publishing.stand_ins import StandIn, StandIns
from simtoll.model.arrays import Floats
from simtoll.model.rules import TollRules

WORK = 40_000_000  # for choosing links, and again for the prices; in the unit of StandIn.work
FEWEST_TRIES, MOST_TRIES = 8, 60  # in one descent
SCAN = (0.25, 0.5, 1, 2)  # multiples of the promising prices, tried as starts where the budget allows
NEARBY = (0.7, 0.8, 0.9, 1.1, 1.2, 1.3)  # and of the prices found, since the gain has many small peaks
EDGE_ROUNDS = 3
TICKS_TRIED = 5
ROUNDING_LOSS = 0.01  # the share of the gain that a default tick may cost


class LinkGain(NamedTuple):
    """The links that a step adds, and the share of all the chosen links' gain that is reached with them."""

    links: tuple[int, ...]
    share: float


class ScheduleSearch:
    """`bands` and `prices` (bands x prices) hold the best so far."""

    def __init__(
        self,
        stand_ins: StandIns,
        rules: TollRules,
        bands: Bands,
        prices: Floats,
        step_done: Callable[[], None],
    ) -> None:
        self._stand_ins, self.rules, self._step_done = stand_ins, rules, step_done
        self.bands, self.prices = bands, prices
        self._further_starts: list[Floats] = []
        self._demands = self._band_demands()
        work_of_a_day = sum(each.work for band in self._demands for each in band.periods)
        self._tries = min(max(WORK // (EDGE_ROUNDS * work_of_a_day), FEWEST_TRIES), MOST_TRIES)
        self._is_cheap = self._tries > 2 * FEWEST_TRIES

    def choose_links(self, count: int) -> list[LinkGain]:
        """On the periods in which tolls can do most: as many as the budget allows."""
        cells = [(band, each, weight) for band in self._demands for each, weight in band.periods.items()]
        cells.sort(key=lambda cell: -cell[2] * BandDemand({cell[1]: 1}).stake)
        work = min(count, MOST_STEPS) * RESPONSES_A_LINK * cells[0][1].work  # for each of them
        periods: dict[BandDemand, dict[StandIn, int]] = {}
        for band, stand_in, weight in cells[: max(int(WORK / work), 1)]:
            periods.setdefault(band, {})[stand_in] = weight
        thorough = work <= 4 * WORK
        search = GantrySearch(list(map(BandDemand, periods.values())), self.rules, thorough, self._step_done)
        chosen = search.best(count)
        self.rules = self.rules.only(list(chosen.links))
        self.prices = self.prices.clip(self.rules.low, self.rules.high)
        self._further_starts = list(chosen.tolls)

        gains, counted, best_so_far = [], frozenset[int](), 0.0
        for step in search.link_by_link(chosen):
            best_so_far = max(best_so_far, min(step.gain, chosen.gain))
            gains.append(LinkGain(tuple(sorted(step.links - counted)), best_so_far / chosen.gain))
            counted = step.links
        return gains

    def set_prices(self) -> None:
        """Descend in each band, move the edges to suit the prices, and repeat."""
        changed = np.ones(len(self._demands), bool)
        for band, demand in enumerate(self._demands):
            self.prices[band] = demand.best_of(*self._starts(band))
        for round_ in range(EDGE_ROUNDS):
            for band in np.flatnonzero(changed).tolist():
                demand = self._demands[band]
                self.prices[band] = demand.descend_from(self.prices[band], self.rules, self._tries)
                self._step_done()
            before = self.bands
            if round_ < EDGE_ROUNDS - 1:
                self._move_edges()
            moved = before.of_period != self.bands.of_period
            changed = np.isin(np.arange(len(changed)), [before.of_period[moved], self.bands.of_period[moved]])
        if self._is_cheap:
            self._try_nearby_peaks()

    def _try_nearby_peaks(self) -> None:
        for band, demand in enumerate(self._demands):
            nearby = [(times * self.prices[band]).clip(self.rules.low, self.rules.high) for times in NEARBY]
            better = demand.best_of(self.prices[band], *nearby)
            if not np.array_equal(better, self.prices[band]):
                self.prices[band] = demand.descend_from(better, self.rules, self._tries)

    def fitting_tick(self) -> float:
        """The largest round amount that is small beside the prices, and that keeps nearly all the gain."""
        rules = self.rules
        own_ticks = rules.tick_of_each[rules.movable]
        if rules.tick and np.all(own_ticks):
            return float(np.min(own_ticks, initial=rules.tick))
        traffic = np.array([demand.traffic for demand in self._demands]) + LEAST_TRAFFIC
        largest = default_tick(replace(rules, ticks=0.0), self.prices * rules.movable, traffic, FINE_AMOUNTS)
        enough = (1 - ROUNDING_LOSS) * total_gain(self._demands, self.prices)
        for tick in [each for each in reversed(FINE_AMOUNTS) if each <= largest][:TICKS_TRIED]:
            if total_gain(self._demands, self._rounded(on_tick(rules, tick))) >= enough:
                break
        return float(tick)

    def round_to(self, rules: TollRules) -> None:
        """`rules` have the ticks. Under a max_step each band then moves only within its neighbours' reach."""
        self.prices = in_small_steps(self._rounded(rules), rules, self.bands.round_the_clock)
        for band, demand in enumerate(self._demands):
            within = rules
            for neighbour in self.bands.neighbours(band):
                within = within.after(self.prices[neighbour])
            if rules.max_step is not None:
                freed = demand.descend_from(self.prices[band], within, self._tries)
                self.prices[band] = demand.best_of(self.prices[band], demand.rounded(freed, within))
            self.prices[band] = demand.moved_by_ticks(self.prices[band], within, self._tries)
            self._step_done()

    def _starts(self, band: int) -> list[Floats]:
        demand, rules = self._demands[band], replace(self.rules, ticks=0.0)
        starts = [self.prices[band], *self._further_starts]
        starts += [times * demand.promising for times in (SCAN if self._is_cheap else [0.5])]
        return [rules.nearest(each) for each in starts]

    def _rounded(self, rules: TollRules) -> Floats:
        bands = zip(self._demands, self.prices, strict=True)
        return np.array([demand.rounded(each, rules) for demand, each in bands])

    def _move_edges(self) -> None:
        """Each edge goes to its best place between the edges on either side."""
        members, of_period = self._stand_ins
        for later in range(len(self._demands)):
            if len(self._demands) == 1 or not (later or self.bands.round_the_clock):
                continue
            slots = self.bands.slots_around(later)
            # Per slot, how much more the earlier band's prices cost than the later's.
            dearer = np.zeros(len(self.bands.slots))
            for period in np.flatnonzero(np.isin(self.bands.slot_of_period, slots)):
                cost, slot = members[of_period[period]].cost, self.bands.slot_of_period[period]
                dearer[slot] += cost(self.prices[later - 1]) - cost(self.prices[later])
            costs = dearer[slots].cumsum()[:-1]  # with the edge after each slot
            now = int(np.flatnonzero(slots == self.bands.firsts[later])[0]) - 1
            if costs.min() < costs[now]:
                self.bands = self.bands.with_first(later, slots[costs.argmin() + 1])
        self._demands = self._band_demands()

    def _band_demands(self) -> list[BandDemand]:
        members, of_period = self._stand_ins
        periods: list[Counter[StandIn]] = [Counter() for _ in self.bands.firsts]
        for band, member in zip(self.bands.of_period, of_period, strict=True):
            periods[band][members[member]] += 1
        return [BandDemand(each) for each in periods]
