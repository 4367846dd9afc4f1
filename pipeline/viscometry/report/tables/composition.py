"""Which liquid a row is about: by its mole fractions or, for a solution, by the concentration as it was given."""

import numpy as np

from viscometry.analysis.points.blank_problems import solvent_name
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids import concentration
from viscometry.fluids.concentration import PRINTED, described
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array, first_rows
from viscometry.reduction.liquids.solutions import measure_names
from viscometry.report.notation import fraction_decimals, marked, over, symbol
from viscometry.report.tables.table import PrintedColumn, set_values, words
from viscometry.report.typed_text import typed

# The columns of the published tables, and those of the points that they come from.
CONCENTRATIONS = {"c_g_dL": "mass_per_volume", "c_mol_L": "molarity", "molality_mol_kg": "molality"}
_SYMBOLS = {
    concentration.MOLALITY: ("molality", "m"),
    concentration.MASS_FRACTION: ("mass fraction", "w"),
    concentration.MOLE_FRACTION: ("mole fraction", "x"),
    concentration.MASS_PER_VOLUME: ("concentration", "c"),
    concentration.MOLARITY: ("concentration", "c"),
}


def has_solutions(series: SystemPoints) -> bool:
    return bool(series.is_solution[series.own].any())


def solution_texts(series: SystemPoints) -> Array:
    """Such as "0.2 g/dL polystyrene in toluene". Empty for a point that is no solution."""
    texts, names = np.full(len(series.x), "", dtype=object), {each.key: each.name for each in series.compounds}
    for rows in groups(series["composition"], among=series.is_solution) if series.is_solution.any() else ():
        row = rows[0]
        amount = described(measure_names(series["measure"])[row], series["concentration"][row])
        solvent = solvent_name(series, row)
        texts[rows] = typed(f"{amount} {names[series['solute'][row]]}{f' in {solvent}' * bool(solvent)}")
    return texts


def in_common(values: Array, group: Array, blank: object = np.nan) -> Array:
    """For each group, the value that all its members share, or `blank`."""
    first = values[first_rows(group)]
    differs = np.bincount(group, (values != first[group]).reshape(len(group), -1).any(axis=1)) > 0
    first[differs] = blank
    return first


def measures_of(series: SystemPoints) -> list[str]:
    return sorted(set(measure_names(series["measure"][series.own & series.is_solution])))


def concentration_symbol(measure: str) -> str:
    unit = "" if "fraction" in measure else PRINTED[measure][0]
    return over(marked(_SYMBOLS[measure][1]), unit)


def as_given(series: SystemPoints, measure: str) -> Array:
    """In its printed unit: 0 for a blank, and NaN for what was given otherwise."""
    own = (measure_names(series["measure"]) == measure) | ((series["solute"] != "") & ~series.is_solution)
    return np.where(own, series["concentration"] * PRINTED[measure][1], np.nan)


def fraction_columns(x: Array) -> list[PrintedColumn]:
    return [PrintedColumn(symbol(f"x{i + 1}"), x[:, i], fraction_decimals(x[:, i])) for i in range(x.shape[1] - 1)]


def composition_columns(series: SystemPoints, rows: Array) -> list[PrintedColumn]:
    if not has_solutions(series):
        return fraction_columns(series.x[rows])
    columns = fraction_columns(series.x[rows]) if (series["solute"][rows] == "").any() else []
    solvents = [solvent_name(series, row) if series["solute"][row] else "" for row in rows]
    columns += [words("Solvent", solvents)] if len(set(solvents) - {""}) > 1 else []
    given = {measure: as_given(series, measure)[rows] for measure in measures_of(series)}
    return columns + [set_values(concentration_symbol(each), values, 2, 5) for each, values in given.items()]


def composition_words(series: SystemPoints, rows: Array) -> list[str]:
    """What a caption says of those columns."""
    fractions = [f"mole fraction{'s' * (series.x.shape[1] > 2)} {symbol('x')}"] * (series.x.shape[1] > 1)
    if not has_solutions(series):
        return fractions
    named = dict.fromkeys(f"{_SYMBOLS[each][0]} {marked(_SYMBOLS[each][1])}" for each in measures_of(series))
    return fractions * bool((series["solute"][rows] == "").any()) + list(named)


def solution_subject(series: SystemPoints) -> str:
    """Such as "glycine in water", if the system has nothing but solutions of one solute; else empty."""
    solutes, rows = set(series["solute"][series.own]), np.flatnonzero(series.own)
    if len(solutes) > 1 or "" in solutes or series["unnamed"][0]:
        return ""
    solute = next(each for each in series.compounds if each.key in solutes)
    others = " + ".join(each.name for each in series.compounds if each is not solute)
    solvents = {solvent_name(series, row) for row in rows.tolist()}
    fractions = " (mole fractions without the solute)" * (len(series.compounds) > 2)
    return typed(f"{solute.name} in {solvents.pop() if len(solvents) == 1 else others}{fractions}")
