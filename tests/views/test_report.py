"""The HTML report, drawn by a headless Chromium that can reach no network."""

import json
import os
import re
import shutil
import subprocess
import sys
from html import escape

import pytest

import simtoll
from simtoll.views.report import periods, run
from tests.builders import HOSTILE, town

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PICK_PERIOD_3 = """<script>setTimeout(() => {
  const picker = document.getElementById("period");
  picker.value = 2;
  picker.dispatchEvent(new Event("input"));
}, 3000)</script>"""


@pytest.fixture
def page(cli, tmp_path):
    def write(folder):
        assert cli("report", folder, "--out", "report.html").code == 0
        return (tmp_path / "report.html").read_text("utf-8")

    return write


@pytest.fixture
def browse(tmp_path):
    if not CHROMIUM:
        pytest.skip("needs Chromium on PATH")

    def drawn(html):
        (tmp_path / "shown.html").write_text(html, "utf-8")
        flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-sync"
        flags += (
            " --disable-component-update --disable-quic --virtual-time-budget=9000 --enable-logging=stderr"
        )
        flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
        line = [
            CHROMIUM,
            *flags.split(),
            "--host-resolver-rules=MAP * ~NOTFOUND",
            f"--user-data-dir={tmp_path}/profile",
        ]
        done = subprocess.run(
            [*line, "--dump-dom", (tmp_path / "shown.html").as_uri()], capture_output=True, timeout=120
        )
        assert b"CONSOLE" not in done.stderr, (
            done.stderr
        )  # an error, or a load that the page's policy refused
        dom = re.sub(r"<script.*?</script>", "", done.stdout.decode(), flags=re.DOTALL)
        assert 'data-drawn="yes"' in dom
        return dom

    return drawn


def data_of(html):
    return json.loads(re.search(r'id="data">(.*?)</script>', html)[1])


def test_every_chart_is_drawn_and_the_reader_picks_the_period(page, browse, loop_run):
    dom, row = browse(page(loop_run.path) + PICK_PERIOD_3), loop_run.periods.iloc[2]
    drawn = set(re.findall(r'id="(\w+)" class="js-plotly-plot"', dom))
    assert drawn == {"trips", "overload", "queues", "tolls", "loads", "sankey", "map"}
    assert f"{row.served} served and {row.missed} missed" in dom
    bands = (loop_run.flows.period == 3).sum() + (loop_run.pairs.query("period == 3").missed > 0).sum()
    assert dom.count('class="sankey-link"') == 2 * bands


def test_names_stay_text(page, browse, hostile_run):
    dom = browse(page(hostile_run.path))
    assert not re.search(r"<img(?![^>]*&)", re.sub(r'data-unformatted="[^"]*"', "", dom))
    assert f">{escape(HOSTILE[1])}</text>" in dom
    assert f"<td>{escape(HOSTILE[1])}</td>" in dom


def test_a_study_is_drawn(page, browse, tmp_path):
    sweep = 'scenario = "paper"\nreplications = 2\n[sweep]\n"tolls.policy" = ["fixed", "capped"]'
    (tmp_path / "study.toml").write_text(sweep)
    simtoll.run_study(tmp_path / "study.toml", tmp_path / "out")
    dom = browse(page(tmp_path / "out"))
    assert (dom.count('class="js-plotly-plot"'), "Differences" in dom) == (6, True)


def test_a_large_run_says_what_it_leaves_out(page, monkeypatch):
    monkeypatch.setattr(periods, "PERIODS", 4)
    monkeypatch.setattr(run, "POINTS", 5)
    simulated = simtoll.simulate(town(0, {"tolls.policy": "feedback"}, periods=10))
    html = page(simulated.path)
    data, shown = data_of(html), data_of(html)["periods"][-1]
    served = simulated.periods.served[int(shown["name"].split()[0]) - 1]
    assert f"{served - sum(band[3] for band in shown['bands'] if not band[4]):,} served and" in shown["note"]
    assert "One period in 3" in html
    assert data["charts"]["trips"]["traces"][0]["y"][0] == simulated.periods.demand[:2].mean()


def test_without_plotly_the_command_says_how_to_get_it(cli, loop_run, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    done = cli("report", loop_run.path, "--out", "report.html")
    assert (done.code, "pip install" in done.err) == (2, True)
