"""Other headings, their units, and rows of totals."""

import pytest

from simtoll import InputError
from simtoll.inputs.starter.survey import survey
from tests.inputs.files import DEMAND, EQUILIBRIUM, LINKS, ROADS, TRIPS, notes_of, roads_of, trips_of


@pytest.mark.parametrize(
    "headings",
    [
        "origin,dest,fft,capacity",
        "source,target,t0,cap",
        "A,B,time,capacity",
        "u,v,fftt,capacity",
        "init_node,term_node,free_flow_time,capacity",
        "From (node),To (node),time,capacity",
    ],
)
def test_links_without_ids_are_named_by_their_row(folder, headings):
    scenario = folder.load(links=f"{headings}\n1,2,2.5,1800\n\n2,1,4,1200\n")
    assert roads_of(scenario) == {"1": ROADS["a"], "2": ROADS["b"]}
    assert "named by their row" in notes_of(scenario)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Time (min),Capacity (veh/h)", "30,1000"),
        ("Time (h),Capacity (veh/day)", "0.5,24000"),
        ("Travel time [s],Capacity [vehicles per hour]", "1800,1000"),
        ("time_sec,capacity_vph", "1800,1000"),
    ],
)
@pytest.mark.parametrize("time_unit", ["minutes", "hours"])
def test_a_unit_in_a_heading_is_honoured(folder, headings, cells, time_unit):
    links = f"link,from,to,{headings}\na,1,2,{cells}\nb,2,1,{cells}\n"
    scenario = folder.load({"network.time_unit": time_unit}, links=links)
    assert roads_of(scenario)["a"] == ("1", "2", 30, 250)


@pytest.mark.parametrize(
    "files",
    [
        {"links": LINKS.replace("minutes", "Time (ticks)")},
        {"links": LINKS.replace("capacity", "Capacity (veh/h/lane)")},
        {"demand": DEMAND.replace("trips", "Trips (1000s)")},
        {"demand": DEMAND.replace("trips", "Trips (veh/day)")},
        {"schedule": "link,Toll (cents)\na,5\n"},
        {"schedule": "link,toll,Period (h)\na,5,1\n"},
    ],
)
def test_any_other_unit_is_refused(folder, files):
    assert "the unit of" in folder.refusal(
        {"tolls.policy": "fixed" if "schedule" in files else "none"}, **files
    )


def test_a_capacity_with_a_unit_is_not_converted_twice(folder):
    links = LINKS.replace("capacity", "Capacity (veh/day)")
    assert "network.capacity_per" in folder.refusal({"network.capacity_per": "day"}, links=links)


def test_a_node_headed_b_is_no_alpha(folder):
    scenario = folder.load(EQUILIBRIUM, links="a,b,capacity,time,power\n1,2,900,2,2\n2,1,900,2,3\n")
    assert scenario.network.curves.alpha.tolist() == [0.15, 0.15]


@pytest.mark.parametrize(
    "demand",
    [
        "init_node,term_node,demand\n1,2,10\n2,1,20\n",
        "origin,destination,trips,time,capacity\n1,2,10,3,4\n2,1,20,3,4\n",
    ],
)
def test_a_list_of_trips_with_the_headings_of_links(folder, demand):
    assert trips_of(folder.load(demand=demand)) == TRIPS


def test_a_last_row_of_totals_is_left_out_and_reported(folder):
    scenario = folder.load(links=LINKS + "Total,,,6.5,3000\n", demand=DEMAND + "Grand total,,30\n")
    assert (roads_of(scenario), trips_of(scenario)) == (ROADS, TRIPS)
    assert notes_of(scenario).count("a row of totals is left out: line 4") == 2


def test_totals_that_pass_for_a_link_without_an_id_are_reported(folder):
    links = "from,to,minutes,capacity\n1,2,2,900\n2,1,3,900\nTotal,3,5,1800\n"
    assert "row of totals is read as a link: line 4" in notes_of(folder.load(links=links))


@pytest.mark.parametrize(
    ("name", "headings"), [("roads.csv", "here,there,cost,size"), ("a.csv", "here,there,cost,capacity")]
)
def test_init_names_the_nearest_file(folder, name, headings):
    folder.write("trips.csv", DEMAND)
    folder.write(name, f"{headings}\n1,2,3,900\n")
    with pytest.raises(InputError, match=f"the nearest is {name}, which has no column from, to, minutes"):
        survey(folder.path)
