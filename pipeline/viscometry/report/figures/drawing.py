"""Drawing families of curves as reproducible, colour-blind safe SVG."""

import io
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from viscometry.numerics.arrays import Array, group_index
from viscometry.report.notation import plain
from viscometry.report.typed_text import typed

# Okabe and Ito's palette, with a marker for each colour. More curves than these go on a colour scale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^vP<X"
# A figure with more than these cannot be read, and takes minutes to draw.
_MOST_PANELS, _MOST_CURVES, MOST_POINTS = 6, 60, 300


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: bytes


@dataclass(frozen=True)
class Variable:
    label: str
    values: Array
    names: Mapping[float, str] = field(default_factory=dict)  # of values that only number things

    def shown(self, value: float) -> str:
        return typed(self.names.get(value, f"{value:.6g}"))


@cache
def _matplotlib() -> Any:
    import matplotlib
    import matplotlib.figure

    return matplotlib


def thinned(values: Array, most: int) -> Array:
    """At most so many, evenly spread and with both ends."""
    return values if len(values) <= most else values[np.linspace(0, len(values) - 1, most).round().astype(int)]


def label(marked: str) -> str:
    return typed(plain(marked)).replace("ᴱ", "E")


def draw(size: tuple[float, float], paint: Callable[[Any], None], stamp: str = "") -> bytes:
    # Text stays text, so that it can be edited and is never taken for mathematics.
    style = {"svg.hashsalt": "viscometry", "svg.fonttype": "none", "text.parse_math": False, "font.size": 9}
    style |= {"xtick.direction": "in", "ytick.direction": "in", "axes.formatter.useoffset": False}
    with _matplotlib().rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        figure = _matplotlib().figure.Figure(figsize=size, layout="constrained")
        paint(figure)
        if stamp:
            figure.suptitle(stamp, x=0.99, ha="right", size=7, color="#777777")
        stream = io.BytesIO()
        figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})
    return stream.getvalue()


def traced(artist: Any, rows: Array, series: int = 0) -> None:
    """Name a set of markers after their rows in the page's table of points, so that the bench page can link them."""
    artist.set_gid(f"points{series}-{'-'.join(map(str, rows))}")


def family(
    x: Variable,
    y: Variable,
    curves: Variable,
    panels: Variable,
    stamp: str,
    errors: Array | None = None,
    line: Callable[[Array], tuple[Array, Array] | None] | None = None,
    zero: bool = False,
    result_rows: Array | None = None,
) -> tuple[bytes, str]:
    """y against x, a curve for each value of `curves` and a panel for each of `panels`. Also says what was left out.

    `line` gives the curve through some rows; by default the points are joined.
    `result_rows` says which row of the system's results each point is.
    """
    known = np.isfinite(y.values)
    shown = thinned(every := np.unique(panels.values[known]), _MOST_PANELS)
    known &= np.isin(panels.values, shown)
    levels = thinned(all_levels := np.unique(curves.values[known]), _MOST_CURVES)
    crowded = np.bincount(group_index(panels.values[known], curves.values[known])).max() > MOST_POINTS
    across = min(len(shown), 3) if len(shown) != 4 else 2
    down = -(-len(shown) // across)

    def paint(figure: Any) -> None:
        grid = figure.subplots(down, across, squeeze=False, sharex=True).ravel()
        scale = _matplotlib().cm.ScalarMappable(_matplotlib().colors.Normalize(levels[0], levels[-1]), "viridis")
        few, handles = len(levels) <= len(COLOURS), {}
        for axes, panel in zip(grid, shown, strict=False):
            for i, level in enumerate(levels):
                rows = np.flatnonzero(known & (panels.values == panel) & (curves.values == level))
                if not len(rows):
                    continue
                rows = thinned(rows[np.argsort(x.values[rows], kind="stable")], MOST_POINTS)
                colour, marker = (COLOURS[i], MARKERS[i]) if few else (scale.to_rgba(level), "o")
                points = x.values[rows], y.values[rows]
                [handles[level]] = axes.plot(*points, marker, color=colour, ms=4 if few else 2.5)
                if result_rows is not None:
                    traced(handles[level], result_rows[rows])
                if errors is not None:
                    axes.vlines(points[0], points[1] - errors[rows], points[1] + errors[rows], color=colour, lw=0.7)
                if (through := line(rows) if line else points) is not None:
                    axes.plot(*through, color=colour, lw=0.9 if line else 0.5)
            if zero:
                axes.axhline(0, color="#999999", lw=0.5)
            if len(every) > 1:
                axes.set_title(f"{label(panels.label)} = {panels.shown(panel)}", size=9)
            axes.locator_params(nbins=5)
        for i, axes in enumerate(grid):
            axes.set_visible(i < len(shown))
            if i % across == 0:
                axes.set_ylabel(label(y.label))
            if i + across >= len(shown):
                axes.set_xlabel(label(x.label))
                axes.tick_params(labelbottom=True)
        if few:
            names = [curves.shown(level) for level in levels]
            figure.legend(
                [handles[level] for level in levels],
                names,
                title=label(curves.label),
                loc="outside right center",
                frameon=False,
            )
        else:
            figure.colorbar(scale, ax=grid[: len(shown)], label=label(curves.label), aspect=30)

    size = (5.2, 3.6) if len(shown) == 1 else (2.9 * across + 1, 2.6 * down + 0.3)
    parts = [f"{len(shown)} of {len(every)} panels"] if len(shown) < len(every) else []
    parts += [f"{len(levels)} of {len(all_levels)} curves"] if len(levels) < len(all_levels) else []
    parts += [f"{MOST_POINTS} points of a curve"] if crowded else []
    return draw(size, paint, stamp), f" Only {' and '.join(parts)} are shown; the tables hold all." if parts else ""
