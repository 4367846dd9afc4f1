"""The blank of a table of solutions: the row that belongs to the series below it, and a time above or beside it."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan
from typing import NamedTuple

from viscometry.ingest.collector import Identity, RowEntry, RowState, RowTimings, Values
from viscometry.ingest.grid import Cell, cell_at, quoted
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.cells import Numbers
from viscometry.ingest.meaning.fields import Column
from viscometry.ingest.meaning.liquids import compounds_in, same_compound
from viscometry.ingest.meaning.quantities import with_unit
from viscometry.ingest.reading.sheet import Fault, Piece, Sheet
from viscometry.ingest.reading.timings import TimingSource, times_in
from viscometry.ingest.solutions import BLANK
from viscometry.lab.problems import InputError
from viscometry.lab.units import parse_unit

_ONE_TEMPERATURE = 1.0  # K


class _BlankTime(NamedTuple):
    """A cell that holds the time of a blank."""

    column: Column
    cell: Cell
    line: int
    position: int  # among the times of its line


def with_labelled_blanks(block: Block, numbers: Numbers) -> Block:
    """Where the table opens with a blank that has no label, give each such blank the label of the series below it."""
    labels = [i for i, column in enumerate(block.columns) if column.field in ("solute", "lot", "sample")]
    places = [i for i, column in enumerate(block.columns) if column.field == "c" and not column.which]

    def is_bare_blank(cells: list[Cell]) -> bool:
        return numbers.plain(cell_at(cells, places[0])) == 0 and any(cell_at(cells, i) == "" for i in labels)

    if not (labels and places and block.rows):
        return block
    _, first_row = block.rows[0]
    if not is_bare_blank(first_row):
        return block
    rows = []
    below = dict.fromkeys(labels, "")
    for number, written in reversed(block.rows):
        cells = written + [""] * (len(block.columns) - len(written))
        if is_bare_blank(cells):
            cells = [cell if cell != "" else below.get(i, "") for i, cell in enumerate(cells)]
        below = {i: cells[i] if cells[i] != "" else label for i, label in below.items()}
        rows.append((number, cells))
    return replace(block, rows=rows[::-1])


def add_blanks(sheet: Sheet, piece: Piece) -> None:
    """Add an entry for each blank whose time stands in a column, or above a table that has no row for it."""
    solutions = [entry for entry in piece.entries if entry.state.identity.concentrations not in ((), BLANK)]
    if not solutions:
        return
    has_its_row = len(solutions) < len(piece.entries)
    above = [] if has_its_row else _above(sheet, piece)
    blanks = [entry for entry in sheet.entries if entry.state.identity.concentrations == BLANK]
    entered = {(blank.state.identity, tuple(blank.timings.t)) for blank in blanks}
    rows = dict(piece.block.rows)
    for entry in solutions:
        written = list(_beside(piece, entry, rows[entry.row])) or _holding_for(sheet, above, entry.state.identity)
        timings = _timings(sheet, _of_the_solvent(sheet, written, entry.state.identity))
        identity = entry.state.identity._replace(concentrations=BLANK)
        # A time that is copied into each row is still one run, and so is one for several logged temperatures.
        is_entered = any(
            tuple(timings.t) == times and other._replace(T=identity.T) == identity for other, times in entered
        )
        if timings.t and not is_entered:
            entered.add((identity, tuple(timings.t)))
            state = RowState(identity, entry.state.remarks, Values(nan, nan, nan, nan), entry.state.direction)
            piece.entries.append(RowEntry(timings.line[0], state, timings))


def _above(sheet: Sheet, piece: Piece) -> list[_BlankTime]:
    """Return the times of the blank that stand above a table, unless its rows are at several temperatures."""
    stated = [statement for statement in piece.taken if statement.column.field == "t_blank"]
    temperatures = [entry.state.identity.T for entry in piece.entries]
    if stated and max(temperatures) - min(temperatures) > _ONE_TEMPERATURE:
        message = (
            "One time of the blank stands over several temperatures, so it was not used. "
            "Give each temperature a row with the concentration 0."
        )
        sheet.report(stated[0].line, "passed-over-line", message)
        return []
    return [
        _BlankTime(statement.column, statement.value, statement.line, position)
        for position, statement in enumerate(stated, 1)
    ]


def _holding_for(sheet: Sheet, above: list[_BlankTime], solution: Identity) -> list[_BlankTime]:
    """Return the blank's times from above a table, if they hold for this solution.

    They hold only for the solvent, instrument and temperature of the first solution under them.
    """
    if not above:
        return []
    first = sheet.first_under_blank.setdefault(above[0].line, solution)
    is_alike = (first.components[1:], first.typed_instrument) == (solution.components[1:], solution.typed_instrument)
    if is_alike and abs(first.T - solution.T) <= _ONE_TEMPERATURE:
        return above
    message = (
        "This time of the blank was used only for the solvent, instrument and temperature right under it. "
        "Give each of the others its own."
    )
    _report_once(sheet, above[0].line, message)
    return []


def _of_the_solvent(sheet: Sheet, written: list[_BlankTime], solution: Identity) -> list[_BlankTime]:
    """Return the blank's times, less any whose heading (as "t water") names another liquid than the solvent."""
    solvent = " + ".join(solution.components[1:])
    kept = []
    for time in written:
        names = compounds_in(time.column.heading)
        if not solvent or all(same_compound(name, solvent) or name == solvent.lower() for name in names):
            kept.append(time)
        else:
            message = f"{quoted(time.column.heading)} is not the time of the solvent, {solvent}, so it was not used."
            _report_once(sheet, time.line, message)
    return kept


def _report_once(sheet: Sheet, line: int, message: str) -> None:
    if not any(note.message == message for note in sheet.notes):
        sheet.report(line, "passed-over-line", message)


def _beside(piece: Piece, entry: RowEntry, cells: list[Cell]) -> Iterator[_BlankTime]:
    """Yield the times of the blank in a solution's row."""
    block = piece.block
    states = {state.value_text for state in piece.states}
    position = sum(column.field in ("t", "stop") for column in block.columns)
    for i, column in enumerate(block.columns):
        if column.field == "t_blank":
            position += 1
            if cell_at(cells, i) != "" and {state.value_text for state in column.states} == states:
                line = block.spot(entry.row, i).line
                yield _BlankTime(column, cells[i], line, entry.row if block.column_lines else position)


def _timings(sheet: Sheet, written: list[_BlankTime]) -> RowTimings:
    """Return the times of a blank in seconds. One that cannot be read goes to the sheet's faults."""
    times: list[float] = []
    lines: list[int] = []
    positions: list[int] = []
    for column, cell, line, position in written:
        column = with_unit(column, cell, sheet.options.units)
        try:
            source = TimingSource(0, column, parse_unit(column.unit or "s"), position)
            seconds = times_in([cell], source, (column,), sheet.numbers)
        except InputError as error:
            sheet.faults.append(Fault(line, position, error, None))
            continue
        times += [t * sheet.options.time_factor for t in seconds]
        lines += [line] * len(seconds)
        positions += range(position, position + len(seconds))
    return RowTimings(times, lines, positions, [0] * len(times))
