"""Heric–Brewer, Krishnan–Laddha and Iulian, which all add a Redlich–Kister polynomial to the ideal ln(νM).

The equations of Krishnan–Laddha and Iulian give the same curve, with C_k = 2.303·B_k.
"""

from collections.abc import Callable, Sequence

import numpy as np

from viscometry.fluids.values import PerCompound, Values, by_compound
from viscometry.models.mixing.redlich_kister import redlich_kister
from viscometry.models.mixing.sums import ideal_ln_nu
from viscometry.models.model import LogLinear, Model, Parameter, Scope, States


def heric_brewer(x: PerCompound, nu: PerCompound, M: PerCompound, A: Sequence[float]) -> Values:
    """ln(νM) = Σ x_i ln(ν_i M_i) + x1·x2·Σ A_k (x1 − x2)^(k−1) (Rani, Maken & Park 2019, eq 6).

    A separate calculation gives 0.92630 mm²/s:

    >>> print(f"{heric_brewer(x=[0.25, 0.75], nu=[0.4e-6, 1.2e-6], M=[0.10, 0.14], A=[0.2, 0.1, -0.05]):.4e}")
    9.2630e-07
    """
    x1, x2 = by_compound(x)
    return np.exp(ideal_ln_nu(x, nu, M) + redlich_kister(x1, x2, A))


def krishnan_laddha(x: PerCompound, nu: PerCompound, M: PerCompound, B: Sequence[float]) -> Values:
    """ln(νM) = Σ x_i ln(ν_i M_i) − 2.303·x1·x2·Σ B_k (x1 − x2)^(k−1) (Rani, Maken & Park 2019, eq 7).

    A separate calculation gives 0.85160 mm²/s:

    >>> print(f"{krishnan_laddha(x=[0.25, 0.75], nu=[0.4e-6, 1.2e-6], M=[0.10, 0.14], B=[0.2, 0.1, -0.05, 0.02]):.4e}")
    8.5160e-07
    """
    x1, x2 = by_compound(x)
    return np.exp(ideal_ln_nu(x, nu, M) - 2.303 * redlich_kister(x1, x2, B))


def iulian(x: PerCompound, nu: PerCompound, M: PerCompound, C: Sequence[float]) -> Values:
    """ln(νM) = Σ x_i ln(ν_i M_i) − x1·x2·Σ C_k (x1 − x2)^(k−1) (Rani, Maken & Park 2019, eq 8).

    A separate calculation gives 0.88016 mm²/s:

    >>> print(f"{iulian(x=[0.25, 0.75], nu=[0.4e-6, 1.2e-6], M=[0.10, 0.14], C=[0.2, 0.1, -0.05, 0.02]):.4e}")
    8.8016e-07
    """
    x1, x2 = by_compound(x)
    return np.exp(ideal_ln_nu(x, nu, M) - redlich_kister(x1, x2, C))


def _model(name: str, equation: Callable[..., Values], symbol: str, terms: int, printed_factor: str) -> Model:
    """Return the model of one of these equations, with so many terms named after `symbol`."""

    def build(states: States) -> LogLinear:
        parameters = [Parameter(f"{symbol}{k}") for k in range(1, terms + 1)]
        return LogLinear.of(
            lambda *coefficients: equation(states.x, states.pure_nu, states.M, coefficients), parameters
        )

    formula = f"ln(νM) = Σ x_i ln(ν_i M_i) {printed_factor}x1·x2·Σ {symbol}_k (x1 − x2)^(k−1), k = 1…{terms}"
    return Model(name, name.title().replace("-", "–"), formula, "nu", (Scope.ISOTHERM,), build, components=(2, 2))


MODELS = (
    _model("heric-brewer", heric_brewer, symbol="A", terms=3, printed_factor="+ "),
    _model("krishnan-laddha", krishnan_laddha, symbol="B", terms=4, printed_factor="− 2.303·"),
    _model("iulian", iulian, symbol="C", terms=4, printed_factor="− "),
)
