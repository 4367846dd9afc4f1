"""The states, compounds and constants that free text mentions: titles, remarks, headings and names."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from viscometry.ingest.meaning.fields import Column, Standing, Statement
from viscometry.ingest.meaning.liquids import NAME, compounds_in, with_english_names
from viscometry.ingest.meaning.qualifiers import is_about_something_else
from viscometry.ingest.meaning.words import concepts_of, listed_under, words_of
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised, parse_unit

_NUMBER = r"\d{1,6}(?:[.,]\d{1,9})?"
_UNITS = {
    "constant": r"mm\^?2 ?/ ?s\^?2|cst ?/ ?s|mpa[ .*·]?cm\^?3 ?/ ?g",
    "c": r"m?g ?/ ?(?:d?l|100 ?ml)|mg ?/ ?ml|m?mol[ /·*]*(?:l|kg|dm)(?:\^?-?[13])?|(?-i:m?M)|vol\.? ?%|% ?\(?[vw]/v\)?",
    "T": r"° ?[cfkск]?|deg(?:rees?)?\.?(?: ?(?:c|celsius|f))?|celsius|kelvin|oc|摄氏度|(?-i:[CKFСК])|(?<=\d)[ck]",
    "p": r"(?:(?-i:MPa|Mpa|MPA|МПа)|(?<=\d)mpa|[kg]pa|кпа|m?barg?|бар|psi[ga]?|atm|атм)(?![ .*·]?[sс]\b)",
    "x": r"mole?\.? ?%",
    "w": r"(?:wt|mass|weight)\.? ?%|% ?\(?(?:w/w|m/m|wt)\)?",
    "share": "%",
}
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
_FRACTION = re.compile(
    r"\b(?P<basis>[xw])(?: ?(?P<which>[1-9])(?=[ =:])| ?\((?P<name>[^()]+)\))?"
    r"(?: ?[=:]? ?(?P<number>0[.,]\d+|1[.,]0+)| ?[=:] ?(?P<end>[01]))(?![\d%]|[.,]\d| %)",
    re.I,
)
_BARE_CONSTANT = re.compile(r"(?:\b[kKC]|(?i:constant|factor)) ?[=:]? ?(?P<number>\d[.,]\d{3,})(?!\d| ?[a-zA-Z])")
_ANGLE = re.compile(
    r"(?:angle|tilt|inclination)(?: of)? ?[=:]? ?(\d\d(?:[.,]\d+)?) ?(?:°|deg)|(\d\d) ?° ?(?:angle|tilt|incl)"
)
_LABEL = re.compile(r"(?:sample|batch|lot|run|no|nr|tube|size|type|capillary|ubbelohde|ub|vial|cell|#)[ .-]?$", re.I)
_ONE_IN_TWO_SCALES = re.compile(r"(?<=[CK])(?: ?/ ?\d+ ?°? ?F\b| \([\d.]+ ?(?:° ?F|K)\))")  # 40C/104F, 25 °C (298.15 K)
_LOOSE_MINUS = re.compile(r"(?:(\bat|[:=@]) ?- ?|_-|(?<![a-z])(?:minus|neg) ?)(?=\d)", re.I)
_OLD_STATE = re.compile(r"\b(changed|raised) from [\d.,]+ ?\S{0,3} to\b", re.I)
_CLAUSES = re.compile(r"[;|]|[,.] (?=[^\W\d])")
_AMBIENT = r"atmospheric|ambient|atm\.?|normal|room"
_ATMOSPHERIC = re.compile(
    rf"\b(?:(?:{_AMBIENT})(?: temperature and)? press(?:ure|\b)|(?:pressure|p)(?: ?[:=] ?| )(?:{_AMBIENT})(?! ?\w)"
    r"|ambient conditions|(?:^|(?<=\bat ))atmospheric$|unpressuri[sz]ed|depressuri[sz]ed)"
)
_ONE_ATMOSPHERE = Column("atmospheric pressure", "p", "atm", mapped=True)
_ROOM_TEMPERATURE = re.compile(r"(?:^|\bat )(?:(?:room|ambient) temp(?:erature)?|temperature room|rt)\b(?!\W*\d)")
ROOM_TEMPERATURE = "room temperature"
_COLDEST_KELVIN, _HOTTEST_KELVIN = 150, 700
_LONGEST = 400
# In a name, a temperature may lack its degree sign or its scale.
_UNMARKED = re.compile(
    r"(?<![\d.])(?P<kelvin>[2-4]\d[38][.,]15)(?![\w.]| ?[Kks°]\b)|\b(?P<fahrenheit>\d{2,3}) ?[Ff]\b"
    r"|(?:(?<=[ -])T|\b(?i:kv) ?)(?P<celsius>[1-9]\d|[1-3]\d\d)(?=$| [^\W\dCK])"
)


class Mentions(NamedTuple):
    statements: tuple[Statement, ...]
    understood: bool  # whether nothing but the words of a title is left over


class _Value(NamedTuple):
    """A number in a text, with the field that its unit or its key gives."""

    column: Column
    value: float
    standing: Standing  # the highest that it can have
    span: tuple[int, int]


@lru_cache(maxsize=8192)
def mentions(written: str) -> Mentions:
    """Return what a text mentions, each with its standing.

    >>> [(said.said, said.standing.name) for said in mentions("Ethanol (1) + water (2) at 25 °C").statements]
    [('25 °C', 'TITLE'), ('ethanol (1) + water (2)', 'TITLE')]
    >>> [mentions(text).statements[0].standing.name for text in ("Oil B, 40 °C", "Zone 40 °C")]
    ['INFERRED', 'GUESS']
    >>> mentions("Flash point: 210 °C").statements
    ()
    """
    statements: list[Statement] = []
    in_prose: list[Standing] = []  # what each statement is worth, should the text be no plain title
    understood = True
    for clause in _CLAUSES.split(_tidied(written)):
        values = list(_values(clause))
        rest = clause
        for start, end in sorted({value.span for value in values}, reverse=True):
            rest = f"{rest[:start]} 0 {rest[end:]}"
        of_the_run = [value for value in values if not is_about_something_else(clause, value.span, value.column.field)]
        unnumbered, english = _in_words(with_english_names(rest), {value.column.field for value in of_the_run}, written)
        statements += unnumbered
        in_prose += [Standing.HINT] * len(unnumbered)
        name = NAME.search(english)
        if not of_the_run and (values or (name and is_about_something_else(english, name.span(), "components"))):
            understood = False
            continue
        statements += [Statement(value.column, value.value, value.standing, written) for value in of_the_run]
        in_prose += [_standing_in_prose(value, clause) for value in of_the_run]
        liquid, english = _liquid(english, written)
        statements += liquid
        in_prose += [Standing.GUESS] * len(liquid)
        understood = understood and _is_plain_title(english)
    for angle in _ANGLE.finditer(in_english(written[:_LONGEST])):
        statements.append(Statement(Column(written, "angle"), _float(angle[1] or angle[2]), Standing.INFERRED, written))
        in_prose.append(Standing.INFERRED)
    return Mentions(tuple(_with_standings(statements, in_prose, understood)), understood)


def _tidied(written: str) -> str:
    """Return a text without what would be mistaken for the run's state, and with each minus at its number."""
    text = _ANGLE.sub("tilted", normalised(written[:_LONGEST]).lstrip("#/% "))
    return _OLD_STATE.sub(r"\1 to", _with_minus_signs(without_asides(text)))


def _with_minus_signs(text: str) -> str:
    return _LOOSE_MINUS.sub(lambda minus: f"{minus[1] or ''} -", text)


def _is_plain_title(english: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub(r"\b(?:water|oil) bath", "", english))
    return listed_under("titles", "plain").issuperset(words)


def _standing_in_prose(value: _Value, clause: str) -> Standing:
    """A state is inferred unless a word that is not known may govern it, as in "Zone 35 °C" or "quenched at 35 °C"."""
    written = clause[value.span[0] : value.span[1]]
    if value.column.field == "constant":
        return Standing.INFERRED
    if value.column.field not in ("T", "p"):
        return Standing.INFERRED if re.match(r"[^\W\d].*=", written) else Standing.GUESS
    before = [word.english for word in words_of(clause[: value.span[0]].replace("@", " at "))]
    if not before or re.match(r"[^\W\d]", written) or re.search(r"[-,(] ?$", clause[: value.span[0]]):
        return Standing.INFERRED
    if before[-1] == "at":
        verbs = [word for word in before[-2:] if word.endswith("ed") and not concepts_of(word)]
        return Standing.GUESS if verbs and not _is_plain_title(verbs[0]) else Standing.INFERRED
    is_unknown = not concepts_of(before[-1]) and len(before[-1]) > 2 and before[-1].isalpha()
    if is_unknown and not compounds_in(" ".join(before[-2:])):
        return Standing.GUESS
    unknown_before_key = concepts_of(before[-1]) & {"temperature", "pressure"} and len(before) > 1
    return Standing.GUESS if unknown_before_key and not all(map(concepts_of, before[-3:])) else Standing.INFERRED


def without_asides(text: str) -> str:
    """Return a text without the brackets that give a state of something else.

    >>> without_asides("Ethanol (1) at 40 °C (room 22 °C)")
    'Ethanol (1) at 40 °C'
    """

    def kept(bracket: re.Match[str]) -> str:
        inner = bracket[1]
        aside = [is_about_something_else(inner, value.span, value.column.field) for value in _values(inner)]
        return "" if aside and all(aside) else bracket[0]

    return re.sub(r" ?\(([^()]{4,})\)", kept, text)


def without_values(text: str) -> str:
    """Return a text with a semicolon in the place of each temperature, pressure and constant."""
    values = [value for value in _values(text) if value.standing > Standing.HINT]  # PEO 300k is a name
    spans = {value.span for value in values if value.column.field in ("T", "p", "constant")}
    for start, end in sorted(spans, reverse=True):
        text = f"{text[:start]};{text[end:]}"
    return text


def _in_words(english: str, numbered: set[str], written: str) -> tuple[list[Statement], str]:
    """Return the states that a clause gives without a number, and the clause without them."""
    statements = []
    if (match := _ATMOSPHERIC.search(english)) and not is_about_something_else(english, (match.start(),) * 2, "p"):
        if "p" not in numbered:
            # With a number, it may be the reading of a barometer beside a run under pressure.
            standing = Standing.HINT if re.match(r"\W*\d", english[match.end() :]) else Standing.TITLE
            statements.append(Statement(_ONE_ATMOSPHERE, 1.0, standing, written))
        english = english.replace(match[0], " ")
    match = _ROOM_TEMPERATURE.search(english)
    if match and "T" not in numbered and _is_plain_title(NAME.sub("", english.replace(match[0], " "))):
        statements.append(Statement(Column(written, "T", mapped=True), ROOM_TEMPERATURE, Standing.HINT, written))
    return statements, english


def is_in_bare_degrees(statement: Statement) -> bool:
    """Tell whether a temperature is written without its scale, as 70° is, so that it may be an angle."""
    return statement.column.field == "T" and bool(re.search(r"(?:°|deg(?:rees?)?\.?) ?$", statement.column.heading))


def _with_standings(statements: list[Statement], in_prose: list[Standing], understood: bool) -> Iterator[Statement]:
    for statement, highest in zip(statements, in_prose, strict=True):
        others = [other for other in statements if other.column.slot == statement.column.slot]
        # Beside 20 °C, 70° may be an angle.
        rivals = {other.said for other in others if is_in_bare_degrees(statement) or not is_in_bare_degrees(other)}
        if len(rivals) > 1:
            yield statement._replace(standing=Standing.HINT)
        elif understood:
            yield statement
        elif statement.column.field != "components" or " + " in statement.value:  # a lone name may be anything
            yield statement._replace(standing=min(statement.standing, highest))


def _values(text: str) -> Iterator[_Value]:
    for match in _FRACTION.finditer(text):
        column = Column(match[0], match["basis"].lower(), which=match["which"] or match["name"] or "1", mapped=True)
        yield _Value(column, _float(match["number"] or match["end"]), Standing.TITLE, match.span())
    for match in _KEYED.finditer(text):
        number = _float(match["number"] or match["alone"])
        column = Column(match[0], "T", match["unit"] or ("K" if number > _COLDEST_KELVIN else "°C"), mapped=True)
        yield _Value(column, number, Standing.TITLE if match["unit"] or match["alone"] else Standing.HINT, match.span())
    for match in _BARE_CONSTANT.finditer(text):
        yield _Value(Column(match[0], "constant", mapped=True), _float(match["number"]), Standing.GUESS, match.span())
    for match in _QUANTITY.finditer(_ONE_IN_TWO_SCALES.sub(lambda twice: " " * len(twice[0]), text)):
        yield from _quantities(match, text)


def _quantities(match: re.Match[str], text: str) -> Iterator[_Value]:
    """Yield the values of one match of `_QUANTITY`. "20 and 40 °C" has two."""
    field, before = str(match.lastgroup), text[: match.start()]
    unit, number, standing = match[field], _float(match["number"]), Standing.TITLE
    others = [_float(other) for other in re.findall(_NUMBER, match["list"])]
    if others and (re.search(r"[\w-]$", before) or max(others) > 1000 or _LABEL.search(before)):
        others = []  # "run 2-25C"
        standing = Standing.GUESS if match["list"].endswith("-") else standing
    if match["sign"] == "-" and re.search(r"\w$", before) and not match["key"]:
        standing = Standing.GUESS  # a hyphen or a minus
    elif match["sign"] == "-":
        number = -number
    if field == "T":
        if (highest := _standing_of_temperature(match, number, before)) is None:
            return
        standing = min(standing, highest)
        if not parse_unit(unit) or unit in "ск":
            unit = "K" if unit.endswith(("к", "К")) else "°C"
    elif field == "p" and re.match(r" ?\(?(?:gauge|g\))", text[match.end() :], re.I) and parse_unit(f"{unit}g"):
        unit += "g"
    elif field == "c" and (re.match(r"0\d", match["number"]) or re.search(r"\d(?:/|e)$", before, re.I)):
        standing = Standing.HINT  # "05M" lacks its point, and "1/2 M" and "5e-1 M" are not 2 M and 1 M
    elif field in ("x", "w") and not others and (name := NAME.match(text.lower(), match.end() + 1)):
        column = Column(match[0].strip(), field, "%", which=name[0], mapped=True)  # "20 wt% ethanol"
        yield _Value(column, number, standing, (match.start(), name.end()))
        return
    elif field in ("x", "w", "share"):
        if field == "share" and len(text.split()) > 4:
            return
        # Nothing says of which component it is the share.
        field, unit, standing = field.replace("share", "w"), "%", Standing.HINT
    column = Column(match[0].strip(), field, unit, mapped=True)
    yield from (_Value(column, value, standing, match.span()) for value in (*others, number))


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _standing_of_temperature(match: re.Match[str], number: float, before: str) -> Standing | None:
    """A lone C or K may be part of a label, such as tube 1C or PEG 20K."""
    unit, keyed = match["T"].upper(), bool(match["key"] or re.search(r"(?:\bat|@) ?$", before))
    if unit.endswith(("K", "К", "KELVIN")):
        if not _COLDEST_KELVIN < number < _HOTTEST_KELVIN:
            return None
        usual = not number.is_integer() or number % 5 == 3 or " " in match[0].strip() or not before
    elif unit == "F":
        return Standing.TITLE if keyed and number > 31 else None
    elif unit in ("C", "С"):
        usual = abs(number) > 5 and (not number.is_integer() or number % 5 == 0 or number == 37 or not before)
        label = _LABEL.search(before)
        # Runs are seldom lettered, so "run 35C" is a temperature.
        if not keyed and (
            (label and not (usual and label[0].lower().startswith("run"))) or not 5 <= abs(number) <= 200
        ):
            return None
    else:
        scale_given = not re.fullmatch(r"° ?|DEG(?:REES?)?\.?", unit)
        return Standing.TITLE if scale_given else Standing.GUESS if keyed else _bare_degrees(number, before)
    return Standing.TITLE if keyed or usual else Standing.HINT


def _bare_degrees(number: float, before: str) -> Standing | None:
    """ "Oil 40°" may give a temperature. "2° run" is Italian or Spanish for the second."""
    if abs(number) < 10:
        return None if before or number in (1, 2, 3) else Standing.GUESS
    return Standing.HINT if before else Standing.GUESS


def _liquid(english: str, written: str) -> tuple[list[Statement], str]:
    """The compounds that a clause names, as one statement, and the clause without them."""
    names = list(NAME.finditer(english))
    joints = [english[first.end() : second.start()] for first, second in pairwise(names)]
    joined = all(re.fullmatch(r" ?(?:\(\d\))? ?\+ ?", joint) for joint in joints)
    if names and "+" not in NAME.sub("", english).replace("+", "", len(joints) if joined else 0):
        numbers = [re.match(r" ?\(\d\)", english[name.end() :]) for name in names]
        parts = [f"{name[0]} {n[0].strip()}" if n else name[0] for name, n in zip(names, numbers, strict=True)]
        standing = Standing.TITLE if joined or all(numbers) else Standing.GUESS
        return [Statement(Column(written, "components"), " + ".join(parts), standing, written)], NAME.sub(" ", english)
    word = r"\[?[^\W\d][\w\[\]-]{2,}(?: ?\(\d\))?"
    if (system := re.search(rf"{word}(?: ?\+ ?{word})+", english)) and (names or system[0] == english):
        unknown = " + ".join(part.strip() for part in system[0].split("+"))
        return [Statement(Column(written, "components"), unknown, Standing.HINT, written)], english
    return [], english


@lru_cache(maxsize=8192)
def cut_states(heading: str) -> tuple[str, tuple[Statement, ...]]:
    """Return a heading without the states that it gives, and those states.

    >>> rest, [state] = cut_states("Viscosity at 100 °C [cSt]")
    >>> rest, state.said
    ('Viscosity [cSt]', '100 °C')
    """
    text = _with_minus_signs(_ONE_IN_TWO_SCALES.sub("", heading))
    text = re.sub(r"(?<=@ )-\d+(?![\d.,]| ?[°CK])", r"\g<0> °C", text)  # KV@-40
    values = [value for value in _values(text) if _is_a_state(value, text)]
    if not values or re.fullmatch(r"[\d.,]+", text):
        return heading, ()
    for start, end in sorted({value.span for value in values}, reverse=True):
        before, cut, after = text[:start], text[start:end], text[end:]
        if not start and (key := re.match(r"[Tt] ?(?=\d)", cut)):
            before = key[0]  # "t 25 °C" is a time at 25 °C
        else:
            before = re.sub(r"(?:\b(?:at|bei|à|a|em|при)|[@,_/]|在) ?$", "", before, flags=re.I)
        if cut.count("(") > cut.count(")"):
            before += "("
        elif cut.count("(") < cut.count(")"):
            after = ")" + after
        text = re.sub(r"[(\[] ?[)\]]", "", re.sub(r"([(\[]) ?,? ?", r"\1", f"{before.strip()} {after.strip()}"))
    states = tuple(Statement(value.column, value.value, value.standing, value.column.heading) for value in values)
    return " ".join(text.split()).strip(" ,:"), states


def _is_a_state(value: _Value, heading: str) -> bool:
    if value.column.field == "constant" or (value.standing == Standing.HINT and value.column.unit != "%"):
        return False
    # In "x1 %", "t1 °C" and "T2 K", the number belongs to the name.
    around = heading[max(value.span[0] - 2, 0) : value.span[1]]
    is_set_off = re.search(r"[=:@(.,]|at ", around)
    return bool(value.value >= 10 or is_set_off or not re.search(r"[^\W\d] ?\d", around))


def _with_scale(match: re.Match[str]) -> str:
    """Only for the numbers that baths are set to, since names are full of other numbers."""
    if match["kelvin"]:
        return f"{match['kelvin']} K"
    if match["celsius"]:
        number = int(match["celsius"])
        return f"{number}°" if number % 5 == 0 and number <= 150 else f"{number} K" if number % 5 == 3 else match[0]
    number = int(match["fahrenheit"])
    usual = 32 <= number <= 400 and (number % 10 == 0 or number % 9 == 5)
    return f"{number} °F" if usual and not _LABEL.search(match.string[: match.start()]) else match[0]


@lru_cache(maxsize=4096)
def in_name(name: str, of_sheet: bool = False) -> tuple[Statement, ...]:
    """Return what the name of a sheet, or of a file without its ending, states.

    >>> [state.said for state in in_name("run_298p15K_x0.25")], in_name("sample 12C")
    (['x1 = 0.25', '298.15 K'], ())
    >>> [(state.said, state.standing.name) for state in in_name("run_35C")], in_name("run_12C")
    ([('35 C', 'TITLE')], ())
    """
    text = (
        re.sub(r"(?<=[23]\d\d)[_p](?=\d\d ?K)|(?<=[23]\d[38])[_p](?=15(?![^\W_]))|(?<=[xw=_]0)[_p](?=\d)", ".", name)
        .replace("_", " ")
        .strip()
    )
    if bare := re.fullmatch(r"(T ?=? ?)?(\d{2,3}(?:[.,]\d+)?)", text, re.I):
        number = _float(bare[2])
        kelvin = _COLDEST_KELVIN < number < _HOTTEST_KELVIN
        column = Column(name, "T", "K" if kelvin else "°C", mapped=True)
        if kelvin and bare[2].endswith((".15", ",15")):
            return (Statement(column, number, Standing.TITLE, name),)
        likely = (number % 5 == 3 if kelvin else number % 5 == 0 and number <= 150) and (of_sheet or bare[1])
        return (Statement(column, number, Standing.HINT, name),) if likely else ()
    text = _UNMARKED.sub(_with_scale, text)
    said = mentions(text)
    # Names are full of labels, so other words in one are less of a reason for doubt than in a title.
    well_marked = {value.column.heading for value in _values(text) if value.standing == Standing.TITLE}
    statements = []
    for statement in said.statements:
        standing = statement.standing
        if not said.understood and statement.column.field == "components" and "+" not in name:
            standing = Standing.HINT
        elif standing == Standing.GUESS and statement.column.heading in well_marked:
            standing = Standing.INFERRED
        statements.append(statement._replace(text=name, standing=standing))
    return tuple(statements)
