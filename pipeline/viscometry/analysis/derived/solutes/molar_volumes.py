"""Small solutes: apparent and limiting molar volumes, and Feakins's activation energy, which needs the latter."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.solutes import jones_dole_forms as forms
from viscometry.analysis.derived.solutes.dilution_series import (
    concentration_series,
    pooled,
    solute_of,
    state_of,
    weights,
    with_scatter,
)
from viscometry.analysis.derived.solutes.jones_dole import ROOT_OF_C
from viscometry.analysis.derived.values import (
    BudgetLine,
    Context,
    Curve,
    Derivation,
    DerivedValue,
    Outcome,
    Plot,
    Quantity,
)
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.physics import R
from viscometry.fluids.properties import molar_masses
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.schema import groups
from viscometry.models.jones_dole import apparent_molar_volume, feakins
from viscometry.numerics.arrays import Array, mole_average
from viscometry.reduction.density.kinds import is_measured

APPARENT = Quantity("apparent_molar_volume", "apparent molar volume", "V_φ", "cm^3/mol", 1e6)
LIMITING = Quantity("limiting_molar_volume", "limiting molar volume", "V°", "cm^3/mol", 1e6)
_SLOPE_ON_M = Quantity("molar_volume_slope", "slope", "S_v", "cm^3 kg/mol^2", 1e6)
_SLOPE_ON_ROOT = _SLOPE_ON_M._replace(unit="cm^3 L^0.5/mol^1.5", scale=1e6 * 1e3**0.5)
_OF_SOLVENT = Quantity("solvent_activation_energy", "Gibbs energy of activation of the solvent", "Δμ_1", "J/mol")
_OF_SOLUTE = Quantity("solute_activation_energy", "that of the solute", "Δμ_2", "J/mol")
_MOLALITY = Quantity("m", "molality", "m", "mol/kg")
_ON_M, _ON_ROOT = "line in m", "line in sqrt(c)"
_STANDS_IN = "solvent's density from reference data"
_GOOD_REFERENCE = 1e-4  # the relative uncertainty of a reference density that may stand in; our choice


class _Volumes(NamedTuple):
    """Arrays run over the points of a system. Errors are in m³/mol, and NaN where they were not stated."""

    value: Array  # NaN where there is none
    rho_0: Array
    stands_in: Array  # whether that is a reference value
    of_solution: Array  # the error from its own density
    of_solvent: Array  # that from its blank's, which its series shares
    of_concentration: Array


def _candidates(series: SystemPoints) -> Array:
    return forms.small_solutes(series) & is_measured(series["density_kind"]) & (series.ratios.blank >= 0)


def _volumes(series: SystemPoints) -> _Volumes | None:
    if not (series.is_solution.any() and (wanted := _candidates(series)).any()):
        return None
    rho, m, u_rho = series.value("rho"), series["molality"], np.sqrt(series["u_rho"] ** 2 + series["c_move_rho"] ** 2)
    (rho_0, u_0, M), stands_in = np.full((3, len(rho)), np.nan), np.zeros(len(rho), dtype=bool)
    for rows in groups(series.ratios.blank, series["solute"], among=wanted):
        blank, M[rows] = series.ratios.blanks[series.ratios.blank[rows[0]]], solute_of(series, rows[0]).M or np.nan
        if len(measured := blank.rows[is_measured(series["density_kind"][blank.rows])]):
            rho_0[rows], u_0[rows] = rho[measured].mean(), u_rho[measured].mean()
        elif blank.u["rho"] <= _GOOD_REFERENCE and series.solvent_x[rows[0]].max() == 1:
            rho_0[rows], u_0[rows], stands_in[rows] = blank.value["rho"], blank.u["rho"], True
    value = np.asarray(apparent_molar_volume(m, M, rho, rho_0))
    errors = (M + 1 / m) / rho * u_rho, u_0 / (m * rho_0), (M / rho - value) * series["u_c"]
    return _Volumes(value, rho_0, stands_in, *errors)


def _check(context: Context, volumes: _Volumes) -> None:
    series, wanted = context.series, _candidates(context.series)
    if len(rows := np.flatnonzero(wanted & np.isnan(volumes.rho_0))):
        message = f"at {state_of(series, rows)} there are no apparent molar volumes without the blank's own density."
        context.report(rows[0], "not-derived", f"{message} Measure it, and enter it in the blank's row.")
    # Without a molarity, the Jones–Dole fit has asked for the molar mass already.
    elif len(rows := np.flatnonzero(wanted & np.isnan(volumes.value) & (series["molarity"] > 0))):
        message = f"there are no apparent molar volumes without the molar mass of {solute_of(series, rows[0]).name}."
        remedy = "Name the solute and the solvent." if series["unnamed"][0] else f"Give molar_mass in {COMPOUNDS}."
        context.report(rows[0], "not-derived", f"{message} {remedy}")
    # A blank that is missing altogether has its own warning.
    has_blank = np.array([len(each.rows) > 0 for each in series.ratios.blanks])[series.ratios.blank]
    if len(rows := np.flatnonzero(volumes.stands_in & has_blank & np.isfinite(volumes.value))):
        message = (
            f"at {state_of(series, rows)} the blank has no measured density, so reference data stand in for it in the "
            "molar volumes, and an offset of your densities does not cancel. Measure it, and enter it in that row."
        )
        context.report(rows[0], "no-blank", message)


def _density_steps(series: SystemPoints, rows: Array, volumes: _Volumes) -> list[str]:
    columns = (series["molality"], series.value("rho"), volumes.rho_0, volumes.value * 1e6)
    M = solute_of(series, rows[0]).molar_mass
    return [
        f"V_phi = M/rho - (rho - rho_0)/(m rho rho_0), with M = {M * 1e3:.6g} g/mol",
        *(
            f"m = {m:.6g} mol/kg, rho = {rho:.8g} and rho_0 = {rho_0:.8g} kg/m^3: V_phi = {V:.6g} cm^3/mol"
            for m, rho, rho_0, V in zip(*(each[rows] for each in columns), strict=True)
        ),
    ]


def _budget(series: SystemPoints, rows: Array, volumes: _Volumes, gains: Array) -> tuple[BudgetLine, ...]:
    """Of a weighted sum of apparent volumes."""
    shared = np.bincount(series.ratios.blank[rows], gains * volumes.of_solvent[rows])
    return (
        pooled("densities", gains * volumes.of_solution[rows], np.full(len(rows), np.inf)),
        BudgetLine("solvent's density", float(np.sqrt((shared**2).sum()))),
        BudgetLine("concentration", abs(float(gains @ volumes.of_concentration[rows]))),
    )


def apparent_volumes(context: Context) -> Iterator[Outcome]:
    series = context.series
    if not (volumes := _volumes(series)):
        return
    _check(context, volumes)
    for rows in np.flatnonzero(np.isfinite(volumes.value))[:, None]:
        parts, status = _budget(series, rows, volumes, np.ones(1)), _STANDS_IN * bool(volumes.stands_in[rows[0]])
        value = DerivedValue(APPARENT, "densities", volumes.value[rows[0]], parts, status)
        yield Outcome(rows, (value,), _density_steps(series, rows, volumes))


def limiting_volumes(context: Context) -> Iterator[Outcome]:
    series = context.series
    if not (volumes := _volumes(series)):
        return
    for whole in concentration_series(series, np.isfinite(volumes.value)):
        if outcome := _extrapolated(series, whole, volumes):
            yield outcome


def _extrapolated(series: SystemPoints, whole: Array, volumes: _Volumes) -> Outcome | None:
    salt = bool(forms.is_electrolyte(series, whole[0]))
    highest = forms.range_of(salt, with_d=True).c
    rows = whole[series["molarity"][whole] <= highest * 1.001]
    if (count := forms.concentrations(series, rows)) < 2:
        return None
    axis, slope, method = (ROOT_OF_C, _SLOPE_ON_ROOT, _ON_ROOT) if salt else (_MOLALITY, _SLOPE_ON_M, _ON_M)
    x, V = series["molarity"][rows] ** 0.5 if salt else series["molality"][rows], volumes.value[rows]
    terms, values = [np.ones(len(x)), x], []
    status = "; ".join([_STANDS_IN] * bool(volumes.stands_in[rows].any()) + ["only two concentrations"] * (count < 3))
    for i, (quantity, gains) in enumerate(zip((LIMITING, slope), weights(terms), strict=True)):
        own, *shared = _budget(series, rows, volumes, gains)
        values.append(
            DerivedValue(quantity, method, float(gains @ V), (with_scatter(own, terms, V, i), *shared), status)
        )
    ends, u = np.array([0, x.max()]), np.hypot(volumes.of_solution[rows], np.nan_to_num(volumes.of_solvent[rows]))
    plot = Plot(axis, APPARENT, (Curve("", x, V, u, (ends, values[0].value + values[1].value * ends), rows),))
    steps = [*_density_steps(series, rows, volumes), f"unweighted {method}; the limiting volume is its intercept"]
    note = f"Solutions beyond {highest / 1e3:g} mol/L are left out." * (len(rows) < len(whole))
    return Outcome(rows, tuple(values), steps, plot, note)


def activation_energies(context: Context) -> Iterator[Outcome]:
    series = context.series
    if not (volumes := _volumes(series)):
        return
    for whole in forms.jones_dole_series(series):
        with_volume, chosen = whole[np.isfinite(volumes.value[whole])], forms.choices(series, whole)
        if not (chosen and len(with_volume) and (limit := _extrapolated(series, with_volume, volumes))):
            continue
        row, V = with_volume[0], limit.values[0]
        T, eta = series.T[row], series.value("eta")[row] / series.ratios.value[row]
        V_1 = float(mole_average(series.solvent_x[[row]], molar_masses(series.compounds))[0] / volumes.rho_0[row])
        if not eta * V_1 > 0:  # a tube with no constant gives no viscosity of the solvent
            continue
        B = forms.coefficients(series, chosen[0])[forms.B]
        of_solvent, of_solute = feakins(B.value, V.value, V_1, eta, T)
        blank = series.ratios.blanks[series.ratios.blank[row]]
        u_level = np.hypot(blank.u["eta"], np.linalg.norm(blank.loadings))
        if series["tube_time"][row] > 0:  # the solvent's viscosity is then that of the reference data
            u_level = series["c_reference"][row] or np.nan
        level = BudgetLine("blank's viscosity", R * T * float(u_level))
        parts = [BudgetLine(name, each.u * R * T / V_1, each.dof) for name, each in (("B", B), ("limiting volume", V))]
        unstated = dict.fromkeys(part.name for part in (*B.parts, *V.parts) if np.isnan(part.u))
        parts += [level, *(BudgetLine(name, np.nan) for name in unstated)]
        status = "; ".join(filter(None, [B.status, V.status]))
        values = (
            DerivedValue(_OF_SOLVENT, "feakins", of_solvent, (level,), V.status),
            DerivedValue(_OF_SOLUTE, "feakins", of_solute, tuple(parts), status),
        )
        steps = [
            f"mu_1 = R T ln(eta_0 V_1/(h N_A)), with eta_0 = {eta * 1e3:.6g} mPa s and V_1 = {V_1 * 1e6:.6g} cm^3/mol",
            f"mu_2 = mu_1 + (R T/V_1) (B - (V_1 - V_2)), with B = {B.value * 1e6:.6g} and V_2 = {V.value * 1e6:.6g} "
            "cm^3/mol",
        ]
        yield Outcome(chosen[0].rows, values, steps, note=f'B is that of the form "{B.method}".')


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
