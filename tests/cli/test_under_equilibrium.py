"""The commands, where travellers choose their routes."""

import json
from pathlib import Path

import pandas as pd
import pytest

import simtoll

CLASSES = 'classes=[{name="a",share=0.4,value_of_time=0.5},{name="b",share=0.6,toll_factor=0.5}]'
CUT_OFF = 'events=[{link="1-5",periods=[1,1],capacity_factor=0},{link="1-6",periods=[1,1],capacity_factor=0}]'
FEEDBACK = ("tolls.policy=feedback", "clock.periods=3", "wtp.elastic=true")


def sets(*changes):
    return [word for change in changes for word in ("--set", change)]


def row(text, start):
    return next(line.split() for line in text.splitlines() if line.startswith(start))


def test_check_gives_the_loads_of_the_untolled_equilibrium(cli):
    checked = json.loads(cli("check", "nine_node", "--json").out)
    flow = json.loads(cli("solve", "nine_node", "--json").out)["link_flow"]
    assert {each["link"]: each["vehicles"] for each in checked["overloads"]} == {
        link: round(flow[link]) for link in ("5-7", "7-3", "2-5", "6-8", "1-6", "5-9", "9-7")
    }
    assert checked["routes"] is None


def test_check_counts_routes_only_where_the_policy_plans_on_them(cli):
    assert "plans on" not in cli("check", "nine_node").out
    assert "plans on 12 routes" in cli("check", "nine_node", *sets("tolls.policy=capped")).out


def test_solve_lists_the_routes_in_use_and_the_pairs_that_are_cut_off(cli):
    routes = cli("solve", "nine_node").out.partition("Routes")[2]
    assert row(routes, "1→4")[2:] == ["23.8", "20", "20", "0"]
    routes = cli("solve", "nine_node", *sets(CUT_OFF)).out.partition("Routes")[2]
    assert row(routes, "1→4")[1:] == ["-", "-", "0", "20", "20"]


def test_solve_says_what_follows_the_forecast_and_the_policys_model(cli):
    out = cli("solve", "nine_node", "--ranges", *sets("tolls.policy=capped", "demand.forecast=expected")).out
    assert "Tolls and ranges follow the forecast" in out
    assert "not in the equilibrium" in out


@pytest.mark.parametrize("changes", [(), (CLASSES,)])
def test_stability_has_the_runs_revenue(cli, changes):
    cli("run", "nine_node", "--out", "run", "--quiet", *sets(*FEEDBACK, *changes))
    measured = json.loads(cli("stability", "run", "--json").out)
    revenue = simtoll.open_run("run").totals()["revenue"]
    assert revenue > 0
    for rows in (measured["links"], measured["routes"]):
        assert sum(each["revenue"] for each in rows) == pytest.approx(revenue)


@pytest.mark.slow
def test_with_classes_and_a_closure_no_command_shows_a_missing_bound_or_an_overloaded_period(cli):
    changes = sets(*FEEDBACK, CLASSES, CUT_OFF)
    done = [
        cli("run", "nine_node", "--out", "run", *changes),
        cli("check", "nine_node", *changes),
        cli("solve", "nine_node", *changes),
        cli("solve", "nine_node", "--json", *changes),
        cli("replay", "run", "--period", 1),
        cli("compare", "run", "run"),
        cli("compare", "run", "run", "--json"),
        cli("report", "run", "--out", "run.html"),
        *(cli("export", "run", "--to", to, "--out", to) for to in ("csv", "parquet", "matsim", "gmns")),
    ]
    for each in done:
        assert each.code == 0, each
        assert not any(word in each.out.lower() for word in ("nan", "overloaded ", "could gain")), each
    assert "no bound with several classes" in done[0].out
    assert pd.read_csv("csv/periods.csv").bound.isna().all()


def test_the_views_say_what_is_left_to_gain(cli):
    """Hearn and Ramana's 2,455.87 without tolls, less 2,253.92 at the optimum."""
    out = cli("run", "nine_node", "--out", "run").out
    assert "gain 0.00\n" in out
    assert (
        "1 proved within 0.01% of the optimum"
        in cli("run", "nine_node", *sets("solver.equilibrium_gap=1e-6", "tolls.policy=welfare")).out
    )
    assert "other tolls could gain up to 202.0 more" in cli("replay", "run", "--period", 1).out
    cli("report", "run", "--out", "run.html")
    assert "surplus" in Path("run.html").read_text("utf-8").partition("Demand, served and missed")[0]


def test_compare_warns_that_the_responses_objectives_differ_in_kind(cli):
    for response in ("paper", "equilibrium"):
        cli("run", "paper_day", "--out", response, *sets("clock.periods=2", f"response={response}"))
    done = cli("compare", "paper", "equilibrium")
    assert "objectives cannot be compared" in done.err
    assert "cannot be ranked: their travellers follow different responses" in done.out
    assert row(done.out, "gain")[1] == "-"
    assert not cli("compare", "equilibrium", "equilibrium").err


@pytest.mark.slow
def test_a_study_shows_gains(cli):
    sweep = '[set]\n"clock.periods" = 3\n[sweep]\n"tolls.policy" = ["none", "feedback"]'
    Path("study.toml").write_text(f'scenario = "nine_node"\nreplications = 2\n{sweep}')
    out = cli("study", "study.toml", "--out", "study", "--jobs", 1).out
    assert row(out, "policy")[1:3] == ["gain", "surplus"]
    assert "-0.00" not in out
