"""The figures are those worked out in tests/analysis/test_incidence.py."""

import json
import re
from pathlib import Path

import pytest

import simtoll
from simtoll.analysis.compare import compare
from simtoll.views.summary import summary_lines
from simtoll.views.verdict import verdict, verdict_of_comparison
from tests.analysis.test_incidence import EXEMPT, PRICES, ROADS, TRIPS, stored, tolled
from tests.builders import build
from tests.cities import IN_MINUTES, city

HALVED = {"events": [{"link": "b", "periods": [1, 1], "capacity_factor": 0.5}]}
NO_CHANGE = {"clock.periods": 1, "events": [{"link": "b", "periods": [1, 1], "capacity_factor": 1}]}


def on_one_link(policy, trips=30):
    return stored(build({"a": (1, 10)}, [[["a"]]], [[trips]], {"tolls.policy": policy}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tolls", "changes", "parts"),
    [
        (
            {"a": 6},
            {},
            ["city 240.0 better off from 00:00 to 02:00 (2.9% of", "pay 960.0 in tolls", "720.0 worse off"],
        ),
        ({"a": 24}, {}, ["The tolls leave the city 960.0 worse off"]),
        ({"a": 6}, EXEMPT, ["city no better or worse off.", '"payers" loses most per trip, 2.93']),
        ({"a": 6}, HALVED, ["Tolls and events together"]),
        ({"a": 6}, NO_CHANGE, ["The tolls leave the city 120.0 better off"]),
        (None, {}, ["No tolls were charged, so", "by up to 512.5"]),
        (None, {"wtp.elastic": False}, ["Tolls cannot improve"]),
        (None, HALVED | {"wtp.elastic": False}, ["the events leave the city 1,000 worse off"]),
    ],
)
def test_the_verdict_under_equilibrium(tolls, changes, parts):
    text = " ".join(verdict(tolled(tolls, changes)))
    assert [part for part in parts if part not in text] == [], text


def test_the_papers_response_speaks_of_trips_and_capacity():
    free, priced = on_one_link("none"), on_one_link("capped")
    assert "every trip was served, and capacity was exceeded in 1 of 1 period" in verdict(free)[0]
    assert "33.3% of trips were served, and no link was over capacity" in verdict(priced)[0]
    service, _, objective = verdict_of_comparison(compare([free, priced]))
    assert "serves 20 fewer trips and has 20 fewer link uses over capacity" in service
    assert "not comparable" in objective
    assert verdict(on_one_link("none", 0)) == ["Nobody wanted to travel in this run."]


def test_a_comparison_takes_the_best_run_and_leaves_out_what_an_event_costs_both():
    runs = [tolled(tolls, HALVED) for tolls in (None, {"a": 3}, {"a": 6})]
    gain, why, travellers = verdict_of_comparison(compare(runs))
    assert gain.startswith('"fixed (3)", the best of 2 schemes, leaves the city 240.0 better off than "none"')
    assert "9.8% of trips are given up" in why  # 40 of 410
    assert "pay 960.0 more in tolls, and are 720.0 worse off" in travellers


def test_compare_shows_the_changes_and_who_pays(cli):
    folders = [tolled(tolls).folder for tolls in ({"a": 3}, {"a": 6})]
    rows = [line.split() for line in cli("compare", *folders).out.splitlines()]
    assert rows[rows.index(["gain", "+160.0", "+240.0"]) + 1] == ["change", "+80.00"]
    assert ["worst", "pairs", "1→2", "200", "-340.0", "-1.70", "+10.0%"] in rows
    answer = json.loads(cli("compare", *folders, "--json").out)
    assert answer["differences"][1]["gain"] == pytest.approx(80, abs=0.01)
    assert answer["comparable"] == [True, True]
    assert answer["incidence"][1]["pairs"][0]["surplus"] == pytest.approx(-720, abs=0.01)


@pytest.mark.slow
def test_a_run_that_cannot_be_ranked_has_no_changes(cli):
    base, scheme, stray = (
        each.folder for each in (tolled({"a": 3}), tolled({"a": 6}), tolled({"a": 6}, {"demand.scale": 2}))
    )
    assert not re.search("change|per cent|share of", cli("compare", base, stray).out)
    cli("report", base, stray, "--out", "page.html")
    assert not re.search(
        r"its change|<small>[-+n]", Path("page.html").read_text("utf-8").partition("<script")[0]
    )
    rows = [line.split() for line in cli("compare", base, scheme, stray).out.splitlines()]
    assert {len(row) for row in rows if row[:1] == ["change"]} == {2}
    table = json.loads(cli("compare", base, scheme, stray, "--json").out)["table"]
    assert {(row["cells"][1]["change"] is None, row["cells"][2]["change"]) for row in table} == {
        (False, None)
    }


@pytest.mark.parametrize("width", [50, 60, 80])
def test_who_pays_has_every_figure_in_one_style_at_any_width(cli, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    run = tolled({"a": 6, "b": 3, "c": 6}, {"currency": "SEK"})
    lines = cli("compare", run.folder).out.partition("Who pays")[2].splitlines()
    assert max(map(len, lines)) <= width
    assert {"-1,100", "-720", "-380", "-3.60", "20.0%"} <= set(" ".join(lines).split())


def test_the_change_in_an_overloaded_runs_objective_is_not_given(cli):
    out = cli("compare", on_one_link("none").folder, on_one_link("capped").folder).out
    assert re.search(r"objective[ \d,.]+\n +change +n/a", out)


def test_the_summary_opens_with_the_verdict_and_who_pays():
    run = tolled({"a": 6})
    lines = [line for line, _ in summary_lines(run)]
    assert lines[:2] == verdict(run)
    assert lines[2:4] == [
        "Origins that lose most: 1 (-720.0)",
        "Pairs hit hardest: 1→2 -3.60 a trip, 20.0% missed",
    ]


def test_names_stay_text_in_a_comparison(cli, hostile_run):
    done = cli("compare", hostile_run.path)
    assert (done.code, "Who pays" in done.out, "\x1b" in done.out) == (0, True, False)


def other_roads(b):
    return stored(city(ROADS | {"b": b}, TRIPS, PRICES))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tolled(None, HALVED), "events differ"),
        (lambda: other_roads(("1", "3", 10, 50, 0.5, 1)), "networks differ"),  # the same normal day
        (lambda: tolled(None, {"demand.scale": 2}), "demand differs"),
        (lambda: tolled(None, {"wtp.choke": 5}), "travellers"),
        (lambda: tolled(None, {"wtp.value_of_time": 2}), "travellers"),
    ],
)
def test_the_command_python_and_the_report_agree_on_what_is_comparable(cli, caplog, make, cause):
    folders = [make().folder, tolled({"a": 6}).folder]
    simtoll.compare(*folders)
    (warning,) = caplog.messages
    assert cause in warning
    done = cli("compare", *folders, "--json")
    answer = json.loads(done.out)
    assert (answer["warnings"], answer["comparable"], warning in done.err) == ([warning], [True, False], True)
    assert warning in cli("report", folders[1], "--against", folders[0], "--out", "page.html").err
    (sentence,) = answer["verdict"]
    assert ("cannot be ranked" in sentence, cause in sentence) == (True, True)
    assert sentence in Path("page.html").read_text("utf-8")


def test_events_count_by_what_they_do():
    twice = [{"link": "b", "periods": [1, 1], "capacity_factor": factor} for factor in (0.25, 2)]
    assert (
        "240.0 better off"
        in verdict_of_comparison(compare([tolled(None, HALVED), tolled({"a": 6}, {"events": twice})]))[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize("place", [0, 1, 3])
def test_one_incomparable_run_does_not_stop_the_ranking(place):
    runs = [tolled(tolls) for tolls in (None, {"a": 3}, {"a": 6})]
    runs.insert(place, tolled({"a": 6}, {"events": [{"link": "b", "periods": [1, 2], "capacity_factor": 9}]}))
    gain, *_, left_out = verdict_of_comparison(compare(runs))
    assert "leaves the city 240.0 better off" in gain
    assert left_out.startswith(f"fixed ({place + 1}) cannot be ranked")


@pytest.mark.slow
def test_trips_that_are_cut_off_are_counted_and_their_value_is_given():
    closed = {"wtp.elastic": False, "events": [{"link": "b", "periods": [1, 1], "capacity_factor": 0}]}
    answer, *_, cut_off = verdict(tolled(None, closed))
    assert "cut off 100 trips. Each is valued at its usual cost plus half its choke price" in cut_off
    assert "1,000 worse off" in answer  # 100 trips, each 20 / 2 dearer
    assert "cut off" not in " ".join(verdict(tolled({"a": 6})))


@pytest.mark.slow
def test_revenue_on_zone_connectors_is_pointed_out():
    roads = {"on": ("1", "8", 1, 99, 0, 1), "main": ("8", "9", 1, 99, 0, 1), "off": ("9", "2", 1, 99, 0, 1)}

    def summary(tolls):
        run = stored(
            city(roads, {("1", "2"): 10}, IN_MINUTES | {"network.through_zones": False}, tolls=tolls)
        )
        return " ".join(line for line, _ in summary_lines(run))

    assert "40% of the revenue is raised on zone connectors" in summary({"on": 1, "main": 3, "off": 1})
    assert "connectors" not in summary({"on": 1, "main": 19})


@pytest.mark.slow
def test_without_congestion_there_is_nothing_to_gain(cli):
    run = stored(
        city(
            {"a": ("1", "2", 10, 1000, 0.15, 4), "b": ("3", "2", 10, 1000, 0.15, 4)},
            {("1", "2"): 50, ("3", "2"): 60},
            {"tolls.policy": "welfare"},
        )
    )
    assert 0 < run.by_link("toll").max() < 1e-4
    (sentence,) = verdict(run)
    assert "nothing to gain" in sentence
    assert "a trip" not in " ".join(line for line, _ in summary_lines(run))
    cli("report", run.folder, "--out", "page.html")
    page = Path("page.html").read_text("utf-8").partition("<script>")[0]
    assert (sentence in page, "0.00 a trip" in page, "e-0" in page.partition("<script")[2]) == (
        True,
        False,
        False,
    )
    assert "nothing to gain" not in " ".join(verdict(tolled({"a": 6})))


def test_only_a_policy_that_optimises_has_a_status(cli):
    fixed = tolled({"a": 6}).folder
    for words in (("run", fixed), ("solve", fixed), ("replay", fixed, "--period", 1)):
        done = cli(*words)
        assert done.code == 0
        assert not any(word in done.out.lower() for word in ("feasible", "optimal", "proved")), done.out
    assert set(simtoll.open_run(fixed).periods.status) == {"feasible"}
    assert "optimal" in cli("solve", fixed, "--set", "tolls.policy=welfare").out


def test_a_toll_that_empties_a_free_road_is_still_a_loss():
    run = stored(city({"a": ("1", "2", 10, 9, 0, 1)}, {("1", "2"): 10}, PRICES, tolls={"a": 99}))
    nothing, loss, _ = verdict(run)
    assert ("nothing to gain" in nothing, "100.0 worse off" in loss) == (True, True)


def test_the_papers_travellers_must_have_as_many_routes():
    runs = [stored(build({"a": (1, 10)}, [[["a"]]], [[5]], {"routes.per_pair": count})) for count in (2, 3)]
    assert "cannot be ranked" in verdict_of_comparison(compare(runs))[0]


@pytest.mark.slow
def test_a_best_scheme_that_does_harm_is_not_recommended():
    text = " ".join(verdict_of_comparison(compare([tolled(tolls) for tolls in (None, {"a": 24}, {"a": 30})])))
    assert '960.0 worse off than "none"' in text
    assert 'So no scheme is better than "none".' in text


@pytest.mark.parametrize(
    ("minutes", "span"),
    [(720, "240.0 better off per day ("), (1440, "240.0 better off over 2 days (120.0 a day, or")],
)
def test_an_amount_says_what_time_it_is_for(minutes, span):
    keys = {"clock.period_minutes": minutes, "network.capacity_per": "period"}
    assert span in verdict(tolled({"a": 6}, keys))[0]


def test_billions_are_words_in_a_sentence():
    keys = {"wtp.value_of_time": 1e5, "wtp.choke": 2e6, "wtp.elastic": False, "demand.scale": 100}
    assert "pay 2.00 billion in tolls" in " ".join(verdict(tolled({"a": 1e5}, keys)))
