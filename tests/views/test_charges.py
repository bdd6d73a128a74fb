"""Runs with charges, or under `revenue`, in every view."""

import json
import re

import numpy as np
import pytest
from pytest import approx

import simtoll
from simtoll.runs.reader import StoredRun
from simtoll.views.summary import summary_lines
from tests.builders import HOSTILE
from tests.cities import city
from tests.views.screens import lines_of

# Times are flat and everybody travels, so each period has 10 trips over both links, of 2 and 3 km.
LINKS = {"west": ("1", "2", 5, 99, 0, 1), "east": ("2", "3", 5, 99, 0, 1)}
ONCE = {"name": "centre", "area": ["2"], "per": "trip", "price": {"00:00": 1, "01:00": 3}}
BY_KM = {"name": "distance", "per": "km", "price": {"00:00": 0.125, "02:00": 0.325}}
GIVEN = {"tolls.policy": "welfare", "wtp.elastic": False}


def scheme(*charges, **keys):
    return city(LINKS, {("1", "3"): [10] * 3}, GIVEN | {"charges": list(charges)} | keys, km=[2, 3])


@pytest.fixture(scope="module")
def run():
    return simtoll.simulate(scheme(ONCE, BY_KM))


def summary_of(run):
    return "\n".join(line for line, _ in summary_lines(StoredRun(run.path)))


def test_stability_goes_by_charge(cli, run):
    rows = run.stability().set_index("charge")[["traffic", "revenue", "churn", "churn_met"]]
    assert rows.to_dict("index") == {
        "centre": approx({"traffic": 30, "revenue": 70, "churn": 2, "churn_met": 20}),
        "distance": approx({"traffic": 150, "revenue": 28.75, "churn": 0.2, "churn_met": 10}),
    }
    figures = json.loads(cli("stability", run.path, "--json").out)
    assert [row["charge"] for row in figures["charges"]] == ["centre", "distance"]
    assert (figures["churn"], figures["churn_per_trip"]) == approx((run.totals()["churn"], 1))
    assert figures["route_tolls"]["churn"] == approx(2 + 5 * 0.2)
    assert re.search(r"centre +1.00 to 3.00 +trip +30 +trips +70.00", cli("stability", run.path).out)


@pytest.mark.parametrize(("width", "height"), [(80, 12), (80, 24), (140, 40)])
def test_the_dashboard_has_the_charges_and_the_roads(run, width, height):
    lines = lines_of(run, 2, width, height)
    assert (len(lines) <= height, max(map(len, lines)) <= width) == (True, True)
    for row in ("centre +3.00 +trip +10 +trips", "distance +0.125 +km +50 +vehicle-km", "west +1→2"):
        assert re.search(row, "\n".join(lines))


@pytest.mark.parametrize(("height", "header", "shown"), [(24, "charge  ", 7), (18, "2 of 7 charges", 2)])
def test_the_dashboard_has_every_charge_or_says_how_many(height, header, shown):
    run = simtoll.simulate(scheme(*({"name": f"gantry {at}", "price": 1} for at in range(7))))
    lines = lines_of(run, 1, 80, height)
    assert (len(lines) <= height, "\n".join(lines).count("gantry")) == (True, shown)
    assert any(line.startswith(header) for line in lines)


def test_open_charges_under_fixed_without_a_schedule_are_reported():
    notes = scheme(ONCE, {"name": "bridge"}, **{"tolls.policy": "fixed"}).notes
    assert any(note.endswith("stay at their lowest: bridge") for note in notes)


def test_an_export_names_the_currency(cli):
    simtoll.simulate(scheme(BY_KM, currency="SEK"), "run")
    assert "Tolls are in SEK," in cli("export", "run", "--to", "gmns", "--out", "out").out


def test_the_cars_without_a_table_are_changed_through_wtp():
    with pytest.raises(simtoll.InputError, match=r"go by \[wtp\]"):
        scheme(ONCE).changed({"classes.cars.value_of_time": 1})


def test_a_given_price_by_the_trip_is_a_toll_that_nobody_optimised(cli):
    run = simtoll.simulate(scheme(ONCE))
    summary, piped = summary_of(run), cli("replay", run.path, "--from", 2).out
    assert "Travellers pay 70.00 in tolls" in summary
    assert "centre: 1.00 to 3.00 a trip" in summary
    assert "centre 3.00/trip" in piped.splitlines()[0]
    assert "proved" not in summary + piped
    assert "given prices" in run._repr_html_()
    assert "every charge has its price given" in cli("stability", run.path, "--hindsight").err


def test_a_solved_period_has_prices_by_charge_and_tolls_by_link(caplog):
    scenario = scheme(ONCE, {"name": "open", "per": "km", "min": 0.5, "max": 0.5})
    solved = simtoll.solve(scenario, period=2, ranges=True)
    assert solved["tolls"] == {"west": 1, "east": 1.5}
    assert solved["charges"]["centre"] == approx({"price": 3, "traffic": 10, "revenue": 30})
    assert (solved["ranges"]["open"], solved["ranges_exact"]) == ((0.5, 0.5), False)
    assert "not for charges" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("charges", [[], [{"name": "centre", "area": ["2"], "per": "trip"}]])
def test_revenue_is_not_judged_by_the_gain(charges, caplog):
    run = simtoll.simulate(scheme(*charges, **{"tolls.policy": "revenue", "tolls.max": 2}))
    text = summary_of(run) + "".join(lines_of(run, 1, 140, 40))
    assert "set to raise the most revenue" in text
    assert not re.search("proved|feasible|optimal|could gain", text)
    assert not run.hindsight()["searched"]
    assert "another revenue" in caplog.text


def test_runs_with_other_charges_are_comparable(cli, run):
    other = simtoll.simulate(scheme(BY_KM))
    answer = json.loads(cli("compare", other.path, run.path, "--json").out)
    assert (answer["comparable"], answer["warnings"]) == ([True, True], [])
    assert answer["differences"][1]["revenue"] == approx(70)


@pytest.fixture
def mapped(folder):
    """Four nodes in a row, a unit apart, and a charge with a hostile name round the second."""
    charges = [{"name": name, "area": ["b"], "per": "trip", "price": 1} for name in HOSTILE[:3]]
    charges.append({"name": HOSTILE[3], "links": ["cd"], "price": 2})
    links = "link,from,to,minutes,capacity\nab,a,b,5,99\nbc,b,c,5,99\ncd,c,d,5,99\n"
    files = {"links": links, "nodes": "node,x,y\na,0,0\nb,1,0\nc,2,0\nd,3,0\n"}
    keys = GIVEN | {"response": "equilibrium", "clock.periods": 2, "charges": charges}
    return simtoll.simulate(folder.load(keys, demand="origin,destination,trips\na,d,10\n", **files))


def test_maps_outline_an_area_and_mark_its_links(mapped, tmp_path):
    edge, _, _, band, *_, hover = mapped.map(1).data
    assert list(hover.text) == ["ab: 3.00", "bc: 3.00", "cd: 2.00"]
    assert [label.text for label in mapped.map(1).layout.annotations] == ["ab: 3.00"]  # one road
    assert band.x == (3333, 10000, None)
    assert (min(edge.x[:-1]), max(edge.x[:-1])) == (-5333, -1333)

    links, charges = (json.loads(path.read_text())["features"] for path in mapped.export("geojson", tmp_path))
    assert [each["properties"]["charges"] for each in links] == [*["|".join(HOSTILE[:3])] * 2, HOSTILE[3]]
    trips = mapped.totals()["served"]
    assert [each["properties"]["revenue"] for each in charges] == approx(np.array([1, 1, 1, 2]) * trips)
    assert np.hypot(*(np.array(charges[0]["geometry"]["coordinates"][0][0]) - [1, 0]).T) == approx(0.3)
    assert charges[3]["geometry"] is None


def test_a_charges_name_stays_text(cli, mapped, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("LINES", "40")
    for words in (["replay"], ["replay", "--period", 2], ["stability"]):
        shown = cli(*words, mapped.path).out
        assert (HOSTILE[0] in shown, "\x1b" in shown) == (True, False)
    html = mapped.report(tmp_path / "page.html").read_text() + mapped._repr_html_()
    html += mapped.scenario._repr_html_() + str(mapped.map(1).to_dict()["data"])
    assert not any(name in html for name in (HOSTILE[1], HOSTILE[3], "<img src=x"))
    mapped.export("csv", tmp_path / "tables")
    assert "'=1+1" in (tmp_path / "tables" / "charges.csv").read_text()
