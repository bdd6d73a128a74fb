"""Merged cells, stray cells and formulas."""

import io
import zipfile
from datetime import time

import openpyxl
import pytest
from odf import opendocument, table

from tests.inputs.files import ROADS, TRIPS, notes_of, roads_of, trips_of
from tests.inputs.tables.books import DEMAND_ROWS, LINK_ROWS, ods, saved, xlsx


def merged_xlsx(rows, *merges):
    """Each merge is its first row and column, from 0, then its height and width."""
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Sheet=rows)))
    for row, column, height, width in merges:
        book.active.merge_cells(None, row + 1, column + 1, row + height, column + width)
    return saved(book)


def merged_ods(rows, *merges):
    book = opendocument.load(io.BytesIO(ods(Sheet=rows)))
    for row, column, height, width in merges:
        cell = book.spreadsheet.getElementsByType(table.TableRow)[row].childNodes[column]
        cell.setAttribute("numberrowsspanned", height)
        cell.setAttribute("numbercolumnsspanned", width)
    return saved(book)


either = pytest.mark.parametrize("merged", [merged_xlsx, merged_ods])


@either
def test_a_merged_cell_holds_for_the_rows_that_it_covers(folder, merged):
    rows = [[], [None, "link", "toll", "start", "end"], [None, "a", 1, time(7), time(9)], [None, "b", 2]]
    content = merged(rows, (2, 3, 2, 1), (2, 4, 2, 1))
    schedule = folder.load({"tolls.policy": "fixed"}, schedule=content).schedule
    assert (schedule.start.tolist(), schedule.end.tolist()) == ([420, 420], [540, 540])


@either
def test_a_merged_cell_holds_for_the_columns_that_it_covers(folder, merged):
    rows = [["Morning peak"], [None, 1, 2], [1, 10], [2, 20], ["Counted in May"]]
    assert trips_of(folder.load(demand=merged(rows, (0, 0, 1, 3), (2, 1, 1, 2), (4, 0, 1, 3)))) == TRIPS


@either
def test_a_matrix_under_merged_headings(folder, merged):
    rows = [["Destination", "Origin", None, "Total"], [None, 1, 2], [1, 0, 20, 20], [2, 10, 0, 10]]
    assert trips_of(folder.load(demand=merged(rows, (0, 0, 2, 1), (0, 1, 1, 2), (0, 3, 2, 1)))) == TRIPS


@either
def test_merging_that_only_makes_a_row_taller_repeats_nothing(folder, merged):
    rows = [DEMAND_ROWS[0], [], DEMAND_ROWS[1], [], DEMAND_ROWS[2]]
    merges = [(row, column, 2, 1) for row in (0, 2) for column in range(3)]
    scenario = folder.load(demand=merged(rows, *merges))
    assert (trips_of(scenario), scenario.notes) == (TRIPS, ())


@pytest.mark.parametrize("value", [{"valuetype": "float", "value": 1}, {}])
def test_a_stray_cell_in_ods_is_named_and_mere_padding_is_not(folder, value):
    book = opendocument.load(io.BytesIO(ods(Roads=LINK_ROWS)))
    gap, last = table.TableRow(numberrowsrepeated=899_996), table.TableRow()
    gap.addElement(table.TableCell(numbercolumnsrepeated=28))
    last.addElement(table.TableCell(numbercolumnsrepeated=27))
    last.addElement(table.TableCell(**value))
    for row in (gap, last):
        book.spreadsheet.firstChild.addElement(row)
    if value:
        assert "sheet 'Roads' reaches to AB900000" in folder.refusal(links=saved(book))
    else:
        assert roads_of(folder.load(links=saved(book))) == ROADS


@pytest.mark.parametrize("calculated", [False, True])
def test_a_formula_that_was_never_calculated_is_reported(folder, calculated):
    source, content = zipfile.ZipFile(io.BytesIO(xlsx(Trips=[*DEMAND_ROWS, [1, 2, 777]]))), io.BytesIO()
    with zipfile.ZipFile(content, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"<v>777</v>", b"<f>C2-C3</f><v>0</v>")
            target.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if calculated else part)
    notes = notes_of(folder.load(demand=content.getvalue()))
    assert ("never have been calculated, read as 0: C4" in notes) != calculated


def test_a_stray_cell_stops_only_the_reading_of_its_own_sheet(folder):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Trips=DEMAND_ROWS, Roads=LINK_ROWS)))
    book["Trips"]["XFD1048576"] = "x"
    scenario = folder.load(links=saved(book))
    assert roads_of(scenario) == ROADS
    assert "sheet 'Trips' reaches to XFD1048576" in notes_of(scenario)
    refusal = folder.refusal(demand=saved(book))
    assert "sheet 'Trips' reaches to XFD1048576, so it spans 17,179,869,184 cells" in refusal
    assert "damaged" not in refusal
