import logging
import re

import simtoll
from simtoll.analysis import check
from simtoll.runs.runner import simulation_of
from simtoll.views import slow_period, terminal
from simtoll.views.live import watch
from simtoll.views.slow_period import watching
from tests.builders import wait_until
from tests.cities import random_city


def test_a_slow_period_tells_what_is_solved_and_how_far_it_is():
    shown = []
    with watching(1, lambda slow: shown.append(slow.phrases()), every=0.01):
        simtoll.simulate(random_city(2))
        shown.clear()
        wait_until(lambda: len(shown) > 1)
    assert re.fullmatch(r"solving for 0:00:\d\d", shown[-1][0])
    assert float(re.fullmatch("system optimum gap (.*) -> 1e-06", shown[-1][1])[1]) <= 1e-6


def test_a_quick_period_says_nothing_and_the_log_is_left_as_it_was():
    shown, logger = [], logging.getLogger("simtoll")
    before = logger.level, list(logger.handlers)
    with watching(1, shown.append, every=600):
        simtoll.simulate(random_city(2))
    assert (shown, logger.level, logger.handlers) == ([], *before)


def test_in_a_pipe_the_slow_period_is_named_on_stderr(monkeypatch, capsys):
    monkeypatch.setattr(slow_period, "PIPE_SECONDS", 0.01)
    scenario, printed = random_city(2, periods=2), []

    def is_named():
        printed.append(capsys.readouterr())
        return "note: period 2: solving for " in "".join(each.err for each in printed)

    def slow_in_period_two():
        first, second = simulation_of(scenario)
        yield first
        wait_until(is_named)
        yield second

    watch(scenario, slow_in_period_two())
    lines = "".join(each.out for each in [*printed, capsys.readouterr()]).splitlines()
    assert [line[:10] for line in lines] == ["period 1/2", "period 2/2"]


def test_a_slow_check_says_how_far_it_is(monkeypatch, cli):
    monkeypatch.setattr(slow_period, "PIPE_SECONDS", 0.01)
    check_up, told, phrases = check.check_up, [], slow_period.SlowPeriod.phrases
    monkeypatch.setattr(slow_period.SlowPeriod, "phrases", lambda slow: told.append(1) or phrases(slow))

    def slowly(*given):
        wait_until(lambda: told)
        return check_up(*given)

    monkeypatch.setattr(check, "check_up", slowly)
    assert "note: solving for 0:00:" in cli("check", "nine_node").err


def test_in_a_pipe_a_progress_bar_is_a_line_now_and_then(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: now[0])
    for hidden in (False, True):
        with terminal.progress_bar("Runs", hidden) as report:
            for done in range(1, 8):
                now[0] += 4
                report(done, 7)
    assert capsys.readouterr() == ("", "note: Runs: 3 of 7\nnote: Runs: 6 of 7\n")
