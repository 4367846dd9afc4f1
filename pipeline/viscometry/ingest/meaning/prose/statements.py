"""What a line outside the rows of a table states: in `key: value` pairs, in one cell or two, and in titles."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, shown
from viscometry.ingest.lab_names import LabNames, instruments_in
from viscometry.ingest.meaning.cells import is_a_unit_in_any_brackets, is_unit, looks_numeric, unit_in
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.fields import NUMERIC, READINGS, STATE_TOPICS, UNUSED, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.headings import Mapping, column_for, column_of, fits, interpret
from viscometry.ingest.meaning.liquids import LEAST_PURITY, compounds_in
from viscometry.ingest.meaning.prose.mentions import ROOM_TEMPERATURE, cut_states, mentions, without_asides
from viscometry.ingest.meaning.prose.qualifiers import is_elsewhere
from viscometry.ingest.meaning.tokens import tokens_of
from viscometry.ingest.meaning.weighings import water_at
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.remedies import spelling
from viscometry.lab.units import normalised, unit_like

PAIR = re.compile(r"([^:=]+?)\s*[:=]\s*(.*)", re.S)
# The gap before the next key in one cell, as before "p" in "T = 25 °C, p = 1 bar".
_NEXT_PAIR = re.compile(r"(?:[,;|\t，；]|\s\s)\s*(?=([^\W\d][^:=,;|\t，；]{0,30}?)\s*[:=])")
_BARE_NUMBER = re.compile(r"[\d.,]+")
_FARTHEST_VALUE = 5  # columns from its key
_LONGEST_CELL = 2000
_MOST_CELLS = 2000
_LONGEST_SEARCHED = 400  # characters of a text in which instruments are looked for
_FIELDS_TOLD_BY_UNIT = ("t", "T", "eta")  # "t" may be a temperature, and a "viscosity" a kinematic one


class Remark(NamedTuple):
    """Text that states nothing, or not only what could be read."""

    text: str
    at: int
    understood: bool  # it is a key with its value, or has only the usual words of a title
    line: int = 0


class LineContent(NamedTuple):
    """What one line states, and the rest of its text."""

    statements: tuple[Statement, ...]
    remarks: tuple[Remark, ...]


class _Item(NamedTuple):
    """One cell, or several that a delimiter within the text had parted."""

    cell: Cell
    at: int
    cells: int = 1


def content_of_line(cells: list[Cell], delimiter: str, options: Options) -> LineContent:
    """Return what a line states, less what defaults.toml lists under `ignore`."""
    short = tuple([cell[:_LONGEST_CELL] if type(cell) is str else cell for cell in cells[:_MOST_CELLS]])
    content = _remembered_content(short, _LineReader(delimiter, options.columns, options.read_as, options.lab))
    if not options.ignore:
        return content
    ignored = [statement for statement in content.statements if spelling(statement.text) in options.ignore]
    remarks = [
        remark._replace(understood=True) if spelling(remark.text) in options.ignore else remark
        for remark in content.remarks
    ]
    remarks += [Remark(statement.text, statement.at + i, True) for statement in ignored for i in range(statement.cells)]
    return LineContent(tuple(statement for statement in content.statements if statement not in ignored), tuple(remarks))


@lru_cache(maxsize=4096)
def _remembered_content(cells: tuple[Cell, ...], reader: "_LineReader") -> LineContent:
    return reader.read(cells)


def instruments_named(text: str, lab: LabNames) -> list[Statement]:
    """Return a statement for each of the lab's instruments that a title, a remark or a name mentions."""
    opening = text[:_LONGEST_SEARCHED]
    names = instruments_in(lab, opening)
    if not names:
        return []
    standing = Standing.INFERRED
    if len(names) > 1 or is_elsewhere(opening) or "reference" in concepts_in(opening):
        standing = Standing.HINT
    return [Statement(Column(text, "instrument"), name, standing, text) for name in names]


def _text(cell: Cell) -> str:
    """Return a cell's text without the marks of a comment. Tabs are kept, since they may part two pairs."""
    text = cell if type(cell) is str and "\t" in cell else shown(cell)
    return text.lstrip("#/% ")


class _LineReader(NamedTuple):
    """Reads one line with a lab's settings. It is a tuple so that it can be the key of a cache."""

    delimiter: str
    mapping: Mapping
    read_as: Mapping
    lab: LabNames

    def read(self, cells: tuple[Cell, ...]) -> LineContent:
        """Return what the cells of a line state, from left to right."""
        items = self._items(cells)
        statements: list[Statement] = []
        remarks: list[Remark] = []
        i = 0
        while i < len(items):
            values = self._values_after(items[i], items[i + 1 :])
            content = self._key_with_values(items[i], values) if values else self._lone_item(items[i], len(items) > 1)
            statements += content.statements
            remarks += content.remarks
            i += 1 + len(values)
        return LineContent(tuple(statements), tuple(remarks))

    def _key_with_values(self, key_item: _Item, values: list[_Item]) -> LineContent:
        """Return what a key states with each of the values in the cells after it."""
        text = _text(key_item.cell)
        key = text.rstrip(":= ")
        statements: list[Statement] = []
        remarks: list[Remark] = []
        for value in values:
            start = key_item.at if value is values[0] else value.at
            end = value.at + value.cells
            both = f"{text} {shown(value.cell)}"
            stated = self._rewritten(both) or self._pair(key, value.cell, both, f"{key}: {shown(value.cell)}")
            statements += [statement._replace(at=start, cells=end - start) for statement in stated]
            if not stated:
                remarks += [Remark(both, at, True) for at in range(start, end)]
        return LineContent(tuple(statements), tuple(remarks))

    def _lone_item(self, item: _Item, has_neighbours: bool) -> LineContent:
        """Return what an item states that is neither a key nor the value of one."""
        text = _text(item.cell)
        is_a_stray_number = has_neighbours and _BARE_NUMBER.fullmatch(text)
        if not is_a_stray_number:
            stated = self._rewritten(text) or list(self._in_text(text))
            if stated:
                return LineContent(tuple(statement._replace(at=item.at, cells=item.cells) for statement in stated), ())
        if type(item.cell) is not str or (looks_numeric(text) and text == item.cell):
            return LineContent((), ())
        understood = bool(PAIR.fullmatch(text)) or mentions(text).understood or self._is_key(text)
        return LineContent((), tuple(Remark(text, item.at + i, understood or i > 0) for i in range(item.cells)))

    def _rewritten(self, text: str) -> list[Statement]:
        """Return what defaults.toml says that a text stands for."""
        if self.read_as and (replacement := dict(self.read_as).get(spelling(text))):
            return [statement._replace(text=text) for statement in self._in_text(replacement)]
        return []

    def _key(self, text: str) -> Column:
        """Return what a text means as a key."""
        column = column_for(text, self.mapping)
        if column.field == "t" and column.states and column.states[0].column.field == "components":
            return column._replace(field="t_blank", states=())  # "Water flow time" above a table
        return column

    def _is_key(self, text: str) -> bool:
        """Tell whether a text names a field, and does not itself hold a value as "Oil B" does."""
        column = self._key(text)
        tokens = tokens_of(text)
        if column.field in (*UNUSED, *READINGS):
            return False
        if column.mapped or column.field in NUMERIC:
            return True
        is_numbered = tokens.number and column.field != "components"
        return not (tokens.unknown or tokens.letters or is_numbered)

    def _field_of_pair(self, cell: Cell) -> str:
        """Return the field of a cell that holds both key and value."""
        pair = PAIR.fullmatch(_text(cell)) if type(cell) is str else None
        return self._key(pair[1]).field if pair and pair[2] and self._is_key(pair[1]) else ""

    def _items(self, cells: tuple[Cell, ...]) -> list[_Item]:
        """Return the cells that are not empty, with those joined that are one text."""
        items: list[_Item] = []
        for at, cell in enumerate(cells):
            if cell == "":
                continue
            last = items[-1] if items and items[-1].at + items[-1].cells == at else None
            joint = self._joint(last.cell, cell) if last else ""
            if last and joint and len(str(last.cell)) < _LONGEST_CELL:
                items[-1] = _Item(f"{shown(last.cell)}{joint}{shown(cell)}", last.at, last.cells + 1)
            else:
                items.append(_Item(cell, at))
        return items

    def _joint(self, before: Cell, cell: Cell) -> str:
        """Return what stood between two cells if they are one text, or else ""."""
        text, after = shown(before), shown(cell)
        field = self._field_of_pair(before)
        ends_in_digit = text[-1:].isdigit()
        if ends_in_digit and _is_a_unit_alone(cell):
            return " " if field or looks_numeric(before) else ""
        if self.delimiter == "," and ends_in_digit and not self._field_of_pair(cell):
            if field == "t_blank" and "." in text and looks_numeric(cell):
                return ", "  # a list of the blank's times
            if self._is_cut_between_digits(before, after):
                return ","
        if not field or field in NUMERIC or self._field_of_pair(cell) or after.endswith((":", "=")):
            return ""
        if field not in ("note", "origin") and self.delimiter != ",":
            return ""
        if self.delimiter == "," and text.endswith(("N", "'")):
            return ","  # N,N-dimethylformamide
        return f"{self.delimiter} "

    def _is_cut_between_digits(self, before: Cell, after: str) -> bool:
        """Tell whether a comma between digits belongs to the text, as in "25,5 °C" and "1,2-propanediol"."""
        text = shown(before)
        if text.isdigit() and re.fullmatch(r"\d+ ?[^\d.]+", after):
            return True
        is_worded = not looks_numeric(before) and not self._is_key(text) and not re.search(r"\.\d+$", text)
        return is_worded and bool(re.match(r"\d+(?![\d.])", after))

    def _values_after(self, key: _Item, following: list[_Item]) -> list[_Item]:
        """Return the values of an item, if it is a key. A key may head several numbers."""
        if type(key.cell) is not str or looks_numeric(_text(key.cell) or "0") or not following:
            return []
        text = _text(key.cell).rstrip(":= ")
        is_marked = key.cell.endswith((":", "="))
        column = self._key(text)
        if column.field in READINGS or self._holds_its_value(text):
            return []
        if not is_marked and _starts_a_header(column, following):
            return []
        numbers = list(takewhile(lambda item: looks_numeric(item.cell) and _suits(column, item.cell), following))
        if not numbers:
            return following[:1] if self._has_worded_value(text, is_marked, key.at, following) else []
        if column.field == "solvent" and not is_marked and _is_a_bare_number(numbers[0].cell):
            return []  # the row of the blank
        return numbers if column.field in (*NUMERIC, *UNUSED) else numbers[:1]

    def _holds_its_value(self, text: str) -> bool:
        """Tell whether a text holds its own value, as "T = 25 °C" and "Ethanol at 25 °C" do."""
        if PAIR.fullmatch(text):
            return True
        return not self._is_key(text) and any(
            statement.value != ROOM_TEMPERATURE for statement in mentions(text).statements
        )

    def _has_worded_value(self, key: str, is_marked: bool, key_at: int, following: list[_Item]) -> bool:
        """Tell whether the next item is the value of a key, in words. `is_marked` says that ":" or "=" ends the key."""
        column = self._key(key)
        value = following[0]
        value_text = shown(value.cell)
        distance = value.at - key_at
        is_set_aside = column.why == Aside.NOT_THE_RUN and not tokens_of(key).unknown
        is_a_near_key = distance <= _FARTHEST_VALUE and (self._is_key(key) or is_set_aside)
        if not is_marked and not is_a_near_key:
            return False
        if looks_numeric(value.cell) or str(value.cell).endswith(":") or self._field_of_pair(value.cell):
            return False
        may_be_a_header = not is_marked and len(following) > 1
        if column.field in NUMERIC:
            # "T [°C]" beside "Oil A" and "Oil B" is the top row of a header.
            is_among_titles = may_be_a_header and not mentions(value_text).statements
            return not (is_among_titles or self._is_key(value_text))
        is_left_blank = may_be_a_header and distance > 1
        return not (is_left_blank and self._is_key(value_text))

    def _in_text(self, text: str) -> Iterator[Statement]:
        """Yield what one text states, in one or more pairs or in prose."""
        starts = [match for match in _NEXT_PAIR.finditer(text) if self._is_key(match[1])]
        lefts = [0, *(match.end() for match in starts)]
        rights = [*(match.start() for match in starts), None]
        for left, right in zip(lefts, rights, strict=True):
            part = text[left:right].strip(",;\t ")
            if (pair := PAIR.fullmatch(part)) and pair[2]:
                yield from self._pair(pair[1], pair[2], text, part)
            else:
                yield from self._in_prose(part, text)

    def _in_prose(self, part: str, text: str) -> list[Statement]:
        """Return what a part of a text mentions."""
        statements = (*mentions(part).statements, *instruments_named(part, self.lab))
        return [statement._replace(text=text) for statement in statements]

    def _pair(self, key: str, value: Cell, text: str, whole: str) -> list[Statement]:
        """Return what a key and its value state. `whole` is both of them, and `text` all of their cell."""
        column = self._key(key)
        if column.field in NUMERIC and type(value) is str and not _has_a_unit(value):
            column, value = _without_remark(column, value)
        unit = unit_in(value)
        may_be_another = column.field in ("", *_FIELDS_TOLD_BY_UNIT) and not column.unit and not column.mapped
        if may_be_another and _has_a_unit(value):
            column = column_of(key, replace(tokens_of(key), unit=unit))
        if column.field == "T" and compounds_in(key) and not column.concepts & {"temperature", "bath", "t"}:
            return self._in_prose(whole.replace(": ", ", ", 1), text)  # a title that a comma has cut in two
        if column.field == "m" and "mol" in unit:  # a molar mass
            return []
        if column.field == "ignore" and column.why not in (Aside.INDEX, Aside.RESULT):
            return []
        if column.field in (*UNUSED, *READINGS) or not (column.field in NUMERIC or self._is_key(key)):
            return self._in_prose(whole, text)
        if column.field == "date" and not re.search(r"\d.*\d.*\d", shown(value)):
            is_about_more = key.lower() == "data" or "operator" in column.concepts  # "Analyst / date"
            return self._in_prose(whole, text) if is_about_more else [Statement(column, value, text=text)]
        if column.field in NUMERIC:
            return self._quantity(column, value, text, whole)
        return self._label(column, value, text)

    def _quantity(self, column: Column, value: Cell, text: str, whole: str) -> list[Statement]:
        """Return what the key of a quantity states with its value."""
        mentioned = self._in_prose(whole, text)
        as_written = Statement(column, value, column.standing, text)
        is_from_the_vertical = column.field == "angle" and "vertical" in whole.lower()
        if is_from_the_vertical and (number := re.search(r"\d+", shown(value))):
            return [as_written._replace(value=90.0 - float(number[0]))]
        if column.field in ("x", "w") and (remark := re.fullmatch(r"(.+?) ?\((.+)\)", shown(value))):
            if names := compounds_in(remark[2]):  # "x1: 0.2 (water)"
                return [as_written._replace(column=column._replace(which=names[0]), value=remark[1])]
            if re.search(r"\bv/v|\bvol", remark[2]):
                return [as_written]  # which its rows refuse
        if column.standing == Standing.GUESS and column.topic in STATE_TOPICS:
            if mentioned:
                return _as_guesses(mentioned)
            return [as_written] if looks_numeric(value) else []
        has_more_words = type(value) is str and (not looks_numeric(value) or not _has_only_a_unit(value))
        if has_more_words and column.field != "t_blank":
            return _quantity_among_words(as_written, mentioned)
        return [as_written]

    def _label(self, column: Column, value: Cell, text: str) -> list[Statement]:
        """Return what a label states, and what its value mentions besides."""
        inside = mentions(value) if type(value) is str else mentions("")
        further = [mention._replace(text=text) for mention in inside.statements if mention.column.field != "components"]
        if column.field == "components" and further:  # "System: ethanol + water at 25 °C"
            rest, states = cut_states(value)
            # "ethanol 96%" is a mixture, and keeps its whole name. "ethanol 99.8%" states a purity.
            if not any(state.standing == Standing.HINT and state.value < LEAST_PURITY for state in states):
                value = rest
            further = [state._replace(text=text) for state in states if state.standing > Standing.HINT]
        elif column.field == "instrument":
            further = [mention for mention in further if mention.column.field in ("constant", "angle")]
        elif column.field == "note":
            further = [mention for mention in further if mention.column.field in ("T", "p") and inside.understood]
            further += [mention._replace(text=text) for mention in instruments_named(shown(value), self.lab)]
            further = _as_guesses(further)
        elif column.field == "sample":
            further = [
                mention._replace(standing=Standing.HINT) for mention in further if mention.column.field in ("T", "p")
            ]
        else:
            further = []
        return [Statement(column, value, column.standing, text), *further]


def _quantity_among_words(as_written: Statement, mentioned: list[Statement]) -> list[Statement]:
    """Return what a pair such as "T = 298.15 K and p = 10 MPa" or "T: 25 °C (checked)" states."""
    column = as_written.column
    meant = [statement for statement in mentioned if statement.column.topic == column.topic]
    if len(meant) == 1 and meant[0].standing > Standing.HINT:
        stated = as_written._replace(column=column._replace(unit=meant[0].column.unit), value=meant[0].value)
        return [stated, *(statement for statement in mentioned if statement not in meant)]
    is_named = column.mapped or column.concepts & {"temperature", "t", "pressure", "p", "density", "x", "w"}
    if not is_named or column.field == "m":
        return mentioned  # "Bath: water + glycol"
    return [as_written]


def _as_guesses(statements: list[Statement]) -> list[Statement]:
    return [statement._replace(standing=min(statement.standing, Standing.GUESS)) for statement in statements]


def _starts_a_header(column: Column, following: list[_Item]) -> bool:
    """Tell whether a would-be key is a heading, as "No." is, or "Sample" beside "40 °C" and "100 °C"."""
    if column.why == Aside.INDEX:
        return True
    states = [item for item in following if type(item.cell) is str and interpret(item.cell).states]
    return len(states) > 1 and column.field not in NUMERIC


def _is_a_bare_number(cell: Cell) -> bool:
    return type(cell) is not str or bool(_BARE_NUMBER.fullmatch(shown(cell)))


def _is_a_unit_alone(cell: Cell) -> bool:
    if type(cell) is not str or looks_numeric(cell):
        return False
    return is_a_unit_in_any_brackets(shown(cell)) or bool(scale_of(shown(cell)))


def _has_a_unit(value: Cell) -> bool:
    """Tell whether a value is a number with a known unit."""
    unit = unit_in(value)
    return bool(unit) and is_unit(unit)


def _has_only_a_unit(value: str) -> bool:
    """Tell whether nothing but a unit, if that, follows the number of a value."""
    unit = unit_in(value)
    return not unit or is_unit(unit) or bool(scale_of(unit)) or unit in ("°", "deg")


def _suits(column: Column, value: Cell) -> bool:
    """Tell whether a cell can be a key's value. "298.15 K" after "x1" is a heading, not a mole fraction."""
    unit = unit_in(value)
    if not _has_a_unit(value) or column.field not in NUMERIC:
        return True
    if column.field == "c":
        return not (unit_like(unit, "K") or unit_like(unit, "MPa"))
    return fits(column, unit) or (not column.unit and column.field in _FIELDS_TOLD_BY_UNIT)


def _without_remark(column: Column, value: str) -> tuple[Column, str]:
    """Strip the remark from "40 °C (room 22 °C)", a density's "0.85 g/cm3 (15 °C)" or a pressure's "atmospheric"."""
    if column.field == "p" and not re.search(r"\d", value) and mentions(f"p = {value}").statements:
        return column, "1 atm"
    value = without_asides(value)
    rest, states = cut_states(normalised(value))
    water = water_at(column, states)
    if rest and water:
        return water, rest
    is_at_a_state = rest and states and all(state.column.field in ("T", "p") for state in states)
    if column.field in ("rho", "constant", "t_blank") and not column.states and is_at_a_state:
        return column._replace(states=states), rest
    return column, value
