"""Recognising the header of a table, and joining the rows of one that has several."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, cell_at, filled, shown
from viscometry.ingest.meaning.cells import is_lost, is_unit, looks_numeric, unit_in
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.fields import (
    CLOCKS,
    MEASURED,
    NUMERIC,
    READINGS,
    UNUSED,
    WEIGHINGS,
    Aside,
    Column,
    Columns,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.headings import Mapping, column_for, column_of, fits, interpret, is_summary
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.statements import PAIR
from viscometry.ingest.meaning.tokens import Tokens, stacked, tokens_of

_BLANK = Column("")
_SPANNING = (*READINGS, "rho", "t_blank")  # such a heading also stands over the blank cells to its right
_OF_A_REPEAT = frozenset({"repeat", "mean", "ordinal", "test", "forward", "return", "number"})


def starts_as_numbers(first: Cell) -> bool:
    """The quick test that nearly every row of a tidy file passes."""
    return type(first) is not str or (first[:1].isdigit() and first[-1].isdigit() and first[-2:-1] not in ("x", "w"))


def is_bare_number(cell: Cell) -> bool:
    return looks_numeric(cell) and not (type(cell) is str and mentions(cell).statements)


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
    first = next((cell for cell in cells if cell != ""), "")
    if str(first).endswith((":", "=")) or not any(type(cell) is str and cell for cell in cells):
        return None
    columns = [column_for(shown(cell), mapping) if cell != "" else _BLANK for cell in cells]
    if corner := re.fullmatch(r"([^\\]+?) ?\\ ?([^\\]+)", columns[0].heading):  # x1 \ T [K]
        across = labelled([corner[2], *cells[1:]], corner[2], mapping)
        if across and (down := column_for(corner[1], mapping)).field:
            return (down, *across[1:])
    numbers = [
        cell
        for cell, column in zip(cells, columns, strict=True)
        if cell != "" and looks_numeric(cell) and not _is_a_heading(cell, column)
    ]
    if numbers and not (all(map(_may_be_a_heading, numbers)) and sum(c.field in NUMERIC for c in columns) > 1):
        return None
    while columns and not columns[-1].heading:
        columns.pop()
    return tuple(columns)


def _is_a_heading(cell: Cell, column: Column) -> bool:
    """As "1st run", "25 °C" and "1000/T" are, though they start with a digit. "300 s" is not."""
    if column.mapped or column.states or column.field == "seconds":
        return True
    return bool(column.field and column.concepts) and type(cell) is str and not is_unit(unit_in(cell) or "?")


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
    known = [column for column in columns if column.field not in (*UNUSED, "value")]
    readings = [
        column
        for column in known
        if column.field in (*MEASURED, *CLOCKS, "rho", *WEIGHINGS)
        or ("capital T" in column.concepts and not column.unit)
    ]
    topics = {column.topic for column in known}
    if any(state.column.topic in topics for column in columns if column.field == "value" for state in column.states):
        return False  # "T" and "25 °C" are a key and its value
    if len(known) != 1 or not readings:
        return bool(readings)
    # One known word among others is a title, unless it is a symbol or has a unit.
    [only] = known
    others = sum(bool(column.heading) and column.field != "ignore" for column in columns) - 1
    is_plain = not others or bool(only.unit) or (len(only.heading) < 6 and others < 4)
    return only.standing > Standing.GUESS and is_plain


def _is_grid(columns: Columns, below: list[Cell]) -> bool:
    """Tell whether the headings are states, with readings under them."""
    values = [i for i, column in enumerate(columns) if column.field == "value"]
    if not values:
        return False
    topics = {state.column.topic for i in values for state in columns[i].states}
    keys = [column for column in columns if column.field and column.field != "value"]
    lead = cell_at(below, (filled(below) or [0])[0])
    if any(key.topic in topics or (key.field == "sample" and "components" in topics) for key in keys):
        return False  # a key with its value, or a row of a transposed table
    if type(lead) is str and is_a_field_name(lead) and not is_unit(lead.strip("[]()")):
        return False
    under = [cell for i in values if (cell := cell_at(below, i)) != ""]
    are_readings = all(is_bare_number(cell) or is_lost(cell) or is_unit(str(cell).strip("[]()")) for cell in under)
    is_alone = len(values) == 1 and not (keys and all(column.field or not column.heading for column in columns))
    return bool(under) and are_readings and not is_alone and len(topics) < 3


def is_a_field_name(text: str) -> bool:
    """Tell whether a text is a plain heading, as "Temperature" and "Run 1 (s)" are but "Oil A" and "T-4" are not."""
    column, tokens = interpret(text), tokens_of(text)
    if column.field in (*UNUSED, "value") or column.standing == Standing.GUESS or tokens.unknown:
        return False
    if column.field in NUMERIC:
        return bool(column.unit or re.search(r"[^\W\d]{3}", text) or re.fullmatch(r"[txwτ] ?_?\d?|[Tp]", text))
    return not (tokens.letters or tokens.number) and column.field not in ("solvent", "status")


def completed(columns: Columns, above: list[Cell], options: Options) -> Columns:
    """Return the columns with the headings that stand one row higher, as "x1" does beside a row of temperatures."""
    if all(column.heading for column in columns):
        return columns
    higher = (column_for(shown(cell_at(above, i)), options.columns) for i in range(len(columns)))
    return tuple(
        upper if not column.heading and upper.field not in ("", *READINGS) else column
        for column, upper in zip(columns, higher, strict=True)
    )


def with_row(columns: Columns, cells: list[Cell], options: Options) -> Columns | None:
    """Return the header joined with the row under it, if that holds units, numbers of repeats, states or more words."""
    if starts_as_numbers(cells[0]) or str(cells[filled(cells)[0]]).endswith(":"):
        return None
    texts = [shown(cell) for cell in cells[: max(filled(cells), default=0) + 1]]
    if units := _units(columns, texts):
        texts = [f"[{unit}]" if unit else "" for unit in units]
    elif not (_are_ordinals(columns, texts) or _are_subheadings(columns, texts, options)):
        return None
    is_lone = sum(bool(column.heading) for column in columns) == 1
    joined, spanning, has_ended = [], _BLANK, False  # a span ends at the heading of another field
    for upper, text in zip_longest(columns, texts):
        upper = upper or _BLANK
        if upper.heading:
            spanning, has_ended = upper if upper.field in _SPANNING else _BLANK, False
        if not text:
            joined.append(_BLANK if is_lone and not units else upper)
            continue
        is_spanned = not has_ended or interpret(text).field == "value"
        joined.append(_under(upper if upper.heading or not is_spanned else spanning, text, options.columns))
        has_ended |= (
            spanning.field != "value" and joined[-1].field not in (spanning.field, "ignore") and not spanning.states
        )
    return tuple(joined)


def _units(columns: Columns, texts: list[str]) -> list[str]:
    """Return the unit under each column, if the row is one of units."""
    units = [re.sub(r"^[#\s]*[\[(/]\s*|\s*[\])]$|^#\s*", "", text) for text in texts]
    units = [unit + ")" * (unit.count("(") - unit.count(")")) for unit in units]
    under_numbers = [unit for unit, column in zip(units, columns, strict=False) if column.field in NUMERIC]
    if any(looks_numeric(unit) and unit != "1" for unit in under_numbers):
        return []
    units = ["" if unit in ("-", "1") else unit for unit in units]
    others = [unit for unit in units if unit and not (is_unit(unit) or scale_of(unit))]
    if (
        2 * len(others) > len(list(filter(None, units)))
        or not any(units)
        or any(interpret(other).field in NUMERIC for other in others)
    ):
        return []
    return units


def _are_ordinals(columns: Columns, texts: list[str]) -> bool:
    """Tell whether the row counts 1, 2, 3 under one heading that spans them."""
    places = [i for i, text in enumerate(texts) if text and is_bare_number(text) and not interpret(text).field]
    if not all(texts[i].isdigit() for i in places):
        return False
    numbers = [int(texts[i]) for i in places]
    counts = all(n in (1, before + 1) for before, n in zip([0, *numbers], numbers, strict=False))
    above = [cell_at(list(columns), i) or _BLANK for i in places]
    is_spanned = all(upper.field in _SPANNING or not upper.heading for upper in above)
    return 2 in numbers and counts and is_spanned and not all(upper.heading for upper in above)


def _are_subheadings(columns: Columns, texts: list[str], options: Options) -> bool:
    lower = [column_for(text, options.columns) if text else _BLANK for text in texts]
    if any(
        text and looks_numeric(text) and not _is_a_heading(text, low) for text, low in zip(texts, lower, strict=True)
    ):
        return False
    pairs = list(zip_longest(columns, lower, fillvalue=_BLANK))
    if over_states := [upper for upper, low in pairs if low.field == "value"]:
        are_free = all(upper.field in _SPANNING or not upper.heading for upper in over_states)
        has_others = any(low.heading for upper, low in pairs if upper not in over_states)
        is_spanned = any(not upper.heading for upper in over_states) or not has_others
        has_names = any(low.field not in ("", "value") for low in lower)
        are_several = len(over_states) > 1 and (len(set(over_states)) > 1 or not over_states[0].heading)
        return are_free and is_spanned and (has_names or are_several)
    first = next(text for text in texts if text)
    if (
        len(filled(texts)) < 2
        or is_summary(first)
        or any(PAIR.fullmatch(text) and not tokens_of(text).unit for text in texts)
    ):
        return False
    headed = [(upper, low) for upper, low in pairs if upper.heading]
    if len(headed) == 1 and (headed[0][0].which or _stands_alone(*headed[0]) or headed[0][0].states):
        return False  # the upper row is a title
    worded = [low for upper, low in pairs if low.heading and (upper.field in _SPANNING or not upper.heading)]
    return any(not is_lost(low.heading) and not _is_unknown_text(low) for low in worded)


def _is_unknown_text(column: Column) -> bool:
    return bool(tokens_of(column.heading).unknown) and not column.unit and not column.mapped


def _stands_alone(upper: Column, lower: Column) -> bool:
    """Tell whether a lower heading names a field of its own, and does not merely go on with the upper one."""
    if lower.field in ("", "value", upper.field) or lower.why == Aside.INDEX:
        return False
    names_its_field = bool(lower.concepts - _OF_A_REPEAT or (lower.concepts and lower.unit))
    return names_its_field and (upper.field in _SPANNING or _is_unknown_text(upper))


def _under(upper: Column, text: str, mapping: Mapping) -> Column:
    """Return what a heading means under another."""
    lower, lower_tokens = column_for(text, mapping), tokens_of(text)
    heading = f"{upper.heading} {text}".strip()
    if (as_a_whole := column_for(heading, mapping)).mapped:
        return as_a_whole._replace(states=as_a_whole.states or upper.states)
    if lower.mapped or _stands_alone(upper, lower) or (not upper.heading and lower.field):
        unit = lower.unit or (upper.unit if lower.field in NUMERIC and fits(lower, upper.unit or "?") else "")
        return lower._replace(unit=unit, states=upper.states + lower.states)
    if upper.mapped:
        unit, which = upper.unit or lower_tokens.unit, lower_tokens.number or upper.which
        return upper._replace(unit=unit, which=which, states=upper.states + lower.states)
    upper_tokens = Tokens() if upper.field == "value" else tokens_of(upper.heading)
    tokens = stacked(replace(upper_tokens, states=upper.states), lower_tokens)
    if lower_tokens.unit and upper.unit and ":" not in upper.unit and upper.field != "t":
        tokens = replace(tokens, unit=upper.unit)
    column = column_of(heading, tokens)
    if upper.field == "value" and column.field in ("", "value"):
        return Column(heading, "value", which=tokens.number, states=tokens.states)
    return column


def quantity_in(title: str) -> Column | None:
    """Return the quantity that a title names for the cells of a grid.

    >>> quantity_in("Table 2. Viscosity (mPa s) of the mixtures").meaning
    'viscosity, in mPa s'
    """
    words = title.split()[:40]
    spans = (" ".join(words[i : i + n]).strip(".,:") for n in range(6, 0, -1) for i in range(len(words) - n + 1))
    named = [
        column
        for column in map(interpret, spans)
        if column.field in (*MEASURED, "rho") and column.standing == Standing.STATED and not column.states
        if not column.which and column.concepts & {"time", "t", "viscosity", "density"}
        if (fits(column, column.unit) if column.unit else len(column.heading) > 3)
    ]
    if len({column.field.replace("nu", "eta") for column in named}) != 1:
        return None
    return max(named, key=lambda column: bool(column.unit))
