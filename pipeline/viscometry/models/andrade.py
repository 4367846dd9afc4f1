"""Andrade (Wang, Wang & Fan 2007, eq 2), fitted as they do: a straight line of ln η against 1/T."""

import numpy as np

from viscometry.models.model import LogLinear, Model, Parameter, Scope, States


def build(s: States) -> LogLinear:
    terms = {Parameter("A"): np.ones(len(s.T)), Parameter("B", "K"): 1 / s.T}
    return LogLinear(np.full(len(s.T), np.log(1e-3)), terms, relative=False)


MODELS = (Model("andrade", "ln(η/mPa s) = A + B/T", "eta", (Scope.COMPOSITION,), build, components=(1, 20)),)
