"""A mixture's density from a lab's tables: at their compositions, and between them through the excess volume."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from viscometry.fluids import excess_volume, properties
from viscometry.fluids.compound import Compound
from viscometry.fluids.properties import Estimate
from viscometry.fluids.tait import TaitFit
from viscometry.numerics.arrays import Array

INTERPOLATED, EXTRAPOLATED = "lab table (interpolated in x)", "lab table (extrapolated in x)"
# Our choices. Mole fractions are those of one mixture if they differ by a hundredth of the lesser part, but always if
# they could by rounding to four decimals, and never if they could not by rounding to three.
_SAME_MIXTURE, _ROUNDINGS = 0.01, (5.001e-5, 5.001e-4)
_X_MARGIN = 0.01  # a sample this near to the range of the table is inside it
# Our allowances for a pure liquid's volume, relative: one from any source, and one guessed from the mixtures.
_U_PURE, _U_GUESSED = 0.003, 0.3


class MixtureTable(NamedTuple):
    """The fit to the densities of a mixture or an unnamed sample. A pure compound carries its own."""

    x: tuple[float, ...]
    fit: TaitFit


def fraction_gap(x: Array, other: Array) -> Array:
    """Return how far apart two sets of mole fractions are; up to 1, they are one mixture.

    A trace is never a pure liquid.

    >>> [bool(fraction_gap(np.array([a, 1 - a]), np.array([b, 1 - b])) <= 1) for a, b in ((0.2, 0.2003), (0, 0.0003))]
    [True, False]
    """
    allowed = np.clip(_SAME_MIXTURE * np.minimum(x, 1 - x), *_ROUNDINGS)
    return np.where((x > 0) == (other > 0), np.abs(x - other) / allowed, np.inf).max(axis=-1)


def calculated_density(
    compounds: Sequence[Compound], x: Array, T: Array, p: Array, tables: list[MixtureTable]
) -> Estimate:
    """Return the density from the tables that cover each state, and by ideal mixing where none does."""
    estimate = properties.mixture_density(compounds, x, T, p)
    if not tables:
        return estimate
    # A pure liquid's table bounds the range of compositions as any other does.
    tables = tables + _tables_of_pure_liquids(compounds)
    table_x = np.array([table.x for table in tables])
    rho = np.column_stack([table.fit.density(T, p) for table in tables])
    u = np.column_stack([table.fit.uncertainty(T, p) for table in tables])
    distance = np.where(rho > 0, np.abs(x[:, None] - table_x).max(axis=-1), np.inf)
    nearest_table = distance.argmin(axis=1)
    nearest = np.arange(len(x)), nearest_table

    is_tabulated = np.isfinite(distance[nearest]) & (fraction_gap(x, table_x[nearest_table]) <= 1)
    estimate.value[is_tabulated] = rho[nearest][is_tabulated]
    estimate.u[is_tabulated] = u[nearest][is_tabulated]
    estimate.source[is_tabulated] = properties.LAB_TABLE

    has_mixtures = (rho[:, table_x.max(axis=1) < 1] > 0).any(axis=1)
    rows = np.flatnonzero(~is_tabulated & has_mixtures & (x.max(axis=1) < 1))
    if len(rows) and np.isfinite(properties.molar_masses(compounds)).all():
        interpolated = _through_excess_volume(compounds, x[rows], T[rows], p[rows], table_x, rho[rows])
        usable = interpolated.value > 0
        rows = rows[usable]
        estimate.value[rows] = interpolated.value[usable]
        estimate.u[rows] = np.hypot(interpolated.u[usable], u[nearest][rows])
        estimate.source[rows] = interpolated.source[usable]
    return estimate


def _tables_of_pure_liquids(compounds: Sequence[Compound]) -> list[MixtureTable]:
    """Return the lab's tables for the compounds of a mixture, as tables at its end points."""
    if len(compounds) == 1:
        return []
    end_points = zip(np.eye(len(compounds)), compounds, strict=True)
    return [MixtureTable(tuple(x), compound.tait) for x, compound in end_points if compound.tait]


def _through_excess_volume(
    compounds: Sequence[Compound], x: Array, T: Array, p: Array, table_x: Array, rho: Array
) -> Estimate:
    """Return the density between the tables' compositions, by interpolating the excess volume.

    `rho` is point × table, and NaN where a table does not cover the point's state.
    """
    M = properties.molar_masses(compounds)
    pure = np.column_stack([properties.density(compound, T, p).value for compound in compounds])
    guessed = np.isnan(pure)
    pure_volume = M / np.where(guessed, np.nanmean(rho, axis=1, keepdims=True), pure)
    excess = table_x @ M / rho - pure_volume @ table_x.T
    estimate = Estimate.unknown(len(x))
    # Points are interpolated together if they lack the same pure densities and are covered by the same tables.
    patterns, pattern_of = np.unique(np.hstack([guessed, rho > 0]), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        rows = np.flatnonzero(pattern_of == number)
        unknown, covering = np.split(pattern, [len(M)])
        u_pure = np.where(unknown, _U_GUESSED, _U_PURE)
        V_E, u = excess_volume.interpolate(table_x[covering], excess[rows][:, covering], x[rows], M, u_pure)
        volume = (x[rows] * pure_volume[rows]).sum(axis=1) + V_E
        inside = np.array([_is_inside(table_x[covering], composition) for composition in x[rows]])
        # Without a pure liquid's density, nothing holds the curve beyond the table.
        estimate.value[rows] = np.where(inside | ~unknown.any(), x[rows] @ M / volume, np.nan)
        estimate.u[rows] = u / volume
        estimate.source[rows] = np.where(inside, INTERPOLATED, EXTRAPOLATED)
    return estimate


def _is_inside(table_x: Array, x: Array) -> bool:
    """Return whether the composition could be blended from the tabulated ones."""
    from scipy.optimize import nnls

    blend = table_x.T @ nnls(table_x.T, x)[0]
    return bool(blend.any() and np.abs(blend / blend.sum() - x).max() <= _X_MARGIN)
