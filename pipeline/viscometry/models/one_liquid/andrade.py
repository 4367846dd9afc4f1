"""Andrade's equation, fitted as Wang, Wang & Fan (2007) do: a straight line of ln η against 1/T."""

import numpy as np

from viscometry.fluids.values import Values
from viscometry.models.model import LogLinear, Model, Parameter, Scope, States


def andrade(T: Values, A: float, B: float) -> Values:
    """ln(η/mPa s) = A + B/T (Wang, Wang & Fan 2007, eq 2). The result is in Pa s.

    Heptane from their Table 3; Table 1 has 0.3728 mPa s:

    >>> print(f"{andrade(T=303.15, A=-4.0991, B=943.42):.2e}")
    3.73e-04
    """
    return 1e-3 * np.exp(A + B / T)


def build(states: States) -> LogLinear:
    return LogLinear.of(lambda A, B: andrade(states.T, A, B), [Parameter("A"), Parameter("B", "K")], relative=False)


MODELS = (Model("andrade", "Andrade", "ln(η/mPa s) = A + B/T", "eta", (Scope.COMPOSITION,), build, components=(1, 20)),)
