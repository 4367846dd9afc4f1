"""Recognising the header of a table."""

import re
from functools import lru_cache

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, cell_at, shown
from viscometry.ingest.meaning.cells import is_a_unit_in_any_brackets, is_lost, is_unit, looks_numeric, unit_in
from viscometry.ingest.meaning.fields import (
    CLOCKS,
    MEASURED,
    NUMERIC,
    READINGS,
    UNUSED,
    WEIGHINGS,
    Column,
    Columns,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.headings import Mapping, column_for, fits, interpret
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.tokens import tokens_of

BLANK = Column("")
_CORNER = re.compile(r"(?P<down>[^\\]+?) ?\\ ?(?P<across>[^\\]+)")  # of a grid: "x1 \ T [K]"
_LETTERED = re.compile(r"\S+ [A-Z]")  # Oil C is a name, though c is a symbol
_WORD = re.compile(r"[^\W\d]{3}")
_SYMBOL = re.compile(r"[txwτ] ?_?\d?|[Tp]")  # "t", "t 2", "x_1", "T"
_LONGEST_SYMBOL = 5  # characters
_MOST_BESIDE_A_SYMBOL = 3  # headings that are not understood
_MOST_TOPICS_OF_A_GRID = 2
_MOST_WORDS_OF_A_TITLE = 40
_MOST_WORDS_OF_A_QUANTITY = 6


def starts_as_numbers(first: Cell) -> bool:
    """Tell quickly whether a cell looks like a number, as the first of nearly every row does. "100x1" does not."""
    return type(first) is not str or (first[:1].isdigit() and first[-1].isdigit() and first[-2:-1] not in ("x", "w"))


def is_bare_number(cell: Cell) -> bool:
    """Tell whether a cell is a number that states nothing by itself, as "25 °C" would."""
    return looks_numeric(cell) and not (type(cell) is str and mentions(cell).statements)


def is_a_value(cell: Cell) -> bool:
    """Tell whether a cell is a number, or stands for one that was lost."""
    return looks_numeric(cell) or is_lost(cell)


def is_a_field_name(text: str) -> bool:
    """Tell whether a text is a plain heading, as "Temperature" and "Run 1 (s)" are but "Oil A" and "T-4" are not."""
    column = interpret(text)
    tokens = tokens_of(text)
    if column.field in (*UNUSED, "value") or column.standing == Standing.GUESS or tokens.unknown:
        return False
    if _LETTERED.fullmatch(text) and tokens.has("sample", "product", "place", "liquid") and not tokens.has("t", "p"):
        return False
    if column.field in NUMERIC:
        return bool(column.unit or _WORD.search(text) or _SYMBOL.fullmatch(text))
    return not (tokens.letters or tokens.number) and column.field not in ("solvent", "status")


def values_of(cells: list[Cell]) -> list[Cell]:
    """Return the cells that are not empty."""
    return [cell for cell in cells if cell != ""]


def column_at(columns: Columns, i: int) -> Column:
    """Return a column, which is blank beyond the last heading."""
    return columns[i] if i < len(columns) else BLANK


def count_known(columns: Columns) -> int:
    """Return how many of the columns are understood and used."""
    return sum(column.field not in UNUSED for column in columns)


def given_header(options: Options) -> Columns:
    """Return the columns that defaults.toml gives to a file without a header."""
    return tuple(interpret(heading)._replace(mapped=True, standing=Standing.STATED) for heading in options.header)


def header_in(cells: list[Cell], below: list[Cell], options: Options) -> Columns | None:
    """Return the columns, if this row heads readings. `below` is the next filled row."""
    columns = headings_in(cells, options)
    if columns and (_names_a_reading(columns) or _is_grid(columns, below)):
        return columns
    return None


def headings_in(cells: list[Cell], options: Options) -> Columns | None:
    """Return the first reading of each cell, unless the row has values and so is no header."""
    if not cells or (starts_as_numbers(cells[0]) and not options.columns):
        return None
    return _columns(tuple(cells), options.columns)


@lru_cache(maxsize=1024)
def _columns(cells: tuple[Cell, ...], mapping: Mapping) -> Columns | None:
    """Return the first reading of each cell of a row, or None if the row is a key or has numbers."""
    first = next((cell for cell in cells if cell != ""), "")
    if str(first).endswith((":", "=")) or not any(type(cell) is str and cell for cell in cells):
        return None
    columns = [column_for(shown(cell), mapping) if cell != "" else BLANK for cell in cells]
    if corner := _CORNER.fullmatch(columns[0].heading):
        across = labelled([corner["across"], *cells[1:]], corner["across"], mapping)
        if across and (down := column_for(corner["down"], mapping)).field:
            return (down, *across[1:])
    numbers = [cell for cell, column in zip(cells, columns, strict=True) if is_a_number_in_header(cell, column)]
    if numbers:
        has_several_quantities = sum(column.field in NUMERIC for column in columns) > 1
        if not (has_several_quantities and all(map(_may_be_a_heading, numbers))):
            return None
    while columns and not columns[-1].heading:
        columns.pop()
    return tuple(columns)


def is_a_number_in_header(cell: Cell, column: Column) -> bool:
    """Tell whether a cell, read as `column`, is a number. "300 s" is; "1st run", "25 °C" and "1000/T" are headings."""
    if cell == "" or not looks_numeric(cell):
        return False
    if column.mapped or column.states or column.field == "seconds":
        return False
    names_a_field = bool(column.field and column.concepts) and type(cell) is str
    return not names_a_field or is_unit(unit_in(cell) or "?")


def _may_be_a_heading(cell: Cell) -> bool:
    """Tell whether a text goes on after its number with something that is no unit, as "2nd bulb" and "3 - 5?" do."""
    return type(cell) is str and " " in cell and not is_unit(unit_in(cell) or "s")


def labelled(cells: list[Cell], label: str, mapping: Mapping) -> Columns | None:
    """Return the columns of a grid whose headings are bare numbers, such as 298.15 under the label T [K]."""
    key = column_for(label, mapping)
    if key.topic not in ("T", "p", "composition", "c", "angle") or key.standing == Standing.GUESS:
        return None
    tokens = tokens_of(label)
    if tokens.has("instrument", "tube") or (key.field == "m" and tokens.unknown):  # "Ubbelohde 0B, serial W118"
        return None
    columns = []
    for cell in cells:
        column = column_for(shown(cell), mapping)
        if cell != "" and looks_numeric(cell) and not column.field:
            state = Statement(key, cell, Standing.STATED, f"{key.heading} {shown(cell)}")
            column = Column(f"{label} = {shown(cell)}", "value", states=(state,))
        columns.append(column)
    return tuple(columns) if any(column.field == "value" for column in columns) else None


@lru_cache(maxsize=1024)
def _names_a_reading(columns: Columns) -> bool:
    """Tell whether some heading is that of a time, a viscosity, a density or a weighing."""
    understood = [column for column in columns if column.field not in (*UNUSED, "value")]
    if not any(map(_may_be_a_reading, understood)):
        return False
    if _topics_of_states(columns) & {column.topic for column in understood}:
        return False  # "T" and "25 °C" are a key and its value
    if len(understood) > 1:
        return True
    # One known word among others is a title, unless it is a symbol or has a unit.
    [reading] = understood
    n_others = sum(bool(column.heading) and column.field != "ignore" for column in columns) - 1
    is_a_symbol = len(reading.heading) <= _LONGEST_SYMBOL and n_others <= _MOST_BESIDE_A_SYMBOL
    return reading.standing > Standing.GUESS and (not n_others or bool(reading.unit) or is_a_symbol)


def _may_be_a_reading(column: Column) -> bool:
    may_be_a_time = "capital T" in column.concepts and not column.unit
    return column.field in (*MEASURED, *CLOCKS, "rho", *WEIGHINGS) or may_be_a_time


def _topics_of_states(columns: Columns) -> set[str]:
    """Return the topics of the headings that are only a state, such as "25 °C"."""
    return {state.column.topic for column in columns if column.field == "value" for state in column.states}


def _is_grid(columns: Columns, below: list[Cell]) -> bool:
    """Tell whether the headings are states, with readings under them."""
    places = [i for i, column in enumerate(columns) if column.field == "value"]
    under = values_of([cell_at(below, i) for i in places]) if places else []
    if not under:
        return False
    topics = _topics_of_states(columns)
    if len(topics) > _MOST_TOPICS_OF_A_GRID:
        return False
    keys = [column for column in columns if column.field not in ("", "value")]
    if any(key.topic in topics or (key.field == "sample" and "components" in topics) for key in keys):
        return False  # a key with its value, or a row of a transposed table
    lead = values_of(below)[0]
    if type(lead) is str and is_a_field_name(lead) and not is_a_unit_in_any_brackets(lead):
        return False
    is_all_understood = all(column.field or not column.heading for column in columns)
    if len(places) == 1 and not (keys and is_all_understood):
        return False
    return all(is_bare_number(cell) or is_lost(cell) or is_a_unit_in_any_brackets(str(cell)) for cell in under)


def completed(columns: Columns, above: list[Cell], options: Options) -> Columns:
    """Return the columns with the headings that stand one row higher, as "x1" does beside a row of temperatures."""
    if all(column.heading for column in columns):
        return columns
    higher = (column_for(shown(cell_at(above, i)), options.columns) for i in range(len(columns)))
    return tuple(
        upper if not column.heading and upper.field not in ("", *READINGS) else column
        for column, upper in zip(columns, higher, strict=True)
    )


def quantity_in(title: str) -> Column | None:
    """Return the quantity that a title names for the cells of a grid.

    >>> quantity_in("Table 2. Viscosity (mPa s) of the mixtures").meaning
    'viscosity, in mPa s'
    """
    words = title.split()[:_MOST_WORDS_OF_A_TITLE]
    phrases = (
        " ".join(words[i : i + length]).strip(".,:")
        for length in range(_MOST_WORDS_OF_A_QUANTITY, 0, -1)
        for i in range(len(words) - length + 1)
    )
    named = [column for column in map(interpret, phrases) if _is_a_plain_quantity(column)]
    quantities = {"eta" if column.field == "nu" else column.field for column in named}
    if len(quantities) != 1:
        return None
    return max(named, key=lambda column: bool(column.unit))


def _is_a_plain_quantity(column: Column) -> bool:
    """Tell whether a phrase surely names a time, a viscosity or a density, and no state or repeat with it."""
    if column.field not in (*MEASURED, "rho") or column.standing != Standing.STATED:
        return False
    if column.states or column.which or column.concepts.isdisjoint({"time", "t", "viscosity", "density"}):
        return False
    if column.unit:
        return fits(column, column.unit)
    return len(column.heading) > 3  # without a unit, a mere symbol is not enough
