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
_FREE_SPAN, _SPAN_PER_CELL = 2_000_000, 10
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^<>]*(?<!/)>")
_FAULTY_CELL = re.compile(
    rb"<(?:\w+:)?c(?=[^<>]*\sr=[\"']([A-Z]+)(\d+))(?:(?=[^<>]*\st=[\"']e[\"'])|(?![^<>]*\st=[\"']str)[^<>]*>"
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>)"
)
_FORMULA_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^<>]*><f\b[^<>]*>[^<]*</f><v>([^<]+)</v>')
_STYLED_CELL = re.compile(rb"<(?:\w+:)?c(?=[^<>]*\sr=[\"']([A-Z]+)(\d+))(?=[^<>]*\ss=[\"'](\d+))[^<>]*(?<!/)>")
_HIDDEN = re.compile(rb"<(?:\w+:)?(row|col)\s([^<>]*\bhidden=[\"'](?:1|true)[^<>]*)>")


@dataclass
class Facts:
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
        """Take in cells that reach so far, and refuse the sheet as soon as it is past a limit."""
        self.lines, self.columns, self.cells = max(self.lines, lines), max(self.columns, columns), self.cells + cells
        check_size(self.lines, self.columns, self.span)

    @property
    def span(self) -> int:
        return self.lines * self.columns

    def refuse_if_sparse(self) -> None:
        if self.span > _FREE_SPAN + _SPAN_PER_CELL * self.cells:
            raise InputError(
                f"A sheet reaches as far as {Spot(self.lines, self.columns - 1)}, but only {self.cells:,} of those "
                "cells "
                "are filled. Clear the stray cells far from the table.",
                "unreadable-file",
            )


def of_archive(archive: zipfile.ZipFile) -> dict[str, Facts]:
    """By the name of the sheet."""
    names = archive.namelist()
    if "content.xml" in names:
        return _OdsReader().read(archive.open("content.xml"))
    binary = "xl/workbook.bin" in names
    # XlsxWriter saves each formula with the value 0, and asks Excel to calculate it on opening.
    is_uncalculated = not binary and b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
    parts, struck = {}, _struck_styles(archive) if "xl/styles.xml" in names else set()
    for name in names:
        with archive.open(name) as stream:  # reading it all also proves its stated size and checksum
            parts[name] = (
                _xlsb_sheet(stream) if re.fullmatch(r"xl/worksheets/[^/]*\.bin", name) else _xlsx_part(stream, struck)
            )
    if is_uncalculated and not any(facts.has_calculated_formula for facts in parts.values()):
        for facts in parts.values():
            facts.errors |= facts.zero_formulas
    relations = _elements(archive, f"xl/_rels/workbook.{'bin' if binary else 'xml'}.rels", "Relationship")
    paths = {each["Id"]: "xl/" + each["Target"].removeprefix("/xl/") for each in relations}
    sheets = _xlsb_sheets(archive) if binary else _elements(archive, "xl/workbook.xml", "sheet")
    return {html.unescape(each["name"]): parts.get(paths.get(each["id"], ""), Facts()) for each in sheets}


def _attributes(tag: str) -> dict[str, str]:
    return {name: value[1:-1] for name, value in re.findall(r"""(\w+)=("[^"]*"|'[^']*')""", tag)}


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> list[dict[str, str]]:
    return list(
        map(_attributes, re.findall(rf"<(?:\w+:)?{tag}\s(?:[^>\"]|\"[^\"]*\")*>", archive.read(member).decode()))
    )


def _struck_styles(archive: zipfile.ZipFile) -> set[str]:
    """The numbers of the cell styles whose font is struck through."""
    content = archive.read("xl/styles.xml")
    if b"strike" not in content:
        return set()
    styles = xml_tree.parse(content, (), ("val", "fontId"))
    strokes = [font.find("strike") for font in styles.iterfind("fonts/font")]
    fonts = {str(i) for i, each in enumerate(strokes) if each is not None and each.get("val") not in ("0", "false")}
    return {str(i) for i, style in enumerate(styles.iterfind("cellXfs/xf")) if style.get("fontId") in fonts}


def _xlsx_part(stream: IO[bytes], struck: set[str]) -> Facts:
    facts, tail = Facts(), b""
    while chunk := stream.read(_CHUNK_BYTES):
        text, tail = tail + chunk, chunk[-2000:]
        if found := _FILLED_CELL.findall(text):
            letters = max({column.upper() for column, _ in found}, key=lambda c: (len(c), c))
            facts.fill(max(int(row) for _, row in found), column_number(letters.decode()), len(found))
        if re.search(rb"[<:]f[ >/]|t=[\"']e[\"']", text):
            facts.errors |= {Spot(int(n), column_number(c.decode()) - 1) for c, n in _FAULTY_CELL.findall(text)}
            for letters, line, value in _FORMULA_CELL.findall(text):
                if value == b"0":
                    facts.zero_formulas.add(Spot(int(line), column_number(letters.decode()) - 1))
                else:
                    facts.has_calculated_formula = True
        for letters, line, style in _STYLED_CELL.findall(text) if struck else ():
            if style.decode() in struck:
                facts.struck.add(Spot(int(line), column_number(letters.decode()) - 1))
        for kind, tag in _HIDDEN.findall(text) if b"hidden" in text else ():
            said = _attributes(tag.decode())
            if kind == b"col":
                facts.hidden_columns.update(range(int(said["min"]) - 1, min(int(said["max"]), MAX_COLUMNS)))
            elif "r" in said:
                facts.hidden_lines.add(int(said["r"]))
    facts.refuse_if_sparse()
    return facts


# Record types of the format [MS-XLSB].
_ROW, _BLANK, _LAST_CELL, _ERRORS, _COLUMNS, _SHEET, _MERGE = 0, 1, 11, (3, 11), 60, 156, 176


def _records(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    def number() -> int | None:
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
    for kind, body in _records(archive.open("xl/workbook.bin")):
        if kind == _SHEET:
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            yield {"id": body[12:end].decode("utf-16-le"), "name": html.escape(body[end + 4 :].decode("utf-16-le"))}


def _xlsb_sheet(stream: IO[bytes]) -> Facts:
    facts, line = Facts(), 0
    for kind, body in _records(io.BufferedReader(stream)):  # type: ignore[type-var]
        if kind == _ROW:
            line = struct.unpack_from("<I", body)[0] + 1
            if body[11] & 0x10:
                facts.hidden_lines.add(line)
        elif _BLANK < kind <= _LAST_CELL:
            [column] = struct.unpack_from("<I", body)
            facts.fill(line, column + 1)
            if kind in _ERRORS:
                facts.errors.add(Spot(line, column))
        elif kind == _COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<II", body)
            facts.hidden_columns.update(range(first, min(last + 1, MAX_COLUMNS)))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            facts.merged.append(Area(top + 1, bottom + 1, left, right))
    facts.refuse_if_sparse()
    return facts


@dataclass
class _OdsReader:
    sheets: dict[str, Facts] = field(default_factory=dict)
    facts: Facts = field(default_factory=Facts)
    lines: range = range(1, 1)  # of the row, which may be repeated
    column: int = 0
    style: str = ""  # the one that is being defined
    struck_styles: set[str] = field(default_factory=set)

    def read(self, stream: IO[bytes]) -> dict[str, Facts]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.ParseFile(stream)
        for facts in self.sheets.values():
            facts.refuse_if_sparse()
        return self.sheets

    def _start(self, tag: str, said: dict[str, str]) -> None:
        hidden = said.get("table:visibility", "visible") != "visible"
        if tag == "style:style":
            self.style = said.get("style:name", "")
        elif tag == "style:text-properties" and said.get("style:text-line-through-style", "none") != "none":
            self.struck_styles.add(self.style)
        elif tag == "table:table":
            self.facts = self.sheets[said.get("table:name", "")] = Facts()
            self.lines, self.column = range(1, 1), 0
        elif tag == "table:table-row":
            self.lines = range(self.lines.stop, self.lines.stop + int(said.get("table:number-rows-repeated", 1)))
            self.column = 0
            self.facts.hidden_lines.update(self.lines[:10_000] if hidden else ())
        elif tag in ("table:table-column", "table:table-cell", "table:covered-table-cell"):
            columns = range(self.column, self.column + int(said.get("table:number-columns-repeated", 1)))
            self.column = columns.stop
            self.facts.hidden_columns.update(columns[:MAX_COLUMNS] if hidden else ())
            if "office:value-type" in said or "table:formula" in said:
                self._cell(columns, said)

    def _cell(self, columns: range, said: dict[str, str]) -> None:
        self.facts.fill(self.lines.stop - 1, columns.stop, len(self.lines) * len(columns))
        if said.get("calcext:value-type") == "error" or "office:value-type" not in said:
            self.facts.errors.update(Spot(line, i) for line in self.lines[:1000] for i in columns[:1000])
        if said.get("table:style-name") in self.struck_styles:
            self.facts.struck.update(Spot(line, i) for line in self.lines[:1000] for i in columns[:1000])
        down, across = (int(said.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            top, left = self.lines.start, columns.start
            self.facts.merged.append(Area(top, top + down - 1, left, left + across - 1))


def of_xls(content: bytes) -> dict[str, Facts]:
    import xlrd

    with contextlib.closing(io.StringIO()) as log:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=log)
    sheets = {}
    struck = {i for i, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}
    for sheet in book.sheets():
        facts = sheets[sheet.name] = Facts()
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
