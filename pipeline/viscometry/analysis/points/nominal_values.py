"""Moving each value from the state at which it was logged to its nominal state."""

import numpy as np

from viscometry.fluids.values import Values
from viscometry.lab.schema import Columns, Table, arrays, column
from viscometry.reduction.slopes import U_USUAL, USUAL, offsets_of

_USUAL_DENSITY = 900.0


class NominalValues(Table):
    nu_nominal: float = column("Kinematic viscosity at the nominal state", "m^2/s", positive=True, blank=np.nan)
    eta_nominal: float = column("Dynamic viscosity at the nominal state", "Pa*s", positive=True, blank=np.nan)
    rho_nominal: float = column("Density at the nominal state", "kg/m^3", positive=True, blank=np.nan)
    move: float = column("The change in the logarithm of the viscosity that was measured")
    c_move: float = column("Its standard uncertainty")
    c_move_rho: float = column("The same for the density")
    move_assumed: float = column("The part of the move that rests on a usual liquid's slope")


def lewis_squires_slope(eta: Values) -> Values:
    """d ln η/dT of a liquid of which only η is known, in SI.

    From (η/mPa s)^−0.2661 = (η_K/mPa s)^−0.2661 + (T − T_K)/233 K: the chart of Lewis & Squires (1934) as an equation,
    the form that `chemicals` and Poling et al. give (recalled). For 1 mPa s it is −1/(0.2661 · 233 K):

    >>> round(lewis_squires_slope(1e-3), 5)
    -0.01613
    """
    return -((eta / 1e-3) ** 0.2661) / (0.2661 * 233)


def moved_values(points: Columns) -> Columns:
    """From `Points` with their `Nominal` states and `Slopes`."""
    nu, eta, rho, measures = arrays(points, "nu", "eta", "rho", "measures")
    usual = USUAL | {"slope_T": lewis_squires_slope(np.select([eta > 0, nu > 0], [eta, nu * _USUAL_DENSITY], 1e-3))}
    change, variance = ({of: np.zeros(len(nu)) for of in ("", "rho_")} for _ in range(2))
    assumed = np.zeros(len(nu))
    for name, offset in offsets_of(points).items():
        for of in change if offset.any() else ():
            slope, u = arrays(points, f"{of}slope_{name}", f"u_{of}slope_{name}")
            unknown, fallback = np.isnan(slope), usual[f"{of}slope_{name}"]
            step = -offset * np.where(unknown, fallback, slope)
            change[of] += np.where(offset != 0, step, 0.0)
            variance[of] += np.where(offset != 0, offset * np.where(unknown, U_USUAL * fallback, u), 0.0) ** 2
            assumed += np.where(unknown & (offset != 0) & (of == ""), np.abs(step), 0.0)
    kinematic = measures == "nu"
    return NominalValues.arrays_of(
        len(nu),
        nu_nominal=nu * np.exp(change[""] - np.where(kinematic, 0.0, change["rho_"])),
        eta_nominal=eta * np.exp(change[""] + np.where(kinematic, change["rho_"], 0.0)),
        rho_nominal=rho * np.exp(change["rho_"]),
        move=change[""],
        c_move=np.sqrt(variance[""]),
        c_move_rho=np.sqrt(variance["rho_"]),
        move_assumed=assumed,
    )
