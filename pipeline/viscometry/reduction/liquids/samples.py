"""What each point was measured on: its compounds, mole fractions and system."""

from collections.abc import Iterator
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
from viscometry.lab.schema import Frame, arrays, groups
from viscometry.numerics.arrays import Array
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.solutions import dissolved, is_of_a_polymer, measure_number
from viscometry.reduction.tables import Samples

Compounds = tuple[Compound, ...]
_SAME_MIXTURE = 0.01  # in mole fraction; a nominal value is rounded, and weighed out only nearly


def system_key(compounds: Compounds) -> str:
    return " + ".join(sorted(compound.key for compound in compounds))


def identify_samples(points: Frame, catalogue: Catalogue, labels_are_compounds: bool, findings: Findings) -> Frame:
    """The compounds and their fractions are sorted by key, so that the order in a file cannot matter."""
    sample, basis, files, restated, stated = arrays(points, "sample", "basis", "file", "restated", "concentrations")
    components, fractions, of_solution = _without_absent_solutes(points)
    solute_place = points["solute_place"].to_numpy()
    labels = np.where(components.astype(bool), "", sample)
    doubted: dict[tuple[str, str], list[Array]] = {}  # the rows of each problem code and message

    def resolved(text: str, rows: Array, needs_no_data: bool) -> Compound:
        name, formula = split_formula(text)
        compound, trust = catalogue.resolve(name, formula)
        if trust == "synonym" or (trust == "unknown" and not needs_no_data):
            doubted.setdefault(_doubt(name, compound, trust), []).append(rows)
        return compound

    def described(rows: Array) -> dict[str, Any]:
        names, label, solutions = components[rows[0]], labels[rows[0]], of_solution[rows[0]]
        unnamed = bool(label) and (solutions or not (labels_are_compounds or catalogue.defined(label)))
        typed: Compounds
        if unnamed:
            # No compound's key has a capital, so a compound named "sample A" is not the sample A.
            constants = (catalogue.defined(label) or Compound(label)).mark_houwink
            typed, system = (Compound(label, mark_houwink=constants),), f"Sample {label.casefold()}"
        else:
            by_mass = bool(stated[rows[0]]) and all(each and each[0][0] in BY_MASS for each in stated[rows])
            typed = tuple(resolved(name, rows, by_mass) for name in names or (label,))
            system = system_key(typed)
        x = _mole_fractions(np.array([each or (1.0,) for each in fractions[rows]]), basis[rows], typed, solutions)
        _refuse_unusable(findings, rows, typed, np.isnan(x.sum(axis=1)), solutions)
        _refuse_contradicted(findings, rows, typed, x, restated[rows])
        keys = tuple(compound.key for compound in typed)
        order = sorted(range(len(keys)), key=keys.__getitem__)
        solvent_x = list(map(tuple, x[:, order].tolist()))
        place = solute_place[rows[0]] if solutions else 0
        keys = (*keys[1 : place + 1], keys[0], *keys[place + 1 :])
        found = {"system": system, "unnamed": unnamed, "compounds": tuple(typed[i] for i in order), "typed_order": keys}
        found |= {"x": solvent_x, "solvent_x": solvent_x}
        return found | (_solutions(typed, order, x, stated[rows]) if solutions else {})

    alike = groups(components, labels, of_solution, solute_place)
    samples = Samples.from_parts(len(points), ((rows, described(rows)) for rows in alike))
    for (code, message), parts in doubted.items():
        for rows in groups(files, among=np.unique(np.concatenate(parts))):
            findings.report(rows[0], code, message)
    return samples


def _without_absent_solutes(points: Frame) -> tuple[Array, Array, Array]:
    """The components and fractions, and which points have a solute.

    A blank stays with the solutions of its own sheet. Any other is simply its solvent, and can serve any solute.
    """
    components, fractions, stated, file, sheet = arrays(
        points, "components", "fractions", "concentrations", "file", "sheet"
    )
    of_solution = stated.astype(bool)
    if of_solution.any():
        components, fractions = components.copy(), fractions.copy()
    for rows in groups(file, sheet, components, among=of_solution & components.astype(bool)):
        for row in rows if all(each == BLANK for each in stated[rows]) else ():
            components[row], fractions[row], of_solution[row] = components[row][1:], fractions[row][1:], False
    return components, fractions, of_solution


def _solutions(typed: Compounds, order: list[int], solvent_x: Array, stated: Array) -> dict[str, Any]:
    """The solute is the first that was typed."""
    value = np.array([each[0][1] for each in stated])
    measure = np.array([measure_number(each[0][0]) for each in stated]) * (value > 0)
    x = dissolved(typed, 0, solvent_x, measure, value, np.full(len(value), np.nan))[1]
    return {
        "solute": typed[0].key,
        "measure": measure,
        "concentration": value,
        "polymer": is_of_a_polymer(typed[0], measure),
        "x": list(map(tuple, x[:, order].tolist())),
    }


def _mole_fractions(fractions: Array, basis: Array, compounds: Compounds, has_solute: bool = False) -> Array:
    """A solute is the first compound. It has no part in these fractions, and needs no molar mass."""
    M = np.array([1.0 if has_solute and not i else each.M or np.nan for i, each in enumerate(compounds)])
    by_mass, by_molality = (basis == "w") & (fractions.max(axis=1) < 1), basis == "b"
    fractions[by_mass] /= M
    fractions[by_molality] = np.where(np.isinf(fractions[by_molality]), 1 / M, fractions[by_molality])
    moles = fractions[by_mass | by_molality]
    fractions[by_mass | by_molality] = (moles / np.sort(moles, axis=1).sum(axis=1, keepdims=True)).round(13)
    return fractions


def _refuse_unusable(findings: Findings, rows: Array, typed: Compounds, no_mass: Array, has_solute: bool) -> None:
    if len({compound.key for compound in typed}) < len(typed):
        findings.reject(rows, "bad-composition", "Two of the components are one compound. Correct their names.")
    elif no_mass.any():
        name = next(compound.name for compound in typed[int(has_solute) :] if not compound.M)
        message = f'Masses cannot become mole fractions without the molar mass of "{name}". Give it in {COMPOUNDS}.'
        findings.reject(rows[no_mass], "bad-composition", message)


def _refuse_contradicted(findings: Findings, rows: Array, typed: Compounds, x: Array, restated: Array) -> None:
    """A row may give its composition twice, as x1 and as masses. One is used, and the other must agree."""
    messages = {}
    for i in np.flatnonzero(restated.astype(bool)):
        for basis, fractions in restated[i]:
            [other] = _mole_fractions(np.array([fractions]), np.array([basis]), typed)
            if (gaps := abs(other - x[i])).max() > _SAME_MIXTURE:
                worst = int(np.argmax(gaps > _SAME_MIXTURE))
                messages[rows[i]] = (
                    f"The composition is given twice, and the two disagree: the mole fraction of {typed[worst].name} "
                    f"is {x[i, worst]:.4g} by one and {other[worst]:.4g} by the other. Check the order of the "
                    f"components, and correct one. If a column is only nominal, put a line like "
                    f"`{setting('columns', 'ignore', of='x1')}` in defaults.toml."
                )
    if messages:
        findings.reject(np.array(list(messages)), "bad-composition", messages.__getitem__)


def _doubt(name: str, compound: Compound, trust: str) -> tuple[str, str]:
    """The code and message for a name that is not a compound's own."""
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


def ask_if_labels_are_compounds(points: Frame, rows: Array, findings: Findings) -> None:
    """Of points that need a density and have none, ask about each file whose one sample has a compound's name."""
    file, sheet, line, sample, unnamed = arrays(points, "file", "sheet", "line", "sample", "unnamed")
    for lacking in groups(file, among=rows):
        first = lacking[0]
        if unnamed[first] and len(set(sample[file == file[first]])) == 1 and identify(label := sample[first]):
            finding = f'This instrument needs a density, and "{label}" is only the label of a sample, which has none.'
            answers = [Answer(f"Yes, pure {label}", setting("components", label))]
            question = Question("density-needed", finding, f"Is it the compound {label}?", answers)
            findings.problems.append(
                as_problem(question, answers, file[first], int(line[first])).on_sheet(sheet[first])
            )
            findings.usable[lacking] = False


@dataclass(frozen=True)
class OfSystem:
    """The rows of a table that belong to one system."""

    key: str
    compounds: Compounds
    rows: Array
    x: Array  # row × compound


def by_system(points: Frame, among: Array) -> Iterator[OfSystem]:
    """Without the solutions whose mole fractions are not known."""
    system, compounds, x = arrays(points, "system", "compounds", "x")
    for rows in groups(system, among=among):
        fractions = np.array(x[rows].tolist())
        if (known := np.isfinite(fractions[:, 0])).any():
            yield OfSystem(system[rows[0]], compounds[rows[0]], rows[known], fractions[known])


def by_pure_liquid(points: Frame, among: Array) -> Iterator[tuple[Compound, Array]]:
    for system in by_system(points, among):
        for i, compound in enumerate(system.compounds):
            if (pure := system.x[:, i] == 1).any():
                yield compound, system.rows[pure]
