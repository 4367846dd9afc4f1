"""From a name or CAS number to a compound.

The synonyms in `chemicals` were deposited by anyone: they make "carbowax" ethylene glycol and "chlorotoluene" benzyl
chloride. So a synonym counts only if it describes a structure and fits no other isomer, or is on a list of our own.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from viscometry.fluids.compound import Compound
from viscometry.fluids.names import records
from viscometry.fluids.names.formula import hill, molar_mass_of
from viscometry.fluids.names.spelling import (
    folded,
    in_full,
    is_settled_by_custom,
    is_systematic,
    skeleton,
    spellings,
    with_capital_n,
    without_grade,
)
from viscometry.fluids.physics import data

CAS = re.compile(r"\d{2,7}-\d\d-\d")
_LONGEST_NAME = 300
# The patterns are recalled. `chemicals` gives a polymer the molar mass of its monomer or of one oligomer.
_POLYMER = re.compile(
    r"poly|oligo|macrogol|polox|pluronic|tween|triton|tergitol|cremophor|oxynol|[a-z]eth-\d|silicone|methicone|carbomer|povidone|resin|"
    r"dextran|(?<!cyclo)dextrin|starch|cellulose|chit(in|osan)|glycogen|amylose|pectin|xanthan\b|hyaluron|healon|"
    r"algin|agar|carrageenan|heparin|inulin|lignin|gelatin|pullulan|\b(gum|peg|ppg)\b"
)
# CAS gave the numbers 9000-00-0 to 9099-99-9 to polymers and natural products; the others are common polyethers.
_POLYMER_CAS = re.compile(r"90\d\d-\d\d-\d|25322-68-3|25322-69-4|25190-06-1|106392-12-5")
# It answers these with one member of the mixture or family: "petroleum ether" is benzene there.
_MIXTURE = re.compile(
    r"petrol|paraffin|naphtha\b|ligroin|kerosene|gasoline|diesel|benzine|spirit|\b(oils?|wax)\b|mixture|mixed|isomer|"
    r"solution|aqueous|solvent|sample|standard|unknown|formalin|vinegar|(an|en|ol)es$|"
    r"^(xylene|cresol|alcohol|glycol|(glycol )?ether|salt|decalin|butanediol|propanediol|"
    r"dichloro(ethane|ethene|ethylene|benzene)|(prop|but|pent|hex|hept|oct)anol|"
    r"(but|pent|hex|hept|oct)ene)$"
)
# These are sold as mixtures of isomers.
_ISOMERS = re.compile(
    r"iso-?((hept|non|dec|undec|dodec|tridec|hexadec|eicos)(ane|anol|yl alcohol)|oct(anol|yl alcohol))|"
    r"decahydronaphthalene|(m?eth|prop|but)oxypropanol|nonylphenol|diisobutylene"
)
# Our choices, in %. Below the first, a small molecule's percentage is a strength, as in "sulfuric acid 98 %".
_LEAST_PURITY, _LEAST_PURITY_IF_LARGE = 99.0, 97.0
_CARBONS_OF_A_LARGE_MOLECULE = 6
# In letters: shorter texts are mostly abbreviations, and longer ones mostly words.
_SHORTEST_WORD, _SURELY_A_WORD = 6, 8
_ENDING_OF_A_WORD = re.compile(r"([aeio]ne?|ole?|ose|ide|ate|al|il|yl|or)$")


class IdentifiedCompound(NamedTuple):
    compound: Compound
    by_its_own_name: bool  # not merely by a synonym


def plain(name: str) -> str:
    """Return a name without case, spaces, hyphens or the prefix n-."""
    return re.sub(r"[\s-]", "", folded(name).removeprefix("n-"))


def is_polymer(name: str) -> bool:
    """Return whether a name or CAS number is that of something with no one molar mass."""
    return bool(_POLYMER.search(name.casefold()) or _POLYMER_CAS.fullmatch(name))


@cache
def _trusted_names() -> dict[str, str]:
    """Return the CAS number of each name that data/compounds.toml trusts without a note."""
    cas_of = {name.casefold(): cas for cas, names in data("compounds")["names"].items() for name in names}
    return cas_of | {f"n-{name}": cas for name, cas in cas_of.items() if name.endswith("ane")}


@cache
def _listed_names() -> dict[str, str]:
    """Return the CAS number of each name in data/names.toml."""
    kinds = ("abbreviations", "formulas", "customary", "handbook")
    return {folded(name): cas for kind in kinds for name, cas in data("names")[kind].items()}


@cache
def identify(name: str) -> IdentifiedCompound | None:
    """Return the compound that a name or CAS number stands for. None if it is not safely known."""
    if identified := _identify_as_written(name):
        return identified
    if len(name) > _LONGEST_NAME:
        return None
    bare_name, purity = without_grade(name)
    identified = _identify_as_written(bare_name) or _identify_in_full(bare_name)
    if not identified:
        return None
    is_large = identified.compound.atoms().get("C", 0) >= _CARBONS_OF_A_LARGE_MOLECULE
    least_purity = _LEAST_PURITY_IF_LARGE if is_large else _LEAST_PURITY
    return IdentifiedCompound(identified.compound, by_its_own_name=False) if purity >= least_purity else None


def _identify_in_full(name: str) -> IdentifiedCompound | None:
    """Identify a name with the locant or prefix put in that custom leaves out."""
    full_name = in_full(folded(name))
    return _identify_as_written(full_name) if full_name != folded(name) else None


@cache
def _identify_as_written(name: str) -> IdentifiedCompound | None:
    """Identify a name by our own lists, and failing those by the records of `chemicals`."""
    text = folded(name)
    cas = _trusted_names().get(text, text)
    if CAS.fullmatch(cas):
        record = _record_of_cas(cas)
        return IdentifiedCompound(_compound(record), by_its_own_name=True) if record else None
    if text in _listed_names():
        record = _record_of_cas(_listed_names()[text])
        if record:
            return IdentifiedCompound(_compound(record), _is_own_name(text, record))
    for attempt, (spelling, record) in enumerate(_records(name)):
        if _ISOMERS.fullmatch(spelling):
            return None
        if _is_own_name(spelling, record):
            return IdentifiedCompound(_compound(record), by_its_own_name=True)
        # Another spelling of an unsafe synonym is no safer.
        if attempt == 0 and is_systematic(spelling) and not _fits_an_isomer(spelling, record):
            return IdentifiedCompound(_compound(record), by_its_own_name=False)
    return None


def likeliest(name: str) -> Compound | None:
    """Return the compound that `chemicals` takes a name for, as a guess where the name is not safely known.

    It is None for an abbreviation, a polymer or a mixture.
    """
    return next((_compound(record) for _, record in _records(name)), None)


def _record_of_cas(cas: str) -> Any:
    return None if is_polymer(cas) else records.by_cas(cas)


def _records(name: str) -> Iterator[tuple[str, Any]]:
    """Yield each spelling of the name that finds a record, with that record. The likeliest comes first."""
    if len(name) > _LONGEST_NAME or not _is_a_word(folded(name)) or is_polymer(name):
        return
    candidates = spellings(name)
    as_typed = candidates[0]
    if _MIXTURE.search(as_typed):
        return
    # Each spelling is sought in all the files before the next: the small ones take "isopropylformate" for an acid.
    for spelling in candidates:
        record = records.by_name(spelling)
        if not record or is_polymer(record.CASs) or is_polymer(record.common_name):
            continue
        # Without its n-, a name may be that of a family (hexanol) or, for a nitrogen compound, of an isomer.
        lost_its_n = "n-" in as_typed and "n-" not in spelling
        if lost_its_n and "N" in record.formula and "N-" in name:
            continue
        if not _MIXTURE.search(spelling) or as_typed.startswith("n-"):
            yield spelling, record


def _is_a_word(text: str) -> bool:
    """Return whether a folded name is a word, as against an abbreviation, a formula or a product's number."""
    from chemicals.elements import periodic_table

    if len(text) < _SURELY_A_WORD and any(text == element.name.casefold() for element in periodic_table):
        return True
    if re.search(r"\d-crown-\d+$", text):
        return True
    ends_in_a_number = re.search(r"[ -][a-z]?\d+[a-z]?$", text)
    is_deuterated = re.search(r"-d\d+$", text)
    if not re.search(r"[a-z]{4}", text) or (ends_in_a_number and not is_deuterated):
        return False
    if len(text) < _SHORTEST_WORD:
        return text in ("urea", "furan", "oxane", "indan")
    return len(text) >= _SURELY_A_WORD or is_systematic(text) or bool(_ENDING_OF_A_WORD.search(text))


def _is_own_name(text: str, record: Any) -> bool:
    return plain(text) in (plain(record.common_name), plain(record.iupac_name))


def _fits_an_isomer(text: str, record: Any) -> bool:
    """Return whether the name lacks a locant that another compound of that formula has, or contradicts the record."""
    if is_settled_by_custom(text):
        return False
    typed_geometry = _cis_or_trans(text)
    recorded_geometry = _cis_or_trans(folded(record.common_name))
    if typed_geometry and recorded_geometry and typed_geometry != recorded_geometry:
        return True
    stem, locants = skeleton(text)
    structure = _without_handedness(record.InChI)
    for inchi, names in records.isomers(record.formula):
        if _without_handedness(inchi) != structure:
            skeletons = (skeleton(folded(name)) for name in names if stem[-3:] in name)
            if any(other_stem == stem and locants < other_locants for other_stem, other_locants in skeletons):
                return True
    return False


def _cis_or_trans(text: str) -> set[str]:
    _, locants = skeleton(text)
    return {locant for _, locant in locants} & {"cis", "trans"}


def _without_handedness(inchi: str) -> str:
    """Return an InChI without what tells mirror images apart. They flow alike; cis and trans forms do not."""
    return re.sub(r"/t\d+[-+?](?=/|$)|/[ms]\d", "", inchi)


def _compound(record: Any) -> Compound:
    """Return the compound of a record, under the name that is printed for it."""
    name = record.common_name or record.CASs
    if "N" in Compound(name, formula=record.formula).atoms():
        name = with_capital_n(name, record.iupac_name)
    name = data("compounds")["names"].get(record.CASs, [name])[0]
    if record.formula.endswith("+") and "[P+](=O)" in record.smiles:
        # The records of dialkyl phosphites are drawn as cations, without the hydrogen on the phosphorus.
        formula = hill(record.formula.removesuffix("+") + "H")
        return Compound(name, record.CASs, molar_mass_of(formula), formula, record.smiles)
    return Compound(name, record.CASs, record.MW / 1000, record.formula, record.smiles)
