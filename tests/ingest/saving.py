"""Saving rows as other programs do."""

import csv
import io
import struct
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def xlsx(sheets, merged=()):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(stream)
    return stream.getvalue()


def xls(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Run")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(stream)
    return stream.getvalue()


def ods(rows, repeated=1, hidden=()):
    """A cell given as bytes is written as it stands."""

    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        kind = (
            'office:value-type="string"'
            if isinstance(value, str)
            else f'office:value-type="float" office:value="{value}"'
        )
        return (
            f'<table:table-cell table:number-columns-repeated="{repeated}" '
            f"{kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"
        )

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeated}" '
        f'table:visibility="{"collapse" if line in hidden else "visible"}">'
        f"{''.join(map(cell, row)) or '<table:table-cell/>'}</table:table-row>"
        for line, row in enumerate(rows, 1)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<office:spreadsheet><table:table table:name="Run">{body}</table:table></office:spreadsheet>'
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{table}</office:body></office:document-content>",
        )
    return stream.getvalue()


def xlsb(rows, hidden=(), merged=()):
    """The fewest records of [MS-XLSB] that make a workbook. None is an error cell, and `merged` counts from 0."""

    def record(kind, body=b""):
        kinds = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return kinds + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if value is None:
            return record(3, place + b"\x17")
        return record(6, place + wide(value)) if isinstance(value, str) else record(5, place + struct.pack("<d", value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for i, row in enumerate(rows):
        sheet += record(0, struct.pack("<IIHBBBI", i, 0, 300, 0, 16 if i + 1 in hidden else 0, 0, 0))
        sheet += b"".join(cell(j, value) for j, value in enumerate(row) if value != "")
    sheet += record(146) + b"".join(record(176, struct.pack("<4I", *each)) for each in merged) + record(130)
    book = record(131) + record(143) + record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Run"))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.bin", book + record(144) + record(157, bytes(26)) + record(132))
        archive.writestr("xl/worksheets/sheet1.bin", sheet)
        relation = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{relation}</Relationships>")
    return stream.getvalue()


def text(rows, delimiter=",", decimal=".", quoted=False, line_end="\n", encoding="utf-8"):
    rows = [[cell if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row] for row in rows]
    if delimiter == " ":
        return line_end.join("".join(cell.ljust(24) for cell in row) for row in rows).encode(encoding)
    stream = io.StringIO()
    csv.writer(
        stream, delimiter=delimiter, lineterminator=line_end, quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL
    ).writerows(rows)
    return stream.getvalue().encode(encoding)
