"""The free-volume model (Zéberg-Mikkelsen et al. 2006, eqs 12 to 20)."""

import numpy as np

from viscometry.fluids.dilute_gas import wilke
from viscometry.fluids.physics import R
from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.numerics.arrays import Array, mole_average

_PARAMETERS = (Parameter("alpha", "J*m^3/mol/kg"), Parameter("B"), Parameter("l", "angstrom", 1e10))


def build(s: States) -> Nonlinear:
    eta0, M = wilke(s.compounds, s.x, s.T), s.M
    prefactor = s.rho * np.sqrt(R * s.T / (3 * mole_average(s.x, M)))

    def fraction(i: int, alpha: Array) -> Array:
        """Eq 14. Each compound's own density goes in here, and the mixture's into eq 18."""
        return (R * s.T / (alpha * s.pure_rho[:, i] + s.p * M[i] / s.pure_rho[:, i])) ** 1.5

    def viscosity(v: Array) -> Array:
        each = range(len(M))
        f = sum(s.x[:, i] * fraction(i, v[3 * i]) for i in each)
        B, length = (sum(s.x[:, i] * v[3 * i + j] for i in each) for j in (1, 2))
        return eta0 + length * prefactor * f ** (-2 / 3) * np.exp(B / f)

    def starts(eta: Array) -> Array:
        """For one liquid, B and ln l follow from a straight line once α is chosen."""
        alpha = np.geomspace(5, 3000, 60)
        x = 1 / fraction(0, alpha[:, None])
        y = np.log((eta - eta0) / prefactor / x ** (2 / 3))
        B = ((x - x.mean(axis=1, keepdims=True)) * y).mean(axis=1) / x.var(axis=1)
        return np.column_stack([alpha, B, np.exp(y.mean(axis=1) - B * x.mean(axis=1))])

    return Nonlinear(viscosity, _PARAMETERS * len(M), starts)


MODELS = (
    Model(
        "free-volume",
        "η = η0 + ρ·l·√(RT/3M)·f^(−2/3)·exp(B/f), f = [RT/(αρ + pM/ρ)]^(3/2)",
        "eta",
        (Scope.PURE_LIQUIDS,),
        build,
        components=(1, 20),
    ),
)
