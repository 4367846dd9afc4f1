"""Walking down the rows of one view of a block, and noting their readings."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median

from viscometry.ingest.account import Mark, Use
from viscometry.ingest.checks.agreement import STATED_KELVIN, agrees
from viscometry.ingest.collector import Entry, State, Timings
from viscometry.ingest.grid import Cell, Row, quoted, shown
from viscometry.ingest.lab_names import instruments_in
from viscometry.ingest.layout.lines import SPREADSHEET_ERROR
from viscometry.ingest.meaning.cells import is_lost, looks_numeric
from viscometry.ingest.meaning.fields import AMOUNTS, NUMERIC, Aside, Column, Columns, Standing, Statement
from viscometry.ingest.meaning.headings import is_summary, names_a_mean
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.quantities import require_unit, with_unit
from viscometry.ingest.meaning.words import is_unsound
from viscometry.ingest.reading.conditions import Given, carry_down, with_blank_marked
from viscometry.ingest.reading.means import bare_label, is_mean_row, stands_out, stem, summarised
from viscometry.ingest.reading.sheet import Fault, Piece, Sheet
from viscometry.ingest.reading.timings import LONGEST, times_in
from viscometry.ingest.reading.views import View
from viscometry.ingest.remedies import CORRECT_OR_EXCLUDE, Question, read_text_as
from viscometry.ingest.resolving.instruments import MOST_OFFERED, no_such_instrument, which_instrument
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.problems import InputError

_MOST_REPEATS = 50  # that a row is compared with, as their possible mean
_SUMMARY = Mark(Use.SET_ASIDE, "a mean or another statistic")


@dataclass
class RowReader:
    sheet: Sheet
    piece: Piece
    view: View
    given: Given
    conditional: list[Statement]  # densities and instruments, each for the rows at a state of its own
    above: Given  # what the next row inherits
    offset: int  # the timings to the left of this panel
    unclear_times: dict[Cell, Question]
    _repeats: list[list[Cell]] = field(default_factory=list)  # the cells of the last entries, if those are one point
    _after_mean: bool = False

    @property
    def columns(self) -> Columns:
        return self.piece.block.columns

    def read(self) -> None:
        rows, done = self.piece.block.rows, 0
        if len(rows) > 1 and self._is_tidy:
            self._read_rows(rows, rows[:1])
            done = 1 + self._read_tidy_rows(rows[1:]) if len(self.piece.entries) == 1 else 1
        self._read_rows(rows, rows[done:])

    @property
    def _is_tidy(self) -> bool:
        """Whether the table has nothing but times in seconds, T, p and fractions, and the sheet a decimal point."""
        view = self.view
        varying = {each.column.field for each in view.conditions}
        amounts_above = any(column.field in (*AMOUNTS, "c", "solute", "solvent") for column, _ in self.given.values())
        return (
            self._is_plain
            and len(view.times) + len(view.conditions) == len(self.columns)
            and (varying <= {"T", "p", "x"} or varying <= {"T", "p", "w"})
            and not (
                amounts_above
                or self.conditional
                or view.densities
                or self.piece.has_weighings
                or "direction" in self.given
            )
        )

    def _read_tidy_rows(self, rows: list[Row]) -> int:
        """The usual case, kept quick: full rows of plain numbers, each a new point. Returns how many it took."""
        view, entries, width = self.view, self.piece.entries, len(self.columns)
        moved, state, count = self.sheet.conditions.moved, entries[0].state, 0
        for line, cells in rows:
            if len(cells) != width or "" in cells or not _are_plain_numbers(cells):
                break
            fresh = {slot: (column, cells[i]) for i, slot, column in view.conditions}
            try:
                t, new = list(map(float, cells[view.span])), moved(state, fresh)
            except ValueError:
                break
            if new.identity == state.identity or not (min(t) > 0 and max(t) < LONGEST):
                break
            state, count = new, count + 1
            entries.append(Entry(line, state, Timings(t, (line,) * len(t), view.positions, view.directions)))
        if count:
            last = rows[count - 1][1]
            self._repeats = [last]
            self.above = carry_down(self.above, {slot: (column, last[i]) for i, slot, column in view.conditions})
        return count

    def _read_rows(self, all_rows: list[Row], rows: list[Row]) -> None:
        block, view, width = self.piece.block, self.view, len(self.columns)
        last: tuple[Given, bool, State] | None = None
        for number, written in rows:
            line = block.column_lines[view.readings[0]] if block.column_lines else number
            cells = written if len(written) >= width else written + [""] * (width - len(written))
            is_worded = not _are_plain_numbers(written)
            if is_worded and self._is_not_a_run(number, line, cells):
                continue
            fresh = {slot: (column, cells[i]) for i, slot, column in view.conditions if cells[i] != ""}
            is_timed = any(cells[source.at] != "" and not is_lost(cells[source.at]) for source in view.times)
            try:
                if len(cells) > width and any(cell != "" and looks_numeric(cell) for cell in cells[width:]):
                    self._refuse_long_row(fresh, line)
                if not (last and last[:2] == (fresh, is_timed)):
                    last, self.above = None, carry_down(self.above, fresh)
                if not is_timed and self._has_no_reading(cells):
                    self._check_row_without_reading(fresh, line, written is all_rows[-1][1] and len(written) < width)
                    continue
                if is_worded and self._is_marked_invalid(number, line, cells):
                    continue
                last = last or (fresh, is_timed, self._state(fresh, line, is_timed))
            except InputError as error:
                self.sheet.report_error(error, line)
                self.sheet.mark_row(block, number, cells, Mark(Use.REPORTED, "in a row that cannot be used"))
                self._note_states(number, cells)
                continue
            self._add(number, line, cells, last[2], fresh, is_worded)

    def _note_states(self, number: int, cells: list[Cell]) -> None:
        """A state in a refused row may be a subheading for the rows below, so it is to be checked against them."""
        for i, cell in enumerate(cells[: len(self.columns)]):
            for said in mentions(cell).statements if type(cell) is str else ():
                if said.standing == Standing.TITLE and said.column.topic not in self.piece.in_columns:
                    spot = self.piece.block.spot(number, i)
                    self.piece.statements.append(said._replace(line=spot.line, at=spot.column))

    def _add(self, number: int, line: int, cells: list[Cell], state: State, fresh: Given, is_worded: bool) -> None:
        entries = self.piece.entries
        if self.view.densities or self.conditional:
            state = self._with_density(state, cells, line)
        if state.identity.angle and entries and not state.has_density:
            before = entries[-1].state
            if before.identity._replace(angle=state.identity.angle) == state.identity:  # the same filling, tilted
                state = state._replace(values=state.values._replace(rho=before.values.rho))
        if self.piece.has_weighings:
            state = self.sheet.conditions.weighed(state, self.given | self.above, fresh, line)
        faults = len(self.sheet.faults)
        timings = self._plain_timings(number, cells, state) or self._timings(number, cells, state)
        if not timings.t and len(self.sheet.faults) > faults:
            return  # the sheet's own viscosity never stands in for times that cannot be read
        if not fresh and self.view.conditions and self._is_stray(number, cells, state, timings, self.piece.block.rows):
            return
        if timings.t or state.has_viscosity or (self.sheet.densities_only and state.has_density):
            if not (entries and self._is_mean(number, line, cells, state, timings, is_worded)):
                entries.append(Entry(line, state, timings, number))
                self._repeats.append(cells)
        elif all(cells[i] == "" or is_lost(cells[i]) for i in self.view.readings):
            self.sheet.report(line, "passed-over", "Every reading of this row is marked as lost.")

    def _has_no_reading(self, cells: list[Cell]) -> bool:
        """Tell whether a row without times is empty of readings. A template's formulas give 0 or an error there."""
        timed = {source.at for source in self.view.times}
        for i in self.view.readings:
            is_a_formula = (
                timed and i not in timed and (cells[i] in (0, "0") or SPREADSHEET_ERROR.fullmatch(shown(cells[i])))
            )
            if cells[i] != "" and not is_a_formula:
                return False
        return True

    def _is_marked_invalid(self, number: int, line: int, cells: list[Cell]) -> bool:
        for i, column in enumerate(self.columns):
            status = (
                dict(self.sheet.options.read_as).get(shown(cells[i]), shown(cells[i]))
                if column.field == "status"
                else ""
            )
            if status and is_unsound(status, column.heading):
                self.sheet.report(
                    line,
                    "passed-over",
                    f"This row was left out, since it has {quoted(cells[i])} under {quoted(column.heading)}.",
                )
                self.sheet.mark_row(self.piece.block, number, cells, Mark(Use.REPORTED, "marked as invalid"))
                return True
        return False

    def _state(self, fresh: Given, line: int, is_timed: bool) -> State:
        state = self.sheet.conditions.state(with_blank_marked(self.given | self.above | fresh, fresh), line, is_timed)
        if not is_timed or not self.sheet.place.file.startswith(f"{RAW_DATA}/"):
            return state
        point = state.identity
        constant = point.stated_constant if self.sheet.options.check_constant else 0.0
        name = self._instrument(state, is_in_a_column="instrument" in self.piece.in_columns)
        if (name, constant) == (point.typed_instrument, point.stated_constant):
            return state
        return state._replace(identity=point._replace(typed_instrument=name, stated_constant=constant))

    def _instrument(self, state: State, is_in_a_column: bool) -> str:
        """Return the lab's name for a row's instrument: by its cell, by the row's temperature, or by its constant."""
        lab, typed = self.sheet.options.lab, state.identity.typed_instrument
        for said in self.conditional:
            if said.column.field == "instrument" and not typed and self._holds_at(said.column, state):
                return str(said.value)
        if typed and (typed in lab.instruments or not lab.instruments or not is_in_a_column):
            return typed
        by_name = instruments_in(lab, typed, labelled=True)
        by_constant = lab.with_constant(state.identity.stated_constant)
        for names in (by_name, [name for name in by_constant if name in by_name or not by_name]):
            if len(names) == 1:
                return names[0]
        if not typed:
            raise which_instrument(
                lab,
                "There are times, but no instrument is given for them, by its name or its constant.",
                " ".join(by_constant),
            )
        names = list(dict.fromkeys([*by_name, *by_constant, *lab.likeliest(typed, MOST_OFFERED)]))[:MOST_OFFERED]
        answers = [read_text_as(typed, name, name) for name in names]
        if len(lab.instruments) > MOST_OFFERED:
            answers.append(read_text_as(typed, "?", "Another"))
        raise Question(
            "unknown-instrument", no_such_instrument(typed), f"Which instrument is {quoted(typed)}?", answers
        )

    def _holds_at(self, column: Column, state: State) -> bool:
        return all(
            agrees(said, state.identity, STATED_KELVIN, self.sheet.numbers, self.sheet.options)
            for said in column.states
        )

    def _is_not_a_run(self, number: int, line: int, cells: list[Cell]) -> bool:
        """A row of means, or a remark that has a number in it."""
        for i, cell in enumerate(cells):
            if type(cell) is str and cell and (self._labels_a_summary(i, cells) or self._sums_up_a_sample(i, cells)):
                sure = self._after_mean or names_a_mean(cell) or self.columns[i].field != "sample"
                if not sure:
                    message = f"{quoted(cell)} was taken for a statistic. If it is a sample, give it a longer name."
                    self.sheet.report(line, "passed-over-line", message)
                self.sheet.mark_row(self.piece.block, number, cells, _SUMMARY)
                self._after_mean = True
                return True
        numeric = [cells[i] for i in self.view.numeric if cells[i] != ""]
        if numeric and not any(looks_numeric(cell) or is_lost(cell) or mentions(cell).statements for cell in numeric):
            message = f"{quoted(numeric[0])} inside the table was not used. {CORRECT_OR_EXCLUDE}"
            self.sheet.report(line, "passed-over-line", message)
            self.sheet.mark_row(self.piece.block, number, cells, Mark(Use.REPORTED, "a remark inside the table"))
            return True
        return False

    def _labels_a_summary(self, i: int, cells: list[Cell]) -> bool:
        """Not in a column of remarks, nor in place of a time, where "error" tells of a lost run."""
        if i >= len(self.columns) or len(cells[i]) > 24 or cells[i][0].isdigit() or not is_summary(cells[i]):
            return False
        if i in self.view.readings:
            return names_a_mean(cells[i]) or all(cell == "" for cell in cells[:i])
        column = self.columns[i]
        if not any(cells[:i]):
            return not i or column.field not in ("note", "operator", "origin", "status")
        # Beside a row's own label, SD may be somebody's initials.
        return column.field in (*NUMERIC, "sample", "components", "direction") or column.why == Aside.INDEX

    def _sums_up_a_sample(self, i: int, cells: list[Cell]) -> bool:
        """As "A mean" does under the rows of A, and "A SD" after that. "A max" alone may be another sample."""
        cell = cells[i]
        if i >= len(self.columns) or self.columns[i].field not in ("sample", "components") or not summarised(cell):
            return False
        own = [
            entry
            for entry in self.piece.entries
            if summarised(cell) == bare_label(entry.state.identity.sample or " ".join(entry.state.identity.components))
        ]
        if not (own and names_a_mean(cell)):
            return bool(own) and self._after_mean
        # "Aceite medio" may be a grade of oil.
        times = [t for entry in own for t in entry.timings.t]
        mine = self.sheet.numbers.plain(cells[self.view.readings[0]])
        in_seconds = self.view.span.stop > 0 and self.sheet.options.time_factor == 1
        return not (times and in_seconds and (mine < 0.98 * min(times) or mine > 1.02 * max(times)))

    def _remarked_as(self, cells: list[Cell]) -> str:
        """The word for a statistic in a row's column of remarks, if there is one."""
        remarks = (
            cell for i, cell in enumerate(cells) if i >= len(self.columns) or self.columns[i].field in ("note", "")
        )
        return next((cell for cell in remarks if type(cell) is str and is_summary(re.sub(r"\d+", "", cell))), "")

    @cached_property
    def _labels(self) -> list[int]:
        return [
            i for i, c in enumerate(self.columns) if c.why == Aside.INDEX or c.field == "sample" or not (c.field or i)
        ]

    def _is_mean(self, number: int, line: int, cells: list[Cell], state: State, timings: Timings, worded: bool) -> bool:
        """Whether the row is the mean of the repeats above it, or a statistic that follows that."""
        entries = self.piece.entries
        before, mine = entries[-1].state.identity, state.identity
        # A word for "mean" in the column of samples makes another identity.
        if before != mine and not (
            worded and before._replace(sample=mine.sample) == mine and stem(mine.sample) == mine.sample.lower()
        ):
            self._repeats, self._after_mean = [], False
            return False
        repeats, after_mean = self._repeats, self._after_mean
        self._after_mean = False
        # In a lone row, or in every row, "mean" says only how its time was got.
        if worded and repeats and (remark := self._remarked_as(cells)) and not self._remarked_as(repeats[0]):
            small = max(timings.t, default=1) < 0.2 * min(entries[-1].timings.t, default=0)
            if names_a_mean(remark) or small:
                self.sheet.mark_row(self.piece.block, number, cells, _SUMMARY)
                self._after_mean = True
                return True
        if 1 < len(repeats) <= _MOST_REPEATS and timings.t and not self.sheet.place.source:
            odd = stands_out(cells, repeats, self._labels)
            above = [entry.timings.t for entry in entries[-len(repeats) :]]
            small = max(timings.t) < 0.2 * min(min(times, default=0) for times in above)
            if is_mean_row(timings.t, above, odd) or (odd and after_mean and small):
                what = "follows a mean and is far below the repeats" if small else "equals the mean of those above it"
                message = (
                    f'This row {what}, so it was not taken as a repeat. Label it "{"SD" if small else "mean"}", or '
                    "number it like the repeats."
                )
                self.sheet.report(line, "passed-over-line", message)
                self.sheet.mark_row(self.piece.block, number, cells, Mark(Use.REPORTED, _SUMMARY.meaning))
                self._after_mean = True
                return True
        if before != mine:
            self._repeats = []
        return False

    def _is_stray(self, number: int, cells: list[Cell], state: State, timings: Timings, rows: list[Row]) -> bool:
        """Bare numbers at the foot of a table, far from the times above them, are a sum or a jotting."""
        last = self.piece.entries[-1] if self.piece.entries else self._last_before_a_remark(state)
        if not (last and timings.t and last.timings.t) or all(number != each for each, _ in rows[-3:]):
            return False
        ratio = median(timings.t) / median(last.timings.t)
        apart = not self.piece.block.column_lines and number > last.line + 1
        if state.identity != last.state.identity or max(ratio, 1 / ratio) < (1.1 if apart else 2):
            return False
        message = (
            f"{timings.t[0]:g} s has no conditions beside it, and is far from the times above it. {CORRECT_OR_EXCLUDE}"
        )
        self.sheet.report(timings.line[0], "bad-row", message)
        self.sheet.mark_row(self.piece.block, number, cells, Mark(Use.REPORTED, "a number under the table"))
        return True

    def _last_before_a_remark(self, state: State) -> Entry | None:
        """A remark parts a table into blocks, but the point above it goes on."""
        earlier = (piece for piece in self.sheet.pieces[::-1] if piece.block.line == self.piece.block.line)
        lasts = (piece.entries[-1] for piece in earlier if piece.entries)
        return next((entry for entry in lasts if entry.state.identity == state.identity), None)

    def _refuse_long_row(self, fresh: Given, line: int) -> None:
        """Its cells may all have slipped, so blanks below must inherit neither them nor the values before them."""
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
        """It sets conditions for the rows below. At the end of a text file, it may show that the file is cut short."""
        given = [pair for pair in fresh.values() if pair[0].field in ("T", "p", *AMOUNTS)]
        numbers = [
            self.sheet.conditions.number(*pair) for pair in given if not SPREADSHEET_ERROR.fullmatch(shown(pair[1]))
        ]
        if numbers and is_cut_short and self.sheet.grid.delimiter and not self.view.states and not self.view.title:
            self.sheet.report(line, "passed-over-line", "The last row has no reading. Is the file complete?")

    def _with_density(self, state: State, cells: list[Cell], line: int) -> State:
        """A density that is given for a state serves only there."""
        densities = [(column, cells[at]) for column, at in self.view.densities]
        densities += [(said.column, said.value) for said in self.conditional if said.column.field == "rho"]
        for column, cell in densities:
            if cell != "" and not is_lost(cell) and self._holds_at(column, state):
                try:
                    require_unit(column := with_unit(column, cell, self.sheet.options.units), cell)
                    return state._replace(values=state.values._replace(rho=self.sheet.conditions.number(column, cell)))
                except InputError as error:
                    self.sheet.report(line, "bad-value", str(error))
        if densities and not state.values.rho > 0 and not self.view.states:
            message = f"{quoted(densities[0][0].heading)} was used only for rows at {densities[0][0].states[0].said}."
            self.sheet.report(self.piece.block.line, "unknown-column", message)
        return state

    def _plain_timings(self, number: int, cells: list[Cell], state: State) -> Timings | None:
        view = self.view
        if not self._is_plain or not _are_plain_numbers(texts := cells[view.span]):
            return None
        try:
            t = list(map(float, texts))
        except ValueError:
            return None
        if not (min(t) > 0 and max(t) < LONGEST) or state.direction:
            return None
        return Timings(t, (number,) * len(t), view.positions, view.directions)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether a number in a column of times is the time as it stands."""
        upright = not self.piece.block.column_lines and not self.offset
        as_written = self.sheet.options.time_factor == 1 and self.sheet.numbers.marks == "."
        return upright and as_written and self.view.span.stop > 0

    def _timings(self, number: int, cells: list[Cell], state: State) -> Timings:
        block, sheet = self.piece.block, self.sheet
        t, lines, positions, directions = [], [], [], []
        for source in self.view.times:
            spot = block.spot(number, source.at)
            position = self.offset + (number if block.column_lines else source.position)
            try:
                if self.unclear_times and cells[source.at] in self.unclear_times:
                    raise self.unclear_times[cells[source.at]]
                times = times_in(cells, source, self.columns, sheet.numbers)
            except InputError as error:
                sheet.faults.append(Fault(spot.line, position, error, state.identity))
                sheet.account.mark(spot, Mark(Use.REPORTED, "not a time"))
                continue
            if not times and cells[source.at] != "":
                sheet.account.mark(spot, Mark(Use.SET_ASIDE, "a lost run"))
            for number_in_cell, seconds in enumerate(times):
                t.append(seconds * sheet.options.time_factor)
                lines.append(spot.line)
                positions.append(position + number_in_cell)
                directions.append(source.column.direction or state.direction)
        return Timings(t, lines, positions, directions)


def _are_plain_numbers(cells: list[Cell]) -> bool:
    try:
        return "".join(cells).replace(".", "").isdecimal()
    except TypeError:
        return False
