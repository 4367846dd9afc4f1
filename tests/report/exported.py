"""Runs `viscometry export` and reads back what a reader of the manuscript would see.

Tables are read from the written files, and figures from matplotlib's artists at the moment they are saved.
"""

import io
import re
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

from tests.helpers import write
from tests.report.export_lab import ORDERS
from tests.report.printed import plain
from viscometry import cli

GREEK = {"alpha": "α", "chi": "χ", "eta": "η", "kappa": "κ", "mu": "μ", "nu": "ν", "phi": "φ", "rho": "ρ", "sigma": "σ"}
LATEX_SIGNS = GREEK | {
    "Delta": "Δ",
    "Sigma": "Σ",
    "cdot": "·",
    "ddag": "‡",
    "surd": "√",
    "ldots": "...",
    "textquotedbl": '"',
}


@dataclass(frozen=True)
class Table:
    caption: str
    spanner: str
    columns: dict[str, list[str]]  # the printed cells, by heading
    blocks: list[str]  # the title that each row stands under
    footnote: str


@dataclass(frozen=True)
class Markers:
    x: np.ndarray
    y: np.ndarray
    bars: np.ndarray | None  # half the length of each


@dataclass(frozen=True)
class Line:
    x: np.ndarray
    y: np.ndarray


@dataclass(frozen=True)
class Panel:
    """Markers and lines are known by their entry in the legend, which is "" where they have none."""

    markers: dict[str, Markers]
    lines: dict[str, Line]


@dataclass(frozen=True)
class Drawing:
    x_label: str
    y_label: str
    panels: dict[str, Panel]  # by title


@dataclass(frozen=True)
class Export:
    tables: list[Table]  # of tables.tex
    word_file: bytes
    figures: dict[str, Drawing]  # by the name of their files
    data_files: dict[str, pd.DataFrame]
    captions: dict[str, str]  # of the figures

    def table(self, *words, without=None):
        """The one table whose caption has all these words. One that was printed in parts is put together again."""
        parts = [table for table in self.tables if all(word in table.caption for word in words)]
        parts = [table for table in parts if not (without and without in table.caption)]
        captions = {re.sub(r" Part \d+ of \d+\.$", "", part.caption) for part in parts}
        assert len(captions) == 1, captions
        columns = {}
        for part in parts:
            for heading, cells in part.columns.items():
                assert columns.setdefault(heading, cells) == cells
        return Table(captions.pop(), parts[0].spanner, columns, parts[0].blocks, parts[0].footnote)


def table_of(caption, spanner, headings, rows, footnote):
    """Among wider rows, a row of one cell is the title of a block."""
    blocks, body, title = [], [], ""
    for row in rows:
        if len(row) == 1 < len(headings):
            [title] = row
        else:
            blocks.append(title)
            body.append(row)
    columns = {}
    for i, heading in enumerate(headings):
        if headings.count(heading) > 1:  # such as U([η]), once for each method
            heading = f"{heading} after {headings[i - 1]}"
        columns[heading] = [row[i] for row in body]
    return Table(caption, spanner, columns, blocks, footnote)


def without_latex(source):
    source = re.sub(r"\\multicolumn\{\d+\}\{c\}|\{\}[_^]", "", source).replace("--", "–")
    source = re.sub(r"\\([A-Za-z]+)", lambda command: LATEX_SIGNS.get(command[1], ""), source)
    return plain(re.sub(r"[{}\\]", "", source))


def latex_rows(source):
    lines = [line.partition(r"\\")[0] for line in source.splitlines() if r"\\" in line]
    return [[without_latex(cell) for cell in line.split("&")] for line in lines]


def latex_tables(document):
    tables = []
    for source in document.split(r"\begin{longtable}")[1:]:
        head, _, rest = source.partition(r"\endfirsthead")
        body, _, below = rest.partition(r"\endfoot")[2].partition(r"\end{longtable}")
        [caption], *spanner, headings = latex_rows(head)
        footnote = without_latex("".join(re.findall(r"\\footnotesize (.*)", below)))
        tables.append(table_of(caption, spanner[0][-1] if spanner else "", headings, latex_rows(body), footnote))
    return tables


def word_text(element):
    return plain("".join(text.text or "" for text in element.iter("{*}t")).replace("^", ""))


def word_tables(content):
    tables = []
    for grid in docx.Document(io.BytesIO(content)).element.body.iter("{*}tbl"):
        rows = [[word_text(cell) for cell in row.iter("{*}tc")] for row in grid.iter("{*}tr")]
        spanner = rows.pop(0)[-1] if rows[0][0] == "" else ""
        caption = re.sub(r"^Table \d+\. ", "", word_text(grid.getprevious()))
        tables.append(table_of(caption, spanner, rows[0], rows[1:], word_text(grid.getnext())))
    return tables


def without_mathtext(text):
    """The bare letters of a label, whether it is matplotlib's or that of a CSV file."""
    return plain(re.sub(r"\\math(it|rm)|[${}_^]", "", text).replace("\n", " "))


def marker_style(line):
    return line.get_marker(), line.get_markeredgecolor(), line.get_markerfacecolor()


def line_style(line):
    return line.get_color(), str(line._unscaled_dash_pattern)  # get_linestyle() says "--" for any dashes


def bars_at(axes, x, y):
    """Half the length of the error bars that are centred on these points, or None if they have none."""
    for collection in axes.collections:
        bars = np.full(len(x), np.nan)
        segments = collection.get_segments()
        if len(segments) != len(x):
            continue
        for i, ends in enumerate(segments):
            if len(ends) == 2 and np.allclose(ends.mean(axis=0), [x[i], y[i]], rtol=1e-9, atol=1e-12):
                bars[i] = abs(ends[1, 1] - ends[0, 1]) / 2
        if np.isfinite(bars).any():
            return bars
    return None


def legend_entry(artist, legend, style_of, taken):
    """The entry that looks like the artist. Where colours repeat, entries are taken in their order."""
    alike = [label for label, handle in legend.items() if style_of(handle) == style_of(artist)]
    return next(label for label in [*alike, ""] if label not in taken)


def panel_of(axes, legend):
    panel = Panel({}, {})
    artists = [artist for artist in axes.lines if artist.get_transform() == axes.transData]  # not the line at zero
    for artist in artists:
        if artist.get_linestyle() == "None":
            x, y = artist.get_xydata().T
            label = legend_entry(artist, legend, marker_style, panel.markers)
            panel.markers[label] = Markers(x, y, bars_at(axes, x, y))
    those_with_markers_first = {label: legend[label] for label in panel.markers if label} | legend
    for artist in artists:
        if artist.get_linestyle() != "None":
            label = legend_entry(artist, those_with_markers_first, line_style, panel.lines)
            panel.lines[label] = Line(*artist.get_xydata().T)
    return panel


def drawing_of(figure):
    legend = {}
    for box in [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]:
        for text, handle in zip(box.get_texts(), box.legend_handles, strict=True):
            legend[without_mathtext(text.get_text())] = handle
    panels = {}
    for axes in figure.axes:
        title = without_mathtext(axes.get_title("left") or axes.get_title())
        panels[re.sub(r"^\([a-z]\) ?", "", title)] = panel_of(axes, legend)
    assert len(panels) == len(figure.axes)
    [x_label] = {without_mathtext(axes.get_xlabel()) for axes in figure.axes} - {""}
    [y_label] = {without_mathtext(axes.get_ylabel()) for axes in figure.axes} - {""}
    return Drawing(x_label, y_label, panels)


@cache
def export(name):
    """Carries out one of the ORDERS, once for all tests."""
    order, drawings = ORDERS[name], []

    def save_without_rendering(figure, target, format=None, **_):
        """Rendering is slow. In its place comes one pixel, and in the PDF file the number of the drawing."""
        if format == "pdf":
            target.write(str(len(drawings)).encode())
            drawings.append(drawing_of(figure))
        else:
            Image.new("1", (1, 1)).save(target, "png")

    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        lab, paper = write(Path(folder, "lab"), order.files), Path(folder, "paper")
        patch.setattr(Figure, "savefig", save_without_rendering)
        models = ["--model", *order.models] if order.models else []
        assert cli.main(["export", *order.systems, "--lab", str(lab), "--to", str(paper), *models]) == 0
        captions = re.findall(r"Figure \d+ \(figures/(.+?)\)\. (.*)", (paper / "captions.txt").read_text("utf-8-sig"))
        return Export(
            tables=latex_tables((paper / "tables.tex").read_text("utf-8")),
            word_file=(paper / "tables.docx").read_bytes(),
            figures={file.stem: drawings[int(file.read_text())] for file in sorted(paper.glob("figures/*.pdf"))},
            data_files={
                file.stem: pd.read_csv(file, dtype={"panel": str, "series": str})
                for file in paper.glob("figures/*.csv")
            },
            captions={figure: plain(caption) for figure, caption in captions},
        )
