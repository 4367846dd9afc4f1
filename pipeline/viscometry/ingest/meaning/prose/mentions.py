"""The states, compounds and constants that free text mentions: titles, remarks, headings and names."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from viscometry.ingest.meaning.fields import Column, Standing, Statement
from viscometry.ingest.meaning.liquids import NAME, compounds_in, with_english_names
from viscometry.ingest.meaning.prose.qualifiers import brackets_describe_a_mixture, is_about_something_else
from viscometry.ingest.meaning.prose.values import (
    COLDEST_KELVIN,
    ENDS_IN_LABEL,
    HOTTEST_KELVIN,
    SECOND_SCALE,
    MentionedValue,
    as_float,
    is_round_in_celsius,
    spans_from_the_right,
    values_in,
)
from viscometry.ingest.meaning.words import concepts_of, listed_under, words_of
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised

# "angle of 70°", "tilt: 45 deg", "70° inclination"
_ANGLE = re.compile(
    r"(?:angle|tilt(?:ed)?|inclination)(?: (?:of|changed|set|now|is|was|to))* ?[=:]? ?(\d\d(?:[.,]\d+)?) ?(?:°|deg)"
    r"|(\d\d) ?° ?(?:angle|tilt|incl)"
)
# "at - 20", "run_-20", "minus 20"
_LOOSE_MINUS = re.compile(r"(?:(\bat|[:=@]) ?- ?|_-|(?<![a-z])(?:minus|neg) ?)(?=\d)", re.I)
# "changed from 25 °C to"
_OLD_STATE = re.compile(r"\b(changed|raised) from [\d.,]+ ?\S{0,3} to\b", re.I)
_CLAUSES = re.compile(r"[;|]|[,.] (?=[^\W\d])")
_AMBIENT = r"atmospheric|ambient|atm\.?|normal|room"
# "ambient pressure", "room temperature and pressure", "p = atm", "at atmospheric"
_ATMOSPHERIC = re.compile(
    rf"\b(?:(?:{_AMBIENT})(?: temperature and)? press(?:ure|\b)|(?:pressure|p)(?: ?[:=] ?| )(?:{_AMBIENT})(?! ?\w)"
    r"|ambient conditions|(?:^|(?<=\bat ))atmospheric$|unpressuri[sz]ed|depressuri[sz]ed)"
)
_ONE_ATMOSPHERE = Column("atmospheric pressure", "p", "atm", mapped=True)
# "at room temp" and "RT", but not "room temperature: 22"
_ROOM_TEMPERATURE = re.compile(r"(?:^|\bat )(?:(?:room|ambient) temp(?:erature)?|temperature room|rt)\b(?!\W*\d)")
ROOM_TEMPERATURE = "room temperature"
_LONGEST = 400  # characters of a text that are read
_HOTTEST_BATH = 150  # °C
# In a name, a temperature may lack its degree sign or its scale: "298.15", "104F", "oil T40", "KV100".
_UNMARKED = re.compile(
    r"(?<![\d.])(?P<kelvin>[2-4]\d[38][.,]15)(?![\w.]| ?[Kks°]\b)|\b(?P<fahrenheit>\d{2,3}) ?[Ff]\b"
    r"|(?:(?<=[ -])T|\b(?i:kv) ?)(?P<celsius>[1-9]\d|[1-3]\d\d)(?=$| [^\W\dCK])"
)


# In a name, "_" or "p" may stand for the decimal point: "298p15K", "303_15", "x0_25".
_POINT_IN_A_NAME = re.compile(
    r"(?<=[23]\d\d)[_p](?=\d\d ?K)|(?<=[23]\d[38])[_p](?=15(?![^\W_]))|(?<=[xw=_]0)[_p](?=\d)"
)


class Mentions(NamedTuple):
    """What a text mentions."""

    statements: tuple[Statement, ...]
    understood: bool  # whether nothing but the words of a title is left over


class _Mention(NamedTuple):
    statement: Statement
    in_prose: Standing  # the most that it is worth, should the text be no plain title


@lru_cache(maxsize=8192)
def mentions(written: str) -> Mentions:
    """Return what a text mentions, each with its standing.

    >>> [(state.value_text, state.standing.name) for state in mentions("Ethanol (1) + water (2) at 25 °C").statements]
    [('25 °C', 'TITLE'), ('ethanol (1) + water (2)', 'TITLE')]
    >>> [mentions(text).statements[0].standing.name for text in ("Oil B, 40 °C", "Zone 40 °C")]
    ['INFERRED', 'GUESS']
    >>> mentions("Flash point: 210 °C").statements
    ()
    """
    mentioned: list[_Mention] = []
    understood = True
    for clause in _CLAUSES.split(_tidied(written)):
        in_clause, is_plain = _in_clause(clause, written)
        mentioned += in_clause
        understood = understood and is_plain
    if brackets_describe_a_mixture(written[:_LONGEST]):
        mentioned = [mention for mention in mentioned if not _is_one_compound(mention.statement)]
    for angle in _ANGLE.finditer(in_english(written[:_LONGEST])):
        statement = Statement(Column(written, "angle"), as_float(angle[1] or angle[2]), Standing.INFERRED, written)
        mentioned.append(_Mention(statement, Standing.INFERRED))
    return Mentions(tuple(_with_standings(mentioned, understood)), understood)


def _is_one_compound(statement: Statement) -> bool:
    return statement.column.field == "components" and " + " not in statement.value


def _in_clause(clause: str, written: str) -> tuple[list[_Mention], bool]:
    """Return what one clause of a text mentions, and whether its other words are those of a plain title."""
    values = list(values_in(clause))
    rest = clause
    for start, end in spans_from_the_right(values):
        rest = f"{rest[:start]} 0 {rest[end:]}"
    of_the_run = [value for value in values if not is_about_something_else(clause, value.span, value.column.field)]
    unnumbered, english = _in_words(with_english_names(rest), {value.column.field for value in of_the_run}, written)
    mentioned = [_Mention(statement, Standing.HINT) for statement in unnumbered]
    if not of_the_run and (values or _names_another_liquid(english)):
        return mentioned, False
    for value in of_the_run:
        statement = Statement(value.column, value.number, value.standing, written)
        mentioned.append(_Mention(statement, _standing_in_prose(value, clause)))
    liquid, english = _liquid(english, written)
    if liquid:
        mentioned.append(_Mention(liquid, Standing.GUESS))
    return mentioned, _is_plain_title(english)


def _names_another_liquid(english: str) -> bool:
    """Tell whether the first compound of a clause is not the run's, as in "rinsed with acetone"."""
    name = NAME.search(english)
    return name is not None and is_about_something_else(english, name.span(), "components")


def _tidied(written: str) -> str:
    """Return a text without what would be mistaken for the run's state, and with each minus at its number."""
    text = _ANGLE.sub("tilted", normalised(written[:_LONGEST]).lstrip("#/% "))
    return _OLD_STATE.sub(r"\1 to", _with_minus_signs(without_asides(text)))


def _with_minus_signs(text: str) -> str:
    return _LOOSE_MINUS.sub(lambda minus: f"{minus[1] or ''} -", text)


def _is_plain_title(english: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub(r"\b(?:water|oil) bath", "", english))
    return listed_under("titles", "plain").issuperset(words)


def _standing_in_prose(value: MentionedValue, clause: str) -> Standing:
    """Return the highest `Standing` that a value can have in a text that is no plain title."""
    start, end = value.span
    written = clause[start:end]
    before = clause[:start]
    if value.column.field == "constant":
        return Standing.INFERRED
    if value.column.field not in ("T", "p"):
        return Standing.INFERRED if re.match(r"[^\W\d].*=", written) else Standing.GUESS
    is_set_off = re.match(r"[^\W\d]", written) or re.search(r"[-,(] ?$", before)  # by its key, or by a mark
    return Standing.INFERRED if is_set_off or not _ends_in_unknown_word(before) else Standing.GUESS


def _ends_in_unknown_word(before: str) -> bool:
    """Tell whether an unknown word may govern the state after a text: "Zone", "quenched at", "inlet temperature"."""
    words = [word.english for word in words_of(before.replace("@", " at "))]
    if not words:
        return False
    last = words[-1]
    if last == "at":
        verbs = [word for word in words[-2:] if word.endswith("ed") and not concepts_of(word)]
        return bool(verbs) and not _is_plain_title(verbs[0])
    if concepts_of(last) & {"temperature", "pressure"}:
        return not all(map(concepts_of, words[-3:]))
    is_unknown = not concepts_of(last) and len(last) > 2 and last.isalpha()
    return is_unknown and not compounds_in(" ".join(words[-2:]))


def without_asides(text: str) -> str:
    """Return a text without the brackets that give a state of something else.

    >>> without_asides("Ethanol (1) at 40 °C (room 22 °C)")
    'Ethanol (1) at 40 °C'
    """

    def kept(bracket: re.Match[str]) -> str:
        inner = bracket[1]
        aside = [is_about_something_else(inner, value.span, value.column.field) for value in values_in(inner)]
        return "" if aside and all(aside) else bracket[0]

    return re.sub(r" ?\(([^()]{4,})\)", kept, text)


def without_values(text: str) -> str:
    """Return a text with a semicolon in the place of each temperature, pressure and constant."""
    sure = [value for value in values_in(text) if value.standing > Standing.HINT]  # PEO 300k is a name
    for start, end in spans_from_the_right([value for value in sure if value.column.field in ("T", "p", "constant")]):
        text = f"{text[:start]};{text[end:]}"
    return text


def _in_words(english: str, numbered: set[str], written: str) -> tuple[list[Statement], str]:
    """Return the states that a clause gives without a number, and the clause without them."""
    statements = []
    match = _ATMOSPHERIC.search(english)
    if match and not is_about_something_else(english, (match.start(), match.start()), "p"):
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


def _with_standings(mentioned: list[_Mention], understood: bool) -> Iterator[Statement]:
    """Yield each statement at its final standing. Different values of one field are only hints."""
    for statement, highest in mentioned:
        rivals = [other for other, _ in mentioned if other.column.slot == statement.column.slot]
        if not is_in_bare_degrees(statement):  # beside 20 °C, 70° may be an angle
            rivals = [rival for rival in rivals if not is_in_bare_degrees(rival)]
        if len({rival.value_text for rival in rivals}) > 1:
            yield statement._replace(standing=Standing.HINT)
        elif understood:
            yield statement
        elif statement.column.field != "components" or " + " in statement.value:  # a lone name may be anything
            yield statement._replace(standing=min(statement.standing, highest))


def _liquid(english: str, written: str) -> tuple[Statement | None, str]:
    """Return the compounds that a clause names, as one statement, and the clause without them."""
    column = Column(written, "components")
    names = list(NAME.finditer(english))
    joints = [english[first.end() : second.start()] for first, second in pairwise(names)]
    are_joined = all(re.fullmatch(r" ?(?:\(\d\))? ?\+ ?", joint) for joint in joints)  # " + " or " (1) + "
    n_joining_signs = len(joints) if are_joined else 0
    if names and NAME.sub("", english).count("+") <= n_joining_signs:
        numbers = [re.match(r" ?(\(\d\))", english[name.end() :]) for name in names]
        parts = [f"{name[0]} {number[1]}" if number else name[0] for name, number in zip(names, numbers, strict=True)]
        standing = Standing.TITLE if are_joined or all(numbers) else Standing.GUESS
        return Statement(column, " + ".join(parts), standing, written), NAME.sub(" ", english)
    word = r"\[?[^\W\d][\w\[\]-]{2,}(?: ?\(\d\))?"  # any name, such as "[bmim][bf4] (1)"
    system = re.search(rf"{word}(?: ?\+ ?{word})+", english)
    if system and (names or system[0] == english):
        unknown = " + ".join(part.strip() for part in system[0].split("+"))
        return Statement(column, unknown, Standing.HINT, written), english
    return None, english


@lru_cache(maxsize=8192)
def cut_states(heading: str) -> tuple[str, tuple[Statement, ...]]:
    """Return a heading without the states that it gives, and those states.

    >>> rest, [state] = cut_states("Viscosity at 100 °C [cSt]")
    >>> rest, state.value_text
    ('Viscosity [cSt]', '100 °C')
    """
    text = _with_minus_signs(SECOND_SCALE.sub("", heading))
    text = re.sub(r"(?<=@ )-\d+(?![\d.,]| ?[°CK])", r"\g<0> °C", text)  # KV@-40
    values = [value for value in values_in(text) if _is_a_state(value, text)]
    if not values or re.fullmatch(r"[\d.,]+", text):
        return heading, ()
    for start, end in spans_from_the_right(values):
        text = _cut_out(text, start, end)
    states = tuple(Statement(value.column, value.number, value.standing, value.column.heading) for value in values)
    return " ".join(text.split()).strip(" ,:"), states


def _cut_out(text: str, start: int, end: int) -> str:
    """Return a text without a state, the "at" before it, and any brackets that this leaves empty."""
    before = text[:start]
    cut = text[start:end]
    after = text[end:]
    if start == 0 and (key := re.match(r"[Tt] ?(?=\d)", cut)):
        before = key[0]  # "t 25 °C" is a time at 25 °C
    else:
        before = re.sub(r"(?:\b(?:at|bei|à|a|em|при)|[@,_/]|在) ?$", "", before, flags=re.I)
    if cut.count("(") > cut.count(")"):
        before += "("
    elif cut.count("(") < cut.count(")"):
        after = ")" + after
    closed_up = re.sub(r"([(\[]) ?,? ?", r"\1", f"{before.strip()} {after.strip()}")
    return re.sub(r"[(\[] ?[)\]]", "", closed_up)


def _is_a_state(value: MentionedValue, heading: str) -> bool:
    """Tell whether a value in a heading is a state that holds for its column."""
    if value.column.field == "constant" or (value.standing == Standing.HINT and value.column.unit != "%"):
        return False
    # In "x1 %", "t1 °C" and "T2 K", the number belongs to the name.
    around = heading[max(value.span[0] - 2, 0) : value.span[1]]
    is_set_off = re.search(r"[=:@(.,]|at ", around)
    return bool(value.number >= 10 or is_set_off or not re.search(r"[^\W\d] ?\d", around))


def _with_scale(match: re.Match[str]) -> str:
    """Return a match of `_UNMARKED` written as a temperature with its scale, if it is a usual bath setting.

    Any other match is returned unchanged, since names are full of numbers that are no temperatures.
    """
    if match["kelvin"]:
        return f"{match['kelvin']} K"
    if match["celsius"]:
        number = int(match["celsius"])
        if _is_a_bath_setting(number):
            return f"{number}°"
        return f"{number} K" if is_round_in_celsius(number) else match[0]
    number = int(match["fahrenheit"])
    is_round = number % 10 == 0 or number % 9 == 5  # in °F, or in °C as 104 °F is
    is_a_label = ENDS_IN_LABEL.search(match.string[: match.start()])
    return f"{number} °F" if 32 <= number <= 400 and is_round and not is_a_label else match[0]


def _is_a_bath_setting(celsius: float) -> bool:
    return celsius % 5 == 0 and celsius <= _HOTTEST_BATH


@lru_cache(maxsize=4096)
def in_name(name: str, of_sheet: bool = False) -> tuple[Statement, ...]:
    """Return what the name of a sheet, or of a file without its ending, states.

    >>> [state.value_text for state in in_name("run_298p15K_x0.25")], in_name("sample 12C")
    (['x1 = 0.25', '298.15 K'], ())
    >>> [(state.value_text, state.standing.name) for state in in_name("run_35C")], in_name("run_12C")
    ([('35 C', 'TITLE')], ())
    """
    text = _POINT_IN_A_NAME.sub(".", name).replace("_", " ").strip()
    if bare := re.fullmatch(r"(?P<key>T ?=? ?)?(?P<digits>\d{2,3}(?:[.,]\d+)?)", text, re.I):
        return _in_bare_number(name, bare["digits"], may_be_round=of_sheet or bool(bare["key"]))
    text = _UNMARKED.sub(_with_scale, text)
    mentioned = mentions(text)
    # Names are full of labels, so other words in one are less of a reason for doubt than in a title.
    well_marked = {value.column.heading for value in values_in(text) if value.standing == Standing.TITLE}
    statements = []
    for statement in mentioned.statements:
        standing = statement.standing
        if not mentioned.understood and statement.column.field == "components" and "+" not in name:
            standing = Standing.HINT
        elif standing == Standing.GUESS and statement.column.heading in well_marked:
            standing = Standing.INFERRED
        statements.append(statement._replace(text=name, standing=standing))
    return tuple(statements)


def _in_bare_number(name: str, digits: str, may_be_round: bool) -> tuple[Statement, ...]:
    """Return the temperature that a name such as "298.15" gives. "40" and "313" are hints, if `may_be_round`."""
    number = as_float(digits)
    is_kelvin = COLDEST_KELVIN < number < HOTTEST_KELVIN
    column = Column(name, "T", "K" if is_kelvin else "°C", mapped=True)
    if is_kelvin and digits.endswith((".15", ",15")):
        return (Statement(column, number, Standing.TITLE, name),)
    is_round = is_round_in_celsius(number) if is_kelvin else _is_a_bath_setting(number)
    return (Statement(column, number, Standing.HINT, name),) if is_round and may_be_round else ()
