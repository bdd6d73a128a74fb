"""A study's rows, and their means with 95% intervals."""

import csv
import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from simtoll.studies.task import FIRST_COLUMNS, LATER_COLUMNS, Row

_NUMBER = r"(?:-?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|inf)|nan)"


class Estimate(NamedTuple):
    """A mean and the ends of Student's 95% interval. One value gives no interval, and none no mean."""

    mean: float | None
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, values: list[float]) -> "Estimate":
        if len(values) < 2:
            return cls(float(values[0]) if values else None)
        mean, error = float(np.mean(values)), float(np.std(values, ddof=1)) / math.sqrt(len(values))
        half = float(stdtrit(len(values) - 1, 0.975)) * error
        return cls(mean, mean - half, mean + half)

    @property
    def half_width(self) -> float | None:
        return None if self.low is None or self.high is None else (self.high - self.low) / 2


class Summary(NamedTuple):
    """Of one combination."""

    settings: dict[str, Any]
    runs: int
    failed: int
    means: dict[str, Estimate]
    differences: dict[str, Estimate]  # from the baseline, seed by seed
    baseline: dict[str, Any]  # the settings of that combination

    @property
    def is_baseline(self) -> bool:
        return self.settings == self.baseline


@dataclass(frozen=True, eq=False)
class Results:
    name: str
    combinations: list[dict[str, Any]]
    replications: int
    rows: list[Row]  # by combination, then seed
    credits: Sequence[str] = ()
    currency: str | None = None

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if "error" in row]

    @property
    def causes(self) -> list[tuple[str, int]]:
        """Of the failures, each with its count; the commonest first."""
        return Counter(row["error"] for row in self.failures).most_common()

    @cached_property
    def measures(self) -> list[str]:
        return [*FIRST_COLUMNS, *(name for name in LATER_COLUMNS if any(name in row for row in self.rows))]

    @property
    def toll_keys(self) -> list[str]:
        """The swept keys that say how tolls are set. The others say in what world."""
        return [key for key in self.combinations[0] if key.startswith(("tolls", "charges"))]

    def baselines(self) -> list[int]:
        """For each combination, the first with its other keys; the very first if no tolls key is swept."""
        tolls = self.toll_keys
        others = [key for key in self.combinations[0] if tolls and key not in tolls]
        firsts: dict[str, int] = {}
        return [
            firsts.setdefault(repr([combination.get(key) for key in others]), at)
            for at, combination in enumerate(self.combinations)
        ]

    def settings_of(self, combination: int) -> dict[str, Any]:
        """Its sweep values, each fit for one cell."""
        values = self.combinations[combination].items()
        return {key: json.dumps(value) if isinstance(value, list | dict) else value for key, value in values}

    def summaries(self) -> list[Summary]:
        done: list[dict[int, Row]] = [{} for _ in self.combinations]
        failed = [0] * len(done)
        for row in self.rows:
            if "error" in row:
                failed[row["combination"]] += 1
            else:
                done[row["combination"]][row["seed"]] = row
        summaries = []
        for combination, (runs, baseline) in enumerate(zip(done, self.baselines(), strict=True)):
            pairs = [(row, done[baseline][seed]) for seed, row in runs.items() if seed in done[baseline]]
            means, differences = {}, {}
            for name in self.measures:
                means[name] = Estimate.of([row[name] for row in runs.values() if name in row])
                both = [(row, base) for row, base in pairs if name in row and name in base]
                differences[name] = Estimate.of([row[name] - base[name] for row, base in both])
            own, base = self.settings_of(combination), self.settings_of(baseline)
            summaries.append(Summary(own, len(runs), failed[combination], means, differences, base))
        return summaries

    def run_table(self) -> tuple[list[str], list[list[Any]]]:
        """Header and rows of results.csv."""
        columns = ("seed", *self.measures, "error")
        rows = [[*self.settings_of(row["combination"]).values(), *map(row.get, columns)] for row in self.rows]
        return [*self.combinations[0], *columns], rows

    def summary_table(self) -> tuple[list[str], list[list[Any]]]:
        """Header and rows of summary.csv."""
        figures = [
            f"{name}{kind}_{end}"
            for kind in ("", "_diff")
            for name in self.measures
            for end in Estimate._fields
        ]
        rows = []
        for each in self.summaries():
            ends = chain(*each.means.values(), *each.differences.values())
            rows.append([*each.settings.values(), each.runs, each.failed, *ends, in_words(each.baseline)])
        return [*self.combinations[0], "runs", "failed", *figures, "diff_from"], rows


def in_words(settings: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {swept_value(value)}" for key, value in settings.items())


def swept_value(value: object) -> str:
    return "unset" if value == "" else str(value)


def is_first_release_table(path: Path, keys: Sequence[str]) -> bool:
    """Whether it is the results.csv or summary.csv of a study of simtoll 1.0 that swept these keys.

    That release kept no checksums, and after a kill its tables and its journal hold different runs.
    """
    if path.name == "results.csv":
        figures, texts = ["seed", *FIRST_COLUMNS], ["error"]
    else:
        means = [name + kind for kind in ("", "_diff") for name in FIRST_COLUMNS]
        ends = [f"{name}_{end}" for name in means for end in Estimate._fields]
        figures, texts = ["runs", "failed", *ends], []
    try:
        with path.open(encoding="utf-8", newline="") as file:
            lines = list(file)
        header, *rows = csv.reader(lines)
    except (ValueError, csv.Error):
        return False
    numbers = (cell for row in rows for cell in row[len(keys) :][: len(figures)])
    return (
        header == [*keys, *figures, *texts]
        and not lines[0].endswith("\r\n")
        and all(len(row) == len(header) for row in rows)
        and all(re.fullmatch(f"{_NUMBER}?", cell) for cell in numbers)
    )
