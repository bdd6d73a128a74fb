import gc

import pytest

import simtoll
from tests.builders import assert_same_tables


def test_the_same_seed_gives_the_same_tables(loop_run):
    assert_same_tables(simtoll.simulate(loop_run.scenario), loop_run)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("network", "link from to minutes capacity"),
        ("routes", "route origin destination links"),
        (
            "periods",
            "period demand served missed travel_minutes revenue objective bound status solver seconds",
        ),
        ("pairs", "period origin destination demand missed"),
        ("flows", "period route toll vehicles"),
        ("links", "period link toll capacity planned entered delay"),
        ("vehicles", "vehicle period route depart arrive paid"),
    ],
)
def test_tables_begin_with_their_promised_columns(loop_run, table, columns):
    assert " ".join(getattr(loop_run, table).columns).startswith(columns)


def test_vehicles_pay_the_toll_of_their_departure(loop_run):
    cars = loop_run.vehicles.merge(loop_run.flows, on=["period", "route"])
    assert (cars.paid == cars.toll).all()
    assert cars.paid.sum() == pytest.approx(loop_run.totals()["revenue"])


def test_a_run_without_a_folder_cleans_up_after_itself():
    run = simtoll.simulate("paper")
    path = run.path
    assert path.exists()
    del run
    gc.collect()
    assert not path.exists()


def test_every_public_name_resolves():
    assert all(getattr(simtoll, name) for name in simtoll.__all__)
    assert not hasattr(simtoll, "StoredRun")
