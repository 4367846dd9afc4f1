"""A text as words, and the concepts that vocabulary.toml says those words stand for."""

import re
import tomllib
from collections import defaultdict
from functools import cache, lru_cache
from importlib import resources
from itertools import pairwise
from typing import NamedTuple

from viscometry.lab.languages import UNSPACED, folded, in_english, translations
from viscometry.lab.quantities import CARRIED

# What makes a temperature, a pressure or a time that of something other than the run.
NOT_THE_RUN = frozenset({"surroundings", "property", "reference", "treatment", "calibration", "correction", "device"})

_GREEK = "\u0370-\u03ff"
# A number, one Greek letter, a run of Chinese or Japanese characters, or a word.
_TOKEN = re.compile(rf"log10|δτ|\d+|[{_GREEK}]|[{UNSPACED}]+|[^\W\d_{_GREEK}{UNSPACED}]+|#")
# FlowTime and SampleID are two words each. NaCl, MeOH and mPa are one.
_BETWEEN_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


class Word(NamedTuple):
    """One word or phrase of a text."""

    english: str  # in lower case
    start: int  # its place in the text
    end: int


@cache
def _vocabulary() -> dict[str, dict[str, str]]:
    return tomllib.loads((resources.files(__package__) / "vocabulary.toml").read_text("utf-8"))


@cache
def listed_under(table: str, key: str) -> frozenset[str]:
    """Return one list of vocabulary.toml."""
    return frozenset(word.replace("_", " ") for word in _vocabulary()[table][key].split())


@cache
def _concepts_by_word() -> dict[str, frozenset[str]]:
    concepts = defaultdict(set)
    for concept in _vocabulary()["concepts"]:
        for word in listed_under("concepts", concept):
            concepts[word].add(concept)
    for key in CARRIED:  # a heading that is the key itself needs no entry
        concepts[key.lower()].add(key)
    return {word: frozenset(names) for word, names in concepts.items()}


def concepts_of(word: str) -> frozenset[str]:
    """Return the concepts that one English word or phrase stands for. They are none if it is unknown."""
    return _concepts_by_word().get(word, frozenset())


@lru_cache(maxsize=8192)
def concepts_in(text: str) -> frozenset[str]:
    """Return the concepts of all the words of a text.

    >>> sorted(concepts_in("Viskosimeter-Nr."))
    ['instrument', 'number']
    """
    return frozenset(concept for word in words_of(text) for concept in concepts_of(word.english))


@lru_cache(maxsize=8192)
def words_of(text: str) -> tuple[Word, ...]:
    """Split a text at marks, digits and changes of case, and put its words into English.

    >>> [word.english for word in words_of("FlowTime1_s")], [word.english for word in words_of("Water bath temp")]
    (['flow', 'time', '1', 's'], ['water bath', 'temp'])
    """
    edges = [0, *(cut.start() for cut in _BETWEEN_CAMEL_CASE.finditer(text)), len(text)]
    words: list[Word] = []
    for start, end in pairwise(edges):
        for word in _words_of_part(text[start:end]):
            word = Word(word.english, start + word.start, start + word.end)
            follows_on = bool(words) and not re.search("[,;]", text[words[-1].end : word.start])
            phrase = f"{words[-1].english} {word.english}" if follows_on else ""
            if follows_on and concepts_of(phrase):
                word = Word(phrase, words.pop().start, word.end)
            words.append(word)
    return tuple(words)


def _words_of_part(text: str) -> list[Word]:
    """Return the words of a text that has no change of case to split at, in their order."""
    # A space for each Greek letter lets "τср" be read as two words.
    spaced = re.sub(f"[{_GREEK}]", " ", text)
    words = []
    rest = folded(text)
    for start, end, english in translations(spaced):
        words += [Word(part, start, end) for part in english.split()]
        rest = rest[:start] + " " * (end - start) + rest[end:]
    words += [Word(token[0], token.start(), token.end()) for token in _TOKEN.finditer(rest)]
    return sorted(words, key=lambda word: word.start)


def is_unsound(status: str, heading: str) -> bool:
    """Tell whether a status says that a run does not count. "No" does so only under a heading such as "Valid"."""
    word = in_english(status).strip(" !.")
    if word in listed_under("status", "no"):
        return any(yes_or_no in in_english(heading) for yes_or_no in ("valid", "accept", "use"))
    words = [*word.replace(":", " ").split()[:2], status.lower()]
    return not listed_under("status", "unsound").isdisjoint(words) and not word.startswith("no ")
