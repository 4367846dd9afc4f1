"""xlsx, xls and ods workbooks, through python-calamine.

calamine lays a sheet out as one dense block and ends the process if that cannot be had. So each file is measured
first. All but small xlsx files are opened in a process of their own as well.
"""

import contextlib
import io
import pickle
import subprocess
import sys
import zipfile
from typing import TYPE_CHECKING, Any, NamedTuple

from viscometry.ingest.formats import sheet_facts
from viscometry.ingest.formats.sheet_facts import SheetFacts
from viscometry.ingest.grid import MAX_UNPACKED_BYTES, Area, Cell, Grid, check_size, is_empty, with_narrow_marks
from viscometry.lab.layout import REPORT_STAMP
from viscometry.lab.problems import InputError

if TYPE_CHECKING:
    from viscometry.ingest.defaults import Options

EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ZIP = b"PK\x03\x04"  # how all but an xls file start
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")
_IN_PROCESS_BYTES = 200_000
_CHILD_MEMORY = 1_500_000_000  # bytes
_CHILD_SECONDS = 120
_DAMAGED = "It is damaged, cut short, protected by a password or too large. Open it and save it again."
_PROPERTIES = {"docProps/core.xml", "meta.xml"}  # of xlsx and ods
_A_REPORT = (
    "It was made as one of viscometry's reports, which are not read as data. Move it out of the lab's inputs; "
    "if you have added runs to it, paste those into a new workbook."
)
_ERROR = "#FORMULA!"


class _Sheet(NamedTuple):
    """A sheet as calamine gives it."""

    name: str
    visible: bool
    top: int  # the empty rows above its cells
    left: int
    cells: list[list[Cell]]
    merged: list[Area]


def read(content: bytes, options: "Options") -> list[Grid]:
    """Return a grid for each sheet of a workbook. A hidden sheet is read only if defaults.toml names it."""
    try:
        facts, is_xlsx = _measure(content)
        sheets = _sheets(content) if is_xlsx and len(content) < _IN_PROCESS_BYTES else _sheets_in_child(content)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a Rust panic is no Exception
        raise InputError(_DAMAGED, "unreadable-file") from None
    grids = []
    for sheet in sheets:
        if sheet.visible or sheet.name in options.sheet:
            grids.append(_grid(sheet, facts.get(sheet.name, SheetFacts())))
        elif sheet.cells:
            grids.append(Grid([], sheet.name, notes=[(0, "passed-over", "This sheet is hidden and was not read.")]))
    return grids


def _grid(sheet: _Sheet, facts: SheetFacts) -> Grid:
    """Return a sheet's rows without their trailing blanks, and with a mark in each cell that has an error."""
    rows: dict[int, list[Cell]] = {}
    for line, written in enumerate(sheet.cells, sheet.top + 1):
        if is_empty(written):
            continue
        cells: list[Cell] = [""] * sheet.left
        cells += [with_narrow_marks(cell.strip()) if type(cell) is str else cell for cell in written]
        while cells and cells[-1] == "":
            cells.pop()
        rows[line] = cells
    for spot in facts.errors:
        cells = rows.setdefault(spot.line, [])
        cells += [""] * (spot.column + 1 - len(cells))
        if cells[spot.column] == "" or spot in facts.zero_formulas:
            cells[spot.column] = _ERROR
    return Grid(
        sorted(rows.items()),
        sheet.name,
        merged=tuple(sheet.merged or facts.merged),
        hidden_lines=frozenset(facts.hidden_lines),
        hidden_columns=frozenset(facts.hidden_columns),
        struck=frozenset(facts.struck),
    )


def _measure(content: bytes) -> tuple[dict[str, SheetFacts], bool]:
    """Return the facts of each sheet, checked against the limits, and whether the file is xlsx."""
    is_xlsx = False
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _refuse_if_large_or_a_report(archive)
            facts = sheet_facts.of_archive(archive)
            is_xlsx = "xl/workbook.xml" in archive.namelist()
    else:
        facts = sheet_facts.of_xls(content)
    check_size(0, 0, sum(sheet.span for sheet in facts.values()))
    return facts, is_xlsx


def _refuse_if_large_or_a_report(archive: zipfile.ZipFile) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_BYTES:
        message = f"It unpacks to {size / 1e6:,.0f} MB; the limit is {MAX_UNPACKED_BYTES / 1e6:.0f} MB. Split it."
        raise InputError(message, "unreadable-file")
    if any(REPORT_STAMP.encode() in archive.read(name) for name in _PROPERTIES.intersection(archive.namelist())):
        raise InputError(_A_REPORT, "unreadable-file")


def _sheets(content: bytes) -> list[_Sheet]:
    """Open a workbook in this process, and return its worksheets."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    n_cells = 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        top, left = sheet.start or (0, 0)
        bottom, right = sheet.end or (0, 0)
        n_cells += (bottom + 1) * (right + 1)
        check_size(bottom + 1, right + 1, n_cells)
        merged = [
            Area(first_row + 1, last_row + 1, first_column, last_column)
            for (first_row, first_column), (last_row, last_column) in sheet.merged_cell_ranges or ()
        ]
        visible = about.visible == SheetVisibleEnum.Visible
        sheets.append(_Sheet(about.name, visible, top, left, sheet.to_python(), merged))
    return sheets


def _sheets_in_child(content: bytes) -> list[_Sheet]:
    """Open a workbook in a process of its own, and return its worksheets."""
    command = [sys.executable, "-P", "-m", __name__]
    answer = subprocess.run(command, input=content, capture_output=True, timeout=_CHILD_SECONDS, check=True)
    sheets: str | list[Any] = pickle.loads(answer.stdout)
    if isinstance(sheets, str):
        raise InputError(sheets, "unreadable-file")
    return [_Sheet(*fields) for fields in sheets]


def _child() -> None:
    """Read a workbook from standard input, and write its sheets or the message of its error to standard output."""
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_CHILD_MEMORY, _CHILD_MEMORY))
    try:
        pickle.dump(list(map(tuple, _sheets(sys.stdin.buffer.read()))), sys.stdout.buffer)
    except InputError as error:
        pickle.dump(str(error), sys.stdout.buffer)


if __name__ == "__main__":
    _child()
