"""Which liquid a row is about: by its mole fractions or, for a solution, by the concentration as it was given."""

from typing import NamedTuple

import numpy as np

from viscometry.analysis.points.blank_problems import solvent_name
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids import concentration
from viscometry.fluids.concentration import PRINTED, described
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array, first_rows
from viscometry.reduction.liquids.solutions import measure_names
from viscometry.report.notation import fraction_decimals, marked, over, symbol
from viscometry.report.tables.table import ColumnRole, PrintedColumn, set_values, words
from viscometry.report.typed_text import typed


class _MeasureName(NamedTuple):
    words: str
    symbol: str


# The columns of the published tables, and those of the points that they come from.
CONCENTRATIONS = {"c_g_dL": "mass_per_volume", "c_mol_L": "molarity", "molality_mol_kg": "molality"}
_MEASURE_NAMES = {
    concentration.MOLALITY: _MeasureName("molality", "m"),
    concentration.MASS_FRACTION: _MeasureName("mass fraction", "w"),
    concentration.MOLE_FRACTION: _MeasureName("mole fraction", "x"),
    concentration.MASS_PER_VOLUME: _MeasureName("concentration", "c"),
    concentration.MOLARITY: _MeasureName("concentration", "c"),
}
_WITHOUT_A_UNIT = (concentration.MASS_FRACTION, concentration.MOLE_FRACTION)


def has_solutions(points: SystemPoints) -> bool:
    """Return whether any of the system's own points is a solution."""
    return bool(np.count_nonzero(points.is_solution & points.own))


def _solution_text(points: SystemPoints, row: int) -> str:
    """Return a point's solution in words, such as "0.2 g/dL polystyrene in toluene"."""
    amount = described(measure_names(points["measure"])[row], points["concentration"][row])
    solute = next(compound for compound in points.compounds if compound.key == points["solute"][row])
    solvent = solvent_name(points, row)
    return typed(f"{amount} {solute.name} in {solvent}" if solvent else f"{amount} {solute.name}")


def solution_texts(points: SystemPoints) -> Array:
    """Return each point's solution in words. It is empty for a point that is no solution."""
    texts = np.full(len(points.x), "", dtype=object)
    if points.is_solution.any():
        for rows in groups(points["composition"], among=points.is_solution):
            texts[rows] = _solution_text(points, rows[0])
    return texts


def solvent_names(points: SystemPoints, rows: Array) -> list[str]:
    """Return the solvent of each of these points. It is empty for one that is neither a solution nor a blank."""
    return [solvent_name(points, row) if points["solute"][row] else "" for row in rows]


def in_common(values: Array, group: Array, blank: object = np.nan) -> Array:
    """Return for each group the value that all its members share, or `blank`."""
    shared = values[first_rows(group)]
    differs = (values != shared[group]).reshape(len(group), -1).any(axis=1)
    shared[group[differs]] = blank
    return shared


def measures_of(points: SystemPoints) -> list[str]:
    """Return the measures, such as molality, in which the system's own concentrations were given."""
    return sorted(set(measure_names(points["measure"][points.own & points.is_solution])))


def concentration_letter_and_unit(measure: str) -> tuple[str, str]:
    """Return the marked symbol of a measure of concentration, and the unit that it is printed in, if it has one."""
    unit, _ = PRINTED[measure]
    return marked(_MEASURE_NAMES[measure].symbol), "" if measure in _WITHOUT_A_UNIT else unit


def concentration_symbol(measure: str) -> str:
    """Return the heading of a column of concentrations, such as m/(mol·kg⁻¹)."""
    return over(*concentration_letter_and_unit(measure))


def as_given(points: SystemPoints, measure: str) -> Array:
    """Return the concentrations in their printed unit: 0 for a blank, and NaN for those given in another measure."""
    _, scale = PRINTED[measure]
    is_blank = (points["solute"] != "") & ~points.is_solution
    is_given = measure_names(points["measure"]) == measure
    return np.where(is_given | is_blank, points["concentration"] * scale, np.nan)


def fraction_columns(x: Array) -> list[PrintedColumn]:
    """Return a column for each mole fraction but the last."""
    return [
        PrintedColumn(symbol(f"x{number}"), fractions, fraction_decimals(fractions), ColumnRole.FRACTION)
        for number, fractions in enumerate(x.T[:-1], 1)
    ]


def _needs_fractions(points: SystemPoints, rows: Array) -> bool:
    return not has_solutions(points) or bool((points["solute"][rows] == "").any())


def composition_columns(points: SystemPoints, rows: Array) -> list[PrintedColumn]:
    """Return the columns that say which liquid each of these points is."""
    columns = fraction_columns(points.x[rows]) if _needs_fractions(points, rows) else []
    if not has_solutions(points):
        return columns
    solvents = solvent_names(points, rows)
    if len(set(solvents) - {""}) > 1:
        columns.append(words("Solvent", solvents, ColumnRole.KEY))
    for measure in measures_of(points):
        columns.append(set_values(concentration_symbol(measure), as_given(points, measure)[rows], least=2, most=5))
    return columns


def composition_words(points: SystemPoints, rows: Array) -> list[str]:
    """Return what a caption calls the `composition_columns`."""
    phrases = []
    n_compounds = points.x.shape[1]
    if n_compounds > 1 and _needs_fractions(points, rows):
        phrases.append(f"{'mole fractions' if n_compounds > 2 else 'mole fraction'} {symbol('x')}")
    if has_solutions(points):
        names = dict.fromkeys(_MEASURE_NAMES[measure] for measure in measures_of(points))
        phrases += [f"{name.words} {marked(name.symbol)}" for name in names]
    return phrases


def solution_subject(points: SystemPoints) -> str:
    """Return a name such as "glycine in water" if the system has nothing but solutions of one solute; else nothing."""
    solutes = set(points["solute"][points.own])
    if len(solutes) > 1 or "" in solutes or points["unnamed"][0]:
        return ""
    solute = next(compound for compound in points.compounds if compound.key in solutes)
    solvents = {solvent_name(points, row) for row in np.flatnonzero(points.own).tolist()}
    if len(solvents) == 1:
        solvent = solvents.pop()
    else:
        solvent = " + ".join(compound.name for compound in points.compounds if compound is not solute)
    remark = " (mole fractions without the solute)" if len(points.compounds) > 2 else ""
    return typed(f"{solute.name} in {solvent}{remark}")
