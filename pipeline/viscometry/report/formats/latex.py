"""Tables as one LaTeX document (booktabs, siunitx, longtable) that pdflatex compiles."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from viscometry.report.notation import ITALIC, plain
from viscometry.report.tables.table import PrintedColumn, PrintedTable, wrapped

_PREAMBLE = r"""\documentclass[a4paper,10pt]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage{lmodern,array,booktabs,siunitx,longtable}
\usepackage[margin=18mm]{geometry}
\sisetup{group-digits=false}
\begin{document}
\setlength{\LTcapwidth}{\linewidth}
"""
_LETTERS, _SMALL_LETTERS = 96, 118  # of a line, in the two sizes of type
_MOST_FLOATS = 12  # that may wait for a page
_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': r"\textquotedbl{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "—": "---", "’": "'", "…": r"\ldots{}", "†": r"\dag{}"},
    **{"·": r"\ensuremath{\cdot}", "−": r"\ensuremath{-}", "≥": r"\ensuremath{\geq}", "≤": r"\ensuremath{\leq}"},
    **{"′": r"\ensuremath{'}", "√": r"\ensuremath{\surd}", "ᴱ": r"\textsuperscript{E}"},
    **{"‡": r"\ddag{}", "\x04": r"\textsubscript{", "\x05": "}", "\x06": r"\textsuperscript{", "\x07": "}"},
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SPECIAL |= {
    c: rf"\ensuremath{{\{name}}}"
    for c, name in zip("αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ", f"{_GREEK} {_CAPITALS}".split(), strict=True)
}
_SCRIPTS = re.compile("([⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᵏ]+)|([₀₁₂₃₄₅₆₇₈₉ₖᵢ]+)|(.)", re.S)


def _character(match: re.Match[str]) -> str:
    if not match[3]:
        digits = unicodedata.normalize("NFKC", match[0]).replace("−", "-")
        return rf"\ensuremath{{{{}}{'^' if match[1] else '_'}{{{digits}}}}}"
    character = match[3]
    # pdflatex stops at a script that it has no font for, so such a character is shown by its code point.
    printable = (
        " " <= character <= "~"
        or "\xa1" <= character <= "\xff"
        or character in "ĀāĂăĄąĆćČčĎďĚěĘęĞğİıŁłŃńŇňŐőŘřŚśŞşŠšŤťŮůŰűŹźŻżŽž"
    )
    return _SPECIAL.get(character, character if printable else f"{{[}}U+{ord(character):04X}{{]}}")


@lru_cache(maxsize=4096)
def escaped(marked: str) -> str:
    parts = [_SCRIPTS.sub(_character, part) for part in ITALIC.split(marked)]
    return "".join(rf"\textit{{{part}}}" if i % 2 else part for i, part in enumerate(parts))


def _format(column: PrintedColumn) -> str:
    if column.decimals is None:
        return "l"
    low, high = np.fmin.reduce(column.values, initial=0), np.fmax.reduce(column.values, initial=0)
    decimals = max(np.max(column.decimals), 0)
    whole = f"{max(-low, high):.{decimals}f}".partition(".")[0]
    return f"S[table-format={'-' * bool(low < 0)}{len(whole)}.{decimals}]"


def _table(table: PrintedTable) -> str:
    width = len(table.columns)
    cells = [
        column.texts if column.decimals is not None else list(map(escaped, column.texts)) for column in table.columns
    ]
    rows = [" & ".join(row) + r" \\" for row in zip(*cells, strict=True)]
    for at, title in table.blocks.items():
        text = escaped(title) if len(title) < _LETTERS else rf"\parbox{{0.8\linewidth}}{{\centering {escaped(title)}}}"
        rows[at] = "\\addlinespace\n" + rf"\multicolumn{{{width}}}{{c}}{{{text}}} \\*" + f"\n{rows[at]}"
    head = "\\toprule\n"
    if table.spanner:
        head += rf"& \multicolumn{{{width - 1}}}{{c}}{{{escaped(table.spanner)}}} \\ \cmidrule(l){{2-{width}}}" + "\n"
    head += " & ".join(f"{{{escaped(column.heading)}}}" for column in table.columns) + " \\\\\n\\midrule"
    sizes = [max(len(plain(c.heading)), *map(len, c.texts)) for c in table.columns]
    narrow = width > 11 or sum(sizes) + 2 * width > _LETTERS
    formats = list(map(_format, table.columns))
    for i, letters in enumerate(wrapped(table, sizes, _SMALL_LETTERS - 2 * width) if narrow else ()):
        if letters < sizes[i]:
            formats[i] = rf">{{\raggedright\arraybackslash}}p{{{letters * 0.57:.1f}em}}"
    size = r"\scriptsize\setlength{\tabcolsep}{2.5pt}" if narrow else r"\small\setlength{\tabcolsep}{5pt}"
    lines = [
        rf"\begingroup{size}",
        rf"\begin{{longtable}}{{{' '.join(formats)}}}",
        rf"\caption{{{escaped(table.caption)}}} \\",
        *(head, r"\endfirsthead", head, r"\endhead", r"\bottomrule", r"\endfoot", *rows, r"\end{longtable}"),
        rf"\nopagebreak\vspace{{-\medskipamount}}\noindent{{\footnotesize {escaped(table.footnote)}\par}}"
        * bool(table.footnote),
        r"\endgroup\bigskip",
    ]
    return "\n".join(filter(None, lines)) + "\n\n"


def _opening(remark: str, shown: bool) -> str:
    comment, paragraph = f"% {escaped(remark)}\n", rf"\noindent\textbf{{{escaped(remark)}}}\par\medskip" + "\n"
    return comment * bool(remark and not shown) + _PREAMBLE + paragraph * bool(remark and shown) + "\n"


def document(tables: Sequence[PrintedTable], remark: str = "", shown: bool = False) -> str:
    """The remark is a comment, unless it is to be `shown`."""
    return _opening(remark, shown) + "".join(map(_table, tables)) + "\\end{document}\n"


def figures_document(figures: Sequence[tuple[str, str]], remark: str) -> str:
    """From each one's path and caption. They keep their own size."""
    floats = [
        f"\\begin{{figure}}[!htbp]\n\\centering\n\\includegraphics{{{path}.pdf}}\n\\caption{{{escaped(caption)}}}\n"
        f"\\label{{fig:{path.rpartition('/')[2]}}}\n\\end{{figure}}\n"
        + "\\clearpage\n" * (i % _MOST_FLOATS == 0)
        + "\n"
        for i, (path, caption) in enumerate(figures, 1)
    ]
    return (
        _opening(remark, shown=True).replace("lmodern,", "lmodern,graphicx,", 1) + "".join(floats) + "\\end{document}\n"
    )
