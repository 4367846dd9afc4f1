"""Writing a plain .xlsx file (ECMA-376): text and numbers with a few styles, and never a formula.

The spreadsheet libraries take about 10 µs a cell, which made workbooks a third of a large lab's whole run. This
joins the cells a column at a time, and equal content gives equal bytes.
"""

import io
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.sax.saxutils import escape, quoteattr

from viscometry.report.notation import typed

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _RELATIONS = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_MOST_DECIMALS, _LONGEST_TEXT = 12, 32_767
# Font, border and alignment. The styles of numbers follow these, one for each count of decimals.
_TEXT_STYLES = {
    "plain": (0, 0, ""),
    "bold": (1, 0, ""),
    "italic": (2, 0, ""),
    "heading": (1, 1, ""),
    "right heading": (1, 1, 'horizontal="right"'),
    "caption": (1, 0, 'vertical="top" wrapText="1"'),
    "paragraph": (0, 0, 'vertical="top" wrapText="1"'),
}
_NUMBER_STYLES = [f'" s="{len(_TEXT_STYLES) + n}"><v>' for n in range(_MOST_DECIMALS + 1)]


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


@dataclass
class Sheet:
    """Rows count from 1 and columns from 0. Within a row, cells must be added from left to right."""

    name: str
    widths: Sequence[float]
    frozen_rows: int = 0
    _cells: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    _paragraphs: dict[int, int] = field(default_factory=dict)  # row → its number of lines

    def text(self, row: int, column: int, text: str, style: str = "plain") -> None:
        self._cells[row].append(
            f'<c r="{_letters(column)}{row}" s="{list(_TEXT_STYLES).index(style)}" t="inlineStr">'
            f'<is><t xml:space="preserve">{escape(typed(text)[:_LONGEST_TEXT])}</t></is></c>'
        )

    def paragraph(self, row: int, text: str, style: str) -> None:
        """Text wrapped across all the columns."""
        self.text(row, 0, text, style)
        self._paragraphs[row] = 1 + int(1.1 * len(text) / sum(self.widths))

    def numbers(self, rows: Sequence[int], column: int, values: Sequence[str], decimals: Sequence[int]) -> None:
        start, cells = f'<c r="{_letters(column)}', self._cells
        for row, value, place in zip(rows, values, decimals, strict=True):
            cells[row].append(f"{start}{row}{_NUMBER_STYLES[place]}{value}</v></c>")

    def xml(self) -> str:
        frozen = f'<pane ySplit="{self.frozen_rows}" topLeftCell="A{self.frozen_rows + 1}" state="frozen"/>'
        parts = [f'<worksheet xmlns="{_MAIN}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>']
        parts += [
            '<sheetViews><sheetView workbookViewId="0">',
            frozen * bool(self.frozen_rows),
            "</sheetView></sheetViews><cols>",
        ]
        parts += [f'<col min="{i}" max="{i}" width="{w}" customWidth="1"/>' for i, w in enumerate(self.widths, 1)]
        heights = {row: f' ht="{min(15 * lines, 400)}" customHeight="1"' for row, lines in self._paragraphs.items()}
        parts.append("</cols><sheetData>")
        parts += [
            f'<row r="{r}"{heights.get(r, "")}>{"".join(cells)}</row>' for r, cells in sorted(self._cells.items())
        ]
        merged = "".join(f'<mergeCell ref="A{r}:{_letters(len(self.widths) - 1)}{r}"/>' for r in self._paragraphs)
        parts += ["</sheetData>", f"<mergeCells>{merged}</mergeCells>" * bool(merged), '<pageSetup fitToHeight="0"/>']
        return "".join([*parts, "</worksheet>"])


def _styles() -> str:
    places = range(_MOST_DECIMALS + 1)
    formats = "".join(f'<numFmt numFmtId="{164 + n}" formatCode="0{"." * bool(n)}{"0" * n}"/>' for n in places)
    fonts = "".join(f'<font>{look}<sz val="11"/><name val="Calibri"/></font>' for look in ("", "<b/>", "<i/>"))
    fills = "".join(f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125"))
    borders = "".join(
        f"<border><left/><right/><top{s}/><bottom{s}/><diagonal/></border>" for s in ("", ' style="thin"')
    )
    looks = [(0, *look) for look in _TEXT_STYLES.values()] + [(164 + n, 0, 0, "") for n in places]
    cells = "".join(
        f'<xf numFmtId="{number}" fontId="{font}" fillId="0" borderId="{border}" xfId="0" applyNumberFormat="1" '
        f'applyFont="1" applyBorder="1" applyAlignment="1"><alignment {alignment}/></xf>'
        for number, font, border, alignment in looks
    )
    return (
        f'<styleSheet xmlns="{_MAIN}"><numFmts count="{len(places)}">{formats}</numFmts><fonts '
        f'count="3">{fonts}</fonts>'
        f'<fills count="2">{fills}</fills><borders count="2">{borders}</borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs count="{len(looks)}">{cells}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )


def _relations(targets: dict[str, str]) -> str:
    each = (
        f'<Relationship Id="rId{i}" Type="{_RELATIONS}/{kind}" Target="{to}"/>'
        for i, (to, kind) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(each)}</Relationships>'


def package(sheets: Sequence[Sheet]) -> bytes:
    paths = [f"worksheets/sheet{i}.xml" for i in range(1, len(sheets) + 1)]
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for path, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    names = "".join(
        f'<sheet name={quoteattr(s.name[:31])} sheetId="{i}" r:id="rId{i}"/>' for i, s in enumerate(sheets, 1)
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{names}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(kinds),
        "xl/styles.xml": _styles(),
        **{f"xl/{path}": sheet.xml() for path, sheet in zip(paths, sheets, strict=True)},
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), _DECLARATION + text, zipfile.ZIP_DEFLATED, 1)
    return stream.getvalue()
