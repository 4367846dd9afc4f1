"""The free-volume model (Zéberg-Mikkelsen et al. 2006, eqs 12 to 20)."""

import numpy as np

from viscometry.fluids import dilute_gas
from viscometry.fluids.physics import R
from viscometry.fluids.values import PerCompound, Values, for_each_compound
from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.numerics.arrays import Array

_PARAMETERS = (Parameter("alpha", "J*m^3/mol/kg"), Parameter("B"), Parameter("l", "angstrom", 1e10))


def free_volume_fraction(T: Values, p: Values, rho: Values, M: Values, alpha: Values) -> Values:
    """f = (RT/E)^(3/2), with E = αρ + pM/ρ (Zéberg-Mikkelsen et al. 2006, eq 14).

    Heptane, with α from their Table 4. A separate calculation gives:

    >>> print(f"{free_volume_fraction(T=293.15, p=1e5, rho=684.0, M=0.1002, alpha=101.515):.4e}")
    6.5746e-03
    """
    return (R * T / (alpha * rho + p * M / rho)) ** 1.5


def free_volume(T: Values, rho: Values, M: Values, f: Values, B: Values, length: Values, eta0: Values) -> Values:
    """η = η0 + ρ·l·√(RT/3M)·f^(−2/3)·exp(B/f) (Zéberg-Mikkelsen et al. 2006, eq 18).

    Heptane, from their Table 4. Eq 17, worked separately, gives 0.4173 mPa s; they measured 0.410:

    >>> eta = free_volume(T=293.15, rho=684.0, M=0.1002, f=6.5746e-3, B=0.00710039, length=0.796475e-10, eta0=5.7e-6)
    >>> print(f"{eta:.3e}")
    4.173e-04
    """
    return eta0 + rho * length * np.sqrt(R * T / (3 * M)) * f ** (-2 / 3) * np.exp(B / f)


def free_volume_of_mixture(
    x: PerCompound,
    T: Values,
    p: Values,
    rho: Values,
    pure_rho: PerCompound,
    M: PerCompound,
    alpha: PerCompound,
    B: PerCompound,
    length: PerCompound,
    eta0: Values,
) -> Values:
    """Return `free_volume` with the mole averages of f, B, l and M (Zéberg-Mikkelsen et al. 2006, eqs 19 and 20).

    Each compound's own density goes into its f, and the mixture's into eq 18.
    Ethanol and heptane, from their Table 4. A separate calculation gives 0.48843 mPa s:

    >>> pure = dict(pure_rho=[789.0, 684.0], M=[0.04607, 0.1002], alpha=[322.363, 101.515])
    >>> pure |= dict(B=[0.00219443, 0.00710039], length=[0.103238e-10, 0.796475e-10])
    >>> print(f"{free_volume_of_mixture(x=[0.5, 0.5], T=293.15, p=1e5, rho=712.0, eta0=7e-6, **pure):.4e}")
    4.8843e-04
    """
    x, pure_rho, M, alpha = np.asarray(x), np.asarray(pure_rho), np.asarray(M), np.asarray(alpha)

    def mixed(pure: Values | PerCompound) -> Array:
        return (x * pure).sum(axis=-1)

    f = free_volume_fraction(for_each_compound(T), for_each_compound(p), pure_rho, M, alpha)
    return free_volume(T, rho, mixed(M), mixed(f), mixed(B), mixed(length), eta0)


def build(states: States) -> Nonlinear:
    eta0 = dilute_gas.of_mixture(states.compounds, states.x, states.T)
    M = states.M

    def viscosity_of_one_liquid(alpha: Values, B: Values, length: Values) -> Values:
        """Return η without the mole averages, which would double the time of a fit."""
        f = free_volume_fraction(states.T, states.p, states.pure_rho[:, 0], M[0], alpha)
        return free_volume(states.T, states.rho, M[0], f, B, length, eta0)

    def viscosity_of_mixture(*values: Values) -> Values:
        """Return η from α, B and l of the first compound, then of the second, and so on."""
        alpha, B, length = (np.stack(values[first::3], axis=-1) for first in range(3))
        return free_volume_of_mixture(
            states.x, states.T, states.p, states.rho, states.pure_rho, M, alpha, B, length, eta0
        )

    def starts(eta: Array) -> Array:
        """Return candidates for one liquid. B and ln l follow from a straight line once α is chosen."""
        alpha = np.geomspace(5, 3000, 60)
        f = np.asarray(free_volume_fraction(states.T, states.p, states.rho, M.item(), alpha[:, None]))
        x = 1 / f
        y = np.log((eta - eta0) / free_volume(states.T, states.rho, M.item(), f, B=0.0, length=1.0, eta0=0.0))
        B = ((x - x.mean(axis=1, keepdims=True)) * y).mean(axis=1) / x.var(axis=1)
        return np.column_stack([alpha, B, np.exp(y.mean(axis=1) - B * x.mean(axis=1))])

    if len(M) == 1:
        return Nonlinear(viscosity_of_one_liquid, _PARAMETERS, starts)
    return Nonlinear(viscosity_of_mixture, _PARAMETERS * len(M), starts)


MODELS = (
    Model(
        "free-volume",
        "Free volume",
        "η = η0 + ρ·l·√(RT/3M)·f^(−2/3)·exp(B/f), f = [RT/(αρ + pM/ρ)]^(3/2)",
        "eta",
        (Scope.PURE_LIQUIDS,),
        build,
        components=(1, 20),
    ),
)
