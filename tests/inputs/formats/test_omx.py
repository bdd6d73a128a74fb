import sys

import numpy as np
import pytest

from tests.inputs.files import TRIPS, notes_of, trips_of

CELLS = [[0, 10], [20, 0]]


@pytest.mark.parametrize("storage", [{}, {"chunks": (1, 2), "compression": "gzip"}])
@pytest.mark.parametrize("zones", [[2, 1], [2.0, 1.0], [b"2", b"1"]])
def test_the_lookup_orders_the_zones(folder, zones, storage):
    scenario = folder.load(folder.omx({"cars": [[0, 20], [10, 0]]}, {"taz": zones}, **storage))
    assert (trips_of(scenario), scenario.notes) == (TRIPS, ())


def test_no_lookup_means_zones_from_one(folder):
    scenario = folder.load(folder.omx({"cars": CELLS}))
    assert trips_of(scenario) == TRIPS
    assert "1 to 2" in notes_of(scenario)


def test_several_matrices_or_lookups_need_a_key(folder):
    changes = folder.omx({"am": np.ones((2, 2)), "pm": CELLS}, {"district": [1, 1], "taz": [1, 2]})
    assert "set demand.matrix to one of am, pm" in folder.refusal(changes)
    assert "did you mean 'pm'" in folder.refusal(changes | {"demand.matrix": "PM"})
    changes["demand.matrix"] = "pm"
    assert "set demand.lookup to one of district, taz" in folder.refusal(changes)
    assert trips_of(folder.load(changes | {"demand.lookup": "taz"})) == TRIPS


@pytest.mark.parametrize(
    ("cells", "zones", "cause"),
    [
        ([[0, np.nan], [1, 0]], [2, 1], "the cell from 2 to 1 holds nan"),
        ([[0, 1], [-1, 0]], [1, 2], "the cell from 2 to 1 holds -1"),
        ([[0, 1, 2], [1, 0, 2]], [1, 2], "not a square matrix"),
        (CELLS, [1, 2, 3], "does not name the matrix's 2 zones"),
        (CELLS, [1, 1], "names a zone more than once"),
    ],
)
def test_bad_files(folder, cells, zones, cause):
    assert cause in folder.refusal(folder.omx({"cars": cells}, {"taz": zones}))


def test_a_file_that_is_cut_short(folder):
    changes = folder.omx({"cars": CELLS})
    folder.write("demand.omx", (folder.path / "demand.omx").read_bytes()[:600])
    assert "is damaged" in folder.refusal(changes)


def test_without_h5py_the_extra_is_named(folder, monkeypatch):
    changes = folder.omx({"cars": CELLS})
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "simtoll[omx]" in folder.refusal(changes)
