"""The units of concentrations, which tell their measure, and the names of a blank."""

import re
from functools import lru_cache
from typing import NamedTuple

from viscometry.fluids.concentration import MASS_FRACTION, MASS_PER_VOLUME, MOLALITY, MOLARITY
from viscometry.lab.languages import in_english, unit_in_english
from viscometry.lab.units import normalised, unit_like

STOCK = "the stock solution"  # in place of a compound
UNITS_WANTED = "g/dL, g/L, mol/L, mol/kg, % w/v or wt%"
FACTOR = r"(?:(?<![\d.])10 ?(?:\^|\*\*) ?[-+]?\d|[x×*·] ?10(?:-?\d|0*)\b|\b1e-?\d)"  # a power of ten
# "pure solvent", "Blank run 2", "solvent (water)", "t0"
_BLANK = re.compile(r"(?:pure |solvent )?(?:solvent|blank)(?: only| run| pure| blank)?[ #-]*\d*(?: ?\(.*\))?|t ?_?0")


class Scale(NamedTuple):
    """What a unit of concentration measures, and its size."""

    measure: str
    factor: float  # to SI


@lru_cache(maxsize=1024)
def scale_of(unit: str) -> Scale | None:
    """Return the measure of a unit. A bare per cent, ppm or g/kg may each mean several things, and has none.

    >>> scale_of("g/100 mL"), scale_of("mM"), scale_of("%")
    (Scale(measure='mass per volume', factor=10.0), Scale(measure='molarity', factor=1.0), None)
    """
    typed = normalised(unit)
    lower = unit_in_english(typed.lower())
    if typed in ("M", "mM") or lower == "molar":
        return Scale(MOLARITY, 1.0 if typed == "mM" else 1e3)
    if re.fullmatch(r"% ?\(?[wm]/v\)?|\(?[wm]/v\)? ?%", lower):
        return Scale(MASS_PER_VOLUME, 10.0)
    if re.fullmatch(r"(?:wt|mass|weight)\.?[ -]?%|% ?\(?(?:w/w|m/m|wt)\)?", lower):
        return Scale(MASS_FRACTION, 0.01)
    plain = re.sub(r"100 ?(?:ml|cm\^?3|cc)", "dl", "mol/kg" if lower == "molal" else lower)
    plain = re.sub(r"^(m?g|m?mol)_(dl|l|kg)$", r"\1/\2", plain)
    for measure, example in ((MASS_PER_VOLUME, "kg/m^3"), (MOLARITY, "mol/m^3"), (MOLALITY, "mol/kg")):
        if parsed := unit_like(plain, example):
            return Scale(measure, parsed.scale)
    return None


@lru_cache(maxsize=4096)
def names_a_blank(label: str) -> bool:
    """Tell whether a label stands for the run of the pure solvent."""
    return bool(_BLANK.fullmatch(in_english(normalised(label))))
