"""Whether a liquid in one file is that of another, where each may give its composition in its own way and digits."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from viscometry.fluids.concentration import MASS_FRACTION, MEASURES
from viscometry.fluids.mixture_tables import fraction_gap
from viscometry.lab.schema import Frame, arrays
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids.solutions import dissolved

_SAME_CONCENTRATION = 0.005  # relative: what rounding to three digits can do
# Our allowances: |∂ ln ρ/∂x|, and the mass fraction of a solute for which it cannot be told.
_STEEPNESS, _CONCENTRATED = 0.5, 0.2


class Liquid(NamedTuple):
    """Without the compounds of its system that it does not hold, so that a blank is simply its solvent."""

    present: tuple[str, ...]  # their keys; for an unnamed sample, that of its system
    x: tuple[float, ...]  # empty where they cannot be told
    solute: str = ""
    solvent_x: tuple[float, ...] = ()
    measure: int = 0  # in which the concentration was given, from 1
    amounts: tuple[float | None, ...] = ()  # the concentration in each of MEASURES, where it can be told


class Gap(NamedTuple):
    size: float  # up to 1, it is the same liquid
    u_rho: float  # what the difference may do to its density, relatively


def liquids_in(points: Frame, rows: Array, rho: Array | None = None) -> list[Liquid]:
    """With `rho`, their concentrations are converted to the other measures."""
    names = ("system", "unnamed", "solute", "solvent_x", "measure", "concentration")
    compounds, known = points["compounds"].to_numpy(), dict[tuple[object, ...], Liquid]()
    found = []
    for row, *given in zip(rows, *(each[rows].tolist() for each in arrays(points, *names)), strict=True):
        system, unnamed, solute, solvent_x, measure, c = given
        density = rho[row] if rho is not None and c > 0 else nan
        if (key := (*given, density)) not in known:
            keys = [each.key for each in compounds[row]]
            held = [i for i, each in enumerate(keys) if solvent_x[i] > 0 or (c > 0 and each == solute)]
            present, solvent = (system,) if unnamed else tuple(keys[i] for i in held), tuple(solvent_x[i] for i in held)
            known[key] = Liquid(present, solvent)
            if c > 0:
                one = (np.array([each]) for each in (solvent_x, measure, c, density))
                amounts, [x] = dissolved(compounds[row], keys.index(solute), *one)
                values = tuple(float(each[0]) if each[0] > 0 else None for each in amounts)
                whole = tuple(x[held].tolist()) if np.isfinite(x).all() else ()
                known[key] = Liquid(present, whole, solute.casefold(), solvent, measure, values)
        found.append(known[key])
    return found


def gap_between(a: Liquid, b: Liquid) -> Gap:
    """Solutions are compared in a measure in which one of them was given, and anything else by its mole fractions."""
    if a.present != b.present:
        return Gap(inf, inf)
    for measure in (a.measure, b.measure) if a.solute and a.solute == b.solute else ():
        if (own := a.amounts[measure - 1]) and (other := b.amounts[measure - 1]):
            solvent, off = _of_fractions(a.solvent_x, b.solvent_x), abs(own / other - 1)
            share = b.amounts[MEASURES.index(MASS_FRACTION)] or _CONCENTRATED
            return Gap(max(solvent.size, off / _SAME_CONCENTRATION), solvent.u_rho + off * share)
    return _of_fractions(a.x, b.x) if a.x and b.x else Gap(inf, inf)


def _of_fractions(a: tuple[float, ...], b: tuple[float, ...]) -> Gap:
    if a == b:
        return Gap(0.0, 0.0)
    x, other = np.array(a), np.array(b)
    return Gap(float(fraction_gap(x, other)), _STEEPNESS * float(np.abs(x - other).max()))
