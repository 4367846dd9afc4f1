"""What a row says besides its times, in SI: from its own cells, the rows above it, and the fields above the table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, repeat
from math import nan
from operator import itemgetter

from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.collector import Identity, Remarks, RowState, Values
from viscometry.ingest.composition import Restated, basis_used, fractions, restated, split_components
from viscometry.ingest.grid import Cell, quoted, shown
from viscometry.ingest.meaning.cells import is_ditto, is_lost
from viscometry.ingest.meaning.concentrations import names_a_blank
from viscometry.ingest.meaning.dates import iso_date, order_shown_by
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, UNITS, WEIGHINGS, Column, Standing, Statement
from viscometry.ingest.meaning.headings import direction_of
from viscometry.ingest.meaning.liquids import english_name, is_known, same_compound
from viscometry.ingest.meaning.lots import lot_in, with_lot_word
from viscometry.ingest.meaning.quantities import concentration_in, converter_for, in_si, require_unit, with_unit
from viscometry.ingest.reading.inheritance import Given, cell_in
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.reading.views import Condition
from viscometry.ingest.reading.weighings import incomplete, weighing_in
from viscometry.ingest.remedies import Question, spelling, typed
from viscometry.ingest.solutions import BLANK, Concentrations, Names, Solution, Written, solution
from viscometry.lab.problems import InputError
from viscometry.lab.quantities import CARRIED
from viscometry.lab.units import unit_like

_DATE_LENGTHS = range(6, 25)  # in characters: from "1/2/24" to a date with its time of day
_LABELS = ("instrument", "sample", "components", "operator", "note", "origin", "direction", "product")
# The basis, the fractions, T and p stand together in an Identity.
_FIRST_VARYING, _LAST_VARYING = Identity._fields.index("basis"), Identity._fields.index("p")


@lru_cache(maxsize=4096)
def _labels(*cells: Cell) -> tuple[str, ...]:
    """Return cells as text, without the apostrophe that keeps a spreadsheet from taking "-5W oil" for a formula."""
    return tuple(text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text for text in map(shown, cells))


@lru_cache(maxsize=4096)
def _is_no_label(sample: str) -> bool:
    """Tell whether a label is a mark that may mean "as above", or a ditto mark with nothing above it."""
    return not any(map(str.isalnum, sample)) or is_ditto(sample)


def _missing(what: str, question: str, answers: dict[str, str]) -> Question:
    finding = f"No {what} given in this row, nor in one above it. Fill it in."
    return Question("missing-field", finding, question, [typed(key, text) for key, text in answers.items()])


def _refuse_incomplete(row: Given, components: tuple[str, ...], sample: str, direction: str) -> None:
    """Refuse a row that lacks its temperature or its liquid, or whose label or direction cannot be understood."""
    if "T" not in row and "T_set" not in row:
        raise _missing("temperature", "At what temperature was it measured?", {"T": "This, where a row has none"})
    if not (components or sample or "solute" in row or "solvent" in row):
        answers = {"sample": "This sample, where a row has none", "components": "These compounds"}
        raise _missing("components or sample", "What was measured?", answers)
    if sample and _is_no_label(sample):
        message = f"{quoted(sample)} is not a sample's label. Write the label, or leave it blank for the one above."
        raise InputError(message, "bad-row", about=[sample])
    if direction and not direction_of(direction):
        raise InputError(
            f"{quoted(direction)} is not a direction. Write forward or return (or d, u).", "bad-row", about=[direction]
        )


@dataclass
class Conditions:
    """Reads the conditions of one sheet."""

    sheet: Sheet  # to which a fault is reported if it does not cost its whole row

    @cached_property
    def _date_order(self) -> str:
        """The order of day and month that defaults.toml gives, or else that some cell of the sheet proves."""
        cells = chain.from_iterable(cells for _, cells in self.sheet.grid.rows)
        texts = (cell for cell in cells if type(cell) is str and len(cell) in _DATE_LENGTHS)
        return self.sheet.options.date_order or order_shown_by(texts)

    def given_by(self, statements: Iterable[Statement], columns: Iterable[Column], section: int) -> Given:
        """Return the statements that a table takes, each with its unit."""
        given: Given = {}
        in_columns = {column.field for column in columns}
        bases = in_columns.intersection(FRACTIONS_AND_MASSES) or FRACTIONS_AND_MASSES
        concentrations = {column.which for column in columns if column.field == "c"}
        for statement in statements:
            column = statement.column
            if column.field == "t_blank" or (column.field == "c" and column.which in concentrations):
                continue
            if column.field in CARRIED:  # it would be taken for every liquid and state of the table
                message = f"The {column.word} is read only from a column beside the runs, so this one was not used."
                self.sheet.report(statement.line, "unknown-column", message)
                continue
            if column.field in (*UNITS, "c"):
                column = with_unit(column, statement.value, self.sheet.options.units)
                try:
                    require_unit(column, statement.value)
                except InputError as error:
                    error.line = statement.line
                    if column.field not in in_columns:
                        raise
            if column.field in bases or column.field not in FRACTIONS_AND_MASSES:
                given[column.slot] = column, statement.value
            elif statement.line and statement.section == section:
                given[column.slot] = column._replace(only_checked=True), statement.value
        return given

    def number(self, column: Column, cell: Cell) -> float:
        """Return a cell's number in SI."""
        return in_si(column, cell, self.sheet.numbers.marks)

    def _optional(self, row: Given, slot: str, line: int, code: str = "bad-value") -> float:
        """Return a measured quantity or a constant in SI, or NaN if it is missing or unreadable. The row stays usable.

        An unreadable one is reported under `code`, unless that is empty.
        """
        if slot not in row or is_lost(cell_in(row, slot)):
            return nan
        try:
            return self.number(*row[slot])
        except InputError as error:
            if code:
                error.code = code
                self.sheet.report_error(error, line)
            return nan

    def state(self, row: Given, line: int, is_timed: bool) -> RowState:
        """Return all that a row says besides its times. Beside times, a viscosity is only the sheet's own result."""
        instrument, sample, names, operator, note, origin, direction, product = _labels(
            *[cell_in(row, name) for name in _LABELS]
        )
        components, sample = self._liquid(row, names, sample)
        _refuse_incomplete(row, components, sample, direction)
        identity = self._identity(row, line, instrument, components, sample)
        nu = self._optional(row, "nu", line, "" if is_timed else "bad-row")
        eta = self._optional(row, "eta", line, "" if is_timed else "bad-row")
        u = self._uncertainty(row, line, nu, eta) if "u_viscosity" in row else nan
        values = Values(self._optional(row, "rho", line), nu, eta, u)
        remarks = Remarks(operator, note, origin, product)
        state = RowState(identity, remarks, values, direction_of(direction) if direction else 0)
        if row.keys().isdisjoint(CARRIED):
            return state
        return state._replace(carried=tuple(self._optional(row, key, line) for key in CARRIED))

    def _identity(self, row: Given, line: int, instrument: str, components: tuple[str, ...], sample: str) -> Identity:
        """Return what tells a row's point from others."""
        T_set = self.number(*row["T_set"]) if "T_set" in row else 0.0
        p_set = self.number(*row["p_set"]) if "p_set" in row else 0.0
        concentrations: Concentrations = ()
        others: Restated = ()
        solute_place = 0
        if dissolved := self._solution(components, sample, row):
            solute_place = next((i for i, name in enumerate(components) if name == dissolved.components[0]), 0)
            components, basis, shares, concentrations = dissolved
        else:
            basis, shares, others = self._composition(components, row)
        constant = self._optional(row, "constant", line)
        has_a_lot = concentrations or not components  # beside components, a lot is only that of a bottle
        return Identity(
            typed_instrument=self._as_meant(instrument),
            sample=sample if concentrations == BLANK else self._with_variants(sample, row),
            components=components,
            basis=basis,
            fractions=shares,
            T=self.number(*row["T"]) if "T" in row else T_set,  # where nothing was logged, the set point is all
            p=self.number(*row["p"]) if "p" in row else p_set or ATMOSPHERE,
            T_set=T_set,
            p_set=p_set,
            date=self._date(cell_in(row, "date")) if "date" in row else "",
            stated_constant=constant if constant > 0 else 0.0,
            restated=others,
            concentrations=concentrations,
            lot=self._lot(row) if has_a_lot else "",
            solute_place=solute_place,
            angle=self.number(*row["angle"]) if "angle" in row and not is_lost(cell_in(row, "angle")) else 0.0,
        )

    def _as_meant(self, label: str) -> str:
        """Return a label, or what `read_as` in defaults.toml puts for it."""
        return dict(self.sheet.options.read_as).get(spelling(label), label) if self.sheet.options.read_as else label

    def _names(self, text: str) -> tuple[str, ...]:
        """Return the compounds of a text such as "A + B", in English unless the lab defines them as they stand."""
        names = map(self._as_meant, split_components(self._as_meant(text)))
        return tuple(
            [
                name if self.sheet.grid.citation or self.sheet.options.lab.defines(name) else english_name(name)
                for name in names
            ]
        )

    def _liquid(self, row: Given, names: str, sample: str) -> tuple[tuple[str, ...], str]:
        """Return a row's components and label. Under "Liquid" or "Fluid", what is no compound is a sample."""
        if "components:1" in row:
            named = [(column.which, cell) for column, cell in row.values() if column.field == "components"]
            numbered = sorted((int(which), shown(cell)) for which, cell in named if which)
            return tuple(self._names(name)[0] for _, name in numbered if not is_lost(name)), sample
        components = self._names(names)
        if len(components) == 1 and not sample and not self.sheet.options.lab.defines(names):
            column, _ = row["components"]
            may_be_a_label = "liquid" in column.concepts or (column.standing < Standing.STATED and column.concepts)
            if may_be_a_label and not column.mapped and not is_known(components[0]):
                return (), names
        return components, sample

    def _with_variants(self, sample: str, row: Given) -> str:
        """Return a label with what else tells its rows apart, such as "Oil A Hours 200"."""
        for column, cell in row.values():
            if column.field == "variant":
                is_a_number = re.fullmatch(r"[\d.,]+", shown(cell))
                sample = " ".join(filter(None, [sample, column.heading if is_a_number else "", shown(cell)]))
        return sample

    def weighed(self, state: RowState, inherited: Given, fresh: Given, line: int) -> RowState:
        """Return the state with its weighings. Like a density, they may be unusable without the whole row being so."""
        try:
            weighing = weighing_in((inherited | fresh).values(), state.identity.T, self.number)
            if not weighing and any(column.field in WEIGHINGS and not is_lost(cell) for column, cell in fresh.values()):
                raise InputError(incomplete(['"m sample"']))
            return state._replace(weighing=weighing)
        except InputError as error:
            self.sheet.report_error(InputError(str(error), "bad-value", about=error.about), line)
            return state

    def _lot(self, row: Given) -> str:
        """Return a sample's lot, from its row or else from the name of its sheet."""
        if "lot" not in row:
            return lot_in(self.sheet.grid.sheet)
        column, cell = row["lot"]
        return with_lot_word(column.heading, shown(cell))

    def _is_a_solution(self, components: tuple[str, ...], sample: str, row: Given, marks: list[str]) -> bool:
        """Tell whether a row is of a solution or its blank."""
        has_a_concentration = "c" in [column.field for column, _ in row.values()]
        if "solute" in row or has_a_concentration or any(map(names_a_blank, marks)):
            return True
        if "solvent" not in row:
            return False
        is_a_solvent_alone = not components and (not sample or names_a_blank(sample))
        if is_a_solvent_alone or _is_the_blank(sample, shown(cell_in(row, "solvent"))):
            return True
        # Beside a liquid with no concentration, it is the solvent that the tube was rinsed with.
        self.sheet.report_error(
            InputError("The solvent was not used, since no concentration is given.", "unknown-column"), 0
        )
        return False

    def _solution(self, components: tuple[str, ...], sample: str, row: Given) -> Solution | None:
        """Return a row's solution, or None if it is of another kind of liquid."""
        marks = [shown(cell) for column, cell in row.values() if column.field == "marks_blank"]
        if not self._is_a_solution(components, sample, row, marks):
            return None
        solute, solvent = _labels(*(cell_in(row, name) for name in ("solute", "solvent")))
        if re.fullmatch(r"[\d.,:]+", solvent):
            remedy = 'Head the times of a blank "0 g/dL" or "0 mol/L".'
            raise InputError(f"{quoted(solvent)} is not the name of a solvent. {remedy}", "bad-row", about=[solvent])
        if solute and is_lost(solute):
            solute = "blank"
        elif "+" not in solute:
            solute = " + ".join(self._names(solute))
        names = Names(solute, " + ".join(self._names(solvent)), components, sample)
        is_marked_blank = any(_is_the_blank(label, names.solvent) for label in (*marks, sample, solute))
        written = self._concentrations(row, names.solvent, is_marked_blank)
        amounts = [
            (column.field, column.which, self.number(column, cell))
            for column, cell in row.values()
            if column.field in FRACTIONS_AND_MASSES and not column.only_checked
        ]
        return solution(names, written, tuple(amounts))

    def _concentrations(self, row: Given, solvent: str, is_marked_blank: bool) -> list[Written]:
        """Return a row's concentrations. That of a blank may be written as a word or a dash, or not at all."""
        written = []
        for column, cell in row.values():
            if column.field != "c":
                continue
            if (type(cell) is str and _is_the_blank(cell, solvent)) or (is_marked_blank and is_lost(cell)):
                written.append(Written(column, *BLANK[0]))
            else:
                written.append(Written(column, *concentration_in(column, cell, self.sheet.numbers)))
        if is_marked_blank and not written:
            written.append(Written(Column("", "c"), *BLANK[0]))
        return written

    def _composition(self, components: tuple[str, ...], row: Given) -> tuple[str, tuple[float, ...], Restated]:
        """Return a mixture's basis and fractions, and the fractions that the row also gives on other bases."""
        given = [
            (column, self.number(column, cell)) for column, cell in row.values() if column.field in FRACTIONS_AND_MASSES
        ]
        amounts = tuple([(column.field, column.which, value) for column, value in given if not column.only_checked])
        basis, shares = fractions(components, amounts)
        if len(given) < 2 or not amounts:
            return basis, shares, ()
        checked = tuple([(column.field, column.which, value) for column, value in given if column.only_checked])
        return basis, shares, restated(components, amounts + checked, basis_used(amounts))

    def points_like(
        self, point: Identity, conditions: Sequence[Condition], rows: list[list[Cell]]
    ) -> Iterator[Identity]:
        """Yield `point` at the T, p and fractions of each of some rows, which give no other condition.

        A row is converted only when its turn comes, so an error is raised at the first row that has one.
        """
        marks = self.sheet.numbers.marks
        states: dict[str, Iterable[float]] = {"T": repeat(point.T), "p": repeat(point.p)}
        amounts = []
        for at, _, column in conditions:
            values = map(converter_for(column, marks), map(itemgetter(at), rows))
            if column.field in FRACTIONS_AND_MASSES:
                amounts.append(zip(repeat(column.field), repeat(column.which), values))
            else:
                states[column.field] = values
        compositions: Iterable[tuple[str, tuple[float, ...]]] = repeat((point.basis, point.fractions))
        if amounts:
            compositions = map(fractions, repeat(point.components), zip(*amounts, strict=True))
        before = point[:_FIRST_VARYING]
        after = point[_LAST_VARYING + 1 :]
        for _, (basis, shares), T, p in zip(rows, compositions, states["T"], states["p"], strict=False):
            yield Identity._make((*before, basis, shares, T, p, *after))

    def _date(self, cell: Cell) -> str:
        """Return a date in ISO form. One that cannot be read is reported, and left empty."""
        try:
            return iso_date(cell, self.sheet.options.date_order)
        except InputError:  # only now is the sheet searched for a date that shows the order
            try:
                return iso_date(cell, self._date_order)
            except InputError as error:
                self.sheet.report_error(error, 0)
                return ""

    def _uncertainty(self, row: Given, line: int, nu: float, eta: float) -> float:
        """Return a row's uncertainty, relative to the viscosity that it is stated for."""
        column, cell = row["u_viscosity"]
        if is_lost(cell):
            return nan
        with suppress(InputError):
            number, unit = self.sheet.numbers.split(cell)
            unit = unit or column.unit
            if unit == "%":
                return abs(number) / 100
            for value, name in ((eta, "eta"), (nu, "nu")):
                if (parsed := unit_like(unit, UNITS[name])) and value > 0:
                    return abs(parsed.to_si(number)) / value
        if nu > 0 or eta > 0:
            message = f"The uncertainty {quoted(cell)} needs the viscosity's kind of unit, or %."
            self.sheet.report_error(InputError(message, "bad-value", about=[cell]), line)
        return nan


def _is_the_blank(label: str, solvent: str) -> bool:
    """Tell whether a label such as "Blank" or "Pure water" marks the run of the solvent."""
    if not label or (label[0].isdigit() and not solvent[:1].isdigit()):
        return False
    bare = re.sub(r"^pure |\s*\((?:blank|solvent)\)$| only$", "", label, flags=re.I)
    return names_a_blank(label) or (bool(solvent) and same_compound(bare, solvent))


def with_blank_marked(row: Given, fresh: Given) -> Given:
    """Return a row without a concentration that it only inherits, if its own label marks it as the blank."""
    inherited = {slot: column for slot, (column, _) in row.items() if column.field == "c" and slot not in fresh}
    if not inherited:
        return row
    labels = (shown(cell) for column, cell in row.values() if column.field in ("marks_blank", "sample", "solute"))
    solvent = shown(cell_in(row, "solvent"))
    if not any(_is_the_blank(label, solvent) for label in labels):
        return row
    return row | {slot: (column, "-") for slot, column in inherited.items() if not column.which}
