"""Readings that were added to a table after its `range` was written."""

from collections.abc import Iterator, Sequence

from viscometry.ingest.account import CellMark, CellUse
from viscometry.ingest.defaults import area
from viscometry.ingest.grid import Area, Spot, cell_at, filled, shown
from viscometry.ingest.layout.header import is_bare_number
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import READINGS
from viscometry.ingest.meaning.headings import interpret, is_summary
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.remedies import setting
from viscometry.lab.problems import listed

_CUT_OFF = CellMark(CellUse.REPORTED, "a reading just outside the range")


def check_range(sheet: Sheet, sheets: Sequence[Sheet]) -> None:
    """Report readings just outside a sheet's range, unless the range of another of the file's `sheets` has them."""
    if not (sheet.options.range and sheet.pieces):
        return
    bounds = area(sheet.options.range)
    block = sheet.pieces[-1].block
    on_this_grid = [other for other in sheets if other.grid.sheet == sheet.grid.sheet]
    ranges = [area(other.options.range) for other in on_this_grid if other.options.range]
    outside = (*_below(sheet, block, bounds), *_beside(sheet, block, bounds))
    spots = [spot for spot in outside if not any(_is_within(spot, other) for other in ranges)]
    if not spots:
        return
    for spot in spots:
        sheet.account.mark(spot, _CUT_OFF)
    verb = "was" if len(spots) == 1 else "were"
    wider = setting("range", _widened(sheet, bounds, spots))
    message = (
        f"The table goes on beyond its range, {sheet.options.range}, so {listed(spots)} {verb} not used. "
        f"Put `{wider}` in its place in defaults.toml, or part what is no reading from the table by a title."
    )
    sheet.report(spots[0].line, "passed-over-line", message)


def _is_within(spot: Spot, bounds: Area) -> bool:
    return bounds.top <= spot.line <= bounds.bottom and bounds.left <= spot.column <= bounds.right


def _widened(sheet: Sheet, bounds: Area, spots: list[Spot]) -> str:
    """Return the range that takes in these cells too."""
    bottom = max(bounds.bottom, *(spot.line for spot in spots))
    right = max(bounds.right, *(spot.column for spot in spots))
    corners = f"{Spot(bounds.top, bounds.left)}:{Spot(bottom, right)}"
    has_more_below = any(line > bottom and filled(cells[bounds.left : right + 1]) for line, cells in sheet.grid.rows)
    # Without a last line, the range takes in the rows that are added later too.
    return corners if has_more_below else corners.rstrip("0123456789")


def _below(sheet: Sheet, block: Block, bounds: Area) -> Iterator[Spot]:
    """Yield the readings under a range, up to the first line that is no row of readings."""
    places = [block.left + i for i, column in enumerate(block.columns) if column.field in READINGS]
    for line, cells in sheet.grid.rows:
        inside = cells[bounds.left : bounds.right + 1]
        if line <= bounds.bottom or not filled(inside):
            continue
        if block.column_lines:
            is_repeat = interpret(shown(inside[0])).field in READINGS and not is_summary(shown(inside[0]))
            places = [bounds.left + i for i in filled(inside)[1:]] if is_repeat else []
        elif any(type(cell) is str and is_summary(cell) for cell in inside):
            continue
        spots = [Spot(line, i) for i in places if cell_at(cells, i) != "" and is_bare_number(cells[i])]
        if not spots:
            return
        yield from spots


def _beside(sheet: Sheet, block: Block, bounds: Area) -> Iterator[Spot]:
    """Yield the readings right of a range: further numbered repeats, or further points of a transposed table."""
    rows = dict(sheet.grid.rows)
    at = bounds.right + 1
    while True:
        if block.column_lines:
            headed = zip(block.column_lines, block.columns, strict=True)
            lines = [line for line, column in headed if column.field in READINGS]
            goes_on = is_bare_number(cell_at(rows[block.line], at) or "none")
        else:
            lines = list(block.lines)
            column = interpret(shown(cell_at(rows.get(block.line, []), at)))
            goes_on = column.field == "t" and bool(column.which) and column not in block.columns
        if not goes_on:
            return
        yield from (Spot(line, at) for line in lines if is_bare_number(cell_at(rows.get(line, []), at) or "none"))
        at += 1
