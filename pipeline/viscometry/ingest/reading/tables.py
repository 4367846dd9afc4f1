"""Reading the blocks of one panel: each is resolved, made tidy, and then read row by row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from viscometry.ingest.account import CellMark, CellUse, role_of
from viscometry.ingest.grid import Cell, Row, Spot, cell_at, quoted
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.cells import is_ditto
from viscometry.ingest.meaning.fields import READINGS, WEIGHINGS, Aside, Column, Columns, Standing, Statement
from viscometry.ingest.meaning.prose.titles import title_of
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.reading import weighings
from viscometry.ingest.reading.blanks import add_blanks, with_labelled_blanks
from viscometry.ingest.reading.conditions import Conditions
from viscometry.ingest.reading.inheritance import Given
from viscometry.ingest.reading.rows import RowReader
from viscometry.ingest.reading.sheet import Piece, Sheet
from viscometry.ingest.reading.struck import without_struck
from viscometry.ingest.reading.views import View, views_of
from viscometry.ingest.resolving.precedence import applied
from viscometry.ingest.resolving.resolver import has_readings, resolve
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.lab.problems import InputError, listed
from viscometry.lab.quantities import BESIDE_VISCOSITY, CARRIED


@dataclass
class TableReader:
    """Reads the blocks of one panel from the top, and keeps what each hands down to the next."""

    sheet: Sheet
    sheets: Sequence[Sheet]  # all of its file
    conditions: Conditions
    offset: int  # the timings to the left of this panel
    timings: int = 0  # the most that one of its lines has
    _header_line: int = -1  # of the block before
    _above: dict[tuple[int, ...], Given] = field(default_factory=dict)  # what the next row of each view inherits
    _last_cells: dict[int, Cell] = field(default_factory=dict)  # what a ditto mark stands for

    def read(self, block: Block) -> None:
        """Read one block. A fault in its columns costs only that block."""
        sheet = self.sheet
        if self._header_line != block.line:
            self._above = {}
            self._last_cells = {}
            self._header_line = block.line
        if self._is_a_calibration(block):
            sheet.report(
                block.line,
                "passed-over",
                f"The table under {quoted(block.titles[-1].text)} is no sample's, and was not used. "
                "An instrument's calibration belongs in calibration/.",
            )
            sheet.mark_block(block, (CellMark(CellUse.REPORTED, "a calibration"),) * len(block.columns))
            return
        try:
            self._read(resolve(self._filled_in(without_struck(block, sheet)), sheet, self.sheets))
        except InputError as error:
            sheet.report_error(error, block.line)
            sheet.refuse(block, "in a table that cannot be used")
            sheet.account.headings |= _meanings(block.columns)
            sheet.has_table = True

    def _is_a_calibration(self, block: Block) -> bool:
        """Tell whether a table is that of a calibration beside the samples', and has no field for its liquid."""
        if not block.titles or len(self.sheet.blocks) < 2 or "calibration" not in concepts_in(block.titles[-1].text):
            return False
        options = self.sheet.options
        stated = [statement.column for statement in (*block.statements, *options.fields)]
        fields = {column.field for column in (*block.columns, *stated)}
        has_a_liquid = fields & {"components", "sample", "solute", "solvent"}
        is_relative = any(instrument.is_relative for instrument in options.lab.instruments.values())
        return not (has_a_liquid or is_relative or title_of(block.titles[-1].text).names_a_sample)

    def _read(self, table: ResolvedTable) -> None:
        """Read each view of a resolved table, or set the table aside if it has no readings."""
        sheet = self.sheet
        columns = tuple(table.columns)
        titles = tuple(title for title in table.block.titles if title.text not in table.used_titles)
        block = table.block
        if (columns, table.rows, titles) != (block.columns, block.rows, block.titles):
            block = replace(block, columns=columns, rows=table.rows, titles=titles)
        if not has_readings(table):
            sheet.other_tables.append(block)
            if table.block not in sheet.looked_up:
                sheet.mark_block(block, (CellMark(CellUse.SET_ASIDE, "in a table without readings"),) * len(columns))
            return
        sheet.has_table = True
        if table.places("c"):
            block = with_labelled_blanks(block, sheet.numbers)
        views = views_of(columns, sheet.densities_only)
        self._describe(block, views)
        timings_per_line = len(block.rows) if block.column_lines else sum(len(view.times) for view in views)
        self.timings = max(self.timings, timings_per_line)
        pieces = [self._read_view(table, block, view) for view in views]
        for question in table.questions:
            sheet.ask(question, block.line, pieces)

    def _read_view(self, table: ResolvedTable, block: Block, view: View) -> Piece:
        """Read the rows of one view under the statements that hold for it, and add its piece to the sheet."""
        sheet = self.sheet
        in_columns = frozenset([condition.column.topic for condition in view.conditions])
        # A density or an instrument for a state of its own holds only for the rows at that state.
        conditional = [
            statement
            for statement in table.statements
            if statement.column.states and statement.column.field in ("rho", "instrument")
        ]
        states = [state._replace(standing=Standing.STATED, section=block.section) for state in view.states]
        plain = [statement for statement in table.statements if not statement.column.states]
        taken = applied(table, [*plain, *states], in_columns)
        given = self.conditions.given_by(taken, block.columns, block.section)
        # A statement inside a table ends the run of blanks only for its own field.
        restated = {
            statement.column.field for statement in taken if statement.section == block.section and statement.line
        }
        slots = {condition.slot for condition in view.conditions if condition.column.field not in restated}
        above = {slot: pair for slot, pair in self._above.get(view.readings, {}).items() if slot in slots}
        piece = Piece(block, [*taken, *conditional], in_columns, table.statements, view.title, tuple(states))
        piece.has_weighings = self._has_weighings(block, taken)
        reader = RowReader(
            sheet, self.conditions, piece, view, given, conditional, above, self.offset, table.unclear_times
        )
        reader.read()
        self._above[view.readings] = reader.above
        if table.gives("t_blank"):
            add_blanks(sheet, piece)
        sheet.pieces.append(piece)
        return piece

    def _has_weighings(self, block: Block, taken: list[Statement]) -> bool:
        """Tell whether a table has all three weighings. Not every run uses the pycnometer of defaults.toml."""
        in_columns = [column for column in block.columns if column.field in WEIGHINGS]
        stated = [statement for statement in taken if statement.column.field in WEIGHINGS]
        if not (in_columns or stated):
            return False
        lacking = weighings.lacking_in([*in_columns, *(statement.column for statement in stated)])
        if lacking and (
            in_columns or any(statement.line or statement.column.field == "m_sample" for statement in stated)
        ):
            self.sheet.report(block.line, "bad-value", weighings.incomplete(lacking))
        return not lacking

    def _filled_in(self, block: Block) -> Block:
        """Return the block with the values that ditto marks and merged cells stand for. A time is never copied."""
        copied = [i for i, column in enumerate(block.columns) if column.field not in (*READINGS, "seconds")]
        merged = self._merged(block, copied) if self.sheet.grid.merged else {}
        has_dittos = not block.is_all_plain_numbers and any(_has_dittos(block, i) for i in copied)
        if not (merged or has_dittos):
            self._last_cells |= {i: cell for i in copied if (cell := _last_filled(block.rows, i)) != ""}
            return block
        rows = []
        for number, written in block.rows:
            cells = written + [""] * (len(block.columns) - len(written))
            for i in copied:
                if is_ditto(cells[i]):
                    cells[i] = self._last_cells.get(i, cells[i])
                else:
                    cells[i] = merged.get((number, i), cells[i])
                if cells[i] != "":
                    self._last_cells[i] = cells[i]
            rows.append((number, cells))
        return replace(block, rows=rows)

    def _merged(self, block: Block, copied: list[int]) -> dict[tuple[int, int], Cell]:
        """Return the value of each cell that is merged into one above it, by row and column of the block."""
        values = {}
        for i in copied:
            value = ""
            last = Spot(0, 0)
            for number, cells in block.rows:
                spot = block.spot(number, i)
                if area := self.sheet.merges.get(spot):
                    value = cell_at(cells, i)
                    last = Spot(area.bottom, area.right)
                elif spot.line <= last.line and spot.column <= last.column:
                    values[number, i] = value
        return values

    def _describe(self, block: Block, views: tuple[View, ...]) -> None:
        """Enter each column in the account, and tell of those that are not used."""
        sheet = self.sheet
        columns = block.columns
        marks = list(_marks(columns))
        unknown = []
        sheet.account.headings |= _meanings(columns)
        used = {condition.at for view in views for condition in view.conditions}
        for i, column in enumerate(columns):
            if column.field in BESIDE_VISCOSITY and not column.states and i not in used and block.cells_of(i):
                marks[i] = CellMark(CellUse.REPORTED, f"a {column.word} of no stated state")
                message = f"{quoted(column.heading)} was not used: the readings beside it are at several states."
                remedy = "Write its state in its heading."
                if column.field in CARRIED:
                    remedy = "Give each state rows of its own."
                sheet.report(block.line, "passed-over-line", f"{message} {remedy}", about=[column.heading])
            elif i == 0 and not column.field and not column.heading:
                marks[i] = CellMark(CellUse.SET_ASIDE, Aside.INDEX)
            elif (not column.field or column.why == Aside.OTHER_STATE) and block.cells_of(i):
                marks[i] = CellMark(CellUse.REPORTED, column.meaning)
                unknown.append(quoted(column.heading) if column.heading else f"column {i + 1}")
        sheet.mark_block(block, tuple(marks))
        if unknown:
            message = f"Not used: {listed(unknown, 20)}. The key columns of defaults.toml can say what each is."
            sheet.report(0, "unknown-column", message)


@lru_cache(maxsize=1024)
def _marks(columns: Columns) -> tuple[CellMark, ...]:
    """Return the mark for the cells of each column."""
    marks = []
    for column in columns:
        use = CellUse.SET_ASIDE if column.field == "ignore" else CellUse.USED
        marks.append(CellMark(use, column.meaning, role_of(column.field)))
    return tuple(marks)


def _label(column: Column) -> str:
    """Return a heading with the states that stand over it."""
    return " ".join([column.heading, *(f"({state.value_text})" for state in column.states if state.line)])


@lru_cache(maxsize=1024)
def _meanings(columns: Columns) -> dict[str, str]:
    """Return what each heading was taken for, as the account lists it."""
    return {_label(column): column.meaning for column in columns if column.heading}


def _has_dittos(block: Block, i: int) -> bool:
    return any(is_ditto(cell) for cell in set(block.cells_of(i)) if type(cell) is str and not cell[-1].isdigit())


def _last_filled(rows: list[Row], i: int) -> Cell:
    """Return the lowest cell of column `i` that is not empty, or an empty one."""
    for _, cells in reversed(rows):
        if i < len(cells) and cells[i] != "":
            return cells[i]
    return ""
