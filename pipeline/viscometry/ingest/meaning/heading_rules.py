"""The rules that tell a heading's field from its tokens. Each returns the column, or None if it does not apply."""

import re
from collections.abc import Callable

from viscometry.ingest.meaning.cells import is_unit
from viscometry.ingest.meaning.concentrations import STOCK, scale_of
from viscometry.ingest.meaning.fields import (
    Aside,
    Column,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.tokens import SYMBOLS, Tokens
from viscometry.ingest.meaning.weighings import weighing_column
from viscometry.ingest.meaning.words import NOT_THE_RUN
from viscometry.lab.languages import in_english
from viscometry.lab.quantities import CARRIED
from viscometry.lab.units import normalised, unit_like

DIRECTION_OF_LETTER = {"d": 1, "f": 1, "u": -1, "r": -1}  # down, forward, up, return
# Beside these, the name of a label is still its plain name: "Sample ID", "Viscometer no.".
_NEUTRAL = frozenset({"number", "name", "test", "n"})
# In the order in which they win: "Sample date" is a date, and "Solvent batch" a lot.
_LABELS = ("date", "operator", "note", "origin", "direction", "lot", "instrument", "solute", "solvent")
_DENSITY_UNIT = re.compile(r"^k?g.*(?:m[l3^-]|cm|cc|dm)|^kg")  # g/mL, g cm-3 and kg/L, but not g/L, g/dL or mg/mL
_NAME_IN_BRACKETS = re.compile(r"[xwm] ?\((.+?)\)(?: ?[\[(/].*)?", re.I)  # "x(ethanol)", "m (water) [g]"


def by_first_rule(heading: str, tokens: Tokens) -> Column:
    """Return the column that the first rule to apply gives, or else one that is not understood."""
    standing = Standing.GUESS if tokens.unknown else Standing.STATED
    undecided = Column(heading, unit=tokens.unit, standing=standing, concepts=tokens.concepts)
    for rule in _RULES:
        if column := rule(undecided, tokens):
            return column
    return undecided.unused()


def _constant(column: Column, tokens: Tokens) -> Column | None:
    """Read an instrument's constant: "Viscometer constant", "K [mm2/s2]"."""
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
    """Set aside what is derived, a statistic or not about the run, unless it is u(η) or a stopwatch's time."""
    is_relative_pressure = tokens.is_in("p") and not tokens.has("formula")
    if tokens.has("derived") and not is_relative_pressure:
        return column.set_aside(Aside.DERIVED)
    has_symbol_u = tokens.has("u") and not tokens.has("tube")  # not "U-tube"
    if has_symbol_u and tokens.has("viscosity"):
        return column._replace(field="u_viscosity")
    is_uncertainty = has_symbol_u and re.match(r"[uU][ (_]", column.heading)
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
    """Read the angle of a tube, which is always in degrees."""
    return column._replace(field="angle", unit="") if tokens.has("angle") else None


def _carried(column: Column, tokens: Tokens) -> Column | None:
    """Read a carried quantity, whose key is its concept. A heading that says anything more is not understood."""
    for key in CARRIED:
        if tokens.has(key):
            says_more = tokens.concepts - {key, "actual"} - SYMBOLS or tokens.unknown or tokens.compounds
            return column.unused() if says_more or tokens.number else column._replace(field=key)
    return None


def _amount(column: Column, tokens: Tokens) -> Column | None:
    """Read a fraction or a mass of a component: "x1", "Ethanol wt%", "m (water) [g]"."""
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
    in_brackets = _NAME_IN_BRACKETS.fullmatch(normalised(heading))
    if in_brackets and not scale_of(in_brackets[1]) and not is_unit(in_brackets[1].strip("0123456789") or "?"):
        return in_english(in_brackets[1].replace("_", " "))
    if tokens.compounds:
        return tokens.compounds[0]
    if tokens.unknown and not re.search(r"\b[xw]_?[1-9]$", normalised(heading)):
        return " ".join([*tokens.unknown, tokens.number]).strip()
    return tokens.number or " ".join(tokens.letters)


def _concentration(column: Column, tokens: Tokens) -> Column | None:
    """Read a concentration: "c [g/dL]", "NaCl molality", "Stock conc."."""
    if not _is_a_concentration(column.heading, tokens):
        return None
    unit = tokens.unit
    if tokens.has("molality") and unit in ("", "m"):
        unit = "mol/kg"
    elif tokens.has("molarity") and not unit:
        unit = "mol/L"
    if tokens.bracketed and not tokens.compounds:
        which = tokens.number
    elif tokens.has("stock") or (tokens.has("c") and tokens.number == "0"):
        which = STOCK
    else:
        which = _whose(column.heading, tokens)
    if which in ("b", "γ", "β"):  # symbols of molality and mass concentration, not names
        which = ""
    return column._replace(field="c", which=which, unit=unit, standing=Standing.STATED)


def _is_a_concentration(heading: str, tokens: Tokens) -> bool:
    """Tell whether a heading's unit, word or symbol is that of a concentration, and not of a density."""
    if tokens.has("density", "d"):
        return False
    has_density_unit = tokens.is_in("rho") and _DENSITY_UNIT.search(tokens.unit.lower()) and "100" not in tokens.unit
    if (has_density_unit or tokens.unit == "wt%") and not tokens.has("concentration", "c"):
        return False
    is_a_share = tokens.unit in ("ppm", "vol%", "g/kg") or {"volume", "fraction"} <= tokens.concepts
    if is_a_share or scale_of(tokens.unit) or tokens.has("concentration"):
        return True
    is_symbol_alone = tokens.has("c") and tokens.concepts <= {"c", "stock", "solute", "product"} and heading != "C"
    has_other_unit = bool(tokens.unit) and "%" not in tokens.unit
    return is_symbol_alone and not has_other_unit and not _has_stray_words(tokens)


def _has_stray_words(tokens: Tokens) -> bool:
    """Tell whether a heading has unknown words, and no bracket in which they could be an unknown unit."""
    return bool(tokens.unknown) and not tokens.bracketed


def _state(column: Column, tokens: Tokens) -> Column | None:
    """Read a temperature or a pressure: "T/K", "Bath set point", "p (gauge) [bar]"."""
    field = _state_field(tokens)
    if not field:
        has_odd_unit = tokens.unit and not tokens.is_in("t")
        if has_odd_unit and tokens.has("temperature", "pressure") and not tokens.unknown:
            return column._replace(field="T" if tokens.has("temperature") else "p")
        return None
    if not tokens.unit and _has_stray_words(tokens):
        return None
    if field == "T":
        is_named = tokens.has("temperature", "bath", "t") or tokens.concepts <= {"set", "actual", "test"}
    else:
        is_named = tokens.has("pressure", "p")
    is_of_something = tokens.has("place", "components", "start", "stop", "solvent") or tokens.number or tokens.compounds
    standing = column.standing
    if not is_named or is_of_something:
        standing = Standing.GUESS
    elif tokens.has("jacket"):
        standing = min(standing, Standing.INFERRED)
    has_gauge_letter = not {"g", "e", "u"}.isdisjoint(tokens.letters)  # p_g, p_e, p_ü
    is_gauge = field == "p" and (tokens.has("gauge", "derived") or has_gauge_letter)
    if tokens.has("set"):
        field += "_set"
    return column._replace(field=field, which=tokens.number, gauge=is_gauge, standing=standing)


def _state_field(tokens: Tokens) -> str:
    """Return "T", "p" or "". t and T are told apart by their unit, and only without one by their case."""
    is_bare = not tokens.unit and not tokens.has("time", "date", "liquid", "product", "number", "type")
    says_temperature = tokens.has("temperature", "bath") or (tokens.has("capital T") and not tokens.number)
    if tokens.is_in("T") or (is_bare and says_temperature):
        return "T"
    says_pressure = tokens.has("pressure", "p") and "f" not in tokens.letters  # P/F is pass or fail
    if tokens.is_in("p") or (is_bare and says_pressure):
        return "p"
    return ""


def _time(column: Column, tokens: Tokens) -> Column | None:
    """Read a time or a clock reading: "Flow time 2 [s]", "t0", "Run B", "Start"."""
    if (tokens.unit and not tokens.is_in("t")) or tokens.has("date", "viscosity", "density"):
        return None
    if tokens.has("start", "stop"):
        return column._replace(field="start" if tokens.has("start") else "stop", which=tokens.number)
    number, direction = _repeat_and_direction(tokens)
    is_counted = tokens.has("repeat", "test", "ordinal") and bool(number or tokens.unit)
    is_named = tokens.has("time", "t") or is_counted or bool(direction)
    is_a_mean = tokens.has("mean") and not tokens.has("pressure", "p")
    if not (is_named or is_a_mean or tokens.unit) or _only_sounds_like_a_time(column.heading, tokens, number):
        return None
    if tokens.has("corrected"):
        return column._replace(field="t", standing=Standing.GUESS, which=number)
    is_zero = number in ("0", "O")
    if tokens.has("solvent", "blank") or (tokens.has("t", "time") and is_zero):
        return column._replace(field="t_blank", which="" if is_zero else number)
    standing = Standing.INFERRED if is_a_mean else _standing_of_time(column, tokens, number, is_named)
    states = _liquid_named(column.heading, tokens)
    return column._replace(field="t", which=number, direction=direction, standing=standing, states=states)


def _repeat_and_direction(tokens: Tokens) -> tuple[str, int]:
    """Return the number or letter of a time's repeat, and its direction. "t_u" and "U1" are runs upward."""
    number = tokens.number
    direction = 0
    if tokens.has("forward"):
        direction = 1
    elif tokens.has("return"):
        direction = -1
    is_letter_and_number = bool(number) and len(tokens.letters) == 1 and not (tokens.unknown or tokens.has("p"))
    for letter in tokens.letters:
        if letter in DIRECTION_OF_LETTER and (tokens.has("t") or is_letter_and_number):
            direction = DIRECTION_OF_LETTER[letter]
        elif not number and letter != "s":
            number = letter.upper()
    return number, direction


def _only_sounds_like_a_time(heading: str, tokens: Tokens, number: str) -> bool:
    """Tell whether a heading is like "Time unit", "Falling ball 3" or "Timing no."."""
    english = in_english(heading)
    if re.search(r"\bunits?\b", english):
        return True
    if tokens.unit:
        return False
    names_an_instrument = tokens.has("instrument", "tube", "body")
    if names_an_instrument and not (tokens.has("t") or "time" in english):
        return True
    if number:
        return False
    return names_an_instrument or tokens.has("number", "n") or (_has_stray_words(tokens) and not tokens.has("time"))


def _standing_of_time(column: Column, tokens: Tokens, number: str, is_named: bool) -> Standing:
    """Return how surely a heading is that of a time. `is_named` says that more than its unit tells so."""
    if not is_named:
        is_unit_alone = not tokens.concepts and not tokens.unknown
        is_in_hours = tokens.unit.lower().startswith("h")
        return Standing.INFERRED if is_unit_alone and not is_in_hours else Standing.GUESS
    is_a_numbered_time = number and tokens.has("time") and tokens.is_in("t")
    if is_a_numbered_time and tokens.unknown:
        return Standing.INFERRED
    if tokens.unit == "min" and not number and re.search(r"[ _]min$", column.heading):
        return Standing.GUESS  # "t_min" may be minutes, or the shortest time
    return column.standing


def _liquid_named(heading: str, tokens: Tokens) -> tuple[Statement, ...]:
    """Return the liquid that a heading such as "t water [s]" names for its column."""
    if not tokens.compounds:
        return ()
    return (Statement(Column(heading, "components"), " + ".join(tokens.compounds), Standing.TITLE, heading),)


def _density_or_viscosity(column: Column, tokens: Tokens) -> Column | None:
    """Read a density or a viscosity, by its unit or else by its name: "ρ", "Result [cSt]"."""
    if tokens.is_in("rho") or (tokens.has("density") and not tokens.has("viscosity")):
        field = "rho"
        is_named = tokens.has("density", "d")
    elif tokens.is_in("nu"):
        field = "nu"
        is_named = tokens.has("viscosity", "v", "kinematic", "result", "repeat") or not tokens.concepts
    elif tokens.is_in("eta"):
        field = "eta"
        is_named = tokens.has("viscosity", "n", "result", "repeat") or not tokens.concepts
    elif tokens.has("viscosity") and not tokens.has("number", "tube", "instrument", "product", "sample"):
        field = "nu" if tokens.has("kinematic") else "eta"
        is_named = True
    else:
        return None
    if tokens.has("body", "set", "solvent", "blank") or (field == "rho" and tokens.compounds):
        return column.set_aside(Aside.NOT_THE_RUN)
    if tokens.is_in("T") or (not tokens.unit and _has_stray_words(tokens)):
        return None
    standing = column.standing if is_named or tokens.has("mean") else Standing.GUESS
    if not tokens.has("density", "viscosity") or tokens.has("mean"):
        standing = min(standing, Standing.INFERRED)
    if tokens.unknown and tokens.has("viscosity"):
        standing = Standing.INFERRED
    return column._replace(field=field, standing=standing, states=_liquid_named(column.heading, tokens))


def _label(column: Column, tokens: Tokens) -> Column | None:
    """Read a column of names or remarks: "Sample ID", "Tube no.", "Component 2"."""
    if tokens.unit or tokens.has("bath") or tokens.compounds:
        return None
    concepts = tokens.concepts - _NEUTRAL - {"component"}
    if concepts == {"product", "type"} and in_english(column.heading).startswith("product"):
        return column._replace(field="product")
    if tokens.has("component") and tokens.number:
        return column._replace(field="components", which=tokens.number)
    field = _label_field(tokens)
    if not field:
        return None
    if _is_plain_label(column.heading, tokens, field, concepts):
        return column._replace(field=field)
    return column._replace(field=field, standing=min(column.standing, Standing.INFERRED))


def _label_field(tokens: Tokens) -> str:
    """Return the field of a label, or "" if the heading is none."""
    for label in _LABELS:
        if tokens.has(label):
            return label
    if tokens.has("tube", "body") or {"viscosity", "number"} <= tokens.concepts:  # "Visc. no."
        return "instrument"
    if tokens.has("status"):
        return "status"
    if tokens.number:
        return ""
    if tokens.has("sample"):
        return "sample"
    if tokens.has("components", "liquid"):
        return "components"
    if tokens.has("product", "place", "reference") or tokens.concepts == {"name"}:
        return "sample"
    return ""


def _is_plain_label(heading: str, tokens: Tokens, field: str, concepts: frozenset[str]) -> bool:
    """Tell whether a heading names its field and nothing else. `concepts` are those that are not neutral."""
    if tokens.letters or (tokens.number and field != "instrument"):
        return False
    if field == "operator":
        return True
    if field == "date":
        return concepts <= {"date", "time", "repeat"}
    if field == "components":
        return concepts <= {"components", "liquid"}
    if field == "solute" and "solute" not in in_english(heading):  # "Polymer", "Salt"
        return False
    return concepts == {field}


def _index_or_liquid(column: Column, tokens: Tokens) -> Column | None:
    """Read what is left: a liquid's name over its readings, the sheet's own result, or an index."""
    if tokens.unknown:
        return None
    if tokens.compounds and tokens.concepts <= SYMBOLS and not tokens.unit:
        states = mentions(column.heading).statements or _liquid_named(column.heading, tokens)
        liquids = tuple(state for state in states if state.column.field == "components")
        return column._replace(field="value", states=liquids)
    if tokens.has("result"):
        return column.set_aside(Aside.RESULT)
    only_counts = tokens.concepts and tokens.concepts <= {"number", "n", "repeat", "test", "time"}
    if only_counts and not (tokens.unit or tokens.compounds):
        return column.set_aside(Aside.INDEX)
    return None


_RULES: tuple[Callable[[Column, Tokens], Column | None], ...] = (
    _constant,
    _not_a_field,
    _carried,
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
