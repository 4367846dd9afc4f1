"""What a heading, or the key of a `key: value` line, says by its words and its unit.

This is a first reading. The resolver revises it in the light of the cells, the other columns and the lab.
"""

import re
from functools import lru_cache

from viscometry.ingest.meaning.concentrations import scale_of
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
from viscometry.ingest.meaning.heading_rules import DIRECTION_OF_LETTER, by_first_rule
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.tokens import Tokens, tokens_of
from viscometry.ingest.meaning.weighings import water_at
from viscometry.ingest.remedies import spelling
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised, unit_like

Mapping = tuple[tuple[str, str], ...]  # `columns` of defaults.toml

# a text with more is no heading
_LONGEST = 80
_MOST_UNKNOWN_WORDS = 3
_HUNDREDTHS_HEADING = re.compile(r"1/100 ?(?:s|sec|\[s\]|\(s\))?|hundredths?|centiseconds?")
_KEY_WITH_VALUE = re.compile(r"[:=](?: ?[-+]?\d| \S)|^\D+ \d+[.,]\d+$")  # "k=3", "Operator: Ann", "Density 0.85"
# Beside these, "mean" or "SD" is still the plain label of a summary: "Mean time", "SD of the runs".
_SUMMARY_CONCEPTS = frozenset({"mean", "statistic", "time", "t", "x", "capital T", "repeat", "constant"})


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
    if _HUNDREDTHS_HEADING.fullmatch(in_english(text)):
        return Column(heading, "seconds", HUNDREDTHS)
    tokens = tokens_of(heading)
    if _KEY_WITH_VALUE.search(text) and not tokens.states:
        return Column(heading)
    if len(tokens.unknown) > _MOST_UNKNOWN_WORDS and not tokens.unit:
        return Column(heading)
    return column_of(heading, tokens)


@lru_cache(maxsize=8192)
def column_of(heading: str, tokens: Tokens) -> Column:
    """Return the field that a heading's tokens give, by the first rule that applies."""
    column = by_first_rule(heading, tokens)
    is_named_component = bool(column.which.strip("0123456789"))  # the bracket of "x (ethanol)" is no unit
    has_unknown_unit = tokens.factor or (tokens.bracketed and not is_named_component)
    if has_unknown_unit and column.field in (*UNITS, "c", "x", "w"):
        # A known quantity in an unknown unit must be asked about, not fall back on a default.
        column = column._replace(unit=tokens.bracketed or normalised(heading))
        words_of_unit = re.findall(r"[^\W\d_]+", in_english(column.unit))
        if set(tokens.unknown) <= set(words_of_unit):
            column = column._replace(standing=Standing.STATED)
    return _with_states(column, tokens)


def ends_a_sentence(text: str) -> bool:
    """Tell whether a text ends with a whole word and a full stop, as "in seconds." does but "Bath temp." does not."""
    return bool(re.fullmatch(r"[^.]+ [a-z]{7,}\.", text))


def _with_states(column: Column, tokens: Tokens) -> Column:
    """Return the column with the states that its heading gives, as "Viscosity at 40 °C" does."""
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


def direction_of(word: str) -> int:
    """Return 1 for a word that means forward, −1 for one that means return, and otherwise 0."""
    if len(word) == 1:
        return DIRECTION_OF_LETTER.get(word.lower(), 0)
    concepts = tokens_of(word).concepts
    if concepts == {"forward"}:
        return 1
    return -1 if concepts == {"return"} else 0


@lru_cache(maxsize=4096)
def is_summary(label: str) -> bool:
    """Tell whether the label of a row stands for a mean, a standard deviation or the like, and for nothing else."""
    if label.startswith("#") or len(label) > _LONGEST:  # "#ERROR!" is a spreadsheet's
        return False
    tokens = tokens_of(label)
    if label.lower() in ("min", "total") or label.startswith("±"):
        return True
    says_more = tokens.concepts - _SUMMARY_CONCEPTS or tokens.unknown or tokens.compounds or tokens.number
    return tokens.has("mean", "statistic") and not says_more


def names_a_mean(label: str) -> bool:
    """Tell whether a label has a word for a mean."""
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
    unmapped = interpret(heading)
    typed = spelling(heading)
    targets = [target for key, target in mapping if key == typed]
    if not targets and typed.lower() != "t":  # only t and T differ by their case
        targets = [target for key, target in mapping if key.lower() == typed.lower()]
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
