"""The model of Jouyban and Acree, which describes composition and temperature with one set of parameters."""

from collections.abc import Sequence

import numpy as np

from viscometry.fluids.values import PerCompound, Values, by_compound
from viscometry.models.mixing.redlich_kister import redlich_kister
from viscometry.models.mixing.sums import ideal_ln_eta
from viscometry.models.model import LogLinear, Model, Parameter, Scope, States


def jouyban_acree(x: PerCompound, T: Values, eta: PerCompound, J: Sequence[float]) -> Values:
    """ln η = Σ x_i ln η_i + (x1·x2/T)·Σ J_k (x1 − x2)^k, from k = 0. The form is taken second-hand.

    In mPa s, 4^0.25·exp[0.1875·(−300 + 50 + 50)/300] = 1.2480:

    >>> print(f"{jouyban_acree(x=[0.75, 0.25], T=300.0, eta=[1e-3, 4e-3], J=[-300.0, 100.0, 200.0]):.4e}")
    1.2480e-03
    """
    x1, x2 = by_compound(x)
    return np.exp(ideal_ln_eta(x, eta) + redlich_kister(x1, x2, J) / T)


def build(states: States) -> LogLinear:
    parameters = [Parameter(f"J{k}", "K") for k in range(3)]
    return LogLinear.of(lambda *J: jouyban_acree(states.x, states.T, states.pure_eta, J), parameters, relative=False)


MODELS = (
    Model(
        "jouyban-acree",
        "Jouyban–Acree",
        "ln η = Σ x_i ln η_i + (x1·x2/T)·Σ J_k (x1 − x2)^k",
        "eta",
        (Scope.ISOBAR,),
        build,
        components=(2, 2),
        quiet=True,
    ),
)
