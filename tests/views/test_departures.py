import pytest

import simtoll
from simtoll.analysis.compare import compare
from simtoll.api.run import stored
from simtoll.views.report.schemes_page import schemes_page
from tests.cities import IN_MINUTES, city
from tests.simulation.shifts.test_travellers import CONGESTED, DAYS, FLAT, SHIFT, THREE_HOURS, peak_toll
from tests.views.screens import lines_of, words

TOLLED = IN_MINUTES | SHIFT | peak_toll(12) | {"currency": "SEK"}


@pytest.fixture(scope="module")
def bridge():
    """Of the 100 trips of the second hour, 20 leave earlier and 10 later."""
    return simtoll.simulate(city(FLAT, THREE_HOURS, TOLLED))


def test_a_frame_shows_the_rush_before_the_toll(bridge):
    lines = lines_of(bridge, 3, 80, 24)
    assert "normal day    100 " + "▇" * 18 in lines
    assert "departures    110 " + "█" * 6 + "▅" * 6 + "█" * 6 in lines
    assert "moved in       10 " + "▆" * 6 + "·" * 6 + "▃" * 6 in lines
    assert "moved out       0 " + "·" * 6 + "█" * 6 + "·" * 6 in lines
    assert any("price (SEK)" in line for line in lines)


@pytest.mark.slow
def test_a_frame_with_departures_fits_any_height(bridge):
    for width in (80, 140):
        for height in range(3, 32):
            lines = lines_of(bridge, 2, width, height)
            assert len(lines) <= height
            assert max(map(len, lines)) <= width


def test_the_summary_says_who_moved_and_at_what_cost(cli, bridge):
    # 20 movers are bothered by 6 minutes each, and so are the 10.
    said = words(cli("run", bridge.path))
    assert "20 trips left earlier and 10 later; the bother of that (180.0 SEK) is counted." in said
    assert f"took {bridge.totals()['settling_days']} days to settle" in said
    assert "demand 120 (normal day 100)" in said


@pytest.mark.slow
def test_compare_says_who_moved_and_who_stayed_at_home(cli):
    # The choke price is 7: see the hand calculation in test_travellers.py.
    scenario = city(FLAT, THREE_HOURS, SHIFT | peak_toll(3.5) | {"wtp.value_of_time": 1})
    simtoll.simulate(scenario, "tolled")
    simtoll.simulate(scenario, "free", changes={"tolls.policy": "none"})
    said = words(cli("compare", "free", "tolled"))
    assert any(
        f'In "tolled", 4 trips left earlier, 2 left later and {n} stayed at home.' in said for n in (46, 47)
    )
    assert 'In "free",' not in said
    assert "trips shifted 0 7 as a share of all trips +2.2%" in said  # 50 x 2.625 x (1 / 30 + 1 / 60) of 300
    assert "leaves out what tolls could gain by moving trips" in words(cli("compare", "free"))


def test_check_and_solve_say_what_city_they_meet(cli, bridge):
    assert "Shift up to 60 minutes earlier or later, in a settled city" in words(cli("check", bridge.path))
    assert "settled: moves leave this period with 30 fewer trips" in words(
        cli("solve", bridge.path, "--period", 2)
    )
    assert "as on the first day" in words(cli("solve", bridge.path, "--set", "shift.learning=0.5"))


@pytest.mark.slow
def test_stability_says_how_learning_ended_and_draws_the_last_day(cli):
    keys = DAYS | peak_toll(12, "08:00", "12:00") | {"shift.learning": 1}
    simtoll.simulate(city(FLAT, {("1", "2"): [100] * 24}, keys), "run")
    said = words(cli("stability", "run"))
    assert "Departures settled after 1 day. Tolls were steady from the first day." in said
    assert "Departures from day 4 00:00" in said
    assert "moved in 25 " + "·" * 6 + "▆" * 6 + "·" * 6 + "▃" * 6 in said


def test_the_report_charts_departures_beside_the_normal_day(bridge):
    charts = schemes_page(compare([stored(bridge)])).data["charts"]
    assert [line["y"].tolist() for line in charts["departures"]["traces"]] == [[100] * 3, [120, 70, 110]]
    assert charts["moves"]["traces"][0]["y"].tolist() == [20, -30, 10]
    unmoved = simtoll.simulate(city(CONGESTED, THREE_HOURS))
    assert "departures" not in schemes_page(compare([stored(unmoved)])).data["charts"]
