"""What a line outside the rows of a table states: in `key: value` pairs, in one cell or two, and in titles."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, shown
from viscometry.ingest.lab_names import LabNames, instruments_in
from viscometry.ingest.meaning.cells import is_unit, looks_numeric, unit_in
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.fields import NUMERIC, READINGS, STATE_TOPICS, UNUSED, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.headings import Mapping, column_for, column_of, fits, interpret
from viscometry.ingest.meaning.liquids import compounds_in
from viscometry.ingest.meaning.mentions import ROOM_TEMPERATURE, cut_states, mentions, without_asides
from viscometry.ingest.meaning.qualifiers import is_elsewhere
from viscometry.ingest.meaning.tokens import tokens_of
from viscometry.ingest.meaning.weighings import is_of_water, water_at
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.remedies import spelling
from viscometry.lab.units import normalised, unit_like

PAIR = re.compile(r"([^:=]+?)\s*[:=]\s*(.*)", re.S)
_NEXT_PAIR = re.compile(r"(?:[,;|\t，；]|\s\s)\s*(?=([^\W\d][^:=,;|\t，；]{0,30}?)\s*[:=])")
_BARE_NUMBER = re.compile(r"[\d.,]+")
_LEAST_PURITY = 98  # %
_FARTHEST_VALUE = 5  # columns from its key
_LONGEST_CELL, _MOST_CELLS = 2000, 2000


class Remark(NamedTuple):
    """Text that states nothing, or not only what could be read."""

    text: str
    at: int
    understood: bool  # it is a key with its value, or has only the usual words of a title
    line: int = 0


class Said(NamedTuple):
    statements: tuple[Statement, ...]
    remarks: tuple[Remark, ...]


class _Item(NamedTuple):
    """One cell, or several that a delimiter within the text had parted."""

    cell: Cell
    at: int
    cells: int = 1


def said_in(cells: list[Cell], delimiter: str, options: Options) -> Said:
    """Return what a line states, less what defaults.toml lists under `ignore`."""
    short = tuple([cell[:_LONGEST_CELL] if type(cell) is str else cell for cell in cells[:_MOST_CELLS]])
    said = _said(short, _LineReader(delimiter, options.columns, options.read_as, options.lab))
    if not options.ignore:
        return said
    ignored = [statement for statement in said.statements if spelling(statement.text) in options.ignore]
    remarks = [
        remark._replace(understood=True) if spelling(remark.text) in options.ignore else remark
        for remark in said.remarks
    ]
    remarks += [Remark(statement.text, statement.at + i, True) for statement in ignored for i in range(statement.cells)]
    return Said(tuple(statement for statement in said.statements if statement not in ignored), tuple(remarks))


@lru_cache(maxsize=4096)
def _said(cells: tuple[Cell, ...], reader: "_LineReader") -> Said:
    return reader.read(cells)


def instruments_named(text: str, lab: LabNames) -> list[Statement]:
    """Return a statement for each of the lab's instruments that a title, a remark or a name mentions."""
    names = instruments_in(lab, text[:400])
    standing = Standing.INFERRED
    if len(names) > 1 or is_elsewhere(text[:400]) or "reference" in concepts_in(text[:400]):
        standing = Standing.HINT
    return [Statement(Column(text, "instrument"), name, standing, text) for name in names]


def _text(cell: Cell) -> str:
    return cell.lstrip("#/% ") if type(cell) is str and "\t" in cell else shown(cell).lstrip("#/% ")


@dataclass(frozen=True)
class _LineReader:
    delimiter: str
    mapping: Mapping
    read_as: Mapping
    lab: LabNames

    def read(self, cells: tuple[Cell, ...]) -> Said:
        items = self._items(cells)
        statements: list[Statement] = []
        remarks: list[Remark] = []
        i = 0
        while i < len(items):
            item, text = items[i], _text(items[i].cell)
            values = self._values_after(items, i)
            for value in values:
                start, end = item.at if value is values[0] else value.at, value.at + value.cells
                key = text.rstrip(":= ")
                both = f"{text} {shown(value.cell)}"
                stated = self._rewritten(both) or self._pair(key, value.cell, both, f"{key}: {shown(value.cell)}")
                statements += [statement._replace(at=start, cells=end - start) for statement in stated]
                if not stated:
                    remarks += [Remark(both, at, True) for at in range(start, end)]
            if not values:
                is_a_bare_number = len(items) > 1 and _BARE_NUMBER.fullmatch(text)
                stated = [] if is_a_bare_number else self._rewritten(text) or list(self._in_text(text))
                statements += [statement._replace(at=item.at, cells=item.cells) for statement in stated]
                if not stated and type(item.cell) is str and (not looks_numeric(text) or text != item.cell):
                    understood = bool(PAIR.fullmatch(text)) or mentions(text).understood or self._is_key(text)
                    remarks += [Remark(text, item.at + n, understood or n > 0) for n in range(item.cells)]
            i += 1 + len(values)
        return Said(tuple(statements), tuple(remarks))

    def _rewritten(self, text: str) -> list[Statement]:
        """Return what defaults.toml says that a text stands for."""
        replacement = dict(self.read_as).get(spelling(text), "") if self.read_as else ""
        return [statement._replace(text=text) for statement in self._in_text(replacement)] if replacement else []

    def _key(self, text: str) -> Column:
        column = column_for(text, self.mapping)
        if column.field == "t" and column.states and column.states[0].column.field == "components":
            return column._replace(field="t_blank", states=())  # "Water flow time" above a table
        return column

    def _is_key(self, text: str) -> bool:
        """Tell whether a text names a field, and does not itself hold a value as "Oil B" does."""
        column, tokens = self._key(text), tokens_of(text)
        if column.field in (*UNUSED, *READINGS):
            return False
        if column.mapped or column.field in NUMERIC:
            return True
        is_numbered = tokens.number and column.field != "components"
        return not (tokens.unknown or tokens.letters or is_numbered)

    def _own_field(self, cell: Cell) -> str:
        """Return the field of a cell that holds both key and value."""
        pair = PAIR.fullmatch(_text(cell)) if type(cell) is str else None
        return self._key(pair[1]).field if pair and pair[2] and self._is_key(pair[1]) else ""

    def _items(self, cells: tuple[Cell, ...]) -> list[_Item]:
        items: list[_Item] = []
        for at, cell in enumerate(cells):
            if cell == "":
                continue
            last = items[-1] if items and items[-1].at + items[-1].cells == at else None
            if last and (joint := self._joint(last.cell, cell)) and len(str(last.cell)) < _LONGEST_CELL:
                items[-1] = _Item(f"{shown(last.cell)}{joint}{shown(cell)}", last.at, last.cells + 1)
            else:
                items.append(_Item(cell, at))
        return items

    def _joint(self, before: Cell, cell: Cell) -> str:
        """Return what stood between two cells, if they are one text."""
        text, after, field = shown(before), shown(cell), self._own_field(before)
        is_a_unit = type(cell) is str and not looks_numeric(cell) and (is_unit(after.strip("[]()")) or scale_of(after))
        if text[-1:].isdigit() and is_a_unit:
            return " " if field or looks_numeric(before) else ""
        if self.delimiter == "," and text[-1:].isdigit() and not self._own_field(cell):
            if field == "t_blank" and "." in text and looks_numeric(cell):
                return ", "
            is_worded = not looks_numeric(before) and not self._is_key(text) and not re.search(r"\.\d+$", text)
            if (is_worded and re.match(r"\d+(?![\d.])", after)) or (
                text.isdigit() and re.fullmatch(r"\d+ ?[^\d.]+", after)
            ):
                return ","  # 25,5 °C and 1,2-propanediol
        if not field or field in NUMERIC or self._own_field(cell) or after.endswith((":", "=")):
            return ""
        if field not in ("note", "origin") and self.delimiter != ",":
            return ""
        if self.delimiter == "," and text.endswith(("N", "'")):
            return ","
        return f"{self.delimiter} "

    def _values_after(self, items: list[_Item], i: int) -> list[_Item]:
        """Return the values of an item, if it is a key. A key may head several numbers."""
        key = items[i].cell
        if type(key) is not str or looks_numeric(_text(key) or "0") or i + 1 == len(items):
            return []
        text, is_marked = _text(key).rstrip(":= "), key.endswith((":", "="))
        column = self._key(text)
        is_prose = not self._is_key(text) and any(said.value != ROOM_TEMPERATURE for said in mentions(text).statements)
        holds_its_value = PAIR.fullmatch(text) or is_prose
        states = [item for item in items[i + 1 :] if type(item.cell) is str and interpret(item.cell).states]
        if len(states) > 1 and column.field not in NUMERIC and not is_marked:
            return []  # "Sample" beside "40 °C" and "100 °C" is the top row of a header
        if holds_its_value or column.field in READINGS or (column.why == Aside.INDEX and not is_marked):
            return []
        numbers = []
        for item in items[i + 1 :]:
            if not looks_numeric(item.cell) or not _suits(column, item.cell):
                break
            numbers.append(item)
        if numbers and column.field == "solvent" and not is_marked and type(numbers[0].cell) is not str:
            return []  # the row of the blank
        if numbers:
            if column.field == "solvent" and not is_marked and _BARE_NUMBER.fullmatch(shown(numbers[0].cell)):
                return []
            return numbers if column.field in (*NUMERIC, *UNUSED) else numbers[:1]
        after = items[i + 1]
        is_near = after.at - items[i].at <= _FARTHEST_VALUE
        is_set_aside = column.why == Aside.NOT_THE_RUN and not tokens_of(text).unknown
        if not is_marked and not (is_near and (self._is_key(text) or is_set_aside)):
            return []
        if looks_numeric(after.cell) or str(after.cell).endswith(":") or self._own_field(after.cell):
            return []
        # "T [°C]" beside "Oil A" and "Oil B" is the top row of a header.
        is_among_titles = i + 2 < len(items) and not is_marked and not mentions(shown(after.cell)).statements
        if column.field in NUMERIC and (is_among_titles or self._is_key(shown(after.cell))):
            return []
        is_left_blank = not is_marked and i + 2 < len(items) and after.at > items[i].at + 1
        return [] if is_left_blank and self._is_key(shown(after.cell)) else [after]

    def _in_text(self, text: str) -> Iterator[Statement]:
        starts = [match for match in _NEXT_PAIR.finditer(text) if self._is_key(match[1])]
        lefts, rights = [0, *(match.end() for match in starts)], [*(match.start() for match in starts), None]
        for left, right in zip(lefts, rights, strict=True):
            part = text[left:right].strip(",;\t ")
            if (pair := PAIR.fullmatch(part)) and pair[2]:
                yield from self._pair(pair[1], pair[2], text, part)
            else:
                yield from self._in_prose(part, text)

    def _in_prose(self, part: str, text: str) -> list[Statement]:
        said = (*mentions(part).statements, *instruments_named(part, self.lab))
        return [statement._replace(text=text) for statement in said]

    def _pair(self, key: str, value: Cell, text: str, whole: str) -> list[Statement]:
        """Return what a key and its value state. `whole` is both of them, and `text` all of their cell."""
        column = self._key(key)
        if column.field in NUMERIC and type(value) is str and not is_unit(unit_in(value) or "?"):
            column, value = _without_remark(column, value)
        unit = unit_in(value)
        if not column.unit and is_unit(unit or "?") and column.field in ("", "t", "T", "eta") and not column.mapped:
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
        mentioned = self._in_prose(whole, text)
        if column.field == "angle" and "vertical" in whole.lower() and (number := re.search(r"\d+", shown(value))):
            return [Statement(column, 90.0 - float(number[0]), column.standing, text)]
        if column.field in ("x", "w") and (remark := re.fullmatch(r"(.+?) ?\((.+)\)", shown(value))):
            if names := compounds_in(remark[2]):  # "x1: 0.2 (water)"
                return [Statement(column._replace(which=names[0]), remark[1], column.standing, text)]
            if re.search(r"\bv/v|\bvol", remark[2]):
                return [Statement(column, value, column.standing, text)]  # which its rows refuse
        if column.standing == Standing.GUESS and column.topic in STATE_TOPICS:
            return [
                statement._replace(standing=min(statement.standing, Standing.GUESS)) for statement in mentioned
            ] or ([Statement(column, value, Standing.GUESS, text)] if looks_numeric(value) else [])
        has_more_words = type(value) is str and (not looks_numeric(value) or not _has_only_a_unit(value))
        if has_more_words and column.field != "t_blank":  # "T = 298.15 K and p = 10 MPa", "25 °C (checked)"
            meant = [said for said in mentioned if said.column.topic == column.topic]
            if len(meant) == 1 and meant[0].standing > Standing.HINT:
                stated = Statement(column._replace(unit=meant[0].column.unit), meant[0].value, column.standing, text)
                return [stated, *(said for said in mentioned if said not in meant)]
            is_named = column.mapped or column.concepts & {"temperature", "t", "pressure", "p", "density", "x", "w"}
            if not is_named or column.field == "m":
                return mentioned  # "Bath: water + glycol"
        return [Statement(column, value, column.standing, text)]

    def _label(self, column: Column, value: Cell, text: str) -> list[Statement]:
        inside = mentions(value) if type(value) is str else mentions("")
        further = [said._replace(text=text) for said in inside.statements if said.column.field != "components"]
        if column.field == "components" and further:  # "System: ethanol + water at 25 °C"
            rest, states = cut_states(value)
            # "ethanol 96%" is a mixture, and keeps its whole name. "ethanol 99.8%" states a purity.
            if not any(state.standing == Standing.HINT and state.value < _LEAST_PURITY for state in states):
                value = rest
            further = [state._replace(text=text) for state in states if state.standing > Standing.HINT]
        elif column.field == "instrument":
            further = [said for said in further if said.column.field in ("constant", "angle")]
        elif column.field == "note":
            further = [said for said in further if said.column.field in ("T", "p") and inside.understood]
            further += [said._replace(text=text) for said in instruments_named(shown(value), self.lab)]
            further = [said._replace(standing=min(said.standing, Standing.GUESS)) for said in further]
        elif column.field == "sample":
            further = [said._replace(standing=Standing.HINT) for said in further if said.column.field in ("T", "p")]
        else:
            further = []
        return [Statement(column, value, column.standing, text), *further]


def _has_only_a_unit(value: str) -> bool:
    unit = unit_in(value)
    return not unit or is_unit(unit) or bool(scale_of(unit)) or unit in ("°", "deg")


def _suits(column: Column, value: Cell) -> bool:
    """Tell whether a cell can be a key's value. "298.15 K" after "x1" is a heading, not a mole fraction."""
    unit = unit_in(value)
    if not is_unit(unit or "?") or column.field not in NUMERIC:
        return True
    if column.field == "c":
        return not (unit_like(unit, "K") or unit_like(unit, "MPa"))
    return fits(column, unit) or (not column.unit and column.field in ("t", "T", "eta"))


def _without_remark(column: Column, value: str) -> tuple[Column, str]:
    """Strip the remark from "40 °C (room 22 °C)", a density's "0.85 g/cm3 (15 °C)" or a pressure's "atmospheric"."""
    if column.field == "p" and not re.search(r"\d", value) and mentions(f"p = {value}").statements:
        return column, "1 atm"
    value = without_asides(value)
    rest, states = cut_states(normalised(value))
    if rest and is_of_water(column) and (water := water_at(column, states)):
        return water, rest
    is_at_a_state = rest and states and all(state.column.field in ("T", "p") for state in states)
    if column.field in ("rho", "constant", "t_blank") and not column.states and is_at_a_state:
        return column._replace(states=states), rest
    return column, value
