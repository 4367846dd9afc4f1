"""Whether a solute is a salt, and its ions."""

import re
from collections import Counter
from typing import NamedTuple

from viscometry.fluids.compound import Compound
from viscometry.fluids.names.lookup import identify
from viscometry.fluids.physics import data

_METAL = re.compile(r"(?:Li|Na|K|Rb|Cs|Ag|Mg|Ca|Sr|Ba|Mn|Fe|Co|Ni|Cu|Zn|Cd|Al|La)(?![a-z])")
_NAME_OF_A_SALT = re.compile(r"ium\b.*(?:ide|ate|ite)\b|hydro(?:chlor|brom)ide|\bsalt\b")


class Ion(NamedTuple):
    charge: int  # its size
    number: int  # in the salt's formula
    conductivity: float  # S m² per mole of charge, at infinite dilution in water at 25 °C


def _charge(smiles: str) -> int:
    """Return the net charge of a SMILES.

    >>> _charge("[Mg+2]"), _charge("[N+](=O)([O-])[O-]"), _charge("C[N+](C)(C)CC(=O)[O-]")
    (2, -1, 0)
    """
    return sum(int(sign + (size or "1")) for sign, size in re.findall(r"([+-])(\d?)\]", smiles))


def _parts(compound: Compound) -> list[str]:
    """Return the SMILES of each ion or molecule that a compound consists of.

    An entry of the lab's own, such as NaCl with its molar mass, has no structure but that of its name.
    """
    if not compound.smiles:
        identified = identify(compound.cas or compound.name)
        if identified:
            compound = identified.compound
    smiles = data("ions")["acids"].get(compound.cas, compound.smiles)
    return smiles.split(".") if smiles else []


def is_salt(compound: Compound) -> bool | None:
    """Return whether a compound is a salt. Strong acids count, and zwitterions do not.

    It is None where neither a structure, a formula nor the name tells.
    """
    parts = _parts(compound)
    is_hydrohalide = len(parts) > 1 and bool({"Cl", "Br", "I"} & set(parts))
    if is_hydrohalide or any(map(_charge, parts)):
        return True
    if _METAL.search(compound.formula) or _NAME_OF_A_SALT.search(compound.name.casefold()):
        return True
    return False if parts else None


def ions_of(compound: Compound) -> tuple[Ion, ...]:
    """Return a salt's ions. Empty unless it has two kinds, and both have a conductivity."""
    numbers = Counter(_parts(compound))
    conductivities = data("ions")["conductivity"]  # in S cm²/mol
    if len(numbers) != 2 or not numbers.keys() <= conductivities.keys():
        return ()
    return tuple(Ion(abs(_charge(ion)), number, conductivities[ion] * 1e-4) for ion, number in numbers.items())
