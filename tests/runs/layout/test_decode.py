"""Decoding a run, mostly one whose files were edited and whose checksums were made to fit."""

import hashlib
import io
import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import simtoll
from simtoll.errors import DamagedRunError
from simtoll.runs.layout.decode import read_input
from simtoll.runs.layout.rows import TABLES
from simtoll.runs.reader import StoredRun
from simtoll.runs.verify.rerun import first_fault

FIXTURES = Path(__file__).parents[2] / "fixtures"


def forged(tmp_path, pattern, change, fixture="run-v1"):
    folder = shutil.copytree(FIXTURES / fixture, tmp_path / "run")
    path, manifest = next(folder.glob(pattern)), folder / "manifest.json"
    before = hashlib.sha256(path.read_bytes()).hexdigest()
    change(path)
    manifest.write_text(manifest.read_text().replace(before, hashlib.sha256(path.read_bytes()).hexdigest()))
    return folder


def table(change):
    return lambda path: pq.write_table(change(pq.read_table(path)), path)


def cell(name, value):
    def change(rows):
        values = pa.array([value, *rows[name].to_pylist()[1:]], rows[name].type)
        return rows.set_column(rows.column_names.index(name), name, values)

    return table(change)


def retyped(name, kind):
    return table(lambda rows: rows.set_column(rows.column_names.index(name), name, rows[name].cast(kind)))


def keys(section, value):
    def change(path):
        content = json.loads(path.read_text())
        content[section] |= value
        path.write_text(json.dumps(content))

    return change


def array(name, change):
    def rewrite(path):
        arrays = dict(np.load(path))
        changed = change(arrays.pop(name, None))
        np.savez(path, **arrays, **({} if changed is None else {name: changed}))

    return rewrite


def garbage(path):
    path.write_bytes(b"PAR1 and no more")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "change", "message"),
    [
        ("inputs/steps.*", cell("link", 10**6), "row 1: link cannot be 1000000: there are 12"),
        ("inputs/links.*", retyped("tail", "double"), "tail must hold whole numbers"),
        ("inputs/nodes.*", table(lambda rows: rows.drop_columns("y")), "it has no 'y'"),
        ("inputs/pairs.*", cell("origin", None), "origin has an empty cell"),
        ("inputs/pairs.*", garbage, "Parquet"),
        ("inputs/scenario.*", keys("tolls", {"colour": 1}), "tolls.colour"),
        ("inputs/scenario.*", keys("clock", {"periods": 2}), "lists 5 periods"),
        ("inputs/routes.*", cell("pair", 3), "order of their pairs"),
        ("inputs/links.*", cell("link", "u2"), "twice"),
        ("inputs/links.*", cell("minutes", np.nan), "0 or more"),
        ("inputs/scenario.*", keys("tolls", {"tollable": ["nowhere"]}), "nowhere"),
        ("inputs/scenario.*", keys("demand", {"scale": 1e300}), "too many trips"),
        ("inputs/scenario.*", garbage, "JSON"),
        ("periods/*", table(lambda rows: rows.append_column("=A1", rows["new"])), "unknown column"),
        ("links/*", garbage, "Parquet"),
        ("links/*", table(lambda rows: rows.drop_columns("toll")), "it has no 'toll'"),
        ("flows/*", cell("period", 3), "out of order"),
        ("flows/*", cell("route", -1), "route cannot be -1"),
        ("vehicles/*", retyped("logged", "string"), "logged is not of the type"),
    ],
)
def test_a_table_that_cannot_be_decoded_is_refused_with_its_cause(cli, tmp_path, pattern, change, message):
    folder = forged(tmp_path, pattern, change)
    for words, code in ((["verify"], 1), (["export", "--to", "csv", "--out", "tables"], 2)):
        done = cli(*words, folder)
        said = " ".join(done.err.split())
        assert (done.code, "damaged" in said, message in said) == (code, True, True), said


def barring(path):
    content = json.loads(path.read_text())
    content["classes"][0]["barred"] = ["nowhere"]
    path.write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("pattern", "change", "message"),
    [
        ("inputs/demand_1.*", cell("trips", -1.0), "0 or more"),
        ("inputs/scenario.*", barring, "names link 'nowhere'"),
    ],
)
def test_a_class_that_does_not_fit_is_not_resumed(tmp_path, pattern, change, message):
    with pytest.raises(DamagedRunError, match=message):
        simtoll.resume(forged(tmp_path, pattern, change, "run-v3"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (garbage, "damaged"),
        (array("tolls", lambda tolls: tolls[1:]), "shape"),
        (array("tolls", lambda tolls: tolls - 99), "outside the range"),
        (array("demand.carried", lambda _: None), "demand.carried"),
        (array("policy.capacity", lambda _: np.ones(12, int)), "part of a warm start"),
        (array("waiting", lambda _: None), "it has no 'waiting'"),
        (array("period", lambda period: period + 1), "follows period 6"),
        (array("fleet.route", lambda route: route + 99), "fleet.route cannot be"),
        (array("fleet.step", lambda step: step + 99), "not on the vehicle's route"),
    ],
)
def test_a_state_that_does_not_fit_is_not_resumed(tmp_path, change, message):
    with pytest.raises(DamagedRunError, match=message):
        simtoll.resume(forged(tmp_path, "state/*", change))


@pytest.mark.parametrize(
    ("pattern", "change"),
    [
        ("periods/*", cell("status", "=1+1")),
        ("periods/*", table(lambda rows: rows[:-1])),
        ("links/*", table(lambda rows: rows[1:])),
        ("links/*", cell("link", 1)),
        ("flows/*", table(lambda rows: pa.concat_tables([rows[:1], rows]))),
        ("state/*", array("fleet.paid", lambda paid: paid + 1)),
    ],
)
def test_verify_finds_an_edit_that_decodes(cli, tmp_path, pattern, change):
    done = cli("verify", forged(tmp_path, pattern, change))
    assert (done.code, "error" in done.err) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_verify_lets_no_logged_column_hold_nonsense(tmp_path, name):
    run = "run-v2" if name == "paths" else "run-v3"  # which found no route of its own
    schema = pq.read_schema(next((FIXTURES / run).glob(f"{name}/*")))
    nonsense = {pa.int64(): -1, pa.float64(): -np.inf}
    for field in schema:
        change = cell(field.name, nonsense.get(field.type))
        folder = forged(tmp_path / field.name, f"{name}/*", change, run)
        assert first_fault(StoredRun(folder)), field.name


def test_edited_text_is_exported_as_text(cli, tmp_path):
    folder = forged(tmp_path, "periods/*", cell("solver", "=1+1"))
    assert cli("export", folder, "--to", "csv", "--out", "tables").code == 0
    assert '"\'=1+1"' in Path("tables/periods.csv").read_text()


def test_a_resumed_run_keeps_the_columns_that_it_began_with(tmp_path):
    """As a run does that began before records had an optional field."""
    folder = forged(tmp_path, "links/*", table(lambda rows: rows.drop_columns("minutes")), "run-v2")
    run = simtoll.resume(folder)
    run.verify()
    assert (run.links.period.max(), "minutes" in run.links) == (6, False)


def test_rows_of_another_type_are_read_but_never_merged(tmp_path):
    folder = forged(tmp_path, "links/*", retyped("planned", "int32"))
    assert simtoll.open_run(folder).links.equals(simtoll.open_run(FIXTURES / "run-v1").links)
    with pytest.raises(DamagedRunError, match="types"):
        simtoll.resume(folder)


def test_inputs_are_read_on_the_calling_thread(loop_run):
    """An Arrow thread that still holds a Python buffer can abort the interpreter as it exits."""
    threads = set()

    class Watched(io.BytesIO):
        def read(self, size=-1):
            threads.add(threading.get_ident())
            return super().read(size)

    (path,) = loop_run.path.rglob("nodes.parquet")
    read_input(Watched(path.read_bytes()))
    assert threads == {threading.get_ident()}
