"""What a row says besides its times, in SI: from its own cells, the rows above it, and the fields above the table."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import nan
from typing import TypeAlias

from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.blocks import Field
from viscometry.ingest.cells import Numbers, is_lost
from viscometry.ingest.collector import Identity, Remarks, State, Values
from viscometry.ingest.columns import with_unit
from viscometry.ingest.composition import fractions, split_components
from viscometry.ingest.dates import iso_date, order_shown_by
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Grid, quoted, shown
from viscometry.ingest.headings import AMOUNTS, UNITS, WORDS, Column, direction_of
from viscometry.lab.problems import InputError
from viscometry.lab.units import parse_unit, unit_like

REMEDY = "Correct it, or list the line in raw_data/exclusions.csv."
# Each field's cell, with the column that says how to read it.
Given: TypeAlias = dict[str, tuple[Column, Cell]]
# A blank in these means "as above". Densities, directions and notes belong to their own row.
_CARRIED_DOWN = frozenset(
    ("T", "p", "T_set", "p_set", "instrument", "sample", "components", "date", "operator", "origin", *AMOUNTS)
)
_POSSIBLE = {
    "T": (0, 3000),
    "p": (0, 1e10),
    "T_set": (0, 3000),
    "p_set": (0, 1e10),
    "rho": (100, 25000),
    "eta": (1e-7, 1e9),
    "nu": (1e-10, 1e6),
    "m": (-1, 1e6),
}
_LABELS = ("instrument", "sample", "components", "operator", "note", "origin", "direction")
_NOTHING = (Column(""), "")


def slot_of(column: Column) -> str:
    return f"{column.field}:{column.which}" if column.which and column.field != "T" else column.field


def carry_down(above: Given, fresh: Given) -> Given:
    """What later rows inherit. A new composition, or a new liquid, inherits no fractions."""
    for slot, (column, cell) in fresh.items():
        renamed = column.field in ("components", "sample") and above.get(slot, (0, cell))[1] != cell
        if renamed or column.field in AMOUNTS:
            above = {slot: pair for slot, pair in above.items() if pair[0].field not in AMOUNTS}
            break
    return above | {slot: pair for slot, pair in fresh.items() if pair[0].field in _CARRIED_DOWN}


@lru_cache(maxsize=4096)
def _labels(*cells: Cell) -> tuple[str, ...]:
    return tuple(map(shown, cells))


def _missing(name: str, example: str) -> InputError:
    return InputError(
        f"No {'components or sample' if name == 'components' else WORDS.get(name, name)} given. "
        "Add a column, or a line "
        f'"# {name}: {example}" above the table, or {name} = "{example}" in defaults.toml.',
        "missing-field",
    )


@dataclass
class Conditions:
    """Reads the conditions of one sheet."""

    grid: Grid
    options: Options
    report: Callable[[int, str, str], None]  # line, code, message
    _values: dict[tuple[str, str, bool, Cell], float] = field(default_factory=dict)

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers.of(self.grid, self.options.decimal)

    @cached_property
    def _date_order(self) -> str:
        cells = (cell for _, cells in self.grid.rows for cell in cells if type(cell) is str and 5 < len(cell) < 25)
        return self.options.date_order or order_shown_by(cells)

    def above_table(self, fields: Iterable[Field], columns: tuple[Column, ...]) -> Given:
        """The fields of defaults.toml, then of the lines above the table; the nearest wins."""
        given: Given = {}
        fields = [*((0, *pair) for pair in self.options.fields), *fields]
        in_columns = {column.field for column in columns}
        named = in_columns | {column.field for line, column, _ in fields if line and not column.last_resort}
        for line, column, cell in fields:
            if column.last_resort:
                if column.field in named:
                    continue
                self.report(line, "assumed", f"{quoted(column.heading)} was taken as the {WORDS[column.field]}.")
            if column.field in AMOUNTS:
                given = _on_basis(given, {column.field})
            if column.field == "note" and line and "note" in given:
                cell = f"{shown(given['note'][1])} {shown(cell)}"[:1000]
            try:
                column = with_unit(column, cell, self.options.units) if column.field in UNITS else column
            except InputError as error:
                if column.field not in in_columns:
                    raise InputError(str(error), error.code, line) from None
            given[slot_of(column)] = column, cell
        return _on_basis(given, in_columns & set(AMOUNTS) or set(AMOUNTS))

    def number(self, column: Column, cell: Cell) -> float:
        key = (column.field, column.unit, column.gauge, cell)
        if (value := self._values.get(key)) is None:
            try:
                value = self._values[key] = self._converted(column, cell)
            except InputError as error:
                raise InputError(str(error) if "defaults" in str(error) else f"{error} {REMEDY}", error.code) from None
        return value

    def _converted(self, column: Column, cell: Cell) -> float:
        word = WORDS[column.field]
        if column.field in ("x", "w"):
            number, suffix = self.numbers.split(cell)
            if suffix.replace(" ", "").lower() not in ("", "%", {"x": "mol%", "w": "wt%"}[column.field]):
                raise InputError(f"{quoted(cell)} is not a {word}.", "bad-row")
            return number / 100 if "%" in suffix + column.unit else number
        value = self.numbers.quantity(cell, parse_unit(column.unit) if column.unit else None, UNITS[column.field], word)
        if column.gauge and (unit := parse_unit(self.numbers.split(cell)[1] or column.unit)) and not unit.offset:
            value += ATMOSPHERE
        low, high = _POSSIBLE[column.field]
        if not low < value < high:
            hint = ' A gauge pressure needs a unit such as "barg".' * (column.field == "p")
            raise InputError(f"{quoted(cell)} {column.unit} is not a possible {word}.{hint}", "bad-row")
        return value

    def _optional(self, row: Given, slot: str, line: int) -> float:
        """A density or viscosity, which may be lost without the whole row being so."""
        if slot not in row or is_lost(row[slot][1]):
            return nan
        try:
            return self.number(*row[slot])
        except InputError as error:
            self.report(line, "bad-value" if slot == "rho" else "bad-row", str(error))
            return nan

    def state(self, row: Given, line: int, needs_instrument: bool) -> State:
        instrument, sample, names, operator, note, origin, way = _labels(*[row.get(n, _NOTHING)[1] for n in _LABELS])
        components = split_components(names)
        if "components:1" in row:
            numbered = sorted(
                (int(c.which), shown(cell)) for c, cell in row.values() if c.field == "components" and c.which
            )
            components = tuple(name for _, name in numbered if not is_lost(name))
        nu, eta = self._optional(row, "nu", line), self._optional(row, "eta", line)
        if "T" not in row and "T_set" not in row:
            raise _missing("T", "25 °C")
        if needs_instrument and not (instrument or nu > 0 or eta > 0):
            raise _missing("instrument", "UB-1")
        if not (components or sample):
            raise _missing("components", "water")
        if way and not direction_of(way):
            raise InputError(f"{quoted(way)} is not a direction. Write forward or return (or d, u).", "bad-row")
        T_set, p_set = (self.number(*row[name]) if name in row else None for name in ("T_set", "p_set"))
        # Where nothing was logged, the set point is all that is known.
        T = self.number(*row["T"]) if "T" in row else T_set or nan
        p = self.number(*row["p"]) if "p" in row else p_set or ATMOSPHERE
        amounts = tuple([(c.field, c.which, self.number(c, cell)) for c, cell in row.values() if c.field in AMOUNTS])
        basis, whole = fractions(components, amounts)
        identity = Identity(
            instrument, sample, components, basis, whole, T, p, T_set or 0.0, p_set or 0.0, self._date(row)
        )
        values = Values(self._optional(row, "rho", line), nu, eta, self._uncertainty(row, line, nu, eta))
        return State(identity, Remarks(operator, note, origin), values, direction_of(way) if way else 0)

    def _date(self, row: Given) -> str:
        if "date" not in row:
            return ""
        try:
            return iso_date(row["date"][1], self.options.date_order)
        except InputError:  # only now is the sheet searched for a date that shows the order
            try:
                return iso_date(row["date"][1], self._date_order)
            except InputError as error:
                self.report(0, error.code, str(error))
                return ""

    def _uncertainty(self, row: Given, line: int, nu: float, eta: float) -> float:
        """Relative to the viscosity that it is stated for."""
        if "u_viscosity" not in row or is_lost(cell := row["u_viscosity"][1]):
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


def _on_basis(given: Given, bases: set[str]) -> Given:
    """Without the fractions of any other basis."""
    return {slot: pair for slot, pair in given.items() if pair[0].field in bases or pair[0].field not in AMOUNTS}
