"""A heading taken apart: its unit, its states, its compounds, its number, and the concepts of its other words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from viscometry.ingest.meaning.cells import is_unit
from viscometry.ingest.meaning.concentrations import FACTOR, scale_of
from viscometry.ingest.meaning.fields import UNITS, Statement
from viscometry.ingest.meaning.liquids import compounds_in, without_compounds
from viscometry.ingest.meaning.prose.mentions import cut_states
from viscometry.ingest.meaning.words import concepts_of, words_of
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised, unit_like

SYMBOLS = frozenset("tpxχwωmcdknvu")
_ORDINALS = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "first": "1", "second": "2", "third": "3"}
# 1/T, ln η, t/t0, Δη, √m, [η] and the like.
_FORMULA = re.compile(
    r"^\(?(?:1|100+|10\^?\d|1e\d) ?/ ?\(?[tητν]|^(?:ln|lg|log)(?:10)?(?:eta|nu|visc\w*)?(?![a-z]{2})"
    r"|^[tητν] ?/ ?[tητν] ?\(?[0ow]|^x ?1 ?[*·]? ?x ?2|√|\^ ?\(?(?:0[.,]5|1/2)|^(?:η|eta) ?[re]\b|\[η\]|^r ?\^?2$"
    r"|^(?:δ|delta ?)(?:η|ν|eta|ln|g)|^t ?\^? ?-1\b|^[ρd] ?[*·] ?t\b"
    r"|^[cmb] ?\^ ?2|^[cmb]2 ?[\[(]?\w+\^?2|^v ?m? ?\^?e\b"
)
# M. Smith, W.K., C-7 and M402 hold no symbol.
_A_NAME = re.compile(r"[A-Z]\. ?[A-Z][a-z]|(?!S\.D)(?:[A-Z]\. ?){2,3}(?:$|,| ?\()|[A-Z]-\d+$|[A-Z]\d{3,}$")
_BAR = re.compile(r"(?<=[txτην])[\u0304\u0305]|<(?=[txτην]>)|^[ø⌀]$|(?<=^[tx])[ _-]?bar$")  # all mark a mean
# The spellings of each kind of per cent: "mole percent", "% (m/v)", "% by vol", "Gew.-%".
_SHARES = {
    "mol%": r"mole?\.?[ _-]?(?:%|percent|pct)|% ?\(?mole?\)?",
    "% w/v": r"%.*\b[wm]/v|\b[wm]/v.*%",
    "vol%": r"vol(?:ume)?\.?[ _-]?(?:%|percent|pct)|% ?(?:by )?vol|\bv/v",
    "wt%": r"(?:wt|mass|weight|gew|m|ma)\.?[ _-]*(?:%|percent|pct)|% ?\(?(?:by |[ie][nm] )?(?:wt|mass|weight)"
    r"|%.*\b(?:w/w|m/m|p/p)|\b(?:w/w|m/m).*%",
}
_PER_CENT = re.compile(r"(?:\b(?:wt|mole?|vol|gew|m|ma)\.?[ _-]*)?%|\b[wmvp]/[wmvp]\b")
_OTHER_UNITS = ("ppm", "g/kg", "°", "deg", "degrees", "grad")
# A bare letter after a space is a unit only beside one of these concepts. "Sample C" has no unit, and "Temp C" has.
_NEEDED_BY_A_LETTER = {
    "K": {"temperature", "bath", "t"},
    "s": {"time", "repeat", "t", "mean", "statistic"},
    "g": {"mass", "m", "pycnometer", "empty"},
}
_HUNDREDFOLD = re.compile(r"(?:100|10\^?2) ?[*·×]? ?([xw].*)|([xw].*?) ?[*·×] ?(?:100|10\^?2)")  # "100 x1", "w × 10^2"
_POWER_OF_TEN = re.compile(rf"{FACTOR}\d*|^10(?:-?\d|0*) ?[x×*·]? ?(?=[^\W\d])")  # as in "η × 10^3" and "103 η"
_LAST_BRACKET = re.compile(r"[\[(/,] ?([^\[(/,][^\[]*?)[\])]?$")  # "[SUS]", "/SUS" or ", SUS" at the end
_BEFORE_A_UNIT = re.compile(r"\s*[\[(/,]\s*|\s+(?:in|en|em)\s+|[\s_]+|(?=°)")  # "t [s]", "t in s", "t_s", "T°C"


@dataclass(frozen=True)
class Tokens:
    """The parts of a heading."""

    concepts: frozenset[str] = frozenset()  # a symbol that leads the heading, such as t or x, is among them
    unknown: tuple[str, ...] = ()  # the words that stand for no concept
    letters: tuple[str, ...] = ()  # single ones, other than the symbol
    number: str = ""
    unit: str = ""
    bracketed: str = ""  # what stands where a unit would, and is none
    factor: bool = False  # whether it has a power of ten
    compounds: tuple[str, ...] = ()
    states: tuple[Statement, ...] = ()

    def has(self, *concepts: str) -> bool:
        """Tell whether it has any of the concepts."""
        return not self.concepts.isdisjoint(concepts)

    def is_in(self, field: str) -> bool:
        """Tell whether its unit is one of a field's."""
        if field == "t" and ":" in self.unit:
            return True
        return bool(self.unit and unit_like(self.unit, UNITS[field]))


def stacked(upper: Tokens, lower: Tokens) -> Tokens:
    """Join a heading with the one under it, as "Flow time (s)" with "II"."""
    return Tokens(
        upper.concepts | lower.concepts,
        upper.unknown + lower.unknown,
        upper.letters + lower.letters,
        lower.number or upper.number,
        lower.unit or upper.unit,
        lower.bracketed or upper.bracketed,
        upper.factor or lower.factor,
        upper.compounds + lower.compounds,
        upper.states + lower.states,
    )


@lru_cache(maxsize=8192)
def tokens_of(heading: str) -> Tokens:
    """Take a heading apart.

    >>> tokens = tokens_of("FlowTime2_s")
    >>> sorted(tokens.concepts), tokens.number, tokens.unit
    (['time'], '2', 's')
    """
    text = normalised(heading)
    text = text.lstrip("# ") or text
    if _A_NAME.match(text):
        return Tokens(unknown=(text.lower(),))
    text, states = cut_states(re.sub(r"(?<=\D)\.\d+$", "", text))  # pandas numbers a repeated heading so
    text = _BAR.sub(" mean ", text).strip()
    if _FORMULA.search(in_english(text).replace("_", " ")):
        return Tokens(frozenset({"derived", "formula"}))
    if hundredfold := _HUNDREDFOLD.fullmatch(text):
        text = f"{hundredfold[1] or hundredfold[2]} [%]"
    name, unit = _name_and_unit(text)
    without_power = _POWER_OF_TEN.sub(" ", name)
    tokens = replace(_of_name(without_power), unit=unit, states=states, factor=without_power != name)
    if not unit and (bracket := _LAST_BRACKET.search(text)):
        is_explained = not _of_name(bracket[1]).unknown and not tokens.factor
        return replace(tokens, bracketed="" if is_explained else bracket[1])
    return tokens


def _of_name(name: str) -> Tokens:
    """Return the tokens of a heading from which the unit and the states have been cut."""
    compounds = compounds_in(name)
    words = [word.english for word in words_of(without_compounds(name) if compounds else name)]
    concepts = set[str]()
    unknown = []
    letters = []
    number = ""
    for position, word in enumerate(words):
        after_a_time = not concepts.isdisjoint({"time", "repeat", "t"})
        is_the_article = word == "a" and position == 0 and len(words) > 1
        if word.isdigit():
            number = number or word
        elif word in ("st", "nd", "rd", "th") and number:
            concepts.add("ordinal")
        elif word in _ORDINALS and (after_a_time or len(word) > 3 or words in (["i"], ["ii"], ["iii"])):
            number = _ORDINALS[word]
            concepts.add("ordinal")
        elif word in SYMBOLS and not after_a_time and concepts.isdisjoint(SYMBOLS):
            concepts.add(word)
            if word == "t" and re.search(r"(?<![^\W_])[TТ](?![a-z])", name):
                concepts.add("capital T")
        elif len(word) == 1 and word.isascii() and word.isalpha() and not is_the_article:
            letters.append(word)
        elif concepts_of(word):
            concepts |= concepts_of(word)
        else:
            unknown.append(word)
    return Tokens(frozenset(concepts - {"filler"}), tuple(unknown), tuple(letters), number, compounds=compounds)


def _is_any_unit(text: str) -> bool:
    if text.isdigit() or not text:
        return False
    return is_unit(text) or bool(scale_of(text)) or text.lower() in _OTHER_UNITS


def _is_of_a_field(unit: str) -> bool:
    """Tell whether a unit is one that a run can have. pint would also take "m1" and "m (mol/kg)" for units."""
    is_special = scale_of(unit) or ":" in unit or unit.lower() in _OTHER_UNITS
    return bool(is_special) or any(unit_like(unit, example) for example in UNITS.values() if example)


def _name_and_unit(text: str) -> tuple[str, str]:
    """Return a heading without its unit, and the unit. That is "" if it has none."""
    english = in_english(text)
    for unit, pattern in _SHARES.items():
        if re.search(pattern, english):
            return _PER_CENT.sub(" ", text), unit
    if "%" in text:
        return text.replace("%", " "), "%"
    for name, unit, is_marked in _cuts(text):
        if unit in ("-", "1") and is_marked and name and not _of_name(name).has("time", "repeat", "t"):
            return name, ""  # "x [-]" has no dimension, but "t (1)" is the first time
        if _is_the_unit(unit, name, is_marked):
            return name, unit
    return text, ""


def _is_the_unit(unit: str, name: str, is_marked: bool) -> bool:
    """Tell whether a cut of a heading, as `_cuts` yields it, really parts a name from its unit."""
    if not _is_any_unit(unit):
        return False
    if len(name) == len(unit) == 1:  # "T/K" has a unit, and "P/F" has none
        is_marked = False
    if is_marked and name.strip("#() 0123456789"):
        return True
    return (is_marked or _suits(unit, name)) and _is_of_a_field(unit)


def _cuts(text: str) -> Iterator[tuple[str, str, bool]]:
    """Yield each way to cut a heading into name and unit, and whether a bracket, slash or comma marks the cut."""
    yield "", re.sub(r"^[\[(/] ?|\]$|^\((.*)\)$", r"\1", text), text[:1] in "[(/"  # a unit alone
    yield from _cuts_before_the_end(text)
    if number := re.search(r"(?: \(\d+\)| #?\d+)$", text):
        unnumbered = text[: number.start()]
        yield number[0], unnumbered, False  # "Secs 1"
        for name, unit, is_marked in _cuts_before_the_end(unnumbered):  # "Time [s] 1"
            yield name + number[0], unit, is_marked
    for bracket in re.finditer(r"[\[(]([^\[\]()]+)[\])]", text):  # "Time [s] forward"
        yield f"{text[: bracket.start()]} {text[bracket.end() :]}", bracket[1].strip(), True


def _cuts_before_the_end(text: str) -> Iterator[tuple[str, str, bool]]:
    """Yield the cuts of a heading, as in `_cuts`, in which the unit is the end of the text."""
    for cut in _BEFORE_A_UNIT.finditer(text):
        unit = text[cut.end() :].removeprefix("in ")
        if cut[0].strip() in ("[", "("):
            unit = unit.removesuffix("]" if "[" in cut[0] else ")")
        unit = re.sub(r"^\((.*)\)$", r"\1", unit.strip())
        yield text[: cut.start()], unit, bool(cut[0].strip(" _"))


def _suits(unit: str, name: str) -> bool:
    """Tell whether a word after a name is a unit, although no bracket, slash or comma marks it as one."""
    if len(unit) > 1:
        return unit.lower() not in ("st", "cs", "cc", "mol", "molar", "second", "grad")
    concepts = _of_name(name).concepts
    return any(unit_like(unit, example) and concepts & needed for example, needed in _NEEDED_BY_A_LETTER.items())
