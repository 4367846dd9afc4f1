"""What each point was measured on: its compounds, mole fractions and system."""

from collections.abc import Iterator

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.lab.compounds import Catalogue
from viscometry.lab.layout import COMPOUNDS
from viscometry.numerics.arrays import Array, group_index, rows_by_key
from viscometry.numerics.table import Table, objects
from viscometry.reduction.findings import Findings

Compounds = tuple[Compound, ...]
_UNNAMED = "sample "


def is_unnamed(system: str) -> bool:
    """Whether a system is a sample without components, such as an oil."""
    return system.startswith(_UNNAMED)


def composition_index(x: Array) -> Array:
    """Number the distinct compositions."""
    return group_index(*x.round(9).T)


def identify_samples(findings: Findings, catalogue: Catalogue, labels_are_compounds: bool = False) -> None:
    """Add `compounds` and `x`, sorted by key so that the order in a file cannot matter; `order` keeps that order."""
    points = findings.points
    size = len(points["T"])
    for name in ("compounds", "x", "order", "system"):
        points[name] = objects([()] * size)
    keys = (
        (names, "" if names else label) for names, label in zip(points["components"], points["sample"], strict=True)
    )
    for (names, label), rows in rows_by_key(keys).items():
        if label and not labels_are_compounds and not catalogue.defined(label):
            typed, system = [Compound(label)], _UNNAMED + label.casefold()
        else:
            typed = [_resolved(name, catalogue, findings, rows) for name in names or (label,)]
            system = " + ".join(sorted(compound.key for compound in typed))
        fractions = np.array([each or (1.0,) for each in points["fractions"][rows]])
        by_mass = (points["basis"][rows] == "w") & (fractions.max(axis=1) < 1)
        if by_mass.any():
            moles = fractions[by_mass] / np.array([compound.M or np.nan for compound in typed])
            fractions[by_mass] = (moles / np.sort(moles, axis=1).sum(axis=1, keepdims=True)).round(13)
        order = sorted(range(len(typed)), key=[compound.key for compound in typed].__getitem__)
        points["compounds"][rows] = objects([tuple(typed[i] for i in order)] * len(rows))
        points["order"][rows] = objects([tuple(compound.key for compound in typed)] * len(rows))
        points["x"][rows] = objects(map(tuple, fractions[:, order].tolist()))
        points["system"][rows] = system
        _refuse_unusable(findings, rows, typed, np.isnan(fractions).any(axis=1))


def _refuse_unusable(findings: Findings, rows: Array, typed: list[Compound], no_mass: Array) -> None:
    if len({compound.key for compound in typed}) < len(typed):
        findings.reject(rows, "bad-composition", "Two of the components are one compound. Correct their names.")
    elif no_mass.any():
        name = next(compound.name for compound in typed if not compound.M)
        message = f'Masses cannot become mole fractions without the molar mass of "{name}". Give it in {COMPOUNDS}.'
        findings.reject(rows[no_mass], "bad-composition", message)


def _resolved(name: str, catalogue: Catalogue, findings: Findings, rows: Array) -> Compound:
    compound, trust = catalogue.resolve(name)
    if trust == "unknown":
        message = (
            f'"{name}" is not a compound that is safely known; abbreviations are never guessed. Write its full name or '
            f'CAS number, or add to {COMPOUNDS} the lines ["{name}"] and cas = "..." (or molar_mass = "... g/mol").'
        )
    else:
        message = f'"{name}" was taken as {compound.name} (CAS {compound.cas}). If that is wrong, give the CAS number.'
    if trust != "known":
        for found in rows_by_key(findings.points["file"][rows]).values():
            findings.report(rows[found[0]], "unknown-compound" if trust == "unknown" else "assumed", message)
    return compound


def by_system(points: Table, rows: Array) -> Iterator[tuple[Compounds, Array, Array]]:
    """The compounds, rows and mole fractions of each system among `rows`."""
    for found in rows_by_key(points["system"][rows]).values():
        yield points["compounds"][rows[found[0]]], rows[found], np.array(points["x"][rows[found]].tolist())


def by_pure_liquid(points: Table, rows: Array) -> Iterator[tuple[Compound, Array]]:
    for compounds, found, x in by_system(points, rows):
        for i, compound in enumerate(compounds):
            if (pure := x[:, i] == 1).any():
                yield compound, found[pure]
