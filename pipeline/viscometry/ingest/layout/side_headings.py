"""Recognising the headings that stand down the side of a transposed table."""

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, filled, shown
from viscometry.ingest.layout.header import (
    is_a_field_name,
    is_a_value,
    is_bare_number,
    values_of,
)
from viscometry.ingest.layout.lines import COMMENT
from viscometry.ingest.meaning.cells import is_a_unit_in_any_brackets, looks_numeric
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.fields import CLOCKS, MEASURED, NUMERIC, STATE_TOPICS, UNUSED, Aside, Column, Standing
from viscometry.ingest.meaning.headings import column_for, interpret
from viscometry.ingest.meaning.prose.statements import PAIR

TIMED = (*MEASURED, *CLOCKS)
_AFTER_A_KEY = ":= "


def side_heading(cells: list[Cell], options: Options) -> Column | None:
    """Return the heading of a row of a transposed table. With one value, a condition is a `key: value` line instead."""
    if not cells or type(cells[0]) is not str:
        return None
    label = cells[0]
    values = values_of(cells[1:])
    if label.startswith(COMMENT) or not values:
        return None
    column = _key(label, options)
    if column.field == "t" and len(values) > 1:  # "Flow time (s)" may stand in the corner of a grid
        if state := _state_across(label, values):
            return state
        if not column.which and all(map(_may_name_a_sample, values)):
            return Column(label, "sample", standing=Standing.INFERRED)
    if column.field in TIMED:
        is_of_a_blank = len(values) == 1 and column.states and column.states[0].column.field == "components"
        return column if any(map(looks_numeric, values)) and not is_of_a_blank else None
    if len(values) < 2 or column.field == "value":
        return None
    says_nothing = not column.field or column.why == Aside.INDEX
    if says_nothing and (state := _state_across(label, values)):
        return state
    return column if _heads_values(column, label, values) else None


def _key(label: str, options: Options) -> Column:
    return column_for(label.rstrip(_AFTER_A_KEY), options.columns)


def _heads_values(column: Column, label: str, values: list[Cell]) -> bool:
    """Tell whether the cells after a label, which is read as `column`, are each a value of it."""
    if column.field in NUMERIC:
        are_all_values = all(map(looks_numeric, values[:2])) and all(map(is_a_value, values))
        return are_all_values or all(map(is_bare_number, values[:2]))
    if not column.field:
        return all(map(looks_numeric, values)) and not looks_numeric(label)
    has_another_key = any(type(cell) is str and (is_a_field_name(cell) or PAIR.fullmatch(cell)) for cell in values[1:])
    is_named_and_valued = label.endswith((":", "=")) and len(set(map(looks_numeric, values))) > 1
    return not (has_another_key or is_named_and_valued)


def _state_across(label: str, values: list[Cell]) -> Column | None:
    """Return the heading of a row whose cells each name a state, such as 25 °C or KV40."""
    slots = {tuple(state.column.slot for state in interpret(shown(cell)).states) for cell in values}
    if slots not in ({("T",)}, {("p",)}, {("x:1",)}, {("components",)}):
        return None
    return interpret(shown(values[0])).states[0].column._replace(heading=label, unit="")


def _may_name_a_sample(cell: Cell) -> bool:
    return not (is_a_value(cell) or _is_a_unit(cell) or interpret(shown(cell)).field in TIMED)


def _is_a_unit(cell: Cell) -> bool:
    if type(cell) is not str or not cell or looks_numeric(cell):
        return False
    return is_a_unit_in_any_brackets(cell) or bool(scale_of(cell))


def row_and_margin(cells: list[Cell], options: Options) -> tuple[list[Cell], list[Cell]]:
    """Return a line as a heading with its values, and what stands beyond them.

    A unit in a cell of its own joins the heading, and a time that shares its key's cell gets one of its own.
    """
    if not cells or type(cells[0]) is not str:
        return cells, []
    pair = PAIR.fullmatch(cells[0])
    if pair and interpret(pair[1]).field == "t":
        times = [pair[2], *values_of(cells[1:])]
        if all(time != "" and looks_numeric(time) for time in times):
            return [pair[1], *times], []
    cells = _with_unit_in_heading(cells, options)
    places = filled(cells)
    if _key(cells[0], options).field not in NUMERIC or not any(is_a_value(cells[i]) for i in places[1:]):
        return cells, []
    for i in places[2:]:
        if _starts_a_margin(cells, i):
            return cells[:i], [""] * i + cells[i:]
    return cells, []


def _with_unit_in_heading(cells: list[Cell], options: Options) -> list[Cell]:
    """Return a line such as "Time", 300.1, "s" as "Time [s]", 300.1, ""."""
    values = values_of(cells[1:])
    units = [cell for cell in values if _is_a_unit(cell) and cell != "-"]
    if len(set(units)) != 1 or len(units) == len(values):
        return cells
    key = _key(cells[0], options)
    if key.mapped or key.field not in (*UNUSED, *NUMERIC):
        return cells
    heading = f"{cells[0].rstrip(_AFTER_A_KEY)} [{units[0].strip('[]()')}]"
    return [heading, *("" if cell in units else cell for cell in cells[1:])]


def _starts_a_margin(cells: list[Cell], i: int) -> bool:
    """Tell whether a cell is a text that ends a row's values. An unknown word with a number after it does not."""
    if is_a_value(cells[i]):
        return False
    is_before_a_number = i + 1 < len(cells) and looks_numeric(cells[i + 1])
    return not is_before_a_number or bool(interpret(shown(cells[i]).rstrip(":")).field)


def side_headings(rows: dict[int, list[Cell]], options: Options) -> dict[int, Column]:
    """Return the heading of each line that is a row of the table."""
    headings = {line: column for line, cells in rows.items() if (column := side_heading(cells, options))}
    _settle_rows_of_states(headings)
    timed = [line for line, column in headings.items() if column.field in TIMED]
    places_of_readings = {i for line in timed for i in filled(rows[line])[1:]}
    for line, cells in rows.items():
        places = set(filled(cells)) - {0}
        if line in headings:
            if headings[line].field not in NUMERIC and not places <= places_of_readings:
                del headings[line]  # a key with a value in several cells
        elif len(places) > 1 and places == places_of_readings and line < timed[0] and _may_name_the_samples(cells):
            headings[line] = Column(shown(cells[0]))
    return dict(sorted(headings.items()))


def _may_name_the_samples(cells: list[Cell]) -> bool:
    """Tell whether a line over the readings says nothing that is understood."""
    label = shown(cells[0])
    has_units = any(_is_a_unit(cell) and len(cell) > 1 for cell in cells[1:])  # a lone letter may be a sample's
    return not (interpret(label).field or has_units or PAIR.fullmatch(label) or label.startswith(COMMENT))


def _settle_rows_of_states(headings: dict[int, Column]) -> None:
    """Let a row of states give way to one with a heading of its own, and pass the unit in a grid's corner on."""
    named = {column.field for column in headings.values() if interpret(column.heading).field == column.field}
    for line, column in list(headings.items()):
        label = interpret(column.heading)
        if column.field not in (*STATE_TOPICS, "x", "sample") or label.field == column.field:
            continue
        if column.field in ("T", "p") and column.field in named and not column.concepts:
            headings[line] = Column(column.heading, "ignore", why=Aside.RESTATED)
        if label.field != "t":
            continue
        for other_line, other in headings.items():
            if other_line > line and other.field == "t" and not other.unit:
                headings[other_line] = other._replace(unit=label.unit)
