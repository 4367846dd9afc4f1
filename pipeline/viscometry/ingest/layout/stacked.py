"""Joining the rows of a header that has several: units, numbers of repeats, states or more words under headings."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, filled, shown
from viscometry.ingest.layout.header import BLANK, column_at, is_a_number_in_header, is_bare_number, starts_as_numbers
from viscometry.ingest.meaning.cells import is_lost, is_unit, looks_numeric
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.fields import NUMERIC, READINGS, Aside, Column, Columns
from viscometry.ingest.meaning.headings import Mapping, column_for, column_of, fits, interpret, is_summary
from viscometry.ingest.meaning.prose.statements import PAIR
from viscometry.ingest.meaning.tokens import Tokens, stacked, tokens_of

_SPANNING = (*READINGS, "rho", "t_blank")  # such a heading also stands over the blank cells to its right
_OF_A_REPEAT = frozenset({"repeat", "mean", "ordinal", "test", "forward", "return", "number"})
# What is written around the unit in "[s]", "(mPa s)", "/ K" and "# K".
_AROUND_A_UNIT = re.compile(r"^[#\s]*[\[(/]\s*|\s*[\])]$|^#\s*")
_NO_UNIT = ("-", "1")


def with_row(columns: Columns, cells: list[Cell], options: Options) -> Columns | None:
    """Return the header joined with the row under it, or None if that row is no part of it."""
    places = filled(cells)
    if starts_as_numbers(cells[0]) or str(cells[places[0]]).endswith(":"):
        return None
    texts = [shown(cell) for cell in cells[: places[-1] + 1]]
    if units := _units(columns, texts):
        return _joined(columns, [f"[{unit}]" if unit else "" for unit in units], options.columns)
    if not (_are_ordinals(columns, texts) or _are_subheadings(columns, texts, options)):
        return None
    joined = _joined(columns, texts, options.columns)
    if sum(bool(column.heading) for column in columns) == 1:  # a lone heading heads only what is written under it
        return tuple(column if text else BLANK for column, text in zip_longest(joined, texts))
    return joined


def _joined(columns: Columns, texts: list[str], mapping: Mapping) -> Columns:
    """Return each text read under its heading, or under the heading to its left that spans it."""
    joined = []
    spanning = BLANK
    span_has_ended = False
    for upper, text in zip_longest(columns, texts):
        upper = upper or BLANK
        if upper.heading:
            spanning = upper if upper.field in _SPANNING else BLANK
            span_has_ended = False
        if not text:
            joined.append(upper)
            continue
        is_spanned = not upper.heading and (not span_has_ended or interpret(text).field == "value")
        column = _read_under(spanning if is_spanned else upper, text, mapping)
        joined.append(column)
        spans_a_state = spanning.field == "value" or bool(spanning.states)
        if not spans_a_state and column.field not in (spanning.field, "ignore"):
            span_has_ended = True
    return tuple(joined)


def _read_under(upper: Column, text: str, mapping: Mapping) -> Column:
    """Return what a heading means under another."""
    lower = column_for(text, mapping)
    lower_tokens = tokens_of(text)
    heading = f"{upper.heading} {text}".strip()
    if (as_a_whole := column_for(heading, mapping)).mapped:
        return as_a_whole._replace(states=as_a_whole.states or upper.states)
    if lower.mapped or _stands_alone(upper, lower) or (not upper.heading and lower.field):
        takes_the_unit = not lower.unit and upper.unit and lower.field in NUMERIC and fits(lower, upper.unit)
        return lower._replace(unit=upper.unit if takes_the_unit else lower.unit, states=upper.states + lower.states)
    if upper.mapped:
        unit = upper.unit or lower_tokens.unit
        which = lower_tokens.number or upper.which
        return upper._replace(unit=unit, which=which, states=upper.states + lower.states)
    upper_tokens = Tokens() if upper.field == "value" else tokens_of(upper.heading)
    tokens = stacked(replace(upper_tokens, states=upper.states), lower_tokens)
    has_two_units = lower_tokens.unit and upper.unit
    if has_two_units and ":" not in upper.unit and upper.field != "t":
        tokens = replace(tokens, unit=upper.unit)
    column = column_of(heading, tokens)
    if upper.field == "value" and column.field in ("", "value"):
        return Column(heading, "value", which=tokens.number, states=tokens.states)
    return column


def _bare_unit(text: str) -> str:
    """Return a unit without the marks around it. One such as "J/(mol K)" keeps its own closing bracket."""
    unit = _AROUND_A_UNIT.sub("", text)
    while unit.count("(") > unit.count(")"):
        unit += ")"
    return unit


def _units(columns: Columns, texts: list[str]) -> list[str]:
    """Return the unit under each column, or nothing unless the row is one of units."""
    units = [_bare_unit(text) for text in texts]
    under_numeric = [unit for unit, column in zip(units, columns, strict=False) if column.field in NUMERIC]
    if any(looks_numeric(unit) and unit != "1" for unit in under_numeric):
        return []
    units = ["" if unit in _NO_UNIT else unit for unit in units]
    written = [unit for unit in units if unit]
    words = [unit for unit in written if not (is_unit(unit) or scale_of(unit))]
    if not written or len(words) > len(written) / 2:
        return []
    return [] if any(interpret(word).field in NUMERIC for word in words) else units


def _are_ordinals(columns: Columns, texts: list[str]) -> bool:
    """Tell whether the row counts 1, 2, 3 under one heading that spans them."""
    places = [i for i, text in enumerate(texts) if text and is_bare_number(text) and not interpret(text).field]
    if not all(texts[i].isdigit() for i in places):
        return False
    numbers = [int(texts[i]) for i in places]
    counts_up = 2 in numbers and all(number in (1, before + 1) for before, number in pairwise([0, *numbers]))
    above = [column_at(columns, i) for i in places]
    return counts_up and all(map(_may_span, above)) and not all(upper.heading for upper in above)


def _are_subheadings(columns: Columns, texts: list[str], options: Options) -> bool:
    """Tell whether the row goes on with the headings above it, in states or in words."""
    lowers = [column_for(text, options.columns) if text else BLANK for text in texts]
    if any(map(is_a_number_in_header, texts, lowers)):
        return False
    pairs = list(zip_longest(columns, lowers, fillvalue=BLANK))
    if any(lower.field == "value" for lower in lowers):
        return _are_states_under_headings(pairs)
    written = [text for text in texts if text]
    if len(written) < 2 or is_summary(written[0]):
        return False
    if any(PAIR.fullmatch(text) and not tokens_of(text).unit for text in written):
        return False
    if _is_under_a_title(pairs):
        return False
    spanned = [lower for upper, lower in pairs if lower.heading and _may_span(upper)]
    return any(not is_lost(lower.heading) and not _is_unknown_text(lower) for lower in spanned)


def _are_states_under_headings(pairs: list[tuple[Column, Column]]) -> bool:
    """Tell whether the states in a lower row, such as 25 °C and 30 °C, divide up the readings headed above them."""
    over_states = [upper for upper, lower in pairs if lower.field == "value"]
    if not all(map(_may_span, over_states)):
        return False
    has_other_cells = any(lower.heading for upper, lower in pairs if upper not in over_states)
    if has_other_cells and all(upper.heading for upper in over_states):
        return False
    has_names = any(lower.field not in ("", "value") for _, lower in pairs)
    are_several = len(over_states) > 1 and (len(set(over_states)) > 1 or not over_states[0].heading)
    return has_names or are_several


def _is_under_a_title(pairs: list[tuple[Column, Column]]) -> bool:
    """Tell whether the upper row is a lone text, such as "Run 2", that the lower row does not go on with."""
    headed = [(upper, lower) for upper, lower in pairs if upper.heading]
    if len(headed) != 1:
        return False
    [(upper, lower)] = headed
    return bool(upper.which or upper.states) or _stands_alone(upper, lower)


def _may_span(upper: Column) -> bool:
    return upper.field in _SPANNING or not upper.heading


def _is_unknown_text(column: Column) -> bool:
    return bool(tokens_of(column.heading).unknown) and not column.unit and not column.mapped


def _stands_alone(upper: Column, lower: Column) -> bool:
    """Tell whether a lower heading names a field of its own, and does not merely go on with the upper one."""
    if lower.field in ("", "value", upper.field) or lower.why == Aside.INDEX:
        return False
    names_its_field = bool(lower.concepts - _OF_A_REPEAT or (lower.concepts and lower.unit))
    return names_its_field and (upper.field in _SPANNING or _is_unknown_text(upper))
