"""A chart at the size at which it is printed, in which shapes and dashes say all that colours do."""

import io
import re
import textwrap
import warnings
from string import ascii_lowercase
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from viscometry.report.figures.chart import Chart, ChartPanel
from viscometry.report.notation import plain

ONE_COLUMN, TWO_COLUMNS = 3.25, 6.7  # inches: 83 and 170 mm
DPI = 600
# The darker of Okabe and Ito's colours, which stay visible in grey.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#007A58", "#A8487F")
_MARKERS = "os^Dv<so>^Dv"  # filled and open by turns
_DASHES = ((), (5, 1.5), (1, 1.3), (6, 1.5, 1, 1.5), (2.5, 2.5), (6, 1.3, 1, 1.3, 1, 1.3), (10, 2), (1, 3))
_Styles = dict[str, tuple[dict[str, Any], dict[str, Any]]]
_STYLE: Any = {
    **{"legend.columnspacing": 1.0, "legend.handlelength": 2.6, "legend.handletextpad": 0.4, "legend.frameon": False},
    **{
        "legend.labelspacing": 0.3,
        "legend.borderpad": 0,
        "legend.borderaxespad": 0.4,
        "axes.formatter.limits": (-9, 9),
    },
    **{"font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix", "font.size": 9, "pdf.fonttype": 42},
    **{"xtick.labelsize": 8, "ytick.labelsize": 8, "legend.fontsize": 8},
    **{"xtick.direction": "in", "ytick.direction": "in", "xtick.top": True, "ytick.right": True},
    **{"axes.titlesize": 8, "axes.titlepad": 4, "axes.linewidth": 0.6, "axes.formatter.useoffset": False},
}
_RAISED, _LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᴱ", "-0123456789E"), str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


class RenderedChart(NamedTuple):
    pdf: bytes
    png: bytes
    width: float  # in inches
    lacks_letters: bool  # the fonts have no glyph for some


def typeset(marked: str) -> str:
    r"""For matplotlib. Nothing that was typed is taken for mathematics.

    >>> print(typeset("\x02x\x03₁ at $5"))
    $\mathit{x}_{\mathrm{1}}$ at \$5
    """
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᴱ]+", lambda m: f"\x06{m[0].translate(_RAISED)}\x07", marked.replace("\\", "∖"))
    text = re.sub("[₀-₉]+", lambda m: f"\x04{m[0].translate(_LOWERED)}\x05", text).replace("$", r"\$")
    commands = {"\x02": r"\mathit{%s}", "\x04": r"_{\mathrm{%s}}", "\x06": r"^{\mathrm{%s}}"}

    def mathematics(match: re.Match[str]) -> str:
        pieces = re.findall("([\x02\x04\x06])(.*?)[\x03\x05\x07]", match[0])
        return "$" + "".join(commands[mark] % inner.replace("-", "{-}") for mark, inner in pieces) + "$"

    return re.sub("(?:\x02[^\x03]*\x03)?(?:\x04[^\x05]*\x05|\x06[^\x07]*\x07)|\x02[^\x03]*\x03", mathematics, text)


def _styles(chart: Chart) -> _Styles:
    """Of each label's markers and of its line. Either is empty where it has none."""
    kinds = {(trace.label, trace.kind) for panel in chart.panels for trace in panel.traces}
    dotted = [label for label in chart.labels if (label, "points") in kinds]
    lined = [label for label in chart.labels if (label, "model") in kinds]
    styles = {}
    for i, label in enumerate(chart.labels):
        colour, markers, line = _COLOURS[i % len(_COLOURS)], {}, {}
        if label in dotted:
            n = dotted.index(label) % len(_MARKERS)
            markers = {"marker": _MARKERS[n], "ms": 3.8, "mew": 0.6, "mec": colour, "mfc": "none" if n % 2 else colour}
        if label in lined:
            line = {"color": colour, "lw": 0.8, "dashes": _DASHES[lined.index(label) % len(_DASHES)] or (None, None)}
        elif (label, "guide") in kinds:
            line = {"color": colour, "lw": 0.5}
        styles[label] = markers, line
    return styles


def _paint(axes: Any, panel: ChartPanel, styles: _Styles) -> None:
    for trace in panel.traces:
        markers, line = styles[trace.label]
        if trace.kind != "points":
            alone = {"marker": "_", "ms": 8} if len(trace.x) == 1 and trace.kind == "model" else {}
            axes.plot(trace.x, trace.y, **line, **alone, zorder=2)
            continue
        if trace.error is not None:
            axes.vlines(trace.x, trace.y - trace.error, trace.y + trace.error, color=markers["mec"], lw=0.5, zorder=1)
        axes.plot(trace.x, trace.y, ls="none", **markers | ({"ms": 2.6} if len(trace.x) > 60 else {}), zorder=3)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])


def _broken(text: str, letters: int) -> str:
    lines = textwrap.wrap(text.replace(" = ", "\xa0=\xa0"), letters, break_long_words=False, max_lines=4)
    return "\n".join(typeset(line.replace("\xa0", " ")) for line in lines)


def _add_legend(figure: Figure, chart: Chart, styles: _Styles) -> float:
    """At the foot. Gives its height in inches."""
    if not (labels := [label for label in chart.labels if label]):
        return 0.0
    width, longest = figure.get_figwidth(), max(len(plain(label)) for label in labels)
    columns = int(np.clip((width - 0.1) // (0.45 + 0.055 * longest), 1, len(labels)))
    handles = [Line2D([], [], **styles[label][0], **(styles[label][1] or {"ls": "none"})) for label in labels]
    legend = figure.legend(handles, [""] * len(labels), loc="lower center", ncols=columns)
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set_text(_broken(label, int(16 * width)))  # given directly, a name that starts with "_" would be left out
    return float(legend.get_window_extent().height / figure.dpi + 0.08)


def _room_for_numbers(axes: Any) -> float:
    """In inches, left of the frame."""
    low, high = axes.get_ylim()
    ticks = [each for each in axes.yaxis.get_majorticklocs() if low <= each <= high]
    return 0.1 + 0.058 * max(map(len, axes.yaxis.get_major_formatter().format_ticks(ticks)), default=1)


def _figure(chart: Chart) -> Figure:
    """Laid out in inches from the top, which takes half the time of matplotlib's own layout."""
    count, styles = len(chart.panels), _styles(chart)
    across = 1 if count <= 3 else 2 if count == 4 else 3
    down, width = -(-count // across), ONE_COLUMN if across == 1 else TWO_COLUMNS
    figure = Figure(figsize=(width, 1))
    FigureCanvasAgg(figure)
    grid = [figure.add_axes((0, 0, 1, 1)) for _ in chart.panels]
    for i, (axes, panel) in enumerate(zip(grid, chart.panels, strict=True)):
        _paint(axes, panel, styles)
        if chart.zero:
            axes.axhline(0, color="#777777", lw=0.5, zorder=0)
        title = f"({ascii_lowercase[i]}) " * (count > 1) + panel.title
        axes.set_title(_broken(title, 32 if across == 3 else 48), loc="left", y=1)
    numbers = max(map(_room_for_numbers, grid))
    frame = (width - 0.24 - across * (numbers + 0.1)) / across, 2.05 if count == 1 else 1.7 if across == 2 else 1.45
    lines = max(len(axes.get_title("left").splitlines()) for axes in grid)
    top, above = 0.05 + 0.13 * bool(chart.stamp), 0.05 + 0.14 * lines
    pitch = above + frame[1] + (0.38 if count % across else 0.2)  # a short last row has labels above it
    height = top + (down - 1) * pitch + above + frame[1] + 0.42 + _add_legend(figure, chart, styles)
    figure.set_figheight(height)
    for i, axes in enumerate(grid):
        row, column = divmod(i, across)
        left, bottom = (
            0.24 + numbers + column * (frame[0] + numbers + 0.1),
            height - top - row * pitch - above - frame[1],
        )
        axes.set_position((left / width, bottom / height, frame[0] / width, frame[1] / height))
        axes.set_ylabel(typeset(chart.y) * (column == 0))
        axes.set_xlabel(typeset(chart.x) * (i + across >= count))
        axes.yaxis.set_label_coords(-numbers / frame[0], 0.5)
        axes.xaxis.set_label_coords(0.5, -0.2 / frame[1])
    if chart.stamp:
        figure.text(1 - 0.1 / width, 1 - 0.03 / height, chart.stamp, ha="right", va="top", size=7, color="#555555")
    return figure


def printed(chart: Chart) -> RenderedChart:
    pdf, png = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        matplotlib.rcdefaults()  # a user's own matplotlibrc could crop the figure or call LaTeX
        matplotlib.rcParams.update(_STYLE)
        figure = _figure(chart)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    return RenderedChart(
        pdf.getvalue(), png.getvalue(), figure.get_figwidth(), any("Glyph" in str(w.message) for w in caught)
    )
