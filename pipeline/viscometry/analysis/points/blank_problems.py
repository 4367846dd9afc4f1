"""What the lab must hear about its solutions' blanks: that one is missing, stood in for, or not the run's own."""

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import DENSITIES
from viscometry.numerics.arrays import Array
from viscometry.reduction.findings import Findings


def solvent_name(points: SystemPoints, row: int) -> str:
    """Return the name of a point's solvent, with its mole fractions if it is a mixture; empty for a mere label."""
    if points["unnamed"][row]:
        return ""
    fractions = zip(points.compounds, points.solvent_x[row], strict=True)
    present = [(compound.name, x) for compound, x in fractions if x > 0]
    if len(present) == 1:
        [(name, _)] = present
        return name
    return " + ".join(f"{name} {x:.6g}" for name, x in present)


def check_blanks(points: SystemPoints, findings: Findings) -> None:
    """Report the solutions whose blank is missing, is reference data, or comes from another instrument or file."""
    ratios = points.ratios
    solutions = points.own & points.is_solution
    remedy = "Run the solvent in the same instrument, and enter it as a row with the concentration 0."

    def lacking(row: int) -> str:
        return f"There is no blank of {solvent_name(points, row) or 'this sample'} at {points.T[row]:g} K"

    findings.report_once_a_file(
        solutions & (ratios.blank < 0),
        "no-blank",
        lambda row: f"{lacking(row)}, so there is no relative viscosity, nor anything that rests on one. {remedy}",
    )
    blank_of = {
        row: ratios.blanks[ratios.blank[row]] for row in np.flatnonzero(solutions & (ratios.value > 0)).tolist()
    }
    findings.report_once_a_file(
        np.array([row for row, blank in blank_of.items() if not len(blank.rows)], dtype=int),
        "no-blank",
        lambda row: (
            f"{lacking(row)}, so {blank_of[row].source} stand in for it, and the calibration's error does not cancel. "
            f"{remedy}"
        ),
    )

    def with_blank_from_another(name: str) -> Array:
        column = points[name]
        return np.array([row for row, blank in blank_of.items() if (column[blank.rows] != column[row]).any()], int)

    findings.report_once_a_file(
        with_blank_from_another("instrument"),
        "no-blank",
        lambda row: (
            f"The blank ({blank_of[row].source}) was not measured in the same instrument, so the errors of the "
            f"calibrations do not cancel. {remedy}"
        ),
    )
    findings.report_once_a_file(
        with_blank_from_another("file"),
        "assumed",
        lambda row: f"The blank was taken from {blank_of[row].source}.",
    )
    findings.report_once_a_file(
        solutions & (ratios.blank >= 0) & np.isnan(ratios.value),
        "not-derived",
        "The relative viscosity needs the density of this solution and of its blank, and one is missing. Add a density "
        f"column, a file of densities, or a table in {DENSITIES}/.",
    )
