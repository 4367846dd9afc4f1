"""Reading one sheet: find its layout, read its blocks, and after the audit close its account and hand on its points."""

from collections import Counter
from itertools import islice

from viscometry.ingest.account import Mark, Use
from viscometry.ingest.grid import Spot, filled, shown
from viscometry.ingest.layout.blocks import find_blocks
from viscometry.ingest.layout.panels import storeys, under
from viscometry.ingest.layout.parts import Layout, Panel
from viscometry.ingest.layout.transposed import find_transposed
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import MEASURED, Statement
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.statements import Remark
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.reading.struck import report_struck
from viscometry.ingest.reading.table_reader import TableReader
from viscometry.lab.problems import listed

_HEADING, _REMARK = Mark(Use.USED, "a heading"), Mark(Use.SET_ASIDE, "a title or remark")


def read_sheet(sheet: Sheet) -> None:
    standing: tuple[Statement, ...] = ()
    for storey in storeys(sheet.grid.rows, sheet.grid.delimiter, sheet.options):
        sheet.statements += storey.statements
        _mark_remarks(sheet, storey.remarks)
        offset = 0
        for panel in storey.panels:
            layout = _layout(under(panel, standing) if standing else panel, sheet)
            _enter(layout, panel, sheet)
            reader = TableReader(sheet, offset)
            for block in layout.blocks:
                reader.read(block)
            offset += reader.timings
        common = [each for each in storey.statements if all(each in panel.stated for panel in storey.panels)]
        standing = layout.standing if len(storey.panels) == 1 else (*standing, *common)


def _layout(panel: Panel, sheet: Sheet) -> Layout:
    options, upright = sheet.options, Layout()
    if not options.transposed:
        upright = find_blocks(panel, sheet.grid.delimiter, sheet.merges, options)
        cells = (cell for block in upright.blocks for _, cells in block.rows[:50] for cell in cells)
        if options.header or any(map(looks_numeric, cells)):
            return upright
    across = find_transposed(panel, sheet.grid.delimiter, options)
    return across if across.blocks else upright


def _mark_remarks(sheet: Sheet, remarks: tuple[Remark, ...] | list[Remark]) -> None:
    sheet.remarks += remarks
    for remark in remarks:
        sheet.account.mark(Spot(remark.line, remark.at), _REMARK)


def _enter(layout: Layout, panel: Panel, sheet: Sheet) -> None:
    """Into the account, all that is not a row of a table or a statement."""
    sheet.statements += layout.statements
    _mark_remarks(sheet, layout.remarks)
    for line, cells in layout.headers:
        sheet.account.mark_columns([line], panel.left, (_HEADING,) * len(cells))
        sheet.last_header = max(sheet.last_header, line)
    for line, cells in layout.commented:
        sheet.account.mark_columns([line], panel.left, (Mark(Use.REPORTED, "commented out"),) * len(cells))
        sheet.report(line, "passed-over", "This row is commented out. exclusions.csv would keep who and why.")
    for note in layout.notes:
        sheet.report(*note)
    if layout.unknown_header and not sheet.unknown_headings:
        cells = layout.unknown_header[1]
        sheet.unknown_headings = [shown(cells[i]) for i in filled(cells)]
    sheet.orphans += layout.orphans


def _report_orphans(sheet: Sheet) -> None:
    timed = any(interpret(heading).field in MEASURED for heading in sheet.unknown_headings)
    message = (
        f"The numbers on lines {listed(sheet.orphans)} stand under no header that is understood, and were not used. "
        "If they are readings, head them; if not, give the table's range in defaults.toml."
    )
    sheet.report(sheet.orphans[0], "no-table" if timed else "passed-over-line", message)


def close_sheet(sheet: Sheet) -> None:
    """After the audit."""
    for piece in sheet.pieces:
        if piece.withheld:
            sheet.refuse(piece.block, "in a table that something contradicts")
    entries = [entry for piece in sheet.pieces if not piece.withheld for entry in piece.entries]
    sheet.out.add(sheet.place, entries)
    # An unreadable time is an error only if its point is left with none.
    points = {entry.state.identity for entry in entries} if sheet.faults else set()
    for line, position, message, point in sheet.faults:
        if "defaults" not in message:
            message += f" Correct it, or list timing {position} of the line in raw_data/exclusions.csv."
        sheet.report(line, "bad-timing" if point in points else "bad-row", message, position)
    if len(sheet.orphans) > 1 and sheet.has_table:
        _report_orphans(sheet)
    if sheet.grid.hidden_lines or sheet.grid.hidden_columns:
        _report_hidden(sheet)
    if sheet.grid.struck:
        report_struck(sheet)
    _close_account(sheet)


def _report_hidden(sheet: Sheet) -> None:
    """A filter hides sound rows. A hidden repeat among visible ones was more likely meant to be left out."""
    grid, pieces = sheet.grid, [piece for piece in sheet.pieces if not piece.withheld]
    entries = [entry for piece in pieces for entry in piece.entries]
    hidden = [entry for entry in entries if grid.hidden_lines.intersection((entry.line, *entry.timings.line))]
    counts, remedy = (
        Counter(entry.state.identity for entry in entries),
        "To withdraw readings, use raw_data/exclusions.csv.",
    )
    counts.subtract(entry.state.identity for entry in hidden if grid.hidden_lines.issuperset(entry.timings.line))
    if hidden:
        lines = sorted(grid.hidden_lines & {line for entry in hidden for line in (entry.line, *entry.timings.line)})
        code = "guessed" if any(counts[entry.state.identity] for entry in hidden) else "assumed"
        sheet.report(lines[0], code, f"Hidden rows were read like the others: {listed(lines)}. {remedy}")
    for block in {id(piece.block): piece.block for piece in pieces}.values():
        if block.column_lines:
            places = [block.first_record + i for i in range(len(block.rows))]
        else:
            places = [block.left + i for i, c in enumerate(block.columns) if c.field == "t" and block.cells_of(i)]
        if letters := [str(Spot(0, i))[:-1] for i in places if i in grid.hidden_columns]:
            sheet.report(
                block.line, "guessed", f"Hidden columns of times were read like the others: {listed(letters)}. {remedy}"
            )


def _close_account(sheet: Sheet) -> None:
    """Whatever no step has answered for is reported, so no cell can be dropped in silence."""
    if sheet.place.source:
        sheet.account.rows = []  # they are not the file's own
    elif sheet.options.range:
        sheet.account.mark_the_rest(Mark(Use.SET_ASIDE, "outside the range, or beside its table"))
    elif spots := list(islice(sheet.account.unmarked(), 7)):
        sheet.account.mark_the_rest(Mark(Use.REPORTED, "outside any table"))
        if sheet.has_table:
            cells = listed(spots[:6]) + (" and more" if len(spots) > 6 else "")
            sheet.report(spots[0].line, "passed-over", f"These cells belong to no table and were not used: {cells}.")
