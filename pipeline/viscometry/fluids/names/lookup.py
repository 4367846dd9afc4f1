"""From a name or CAS number to a compound.

The synonyms in `chemicals` were deposited by anyone: they make "carbowax" ethylene glycol and "chlorotoluene" benzyl
chloride. So a synonym counts only if it describes a structure and fits no other isomer, or is on a list of our own.
"""

import mmap
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from viscometry.fluids.compound import Compound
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
_PURE, _PURE_IF_LARGE, _LARGE = 99.0, 97.0, 6  # the last in carbon atoms
_ENDING_OF_A_WORD = re.compile(r"([aeio]ne?|ole?|ose|ide|ate|al|il|yl|or)$")


def plain(name: str) -> str:
    """A name without case, spaces, hyphens or the prefix n-."""
    return re.sub(r"[\s-]", "", folded(name).removeprefix("n-"))


def is_polymer(name: str) -> bool:
    """Whether a name or CAS number is that of something with no one molar mass."""
    return bool(_POLYMER.search(name.casefold()) or _POLYMER_CAS.fullmatch(name))


@cache
def _trusted() -> dict[str, str]:
    names = {name.casefold(): cas for cas, names in data("compounds")["names"].items() for name in names}
    return names | {f"n-{name}": cas for name, cas in names.items() if name.endswith("ane")}


@cache
def _listed() -> dict[str, str]:
    kinds = ("abbreviations", "formulas", "customary", "handbook")
    return {folded(name): cas for kind in kinds for name, cas in data("names")[kind].items()}


@cache
def identify(name: str) -> tuple[Compound, bool] | None:
    """The compound, and whether the name was its own (not merely a synonym). None if it is not safely known."""
    if identified := _as_written(name):
        return identified
    if len(name) > _LONGEST_NAME:
        return None
    bare, purity = without_grade(name)
    if not (identified := _as_written(bare) or _in_full(bare)):
        return None
    compound = identified[0]
    is_large = compound.atoms().get("C", 0) >= _LARGE
    return (compound, False) if purity >= (_PURE_IF_LARGE if is_large else _PURE) else None


def _in_full(name: str) -> tuple[Compound, bool] | None:
    full = in_full(folded(name))
    return _as_written(full) if full != folded(name) else None


@cache
def _as_written(name: str) -> tuple[Compound, bool] | None:
    text = folded(name)
    if CAS.fullmatch(cas := _trusted().get(text, text)):
        record = _by_number(cas)
        return (_compound(record), True) if record else None
    if text in _listed() and (record := _by_number(_listed()[text])):
        return _compound(record), _is_own(text, record)
    for attempt, (spelling, record) in enumerate(_records(name)):
        if _ISOMERS.fullmatch(spelling):
            return None
        if _is_own(spelling, record):
            return _compound(record), True
        # Another spelling of a doubtful synonym is no less doubtful.
        if not attempt and is_systematic(spelling) and not _fits_an_isomer(spelling, record):
            return _compound(record), False
    return None


def likeliest(name: str) -> Compound | None:
    """What `chemicals` takes a name for that is not safely known. Never for an abbreviation, polymer or mixture."""
    return next((_compound(record) for _, record in _records(name)), None)


def _by_number(cas: str) -> Any:
    from chemicals.identifiers import check_CAS, get_pubchem_db

    return get_pubchem_db().search_CAS(cas) if check_CAS(cas) and not is_polymer(cas) else None


def _records(name: str) -> Iterator[tuple[str, Any]]:
    """The records that some spelling of the name finds, the likeliest first."""
    from chemicals.identifiers import get_pubchem_db

    if len(name) > _LONGEST_NAME or not _is_a_word(folded(name)) or is_polymer(name):
        return
    candidates = spellings(name)
    if _MIXTURE.search(candidates[0]):
        return
    # The small database answers at once; the large one takes seconds to load.
    for autoload in (False, True):
        for spelling in candidates:
            record = get_pubchem_db().search_name(spelling, autoload)
            if not record or is_polymer(record.CASs) or is_polymer(record.common_name):
                continue
            # Without its n-, a name may be that of a family (hexanol) or, for a nitrogen compound, of an isomer.
            if "n-" in candidates[0] and "n-" not in spelling and "N" in record.formula and "N-" in name:
                continue
            if not _MIXTURE.search(spelling) or candidates[0].startswith("n-"):
                yield spelling, record


def _is_a_word(text: str) -> bool:
    """As against an abbreviation, a formula or a product's number."""
    from chemicals.elements import periodic_table

    if len(text) < 8 and any(text == element.name.casefold() for element in periodic_table):
        return True
    if re.search(r"\d-crown-\d+$", text):
        return True
    if not re.search(r"[a-z]{4}", text) or (
        re.search(r"[ -][a-z]?\d+[a-z]?$", text) and not re.search(r"-d\d+$", text)
    ):
        return False
    if len(text) < 6:
        return text in ("urea", "furan", "oxane", "indan")
    return len(text) >= 8 or is_systematic(text) or bool(_ENDING_OF_A_WORD.search(text))


def _is_own(text: str, record: Any) -> bool:
    return plain(text) in (plain(record.common_name), plain(record.iupac_name))


def _fits_an_isomer(text: str, record: Any) -> bool:
    """Whether the name leaves out a locant that another compound of that formula has, or contradicts the record."""
    if is_settled_by_custom(text):
        return False
    stem, locants = skeleton(text)
    typed, own = (
        {word for _, word in skeleton(each)[1]} & {"cis", "trans"} for each in (text, folded(record.common_name))
    )
    if typed and own and typed != own:
        return True
    structure = _without_handedness(record.InChI)
    for inchi, names in _of_formula(record.formula):
        if _without_handedness(inchi) != structure:
            others = (skeleton(folded(name)) for name in names if stem[-3:] in name)
            if any(other == stem and locants < more for other, more in others):
                return True
    return False


def _without_handedness(inchi: str) -> str:
    """Mirror images flow alike, so they need not be told apart. Cis and trans forms do."""
    return re.sub(r"/t\d+[-+?](?=/|$)|/[ms]\d", "", inchi)


@cache
def _of_formula(formula: str) -> list[tuple[str, list[str]]]:
    """The InChI and names of each compound of a formula. Searching the files spares the seconds of loading them."""
    from chemicals.identifiers import get_pubchem_db

    database, found = get_pubchem_db(), []
    wanted = re.compile(re.escape(f"\t{formula}\t").encode() + rb"[\d.]+\t(.*)")
    for name in (*database.user_dbs, database.main_db):
        with Path(name).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            for line in wanted.findall(content):
                _smiles, inchi, _key, *names = line.decode().rstrip().split("\t")
                found.append((inchi, names))
    return found


def _compound(record: Any) -> Compound:
    name = record.common_name or record.CASs
    if "N" in Compound(name, formula=record.formula).atoms():
        name = with_capital_n(name, record.iupac_name)
    name = data("compounds")["names"].get(record.CASs, [name])[0]
    if record.formula.endswith("+") and "[P+](=O)" in record.smiles:
        # The records of dialkyl phosphites are drawn as cations, without the hydrogen on the phosphorus.
        formula = hill(record.formula.removesuffix("+") + "H")
        return Compound(name, record.CASs, molar_mass_of(formula), formula, record.smiles)
    return Compound(name, record.CASs, record.MW / 1000, record.formula, record.smiles)
