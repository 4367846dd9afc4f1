import numpy as np
from xlsxwriter.worksheet import Worksheet

from viscometry.report.formats import xlsx
from viscometry.report.tables.table import PrintedColumn, PrintedTable, words


class PlainSheet(Worksheet):
    def write_numbers(self, rows, col, numbers, styles):
        for row, number, style in zip(rows, numbers, styles, strict=True):
            self.write_number(row, col, number, style)


def test_the_quick_sheet_writes_the_bytes_that_xlsxwriter_would(monkeypatch):
    values = np.array([12345.6, -1.234567890123456e-7, 0.0, np.nan, 3e22])
    columns = [PrintedColumn(f"c{i}", values * (i + 1), np.array([-1, 9, 2, 2, 0])) for i in range(30)]
    tables = [PrintedTable("Values", "A caption", [words("sample", ["a<b", "=1", "", "x", "y"]), *columns])]
    quick = xlsx.workbook(tables)
    monkeypatch.setattr(xlsx, "QuickSheet", PlainSheet)
    assert quick == xlsx.workbook(tables)
