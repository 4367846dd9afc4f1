"""Where the panels of a chart stand. All lengths are in inches, and places count from the bottom left."""

import math
import textwrap
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from matplotlib.transforms import Bbox

from viscometry.report.figures.chart import Chart
from viscometry.report.figures.scales import AxisScale
from viscometry.report.figures.styles import FigureStyle
from viscometry.report.notation import plain

EDGE = 0.05  # of the figure, which stays empty
GAP = 0.1
NUMBERS_HEIGHT = 0.2  # of those along the x axis
KEY_WIDTH = 0.3  # of the sample of a line in the legend
_LABEL_HEIGHT = 0.2  # of the label of either axis
_STAMP_HEIGHT = 0.13
_ROW_HEIGHT = 0.19  # of a named row
_STRIPS_WIDTH = 4.1  # of a frame of named rows
_LEGEND_SPACING = 0.03  # between its rows


class PanelPlace(NamedTuple):
    frame: Bbox
    title: str  # set in lines that fit
    has_x_label: bool
    has_y_label: bool


class LegendEntry(NamedTuple):
    label: str
    text: str  # set in lines that fit
    left: float  # inches from the figure's left edge
    middle: float  # inches from the figure's foot


class FigureLayout(NamedTuple):
    width: float  # inches
    height: float  # inches
    numbers_width: float  # of the texts along the y axes
    panels: list[PanelPlace]
    legend: list[LegendEntry]


def text_width(scales: list[AxisScale], style: FigureStyle) -> float:
    """Return the room that the texts of upright scales need beside them."""
    return GAP + style.letter_width * max((len(text) for scale in scales for text in scale.texts), default=0)


def _wrapped(text: str, width: float, style: FigureStyle) -> str:
    """Return the text set in lines of about that width. "T = 300" is never broken."""
    letters = int(width / style.letter_width)
    lines = textwrap.wrap(text.replace(" = ", "\xa0=\xa0"), letters, break_long_words=False, max_lines=4)
    return "\n".join(style.typeset(line.replace("\xa0", " ")) for line in lines)


def _legend(chart: Chart, width: float, style: FigureStyle) -> tuple[list[LegendEntry], float]:
    """Return the entries of the legend, in rows at the foot of the figure, and its height."""
    labels = [label for label in chart.labels if label]
    if not labels or chart.colour_scale or any(panel.row_names for panel in chart.panels):
        return [], 0.0
    room = width - 2 * EDGE
    longest = style.letter_width * max(len(plain(label)) for label in labels)
    entry_width = min(KEY_WIDTH + 1.5 * GAP + longest, room)
    row_count = math.ceil(len(labels) / (room // entry_width))
    columns = math.ceil(len(labels) / row_count)
    left = (width - columns * entry_width) / 2
    rows = [labels[start : start + columns] for start in range(0, len(labels), columns)]
    entries, height = list[LegendEntry](), EDGE
    for row in reversed(rows):
        texts = [_wrapped(label, room - KEY_WIDTH - GAP, style) for label in row]
        row_height = _LEGEND_SPACING + style.line_height * max(len(text.splitlines()) for text in texts)
        lefts = left + entry_width * np.arange(len(row))
        entries[:0] = [LegendEntry(*entry, height + row_height / 2) for entry in zip(row, texts, lefts, strict=True)]
        height += row_height
    return entries, height


def lay_out(
    chart: Chart, y_scales: list[AxisScale], colour_scale: AxisScale | None, style: FigureStyle
) -> FigureLayout:
    """Return the layout. Where the panels have the same labels, only those on the left and at the foot show them."""
    count, numbers_width = len(chart.panels), text_width(y_scales, style)
    labels_differ = len({(panel.x_label, panel.y_label) for panel in chart.panels}) > 1
    columns, width, frame_height = style.grid(count)
    frame_heights = [frame_height] * math.ceil(count / columns)
    label_width = _LABEL_HEIGHT
    if any(panel.row_names for panel in chart.panels):
        columns, width, label_width = 1, numbers_width + _STRIPS_WIDTH, 0
        frame_heights = [_ROW_HEIGHT * (len(panel.row_names) + 0.5) for panel in chart.panels]

    left, right = EDGE + label_width + numbers_width, width - 1.5 * GAP
    if colour_scale:
        right -= 2 * GAP + text_width([colour_scale], style) + _LABEL_HEIGHT
    between_columns = GAP + numbers_width + (label_width if labels_differ else 0)
    frame_width = (right - left - (columns - 1) * between_columns) / columns

    titles = [panel.title for panel in chart.panels]
    if style.letters_panels and count > 1:
        titles = [f"({ascii_lowercase[i]}) {title}" for i, title in enumerate(titles)]
    titles = [_wrapped(title, frame_width + GAP, style) for title in titles]
    title_lines = [len(title.splitlines()) for title in titles]
    if any(scale.common_part for scale in y_scales):  # it stands above the frame
        title_lines.append(1)
    above = EDGE + style.line_height * max(title_lines)
    between_rows = above + NUMBERS_HEIGHT
    if labels_differ or count % columns:  # a short last row has labels above it
        between_rows += _LABEL_HEIGHT

    legend, legend_height = _legend(chart, width, style)
    top = legend_height + _LABEL_HEIGHT + NUMBERS_HEIGHT + sum(frame_heights) + between_rows * (len(frame_heights) - 1)
    places = []
    for i, title in enumerate(titles):
        row, column = divmod(i, columns)
        bottom = top - sum(frame_heights[: row + 1]) - row * between_rows
        frame = Bbox.from_bounds(
            left + column * (frame_width + between_columns), bottom, frame_width, frame_heights[row]
        )
        places.append(PanelPlace(frame, title, labels_differ or i + columns >= count, labels_differ or column == 0))
    height = top + above + EDGE + (_STAMP_HEIGHT if chart.stamp else 0)
    return FigureLayout(width, height, numbers_width, places, legend)
