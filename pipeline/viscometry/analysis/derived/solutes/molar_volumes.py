"""Small solutes: apparent and limiting molar volumes, and Feakins's activation energy, which needs the latter."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.result_budget import unstated_lines
from viscometry.analysis.derived.solutes import jones_dole_forms as forms
from viscometry.analysis.derived.solutes.dilution_series import ONLY_TWO, concentration_series, solute_of, state_of
from viscometry.analysis.derived.solutes.estimates import (
    CONCENTRATION,
    Regression,
    fit_weights,
    own_part_or_scatter,
    pooled,
)
from viscometry.analysis.derived.solutes.jones_dole import ROOT_OF_C
from viscometry.analysis.derived.values import (
    BudgetLine,
    Context,
    Curve,
    Derivation,
    DerivedQuantity,
    DerivedValue,
    Outcome,
    Plot,
)
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.physics import R
from viscometry.fluids.properties import molar_masses
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.schema import groups
from viscometry.models.jones_dole import apparent_molar_volume, feakins
from viscometry.numerics.arrays import Array, group_index, mole_average
from viscometry.reduction.density.kinds import is_measured

APPARENT = DerivedQuantity("apparent_molar_volume", "apparent molar volume", "V_φ", "cm^3/mol", 1e6)
LIMITING = DerivedQuantity("limiting_molar_volume", "limiting molar volume", "V°", "cm^3/mol", 1e6)
_SLOPE_ON_M = DerivedQuantity("molar_volume_slope", "slope", "S_v", "cm^3 kg/mol^2", 1e6)
_SLOPE_ON_ROOT = _SLOPE_ON_M._replace(unit="cm^3 L^0.5/mol^1.5", scale=1e6 * 1e3**0.5)
_OF_SOLVENT = DerivedQuantity("solvent_activation_energy", "Gibbs energy of activation of the solvent", "Δμ_1", "J/mol")
_OF_SOLUTE = DerivedQuantity("solute_activation_energy", "that of the solute", "Δμ_2", "J/mol")
_MOLALITY = DerivedQuantity("m", "molality", "m", "mol/kg")
_ON_M = "line in m"
_ON_ROOT = "line in sqrt(c)"
_FROM_REFERENCE = "solvent's density from reference data"
_GOOD_REFERENCE = 1e-4  # the relative uncertainty of a reference density that may stand in; our choice


class _Volumes(NamedTuple):
    """Apparent molar volumes, for all the points of a system. Errors are in m³/mol, and NaN where not stated."""

    is_candidate: Array  # whether it is a solution of a small solute, with a measured density and a blank
    value: Array  # m³/mol; NaN where there is none
    rho_0: Array  # the density of the solvent, in kg/m³
    from_reference: Array  # whether that is a reference value
    solution_error: Array  # from its own density
    solvent_error: Array  # from its blank's density, which its series shares
    concentration_error: Array  # from the uncertainty of its concentration; signed


def _calculate_volumes(points: SystemPoints) -> _Volumes | None:
    """Return the apparent molar volumes of a system, or None if it has no solution that could have one."""
    if not forms.has_small_solutes(points):
        return None
    ratios = points.ratios
    has_measured_density = is_measured(points["density_kind"])
    is_candidate = forms.small_solutes(points) & has_measured_density & (ratios.blank >= 0)
    if not is_candidate.any():
        return None
    rho = points.value("rho")
    u_rho = np.sqrt(points["u_rho"] ** 2 + points["c_move_rho"] ** 2)
    m = points["molality"]
    M = np.full(len(rho), np.nan)
    rho_0 = np.full(len(rho), np.nan)
    u_rho_0 = np.full(len(rho), np.nan)
    from_reference = np.zeros(len(rho), dtype=bool)
    for rows in groups(ratios.blank, points["solute"], among=is_candidate):
        M[rows] = solute_of(points, rows[0]).M or np.nan
        blank = ratios.blanks[ratios.blank[rows[0]]]
        measured_rows = blank.rows[has_measured_density[blank.rows]]
        is_pure_solvent = points.solvent_x[rows[0]].max() == 1
        if len(measured_rows):
            rho_0[rows] = rho[measured_rows].mean()
            u_rho_0[rows] = u_rho[measured_rows].mean()
        elif is_pure_solvent and blank.u["rho"] <= _GOOD_REFERENCE:
            rho_0[rows] = blank.value["rho"]
            u_rho_0[rows] = blank.u["rho"]
            from_reference[rows] = True
    volume = np.asarray(apparent_molar_volume(m, M, rho, rho_0))
    return _Volumes(
        is_candidate,
        volume,
        rho_0,
        from_reference,
        solution_error=(M + 1 / m) / rho * u_rho,
        solvent_error=u_rho_0 / (m * rho_0),
        concentration_error=(M / rho - volume) * points["u_c"],
    )


def _report_missing_volumes(context: Context, volumes: _Volumes) -> None:
    points = context.points
    without_rho_0 = np.flatnonzero(volumes.is_candidate & np.isnan(volumes.rho_0))
    # Without a molarity, the Jones–Dole fit has asked for the molar mass already.
    without_mass = np.flatnonzero(volumes.is_candidate & np.isnan(volumes.value) & (points["molarity"] > 0))
    if len(without_rho_0):
        message = (
            f"at {state_of(points, without_rho_0)} there are no apparent molar volumes without the blank's own "
            "density. Measure it, and enter it in the blank's row."
        )
        context.report(without_rho_0[0], "not-derived", message)
    elif len(without_mass):
        solute = solute_of(points, without_mass[0])
        remedy = "Name the solute and the solvent." if points["unnamed"][0] else f"Give molar_mass in {COMPOUNDS}."
        message = f"there are no apparent molar volumes without the molar mass of {solute.name}. {remedy}"
        context.report(without_mass[0], "not-derived", message)


def _report_reference_densities(context: Context, volumes: _Volumes) -> None:
    """Report a blank that was measured without its density. One that is missing altogether has its own warning."""
    points = context.points
    blank_was_measured = np.array([len(blank.rows) > 0 for blank in points.ratios.blanks])
    rows = np.flatnonzero(volumes.from_reference & blank_was_measured[points.ratios.blank] & np.isfinite(volumes.value))
    if len(rows):
        message = (
            f"at {state_of(points, rows)} the blank has no measured density, so reference data stand in for it in the "
            "molar volumes, and an offset of your densities does not cancel. Measure it, and enter it in that row."
        )
        context.report(rows[0], "no-blank", message)


def _density_steps(points: SystemPoints, rows: Array, volumes: _Volumes) -> list[str]:
    """Return the calculation of some apparent volumes, for `explain`."""
    M = solute_of(points, rows[0]).molar_mass
    steps = [f"V_phi = M/rho - (rho - rho_0)/(m rho rho_0), with M = {M * 1e3:.6g} g/mol"]
    for row in rows:
        steps.append(
            f"m = {points['molality'][row]:.6g} mol/kg, rho = {points.value('rho')[row]:.8g} and "
            f"rho_0 = {volumes.rho_0[row]:.8g} kg/m^3: V_phi = {volumes.value[row] * 1e6:.6g} cm^3/mol"
        )
    return steps


def _budget(points: SystemPoints, rows: Array, volumes: _Volumes, gains: Array) -> tuple[BudgetLine, ...]:
    """Return the budget of Σ gain × apparent volume. Its first line is that of the solutions' own errors."""
    blank_effects = np.bincount(group_index(points.ratios.blank[rows]), gains * volumes.solvent_error[rows])
    return (
        pooled("densities", gains * volumes.solution_error[rows], np.full(len(rows), np.inf)),
        BudgetLine("solvent's density", float(np.linalg.norm(blank_effects))),
        BudgetLine(CONCENTRATION, abs(float(gains @ volumes.concentration_error[rows]))),
    )


def apparent_volumes(context: Context) -> Iterator[Outcome]:
    """Yield the apparent molar volume of each solution that has one."""
    points = context.points
    volumes = _calculate_volumes(points)
    if volumes is None:
        return
    _report_missing_volumes(context, volumes)
    _report_reference_densities(context, volumes)
    for row in np.flatnonzero(np.isfinite(volumes.value)):
        rows = np.array([row])
        parts = _budget(points, rows, volumes, gains=np.ones(1))
        caveats = (_FROM_REFERENCE,) if volumes.from_reference[row] else ()
        value = DerivedValue(APPARENT, "densities", volumes.value[row], parts, caveats)
        yield Outcome(rows, (value,), _density_steps(points, rows, volumes))


def limiting_volumes(context: Context) -> Iterator[Outcome]:
    """Yield the molar volume at infinite dilution, and the slope towards it, for each series."""
    points = context.points
    volumes = _calculate_volumes(points)
    if volumes is None:
        return
    for rows in concentration_series(points, np.isfinite(volumes.value)):
        if outcome := _extrapolate(points, rows, volumes):
            yield outcome


def _extrapolate(points: SystemPoints, series_rows: Array, volumes: _Volumes) -> Outcome | None:
    """Return the limiting volume and the slope of one series: against √c for a salt, else against the molality."""
    salt = bool(forms.is_electrolyte(points, series_rows[0]))
    limit = forms.range_of(salt, with_d=True)
    rows = series_rows[limit.covers(points["molarity"][series_rows])]
    n_concentrations = forms.count_concentrations(points, rows)
    if n_concentrations < 2:
        return None
    if salt:
        x = points["molarity"][rows] ** 0.5
        axis = ROOT_OF_C
        slope_quantity = _SLOPE_ON_ROOT
        method = _ON_ROOT
    else:
        x = points["molality"][rows]
        axis = _MOLALITY
        slope_quantity = _SLOPE_ON_M
        method = _ON_M
    caveats = []
    if volumes.from_reference[rows].any():
        caveats.append(_FROM_REFERENCE)
    if n_concentrations == 2:
        caveats.append(ONLY_TWO)

    V = volumes.value[rows]
    regression = Regression([np.ones(len(x)), x], V)
    values = []
    for quantity, gains in zip((LIMITING, slope_quantity), fit_weights(regression.terms), strict=True):
        own_part, *shared_parts = _budget(points, rows, volumes, gains)
        parts = (own_part_or_scatter(own_part, regression, gains), *shared_parts)
        values.append(DerivedValue(quantity, method, float(gains @ V), parts, tuple(caveats)))

    intercept, slope = values
    x_ends = np.array([0, x.max()])
    u = np.hypot(volumes.solution_error[rows], np.nan_to_num(volumes.solvent_error[rows]))
    plot = Plot(axis, APPARENT, (Curve("", x, V, u, (x_ends, intercept.value + slope.value * x_ends), rows),))
    steps = [*_density_steps(points, rows, volumes), f"unweighted {method}; the limiting volume is its intercept"]
    notes = [f"Solutions beyond {limit.c / 1e3:g} mol/L are left out."] if len(rows) < len(series_rows) else []
    return Outcome(rows, (intercept, slope), steps, plot, notes)


def activation_energies(context: Context) -> Iterator[Outcome]:
    """Yield Feakins's Gibbs energies of activation for each series that has both a B and a limiting volume."""
    points = context.points
    volumes = _calculate_volumes(points)
    if volumes is None:
        return
    for series in forms.jones_dole_series(points):
        rows_with_volume = series.rows[np.isfinite(volumes.value[series.rows])]
        if not series.choices or not len(rows_with_volume):
            continue
        extrapolation = _extrapolate(points, rows_with_volume, volumes)
        if extrapolation is None:
            continue
        limiting_volume, _ = extrapolation.values
        row = rows_with_volume[0]
        if outcome := _feakins_outcome(points, row, series.choices[0], limiting_volume, volumes.rho_0[row]):
            yield outcome


def _feakins_outcome(
    points: SystemPoints, row: int, choice: forms.FormChoice, V_2: DerivedValue, rho_0: float
) -> Outcome | None:
    """Return the energies of solvent (1) and solute (2). The solvent's viscosity is that of the blank of `row`."""
    T = points.T[row]
    eta_0 = points.value("eta")[row] / points.ratios.value[row]
    V_1 = float(mole_average(points.solvent_x[row], molar_masses(points.compounds)) / rho_0)
    if not eta_0 * V_1 > 0:  # a tube with no constant gives no viscosity of the solvent
        return None
    B = forms.fit_coefficients(points, choice)[forms.B]
    mu_1, mu_2 = feakins(B.value, V_2.value, V_1, eta_0, T)
    blank_part = BudgetLine("blank's viscosity", R * T * _u_solvent_viscosity(points, row))
    solute_parts = (
        BudgetLine("B", B.u * R * T / V_1, B.dof),
        BudgetLine("limiting volume", V_2.u * R * T / V_1, V_2.dof),
        blank_part,
        *unstated_lines(B.unstated + V_2.unstated),
    )
    values = (
        DerivedValue(_OF_SOLVENT, "feakins", mu_1, (blank_part,), V_2.caveats),
        DerivedValue(_OF_SOLUTE, "feakins", mu_2, solute_parts, B.caveats + V_2.caveats),
    )
    steps = [
        f"mu_1 = R T ln(eta_0 V_1/(h N_A)), with eta_0 = {eta_0 * 1e3:.6g} mPa s and V_1 = {V_1 * 1e6:.6g} cm^3/mol",
        f"mu_2 = mu_1 + (R T/V_1) (B - (V_1 - V_2)), with B = {B.value * 1e6:.6g} and V_2 = {V_2.value * 1e6:.6g} "
        "cm^3/mol",
    ]
    return Outcome(choice.rows, values, steps, notes=[f'B is that of the form "{B.method}".'])


def _u_solvent_viscosity(points: SystemPoints, row: int) -> float:
    """Return the relative uncertainty of the viscosity of a solution's blank, with the errors that they share."""
    if points["tube_time"][row] > 0:  # the solvent's viscosity is then that of the reference data
        return float(points["c_reference"][row] or np.nan)
    blank = points.ratios.blanks[points.ratios.blank[row]]
    return float(np.hypot(blank.u["eta"], np.linalg.norm(blank.loadings)))


DERIVATIONS = (
    Derivation(
        "Apparent molar volume",
        apparent_volumes,
        {"densities": "$V_φ = M/ρ − (ρ − ρ_0)/(m·ρ·ρ_0)$, where $ρ_0$ is the density of the solvent."},
    ),
    Derivation(
        "Limiting molar volume",
        limiting_volumes,
        {
            _ON_M: "It is the unweighted line $V_φ = V° + S_v·m$.",
            _ON_ROOT: "It is the unweighted line $V_φ = V° + S_v·c^0.5$.",
        },
        "The apparent molar volume, with standard uncertainties, and its extrapolation to infinite dilution.",
    ),
    Derivation(
        "Activation energy of the solute",
        activation_energies,
        {
            "feakins": "Feakins (as recalled): $Δμ_1 = RT·ln(η_0·V_1/(h·N_A))$ and "
            "$Δμ_2 = Δμ_1 + RT·(B − V_1 + V°)/V_1$, where $V_1$ is the molar volume of the solvent."
        },
    ),
)
