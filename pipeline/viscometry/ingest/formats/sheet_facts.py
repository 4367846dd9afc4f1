"""What python-calamine does not tell of a sheet: its extent, its error cells, and what is hidden or struck through.

calamine gives an error cell as empty, which would mean "as in the row above".
"""

import contextlib
import html
import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from viscometry.ingest.formats.thermoml import xml_tree
from viscometry.ingest.grid import MAX_COLUMNS, Area, Spot, check_size, column_number
from viscometry.lab.problems import InputError

_CHUNK_BYTES = 1 << 22
# calamine lays a sheet out as one dense block, so an empty cell within it costs as much as a filled one.
_FREE_SPAN = 2_000_000
_SPAN_PER_CELL = 10
_OVERLAP_BYTES = 2000  # of one chunk are searched again with the next, so that no cell is cut in two
_MOST_REPEATED = 1000  # lines or columns of a repeated ods cell that are marked
_MOST_HIDDEN = 10_000  # lines of a repeated ods row that are marked
# Each pattern of a cell gives its column's letters and its line.
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^<>]*(?<!/)>")
# An error, or a formula without a value.
_FAULTY_CELL = re.compile(
    rb"<(?:\w+:)?c(?=[^<>]*\sr=[\"']([A-Z]+)(\d+))(?:(?=[^<>]*\st=[\"']e[\"'])|(?![^<>]*\st=[\"']str)[^<>]*>"
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>)"
)
_FORMULA_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]*><f\b[^<>]*>[^<]*</f><v>([^<]+)</v>')
_STYLED_CELL = re.compile(rb"<(?:\w+:)?c(?=[^<>]*\sr=[\"']([A-Z]+)(\d+))(?=[^<>]*\ss=[\"'](\d+))[^<>]*(?<!/)>")
_HIDDEN = re.compile(rb"<(?:\w+:)?(row|col)\s([^<>]*\bhidden=[\"'](?:1|true)[^<>]*)>")


@dataclass
class SheetFacts:
    """What is known of one sheet besides the values of its cells."""

    errors: set[Spot] = field(default_factory=set)  # and formulas that were saved without their value
    zero_formulas: set[Spot] = field(default_factory=set)
    has_calculated_formula: bool = False  # one with another value than 0
    struck: set[Spot] = field(default_factory=set)
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[Area] = field(default_factory=list)  # in the formats for which calamine gives none
    lines: int = 0
    columns: int = 0
    cells: int = 0  # that are filled

    def fill(self, lines: int, columns: int, cells: int = 1) -> None:
        """Count filled cells that reach to this line and column, and refuse the sheet as soon as it is past a limit."""
        self.lines = max(self.lines, lines)
        self.columns = max(self.columns, columns)
        self.cells += cells
        check_size(self.lines, self.columns, self.span)

    @property
    def span(self) -> int:
        """The number of cells, filled or not, from A1 to its last line and column."""
        return self.lines * self.columns

    def refuse_if_sparse(self) -> None:
        """Refuse a sheet whose few cells span so much that calamine would run out of memory."""
        if self.span > _FREE_SPAN + _SPAN_PER_CELL * self.cells:
            raise InputError(
                f"A sheet reaches as far as {Spot(self.lines, self.columns - 1)}, but only {self.cells:,} of those "
                "cells are filled. Clear the stray cells far from the table.",
                "unreadable-file",
            )


def of_archive(archive: zipfile.ZipFile) -> dict[str, SheetFacts]:
    """Return the facts of each sheet of an xlsx, xlsb or ods file, by its name."""
    names = archive.namelist()
    if "content.xml" in names:
        return _OdsReader().read(archive.open("content.xml"))
    is_binary = "xl/workbook.bin" in names
    # XlsxWriter saves each formula with the value 0, and asks Excel to calculate it on opening.
    is_uncalculated = not is_binary and b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
    parts = _facts_by_part(archive)
    if is_uncalculated and not any(facts.has_calculated_formula for facts in parts.values()):
        for facts in parts.values():
            facts.errors |= facts.zero_formulas
    relations = _elements(archive, f"xl/_rels/workbook.{'bin' if is_binary else 'xml'}.rels", "Relationship")
    paths = {relation["Id"]: "xl/" + relation["Target"].removeprefix("/xl/") for relation in relations}
    sheets = _xlsb_sheets(archive) if is_binary else _elements(archive, "xl/workbook.xml", "sheet")
    return {html.unescape(sheet["name"]): parts.get(paths.get(sheet["id"], ""), SheetFacts()) for sheet in sheets}


def _facts_by_part(archive: zipfile.ZipFile) -> dict[str, SheetFacts]:
    """Return the facts of each member of an xlsx or xlsb file. Reading it all also proves its size and checksum."""
    struck_styles = _struck_styles(archive) if "xl/styles.xml" in archive.namelist() else set()
    parts = {}
    for name in archive.namelist():
        with archive.open(name) as stream:
            if re.fullmatch(r"xl/worksheets/[^/]*\.bin", name):
                parts[name] = _xlsb_sheet(stream)
            else:
                parts[name] = _xlsx_part(stream, struck_styles)
    return parts


def _attributes(tag: str) -> dict[str, str]:
    """Return the attributes in the text of an XML tag, without their namespaces."""
    return {name: value[1:-1] for name, value in re.findall(r"""(\w+)=("[^"]*"|'[^']*')""", tag)}


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> list[dict[str, str]]:
    """Return the attributes of each element with this tag in one member of an archive."""
    tags = re.findall(rf"<(?:\w+:)?{tag}\s(?:[^>\"]|\"[^\"]*\")*>", archive.read(member).decode())
    return list(map(_attributes, tags))


def _struck_styles(archive: zipfile.ZipFile) -> set[str]:
    """Return the numbers of the cell styles whose font is struck through."""
    content = archive.read("xl/styles.xml")
    if b"strike" not in content:
        return set()
    styles = xml_tree.parse(content, (), ("val", "fontId"))
    strokes = [font.find("strike") for font in styles.iterfind("fonts/font")]
    fonts = {
        str(i) for i, stroke in enumerate(strokes) if stroke is not None and stroke.get("val") not in ("0", "false")
    }
    return {str(i) for i, style in enumerate(styles.iterfind("cellXfs/xf")) if style.get("fontId") in fonts}


def _xlsx_part(stream: IO[bytes], struck_styles: set[str]) -> SheetFacts:
    """Return the facts of one XML member of an xlsx file, which is searched a chunk at a time."""
    facts = SheetFacts()
    overlap = b""
    while chunk := stream.read(_CHUNK_BYTES):
        text = overlap + chunk
        overlap = chunk[-_OVERLAP_BYTES:]
        _note_extent(text, facts)
        if re.search(rb"[<:]f[ >/]|t=[\"']e[\"']", text):
            _note_formulas_and_errors(text, facts)
        if struck_styles:
            styled = _STYLED_CELL.findall(text)
            facts.struck |= {_spot(letters, line) for letters, line, style in styled if style.decode() in struck_styles}
        if b"hidden" in text:
            _note_hidden(text, facts)
    facts.refuse_if_sparse()
    return facts


def _spot(letters: bytes, line: bytes) -> Spot:
    return Spot(int(line), column_number(letters.decode()) - 1)


def _note_extent(text: bytes, facts: SheetFacts) -> None:
    if cells := _FILLED_CELL.findall(text):
        columns = {letters.upper() for letters, _ in cells}
        last_column = max(columns, key=lambda letters: (len(letters), letters))
        facts.fill(max(int(line) for _, line in cells), column_number(last_column.decode()), len(cells))


def _note_formulas_and_errors(text: bytes, facts: SheetFacts) -> None:
    facts.errors |= {_spot(letters, line) for letters, line in _FAULTY_CELL.findall(text)}
    for letters, line, value in _FORMULA_CELL.findall(text):
        if value == b"0":
            facts.zero_formulas.add(_spot(letters, line))
        else:
            facts.has_calculated_formula = True


def _note_hidden(text: bytes, facts: SheetFacts) -> None:
    for kind, tag in _HIDDEN.findall(text):
        attributes = _attributes(tag.decode())
        if kind == b"col":
            facts.hidden_columns.update(range(int(attributes["min"]) - 1, min(int(attributes["max"]), MAX_COLUMNS)))
        elif "r" in attributes:
            facts.hidden_lines.add(int(attributes["r"]))


# Record types of the format [MS-XLSB].
_ROW = 0
_FILLED_CELLS = range(2, 12)
_ERRORS = (3, 11)  # as a value, and as the result of a formula
_COLUMNS = 60
_SHEET = 156
_MERGE = 176


def _records(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the body of each record of an xlsb member."""

    def number() -> int | None:
        """Read a number of up to four bytes. Each holds seven bits, and its eighth says that another follows."""
        value = 0
        for shift in (0, 7, 14, 21):
            if not (byte := stream.read(1)):
                return None
            value |= (byte[0] & 0x7F) << shift
            if byte[0] < 0x80:
                break
        return value

    while (kind := number()) is not None:
        yield kind, stream.read(number() or 0)


def _xlsb_sheets(archive: zipfile.ZipFile) -> Iterator[dict[str, str]]:
    """Yield the id and the name of each sheet of an xlsb file, as the attributes that xlsx has for them."""
    for kind, body in _records(archive.open("xl/workbook.bin")):
        if kind == _SHEET:
            # After 8 bytes come the id and then the name, each as its length in 4 bytes and its text in UTF-16.
            [id_length] = struct.unpack_from("<I", body, 8)
            end = 12 + 2 * id_length
            yield {"id": body[12:end].decode("utf-16-le"), "name": html.escape(body[end + 4 :].decode("utf-16-le"))}


def _xlsb_sheet(stream: IO[bytes]) -> SheetFacts:
    """Return the facts of one sheet of an xlsb file."""
    facts = SheetFacts()
    line = 0
    for kind, body in _records(io.BufferedReader(stream)):  # type: ignore[type-var]
        if kind == _ROW:
            line = struct.unpack_from("<I", body)[0] + 1
            is_hidden = body[11] & 0x10
            if is_hidden:
                facts.hidden_lines.add(line)
        elif kind in _FILLED_CELLS:
            [column] = struct.unpack_from("<I", body)
            facts.fill(line, column + 1)
            if kind in _ERRORS:
                facts.errors.add(Spot(line, column))
        elif kind == _COLUMNS and body[16] & 1:  # the flag of hidden columns
            first, last = struct.unpack_from("<II", body)
            facts.hidden_columns.update(range(first, min(last + 1, MAX_COLUMNS)))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            facts.merged.append(Area(top + 1, bottom + 1, left, right))
    facts.refuse_if_sparse()
    return facts


@dataclass
class _OdsReader:
    """Gathers the facts of an ods file's sheets as the parser walks through its content."""

    sheets: dict[str, SheetFacts] = field(default_factory=dict)
    facts: SheetFacts = field(default_factory=SheetFacts)
    lines: range = range(1, 1)  # of the row, which may be repeated
    column: int = 0
    style: str = ""  # the one that is being defined
    struck_styles: set[str] = field(default_factory=set)

    def read(self, stream: IO[bytes]) -> dict[str, SheetFacts]:
        """Return the facts of each sheet, by its name."""
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.ParseFile(stream)
        for facts in self.sheets.values():
            facts.refuse_if_sparse()
        return self.sheets

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        """Take in the opening tag of an element."""
        is_hidden = attributes.get("table:visibility", "visible") != "visible"
        if tag == "style:style":
            self.style = attributes.get("style:name", "")
        elif tag == "style:text-properties" and attributes.get("style:text-line-through-style", "none") != "none":
            self.struck_styles.add(self.style)
        elif tag == "table:table":
            self.facts = self.sheets[attributes.get("table:name", "")] = SheetFacts()
            self.lines = range(1, 1)
            self.column = 0
        elif tag == "table:table-row":
            self.lines = range(self.lines.stop, self.lines.stop + int(attributes.get("table:number-rows-repeated", 1)))
            self.column = 0
            if is_hidden:
                self.facts.hidden_lines.update(self.lines[:_MOST_HIDDEN])
        elif tag in ("table:table-column", "table:table-cell", "table:covered-table-cell"):
            columns = range(self.column, self.column + int(attributes.get("table:number-columns-repeated", 1)))
            self.column = columns.stop
            if is_hidden:
                self.facts.hidden_columns.update(columns[:MAX_COLUMNS])
            if "office:value-type" in attributes or "table:formula" in attributes:
                self._cell(columns, attributes)

    def _spots(self, columns: range) -> list[Spot]:
        """Return the spots that a cell fills when it and its row are repeated."""
        return [Spot(line, i) for line in self.lines[:_MOST_REPEATED] for i in columns[:_MOST_REPEATED]]

    def _cell(self, columns: range, attributes: dict[str, str]) -> None:
        """Take in a filled cell of the present row, which is repeated over `columns`."""
        self.facts.fill(self.lines.stop - 1, columns.stop, len(self.lines) * len(columns))
        if attributes.get("calcext:value-type") == "error" or "office:value-type" not in attributes:
            self.facts.errors.update(self._spots(columns))
        if attributes.get("table:style-name") in self.struck_styles:
            self.facts.struck.update(self._spots(columns))
        down, across = (int(attributes.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            top = self.lines.start
            left = columns.start
            self.facts.merged.append(Area(top, top + down - 1, left, left + across - 1))


def of_xls(content: bytes) -> dict[str, SheetFacts]:
    """Return the facts of each sheet of an xls file, by its name."""
    import xlrd

    with contextlib.closing(io.StringIO()) as log:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=log)
    sheets = {}
    struck = {i for i, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}
    for sheet in book.sheets():
        facts = sheets[sheet.name] = SheetFacts()
        for i in range(sheet.nrows):
            kinds = {
                j: kind
                for j, kind in enumerate(sheet.row_types(i))
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
            }
            if kinds:
                facts.fill(i + 1, max(kinds) + 1, len(kinds))
                facts.errors |= {Spot(i + 1, j) for j, kind in kinds.items() if kind == xlrd.XL_CELL_ERROR}
                facts.struck |= {Spot(i + 1, j) for j in kinds if struck and sheet.cell_xf_index(i, j) in struck}
        facts.hidden_lines = {i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden}
        facts.hidden_columns = {j for j, column in sheet.colinfo_map.items() if column.hidden}
        facts.refuse_if_sparse()
    return sheets
