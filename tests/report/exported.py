"""Runs `viscometry export` and reads back what a reader of the manuscript would see.

Tables are read from the written files, and figures from matplotlib's artists at the moment they are saved.
"""

import io
import re
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import same_color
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


def bars_at(artists, markers):
    """Half the length of the error bars that are centred on the markers in their colour, or None if they have none."""
    points = markers.get_xydata()
    bars = np.full(len(points), np.nan)
    for collection in artists["bars"]:
        for ends, colour in zip(collection.get_segments(), collection.get_colors(), strict=True):
            centred = np.isclose(ends.mean(axis=0), points, rtol=1e-9, atol=1e-12).all(axis=1)
            if same_color(colour, markers.get_markeredgecolor()):
                bars[np.flatnonzero(centred & np.isnan(bars))[:1]] = np.ptp(ends[:, 1]) / 2
    return bars if np.isfinite(bars).any() else None


def legend_entry(artist, legend, style_of, taken):
    """The entry that looks like the artist. Where colours repeat, entries are taken in their order."""
    alike = [label for label, handle in legend.items() if style_of(handle) == style_of(artist)]
    return next(label for label in [*alike, ""] if label not in taken)


def artists_by_panel(figure):
    """For each panel, its artists by what they are. The last panel also gets the legend's."""
    panels = []
    for artist in figure.artists:
        if artist.get_label() == "title":
            panels.append(defaultdict(list))
        panels[-1][artist.get_label()].append(artist)
    return panels


def assert_ticks_tell_the_values(artists):
    """Each number along an axis stands where a marker of that value would, and the axis has at least two."""
    for axis, name in enumerate("xy"):
        power = [text.get_text() for text in artists[f"{name} ticks' common part"]]
        assert len(artists[f"{name} tick"]) > 1
        for text in artists[f"{name} tick"]:
            value = np.prod([float(number.replace("−", "-")) for number in (text.get_text(), *power)])
            place = text.get_transform().transform(text.get_position())
            for trace in artists["markers"] + artists["line"]:
                assert trace.get_transform().transform((value, value))[axis] == pytest.approx(place[axis], abs=0.01)


def panel_of(artists, legend):
    panel = Panel({}, {})
    for markers in artists["markers"]:
        label = legend_entry(markers, legend, marker_style, panel.markers)
        panel.markers[label] = Markers(*markers.get_xydata().T, bars_at(artists, markers))
    those_with_markers_first = {label: legend[label] for label in panel.markers if label} | legend
    for line in artists["line"]:
        label = legend_entry(line, those_with_markers_first, line_style, panel.lines)
        panel.lines[label] = Line(*line.get_xydata().T)
    return panel


def drawing_of(figure):
    def texts(role):
        return [without_mathtext(artist.get_text()) for artist in figure.artists if artist.get_label() == role]

    keys = [artist for artist in figure.artists if artist.get_label() == "legend key"]
    legend, panels = dict(zip(texts("legend text"), keys, strict=True)), {}
    for title, artists in zip(texts("title"), artists_by_panel(figure), strict=True):
        assert_ticks_tell_the_values(artists)
        panels[re.sub(r"^\([a-z]\) ?", "", title)] = panel_of(artists, legend)
    assert len(panels) == len(texts("title"))
    [x_label], [y_label] = set(texts("x label")), set(texts("y label"))
    return Drawing(x_label, y_label, panels)


@cache
def export(name):
    """Carry out one of the ORDERS, once for all tests."""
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
