import pytest

from simtoll.analysis.study.results import Estimate, Results
from simtoll.analysis.study.task import MEASURES


def test_an_interval_by_hand():
    half = 4.302653 * 2 / 3**0.5  # Student's t for two degrees of freedom, and a deviation of 2
    assert Estimate.of([1, 3, 5]) == pytest.approx((3, 3 - half, 3 + half))
    assert (Estimate.of([4]), Estimate.of([])) == ((4, None, None), (None, None, None))


def test_differences_pair_the_seeds_that_both_combinations_finished():
    def row(combination, seed, value):
        return {"combination": combination, "seed": seed, **dict.fromkeys(MEASURES, value)}

    failed = {"combination": 0, "seed": 2, "error": "no"}
    rows = [row(0, 0, 10), row(0, 1, 50), failed, row(1, 0, 12), row(1, 1, 52), row(1, 2, 200)]
    first, second = Results("study", [{"k": 0}, {"k": 1}], 3, rows).summaries()
    assert (first.runs, first.failed, second.means["churn"].mean) == (2, 1, 88)
    assert second.differences["churn"] == (2, 2, 2)
