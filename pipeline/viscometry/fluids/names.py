"""From a name or CAS number to a compound. Abbreviations, formulas and names of mixtures are never guessed at."""

import re
from functools import cache
from typing import Any

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import data

CAS = re.compile(r"\d{2,7}-\d\d-\d")
# `chemicals` answers these with one member of the mixture or family: "petroleum ether" is benzene there.
_NOT_ONE_COMPOUND = re.compile(
    r"poly|petrol|paraffin|naphtha\b|ligroin|kerosene|gasoline|diesel|benzine|spirit|\boils?\b|mixture|solution|"
    r"aqueous|solvent|sample|standard|unknown|macrogol|^(xylene|cresol|alcohol|glycol|decalin|butanediol|propanediol|"
    r"dichloroethane|dichlorobenzene|(prop|but|pent|hex|hept|oct)anol|(but|pent|hex|hept|oct)ene)$|(an|en|ol)es$"
)


def plain(name: str) -> str:
    """A name without case, spaces, hyphens or the prefix n-."""
    return re.sub(r"[\s-]", "", re.sub(r"^n-", "", name.strip().casefold()))


@cache
def _trusted() -> dict[str, str]:
    spellings = {name.casefold(): cas for cas, names in data("compounds")["names"].items() for name in names}
    return spellings | {f"n-{name}": cas for name, cas in spellings.items() if name.endswith("ane")}


@cache
def identify(name: str) -> tuple[Compound, bool] | None:
    """The compound, and whether the name was its own (not merely a synonym). None if it is not safely known."""
    from chemicals.identifiers import check_CAS, get_pubchem_db

    text = " ".join(name.casefold().split())
    cas = _trusted().get(text, text)
    if CAS.fullmatch(cas):
        record = get_pubchem_db().search_CAS(cas) if check_CAS(cas) else None
        return (_compound(record), True) if record else None
    if not re.search(r"[a-z]{4}", text) or _NOT_ONE_COMPOUND.search(text):
        return None
    if len(text) < 6 and not text.endswith(("an", "ol", "ea")):  # furan, urea; not DMSO or MTBE
        return None
    spellings = dict.fromkeys([text, text.removeprefix("n-"), text.replace(" ", ""), text.replace("i-", "i")])
    # The small database answers at once; the large one takes seconds to load.
    for autoload in (False, True):
        for spelling in spellings:
            if record := get_pubchem_db().search_name(spelling, autoload):
                own = plain(text) in (plain(record.common_name), plain(record.iupac_name))
                abbreviated = len(text) < 6 or (name.isupper() and len(text) < 8) or not re.search(r"[a-z]{5}", text)
                return (_compound(record), own) if own or not abbreviated else None
    return None


def _compound(record: Any) -> Compound:
    name = data("compounds")["names"].get(record.CASs, [record.common_name or record.CASs])[0]
    return Compound(name, record.CASs, record.MW / 1000, record.formula, record.smiles)
