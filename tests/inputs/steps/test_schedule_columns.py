import pytest

from tests.inputs.files import notes_of

FIXED = {"tolls.policy": "fixed", "clock.periods": 96}


def band_of(scenario):
    return scenario.schedule.start.tolist(), scenario.schedule.end.tolist()


@pytest.mark.parametrize(
    "headings", ["from,to", "Valid from,Valid to", "start,finish", "Start (hh:mm),End (hh:mm)"]
)
def test_other_headings_for_the_times(folder, headings):
    scenario = folder.load(FIXED, schedule=f"link,toll,{headings}\na,1,07:00,09:00\n")
    assert (band_of(scenario), scenario.notes) == (([420], [540]), ())


@pytest.mark.parametrize(
    ("typed", "minute"),
    [
        ("7am", 420),
        ("7 P.M.", 1140),
        ("07.00", 420),
        ("7.30pm", 1170),
        ("7h", 420),
        ("7h05", 425),
        ("noon", 720),
    ],
)
def test_times_as_typed(folder, typed, minute):
    assert band_of(folder.load(FIXED, schedule=f"link,toll,start,end\na,1,{typed},12am\n")) == (
        [minute],
        [1440],
    )


def test_a_time_that_may_be_decimal_hours_is_reported(folder):
    scenario = folder.load(FIXED, schedule="link,toll,start,end\na,1,7.50,9.00\n")
    assert band_of(scenario) == ([470], [540])
    assert "start 7.50 is read as 7:50" in notes_of(scenario)


@pytest.mark.parametrize("times", ["7,9", "0.25,0.50", "7.5,9.5", "13pm,14pm"])
def test_figures_that_are_no_clear_time_are_refused(folder, times):
    assert "is not a time of day" in folder.refusal(FIXED, schedule=f"link,toll,from,to\na,1,{times}\n")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("opens,closes", "07:00,09:00"),
        ("band", "7-9am"),
        ("hour", "7"),
        ("since", "2030-01-01 07:00:00"),
        (",note", "07:00,peak"),
        ("start,end,start 2,end 2", "07:00,09:00,16:00,18:00"),
        ("period,clock", "1,07:00"),
    ],
)
def test_an_unused_column_of_times_is_refused(folder, headings, cells):
    assert "holds times such as" in folder.refusal(FIXED, schedule=f"link,toll,{headings}\na,1,{cells}\n")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("from,to", "1,2"),
        ("from,to", "Hill,Port"),
        ("old toll,flow per hour", "2.50,9"),
        ("period,clock", "29,07:00"),
    ],
)
def test_other_unused_columns_change_nothing(folder, headings, cells):
    scenario = folder.load(FIXED, schedule=f"link,toll,{headings}\na,1,{cells}\n")
    assert (scenario.schedule.start, scenario.schedule.toll.tolist()) == (None, [1])
    assert "columns that are not used" in notes_of(scenario)
