"""Telling the rows of a table from the subheadings, remarks and results that stand among them."""

import re

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, cell_at, filled, shown
from viscometry.ingest.layout.header import column_at, is_a_field_name, is_a_value, starts_as_numbers, values_of
from viscometry.ingest.layout.lines import is_comment
from viscometry.ingest.meaning.cells import Numbers, is_ditto, is_lost, is_unit, looks_numeric
from viscometry.ingest.meaning.concentrations import names_a_blank
from viscometry.ingest.meaning.fields import (
    DENSITIES,
    NUMERIC,
    READINGS,
    UNUSED,
    Aside,
    Column,
    Columns,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.headings import interpret, is_summary
from viscometry.ingest.meaning.liquids import compounds_in
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.prose.statements import PAIR, content_of_line
from viscometry.ingest.meaning.tokens import tokens_of
from viscometry.lab.quantities import VISCOSITIES

_READINGS_AND_DENSITIES = frozenset((*READINGS, *DENSITIES))
# Labels that start as a comment does, by the field of their column: "#3 oil" or "# 3" for a sample, "#3" for an index.
_LABELS_WITH_HASH = {"sample": re.compile(r"#\w.*|#\s?\d.*"), "ignore": re.compile(r"#\w+")}
_LIKE_THE_LAST_READING = 1.5  # a factor either way
_MOST_CELLS_OF_A_RESULT = 3  # its name, its value and its unit


def has_readings(columns: Columns) -> bool:
    """Tell whether a table is one of times, viscosities or densities."""
    return not _READINGS_AND_DENSITIES.isdisjoint([column.field for column in columns])


def is_row(columns: Columns, cells: list[Cell], last_row: list[Cell] | None, delimiter: str, options: Options) -> bool:
    """Tell whether a line under a header is one of the table's rows, and not a subheading, a remark or a result.

    `last_row` is the table's last row so far, if a gap or a text parts this line from it.
    """
    places = filled(cells)
    lead = cells[places[0]]
    lead_field = column_at(columns, places[0]).field
    has_a_space = type(lead) is str and " " in lead
    if starts_as_numbers(lead) and not has_a_space:
        is_a_lone_fraction = len(places) == 1 and lead_field in ("x", "w")
        return not (is_a_lone_fraction and mentions(shown(lead)).statements)
    if not has_readings(columns):
        return len(places) > 1 and not (is_a_field_name(lead) or PAIR.fullmatch(lead) or is_comment(cells))
    fields = {i: column_at(columns, i).field for i in places}
    return _is_row_with_text_first(cells, fields, last_row, delimiter, options)


def _is_row_with_text_first(
    cells: list[Cell], fields: dict[int, str], last_row: list[Cell] | None, delimiter: str, options: Options
) -> bool:
    """Tell whether a line that starts with a text is a row. `fields` has the field over each filled cell, by place."""
    lead_place = min(fields)
    lead = cells[lead_place]
    lead_field = fields[lead_place]
    readings = _places_of_readings(cells, fields, lost_ones_count=lead_field == "sample" or looks_numeric(lead))
    if is_comment(cells):
        label = _LABELS_WITH_HASH.get(lead_field)
        return bool(readings and label and label.fullmatch(lead))
    if _is_label_value_and_unit(cells, fields):
        return False
    if is_summary(lead) and len(fields) > 1:
        return True  # the row reader sets it aside
    if len(readings) < 2 and _is_a_result(cells, lead_field, readings, last_row):
        return False
    statements = content_of_line(cells, delimiter, options).statements
    if readings:
        is_a_label = looks_numeric(lead) or (lead_field == "sample" and mentions(lead).statements)
        if is_a_label and not PAIR.fullmatch(lead):
            return True
        return not _starts_with_a_key(lead, lead_place, lead_field, statements)
    if not all(_is_in_its_column(statement, fields.get(statement.at, ""), cells) for statement in statements):
        return False
    if under_numeric := [cells[i] for i, field in fields.items() if field in NUMERIC]:
        return any(is_a_value(cell) or is_ditto(cell) for cell in under_numeric)
    if len(fields) == 1 and (last_row is not None or PAIR.fullmatch(lead)):
        return False
    return lead_field not in UNUSED or all(looks_numeric(cells[i]) for i in fields)


def _places_of_readings(cells: list[Cell], fields: dict[int, str], lost_ones_count: bool) -> list[int]:
    """Return where a line has a reading under a heading of readings. A state such as "25 °C" is none."""
    places = []
    for i, field in fields.items():
        if field not in _READINGS_AND_DENSITIES:
            continue
        is_a_reading = looks_numeric(cells[i]) or (lost_ones_count and is_lost(cells[i]))
        if is_a_reading and not (type(cells[i]) is str and interpret(cells[i]).states):
            places.append(i)
    return places


def _is_label_value_and_unit(cells: list[Cell], fields: dict[int, str]) -> bool:
    """Tell whether a line is like "Density", 0.997, "g/mL", with the unit where a number should be."""
    if len(fields) != 3:
        return False
    _, value, unit = values_of(cells)
    return looks_numeric(value) and fields[max(fields)] in NUMERIC and not is_a_value(unit) and is_unit(unit)


def _is_a_result(cells: list[Cell], lead_field: str, readings: list[int], last_row: list[Cell] | None) -> bool:
    """Tell whether a line is a result under a table, as "Slope" or "Viscosity (cSt)" is with its value."""
    values = values_of(cells)
    lead = values[0]
    if is_a_value(lead) or is_ditto(lead) or names_a_blank(lead) or compounds_in(lead):
        return False
    label = interpret(lead)
    tokens = tokens_of(lead)
    is_under_labels = lead_field not in NUMERIC and lead_field not in UNUSED
    names_a_viscosity = label.field in VISCOSITIES and is_a_field_name(lead)
    names_a_result = names_a_viscosity or label.why in (Aside.DERIVED, Aside.RESULT)
    may_name_a_sample = tokens.unknown or (is_under_labels and tokens.number)
    if names_a_result and not may_name_a_sample:
        return not is_under_labels or len(values) <= _MOST_CELLS_OF_A_RESULT
    if not readings:
        return lead_field in NUMERIC or last_row is not None
    is_a_key = tokens.unit or lead.endswith(":")
    if last_row is None or (is_under_labels and not is_a_key):
        return False
    number, above = (Numbers(".,").plain(cell_at(row, readings[0])) for row in (cells, last_row))
    return not above / _LIKE_THE_LAST_READING < number < above * _LIKE_THE_LAST_READING


def _starts_with_a_key(lead: str, place: int, lead_field: str, statements: tuple[Statement, ...]) -> bool:
    """Tell whether the first cell of a line is the key of a statement, and not the label of a row."""
    statement = next(
        (candidate for candidate in statements if candidate.at == place and candidate.column.heading in lead), None
    )
    if not statement:
        return False
    key = statement.column
    if key.mapped != interpret(key.heading).mapped or statement.text == key.heading:
        return False
    if (pair := PAIR.fullmatch(lead)) and pair[2]:  # the value shares the key's cell
        return key.field not in NUMERIC or statement.cells > 1
    if statement.cells == 1 or statement.standing < Standing.INFERRED:
        return False
    if lead.endswith((":", "=")):
        return True
    if lead_field in ("sample", "components", "solute") and tokens_of(lead).unknown:
        return False  # a name may have anything in it
    is_spelled_out = bool(key.unit or key.concepts & {"temperature", "pressure"})
    return is_spelled_out or (lead_field in NUMERIC and key.field in NUMERIC)


def _is_in_its_column(statement: Statement, field_above: str, cells: list[Cell]) -> bool:
    """Tell whether a statement is just a cell of a row, as "25 °C" is under T, and "UB-1" under any heading."""
    column = statement.column
    if statement.standing == Standing.STATED or statement.cells > 1:
        return False
    is_alone = len(filled(cells)) == 1
    if column.field == "instrument":
        return not is_alone
    if field_above == "sample" and (statement.standing < Standing.TITLE or column.field == "components"):
        is_a_subheading = is_alone and statement.standing == Standing.INFERRED
        return " + " not in str(statement.value) and not is_a_subheading
    if Column("", field_above).topic != column.topic:
        return False
    return field_above == "components" or looks_numeric(cells[statement.at])
