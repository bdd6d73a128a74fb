"""Which links to toll: greedy addition, then detours through more links and through fewer."""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np

from simtoll.analysis.publishing.band_prices import BandDemand, total_gain
from simtoll.model.arrays import Floats
from simtoll.model.rules import TollRules

CANDIDATES = 3  # of each kind, in each step
SCREENED = 16  # of the most congested links
HIGH_START = 0.3  # of a link's marginal external cost
DETOURS = (1.4, 0.6)  # times the number of links wanted
MOST_STEPS = 16  # for more links than this, a step takes several
TRIES = 14  # in one descent
RESPONSES_A_LINK = 170  # about what a thorough search takes, for each period that it looks at


class TolledLinks(NamedTuple):
    links: frozenset[int]
    tolls: Floats  # bands x links, off the tick
    gain: float  # over the lowest tolls


class GantrySearch:
    def __init__(
        self, bands: list[BandDemand], rules: TollRules, thorough: bool, step_done: Callable[[], None]
    ) -> None:
        """`rules` leave only the candidates movable."""
        self._bands, self._rules, self._step_done = bands, rules, step_done
        self._candidates = CANDIDATES if thorough else 1
        self._detours = DETOURS if thorough else ()
        self._at_once = 1
        self._nothing = TolledLinks(frozenset(), np.tile(rules.low, (len(bands), 1)), 0.0)
        self._known: dict[frozenset[int], TolledLinks] = {}

    def best(self, count: int) -> TolledLinks:
        """Each detour goes from the best so far to more links or to fewer, and back."""
        self._at_once = ceil(count / MOST_STEPS)
        best = self._resized(self._nothing, count)
        for detour in self._detours:
            tried = self._resized(self._resized(best, ceil(count * detour)), count)
            best = tried if tried.gain > best.gain else best
        return best

    def link_by_link(self, chosen: TolledLinks) -> list[TolledLinks]:
        """Ever more of the links, each set with its own best tolls: found by dropping the least missed."""
        steps = [chosen]
        while len(steps[0].links) > self._at_once:
            steps.insert(0, self._with_fewer(steps[0], self._at_once))
        return steps if chosen.links else []

    def _resized(self, tolled: TolledLinks, count: int) -> TolledLinks:
        while len(tolled.links) > count:
            tolled = self._with_fewer(tolled, min(self._at_once, len(tolled.links) - count))
        while len(tolled.links) < count:
            more = self._with_more(tolled, min(self._at_once, count - len(tolled.links)))
            if more is None:
                break
            tolled = more
        return tolled

    def _with_more(self, so_far: TolledLinks, count: int) -> TolledLinks | None:
        """Some candidates start from no toll, and some from a high one, whose gain no gradient foretells."""
        is_free = self._rules.movable.copy()
        is_free[list(so_far.links)] = False
        promise, external, high = np.zeros(len(is_free)), np.zeros(len(is_free)), []
        for band, tolls in zip(self._bands, so_far.tolls, strict=True):
            gradient, slopes, periods = band.cost_and_gradient(tolls)[1], _slopes(band, tolls), band.count
            marginal_costs = band.busiest.evaluator.promising_tolls(band.busiest.respond(tolls))
            promise += gradient.clip(max=0) ** 2 * slopes / periods  # about the gain of a small toll
            external += marginal_costs**2 / slopes * periods
            high.append((HIGH_START * marginal_costs).clip(self._rules.low, self._rules.high))

        def raised(links: list[int]) -> Floats:
            tolls = so_far.tolls.copy()
            tolls[:, links] = np.array(high)[:, links]
            return tolls

        steepest = _leading(promise * is_free, count, self._candidates)
        tried = [self._priced(so_far.links.union(new), so_far.tolls) for new in steepest]
        congested = _leading(external * is_free, count, SCREENED if self._candidates > 1 else 0)
        congested.sort(key=lambda new: -total_gain(self._bands, raised(new)))
        for new in congested[: self._candidates]:
            tried.append(self._priced(so_far.links.union(new), raised(new), afresh=True))
        self._step_done()
        best = max(tried, key=lambda each: each.gain, default=so_far)
        return best if best.gain > so_far.gain else None

    def _with_fewer(self, so_far: TolledLinks, count: int) -> TolledLinks:
        """A toll is missed by about its square over its link's slope."""
        missed = np.zeros(len(self._rules.low))
        for band, tolls in zip(self._bands, so_far.tolls, strict=True):
            missed += (tolls - self._rules.low) ** 2 / _slopes(band, tolls) * band.count
        ranked = sorted(so_far.links, key=lambda link: (missed[link], link))
        firsts = range(min(self._candidates, len(ranked) - count + 1))
        options = [ranked[first : first + count] for first in firsts]
        tried = [self._priced(so_far.links.difference(dropped), so_far.tolls) for dropped in options]
        self._step_done()
        return max(tried, key=lambda each: each.gain)

    def _priced(self, links: frozenset[int], start: Floats, afresh: bool = False) -> TolledLinks:
        """`afresh` descends even if these links have been priced from another start."""
        if afresh or links not in self._known:
            rules = self._rules.only(list(links))
            pairs = zip(self._bands, start, strict=True)
            tolls = np.array([band.descend_from(each, rules, TRIES) for band, each in pairs])
            found = TolledLinks(links, tolls, total_gain(self._bands, tolls))
            self._known[links] = max(self._known.get(links, found), found, key=lambda each: each.gain)
        return self._known[links]


def _leading(scores: Floats, count: int, options: int) -> list[list[int]]:
    """Runs of `count` links, ranked by a score above 0: from the first, from the second and so on."""
    ranked = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores)].tolist()
    return [ranked[first : first + count] for first in range(min(options, len(ranked)))]


def _slopes(band: BandDemand, tolls: Floats) -> Floats:
    """Of the links' curves. Flat links get a little, since the routes round them are not flat."""
    stand_in = band.busiest
    slopes = stand_in.assignment.curves.slope(stand_in.respond(tolls).loads)
    return slopes + 0.01 * slopes.mean() + 1e-12
