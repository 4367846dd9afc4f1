"""The units that a table leaves out: inferred where only one is possible, and otherwise asked for."""

import re
from math import isnan

from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.cells import is_unit, unit_in
from viscometry.ingest.meaning.fields import (
    FRACTIONS_AND_MASSES,
    UNITS,
    Column,
)
from viscometry.ingest.meaning.headings import fits
from viscometry.ingest.meaning.quantities import require_unit, with_unit
from viscometry.ingest.remedies import Question, ignore_column, read_column_as
from viscometry.ingest.resolving.table import ResolvedTable

_DENSITY_UNITS = {"g/cm3": (0.4, 2.5), "kg/m3": (400, 2500)}  # a liquid's density has no rival in these ranges
_HIGHEST_CELSIUS = 150  # a higher temperature may be in kelvin
_ROWS_FOR_A_SCALE = 100  # that are searched for °C and °F


def infer_units(table: ResolvedTable) -> None:
    """Give a unit to each density and temperature that lacks one, where its numbers or the sheet show it."""
    for i in table.places("T", "T_set", "rho"):
        column = table.columns[i]
        if not fits(column, column.unit or "?") and not is_unit(unit_in(table.first_number(i)) or "?"):
            table.columns[i] = _with_inferred_unit(table, column, table.filled_numbers(i))
    for statement in table.statements:
        if statement.column.field in ("T", "T_set", "rho") and not statement.column.unit:
            number = table.sheet.numbers.plain(statement.value)
            column = with_unit(statement.column, statement.value, table.sheet.options.units)
            if not isnan(number) and not column.unit:
                table.replace(statement, statement._replace(column=_with_inferred_unit(table, column, [number])))


def _with_inferred_unit(table: ResolvedTable, column: Column, numbers: list[float]) -> Column:
    """Return the column with the unit that a density's size, or a temperature's numbers or sheet, leave for it."""
    is_a_scaled_density = column.field == "rho" and "10" in column.unit  # a factor such as 10³ is written both ways
    if not numbers or (column.unit and not is_a_scaled_density):
        return column
    if column.field == "rho":
        units = [unit for unit, (low, high) in _DENSITY_UNITS.items() if low < min(numbers) and max(numbers) < high]
        return column._replace(unit=units[0]) if units else column
    if all(250 < number < 400 and round(number % 1, 6) == 0.15 for number in numbers):  # as 298.15
        return column._replace(unit="K")
    rows = table.sheet.grid.rows[:_ROWS_FOR_A_SCALE]
    texts = " ".join(cell for _, cells in rows for cell in cells if type(cell) is str)
    names_only_celsius = re.search(r"[°º] ?C|℃", texts) and not re.search(r"[°º] ?F|℉|\bF\b", texts)
    if names_only_celsius and max(numbers) <= _HIGHEST_CELSIUS:
        return column._replace(unit="°C")
    return column


def require_units(table: ResolvedTable) -> None:
    """Raise a question if the unit of a quantity is missing or unclear."""
    for i in table.places(*UNITS, *FRACTIONS_AND_MASSES):
        column = table.columns[i]
        require_unit(column, "" if column.unit or column.field == "t" else table.first_number(i))
        if column.field in FRACTIONS_AND_MASSES and "%" in column.unit and not column.mapped:
            _refuse_unclear_per_cent(table, i)


def _refuse_unclear_per_cent(table: ResolvedTable, i: int) -> None:
    """Raise a question if a column in per cent has no value above 1, so that it may hold fractions."""
    column = table.columns[i]
    numbers = [cell for cell in table.cells(i) if type(cell) in (int, float)]
    is_of_a_mixture = column.which.isdigit() or not table.gives("sample") or table.gives("components", "solvent")
    if numbers and 0 < max(numbers) <= 1 and is_of_a_mixture:
        name = f"{column.field}{column.which}" if column.which.isdigit() else f"{column.field}({column.which})"
        ratio = "mol/mol" if column.field == "x" else "g/g"
        answers = [
            read_column_as(column.heading, f"{name} [{ratio}]", f"{100 * max(numbers):g} %"),
            read_column_as(column.heading, f"{name} [%]", f"{max(numbers):g} %"),
            ignore_column(column.heading),
        ]
        finding = f"{quoted(column.heading)} has no value above 1, and Excel stores a cell shown as 25 % as 0.25."
        raise Question("ambiguous-column", finding, "What is its highest value?", answers, about=[column.heading])
