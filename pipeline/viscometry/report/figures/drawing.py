"""Turning a chart into matplotlib's lines and texts.

They are put straight on the figure: matplotlib's Axes, ticks, legends and layout would take four times as long.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Bbox, BboxTransform, Transform

from viscometry.numerics.arrays import Array
from viscometry.report.figures.chart import Chart, ChartPanel, ColourScale, TraceKind
from viscometry.report.figures.layout import EDGE, GAP, KEY_WIDTH, NUMBERS_HEIGHT, FigureLayout, lay_out, text_width
from viscometry.report.figures.scales import AxisScale, as_numbers, number_scale, x_scale, y_scale
from viscometry.report.figures.styles import FigureStyle

POINTS_PER_INCH = 72
_TICK = 0.05  # inches: its length, and the space between a frame and its texts
_GREY = "#777777"
_CROWDED = 60  # more markers of one label than this are drawn smaller
_SMALL_MARKER = 2.6  # points
_COLOUR_STEPS = 64
_CORNERS = np.array([[0.5, np.sqrt(0.75)], [0.0, 0.0], [1.0, 0.0]])  # of the triangle: compounds 1, 2 and 3
_LONGEST_CORNER_NAME = 26  # letters


class _Look(NamedTuple):
    """The keywords of `Line2D` for one label's markers and for its line. Either is empty where it has none."""

    markers: dict[str, Any]
    line: dict[str, Any]


def _colour_map(scale: ColourScale) -> ScalarMappable:
    return ScalarMappable(Normalize(min(scale.values.values()), max(scale.values.values())), "viridis")


def _looks(chart: Chart, style: FigureStyle) -> dict[str, _Look]:
    """Return the look of each label. Colours, markers and dashes are given out by turns."""
    labels = chart.labels
    present = {(trace.label, trace.kind) for trace in chart.traces}
    with_markers = [label for label in labels if (label, TraceKind.POINTS) in present]
    with_model = [label for label in labels if (label, TraceKind.MODEL) in present]
    colours: list[Any]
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


def draw(chart: Chart, style: FigureStyle) -> Figure:
    """Return the chart as a figure. Each artist's label says what it is, and each panel begins with its title."""
    looks = _looks(chart, style)
    y_scales = [] if chart.corners else [y_scale(chart, panel, style) for panel in chart.panels]
    colour_scale = None
    if chart.colour_scale:
        colour_scale = number_scale(np.array(list(chart.colour_scale.values.values()), float), margin=0)
    layout = lay_out(chart, y_scales, colour_scale, style)
    figure = Figure((layout.width, layout.height), dpi=POINTS_PER_INCH)
    for number, (panel, place) in enumerate(zip(chart.panels, layout.panels, strict=True)):
        frame = place.frame
        x, ha = (frame.x0, "left") if style.letters_panels else (frame.intervalx.mean(), "center")
        _write(figure, "title", x, frame.y1 + 1.2 * _TICK, place.title, ha=ha, size=style.small_type)
        if chart.corners:
            data = _draw_triangle(figure, frame, chart.corners, style)
        else:
            horizontal, upright = x_scale(chart, panel, style), y_scales[number]
            limits = Bbox.from_extents(horizontal.start, upright.start, horizontal.end, upright.end)
            data = BboxTransform(limits, frame) + figure.dpi_scale_trans
            _draw_frame(figure, frame, horizontal, upright, style)
            _draw_marks(figure, data, limits, chart, panel)
        if place.has_x_label:
            x, y = frame.intervalx.mean(), frame.y0 - NUMBERS_HEIGHT
            _write(figure, "x label", x, y, style.typeset(panel.x_label), ha="center", va="top")
        if place.has_y_label:
            x, y = frame.x0 - layout.numbers_width, frame.intervaly.mean()
            _write_upright(figure, "y label", x, y, style.typeset(panel.y_label), va="bottom")
        _draw_traces(figure, data, chart, panel, looks)
    _draw_legend(figure, layout, looks, style)
    if chart.colour_scale and colour_scale:
        _draw_colour_scale(figure, layout, chart.colour_scale, colour_scale, style)
    if chart.stamp:
        x, y = layout.width - 1.5 * GAP, layout.height - EDGE
        _write(figure, "stamp", x, y, chart.stamp, ha="right", va="top", size=7, color="#555555")
    return figure


def _write(figure: Figure, role: str, x: float, y: float, text: str, **keywords: Any) -> None:
    """Add a text at a place that is given in inches."""
    figure.add_artist(Text(x, y, text, label=role, transform=figure.dpi_scale_trans, **keywords))


def _write_upright(figure: Figure, role: str, x: float, y: float, text: str, va: str) -> None:
    _write(figure, role, x, y, text, rotation=90, rotation_mode="anchor", ha="center", va=va)


def _rule(figure: Figure, paths: Sequence[Any], width: float, colour: str = "black") -> None:
    """Add lines, each a list of corners in inches, as one artist."""
    pen_lifted = [(np.nan, np.nan)]
    x, y = np.concatenate([part for path in paths for part in (path, pen_lifted)]).T
    figure.add_artist(Line2D(x, y, linewidth=width, color=colour, zorder=1.5, transform=figure.dpi_scale_trans))


def _tick_places(scale: AxisScale, start: float, end: float) -> Array:
    """Return the places of the ticks, for a scale that runs between these places."""
    return start + (scale.ticks - scale.start) / (scale.end - scale.start) * (end - start)


def _outline(box: Bbox) -> list[tuple[float, float]]:
    left, bottom, right, top = box.extents
    return [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]


def _draw_frame(figure: Figure, frame: Bbox, horizontal: AxisScale, upright: AxisScale, style: FigureStyle) -> None:
    left, bottom, right, top = frame.extents
    paths, size = [_outline(frame)], style.small_type
    for x, text in zip(_tick_places(horizontal, left, right), horizontal.texts, strict=True):
        paths.append([(x, bottom), (x, bottom + _TICK)])
        if style.ticks_all_round:
            paths.append([(x, top), (x, top - _TICK)])
        _write(figure, "x tick", x, bottom - _TICK, text, ha="center", va="top", size=size)
    for y, text in zip(_tick_places(upright, bottom, top), upright.texts, strict=True):
        paths.append([(left, y), (left + _TICK, y)])
        if style.ticks_all_round:
            paths.append([(right, y), (right - _TICK, y)])
        _write(figure, "y tick", left - _TICK, y, text, ha="right", va="center_baseline", size=size)
    _rule(figure, paths, style.frame_line_width)
    if common_part := horizontal.common_part:
        _write(figure, "x ticks' common part", right, bottom - NUMBERS_HEIGHT, common_part, ha="right", va="top")
    if common_part := upright.common_part:
        # It stands over the numbers, since the panel's title may begin at the frame's corner.
        _write(figure, "y ticks' common part", left - _TICK, top + 1.2 * _TICK, common_part, ha="right", size=size)


def _draw_marks(figure: Figure, data: Transform, limits: Bbox, chart: Chart, panel: ChartPanel) -> None:
    """Draw the band and the lines that the points are judged against."""
    behind: dict[str, Any] = {"transform": data, "zorder": 0}
    if chart.band:
        corner = (limits.x0, -chart.band)
        figure.add_artist(Rectangle(corner, limits.width, 2 * chart.band, color="#e6e6e6", linewidth=0, **behind))
    if chart.zero_line:
        x, y = ([0, 0], limits.intervaly) if panel.row_names else (limits.intervalx, [0, 0])
        figure.add_artist(Line2D(x, y, color=_GREY, linewidth=0.5, **behind))
    for day in as_numbers(np.array(chart.marked_dates)):
        figure.add_artist(Line2D([day, day], limits.intervaly, color=_GREY, linewidth=0.7, linestyle="--", **behind))


def _draw_traces(figure: Figure, data: Transform, chart: Chart, panel: ChartPanel, looks: dict[str, _Look]) -> None:
    bars, bar_colours = [], []
    for trace in panel.traces:
        look, x, y = looks[trace.label], as_numbers(trace.x), trace.y
        if trace.kind is not TraceKind.POINTS:
            dash: dict[str, Any] = {"marker": "_", "markersize": 8} if len(x) == 1 else {}  # or it would not be seen
            figure.add_artist(Line2D(x, y, **look.line, **dash, zorder=2, transform=data, label="line"))
            continue
        markers = dict(look.markers)
        if chart.corners:
            x, y = (np.column_stack([x, y, 1 - x - y]) @ _CORNERS).T
            markers.update(markersize=6.5, markeredgecolor="black")
        elif panel.row_names:
            markers.update(marker="o", markersize=_SMALL_MARKER, markeredgewidth=0, alpha=0.6)
        elif len(x) > _CROWDED:
            markers.update(markersize=_SMALL_MARKER)
        artist = figure.add_artist(Line2D(x, y, linestyle="none", **markers, zorder=3, transform=data, label="markers"))
        if trace.table_rows is not None:  # the bench page finds the markers by this name
            artist.set_gid(f"points{len(figure.artists)}-{'-'.join(map(str, trace.table_rows))}")
        if trace.error is not None:
            for i in np.flatnonzero(np.isfinite(y + trace.error)):
                bars.append([(x[i], y[i] - trace.error[i]), (x[i], y[i] + trace.error[i])])
                bar_colours.append(markers["markeredgecolor"])
    if bars:
        figure.add_artist(
            LineCollection(bars, colors=bar_colours, linewidths=0.5, zorder=1, transform=data, label="bars")
        )


def _draw_triangle(figure: Figure, frame: Bbox, names: tuple[str, ...], style: FigureStyle) -> Transform:
    """Draw a triangle of mole fractions in place of a frame, and return the transform from `_CORNERS` to it."""
    side = frame.height
    box = Bbox.from_bounds(frame.intervalx.mean() - side / 2, frame.y0, side, side)
    corners = box.p0 + side * _CORNERS
    grid = []
    for i, name in enumerate(names):
        for fraction in (0.2, 0.4, 0.6, 0.8):
            ends = fraction * corners[i] + (1 - fraction) * np.delete(corners, i, axis=0)
            grid.append(ends)
            numbered_end = ends[i % 2]
            outward = numbered_end - ends.mean(axis=0)
            x, y = numbered_end + 1.6 * GAP * outward / np.hypot(*outward)
            _write(figure, "fraction", x, y, f"{fraction:g}", size=7, ha="center", va="center", color="#666666")
        x, y = corners[i] + [0, GAP if i == 0 else -3.3 * GAP]
        _write(figure, "corner", x, y, f"{style.typeset(name[:_LONGEST_CORNER_NAME])} ({i + 1})", ha="center")
    _rule(figure, grid, style.frame_line_width, "#dddddd")
    _rule(figure, [[*corners, corners[0]]], style.frame_line_width)
    return BboxTransform(Bbox.unit(), box) + figure.dpi_scale_trans


def _draw_legend(figure: Figure, layout: FigureLayout, looks: dict[str, _Look], style: FigureStyle) -> None:
    for label, text, left, middle in layout.legend:
        look, x = looks[label], np.linspace(left, left + KEY_WIDTH, 3)
        key = Line2D(x, [middle] * 3, **look.markers, **(look.line or {"linestyle": "none"}), markevery=[1])
        figure.add_artist(key).set(label="legend key", transform=figure.dpi_scale_trans)
        _write(figure, "legend text", left + KEY_WIDTH + _TICK, middle, text, va="center", size=style.small_type)


def _draw_colour_scale(
    figure: Figure, layout: FigureLayout, colours: ColourScale, scale: AxisScale, style: FigureStyle
) -> None:
    frames = Bbox.union([place.frame for place in layout.panels])
    bar = Bbox.from_bounds(frames.x1 + 1.5 * GAP, frames.y0, GAP, frames.height)
    # Each step reaches to the top and is covered by the next, so that no seam shows between them.
    bottoms = np.linspace(bar.y0, bar.y1, _COLOUR_STEPS, endpoint=False)
    steps = [_outline(Bbox.from_extents(bar.x0, bottom, bar.x1, bar.y1)) for bottom in bottoms]
    fills = _colour_map(colours).to_rgba(np.linspace(scale.start, scale.end, _COLOUR_STEPS))
    figure.add_artist(PolyCollection(steps, facecolors=fills, linewidths=0, transform=figure.dpi_scale_trans))
    paths = [_outline(bar)]
    for y, text in zip(_tick_places(scale, bar.y0, bar.y1), scale.texts, strict=True):
        paths.append([(bar.x1 - _TICK, y), (bar.x1, y)])
        _write(figure, "colour tick", bar.x1 + _TICK, y, text, va="center_baseline", size=style.small_type)
    _rule(figure, paths, style.frame_line_width)
    label = f"{style.typeset(colours.label)} {scale.common_part}".strip()
    _write_upright(figure, "colour label", bar.x1 + text_width([scale], style), bar.intervaly.mean(), label, va="top")
