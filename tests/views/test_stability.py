import json

import numpy as np
import pytest

import simtoll
from simtoll.analysis.optima import welfare
from simtoll.analysis.stability import DailyTolls
from simtoll.views.charts import label
from simtoll.views.currency import Currency
from simtoll.views.stability import stability_in_words, stability_table
from simtoll.views.toll_charts import daily_charts
from tests.analysis.test_stability import measured, simulated
from tests.cities import city
from tests.views.screens import words


@pytest.mark.parametrize(
    ("tolls", "minutes", "ending"),
    [
        ([0, 0], 15, "No link was ever tolled."),
        ([2], 15, "paid 2.00 in tolls. In a run of one period they cannot move."),
        ([2, 2], 15, "paid 2.00 in tolls, and no toll ever changed."),
        ([1, 4], 15, "paid 2.50 in tolls. The tolls on its route moved by 1.50 from one period to the next."),
        ([1, 1.004], 1440, "and were 0.0020 away from the usual for that time of day."),
    ],
)
def test_the_opening_sentence(cli, tolls, minutes, ending):
    run = simulated([[toll] for toll in tolls], [[10]] * len(tolls), period_minutes=minutes)
    assert stability_in_words(measured(run)).endswith(ending)
    assert ending in words(cli("stability", run.path))


def test_equal_tolls_share_a_row_and_rank_by_all_who_meet_them():
    run = simulated([[1, 2, 1], [2, 3, 2]], [[6, 10, 5]] * 2)
    headers, rows = stability_table(measured(run), "link")
    assert "at max" not in headers
    assert [[row[headers.index(name)] for name in ("link", "met", "churn", "revenue")] for row in rows] == [
        ["a +1", "11.00", "1.00", "33.00"],
        ["b", "10.00", "1.00", "50.00"],
        ["all links", "21.00", "3.00", "83.00"],
    ]


@pytest.mark.slow
def test_long_names_over_days_fit_the_screen_with_the_share_at_max(cli):
    keys = ("clock.periods=20", "clock.period_minutes=180", "tolls.max=2", "tolls.policy=feedback")
    cli("run", "city", "--out", "run", "--quiet", *(f"--set={key}" for key in keys))
    out = cli("stability", "run").out
    assert all(part in out for part in ("by time of day", "at max", "bridge"))
    assert max(map(len, out.splitlines())) <= 80
    (key,) = (line for line in out.splitlines() if " none " in line)
    assert key.count(" to ") == 4


def test_the_median_runs_within_the_range_of_the_days():
    daily = DailyTolls(np.array([360, 1080]), *np.array([[[2], [7]], [[1], [7]], [[4], [7]]]))
    _, _, *rows, axis = (line.plain for line in daily_charts([label("a")], daily, Currency()).renderables)
    morning, evening = ("".join(row[axis.index("06:00") + at] for row in reversed(rows)) for at in (0, 6))
    assert (morning, evening) == (" ░━░░   ", "       ━")


def test_hindsight_claims_no_search_that_it_did_not_make(cli, monkeypatch):
    monkeypatch.setattr(welfare, "HINDSIGHT_WORK", 10)
    keys = ("response=equilibrium", "tolls.policy=welfare", "clock.start=07:00", "clock.periods=3")
    cli("run", "paper_day", "--out", "run", "--quiet", *(f"--set={key}" for key in keys))
    assert words(cli("stability", "run", "--hindsight")).endswith(
        "no steadier sequence of tolls was looked for."
    )
    assert json.loads(cli("stability", "run", "--hindsight", "--json").out)["hindsight"]["searched"] is False


@pytest.mark.parametrize("response", ["paper", "equilibrium"])
def test_hindsight_says_when_it_is_about_another_model(cli, response):
    cli("run", "paper_day", "--out", "run", "--quiet", "--set=clock.periods=2", f"--set=response={response}")
    assert ("the paper's model" in words(cli("stability", "run", "--hindsight"))) == (response != "paper")


def test_a_numbered_link_is_shown_with_its_ends():
    run = simtoll.simulate(
        city(
            {"7": ("1", "2", 1, 10, 1, 1)},
            {("1", "2"): [10, 20]},
            {"tolls.min": 1, "tolls.policy": "feedback"},
        )
    )
    assert stability_table(measured(run), "link")[1][0][0] == "7 (1-2)"
