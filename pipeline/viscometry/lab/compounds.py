"""calibration/compounds.toml: a lab's own compounds, aliases, constants and certificates."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from math import nan
from typing import Any, NamedTuple

from viscometry.fluids.compound import GENERAL_CONSTANTS, Certified, Compound, JonesDoleA, MarkHouwink
from viscometry.fluids.names.formula import atoms_of, molar_mass_of
from viscometry.fluids.names.lookup import identify, is_polymer, likeliest
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.lab import toml_input as toml
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import InputError, Problem
from viscometry.lab.units import fraction, normalised, quantity
from viscometry.models import REGISTRY

CONSTANT_UNITS = GENERAL_CONSTANTS | {
    name: unit for model in REGISTRY.values() for name, unit in model.constants.items()
}
_TABULATED = ("expansivity", "compressibility")
_KEYS = (
    "cas",
    "aliases",
    "molar_mass",
    "formula",
    "source",
    "purity",
    "purification",
    "analysis",
    "water_content",
    "certificate",
    "u_viscosity",
    "mark_houwink",
    "jones_dole_A",
    *CONSTANT_UNITS,
)
_CERTIFICATE = {"T": "K", "p": "MPa", "kinematic_viscosity": "mm^2/s", "viscosity": "mPa*s", "density": "kg/m^3"}
# An entry with one of these keys describes a liquid itself, and is not matched to a synonym.
_DEFINING_KEYS = {"molar_mass", "certificate", "mark_houwink"}
_MASS_TOLERANCE = 0.01  # our choice: 46 passes for 46.07
_LIGHTEST = 0.002  # kg/mol, hydrogen


def _spelling(name: str) -> str:
    return normalised(name).casefold()


class ResolvedName(NamedTuple):
    compound: Compound
    trust: str  # "known", "synonym", or "unknown" for a bare name without data


@dataclass(frozen=True)
class Catalogue:
    """Resolves names: the lab's own first, then `chemicals`."""

    own: Mapping[str, Compound] = field(default_factory=dict)  # by key
    aliases: Mapping[str, str] = field(default_factory=dict)  # spelling → key

    def defined(self, name: str) -> Compound | None:
        """Return the compound that the lab has defined under this name or alias, if any."""
        return self.own.get(self.aliases.get(_spelling(name), ""))

    def resolve(self, name: str, formula: str = "") -> ResolvedName:
        """Return the compound of a name, and how far to trust that.

        A formula that came with the name must agree with it, and gives the molar mass where nothing else does.
        """
        if compound := self.defined(name):
            return ResolvedName(_with_formula(compound, formula), "known")
        if identified := identify(normalised(name)):
            compound = identified.compound
            if not formula or atoms_of(formula) == atoms_of(compound.formula):
                trust = "known" if identified.by_its_own_name else "synonym"
                return ResolvedName(self.own.get(compound.key, compound), trust)
        bare = Compound(normalised(name))
        return ResolvedName(_with_formula(self.own.get(bare.key, bare), formula), "unknown")


def _with_formula(compound: Compound, formula: str) -> Compound:
    """Return the compound with the molar mass of the formula, unless it has one."""
    if compound.M or not formula:
        return compound
    return replace(compound, M=molar_mass_of(formula), formula=compound.formula or formula)


def read_compounds(content: bytes) -> tuple[Catalogue, list[Problem]]:
    """Read compounds.toml. An entry with a fault is reported and left out."""
    compounds: dict[str, Compound] = {}
    aliases: dict[str, str] = {}
    problems = []
    try:
        tables = toml.load(content)
    except InputError as error:
        return Catalogue(), [error.at(COMPOUNDS)]
    named = _named_outright(tables)
    for name, table in tables.items():
        try:
            compound = _read_compound(name, toml.subtable(table), taken=compounds.keys() | named)
            spellings = {
                _spelling(spelling) for spelling in (name, *toml.read(table, "aliases", toml.list_of(toml.text), ()))
            }
            if compound.key in compounds or spellings & aliases.keys():
                raise InputError("this compound or one of its aliases is already defined above. Join the two entries.")
        except InputError as error:
            problems.append(Problem(COMPOUNDS, 0, error.code, f"[{name}] {error} The entry was not used."))
            continue
        problems += [
            Problem(COMPOUNDS, 0, code, f"[{name}] {text}") for code, text in _entry_warnings(name, table, compound)
        ]
        compounds[compound.key] = compound
        aliases |= dict.fromkeys(spellings, compound.key)
    return Catalogue(compounds, aliases), problems


def _named_outright(tables: toml.Table) -> set[str]:
    """Return the keys of the compounds that the entries give by CAS number or by their own names."""
    keys = set()
    for name, table in tables.items():
        if isinstance(table, dict):
            identified = identify(str(table.get("cas", name)))
            if identified and identified.by_its_own_name:
                keys.add(identified.compound.key)
    return keys


def _compound_meant(name: str, table: toml.Table, taken: Container[str]) -> Compound:
    """Return what an entry is about, before its own values. `taken` holds the keys of the other entries."""
    cas = toml.read(table, "cas", toml.text, "")
    identified = identify(cas or name)
    bare = Compound(normalised(name), cas)
    if cas and not identified and "molar_mass" not in table and not is_polymer(cas):
        raise InputError(f'cas: "{cas}" is not a known CAS number. Check it, or give molar_mass as well.')
    if identified and identified.by_its_own_name:
        return identified.compound
    if cas or table.keys() & _DEFINING_KEYS:
        return bare  # a liquid of the lab's own, even if its name happens to be a synonym of something else
    guess = identified.compound if identified else likeliest(name)
    return guess if guess and guess.key not in taken else bare


def _entry_warnings(name: str, table: toml.Table, compound: Compound) -> Iterator[tuple[str, str]]:
    """Yield the code and message of each warning about an entry that is used."""
    identified = identify(compound.cas or name)
    if "cas" not in table and compound.cas and not identify(name):
        yield (
            "unknown-compound",
            f"This name may mean more than one compound, and was taken as {compound.name}. If that is right, add the "
            f'line cas = "{compound.cas}"; if not, give the right number.',
        )
    elif "cas" not in table and not compound.cas and not table.keys() & _DEFINING_KEYS and identified:
        yield (
            "unknown-compound",
            f"This is a name of {identified.compound.name}, which has another entry, so it was kept apart and has no "
            f'molar mass. Join the two entries, with aliases = ["{name}"].',
        )
    if "molar_mass" not in table or not compound.M:
        return
    expected = identified.compound.M if identified else molar_mass_of(compound.formula)
    whose = identified.compound.name if identified else compound.formula
    typed = f"molar_mass is {compound.M * 1000:.6g} g/mol"
    if expected and abs(compound.M / expected - 1) > _MASS_TOLERANCE:
        yield (
            "implausible-molar-mass",
            f"{typed}, but that of {whose} is {expected * 1000:.6g} g/mol. It was used as typed. Check the number and "
            "its unit, or give a different liquid a name of its own.",
        )
    elif compound.M < _LIGHTEST:
        yield "implausible-molar-mass", f"{typed}, less than any molecule's. It was used as typed. Check its unit."


def _read_compound(name: str, table: toml.Table, taken: Container[str]) -> Compound:
    toml.check_keys(table, _KEYS)
    compound = _compound_meant(name, table, taken)
    constants: dict[str, float] = {}
    for key in CONSTANT_UNITS:
        constants |= toml.read(table, key, partial(_read_constant, key), {})
    return replace(
        compound,
        M=toml.read(table, "molar_mass", toml.positive("g/mol"), compound.M),
        formula=toml.read(table, "formula", toml.text, compound.formula),
        constants=tuple(constants.items()),
        certificate=toml.read(table, "certificate", toml.list_of(_read_certificate_line), ()),
        u_viscosity=toml.read(table, "u_viscosity", fraction, None),
        supplier=toml.read(table, "source", toml.text, ""),
        purity=toml.read(table, "purity", str, ""),
        purification=toml.read(table, "purification", toml.text, ""),
        analysis=toml.read(table, "analysis", toml.text, ""),
        water_content=toml.read(table, "water_content", str, ""),
        mark_houwink=toml.read(table, "mark_houwink", toml.list_of(_read_mark_houwink), ()),
        jones_dole_A=toml.read(table, "jones_dole_A", _read_jones_dole_lines, ()),
    )


def _read_constant(name: str, value: Any) -> dict[str, float]:
    """Return a constant in SI, or the members of one that is given by temperature or by the other compound."""
    unit = CONSTANT_UNITS[name]
    if isinstance(value, dict) and name in _TABULATED:
        value = {quantity(T, "K"): item for T, item in value.items()}
    elif isinstance(value, dict) and name.endswith("_kij"):
        value = {Catalogue().resolve(other).compound.name: item for other, item in value.items()}
    elif name.endswith("_kij"):
        raise InputError("it should name the other compound, as in { heptane = 0.08 }")
    else:
        return {name: quantity(value, unit)}
    return {key: quantity(item, unit) for key, item in toml.flattened(name, value).items()}


def _solvent_keys(line: toml.Table) -> tuple[str, ...]:
    """Return the key of each compound in a solvent such as "water + methanol"."""
    names = toml.read(line, "solvent", toml.text, "").split(" + ")
    return tuple(Catalogue().resolve(name.strip()).compound.key for name in names)


def _read_mark_houwink(line: Any) -> MarkHouwink:
    toml.check_keys(toml.subtable(line), ("solvent", "T", "K", "a", "u_K", "u_a", "source"))
    if not line.keys() >= {"solvent", "T", "K", "a"}:
        raise InputError('each line should be like { solvent = "water", T = "30 °C", K = "0.0125 mL/g", a = 0.78 }')
    return MarkHouwink(
        solvent=_solvent_keys(line),
        T=toml.read(line, "T", toml.positive("K"), nan),
        K=toml.read(line, "K", toml.positive("mL/g"), nan),
        a=toml.read(line, "a", toml.positive(""), nan),
        u_K=toml.read(line, "u_K", fraction, nan),
        u_a=toml.read(line, "u_a", toml.positive(""), nan),
        source=toml.read(line, "source", toml.text, ""),
    )


def _read_jones_dole_lines(value: Any) -> tuple[JonesDoleA, ...]:
    lines = toml.list_of(_read_jones_dole_line)(value)
    if len({(frozenset(line.solvent), line.T) for line in lines}) < len(lines):
        raise InputError("two lines are for the same solvent and temperature. Keep one")
    return lines


def _read_jones_dole_line(line: Any) -> JonesDoleA:
    """Read a salt's A in one solvent. A bare number is for water."""
    line = line if isinstance(line, dict) else {"solvent": "water", "A": line}
    toml.check_keys(line, ("solvent", "x1", "T", "A", "u_A", "source"))
    if not line.keys() >= {"solvent", "A"}:
        raise InputError('each line should be like { solvent = "methanol", T = "25 °C", A = 0.017 }')
    A = line["A"]
    if type(A) not in (int, float) or not 0 <= A < 1:
        raise InputError(f'"{A}" should be a plain number in (L/mol)^0.5, from 0 to 1, such as 0.0061')
    keys = _solvent_keys(line)
    x1 = toml.read(line, "x1", toml.positive(""), 1.0)
    n_liquids = 2 if x1 < 1 else 1
    if len(keys) != n_liquids or x1 > 1:
        raise InputError("the solvent should be one liquid, or two with the mole fraction x1 of the first")
    return JonesDoleA(
        solvent=tuple(zip(keys, (x1, 1 - x1), strict=False)),
        T=toml.read(line, "T", toml.positive("K"), 0.0),
        A=A / 1000**0.5,
        u_A=toml.read(line, "u_A", fraction, nan),
        source=toml.read(line, "source", toml.text, ""),
    )


def _read_certificate_line(line: Any) -> Certified:
    toml.check_keys(toml.subtable(line), _CERTIFICATE)
    if "T" not in line:
        raise InputError("each line needs T")
    defaults = {"p": ATMOSPHERE}
    return Certified(
        *(toml.read(line, key, toml.positive(unit), defaults.get(key, nan)) for key, unit in _CERTIFICATE.items())
    )
