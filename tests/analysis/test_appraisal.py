"""The table of schemes, against the runs' own tables and against hand calculation."""

import json

import pytest
from pytest import approx

import simtoll
from simtoll.analysis.appraisal import appraisal
from simtoll.analysis.compare import compare
from simtoll.analysis.elasticity import payers
from simtoll.api.run import stored
from tests.analysis.test_incidence import tolled
from tests.cities import city
from tests.schemes import KM, PRICES, ROADS, TRIPS, figures_from_tables


@pytest.mark.slow
def test_every_cell_follows_from_the_tables(scheme_runs):
    rows = appraisal(compare([stored(run) for run in scheme_runs.values()]))
    expected = [figures_from_tables(run) for run in scheme_runs.values()]
    assert [row.title for row in rows] == list(expected[0])
    cost = scheme_runs["free"].periods.objective.sum()
    for row in rows:
        base, *others = values = [each[row.title] for each in expected]
        whole = {"": base, "all trips": 200, "travel cost": cost}[row.share_of]
        assert [cell.value for cell in row.cells] == approx(values, abs=0.01)
        assert [cell.change for cell in row.cells] == approx([None, *(v - base for v in others)], abs=0.01)
        assert [cell.share for cell in row.cells[1:]] == approx(
            [(v - base) / whole for v in others], abs=1e-4
        )


def test_a_schemes_own_traffic_is_that_of_its_charges_table(scheme_runs):
    rows = appraisal(compare([stored(run) for run in scheme_runs.values()]))[-3:]
    for at, row in enumerate(rows, 1):
        assert row.cells[at].value == approx(scheme_runs[row.charged_in].charges.traffic.sum())


def test_charges_are_told_apart_by_their_links_whatever_order_those_are_in(scheme_runs):
    keys = PRICES | {"charges": [{"name": "centre", "links": ["out"], "price": 1}], "tolls.policy": "welfare"}
    other = simtoll.simulate(city(dict(reversed(ROADS.items())), TRIPS, keys, km=KM[::-1]))
    runs = [scheme_runs["free"], scheme_runs["cordon"], scheme_runs["cordon"], other]
    *_, first, second = rows = appraisal(compare([stored(run) for run in runs]))
    assert [row.title for row in rows if row.charged_in] == [
        "centre: passages",
        "centre (in welfare): passages",
    ]
    for row, link in ((first, "in"), (second, "out")):
        flows = [run.links.flow[run.links.link == link].sum() for run in runs]
        assert [cell.value for cell in row.cells] == approx(flows)


def test_the_terminal_has_the_same_table_and_ranking_within_80_columns(cli, scheme_runs):
    folders = [run.path for run in scheme_runs.values()]
    gains = {name: run.periods.gain.sum() for name, run in scheme_runs.items() if name != "free"}
    order = sorted(gains, key=gains.get, reverse=True)
    assert order != list(gains)
    verdict, _, tables = cli("compare", *folders).out.partition("\n\n")
    assert verdict.startswith(f'"{order[0]}", the best of 3 schemes, leaves the city')
    assert max(map(len, tables.splitlines())) <= 80
    lines = [line.split() for line in tables.splitlines()]
    assert ["rank", *(str(order.index(name) + 1) for name in gains)] in lines
    km = [figures_from_tables(run)["vehicle-km"] for run in scheme_runs.values()]
    at = lines.index(["vehicle-km", *(f"{each:,.0f}" for each in km)])
    assert lines[at + 2][3:] == [f"{each / km[0] - 1:+.1%}" for each in km[1:]]
    answer = json.loads(cli("compare", *folders, "--json").out)
    assert answer["ranking"] == [str(scheme_runs[name].path) for name in order]
    assert [cell["value"] for cell in answer["table"][4]["cells"]] == approx(km)


def test_python_prints_readable_numbers_and_keeps_them_exact(scheme_runs):
    frame = simtoll.compare(*scheme_runs.values())
    objective = scheme_runs["area"].totals()["objective"]
    assert frame.loc["objective", "area"] == objective
    for text in (repr(frame), frame._repr_html_(), repr(frame.loc[["objective", "largest_gap"]])):
        assert (f"{objective:,.0f}" in text, "e+" in text) == (True, False)


@pytest.mark.parametrize(("changes", "elasticity"), [({}, -6 / 14), ({"wtp.elastic": False}, None)])
def test_the_elasticity_is_that_of_a_straight_line_to_the_choke_price(changes, elasticity):
    paying = payers(tolled({"a": 6}, changes))
    assert (paying and paying.elasticity) == approx(elasticity)
