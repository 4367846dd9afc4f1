"""Headings, titles and units in other languages, put into English with the words of languages.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib import resources

_ACCENTS = re.compile("[\u0300-\u0303\u0306\u0308\u0327]")  # not the bar, which marks a mean
_CHINESE = "\u4e00-\u9fff"
_LETTER = rf"[^\W\d_{_CHINESE}]"


def folded(text: str) -> str:
    """In lower case and without accents."""
    return text.lower() if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFD", text.lower()))


@cache
def _english_for(part: str) -> dict[str, str]:
    languages = tomllib.loads((resources.files("viscometry.lab") / "languages.toml").read_text("utf-8"))
    return {
        folded(phrase): english.lower()
        for language in languages.values()
        for english, phrases in language.get(part, {}).items()
        for phrase in phrases.split(", ")
    }


@cache
def _phrases() -> re.Pattern[str]:
    longest_first = sorted(_english_for("words"), key=len, reverse=True)
    chinese = [phrase for phrase in longest_first if re.match(f"[{_CHINESE}]", phrase)]
    spaced = [re.escape(phrase) for phrase in longest_first if phrase not in chinese]
    return re.compile(rf"({'|'.join(chinese)})|(?<!{_LETTER})(?:{'|'.join(spaced)})(?!{_LETTER})")


@lru_cache(maxsize=8192)
def in_english(text: str) -> str:
    """
    >>> in_english("Tempo médio"), in_english("流出时间1"), in_english("Bath")
    ('time mean', 'flow time 1', 'bath')
    """
    english = _english_for("words")
    return " ".join(_phrases().sub(lambda m: f" {english[m[0]]} " if m[1] else english[m[0]], folded(text)).split())


def unit_in_english(text: str) -> str:
    """
    >>> unit_in_english("мм2/с")
    'mm2/s'
    """
    english = _english_for("units")
    return re.sub(r"°?[^\W\d_]+", lambda symbol: english.get(symbol[0], symbol[0]), text)


def known_words(text: str) -> int:
    """How many words and units beyond ASCII are known. A wrong code page leaves none."""
    words = [match[0] for match in _phrases().finditer(folded(text)) if len(match[0]) > 1]
    symbols = re.findall(r"[,(\[/] ?([^\W\d_]+)", text.lower())
    return sum(not word.isascii() for word in [*words, *(each for each in symbols if each in _english_for("units"))])
