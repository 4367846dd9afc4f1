"""Redlich–Kister polynomials for a deviation from ideal mixing.

Binary: Δ = x1·x2·Σ A_k (x1 − x2)^k, from k = 0 (Rani, Maken & Park 2019, eq 3, whose exponent is one too high).
Ternary: the sum of the three binaries, plus x1·x2·x3·(B0 + B1·x1 + B2·x2).
"""

import numpy as np

from viscometry.numerics.arrays import Array

NAME = "redlich-kister"
FORMULA = "Δ = x1·x2·Σ A_k (x1 − x2)^k"
MAX_TERMS = 6


def binary_terms(x1: Array, x2: Array, terms: int) -> Array:
    """
    >>> binary_terms(np.array([0.75]), np.array([0.25]), 2).tolist()
    [[0.1875, 0.09375]]
    """
    return (x1 * x2)[:, None] * np.vander(x1 - x2, terms, increasing=True)


def ternary_terms(x: Array) -> Array:
    return x.prod(axis=1)[:, None] * np.column_stack([np.ones(len(x)), x[:, 0], x[:, 1]])
