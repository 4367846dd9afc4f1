"""The lab's instruments and compounds by name, as far as the reader needs them to understand a sheet."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import pairwise

from viscometry.ingest.meaning.words import concepts_of, words_of
from viscometry.instruments import KINDS
from viscometry.lab import layout
from viscometry.lab import toml_input as toml
from viscometry.lab.languages import folded
from viscometry.lab.problems import InputError
from viscometry.lab.units import normalised, quantity

_SAME_CONSTANT = 5e-4  # a sheet may round the certificate's constant in its fourth digit
_MPA_CM3_PER_G = 1e-6  # m²/s²
_MODEL_NUMBER = re.compile(r"[1-9]000")  # as in Lovis 2000
_NAMES_AN_INSTRUMENT = frozenset({"instrument", "tube", "body"})
_EARLY_PARTS = 6  # of a text, among which a short name must stand

_Matches = set[tuple[str, tuple[str, ...]]]  # each an instrument's name, and the parts of the spelling that matched


@dataclass(frozen=True)
class KnownInstrument:
    """What the reader knows of an instrument from its file in calibration/."""

    name: str
    aliases: tuple[str, ...] = ()
    constants: tuple[float, ...] = ()  # each typed k1 or K_b, in m²/s²
    has_body: bool = False
    has_angles: bool = False
    is_dated: bool = False  # whether a run's date can change its result
    is_relative: bool = False


@dataclass(frozen=True, eq=False)
class LabNames:
    """The instruments and compounds that a lab has defined."""

    instruments: dict[str, KnownInstrument] = field(default_factory=dict)  # by name
    compounds: frozenset[str] = frozenset()  # the names and aliases of compounds.toml, in lower case

    def defines(self, name: str) -> bool:
        """Tell whether compounds.toml has an entry of this name."""
        return normalised(name).casefold() in self.compounds

    def with_constant(self, constant: float) -> list[str]:
        """Return the instruments that have a constant."""
        return [
            instrument.name
            for instrument in self.instruments.values()
            if any(abs(constant - typed) <= _SAME_CONSTANT * typed for typed in instrument.constants)
        ]

    def likeliest(self, text: str, most: int) -> list[str]:
        """Return the instruments whose names are most like a text, the likeliest first."""

        def likeness(name: str) -> tuple[int, float]:
            shared = set(_parts(name)) & set(_parts(text))
            return len(shared), SequenceMatcher(None, name.lower(), text.lower()[:100]).ratio()

        return sorted(self.instruments, key=likeness, reverse=True)[:most]


NO_LAB = LabNames()


def lab_names(files: layout.Files) -> LabNames:
    """Read the names from the TOML files of calibration/. Faults in those are reported by the calibrate stage."""
    return _read(tuple(sorted((name, files[name]) for name in files if layout.names_the_labs_things(name))))


@lru_cache(maxsize=16)
def _read(files: tuple[tuple[str, bytes], ...]) -> LabNames:
    """Return the names in some files, given as paths with their contents."""
    instruments = {}
    compounds = set[str]()
    for path, content in files:
        table: toml.Table = {}
        with suppress(InputError):
            table = toml.load(content)
        if path == layout.COMPOUNDS:
            for name, entry in table.items():
                compounds.update(normalised(spelling).casefold() for spelling in (name, *_aliases(entry)))
        else:
            name = path.rpartition("/")[2][: -len(".toml")]
            instruments[name] = _instrument(name, table)
    return LabNames(instruments, frozenset(compounds))


def _aliases(table: object) -> tuple[str, ...]:
    with suppress(InputError):
        return toml.read(toml.subtable(table), "aliases", toml.list_of(str), ())
    return ()


def _instrument(name: str, table: toml.Table) -> KnownInstrument:
    """Return an instrument as far as its file can be read."""
    entries: tuple[toml.Table, ...] = ()
    constants = []
    with suppress(InputError):
        entries = toml.read(table, "calibration", toml.list_of(toml.subtable), ())
        for entry in entries:
            constants += _constants_of(entry)
    kind = KINDS.get(str(table.get("kind")))
    is_relative = table.get("relative") is True
    return KnownInstrument(
        name,
        _aliases(table),
        tuple(constants),
        has_body=bool(kind and kind.has_body),
        has_angles=any("angle" in entry for entry in entries),
        is_dated=is_relative or any("valid_from" in entry or "valid_until" in entry for entry in entries),
        is_relative=is_relative,
    )


def _constants_of(entry: toml.Table) -> list[float]:
    """Return what a sheet would call the constant of a calibration, in m²/s²."""
    constants = [quantity(entry[key], "mm^2/s^2") for key in ("k1", "K_b") if key in entry]
    match entry.get("kappa"), entry.get("X"):
        case [0, float(slope)], {"1": 1, **others} if not others:  # a rolling ball's η = K·Δρ·t
            constants.append(slope * _MPA_CM3_PER_G)
    return constants


@lru_cache(maxsize=8192)
def _parts(text: str) -> tuple[str, ...]:
    """Split a name at marks and between letters and digits, so that UB-2, UB2 and ub 2 are the same."""
    respelled = folded(normalised(text)).replace("oe", "o").replace("ikro", "icro")  # Höppler, Hoeppler; Mikro, micro
    return tuple(re.findall(r"\d+(?:[.,]\d+)?|[^\W\d_]+", respelled))


def _spellings(lab: LabNames) -> Iterable[tuple[str, str]]:
    """Yield each instrument's name with each way to write it: the name itself, and its aliases."""
    for instrument in lab.instruments.values():
        yield from ((instrument.name, spelling) for spelling in (instrument.name, *instrument.aliases))


@lru_cache(maxsize=8192)
def instrument_called(lab: LabNames, text: str) -> str:
    """Return the instrument of which the whole text is the name or an alias, or else ""."""
    for name in lab.instruments:
        if name.casefold() == text.casefold().removesuffix(".toml"):
            return name
    parts = _parts(text)
    alike = {name for name, spelling in _spellings(lab) if parts and _parts(spelling) == parts}
    return alike.pop() if len(alike) == 1 else ""


@lru_cache(maxsize=8192)
def instruments_in(lab: LabNames, text: str, labelled: bool = False) -> tuple[str, ...]:
    """Return the instruments that a text names. `labelled` says that it stands under a label such as "Tube".

    A name such as 100 or B counts only in a text about an instrument. There "Ostwald A" may also stand for OST-A,
    and a serial number alone for the name that ends in it.
    """
    if not lab.instruments:
        return ()
    if labelled and (name := instrument_called(lab, text)):
        return (name,)
    whole, loose = _whole_and_loose_matches(lab, text, labelled)
    if distinctive := {(name, parts) for name, parts in whole if _is_distinctive("-".join(parts))}:
        # A serial number beside a whole name may be that of another instrument.
        matches = distinctive | {(name, parts) for name, parts in loose if labelled and _has_the_serial(text, name)}
    else:
        matches = whole | loose
    # CF-50 is not meant where CF-50-A is.
    longest = {name for name, parts in matches if not any(set(parts) < set(other) for _, other in matches)}
    return tuple(sorted(longest))


def _whole_and_loose_matches(lab: LabNames, text: str, labelled: bool) -> tuple[_Matches, _Matches]:
    """Return the instruments whose whole name a text has, and those that it only describes."""
    about = text if labelled else _about_an_instrument(text)

    def matching(is_named: Callable[[str], bool]) -> _Matches:
        return {(name, _parts(spelling)) for name, spelling in _spellings(lab) if is_named(spelling)}

    def is_named_whole(spelling: str) -> bool:
        return _has_the_whole_name(text, spelling) if _is_distinctive(spelling) else _is_all_it_names(about, spelling)

    whole = matching(is_named_whole)
    if not about:
        return whole, set()
    loose = matching(lambda spelling: _describes(about, spelling))
    if whole or loose:
        return whole, loose
    if labelled:
        return whole, matching(lambda spelling: _is_the_end_of(spelling, text))
    # The name may stand before the word for the instrument: "the 0B Ubbelohde".
    clauses = [_without_quantities(clause) for clause in re.split(r"[,;] ", text) if _about_an_instrument(clause)]
    if not clauses:
        return whole, set()
    return whole, matching(lambda spelling: _describes(clauses[0], spelling))


def _is_distinctive(name: str) -> bool:
    """Tell whether a name is unlikely to stand in a text by chance."""
    parts = _parts(name)
    if not any(map(str.isalpha, parts)):
        return len("".join(parts)) > 4
    if len(parts) == 1:
        return len(name) > 3 and not concepts_of(parts[0])
    return len("".join(parts)) > 2


def _about_an_instrument(text: str) -> str:
    """Return the part of a text from its first word for an instrument on, without the states and constants in it."""
    starts = [word.start for word in words_of(text) if concepts_of(word.english) & _NAMES_AN_INSTRUMENT]
    return _without_quantities(text[starts[0] :]) if starts else ""


def _without_quantities(text: str) -> str:
    """Return a text without such numbers as "25 °C", "10 mL" and "K = 0.005", which name nothing."""
    return re.sub(r"[\d.,]+ ?(?:°|K\b|m[mL]\b|%)\w*|\b[A-Za-z] ?= ?[\d.,]+.*|\d+[.,]\d{3,}.*", " ", text)


def _contains(parts: tuple[str, ...], name: tuple[str, ...]) -> bool:
    """Tell whether the parts of a name stand together, and in order, among those of a text."""
    return bool(name) and any(parts[i : i + len(name)] == name for i in range(len(parts)))


def _has_the_whole_name(text: str, name: str) -> bool:
    """Tell whether a text has a name that does not go on, as UB-1 does in UB-1b, UB-1/2 and UB-1 #2."""
    if not _contains(_parts(text), _parts(name)):
        return False
    spelled = r"[\W_]*".join(map(re.escape, _parts(name)))
    return not re.search(rf"{spelled}(?:[a-z]\b|[-/]\w{{1,2}}\b(?![-./])| #\d| bis\b)", folded(normalised(text)))


def _is_all_it_names(text: str, name: str) -> bool:
    """Tell whether a short name, such as 2 or B, stands early in a text that has no number besides the name's."""
    text_parts = _parts(text)
    numbers = {part for part in text_parts if part[0].isdigit()}
    return _contains(text_parts[:_EARLY_PARTS], _parts(name)) and numbers <= set(_parts(name))


def _is_the_end_of(name: str, text: str) -> bool:
    """Tell whether a text is a name without its first words, as W4 is of Ostwald-W4."""
    text_parts = _parts(re.sub(r"\(.*\)", "", text))
    return len(text_parts) > 1 and _parts(name)[-len(text_parts) :] == text_parts


def _abbreviates(short: str, word: str) -> bool:
    """Tell whether some letters stand for a word, as UB and UBL do for Ubbelohde."""
    return word.startswith(short[:2]) and bool(re.match(".*".join(short), word))


def _without_powers(text: str) -> str:
    """Return a text without the exponents of units such as mm2/s2, which are no part of a name."""
    return re.sub(r"(?<=[cm]m|/s)\^?[23]", "", normalised(text))


def _joined_numbers(text: str) -> set[str]:
    """Return numbers without their marks: 531 03 may be typed for 53103, and 1.59 mm be 159 in a file's name."""
    return {re.sub(r"\D", "", number) for number in re.findall(r"\d+[ .,]\d+", text)}


def _has_the_serial(text: str, name: str) -> bool:
    """Tell whether a text has the last piece of a name, and that is long enough to be a serial number."""
    *others, last = re.split(r"[\s_-]+", name)
    fewest_digits = 2 if any(map(str.isalpha, last)) else 4
    if not others or sum(map(str.isdigit, last)) < fewest_digits:
        return False
    return _contains(_parts(_without_powers(text)), _parts(last)) or last in _joined_numbers(text)


def _describes(text: str, name: str) -> bool:
    """Tell whether a text has a name's serial number, or all its parts and no other serial number."""
    if _has_the_serial(text, name):
        return True
    text_parts = _parts(_without_powers(text))
    joined = _joined_numbers(text)
    words = {*text_parts, *joined, *(word.english for word in words_of(text))}
    initials = {first[0] + second[0] for first, second in pairwise(text_parts)}

    def is_there(part: str) -> bool:
        abbreviates = part.isalpha() and any(_abbreviates(part, word) and concepts_of(word) for word in text_parts)
        return part in words or (len(part) > 1 and (abbreviates or part in initials))

    other_numbers = {part for part in text_parts if part.isdigit() and not _MODEL_NUMBER.fullmatch(part)} - set(
        _parts(name)
    )
    # The 1 of W1 or 1b is not that of UB-1.
    other_letters = set(re.findall(r"\b(?!n)[a-z](?=\d)|(?<=\d)[a-z]\b|\bbis\b", text.lower())) - set(_parts(name))
    return len(_parts(name)) > 1 and all(map(is_there, _parts(name))) and not (other_numbers or other_letters)
