"""A table as a reader sees it, before it is set as HTML, LaTeX or a worksheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape

import numpy as np

from viscometry.lab.schema import Frame
from viscometry.numerics.arrays import Array
from viscometry.report import notation
from viscometry.report.csv.columns import Published
from viscometry.report.typed_text import typed

_MOST_OPEN_ROWS = 25  # a page shows a longer table in a box


@dataclass(frozen=True)
class PrintedColumn:
    heading: str
    values: Array
    decimals: Array | int | None = None  # None for text

    @cached_property
    def texts(self) -> list[str]:
        if self.decimals is None:
            return notation.once_each(typed, self.values.tolist())
        return notation.rounded(self.values, self.decimals)

    def aligned(self, starts: Sequence[int] = (0,)) -> "PrintedColumn":
        """With one number of decimals from each of these rows to the next: the most that any value there needs.

        >>> column = PrintedColumn("", np.array([-0.00511, -0.00438, 12.3, np.nan]), np.array([5, 6, 1, 3]))
        >>> column.aligned([0, 2]).texts
        ['-0.005110', '-0.004380', '12.3', '']
        """
        if not isinstance(self.decimals, np.ndarray) or self.decimals.size < 2:
            return self
        if self.decimals.tobytes() == self.decimals[:1].tobytes() * len(self.decimals):  # the usual case, found quickly
            return self
        most = np.maximum.reduceat(np.where(np.isfinite(self.values), self.decimals, self.decimals.min()), starts)
        sizes = [end - start for start, end in zip(starts, [*starts[1:], len(self.values)], strict=True)]
        return PrintedColumn(self.heading, self.values, most.repeat(sizes))


@dataclass(frozen=True)
class PrintedTable:
    name: str
    caption: str
    columns: Sequence[PrintedColumn]
    blocks: dict[int, str] = field(default_factory=dict)  # a title above the row of that number
    footnote: str = ""
    spanner: str = ""  # a heading over all columns but the first

    def __post_init__(self) -> None:
        starts = sorted({0, *self.blocks})
        object.__setattr__(self, "columns", [column.aligned(starts) for column in self.columns])


def words(heading: str, values: Sequence[object] | Array) -> PrintedColumn:
    return PrintedColumn(heading, np.array([str(value) for value in values], dtype=object))


def measured(heading: str, values: Array, u: Array) -> PrintedColumn:
    return PrintedColumn(heading, values, notation.decimals_for(values, u))


def set_values(heading: str, values: Array, least: int, most: int) -> PrintedColumn:
    return PrintedColumn(heading, values, notation.exact_decimals(values, least, most))


def declared(table: type[Published], frame: Frame, name: str, decimals: Array | int | None = None) -> PrintedColumn:
    """A column of a published table, under its declared heading."""
    return PrintedColumn(table.heading(name), frame[name].to_numpy(object if decimals is None else float), decimals)


def filled(columns: Sequence[PrintedColumn]) -> list[PrintedColumn]:
    """Without the columns that hold nothing."""
    return [c for c in columns if (any(c.values) if c.decimals is None else np.isfinite(c.values).any())]


def wrapped(table: PrintedTable, sizes: list[int], room: int) -> list[int]:
    """The columns' widths in letters, once the longest texts are broken over lines to fit the room, if they can be."""
    least = [
        size if c.decimals is not None else max(map(len, " ".join([c.heading, *set(c.texts), "letters"]).split()))
        for c, size in zip(table.columns, sizes, strict=True)
    ]
    for most in range(min(max(sizes), room), 0, -1):
        if sum(found := [min(size, max(low, most)) for size, low in zip(sizes, least, strict=True)]) <= room:
            break
    return found


def as_html(table: PrintedTable) -> str:
    width, cells = len(table.columns), []
    for column in table.columns:
        if column.decimals is None:
            cells.append(notation.once_each(lambda text: f"<td class=t>{escape(text)}", column.texts))
        else:
            cells.append([f"<td>{text}" for text in column.texts])
    rows = ["<tr>" + "".join(row) for row in zip(*cells, strict=True)]
    for at, title in table.blocks.items():
        rows[at] = f"<tr><th colspan={width} class=block>{notation.html(title)}{rows[at]}"
    head = "".join(f"<th{' class=t' * (c.decimals is None)}>{notation.html(c.heading)}" for c in table.columns)
    spanner = f"<tr><th><th colspan={width - 1} class=block>{notation.html(table.spanner)}" * bool(table.spanner)
    caption = f"<p class=caption>{notation.html(table.caption)}</p>" * bool(table.caption)
    footnote = f"<p class=footnote>{notation.html(table.footnote)}</p>" * bool(table.footnote)
    body = "\n".join(rows)
    inner = f"<thead>{spanner}<tr>{head}</thead><tbody>\n{body}</tbody>"
    if len(rows) <= _MOST_OPEN_ROWS:
        return f"{caption}<div class=scroll><table>{inner}</table></div>{footnote}"
    switch = f"<label>This box scrolls through {len(rows)} rows. <input type=checkbox> Show them all</label>"
    return f'{caption}<div class="scroll long"><table>{inner}</table>{switch}</div>{footnote}'
