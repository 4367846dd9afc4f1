"""Liquid density and viscosity from CoolProp's reference equations (IAPWS for water)."""

import os
import sys
from contextlib import suppress
from functools import cache, lru_cache
from math import nan
from typing import Any

import numpy as np

from viscometry.fluids.physics import P_MARGIN, T_MARGIN, data
from viscometry.numerics.arrays import Array

_FAST_IMPORT = "COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY"


@cache
def _module() -> Any:
    """Import CoolProp in a tenth of its usual time, without the notice that it then writes into our output."""
    sys.stdout.flush()
    saved, was_set = os.dup(1), _FAST_IMPORT in os.environ
    os.environ.setdefault(_FAST_IMPORT, "1")
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)
        try:
            import CoolProp
        finally:
            os.dup2(saved, 1)
            os.close(saved)
            if not was_set:
                del os.environ[_FAST_IMPORT]
    return CoolProp


@cache
def _state(cas: str) -> Any:
    try:
        state = _module().AbstractState("HEOS", cas)
    except ValueError:
        return None
    # Past the boiling point this gives the superheated liquid, never the vapour.
    state.specify_phase(_module().iphase_liquid)
    return state


@lru_cache(maxsize=100_000)
def _liquid(cas: str, T: float, p: float) -> tuple[float, float]:
    state, rho = _state(cas), nan
    if state is None or not (state.Tmin() - 1 <= T < state.T_critical() and 0 < p <= state.pmax() + P_MARGIN):
        return nan, nan
    try:
        state.update(_module().PT_INPUTS, p, T)
        if state.rhomass() <= state.rhomass_critical():
            return nan, nan
        rho = state.rhomass()
        return rho, state.viscosity()
    except ValueError:  # no liquid root, or a fluid without a viscosity equation
        return rho, nan


def liquid(cas: str, T: Array, p: Array) -> tuple[Array, Array]:
    """Density and dynamic viscosity; NaN for a compound or a state that CoolProp does not cover."""
    found = [_liquid(cas, *state) if cas else (nan, nan) for state in zip(T.tolist(), p.tolist(), strict=True)]
    rho, eta = np.array(found).reshape(-1, 2).T
    return rho, eta


def has_good_viscosity(cas: str, T: Array, p: Array) -> Array:
    """Whether each state is in the range for which data/coolprop.toml has evidence."""
    row = data("coolprop").get(cas)
    if row is None:
        return np.zeros(len(T), dtype=bool)
    return (np.abs(T - T.clip(*row["T_range"])) <= T_MARGIN) & (p <= row["p_max"] * 1e6 + P_MARGIN)


def melting_rise(cas: str, p: Array) -> Array:
    """The melting temperature less that of the triple point; NaN where CoolProp has no melting line."""
    state, rise = _state(cas) if cas else None, np.full(len(p), nan)
    if state is None or not state.has_melting_line():
        return rise
    for pressure in np.unique(p):
        with suppress(ValueError):  # beyond the line's range
            rise[p == pressure] = state.melting_line(_module().iT, _module().iP, pressure) - state.Ttriple()
    return rise
