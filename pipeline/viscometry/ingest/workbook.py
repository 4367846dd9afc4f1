"""xlsx, xls and ods workbooks, through python-calamine.

calamine lays a sheet out as one dense block and ends the process if that cannot be had. So an xlsx file is measured
first. Large ones, and the other formats, which cannot be measured cheaply, are opened in a process of their own.
"""

import contextlib
import html
import io
import pickle
import re
import subprocess
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from viscometry.ingest.grid import MAX_UNPACKED_BYTES, Grid, check_size, column_number
from viscometry.lab.problems import InputError

if TYPE_CHECKING:
    from viscometry.ingest.defaults import Options

EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^<>]*(?<!/)>")
_FAULTY_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^<>]* t="e"|(?![^<>]* t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)
_IN_PROCESS_BYTES = 200_000
_CHILD_MEMORY, _CHILD_SECONDS = 1_500_000_000, 120
_DAMAGED = "It is damaged, cut short, protected by a password or too large. Open it and save it again."
_Sheet = tuple[str, bool, int, int, list[list[Any]]]  # name, visible, first row, first column, cells


def read(content: bytes, options: "Options") -> list[Grid]:
    try:
        faulty = _measure(content)
        small = faulty is not None and len(content) < _IN_PROCESS_BYTES
        sheets = _sheets(content) if small else _sheets_in_child(content)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a Rust panic is no Exception
        raise InputError(_DAMAGED, "unreadable-file") from None
    grids = []
    for name, visible, top, left, cells in sheets:
        rows = [[""] * left + [cell.strip() if type(cell) is str else cell for cell in row] for row in cells]
        # calamine gives such a cell as empty, which would mean "as in the row above".
        for row, column in (faulty or {}).get(name, []):
            if top < row <= top + len(rows):
                rows[row - top - 1] += [""] * (column - len(rows[row - top - 1]))
                rows[row - top - 1][column - 1] = rows[row - top - 1][column - 1] or "#FORMULA!"
        if visible or name in options.sheet:
            grids.append(Grid(list(enumerate(rows, top + 1)), name))
        elif cells:
            grids.append(Grid([], name, notes=[(0, "passed-over", "This sheet is hidden and was not read.")]))
    return grids


def _measure(content: bytes) -> dict[str, list[tuple[int, int]]] | None:
    """Check a zipped workbook against the limits. For xlsx, returns each sheet's cells whose formula has no value."""
    if not content.startswith(SIGNATURES[0]):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
            message = f"It unpacks to {size / 1e6:,.0f} MB; the limit is {MAX_UNPACKED_BYTES / 1e6:.0f} MB. Split it."
            raise InputError(message, "unreadable-file")
        cells = 0
        faulty: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for member in archive.infolist():
            rows, letters, tail = 0, b"", b""
            with archive.open(member) as stream:  # reading it all also proves its stated size and checksum
                while chunk := stream.read(1 << 22):
                    if found := _FILLED_CELL.findall(tail + chunk):
                        rows = max(rows, *(int(row) for _, row in found))
                        letters = max(letters, *{column.upper() for column, _ in found}, key=lambda c: (len(c), c))
                    if b"<f" in chunk or b't="e"' in chunk:
                        faulty[member.filename] += [
                            (int(n), column_number(c.decode())) for c, n in _FAULTY_CELL.findall(tail + chunk)
                        ]
                    tail = chunk[-500:]
            columns = column_number(letters.decode())
            check_size(rows, columns, cells := cells + rows * columns)
        if "xl/workbook.xml" not in archive.namelist():
            return None
        return {name: faulty[path] for name, path in _sheet_paths(archive)} if any(faulty.values()) else {}


def _sheet_paths(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    def elements(member: str, tag: str) -> list[dict[str, str]]:
        tags = re.findall(rf"<(?:\w+:)?{tag}\s(?:[^>\"]|\"[^\"]*\")*>", archive.read(member).decode())
        return [dict(re.findall(r'(\w+)="([^"]*)"', each)) for each in tags]

    targets = {each["Id"]: each["Target"] for each in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    for sheet in elements("xl/workbook.xml", "sheet"):
        yield html.unescape(sheet["name"]), "xl/" + targets[sheet["id"]].removeprefix("/xl/")


def _sheets(content: bytes) -> list[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets, cells = [], 0
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            (top, left), (bottom, right) = sheet.start or (0, 0), sheet.end or (0, 0)
            check_size(bottom + 1, right + 1, cells := cells + (bottom + 1) * (right + 1))
            sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, top, left, sheet.to_python()))
    return sheets


def _sheets_in_child(content: bytes) -> list[_Sheet]:
    command = [sys.executable, "-P", "-m", __name__]
    answer = subprocess.run(command, input=content, capture_output=True, timeout=_CHILD_SECONDS, check=True)
    sheets = pickle.loads(answer.stdout)
    if isinstance(sheets, str):
        raise InputError(sheets, "unreadable-file")
    return list(sheets)


def _child() -> None:
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_CHILD_MEMORY, _CHILD_MEMORY))
    try:
        pickle.dump(_sheets(sys.stdin.buffer.read()), sys.stdout.buffer)
    except InputError as error:
        pickle.dump(str(error), sys.stdout.buffer)


if __name__ == "__main__":
    _child()
