"""What a line that is no row may be: a comment, a band of states, a line of a form, or the header of another table."""

import re

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, cell_at, filled, shown
from viscometry.ingest.layout.header import (
    column_at,
    count_known,
    headings_in,
    is_a_field_name,
    is_a_value,
    values_of,
)
from viscometry.ingest.meaning.cells import is_a_unit_in_any_brackets, is_ditto, is_lost, is_unit, looks_numeric
from viscometry.ingest.meaning.fields import MEASURED, NUMERIC, Column, Columns
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.prose.statements import PAIR
from viscometry.ingest.meaning.tokens import tokens_of
from viscometry.lab.quantities import VISCOSITIES

COMMENT = ("#", "//", "%")
# "#DIV/0!", "#NAME?", "#ЗНАЧ!", "#N/A", "#NV", and the "####" of a column that is too narrow.
SPREADSHEET_ERROR = re.compile(r"#[A-ZА-ЯÜ¡¿/0_]+[!?]|#N/?[AV]|#{3,}")
_IN_FORMS = ("constant", "density", "temperature", "pressure", "angle", "date", "operator", "calibration", "instrument")


def is_comment(cells: list[Cell]) -> bool:
    """Tell whether a line, which must not be empty, starts with the mark of a comment."""
    lead = str(values_of(cells)[0])
    return lead.startswith(COMMENT) and not SPREADSHEET_ERROR.fullmatch(lead)


def is_band_over(columns: Columns, states: Columns) -> bool:
    """Tell whether a row of states stands over the readings of a table that is under way."""
    under = [column_at(columns, i) for i, state in enumerate(states) if state.heading]
    has_only_states = all(state.field == "value" for state in states if state.heading)
    return has_only_states and all(column.field in MEASURED and not column.states for column in under)


def stands_over_numbers(columns: Columns, below: list[list[Cell]]) -> bool:
    """Tell whether a row that names a reading is a header, and not a title or a key with its value."""
    headed = [column for column in columns if column.heading]
    if len(headed) > 2:
        return True
    if len(headed) == 2:
        key, value = headed
        next_row = below[0] if below else []
        is_in_a_form = bool(next_row) and _are_key_and_value(key, value, next_row)
        return not is_in_a_form and not _names_the_test(key, value, next_row)
    place = columns.index(headed[0])
    for cells in below:
        if cell_at(cells, place) != "" and is_a_value(cells[place]):
            return True
        if place == 0 and len(filled(cells)) > 1:
            return not any(map(looks_numeric, cells)) or cells[0] == ""
    return False


def _names_the_test(key: Column, value: Column, below: list[Cell]) -> bool:
    """Tell whether two cells are like "Test", "Kinematic viscosity", which head no columns."""
    if value.field not in VISCOSITIES or value.unit or key.field in NUMERIC:
        return False
    return key.field != "sample" or is_a_field_name(shown(cell_at(below, 0)))


def _are_key_and_value(key: Column, value: Column, below: list[Cell]) -> bool:
    """Tell whether two cells are a line of a form, going by the line under them.

    "Apparatus", "falling cylinder" are a key and its value if another key follows below. "Sample", "Buffer F7" are if
    only words follow.
    """
    if is_unit(value.heading) and "unit" in key.heading.lower():
        return True
    is_free_text = bool(tokens_of(value.heading).unknown) and not value.mapped
    if value.unit and not is_free_text and value.concepts.isdisjoint({"body", "instrument", "tube"}):
        return False
    under = values_of(below)
    is_over_words = len(under) > 1 and not any(map(_is_a_value_or_unit, under))
    if is_free_text and not value.unit and is_over_words:
        return True
    lead = under[0]
    if type(lead) is not str or looks_numeric(lead) or mentions(lead).statements:
        return False
    # Under a plain heading, K may be the label of a sample.
    is_a_symbol = interpret(lead).field in NUMERIC and not is_a_field_name(value.heading)
    return lead.endswith(":") or is_a_symbol or tokens_of(lead).has(*_IN_FORMS)


def _is_a_value_or_unit(cell: Cell) -> bool:
    return is_a_value(cell) or is_a_unit_in_any_brackets(shown(cell))


def other_header_in(cells: list[Cell], below: list[Cell], options: Options) -> Columns | None:
    """Return the columns of a table that names no reading: words over numbers, or known headings over their values."""
    places = filled(cells)
    if len(places) < 2 or not below or any(is_lost(cells[i]) or is_ditto(cells[i]) for i in places):
        return None
    columns = headings_in(cells, options)
    if not columns or any(column.states for column in columns):
        return None
    if any(PAIR.fullmatch(shown(cells[i])) and not columns[i].unit for i in places):
        return None
    under = values_of(below)
    is_over_a_key = type(under[0]) is str and (is_a_field_name(under[0]) or under[0].endswith(":"))
    if is_over_a_key or len(under) > len(places) + 1:
        return None
    if len(places) == 2 and _are_key_and_value(columns[places[0]], columns[places[1]], below):
        return None
    are_known = len(places) > 2 and all(is_a_field_name(cells[i]) or columns[i].why for i in places)
    return columns if are_known or _has_enough_numbers_under(columns, places, below) else None


def _has_enough_numbers_under(columns: Columns, places: list[int], below: list[Cell]) -> bool:
    """Tell whether at least half the headings stand over numbers.

    If there is only one number, its heading must have a unit, or be the second of two and name a numeric field.
    """
    numbers = [i for i in places if cell_at(below, i) != "" and looks_numeric(below[i])]
    if len(numbers) != 1:
        return len(numbers) >= len(places) / 2
    [place] = numbers
    if len(places) > 2:
        return bool(columns[place].unit)
    return place == places[1] and columns[place].field in NUMERIC


def replaces_numbers(table: Columns, header: Columns, cells: list[Cell]) -> bool:
    """Tell whether the `cells` of another header stand in the place of a table's numbers, and so end that table."""
    numeric = {i for i, column in enumerate(table) if column.field in NUMERIC}
    places = set(filled(cells))
    is_named = any(column.field or column.unit for column in header[1:])
    return numeric <= places or (is_named and bool(numeric & places))


def is_remark_on(table: Columns, header: Columns, cells: list[Cell]) -> bool:
    """Tell whether what looks like a header is a comment on the table under way, such as "# t, time"."""
    return is_comment(cells) and count_known(header) < count_known(table)
