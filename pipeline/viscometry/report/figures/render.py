"""A chart's files: SVG for the screen, and PDF and PNG at the size at which it is printed."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import matplotlib
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from viscometry.report.figures.chart import Chart
from viscometry.report.figures.drawing import POINTS_PER_INCH, draw
from viscometry.report.figures.styles import PRINT, SCREEN, FigureStyle

DPI = 600


class RenderedChart(NamedTuple):
    pdf: bytes
    png: bytes
    width: float  # in inches
    lacks_letters: bool  # the fonts have no glyph for some


def for_print(chart: Chart) -> RenderedChart:
    pdf, png = io.BytesIO(), io.BytesIO()
    with _settings_of(PRINT) as caught:
        figure = draw(chart, PRINT)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    lacks_letters = any("Glyph" in str(warning.message) for warning in caught)
    return RenderedChart(pdf.getvalue(), png.getvalue(), figure.get_figwidth(), lacks_letters)


def for_screen(chart: Chart) -> bytes:
    """Return the chart as an SVG file. A letter that the fonts lack is left to the browser."""
    svg = io.StringIO()
    with _settings_of(SCREEN):
        figure = draw(chart, SCREEN)
        width, height = POINTS_PER_INCH * figure.get_size_inches()
        renderer = _ScreenRenderer(width, height, svg, metadata={"Date": None, "Creator": None})
        figure.draw(renderer)
        renderer.finalize()
    return svg.getvalue().encode()


class _ScreenRenderer(RendererSVG):
    """Measures each text once for all figures, which mostly have the same numbers and labels."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: object) -> tuple[float, float, float]:
        return _size_on_screen(s, prop.get_size_in_points())


@lru_cache(maxsize=4096)
def _size_on_screen(text: str, type_size: float) -> tuple[float, float, float]:
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=type_size), ismath=False)


@contextmanager
def _settings_of(style: FigureStyle) -> Iterator[list[warnings.WarningMessage]]:
    """Put the style's settings in force, and collect matplotlib's warnings."""
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        matplotlib.rcdefaults()  # a user's own matplotlibrc could crop the figure or call LaTeX
        matplotlib.rcParams.update(style.settings)
        yield caught
