"""Walking down the rows of a sheet's tables, and handing their readings to a Collector."""

from dataclasses import dataclass, field
from functools import cached_property

from viscometry.ingest.blocks import Block, find_blocks
from viscometry.ingest.cells import is_lost, looks_numeric
from viscometry.ingest.collector import Collector, Place, State, Timing
from viscometry.ingest.columns import settle
from viscometry.ingest.conditions import REMEDY, Conditions, Given, carry_down, slot_of
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Grid, quoted
from viscometry.ingest.headings import AMOUNTS, MEASURED, UNITS, WORDS, Column, is_summary
from viscometry.lab.layout import CALIBRATION
from viscometry.lab.problems import InputError, listed
from viscometry.lab.units import Unit, parse_unit

_Times = list[tuple[int, Column, Unit | None]]


@dataclass
class SheetReader:
    """Reads one grid, or one range of it."""

    file: str
    sheet: str
    grid: Grid
    options: Options
    out: Collector
    densities_only: bool = False
    _above: Given = field(default_factory=dict)  # what the next row inherits
    _faults: list[tuple[int, int, str, State]] = field(default_factory=list)  # unreadable times

    def report(self, line: int, code: str, message: str) -> None:
        self.out.report(self.file, self.sheet, line, code, message)

    @cached_property
    def place(self) -> Place:
        return Place(self.file, self.sheet, self.grid.citation)

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.grid, self.options, self.report)

    def read(self) -> bool:
        """False if there is no table."""
        blocks, unused = find_blocks(self.grid, self.options)
        found = False
        for before, block in zip([None, *blocks], blocks, strict=False):
            # A `key: value` line inside a table ends the run of blanks only for its own field.
            restated = {column.field for line, column, _ in block.fields if before and line > before.rows[0][0]}
            same_table = before and before.line == block.line
            self._above = {s: pair for s, pair in self._above.items() if same_table and pair[0].field not in restated}
            try:
                found |= self._read_block(block)
            except InputError as error:
                self.report(error.line or block.line, error.code, str(error))
                found = True
        self._report_faults()
        for line, column, _ in unused:
            if column.field not in ("note", "origin", "operator") and not column.last_resort:
                message = f"{quoted(column.heading)} stands below the table and was not used. Move it above the table."
                self.report(line, "passed-over-line", message)
        return found

    def _read_block(self, block: Block) -> bool:
        given = self.conditions.above_table(block.fields, block.columns)
        columns = settle(block, {column.field for column, _ in given.values()}, self.options)
        readings = [i for i, c in enumerate(columns) if c.field in (("rho",) if self.densities_only else MEASURED)]
        if not readings:
            return False
        self._describe(block, columns)
        times = [(i, c, parse_unit(c.unit or "s")) for i, c in enumerate(columns) if c.field == "t"]
        others = [(i, slot_of(c), c) for i, c in enumerate(columns) if c.field not in ("", "ignore", "t")]
        numeric = [i for i, c in enumerate(columns) if c.field in (*UNITS, *AMOUNTS)]
        needs_instrument, width = bool(times) and not self.file.startswith(f"{CALIBRATION}/"), len(columns)
        remarks: list[tuple[int, Cell]] = []
        last: tuple[Given, State] | None = None
        for number, written in block.rows:
            line = block.column_lines[readings[0]] if block.column_lines else number
            cells = written + [""] * (width - len(written))
            if words := [cell for cell in cells if cell and type(cell) is str and not cell[:2].rstrip(".").isdigit()]:
                if any(len(word) < 25 and is_summary(word) and not _is_note(word, cells, columns) for word in words):
                    continue
                filled = [cells[i] for i in numeric if cells[i] != ""]
                if filled and not any(looks_numeric(cell) or is_lost(cell) for cell in filled):
                    remarks.append((line, filled[0]))  # below the table it is a note; inside, it may matter
                    continue
            fresh = {slot: (column, cells[i]) for i, slot, column in others if cells[i] != ""}
            try:
                if len(cells) > width and any(cell != "" and looks_numeric(cell) for cell in cells[width:]):
                    self._refuse_long_row(fresh, line, width)
                repeat = last and last[0] == fresh
                if not repeat:
                    last, self._above = None, carry_down(self._above, fresh)
                if all(cells[i] == "" for i in readings):
                    self._check_row_without_reading(fresh, line, written is block.rows[-1][1])
                    continue
                last = last or (fresh, self.conditions.state(given | self._above | fresh, line, needs_instrument))
            except InputError as error:
                self.report(block.line if error.code == "missing-field" else line, error.code, str(error))
                continue
            while remarks:
                at, remark = remarks.pop()
                self.report(at, "passed-over-line", f"{quoted(remark)} inside the table was not used. {REMEDY}")
            timings = self._timings(block, number, cells, times, last[1])
            if timings or self.densities_only or last[1].has_viscosity:
                self.out.add(self.place, line, last[1], timings)
            elif all(cells[i] == "" or is_lost(cells[i]) for i in readings):
                self.report(line, "passed-over", "Every reading of this row is marked as lost.")
        return True

    def _refuse_long_row(self, fresh: Given, line: int, width: int) -> None:
        """Its cells may all have slipped, so blanks below must inherit neither them nor the values before them."""
        unclear = {
            slot: (column, f"as on line {line}") for slot, (column, _) in fresh.items() if column.field != "date"
        }
        self._above = carry_down(self._above, unclear)
        raise InputError(
            f"The row has more values than the header has columns ({width}). Name each column; in a file separated by "
            "commas, write decimals with a point.",
            "bad-row",
        )

    def _check_row_without_reading(self, fresh: Given, line: int, is_last: bool) -> None:
        """It sets conditions for the rows below. "35 °C" under x1 is a subheading that must not go unnoticed."""
        numbers = [self.conditions.number(*pair) for pair in fresh.values() if pair[0].field in ("T", "p", *AMOUNTS)]
        if numbers and is_last:
            self.report(line, "passed-over-line", "The last row has no reading. Is the file complete?")

    def _describe(self, block: Block, columns: tuple[Column, ...]) -> None:
        unknown = []
        for i, column in enumerate(columns):
            if column.heading:
                self.out.understood[self.file, self.sheet, column.heading] = column.meaning
            if (
                not column.field
                and (i or column.heading)
                and any(row[i : i + 1] not in ([], [""]) for _, row in block.rows)
            ):
                unknown.append(quoted(column.heading) if column.heading else f"column {i + 1} (no heading)")
                if not column.heading and columns[i - 1].field == "t":
                    message = (
                        f"Column {i + 1} follows the times but has no heading, so it was not used. Head each repeat."
                    )
                    self.report(block.line, "passed-over-line", message)
            elif column.last_resort:
                self.report(block.line, "assumed", f"{quoted(column.heading)} was taken as the {WORDS[column.field]}.")
        if unknown:
            remedy = '[columns] in defaults.toml can map or "ignore" it.'
            self.report(0, "unknown-column", f"Not understood, so not used: {listed(unknown, 20)}. {remedy}")

    def _timings(self, block: Block, number: int, cells: list[Cell], times: _Times, state: State) -> list[Timing]:
        timings, seconds_in, factor = [], self.conditions.numbers.seconds, self.options.time_factor
        for position, (i, column, unit) in enumerate(times, 1):
            if (cell := cells[i]) == "":
                continue
            line, place = (block.column_lines[i], number) if block.column_lines else (number, position)
            try:
                if not 0 < (seconds := seconds_in(cell, unit, column.unit)) < 1e7:
                    raise InputError(f"{quoted(cell)} is not a possible time.")
                timings.append(Timing(line, place, seconds * factor, column.direction or state.direction))
            except InputError as error:
                if not is_lost(cell):
                    self._faults.append((line, place, str(error), state))
        return timings

    def _report_faults(self) -> None:
        """An unreadable time is an error only if its point is left with none, which later rows may yet decide."""
        for line, place, fault, state in self._faults:
            remedy = f" Correct it, or list timing {place} of the line in raw_data/exclusions.csv."
            code = "bad-timing" if self.out.has(self.place, state) else "bad-row"
            self.out.report(self.file, self.sheet, line, code, fault + remedy * ("defaults" not in fault), place)


def _is_note(word: str, cells: list[Cell], columns: tuple[Column, ...]) -> bool:
    """Whether a word such as "mean" stands in a column of remarks, where it does not make the row a summary."""
    i = cells.index(word)
    return i > 0 and (i >= len(columns) or columns[i].field in ("note", "operator", "origin", ""))
