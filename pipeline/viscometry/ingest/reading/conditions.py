"""What a row says besides its times, in SI: from its own cells, the rows above it, and the fields above the table."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import nan
from typing import TypeAlias

from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.collector import Identity, Remarks, State, Values
from viscometry.ingest.composition import Restated, fractions, restated, split_components
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Grid, quoted, shown
from viscometry.ingest.meaning.cells import Numbers, is_ditto, is_lost
from viscometry.ingest.meaning.concentrations import names_a_blank
from viscometry.ingest.meaning.dates import iso_date, order_shown_by
from viscometry.ingest.meaning.fields import AMOUNTS, OTHER_CONCENTRATION, UNITS, WEIGHINGS, WORDS, Column, Statement
from viscometry.ingest.meaning.headings import direction_of
from viscometry.ingest.meaning.liquids import same_compound
from viscometry.ingest.meaning.lots import lot_in, with_lot_word
from viscometry.ingest.meaning.quantities import concentration_in, in_si, with_unit
from viscometry.ingest.reading.weighings import incomplete, weighing_in
from viscometry.ingest.remedies import setting
from viscometry.ingest.solutions import BLANK, Concentrations, Names, Solution, Written, solution
from viscometry.lab.problems import InputError
from viscometry.lab.units import unit_like

# Each field's cell, with the column that says how to read it.
Given: TypeAlias = dict[str, tuple[Column, Cell]]
# A blank in these means "as above". Densities, directions and notes belong to their own row.
_CARRIED_DOWN = frozenset(
    (
        "T",
        "p",
        "T_set",
        "p_set",
        "instrument",
        "sample",
        "components",
        "date",
        "operator",
        "origin",
        "constant",
        "solute",
        "solvent",
        "lot",
        "angle",
        "c",
        "m_empty",
        "m_water",
        *AMOUNTS,
    )
)
_LABELS = ("instrument", "sample", "components", "operator", "note", "origin", "direction", "product")
_NOTHING = (Column(""), "")


def carry_down(above: Given, fresh: Given) -> Given:
    """What later rows inherit. A new composition or liquid inherits no fractions, and no concentration."""
    if above.keys() == fresh.keys():
        return fresh  # the usual case, kept quick
    for slot, (column, cell) in fresh.items():
        changed = above.get(slot, (0, cell))[1] != cell
        if changed and column.field in ("components", "sample", "solute", "solvent"):
            above = {slot: pair for slot, pair in above.items() if pair[0].field not in (*AMOUNTS, "c", "lot")}
        elif changed and column.field == "m_empty" and _is_another_vessel(above[slot][1], cell):
            above = {slot: pair for slot, pair in above.items() if pair[0].field != "m_water"}
        elif column.field in AMOUNTS:
            above = {slot: pair for slot, pair in above.items() if pair[0].field not in AMOUNTS}
        elif column.field == "c":
            above = {slot: (c, v) for slot, (c, v) in above.items() if (c.field, c.which) != ("c", column.which)}
    return above | {slot: pair for slot, pair in fresh.items() if pair[0].field in _CARRIED_DOWN}


def _is_another_vessel(empty: Cell, other: Cell) -> bool:
    """One pycnometer, dried and weighed again, differs by far less than a thousandth."""
    first, second = (Numbers(".,").plain(each) for each in (empty, other))
    return not abs(first - second) <= 1e-3 * first


@lru_cache(maxsize=4096)
def _labels(*cells: Cell) -> tuple[str, ...]:
    """Without the apostrophe that keeps a spreadsheet from taking "-5W oil" for a formula."""
    return tuple(text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text for text in map(shown, cells))


@lru_cache(maxsize=4096)
def _is_no_label(sample: str) -> bool:
    """A mark that may mean "as above", or a ditto mark with nothing above it."""
    return not any(map(str.isalnum, sample)) or is_ditto(sample)


def _missing(name: str, example: str) -> InputError:
    return InputError(
        f"No {'components or sample' if name == 'components' else WORDS.get(name, name)} given. "
        "Add a column, or a line "
        f'"# {name}: {example}" above the table, or {setting(name, example)} (with the true value) in defaults.toml.',
        "missing-field",
    )


@dataclass
class Conditions:
    """Reads the conditions of one sheet."""

    grid: Grid
    options: Options
    report: Callable[[int, str, str], None]  # line, code, message

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers.of(self.grid, self.options.decimal)

    @cached_property
    def _date_order(self) -> str:
        cells = (cell for _, cells in self.grid.rows for cell in cells if type(cell) is str and 5 < len(cell) < 25)
        return self.options.date_order or order_shown_by(cells)

    def given_by(self, statements: Iterable[Statement], columns: Iterable[Column], section: int) -> Given:
        """The statements that a table takes, each with its unit."""
        given: Given = {}
        in_columns = {column.field for column in columns}
        bases = in_columns.intersection(AMOUNTS) or AMOUNTS
        concentrations = {column.which for column in columns if column.field == "c"}
        for statement in statements:
            column = statement.column
            if column.field == OTHER_CONCENTRATION or (column.field == "c" and column.which in concentrations):
                continue
            try:
                column = with_unit(column, statement.value, self.options.units) if column.field in UNITS else column
            except InputError as error:
                if column.field not in in_columns:
                    raise InputError(str(error), error.code, statement.line) from None
            if column.field in bases or column.field not in AMOUNTS:
                given[column.slot] = column, statement.value
            elif statement.line and statement.section == section:
                given[column.slot] = column._replace(only_checked=True), statement.value
        return given

    def number(self, column: Column, cell: Cell) -> float:
        return in_si(column, cell, self.numbers.marks)

    def _optional(self, row: Given, slot: str, line: int) -> float:
        """A density, viscosity or constant, which may be lost without the whole row being so."""
        if is_lost(row[slot][1]):
            return nan
        try:
            return self.number(*row[slot])
        except InputError as error:
            self.report(line, "bad-row" if slot in ("nu", "eta") else "bad-value", str(error))
            return nan

    def state(self, row: Given, line: int, needs_instrument: bool) -> State:
        labels = _labels(*[row.get(name, _NOTHING)[1] for name in _LABELS])
        instrument, sample, names, operator, note, origin, way, product = labels
        components = split_components(names)
        if "components:1" in row:
            numbered = sorted(
                (int(c.which), shown(cell)) for c, cell in row.values() if c.field == "components" and c.which
            )
            components = tuple(name for _, name in numbered if not is_lost(name))
        nu = self._optional(row, "nu", line) if "nu" in row else nan
        eta = self._optional(row, "eta", line) if "eta" in row else nan
        if "T" not in row and "T_set" not in row:
            raise _missing("T", "25 °C")
        if needs_instrument and not (instrument or nu > 0 or eta > 0):
            raise _missing("instrument", "UB-1")
        if not (components or sample or "solute" in row or "solvent" in row):
            raise _missing("components", "water")
        if sample and _is_no_label(sample):
            message = f"{quoted(sample)} is not a sample's label. Write the label, or leave it blank for the one above."
            raise InputError(message, "bad-row")
        if way and not direction_of(way):
            raise InputError(f"{quoted(way)} is not a direction. Write forward or return (or d, u).", "bad-row")
        marks = self.numbers.marks
        T_set = in_si(*row["T_set"], marks) if "T_set" in row else 0.0
        p_set = in_si(*row["p_set"], marks) if "p_set" in row else 0.0
        # Where nothing was logged, the set point is all that is known.
        T = in_si(*row["T"], marks) if "T" in row else T_set
        p = in_si(*row["p"], marks) if "p" in row else p_set or ATMOSPHERE
        concentrations: Concentrations = ()
        others: Restated = ()
        solute_place = 0
        if found := self._solution(components, sample, row):
            solute_place = next((i for i, name in enumerate(components) if name == found.components[0]), 0)
            components, basis, whole, concentrations = found
        else:
            basis, whole, others = self._composition(components, row)
        date = self._date(row["date"][1]) if "date" in row else ""
        constant = self._optional(row, "constant", line) if "constant" in row else 0.0
        identity = Identity(
            instrument,
            sample,
            components,
            basis,
            whole,
            T,
            p,
            T_set,
            p_set,
            date,
            constant if constant > 0 else 0.0,
            others,
            concentrations,
            self._lot(row) if concentrations or not components else "",
            solute_place,
            self._angle(row["angle"][1]) if "angle" in row else 0.0,
        )
        rho = self._optional(row, "rho", line) if "rho" in row else nan
        u = self._uncertainty(row, line, nu, eta) if "u_viscosity" in row else nan
        return State(
            identity, Remarks(operator, note, origin, product), Values(rho, nu, eta, u), direction_of(way) if way else 0
        )

    def weighed(self, state: State, inherited: Given, fresh: Given, line: int) -> State:
        """Like a density, the weighings may be unusable without the whole row being so."""
        try:
            weighing = weighing_in((inherited | fresh).values(), state.identity.T, self.number)
            if not weighing and any(c.field in WEIGHINGS and not is_lost(cell) for c, cell in fresh.values()):
                raise InputError(incomplete(['"m sample"']))
            return state._replace(weighing=weighing)
        except InputError as error:
            self.report(line, "bad-value", str(error))
            return state

    def _angle(self, cell: Cell) -> float:
        """Return the tilt in degrees. An instrument may log the way back with a minus sign."""
        if is_lost(cell):
            return 0.0
        angle = abs(self.numbers.plain(re.sub(r" ?(?:°|º|deg|degrees)$", "", cell) if type(cell) is str else cell))
        if not angle <= 90:
            raise InputError(f"{quoted(cell)} is not an angle. Write the degrees from the horizontal.", "bad-row")
        return angle

    def _lot(self, row: Given) -> str:
        """Beside components, a lot is that of a bottle, and tells no samples apart."""
        return with_lot_word(row["lot"][0].heading, shown(row["lot"][1])) if "lot" in row else lot_in(self.grid.sheet)

    def _solution(self, components: tuple[str, ...], sample: str, row: Given) -> Solution | None:
        """A solvent that is named beside a liquid with no concentration is the one that the tube was rinsed with."""
        stated = [pair for pair in row.values() if pair[0].field == "c"]
        of_a_blank = "solvent" in row and not components and (not sample or names_a_blank(sample))
        if not (stated or of_a_blank or "solute" in row):
            if "solvent" in row:
                self.report(0, "unknown-column", "The solvent was not used, since no concentration is given.")
            return None
        solute, solvent = _labels(*(row.get(name, _NOTHING)[1] for name in ("solute", "solvent")))
        if re.fullmatch(r"[\d.,:]+", solvent):
            message = (
                f'{quoted(solvent)} is not the name of a solvent. Head the times of a blank "0 g/dL" or "0 mol/L".'
            )
            raise InputError(message, "bad-row")
        names = Names("blank" if solute and is_lost(solute) else solute, solvent, components, sample)
        marks, written = self.numbers.marks, []
        for column, cell in stated:
            blank = type(cell) is str and (names_a_blank(cell) or same_compound(cell.removeprefix("pure "), solvent))
            written.append(Written(column, *(BLANK[0] if blank else concentration_in(column, cell, self.numbers))))
        given = (pair for pair in row.values() if pair[0].field in AMOUNTS and not pair[0].only_checked)
        return solution(names, written, tuple([(c.field, c.which, in_si(c, cell, marks)) for c, cell in given]))

    def _composition(self, components: tuple[str, ...], row: Given) -> tuple[str, tuple[float, ...], Restated]:
        given, marks = [pair for pair in row.values() if pair[0].field in AMOUNTS], self.numbers.marks
        amounts = tuple([(c.field, c.which, in_si(c, cell, marks)) for c, cell in given if not c.only_checked])
        basis, whole = fractions(components, amounts)
        if len(given) < 2 or not amounts:
            return basis, whole, ()
        used = next(kind for kind in AMOUNTS if any(amount[0] == kind for amount in amounts))
        checked = tuple([(c.field, c.which, in_si(c, cell, marks)) for c, cell in given if c.only_checked])
        return basis, whole, restated(components, amounts + checked, used)

    def moved(self, state: State, row: Given) -> State:
        """The usual case, kept quick: `row` has only T, p and all the fractions, and the rest is as in `state`."""
        old, marks = state.identity, self.numbers.marks
        T = in_si(*row["T"], marks) if "T" in row else old.T
        p = in_si(*row["p"], marks) if "p" in row else old.p
        amounts = tuple([(c.field, c.which, in_si(c, cell, marks)) for c, cell in row.values() if c.field in AMOUNTS])
        basis, whole = fractions(old.components, amounts) if amounts else (old.basis, old.fractions)
        identity = Identity(
            old.typed_instrument,
            old.sample,
            old.components,
            basis,
            whole,
            T,
            p,
            old.T_set,
            old.p_set,
            old.date,
            old.stated_constant,
            lot=old.lot,
            angle=old.angle,
        )
        return State(identity, state.remarks, state.values, state.direction)

    def _date(self, cell: Cell) -> str:
        try:
            return iso_date(cell, self.options.date_order)
        except InputError:  # only now is the sheet searched for a date that shows the order
            try:
                return iso_date(cell, self._date_order)
            except InputError as error:
                self.report(0, error.code, str(error))
                return ""

    def _uncertainty(self, row: Given, line: int, nu: float, eta: float) -> float:
        """Relative to the viscosity that it is stated for."""
        if is_lost(cell := row["u_viscosity"][1]):
            return nan
        with suppress(InputError):
            number, unit = self.numbers.split(cell)
            unit = unit or row["u_viscosity"][0].unit
            if unit == "%":
                return abs(number) / 100
            for value, name in ((eta, "eta"), (nu, "nu")):
                if (found := unit_like(unit, UNITS[name])) and value > 0:
                    return abs(found.to_si(number)) / value
        if nu > 0 or eta > 0:
            self.report(line, "bad-value", f"The uncertainty {quoted(cell)} needs the viscosity's kind of unit, or %.")
        return nan
