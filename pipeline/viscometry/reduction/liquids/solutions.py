"""A solution's concentration in each measure that its molar masses and its density allow."""

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.concentration import BY_MASS, MEASURES, Amounts, converted, described
from viscometry.fluids.names.lookup import is_polymer
from viscometry.fluids.properties import molar_masses
from viscometry.lab.schema import Columns, arrays, groups, joined_columns, rows_as_tuples, tuples_as_rows
from viscometry.numerics.arrays import Array, mole_average
from viscometry.reduction.findings import Findings
from viscometry.reduction.tables import Concentrations

# Our choices: a heavier solute is a polymer, and two statements of one concentration may differ by their rounding.
_HEAVIEST_SMALL_SOLUTE = 2.0  # kg/mol
_SAME_CONCENTRATION = 0.05
_NAMES = np.array(["", *MEASURES], dtype=object)  # by the column `measure`


def measure_number(measure: str) -> int:
    """Return the number that stands for a measure of concentration in the column `measure`."""
    return MEASURES.index(measure) + 1


def measure_names(numbers: Array) -> Array:
    """Return the measures that the numbers in the column `measure` stand for."""
    return _NAMES[numbers]


def is_of_a_polymer(solute: Compound, measures: Array) -> Array:
    """Return which solutions are of a polymer. Anything without a molar mass that is dissolved by mass counts."""
    if is_polymer(solute.name) or is_polymer(solute.cas) or (solute.M or 0) > _HEAVIEST_SMALL_SOLUTE:
        return np.ones(len(measures), dtype=bool)
    return np.isin(measure_names(measures), BY_MASS) & (solute.M is None)


def dissolved(
    compounds: tuple[Compound, ...], solute: int, solvent_x: Array, measure: Array, value: Array, rho: Array
) -> tuple[Amounts, Array]:
    """Return the concentration in every measure, and the solution's mole fractions; NaN where they cannot be told."""
    M = molar_masses(compounds)
    amounts = converted(measure_names(measure), value, M[[solute] * len(value)], mole_average(solvent_x, M), rho)
    share = amounts.mole_fraction[:, None]
    if len(compounds) == 1:  # a sample's label stands for solute and solvent together
        return amounts, np.where(value[:, None] > 0, np.nan, solvent_x)
    return amounts, (solvent_x * (1 - share) + share * np.eye(len(compounds))[solute]).round(13)


def with_concentrations(points: Columns, findings: Findings) -> Columns:
    """Return the points with their `Concentrations`, and with the mole fractions that needed the density."""
    solute, system, compounds, solvent_x = arrays(points, "solute", "system", "compounds", "solvent_x")
    measure, value, rho, stated = arrays(points, "measure", "concentration", "rho", "concentrations")
    columns = {name: np.full(len(value), np.nan) for name in Amounts._fields}
    x = points["x"].copy()
    for rows in groups(system, solute, among=solute != ""):
        first = rows[0]
        solute_place = [compound.key for compound in compounds[first]].index(solute[first])
        amounts, x_with_solute = dissolved(
            compounds[first], solute_place, tuples_as_rows(solvent_x[rows]), measure[rows], value[rows], rho[rows]
        )
        x[rows] = rows_as_tuples(x_with_solute)
        for name, values in amounts._asdict().items():
            columns[name][rows] = values
    findings.reject(
        columns["mass_fraction"] >= 1,
        "bad-composition",
        "At this concentration the solute would outweigh the solution. Check its unit, and the density.",
    )
    _take_restated(stated, list(columns.values()), np.flatnonzero(value > 0), findings)
    kept = {name: columns[name] for name in Concentrations.declared()}
    return joined_columns(points | {"x": x}, Concentrations.arrays_of(len(x), **kept))


def _take_restated(stated: Array, columns: list[Array], rows: Array, findings: Findings) -> None:
    """Fill in what cannot be converted from a second statement of the concentration, and reject one that disagrees."""
    messages = {}
    for row in rows.tolist():
        first_statement, *restatements = stated[row]
        for measure, value in restatements:
            column = columns[MEASURES.index(measure)]
            if np.isnan(column[row]):
                column[row] = value
            elif abs(column[row] / value - 1) > _SAME_CONCENTRATION:
                rounded = float(f"{column[row]:.4g}")
                messages[row] = (
                    f"The concentration is given twice, and the two disagree: {described(*first_statement)} is "
                    f"{described(measure, rounded)}, not {described(measure, value)}. Correct one, "
                    'or map its heading to "ignore" in defaults.toml.'
                )
    findings.reject(np.array(list(messages), dtype=int), "bad-composition", lambda row: messages[row])
