"""Tables as an Excel workbook: real numbers at full precision, with formats that show the rounded digits."""

import datetime as dt
import io
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import xlsxwriter

from viscometry.report.notation import plain
from viscometry.report.tables import PrintedTable


def workbook(tables: Sequence[PrintedTable], remark: str = "") -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})  # fixed, so that equal tables are equal bytes

        @cache
        def style(**properties: Any) -> Any:
            return book.add_format(properties)

        for table in tables:
            _write(book.add_worksheet(table.name[:31]), table, remark, style)
    return stream.getvalue()


def _write(sheet: Any, table: PrintedTable, remark: str, style: Any) -> None:
    """Text goes through write_string, which never makes a formula."""
    last = max(len(table.columns), 6) - 1

    def paragraph(row: int, text: str, **properties: Any) -> None:
        look = style(text_wrap=True, valign="top", **properties)
        sheet.merge_range(row, 0, row, last, "", look)
        sheet.write_string(row, 0, plain(text), look)
        sheet.set_row(row, 15 * (1 + len(text) // (14 * (last + 1))))

    paragraph(0, table.caption, bold=True)
    if table.spanner:
        sheet.write_string(1, 1, plain(table.spanner), style(bold=True))
    size = len(table.columns[0].values)
    rows = 3 + np.arange(size) + np.searchsorted(sorted(table.blocks), np.arange(size), side="right")
    for at, title in table.blocks.items():
        sheet.write_string(int(rows[at]) - 1, 0, plain(title), style(italic=True))
    for i, column in enumerate(table.columns):
        title, numeric = plain(column.heading), column.decimals is not None
        sheet.write_string(2, i, title, style(bold=True, top=1, bottom=1, align="right" if numeric else "left"))
        sheet.set_column(i, i, max(12, len(title) + 2, 0 if numeric else min(max(map(len, column.texts)) + 2, 50)))
        if column.decimals is None:
            for row, text in zip(rows.tolist(), column.texts, strict=True):
                sheet.write_string(row, i, text)
            continue
        places, known = np.broadcast_to(column.decimals, size), np.isfinite(column.values)
        for place in np.unique(places[known]).tolist():
            look, found = style(num_format=f"0.{'0' * place}".rstrip(".")), known & (places == place)
            values = column.values[found] if place >= 0 else column.values[found].round(place)
            for row, value in zip(rows[found].tolist(), values.tolist(), strict=True):
                sheet.write_number(row, i, value, look)
    for row, text in enumerate(filter(None, [table.footnote, remark]), int(rows[-1]) + 2):
        paragraph(row, text)
    sheet.freeze_panes(3, 0)
