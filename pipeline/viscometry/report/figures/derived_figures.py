"""The figures of derived values."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from viscometry.analysis.derived import DERIVATIONS
from viscometry.analysis.derived.values import Derived, Outcome
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.report.csv.derived_rows import Shared
from viscometry.report.figures.drawing import COLOURS, MARKERS, Picture, draw, label, thinned, traced
from viscometry.report.tables.derived import heading

_MOST_PANELS = 6


def derived_figures(series: SystemPoints, derived: Sequence[Derived], stamp: str) -> Iterator[Picture]:
    """One for each derivation that has plots, with a panel for each."""
    for name, outcomes in derived:
        if every := [each for each in outcomes if each.plot]:
            shown = [every[i] for i in thinned(np.arange(len(every)), _MOST_PANELS)]
            left_out = f" Only {len(shown)} of {len(every)} series are shown." * (len(shown) < len(every))
            caption = DERIVATIONS[name].plot_caption + left_out
            yield Picture("-".join(name.lower().replace("–", " ").split()), caption, _panels(series, shown, stamp))


def panel_titles(series: SystemPoints, outcomes: list[Outcome]) -> list[str]:
    shared = Shared.of(series, outcomes)
    T = [f"{each:g} K" * (each > 0) for each in shared(series.T).tolist()]
    others = [each for each in (shared(series["sample"]), shared.solvent) if len(set(each)) > 1]
    return [label(", ".join(filter(None, parts)))[:48] for parts in zip(T, *others, strict=True)]


def _panels(series: SystemPoints, outcomes: list[Outcome], stamp: str) -> bytes:
    across = min(len(outcomes), 3) if len(outcomes) != 4 else 2
    down = -(-len(outcomes) // across)

    def paint(figure: Any) -> None:
        grid = figure.subplots(down, across, squeeze=False).ravel()
        for axes in grid[len(outcomes) :]:
            axes.set_visible(False)
        for axes, outcome, title in zip(grid, outcomes, panel_titles(series, outcomes), strict=False):
            assert outcome.plot
            x, y, curves = outcome.plot
            for i, curve in enumerate(curves):
                style = {"color": COLOURS[i % len(COLOURS)], "lw": 0.9}
                marker, errors = MARKERS[i % len(MARKERS)], np.nan_to_num(curve.u) * y.scale
                points = curve.x * x.scale, curve.y * y.scale
                drawn = axes.errorbar(*points, errors, fmt=marker, ms=4, label=curve.name, **style)
                if curve.rows is not None:
                    traced(drawn.lines[0], curve.rows, i)
                axes.plot(curve.line[0] * x.scale, curve.line[1] * y.scale, **style)
            if min(curve.line[0].min() for curve in curves) == 0:
                axes.set_xlim(left=0)
            axes.set(xlabel=label(heading(x)), ylabel=label(heading(y)))
            axes.set_title(title, size=9)
            axes.locator_params(nbins=5)
            if len(curves) > 1:
                axes.legend(frameon=False)

    return draw((5.2, 3.6) if len(outcomes) == 1 else (3.3 * across, 2.8 * down + 0.3), paint, stamp)
