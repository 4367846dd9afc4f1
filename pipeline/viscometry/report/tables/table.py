"""A table as a reader sees it, before it is set as HTML, LaTeX or a worksheet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from html import escape

import numpy as np

from viscometry.lab.schema import Columns, Frame, array
from viscometry.numerics.arrays import Array
from viscometry.report import notation
from viscometry.report.csv.columns import Published
from viscometry.report.typed_text import typed

_MOST_OPEN_ROWS = 25  # a page shows a longer table in a box
_NARROWEST_TEXT = 7  # letters; a column of text is not wrapped to fewer


class ColumnRole(Enum):
    """What a column is for. It decides how tables are joined and split."""

    KEY = auto()  # says which row is which
    FRACTION = auto()  # a key that is a mole fraction
    VALUE = auto()
    UNCERTAINTY = auto()  # of the value to its left
    COMPARISON = auto()  # another source's value, or a deviation, for the value to its left

    @property
    def is_key(self) -> bool:
        return self in (ColumnRole.KEY, ColumnRole.FRACTION)

    @property
    def follows_a_value(self) -> bool:
        return self in (ColumnRole.UNCERTAINTY, ColumnRole.COMPARISON)


@dataclass(frozen=True)
class PrintedColumn:
    heading: str
    values: Array  # one for each row: numbers in the heading's unit, or texts
    decimals: Array | int | None = None  # for each row, or for all; None for text
    role: ColumnRole = ColumnRole.VALUE

    @cached_property
    def texts(self) -> list[str]:
        """Return the cells as they are printed. Every format shares them."""
        if self.decimals is None:
            return notation.once_each(typed, self.values.tolist())
        return notation.rounded(self.values, self.decimals)

    @property
    def is_text(self) -> bool:
        return self.decimals is None

    @property
    def is_blank(self) -> bool:
        return not (any(self.values) if self.is_text else np.count_nonzero(np.isfinite(self.values)))

    @property
    def letters(self) -> int:
        """Return the length of the heading or of the longest cell, whichever is longer."""
        return max(len(notation.plain(self.heading)), *map(len, self.texts))

    def aligned(self, starts: Sequence[int] = (0,)) -> "PrintedColumn":
        """Return the column with one number of decimals from each of these rows to the next: the most needed there.

        >>> column = PrintedColumn("", np.array([-0.00511, -0.00438, 12.3, np.nan]), np.array([5, 6, 1, 3]))
        >>> column.aligned([0, 2]).texts
        ['-0.005110', '-0.004380', '12.3', '']
        """
        if not isinstance(self.decimals, np.ndarray):
            return self
        distinct = set(self.decimals.tolist())
        if len(distinct) < 2:
            return self
        needed = np.where(np.isfinite(self.values), self.decimals, min(distinct))
        block_sizes = [end - start for start, end in zip(starts, [*starts[1:], len(self.values)], strict=True)]
        decimals = np.maximum.reduceat(needed, starts).repeat(block_sizes)
        if (decimals == self.decimals).all():
            return self  # with the texts that it may already have
        return PrintedColumn(self.heading, self.values, decimals, self.role)


@dataclass(frozen=True)
class Caption:
    """A caption that names a system. Tables whose captions differ only in the subject can be joined."""

    opening: str
    subject: str
    ending: str

    def __str__(self) -> str:
        return self.opening + self.subject + self.ending


@dataclass(frozen=True)
class PrintedTable:
    name: str
    wording: Caption | str  # of the caption
    columns: Sequence[PrintedColumn]
    blocks: dict[int, str] = field(default_factory=dict)  # a title above the row of that number
    # Of the footnote; empty ones are skipped. A sentence that refers to the one before it is in one item with that.
    sentences: Sequence[str] = ()
    spanner: str = ""  # a heading over all columns but the first

    def __post_init__(self) -> None:
        starts = sorted({0, *self.blocks})
        object.__setattr__(self, "columns", [column.aligned(starts) for column in self.columns])

    @property
    def caption(self) -> str:
        return str(self.wording)

    @property
    def footnote(self) -> str:
        return paragraph(self.sentences)

    @property
    def n_rows(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


def printable(tables: Iterable[PrintedTable | None]) -> list[PrintedTable]:
    """Return the tables that have rows and columns. No format prints the others."""
    return [table for table in tables if table and table.n_rows]


def paragraph(sentences: Iterable[str]) -> str:
    """Join the sentences that are not empty."""
    return " ".join(filter(None, sentences))


def words(heading: str, values: Sequence[object] | Array, role: ColumnRole = ColumnRole.VALUE) -> PrintedColumn:
    """Return a column of text."""
    return PrintedColumn(heading, np.array([str(value) for value in values], dtype=object), None, role)


def measured(heading: str, values: Array, u: Array) -> PrintedColumn:
    """Return a column of values that are rounded to their uncertainties."""
    return PrintedColumn(heading, values, notation.decimals_for(values, u))


def uncertainties(heading: str, u: Array) -> PrintedColumn:
    """Return the column, to two digits, that follows a column of measured values."""
    return PrintedColumn(heading, u, notation.decimals_for(u, u), ColumnRole.UNCERTAINTY)


def set_values(heading: str, values: Array, least: int, most: int) -> PrintedColumn:
    """Return a key column of values that were set, such as temperatures, with the decimals that they were given in."""
    return PrintedColumn(heading, values, notation.exact_decimals(values, least, most), ColumnRole.KEY)


def declared(
    table: type[Published], rows: Columns | Frame, name: str, decimals: Array | int | None = None
) -> PrintedColumn:
    """Return a column of a published table under its declared heading. Without `decimals` it is text."""
    values = np.asarray(array(rows, name), object if decimals is None else float)
    return PrintedColumn(table.heading(name), values, decimals)


def filled(columns: Sequence[PrintedColumn]) -> list[PrintedColumn]:
    """Return the columns that hold anything."""
    return [column for column in columns if not column.is_blank]


def wrapped(table: PrintedTable, widths: list[int], room: int) -> list[int]:
    """Return the columns' widths in letters, once the longest texts are broken over lines to fit the room.

    Numbers and single words cannot be broken, so the widths may still exceed it.
    """
    narrowest = [
        max(_longest_word(column), _NARROWEST_TEXT) if column.is_text else width
        for column, width in zip(table.columns, widths, strict=True)
    ]
    for limit in range(min(max(widths), room), 0, -1):
        limited = [min(width, max(least, limit)) for width, least in zip(widths, narrowest, strict=True)]
        if sum(limited) <= room:
            break
    return limited


def _longest_word(column: PrintedColumn) -> int:
    return max(map(len, " ".join([column.heading, *set(column.texts)]).split()), default=0)


def as_html(table: PrintedTable) -> str:
    """Return the table with its caption and footnote, or nothing if it has no rows."""
    if not table.n_rows:
        return ""
    body = "\n".join(_html_rows(table))
    element = f"<table><thead>{_html_headings(table)}</thead><tbody>\n{body}</tbody></table>"
    if table.n_rows <= _MOST_OPEN_ROWS:
        box = f"<div class=scroll>{element}</div>"
    else:
        switch = f"<label>This box scrolls through {table.n_rows} rows. <input type=checkbox> Show them all</label>"
        box = f'<div class="scroll long">{element}{switch}</div>'
    return _html_paragraph(table.caption, "caption") + box + _html_paragraph(table.footnote, "footnote")


def _html_paragraph(text: str, css_class: str) -> str:
    return f"<p class={css_class}>{notation.html(text)}</p>" if text else ""


def _html_headings(table: PrintedTable) -> str:
    headings = "<tr>"
    for column in table.columns:
        headings += ("<th class=t>" if column.is_text else "<th>") + notation.html(column.heading)
    if not table.spanner:
        return headings
    return f"<tr><th><th colspan={len(table.columns) - 1} class=block>{notation.html(table.spanner)}{headings}"


def _html_rows(table: PrintedTable) -> list[str]:
    row_format = "<tr>" + "".join("<td class=t>%s" if column.is_text else "<td>%s" for column in table.columns)
    cells = [notation.once_each(escape, column.texts) if column.is_text else column.texts for column in table.columns]
    rows = [row_format % row for row in zip(*cells, strict=True)]
    for start, title in table.blocks.items():
        rows[start] = f"<tr><th colspan={len(table.columns)} class=block>{notation.html(title)}{rows[start]}"
    return rows
