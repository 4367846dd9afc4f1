"""The ways in which one chemical name is written, and what its wording shows."""

import re
from collections import Counter
from functools import cache, lru_cache

from viscometry.fluids.physics import data

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "ɣ": "gamma", "δ": "delta", "ε": "epsilon", "ω": "omega"}
_CHARACTERS = str.maketrans(_GREEK | dict.fromkeys("\u2010\u2011\u2013\u2212", "-") | {"±": "+-"})
_LETTERS = "|".join(dict.fromkeys(_GREEK.values()))
# A chain long enough to be "normal". Before anything else, as in n-methyl, the n is a nitrogen atom.
_CHAIN = r"(?:prop|but|pent|amyl|hex|hept|oct|non|dec|undec|dodec|tridec|tetradec|eicos)"
_LONG_CHAIN = r"(?:non|(?:un|do|tri|tetra|penta|hexa|hepta|octa|nona)?dec|e?icos|docos)"
_SHORT_PREFIX = {"n": "n-", "normal": "n-", "secondary": "sec-", "tertiary": "tert-"}
_RACEMIC = re.compile(r"^(dl|d,l|rac|\((dl|rs|\+-|\+/-|\.\+-\.|\.\+/-\.)\))-")
_POSITION = rf"\d+[a-h]?'*|n'*|[omp]|{_LETTERS}|cis|trans|\d*[ez]|sym|unsym|asym"
_FORM = r"sec|tert|[stidl]|dl|\d*[rs]|rs|meso|endo|exo|myo|i{2,3}|iv|vi?"
_SAME_POSITION = {"o": ("1", "2"), "m": ("1", "3"), "p": ("1", "4"), "z": ("cis",), "e": ("trans",)}


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Return a name in lower case, with one spelling of its Greek letters, hyphens and prefixes.

    >>> folded("γ-Butyrolactone"), folded(".gamma.-butyrolactone"), folded("Dimethyl  sulphoxide")
    ('gamma-butyrolactone', 'gamma-butyrolactone', 'dimethyl sulfoxide')
    """
    text = " ".join(name.casefold().translate(_CHARACTERS).split()).replace("sulph", "sulf")
    text = re.sub(rf"\.({_LETTERS})\.", r"\1", text)
    text = re.sub(rf"^({_LETTERS}) ", r"\1-", re.sub(r" ?- | -", "-", text))
    text = re.sub(r"\b(ortho|meta|para)-", lambda prefix: f"{prefix[1][0]}-", text)
    return re.sub(r"\b(\d|n'?), (?=(\d+|n'?)[-,])", r"\1,", text)


@cache
def _grade() -> re.Pattern[str]:
    """Return a pattern for a grade, a supplier or a percentage, at either end of a name."""
    phrases = sorted((phrase for kind in data("names")["grades"].values() for phrase in kind), key=len, reverse=True)
    words = "|".join(re.escape(phrase).replace(r"\ ", "[ -]?") for phrase in phrases)
    grade = rf"(?:(?:{words})(?:-grade)?|(?:[>≥]=? ?)?\d+(?:[.,]\d+)?\+? ?%\+?)"
    return re.compile(rf"^{grade}[ ,]+(?=\S)|[ ,;(\[]+{grade}\.?[)\]]?$", re.IGNORECASE)


def without_grade(name: str) -> tuple[str, float]:
    """Return a name without the grade and supplier around it, and the least percentage among them, or 100.

    >>> without_grade("anhydrous n-decane (Sigma, 99%)"), without_grade("sea water")
    (('n-decane', 99.0), ('sea water', 100.0))
    """
    name = " ".join(name.split())
    percentages = [100.0]
    name = re.sub(r"\bDI[ -](?=water|H2O)|(?<=water)[ ,(]+DI\)?$", "", name, flags=re.IGNORECASE)  # elsewhere it is two
    while grade := _grade().search(name):
        if number := re.search(r"(\d+(?:[.,]\d+)?)\+? ?%", grade[0]):
            percentages.append(float(number[1].replace(",", ".")))
        name = name[: grade.start()] + name[grade.end() :]
    return name, min(percentages)


def in_full(text: str) -> str:
    """Return a folded name with the locant or prefix that custom leaves out or puts elsewhere.

    From nine carbons on, only the isomer with its group at the end of the chain is in common use.

    >>> in_full("decanol"), in_full("butanol-2"), in_full("tertiary butanol"), in_full("hexanol")
    ('1-decanol', '2-butanol', 'tert-butanol', 'hexanol')
    """
    if re.fullmatch(rf"{_LONG_CHAIN}(anol|ene|anethiol|anamine)|(chloro|bromo|iodo) ?{_LONG_CHAIN}ane", text):
        return f"1-{text.replace(' ', '')}"
    if locant_last := re.fullmatch(rf"((?:{_CHAIN}|{_LONG_CHAIN})(?:anol|anone|ene))-(\d)", text):
        return f"{locant_last[2]}-{locant_last[1]}"
    return re.sub(rf"^(n|normal|secondary|tertiary) (?={_CHAIN})", lambda word: _SHORT_PREFIX[word[1]], text)


def spellings(name: str) -> list[str]:
    """Return the name, and then other ways to write it. Indexes such as NIST's put the parent first.

    >>> "2-butanol" in spellings("2-Butanol, dl-"), "butyl acetate" in spellings("acetic acid, butyl ester")
    (True, True)
    """
    text = folded(name)
    variants = [text, _uninverted(text)]
    for rewrite in (
        lambda variant: _RACEMIC.sub("", variant),
        lambda variant: re.sub(rf"(^|(?<=[- ]))n-(?={_CHAIN})", "", variant),
        lambda variant: re.sub(r"\bi-(?=prop|but|pent|amyl|oct)", "iso", variant),
        lambda variant: variant.replace("i-", "i"),
        lambda variant: re.sub(r"an(?=-\d+,\d+(,\d+)?-(di|tri))", "ane", variant),
        lambda variant: variant.replace(" propenoate", " 2-propenoate"),
        lambda variant: variant.replace("[", "(").replace("]", ")"),
        lambda variant: re.sub(r"^\(([^()]+yl)\) ", r"\1 ", variant),
        lambda variant: variant.replace(" ", ""),
    ):
        variants = list(dict.fromkeys([*variants, *map(rewrite, variants)]))
    return variants


def _uninverted(text: str) -> str:
    """Return a name that an index has written parent first, as in "butane, 1-chloro-", in its usual order."""
    parent, *rest = text.split(", ")
    prefix = "".join(part for part in reversed(rest) if part.endswith("-"))
    words = [part for part in rest if not part.endswith("-")]
    # The hyphen stays before a locant, and after a locant or a prefix such as cis-.
    if parent[:1].isalpha() and re.search(r"(yl|oxy|[a-z]{3}o|\w{4}\))-$", prefix):
        prefix = prefix.removesuffix("-")
    if len(words) == 1 and words[0].endswith(" ester") and parent.endswith("ic acid"):
        return f"{words[0].removesuffix(' ester')} {prefix}{parent.removesuffix('ic acid')}ate"
    return " ".join([prefix + parent, *words])


def with_capital_n(name: str, systematic: str) -> str:
    """Restore the locant of a nitrogen atom, which `chemicals` holds in lower case.

    >>> with_capital_n("n,n-dimethylaniline", ""), with_capital_n("n-butylamine", "butan-1-amine")
    ('N,N-dimethylaniline', 'n-butylamine')
    """
    normal = "" if re.search(r"\bn[-,]", systematic.casefold()) else rf"(?!-{_CHAIN})"
    return re.sub(rf"\bn(?=[-,']){normal}|(?<=\bn,)n\b", "N", name)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,()\[\]+/-]+", text)


def skeleton(text: str) -> tuple[str, Counter[tuple[int, str]]]:
    """Return a folded name without what tells isomers apart, and those locants with their places in it.

    >>> skeleton("cis-pent-2-ene")
    ('pentene', Counter({(0, 'cis'): 1, (4, '2'): 1}))
    """
    stem, locants = "", []
    for word in _words(text):
        if re.fullmatch(_POSITION, word):
            locants += [(len(stem), locant) for locant in _SAME_POSITION.get(word, (word,))]
        else:
            stem += word
    return stem, Counter(locants)


def is_settled_by_custom(text: str) -> bool:
    """Return whether a folded name needs no locants.

    "Pentyl" is the straight chain, and D-fructose is all its ring forms.
    """
    alkyl = rf"(di|tri)?(meth|eth|{_CHAIN})(yl)?"
    of_chains = rf"{alkyl}( ?{alkyl})*( ?amine| (alcohol|ether|ketone|mercaptan|[a-z]+ide|acetate|formate))"
    return bool(re.fullmatch(rf"{of_chains}|[dl]-(\([+-]\)-)?[a-z]+", text))


@cache
def _parts() -> frozenset[str]:
    """Return the syllables of which systematic names are made."""
    from chemicals.elements import periodic_table

    return frozenset([*data("names")["parts"].split(), *(element.name.casefold() for element in periodic_table)])


def is_systematic(text: str) -> bool:
    """Return whether a folded name describes a structure. A number at its end is a grade, as in "glycol 400".

    >>> is_systematic("methyl tert-butyl ether"), is_systematic("carbowax")
    (True, False)
    """
    words = [word for word in _words(text) if not re.fullmatch(f"{_POSITION}|{_FORM}", word)]
    return bool(words) and not text[-1].isdigit() and all(map(_is_made_of_parts, words))


def _is_made_of_parts(word: str) -> bool:
    """Return whether a word can be cut wholly into the syllables of systematic names."""
    ends = {0}
    for end in range(1, len(word) + 1):
        if any(word[start:end] in _parts() for start in ends):
            ends.add(end)
    return len(word) in ends
