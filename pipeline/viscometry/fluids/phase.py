"""Where a liquid ends: its melting temperature and its vapour pressure."""

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.numerics.arrays import Array


def vapour_pressure(compound: Compound, T: Array) -> Array:
    """A rough value for spotting a boiling sample: ln p linear in 1/T through the boiling and critical points."""
    Tb, Tc, pc = (compound.constant(name, np.nan) for name in ("Tb", "Tc", "pc"))
    slope = np.log(pc / ATMOSPHERE) / (1 - Tb / Tc) if Tb < Tc and pc > 0 else 10.6  # Trouton's rule
    return ATMOSPHERE * np.exp(slope * (1 - Tb / T))
