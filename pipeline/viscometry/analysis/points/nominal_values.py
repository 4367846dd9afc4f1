"""Moving each value from the state at which it was logged to its nominal state."""

from typing import NamedTuple

import numpy as np

from viscometry.analysis.points.slopes import offsets_of
from viscometry.fluids.values import Values
from viscometry.lab.schema import Columns, Table, arrays, column
from viscometry.numerics.arrays import Array
from viscometry.reduction.slopes import U_USUAL, USUAL

_USUAL_DENSITY = 900.0  # kg/m³
_USUAL_VISCOSITY = 1e-3  # Pa s


class NominalValues(Table):
    nu_nominal: float = column("Kinematic viscosity at the nominal state", "m^2/s", positive=True, blank=np.nan)
    eta_nominal: float = column("Dynamic viscosity at the nominal state", "Pa*s", positive=True, blank=np.nan)
    rho_nominal: float = column("Density at the nominal state", "kg/m^3", positive=True, blank=np.nan)
    move: float = column("The change in the logarithm of the viscosity that was measured")
    c_move: float = column("Its standard uncertainty")
    c_move_rho: float = column("The same for the density")
    move_assumed: float = column("The part of the move that rests on a usual liquid's slope")


def lewis_squires_slope(eta: Values) -> Values:
    """Return d ln η/dT of a liquid of which only η is known, in SI.

    From (η/mPa s)^−0.2661 = (η_K/mPa s)^−0.2661 + (T − T_K)/233 K: the chart of Lewis & Squires (1934) as an equation,
    the form that `chemicals` and Poling et al. give (recalled). For 1 mPa s it is −1/(0.2661 · 233 K):

    >>> round(lewis_squires_slope(1e-3), 5)
    -0.01613
    """
    return -((eta / 1e-3) ** 0.2661) / (0.2661 * 233)


class _Move(NamedTuple):
    """The change in the logarithm of one quantity on the way to the nominal state."""

    change: Array
    u: Array
    assumed: Array  # the size of the part that rests on a usual liquid's slope


def _move(columns: Columns, offsets: dict[str, Array], slope_name: str, usual: dict[str, Values]) -> _Move:
    """Return the move along the slopes named "slope" or "rho_slope". A usual liquid's stands in for an unknown one."""
    change, variance, assumed = np.zeros((3, len(offsets["T"])))
    for variable, offset in offsets.items():
        name = f"{slope_name}_{variable}"
        is_moved, is_unknown = offset != 0, np.isnan(columns[name])
        slope = np.where(is_unknown, usual[name], columns[name])
        u_slope = np.where(is_unknown, U_USUAL * usual[name], columns[f"u_{name}"])
        step = np.where(is_moved, -offset * slope, 0.0)
        change += step
        variance += np.where(is_moved, offset * u_slope, 0.0) ** 2
        assumed += np.where(is_unknown, np.abs(step), 0.0)
    return _Move(change, np.sqrt(variance), assumed)


def move_to_nominal_states(columns: Columns) -> Columns:
    """Return the `NominalValues` of `Points` that have their `Nominal` states and `Slopes`."""
    nu, eta, rho = arrays(columns, "nu", "eta", "rho")
    offsets = offsets_of(columns)
    if offsets["T"].any() or offsets["p"].any():
        rough_eta = np.select([eta > 0, nu > 0], [eta, nu * _USUAL_DENSITY], _USUAL_VISCOSITY)
        usual: dict[str, Values] = {**USUAL, "slope_T": lewis_squires_slope(rough_eta)}
        viscosity = _move(columns, offsets, "slope", usual)
        density = _move(columns, offsets, "rho_slope", usual)
        kinematic = columns["measures"] == "nu"
        nu = nu * np.exp(viscosity.change - np.where(kinematic, 0.0, density.change))
        eta = eta * np.exp(viscosity.change + np.where(kinematic, density.change, 0.0))
        rho = rho * np.exp(density.change)
    else:
        zero = np.zeros(len(nu))
        viscosity = density = _Move(zero, zero, zero)
    return NominalValues.arrays_of(
        len(nu),
        nu_nominal=nu,
        eta_nominal=eta,
        rho_nominal=rho,
        move=viscosity.change,
        c_move=viscosity.u,
        c_move_rho=density.u,
        move_assumed=viscosity.assumed,
    )
