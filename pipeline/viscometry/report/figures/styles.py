"""How a chart looks on the screen and in print, and how much one figure can show in each."""

import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from viscometry.report.notation import plain
from viscometry.report.typed_text import typed

_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᴱ", "-0123456789E")
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_COMMANDS = {"\x02": r"\mathit{%s}", "\x04": r"_{\mathrm{%s}}", "\x06": r"^{\mathrm{%s}}"}  # by the marks of `notation`
_ITALIC, _INDEX = "\x02[^\x03]*\x03", "\x04[^\x05]*\x05|\x06[^\x07]*\x07"


def as_mathtext(marked: str) -> str:
    r"""Return marked-up text in matplotlib's notation. Nothing that was typed is taken for mathematics.

    >>> print(as_mathtext("\x02x\x03₁ at $5"))
    $\mathit{x}_{\mathrm{1}}$ at \$5
    """
    text = marked.replace("\\", "∖").replace("$", r"\$")
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᴱ]+", lambda match: f"\x06{match[0].translate(_RAISED)}\x07", text)
    text = re.sub("[₀-₉]+", lambda match: f"\x04{match[0].translate(_LOWERED)}\x05", text)

    def mathematics(match: re.Match[str]) -> str:
        pieces = re.findall("([\x02\x04\x06])(.*?)[\x03\x05\x07]", match[0])
        return "$" + "".join(_COMMANDS[mark] % inner.replace("-", "{-}") for mark, inner in pieces) + "$"

    return re.sub(f"(?:{_ITALIC})?(?:{_INDEX})|{_ITALIC}", mathematics, text)


def as_unicode(marked: str) -> str:
    """Return marked-up text as plain letters, which are much quicker to set than mathematics."""
    return typed(plain(marked)).replace("ᴱ", "E")


class FigureSize(NamedTuple):
    """The size of a figure, in inches."""

    columns: int  # of panels
    width: float  # of the whole figure
    frame_height: float  # of each panel


def _print_grid(panels: int) -> FigureSize:
    one_column, two_columns = 3.25, 6.7  # of a journal: 83 and 170 mm
    if panels == 1:
        return FigureSize(1, one_column, 2.05)
    if panels <= 3:
        return FigureSize(1, one_column, 1.45)
    return FigureSize(2, two_columns, 1.7) if panels == 4 else FigureSize(3, two_columns, 1.45)


def _screen_grid(panels: int) -> FigureSize:
    if panels == 1:
        return FigureSize(1, 5.2, 2.8)
    return FigureSize(2, 6.8, 2.2) if panels in (2, 4) else FigureSize(3, 9.7, 2.2)


@dataclass(frozen=True)
class FigureStyle:
    """Lengths are in inches, but the sizes of type and markers and the widths of lines are in points."""

    most_panels: int
    most_curves: int  # more than there are `markers` go on a colour scale
    most_points: int  # of one curve
    grid: Callable[[int], FigureSize]  # from the number of panels
    settings: Mapping[Any, Any]  # matplotlib's
    typeset: Callable[[str], str]
    small_type: float  # of the numbers along the axes, the titles and the legend
    letter_width: float  # of that type, on average
    line_height: float
    letters_panels: bool  # whether their titles stand on the left, and begin with (a), (b) and so on
    shares_x: bool  # whether panels of one x label have one range
    ticks_all_round: bool  # or only at the foot and on the left
    frame_line_width: float
    colours: tuple[str, ...]
    markers: str
    fills: tuple[bool, ...]  # whether markers are filled, by turns
    marker_size: float
    dashes: tuple[tuple[float, ...], ...]  # of the models' lines, by turns


# Shapes and dashes say all that colours do. More panels or curves cannot be told apart on paper.
PRINT = FigureStyle(
    most_panels=9,
    most_curves=12,
    most_points=sys.maxsize,
    grid=_print_grid,
    settings={
        "font.size": 9,
        "font.family": ["STIXGeneral", "DejaVu Sans"],
        "mathtext.fontset": "stix",
        "pdf.fonttype": 42,
        "axes.formatter.limits": (-9, 9),
    },
    typeset=as_mathtext,
    small_type=8,
    letter_width=0.056,
    line_height=0.14,
    letters_panels=True,
    shares_x=False,
    ticks_all_round=True,
    frame_line_width=0.6,
    colours=("#000000", "#0072B2", "#D55E00", "#007A58", "#A8487F"),  # the darker of Okabe and Ito's: visible in grey
    markers="os^Dv<so>^Dv",
    fills=(True, False),
    marker_size=3.8,
    dashes=((), (5, 1.5), (1, 1.3), (6, 1.5, 1, 1.5), (2.5, 2.5), (6, 1.3, 1, 1.3, 1, 1.3), (10, 2), (1, 3)),
)

# A figure with more than these limits cannot be read, and takes minutes to draw.
SCREEN = FigureStyle(
    most_panels=6,
    most_curves=60,
    most_points=300,
    grid=_screen_grid,
    settings={
        "font.size": 9,
        "svg.hashsalt": "viscometry",  # so that the same chart gives the same bytes
        "svg.fonttype": "none",  # text stays text, so that it can be edited
        "text.parse_math": False,
        "font.sans-serif": ["DejaVu Sans", "Arial"],  # the default list is long, and is written with every text
    },
    typeset=as_unicode,
    small_type=9,
    letter_width=0.078,
    line_height=0.15,
    letters_panels=False,
    shares_x=True,
    ticks_all_round=False,
    frame_line_width=0.8,
    colours=("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"),  # Okabe and Ito's
    markers="osD^vP<X",
    fills=(True,) * 8 + (False,) * 8,  # open ones where the colours repeat
    marker_size=4.5,
    dashes=((),),
)
