"""The compounds of a ThermoML file."""

import re
from functools import cache
from xml.etree.ElementTree import Element

from viscometry.fluids.compound import Compound
from viscometry.fluids.names.formula import atoms_of, hill, molar_mass_of
from viscometry.fluids.names.lookup import identify, is_polymer
from viscometry.ingest.formats.thermoml.xml_tree import text_of
from viscometry.ingest.grid import shown


class Unusable(ValueError):
    """A block cannot be used. The text completes "This block cannot be used: "."""


def pointers(element: Element | None) -> list[str]:
    """Return the ways in which an element points at compounds, such as "nCompIndex=2"."""
    if element is None:
        return []
    ways = []
    for path in ("RegNum/nOrgNum", "RegNum/nCASRNum", "nCompIndex"):
        numbers = [(number.text or "").strip() for number in element.iterfind(path)]
        ways += [f"{path}={number}" for number in numbers if number]
    return ways


def compound_of(element: Element) -> Compound:
    """Return the compound of an element's CAS number or name if its formula agrees, or else one with that formula."""
    digits = text_of(element, "RegNum/nCASRNum").replace("-", "")
    formula = text_of(element, "sFormulaMolec")
    cas = f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}" if len(digits) > 4 else ""
    tags = ("sCommonName", "sIUPACName", "sCASName")
    names = [shown((name.text or "").strip()) for tag in tags for name in element.iterfind(tag)]
    # A plus sign would read as the joint of two components.
    name = re.sub(r"(?<!\()\+(?![)/])", "&", next(filter(None, [*names, cas, formula]), "unnamed"))
    is_mixture = any(element.find(tag) is not None for tag in ("polymer", "MulticomponentSubstance"))
    if is_mixture or is_polymer(name) or is_polymer(cas):  # its formula is only that of a unit
        return Compound(f"{name} (polymer or mixture)" if identify(name) else name)
    return _named(name, (cas, *names), hill(formula))


@cache
def _named(name: str, identifiers: tuple[str, ...], formula: str) -> Compound:
    """Return the first compound that an identifier gives and that has the formula, or else a bare one of this name."""
    for identified in filter(None, map(identify, filter(None, identifiers))):
        compound = identified[0]
        if not formula or atoms_of(compound.formula) == atoms_of(formula):
            return compound
    return Compound(name, M=molar_mass_of(formula), formula=formula)
