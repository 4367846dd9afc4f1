"""Warnings for the calculated densities of mixtures that may be well off."""

import numpy as np

from viscometry.fluids.properties import molar_masses
from viscometry.lab.layout import DENSITIES
from viscometry.lab.schema import Frame, arrays
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.density.sources import MixtureTables
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.liquids.samples import by_system

_WATERS = ("7732-18-5", "7789-20-0")
# Our choice, from the recalled contraction of water with methanol, ethanol or acetone at equal masses: 3.5 to 4 %.
_CONTRACTION = 0.04


def aqueous_allowance(points: Frame, among: Array) -> Array:
    """How far, relatively, ideal mixing may miss a density because the mixture holds water; 0 if it holds none."""
    allowance = np.zeros(len(points))
    for system in by_system(points, among):
        masses = np.where(system.x > 0, system.x * molar_masses(system.compounds), 0.0)
        w = masses[:, [each.cas in _WATERS for each in system.compounds]].sum(axis=1) / masses.sum(axis=1)
        allowance[system.rows] = _CONTRACTION * 4 * w * (1 - w)
    return allowance


def check_mixture_densities(points: Frame, tables: MixtureTables, findings: Findings) -> None:
    """For the lab's own points. None is flagged, as nothing is wrong with its timings."""
    own = findings.usable & (points["source"].to_numpy() == "")
    file, system, kind, u_rho = arrays(points, "file", "system", "density_kind", "u_rho")
    ideal = own & points["ideal_mixing"].to_numpy()
    allowance = aqueous_allowance(points, ideal)
    # A lab that has tables for a system does not expect them to be passed over.
    passed_over = ideal & np.fromiter((each in tables for each in system), bool, len(system))

    def ideal_message(row: int) -> str:
        advice = f"Add a density column or a table in {DENSITIES}/, or state u_calculated_density"
        if allowance[row] > 0:
            worst = allowance[file == file[row]].max()
            cost = (
                f"With water that can be {100 * worst:.2g} % off, and so can the viscosity that is converted with it."
            )
            advice += f" as {np.ceil(500 * worst) / 10:g} % or more"
        else:
            cost = "That leaves out the excess volume."
        return f"This mixture has no density at {state_of(points, row)}, so ideal mixing was assumed. {cost} {advice}."

    findings.report_once_a_file((allowance > 0) | passed_over, "ideal-mixing", ideal_message)
    findings.report_once_a_file(
        own & (kind == DensityKind.EXTRAPOLATED),
        "extrapolated-density",
        lambda row: (
            f"This composition is beyond those in {DENSITIES}/ at {state_of(points, row)}, so its excess volume was "
            f"extrapolated, and u of its density is {100 * u_rho[row]:.2g} %. Extend the table."
        ),
    )
