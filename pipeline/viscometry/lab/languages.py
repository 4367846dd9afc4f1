"""Headings, titles and units in other languages, put into English with the words of languages.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from importlib import resources
from typing import Any, NamedTuple

_ACCENTS = re.compile("[\u0300-\u0303\u0306-\u0308\u030a\u030c\u0327\u0328]")  # not the bar, which marks a mean
UNSPACED = "\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af"  # the scripts whose words are not parted by spaces
_LETTER = rf"[^\W\d_{UNSPACED}]"
_SHORTEST_FOR_A_PATTERN = 5  # letters; a shorter word must be listed as it stands


class Translation(NamedTuple):
    """A word or phrase of another language, by its place in a text."""

    start: int
    end: int
    english: str


def folded(text: str) -> str:
    """Return the text in lower case and without accents. Each character keeps its place."""
    if text.isascii():
        return text.lower()
    return "".join(map(_folded_character, text))


@cache
def _folded_character(character: str) -> str:
    bare = _ACCENTS.sub("", unicodedata.normalize("NFD", character.lower()))
    return bare if len(bare) == 1 else character


@cache
def _languages() -> dict[str, Any]:
    return tomllib.loads((resources.files("viscometry.lab") / "languages.toml").read_text("utf-8"))


@cache
def _english_for(part: str) -> dict[str, str]:
    """Return the English for each folded phrase in one part of languages.toml: "words" or "units"."""
    english_for = {}
    for language in _languages().values():
        for english, phrases in language.get(part, {}).items():
            for phrase in phrases.split(", "):
                english_for[folded(phrase)] = english.lower()
    return english_for


@cache
def _phrase_or_word() -> re.Pattern[str]:
    """Return a pattern that matches a listed phrase, the longest first, or else any one word."""
    longest_first = sorted(_english_for("words"), key=len, reverse=True)
    unspaced = [phrase for phrase in longest_first if re.match(f"[{UNSPACED}]", phrase)]
    phrases = [re.escape(phrase) for phrase in longest_first if re.search(r"[^\w*]", phrase)]
    return re.compile(rf"{'|'.join(unspaced)}|(?:{'|'.join(phrases)})(?!{_LETTER})|{_LETTER}+")


@cache
def _patterns() -> list[str]:
    """Return the listed words that have a wildcard, the longest first."""
    return sorted((phrase for phrase in _english_for("words") if "*" in phrase), key=len, reverse=True)


@lru_cache(maxsize=8192)
def _english_word(word: str) -> str:
    """Return the English for a folded word or phrase. Empty if it is not listed."""
    english = _english_for("words")
    if word in english or len(word) < _SHORTEST_FOR_A_PATTERN:
        return english.get(word, "")
    return next((english[pattern] for pattern in _patterns() if fnmatchcase(word, pattern)), "")


def translations(text: str) -> Iterator[Translation]:
    """Yield each word or phrase of the text that languages.toml has."""
    yield from _translations(text)


@lru_cache(maxsize=8192)  # a lab's files share most of their headings
def _translations(text: str) -> tuple[Translation, ...]:
    translated = []
    for match in _phrase_or_word().finditer(folded(text)):
        english = _english_word(match[0])
        if not english:
            continue
        start, end = match.span()
        is_plain_a = text[start:end] in ("a", "A")  # which is not the French à
        # Neither half of heptan-1-ol is a word.
        is_at_a_locant = re.search(r"-\d-$", text[:start]) or re.match(r"-[\d,]+-", text[end:])
        if not is_plain_a and not is_at_a_locant:
            translated.append(Translation(start, end, english))
    return tuple(translated)


@lru_cache(maxsize=8192)
def in_english(text: str) -> str:
    """Return the text in lower case, with the words of other languages replaced.

    >>> in_english("Tempo médio"), in_english("流出时间1"), in_english("Bath")
    ('time mean', 'flow time 1', 'bath')
    """
    english = folded(text)
    for start, end, word in reversed(_translations(text)):
        space = " " if re.match(f"[{UNSPACED}]", text[start]) else ""
        english = f"{english[:start]}{space}{word}{space}{english[end:]}"
    return " ".join(english.split())


def unit_in_english(text: str) -> str:
    """Return a unit with its symbols in Latin letters.

    >>> unit_in_english("мм2/с")
    'mm2/s'
    """
    english = _english_for("units")
    return re.sub(r"°?[^\W\d_]+", lambda symbol: english.get(symbol[0], symbol[0]), text)


def known_words(text: str) -> int:
    """Count the known words and units that are not ASCII. A wrong code page leaves none."""
    words = [folded(text[start:end]) for start, end, _ in translations(text) if end - start > 1]
    words = [word for word in words if not re.search("[a-z]", word) or not re.search("[а-я]", word)]
    symbols = re.findall(r"[,(\[/] ?([^\W\d_]+)", text.lower())
    units = [symbol for symbol in symbols if symbol in _english_for("units")]
    return sum(not word.isascii() for word in [*words, *units])
