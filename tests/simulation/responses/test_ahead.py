import logging
import os
import signal
import subprocess
from contextlib import closing
from itertools import islice

import numpy as np
import psutil
import pytest

import simtoll
from simtoll.equilibrium import normal_day, period_assignment
from simtoll.policies.planner import choose_planner
from simtoll.runs.runner import started
from simtoll.simulation.clock import Simulation
from simtoll.simulation.responses import ahead
from simtoll.simulation.responses.ahead import SolvingAhead, jobs_that_pay
from tests.builders import COMMAND, assert_same_tables, column, records, wait_until
from tests.cities import city, random_roads

RANDOM = {"demand.process": "correlated"}
CLASSES = [{"name": "low", "share": 0.4, "value_of_time": 0.1}, {"name": "high", "share": 0.6}]
CLOSURE = [{"link": "l3", "periods": [3, 4], "capacity_factor": 0}]
SHIFTS = RANDOM | {"tolls.policy": "welfare", "clock.period_minutes": 240, "shift.window": 240}
CASES = {
    "first best": RANDOM | {"tolls.policy": "welfare"},
    "same trips, and a closure": {"tolls.policy": "feedback", "events": CLOSURE},
    "classes": RANDOM | {"tolls.policy": "feedback", "classes": CLASSES},
    "yesterday's forecast": RANDOM | {"tolls.policy": "welfare", "demand.forecast": "previous"},
    "a settled city": SHIFTS | {"demand.forecast": "expected"},
    "a city that learns": SHIFTS | {"shift.learning": 0.5},
}


def town(case):
    """Its expected trips are the same in every period."""
    links, trips = random_roads(2, nodes=8)
    return city(links, {pair: [int(np.max(count))] * 14 for pair, count in trips.items()}, CASES[case])


def counted(monkeypatch, module, name):
    """The list that gets an entry for each call in this process."""
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **named: calls.append(name) or function(*given, **named))
    return calls


def leave_it_to_workers(monkeypatch):
    """Else the clock solves most of a small town before a worker has started."""
    monkeypatch.setattr(SolvingAhead, "_work_until_done", lambda *_: None)


def workers_of(process):
    return [child for child in process.children() if "spawn_main" in " ".join(child.cmdline())]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("clock_helps", [True, False])
def test_tables_are_identical_for_any_number_of_jobs(case, clock_helps, caplog, monkeypatch):
    if not clock_helps:
        leave_it_to_workers(monkeypatch)
    assert_same_tables(simtoll.simulate(town(case), jobs=2), simtoll.simulate(town(case)))
    assert "worker" not in caplog.text
    assert not workers_of(psutil.Process())


@pytest.mark.slow
def test_a_run_resumes_with_other_jobs(tmp_path):
    scenario = town("a city that learns")
    with started(scenario, tmp_path, jobs=2) as running:
        list(islice(running, 3))
    assert_same_tables(simtoll.resume(tmp_path, jobs=3), simtoll.simulate(scenario))


@pytest.mark.slow
@pytest.mark.parametrize(("case", "solved_here"), [("first best", 1), ("a city that learns", 3)])
def test_workers_can_solve_every_period_that_could_be_foreseen(case, solved_here, monkeypatch):
    """All but the first, and the first of each day after travellers have learnt."""
    normal_days = counted(monkeypatch, normal_day, "solve_untolled")
    leave_it_to_workers(monkeypatch)
    simtoll.simulate(town(case), jobs=2)
    assert len(normal_days) == solved_here


@pytest.mark.slow
def test_the_clock_solves_later_periods_while_it_waits(monkeypatch):
    normal_days = counted(monkeypatch, normal_day, "solve_untolled")
    simtoll.simulate(town("first best"), jobs=2)
    assert 1 < len(normal_days) <= 14  # and none twice


def test_periods_with_the_same_trips_and_roads_share_their_solves(monkeypatch):
    scenario = town("same trips, and a closure").with_keys("tolls", policy="none")
    normal_days = counted(monkeypatch, normal_day, "solve_untolled")
    solves = counted(monkeypatch, period_assignment, "solve")
    gains = column(records(scenario), "gain")
    assert len(normal_days) == 3  # before, during and after the closure
    assert len(solves) == 3 + 2  # as many bounds, and the response in each period of the closure
    assert gains[0] == gains[1] == gains[4] == gains[5] > gains[2] == gains[3]


@pytest.mark.slow
def test_a_run_outlives_its_workers(caplog, monkeypatch):
    leave_it_to_workers(monkeypatch)
    scenario, objectives = town("first best"), []
    with closing(SolvingAhead(scenario, scenario.routes, 2)) as response:
        for record in Simulation(scenario, choose_planner(scenario), response=response):
            objectives.append(record.figures.objective)
            for worker in workers_of(psutil.Process()) if record.period == 2 else ():
                worker.kill()
    assert objectives == column(records(scenario), "objective")
    assert caplog.messages == [
        "a worker failed, so the run goes on without workers: its process died, perhaps for lack of memory"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT], ids=lambda n: n.name)
def test_a_stopped_command_leaves_no_worker(number, tmp_path):
    keys = ("response=equilibrium", "tolls.policy=none", "clock.periods=5000", "demand.process=poisson")
    words = [*COMMAND, "run", "city", "--out", tmp_path / "run", "--jobs", "3", "--quiet"]
    words += [f"--set={key}" for key in keys]
    run = subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True)
    # Still importing, but past the instant in which multiprocessing itself would print a traceback.
    wait_until(lambda: sum(each.cpu_times().user > 0.1 for each in workers_of(psutil.Process(run.pid))) == 2)
    (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
    _, errors = run.communicate(timeout=60)  # the pipe closes only once every worker has gone
    assert "Traceback" not in errors
    assert "worker" not in errors


def test_default_jobs_follow_the_work_the_cores_and_the_memory(monkeypatch):
    scenario = town("first best")
    monkeypatch.setattr(ahead, "core_count", lambda: 4)
    monkeypatch.setattr(ahead, "_memory_bytes", lambda: 16e9)
    assert (jobs_that_pay(scenario, 9), jobs_that_pay(scenario, 1000)) == (1, 4)
    monkeypatch.setattr(ahead, "_memory_bytes", lambda: 1e9)
    assert jobs_that_pay(scenario, 1000) == 2
    monkeypatch.setattr(ahead, "_memory_bytes", lambda: 1e8)
    assert jobs_that_pay(scenario, 1000) == 1


def test_too_many_jobs_are_warned_of_and_never_outnumber_the_periods(caplog, monkeypatch):
    started = counted(monkeypatch, ahead, "Workers")
    simtoll.simulate("nine_node", jobs=5000)
    assert "jobs=5000 is more than the cores here" in caplog.text
    assert not started


def test_jobs_are_said_to_do_nothing_in_the_papers_model(caplog):
    with caplog.at_level(logging.WARNING):
        simtoll.simulate("paper", changes={"tolls.policy": "none"}, jobs=2)
    assert "jobs=2 does nothing in the paper's model" in caplog.text


@pytest.mark.parametrize("jobs", [0, 1.5, "2"])
def test_jobs_must_be_a_count(jobs):
    with pytest.raises(simtoll.InputError, match="jobs: must be a whole number of 1 or more"):
        simtoll.simulate("paper", jobs=jobs)
