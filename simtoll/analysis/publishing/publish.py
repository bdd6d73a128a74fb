"""From a run to a schedule: fitted to its tolls, searched where travellers choose, and then tried out."""

from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from simtoll.analysis.measures import GAINS, Totals, had_events, totals_of_run
from simtoll.analysis.publishing.amounts import (
    LEAST_TRAFFIC,
    band_means,
    default_tick,
    fitted,
    on_tick,
    require_multiple,
)
from simtoll.analysis.publishing.bands import Bands, cut_day
from simtoll.analysis.publishing.gantries import MOST_STEPS
from simtoll.analysis.publishing.search import LinkGain, ScheduleSearch
from simtoll.analysis.publishing.stand_ins import StandIns, stand_ins_for
from simtoll.analysis.publishing.timetable import Timetable, require_place_for_schedule, totals_under
from simtoll.errors import InputError, argument
from simtoll.model.arrays import Floats
from simtoll.model.rules import TollRules
from simtoll.model.sections import MAX_PRICE
from simtoll.progress import Progress, Stages
from simtoll.runs.reader import StoredRun
from simtoll.solvers.threads import one_blas_thread

BANDS = 6
EVENT_WEIGHT = 1e-3  # of a period with an event, whose tolls are no guide to the everyday ones


@dataclass(frozen=True, eq=False, kw_only=True)
class Published:
    timetable: Timetable
    aim: str | None  # the measure that was maximised; None where the schedule is only fitted
    before: Totals
    after: Totals
    event_gain: float = 0.0  # of the same run without tolls; it is part of both gains
    link_gains: list[LinkGain] = field(default_factory=list)

    def net_of_events(self) -> tuple[Totals, Totals]:
        """The totals before and after, with their gains measured from no tolls under the same events."""

        def net(totals: Totals) -> Totals:
            if not self.event_gain:
                return totals
            exact = totals.exact()
            gains = [name for name in GAINS if exact.get(name) is not None]
            return totals.with_values(**{name: exact.get(name) - self.event_gain for name in gains})

        return net(self.before), net(self.after)

    @property
    def share_of_run(self) -> float | None:
        before, after = self.net_of_events()
        return _share(after.get(self.aim), before.get(self.aim)) if self.aim else None

    @property
    def share_of_possible(self) -> float | None:
        after = self.net_of_events()[1]
        return _share(after.gain, after.get("possible_gain"))

    def as_json(self) -> dict[str, Any]:
        table, network = self.timetable, self.timetable.scenario.network
        tolled_links = np.count_nonzero(table.scenario.tariff.covers[:, table.tolled].sum(axis=1))
        return {
            "bands": len(table.start),
            "tolled_links": int(tolled_links),
            "tick": table.tick,
            "times": table.times,
            "before": self.before.public(),
            "after": self.after.public(),
            "event_gain": self.event_gain,
            "aim": self.aim,
            "share_of_run": self.share_of_run,
            "share_of_possible_gain": self.share_of_possible,
            "link_gains": [
                {"links": network.links[list(each.links)].tolist(), "share": each.share}
                for each in self.link_gains
            ],
        }


def publish(
    run: StoredRun,
    out: Path | None,
    bands: int = BANDS,
    tick: float | None = None,
    links: int | None = None,
    progress: Progress | None = None,
) -> Published:
    for option, count in (("bands", bands), ("links", 1 if links is None else links)):
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{argument(option, count)}: must be a whole number, 1 or more")
    if tick is not None and not (isinstance(tick, Real) and 1e-6 <= tick <= MAX_PRICE):
        raise InputError(f"{argument('tick', tick)}: must be an amount above 0, such as 0.25")
    if out is not None:
        require_place_for_schedule(out, run.scenario)
    run.require_periods()
    with one_blas_thread():
        publisher = _Publisher(run, bands, tick, links, Stages(progress))
        published = publisher.searched() if run.scenario.settings.in_equilibrium else publisher.only_fitted()
    if out is not None:
        published.timetable.write(out)
    return published


class _Publisher:
    def __init__(
        self, run: StoredRun, most_bands: int, tick: float | None, most_links: int | None, stages: Stages
    ) -> None:
        self._run, self._most_bands, self._tick, self._stages = run, most_bands, tick, stages
        fixed = run.scenario.with_keys("tolls", policy="fixed")
        self._scenario = fixed.with_keys("clock", periods=run.periods)
        self._rules = self._rules_for(most_links)
        self._most_links = most_links if most_links and most_links < self._rules.movable.sum() else None
        if tick:
            require_multiple(tick, self._rules)
        self._prices = np.where(self._scenario.choices, run.prices(), 0.0)
        self._weights = run.price_traffic() + LEAST_TRAFFIC
        importance = (self._weights * (self._prices - self._rules.low) ** 2).sum(axis=0)
        self._ranked = np.argsort(-importance, kind="stable")
        leading = self._ranked[self._rules.movable[self._ranked]][:most_links]
        self._fit_rules = self._rules.only(leading)

    def only_fitted(self) -> Published:
        if not self._prices.any():
            raise InputError(f"{self._run.folder}: has no tolls to make a schedule of")
        tick = self._tick or default_tick(self._rules, self._prices, self._weights)
        fit = self._fit(self._cut(self._prices, self._fit_rules), tick)
        if not len(fit.tolled) and not self._rules.low.any():
            advice = f"try a smaller {argument('tick')}, or more {argument('bands')}"
            raise InputError(f"no band keeps a toll in steps of {tick:g}: {advice}")
        after = totals_under(self._scenario, fit, self._run, self._stages.next(1))
        return Published(timetable=fit, aim=None, before=totals_of_run(self._run), after=after)

    def searched(self) -> Published:
        run, scenario = self._run, self._scenario
        aim = "revenue" if run.scenario.settings.tolls.policy == "revenue" else "gain"
        stand_ins = stand_ins_for(run, scenario.without_events(), aim == "revenue")
        self._discount_events()
        bands = self._everyday_bands(stand_ins)
        found, link_gains = self._search(stand_ins, bands)

        # The search saw only stand-ins, so the run's own periods have the last word.
        lowest = np.tile(self._rules.low, (len(bands.firsts), 1))
        rivals = Timetable.of(scenario, bands, lowest, found.tick, self._ranked), self._fit(bands, found.tick)
        best, after = self._best_of([*rivals, found], aim)
        event_gain = 0.0
        if had_events(run):
            untolled = scenario.with_keys("tolls", policy="none", min=0.0)
            event_gain = totals_under(untolled, None, run, self._stages.next(0.05)).gain or 0.0
        if after is None or had_events(run):
            after = totals_under(scenario, best, run, self._stages.next(0.05))
        return Published(
            timetable=best,
            aim=aim,
            before=totals_of_run(run),
            after=after,
            event_gain=event_gain,
            link_gains=link_gains if best is found else [],
        )

    def _discount_events(self) -> None:
        for period in range(1, self._run.periods + 1):
            if (self._scenario.capacity_factors(period) != 1).any():
                self._weights[period - 1] *= EVENT_WEIGHT

    def _everyday_bands(self, stand_ins: StandIns) -> Bands:
        """Cut by the run's prices; or, if those never move, by the prices that each period calls for."""
        if np.ptp(self._prices, axis=0).any():
            return self._cut(self._prices, self._fit_rules)
        promising = [each.evaluator.promising_tolls(each.evaluator.lowest) for each in stand_ins.members]
        return self._cut(np.array(promising)[stand_ins.of_period], self._rules)

    def _search(self, stand_ins: StandIns, bands: Bands) -> tuple[Timetable, list[LinkGain]]:
        steps = self._stages.counter(0.6, 3 * len(bands.firsts) + 4 * min(self._most_links or 0, MOST_STEPS))
        means = band_means(bands, self._prices, self._weights)
        search = ScheduleSearch(stand_ins, self._rules, bands, means, steps)
        link_gains = search.choose_links(self._most_links) if self._most_links else []
        search.set_prices()
        tick = self._tick or search.fitting_tick()
        search.round_to(on_tick(search.rules, tick))
        added = [link for step in link_gains for link in step.links]
        ranked = np.array(added) if added else self._ranked
        return Timetable.of(self._scenario, search.bands, search.prices, tick, ranked), link_gains

    def _best_of(self, timetables: list[Timetable], aim: str) -> tuple[Timetable, Totals | None]:
        """On the run's trips without events, and its totals there. No tolls at all need no simulation."""
        everyday = self._scenario.without_events()
        lowest_is_free = everyday.choices.all() and not self._rules.low.any()
        tried: dict[Timetable, Totals | None] = {}
        for each in {tuple(each.rows()): each for each in timetables}.values():
            if lowest_is_free and not len(each.tolled):
                tried[each] = None
            else:
                tried[each] = totals_under(everyday, each, self._run, self._stages.next(0.15))
        return max(tried.items(), key=lambda item: item[1].get(aim) if item[1] else 0.0)

    def _rules_for(self, most_links: int | None) -> TollRules:
        scenario, rules, folder = self._scenario, self._scenario.rules, self._run.folder
        if not scenario.choices.any():
            name = scenario.tariff.names[0]
            raise InputError(
                f"{folder}: every charge has its price, so there is nothing to search. Leave one open and "
                f"run again: remove its price from the scenario, or set charges.{name}.price to nothing"
            )
        if most_links is None:
            return rules
        if scenario.charges:
            raise InputError(f"{argument('links')}: the scenario's charges say which links are tolled")
        if rules.uniform is not None:
            if most_links < rules.movable.sum():
                count = rules.uniform.sum()
                cause = f"under tolls.uniform all {count:,} tollable links have the toll, or none"
                raise InputError(f"{argument('links')}: {cause}")
            return rules
        if scenario.settings.in_equilibrium and scenario.settings.tolls.tollable is None:
            return rules.only(np.flatnonzero(~scenario.network.connectors))
        return rules

    def _cut(self, prices: Floats, rules: TollRules) -> Bands:
        clock, movable = self._scenario.settings.clock, rules.movable
        return cut_day(clock, prices[:, movable], self._weights[:, movable], self._most_bands)

    def _fit(self, bands: Bands, tick: float) -> Timetable:
        tolls = fitted(self._run, bands, on_tick(self._fit_rules, tick), self._prices, self._weights)
        return Timetable.of(self._scenario, bands, tolls, tick, self._ranked)


def _share(part: float | None, whole: float | None) -> float | None:
    return part / whole if part is not None and whole is not None and whole > 0 and part >= 0 else None
