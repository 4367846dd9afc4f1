"""How steeply a measured quantity depends on T and p: by reference data, or along a measured series."""

import numpy as np

from viscometry.fluids import properties
from viscometry.fluids.compound import Compound
from viscometry.lab.quantities import MEASURED_QUANTITIES
from viscometry.lab.schema import Frame, array, arrays
from viscometry.numerics.arrays import Array, extremes_by_group, first_rows, group_index, mole_average
from viscometry.numerics.smoothing import slopes
from viscometry.reduction.liquids.same_liquid import SAME_LIQUID
from viscometry.reduction.liquids.samples import Compounds, by_system
from viscometry.reduction.same_state import neighbours

# Over a narrower series, scatter would swamp the slope.
_LEAST_SPAN = {"T": 2.0, "p": 1e6, "x": 0.02}
_STEP_T, _STEP_P = 0.1, 0.09e6  # K and Pa, for the slope of reference data
# The relative standard uncertainty of a slope that is taken from another liquid. It is this package's allowance.
U_OTHER_LIQUID = 0.3
# A smaller offset from the nominal state moves no liquid's viscosity by more than about 0.005 %.
NEGLIGIBLE = {"T": 1e-6, "p": 3e3}
U_USUAL = 0.5  # the relative standard uncertainty of a quantity's `usual_slopes`; this package's allowance


def reference_value(compound: Compound, quantity: str, T: Array, p: Array) -> properties.Estimate:
    """Return a pure liquid's value of a measured quantity from its reference data; NaN if the quantity has none."""
    reference = MEASURED_QUANTITIES[quantity].reference
    return reference(compound, T, p) if reference else properties.Estimate.unknown(len(T))


def reference_slope(compound: Compound, quantity: str, variable: str, T: Array, p: Array) -> Array:
    """Return ∂ ln y/∂T or ∂p of a pure liquid's measured quantity; NaN where its reference data do not tell."""
    here = reference_value(compound, quantity, T, p)
    slope = np.full(len(T), np.nan)
    for sign in (1, -1):  # a step down where one up leaves the range of the source
        dT, dp = (_STEP_T * sign, 0.0) if variable == "T" else (0.0, _STEP_P * sign)
        there = reference_value(compound, quantity, T + dT, p + dp)
        usable = np.isnan(slope) & (here.source == there.source) & (here.value != there.value)
        slope[usable] = (np.log(there.value / here.value) / (dT + dp))[usable]
        if not np.isnan(slope).any():
            break
    return slope


def mixed_reference_slope(compounds: Compounds, quantity: str, variable: str, x: Array, T: Array, p: Array) -> Array:
    """Return the mole average of the compounds' reference slopes."""
    state = group_index(T, p)
    once = first_rows(state)
    pure = np.column_stack([reference_slope(compound, quantity, variable, T[once], p[once]) for compound in compounds])
    return np.where(np.isnan(x[:, 0]), np.nan, mole_average(x, pure[state]))


def series_slope(variable: str, at: Array, ln_y: Array, series: Array, max_degree: int, spare: int = 1) -> Array:
    """Return ∂ ln y/∂T, ∂p or ∂x from a polynomial through each series; NaN in one that is too narrow.

    `at` holds the variable. In temperature, the polynomial is one in 1/T.
    """
    slope = np.full(len(at), np.nan)
    is_known = np.isfinite(ln_y)
    lowest, highest = extremes_by_group(series, np.where(is_known, at, np.nan))
    rows = is_known & (highest - lowest >= _LEAST_SPAN[variable])[series]
    if not rows.any():
        return slope
    if variable == "T":
        slope[rows] = -slopes(1 / at[rows], ln_y[rows], series[rows], max_degree, spare) / at[rows] ** 2
    else:
        slope[rows] = slopes(at[rows], ln_y[rows], series[rows], max_degree, spare)
    return slope


def state_scale(points: Frame, readings: Frame) -> Array:
    """Return what each timing is multiplied by to stand at the mean state of its point; NaN where no slope is known."""
    point, t = arrays(readings, "point", "t")
    ln_scale = np.zeros(len(t))
    for variable, other_variable in (("T", "p"), ("p", "T")):
        offset = array(readings, f"{variable}_offset")
        moved = np.abs(offset) > NEGLIGIBLE[variable]
        if not moved.any():
            continue
        T, p, at = arrays(points, "T", "p", variable)
        liquid = points.groupby(["file", "typed_instrument", "angle", *SAME_LIQUID], sort=False).ngroup().to_numpy()
        series = group_index(liquid, neighbours(array(points, other_variable), liquid, other_variable))
        mean_t = readings.groupby("point")["t"].mean().reindex(range(len(points))).to_numpy()
        slope = series_slope(variable, at, np.log(mean_t), series, max_degree=2)
        needs_a_slope = np.bincount(point, moved, len(points)) > 0
        for system in by_system(points, np.isnan(slope) & needs_a_slope):
            rows = system.rows
            slope[rows] = mixed_reference_slope(system.compounds, "nu", variable, system.x, T[rows], p[rows])
        ln_scale -= np.where(moved, slope[point] * offset, 0.0)
    return np.exp(ln_scale)
