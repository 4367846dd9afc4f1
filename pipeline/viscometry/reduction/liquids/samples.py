"""What each point was measured on: its compounds, mole fractions and system."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.concentration import BY_MASS
from viscometry.fluids.names.formula import split_formula
from viscometry.fluids.names.lookup import identify, is_polymer, likeliest
from viscometry.ingest.questions import as_problem
from viscometry.ingest.remedies import Question, setting
from viscometry.ingest.solutions import BLANK
from viscometry.lab.compounds import Catalogue
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import Answer
from viscometry.lab.schema import (
    Columns,
    Frame,
    array,
    arrays,
    groups,
    row_count,
    rows_as_tuples,
    take_rows,
    tuples_as_rows,
)
from viscometry.numerics.arrays import Array
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.solutions import dissolved, is_of_a_polymer, measure_number
from viscometry.reduction.tables import Samples

Compounds = tuple[Compound, ...]
_SAME_MIXTURE = 0.01  # in mole fraction; a nominal value is rounded, and weighed out only nearly


def system_key(compounds: Compounds) -> str:
    """Return the name of the system of some compounds, which does not depend on their order."""
    return " + ".join(sorted(compound.key for compound in compounds))


def systems_holding(liquids: Iterable[tuple[str, ...]], systems: Iterable[str]) -> dict[tuple[str, ...], set[str]]:
    """Return for each liquid, given as the keys of its compounds, the systems that hold all of those.

    >>> systems_holding([("water",), ("heptane", "water")], ["ethanol + water", "heptane"])
    {('water',): {'ethanol + water'}, ('heptane', 'water'): set()}
    """
    systems_with: dict[str, set[str]] = defaultdict(set)
    for system in systems:
        for key in system.split(" + "):
            systems_with[key].add(system)
    holding = {}
    for liquid in dict.fromkeys(liquids):
        keys = " + ".join(liquid).split(" + ")  # a key that holds " + " is split as it is in its system
        holding[liquid] = set.intersection(*(systems_with[key] for key in keys))
    return holding


def identify_samples(
    points: Frame | Columns, catalogue: Catalogue, labels_are_compounds: bool, findings: Findings
) -> Columns:
    """Return the `Samples` of the points.

    The compounds and their fractions are sorted by key, so that the order in a file cannot matter.
    """
    typed = {name: array(points, name) for name in ("basis", "restated", "concentrations", "solute_place")}
    typed["components"], typed["fractions"], typed["has_solute"] = _without_absent_solutes(points)
    typed["label"] = np.where(typed["components"].astype(bool), "", array(points, "sample"))
    names = _NameResolver(catalogue, labels_are_compounds)
    parts = [
        (rows, _sample_columns(take_rows(typed, rows), rows, names, findings))
        for rows in groups(typed["components"], typed["label"], typed["has_solute"], typed["solute_place"])
    ]
    names.report(array(points, "file"), findings)
    return Samples.arrays_from_parts(row_count(points), parts)


class _NameResolver:
    """Turns typed names into compounds, and keeps the problems with those names until they are reported."""

    def __init__(self, catalogue: Catalogue, labels_are_compounds: bool) -> None:
        self._catalogue = catalogue
        self._labels_are_compounds = labels_are_compounds
        self._rows_by_problem: dict[tuple[str, str, str], list[Array]] = defaultdict(list)  # by code, message and name

    def is_compound(self, label: str) -> bool:
        """Return whether a sample's label is to be taken as the name of its compound."""
        return self._labels_are_compounds or bool(self._catalogue.defined(label))

    def unnamed_sample(self, label: str) -> Compound:
        """Return what stands for the compounds of a sample that has only a label."""
        defined = self._catalogue.defined(label) or Compound(label)
        return Compound(label, mark_houwink=defined.mark_houwink)

    def compound(self, text: str, rows: Array, needs_no_data: bool) -> Compound:
        """Return the compound that some rows name."""
        name, formula = split_formula(text)
        compound, trust = self._catalogue.resolve(name, formula)
        if trust == "synonym" or (trust == "unknown" and not needs_no_data):
            self._rows_by_problem[*_name_problem(name, compound, trust), name].append(rows)
        return compound

    def report(self, file: Array, findings: Findings) -> None:
        """Report each problem once for each file."""
        for (code, message, name), parts in self._rows_by_problem.items():
            for rows in groups(file, among=np.unique(np.concatenate(parts))):
                findings.report(rows[0], code, message, cell_texts=(name,))


def _sample_columns(typed: Columns, rows: Array, names: _NameResolver, findings: Findings) -> dict[str, Any]:
    """Return the `Samples` of some rows with the same components. `typed` holds only those rows."""
    label, has_solute = typed["label"][0], typed["has_solute"][0]
    unnamed = bool(label) and (has_solute or not names.is_compound(label))
    compounds: Compounds  # as they were typed, but with any solute first
    if unnamed:
        compounds = (names.unnamed_sample(label),)
        # No compound's key has a capital, so a compound named "sample A" is not the sample A.
        system = f"Sample {label.casefold()}"
    else:
        all_by_mass = all(_is_given_by_mass(statements) for statements in typed["concentrations"])
        compounds = tuple(names.compound(name, rows, all_by_mass) for name in typed["components"][0] or (label,))
        system = system_key(compounds)
    fractions = np.array([of_row or (1.0,) for of_row in typed["fractions"]])
    solvent_x = _mole_fractions(fractions, typed["basis"], compounds, has_solute)
    _refuse_unusable(findings, rows, compounds, np.isnan(solvent_x.sum(axis=1)), has_solute)
    _refuse_contradicted(findings, rows, compounds, solvent_x, typed["restated"])

    keys = [compound.key for compound in compounds]
    order = sorted(range(len(keys)), key=lambda i: keys[i])
    if has_solute:
        keys.insert(typed["solute_place"][0], keys.pop(0))
    sorted_solvent_x = rows_as_tuples(solvent_x[:, order])
    columns = {
        "system": system,
        "unnamed": unnamed,
        "compounds": tuple(compounds[i] for i in order),
        "typed_order": tuple(keys),
        "x": sorted_solvent_x,
        "solvent_x": sorted_solvent_x,
    }
    if has_solute:
        columns |= _solution_columns(compounds, order, solvent_x, typed["concentrations"])
    return columns


def _is_given_by_mass(statements: tuple[tuple[str, float], ...]) -> bool:
    """Return whether the first statement of a concentration is in a measure that needs no molar mass."""
    if not statements:
        return False
    measure, _ = statements[0]
    return measure in BY_MASS


def _without_absent_solutes(points: Frame | Columns) -> tuple[Array, Array, Array]:
    """Return the components and fractions, and which points have a solute.

    A blank keeps its solute if its sheet has solutions of the same components. Any other blank becomes simply its
    solvent, and can then be the blank for any solute.
    """
    components, fractions, stated, file, sheet = arrays(
        points, "components", "fractions", "concentrations", "file", "sheet"
    )
    has_solute = stated.astype(bool)
    components = components.copy()
    fractions = fractions.copy()
    for rows in groups(file, sheet, components, among=has_solute & components.astype(bool)):
        if all(statements == BLANK for statements in stated[rows]):
            for row in rows:
                components[row] = components[row][1:]
                fractions[row] = fractions[row][1:]
                has_solute[row] = False
    return components, fractions, has_solute


def _solution_columns(typed: Compounds, order: list[int], solvent_x: Array, stated: Array) -> dict[str, Any]:
    """Return the columns that only solutions have. The solute is the first of the compounds."""
    solute = typed[0]
    first_statements = [statements[0] for statements in stated]
    value = np.array([amount for _, amount in first_statements])
    measure = np.where(value > 0, [measure_number(name) for name, _ in first_statements], 0)
    _, x = dissolved(typed, 0, solvent_x, measure, value, rho=np.full(len(value), np.nan))
    return {
        "solute": solute.key,
        "measure": measure,
        "concentration": value,
        "polymer": is_of_a_polymer(solute, measure),
        "x": rows_as_tuples(x[:, order]),
    }


def _mole_fractions(fractions: Array, basis: Array, compounds: Compounds, has_solute: bool = False) -> Array:
    """Turn rows of typed fractions into mole fractions, in place, and return them.

    A solute is the first compound. It has no part in these fractions, and needs no molar mass.
    """
    by_mass = (basis == "w") & (fractions.max(axis=1) < 1)
    by_molality = basis == "b"
    converted = by_mass | by_molality
    if not converted.any():
        return fractions
    M = np.array([compound.M or np.nan for compound in compounds])
    if has_solute:
        M[0] = 1.0
    fractions[by_mass] /= M
    # Among molalities, infinity marks the solvent, of which there is one kilogram.
    fractions[by_molality] = np.where(np.isinf(fractions[by_molality]), 1 / M, fractions[by_molality])
    moles = fractions[converted]
    fractions[converted] = (moles / np.sort(moles, axis=1).sum(axis=1, keepdims=True)).round(13)
    return fractions


def _refuse_unusable(findings: Findings, rows: Array, typed: Compounds, no_mass: Array, has_solute: bool) -> None:
    """Reject the rows that name one compound twice, or whose masses lack a molar mass."""
    if len({compound.key for compound in typed}) < len(typed):
        findings.reject(rows, "bad-composition", "Two of the components are one compound. Correct their names.")
    elif no_mass.any():
        solvents = typed[1:] if has_solute else typed
        name = next(compound.name for compound in solvents if not compound.M)
        message = f'Masses cannot become mole fractions without the molar mass of "{name}". Give it in {COMPOUNDS}.'
        findings.reject(rows[no_mass], "bad-composition", message)


def _refuse_contradicted(findings: Findings, rows: Array, typed: Compounds, x: Array, restated: Array) -> None:
    """Reject the rows that give their composition twice, as x1 and as masses, if the two disagree."""
    messages = {}
    for i in np.flatnonzero(restated.astype(bool)):
        for basis, fractions in restated[i]:
            [other] = _mole_fractions(np.array([fractions]), np.array([basis]), typed)
            gaps = abs(other - x[i])
            if gaps.max() > _SAME_MIXTURE:
                first = int(np.argmax(gaps > _SAME_MIXTURE))
                messages[rows[i]] = (
                    f"The composition is given twice, and the two disagree: the mole fraction of {typed[first].name} "
                    f"is {x[i, first]:.4g} by one and {other[first]:.4g} by the other. Check the order of the "
                    f"components, and correct one. If a column is only nominal, put a line like "
                    f"`{setting('columns', 'ignore', of='x1')}` in defaults.toml."
                )
    if messages:
        findings.reject(np.array(list(messages)), "bad-composition", lambda row: messages[row])


def _name_problem(name: str, compound: Compound, trust: str) -> tuple[str, str]:
    """Return the code and message for a name that is not a compound's own."""
    if trust == "synonym":
        return (
            "assumed",
            f'"{name}" was taken as {compound.name} (CAS {compound.cas}). If that is wrong, give the CAS number.',
        )
    entry = f'add to {COMPOUNDS} the lines ["{name}"] and'
    if compound.M and compound.formula:
        message = (
            f'"{name}" is not a compound that is safely known, so it has no reference data. Its molar mass is that of '
            f'the formula in the file, {compound.formula}. To identify it, {entry} cas = "...".'
        )
    elif is_polymer(name):
        message = f'"{name}" is a polymer, with no one molar mass. For your lot, {entry} molar_mass = "... g/mol".'
    elif guess := likeliest(name):
        message = (
            f'"{name}" may be a trade name or fit several isomers, so it was not identified. Write its full name or '
            f'CAS number. If it is {guess.name}, {entry} cas = "{guess.cas}".'
        )
    else:
        message = (
            f'"{name}" is not a compound that is safely known; abbreviations and mixtures are never guessed. Write its '
            f'full name or CAS number, or {entry} cas = "..." (or molar_mass = "... g/mol").'
        )
    return "unknown-compound", message


def ask_if_labels_are_compounds(points: Columns, rows: Array, findings: Findings) -> None:
    """Ask about each file whose one sample has a compound's name, for points that need a density and have none."""
    if not len(rows):
        return
    file, sheet, line, sample, unnamed = arrays(points, "file", "sheet", "line", "sample", "unnamed")
    has_one_sample = {file[of_file[0]]: len(set(sample[of_file])) == 1 for of_file in groups(file)}
    for lacking in groups(file, among=rows):
        first = lacking[0]
        label = sample[first]
        if unnamed[first] and has_one_sample[file[first]] and identify(label):
            finding = f'This instrument needs a density, and "{label}" is only the label of a sample, which has none.'
            answers = [Answer(f"Yes, pure {label}", setting("components", label))]
            question = Question("density-needed", finding, f"Is it the compound {label}?", answers, about=[label])
            problem = as_problem(question, answers, file[first], int(line[first]))
            findings.problems.append(problem.on_sheet(sheet[first]))
            findings.usable[lacking] = False


@dataclass(frozen=True)
class OfSystem:
    """The rows of a table that belong to one system."""

    key: str
    compounds: Compounds
    rows: Array  # positions in the table
    x: Array  # mole fractions, row × compound


def by_system(points: Frame | Columns, among: Array) -> Iterator[OfSystem]:
    """Yield the rows of each system, without the solutions whose mole fractions are not known."""
    system, compounds, x = arrays(points, "system", "compounds", "x")
    for rows in groups(system, among=among):
        fractions = tuples_as_rows(x[rows])
        has_fractions = np.isfinite(fractions[:, 0])
        if has_fractions.any():
            yield OfSystem(system[rows[0]], compounds[rows[0]], rows[has_fractions], fractions[has_fractions])


def by_pure_liquid(points: Frame | Columns, among: Array) -> Iterator[tuple[Compound, Array]]:
    """Yield each compound of each system with the rows in which it is pure, if it has any."""
    for system in by_system(points, among):
        for compound, x in zip(system.compounds, system.x.T, strict=True):
            pure_rows = system.rows[x == 1]
            if len(pure_rows):
                yield compound, pure_rows
