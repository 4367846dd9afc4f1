"""Tables as an Excel workbook: real numbers at full precision, with formats that show the rounded digits."""

from collections.abc import Sequence

import numpy as np

from viscometry.report import xlsx
from viscometry.report.notation import in_full, plain
from viscometry.report.tables import PrintedTable

_HEADING_ROW, _FEWEST_COLUMNS = 3, 6


def workbook(tables: Sequence[PrintedTable], remark: str = "") -> bytes:
    return xlsx.package([_sheet(table, remark) for table in tables])


def _sheet(table: PrintedTable, remark: str) -> xlsx.Sheet:
    texts = [[plain(c.heading), *(c.texts if c.decimals is None else [])] for c in table.columns]
    widths = [min(max(10, *map(len, each)) + 2, 50) for each in texts]
    sheet = xlsx.Sheet(table.name, widths + [12] * (_FEWEST_COLUMNS - len(widths)), _HEADING_ROW)
    sheet.paragraph(1, plain(table.caption), "caption")
    if table.spanner:
        sheet.text(2, 1, plain(table.spanner), "bold")
    index = np.arange(len(table.columns[0].values))
    rows = _HEADING_ROW + 1 + index + np.searchsorted(sorted(table.blocks), index, side="right")
    for at, title in table.blocks.items():
        sheet.text(int(rows[at]) - 1, 0, plain(title), "italic")
    for i, (column, (heading, *words)) in enumerate(zip(table.columns, texts, strict=True)):
        sheet.text(_HEADING_ROW, i, heading, "heading" if column.decimals is None else "right heading")
        for row, word in zip(rows.tolist(), words, strict=False):
            sheet.text(row, i, word)
        if column.decimals is not None:
            known = np.isfinite(column.values)
            values, places = column.values[known], (column.decimals + 0 * index)[known]
            for j in np.flatnonzero(places < 0):  # a number format cannot round to tens
                values[j] = values[j].round(places[j])
            sheet.numbers(rows[known].tolist(), i, in_full(values), np.maximum(places, 0).tolist())
    for row, text in enumerate(filter(None, [table.footnote, remark]), int(rows[-1]) + 2):
        sheet.paragraph(row, plain(text), "paragraph")
    return sheet
