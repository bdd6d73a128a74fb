"""Runs side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from simtoll.analysis.comparable import Candidate, Mismatch, mismatches
from simtoll.analysis.congestion import gridlock_warning, slowdown_of_run
from simtoll.analysis.incidence import Incidence, incidence
from simtoll.analysis.measures import GAINS, MEASURES, Totals, totals_of_run
from simtoll.runs.reader import StoredRun


class Ranking(NamedTuple):
    """Of the runs that can be compared, by their places."""

    base: int  # the first run, unless no other can be compared with it
    order: list[int]  # the others, the best first
    change: dict[str, Any]  # from the base to the best
    same_objective: bool  # whether those two objectives count the same things
    left_out: dict[int, str]  # each with its cause

    @property
    def best(self) -> int:
        return self.order[0]


@dataclass(frozen=True)
class Comparison:
    runs: Sequence[StoredRun]
    totals: list[Totals]
    same_demand: bool
    warnings: list[str]
    differences: list[dict[str, Any]]  # of each run from the first, with noise as 0
    comparable: list[bool]  # whether each run's objective can be set against the first's
    mismatches: list[list[Mismatch]]  # of each run with the first
    ranking: Ranking | None  # None if no two runs can be compared

    def as_json(self) -> dict[str, Any]:
        runs = [
            {"run": str(run.folder), "policy": run.scenario.settings.tolls.policy, **totals.public()}
            for run, totals in zip(self.runs, self.totals, strict=True)
        ]
        return {
            "runs": runs,
            "ranking": [runs[at]["run"] for at in self.ranking.order] if self.ranking else [],
            "same_demand": self.same_demand,
            "warnings": self.warnings,
            "differences": self.differences,
            "comparable": self.comparable,
        }

    @cached_property
    def names(self) -> list[str]:
        """The folders' own names. Where those repeat, their relative paths, or else numbers."""
        names = [run.folder.name for run in self.runs]
        paths = {str(run.folder) for run in self.runs if not run.folder.is_absolute()}
        if len(set(names) - {""}) < len(names) == len(paths):
            return [str(run.folder) for run in self.runs]
        return [f"{name} ({at})" if names.count(name) > 1 else name for at, name in enumerate(names, 1)]

    @property
    def named_runs(self) -> dict[str, StoredRun]:
        return dict(zip(self.names, self.runs, strict=True))

    @property
    def schemes(self) -> range:
        """The places of all runs but the baseline. A run on its own is a scheme."""
        return range(1, len(self.runs)) or range(1)

    @property
    def best(self) -> int:
        """The place of the best scheme, or of the first run if none is ranked."""
        return self.ranking.best if self.ranking else 0

    @cached_property
    def incidence(self) -> dict[int, Incidence]:
        """Of each ranked run against the base, or of a run on its own."""
        if self.ranking is None:
            return {0: incidence(self.runs[0])} if len(self.runs) == 1 else {}
        base = self.runs[self.ranking.base]
        return {at: incidence(self.runs[at], base) for at in sorted(self.ranking.order)}

    def is_like_first(self, at: int) -> bool:
        """Whether a later run differs from the first in its tolls alone. Else its changes would mislead."""
        return at > 0 and not self.mismatches[at]

    @property
    def has_changes(self) -> bool:
        return any(map(self.is_like_first, self.schemes))


def compare(runs: Sequence[StoredRun]) -> Comparison:
    candidates = [Candidate(run, totals_of_run(run)) for run in runs]
    totals = [each.totals for each in candidates]
    with_first = [mismatches(candidates[0], each) for each in candidates]
    warnings = [mismatch.warning for found in with_first for mismatch in found]
    gridlocks = (gridlock_warning(slowdown_of_run(run)) for run in runs)
    warnings += dict.fromkeys(filter(None, gridlocks))
    return Comparison(
        runs=runs,
        totals=totals,
        same_demand=len({each.demand_digest for each in candidates}) == 1,
        warnings=warnings,
        differences=[_differences(each, totals[0]) for each in totals],
        comparable=[
            not found and _same_objective(each, candidates[0])
            for each, found in zip(candidates, with_first, strict=True)
        ],
        mismatches=with_first,
        ranking=_ranking(candidates),
    )


def _ranking(candidates: Sequence[Candidate]) -> Ranking | None:
    for place, base in enumerate(candidates[:-1]):
        found = {at: mismatches(base, each) for at, each in enumerate(candidates) if at != place}
        rivals = [at for at in found if not found[at]]
        if rivals:
            order = sorted(rivals, key=lambda at: _shortfall(candidates[at].totals))
            best = candidates[order[0]]
            change = _differences(best.totals, base.totals)
            left_out = {at: found[at][0].cause for at in found if found[at]}
            return Ranking(place, order, change, _same_objective(best, base), left_out)
    return None


def _shortfall(totals: Totals) -> list[float]:
    """The less, the better."""
    gain = totals.exact().gain
    return [totals.overload, totals.missed, totals.objective] if gain is None else [-gain]


def _differences(own: Totals, base: Totals) -> dict[str, Any]:
    shared = [name for name in MEASURES if None not in (own.get(name), base.get(name))]
    changes = {name: own.get(name) - base.get(name) for name in shared}
    for name in (*GAINS, "objective"):
        if name in changes and abs(changes[name]) <= own.noise + base.noise:
            changes[name] = 0.0
    return changes


def _same_objective(one: Candidate, other: Candidate) -> bool:
    """The paper's objective has weights of its own, and leaves overload unpriced."""
    if one.totals.gain is not None:
        return True
    own, theirs = (each.run.scenario.settings.tolls for each in (one, other))
    same_weights = (own.missed_factor, own.risk_weight) == (theirs.missed_factor, theirs.risk_weight)
    return same_weights and not (one.totals.overload or other.totals.overload)
