"""Eyring's enthalpy and entropy of activation. Every lab gets them, so all a system's liquids are fitted at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.result_budget import CALIBRATION, CANCELLED, POINTS, SCATTER, unstated_parts
from viscometry.analysis.derived.values import BudgetLine, Context, Derivation, DerivedQuantity, DerivedValue, Outcome
from viscometry.analysis.fits.fit_set import UNPHYSICAL
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.physics import R
from viscometry.models.eyring import reduced_activation_energy
from viscometry.numerics.arrays import Array, group_index, mole_average

ENTHALPY = DerivedQuantity("activation_enthalpy", "enthalpy of activation", "ΔH‡", "J/mol")
ENTROPY = DerivedQuantity("activation_entropy", "entropy of activation", "ΔS‡", "J/(mol K)")
_METHOD = "eyring"
_TIE = 1e-9  # relative; uncertainties that differ by less are equal but for rounding
_NO_MASS = "The entropy needs the molar mass of the liquid, which is not known; the enthalpy does not."
_IDEAL = "The kinematic viscosity rests on densities without their excess volume."
_LINE = "unweighted line of ln(nu M/(h N_A)) on 1/T; enthalpy = R slope, entropy = -R intercept"
_LINE_WITHOUT_MASS = "unweighted line of ln(nu) on 1/T; enthalpy = R slope"


class _Isobars(NamedTuple):
    """The points of a system's series in temperature, one series after another."""

    rows: Array  # among the system's points
    isobar: Array  # of each point: 0, 0, 1, 1, 1…
    sizes: Array  # of each isobar
    starts: Array  # of each isobar, its first place in `rows`

    @classmethod
    def of(cls, rows: Array, sizes: Array) -> "_Isobars":
        return cls(rows, np.arange(len(sizes)).repeat(sizes), sizes, sizes.cumsum() - sizes)

    def sum(self, values: Array) -> Array:
        """Return each isobar's sum of the values of its points."""
        return np.add.reduceat(values, self.starts)


class _Lines(NamedTuple):
    """Eyring's line for each isobar. The last axis of each array holds the enthalpy, then the entropy."""

    values: Array  # isobar × 2
    scatter: Array  # isobar × 2: the standard errors from the residuals; NaN for two points
    gains: Array  # point × 2: the change for a relative error of 1 in the point's viscosity


def activation(context: Context) -> Iterator[Outcome]:
    """Yield the enthalpy and entropy of each liquid at each pressure at which it has two temperatures or more."""
    points = context.points
    isobars = _find_isobars(points)
    if isobars is None:
        return
    rows = isobars.rows
    T = points.T[rows]
    nu = points.value("nu")[rows]
    M = mole_average(points.x[rows], np.array([compound.M or np.nan for compound in points.compounds]))
    has_mass = np.logical_and.reduceat(M > 0, isobars.starts)
    # Any constant in the place of an unknown molar mass gives the right slope.
    y = np.asarray(reduced_activation_energy(nu, np.where(has_mass[isobars.isobar], M, 1.0)))
    lines = _fit_lines(isobars, T, y)
    budgets = _budgets(points, isobars, lines)

    is_ideal = np.logical_or.reduceat(points.rests_on_ideal_mixing("nu")[rows], isobars.starts)
    point_steps = list(map("T = {:g} K: nu = {:.7g} mm^2/s".format, T.tolist(), (nu * 1e6).tolist()))
    u_missing = points["u_missing"][rows].tolist()
    for i, (start, size) in enumerate(zip(isobars.starts.tolist(), isobars.sizes.tolist(), strict=True)):
        span = slice(start, start + size)
        enthalpy, entropy = lines.values[i].tolist()
        enthalpy_parts, entropy_parts = budgets[i]
        unstated = unstated_parts(u_missing[span])
        caveats = () if enthalpy > 0 else (UNPHYSICAL,)
        values = [DerivedValue(ENTHALPY, _METHOD, enthalpy, enthalpy_parts + unstated, caveats)]
        steps = point_steps[span]
        notes = []
        if has_mass[i]:
            values.append(DerivedValue(ENTROPY, _METHOD, entropy, entropy_parts + unstated, caveats))
            steps += [f"M = {M[start] * 1e3:.6g} g/mol", _LINE]
        else:
            steps.append(_LINE_WITHOUT_MASS)
            notes.append(_NO_MASS)
        if is_ideal[i]:
            notes.append(_IDEAL)
        yield Outcome(rows[span], tuple(values), steps, notes=notes)


def _find_isobars(points: SystemPoints) -> _Isobars | None:
    """Return the system's own series of one liquid and pressure that have ν at several temperatures, if any."""
    rows = (points.own & (points.value("nu") > 0)).nonzero()[0]
    if len(set(points.T[rows].tolist())) < 2:
        return None
    isobar = group_index(points.p[rows], points["liquid"][rows])
    isobars = _Isobars.of(rows[isobar.argsort(kind="stable")], np.bincount(isobar))
    T = points.T[isobars.rows]
    is_series = np.maximum.reduceat(T, isobars.starts) > np.minimum.reduceat(T, isobars.starts)
    if is_series.all():
        return isobars
    if not is_series.any():
        return None
    return _Isobars.of(isobars.rows[is_series[isobars.isobar]], isobars.sizes[is_series])


def _fit_lines(isobars: _Isobars, T: Array, y: Array) -> _Lines:
    """Fit y = ΔH‡·x − ΔS‡/R, with x = 1/(RT), by the textbook sums for an unweighted straight line."""
    isobar = isobars.isobar
    n = isobars.sizes
    x = 1 / (R * T)
    mean_x = isobars.sum(x) / n
    mean_y = isobars.sum(y) / n
    dx = x - mean_x[isobar]
    dy = y - mean_y[isobar]
    enthalpy_gains = dx / isobars.sum(dx**2)[isobar]
    entropy_gains = R * (mean_x[isobar] * enthalpy_gains - 1 / n[isobar])
    enthalpy = isobars.sum(enthalpy_gains * dy)
    entropy = R * (mean_x * enthalpy - mean_y)

    gains = np.array([enthalpy_gains, entropy_gains]).T
    residuals = dy - enthalpy[isobar] * dx
    residual_variance = isobars.sum(residuals**2) / np.where(n > 2, n - 2, np.nan)
    scatter = np.sqrt(residual_variance[:, None] * isobars.sum(gains**2))
    return _Lines(np.array([enthalpy, entropy]).T, scatter, gains)


def _budgets(points: SystemPoints, isobars: _Isobars, lines: _Lines) -> list[list[tuple[BudgetLine, BudgetLine]]]:
    """Return for each isobar the budget of its enthalpy and that of its entropy.

    The scatter about the line takes the place of the points' own errors unless it is smaller. The two are equal when
    runs disagree at both of two temperatures. The errors then come from the scatter, and have its degrees of freedom.
    """
    errors = points.errors("nu")[isobars.rows, None]
    stated_errors = errors.with_variance(np.fmax(errors.variance, 0.0))  # what is not known counts as 0
    line_errors = stated_errors.scaled(lines.gains).sum_by_group(isobars.isobar)
    own_u = np.sqrt(line_errors.variance).tolist()
    own_dof = line_errors.independent.dof.tolist()
    shared_u = np.sqrt((line_errors.loadings**2).sum(axis=2))
    shared_u[shared_u < CANCELLED * np.abs(lines.values)] = 0.0
    shared_dof = np.minimum.reduceat(points["dof_calibration"][isobars.rows], isobars.starts).tolist()

    budgets = []
    for i, size in enumerate(isobars.sizes.tolist()):
        budget = []
        for scatter, u, dof, shared in zip(
            lines.scatter[i].tolist(), own_u[i], own_dof[i], shared_u[i].tolist(), strict=True
        ):
            is_scatter = scatter > u * (1 - _TIE)
            own_part = BudgetLine(SCATTER, scatter, size - 2.0) if is_scatter else BudgetLine(POINTS, u, dof)
            budget.append((own_part, BudgetLine(CALIBRATION, shared, shared_dof[i])))
        budgets.append(budget)
    return budgets


DERIVATIONS = (
    Derivation(
        "Activation of flow",
        activation,
        {
            _METHOD: "Eyring (as recalled): $ln(η·V/(h·N_A)) = ΔH‡/(R·T) − ΔS‡/R$, with $η·V = ν·M$, fitted as an "
            "unweighted straight line."
        },
    ),
)
