"""A table as a reader sees it, before it is set as HTML, LaTeX or a worksheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape

import numpy as np

from viscometry.lab.frames import Frame
from viscometry.numerics.arrays import Array
from viscometry.report import notation
from viscometry.report.published import Published
from viscometry.report.typed_text import typed


@dataclass(frozen=True)
class Column:
    heading: str
    values: Array
    decimals: Array | int | None = None  # None for text

    @cached_property
    def texts(self) -> list[str]:
        if self.decimals is None:
            return notation.once_each(typed, self.values.tolist())
        return notation.rounded(self.values, self.decimals)


@dataclass(frozen=True)
class PrintedTable:
    name: str
    caption: str
    columns: Sequence[Column]
    blocks: dict[int, str] = field(default_factory=dict)  # a title above the row of that number
    footnote: str = ""
    spanner: str = ""  # a heading over all columns but the first


def words(heading: str, values: Sequence[object] | Array) -> Column:
    return Column(heading, np.array([str(value) for value in values], dtype=object))


def measured(heading: str, values: Array, u: Array) -> Column:
    return Column(heading, values, notation.decimals_for(values, u))


def set_values(heading: str, values: Array, least: int, most: int) -> Column:
    return Column(heading, values, notation.exact_decimals(values, least, most))


def declared(table: type[Published], frame: Frame, name: str, decimals: Array | int | None = None) -> Column:
    """A column of a published table, under its declared heading."""
    return Column(table.heading(name), frame[name].to_numpy(object if decimals is None else float), decimals)


def filled(columns: Sequence[Column]) -> list[Column]:
    """Without the columns that hold nothing."""
    return [c for c in columns if (any(c.values) if c.decimals is None else np.isfinite(c.values).any())]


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
    return f"{caption}<div class=scroll><table>{inner}</table></div>{footnote}"
