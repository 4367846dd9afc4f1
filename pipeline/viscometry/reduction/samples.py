"""What each point was measured on: its compounds, mole fractions and system."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.lab.compounds import Catalogue
from viscometry.lab.frames import Frame, arrays, groups
from viscometry.lab.layout import COMPOUNDS
from viscometry.numerics.arrays import Array
from viscometry.reduction.findings import Findings
from viscometry.reduction.tables import Samples

Compounds = tuple[Compound, ...]


def system_key(compounds: Compounds) -> str:
    return " + ".join(sorted(compound.key for compound in compounds))


def identify_samples(points: Frame, catalogue: Catalogue, labels_are_compounds: bool, findings: Findings) -> Frame:
    """The compounds and their fractions are sorted by key, so that the order in a file cannot matter."""
    components, sample, basis, fractions, files = arrays(points, "components", "sample", "basis", "fractions", "file")
    labels = np.where(components.astype(bool), "", sample)

    def described(rows: Array) -> dict[str, Any]:
        names, label = components[rows[0]], labels[rows[0]]
        unnamed = bool(label) and not labels_are_compounds and not catalogue.defined(label)
        typed: Compounds
        if unnamed:
            # No compound's key has a capital, so a compound named "sample A" is not the sample A.
            typed, system = (Compound(label),), f"Sample {label.casefold()}"
        else:
            typed = tuple(_resolved(name, catalogue, findings, rows, files) for name in names or (label,))
            system = system_key(typed)
        x = _mole_fractions(np.array([each or (1.0,) for each in fractions[rows]]), basis[rows] == "w", typed)
        _refuse_unusable(findings, rows, typed, np.isnan(x.sum(axis=1)))
        keys = tuple(compound.key for compound in typed)
        order = sorted(range(len(keys)), key=keys.__getitem__)
        return {
            "system": system,
            "unnamed": unnamed,
            "compounds": tuple(typed[i] for i in order),
            "x": list(map(tuple, x[:, order].tolist())),
            "typed_order": keys,
        }

    return Samples.from_parts(len(points), ((rows, described(rows)) for rows in groups(components, labels)))


def _mole_fractions(fractions: Array, by_mass: Array, compounds: Compounds) -> Array:
    by_mass = by_mass & (fractions.max(axis=1) < 1)
    moles = fractions[by_mass] / np.array([compound.M or np.nan for compound in compounds])
    fractions[by_mass] = (moles / np.sort(moles, axis=1).sum(axis=1, keepdims=True)).round(13)
    return fractions


def _refuse_unusable(findings: Findings, rows: Array, typed: Compounds, no_mass: Array) -> None:
    if len({compound.key for compound in typed}) < len(typed):
        findings.reject(rows, "bad-composition", "Two of the components are one compound. Correct their names.")
    elif no_mass.any():
        name = next(compound.name for compound in typed if not compound.M)
        message = f'Masses cannot become mole fractions without the molar mass of "{name}". Give it in {COMPOUNDS}.'
        findings.reject(rows[no_mass], "bad-composition", message)


def _resolved(name: str, catalogue: Catalogue, findings: Findings, rows: Array, files: Array) -> Compound:
    compound, trust = catalogue.resolve(name)
    if trust == "unknown":
        message = (
            f'"{name}" is not a compound that is safely known; abbreviations are never guessed. Write its full name or '
            f'CAS number, or add to {COMPOUNDS} the lines ["{name}"] and cas = "..." (or molar_mass = "... g/mol").'
        )
    else:
        message = f'"{name}" was taken as {compound.name} (CAS {compound.cas}). If that is wrong, give the CAS number.'
    if trust != "known":
        for found in groups(files, among=rows):
            findings.report(found[0], "unknown-compound" if trust == "unknown" else "assumed", message)
    return compound


@dataclass(frozen=True)
class OfSystem:
    """The rows of a table that belong to one system."""

    key: str
    compounds: Compounds
    rows: Array
    x: Array  # row × compound


def by_system(points: Frame, among: Array) -> Iterator[OfSystem]:
    system, compounds, x = arrays(points, "system", "compounds", "x")
    for rows in groups(system, among=among):
        yield OfSystem(system[rows[0]], compounds[rows[0]], rows, np.array(x[rows].tolist()))


def by_pure_liquid(points: Frame, among: Array) -> Iterator[tuple[Compound, Array]]:
    for system in by_system(points, among):
        for i, compound in enumerate(system.compounds):
            if (pure := system.x[:, i] == 1).any():
                yield compound, system.rows[pure]
