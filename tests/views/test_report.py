"""The HTML report, drawn by a headless Chromium that can reach no network."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html import escape, unescape

import numpy as np
import pytest

import simtoll
from simtoll.runs.reader import StoredRun
from simtoll.views.report import time_axis
from simtoll.views.report.maps import map_figure
from tests.builders import HOSTILE, build, town
from tests.cities import IN_MINUTES, city
from tests.schemes import figures_from_tables

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
CONTROLS = """
  const pause = () => new Promise((done) => setTimeout(done, 300));
  const choose = (name, at) => (document.querySelectorAll(`[name=${name}]`)[at].click(), pause());
  const slide = (name, value) => {
    const slider = Object.assign(document.querySelector(`[name=${name}]`), { value });
    slider.dispatchEvent(new Event("input"));
    return pause();
  };
  const mapAt = (at) => {
    const { data, layout } = document.getElementById(`map-${at}`);
    const traces = data.map(({ x, y, text }) => [x, y, text ?? null]);
    const labels = layout.annotations.map((each) => each.text);
    return structuredClone({ traces, labels, x: layout.xaxis.range });
  };
  const seen = {};
"""


def acting(steps):
    """A script that works the controls, and leaves what it has `seen` on the page."""
    report = "document.body.dataset.seen = JSON.stringify(seen);"
    return f"<script>setTimeout(async () => {{{CONTROLS}{steps}{report}}}, 2000)</script>"


def seen_in(dom):
    return json.loads(unescape(re.search(r'data-seen="([^"]*)"', dom)[1]))


def traces_of(figure):
    return [[trace["x"], trace["y"], trace.get("text")] for trace in figure["data"]]


def tables_in(html):
    """Each as {first cell: the others}, where a cell is a list of its text and its small print."""

    def cells(row):
        return [
            unescape(cell).replace("</small>", "").split("<small>")
            for cell in re.findall("<t[dh].*?>(.*?)</t", row)
        ]

    tables = re.findall("<table>(.*?)</table>", html.partition("<script")[0])
    return [{row[0][0]: row[1:] for row in map(cells, table.split("</tr>")[:-1])} for table in tables]


def number(text):
    return float(re.search(r"[-+]?[\d,.]+", text)[0].replace(",", ""))


@pytest.fixture
def page(cli, tmp_path):
    def write(folder, *options):
        assert cli("report", folder, "--out", "report.html", *options).code == 0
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


@pytest.mark.slow
def test_every_chart_is_drawn_and_the_reader_picks_the_period(page, browse, loop_run):
    steps = """
      await slide("maps", 3), await slide("sankey", 2), await choose("layer", 1);
      const map = document.getElementById("map-0");
      seen.map = mapAt(0);
      seen.saved = (await Plotly.toImage(map, map._context.toImageButtonOptions)).slice(0, 18);
      Plotly.Fx.hover("trips", { xval: 4 });
    """
    dom, row = browse(page(loop_run.path) + acting(steps)), loop_run.periods.iloc[2]
    drawn = set(re.findall(r'id="([\w-]+)" class="js-plotly-plot"', dom))
    over_time = {"served", "revenue", "overload", "trips", "strains", "queues", "tolls", "loads"}
    assert drawn == {*over_time, "sankey", "map-0", "origins"}
    assert f"{row.served} served and {row.missed} missed" in dom
    missing = loop_run.pairs.query("period == 3 and missed > 0")
    bands = 2 * (loop_run.flows.period == 3).sum() + missing.origin.nunique() + missing.destination.nunique()
    assert dom.count('class="sankey-link"') == bands
    assert ">u9: closed</text>" in dom
    assert re.search(r'class="legendtitletext"[^>]*>07:45<', dom)  # the hover's title

    seen, figure = seen_in(dom), map_figure(StoredRun(loop_run.path), 3, "load")
    assert seen["map"]["traces"] == traces_of(figure)
    assert seen["map"]["labels"] == [label["text"] for label in figure["layout"]["annotations"]]
    assert seen["saved"] == "data:image/svg+xml"


@pytest.fixture(scope="module")
def schemes_page(scheme_runs, tmp_path_factory):
    base, *schemes = scheme_runs.values()
    out = tmp_path_factory.mktemp("page") / "schemes.html"
    return simtoll.report(*schemes, out=out, against=base).read_text("utf-8")


@pytest.mark.slow
def test_the_controls_move_every_schemes_map(schemes_page, browse, scheme_runs):
    steps = """
      seen.opening = mapAt(0);
      await slide("maps", 2);
      seen.period = [0, 1, 2].map(mapAt);
      await Plotly.relayout("map-0", { "xaxis.range": [-900, 900], "yaxis.range": [-600, 600] });
      await pause();
      [seen.dragged, seen.zoomed] = [0, 2].map(mapAt);
      await choose("extent", 0), await choose("layer", 1);
      seen.tolls = mapAt(1);
      seen.folded = document.querySelectorAll("details .js-plotly-plot").length;
      document.querySelector("summary").click(), await pause();
      seen.unfolded = [...document.querySelectorAll("details .js-plotly-plot")].map((each) => each.id);
    """
    dom = browse(schemes_page + acting(steps))
    seen, (base, *schemes) = seen_in(dom), scheme_runs.values()
    assert "<output>01:00 (period 2)</output>" in dom
    for shown, run in zip(seen["period"], schemes, strict=True):
        change = (run.links.flow - base.links.flow)[run.links.period == 2].round()
        assert [number(text.split(":")[1]) for text in shown["traces"][-1][2]] == change.tolist()
    assert seen["opening"]["traces"] == traces_of(
        map_figure(StoredRun(schemes[0].path), None, against=StoredRun(base.path))
    )
    assert seen["zoomed"]["x"] == pytest.approx(seen["dragged"]["x"], rel=0.01)
    assert np.ptp(seen["zoomed"]["x"]) < np.ptp(seen["opening"]["x"]) / 4
    assert [label[:9] for label in seen["zoomed"]["labels"]] == ["Schematic"]
    assert seen["tolls"]["x"] == pytest.approx(seen["opening"]["x"], rel=0.01)
    assert seen["tolls"]["traces"][-1][2] == ["in: 3.00 SEK", "out: 3.00 SEK", "bypass: 0.00 SEK"]
    assert (seen["folded"], seen["unfolded"]) == (0, ["prices-passage", "trips", "loads"])


def test_the_pages_figures_are_those_of_the_tables(schemes_page, scheme_runs):
    schemes, classes, origins, roads, *_ = tables_in(schemes_page)
    assert [cell[0] for cell in schemes.pop("")] == list(scheme_runs)
    for column, run in enumerate(scheme_runs.values()):
        shown = {title.removesuffix(" (SEK)"): number(cells[column][0]) for title, cells in schemes.items()}
        assert shown == pytest.approx(figures_from_tables(run), rel=1e-3, abs=0.02)
    for column, run in enumerate(list(scheme_runs.values())[1:]):
        for table, rows, key in ((classes, run.classes, "class"), (origins, run.pairs, "origin")):
            for name, sums in rows.groupby(key)[["surplus", "demand"]].sum().iterrows():
                a_trip, in_all = map(number, table[name][column][:2])
                exact = sums.surplus / sums.demand
                assert [a_trip, in_all / sums.demand] == pytest.approx([exact] * 2, abs=0.005)
    before, after = (
        scheme_runs[name].links.query("link == 'bypass'").flow.sum() for name in ("free", "cordon")
    )
    assert [number(cell[0]) for cell in roads["bypass"][:3]] == [
        round(x) for x in (before, after, after - before)
    ]


def test_the_answer_opens_the_page_and_the_solvers_words_close_it(schemes_page, scheme_runs):
    text = unescape(schemes_page.partition("<body>")[2].partition("<script")[0])
    opening, (before, _, method) = text.partition("<h2>")[0], text.partition("<h2>Method")
    best = max(scheme_runs, key=lambda name: scheme_runs[name].totals()["gain"])
    for part in (
        f'"{best}", the best of 3',
        "SEK better off",
        "from 00:00 to 02:00",
        "Who loses?",
        "on bypass (+",
    ):
        assert part in opening
    assert not re.search(r"objective|\bbound|\bmet\b|equilibrium", before)
    for part in ("objective", "<td>rich</td><td>90.00 SEK</td>", "<td>3.00</td><td>20.00</td><td>-0.18</td>"):
        assert part in method


def test_the_first_of_several_runs_is_the_baseline_unless_one_is_named(page, schemes_page, scheme_runs):
    base, *schemes = (run.path for run in scheme_runs.values())
    assert page(base, *schemes) == page(*schemes, "--against", base) == schemes_page
    with pytest.raises(simtoll.InputError, match="one run or more"):
        simtoll.report(out="nothing.html")


def test_one_stray_run_does_not_spoil_the_page(page, scheme_runs, loop_run):
    html = page(*(scheme_runs[name].path for name in ("free", "cordon", "area")), loop_run.path)
    assert all(
        part in html for part in ("the best of 2 schemes", "cannot be ranked", "Who wins and who loses")
    )
    assert tables_in(html)[0]["centre: passages"][3] == ["-"]


@pytest.mark.slow
@pytest.mark.parametrize("compared", [False, True])
def test_names_stay_text(page, browse, hostile_run, compared):
    path, options = hostile_run.path, ()
    if compared:
        untolled = simtoll.simulate(StoredRun(path).scenario.with_keys("tolls", policy="none"))
        options = "--against", shutil.copytree(untolled.path, "&lt;b&gt;")
    dom = browse(page(path, *options))
    assert not compared or ">&amp;lt;b&amp;gt;</text>" in dom
    assert not re.search(r"<img(?![^>]*&)", re.sub(r'data-unformatted="[^"]*"', "", dom))
    assert compared or f">{escape(HOSTILE[1])}</text>" in dom
    assert f"<td>{escape(HOSTILE[1])} to {escape(HOSTILE[1])}</td>" in dom


@pytest.mark.slow
def test_a_study_is_drawn(page, browse, tmp_path):
    sweep = 'scenario = "paper"\nreplications = 2\n[sweep]\n"tolls.policy" = ["fixed", "capped"]'
    (tmp_path / "study.toml").write_text(sweep)
    simtoll.run_study(tmp_path / "study.toml", tmp_path / "out")
    dom = browse(page(tmp_path / "out"))
    drawn = re.findall(r'id="(\w+)" class="js-plotly-plot"', dom)
    assert drawn == ["served", "missed", "travel_minutes", "overload", "objective", "revenue"]  # and no churn
    assert "Differences" in dom
    assert 'class="js-line"' not in dom


def test_a_study_joins_numbers_in_their_order(page, tmp_path):
    (tmp_path / "study.toml").write_text('scenario = "paper"\n[sweep]\n"demand.scale" = [2, 0.5, 1]')
    results, _ = simtoll.run_study(tmp_path / "study.toml", tmp_path / "out")
    (line,) = data_of(page(tmp_path / "out"))["charts"]["served"]["traces"]
    assert (line["mode"], line["x"]) == ("lines+markers", [0.5, 1, 2])
    assert line["y"] == results.groupby("demand.scale").served.mean().tolist()


def test_a_large_run_says_what_it_leaves_out(page, monkeypatch):
    monkeypatch.setattr(time_axis, "PERIODS", 4)
    monkeypatch.setattr(time_axis, "POINTS", 5)
    simulated = simtoll.simulate(town(0, {"tolls.policy": "feedback"}, periods=10))
    html = page(simulated.path)
    data = data_of(html)
    assert "One period in 3" in html
    assert data["charts"]["trips"]["traces"][0]["y"][0] == simulated.periods.demand[:2].mean()


def test_without_plotly_the_command_says_how_to_get_it(cli, loop_run, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    done = cli("report", loop_run.path, "--out", "report.html")
    assert (done.code, "pip install" in done.err) == (2, True)


def test_the_sankey_adds_up_however_many_routes_there_are(page):
    simulated = simtoll.simulate(town(0, {"demand.scale": 3}))
    (sankey,), totals = data_of(page(simulated.path))["sankeys"], simulated.totals()
    for side in (0, 1):
        for kind in ("served", "missed"):
            trips = sum(band[2] for band in sankey["bands"] if sankey["nodes"][band[side]][0] == kind)
            assert trips == totals[kind] > 0
    assert len(sankey["nodes"]) == 2 * 11 + 2


def test_events_are_marked_on_every_time_axis(page, loop_run):
    charts = data_of(page(loop_run.path))["charts"]
    for name in ("trips", "overload", "strains", "queues", "tolls", "loads"):
        layout = charts[name]["layout"]
        assert [(shape["x0"], shape["x1"]) for shape in layout["shapes"]] == [(2.5, 6.5)]
        assert [label["text"] for label in layout["annotations"]] == ["u9: closed"]


def test_charts_of_half_the_width_have_half_the_ticks(page, loop_run):
    charts = data_of(page(loop_run.path))["charts"]
    assert [len(charts[name]["layout"]["xaxis"]["ticktext"]) for name in ("trips", "served")] == [12, 6]


def test_days_are_folded_and_links_with_one_toll_are_drawn_once(page):
    """The toll that lets 10 of D trips through is 8 x (1 - 10.5 / D): 3.8 on one day, and 5.2 on the next."""
    changes = {
        "clock.period_minutes": 720,
        "tolls.tie_break": "lowest",
        "wtp.choke": 8,
        "wtp.choke_per_minute": 0,
    }
    trips = [[20, 20], [10, 10], [30, 30], [10, 10]]
    run = simtoll.simulate(build({"a": (1, 10), "b": (1, 10)}, [[["a"]], [["b"]]], trips, changes))
    html = page(run.path)
    daily = data_of(html)["charts"]["daily"]
    assert [trace["y"] for trace in daily["traces"]] == [
        pytest.approx(tolls, abs=0.01) for tolls in ([3.8, 0], [5.2, 0], [4.5, 0])
    ]
    assert [label["text"] for label in daily["layout"]["annotations"]] == ["link a +1"]
    assert "Day to day<b>0.35</b>" in html
    assert "movement" not in html.partition("<script")[0]


def test_the_answer_comes_first_and_what_cannot_apply_is_left_out(page):
    """Hearn and Ramana's 2,455.87 without tolls, less 2,253.92 at the optimum."""
    run = simtoll.simulate(simtoll.load_scenario("nine_node", {"tolls.policy": "welfare"}))
    html = page(run.path)
    opening = html.partition("<h2>")[0]
    assert "202.0 better off" in opening
    assert set(data_of(html)["charts"]) <= {"origins"}
    assert "How steady" not in html


def test_a_comparison_shows_the_run_less_its_base(page):
    links, pairs = {"a": (1, 10), "b": (1, 50)}, [[["a"]], [["b"]]]
    changes = {"wtp.choke": 8, "wtp.choke_per_minute": 0}
    tolled = simtoll.simulate(build(links, pairs, [[20, 20]], changes))
    free = simtoll.simulate(build(links, pairs, [[20, 20]], changes | {"tolls.policy": "none"}))
    html = page(tolled.path, "--against", free.path)
    change, toll, _ = (layer["views"][0][0]["values"] for layer in data_of(html)["maps"]["layers"])
    assert (change, toll) == ([-10, 0], [3.8, 0])
    schemes, _, pairs, *_, others = tables_in(html)
    assert schemes["trips made"] == [["40"], ["30", "-10 · -25.0%"]]
    assert pairs["o0 to d0"] == [["20"], ["+50.0%", "+10 trips"]]
    assert others["objective"][1][1] == "n/a"
    assert 'class="warning"' not in html


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"demand.scale": 2}, "demand differs"),
        ({"clock.period_minutes": 30}, "demand differs"),
        ({"clock.periods": 3}, "demand differs"),
        ({"response": "equilibrium"}, "objectives cannot be compared"),
        ({"events": [{"link": "u9", "periods": [1, 1], "capacity_factor": 0}]}, "the events differ"),
    ],
)
def test_a_comparison_warns_of_what_else_differs(cli, tmp_path, changes, warning):
    morning = {"clock.periods": 2, "clock.start": "08:00"}
    runs = [simtoll.simulate(simtoll.load_scenario("paper_day", morning | each)) for each in (changes, {})]
    for run, base in (runs, runs[::-1]):
        done = cli("report", run.path, "--against", base.path, "--out", "report.html")
        html = (tmp_path / "report.html").read_text("utf-8")
        assert (done.code, warning in " ".join(done.err.split()), warning in html) == (0, True, True)
        assert "Who misses trips" not in html


def test_links_are_matched_by_name_and_other_networks_are_refused(cli, page, tmp_path, loop_run):
    def run(links):
        return simtoll.simulate(build(links, [[["b"]]], [[20]], {"tolls.policy": "none"}))

    wider = run({"a": (1, 9), "b": (1, 40), "c": (1, 9)})
    base = run({"b": (1, 10), "c": (1, 9), "d": (1, 9)})
    html = page(wider.path, "--against", base.path)
    assert data_of(html)["maps"]["layers"][0]["views"][0][0]["values"] == [0, 0, 0]  # b has 20 in both
    assert html.count("the networks differ") == 2
    done = cli("report", wider.path, "--against", loop_run.path, "--out", "other.html")
    assert (done.code, "no link in common" in " ".join(done.err.split())) == (2, True)
    assert not (tmp_path / "other.html").exists()


def test_a_study_is_no_side_of_a_comparison(cli, tmp_path, loop_run):
    (tmp_path / "study.toml").write_text('scenario = "paper"\n[sweep]\n"demand.scale" = [1]')
    simtoll.run_study(tmp_path / "study.toml", tmp_path / "out")
    for one, other in (("out", loop_run.path), (loop_run.path, "out")):
        done = cli("report", one, "--against", other, "--out", "report.html")
        assert (done.code, "study" in done.err) == (2, True)


def test_a_link_with_less_than_a_vehicle_of_capacity_is_not_closed(page):
    scenario = city({"a": ("1", "2", 1, 0.5, 0.1, 1)}, {("1", "2"): 1}, IN_MINUTES)
    placed = replace(scenario, network=replace(scenario.network, positions=np.eye(2)))
    run = simtoll.simulate(placed)
    assert data_of(page(run.path))["maps"]["layers"][0]["views"][0][0]["values"] == [200]


@pytest.mark.slow
def test_every_page_and_export_of_a_town_carries_its_credit(page, tmp_path):
    name = "town (invented demand; roads © OpenStreetMap contributors, ODbL)"
    run, base = (
        simtoll.simulate(build({"a": (1, 5), "b": (1, 5)}, [[["a"]]], [[9]], {"name": name}))
        for _ in range(2)
    )
    assert name in page(run.path)
    assert name in page(run.path, "--against", base.path)
    assert run.map(1).layout.title.text == name
    for to in ("csv", "parquet", "matsim", "gmns", "geojson"):
        for _ in range(2):
            run.export(to, tmp_path / to)
        assert any(name.encode() in path.read_bytes() for path in (tmp_path / to).iterdir()), to
    assert json.loads((tmp_path / "geojson/links.geojson").read_bytes())["description"] == name
