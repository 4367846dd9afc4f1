"""The estimate of Sastri & Rao (1992), as Wang, Wang & Fan (2007) use it. Group values are second-hand or recalled."""

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import LOW_PRESSURE
from viscometry.fluids.values import Values
from viscometry.models.mixing import isdale
from viscometry.models.model import Model, Scope
from viscometry.numerics.arrays import Array

_CH3, _AROMATIC_CH, _AROMATIC_C = 0.105e-3, 0.050e-3, -0.120e-3


def sastri_rao(T: Values, Tb: float, eta_B: float, N: float) -> Values:
    """η = η_B·P^(−N), with the method's own vapour pressure P in atmospheres (Sastri & Rao 1992, second-hand).

    Heptane, for which a separate calculation gives 0.3489 mPa s:

    >>> print(f"{sastri_rao(T=298.15, Tb=371.57, eta_B=0.210e-3, N=0.2):.3e}")
    3.489e-04
    """
    r = T / Tb
    ln_P = (4.5398 + 1.0309 * np.log(Tb)) * (1 - np.power(3 - 2 * r, 0.19) * (1 / r + 0.38 * np.log(r)))
    return eta_B * np.exp(-N * ln_P)


def viscosity(compound: Compound, T: Array) -> Array:
    """Return a pure liquid's estimated viscosity, from its listed constants or else from its groups."""
    eta_B = N = None
    if compound.alkane_carbons > 1:
        eta_B = 2 * _CH3
        # Wang et al. count octane as a long chain already; otherwise their column is missed by up to 11 points.
        N = 0.25 if compound.alkane_carbons >= 8 else 0.2
    elif compound.alkylbenzene_carbons > 7:
        eta_B = _CH3 + 5 * _AROMATIC_CH + _AROMATIC_C
        N = 0.225
    eta_B = compound.constant("sastri_rao_eta_B", eta_B)
    N = compound.constant("sastri_rao_N", N)
    return np.asarray(sastri_rao(T, compound.constant("Tb"), eta_B, N))


MODELS = (
    Model(
        "sastri-rao",
        "Sastri–Rao",
        "η = η_B·P^(−N) for each liquid, mixed with Isdale's groups",
        "eta",
        (Scope.SURFACE,),
        lambda states: isdale.mix(states, [viscosity(compound, states.T) for compound in states.compounds]),
        components=(1, 20),
        max_pressure=LOW_PRESSURE,
        predicts_pure_liquids=True,
        constants={"sastri_rao_eta_B": "Pa*s", "sastri_rao_N": "", **isdale.CONSTANTS},
    ),
)
