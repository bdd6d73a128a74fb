import json
import subprocess
import sys
from pathlib import Path

import pytest

import simtoll
from tests.builders import COMMAND, command


def test_a_pipe_gets_plain_lines_a_summary_and_a_new_folder_each_time(cli):
    outputs = [cli("run", "paper", "--set", "clock.periods=2").out for _ in range(2)]
    assert outputs[0].startswith("period 1/2 00:00  demand 53  served 52  missed 1")
    assert "objective 3,504" in outputs[0]
    assert ["paper-2" in out for out in outputs] == [False, True]
    assert cli("replay", "runs/paper-1").out.splitlines() == outputs[0].splitlines()[:2]
    assert "already finished" in cli("resume", "runs/paper-1").out


def test_no_solution_exits_3_and_keeps_the_earlier_periods(cli):
    changes = ["clock.periods=3", 'events=[{link="u2", periods=[3, 3], capacity_factor=0}]', "tolls.max=10"]
    changes.append('tolls.tollable=["u2", "u3", "u4", "u6", "u7", "u9"]')
    done = cli(
        "run", "paper", "--out", "run", *(f"--set={change}" for change in [*changes, "tolls.max_step=0.1"])
    )
    assert (done.code, "period 3" in done.err, "capped" in done.err) == (3, True, True)
    assert simtoll.open_run("run").periods.objective.tolist() == [1752, 1752]


def test_the_summary_says_how_often_links_were_overloaded(cli):
    out = cli("run", "paper", "--set", "tolls.policy=capped", "--set", "tolls.max=0").out
    assert "1 overloaded" in out


def test_a_run_replays_its_demand_under_other_settings(cli, loop_run):
    changes = [f"demand.path={loop_run.path}", "tolls.policy=fixed"]
    assert (
        cli(
            "run",
            "paper",
            "-q",
            "--out",
            "again",
            *(f"--set={each}" for each in changes),
            "--set=clock.periods=12",
        ).code
        == 0
    )
    same = json.loads(cli("compare", loop_run.path, "again", "--json").out)
    assert same["same_demand"]
    assert [text.partition(" between")[0] for text in same["warnings"]] == [
        "the events differ",
        "the travellers differ",
    ]
    assert same["runs"][1]["served"] == same["runs"][0]["demand"] == loop_run.periods.new.sum()


def test_compare_warns_when_the_same_total_is_other_traffic(cli):
    for name, profile in (("a", "[1, 2]"), ("b", "[2, 1]")):
        cli(
            "run",
            "paper",
            "--out",
            name,
            "--set=clock.periods=2",
            "--set=tolls.policy=fixed",
            f"--set=demand.profile={profile}",
        )
    done = cli("compare", "a", "b")
    assert "demand differs" in done.err
    assert ["trips", "159", "159"] in [line.split() for line in done.out.splitlines()]


def test_solve_prints_tolls_flows_and_ranges(cli):
    rows = [line.split() for line in cli("solve", "paper", "--ranges").out.splitlines()]
    assert next(row for row in rows if row[:1] == ["u4"])[2:4] == ["0.67", "9.00"]
    assert rows[-1][:2] == ["objective", "1752"]


def test_the_frontier_trades_objective_for_churn_on_the_same_demand(cli):
    words = (
        "frontier",
        "paper_day",
        "--set=clock.start=06:00",
        "--set=clock.periods=12",
        "--slack=0.2",
        "--slack=0",
    )
    lowest, tight, loose = json.loads(cli(*words, "--json").out)
    assert lowest["demand"] == tight["demand"] == loose["demand"]
    assert lowest["churn"] > tight["churn"] > loose["churn"]
    assert lowest["objective"] == tight["objective"] < loose["objective"] <= 1.2 * tight["objective"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run paper --set tolls.min=3 --set tolls.max=2", "above max"),
        ("run paper --set tolls.tick=1 --set tolls.max_step=0.5", "below tick"),
        ("run paper --set tolls.tollable=u99", "u99"),
        ("run paper --set tolls.policy=direct --set demand.forecast=previous", "perfect"),
        ("run paper --set traffic.queues=true --set network.capacity_per=day", "u2"),
        ("run paper --out RUN/manifest.json/below", "manifest.json"),
        ("solve paper --period 2", "periods 1 to 1"),
        ("solve paper --ranges --set tolls.policy=fixed", "needs the policy"),
        ("frontier paper --slack nan", "--slack"),
        ("replay RUN --period 13", "periods 1 to 12"),
        ("replay RUN --from 5 --to 4", "after"),
        ("replay RUN --speed 0", "--speed"),
        ("export RUN --to csv --out x --day 1", "gmns"),
        ("report RUN --out RUN/manifest.json", "not an HTML file"),
        ("verify nowhere", "does not exist"),
        ("study nowhere", "stability"),
    ],
)
def test_bad_input_exits_2_with_the_cause(cli, loop_run, words, message):
    done = cli(*(word.replace("RUN", str(loop_run.path)) for word in words.split()))
    assert (done.code, message in done.err) == (2, True), done.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "unwanted"),
    [("--help", {"numpy"}), ("run paper", {"pandas", "simtoll.equilibrium", "simtoll.studies"})],
)
def test_commands_import_only_what_they_need(tmp_path, words, unwanted):
    line = [sys.executable, "-X", "importtime", "-m", "simtoll", *words.split()]
    imported = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path, check=True).stderr.split()
    assert "typer" in imported
    assert unwanted.isdisjoint(imported)


@pytest.mark.slow
def test_run_py_without_arguments_runs_the_papers_day(tmp_path):
    script = Path(__file__).parents[2] / "run.py"
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path, check=True)
    assert "period 96/96" in done.stdout
    assert command("--version").stdout == f"simtoll {simtoll.__version__}\n"


def test_a_recorded_run_that_is_not_replayed_exactly_gets_a_warning(cli, loop_run):
    words = ["check", "paper_day", f"--set=demand.path={loop_run.path}", "--set=clock.periods="]
    changed = cli(*words, "--set=clock.period_minutes=60")
    assert "demand.scale, demand.profile, demand.process" in changed.out + changed.err
    assert "15 minutes now last 60" in changed.out + changed.err
    exact = cli(*words, "--set=demand.scale=", "--set=demand.profile=", "--set=demand.process=")
    assert (exact.code, "replay" in exact.out + exact.err) == (0, False)


def test_compare_says_when_the_periods_differ_in_length(cli):
    for minutes in (15, 60):
        cli("run", "paper", "--out", minutes, f"--set=clock.period_minutes={minutes}")
    assert "15 minutes against 1 period of 60" in cli("compare", 15, 60).err


def test_a_gap_and_a_forecast_qualify_what_is_printed(cli):
    assert "proved within 5% of the optimum" in cli("run", "paper", "--set=solver.gap=0.05").out
    assert "forecast" in cli("solve", "paper", "--set=demand.forecast=expected").out


def test_a_policy_that_prints_leaves_the_json_alone(cli, tmp_path):
    (tmp_path / "chatty.py").write_text("class P:\n def tolls(self, p): print('hello'); return p.lowest")
    assert json.loads(cli("solve", "paper", "--json", "--set=tolls.policy=chatty:P").out)["served"] == 53


@pytest.mark.slow
def test_a_closed_pipe_does_not_stop_a_run(tmp_path):
    process = subprocess.Popen([*COMMAND, "run", "paper_day", "--out", tmp_path], stdout=subprocess.PIPE)
    process.stdout.close()
    assert process.wait(120) == 0
    assert simtoll.open_run(tmp_path).finished
