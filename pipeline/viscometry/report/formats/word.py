"""Tables and figures as Word documents."""

import datetime as dt
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor

from viscometry.report.notation import plain
from viscometry.report.tables.table import PrintedColumn, PrintedTable, printable, wrapped

_FONT = "Times New Roman"  # its digits are half an em wide, and its point a quarter
_LINE = Mm(170).pt
_PADDING = 3.5  # points, on each side of a cell
_TYPE_SIZE = 9  # points, in a table
_SMALL_TYPE_SIZE = 8
_MOST_STRETCH = 1.6  # of a narrow table towards the width of the line
_SPARE_EMS = 0.3  # beside the longest number, so that Word does not break it
_LONGEST_UNBROKEN_HEADING = 12  # letters
_KEPT_WHOLE = 30  # rows of a table that is not split between pages
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᴱᵏ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉ₖᵢ"
_MARKS = {"\x02": "italic", "\x04": "subscript", "\x06": "superscript", "\x03": "", "\x05": "", "\x07": ""}


class _Letter(NamedTuple):
    letter: str
    style: str


class _NumberWidth(NamedTuple):
    """The most characters that a column's numbers have."""

    before_point: int
    from_point: int


def runs(marked: str) -> Iterator[tuple[str, str]]:
    r"""Yield each stretch of text, and the property of its font.

    >>> list(runs("\x02x\x03₁/s⁻¹"))
    [('x', 'italic'), ('1', 'subscript'), ('/s', ''), ('−1', 'superscript')]
    """
    letters = []
    current_style = ""
    for letter in marked:
        if letter in _MARKS:
            current_style = _MARKS[letter]
        elif letter in _RAISED:
            letters.append(_Letter(unicodedata.normalize("NFKC", letter), "superscript"))
        elif letter in _LOWERED:
            letters.append(_Letter(unicodedata.normalize("NFKC", letter), "subscript"))
        else:
            letters.append(_Letter(letter, current_style))
    for style, stretch in groupby(letters, key=attrgetter("style")):
        yield "".join(letter for letter, _ in stretch), style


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
    """Return a border that is so many eighths of a point thick."""
    return _element(side, val="single", sz=eighths, space=0, color="000000")


def _new_document(remark: str) -> Any:
    document = docx.Document()
    [page] = document.sections
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    properties = document.core_properties
    properties.author = properties.comments = ""
    properties.created = properties.modified = dt.datetime.now(dt.UTC)
    for name in ("Table Text", "Table Text Small", "Table Note"):
        document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = document.styles["Normal"]
    for name, size, before, after in (
        ("Normal", 10, 0, 6),
        ("Caption", 10, 14, 4),
        ("Table Text", _TYPE_SIZE, 1, 1),
        ("Table Text Small", _SMALL_TYPE_SIZE, 1, 1),
        ("Table Note", 8, 4, 6),
    ):
        font = document.styles[name].font
        font.name = _FONT
        font.size = Pt(size)
        font.bold = False
        font.color.rgb = RGBColor(0, 0, 0)
        spacing = document.styles[name].paragraph_format
        spacing.space_before = Pt(before)
        spacing.space_after = Pt(after)
        spacing.line_spacing = 1
    if remark:
        font = document.add_paragraph().add_run(remark).font
        font.bold = True
        font.color.rgb = RGBColor(0xB0, 0x30, 0)
    return document


def _add_caption(document: Any, kind: str, number: int, text: str) -> Any:
    """Add a caption. Its number is a field, so that Word can refer to it and renumber it."""
    paragraph = document.add_paragraph(style="Caption")
    lead, counter, stop = (paragraph.add_run(piece) for piece in (f"{kind} ", str(number), ". "))
    lead.bold = counter.bold = stop.bold = True
    lead._r.addnext(_element("fldSimple", counter._r, instr=f" SEQ {kind} \\* ARABIC "))
    return _write(paragraph, text)


def _heading(column: PrintedColumn) -> str:
    """Return the column's heading, with a long unit on a line under its quantity."""
    return re.sub(r"/(?=\(.+\)$)", "/\n", column.heading)


def _widths(table: PrintedTable, type_size: int) -> list[float]:
    """Return the columns' widths in points."""
    letters = []
    for column in table.columns:
        text = plain(_heading(column))
        lines = re.split(r"[\n ]|(?<=–)", text) if len(text) > _LONGEST_UNBROKEN_HEADING else text.split("\n")
        in_heading = max(len(line) + sum(map(str.isupper, line)) // 2 for line in lines)  # capitals are wider
        in_cells = max(map(len, column.texts)) if column.is_text else sum(_number_width(column))
        letters.append(max(in_heading, in_cells) + 1)
    letter_width = type_size / 2
    room = int((_LINE - 2 * _PADDING * len(letters)) / letter_width)
    return [count * letter_width + 2 * _PADDING for count in wrapped(table, letters, room)]


def _from_the_point(number: str) -> int:
    """Return how many characters a number has from its decimal point on."""
    _, point, decimals = number.partition(".")
    return len(point + decimals)


def _number_width(column: PrintedColumn) -> _NumberWidth:
    return _NumberWidth(
        before_point=max(len(text) - _from_the_point(text) for text in column.texts),
        from_point=max(_from_the_point(text) for text in column.texts),
    )


def _ems_from_point(characters: int) -> float:
    """Return the width in ems of a point and its decimals."""
    return max(characters / 2 - 0.25, 0)


def _right_indent(number: str, widest: _NumberWidth, column_width: float, type_size: int) -> float:
    """Return the indent in points that centres a column of numbers and lines up their decimal points.

    A decimal tab would not do it where Windows is set to decimal commas.
    """
    ems = widest.before_point / 2 + _ems_from_point(widest.from_point) + _SPARE_EMS
    spare = max(column_width - 2 * _PADDING - type_size * ems, 0)
    lacking_ems = _ems_from_point(widest.from_point) - _ems_from_point(_from_the_point(number))
    return float(spare / 2 + type_size * lacking_ems)


def _add_grid(document: Any, widths: list[float]) -> Any:
    """Add a table without rows, ruled above and below."""
    grid = document.add_table(0, len(widths))
    grid.alignment = WD_TABLE_ALIGNMENT.CENTER
    grid.autofit = False
    layout = grid._tbl.tblPr.find(qn("w:tblLayout"))
    layout.addprevious(_element("tblBorders", _rule("top", 8), _rule("bottom", 8)))
    margins = [_element(side, w=int(20 * _PADDING), type="dxa") for side in ("left", "right")]  # in 20ths of a point
    layout.addnext(_element("tblCellMar", *margins))
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width)
    return grid


def _add_row(grid: Any, is_heading: bool = False) -> list[Any]:
    """Add a row that is not split between pages, and return its cells. A heading is repeated on each page."""
    row = grid.add_row()
    properties = row._tr.get_or_add_trPr()
    properties.append(_element("cantSplit"))
    if is_heading:
        properties.append(_element("tblHeader"))
    return list(row.cells)


def _fill(cell: Any, text: str, style_id: str, alignment: Any, keep_with_next: bool = True) -> Any:
    """Write the text into a cell, and return the format of its paragraph."""
    [paragraph] = cell.paragraphs
    paragraph._p.style = style_id  # by its name, the style is searched for each time
    paragraph.alignment = alignment
    if keep_with_next:
        paragraph.paragraph_format.keep_with_next = True
    return _write(paragraph, text).paragraph_format


def _add_headings(grid: Any, table: PrintedTable, style_id: str) -> None:
    def fill_and_rule(cell: Any, text: str, alignment: Any) -> None:
        _fill(cell, text, style_id, alignment)
        cell._tc.get_or_add_tcPr().extend([_element("tcBorders", _rule("bottom", 4)), _element("vAlign", val="bottom")])

    if table.spanner:
        cells = _add_row(grid, is_heading=True)
        _fill(cells[0], "", style_id, WD_ALIGN_PARAGRAPH.LEFT)
        fill_and_rule(cells[1].merge(cells[-1]), table.spanner, WD_ALIGN_PARAGRAPH.CENTER)
    for cell, column in zip(_add_row(grid, is_heading=True), table.columns, strict=True):
        fill_and_rule(cell, _heading(column), WD_ALIGN_PARAGRAPH.LEFT if column.is_text else WD_ALIGN_PARAGRAPH.CENTER)


def _add_table(document: Any, table: PrintedTable) -> None:
    fits_the_line = sum(_widths(table, _TYPE_SIZE)) < _LINE - _TYPE_SIZE
    type_size = _TYPE_SIZE if fits_the_line else _SMALL_TYPE_SIZE
    style_id = document.styles["Table Text" if fits_the_line else "Table Text Small"].style_id
    widths = _widths(table, type_size)
    stretch = min(_LINE / sum(widths), _MOST_STRETCH)
    widths = [width * stretch for width in widths]
    grid = _add_grid(document, widths)
    _add_headings(grid, table, style_id)

    number_widths = [_number_width(column) for column in table.columns]
    is_kept_whole = table.n_rows + len(table.blocks) <= _KEPT_WHOLE
    for row in range(table.n_rows):
        if row in table.blocks:
            cells = _add_row(grid)
            title = _fill(cells[0].merge(cells[-1]), table.blocks[row], style_id, WD_ALIGN_PARAGRAPH.CENTER)
            title.space_before = Pt(4)
        keep_with_next = bool(table.footnote) if row == table.n_rows - 1 else is_kept_whole
        for cell, column, width, widest in zip(_add_row(grid), table.columns, widths, number_widths, strict=True):
            text = column.texts[row]
            if column.is_text:
                _fill(cell, text, style_id, WD_ALIGN_PARAGRAPH.LEFT, keep_with_next)
            else:
                number = _fill(cell, text.replace("-", "−"), style_id, WD_ALIGN_PARAGRAPH.RIGHT, keep_with_next)
                number.right_indent = Pt(_right_indent(text, widest, width, type_size))


def _saved(document: Any) -> bytes:
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def tables_document(tables: Sequence[PrintedTable], remark: str) -> bytes:
    """Return a document of the tables, under the remark."""
    document = _new_document(remark)
    for number, table in enumerate(printable(tables), 1):
        _add_caption(document, "Table", number, table.caption).paragraph_format.keep_with_next = True
        _add_table(document, table)
        _write(document.add_paragraph(style="Table Note"), table.footnote)
    return _saved(document)


def figures_document(figures: Sequence[tuple[bytes, float, str]], remark: str) -> bytes:
    """Return a document of figures, from each one's raster, its width in inches and its caption."""
    document = _new_document(remark)
    for number, (raster, width, caption) in enumerate(figures, 1):
        paragraph = document.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = True
        paragraph.add_run().add_picture(io.BytesIO(raster), width=Inches(width))
        spacing = _add_caption(document, "Figure", number, caption).paragraph_format
        spacing.space_before, spacing.space_after = Pt(0), Pt(14)
    return _saved(document)
