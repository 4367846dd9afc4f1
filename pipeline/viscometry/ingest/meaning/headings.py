"""What a heading, or the key of a `key: value` line, says by its words and its unit.

This is a first reading. The resolver revises it in the light of the cells, the other columns and the lab.
"""

import re
from collections.abc import Callable
from functools import lru_cache

from viscometry.ingest.meaning.cells import is_unit
from viscometry.ingest.meaning.concentrations import STOCK, scale_of
from viscometry.ingest.meaning.fields import (
    CLOCKS,
    HUNDREDTHS,
    MEASURED,
    READINGS,
    UNITS,
    Aside,
    Column,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.tokens import SYMBOLS, Tokens, tokens_of
from viscometry.ingest.meaning.weighings import water_at, weighing_column
from viscometry.ingest.meaning.words import NOT_THE_RUN
from viscometry.ingest.remedies import spelling
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised, unit_like

Mapping = tuple[tuple[str, str], ...]  # `columns` of defaults.toml

_LONGEST, _MOST_UNKNOWN_WORDS = 80, 3  # a text with more is no heading
_DIRECTIONS = {"d": 1, "f": 1, "u": -1, "r": -1}
# Beside these, the name of a label is still its plain name: "Sample ID", "Viscometer no.".
_NEUTRAL = frozenset({"number", "name", "test", "n"})
# In the order in which they win: "Sample date" is a date, and "Solvent batch" a lot.
_LABELS = ("date", "operator", "note", "origin", "direction", "lot", "instrument", "solute", "solvent")


@lru_cache(maxsize=8192)
def interpret(heading: str) -> Column:
    """Return the first reading of a heading.

    >>> [interpret(text).meaning for text in ("t/°C", "T/s", "Efflux time 2 (min)", "KV40 [cSt]", "Tube No.")]
    ['temperature, in °C', 'time, in s', 'time 2, in min', 'kinematic viscosity, in cSt, for 40 °C', 'instrument']
    """
    text = normalised(heading)
    if not text or len(text) > _LONGEST or text == "p." or ends_a_sentence(text):  # p. is a page
        return Column(heading)
    if text.lower() == "ignore":
        return Column(heading, "ignore", why=Aside.IGNORED)
    if text.lower() == "variant":
        return Column(heading, "variant")
    if re.fullmatch(r"1/100 ?(?:s|sec|\[s\]|\(s\))?|hundredths?|centiseconds?", in_english(text)):
        return Column(heading, "seconds", HUNDREDTHS)
    tokens = tokens_of(heading)
    if re.search(r"[:=](?: ?[-+]?\d| \S)|^\D+ \d+[.,]\d+$", text) and not tokens.states:  # a key with its value
        return Column(heading)
    if len(tokens.unknown) > _MOST_UNKNOWN_WORDS and not tokens.unit:
        return Column(heading)
    return column_of(heading, tokens)


@lru_cache(maxsize=8192)
def column_of(heading: str, tokens: Tokens) -> Column:
    """Return the field that a heading's tokens give, by the first rule that applies."""
    standing = Standing.GUESS if tokens.unknown else Standing.STATED
    blank = Column(heading, unit=tokens.unit, standing=standing, concepts=tokens.concepts)
    column = next(filter(None, (rule(blank, tokens) for rule in _RULES)), blank.unused())
    if column.field in (*UNITS, "c", "x", "w") and (
        tokens.factor or (tokens.bracketed and not column.which.strip("0123456789"))
    ):
        # A known quantity in an unknown unit must be asked about, not fall back on a default.
        unit = tokens.bracketed or normalised(heading)
        is_named = not set(tokens.unknown) - set(re.findall(r"[^\W\d_]+", in_english(unit)))
        column = column._replace(unit=unit, standing=Standing.STATED if is_named else column.standing)
    return _with_states(column, tokens)


def ends_a_sentence(text: str) -> bool:
    """Tell whether a text ends with a whole word and a full stop, as "in seconds." does but "Bath temp." does not."""
    return bool(re.fullmatch(r"[^.]+ [a-z]{7,}\.", text))


def _with_states(column: Column, tokens: Tokens) -> Column:
    states = tokens.states
    trade_number = re.fullmatch(r"\d{1,2}[05]", tokens.number)
    if trade_number and column.field in ("eta", "nu", "rho", "instrument", "constant") and not states:
        # KV40, d20: the trade's way of writing a temperature in °C.
        celsius = Column(column.heading, "T", "°C", mapped=True)
        states = (Statement(celsius, float(tokens.number), Standing.TITLE, column.heading),)
    if not states or column.field == "ignore":
        return column
    if water := water_at(column, states):
        return water
    if column.field in (*READINGS, "rho", "instrument", "constant", "t_blank"):
        return column._replace(states=column.states + states)
    if mentions(column.heading).understood or not (tokens.concepts or tokens.unknown):
        return Column(column.heading, "value", states=states)
    return column.unused()


def _constant(column: Column, tokens: Tokens) -> Column | None:
    if tokens.has("statistic", "derived", "correction"):
        return None
    if tokens.is_in("constant"):
        return column._replace(field="constant")
    if tokens.has("constant") and not tokens.has("temperature", "bath", "pressure", "place"):
        unit = "" if tokens.unit in ("K", "C", "k", "c") else tokens.unit  # its symbol, not a unit
        is_named = tokens.has("instrument", "tube", "calibration", "body")
        standing = column.standing if is_named else min(column.standing, Standing.INFERRED)
        return column._replace(field="constant", unit=unit, standing=standing)
    if tokens.concepts == {"k"} and not (tokens.unit or tokens.unknown or tokens.number):
        return column._replace(field="constant", standing=Standing.GUESS)  # it may be Mark and Houwink's
    return None


def _not_a_field(column: Column, tokens: Tokens) -> Column | None:
    if tokens.has("derived") and not (tokens.is_in("p") and not tokens.has("formula")):
        return column.set_aside(Aside.DERIVED)
    if tokens.has("u") and tokens.has("viscosity") and not tokens.has("tube"):
        return column._replace(field="u_viscosity")
    is_uncertainty = tokens.has("u") and re.match(r"[uU][ (_]", column.heading) and not tokens.has("tube")
    if tokens.has("statistic") or is_uncertainty or "±" in column.heading:
        return column.set_aside(Aside.STATISTIC)
    if tokens.has("stopwatch") and tokens.concepts <= {"stopwatch", "device", "repeat", "time"}:
        if tokens.is_in("t") or tokens.has("repeat", "time"):
            return column._replace(field="t", which=tokens.number, standing=Standing.INFERRED)
        return Column(column.heading, unit=tokens.unit)  # it may hold times, or say which stopwatch was used
    if tokens.concepts & NOT_THE_RUN and tokens.concepts != {"reference"}:
        return column.set_aside(Aside.NOT_THE_RUN)
    if tokens.has("reference") and (tokens.unit or not in_english(column.heading).startswith("ref")):
        return column.set_aside(Aside.NOT_THE_RUN)
    return None


def _angle(column: Column, tokens: Tokens) -> Column | None:
    return column._replace(field="angle", unit="") if tokens.has("angle") else None


def _amount(column: Column, tokens: Tokens) -> Column | None:
    """A fraction or a mass of a component."""
    is_a_fraction = not tokens.unit or "%" in tokens.unit or bool(unit_like(tokens.unit, ""))
    if tokens.has("concentration", "c") or tokens.unit in ("% w/v", "vol%") or tokens.has("volume"):
        return None
    if {"mass", "fraction"} <= tokens.concepts and not tokens.has("mole") and tokens.unit != "mol%":
        field = "w"  # even as "x1 (mass fraction)"
    elif tokens.unit == "mol%" or (tokens.has("x", "χ") and is_a_fraction) or {"mole", "fraction"} <= tokens.concepts:
        field = "x"
    elif tokens.unit == "wt%" or (tokens.has("w", "ω") and is_a_fraction):
        field = "w"
    elif tokens.has("m", "mass") and (tokens.is_in("m") or not tokens.unit):
        field = "m"
    else:
        return None
    which = _whose(column.heading, tokens) or ("" if field == "m" else "1")
    if not which:
        return None
    unit = "%" if "%" in tokens.unit else tokens.unit
    return column._replace(field=field, which=which, unit=unit, standing=Standing.STATED)


def _whose(heading: str, tokens: Tokens) -> str:
    """Return the number or the name of the component that an amount or a concentration is of."""
    in_brackets = re.fullmatch(r"[xwm] ?\((.+?)\)(?: ?[\[(/].*)?", normalised(heading), re.I)
    if in_brackets and not scale_of(in_brackets[1]) and not is_unit(in_brackets[1].strip("0123456789") or "?"):
        return in_english(in_brackets[1].replace("_", " "))
    if tokens.compounds:
        return tokens.compounds[0]
    if tokens.unknown and not re.search(r"\b[xw]_?[1-9]$", normalised(heading)):
        return " ".join([*tokens.unknown, tokens.number]).strip()
    return tokens.number or " ".join(tokens.letters)


def _concentration(column: Column, tokens: Tokens) -> Column | None:
    scale, is_named = scale_of(tokens.unit), tokens.has("concentration", "c")
    is_like_a_density = tokens.is_in("rho") and bool(re.search(r"^k?g.*(?:m[l3^-]|cm|cc|dm)|^kg", tokens.unit.lower()))
    is_like_a_density = is_like_a_density and "100" not in tokens.unit
    if tokens.has("density", "d") or (is_like_a_density and not is_named):
        return None
    is_a_share = tokens.unit in ("ppm", "vol%", "g/kg") or {"volume", "fraction"} <= tokens.concepts
    has_its_symbol = tokens.has("c") and not tokens.concepts - {"c", "stock", "solute", "product"}
    has_its_symbol = has_its_symbol and (not tokens.unit or "%" in tokens.unit) and column.heading != "C"
    has_its_symbol = has_its_symbol and (not tokens.unknown or tokens.bracketed != "")
    if tokens.unit == "wt%" and not is_named:
        return None
    if not (scale or is_a_share or tokens.has("concentration") or has_its_symbol):
        return None
    unit = tokens.unit
    if tokens.has("molality") and unit in ("", "m"):
        unit = "mol/kg"
    elif tokens.has("molarity") and not unit:
        unit = "mol/L"
    is_of_the_stock = tokens.has("stock") or (tokens.has("c") and tokens.number == "0")
    which = STOCK if is_of_the_stock else _whose(column.heading, tokens)
    if tokens.bracketed and not tokens.compounds:
        which = tokens.number
    return column._replace(
        field="c", which="" if which in ("b", "γ", "β") else which, unit=unit, standing=Standing.STATED
    )


def _state(column: Column, tokens: Tokens) -> Column | None:
    """A temperature or a pressure. t and T are told apart by their unit, and only without one by their case."""
    is_bare = not tokens.unit and not tokens.has("time", "date", "liquid", "product", "number", "type")
    is_capital = tokens.has("capital T") and not tokens.number
    if tokens.is_in("T") or (is_bare and (tokens.has("temperature", "bath") or is_capital)):
        field, is_named = "T", tokens.has("temperature", "bath", "t") or not tokens.concepts - {"set", "actual", "test"}
    elif tokens.is_in("p") or (is_bare and (tokens.has("pressure") or tokens.has("p")) and "f" not in tokens.letters):
        field, is_named = "p", tokens.has("pressure", "p")
    elif tokens.unit and tokens.has("temperature", "pressure") and not tokens.is_in("t"):
        return column._replace(field="T" if tokens.has("temperature") else "p") if not tokens.unknown else None
    else:
        return None
    if not tokens.unit and tokens.unknown and not tokens.bracketed:
        return None
    is_of_something = tokens.has("place", "components", "start", "stop", "solvent") or tokens.number or tokens.compounds
    if not is_named or is_of_something:
        column = column._replace(standing=Standing.GUESS)
    elif tokens.has("jacket"):
        column = column._replace(standing=min(column.standing, Standing.INFERRED))
    if tokens.has("set"):
        field += "_set"
    is_gauge = tokens.has("gauge", "derived") or bool({"g", "e", "u"} & set(tokens.letters))
    return column._replace(field=field, which=tokens.number, gauge=field[0] == "p" and is_gauge)


def _time(column: Column, tokens: Tokens) -> Column | None:
    if (tokens.unit and not tokens.is_in("t")) or tokens.has("date", "viscosity", "density"):
        return None
    if tokens.has("start", "stop"):
        return column._replace(field="start" if tokens.has("start") else "stop", which=tokens.number)
    direction = 1 if tokens.has("forward") else -1 if tokens.has("return") else 0
    number = tokens.number
    is_only_a_number = bool(number) and len(tokens.letters) == 1 and not (tokens.unknown or tokens.has("p"))
    for letter in tokens.letters:
        if letter in _DIRECTIONS and (tokens.has("t") or is_only_a_number):
            direction = _DIRECTIONS[letter]
        elif not number and letter != "s":
            number = letter.upper()
    is_counted = tokens.has("repeat", "test", "ordinal") and bool(number or tokens.unit)
    is_named = tokens.has("time", "t") or is_counted or bool(direction)
    is_a_mean = tokens.has("mean") and not tokens.has("pressure", "p")
    if re.search(r"\bunits?\b", in_english(column.heading)):
        return None
    is_an_index = not (tokens.unit or number) and tokens.has("number", "n", "instrument", "tube", "body")
    says_time = tokens.unit or tokens.has("t") or "time" in in_english(column.heading)
    if tokens.has("instrument", "tube", "body") and not says_time:  # "falling ball 3"
        return None
    if not (is_named or is_a_mean or tokens.unit) or is_an_index:
        return None
    if not tokens.unit and not number and tokens.unknown and not tokens.bracketed and not tokens.has("time"):
        return None
    if tokens.has("corrected"):
        return column._replace(field="t", standing=Standing.GUESS, which=number)
    if tokens.has("solvent", "blank") or (tokens.has("t", "time") and number in ("0", "O")):
        return column._replace(field="t_blank", which="" if number in ("0", "O") else number)
    standing = column.standing
    if not is_named and not is_a_mean:
        is_unit_alone = not tokens.concepts and not tokens.unknown and not tokens.unit.lower().startswith("h")
        standing = Standing.INFERRED if is_unit_alone else Standing.GUESS
    elif is_a_mean or (tokens.unknown and tokens.has("time") and tokens.is_in("t") and number):
        standing = Standing.INFERRED
    elif tokens.unit == "min" and not number and re.search(r"[ _]min$", column.heading):
        standing = Standing.GUESS  # "t_min" may be minutes, or the shortest time
    states = _liquid_named(column.heading, tokens)
    return column._replace(field="t", which=number, direction=direction, standing=standing, states=states)


def _liquid_named(heading: str, tokens: Tokens) -> tuple[Statement, ...]:
    """Return the liquid that a heading such as "t water [s]" names for its column."""
    if not tokens.compounds:
        return ()
    return (Statement(Column(heading, "components"), " + ".join(tokens.compounds), Standing.TITLE, heading),)


def _density_or_viscosity(column: Column, tokens: Tokens) -> Column | None:
    if tokens.is_in("rho") or (tokens.has("density") and not tokens.has("viscosity")):
        field, is_named = "rho", tokens.has("density", "d")
    elif tokens.is_in("nu"):
        field, is_named = "nu", tokens.has("viscosity", "v", "kinematic", "result", "repeat") or not tokens.concepts
    elif tokens.is_in("eta"):
        field, is_named = "eta", tokens.has("viscosity", "n", "result", "repeat") or not tokens.concepts
    elif tokens.has("viscosity") and not tokens.has("number", "tube", "instrument", "product", "sample"):
        field, is_named = "nu" if tokens.has("kinematic") else "eta", True
    else:
        return None
    if tokens.has("body", "set", "solvent", "blank") or (field == "rho" and tokens.compounds):
        return column.set_aside(Aside.NOT_THE_RUN)
    if not tokens.unit and tokens.unknown and not tokens.bracketed:
        return None
    if tokens.is_in("T"):
        return None
    standing = column.standing if is_named or tokens.has("mean") else Standing.GUESS
    if not tokens.has("density", "viscosity") or tokens.has("mean"):
        standing = min(standing, Standing.INFERRED)
    if tokens.unknown and tokens.has("viscosity"):
        standing = Standing.INFERRED
    return column._replace(field=field, standing=standing, states=_liquid_named(column.heading, tokens))


def _label(column: Column, tokens: Tokens) -> Column | None:
    if tokens.unit or tokens.has("bath") or tokens.compounds:
        return None
    concepts = tokens.concepts - _NEUTRAL - {"component"}
    if concepts == {"product", "type"} and in_english(column.heading).startswith("product"):
        return column._replace(field="product")
    if tokens.has("component") and tokens.number:
        return column._replace(field="components", which=tokens.number)
    field = next((label for label in _LABELS if label in concepts), "")
    if field == "date" and tokens.has("time", "repeat"):
        concepts -= {"time", "repeat"}
    elif field == "operator":
        concepts = frozenset({field})
    elif not field and (tokens.has("tube", "body") or (tokens.has("viscosity") and tokens.has("number"))):
        field = "instrument"
    elif not field and tokens.has("status"):
        field = "status"
    elif not field and tokens.has("sample") and not tokens.number:
        field = "sample"
    elif not field and tokens.has("components", "liquid") and not tokens.number:
        field, concepts = "components", concepts - {"liquid"} | {"components"}
    elif (
        not field and not tokens.number and (tokens.has("product", "place", "reference") or tokens.concepts == {"name"})
    ):
        field = "sample"
    if not field:
        return None
    is_plain = concepts == {field} and not tokens.letters and not (tokens.number and field != "instrument")
    if field == "solute":
        is_plain = is_plain and "solute" in in_english(column.heading)
    return column._replace(
        field=field, standing=column.standing if is_plain else min(column.standing, Standing.INFERRED)
    )


def _index_or_liquid(column: Column, tokens: Tokens) -> Column | None:
    if tokens.compounds and not tokens.unknown and not tokens.concepts - SYMBOLS and not tokens.unit:
        states = mentions(column.heading).statements or _liquid_named(column.heading, tokens)
        return column._replace(field="value", states=tuple(s for s in states if s.column.field == "components"))
    if tokens.has("result") and not tokens.unknown:
        return column.set_aside(Aside.RESULT)
    counts = tokens.concepts and tokens.concepts <= {"number", "n", "repeat", "test", "time"}
    if counts and not (tokens.unit or tokens.unknown or tokens.compounds):
        return column.set_aside(Aside.INDEX)
    return None


_RULES: tuple[Callable[[Column, Tokens], Column | None], ...] = (
    _constant,
    _not_a_field,
    _angle,
    weighing_column,
    _concentration,
    _amount,
    _state,
    _time,
    _density_or_viscosity,
    _label,
    _index_or_liquid,
)


def direction_of(word: str) -> int:
    """Return 1 for a word that means forward, −1 for one that means return, and otherwise 0."""
    if len(word) == 1:
        return _DIRECTIONS.get(word.lower(), 0)
    tokens = tokens_of(word)
    return 1 if tokens.concepts == {"forward"} else -1 if tokens.concepts == {"return"} else 0


@lru_cache(maxsize=4096)
def is_summary(label: str) -> bool:
    """Tell whether the label of a row stands for a mean, a standard deviation or the like, and for nothing else."""
    if label.startswith("#") or len(label) > _LONGEST:  # "#ERROR!" is a spreadsheet's
        return False
    tokens = tokens_of(label)
    if label.lower() in ("min", "total") or label.startswith("±"):
        return True
    others = tokens.concepts - {"mean", "statistic", "time", "t", "x", "capital T", "repeat", "constant"}
    return tokens.has("mean", "statistic") and not (others or tokens.unknown or tokens.compounds or tokens.number)


def names_a_mean(label: str) -> bool:
    return tokens_of(label).has("mean")


def fits(column: Column, unit: str) -> bool:
    """Tell whether a unit is one of the column's quantity."""
    if column.field in ("x", "w"):
        return "%" in unit or bool(unit_like(unit, ""))
    if column.field == "c":
        return bool(scale_of(unit))
    if column.field in ("t", "t_blank", *CLOCKS):
        return ":" in unit or bool(unit_like(unit, "s"))
    if column.field in UNITS:
        return bool(unit_like(unit, UNITS[column.field]))
    return column.field in ("u_viscosity", "angle")


@lru_cache(maxsize=4096)
def column_for(heading: str, mapping: Mapping) -> Column:
    """Return a heading's meaning under the lab's `columns`. One that is mapped without a unit keeps its own."""
    unmapped, typed = interpret(heading), spelling(heading)
    targets = [target for key, target in mapping if key == typed]
    targets = targets or [target for key, target in mapping if key.lower() == typed.lower() != "t"]
    if not targets:
        return unmapped
    mapped = interpret(targets[-1])
    states = mapped.states
    if not states and mapped.field in MEASURED:
        states = tokens_of(heading).states or unmapped.states
    return mapped._replace(
        heading=heading,
        gauge=mapped.gauge or (tokens_of(heading).has("gauge") and mapped.field == "p"),
        unit=mapped.unit or unmapped.unit or tokens_of(heading).unit,
        standing=Standing.STATED,
        mapped=True,
        states=states,
    )
