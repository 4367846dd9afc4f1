"""calibration/compounds.toml: a lab's own compounds, aliases, constants and certificates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from math import nan
from typing import Any

from viscometry.fluids.compound import GENERAL_CONSTANTS, Certified, Compound
from viscometry.fluids.names import identify
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.lab import toml_input as toml
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import InputError, Problem
from viscometry.lab.units import fraction, normalised, quantity
from viscometry.models import REGISTRY

CONSTANT_UNITS = GENERAL_CONSTANTS | {name: unit for m in REGISTRY.values() for name, unit in m.constants.items()}
_TABULATED = ("expansivity", "compressibility")
_KEYS = ("cas", "aliases", "molar_mass", "formula", "source", "purity", "certificate", "u_viscosity", *CONSTANT_UNITS)
_CERTIFICATE = {"T": "K", "p": "MPa", "kinematic_viscosity": "mm^2/s", "viscosity": "mPa*s", "density": "kg/m^3"}


def _spelling(name: str) -> str:
    return normalised(name).casefold()


@dataclass(frozen=True)
class Catalogue:
    """Resolves names: the lab's own first, then `chemicals`."""

    own: Mapping[str, Compound] = field(default_factory=dict)  # by key
    aliases: Mapping[str, str] = field(default_factory=dict)  # spelling → key

    def defined(self, name: str) -> Compound | None:
        return self.own.get(self.aliases.get(_spelling(name), ""))

    def resolve(self, name: str) -> tuple[Compound, str]:
        """The compound, and how far to trust it: "known", "synonym", or "unknown" for a bare name without data."""
        if compound := self.defined(name):
            return compound, "known"
        if found := identify(normalised(name)):
            compound = self.own.get(found[0].key, found[0])
            return compound, "known" if found[1] else "synonym"
        bare = Compound(normalised(name))
        return self.own.get(bare.key, bare), "unknown"


def read_compounds(content: bytes) -> tuple[Catalogue, list[Problem]]:
    own: dict[str, Compound] = {}
    aliases: dict[str, str] = {}
    problems = []
    try:
        tables = toml.load(content)
    except InputError as error:
        return Catalogue(), [error.at(COMPOUNDS)]
    for name, table in tables.items():
        try:
            compound = _compound(name, toml.subtable(table))
            spellings = {_spelling(each) for each in (name, *toml.read(table, "aliases", toml.list_of(toml.text), ()))}
            if compound.key in own or spellings & aliases.keys():
                raise InputError("this compound or one of its aliases is already defined above. Join the two entries.")
        except InputError as error:
            problems.append(Problem(COMPOUNDS, 0, error.code, f"[{name}] {error} The entry was not used."))
            continue
        own[compound.key] = compound
        aliases |= dict.fromkeys(spellings, compound.key)
    return Catalogue(own, aliases), problems


def _compound(name: str, table: toml.Table) -> Compound:
    toml.check_keys(table, _KEYS)
    cas = toml.read(table, "cas", toml.text, "")
    found = identify(cas or name)
    if found and not found[1] and table.keys() & {"molar_mass", "certificate"}:
        found = None  # a liquid of the lab's own, whose name happens to be a synonym of something else
    if cas and not found and "molar_mass" not in table:
        raise InputError(f'cas: "{cas}" is not a known CAS number. Check it, or give molar_mass as well.')
    compound = found[0] if found else Compound(normalised(name), cas)
    constants: dict[str, float] = {}
    for key in CONSTANT_UNITS:
        constants |= toml.read(table, key, partial(_constant, key), {})
    return replace(
        compound,
        M=toml.read(table, "molar_mass", toml.positive("g/mol"), compound.M),
        formula=toml.read(table, "formula", toml.text, compound.formula),
        constants=tuple(constants.items()),
        certificate=toml.read(table, "certificate", toml.list_of(_certified), ()),
        u_viscosity=toml.read(table, "u_viscosity", fraction, None),
        supplier=toml.read(table, "source", toml.text, ""),
        purity=toml.read(table, "purity", str, ""),
    )


def _constant(name: str, value: Any) -> dict[str, float]:
    unit = CONSTANT_UNITS[name]
    if isinstance(value, dict) and name in _TABULATED:
        value = {quantity(T, "K"): item for T, item in value.items()}
    elif isinstance(value, dict) and name.endswith("_kij"):
        value = {Catalogue().resolve(other)[0].name: item for other, item in value.items()}
    elif name.endswith("_kij"):
        raise InputError("it should name the other compound, as in { heptane = 0.08 }")
    else:
        return {name: quantity(value, unit)}
    return {key: quantity(item, unit) for key, item in toml.flattened(name, value).items()}


def _certified(line: Any) -> Certified:
    toml.check_keys(toml.subtable(line), _CERTIFICATE)
    if "T" not in line:
        raise InputError("each line needs T")
    defaults = {"p": ATMOSPHERE}
    return Certified(
        *(toml.read(line, k, toml.positive(unit), defaults.get(k, nan)) for k, unit in _CERTIFICATE.items())
    )
