"""Molecular formulas, and names that carry one: a ThermoML file says what its compounds are made of."""

import re

_FORMULA = re.compile(r"(?:[A-Z][a-z]?\d{0,4}|[()]\d{0,4}){1,100}")


def atoms_of(formula: str) -> dict[str, int]:
    """Return the number of atoms of each element. Empty unless it is the formula of one molecule.

    >>> atoms_of("CH3(CH2)2OH"), atoms_of("(C2H4O)n")
    ({'C': 3, 'H': 8, 'O': 1}, {})
    """
    from chemicals.elements import molecular_weight, nested_formula_parser

    formula = formula.replace(" ", "")
    if not _FORMULA.fullmatch(formula) or formula.count("(") != formula.count(")"):
        return {}
    try:
        atoms = nested_formula_parser(formula)
        molecular_weight(atoms)  # refuses what is no element
    except (ValueError, IndexError):
        return {}
    return {element: int(count) for element, count in atoms.items()}


def molar_mass_of(formula: str) -> float | None:
    """Return the molar mass in kg/mol, or None if it is not a formula.

    >>> round(molar_mass_of("C2H6O"), 5)
    0.04607
    """
    from chemicals.elements import molecular_weight

    return molecular_weight(atoms_of(formula)) / 1000 or None


def with_formula(name: str, formula: str) -> str:
    """Return a name with its formula in braces, which `split_formula` takes apart again.

    >>> with_formula("my salt", "NaCl"), split_formula("my salt {NaCl}"), split_formula("water")
    ('my salt {NaCl}', ('my salt', 'NaCl'), ('water', ''))
    """
    return f"{name} {{{formula}}}" if formula else name


def split_formula(text: str) -> tuple[str, str]:
    """Return the name and the formula of a text that `with_formula` made. The formula may be empty."""
    match = re.fullmatch(r"(.+) \{(\w+)\}", text)
    return (match[1], match[2]) if match else (text, "")


def hill(formula: str) -> str:
    """Return the formula in Hill's order, or nothing if it is not one."""
    from chemicals.elements import atoms_to_Hill

    return str(atoms_to_Hill(atoms_of(formula)))
