"""Columns that their headings alone do not explain, but their cells or their neighbours do."""

from dataclasses import replace
from itertools import pairwise

from viscometry.ingest.grid import Cell, shown
from viscometry.ingest.meaning.cells import is_lost, is_unit
from viscometry.ingest.meaning.fields import (
    MEASURED,
    NUMERIC,
    Aside,
    Column,
    Standing,
)
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.quantities import with_unit
from viscometry.ingest.reading.weighings import recognised
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.lab.languages import in_english


def recognise_weighings(table: ResolvedTable) -> None:
    """Take "m water" for a weighing of a pycnometer, wherever it is written, if the other weighings are given."""
    sheet = table.sheet
    labels = [*table.columns, *(statement.column for statement in (*sheet.options.fields, *table.statements))]
    inherited = [
        statement.column for statement in sheet.options.fields if statement.column.field in ("m_empty", "m_water")
    ]
    # A run that names no weighing keeps the masses of its components, whatever pycnometer defaults.toml describes.
    if table.places("m") and not any(column.field == "m_sample" for column in labels):
        labels = [column for column in labels if column not in inherited]
    if renamed := recognised(labels):
        table.columns = [renamed.get(column, column) for column in table.columns]
        table.statements = [
            statement._replace(column=renamed.get(statement.column, statement.column)) for statement in table.statements
        ]
        fields = [
            statement._replace(column=renamed.get(statement.column, statement.column))
            for statement in sheet.options.fields
        ]
        sheet.options = replace(sheet.options, fields=tuple(fields))


def recognise_by_cells(table: ResolvedTable) -> None:
    """Give each column the unit of defaults.toml, and the field that its cells name, as "40 °C" or "KV40" do."""
    _join_columns_of_units(table)
    for i, column in enumerate(table.columns):
        is_unsure_quantity = column.standing < Standing.STATED and column.field in NUMERIC
        if is_unsure_quantity and table.cells(i) and not table.is_numeric(i):
            table.leave_unused(i)
            continue
        is_numbered = column.field in ("x", "w", "t") and column.which
        if column.unit or (is_numbered and not table.sheet.options.units):
            continue  # the usual case, kept quick
        is_open = not column.field or column.why == Aside.INDEX
        if is_open and (named := _named_by_cells(table, i)):
            table.columns[i] = named
        elif column.field not in ("x", "w"):
            table.columns[i] = with_unit(column, table.first_number(i), table.sheet.options.units)


def _join_columns_of_units(table: ResolvedTable) -> None:
    """Put the unit from a column such as "Unit" into the cell before it."""
    for i, (before, column) in enumerate(pairwise(table.columns), 1):
        lacks_a_unit = before.field in (*MEASURED, "T", "p", "rho") and not before.unit
        if not lacks_a_unit or column.field in NUMERIC or column.mapped:
            continue
        cells = table.cells(i)
        if "unit" in in_english(column.heading) and cells and all(is_unit(shown(cell)) for cell in cells):
            table.rows = [(line, _with_unit_joined(row, i)) for line, row in table.rows]
            table.set_aside(i, Aside.RESTATED)


def _with_unit_joined(row: list[Cell], i: int) -> list[Cell]:
    """Return a row with the unit in column `i` added to the reading before it."""
    if i >= len(row) or row[i - 1] == "" or is_lost(row[i - 1]):
        return row
    return [*row[: i - 1], f"{shown(row[i - 1])} {row[i]}".strip(), *row[i:]]


def _named_by_cells(table: ResolvedTable, i: int) -> Column | None:
    """Return the column as its cells name it, if each is a plain statement of the same field, such as "40 °C"."""
    column = table.columns[i]
    states = []
    for cell in set(table.cells(i)):
        if type(cell) is not str:
            return None
        statements = mentions(cell).statements or interpret(cell).states
        if len(statements) != 1:
            return None
        [statement] = statements
        if statement.standing < Standing.TITLE or statement.column.field == "components":
            return None
        states.append(statement.column)
    if len({state.slot for state in states}) != 1:
        return None
    has_an_unknown_heading = column.heading and not column.concepts
    standing = Standing.GUESS if column.standing == Standing.GUESS or has_an_unknown_heading else Standing.INFERRED
    return states[0]._replace(heading=column.heading, mapped=False, standing=standing)
