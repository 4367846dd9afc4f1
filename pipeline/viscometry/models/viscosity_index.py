"""The viscosity index of ASTM D2270 and ISO 2909, by way of the table in `chemicals`. Viscosities are in m²/s."""

from math import nan

import numpy as np

T_LOW, T_HIGH = 313.15, 373.15  # K
THINNEST = 2e-6  # at 100 °C; below it the index is not defined


def viscosity_index(nu_40: float, nu_100: float) -> float:
    """Return the index unrounded, and NaN where it is not defined. The standard's first example has 92.43:

    >>> print(f"{viscosity_index(73.30e-6, 8.86e-6):.2f}")
    92.43
    """
    from chemicals import viscosity

    # Its own rounding is not used, because that turns an index of exactly 100 into 99.
    index = viscosity.viscosity_index(nu_40, nu_100 * (1 + 1e-14))  # a typed 2.0 may have become 1.999…
    return nan if index is None else float(index)


def reference_oils(nu_100: float) -> tuple[float, float]:
    """Return L and H: the viscosities at 40 °C of the oils of index 0 and 100 that have this one at 100 °C.

    >>> print("{:.2f} {:.2f}".format(*(1e6 * nu for nu in reference_oils(8.86e-6))))
    119.94 69.48
    """
    from chemicals.viscosity import VI_Hs, VI_Ls, VI_nus

    Y = nu_100 * 1e6
    end_of_table = VI_nus[-1]
    if end_of_table > Y:
        return 1e-6 * float(np.interp(Y, VI_nus, VI_Ls)), 1e-6 * float(np.interp(Y, VI_nus, VI_Hs))
    return 1e-6 * (0.8353 * Y**2 + 14.67 * Y - 216), 1e-6 * (0.1684 * Y**2 + 11.85 * Y - 97)


def whole(index: float) -> int:
    """Return the index as it is reported: a tie goes to the even number, whatever noise the arithmetic left in it.

    >>> whole(92.5), whole(93.5), whole(92.50000000000001), whole(99.99999999999999)
    (92, 94, 92, 100)
    """
    return round(round(index, 9))
