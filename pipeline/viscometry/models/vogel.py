"""Vogel's equation: Andrade's with a shifted temperature."""

import numpy as np

from viscometry.models.model import Model, Nonlinear, Parameter, Scope, States
from viscometry.numerics.arrays import Array


def build(s: States) -> Nonlinear:
    def starts(eta: Array) -> Array:
        """A and B follow from a straight line once C is chosen."""
        C = s.T.min() * (1 - np.geomspace(0.03, 8, 60))
        x, y = 1 / (s.T - C[:, None]), np.log(eta / 1e-3)
        B = ((x - x.mean(axis=1, keepdims=True)) * y).mean(axis=1) / x.var(axis=1)
        return np.column_stack([y.mean() - B * x.mean(axis=1), B, C])

    return Nonlinear(
        lambda v: 1e-3 * np.exp(v[0] + v[1] / np.where(v[2] < s.T, s.T - v[2], np.nan)),
        (Parameter("A"), Parameter("B", "K"), Parameter("C", "K")),
        starts,
    )


MODELS = (Model("vogel", "ln(η/mPa s) = A + B/(T − C)", "eta", (Scope.COMPOSITION,), build, components=(1, 20)),)
