"""Readings that were added to a table after its `range` was written."""

from collections.abc import Iterator, Sequence

from viscometry.ingest.account import Mark, Use
from viscometry.ingest.defaults import area
from viscometry.ingest.grid import Area, Spot, cell_at, filled, shown
from viscometry.ingest.layout.header import is_bare_number
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import READINGS
from viscometry.ingest.meaning.headings import interpret, is_summary
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.remedies import setting
from viscometry.lab.problems import listed

_CUT_OFF = Mark(Use.REPORTED, "a reading just outside the range")


def check_range(sheet: Sheet, sheets: Sequence[Sheet]) -> None:
    """`sheets` are all of the file, since another range may cover those cells."""
    if not (sheet.options.range and sheet.pieces):
        return
    own, block = area(sheet.options.range), sheet.pieces[-1].block
    others = [area(each.options.range) for each in sheets if each.options.range and each.grid.sheet == sheet.grid.sheet]
    spots = [
        spot
        for spot in (*_below(sheet, block, own), *_beside(sheet, block, own))
        if not any(each.top <= spot.line <= each.bottom and each.left <= spot.column <= each.right for each in others)
    ]
    if not spots:
        return
    for spot in spots:
        sheet.account.mark(spot, _CUT_OFF)
    last = Spot(max(own.bottom, *(spot.line for spot in spots)), max(own.right, *(spot.column for spot in spots)))
    # Without a last line, the range takes in the rows that are added later too.
    more_below = any(line > last.line and filled(cells[own.left : last.column + 1]) for line, cells in sheet.grid.rows)
    end = str(last) if more_below else str(last).rstrip("0123456789")
    sheet.report(
        spots[0].line,
        "passed-over-line",
        f"The table goes on beyond its range, {sheet.options.range}, so {listed(spots)} "
        f"{'was' if len(spots) == 1 else 'were'} not used. "
        f"Put `{setting('range', f'{Spot(own.top, own.left)}:{end}')}` "
        "in its place in defaults.toml, or part what is no reading from the table by a title.",
    )


def _below(sheet: Sheet, block: Block, own: Area) -> Iterator[Spot]:
    """Up to the first line that is no row of readings."""
    places = [block.left + i for i, column in enumerate(block.columns) if column.field in READINGS]
    for line, cells in sheet.grid.rows:
        inside = cells[own.left : own.right + 1]
        if line <= own.bottom or not filled(inside):
            continue
        if block.column_lines:
            is_repeat = interpret(shown(inside[0])).field in READINGS and not is_summary(shown(inside[0]))
            places = [own.left + i for i in filled(inside)[1:]] if is_repeat else []
        elif any(type(cell) is str and is_summary(cell) for cell in inside):
            continue
        found = [Spot(line, i) for i in places if cell_at(cells, i) != "" and is_bare_number(cells[i])]
        if not found:
            return
        yield from found


def _beside(sheet: Sheet, block: Block, own: Area) -> Iterator[Spot]:
    """A further numbered repeat, or a further point of a table that runs across."""
    rows, at = dict(sheet.grid.rows), own.right + 1
    while True:
        if block.column_lines:
            lines = [n for n, column in zip(block.column_lines, block.columns, strict=True) if column.field in READINGS]
            goes_on = is_bare_number(cell_at(rows[block.line], at) or "none")
        else:
            lines, column = list(block.lines), interpret(shown(cell_at(rows.get(block.line, []), at)))
            goes_on = column.field == "t" and bool(column.which) and column not in block.columns
        if not goes_on:
            return
        yield from (Spot(line, at) for line in lines if is_bare_number(cell_at(rows.get(line, []), at) or "none"))
        at += 1
