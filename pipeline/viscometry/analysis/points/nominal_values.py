"""Moving each value from the state at which it was logged to its nominal state."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from viscometry.analysis.points.slopes import offsets_of
from viscometry.fluids.values import Values
from viscometry.lab.quantities import BESIDE_VISCOSITY, DYNAMIC_VISCOSITY, MEASURED_QUANTITIES
from viscometry.lab.schema import Columns, Table, arrays, column, table_of_numbers
from viscometry.numerics.arrays import Array
from viscometry.reduction.slopes import U_USUAL

_USUAL_DENSITY = 900.0  # kg/m³
_USUAL_VISCOSITY = 1e-3  # Pa s


def _nominal_columns() -> dict[str, Any]:
    """Declare each measured quantity at the nominal state, such as rho_nominal, and columns such as c_move_rho."""
    columns = {}
    for key, quantity in MEASURED_QUANTITIES.items():
        meaning = f"The {quantity.name} at the nominal state"
        columns[f"{key}_nominal"] = column(meaning, quantity.si_unit, positive=True, blank=np.nan)
    for key, quantity in BESIDE_VISCOSITY.items():
        columns[f"c_move_{key}"] = column(f"The standard uncertainty of the move of the {quantity.name}, relative")
    return columns


NominalQuantities: Any = table_of_numbers("NominalQuantities", _nominal_columns())


class NominalValues(NominalQuantities, Table):
    move: float = column("The change in the logarithm of the viscosity that was measured")
    c_move: float = column("Its standard uncertainty")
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

    change: Array  # ln(y at the nominal state/y as logged), for each point
    u: Array  # the standard uncertainty of `change`
    assumed: Array  # the size of the part that rests on a usual liquid's slope


def _move(columns: Columns, offsets: dict[str, Array], slope_name: str, usual: Mapping[str, Values]) -> _Move:
    """Return the move along the slopes of a name such as "rho_slope". The `usual` one stands in for an unknown one."""
    change, variance, assumed = np.zeros((3, len(offsets["T"])))
    for variable, offset in offsets.items():
        name = f"{slope_name}_{variable}"
        is_moved, is_unknown = offset != 0, np.isnan(columns[name])
        slope = np.where(is_unknown, usual[variable], columns[name])
        u_slope = np.where(is_unknown, U_USUAL * usual[variable], columns[f"u_{name}"])
        step = np.where(is_moved, -offset * slope, 0.0)
        change += step
        variance += np.where(is_moved, offset * u_slope, 0.0) ** 2
        assumed += np.where(is_unknown, np.abs(step), 0.0)
    return _Move(change, np.sqrt(variance), assumed)


def move_to_nominal_states(columns: Columns) -> Columns:
    """Return the `NominalValues` of `Points` that have their `Nominal` states and `Slopes`."""
    nominal = {key: columns[key] for key in MEASURED_QUANTITIES}
    nu, eta = arrays(columns, "nu", "eta")
    offsets = offsets_of(columns)
    if offsets["T"].any() or offsets["p"].any():
        rough_eta = np.select([eta > 0, nu > 0], [eta, nu * _USUAL_DENSITY], _USUAL_VISCOSITY)
        usual: dict[str, Values] = {**DYNAMIC_VISCOSITY.usual_slopes, "T": lewis_squires_slope(rough_eta)}
        viscosity = _move(columns, offsets, "slope", usual)
        moves = {}
        for key, quantity in BESIDE_VISCOSITY.items():
            moves[key] = _move(columns, offsets, f"{key}_slope", quantity.usual_slopes)
            nominal[key] = columns[key] * np.exp(moves[key].change)
        kinematic = columns["measures"] == "nu"
        nominal["nu"] = nu * np.exp(viscosity.change - np.where(kinematic, 0.0, moves["rho"].change))
        nominal["eta"] = eta * np.exp(viscosity.change + np.where(kinematic, moves["rho"].change, 0.0))
    else:
        zero = np.zeros(len(nu))
        viscosity = _Move(zero, zero, zero)
        moves = dict.fromkeys(BESIDE_VISCOSITY, viscosity)
    return NominalValues.arrays_of(
        len(nu),
        **{f"{key}_nominal": values for key, values in nominal.items()},
        **{f"c_move_{key}": move.u for key, move in moves.items()},
        move=viscosity.change,
        c_move=viscosity.u,
        move_assumed=viscosity.assumed,
    )
