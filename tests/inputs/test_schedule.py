import pytest

FIXED = {"tolls.policy": "fixed", "clock.periods": 3}


def test_a_row_for_a_period_beats_one_for_all_and_the_rest_is_min(folder):
    scenario = folder.load(FIXED | {"tolls.min": 0.5}, schedule="link,toll,period\na,3,2\na,1,\nb,2,3\n")
    tolls = [scenario.schedule.tolls(period, scenario.rules.low).tolist() for period in (1, 2, 3)]
    assert tolls == [[1, 0.5], [3, 0.5], [1, 2]]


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
