"""Vogel's equation: Andrade's with a shifted temperature."""

import numpy as np

from viscometry.fluids.values import Values
from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.numerics.arrays import Array


def vogel(T: Values, A: Values, B: Values, C: Values) -> Values:
    """ln(η/mPa s) = A + B/(T − C) (Vogel 1921; eq 2 of Wang, Wang & Fan 2007 is the case C = 0).

    The result is in Pa s, and NaN unless T > C. Worked separately, exp(−3.7188 + 578.919/160.604) = 0.8921:

    >>> print(f"{vogel(T=298.15, A=-3.7188, B=578.919, C=137.546):.3e}")
    8.921e-04
    """
    return 1e-3 * np.exp(A + B / np.where(T > C, T - C, np.nan))


def build(states: States) -> Nonlinear:
    def starts(eta: Array) -> Array:
        """Return candidates. A and B follow from a straight line once C is chosen."""
        C = states.T.min() * (1 - np.geomspace(0.03, 8, 60))
        x = 1 / (states.T - C[:, None])
        y = np.log(eta / 1e-3)
        B = ((x - x.mean(axis=1, keepdims=True)) * y).mean(axis=1) / x.var(axis=1)
        return np.column_stack([y.mean() - B * x.mean(axis=1), B, C])

    return Nonlinear(
        lambda A, B, C: vogel(states.T, A, B, C),
        (Parameter("A"), Parameter("B", "K"), Parameter("C", "K")),
        starts,
    )


MODELS = (
    Model("vogel", "Vogel", "ln(η/mPa s) = A + B/(T − C)", "eta", (Scope.COMPOSITION,), build, components=(1, 20)),
)
