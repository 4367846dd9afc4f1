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
_STDOUT = 1  # its file descriptor


@cache
def _module() -> Any:
    """Import CoolProp in a tenth of its usual time, without the notice that it then writes into our output."""
    sys.stdout.flush()
    saved_stdout = os.dup(_STDOUT)
    was_set = _FAST_IMPORT in os.environ
    os.environ.setdefault(_FAST_IMPORT, "1")
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), _STDOUT)
        try:
            import CoolProp
        finally:
            os.dup2(saved_stdout, _STDOUT)
            os.close(saved_stdout)
            if not was_set:
                del os.environ[_FAST_IMPORT]
    return CoolProp


@cache
def _state(cas: str) -> Any:
    """Return CoolProp's object for the liquid, or None. CoolProp is loaded only for a compound that it has."""
    if cas not in data("coolprop_fluids")["cas"]:
        return None
    try:
        state = _module().AbstractState("HEOS", cas)
    except ValueError:
        return None
    # Past the boiling point this gives the superheated liquid, never the vapour.
    state.specify_phase(_module().iphase_liquid)
    return state


@lru_cache(maxsize=100_000)
def _liquid(cas: str, T: float, p: float) -> tuple[float, float]:
    """Return the density and dynamic viscosity at one state; NaN for what is not known."""
    state = _state(cas)
    if state is None:
        return nan, nan
    covers_T = state.Tmin() - 1 <= T < state.T_critical()
    covers_p = 0 < p <= state.pmax() + P_MARGIN
    if not (covers_T and covers_p):
        return nan, nan
    rho = nan
    try:
        state.update(_module().PT_INPUTS, p, T)
        if state.rhomass() <= state.rhomass_critical():
            return nan, nan
        rho = state.rhomass()
        return rho, state.viscosity()
    except ValueError:  # no liquid root, or a fluid without a viscosity equation
        return rho, nan


def liquid(cas: str, T: Array, p: Array) -> tuple[Array, Array]:
    """Return the density and dynamic viscosity; NaN for a compound or a state that CoolProp does not cover."""
    values = [_liquid(cas, *state) for state in zip(T.tolist(), p.tolist(), strict=True)]
    rho, eta = np.array(values).reshape(-1, 2).T
    return rho, eta


def has_good_viscosity(cas: str, T: Array, p: Array) -> Array:
    """Return whether each state is in the range for which data/coolprop.toml has evidence."""
    row = data("coolprop").get(cas)
    if row is None:
        return np.zeros(len(T), dtype=bool)
    return (np.abs(T - T.clip(*row["T_range"])) <= T_MARGIN) & (p <= row["p_max"] * 1e6 + P_MARGIN)


def melting_rise(cas: str, p: Array) -> Array:
    """Return the melting temperature less that of the triple point; NaN where CoolProp has no melting line."""
    state = _state(cas)
    rise = np.full(len(p), nan)
    if state is None or not state.has_melting_line():
        return rise
    for pressure in np.unique(p):
        with suppress(ValueError):  # beyond the line's range
            rise[p == pressure] = state.melting_line(_module().iT, _module().iP, pressure) - state.Ttriple()
    return rise
