"""Tables as one LaTeX document (booktabs, siunitx, longtable) that pdflatex compiles."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from viscometry.report.notation import ITALIC
from viscometry.report.tables.table import PrintedColumn, PrintedTable, printable, wrapped

_PREAMBLE = r"""\documentclass[a4paper,10pt]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage{lmodern,array,booktabs,siunitx,longtable}
\usepackage[margin=18mm]{geometry}
\sisetup{group-digits=false}
\begin{document}
\setlength{\LTcapwidth}{\linewidth}
"""
_LETTERS = 96  # of a line
_SMALL_LETTERS = 118  # of a line in the smaller type
_GAP_LETTERS = 2  # between columns
_LETTER_EMS = 0.57  # the width of an average letter
_MOST_COLUMNS = 11  # in the larger type
_MOST_FLOATS = 12  # that may wait for a page
_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': r"\textquotedbl{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "—": "---", "’": "'", "…": r"\ldots{}", "†": r"\dag{}"},
    **{"·": r"\ensuremath{\cdot}", "−": r"\ensuremath{-}", "≥": r"\ensuremath{\geq}", "≤": r"\ensuremath{\leq}"},
    **{"′": r"\ensuremath{'}", "√": r"\ensuremath{\surd}", "ᴱ": r"\textsuperscript{E}", "Ṽ": r"\~{V}"},
    **{"‡": r"\ddag{}", "\x04": r"\textsubscript{", "\x05": "}", "\x06": r"\textsuperscript{", "\x07": "}"},
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_SPECIAL |= {
    letter: rf"\ensuremath{{\{name}}}"
    for letter, name in zip("αβγδεζηθικλμνξπρστφχψωΓΔΘΛΞΠΣΦΨΩ", f"{_GREEK} {_CAPITALS}".split(), strict=True)
}
_BEYOND_LATIN_1 = "ĀāĂăĄąĆćČčĎďĚěĘęĞğİıŁłŃńŇňŐőŘřŚśŞşŠšŤťŮůŰűŹźŻżŽž"  # that pdflatex has a font for
_SCRIPTS_OR_SIGN = re.compile("([⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᵏ]+)|([₀₁₂₃₄₅₆₇₈₉ₖᵢ]+)|([^A-Za-z0-9 .,])")


def _in_latex(match: re.Match[str]) -> str:
    raised, lowered, sign = match.groups()
    if raised or lowered:
        index = unicodedata.normalize("NFKC", raised or lowered).replace("−", "-")
        return rf"\ensuremath{{{{}}{'^' if raised else '_'}{{{index}}}}}"
    if sign in _SPECIAL:
        return _SPECIAL[sign]
    is_printable = " " <= sign <= "~" or "\xa1" <= sign <= "\xff" or sign in _BEYOND_LATIN_1
    # pdflatex stops at a script that it has no font for, so such a character is shown by its code point.
    return sign if is_printable else f"{{[}}U+{ord(sign):04X}{{]}}"


@lru_cache(maxsize=4096)
def escaped(marked: str) -> str:
    """Return marked text as LaTeX in which nothing that was typed can act as a command."""
    parts = [_SCRIPTS_OR_SIGN.sub(_in_latex, part) for part in ITALIC.split(marked)]  # every second one is italic
    return "".join(rf"\textit{{{part}}}" if i % 2 else part for i, part in enumerate(parts))


def _column_format(column: PrintedColumn) -> str:
    """Return the column's specifier, which for numbers reserves room for their sign and digits."""
    if column.decimals is None:
        return "l"
    lowest = np.fmin.reduce(column.values, initial=0)
    highest = np.fmax.reduce(column.values, initial=0)
    decimals = np.asarray(column.decimals).max(initial=0)
    whole_digits, _, _ = f"{max(-lowest, highest):.{decimals}f}".partition(".")
    sign = "-" if lowest < 0 else ""
    return f"S[table-format={sign}{len(whole_digits)}.{decimals}]"


def _type_size_and_formats(table: PrintedTable) -> tuple[str, list[str]]:
    """Return the commands that set the size of type, and each column's specifier. A wide table wraps its texts."""
    widths = [column.letters for column in table.columns]
    gaps = _GAP_LETTERS * len(widths)
    formats = [_column_format(column) for column in table.columns]
    if len(widths) <= _MOST_COLUMNS and sum(widths) + gaps <= _LETTERS:
        return r"\small\setlength{\tabcolsep}{5pt}", formats
    for i, letters in enumerate(wrapped(table, widths, _SMALL_LETTERS - gaps)):
        if letters < widths[i]:
            formats[i] = rf">{{\raggedright\arraybackslash}}p{{{letters * _LETTER_EMS:.1f}em}}"
    return r"\scriptsize\setlength{\tabcolsep}{2.5pt}", formats


def _head(table: PrintedTable) -> str:
    n_columns = len(table.columns)
    lines = [r"\toprule"]
    if table.spanner:
        spanner = rf"\multicolumn{{{n_columns - 1}}}{{c}}{{{escaped(table.spanner)}}}"
        lines.append(rf"& {spanner} \\ \cmidrule(l){{2-{n_columns}}}")
    lines.append(" & ".join(f"{{{escaped(column.heading)}}}" for column in table.columns) + r" \\")
    return "\n".join([*lines, r"\midrule"])


def _rows(table: PrintedTable) -> list[str]:
    cells = [list(map(escaped, column.texts)) if column.is_text else column.texts for column in table.columns]
    rows = [" & ".join(row) + r" \\" for row in zip(*cells, strict=True)]
    for start, title in table.blocks.items():
        text = escaped(title) if len(title) < _LETTERS else rf"\parbox{{0.8\linewidth}}{{\centering {escaped(title)}}}"
        title_row = rf"\multicolumn{{{len(table.columns)}}}{{c}}{{{text}}} \\*"
        rows[start] = "\n".join([r"\addlinespace", title_row, rows[start]])
    return rows


def _table(table: PrintedTable) -> str:
    type_size, formats = _type_size_and_formats(table)
    head = _head(table)
    lines = [
        rf"\begingroup{type_size}",
        rf"\begin{{longtable}}{{{' '.join(formats)}}}",
        rf"\caption{{{escaped(table.caption)}}} \\",
        *(head, r"\endfirsthead"),
        *(head, r"\endhead"),
        *(r"\bottomrule", r"\endfoot"),
        *_rows(table),
        r"\end{longtable}",
    ]
    if table.footnote:
        lines.append(rf"\nopagebreak\vspace{{-\medskipamount}}\noindent{{\footnotesize {escaped(table.footnote)}\par}}")
    lines.append(r"\endgroup\bigskip")
    return "\n".join(lines) + "\n\n"


def _opening(preamble: str, remark: str, shown: bool) -> str:
    if not remark:
        return preamble + "\n"
    if shown:
        return preamble + rf"\noindent\textbf{{{escaped(remark)}}}\par\medskip" + "\n\n"
    return f"% {escaped(remark)}\n{preamble}\n"


def document(tables: Sequence[PrintedTable], remark: str = "", shown: bool = False) -> str:
    """Return a document of the tables. The remark is a comment, unless it is to be `shown`."""
    return _opening(_PREAMBLE, remark, shown) + "".join(map(_table, printable(tables))) + "\\end{document}\n"


def figures_document(figures: Sequence[tuple[str, str]], remark: str) -> str:
    """Return a document of figures, from each one's path and caption. They keep their own size."""
    text = _opening(_PREAMBLE.replace("lmodern,", "lmodern,graphicx,", 1), remark, shown=True)
    for number, (path, caption) in enumerate(figures, 1):
        _, _, name = path.rpartition("/")
        text += f"\\begin{{figure}}[!htbp]\n\\centering\n\\includegraphics{{{path}.pdf}}\n"
        text += f"\\caption{{{escaped(caption)}}}\n\\label{{fig:{name}}}\n\\end{{figure}}\n"
        if number % _MOST_FLOATS == 0:
            text += "\\clearpage\n"
        text += "\n"
    return text + "\\end{document}\n"
