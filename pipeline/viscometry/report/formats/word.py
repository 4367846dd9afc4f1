"""Tables and figures as Word documents."""

import datetime as dt
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

from viscometry.report.notation import plain
from viscometry.report.tables.table import PrintedColumn, PrintedTable, wrapped

_FONT, _LINE = "Times New Roman", Mm(170).pt  # its digits are half an em wide, and its point a quarter
_PADDING = 3.5  # points, on each side of a cell
_KEPT_WHOLE = 30  # rows of a table that is not split between pages
_RAISED, _LOWERED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᴱᵏ", "₀₁₂₃₄₅₆₇₈₉ₖᵢ"
_MARKS = {"\x02": "italic", "\x04": "subscript", "\x06": "superscript", "\x03": "", "\x05": "", "\x07": ""}


def runs(marked: str) -> Iterator[tuple[str, str]]:
    r"""Each stretch of text, and the property of its font.

    >>> list(runs("\x02x\x03₁/s⁻¹"))
    [('x', 'italic'), ('1', 'subscript'), ('/s', ''), ('−1', 'superscript')]
    """
    letters, within = [], ""
    for letter in marked:
        if letter in _MARKS:
            within = _MARKS[letter]
        elif letter in _RAISED + _LOWERED:
            letters.append((unicodedata.normalize("NFKC", letter), "superscript" if letter in _RAISED else "subscript"))
        else:
            letters.append((letter, within))
    for style, alike in groupby(letters, key=lambda pair: pair[1]):
        yield "".join(letter for letter, _ in alike), style


def _write(paragraph: Any, marked: str) -> Any:
    for text, style in runs(marked):
        run = paragraph.add_run(text)
        if style:
            setattr(run.font, style, True)
    return paragraph


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def _rule(side: str, eighths: int) -> Any:
    return _element(side, val="single", sz=eighths, space=0, color="000000")


def _new(remark: str) -> Any:
    document = docx.Document()
    [page], about = document.sections, document.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    about.author, about.comments, about.created, about.modified = "", "", *[dt.datetime.now(dt.UTC)] * 2
    for name in ("Table Text", "Table Text Small", "Table Note"):
        document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = document.styles["Normal"]
    for name, size, before, after in (
        ("Normal", 10, 0, 6),
        ("Caption", 10, 14, 4),
        ("Table Text", 9, 1, 1),
        ("Table Text Small", 8, 1, 1),
        ("Table Note", 8, 4, 6),
    ):
        font, spacing = document.styles[name].font, document.styles[name].paragraph_format
        font.name, font.size, font.bold, font.color.rgb = _FONT, Pt(size), False, RGBColor(0, 0, 0)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    if remark:
        font = document.add_paragraph().add_run(remark).font
        font.bold, font.color.rgb = True, RGBColor(0xB0, 0x30, 0)
    return document


def _caption(document: Any, kind: str, number: int, text: str) -> Any:
    """Its number is a field, so that Word can refer to it and renumber it."""
    paragraph = document.add_paragraph(style="Caption")
    lead, counter, stop = (paragraph.add_run(each) for each in (f"{kind} ", str(number), ". "))
    lead.bold = counter.bold = stop.bold = True
    lead._r.addnext(_element("fldSimple", counter._r, instr=f" SEQ {kind} \\* ARABIC "))
    return _write(paragraph, text)


def _heading(column: PrintedColumn) -> str:
    """A long unit goes under its quantity."""
    return re.sub(r"/(?=\(.+\)$)", "/\n", column.heading)


def _widths(table: PrintedTable, size: int) -> list[float]:
    """In points."""
    sizes = []
    for column in table.columns:
        text = plain(_heading(column))
        lines = re.split(r"[\n ]|(?<=–)", text) if len(text) > 12 else text.split("\n")
        heading = max(len(line) + sum(map(str.isupper, line)) // 2 for line in lines)  # capitals are wider
        cells = max(map(len, column.texts)) if column.decimals is None else sum(_places(column))
        sizes.append(max(heading, cells) + 1)
    letters = wrapped(table, sizes, int((_LINE - 2 * _PADDING * len(sizes)) / (size / 2)))
    return [each * size / 2 + 2 * _PADDING for each in letters]


def _places(column: PrintedColumn) -> tuple[int, int]:
    """The most characters before the decimal point, and from it on."""
    parts = [text.partition(".") for text in column.texts]
    return max(len(whole) for whole, _, _ in parts), max(len(point + rest) for _, point, rest in parts)


def _after_the_units(characters: int) -> float:
    """The width in ems of a point and its decimals."""
    return max(characters / 2 - 0.25, 0)


def _add_table(document: Any, table: PrintedTable) -> None:
    size = 9 if sum(_widths(table, 9)) < _LINE - 9 else 8
    widths, count = _widths(table, size), len(table.columns)
    widths = [each * min(_LINE / sum(widths), 1.6) for each in widths]
    style = document.styles["Table Text" if size == 9 else "Table Text Small"].style_id
    grid = document.add_table(0, count)
    grid.alignment, grid.autofit = WD_TABLE_ALIGNMENT.CENTER, False
    layout = grid._tbl.tblPr.find(qn("w:tblLayout"))
    layout.addprevious(_element("tblBorders", _rule("top", 8), _rule("bottom", 8)))
    layout.addnext(
        _element("tblCellMar", *(_element(side, w=int(20 * _PADDING), type="dxa") for side in ("left", "right")))
    )
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width)

    def add_row(heading: bool = False) -> list[Any]:
        row = grid.add_row()
        row._tr.get_or_add_trPr().extend([_element("cantSplit"), *[_element("tblHeader")] * heading])
        return list(row.cells)

    def fill(cell: Any, text: str, alignment: Any, keep: bool, ruled: bool = False) -> Any:
        [paragraph] = cell.paragraphs
        paragraph._p.style, paragraph.alignment = style, alignment  # by its name, the style is searched for each time
        if keep:
            paragraph.paragraph_format.keep_with_next = True
        if ruled:
            cell._tc.get_or_add_tcPr().extend(
                [_element("tcBorders", _rule("bottom", 4)), _element("vAlign", val="bottom")]
            )
        return _write(paragraph, text)

    left, centre, right = WD_ALIGN_PARAGRAPH.LEFT, WD_ALIGN_PARAGRAPH.CENTER, WD_ALIGN_PARAGRAPH.RIGHT
    if table.spanner:
        cells = add_row(heading=True)
        fill(cells[0], "", left, keep=True)
        fill(cells[1].merge(cells[-1]), table.spanner, centre, keep=True, ruled=True)
    for cell, column in zip(add_row(heading=True), table.columns, strict=True):
        fill(cell, _heading(column), left if column.decimals is None else centre, keep=True, ruled=True)
    places, rows = [_places(column) for column in table.columns], len(table.columns[0].values)
    for i in range(rows):
        if i in table.blocks:
            cells = add_row()
            fill(cells[0].merge(cells[-1]), table.blocks[i], centre, keep=True).paragraph_format.space_before = Pt(4)
        keep = bool(table.footnote) if i == rows - 1 else rows + len(table.blocks) <= _KEPT_WHOLE
        for cell, column, width, (whole, tail) in zip(add_row(), table.columns, widths, places, strict=True):
            text = column.texts[i]
            if column.decimals is None:
                fill(cell, text, left, keep)
                continue
            # An indent lines up the decimal points. A decimal tab would not where Windows is set to decimal commas.
            spare = max(width - 2 * _PADDING - size * (whole / 2 + _after_the_units(tail) + 0.3), 0)
            lacking = _after_the_units(tail) - _after_the_units(len(text) - len(text.partition(".")[0]))
            fill(cell, text.replace("-", "−"), right, keep).paragraph_format.right_indent = Pt(
                spare / 2 + size * lacking
            )


def _saved(document: Any) -> bytes:
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def tables_document(tables: Sequence[PrintedTable], remark: str) -> bytes:
    document = _new(remark)
    for number, table in enumerate(tables, 1):
        _caption(document, "Table", number, table.caption).paragraph_format.keep_with_next = True
        _add_table(document, table)
        _write(document.add_paragraph(style="Table Note"), table.footnote)
    return _saved(document)


def figures_document(figures: Sequence[tuple[bytes, float, str]], remark: str) -> bytes:
    """From each one's raster, its width in inches and its caption."""
    document = _new(remark)
    for number, (raster, width, caption) in enumerate(figures, 1):
        paragraph = document.add_paragraph()
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
        paragraph.add_run().add_picture(io.BytesIO(raster), width=Inches(width))
        spacing = _caption(document, "Figure", number, caption).paragraph_format
        spacing.space_before, spacing.space_after = Pt(0), Pt(14)
    return _saved(document)
