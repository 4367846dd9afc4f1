"""From the rows of a table to points and their readings, in SI."""

from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any

from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.blocks import Block, Field, find_blocks
from viscometry.ingest.cells import Numbers, is_lost, looks_numeric
from viscometry.ingest.columns import settle, with_unit
from viscometry.ingest.composition import fractions, split_components
from viscometry.ingest.dates import iso_date, order_shown_by
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Grid, quoted, shown
from viscometry.ingest.headings import AMOUNTS, MEASURED, UNITS, WORDS, Column, direction_of, is_summary
from viscometry.ingest.tables import Collector, State
from viscometry.lab.problems import InputError, listed
from viscometry.lab.units import parse_unit, unit_like

# A blank in these means "as above". Densities, directions and notes belong to their own row.
_CARRIED_DOWN = ("T", "p", "instrument", "sample", "components", "date", "operator", "origin")
_POSSIBLE = {
    "T": (0, 3000),
    "p": (0, 1e10),
    "rho": (100, 25000),
    "eta": (1e-7, 1e9),
    "nu": (1e-10, 1e6),
    "m": (-1, 1e6),
}
_REMEDY = "Correct it, or list the line in raw_data/exclusions.csv."
_Given = dict[str, tuple[Column, Cell]]


def _slot(column: Column) -> str:
    return f"{column.field}:{column.which}" if column.which and column.field != "T" else column.field


@dataclass
class SheetReader:
    """Reads one grid, or one range of it, into a Collector."""

    file: str
    sheet: str
    grid: Grid
    options: Options
    out: Collector
    densities_only: bool = False
    _values: dict[tuple[str, str, bool, Cell], Any] = field(default_factory=dict)

    def report(self, line: int, code: str, message: str) -> None:
        self.out.report(self.file, self.sheet, line, code, message)

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers.of(self.grid, self.options.decimal)

    @cached_property
    def date_order(self) -> str:
        cells = (cell for _, cells in self.grid.rows for cell in cells if type(cell) is str and 5 < len(cell) < 25)
        return self.options.date_order or order_shown_by(cells)

    def read(self) -> bool:
        """False if there is no table."""
        blocks, unused = find_blocks(self.grid, self.options)
        found = False
        for block in blocks:
            try:
                found |= self._read_block(block)
            except InputError as error:
                self.report(error.line or block.line, error.code, str(error))
                found = True
        for line, column, _ in unused:
            if column.field not in ("note", "origin", "operator") and not column.last_resort:
                message = f"{quoted(column.heading)} stands below the table and was not used. Move it above the table."
                self.report(line, "passed-over-line", message)
        return found

    def _given(self, fields: tuple[Field, ...], columns: tuple[Column, ...]) -> _Given:
        """Fields of defaults.toml, then of the lines above the table; the nearest wins."""
        given: _Given = {}
        named = {column.field for _, column, _ in fields if not column.last_resort} | {c.field for c in columns}
        for line, column, cell in [*((0, *pair) for pair in self.options.fields), *fields]:
            if column.last_resort:
                if column.field in named:
                    continue
                self.report(line, "assumed", f"{quoted(column.heading)} was taken as the {WORDS[column.field]}.")
            if column.field in AMOUNTS:
                given = {
                    slot: pair for slot, pair in given.items() if pair[0].field not in set(AMOUNTS) - {column.field}
                }
            if column.field == "note" and line and "note" in given:
                cell = f"{shown(given['note'][1])} {shown(cell)}"[:1000]
            if column.field in UNITS and not any(c.field == column.field for c in columns):
                try:
                    column = with_unit(column, cell, self.options.units)
                except InputError as error:
                    raise InputError(str(error), error.code, line) from None
            given[_slot(column)] = column, cell
        bases = {column.field for column in columns} & set(AMOUNTS)
        return {slot: pair for slot, pair in given.items() if not bases or pair[0].field not in set(AMOUNTS) - bases}

    def _read_block(self, block: Block) -> bool:
        given = self._given(block.fields, block.columns)
        columns = settle(block, {column.field for column, _ in given.values()}, self.options)
        wanted = ("rho",) if self.densities_only else MEASURED
        if not any(column.field in wanted for column in columns):
            return False
        self._describe(block, columns)
        times = [(i, c, parse_unit(c.unit or "s")) for i, c in enumerate(columns) if c.field == "t"]
        conditions = [(i, _slot(c), c) for i, c in enumerate(columns) if c.field not in ("", "ignore", "t")]
        numeric = [i for i, c in enumerate(columns) if c.field in (*UNITS, *AMOUNTS)]
        readings = [i for i, c in enumerate(columns) if c.field in wanted]
        carried, remarks, width = given, [], len(columns)
        last: tuple[list[Cell], State] | None = None
        for number, cells in block.rows:
            line = block.column_lines[readings[0]] if block.column_lines else number
            extra, cells = cells[width:], cells + [""] * (width - len(cells))
            if any(cells[i] != "" and type(cells[i]) is str and not cells[i][0].isdigit() for i in range(width)):
                if self._is_summary(cells, columns):
                    continue
                if not any(cells[i] != "" and (looks_numeric(cells[i]) or is_lost(cells[i])) for i in numeric):
                    remark = next((cells[i] for i in numeric if cells[i] != ""), "")
                    if remark and sum(cells[i] != "" for i in numeric) == 1:
                        remarks.append((line, remark))
                        continue
            written = [cells[i] for i, _, _ in conditions]
            try:
                if any(cell != "" and looks_numeric(cell) for cell in extra):
                    carried = given
                    raise InputError(
                        f"The row has more values than the header has columns ({width}). Name each column; in a file "
                        "separated by commas, write decimals with a point.",
                        "bad-row",
                    )
                if not last or last[0] != written:
                    last = None
                    fresh = {slot: (column, cells[i]) for i, slot, column in conditions if cells[i] != ""}
                    carried, row = self._carry(given, carried, fresh)
                    if all(cells[i] == "" for i in readings):
                        if any(cells[i] != "" for i in numeric) and (number, cells) == block.rows[-1]:
                            self.report(line, "passed-over-line", "The last row has no reading. Is the file complete?")
                        continue
                    last = written, self._state(row, line, bool(times))
                timings = self._timings(block, number, cells, times, last[1].direction)
            except InputError as error:
                whole_table = error.code == "missing-field"
                self.report(block.line if whole_table else line, error.code, str(error))
                continue
            for at, remark in remarks:
                self.report(at, "passed-over-line", f"{quoted(remark)} inside the table was not used. {_REMEDY}")
            remarks.clear()
            if timings or self.densities_only or last[1].has_viscosity:
                self.out.add(self.file, self.sheet, self.grid.citation, line, last[1], timings)
            elif all(cells[i] == "" or is_lost(cells[i]) for i in readings) and any(cells[i] != "" for i in readings):
                self.report(line, "passed-over", "Every reading of this row is marked as lost.")
        return True

    @staticmethod
    def _is_summary(cells: list[Cell], columns: tuple[Column, ...]) -> bool:
        labels = (c for c, column in zip(cells, columns, strict=False) if type(c) is str and column.field != "note")
        return any(0 < len(label) < 25 and not looks_numeric(label) and is_summary(label) for label in labels)

    @staticmethod
    def _carry(given: _Given, carried: _Given, fresh: _Given) -> tuple[_Given, _Given]:
        """What later rows inherit, and all that this row has."""
        new_sample = any(
            column.field in AMOUNTS
            or (column.field in ("components", "sample") and carried.get(slot, (0, cell))[1] != cell)
            for slot, (column, cell) in fresh.items()
        )
        if new_sample:
            carried = given | {slot: pair for slot, pair in carried.items() if pair[0].field not in AMOUNTS}
        row = carried | fresh
        return carried | {slot: pair for slot, pair in fresh.items() if pair[0].field in _CARRIED_DOWN + AMOUNTS}, row

    def _describe(self, block: Block, columns: tuple[Column, ...]) -> None:
        unknown = []
        for i, column in enumerate(columns):
            cells = (cells[i] for _, cells in block.rows if i < len(cells) and cells[i] != "")
            if column.heading:
                self.out.understood[self.file, self.sheet, column.heading] = column.meaning
            if not column.field and next(cells, None) is not None and (i or column.heading):
                unknown.append(quoted(column.heading) if column.heading else f"column {i + 1} (no heading)")
            elif column.last_resort:
                self.report(block.line, "assumed", f"{quoted(column.heading)} was taken as the {WORDS[column.field]}.")
            elif column.field in AMOUNTS and "%" in column.unit and not self.grid.delimiter and column.name[:1] != "=":
                numbers = [cell for cell in cells if type(cell) is not str]
                if numbers and all(type(n) in (int, float) and n <= 1 for n in numbers) and any(numbers):
                    raise InputError(
                        f"{quoted(column.heading)} has no value above 1, "
                        "and Excel stores a cell shown as 25 % as 0.25. Put "
                        f'columns."{column.heading}" = "{column.field}{column.which} [mol/mol]" (fractions) or '
                        f'"{column.field}{column.which} [%]" in defaults.toml.'.replace(
                            "mol/mol", "mol/mol" if column.field == "x" else "g/g"
                        ),
                        "ambiguous-column",
                    )
        if unknown:
            message = (
                f"Not understood, so not used: {listed(unknown, 20)}. "
                '[columns] in defaults.toml can map or "ignore" it.'
            )
            self.report(0, "unknown-column", message)

    def _number(self, column: Column, cell: Cell) -> float:
        key = (column.field, column.unit, column.gauge, cell)
        if key not in self._values:
            self._values[key] = self._converted(column, cell)
        return float(self._values[key])

    def _converted(self, column: Column, cell: Cell) -> float:
        if column.field in ("x", "w"):
            number, suffix = self.numbers.split(cell)
            if suffix not in ("", "%") and suffix.replace(" ", "").lower() != {"x": "mol%", "w": "wt%"}[column.field]:
                raise InputError(f"{quoted(cell)} is not a {WORDS[column.field]}.", "bad-row")
            return number / 100 if "%" in suffix + column.unit else number
        unit, word = parse_unit(column.unit) if column.unit else None, WORDS[column.field]
        value = self.numbers.quantity(cell, unit, UNITS[column.field], word)
        if column.gauge and (written := parse_unit(self.numbers.split(cell)[1] or column.unit)) is not None:
            value += 0 if written.offset else ATMOSPHERE
        low, high = _POSSIBLE[column.field]
        if not low < value < high:
            hint = ' A gauge pressure needs a unit such as "barg".' * (column.field == "p")
            raise InputError(f"{quoted(cell)} {column.unit} is not a possible {word}.{hint}", "bad-row")
        return value

    def _optional(self, row: _Given, slot: str, line: int) -> float:
        """A density or viscosity, which a point can do without."""
        if slot not in row or is_lost(row[slot][1]):
            return nan
        try:
            return self._number(*row[slot])
        except InputError as error:
            self.report(line, "bad-value" if slot == "rho" else "bad-row", f"{error} It was not used. {_REMEDY}")
            return nan

    def _state(self, row: _Given, line: int, timed: bool) -> State:
        text = {slot: shown(cell) for slot, (column, cell) in row.items() if column.field not in UNITS}
        numbered = sorted((int(slot[11:]), name) for slot, name in text.items() if slot.startswith("components:"))
        components = tuple(name for _, name in numbered) or split_components(text.get("components", ""))
        nu, eta = self._optional(row, "nu", line), self._optional(row, "eta", line)
        missing = {
            "T": "T" not in row,
            "instrument": timed
            and "instrument" not in row
            and not self.file.startswith("calibration/")
            and not (nu > 0 or eta > 0),
            "components": not components and "sample" not in row,
        }
        for name, example in (("T", "25 °C"), ("instrument", "UB-1"), ("components", "water")):
            if missing[name]:
                raise InputError(
                    f"No {WORDS.get(name, name)} is given{' (nor a sample)' * (name == 'components')}. "
                    "Add a column, or a "
                    f'line "# {name}: {example}" above the table, or {name} = "{example}" in defaults.toml.',
                    "missing-field",
                )
        try:
            T, p = self._number(*row["T"]), self._number(*row["p"]) if "p" in row else ATMOSPHERE
            amounts = tuple((c.field, c.which, self._number(c, cell)) for c, cell in row.values() if c.field in AMOUNTS)
        except InputError as error:
            raise InputError(
                f"{error} {_REMEDY}" if "defaults.toml" not in str(error) else str(error), error.code
            ) from None
        if (way := text.get("direction", "")) and not direction_of(way):
            raise InputError(f"{quoted(way)} is not a direction. Write forward or return (or d, u).", "bad-row")
        return State(
            (
                text.get("instrument", ""),
                text.get("sample", ""),
                components,
                *fractions(components, amounts),
                T,
                p,
                self._date(row, line),
            ),
            (text.get("operator", ""), text.get("note", ""), text.get("origin", "")),
            (self._optional(row, "rho", line), nu, eta, self._uncertainty(row, line, nu, eta)),
            direction_of(way) if way else 0,
        )

    def _date(self, row: _Given, line: int) -> str:
        if "date" not in row:
            return ""
        try:
            return iso_date(row["date"][1], self.options.date_order)
        except InputError:
            try:
                return iso_date(row["date"][1], self.date_order)
            except InputError as error:
                self.report(0, error.code, str(error))
                return ""

    def _uncertainty(self, row: _Given, line: int, nu: float, eta: float) -> float:
        """Relative to the viscosity that it is stated for."""
        if "u_viscosity" not in row or is_lost(cell := row["u_viscosity"][1]):
            return nan
        try:
            number, unit = self.numbers.split(cell)
            unit = unit or row["u_viscosity"][0].unit
            if unit == "%":
                return abs(number) / 100
            for value, name in ((eta, "eta"), (nu, "nu")):
                if (found := unit_like(unit, UNITS[name])) and value > 0:
                    return abs(found.to_si(number)) / value
        except InputError:
            pass
        if nu > 0 or eta > 0:
            self.report(line, "bad-value", f"The uncertainty {quoted(cell)} needs the viscosity's kind of unit, or %.")
        return nan

    def _timings(
        self, block: Block, number: int, cells: list[Cell], times: list[tuple[int, Column, Any]], direction: int
    ) -> list[tuple[int, int, float, int]]:
        """The line, position in the line, seconds and direction of each readable time."""
        timings, faults = [], []
        for position, (i, column, unit) in enumerate(times, 1):
            if (cell := cells[i]) == "":
                continue
            line, place = (block.column_lines[i], number) if block.column_lines else (number, position)
            try:
                seconds = self.numbers.seconds(cell, unit, column.unit)
                if not 0 < seconds < 1e7:
                    raise InputError(f"{quoted(cell)} is not a possible time.")
                timings.append((line, place, seconds * self.options.time_factor, column.direction or direction))
            except InputError as error:
                if not is_lost(cell):
                    faults.append((line, place, str(error)))
        for line, place, fault in faults:
            remedy = f" Correct it, or list timing {place} of the line in raw_data/exclusions.csv."
            self.out.bad_timing(
                self.file, self.sheet, line, place, f"{fault}{remedy * ('defaults' not in fault)}", bool(timings)
            )
        return timings
