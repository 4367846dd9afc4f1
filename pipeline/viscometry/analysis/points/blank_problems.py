"""What the lab must hear about its solutions' blanks: that one is missing, stood in for, or not the run's own."""

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import DENSITIES
from viscometry.reduction.findings import Findings


def solvent_name(series: SystemPoints, row: int) -> str:
    """With its mole fractions, if it is a mixture. Empty for a sample that has only a label."""
    parts = [(each.name, x) for each, x in zip(series.compounds, series.solvent_x[row], strict=True) if x > 0]
    if series["unnamed"][row]:
        return ""
    return " + ".join(f"{name} {x:.6g}" for name, x in parts) if parts[1:] else parts[0][0]


def check_blanks(series: SystemPoints, findings: Findings) -> None:
    ratios, solutions = series.ratios, series.own & series.is_solution
    remedy = "Run the solvent in the same instrument, and enter it as a row with the concentration 0."

    def lacking(row: int) -> str:
        return f"There is no blank of {solvent_name(series, row) or 'this sample'} at {series.T[row]:g} K"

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
    instrument, file = series["instrument"], series["file"]
    findings.report_once_a_file(
        np.array([row for row, b in blank_of.items() if (instrument[b.rows] != instrument[row]).any()], dtype=int),
        "no-blank",
        lambda row: (
            f"The blank ({blank_of[row].source}) was not measured in the same instrument, so the errors of the "
            f"calibrations do not cancel. {remedy}"
        ),
    )
    findings.report_once_a_file(
        np.array([row for row, blank in blank_of.items() if (file[blank.rows] != file[row]).any()], dtype=int),
        "assumed",
        lambda row: f"The blank was taken from {blank_of[row].source}.",
    )
    findings.report_once_a_file(
        solutions & (ratios.blank >= 0) & np.isnan(ratios.value),
        "not-derived",
        "The relative viscosity needs the density of this solution and of its blank, and one is missing. Add a density "
        f"column, a file of densities, or a table in {DENSITIES}/.",
    )
