"""Saving rows as other programs do."""

import csv
import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def xlsx(sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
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


def ods(rows, repeated=1):
    def cell(value):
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
        f'<table:table-row table:number-rows-repeated="{repeated}">'
        f"{''.join(map(cell, row)) or '<table:table-cell/>'}</table:table-row>"
        for row in rows
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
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


def text(rows, delimiter=",", decimal=".", quoted=False, line_end="\n", encoding="utf-8"):
    rows = [[cell if isinstance(cell, str) else str(cell).replace(".", decimal) for cell in row] for row in rows]
    if delimiter == " ":
        return line_end.join("".join(cell.ljust(24) for cell in row) for row in rows).encode(encoding)
    stream = io.StringIO()
    csv.writer(
        stream, delimiter=delimiter, lineterminator=line_end, quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL
    ).writerows(rows)
    return stream.getvalue().encode(encoding)
