"""A sheet while it is being read: its layout, its account, its findings, and the rows that wait to become points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from viscometry.ingest.account import Account, CellMark, CellUse
from viscometry.ingest.collector import Identity, RowEntry, RowPlace
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Grid, Spot, shown
from viscometry.ingest.layout.bands import Merges
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.cells import Numbers
from viscometry.ingest.meaning.fields import Standing, Statement
from viscometry.ingest.meaning.prose.statements import Remark
from viscometry.ingest.remedies import Question, spelling
from viscometry.lab.problems import InputError, Problem

_NAMES = ("instrument", "components", "solute", "solvent", "lot", "operator", "date", "origin")


class Fault(NamedTuple):
    """A time that cannot be read."""

    line: int
    position: int
    error: InputError
    point: Identity | None
    column: int | None = None  # of its cell in the sheet


@dataclass(eq=False)
class Piece:
    """What one view of one block gave."""

    block: Block  # with its resolved columns
    taken: list[Statement]
    in_columns: frozenset[str]  # topics
    statements: list[Statement]  # all that stand over it, taken or not
    title: str = ""  # over its columns, and not understood
    states: tuple[Statement, ...] = ()  # over its columns
    entries: list[RowEntry] = field(default_factory=list)
    withheld: str = ""  # why it gives no points
    has_weighings: bool = False  # all three of a pycnometer

    @cached_property
    def points(self) -> list[Identity]:
        """Return its distinct points, from the top."""
        return list(dict.fromkeys([entry.state.identity for entry in self.entries]))

    def states_it_itself(self, statement: Statement) -> bool:
        """Tell whether it has a statement's topic in a column or a line of its own, and does not merely inherit it."""
        if statement.column.topic in self.in_columns:
            return True
        section = min(statement.section, self.block.section)
        rivals = (other for other in self.taken if other.column.topic == statement.column.topic)
        return any((other.line and other.section >= section) or other in self.states for other in rivals)

    def change_state(self, i: int, **changes: Any) -> None:
        """Replace parts of the state of entry `i`."""
        entry = self.entries[i]
        self.entries[i] = entry._replace(state=entry.state._replace(**changes))


class Asked(NamedTuple):
    """A question, where it came up."""

    question: Question
    line: int
    pieces: Sequence[Piece]  # whose points rest on the answer


@dataclass(eq=False)
class Sheet:
    """One grid, or one range of it."""

    place: RowPlace
    grid: Grid
    options: Options
    account: Account
    named: tuple[Statement, ...]  # by the names of the folders, the file and the sheet
    densities_only: bool = False
    storeys: list[list[list[Block]]] = field(default_factory=list)  # the blocks of each panel of each storey
    statements: list[Statement] = field(default_factory=list)  # all that its cells make
    remarks: list[Remark] = field(default_factory=list)
    orphans: list[int] = field(default_factory=list)  # lines of numbers under no header
    last_header: int = 0
    has_table: bool = False  # with rows of readings, even if they cannot be used
    has_empty_table: bool = False
    other_tables: list[Block] = field(default_factory=list)  # without readings
    looked_up: list[Block] = field(default_factory=list)  # lists that gave columns to another table
    first_under_blank: dict[int, Identity] = field(default_factory=dict)  # by the line of a blank's stated time
    pieces: list[Piece] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    struck_out: list[Spot] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)  # the problems that are no questions
    asked: list[Asked] = field(default_factory=list)

    @cached_property
    def numbers(self) -> Numbers:
        """Return the reader of numbers, with this sheet's decimal mark."""
        return Numbers.of(self.grid, self.options.decimal)

    @cached_property
    def merges(self) -> Merges:
        """Return each merged area by its first cell."""
        return {Spot(area.top, area.left): area for area in self.grid.merged}

    @cached_property
    def blocks(self) -> list[Block]:
        """Return the blocks of all its panels."""
        return [block for panel in chain.from_iterable(self.storeys) for block in panel]

    @cached_property
    def texts(self) -> list[Remark]:
        """Return its titles, remarks and notes, from the top, but for those listed under `ignore`."""
        stated = [
            Remark(statement.text, statement.at, True, statement.line)
            for statement in self.statements
            if statement.standing < Standing.STATED or statement.column.field not in _NAMES
        ]
        texts = {(text.line, text.text): text for text in (*stated, *self.remarks[::-1])}
        return [texts[key] for key in sorted(texts) if spelling(key[1]) not in self.options.ignore]

    @property
    def entries(self) -> list[RowEntry]:
        """Return the rows that become points."""
        return [entry for piece in self.pieces if not piece.withheld for entry in piece.entries]

    def report(self, line: int, code: str, message: str, about: Iterable[Cell] = ()) -> None:
        """Note a problem that is no question. `about` has the cells or headings that its message quotes."""
        self.notes.append(Problem(self.place.file, line, code, message, cell_texts=tuple(map(shown, about))))

    def report_fault(self, fault: Fault, code: str) -> None:
        """Note a time that cannot be read, with the number by which exclusions.csv knows it."""
        message = f"{fault.error} Correct it, or list timing {fault.position} of the line in raw_data/exclusions.csv."
        problem = Problem(self.place.file, fault.line, code, message, timing=fault.position, column=fault.column)
        self.notes.append(replace(problem, cell_texts=tuple(map(shown, fault.error.about))))

    def ask(self, question: Question, line: int, pieces: Sequence[Piece] | None = None) -> None:
        """Raise a question. Unless `pieces` says otherwise, all the sheet's points rest on it."""
        self.asked.append(Asked(question, question.line or line, self.pieces if pieces is None else pieces))

    def has_asked_about(self, line: int) -> bool:
        """Tell whether a line has raised a question already."""
        return any(asked.line == line for asked in self.asked)

    def report_error(self, error: InputError, line: int) -> None:
        """Note an error, as a question if it is one."""
        if isinstance(error, Question):
            self.ask(error, line)
        else:
            self.report(error.line or line, error.code, str(error), error.about)

    def mark_statement(self, statement: Statement, mark: CellMark) -> None:
        """Mark the cells of a statement in the account, or the name that made it."""
        if not statement.line:
            self.account.names[statement.text] = mark
            return
        for i in range(statement.cells):
            self.account.mark(Spot(statement.line, statement.at + i), mark)

    def mark_row(self, block: Block, number: int, cells: list[Cell], mark: CellMark) -> None:
        """Mark the cells of one row, which runs down the sheet in a transposed block."""
        if block.column_lines:
            for i in range(len(cells)):
                self.account.mark(block.spot(number, i), mark)
        else:
            self.account.mark_columns([number], block.left, (mark,) * len(cells))

    def mark_block(self, block: Block, marks: tuple[CellMark, ...]) -> None:
        """Mark the cells under each column."""
        if block.column_lines:
            width = block.first_record - block.left + len(block.rows)
            for line, mark in zip(block.column_lines, marks, strict=True):
                self.account.mark_columns([line], block.left, (mark,) * width)
        else:
            self.account.mark_columns([line for line, _ in block.rows], block.left, marks)

    def refuse(self, block: Block, why: str) -> None:
        """Mark all the rows of a block as not used."""
        width = len(block.columns) if block.column_lines else max(len(cells) for _, cells in block.rows)
        self.mark_block(block, (CellMark(CellUse.REPORTED, why),) * width)
