"""Whether the words around a value in a text make it that of something other than the run."""

import re

from viscometry.ingest.meaning.words import NOT_THE_RUN, concepts_of, listed_under, words_of
from viscometry.lab.languages import in_english

_PERCENTAGE = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:wt|vol|mol|mass)?[. -]?%")
_OF_A_MIXTURE = re.compile(
    r"(?i:\b(?:aq|aqueous|solution|mixture|blend|diluted?|in water)\b)|\d ?(?:m?M|mol ?/ ?\w+|m?g ?/ ?d?L)\b"
)
_LOWEST_PURITY = 97.0  # per cent; our choice, which leaves ethanol of 96 % a mixture
_NOUNS = frozenset({"sample", "product", "liquid", "components", "solute", "tube", "instrument"})
# After "dried" or "stored", these are not the name of what was dried or stored.
_ADVERBS = re.compile(r"\w+ly|overnight|twice|once|again|first|beforehand|cold|hot|warm|dry|dark|sealed|under|from|was")
# After these, a clause is about the run again: "dried and measured at", "room 22 °C and bath".
_THE_RUN = re.compile(
    r"\b(?:measured|performed|run|timed)(?= at\b)"
    r"|\d ?(?:°|[ck]\b|%).*?\b(?=(?:bath|thermostat|sample|measure\w*|run|test|viscosity)\b)"
)
# m.p., Tg, u(T), ΔT and ± mark a property or a difference.
_SYMBOLS = re.compile(r"\bt ?(?:[bcgm]|ref|amb|lab)\b|\b[bmf]\. ?p\b|(?:±|\+/?-)$|(?:^| )(?:u|δ|delta|d) ?\(? ?[tp]\b")


def is_about_something_else(clause: str, span: tuple[int, int], field: str) -> bool:
    """Tell whether a word governs the value at `span`, as in "dried at 60 °C" but not "dried oil at 60 °C".

    >>> is_about_something_else("Calibrated at 20 °C", (14, 19), "T")
    True
    >>> is_about_something_else("Run at 20 °C (room 22 °C)", (7, 12), "T")
    False
    """
    before, after = (in_english(part.replace("_", " ")) for part in (clause[: span[0]], clause[span[1] :]))
    before = _THE_RUN.split(re.sub(r"\([^()]{4,}\)", "", before))[-1].strip()
    words = [word.english for word in words_of(before)]
    if field == "constant":
        return any("statistic" in concepts_of(word) for word in words) or before.endswith("±")
    if is_elsewhere(clause) or _SYMBOLS.search(before) or _is_labelled_after(before, after):
        return True
    if field == "p" and "atmospher" in before:
        return True
    is_a_title = re.search(r"\b(?:viscosit(?:y|ies)|times?) of\b.*\bat$", before)  # "Viscosity of aged oil at"
    if is_a_title and words[0] not in ("literature", "lit"):
        return False
    return any(_governs(words, i, field, after) for i in range(len(words)))


def is_elsewhere(text: str) -> bool:
    """Tell whether a remark speaks of another run, as "same as the 35 °C run" does."""
    words = {word.english for word in words_of(text)} - {"vs", "versus"}
    return not words.isdisjoint(listed_under("titles", "elsewhere"))


def _governs(words: list[str], i: int, field: str, after: str) -> bool:
    """Tell whether word `i` of those before a value makes it that of something other than the run."""
    concepts = concepts_of(words[i])
    following = words[i + 1 :]
    is_a_state = words[-1] == "at" or words[-2:] == ["at", "t"]
    if "surroundings" in concepts and words[i - 1 : i] == ["at"]:
        return False  # "at room temperature (21 °C)"
    if "surroundings" in concepts:
        return not any(concepts_of(word) & (_NOUNS | {"bath"}) for word in following)
    if concepts & {"statistic", "angle"}:
        return not is_a_state
    if concepts & {"density", "constant"} or (words[i] == "k" and following[:1] == ["0"]):
        is_of_the_run = any(concepts_of(word) & {"viscosity", "time", "actual", "bath"} for word in words)
        return field != "components" and not is_of_the_run and "visc" not in after and "temperature" not in following
    if not concepts & NOT_THE_RUN:
        return False
    if not following:
        return field != "components"  # "dried ethanol"
    is_unknown_noun = not concepts_of(following[0]) and following[0].isalpha() and not _ADVERBS.fullmatch(following[0])
    is_an_adjective = is_unknown_noun or bool(concepts_of(following[0]) & _NOUNS)
    return not (is_an_adjective and is_a_state)


def _is_labelled_after(before: str, after: str) -> bool:
    """Tell whether what follows a value disowns it: "22 °C (room)", "Water at 20 °C: 1.002 mPa s"."""
    if re.match(r"(?:[:=]|is) ?\d", after):
        return True
    label = re.match(r"\(?([^\W\d]+)(?! press)[^\d)]*(?:\)|$)", after)
    concepts = concepts_of(label[1]) if label else frozenset()
    if concepts & {"angle", "treatment"}:
        return not after.startswith("(") or "angle" in concepts
    return bool(concepts & {"surroundings", "property"}) and not re.search(r"\b(?:at|bath|t ?[=:])$", before)


def brackets_describe_a_mixture(text: str) -> bool:
    """Tell whether something in brackets is a concentration, and not a purity or a supplier.

    >>> [brackets_describe_a_mixture(f"ethanol ({note})") for note in ("70% v/v", "aq.", "Merck, 99.8 %")]
    [True, True, False]
    """
    for bracketed in re.findall(r"\((.*?)\)", text):
        percentages = [float(number.replace(",", ".")) for number in _PERCENTAGE.findall(bracketed)]
        if _OF_A_MIXTURE.search(bracketed) or (percentages and max(percentages) < _LOWEST_PURITY):
            return True
    return False
