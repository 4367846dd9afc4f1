"""What a line is, given the table that is under way: a row, a comment, a band of states or another header."""

import re
from itertools import pairwise

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, cell_at, filled, shown
from viscometry.ingest.layout.header import headings_in, is_a_field_name, is_bare_number, starts_as_numbers
from viscometry.ingest.meaning.cells import Numbers, is_ditto, is_lost, is_unit, looks_numeric
from viscometry.ingest.meaning.concentrations import names_a_blank
from viscometry.ingest.meaning.fields import (
    CLOCKS,
    DENSITIES,
    MEASURED,
    NUMERIC,
    READINGS,
    UNUSED,
    Aside,
    Column,
    Columns,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.headings import column_for, interpret, is_summary
from viscometry.ingest.meaning.liquids import compounds_in
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.statements import PAIR, said_in
from viscometry.ingest.meaning.tokens import tokens_of

COMMENT = ("#", "//", "%")
_IN_FORMS = ("constant", "density", "temperature", "pressure", "angle", "date", "operator", "calibration", "instrument")
SPREADSHEET_ERROR = re.compile(r"#[A-ZА-ЯÜ¡¿/0_]+[!?]|#N/?[AV]|#{3,}")


def is_band_over(columns: Columns, states: Columns) -> bool:
    """Tell whether a row of states stands over the readings of a table that is under way."""
    under = [columns[i] if i < len(columns) else Column("") for i, state in enumerate(states) if state.heading]
    has_only_states = all(state.field == "value" for state in states if state.heading)
    return has_only_states and all(column.field in MEASURED and not column.states for column in under)


def is_comment(cells: list[Cell]) -> bool:
    lead = str(next(cell for cell in cells if cell != ""))
    return lead.startswith(COMMENT) and not SPREADSHEET_ERROR.fullmatch(lead)


def header_and_margin(cells: list[Cell], delimiter: str, options: Options) -> tuple[list[Cell], list[Cell]]:
    """Part a header from a `key: value` pair that stands beside it, beyond a blank cell or at its end."""
    if len(filled(cells)) < 3:
        return cells, []
    gaps = [-1, *(i for i, cell in enumerate(cells) if cell == ""), len(cells)]
    parts = [slice(gap + 1, end) for gap, end in pairwise(gaps) if end > gap + 1]
    sides = [parts[0], parts[-1]] if len(parts) > 1 else []
    last = parts[-1].stop
    if (
        last - parts[-1].start > 3
        and is_bare_number(cells[last - 1])
        and not any(map(starts_as_numbers, cells[: last - 1]))
    ):
        sides.append(slice(last - 2, last))
    margin: list[Cell] = [""] * len(cells)
    for side in sides:
        beside = cells[side]
        headings = [column_for(shown(cell), options.columns) for cell in beside]
        if side.start and len(beside) > 1 and beside[0] in cells[: side.start] and is_a_list(headings):
            margin[side] = beside
        if len(beside) > 3 or any(column.field in (*MEASURED, *CLOCKS) and column.concepts for column in headings):
            continue
        is_stated = any(
            said.column.concepts or len(beside) == 1 for said in said_in(beside, delimiter, options).statements
        )
        is_a_pair = headings[0].field in UNUSED and len(beside) > 1 and is_bare_number(beside[1])
        has_a_value = any(map(looks_numeric, beside[1:])) or not is_a_field_name(shown(beside[-1]))
        if is_a_pair or (is_stated and has_a_value and headings[0].field != "value"):
            margin[side] = beside
    if not filled(margin):
        return cells, []
    return [cell if beside == "" else "" for cell, beside in zip(cells, margin, strict=True)], margin


def is_a_list(headings: list[Column]) -> bool:
    """Tell whether some headings are those of a list of constants, one for each tube or angle."""
    return headings[0].field in ("instrument", "angle") and all(column.field == "constant" for column in headings[1:])


def header_and_title_of_margin(cells: list[Cell], below: list[list[Cell]]) -> tuple[list[Cell], list[Cell]]:
    """Part a header from a word such as "Conditions" that stands beyond a blank cell, over a list of keys."""
    *others, last = filled(cells)
    keys = [row for row in below if not looks_numeric(cell_at(row, last) or 0) and cell_at(row, last + 1) != ""]
    if len(others) < 2 or others[-1] == last - 1 or interpret(shown(cells[last])).field in NUMERIC or len(keys) < 2:
        return cells, []
    return cells[:last], [*[""] * last, cells[last]]


def stands_over_numbers(columns: Columns, below: list[list[Cell]]) -> bool:
    """Tell whether a row that names a reading is a header, and not a title or a key with its value."""
    headed = [column for column in columns if column.heading]
    if sum(column.field not in UNUSED for column in headed) > 2:
        return True
    if below and _are_lines_of_a_form(headed, below[0]):
        return False
    if len(headed) == 2 and headed[1].field in ("eta", "nu") and not (headed[1].unit or headed[0].field in NUMERIC):
        lead = cell_at(below[0], 0) if below else ""
        if headed[0].field != "sample" or is_a_field_name(shown(lead)):
            return False  # "Test", "Kinematic viscosity"
    if len(headed) > 1:
        return True
    place = columns.index(headed[0])
    for cells in below:
        if cell_at(cells, place) != "" and (looks_numeric(cells[place]) or is_lost(cells[place])):
            return True
        if not place and filled(cells)[1:]:
            return not any(map(looks_numeric, cells)) or cell_at(cells, 0) == ""
    return False


def _are_lines_of_a_form(headed: list[Column], below: list[Cell]) -> bool:
    """Tell whether two cells are a key and its value, going by the line under them.

    "Apparatus", "falling cylinder" are so over another key, and "Sample", "Buffer F7" over other words.
    """
    if len(headed) != 2:
        return False
    if is_unit(headed[1].heading) and "unit" in headed[0].heading.lower():
        return True
    is_free_text = bool(tokens_of(headed[1].heading).unknown) and not headed[1].mapped
    if headed[1].unit and not is_free_text and headed[1].concepts.isdisjoint({"body", "instrument", "tube"}):
        return False
    lead, *others = [below[i] for i in filled(below)]
    if is_free_text and not headed[1].unit and others and not any(map(_is_a_number_or_unit, (lead, *others))):
        return True
    if type(lead) is not str or looks_numeric(lead) or mentions(lead).statements:
        return False
    # Under a plain heading, K may be the label of a sample.
    is_a_symbol = interpret(lead).field in NUMERIC and not is_a_field_name(headed[1].heading)
    return lead.endswith(":") or is_a_symbol or tokens_of(lead).has(*_IN_FORMS)


def _is_a_number_or_unit(cell: Cell) -> bool:
    return looks_numeric(cell) or is_lost(cell) or is_unit(shown(cell).strip("[]()"))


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
    lead = below[filled(below)[0]]
    if type(lead) is str and (is_a_field_name(lead) or lead.endswith(":")):
        return None
    if _are_lines_of_a_form([columns[i] for i in places], below):
        return None
    numbers = [i for i in places if cell_at(below, i) != "" and looks_numeric(below[i])]
    are_known = len(places) > 2 and all(is_a_field_name(cells[i]) or columns[i].why for i in places)
    are_over_numbers = len(numbers) >= max(2, len(places) / 2) or (
        len(numbers) == 1 and len(places) > 2 and columns[numbers[0]].unit
    )
    is_a_pair_of_columns = len(places) == 2 and numbers == places[1:] and columns[places[1]].field in NUMERIC
    if (are_known or are_over_numbers or is_a_pair_of_columns) and len(filled(below)) <= len(places) + 1:
        return columns
    return None


def is_row(columns: Columns, cells: list[Cell], last_row: list[Cell] | None, delimiter: str, options: Options) -> bool:
    """Tell whether a line under a header is one of the table's rows, and not a subheading, a remark or a result.

    `last_row` is the table's last row so far, if a gap or a text parts this line from it.
    """
    places = filled(cells)
    fields = {i: columns[i].field if i < len(columns) else "" for i in places}
    lead, first = cells[places[0]], fields[places[0]]
    if starts_as_numbers(lead) and not (type(lead) is str and " " in lead):
        return len(places) > 1 or first not in ("x", "w") or not mentions(shown(lead)).statements
    if not any(column.field in (*READINGS, *DENSITIES) for column in columns):
        return len(places) > 1 and not (is_a_field_name(lead) or PAIR.fullmatch(lead) or is_comment(cells))
    is_titled = first != "sample" and not looks_numeric(lead)
    readings = [
        i
        for i in places
        if fields[i] in (*READINGS, *DENSITIES) and (looks_numeric(cells[i]) or (is_lost(cells[i]) and not is_titled))
        if not (type(cells[i]) is str and interpret(cells[i]).states)
    ]
    if is_comment(cells):
        label = r"#\w+|#\s?\d.*|#\w.*" if first == "sample" else r"#\w+" if first == "ignore" else r"(?!)"
        return bool(readings and re.fullmatch(label, lead))
    if len(places) == 3 and looks_numeric(cells[places[1]]) and _is_a_unit_in_place_of_a_number(cells, fields):
        return False  # a label, its value and its unit
    if is_summary(lead) and len(places) > 1:
        return True  # the row reader sets it aside
    statements = said_in(cells, delimiter, options).statements
    if len(readings) < 2 and _is_a_result(cells, first, readings, last_row):
        return False
    if readings and (looks_numeric(lead) or (first == "sample" and mentions(lead).statements)):
        return not PAIR.fullmatch(lead) or not _starts_with_a_key(lead, places[0], first, statements)
    if readings:
        return not _starts_with_a_key(lead, places[0], first, statements)
    if any(not _is_in_its_column(statement, fields.get(statement.at, ""), cells) for statement in statements):
        return False
    numeric = [cells[i] for i in places if fields[i] in NUMERIC]
    if numeric:
        return any(looks_numeric(cell) or is_lost(cell) or is_ditto(cell) for cell in numeric)
    if len(places) == 1 and (last_row is not None or PAIR.fullmatch(lead)):
        return False
    return first not in UNUSED or all(looks_numeric(cells[i]) for i in places)


def _is_a_unit_in_place_of_a_number(cells: list[Cell], fields: dict[int, str]) -> bool:
    last = filled(cells)[-1]
    return (
        fields[last] in NUMERIC and not looks_numeric(cells[last]) and not is_lost(cells[last]) and is_unit(cells[last])
    )


def _is_a_result(cells: list[Cell], first: str, readings: list[int], last_row: list[Cell] | None) -> bool:
    """As "Slope", "Ea (kJ/mol)" and "Viscosity (cSt)" are, each with its value, under a table."""
    lead = cells[filled(cells)[0]]
    if looks_numeric(lead) or is_lost(lead) or is_ditto(lead) or names_a_blank(lead) or compounds_in(lead):
        return False
    label, is_under_labels = interpret(lead), first not in (*NUMERIC, *UNUSED)
    is_named = label.why in (Aside.DERIVED, Aside.RESULT) or (label.field in ("eta", "nu") and is_a_field_name(lead))
    if is_named and not tokens_of(lead).unknown and not (is_under_labels and tokens_of(lead).number):
        return not is_under_labels or len(filled(cells)) < 4
    if not readings:
        return first in NUMERIC or last_row is not None
    if last_row is None or (is_under_labels and not tokens_of(lead).unit and not lead.endswith(":")):
        return False
    number, above = (Numbers(".,").plain(cell_at(row, readings[0])) for row in (cells, last_row))
    return not above / 1.5 < number < above * 1.5


def _starts_with_a_key(lead: str, place: int, first: str, statements: tuple[Statement, ...]) -> bool:
    keyed = next((said for said in statements if said.at == place and said.column.heading in lead), None)
    if not keyed or keyed.column.mapped != interpret(keyed.column.heading).mapped or keyed.text == keyed.column.heading:
        return False
    if (pair := PAIR.fullmatch(lead)) and pair[2]:
        return keyed.column.field not in NUMERIC or keyed.cells > 1
    if keyed.cells == 1 or keyed.standing < Standing.INFERRED:
        return False
    if first in ("sample", "components", "solute") and tokens_of(lead).unknown and not lead.endswith((":", "=")):
        return False  # a name may have anything in it
    is_spelled_out = (
        lead.endswith((":", "=")) or keyed.column.unit or keyed.column.concepts & {"temperature", "pressure"}
    )
    return bool(is_spelled_out) or (first in NUMERIC and keyed.column.field in NUMERIC)


def _is_in_its_column(statement: Statement, under: str, cells: list[Cell]) -> bool:
    """As "25 °C" is under T, "ethanol" under sample, or "UB-1" under any heading."""
    column = statement.column
    if statement.standing == Standing.STATED or statement.cells > 1:
        return False
    if column.field == "instrument":
        return len(filled(cells)) > 1
    if under == "sample" and (statement.standing < Standing.TITLE or column.field == "components"):
        is_a_subheading = len(filled(cells)) == 1 and statement.standing == Standing.INFERRED
        return " + " not in str(statement.value) and not is_a_subheading
    return Column("", under).topic == column.topic and (under == "components" or looks_numeric(cells[statement.at]))
