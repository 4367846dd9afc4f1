"""What a straight line through only two temperatures or pressures leaves out. The allowances are this package's."""

from typing import NamedTuple

import numpy as np

from viscometry.fluids.tait import DENSITY_CURVATURE
from viscometry.numerics.arrays import Array


class Bend(NamedTuple):
    correction: float  # to ln y
    u: float


def bend_between(quantity: str, weights: Array, T_known: Array, p_known: Array, ln_y: Array, T: float) -> Bend:
    """For the value `weights @ ln_y` of "nu", "eta" or "rho" at T. It is 0 where more than two states give the curve.

    In T a viscosity follows Vogel's curve, with a C that rises from a quarter of T for a solvent to half of it for an
    oil. The uncertainty is as large as the correction, since some liquids follow Andrade's line. Otherwise nothing is
    corrected; in p the uncertainty of a viscosity is the difference between a line in y and one in ln y.
    """
    correction, u_T, u_p, used = 0.0, 0.0, 0.0, weights != 0
    if len(set(T_known[used])) == 2 and (len(set(T_known)) == 2 or T_known[used].min() < T < T_known[used].max()):
        low, high = T_known[used].min(), T_known[used].max()
        ln_low, ln_high = (weights[at] @ ln_y[at] / weights[at].sum() for at in (T_known == low, T_known == high))
        if quantity == "rho":
            u_T = DENSITY_CURVATURE * abs((T - low) * (high - T))
        else:
            centipoise = np.exp(ln_low) * (1e3 if quantity == "eta" else 1e6)
            C = min(low, T) * np.interp(np.log10(centipoise), [0, 1], [0.25, 0.5])
            share = (1 / (T - C) - 1 / (low - C)) / (1 / (high - C) - 1 / (low - C))
            u_T = correction = (share - weights[T_known == high].sum()) * (ln_high - ln_low)
    for level in set(T_known[used]):
        at = T_known == level
        if len(set(p_known[at])) == 2 == len(set(p_known[at & used])):
            share = weights[at & (p_known == p_known[at].max())].sum() / weights[at].sum()
            # By Tait's equation, ln ρ bends about seven times as much as that line in y.
            u_p += (
                abs(weights[at].sum() * share * (1 - share))
                * np.ptp(ln_y[at]) ** 2
                * (3.5 if quantity == "rho" else 0.5)
            )
    return Bend(float(correction), float(np.hypot(u_T, u_p)))
