"""Warnings for the calculated densities of mixtures that may be well off."""

import numpy as np
import pandas as pd

from viscometry.fluids.properties import molar_masses
from viscometry.lab.layout import DENSITIES
from viscometry.lab.schema import Columns, arrays, row_count
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.density.sources import MixtureTables
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.liquids.samples import by_system

_WATERS = ("7732-18-5", "7789-20-0")  # the CAS numbers of water and heavy water
# Our choice, from the recalled contraction of water with methanol, ethanol or acetone at equal masses: 3.5 to 4 %.
_CONTRACTION = 0.04


def aqueous_allowance(points: Columns, among: Array) -> Array:
    """Return how far, relatively, ideal mixing may miss a density because the mixture holds water; else 0."""
    allowance = np.zeros(row_count(points))
    for system in by_system(points, among):
        is_water = [compound.cas in _WATERS for compound in system.compounds]
        if any(is_water):
            masses = np.where(system.x > 0, system.x * molar_masses(system.compounds), 0.0)
            w = masses[:, is_water].sum(axis=1) / masses.sum(axis=1)
            allowance[system.rows] = _CONTRACTION * 4 * w * (1 - w)
    return allowance


def check_mixture_densities(points: Columns, tables: MixtureTables, findings: Findings) -> None:
    """Warn of the lab's own points whose density is ideal or extrapolated. Their timings are sound, so no flag."""
    is_own = findings.usable & (points["source"] == "")
    file, system, kind, u_rho = arrays(points, "file", "system", "density_kind", "u_rho")
    is_ideal = is_own & points["ideal_mixing"]
    allowance = aqueous_allowance(points, is_ideal)
    worst_in_file = pd.Series(allowance).groupby(file).transform("max").to_numpy()
    # A lab that has tables for a system does not expect them to be passed over.
    passed_over = is_ideal & np.array([key in tables for key in system], dtype=bool)

    def ideal_message(row: int) -> str:
        advice = f"Add a density column or a table in {DENSITIES}/, or state u_calculated_density"
        if allowance[row] > 0:
            worst = worst_in_file[row]
            cost = (
                f"With water that can be {100 * worst:.2g} % off, and so can the viscosity that is converted with it."
            )
            u_in_tenths_of_a_percent = np.ceil(500 * worst)  # a standard uncertainty is half of the allowance
            advice += f" as {u_in_tenths_of_a_percent / 10:g} % or more"
        else:
            cost = "That leaves out the excess volume."
        return f"This mixture has no density at {state_of(points, row)}, so ideal mixing was assumed. {cost} {advice}."

    findings.report_once_a_file((allowance > 0) | passed_over, "ideal-mixing", ideal_message)
    findings.report_once_a_file(
        is_own & (kind == DensityKind.EXTRAPOLATED),
        "extrapolated-density",
        lambda row: (
            f"This composition is beyond those in {DENSITIES}/ at {state_of(points, row)}, so its excess volume was "
            f"extrapolated, and u of its density is {100 * u_rho[row]:.2g} %. Extend the table."
        ),
    )
