import pytest
from hypothesis import given
from hypothesis import strategies as st

from simtoll.runs.layout.snapshot import scenario_from, scenario_tables
from tests.builders import seeded
from tests.inputs.files import notes_of

FIXED = {"tolls.policy": "fixed", "clock.periods": 3}
HOURLY = {"tolls.policy": "fixed", "clock.period_minutes": 60, "clock.periods": 48}
TIMED = "link,toll,start,end\n"


def tolls_of(scenario):
    low, clock = scenario.rules.low, scenario.settings.clock
    return [scenario.schedule.tolls(at + 1, low, clock).tolist() for at in range(scenario.periods)]


def tolled_periods(scenario):
    return [period for period, tolls in enumerate(tolls_of(scenario), 1) if tolls[0]]


def test_a_row_for_a_period_beats_one_for_all_and_the_rest_is_min(folder):
    scenario = folder.load(FIXED | {"tolls.min": 0.5}, schedule="link,toll,period\na,3,2\na,1,\nb,2,3\n")
    assert tolls_of(scenario) == [[1, 0.5], [3, 0.5], [1, 2]]


@pytest.mark.parametrize(
    ("rules", "rows", "cause"),
    [
        ({}, "c,1,", "line 2: link 'c' is not in the network"),
        ({}, "a,-1,", "line 2: toll '-1' is negative"),
        ({}, "a,1,2\na,2,2", "line 3: link a has another toll for this period on line 2"),
        ({"tolls.max": 2}, "a,1,\nb,3,", "line 3: the toll 3 on link b is outside"),
        ({"tolls.min": 2}, "a,1,", "line 2: the toll 1 on link a is outside"),
        ({"tolls.tick": 0.25}, "a,0.3,", "line 2: the toll 0.3 on link a is not a multiple"),
        ({"tolls.tollable": ["a"]}, "b,1,", "line 2: the toll 1 on link b is outside"),
        ({"tolls.max_step": 1}, "a,1,2\na,2.5,3", "from period 2 to 3"),
        ({"tolls.max_step": 1}, "a,2,1", "from period 1 to 2"),
        ({"tolls.max_step": 1, "clock.periods": 1_000_000}, "a,2,999999", "from period 999999 to 1000000"),
    ],
)
def test_bad_schedules(folder, rules, rows, cause):
    assert cause in folder.refusal(FIXED | rules, schedule=f"link,toll,period\n{rows}\n")


def test_the_first_period_is_free_and_float_error_is_forgiven(folder):
    rules = {"tolls.max_step": 0.1, "tolls.tick": 0.1}
    assert (
        folder.load(FIXED | rules, schedule="link,toll,period\na,5.2,\na,5.300000000000001,2\n").notes == ()
    )


@pytest.mark.parametrize(
    ("times", "periods"),
    [
        ("07:00,09:00", [8, 9, 32, 33]),
        ("6:30,8:01", [8, 9, 32, 33]),
        ("07:00:00,9:00 AM", [8, 9, 32, 33]),
        ("12:00 PM,1:00 pm", [13, 37]),
        ("23:00,01:00", [1, 24, 25, 48]),
        ("23:00,24:00", [24, 48]),
        ("23:00,00:00", [24, 48]),
        ("00:00,24:00", list(range(1, 49))),
        (",", list(range(1, 49))),
    ],
)
def test_a_row_holds_every_day_for_the_periods_that_begin_within_it(folder, times, periods):
    scenario = folder.load(HOURLY, schedule=f"{TIMED}a,1,{times}\nb,2,01:00,02:00\n")
    assert (tolled_periods(scenario), scenario.notes) == (periods, ())


def test_times_follow_the_clock_without_float_error(folder):
    clock = {"clock.start": "23:59", "clock.period_minutes": 0.7, "clock.periods": 100}
    scenario = folder.load(FIXED | clock, schedule=f"{TIMED}a,1,01:02,01:03\n")
    assert tolled_periods(scenario) == [91, 92]  # 90 x 0.7 is a hair under 63


@pytest.mark.parametrize(
    ("rules", "schedule", "cause"),
    [
        (
            {},
            TIMED + "a,1,07:00,09:00\na,1,08:59,10:00",
            "line 3: the times of link a overlap those on line 2",
        ),
        ({}, TIMED + "a,1,07:00,", "line 2: a row needs both"),
        ({}, "link,toll,start\na,1,07:00", "line 2: a row needs both"),
        ({}, TIMED + "a,1,07:00,07:00", "line 2: start and end are the same"),
        ({}, TIMED + "a,1,7,09:00", "line 2: start '7' is not a time of day"),
        ({}, TIMED + "a,1,07:00,24:01", "line 2: end '24:01' is not a time of day"),
        ({}, "link,toll,start,end,period\na,1,07:00,09:00,2", "line 2: a schedule goes by period or"),
        ({"tolls.max": 2}, TIMED + "a,3,07:00,09:00", "line 2: the toll 3 on link a is outside"),
        ({"tolls.max_step": 1}, TIMED + "a,1,07:00,08:00\na,2,08:00,09:00", "from period 9 to 10"),
        ({"tolls.max_step": 1}, TIMED + "a,2,00:00,08:00\na,1,08:00,09:00", "from period 24 to 25"),
    ],
)
def test_bad_times_of_day(folder, rules, schedule, cause):
    assert cause in folder.refusal(HOURLY | rules, schedule=schedule)


@pytest.mark.slow
@seeded(40)
@given(st.lists(st.tuples(st.integers(0, 23), st.integers(1, 12)), min_size=2, max_size=3))
def test_rows_are_refused_exactly_when_they_share_an_hour(folder, bands):
    hours = [(start + hour) % 24 for start, length in bands for hour in range(length)]
    schedule = TIMED + "".join(f"a,1,{start}:00,{(start + length) % 24}:00\n" for start, length in bands)
    if len(set(hours)) < len(hours):
        assert "overlap" in folder.refusal(HOURLY, schedule=schedule)
    else:
        expected = sorted(day + hour + 1 for day in (0, 24) for hour in hours)
        assert tolled_periods(folder.load(HOURLY, schedule=schedule)) == expected


@pytest.mark.parametrize(
    ("schedule", "note"),
    [
        ("link,toll,period\na,1,1\na,1,2\n", "ends with period 2 of 48"),
        (TIMED + "a,1,07:10,07:50\nb,1,23:30,00:30\n", "no period of the run begins within 1 row: line 2"),
        ("link,toll,lane\na,1,7\n", "columns that are not used: lane"),
    ],
)
def test_what_a_schedule_leaves_out_is_reported(folder, schedule, note):
    assert note in notes_of(folder.load(HOURLY, schedule=schedule))


@pytest.mark.parametrize(
    ("schedule", "more"), [("link,toll\na,1\n", []), (TIMED + "a,1,22:00,02:00\n", ["start", "end"])]
)
def test_a_schedule_is_stored_with_times_only_if_it_has_them(folder, schedule, more):
    scenario = folder.load(HOURLY, schedule=schedule)
    tables = scenario_tables(scenario)
    assert list(tables["schedule"]) == ["period", "link", "toll", *more]
    assert tolls_of(scenario_from(scenario.settings, tables)) == tolls_of(scenario)
