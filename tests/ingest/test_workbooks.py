"""Error cells, merged cells and hidden rows in each format of workbook, and the limits of a sheet's extent."""

import datetime as dt
import io
import tracemalloc

import openpyxl
import pytest
import xlwt

from tests.ingest import saving
from tests.ingest.reading import Read

OIL = 'instrument = "UB"\nsample = "oil"'
HEADER = ["T [°C]", "density [kg/m3]", "t"]


# In each, one density is merged over lines 2 and 3, line 3 is hidden, and line 4 has an error for its temperature.
def _xlsx():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (HEADER, [25, 900, 200], [30, None, 190], ["#REF!", None, 180]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.active.row_dimensions[3].hidden = True
    book.save(stream)
    return stream.getvalue()


def _xls():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Run")
    for i, row in enumerate([HEADER, [25, None, 200], [30, None, 190], [None, None, 180]]):
        for j, cell in enumerate(row):
            if cell is not None:
                sheet.write(i, j, cell)
    sheet.write_merge(1, 2, 1, 1, 900)
    sheet.row(2).hidden = True
    sheet.row(3).set_cell_error(0, "#REF!")
    book.save(stream)
    return stream.getvalue()


def _ods():
    merged = b'<table:table-cell table:number-rows-spanned="2" office:value-type="float" office:value="900"/>'
    error = b'<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"/>'
    rows = [HEADER, [25, merged, 200], [30, b"<table:covered-table-cell/>", 190], [error, b"<table:table-cell/>", 180]]
    return saving.ods(rows, hidden=[3])


def _xlsb():
    return saving.xlsb([HEADER, [25, 900, 200], [30, "", 190], [None, "", 180]], hidden=[3], merged=[(1, 2, 1, 1)])


@pytest.mark.parametrize("make", [_xlsx, _xls, _ods, _xlsb])
def test_every_format_shows_its_errors_merges_and_hidden_rows(make):
    read = Read(make(), OIL, f"a.{make.__name__[1:]}")
    assert read.points == {("oil", None, 25): [200], ("oil", None, 30): [190]}
    assert read.runs.readings.rho.tolist() == [900, 900]
    assert sorted((problem.line, problem.code) for problem in read.problems) == [(3, "assumed"), (4, "bad-row")]


def test_a_merged_time_counts_once():
    book = saving.xlsx({"S": [["T [°C]", "t1", "t2"], [25, 200], [25, None, None]]}, merged=["B2:C3"])
    assert Read(book, OIL, "a.xlsx").points == {("oil", None, 25): [200]}


@pytest.mark.parametrize("hidden", ["row", "column"])
def test_a_hidden_repeat_among_visible_ones_is_a_warning(hidden):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["T [°C]", "t1", "t2"], [25, 200, 201], [25, 202, 203]):
        book.active.append(row)
    (book.active.row_dimensions[3] if hidden == "row" else book.active.column_dimensions["C"]).hidden = True
    book.save(stream)
    assert Read(stream.getvalue(), OIL, "a.xlsx").codes == ["guessed"]


@pytest.mark.parametrize(
    ("cell", "seconds", "codes"),
    [
        (dt.time(1, 2, 5, 300000), 3725.3, []),
        (dt.timedelta(hours=26, seconds=1.5), 93601.5, []),
        ("1 h 2 min 5 s", 3725, []),
        (dt.time(1, 2, 5), 3725, ["guessed"]),
    ],
)
def test_times_over_an_hour(cell, seconds, codes):
    read = Read(saving.xlsx({"S": [["T [°C]", "t"], [25, cell]]}), OIL, "a.xlsx")
    assert (read.points, read.codes) == ({("oil", None, 25): [seconds]}, codes)


def test_one_far_cell_is_refused_before_the_sheet_is_laid_out():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1000"] = "t", 1
    book.save(stream)
    Read("")  # what loads on first use is not counted
    tracemalloc.start()
    [problem] = Read(stream.getvalue(), OIL, "a.xlsx").problems
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "XFD1000" in problem.message and peak < 20e6


def test_the_last_cell_of_each_line_counts_towards_the_limit():
    [problem] = Read(b"\n".join([b"1," * 99 + b"1"] * 200_001)).problems
    assert "20,000,100 cells" in problem.message
