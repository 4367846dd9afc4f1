"""The numbers in free text that a unit or a key marks as a temperature, pressure, composition or constant."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from viscometry.ingest.meaning.fields import Column, Standing
from viscometry.ingest.meaning.liquids import NAME
from viscometry.lab.units import parse_unit

_NUMBER = r"\d{1,6}(?:[.,]\d{1,9})?"
# The units of each field, as they are typed: "cSt/s", "g/100 mL", "deg C", "barg", "mol%", "% (w/w)".
# "MPa" is told from the "mPa" of a viscosity by its case, and by the "s" that follows the latter.
_UNITS = {
    "constant": r"mm\^?2 ?/ ?s\^?2|cst ?/ ?s|mpa[ .*·]?cm\^?3 ?/ ?g",
    "c": r"m?g ?/ ?(?:d?l|100 ?ml)|mg ?/ ?ml|m?mol[ /·*]*(?:l|kg|dm)(?:\^?-?[13])?|(?-i:m?M)|vol\.? ?%|% ?\(?[vw]/v\)?",
    "T": r"° ?[cfkск]?|deg(?:rees?)?\.?(?: ?(?:c|celsius|f))?|celsius|kelvin|oc|摄氏度|(?-i:[CKFСК])|(?<=\d)[ck]",
    "p": r"(?:(?-i:MPa|Mpa|MPA|МПа)|(?<=\d)mpa|[kg]pa|кпа|m?barg?|бар|psi[ga]?|atm|атм)(?![ .*·]?[sс]\b)",
    "x": r"mole?\.? ?%",
    "w": r"(?:wt|mass|weight)\.? ?%|% ?\(?(?:w/w|m/m|wt)\)?",
    "share": "%",
}
# One or more numbers and a unit: "T = 25 °C", "(298.15 ± 0.01) K", "20, 30 and 40 °C", "0.1-10 MPa".
_QUANTITY = re.compile(
    rf"(?P<key>\b[TtPpθc] ?[=:]? ?)?\(?(?<![\d.,±])(?P<list>(?:{_NUMBER} ?(?:-|to|and|,(?= )|\.\.\.?) ?){{0,12}})"
    rf"(?P<sign>[-+]?)(?P<number>{_NUMBER})(?: ?(?:±|\+/?-) ?{_NUMBER})?\)? ?"
    rf"(?:{'|'.join(f'(?P<{field}>{units})' for field, units in _UNITS.items())})(?![a-zа-я\d/^]|-1)",
    re.I,
)
# "T/K = 308.15", or "T 35" with no unit at all.
_KEYED = re.compile(
    rf"(?:\bT|(?i:\btemp(?:erature|\.)?))(?: ?[/(\[] ?(?P<unit>°? ?C|K)[)\]]?)?(?: ?[=:] ?| )"
    rf"(?P<number>{_NUMBER})(?=$|[),;])"
    r"|^(?P<alone>[2-4]\d\d[.,]15)$"
)
# "x1 = 0.25", "w(ethanol): 0,4", "x0.25", "x = 1"
_FRACTION = re.compile(
    r"\b(?P<basis>[xw])(?: ?(?P<which>[1-9])(?=[ =:])| ?\((?P<name>[^()]+)\))?"
    r"(?: ?[=:]? ?(?P<number>0[.,]\d+|1[.,]0+)| ?[=:] ?(?P<end>[01]))(?![\d%]|[.,]\d| %)",
    re.I,
)
# "K = 0.00512", "constant 0,0298"
_BARE_CONSTANT = re.compile(r"(?:\b[kKC]|(?i:constant|factor)) ?[=:]? ?(?P<number>\d[.,]\d{3,})(?!\d| ?[a-zA-Z])")
# After these words, "12C" may be a name.
ENDS_IN_LABEL = re.compile(
    r"(?:sample|batch|lot|run|no|nr|tube|size|type|capillary|ubbelohde|ub|vial|cell|#)[ .-]?$", re.I
)
SECOND_SCALE = re.compile(r"(?<=[CK])(?: ?/ ?\d+ ?°? ?F\b| \([\d.]+ ?(?:° ?F|K)\))")  # 40C/104F, 25 °C (298.15 K)
COLDEST_KELVIN = 150
HOTTEST_KELVIN = 700
_LARGEST_IN_A_LIST = 1000  # a larger number before "and" or a hyphen is a year or a label
_MOST_WORDS_BESIDE_A_SHARE = 4  # in a longer text, a bare per cent may be anything


class MentionedValue(NamedTuple):
    """A number in a text, with the field that its unit or its key gives."""

    column: Column
    number: float  # as written, in the unit of `column`
    standing: Standing  # the highest that it can have
    span: tuple[int, int]


def as_float(text: str) -> float:
    """Return a number that is written with a decimal point or a decimal comma."""
    return float(text.replace(",", "."))


def spans_from_the_right(values: list[MentionedValue]) -> list[tuple[int, int]]:
    """Return the places of some values, in the order in which cutting one out leaves the rest in place."""
    return sorted({value.span for value in values}, reverse=True)


def values_in(text: str) -> Iterator[MentionedValue]:
    """Yield the values of a text, whether they are the run's or not.

    >>> [(value.column.field, value.number) for value in values_in("x1 = 0.2 at 20 and 40 °C")]
    [('x', 0.2), ('T', 20.0), ('T', 40.0)]
    """
    for match in _FRACTION.finditer(text):
        column = Column(match[0], match["basis"].lower(), which=match["which"] or match["name"] or "1", mapped=True)
        yield MentionedValue(column, as_float(match["number"] or match["end"]), Standing.TITLE, match.span())
    for match in _KEYED.finditer(text):
        number = as_float(match["number"] or match["alone"])
        likely_unit = "K" if number > COLDEST_KELVIN else "°C"
        standing = Standing.TITLE if match["unit"] or match["alone"] else Standing.HINT
        yield MentionedValue(
            Column(match[0], "T", match["unit"] or likely_unit, mapped=True), number, standing, match.span()
        )
    for match in _BARE_CONSTANT.finditer(text):
        yield MentionedValue(
            Column(match[0], "constant", mapped=True), as_float(match["number"]), Standing.GUESS, match.span()
        )
    in_one_scale = SECOND_SCALE.sub(lambda second: " " * len(second[0]), text)  # spaces keep the spans true
    for match in _QUANTITY.finditer(in_one_scale):
        yield from _quantities(match, text)


def _quantities(match: re.Match[str], text: str) -> list[MentionedValue]:
    """Return the values of one match of `_QUANTITY`. "20 and 40 °C" has two."""
    field = str(match.lastgroup)
    before = text[: match.start()]
    unit = match[field]
    numbers, standing = _numbers(match, before)
    is_one_share = field in ("x", "w") and len(numbers) == 1
    if field == "T":
        highest = _standing_of_temperature(match, numbers[-1], before)
        if highest is None:
            return []
        standing = min(standing, highest)
        if not parse_unit(unit) or unit in "ск":  # in Cyrillic
            unit = "K" if unit.endswith(("к", "К")) else "°C"
    elif field == "p" and re.match(r" ?\(?(?:gauge|g\))", text[match.end() :], re.I) and parse_unit(f"{unit}g"):
        unit += "g"
    elif field == "c" and (re.match(r"0\d", match["number"]) or re.search(r"\d(?:/|e)$", before, re.I)):
        standing = Standing.HINT  # "05M" lacks its point, and "1/2 M" and "5e-1 M" are not 2 M and 1 M
    elif is_one_share and (name := NAME.match(text.lower(), match.end() + 1)):
        column = Column(match[0].strip(), field, "%", which=name[0], mapped=True)  # "20 wt% ethanol"
        return [MentionedValue(column, numbers[0], standing, (match.start(), name.end()))]
    elif field == "share" and len(text.split()) > _MOST_WORDS_BESIDE_A_SHARE:
        return []
    elif field in ("x", "w", "share"):
        field = "x" if field == "x" else "w"
        # nothing says of which component it is the share
        unit = "%"
        standing = Standing.HINT
    column = Column(match[0].strip(), field, unit, mapped=True)
    return [MentionedValue(column, number, standing, match.span()) for number in numbers]


def _numbers(match: re.Match[str], before: str) -> tuple[list[float], Standing]:
    """Return the numbers of one match of `_QUANTITY`. They are a guess if a hyphen could be a minus."""
    last = as_float(match["number"])
    standing = Standing.TITLE
    others = [as_float(other) for other in re.findall(_NUMBER, match["list"])]
    if others and (re.search(r"[\w-]$", before) or max(others) > _LARGEST_IN_A_LIST or ENDS_IN_LABEL.search(before)):
        others = []  # "run 2-25C"
        if match["list"].endswith("-"):
            standing = Standing.GUESS
    if match["sign"] == "-":
        if re.search(r"\w$", before) and not match["key"]:
            standing = Standing.GUESS
        else:
            last = -last
    return [*others, last], standing


def _standing_of_temperature(match: re.Match[str], number: float, before: str) -> Standing | None:
    """Return how surely a number is a temperature, or None if it is part of a label such as tube 1C or PEG 20K."""
    unit = match["T"].upper()
    is_keyed = bool(match["key"] or re.search(r"(?:\bat|@) ?$", before))
    if unit.endswith(("K", "К", "KELVIN")):
        if not COLDEST_KELVIN < number < HOTTEST_KELVIN:
            return None
        is_spaced = " " in match[0].strip()
        is_usual = not number.is_integer() or is_round_in_celsius(number) or is_spaced or not before
        return Standing.TITLE if is_keyed or is_usual else Standing.HINT
    if unit == "F":
        return Standing.TITLE if is_keyed and number > 31 else None  # water freezes at 32 °F
    if unit in ("C", "С"):
        return Standing.TITLE if is_keyed else _standing_of_lone_c(number, before)
    if re.fullmatch(r"° ?|DEG(?:REES?)?\.?", unit):
        return Standing.GUESS if is_keyed else _standing_of_bare_degrees(number, before)
    return Standing.TITLE


def is_round_in_celsius(kelvin: float) -> bool:
    """Tell whether a whole number of kelvins stands for a multiple of 5 °C, as 293 and 298 do."""
    return kelvin % 5 == 3


def _standing_of_lone_c(number: float, before: str) -> Standing | None:
    """Return how surely "35C" is a temperature. Baths are mostly set to a multiple of 5 °C, or to 37 °C."""
    if not 5 <= abs(number) <= 200:  # tubes are sized 0C to 4C
        return None
    is_a_setting = not number.is_integer() or number % 5 == 0 or number == 37
    is_usual = abs(number) > 5 and (is_a_setting or not before)
    if label := ENDS_IN_LABEL.search(before):
        # Runs are seldom lettered, so "run 35C" is a temperature.
        return Standing.TITLE if is_usual and label[0].lower().startswith("run") else None
    return Standing.TITLE if is_usual else Standing.HINT


def _standing_of_bare_degrees(number: float, before: str) -> Standing | None:
    """Return how surely "Oil 40°" gives a temperature. "2° run" is Italian or Spanish for the second."""
    if abs(number) < 10:
        return None if before or number in (1, 2, 3) else Standing.GUESS
    return Standing.HINT if before else Standing.GUESS
