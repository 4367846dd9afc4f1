"""The compounds of a ThermoML file, and the mole fractions that its ways of stating a composition give."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from xml.etree.ElementTree import Element

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.formula import atoms_of, hill, molar_mass_of
from viscometry.fluids.names import identify, is_polymer
from viscometry.ingest.grid import shown
from viscometry.ingest.xml_tree import text_of

MOLE_FRACTION, MASS_FRACTION, MOLALITY = "Mole fraction", "Mass fraction", "Molality, mol/kg"
_ROUNDING = 0.01  # fractions that are all given may miss 1 by this much


class Unusable(ValueError):
    """A block cannot be used. The text completes "This block cannot be used: "."""


@dataclass(frozen=True)
class Amount:
    """One measure of a composition. The numbers are places among the block's components."""

    kind: str
    of: int
    solvent: frozenset[int]  # empty where the file names none


def pointers(element: Element | None) -> list[str]:
    """The ways in which an element points at compounds."""
    paths = ("RegNum/nOrgNum", "RegNum/nCASRNum", "nCompIndex")
    found = [] if element is None else [(path, each.text) for path in paths for each in element.iterfind(path)]
    return [f"{path}={text.strip()}" for path, text in found if text and text.strip()]


def compound_of(element: Element) -> Compound:
    """Known by its CAS number or a name, if the file's formula agrees; else a bare name with that formula."""
    digits, written = text_of(element, "RegNum/nCASRNum").replace("-", ""), text_of(element, "sFormulaMolec")
    cas = f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}" if len(digits) > 4 else ""
    tags = ("sCommonName", "sIUPACName", "sCASName")
    names = [shown((name.text or "").strip()) for tag in tags for name in element.iterfind(tag)]
    # A plus sign would read as the joint of two components.
    name = re.sub(r"(?<!\()\+(?![)/])", "&", next(filter(None, [*names, cas, written]), "unnamed"))
    is_mixture = any(element.find(tag) is not None for tag in ("polymer", "MulticomponentSubstance"))
    if is_mixture or is_polymer(name) or is_polymer(cas):  # its formula is only that of a unit
        return Compound(f"{name} (polymer or mixture)" if identify(name) else name)
    return _named(name, (cas, *names), hill(written))


@cache
def _named(name: str, identifiers: tuple[str, ...], formula: str) -> Compound:
    for found in filter(None, map(identify, filter(None, identifiers))):
        if not formula or atoms_of(found[0].formula) == atoms_of(formula):
            return found[0]
    return Compound(name, M=molar_mass_of(formula), formula=formula)


def mole_fractions(given: Mapping[Amount, float], compounds: Sequence[Compound]) -> tuple[float, ...]:
    kinds = sorted({amount.kind for amount in given})
    if others := [kind for kind in kinds if kind not in (MOLE_FRACTION, MASS_FRACTION, MOLALITY)]:
        raise Unusable(f'its composition is given as "{others[0]}", which is not read')
    if len(kinds) > 1:
        raise Unusable(f'its composition mixes "{kinds[0]}" and "{kinds[1]}", which is not read')
    rest = frozenset(range(len(compounds))) - {amount.of for amount in given}
    if len(rest) > 1:
        raise Unusable(f"it gives the amounts of only {len(compounds) - len(rest)} of its {len(compounds)} components")
    if len(given) + len(rest) > len(compounds):
        raise Unusable("it gives the amount of one component twice")
    if min(given.values(), default=0) < 0:
        raise Unusable("a fraction or molality is negative")
    moles = _from_molalities(given, rest, compounds) if kinds == [MOLALITY] else _from_fractions(given, rest, compounds)
    return tuple(each / sum(moles) for each in moles)


def _molar_masses(compounds: Sequence[Compound], needed: frozenset[int]) -> list[float]:
    for i in sorted(needed):
        if not compounds[i].M:
            raise Unusable(f'the file gives no formula from which to find the molar mass of "{compounds[i].name}"')
    return [compound.M or 0.0 for compound in compounds]


def _from_fractions(given: Mapping[Amount, float], rest: frozenset[int], compounds: Sequence[Compound]) -> list[float]:
    everything = frozenset(range(len(compounds)))
    for amount in given:
        if amount.solvent and amount.solvent | {amount.of} != everything:
            raise Unusable(
                f'it gives a "{amount.kind}" in a solvent that is only part of the mixture, which is not read'
            )
    stated = {amount.of: value for amount, value in given.items()}
    fractions = [stated.get(i, max(1 - sum(stated.values()), 0.0)) for i in range(len(compounds))]
    if abs(sum(fractions) - 1) > _ROUNDING:
        raise Unusable("its fractions do not sum to 1")
    if any(amount.kind == MASS_FRACTION for amount in given):
        return [w / M for w, M in zip(fractions, _molar_masses(compounds, everything), strict=True)]
    return fractions


def _from_molalities(given: Mapping[Amount, float], rest: frozenset[int], compounds: Sequence[Compound]) -> list[float]:
    """For one mole of the component that has no molality: n_i = b_i·Σ n_j·M_j, summed over the solvent of i."""
    if not rest:
        raise Unusable("it gives a molality for every component, so none is the solvent")
    equations, right = np.eye(len(compounds)), np.zeros(len(compounds))
    right[list(rest)] = 1
    for amount, molality in given.items():
        solvent = amount.solvent or rest
        if amount.of in solvent:
            raise Unusable(f'it gives a molality of "{compounds[amount.of].name}" in a solvent that includes it')
        M = _molar_masses(compounds, solvent)
        for j in solvent:
            equations[amount.of, j] = -molality * M[j]
    moles = np.linalg.solve(equations, right).round(15) if np.linalg.det(equations) > 0 else -right
    if moles.min() < 0:
        raise Unusable("its molalities contradict each other")
    return [float(each) for each in moles]
