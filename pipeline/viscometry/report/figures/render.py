"""Drawing a chart with matplotlib. Sizes are worked out in inches, since matplotlib's own layout doubles the time."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from string import ascii_lowercase
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from viscometry.report.figures.chart import Chart, ChartPanel, ColourScale, TraceKind
from viscometry.report.figures.styles import PRINT, SCREEN, FigureStyle
from viscometry.report.notation import plain

DPI = 600
_GREY = "#777777"
_CROWDED = 60  # more markers of one label than this are drawn smaller
_SMALL_MARKER = 2.6
_CORNERS = np.array([[0.5, np.sqrt(0.75)], [0.0, 0.0], [1.0, 0.0]])  # of the triangle: compounds 1, 2 and 3
# In inches:
_EDGE = 0.05
_GAP = 0.1  # right of a frame
_NUMBERS_HEIGHT = 0.2  # of those along the x axis
_LABEL_HEIGHT = 0.2  # of the label of either axis
_STAMP_HEIGHT = 0.13
_SCALE_WIDTH = 1.0  # of a colour scale with its numbers and label
_LEGEND_KEY_WIDTH = 0.45  # of an entry, without its text
_ROW_HEIGHT = 0.19  # of a named row
_STRIPS_WIDTH = 4.1  # of a frame of named rows


class RenderedChart(NamedTuple):
    pdf: bytes
    png: bytes
    width: float  # in inches
    lacks_letters: bool  # the fonts have no glyph for some


def for_print(chart: Chart) -> RenderedChart:
    pdf, png = io.BytesIO(), io.BytesIO()
    with _settings_of(PRINT) as caught:
        figure = _figure(chart, PRINT)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    lacks_letters = any("Glyph" in str(warning.message) for warning in caught)
    return RenderedChart(pdf.getvalue(), png.getvalue(), figure.get_figwidth(), lacks_letters)


def for_screen(chart: Chart) -> bytes:
    """Return the chart as an SVG file. A letter that the fonts lack is left to the browser."""
    svg = io.BytesIO()
    with _settings_of(SCREEN):
        FigureCanvasSVG(_figure(chart, SCREEN)).print_svg(svg, metadata={"Date": None, "Creator": None})
    return svg.getvalue()


@contextmanager
def _settings_of(style: FigureStyle) -> Iterator[list[warnings.WarningMessage]]:
    """Put the style's settings in force, and collect matplotlib's warnings."""
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        matplotlib.rcdefaults()  # a user's own matplotlibrc could crop the figure or call LaTeX
        matplotlib.rcParams.update(style.settings)
        yield caught


# Markers and lines


class _Look(NamedTuple):
    """The keywords of `Line2D` for one label's markers and for its line. Either is empty where it has none."""

    markers: dict[str, Any]
    line: dict[str, Any]


def _colour_map(scale: ColourScale) -> ScalarMappable:
    return ScalarMappable(Normalize(min(scale.values.values()), max(scale.values.values())), "viridis")


def _looks(chart: Chart, style: FigureStyle) -> dict[str, _Look]:
    labels, present = chart.labels, {(trace.label, trace.kind) for trace in chart.traces}
    with_markers = [label for label in labels if (label, TraceKind.POINTS) in present]
    with_model = [label for label in labels if (label, TraceKind.MODEL) in present]
    if scale := chart.colour_scale:
        colours = list(map(tuple, _colour_map(scale).to_rgba(np.array([scale.values[label] for label in labels]))))
    else:
        colours = [style.colours[i % len(style.colours)] for i in range(len(labels))]
    looks = {}
    for label, colour in zip(labels, colours, strict=True):
        markers: dict[str, Any] = {}
        if label in with_markers:
            turn = 0 if scale else with_markers.index(label)
            markers = {
                "marker": style.markers[turn % len(style.markers)],
                "markersize": _SMALL_MARKER if scale else style.marker_size,
                "markeredgewidth": 0.6,
                "markeredgecolor": colour,
                "markerfacecolor": colour if style.fills[turn % len(style.fills)] else "none",
            }
        line: dict[str, Any] = {}
        if label in with_model:
            dashes = style.dashes[with_model.index(label) % len(style.dashes)]
            line = {"color": colour, "linewidth": 0.8, "dashes": dashes or (None, None)}
        elif (label, TraceKind.GUIDE) in present:
            line = {"color": colour, "linewidth": 0.5}
        looks[label] = _Look(markers, line)
    return looks


def _draw_traces(axes: Axes, chart: Chart, number: int, looks: dict[str, _Look]) -> None:
    """Draw the traces of the panel of that number."""
    panel = chart.panels[number]
    for trace in panel.traces:
        look = looks[trace.label]
        if trace.kind is not TraceKind.POINTS:
            dash = {"marker": "_", "markersize": 8} if len(trace.x) == 1 else {}  # or one value would not be seen
            axes.add_line(Line2D(trace.x, trace.y, **look.line, **dash, zorder=2))
            continue
        x, y, markers = trace.x, trace.y, dict(look.markers)
        if chart.corners:
            x, y = (np.column_stack([x, y, 1 - x - y]) @ _CORNERS).T
            markers.update(markersize=6.5, markeredgecolor="black")
        elif panel.row_names:
            markers.update(marker="o", markersize=_SMALL_MARKER, markeredgewidth=0, alpha=0.6)
        elif len(x) > _CROWDED:
            markers.update(markersize=_SMALL_MARKER)
        if trace.error is not None and np.isfinite(trace.error).any():
            colour = markers["markeredgecolor"]
            axes.vlines(x, y - trace.error, y + trace.error, color=colour, linewidth=0.5, zorder=1)
        artist = axes.add_line(Line2D(x, y, linestyle="none", **markers, zorder=3))
        if trace.table_rows is not None:  # the bench page finds the markers by this name
            artist.set_gid(f"points{number}.{len(axes.lines)}-{'-'.join(map(str, trace.table_rows))}")


# Frames


def _draw_frame(axes: Axes, chart: Chart, panel: ChartPanel, style: FigureStyle) -> None:
    """Give a panel its ranges, its ticks, and the lines and the band that the points are judged against."""
    if chart.band:
        axes.axhspan(-chart.band, chart.band, color="#e6e6e6", linewidth=0, zorder=0)
    if chart.zero_line:
        draw_line = axes.axvline if panel.row_names else axes.axhline
        draw_line(0, color=_GREY, linewidth=0.5, zorder=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(style.tick_intervals, steps=[1, 2, 5, 10]))
    axes.autoscale_view()
    if chart.x_from_zero:
        axes.set_xlim(left=0)
    if panel.row_names:
        axes.set_yticks(range(len(panel.row_names)), [style.typeset(name) for name in panel.row_names])
        axes.set_ylim(len(panel.row_names) - 0.4, -0.6)
    if _has_dates(panel):
        dates = np.concatenate([*(trace.x for trace in panel.traces), np.array(chart.marked_dates, "datetime64[D]")])
        week = np.timedelta64(7, "D")
        axes.set_xlim(dates.min() - week, dates.max() + week)
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        for date in chart.marked_dates:
            axes.axvline(date, color=_GREY, linewidth=0.7, linestyle="--")  # type: ignore[arg-type]


def _has_dates(panel: ChartPanel) -> bool:
    return any(np.issubdtype(trace.x.dtype, np.datetime64) for trace in panel.traces)


def _draw_triangle(axes: Axes, names: tuple[str, ...], style: FigureStyle) -> None:
    """Draw a triangle of mole fractions, with a compound at each corner, in place of the frame."""
    for i, name in enumerate(names):
        other_corners = np.delete(_CORNERS, i, axis=0)
        axes.add_line(Line2D(*other_corners.T, color="black", linewidth=0.6, zorder=1))
        for fraction in (0.2, 0.4, 0.6, 0.8):
            ends = fraction * _CORNERS[i] + (1 - fraction) * other_corners
            axes.add_line(Line2D(*ends.T, color="#dddddd", linewidth=0.6, zorder=0))
            numbered_end = ends[i % 2]
            outward = numbered_end - ends.mean(axis=0)
            x, y = numbered_end + 0.06 * outward / np.hypot(*outward)
            axes.text(x, y, f"{fraction:g}", size=7, ha="center", va="center", color="#666666")
        x, y = _CORNERS[i] + [0, 0.05 if i == 0 else -0.13]
        axes.text(x, y, f"{style.typeset(textwrap.shorten(name, 26, placeholder='…'))} ({i + 1})", ha="center")
    axes.set(xlim=(-0.2, 1.2), ylim=(-0.05, 0.97), aspect="equal")
    axes.set_axis_off()


def _numbers_width(axes: Axes, style: FigureStyle) -> float:
    """Return the room that the numbers or names along the y axis need."""
    low, high = sorted(axes.get_ylim())
    ticks = [tick for tick in axes.yaxis.get_majorticklocs() if low <= tick <= high]
    texts = axes.yaxis.get_major_formatter().format_ticks(ticks)
    return 0.1 + style.letter_width * max(map(len, texts), default=1)


# The whole figure


def _wrapped(text: str, width: float, style: FigureStyle) -> str:
    """Return the text set in lines of about that width. "T = 300" is never broken."""
    letters = int(width / style.letter_width)
    lines = textwrap.wrap(text.replace(" = ", "\xa0=\xa0"), letters, break_long_words=False, max_lines=4)
    return "\n".join(style.typeset(line.replace("\xa0", " ")) for line in lines)


def _add_legend(figure: Figure, chart: Chart, looks: dict[str, _Look], style: FigureStyle) -> float:
    """Add the legend at the foot, if the chart needs one, and return its height."""
    labels = [label for label in chart.labels if label]
    if not labels or chart.colour_scale or any(panel.row_names for panel in chart.panels):
        return 0.0
    room = figure.get_figwidth() - 2 * _EDGE
    entry_width = _LEGEND_KEY_WIDTH + style.letter_width * max(len(plain(label)) for label in labels)
    columns = int(np.clip(room // entry_width, 1, len(labels)))
    texts = [_wrapped(label, room - _LEGEND_KEY_WIDTH / 2, style) for label in labels]
    keys = [Line2D([], [], **looks[label].markers, **(looks[label].line or {"linestyle": "none"})) for label in labels]
    legend = figure.legend(keys, [""] * len(labels), loc="lower center", ncols=columns)
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)  # given to `legend`, a name that starts with "_" would be left out
    entry_heights = [style.line_height * len(text.splitlines()) + 0.03 for text in texts]
    return _EDGE + max(column.sum() for column in np.array_split(entry_heights, columns))


def _place(axes: Axes, figure: Figure, left: float, top: float, width: float, height: float) -> None:
    """Put a frame at a place that is given in inches from the top left."""
    whole_width, whole_height = figure.get_size_inches()
    bottom = whole_height - top - height
    axes.set_position((left / whole_width, bottom / whole_height, width / whole_width, height / whole_height))


def _draw_panels(figure: Figure, chart: Chart, looks: dict[str, _Look], style: FigureStyle) -> list[Axes]:
    """Draw each panel in a frame that has no place yet."""
    frames = [figure.add_axes((0, 0, 1, 1)) for _ in chart.panels]
    for number, (axes, panel) in enumerate(zip(frames, chart.panels, strict=True)):
        if _has_dates(panel):
            axes.xaxis_date()
        _draw_traces(axes, chart, number, looks)
    if style.shares_x and len({panel.x_label for panel in chart.panels}) == 1:
        x_limits = [(x, 0) for axes in frames for x in axes.dataLim.intervalx]
        for axes in frames:
            axes.update_datalim(x_limits, updatey=False)
    for axes, panel in zip(frames, chart.panels, strict=True):
        if chart.corners:
            _draw_triangle(axes, chart.corners, style)
        else:
            _draw_frame(axes, chart, panel, style)
    return frames


def _figure(chart: Chart, style: FigureStyle) -> Figure:
    figure, looks, count = Figure(), _looks(chart, style), len(chart.panels)
    frames = _draw_panels(figure, chart, looks, style)

    # Where the panels have the same labels, only those at the left and at the foot show them.
    labels_differ = len({(panel.x_label, panel.y_label) for panel in chart.panels}) > 1
    numbers_width = max(_numbers_width(axes, style) for axes in frames)
    columns, width, frame_height = style.grid(count)
    frame_heights = [frame_height] * math.ceil(count / columns)
    if any(panel.row_names for panel in chart.panels):
        columns, width = 1, numbers_width + _STRIPS_WIDTH
        frame_heights = [_ROW_HEIGHT * (len(panel.row_names) + 0.5) for panel in chart.panels]
    left = _EDGE + _LABEL_HEIGHT + numbers_width
    right = width - _GAP - (_SCALE_WIDTH if chart.colour_scale else 0)
    between_columns = _GAP + numbers_width + (_LABEL_HEIGHT if labels_differ else 0)
    frame_width = (right - left - (columns - 1) * between_columns) / columns

    titles = [panel.title for panel in chart.panels]
    if style.letters_panels and count > 1:
        titles = [f"({ascii_lowercase[i]}) {title}" for i, title in enumerate(titles)]
    titles = [_wrapped(title, frame_width + _GAP, style) for title in titles]
    above = _EDGE + style.line_height * max(len(title.splitlines()) for title in titles)
    below = _NUMBERS_HEIGHT
    if labels_differ or count % columns:  # a short last row has labels above it
        below += _LABEL_HEIGHT
    first_top = _EDGE + (_STAMP_HEIGHT if chart.stamp else 0) + above
    tops = first_top + np.cumsum([0, *(height + below + above for height in frame_heights[:-1])])
    bottom = tops[-1] + frame_heights[-1]
    figure.set_figwidth(width)
    height = bottom + _NUMBERS_HEIGHT + _LABEL_HEIGHT + _add_legend(figure, chart, looks, style)
    figure.set_figheight(height)

    for i, (axes, panel) in enumerate(zip(frames, chart.panels, strict=True)):
        row, column = divmod(i, columns)
        _place(
            axes, figure, left + column * (frame_width + between_columns), tops[row], frame_width, frame_heights[row]
        )
        axes.set_title(titles[i], y=1)  # with a place given, matplotlib does not measure the ticks to find one
        axes.xaxis.set_label_coords(0.5, -_NUMBERS_HEIGHT / frame_heights[row])
        axes.yaxis.set_label_coords(-numbers_width / frame_width, 0.5)
        if labels_differ or i + columns >= count:
            axes.set_xlabel(style.typeset(panel.x_label))
        if labels_differ or column == 0:
            axes.set_ylabel(style.typeset(panel.y_label))
    if chart.colour_scale:
        bar = figure.add_axes((0, 0, 1, 1))
        _place(bar, figure, right + 1.5 * _GAP, first_top, _GAP, bottom - first_top)
        label = style.typeset(chart.colour_scale.label)
        figure.colorbar(_colour_map(chart.colour_scale), cax=bar, label=label, ticks=MaxNLocator(style.tick_intervals))
    if chart.stamp:
        figure.text(1 - _GAP / width, 1 - 0.03 / height, chart.stamp, ha="right", va="top", size=7, color="#555555")
    return figure
