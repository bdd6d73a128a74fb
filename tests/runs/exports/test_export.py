"""Tables and toll schedules."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import simtoll
from simtoll.model.toll_schedule import Schedule
from simtoll.runs.output.spreadsheet import as_text, write_csv
from simtoll.runs.tables import PUBLIC_TABLES
from tests.builders import HOSTILE, build


@pytest.fixture(scope="module")
def overnight():
    """Half-hours from 23:00, with tolls of 1.25, 1.25, 1.25, 0 and 2 on one link and none on the other."""
    keys = {"tolls.policy": "fixed", "clock.start": "23:00", "clock.period_minutes": 30}
    scenario = build({"7:reverse": (1, 9), "b": (1, 9)}, [["b"]], [[1]] * 5, keys)
    schedule = Schedule(np.array([0, 4, 5]), np.zeros(3, int), np.array([1.25, 0, 2]))
    return simtoll.simulate(replace(scenario, schedule=schedule))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_exported_tables_keep_every_digit(cli, loop_run, tmp_path, suffix):
    for _ in range(2):  # an earlier export may be replaced
        assert cli("export", loop_run.path, "--to", suffix, "--out", "tables").code == 0
    for table in set(PUBLIC_TABLES) - {"classes", "class_pairs", "charges"}:
        path = tmp_path / "tables" / f"{table}.{suffix}"
        read = pd.read_csv(path, engine="pyarrow") if suffix == "csv" else pd.read_parquet(path)
        read = read.sort_values("vehicle", ignore_index=True) if table == "vehicles" else read
        pd.testing.assert_frame_equal(read, getattr(loop_run, table), check_dtype=False, check_exact=True)
    assert json.loads((tmp_path / "tables/scenario.json").read_text())["tolls"]["missed_factor"] == 100


def test_only_what_a_spreadsheet_would_run_gets_an_apostrophe():
    cells = ["=1+1", "-x", "@a", "+1+1", "-inf", "-1.5e3", "+7", "a=b", -3]
    assert [as_text(cell) for cell in cells] == ["'=1+1", "'-x", "'@a", "'+1+1", "'-inf", *cells[5:]]


def test_names_stay_text_in_every_format(cli, hostile_run, tmp_path):
    for to in ("csv", "parquet", "gmns", "matsim"):
        assert cli("export", hostile_run.path, "--to", to, "--out", ".").code == 0
    for path in tmp_path.glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row}
        if path.stem == "link_tod":  # for a program, so exact
            assert cells >= set(HOSTILE)
            continue
        assert "=1+1" not in cells
        assert "'=1+1" in cells or path.stem == "periods" or "'=1+1'" in cells  # the last is a node
    assert tuple(pd.read_parquet(tmp_path / "network.parquet").link) == HOSTILE
    ids = [link.get("id") for link in ElementTree.parse(tmp_path / "roadpricing.xml").iter("link")]
    assert ids[:3] == list(HOSTILE[:3])


def test_matsim_merges_periods_drops_zeros_and_passes_midnight(cli, overnight, tmp_path):
    assert "7:reverse" in cli("export", overnight.path, "--to", "matsim", "--out", ".").err
    root = ElementTree.parse(tmp_path / "roadpricing.xml").getroot()
    assert (root.get("type"), len(root.find("links"))) == ("link", 1)
    assert [tuple(cost.attrib.values()) for cost in root.iter("cost")] == [
        ("23:00:00", "24:30:00", "1.25"),
        ("25:00:00", "25:30:00", "2.0"),
    ]


def test_gmns_holds_one_day(cli, overnight, tmp_path):
    def export(*words):
        done = cli("export", overnight.path, "--to", "gmns", "--out", ".", *words)
        return done, (tmp_path / "link_tod.csv").read_text().splitlines()

    done, lines = export()
    assert "--day" in done.err
    assert lines == [
        "link_tod_id,link_id,time_day,toll",
        "1,7:reverse,11111111_2300_2400,1.25",
        "2,b,11111111_2300_2400,0.0",
    ]
    assert export("--day", 2)[1][1:] == [
        "1,7:reverse,11111111_0000_0030,1.25",
        "2,7:reverse,11111111_0030_0100,0.0",
        "3,7:reverse,11111111_0100_0130,2.0",
        "4,b,11111111_0000_0130,0.0",
    ]
    assert export("--day", 3)[0].code == 2


def test_gmns_keeps_ids_exact_and_leaves_untollable_links_alone(cli, tmp_path):
    keys = {"tolls.policy": "fixed", "tolls.tollable": ["-12#0"]}
    run = simtoll.simulate(build({"-12#0": (1, 9), "b": (1, 9)}, [["b"]], [[1]], keys))
    done = cli("export", run.path, "--to", "gmns", "--out", ".")
    assert pd.read_csv(tmp_path / "link_tod.csv")[["link_id", "toll"]].to_numpy().tolist() == [["-12#0", 0]]
    assert ("-12#0" in done.err, "spreadsheet" in done.err, "currency" in done.out) == (True, True, True)


def test_matsim_warns_of_two_way_links_and_changed_ids(cli, loop_run, hostile_run):
    assert "two-way" in cli("export", loop_run.path, "--to", "matsim", "--out", ".").err
    said = cli("export", hostile_run.path, "--to", "matsim", "--out", ".").err
    assert ("XML" in said, "two-way" in said) == (True, False)


@pytest.mark.parametrize("lead", ["\t", "\r", "\n", " ", "\xa0", "\ufeff", "\x00 \t"])
def test_a_formula_cannot_hide_behind_blanks(lead):
    assert as_text(f"{lead}=1+1") == f"'{lead}=1+1"
    assert as_text(f"{lead}\uff1d1+1").startswith("'")
    assert as_text(f"{lead}plain") == f"{lead}plain"


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_separator_within_a_name_starts_no_cell(tmp_path, delimiter):
    names = [f"a{separator}=1+1" for separator in ',;\t\r\n"']
    write_csv(tmp_path / "t.csv", ["name"], [[name] for name in names])
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file, delimiter=delimiter))[1:] == [[name] for name in names]
