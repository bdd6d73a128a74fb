import io
import os

import pytest
from rich.console import Console

import simtoll
from simtoll.runs.reader import StoredRun
from simtoll.views import live, replay, summary, terminal
from simtoll.views.dashboard import draw
from simtoll.views.keys import parse_keys
from simtoll.views.replay import Frames, Player
from tests.builders import HOSTILE, command, town
from tests.cities import IN_MINUTES, city
from tests.views.screens import lines_of


@pytest.mark.slow
@pytest.mark.parametrize(("width", "height"), [(80, 24), (100, 30), (130, 24), (140, 40), (220, 60)])
def test_a_frame_fits_the_terminal(loop_run, hostile_run, width, height):
    untolled = simtoll.simulate(town(0, {"tolls.policy": "fixed", "traffic.queues": True}, periods=60))
    for run, period in ((loop_run, 1), (loop_run, 5), (hostile_run, 2), (untolled, 60)):
        lines = lines_of(run, period, width, height)
        assert len(lines) <= height
        assert max(map(len, lines)) <= width


def test_a_frame_shows_the_periods_figures(loop_run):
    text, row = "\n".join(lines_of(loop_run, 5, 80, 24)), loop_run.periods.iloc[4]
    assert all(part in text for part in ("08:00", "period 5 of 12", "shut", row.status, row.solver, "S→Z"))
    assert text.splitlines()[3].split()[2:6] == [
        str(row[name]) for name in ("demand", "served", "missed", "waiting")
    ]


def test_seeking_gives_the_totals_so_far(loop_run, monkeypatch):
    monkeypatch.setattr(replay, "MILESTONE", 5)
    frames = Frames(StoredRun(loop_run.path))
    assert frames.at(12).totals.public() == loop_run.totals()
    assert [frames.at(period).totals.served for period in (5, 6)] == loop_run.periods.served.cumsum()[
        4:6
    ].tolist()


@pytest.mark.parametrize("words", ["replay --period 2", "stability"])
def test_names_stay_text_in_the_terminal(cli, hostile_run, monkeypatch, words):
    monkeypatch.setenv("COLUMNS", "200")
    out = cli(*words.split(), hostile_run.path).out
    assert all(name in out for name in HOSTILE[:3])
    assert "\x1b" not in out


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_without_unicode(tmp_path, encoding):
    def output(*words):
        done = command(*words, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": encoding})
        assert (done.returncode, done.stdout.isascii()) == (0, True)
        return done.stdout

    output("run", "paper", "--out", "run", "--set", "name=東京")
    for words in ("replay run --period 1", "stability run"):
        assert output(*words.split()).count("?") == 2  # the name, and nothing of ours
    assert "?" not in output("frontier", "paper")


def test_the_player_follows_the_keys():
    player = Player(first=3, last=9, speed=2, position=3)
    player.advance(1)
    seen = [player.period]
    for key in parse_keys("\x1b[D\x1b[D\x1b[D\x1b[C+ "):
        player.press(key)
        player.advance(0.5)
        seen.append(player.period)
    assert seen == [5, 4, 3, 3, 4, 4, 6]
    player.advance(60)
    assert (player.period, player.paused, player.over) == (9, True, False)
    player.press("q")
    assert player.over


def test_an_event_is_announced_and_its_link_comes_first_with_its_true_load():
    """A capacity of 0.5 rounds to none, but the link is open."""
    roads = {"wide": ("1", "2", 10, 100, 1, 1), "lane": ("3", "4", 10, 1, 1, 1)}
    event = {"link": "lane", "periods": [2, 2], "capacity_factor": 0.5}
    run = simtoll.simulate(
        city(roads, {("1", "2"): [50] * 3, ("3", "4"): 1}, IN_MINUTES | {"events": [event]})
    )
    before, during = (lines_of(run, period, 80, 24) for period in (1, 2))
    assert (before[5], during[5]) == ("", "Event: lane at 50% capacity until 02:00")
    assert [lines[7].split()[0] for lines in (before, during)] == ["wide", "lane"]
    assert during[7].split()[3:] == ["200%!", "1", "20.0"]
    assert "35% of travel is delay" in during[-2]  # 50 x 5 + 20 of 50 x 15 + 30 minutes
    assert "toll" not in during[6]


@pytest.mark.parametrize(("width", "height"), [(80, 24), (140, 40)])
def test_the_last_frame_and_the_summary_share_the_screen(loop_run, monkeypatch, width, height):
    screen, run = Console(file=io.StringIO(), width=width, height=height), StoredRun(loop_run.path)
    for module in (live, terminal, summary):
        monkeypatch.setattr(module, "console", lambda stderr=False: screen)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    live.close(live.Ending(Frames(run).at(12), ""), summary.summary_lines(run), ["Saved", "Next"])
    lines = screen.file.getvalue().splitlines()
    assert len(lines) < height
    assert "period 12 of 12" in lines[1]
    assert any(line.startswith("link") for line in lines)


def test_one_slow_frame_does_not_freeze_the_view():
    assert [live.pause_after(seconds) for seconds in (0.001, 0.01, 0.5)] == pytest.approx([0.2, 0.4, 1])


def test_large_figures_are_shortened_in_a_narrow_terminal():
    """1,000 trips each pay 2,783,670, and take 1 + 1,000 minutes."""
    keys = IN_MINUTES | {"wtp.value_of_time": 1e7}
    run = simtoll.simulate(
        city({"a": ("1", "2", 1, 1, 1, 1)}, {("1", "2"): 1000}, keys, tolls={"a": 2_783_670})
    )
    screen = Console(file=io.StringIO(), width=70)
    screen.print(draw(Frames(StoredRun(run.path)).at(1), 70, 24))
    words = screen.file.getvalue().split()
    assert {"2.78B", "2.78M", ">99x!"} <= {word.lstrip("━") for word in words}
