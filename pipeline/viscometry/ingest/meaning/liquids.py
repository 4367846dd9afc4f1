"""Finding the names of compounds in a text, in any of the known languages, and comparing two names."""

import re
from functools import cache, lru_cache

from viscometry.fluids.names.lookup import identify, plain
from viscometry.fluids.physics import data
from viscometry.ingest.meaning.words import concepts_in, listed_under
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised

# Looking each word of a title up would take seconds, so a name is first told by how it is built.
_PREFIX = r"(?:(?:[1-9](?:,[1-9])*|n,n|[nompld]|dl|tert|sec|iso|cis|trans)-)"
_STEM = (
    r"(?:meth|eth|prop|but|pent|hex|hept|oct|non|dec|cos|tol|xyl|squal|tetr)(?=an|en|yl|ox|uen)"
    r"|benz|phen|glyc|acet|chlor|brom|iodid|nitrat|formam|formic|sulf|sulph|pyr|diox|anil|limon|cres|carbon|amin|morphol"
)
_ENDING = r"ane|ene|ol|one|ate|ide|ine|ile|ein|erin|form"
_WHOLE_WORDS = r"water|[hd]2o|ether|acid|alcohol|urea|[a-z]*furan|dmso|dmf|thf|nmp|mtbe|(?:me|et|i?pr|bu)oh"
# "ethanol", "n-hexane", "butan-2-ol", "ethyl acetate", "acetic acid" and "dmso", but not "water bath".
NAME = re.compile(
    rf"(?<![a-z0-9])(?:{_PREFIX}*[a-z]+(?:yl|ylene|ic|ium)[ -]){{0,3}}{_PREFIX}*"
    rf"(?:(?=[a-z]*?(?:{_STEM}))[a-z]*(?:-[1-9](?:,[1-9])*-[a-z]*?)?(?:{_ENDING})|{_WHOLE_WORDS})(?![a-z])"
    r"(?! bath| content)"
)
_SUGARS = "sucrose|glucose|fructose|xylose|galactose|trehalose"
_FROM_CYRILLIC = str.maketrans("абвгдезиклмнопрстуфхцэыйь", "abvgdeziklmnoprstufhceii ")
# Each spelling, with what it has in common across languages: "th" of methanol is "t" in metanol.
_RESPELLINGS = (
    ("th", "t"),
    ("ph", "f"),
    ("ch|h|^g(?=e[kp])", ""),
    ("ks", "x"),
    ("y", "i"),
    ("k", "c"),
    ("z", "s"),
    ("oct", "ot"),
)
LEAST_PURITY = 98  # %; a share from here up beside a name is its purity, and makes it no mixture


def is_known(name: str) -> bool:
    """Tell whether a name can be looked up as that of a compound."""
    return identify(name) is not None


@lru_cache(maxsize=4096)
def same_compound(mentioned: str, component: str) -> bool:
    """Tell whether two names mean one compound. A name without its locant, as in a file's name, fits any isomer.

    >>> same_compound("propanol", "2-propanol"), same_compound("ethanol", "methanol"), same_compound("Wasser", "H2O")
    (True, False, True)
    """
    mentioned, component = english_name(mentioned), english_name(component)
    if plain(mentioned) in (plain(component), plain(re.sub(rf"^{_PREFIX}+", "", component.lower()))):
        return True
    first, second = identify(mentioned), identify(component)
    return bool(first and second and first[0].key == second[0].key)


def _skeleton(word: str) -> str:
    """Return what is left of a name when the spelling of each language is taken out."""
    word = word.translate(_FROM_CYRILLIC).replace(" ", "")
    for spelling, simplest in _RESPELLINGS:
        word = re.sub(spelling, simplest, word)
    return re.sub(r"(?:[aeiou]|em|om)$", "", re.sub(r"(.)\1|(?<=en)e(?=g)", r"\1", word))


@cache
def _respelled() -> dict[str, str]:
    """Return the English names that other languages spell otherwise, by their skeletons."""
    return {_skeleton(name): name for name in listed_under("compounds", "respelled")}


@lru_cache(maxsize=8192)
def with_english_names(text: str) -> str:
    """Return a text in English and in lower case, with its compounds spelled as English has them.

    >>> with_english_names("Metanol + agua"), with_english_names("н-гексан")
    ('methanol + water', 'n-hexane')
    """
    english = in_english(normalised(text).replace("_", " ")).replace("н-", "n-")
    if re.search("ол-\\d", text):  # бутанол-1
        english = re.sub(r"([^\W\d]+(?:ол|ol))-(\d)\b", r"\2-\1", english)
    return re.sub(r"[^\W\d]{5,}\b(?!-[\d,]+-)", lambda word: _respelled().get(_skeleton(word[0]), word[0]), english)


@lru_cache(maxsize=4096)
def english_name(name: str) -> str:
    """Return the English name of a compound that is named in another language. Any other name is left as it is."""
    remarked = re.fullmatch(r"(.+) \(([^()]+)\)", name)
    if remarked and "treatment" in concepts_in(remarked[2]) and "in" not in remarked[2].split():
        name = remarked[1] if compounds_in(remarked[1]) else name  # "sodium chloride (dried overnight)"
    english = with_english_names(name)
    if english == name.lower():
        return name
    bare = re.sub(r"^(?:pure|absolute|anhydrous) |,? \(?(?:pure|absolute|anhydrous)\)?$", "", english)
    return bare if compounds_in(bare) == (bare,) else name


@cache
def _names() -> re.Pattern[str]:
    """Return the pattern for compound names: those known by their chemical word parts, and those in names.toml."""
    lists = data("names")
    listed = {name.lower() for kind in ("abbreviations", "formulas", "customary") for name in lists[kind]}
    listed -= {"kf"}  # more often Karl Fischer
    alternatives = "|".join(map(re.escape, sorted(listed, key=len, reverse=True)))
    return re.compile(rf"{NAME.pattern}|(?<![a-z0-9]){_PREFIX}?(?:{alternatives}|{_SUGARS})(?![a-z0-9])")


@lru_cache(maxsize=8192)
def compounds_in(text: str) -> tuple[str, ...]:
    """Return the names in a text that look like those of compounds, in English and in lower case.

    >>> compounds_in("Viscosity of NaCl in ethanol-water"), compounds_in("poly(vinyl alcohol)")
    (('nacl', 'ethanol', 'water'), ())
    """
    english = re.sub(r"\bpoly ?\([^()]*\)|\bpoly\S*(?: \w+(?:ol|ide|ate)\b)?", " ", with_english_names(text))
    return tuple(dict.fromkeys(match[0] for match in _names().finditer(english)))


def without_compounds(text: str) -> str:
    """Return a text in English and in lower case, less the names that `compounds_in` finds."""
    return _names().sub(" ", with_english_names(text))
