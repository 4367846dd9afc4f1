"""Reading one sheet: find its layout, read its blocks, and after the checks close its account."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from viscometry.ingest.account import CellMark, CellRole, CellUse
from viscometry.ingest.grid import Spot, cell_at, column_letters, shown
from viscometry.ingest.layout.blocks import find_blocks
from viscometry.ingest.layout.header import is_a_field_name
from viscometry.ingest.layout.panels import storeys, under
from viscometry.ingest.layout.parts import Block, Layout, Panel
from viscometry.ingest.layout.transposed import find_transposed
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import CLOCKS, DENSITIES, NUMERIC, READINGS, Statement
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.prose.statements import Remark
from viscometry.ingest.reading.conditions import Conditions
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.reading.struck import report_struck
from viscometry.ingest.reading.tables import TableReader
from viscometry.ingest.remedies import Question
from viscometry.lab.problems import listed

_ROWS_LOOKED_AT = 50  # to tell which way a table runs
_MOST_LISTED = 6  # cells in a message
_HIDDEN_REMEDY = "To withdraw readings, use raw_data/exclusions.csv."
_HEADING = CellMark(CellUse.USED, "a heading", CellRole.HEADING)
_REMARK = CellMark(CellUse.SET_ASIDE, "a title or remark")


def lay_out(sheet: Sheet) -> None:
    """Find the sheet's blocks and statements."""
    in_force: tuple[Statement, ...] = ()
    for storey in storeys(sheet.grid.rows, sheet.grid.delimiter, sheet.options):
        sheet.statements += storey.statements
        _enter_remarks(sheet, storey.remarks)
        layouts = [_layout(under(panel, in_force) if in_force else panel, sheet) for panel in storey.panels]
        for layout, panel in zip(layouts, storey.panels, strict=True):
            _enter(layout, panel, sheet)
        sheet.storeys.append([layout.blocks for layout in layouts])
        common = [
            statement for statement in storey.statements if all(statement in panel.stated for panel in storey.panels)
        ]
        in_force = layouts[0].in_force if len(layouts) == 1 else (*in_force, *common)


def read_blocks(sheet: Sheet, sheets: Sequence[Sheet]) -> None:
    """Read the blocks of a sheet, once all the `sheets` of its file are laid out."""
    conditions = Conditions(sheet)
    for panels in sheet.storeys:
        offset = 0
        for blocks in panels:
            reader = TableReader(sheet, sheets, conditions, offset)
            for block in blocks:
                reader.read(block)
            offset += reader.timings


def _has_numbers_under(layout: Layout, fields: tuple[str, ...]) -> bool:
    """Tell whether a column of one of these fields has a number in its first rows."""
    for block in layout.blocks:
        for i, column in enumerate(block.columns):
            if column.field not in fields:
                continue
            for _, cells in block.rows[:_ROWS_LOOKED_AT]:
                if cell_at(cells, i) != "" and looks_numeric(cells[i]):
                    return True
    return False


def _has_headings_down_its_side(block: Block) -> bool:
    """Tell whether a block is a form, with "Run 1" and "Run 2" across the top and "Flow time" as a row's label."""
    if block.columns[0].field == "t" and any(column.field == "value" for column in block.columns):
        return not any(map(looks_numeric, block.cells_of(0)))  # "Flow time" is the corner of a grid
    if block.columns[0].field in NUMERIC or any(column.states for column in block.columns):
        return False
    first_cells = [cells[0] for _, cells in block.rows[:_ROWS_LOOKED_AT]]
    labels = [interpret(shown(cell)) for cell in first_cells if type(cell) is str and is_a_field_name(cell)]
    times = [label for label in labels if label.field == "t"]
    return any("time" in label.concepts or ("t" in label.concepts and label.unit and label.which) for label in times)


def _layout(panel: Panel, sheet: Sheet) -> Layout:
    """Return the panel's tables as they run downwards, unless its times run across."""
    options = sheet.options
    upright = Layout()
    is_timed = False
    if not options.transposed:
        upright = find_blocks(panel, sheet.grid.delimiter, sheet.merges, options)
        is_timed = _has_numbers_under(upright, ("t", "value", *CLOCKS))
        if options.header or (is_timed and not any(map(_has_headings_down_its_side, upright.blocks))):
            return upright
    across = find_transposed(panel, sheet.grid.delimiter, options)
    if _has_numbers_under(upright, (*READINGS, *DENSITIES)) and not is_timed:
        in_rows = {line for block in upright.blocks for line, _ in block.rows}
        is_within_those_rows = all(in_rows.issuperset(block.column_lines) for block in across.blocks)
        if is_within_those_rows or not _has_numbers_under(across, ("t", *CLOCKS)):
            return upright
    return across if across.blocks else upright


def _enter_remarks(sheet: Sheet, remarks: Iterable[Remark]) -> None:
    for remark in remarks:
        sheet.remarks.append(remark)
        sheet.account.mark(Spot(remark.line, remark.at), _REMARK)


def _enter(layout: Layout, panel: Panel, sheet: Sheet) -> None:
    """Enter into the account all that is not a row of a table or a statement."""
    sheet.statements += layout.statements
    sheet.orphans += layout.orphans
    if layout.has_empty_table:
        sheet.has_empty_table = True
    _enter_remarks(sheet, layout.remarks)
    for line, cells in layout.headers:
        sheet.account.mark_columns([line], panel.left, (_HEADING,) * len(cells))
        sheet.last_header = max(sheet.last_header, line)
    for line, cells in layout.commented:
        sheet.account.mark_columns([line], panel.left, (CellMark(CellUse.REPORTED, "commented out"),) * len(cells))
        sheet.report(line, "passed-over", "This row is commented out. exclusions.csv would keep who and why.")


def close_sheet(sheet: Sheet) -> None:
    """Report what is left to report, once the checks have run."""
    for piece in sheet.pieces:
        if piece.withheld:
            sheet.refuse(piece.block, piece.withheld)
    # An unreadable time is an error only if its point is left with none.
    points = {entry.state.identity for entry in sheet.entries} if sheet.faults else set()
    for fault in sheet.faults:
        if isinstance(fault.error, Question):
            sheet.ask(fault.error, fault.line)
        else:
            sheet.report_fault(fault, "bad-timing" if fault.point in points else "bad-row")
    if sheet.grid.hidden_lines:
        _report_hidden_rows(sheet)
    if sheet.grid.hidden_columns:
        _report_hidden_columns(sheet)
    if sheet.grid.struck:
        report_struck(sheet)
    for line, code, message in sheet.grid.notes:
        sheet.report(line, code, message)
    _close_account(sheet)


def _report_hidden_rows(sheet: Sheet) -> None:
    """Report the hidden rows that were read, with a warning if one is a repeat of a visible row."""
    hidden_lines = sheet.grid.hidden_lines
    hidden = [entry for entry in sheet.entries if hidden_lines.intersection((entry.line, *entry.timings.line))]
    if not hidden:
        return
    n_visible = Counter(entry.state.identity for entry in sheet.entries)
    n_visible.subtract(entry.state.identity for entry in hidden if hidden_lines.issuperset(entry.timings.line))
    lines = sorted(hidden_lines & {line for entry in hidden for line in (entry.line, *entry.timings.line)})
    # A filter hides sound rows. A hidden repeat among visible ones was more likely meant to be left out.
    code = "guessed" if any(n_visible[entry.state.identity] for entry in hidden) else "assumed"
    sheet.report(lines[0], code, f"Hidden rows were read like the others: {listed(lines)}. {_HIDDEN_REMEDY}")


def _report_hidden_columns(sheet: Sheet) -> None:
    """Warn of the hidden columns of times that were read."""
    blocks = {id(piece.block): piece.block for piece in sheet.pieces if not piece.withheld}
    for block in blocks.values():
        if block.column_lines:
            places = [block.first_record + i for i in range(len(block.rows))]
        else:
            timed = [i for i, column in enumerate(block.columns) if column.field == "t" and block.cells_of(i)]
            places = [block.left + i for i in timed]
        letters = [column_letters(i) for i in places if i in sheet.grid.hidden_columns]
        if letters:
            message = f"Hidden columns of times were read like the others: {listed(letters)}. {_HIDDEN_REMEDY}"
            sheet.report(block.line, "guessed", message)


def _close_account(sheet: Sheet) -> None:
    """Report whatever no step has answered for, so that no cell can be dropped in silence."""
    if sheet.place.source:
        sheet.account.rows = []  # they are not the file's own
    elif sheet.options.range:
        sheet.account.mark_the_rest(CellMark(CellUse.SET_ASIDE, "outside the range, or beside its table"))
    elif spots := list(islice(sheet.account.unmarked(), _MOST_LISTED + 1)):
        sheet.account.mark_the_rest(CellMark(CellUse.REPORTED, "outside any table"))
        if sheet.has_table:
            cells = listed(spots[:_MOST_LISTED]) + (" and more" if len(spots) > _MOST_LISTED else "")
            sheet.report(spots[0].line, "passed-over", f"These cells belong to no table and were not used: {cells}.")
