"""Eyring's enthalpy and entropy of activation. Every lab gets them, so all a system's liquids are fitted at once."""

from collections.abc import Iterator

import numpy as np

from viscometry.analysis.derived.result_budget import unstated_parts
from viscometry.analysis.derived.values import BudgetLine, Context, Derivation, DerivedValue, Outcome, Quantity
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.physics import R
from viscometry.models.eyring import reduced_activation_energy
from viscometry.numerics.arrays import Array, distinct_counts, group_index, mole_average
from viscometry.numerics.least_squares import LeastSquaresFit, fit_linear

ENTHALPY = Quantity("activation_enthalpy", "enthalpy of activation", "ΔH‡", "J/mol")
ENTROPY = Quantity("activation_entropy", "entropy of activation", "ΔS‡", "J/(mol K)")
_METHOD = "eyring"
_NO_MASS = "The entropy needs the molar mass of the liquid, which is not known; the enthalpy does not."
_IDEAL = "The kinematic viscosity rests on densities without their excess volume."
_LINE = "unweighted line of ln(nu M/(h N_A)) on 1/T; enthalpy = R slope, entropy = -R intercept"
_LINE_WITHOUT_MASS = "unweighted line of ln(nu) on 1/T; enthalpy = R slope"


def activation(context: Context) -> Iterator[Outcome]:
    series = context.series
    rows = np.flatnonzero(series.own & (series.value("nu") > 0))
    group = group_index(series.p[rows], series["liquid"][rows])
    kept = (distinct_counts(group, series.T[rows], 0) > 1)[group]
    if not kept.any():
        return
    rows, group = rows[kept], group_index(group[kept])
    order = np.argsort(group, kind="stable")
    rows, group = rows[order], group[order]
    T, nu = series.T[rows], series.value("nu")[rows]
    M = mole_average(series.x[rows], np.array([each.M or np.nan for each in series.compounds]))
    has_mass = np.bincount(group, ~(M > 0)) == 0
    y = np.asarray(reduced_activation_energy(nu, np.where(has_mass[group], M, 1.0)))
    line = fit_linear(np.column_stack([1 / (R * T), np.full(len(T), -1 / R)]), y, group)

    budgets, ends = _budgets(series, rows, group, line), np.cumsum(np.bincount(group)).tolist()
    ideal = np.bincount(group, series.rests_on_ideal_mixing("nu")[rows]) > 0
    points = list(map("T = {:g} K: nu = {:.7g} mm^2/s".format, T.tolist(), (nu * 1e6).tolist()))
    missing = series["u_missing"][rows].tolist()
    for i, (start, end, found) in enumerate(zip([0, *ends], ends, line.values.tolist(), strict=False)):
        unstated, status = unstated_parts(missing[start:end]), "" if found[0] > 0 else "unphysical"
        values = tuple(
            DerivedValue(quantity, _METHOD, value, (*budget, *unstated), status)
            for quantity, value, budget in zip((ENTHALPY, ENTROPY), found, budgets[i], strict=True)
        )
        how = [f"M = {M[start] * 1e3:.6g} g/mol", _LINE] if has_mass[i] else [_LINE_WITHOUT_MASS]
        note = " ".join([_NO_MASS] * (not has_mass[i]) + [_IDEAL] * bool(ideal[i]))
        yield Outcome(rows[start:end], values if has_mass[i] else values[:1], points[start:end] + how, note=note)


def _budgets(
    series: SystemPoints, rows: Array, group: Array, line: LeastSquaresFit
) -> list[list[tuple[BudgetLine, BudgetLine]]]:
    """Liquid × quantity. The scatter about the line takes the place of the points' own errors where it is larger."""
    errors = series.errors("nu")[rows, None]
    of_line = errors.with_variance(np.nan_to_num(errors.variance)).scaled(line.gain).sum_by_group(group)
    of_points = of_line.independent
    scattered = line.std_errors**2 > of_points.variance
    u = np.where(scattered, line.std_errors, of_points.u)
    dof = np.where(scattered, np.bincount(group)[:, None] - 2, of_points.dof)
    shared = np.linalg.norm(of_line.loadings, axis=2)
    shared[shared < 1e-9 * np.abs(line.values)] = 0.0  # it has cancelled
    shared_dof = np.full(len(u), np.inf)
    np.minimum.at(shared_dof, group, series["dof_calibration"][rows])
    return [
        [
            (
                BudgetLine("scatter" if is_scatter else "points", *u_and_dof),
                BudgetLine("calibration", common, common_dof),
            )
            for is_scatter, common, *u_and_dof in zip(*liquid, strict=True)
        ]
        for common_dof, *liquid in zip(
            *(each.tolist() for each in (shared_dof, scattered, shared, u, dof)), strict=True
        )
    ]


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
