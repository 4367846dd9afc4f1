"""Walking down the rows of one view of a block, and noting their readings."""

from contextlib import suppress
from dataclasses import dataclass

from viscometry.ingest.account import CellMark, CellUse
from viscometry.ingest.checks.agreement import STATED_KELVIN, agrees
from viscometry.ingest.collector import RowEntry, RowState, RowTimings
from viscometry.ingest.grid import Cell, Row, are_plain_numbers, quoted, shown
from viscometry.ingest.layout.lines import SPREADSHEET_ERROR
from viscometry.ingest.meaning.cells import is_lost, looks_numeric
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Column, Standing, Statement
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.quantities import require_unit, with_unit
from viscometry.ingest.reading.conditions import Conditions, with_blank_marked
from viscometry.ingest.reading.inheritance import Given, carry_down
from viscometry.ingest.reading.instruments import instrument_of
from viscometry.ingest.reading.not_runs import RowSieve
from viscometry.ingest.reading.sheet import Fault, Piece, Sheet
from viscometry.ingest.reading.timings import are_possible_times, times_in
from viscometry.ingest.reading.views import View
from viscometry.ingest.remedies import Question
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.problems import InputError


@dataclass
class RowReader:
    """Turns the rows of one view into the entries of its piece."""

    sheet: Sheet
    conditions: Conditions
    piece: Piece
    view: View
    given: Given
    conditional: list[Statement]  # densities and instruments, each for the rows at a state of its own
    above: Given  # what the next row inherits
    offset: int  # the timings to the left of this panel
    unclear_times: dict[Cell, Question]
    _last_read: tuple[Given, bool] | None = None  # the conditions of the row before, and whether it was timed
    _last_state: RowState | None = None  # what those gave

    def __post_init__(self) -> None:
        self.columns = self.piece.block.columns
        self.sieve = RowSieve(self.sheet, self.piece, self.view)
        is_upright = not self.piece.block.column_lines and not self.offset
        is_as_written = self.sheet.options.time_factor == 1 and self.sheet.numbers.marks == "."
        # Whether a number in a column of times is the time as it stands.
        self._is_plain = is_upright and is_as_written and self.view.has_plain_times

    def read(self) -> None:
        """Read all the rows."""
        rows = self.piece.block.rows
        if len(rows) > 1 and self._is_tidy:
            self._read_row(*rows[0])
            n_tidy = self._read_tidy_rows(rows[1:]) if self.piece.entries else 0
            rows = rows[1 + n_tidy :]
            self._last_read = None
        for number, written in rows:
            self._read_row(number, written)

    @property
    def _is_tidy(self) -> bool:
        """Tell whether the table has nothing but times in seconds, T, p and fractions, and a decimal point."""
        view = self.view
        if not self._is_plain or len(view.times) + len(view.conditions) != len(self.columns):
            return False
        if self.conditional or view.densities or self.piece.has_weighings or "direction" in self.given:
            return False
        if any(column.field in (*FRACTIONS_AND_MASSES, "c", "solute", "solvent") for column, _ in self.given.values()):
            return False
        varying = {condition.column.field for condition in view.conditions}
        return varying <= {"T", "p", "x"} or varying <= {"T", "p", "w"}

    def _read_tidy_rows(self, rows: list[Row]) -> int:
        """Read full rows of plain numbers, each a new point, and return how many. The usual case, kept quick."""
        entries = self.piece.entries
        view = self.view
        previous, remarks, values, direction, *_ = entries[0].state
        full_rows = self._leading_full_rows(rows)
        points = self.conditions.points_like(previous, view.conditions, full_rows)
        span = view.span
        positions = view.positions
        directions = view.directions
        n_before = len(entries)
        with suppress(ValueError):  # `_read_row` takes over at that row, and reports what is wrong
            for (line, cells), point in zip(rows, points, strict=False):
                times = list(map(float, cells[span]))
                if point == previous or not are_possible_times(times):
                    break
                timings = RowTimings(times, (line,) * len(times), positions, directions)
                entries.append(RowEntry(line, RowState(point, remarks, values, direction), timings))
                previous = point
        n_read = len(entries) - n_before
        if n_read:
            last = full_rows[n_read - 1]
            self.sieve.repeats = [last]
            self.above = carry_down(self.above, {slot: (column, last[i]) for i, slot, column in view.conditions})
        return n_read

    def _leading_full_rows(self, rows: list[Row]) -> list[list[Cell]]:
        """Return the cells of the rows, as far down as each has a plain number under every heading."""
        width = len(self.columns)
        are_all_plain = self.piece.block.is_all_plain_numbers
        full_rows = []
        for _, cells in rows:
            if len(cells) != width or not all(cells) or not (are_all_plain or are_plain_numbers(cells)):
                break
            full_rows.append(cells)
        return full_rows

    def _read_row(self, number: int, written: list[Cell]) -> None:
        """Read one row in any form, or set it aside, or report why it cannot be used."""
        block = self.piece.block
        view = self.view
        sieve = self.sieve
        line = block.column_lines[view.readings[0]] if block.column_lines else number
        n_spare = len(written) - len(self.columns)
        cells = written if n_spare >= 0 else written + [""] * -n_spare
        is_worded = not are_plain_numbers(written)
        if is_worded and sieve.sets_aside_labelled_statistic(number, line, cells):
            return
        if is_worded and sieve.sets_aside_remark(number, line, cells):
            return
        fresh = {slot: (column, cells[i]) for i, slot, column in view.conditions if cells[i] != ""}
        is_timed = any(cells[source.at] != "" and not is_lost(cells[source.at]) for source in view.times)
        try:
            if n_spare > 0 and any(cell != "" and looks_numeric(cell) for cell in cells[-n_spare:]):
                self._refuse_long_row(fresh, line)
            if self._last_state is None or self._last_read != (fresh, is_timed):
                self._last_read = (fresh, is_timed)
                self._last_state = None
                self.above = carry_down(self.above, fresh)
            if not is_timed and self._has_no_reading(cells):
                _, last_row = block.rows[-1]
                self._check_row_without_reading(fresh, line, is_cut_short=n_spare < 0 and written is last_row)
                return
            if is_worded and sieve.sets_aside_invalid(number, line, cells):
                return
            self._last_state = self._last_state or self._state(fresh, line, is_timed)
        except InputError as error:
            self.sheet.report_error(error, line)
            self.sheet.mark_row(block, number, cells, CellMark(CellUse.REPORTED, "in a row that cannot be used"))
            self._note_states(number, cells)
            return
        self._add(number, line, cells, self._last_state, fresh, is_worded)

    def _note_states(self, number: int, cells: list[Cell]) -> None:
        """Keep the states in a refused row for the checks, since one may be a subheading for the rows below."""
        for i, cell in enumerate(cells[: len(self.columns)]):
            if type(cell) is not str:
                continue
            for statement in mentions(cell).statements:
                if statement.standing == Standing.TITLE and statement.column.topic not in self.piece.in_columns:
                    spot = self.piece.block.spot(number, i)
                    self.piece.statements.append(statement._replace(line=spot.line, at=spot.column))

    def _add(self, number: int, line: int, cells: list[Cell], state: RowState, fresh: Given, is_worded: bool) -> None:
        """Complete a row's state with its density, read its times, and enter it if it is a run."""
        entries = self.piece.entries
        if self.view.densities or self.conditional:
            state = self._with_density(state, cells, line)
        if state.identity.angle and entries and not state.has_density:
            before = entries[-1].state
            if before.identity._replace(angle=state.identity.angle) == state.identity:  # the same filling, tilted
                state = state._replace(values=state.values._replace(rho=before.values.rho))
        if self.piece.has_weighings:
            state = self.conditions.weighed(state, self.given | self.above, fresh, line)
        n_faults = len(self.sheet.faults)
        timings = self._plain_timings(number, cells, state) or self._timings(number, cells, state)
        if not timings.t and len(self.sheet.faults) > n_faults:
            return  # the sheet's own viscosity never stands in for times that cannot be read
        entry = RowEntry(line, state, timings, number)
        if not fresh and self.view.conditions and self.sieve.sets_aside_jotting(entry, cells):
            return
        if timings.t or state.has_viscosity or (self.sheet.densities_only and state.has_density):
            if not (entries and self.sieve.sets_aside_mean(entry, cells, is_worded)):
                entries.append(entry)
                self.sieve.repeats.append(cells)
        elif all(cells[i] == "" or is_lost(cells[i]) for i in self.view.readings):
            self.sheet.report(line, "passed-over", "Every reading of this row is marked as lost.")

    def _has_no_reading(self, cells: list[Cell]) -> bool:
        """Tell whether a row without times is empty of readings. A template's formulas give 0 or an error there."""
        timed = {source.at for source in self.view.times}
        for i in self.view.readings:
            is_a_result = timed and i not in timed
            is_a_formula = is_a_result and (cells[i] in (0, "0") or SPREADSHEET_ERROR.fullmatch(shown(cells[i])))
            if cells[i] != "" and not is_a_formula:
                return False
        return True

    def _state(self, fresh: Given, line: int, is_timed: bool) -> RowState:
        """Return all that a row says besides its times, with the lab's name for its instrument."""
        state = self.conditions.state(with_blank_marked(self.given | self.above | fresh, fresh), line, is_timed)
        if not is_timed or not self.sheet.place.file.startswith(f"{RAW_DATA}/"):
            return state
        point = state.identity
        constant = point.stated_constant if self.sheet.options.check_constant else 0.0
        name = self._instrument(state)
        if (name, constant) == (point.typed_instrument, point.stated_constant):
            return state
        return state._replace(identity=point._replace(typed_instrument=name, stated_constant=constant))

    def _instrument(self, state: RowState) -> str:
        """Return a row's instrument. Where it names none, one that is stated for its temperature comes first."""
        if not state.identity.typed_instrument:
            for statement in self.conditional:
                if statement.column.field == "instrument" and self._holds_at(statement.column, state):
                    return str(statement.value)
        return instrument_of(state.identity, self.sheet.options.lab, "instrument" in self.piece.in_columns)

    def _holds_at(self, column: Column, state: RowState) -> bool:
        """Tell whether a row is at the state that a column or statement is for."""
        return all(
            agrees(statement, state.identity, STATED_KELVIN, self.sheet.numbers, self.sheet.options)
            for statement in column.states
        )

    def _refuse_long_row(self, fresh: Given, line: int) -> None:
        """Refuse a row that has numbers beyond its header.

        Its cells may all have slipped, so blanks below must inherit neither them nor the values before them.
        """
        unclear = {
            slot: (column, f"as on line {line}") for slot, (column, _) in fresh.items() if column.field != "date"
        }
        self.above = carry_down(self.above, unclear)
        raise InputError(
            f"The row has more values than the header has columns ({len(self.columns)}). Name each column; in a file "
            "separated by commas, write decimals with a point.",
            "bad-row",
        )

    def _check_row_without_reading(self, fresh: Given, line: int, is_cut_short: bool) -> None:
        """Check the conditions that a row sets for those below. As a text file's last, it may have been cut short."""
        numbers = [
            self.conditions.number(column, cell)
            for column, cell in fresh.values()
            if column.field in ("T", "p", *FRACTIONS_AND_MASSES) and not SPREADSHEET_ERROR.fullmatch(shown(cell))
        ]
        is_part_of_a_grid = self.view.states or self.view.title
        if numbers and is_cut_short and self.sheet.grid.delimiter and not is_part_of_a_grid:
            self.sheet.report(line, "passed-over-line", "The last row has no reading. Is the file complete?")

    def _with_density(self, state: RowState, cells: list[Cell], line: int) -> RowState:
        """Return the state with the density that is given for it, if any is."""
        densities = [(column, cells[at]) for column, at in self.view.densities]
        densities += [
            (statement.column, statement.value) for statement in self.conditional if statement.column.field == "rho"
        ]
        for column, cell in densities:
            if cell != "" and not is_lost(cell) and self._holds_at(column, state):
                try:
                    column = with_unit(column, cell, self.sheet.options.units)
                    require_unit(column, cell)
                    return state._replace(values=state.values._replace(rho=self.conditions.number(column, cell)))
                except InputError as error:
                    self.sheet.report(line, "bad-value", str(error), error.about)
        if densities and not state.values.rho > 0 and not self.view.states:
            first, _ = densities[0]
            message = f"{quoted(first.heading)} was used only for rows at {first.states[0].value_text}."
            self.sheet.report(self.piece.block.line, "unknown-column", message)
        return state

    def _plain_timings(self, number: int, cells: list[Cell], state: RowState) -> RowTimings | None:
        """Return a row's times if they are all plain seconds, or else None. The usual case, kept quick."""
        view = self.view
        texts = cells[view.span]
        if not self._is_plain or not are_plain_numbers(texts):
            return None
        try:
            times = list(map(float, texts))
        except ValueError:
            return None
        if not are_possible_times(times) or state.direction:
            return None
        return RowTimings(times, (number,) * len(times), view.positions, view.directions)

    def _timings(self, number: int, cells: list[Cell], state: RowState) -> RowTimings:
        """Return a row's times in any form. One that cannot be read goes to the sheet's faults."""
        block = self.piece.block
        sheet = self.sheet
        t = []
        lines = []
        positions = []
        directions = []
        for source in self.view.times:
            spot = block.spot(number, source.at)
            position = self.offset + (number if block.column_lines else source.position)
            try:
                if self.unclear_times and cells[source.at] in self.unclear_times:
                    raise self.unclear_times[cells[source.at]]
                times = times_in(cells, source, self.columns, sheet.numbers)
            except InputError as error:
                sheet.faults.append(Fault(spot.line, position, error, state.identity, spot.column))
                sheet.account.mark(spot, CellMark(CellUse.REPORTED, "not a time"))
                continue
            if not times and cells[source.at] != "":
                sheet.account.mark(spot, CellMark(CellUse.SET_ASIDE, "a lost run"))
            for number_in_cell, seconds in enumerate(times):
                t.append(seconds * sheet.options.time_factor)
                lines.append(spot.line)
                positions.append(position + number_in_cell)
                directions.append(source.column.direction or state.direction)
        return RowTimings(t, lines, positions, directions)
