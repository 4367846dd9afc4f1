"""A compound, and where each of its constants comes from: the lab, then the package's data, then `chemicals`."""

import re
from dataclasses import dataclass
from functools import cache
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from viscometry.fluids.melting_points import melting_point
from viscometry.fluids.physics import data
from viscometry.fluids.tait import TaitFit
from viscometry.numerics.arrays import Array

# Constants that any part of the package may ask for, with their SI units. Each model declares its own besides.
GENERAL_CONSTANTS = {
    "Tc": "K",
    "pc": "Pa",
    "Vc": "m^3/mol",
    "omega": "",
    "Tb": "K",
    "Tm": "K",
    "dipole": "",
    "association": "",
}
WATER = "7732-18-5"
_CHEMICALS = {"Tc": "Tc", "pc": "Pc", "Vc": "Vc", "omega": "omega", "Tb": "Tb", "dipole": "dipole_moment"}
_BEYOND_TABLE = 0.5  # K past its ends for which a constant that is tabulated against temperature still holds


class MissingConstant(LookupError):
    """A calculation needs a constant that no source has."""

    def __init__(self, compound: "Compound", name: str) -> None:
        super().__init__(f"{name} of {compound.name}")


@dataclass(frozen=True)
class Certified:
    """One line of a certificate. What it does not give is NaN."""

    T: float  # K
    p: float  # Pa
    nu: float  # m²/s
    eta: float  # Pa s
    rho: float  # kg/m³


@dataclass(frozen=True)
class MarkHouwink:
    """[η] = K·M^a, for M in g/mol. Uncertainties that were not stated are NaN."""

    solvent: tuple[str, ...]  # the keys of its compounds
    T: float  # K
    K: float  # m³/kg
    a: float
    u_K: float  # relative
    u_a: float  # absolute
    source: str


@dataclass(frozen=True)
class JonesDoleA:
    """The coefficient of √c in a salt's relative viscosity, in one solvent."""

    solvent: tuple[tuple[str, float], ...]  # the key and the mole fraction of each of its compounds
    T: float  # 0 if it is for any
    A: float  # (m³/mol)^½
    u_A: float  # relative; NaN if it was not stated
    source: str


@dataclass(frozen=True)
class Compound:
    name: str
    cas: str = ""
    M: float | None = None  # kg/mol
    formula: str = ""
    smiles: str = ""
    constants: tuple[tuple[str, float], ...] = ()  # the lab's own
    certificate: tuple[Certified, ...] = ()
    u_viscosity: float | None = None  # relative standard uncertainty of its reference viscosity
    tait: TaitFit | None = None  # fitted to the lab's own densities
    supplier: str = ""
    purity: str = ""
    purification: str = ""
    analysis: str = ""  # the method that found the purity
    water_content: str = ""
    mark_houwink: tuple[MarkHouwink, ...] = ()
    jones_dole_A: tuple[JonesDoleA, ...] = ()

    @property
    def key(self) -> str:
        return self.cas or self.name.casefold()

    @property
    def molar_mass(self) -> float:
        if self.M is None:
            raise MissingConstant(self, "molar_mass")
        return self.M

    def constant(self, name: str, default: float | None = None) -> float:
        """Return a constant in SI, or else the default. Raises MissingConstant if there is neither."""
        value = dict(self.constants).get(name, _built_in(self.cas).values.get(name, nan))
        if isnan(value) and name == "Tm" and self.cas:
            value = melting_point(self.cas)
        elif isnan(value) and name in _CHEMICALS and self.cas:
            value = _from_chemicals(self.cas, name)
        if not isnan(value):
            return value
        if default is None:
            raise MissingConstant(self, name)
        return default

    def constant_at(self, name: str, T: Array) -> Array:
        """Return a constant that may be tabulated against temperature, as name[298.15]; NaN where there is none."""
        prefix = f"{name}["
        for source in (dict(self.constants), _built_in(self.cas).values):
            table = sorted(
                (float(key.removeprefix(prefix).removesuffix("]")), value)
                for key, value in source.items()
                if key.startswith(prefix)
            )
            if table:
                table_T, values = np.array(table).T
                is_covered = np.abs(T - T.clip(table_T[0], table_T[-1])) <= _BEYOND_TABLE
                return np.where(is_covered, np.interp(T, table_T, values), nan)
            if name in source:
                return np.full(len(T), source[name])
        return np.full(len(T), nan)

    def stand_ins(self) -> set[str]:
        """Return the constants in use that were fitted for this package, for want of the published ones."""
        return _built_in(self.cas).stand_ins - dict(self.constants).keys()

    def atoms(self) -> dict[str, int]:
        """Return the number of atoms of each element, from a formula without brackets."""
        return {element: int(count or 1) for element, count in re.findall(r"([A-Z][a-z]?)(\d*)", self.formula)}

    @property
    def is_hydrocarbon(self) -> bool:
        return set(self.atoms()) == {"C", "H"}

    @property
    def alkane_carbons(self) -> int:
        """The carbon number of an n-alkane, else 0."""
        return len(self.smiles) if set(self.smiles) == {"C"} else 0

    @property
    def alkylbenzene_carbons(self) -> int:
        """The carbon number of benzene or a mono-n-alkylbenzene, else 0."""
        return self.smiles.count("C") if re.fullmatch(r"C*C1=CC=CC=C1|C1=CC=C\(?C=C1\)?", self.smiles) else 0


class _BuiltInConstants(NamedTuple):
    values: dict[str, float]
    stand_ins: set[str]  # the names of those that were fitted for this package


@cache
def _built_in(cas: str) -> _BuiltInConstants:
    """Return a compound's constants in data/compounds.toml."""
    name = data("compounds")["names"].get(cas, [None])[0]
    constants = _BuiltInConstants({}, set())
    for constant_set in data("compounds")["set"]:
        for key, value in constant_set.get(name, {}).items():
            constants.values[key] = float(value)
            if constant_set.get("stand_in"):
                constants.stand_ins.add(key)
    return constants


@cache
def _from_chemicals(cas: str, name: str) -> float:
    import chemicals

    value = getattr(chemicals, _CHEMICALS[name])(cas)
    return nan if value is None else float(value)
