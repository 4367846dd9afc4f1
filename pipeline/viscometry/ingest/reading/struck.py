"""Cells that are struck through in a workbook. Such a reading is left out; anything else is read, with a warning."""

from dataclasses import replace

from viscometry.ingest.account import CellMark, CellUse
from viscometry.ingest.grid import filled
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import READINGS
from viscometry.ingest.reading.sheet import Sheet
from viscometry.lab.problems import listed
from viscometry.lab.quantities import BESIDE_VISCOSITY

_LOST = "-"
_STRUCK = CellMark(CellUse.REPORTED, "struck through")


def without_struck(block: Block, sheet: Sheet) -> Block:
    """Return the block with its struck readings marked as lost."""
    if not sheet.grid.struck:
        return block
    places = {i for i, column in enumerate(block.columns) if column.field in (*READINGS, "seconds", *BESIDE_VISCOSITY)}
    rows = []
    for number, cells in block.rows:
        struck = [i for i in filled(cells) if block.spot(number, i) in sheet.grid.struck]
        if lost := places.intersection(struck):
            whole_row = len(lost) == len(places.intersection(filled(cells)))
            sheet.struck_out += [block.spot(number, i) for i in (struck if whole_row else sorted(lost))]
        rows.append((number, [_LOST if i in lost else cell for i, cell in enumerate(cells)]))
    return replace(block, rows=rows)


def report_struck(sheet: Sheet) -> None:
    """Mark and report the struck cells. The account must have its other marks by then."""
    for spot in sheet.struck_out:
        sheet.account.mark(spot, _STRUCK)
    if sheet.struck_out:
        message = (
            f"Struck through, so not used: {listed(sheet.struck_out)}. To keep who withdrew a reading and why, remove "
            "the stroke and list it in raw_data/exclusions.csv."
        )
        sheet.report(sheet.struck_out[0].line, "passed-over-line", message)
    cells = sheet.account.cells()
    if used := [cell.spot for cell in cells if cell.spot in sheet.grid.struck and cell.mark.use == CellUse.USED]:
        message = f"Struck through, but read like the other cells: {listed(used)}. Clear them, or remove the stroke."
        sheet.report(used[0].line, "guessed", message)
