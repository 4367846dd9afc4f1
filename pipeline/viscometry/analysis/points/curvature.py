"""What a straight line through only two temperatures or pressures leaves out. The allowances are this package's."""

from typing import NamedTuple

import numpy as np

from viscometry.lab.quantities import MEASURED_QUANTITIES, MeasuredQuantity
from viscometry.numerics.arrays import Array


class Bend(NamedTuple):
    """The correction for curvature to a value that was read from a straight line between two states."""

    correction: float  # to ln y
    u: float  # the standard uncertainty of the corrected ln y, from the curvature


def bend_between(quantity: str, weights: Array, T_known: Array, p_known: Array, ln_y: Array, T: float) -> Bend:
    """Return the curvature correction at T to the interpolated `weights @ ln_y`; 0 with over two states.

    In T a viscosity follows Vogel's curve, with a C that rises from a quarter of T for a solvent to half of it for an
    oil. The uncertainty is as large as the correction, since some liquids follow Andrade's line. Otherwise nothing is
    corrected; in p the uncertainty of a viscosity is the difference between a line in y and one in ln y.
    """
    declared = MEASURED_QUANTITIES[quantity]
    in_T = _bend_in_temperature(declared, weights, T_known, ln_y, T)
    return Bend(in_T.correction, float(np.hypot(in_T.u, _u_in_pressure(declared, weights, T_known, p_known, ln_y))))


def _bend_in_temperature(quantity: MeasuredQuantity, weights: Array, T_known: Array, ln_y: Array, T: float) -> Bend:
    used_T = sorted(set(T_known[weights != 0]))
    if len(used_T) != 2:
        return Bend(0.0, 0.0)
    low, high = used_T
    if len(set(T_known)) > 2 and not low < T < high:
        return Bend(0.0, 0.0)
    if not quantity.is_viscosity:
        return Bend(0.0, quantity.interpolation.bend_in_T * abs((T - low) * (high - T)))
    ln_low, ln_high = (weights[at] @ ln_y[at] / weights[at].sum() for at in (T_known == low, T_known == high))
    centipoise = np.exp(ln_low) * quantity.scale  # or centistokes
    C = min(low, T) * np.interp(np.log10(centipoise), [0, 1], [0.25, 0.5])
    vogel_share = (1 / (T - C) - 1 / (low - C)) / (1 / (high - C) - 1 / (low - C))
    correction = float((vogel_share - weights[T_known == high].sum()) * (ln_high - ln_low))
    return Bend(correction, abs(correction))


def _u_in_pressure(quantity: MeasuredQuantity, weights: Array, T_known: Array, p_known: Array, ln_y: Array) -> float:
    """Return the uncertainty from the isotherms that have only two pressures, both of which are used."""
    used = weights != 0
    bend = quantity.interpolation.bend_in_p
    u = 0.0
    for level in set(T_known[used]):
        at = T_known == level
        if len(set(p_known[at])) == 2 and len(set(p_known[at & used])) == 2:
            share = weights[at & (p_known == p_known[at].max())].sum() / weights[at].sum()
            u += abs(weights[at].sum() * share * (1 - share)) * np.ptp(ln_y[at]) ** 2 * bend
    return u
