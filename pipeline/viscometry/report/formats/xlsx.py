"""Tables as an Excel workbook: real numbers at full precision, with formats that show the rounded digits."""

import datetime as dt
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from viscometry.lab.layout import REPORT_STAMP
from viscometry.numerics.arrays import Array
from viscometry.report.notation import plain
from viscometry.report.tables.table import PrintedColumn, PrintedTable, printable
from viscometry.report.typed_text import typed

_CAPTION_ROW = 0
_SPANNER_ROW = 1
_HEADING_ROW = 2
_LONGEST_SHEET_NAME = 31  # Excel's limit
_FEWEST_COLUMNS = 6  # that the caption is spread over
_NARROWEST_COLUMN = 12  # letters
_WIDEST_COLUMN = 50
_LINE_HEIGHT = 15  # points
_HIGHEST_ROW = 400  # points; Excel allows 409
_WRAPPING_LOSS = 1.1  # a wrapped text needs so many times its length, since lines break between words
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "bold": {"bold": True},
    "italic": {"italic": True},
    "heading": {"bold": True, "top": 1, "bottom": 1},
    "right heading": {"bold": True, "top": 1, "bottom": 1, "align": "right"},
    "caption": {"bold": True, "valign": "top", "text_wrap": True},
    "paragraph": {"valign": "top", "text_wrap": True},
}
_column_letters = cache(xl_col_to_name)


class QuickSheet(Worksheet):
    """Writes the same bytes as XlsxWriter's own sheet, with its checks made once for a column and not for each number.

    That saves a third of the time of a large workbook, and `write_column` and `constant_memory` save nothing.
    It reaches into the library, whose version is therefore held in pyproject.toml.
    """

    def write_numbers(self, rows: list[int], col: int, numbers: list[float], styles: list[Any]) -> None:
        """Write finite numbers into rising rows of one column."""
        if not rows:
            return
        for end in (0, -1):  # these two tell the sheet how far it reaches
            self.write_number(rows[end], col, numbers[end], styles[end])
        for row, cell in zip(rows, zip(numbers, styles, strict=True), strict=True):
            self.table[row][col] = cell

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        if type(cell) is tuple:  # the library's own cells are named tuples
            number, style = cell
            style_index = style.xf_index or style._get_xf_index()
            self.fh.write(f'<c r="{_column_letters(col)}{row + 1}" s="{style_index}"><v>{number:.16G}</v></c>')
        else:
            super()._write_cell(row, col, cell)


class Book:
    """A workbook that holds text and numbers, and never a formula."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._styles: dict[str | int, Any] = {}  # by their names, and those of numbers by their decimals

    def add_sheet(self, name: str) -> Any:
        return self._book.add_worksheet(name, worksheet_class=QuickSheet)

    def style(self, name: str) -> Any:
        if name not in self._styles:
            self._styles[name] = self._book.add_format(_STYLES[name])
        return self._styles[name]

    def number_style(self, decimals: int) -> Any:
        if decimals not in self._styles:
            self._styles[decimals] = self._book.add_format({"num_format": _pattern(decimals)})
        return self._styles[decimals]

    def text(self, sheet: Any, row: int, column: int, text: str, style: str = "plain") -> None:
        sheet.write_string(row, column, typed(text), self.style(style))


@contextmanager
def new_book(stream: io.BytesIO, **properties: str) -> Iterator[Book]:
    """Open a workbook that is written to the stream when the block ends."""
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1), **properties})  # equal content gives equal bytes
        yield Book(book)


def workbook(tables: Sequence[PrintedTable], remark: str = "") -> bytes:
    """Return a workbook with a sheet for each table. The remark stands under each."""
    stream = io.BytesIO()
    with new_book(stream, comments=REPORT_STAMP) as book:
        for table in printable(tables):
            _add_sheet(book, table, remark)
    return stream.getvalue()


def _add_sheet(book: Book, table: PrintedTable, remark: str) -> None:
    sheet = book.add_sheet(table.name[:_LONGEST_SHEET_NAME])
    widths = [_width(column) for column in table.columns]
    widths += [_NARROWEST_COLUMN] * (_FEWEST_COLUMNS - len(widths))
    sheet.set_column(0, len(widths) - 1, _NARROWEST_COLUMN)
    for i, width in enumerate(widths):
        if width > _NARROWEST_COLUMN:
            sheet.set_column(i, i, width)
    sheet.freeze_panes(_HEADING_ROW + 1, 0)
    sheet.fit_to_pages(1, 0)

    def write_paragraph(row: int, text: str, style: str) -> None:
        sheet.merge_range(row, 0, row, len(widths) - 1, "", book.style(style))
        book.text(sheet, row, 0, plain(text), style)
        n_lines = 1 + int(_WRAPPING_LOSS * len(text) / sum(widths))
        sheet.set_row(row, min(_LINE_HEIGHT * n_lines, _HIGHEST_ROW))

    write_paragraph(_CAPTION_ROW, table.caption, "caption")
    if table.spanner:
        book.text(sheet, _SPANNER_ROW, 1, plain(table.spanner), "bold")
    table_rows = np.arange(table.n_rows)
    titles_above = np.searchsorted(sorted(table.blocks), table_rows, side="right")
    sheet_rows = _HEADING_ROW + 1 + table_rows + titles_above
    for start, title in table.blocks.items():
        book.text(sheet, int(sheet_rows[start]) - 1, 0, plain(title), "italic")
    for i, column in enumerate(table.columns):
        _write_column(book, sheet, i, column, sheet_rows)
    for row, text in enumerate(filter(None, [table.footnote, remark]), int(sheet_rows[-1]) + 2):
        write_paragraph(row, text, "paragraph")


def _width(column: PrintedColumn) -> int:
    letters = column.letters if column.is_text else len(plain(column.heading))
    return min(max(letters + 2, _NARROWEST_COLUMN), _WIDEST_COLUMN)


def _write_column(book: Book, sheet: Any, position: int, column: PrintedColumn, sheet_rows: Array) -> None:
    book.text(sheet, _HEADING_ROW, position, plain(column.heading), "heading" if column.is_text else "right heading")
    if column.is_text:
        for row, text in zip(sheet_rows.tolist(), column.texts, strict=True):
            book.text(sheet, row, position, text)
        return
    has_value = np.isfinite(column.values)
    numbers = column.values[has_value].tolist()
    decimals = np.full(len(sheet_rows), column.decimals)[has_value].tolist()
    style_for = {places: book.number_style(places) for places in set(decimals)}
    styles = [style_for[places] for places in decimals]
    sheet.write_numbers(sheet_rows[has_value].tolist(), position, numbers, styles)


def _pattern(decimals: int) -> str:
    """Return Excel's number format. It cannot round to tens, so such a value is shown to its units."""
    return "0." + "0" * decimals if decimals > 0 else "0"
