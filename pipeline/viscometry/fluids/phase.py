"""Where a liquid ends: its melting temperature and its vapour pressure."""

import numpy as np

from viscometry.fluids import coolprop, melting_points
from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import ATMOSPHERE, LOW_PRESSURE
from viscometry.fluids.values import Values
from viscometry.numerics.arrays import Array

# Simon's a (Pa) and c. Benzene's are Babb's (1963), recalled. The other two pairs are ours, chosen to stay just under
# the recalled melting lines of the n-alkanes (7 % up at 100 MPa) and of polar liquids (4 %), so that a liquid is not
# called frozen.
_SIMON = {"71-43-2": (360e6, 2.6)}
_SIMON_HYDROCARBON, _SIMON_ORGANIC = (400e6, 3.2), (750e6, 3.0)
_TROUTON = 10.6  # ΔS/R of vaporisation, by Trouton's rule


def simon(p: Values, Tm: float, a: float, c: float) -> Values:
    """Return the melting temperature under pressure, T = Tm·(1 + p/a)^(1/c) (Simon & Glatzel 1929). SI units.

    >>> round(simon(100e6, Tm=278.7, a=360e6, c=2.6))
    306
    """
    return Tm * (1 + p / a) ** (1 / c)


def melting_temperature(compound: Compound, p: Array) -> Array:
    """Return the melting temperature, for spotting a frozen sample. NaN where no measured one is known."""
    Tm = compound.constant("Tm", np.nan)
    if compound.cas and "Tm" not in dict(compound.constants) and not melting_points.is_measured(compound.cas):
        Tm = np.nan
    T = np.full(len(p), Tm)
    compressed = p > LOW_PRESSURE
    if compressed.any() and Tm > 0:
        rise = coolprop.melting_rise(compound.cas, p[compressed])
        if "C" in compound.atoms():
            a, c = _SIMON.get(compound.cas, _SIMON_HYDROCARBON if compound.is_hydrocarbon else _SIMON_ORGANIC)
            rise = np.where(np.isnan(rise), simon(p[compressed], Tm, a, c) - Tm, rise)
        T[compressed] += np.nan_to_num(rise)
    return T


def vapour_pressure(compound: Compound, T: Array) -> Array:
    """Return a rough vapour pressure, for spotting a boiling sample.

    It takes ln p as linear in 1/T through the boiling and critical points.
    """
    Tb, Tc, pc = (compound.constant(name, np.nan) for name in ("Tb", "Tc", "pc"))
    slope = np.log(pc / ATMOSPHERE) / (1 - Tb / Tc) if Tb < Tc and pc > 0 else _TROUTON
    return ATMOSPHERE * np.exp(slope * (1 - Tb / T))
