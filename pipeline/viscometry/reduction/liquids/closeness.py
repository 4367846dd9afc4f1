"""Whether a liquid in one file is that of another, where each may give its composition in its own way and digits."""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.concentration import MASS_FRACTION, MEASURES
from viscometry.fluids.mixture_tables import fraction_gap
from viscometry.lab.schema import Columns, Frame, array, arrays_at
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids.solutions import dissolved

_SAME_CONCENTRATION = 0.005  # relative: what rounding to three digits can do
# Our allowances: |∂ ln ρ/∂x|, and the mass fraction of a solute for which it cannot be told.
_STEEPNESS = 0.5
_CONCENTRATED = 0.2


class Liquid(NamedTuple):
    """A liquid, without the compounds of its system that it does not hold, so that a blank is simply its solvent."""

    present: tuple[str, ...]  # their keys; for an unnamed sample, that of its system
    x: tuple[float, ...]  # empty where they cannot be told
    solute: str = ""
    solvent_x: tuple[float, ...] = ()
    measure: int = 0  # in which the concentration was given, from 1
    amounts: tuple[float | None, ...] = ()  # the concentration in each of MEASURES, where it can be told


class Gap(NamedTuple):
    """How far apart two liquids are in composition."""

    size: float  # up to 1, it is the same liquid
    u_rho: float  # what the difference may do to its density, relatively


class _Description(NamedTuple):
    """The columns of a point that make its `Liquid`."""

    system: str
    unnamed: bool
    solute: str
    solvent_x: tuple[float, ...]
    measure: int
    concentration: float  # in SI, in the measure that `measure` numbers


def liquids_in(points: Frame | Columns, rows: Array, rho: Array | None = None) -> list[Liquid]:
    """Return the liquid of each of some points. With `rho`, concentrations are converted to the other measures."""
    compounds = array(points, "compounds")
    columns = [values.tolist() for values in arrays_at(points, rows, *_Description._fields)]
    worked_out: dict[tuple[_Description, float], Liquid] = {}
    liquids = []
    for row, description in zip(rows, map(_Description, *columns), strict=True):
        density = rho[row] if rho is not None and description.concentration > 0 else nan
        if (description, density) not in worked_out:
            worked_out[description, density] = _liquid(description, compounds[row], density)
        liquids.append(worked_out[description, density])
    return liquids


def _liquid(description: _Description, compounds: tuple[Compound, ...], rho: float) -> Liquid:
    system, unnamed, solute, solvent_x, measure, concentration = description
    keys = [compound.key for compound in compounds]
    is_solution = concentration > 0
    held = [i for i, key in enumerate(keys) if solvent_x[i] > 0 or (is_solution and key == solute)]
    present = (system,) if unnamed else tuple(keys[i] for i in held)
    held_solvent_x = tuple(solvent_x[i] for i in held)
    if not is_solution:
        return Liquid(present, held_solvent_x)
    as_one_row = [np.array([value]) for value in (solvent_x, measure, concentration, rho)]
    converted, [x] = dissolved(compounds, keys.index(solute), *as_one_row)
    amounts = tuple(float(amount) if amount > 0 else None for [amount] in converted)
    held_x = tuple(x[held].tolist()) if np.isfinite(x).all() else ()
    return Liquid(present, held_x, solute.casefold(), held_solvent_x, measure, amounts)


def gap_between(a: Liquid, b: Liquid) -> Gap:
    """Return how far apart two liquids are.

    Solutions are compared in a measure in which one of them was given, and anything else by its mole fractions.
    """
    if a.present != b.present:
        return Gap(inf, inf)
    if a.solute and a.solute == b.solute:
        for measure in (a.measure, b.measure):
            a_amount, b_amount = a.amounts[measure - 1], b.amounts[measure - 1]
            if a_amount and b_amount:
                of_solvent = _gap_in_fractions(a.solvent_x, b.solvent_x)
                difference = abs(a_amount / b_amount - 1)
                mass_fraction = b.amounts[MEASURES.index(MASS_FRACTION)] or _CONCENTRATED
                size = max(of_solvent.size, difference / _SAME_CONCENTRATION)
                return Gap(size, of_solvent.u_rho + difference * mass_fraction)
    return _gap_in_fractions(a.x, b.x) if a.x and b.x else Gap(inf, inf)


class LiquidsOfSameCompounds:
    """Many liquids with the same compounds present, ready for another such liquid to be compared with them all."""

    def __init__(self, liquids: Sequence[Liquid]) -> None:
        self._liquids = liquids
        self._has_x = np.array([bool(liquid.x) for liquid in liquids])
        self._x = np.array([liquid.x for liquid in liquids if liquid.x])

    def gaps_from(self, liquid: Liquid) -> tuple[Array, Array]:
        """Return the `size` and the `u_rho` that `gap_between` gives for a liquid and each of these."""
        if liquid.solute:
            size, u_rho = np.array([gap_between(liquid, other) for other in self._liquids]).T
            return size, u_rho
        size, u_rho = np.full((2, len(self._liquids)), inf)
        if liquid.x and self._has_x.any():
            size[self._has_x], u_rho[self._has_x] = _gaps_in_fractions(np.array(liquid.x), self._x)
        return size, u_rho


def _gap_in_fractions(a: tuple[float, ...], b: tuple[float, ...]) -> Gap:
    if a == b:
        return Gap(0.0, 0.0)
    size, u_rho = _gaps_in_fractions(np.array(a), np.array(b))
    return Gap(float(size), float(u_rho))


def _gaps_in_fractions(x: Array, others: Array) -> tuple[Array, Array]:
    """Return the `size` and `u_rho` of the gap from some mole fractions to others, or to each row of others."""
    return fraction_gap(x, others), _STEEPNESS * np.abs(x - others).max(axis=-1)
