"""Values that are derived from whole series of points: the rows of derived.csv."""

from importlib import import_module

from viscometry.analysis.derived.values import Derivation

# A new kind is one module with DERIVATIONS, a tuple of Derivation, and one line here.
_MODULES = (
    "solutes.polymers",
    "solutes.jones_dole",
    "solutes.molar_volumes",
    "oils.derivation",
    "activation",
    "pressure",
)
DERIVATIONS: dict[str, Derivation] = {
    each.name: each for name in _MODULES for each in import_module(f"{__name__}.{name}").DERIVATIONS
}
