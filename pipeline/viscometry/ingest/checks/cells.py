"""Cells and headings inside a table that give another state than their rows were taken for."""

from viscometry.ingest.checks.agreement import CHECKED, LOGGED_KELVIN, STATED_KELVIN, agrees
from viscometry.ingest.checks.wording import applied_to, as_a_setting, key_of
from viscometry.ingest.collector import Identity
from viscometry.ingest.grid import Cell, cell_at, quoted, shown
from viscometry.ingest.meaning.cells import is_lost, looks_numeric
from viscometry.ingest.meaning.fields import UNUSED, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.prose.mentions import is_in_bare_degrees, mentions
from viscometry.ingest.meaning.prose.statements import instruments_named
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.remedies import Question, ignore_column, ignore_text, read_column_as, spelling
from viscometry.lab.problems import Answer

_MOST_ROWS = 2000


def check_cells(sheet: Sheet, piece: Piece) -> None:
    """Ask about the first cell that gives another state than its row merely inherits."""
    for i, column in enumerate(piece.block.columns):
        if column.field not in ("", "note", "sample") and column.why != Aside.INDEX:
            continue
        rows = dict(piece.block.rows)
        for entry in piece.entries[:_MOST_ROWS]:
            for statement in _stated_in(cell_at(rows.get(entry.row, []), i), column, sheet):
                statement = statement._replace(line=entry.line, section=0)
                kelvin = LOGGED_KELVIN if column.unit or statement.column.topic in piece.in_columns else STATED_KELVIN
                is_overruled = piece.states_it_itself(statement) and column.field != "note"
                is_harmless = is_overruled or spelling(statement.text) in sheet.options.ignore
                if not is_harmless and not agrees(
                    statement, entry.state.identity, kelvin, sheet.numbers, sheet.options
                ):
                    _ask_about_column(statement, column, entry.state.identity, sheet, piece)
                    return


def _stated_in(cell: Cell, column: Column, sheet: Sheet) -> list[Statement]:
    """Return what a note, a label or a cell of an unknown column says of its row's state."""
    if cell == "" or is_lost(cell):
        return []
    if not column.field and column.unit and looks_numeric(cell):
        by_unit = interpret(f"[{column.unit}]")._replace(heading=column.heading)
        if by_unit.topic not in ("T", "p"):
            return []
        return [Statement(by_unit, cell, Standing.GUESS, f"{column.heading}: {shown(cell)}")]
    if type(cell) is not str:
        return []
    stated = [statement for statement in mentions(cell).statements if _counts_under(column, statement)]
    if column.field != "sample":
        stated += _angles_in(cell, sheet)
        stated += [
            statement for statement in instruments_named(cell, sheet.options.lab) if statement.standing > Standing.HINT
        ]
    return stated


def _angles_in(remark: str, sheet: Sheet) -> list[Statement]:
    """Return the angles in a row's remark, if the sheet's points have angles. Bare degrees are then one too."""
    angles = [
        statement
        for statement in mentions(remark).statements
        if statement.column.field == "angle" or is_in_bare_degrees(statement)
    ]
    if not angles or not any(entry.state.identity.angle for entry in sheet.entries):
        return []
    return [statement._replace(column=Column(statement.column.heading, "angle")) for statement in angles]


def _counts_under(column: Column, statement: Statement) -> bool:
    """Tell whether something that a cell mentions is to be checked. A sample's label counts only for T and p."""
    least = Standing.TITLE if column.field == "note" else Standing.GUESS
    if statement.standing < least or statement.column.topic not in CHECKED:
        return False
    is_one_compound = statement.column.field == "components" and "+" not in str(statement.value)
    return statement.column.topic in ("T", "p") or (column.field in UNUSED and not is_one_compound)


def _ask_about_column(statement: Statement, column: Column, point: Identity, sheet: Sheet, piece: Piece) -> None:
    """Ask whether a state that a cell gives is right, or that which its row was taken for."""
    applied = applied_to(point, statement.column.topic)
    if column.field in UNUSED and column.heading:
        answers = [
            ignore_column(column.heading, applied),
            read_column_as(column.heading, key_of(statement.column), f"That under {quoted(column.heading)}"),
        ]
    else:
        answers = [
            ignore_text(statement.text, applied),
            Answer(f"{statement.value_text} for the whole file", as_a_setting(statement)),
        ]
    finding = f"{quoted(statement.text)} gives {statement.value_text}, but its row was taken for {applied}."
    sheet.ask(
        Question("contradicted", finding, f"Which {statement.column.word} is right?", answers, about=[statement.text]),
        statement.line,
        [piece],
    )


def check_headings(sheet: Sheet, piece: Piece) -> None:
    """Withhold readings whose heading gives another state than a column does. Both are stated, so neither wins."""
    for state in piece.states:
        topic = state.column.topic
        if topic not in piece.in_columns or topic not in CHECKED:
            continue
        others = [
            point for point in piece.points if not agrees(state, point, LOGGED_KELVIN, sheet.numbers, sheet.options)
        ]
        if others:
            message = (
                f"A heading gives {state.value_text}, but another column gives {applied_to(others[0], topic)}, "
                "so the readings were not used. Correct one of the two."
            )
            sheet.report(piece.block.line, "conflicting-statement", message)
            piece.withheld = "in a table that contradicts itself"
