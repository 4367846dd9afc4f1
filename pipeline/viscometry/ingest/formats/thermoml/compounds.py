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
