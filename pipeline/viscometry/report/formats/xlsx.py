"""Tables as an Excel workbook: real numbers at full precision, with formats that show the rounded digits."""

import datetime as dt
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell_fast
from xlsxwriter.worksheet import CellNumberTuple, Worksheet

from viscometry.lab.layout import REPORT_STAMP
from viscometry.report.notation import plain
from viscometry.report.tables.table import PrintedTable
from viscometry.report.typed_text import typed

_HEADING_ROW, _FEWEST_COLUMNS = 2, 6  # rows count from 0
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "bold": {"bold": True},
    "italic": {"italic": True},
    "heading": {"bold": True, "top": 1, "bottom": 1},
    "right heading": {"bold": True, "top": 1, "bottom": 1, "align": "right"},
    "caption": {"bold": True, "valign": "top", "text_wrap": True},
    "paragraph": {"valign": "top", "text_wrap": True},
}


class QuickSheet(Worksheet):
    """Writes the same bytes as XlsxWriter's own sheet, with its checks made once for a column and not for each number.

    It reaches into the library, whose version is therefore held in pyproject.toml.
    """

    def write_numbers(self, rows: list[int], col: int, numbers: list[float], styles: list[Any]) -> None:
        """The numbers are finite, and the rows in order."""
        for end in (0, -1) if rows else ():
            self.write_number(rows[end], col, numbers[end], styles[end])
        for row, cell in zip(rows, map(CellNumberTuple._make, zip(numbers, styles, strict=True)), strict=True):
            self.table[row][col] = cell

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        if type(cell) is CellNumberTuple and cell.format:
            address, style = xl_rowcol_to_cell_fast(row, col), cell.format._get_xf_index()
            self.fh.write(f'<c r="{address}" s="{style}"><v>{cell.number:.16G}</v></c>')
        else:
            super()._write_cell(row, col, cell)


class Book:
    """A workbook that holds text and numbers, and never a formula."""

    def __init__(self, book: Any) -> None:
        self.add_sheet = partial(book.add_worksheet, worksheet_class=QuickSheet)
        self.style = cache(lambda name: book.add_format(_STYLES[name]))
        self.number_style = cache(lambda decimals: book.add_format({"num_format": _pattern(decimals)}))

    def text(self, sheet: Any, row: int, column: int, text: str, style: str = "plain") -> None:
        sheet.write_string(row, column, typed(text), self.style(style))


@contextmanager
def new_book(stream: io.BytesIO, **properties: str) -> Iterator[Book]:
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1), **properties})  # equal content gives equal bytes
        yield Book(book)


def workbook(tables: Sequence[PrintedTable], remark: str = "") -> bytes:
    stream = io.BytesIO()
    with new_book(stream, comments=REPORT_STAMP) as book:
        for table in tables:
            _add_sheet(book, table, remark)
    return stream.getvalue()


def _add_sheet(book: Book, table: PrintedTable, remark: str) -> None:
    sheet = book.add_sheet(table.name[:31])
    texts = [[plain(c.heading), *(c.texts if c.decimals is None else [])] for c in table.columns]
    widths = [min(max(10, *map(len, each)) + 2, 50) for each in texts] + [12] * (_FEWEST_COLUMNS - len(texts))
    for i, width in enumerate(widths):
        sheet.set_column(i, i, width)
    sheet.freeze_panes(_HEADING_ROW + 1, 0)
    sheet.fit_to_pages(1, 0)

    def paragraph(row: int, text: str, style: str) -> None:
        sheet.merge_range(row, 0, row, len(widths) - 1, "", book.style(style))
        book.text(sheet, row, 0, plain(text), style)
        sheet.set_row(row, min(15 * (1 + int(1.1 * len(text) / sum(widths))), 400))

    paragraph(0, table.caption, "caption")
    if table.spanner:
        book.text(sheet, 1, 1, plain(table.spanner), "bold")
    index = np.arange(len(table.columns[0].values))
    rows = (_HEADING_ROW + 1 + index + np.searchsorted(sorted(table.blocks), index, side="right")).tolist()
    for at, title in table.blocks.items():
        book.text(sheet, rows[at] - 1, 0, plain(title), "italic")
    for i, (column, (heading, *words)) in enumerate(zip(table.columns, texts, strict=True)):
        book.text(sheet, _HEADING_ROW, i, heading, "heading" if column.decimals is None else "right heading")
        for row, word in zip(rows, words, strict=False):
            book.text(sheet, row, i, word)
        if column.decimals is not None:
            known = np.isfinite(column.values)
            places = np.broadcast_to(column.decimals, len(rows))[known].tolist()
            styles = list(map(book.number_style, places))
            sheet.write_numbers(np.array(rows)[known].tolist(), i, column.values[known].tolist(), styles)
    for row, text in enumerate(filter(None, [table.footnote, remark]), rows[-1] + 2):
        paragraph(row, text, "paragraph")


def _pattern(decimals: int) -> str:
    """Excel cannot round a displayed number to tens, so such a value is shown to its units."""
    return "0." + "0" * decimals if decimals > 0 else "0"
