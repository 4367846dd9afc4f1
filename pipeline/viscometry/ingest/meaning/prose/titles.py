"""What a title says that was measured: a mixture, a solute in its solvent, a pure liquid or a named sample."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from viscometry.ingest.meaning.liquids import compounds_in, english_name, is_known, without_compounds
from viscometry.ingest.meaning.prose.mentions import without_values
from viscometry.ingest.meaning.prose.qualifiers import brackets_describe_a_mixture, is_elsewhere
from viscometry.ingest.meaning.words import NOT_THE_RUN, Word, concepts_of, listed_under, words_of
from viscometry.lab.units import normalised

_CLAUSES = re.compile(r"[;:|@，]|, |\. (?=[^\W\d])| -+ |^-+|-+$")
_NOT_A_LIQUID = (NOT_THE_RUN - {"reference", "treatment"}) | {"bath", "instrument", "tube", "body", "operator"}
_OF_THE_METHOD = frozenset({"viscosity", "kinematic", "time", "temperature", "pressure", "density", "repeat", "filler"})
_ENDS_A_NAME = frozenset({"at", "by", "using", "with", "vs", "versus", "as", "from", "on", "for"})
_IONIC_LIQUID = re.compile(r"\[[\w,-]+\]\[?\w+\]?")  # [bmim][BF4]
_LONGEST = 200  # characters of a title that are read
_LONGEST_CODE = 5  # so short a name may be a sample's code, and a compound's only by chance


@dataclass(frozen=True)
class Title:
    """What a title says of the liquid."""

    text: str
    compounds: tuple[str, ...] = ()  # in the order in which they are named, with water for "aqueous"
    subject: str = ""  # the words that are left when those of the method are taken away
    names_a_sample: bool = False  # whether the subject is plainly what was measured
    solvent: str = ""  # of "A in B" and "aqueous A"; the subject is then the solute

    @property
    def pure_liquid(self) -> str:
        """The compound, if the title names one and no mixture. A supplier or a purity may stand in brackets."""
        is_mixed = re.search(r"solution|mixture|blend|%", without_compounds(re.sub(r"\(.*?\)", "", self.text)))
        if is_mixed or brackets_describe_a_mixture(self.text) or len(self.compounds) != 1:
            return ""
        [compound] = self.compounds
        if compound == self.subject.lower():
            return compound
        rest = {word.english for word in words_of(without_compounds(re.sub(r"\(.*", "", self.subject)))}
        return compound if compounds_in(self.subject) and rest <= {"pure", "distilled", "anhydrous", "absolute"} else ""


@lru_cache(maxsize=4096)
def title_of(text: str) -> Title:
    """Return what a text says of the liquid.

    >>> title = title_of("Intrinsic viscosity of PEG 20000 in water at 25 °C")
    >>> title.subject, title.solvent
    ('PEG 20000', 'water')
    >>> title_of("Ensaio de viscosidade - óleo de soja").subject, title_of("Physical Chemistry Lab").subject
    ('óleo de soja', '')
    """
    plain = without_values(normalised(text[:_LONGEST]).replace("_", " "))
    plain = re.sub(r"\([^()]*[,;%][^()]*\)", "", plain)  # a supplier, a purity or a state
    clauses = [clause.strip() for clause in _CLAUSES.split(plain) if clause.strip()]
    titles = [_of_clause(text, clause) for clause in clauses if not is_elsewhere(clause)]
    return max(titles, key=_how_much_it_says, default=Title(text))


def _how_much_it_says(title: Title) -> tuple[int, bool, bool, bool]:
    return len(title.compounds), bool(title.solvent), title.names_a_sample, bool(title.subject)


def with_known_compounds(title: Title) -> Title:
    """Return a title with the compounds of its subject, if all are known but some were not recognised at sight.

    Looking names up is slow, so it is done only for a table that lacks its liquid.
    """
    parts = re.split(r" ?\+ ?", re.sub(r" ?\(\d\)| \([A-Z]+\)$", "", title.subject))
    names = tuple(english_name(part).lower() for part in parts)
    if title.solvent or len(title.compounds) >= len(names):
        return title
    if any(len(name) <= _LONGEST_CODE and not compounds_in(name) for name in names):
        return title
    return replace(title, compounds=names, names_a_sample=True) if all(map(is_known, names)) else title


def _of_clause(text: str, clause: str) -> Title:
    """Return what one clause of a title says of the liquid."""
    words = _words_of_the_liquid(clause)
    english = [word.english for word in words]
    if not words or _is_only_a_treatment(english):
        return Title(text)
    follows_of = bool(re.search(r"\b(?:of|for|on)$", without_compounds(clause[: words[0].start]).strip()))
    compounds = compounds_in(_phrase(clause, words))
    is_aqueous = _has_one_of("aqueous", words)
    if is_aqueous and "water" not in compounds:
        compounds += ("water",)
    if not compounds and _has_one_of("letterhead", words):
        return Title(text)
    solvent = "water" if is_aqueous else ""
    if "in" in english[1:]:
        cut = english.index("in", 1)
        solvent = _solvent(clause, words[cut + 1 :])
        words = words[:cut]
    words = _without_leading_method([word for word in words if word.english not in listed_under("titles", "aqueous")])
    subject = _phrase(clause, _without_trailing_method(words))
    is_a_material = _has_one_of("material", words) or bool(_IONIC_LIQUID.fullmatch(subject))
    names_a_sample = bool(subject) and (follows_of or is_a_material or bool(compounds))
    return Title(text, compounds, subject, names_a_sample, solvent)


def _words_of_the_liquid(clause: str) -> list[Word]:
    """Return the words after those of the method, up to one such as "at" or "viscometer"."""
    words = _without_leading_method(list(words_of(clause)))
    for i, word in enumerate(words):
        if word.english in _ENDS_A_NAME or concepts_of(word.english) & _NOT_A_LIQUID:
            return words[:i]
    return words


def _is_only_a_treatment(english: list[str]) -> bool:
    """Tell whether some words are like "filtered" or "dissolved in water", which do not say what was."""
    is_a_treatment = english[0].endswith("ed") and "treatment" in concepts_of(english[0])
    return is_a_treatment and (len(english) == 1 or english[1] == "in")


def _has_one_of(key: str, words: list[Word]) -> bool:
    """Tell whether any of the words is on a list under [titles] in vocabulary.toml."""
    return not listed_under("titles", key).isdisjoint(word.english for word in words)


def _without_leading_method(words: list[Word]) -> list[Word]:
    while words and _is_of_the_method(words[0], words[1:2]):
        words = words[1:]
    return words


def _without_trailing_method(words: list[Word]) -> list[Word]:
    """Return words without those of the method at their end. A letter or a number there belongs to the name."""
    while words and len(words[-1].english) > 1 and not words[-1].english.isdigit() and _is_of_the_method(words[-1], []):
        words = words[:-1]
    return words


def _is_of_the_method(word: Word, following: list[Word]) -> bool:
    """Tell whether a word says what was done, and not to what. "Sample B" and "1-butanol" start with names."""
    if word.english.isdigit() or (len(word.english) == 1 and word.english.isascii()):
        stands_alone = not following or following[0].start > word.end + 1
        return stands_alone or (word.start > 0 and _is_of_the_method(following[0], []))
    if word.english in ("sample", "mixture") and following and len(following[0].english) < 3:
        return following[0].english in ("of", "in", "at")
    listed = listed_under("titles", "plain") | listed_under("titles", "method")
    return word.english in listed or bool(concepts_of(word.english) & _OF_THE_METHOD)


def _phrase(clause: str, words: list[Word]) -> str:
    """Return the text that some words span, with the brackets and the per cent sign that belong to it."""
    if not words:
        return ""
    start = words[0].start
    end = words[-1].end
    if clause[:start].endswith("[") and "]" in clause[start : end + 1]:
        start -= 1
    closing = re.match(r" ?%?[)\]]*", clause[end:])
    phrase = clause[start:end]
    is_open = phrase.count("(") > phrase.count(")") or phrase.count("[") > phrase.count("]")
    if closing and (is_open or "%" in closing[0]):
        return phrase + closing[0].rstrip()
    return phrase


def _solvent(clause: str, words: list[Word]) -> str:
    """Return the solvent that the words after "in" name, or "" if they name none."""
    phrase = _phrase(clause, _without_trailing_method(words))
    return english_name(phrase) if compounds_in(phrase) or _has_one_of("medium", words) else ""
