"""One point, step by step, so that a chemist can follow it with a calculator."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from viscometry.analysis.derived.solutes.dilution_series import blank_steps
from viscometry.analysis.derived.solutes.polymers import RELATIVE
from viscometry.analysis.derived.values import BudgetLine, Derived, DerivedValue
from viscometry.analysis.points.budget import lines_of
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.concentration import MASS_PER_VOLUME, MOLALITY, MOLARITY, described
from viscometry.lab.problems import UNANSWERED, listed
from viscometry.lab.quantities import QUANTITIES, VISCOSITIES
from viscometry.numerics.uncertainty import coverage_factor
from viscometry.reduction.limits import stated_density_parts
from viscometry.reduction.measurement import CalibrationBatch, observation
from viscometry.reduction.reduce import Working
from viscometry.reduction.slopes import NEGLIGIBLE
from viscometry.report.notation import rounded_to_uncertainty
from viscometry.report.pages.instrument import describe
from viscometry.report.questions import FLAG_EXPLAINED
from viscometry.report.tables.composition import CONCENTRATIONS, solution_texts

_UNITS = {key: quantity.plain_unit for key, quantity in VISCOSITIES.items()}
_DIRECTIONS = {1: " forward", -1: " return", 0: ""}
_MOST_PLACES = 12


def explain(working: Working, i: int, points: SystemPoints, row: int) -> str:
    """Return one point's way from its timings to its uncertainty.

    `i` is the point in the reduction of its file, and `row` the same point in its system.
    """
    point = working.points.iloc[i]
    place = f"{point['file']}, sheet {point['sheet']}" if point["sheet"] else point["file"]
    lines = [
        f"{place}, line {point['line']}",
        f"  {_liquid(points, row)}",
        f"  T = {point['T']:.6g} K, p = {point['p'] / 1e6:.6g} MPa",
        *_angle(point["angle"], point["angle_used"]),
        *(f"  {point[name]}" for name in ("sample", "date", "operator", "origin", "source") if point[name]),
    ]
    batch = next((batch for batch in working.batches if i in batch.rows), None)
    lines += _timings(working, i) if batch else ["", "The viscosity is as given in the file."]

    rho = point["rho"]
    measured_quantity = point["measures"]
    lines += ["", "Density", f"  {rho:.7g} kg/m^3: {point['density_source']}" if rho > 0 else "  none is known"]
    if point["density_steps"]:
        lines += _density(working, i)
    if batch and batch.instrument.relative:
        lines += _by_reference_run(points, row)
        point = points.point(row)
    elif batch:
        lines += _equation(working, i, batch)
    lines += _viscosities(points, row, point, rho, measured_quantity)
    if points.was_moved[row]:
        lines += _correction_to_nominal_state(points, row)
    if points.is_solution[row]:
        lines += _concentration(points, row) + _relative_viscosity(points, row)
    flags = points["flags"][row]
    if flags:
        lines += ["", f"Flags: {flags}"]
    if UNANSWERED in flags.split():
        lines.append(FLAG_EXPLAINED)
    return "\n".join(lines)


def _liquid(points: SystemPoints, row: int) -> str:
    """Return a solution in words, and the compounds with their mole fractions where those are known."""
    has_several_compounds = len(points.compounds) > 1
    compounds = []
    for compound, x in zip(points.compounds, points.x[row], strict=True):
        name = f"{compound.name} (CAS {compound.cas})" if compound.cas else compound.name
        compounds.append(f"{name} x = {x:.6g}" if has_several_compounds else name)
    solution = solution_texts(points)[row]
    if not solution:
        return ", ".join(compounds)
    has_fractions = has_several_compounds and points.x[row, 0] >= 0
    return ", ".join([solution, *compounds] if has_fractions else [solution])


def _viscosities(points: SystemPoints, row: int, point: Any, rho: float, measured_quantity: str) -> list[str]:
    """Return the step from one viscosity to the other, and the budget of each, the measured one first."""
    value = {quantity: point[quantity] * QUANTITIES[quantity].scale for quantity in _UNITS}
    lines = []
    if value["eta"] > 0 and measured_quantity == "nu":
        lines.append(f"  eta = nu rho = {value['nu']:.8g} * {rho / 1e3:.7g} = {value['eta']:.8g} mPa s")
    elif rho > 0 and value["nu"] > 0:
        lines.append(f"  nu = eta/rho = {value['eta']:.8g}/{rho / 1e3:.7g} = {value['nu']:.8g} mm^2/s")
    for quantity in sorted(_UNITS, key=lambda name: name != measured_quantity):
        if value[quantity] > 0:
            lines += _budget(points, row, quantity, value[quantity])
    return lines


def _angle(stated: float, used: float) -> list[str]:
    """Return the line that gives the tube's tilt and where it comes from, or no line if it is not known."""
    if np.isnan(used):
        return []
    line = f"  angle = {used:g} deg from the horizontal"
    return [line if stated else f"{line}: the run states none, and this is the only one that is calibrated"]


def _density(working: Working, i: int) -> list[str]:
    """Return the steps to a density that was worked out, and its budget."""
    point = working.points.iloc[i]
    uncertainties = next((statement.uncertainties for statement in working.stated_limits if i in statement.rows), {})
    stated = stated_density_parts(working.points, np.array([i]), uncertainties)
    parts = [BudgetLine(name, u) for name, u in point["density_parts"]]
    parts += [BudgetLine(name, u) for name, [u] in stated.items() if u > 0]
    total = np.linalg.norm([part.u for part in parts])
    lines = [f"  {step}" for step in point["density_steps"]]
    for part in sorted(parts, key=lambda part: -part.u):
        lines.append(f"    {part.name:18}u = {part.u * point['rho']:.2e} kg/m^3{(part.u / total) ** 2:8.1%}")
    has_uncertainty = point["u_rho"] > 0
    if point["table_unstated"] or not has_uncertainty:
        lines.append(f"    missing: {'u_m, for the balance' if point['per_mass'] else 'u_density'}")
    if has_uncertainty:
        lines.append(f"    {'combined':18}u = {point['u_rho'] * point['rho']:.2e} kg/m^3")
    return lines


def _by_reference_run(points: SystemPoints, row: int) -> list[str]:
    """Return the steps to a viscosity from a tube with no constant."""
    t, corrected_t, nu, steps = (points[name][row] for name in ("t", "tube_time", "nu", "tube_steps"))
    lines = ["", f"A tube with no constant: {points['calibration'][row]}"]
    if abs(corrected_t / t - 1) > 1e-12:
        lines.append(f"  t - Hagenbach seconds = {t:.8g} - {t - corrected_t:.4g} = {corrected_t:.8g} s")
    lines += [f"  {step}" for step in steps]
    if steps:
        factor = "nu_ref/t_ref" if len(steps) == 1 else "mean(nu_ref/t_ref)"
        lines.append(f"  nu = {factor} t = {nu / corrected_t * 1e6:.8g} * {corrected_t:.8g} = {nu * 1e6:.8g} mm^2/s")
    return lines


def _concentration(points: SystemPoints, row: int) -> list[str]:
    """Return a solution's concentration in each measure that it is known in."""
    measures = zip(CONCENTRATIONS.values(), (MASS_PER_VOLUME, MOLARITY, MOLALITY), strict=True)
    amounts = [
        described(measure, float(f"{points[column][row]:.7g}"))
        for column, measure in measures
        if points[column][row] > 0
    ]
    return ["", "Concentration", f"  {' = '.join(amounts)}"] if amounts else []


def _relative_viscosity(points: SystemPoints, row: int) -> list[str]:
    """Return the steps to a solution's viscosity over that of its blank, if it has one."""
    ratios = points.ratios
    eta_rel = ratios.value[row]
    if not eta_rel > 0:
        return []
    quantity = ratios.quantity[row]
    parts = (
        BudgetLine("this solution", ratios.u_own[row] * eta_rel, ratios.dof_own[row]),
        BudgetLine("blank", ratios.u_blank[row] * eta_rel, ratios.dof_blank[row]),
        BudgetLine("calibration", float(np.linalg.norm(ratios.loadings[row]).round(12)) * eta_rel),
    )
    if points["tube_time"][row] > 0:
        ratio = {"nu": "t/t_0", "eta": "rho t/(rho_0 t_0)"}[quantity]
    else:
        ratio = f"{quantity}/{quantity}_0"
    return [
        "",
        "Relative viscosity",
        *(f"  {step}" for step in blank_steps(points, np.array([row]))),
        f"  eta_r = {ratio} = {eta_rel:.8g}",
        *_value_with_budget(DerivedValue(RELATIVE, f"{quantity}/{quantity}0", eta_rel, parts)),
    ]


def derived(points: SystemPoints, derivations: Sequence[Derived], rows: Collection[int]) -> list[str]:
    """Return the trace of each derived value that rests on one of some points, or has one of them as its blank."""
    texts = []
    for name, outcomes in derivations:
        for outcome in outcomes:
            rests_on = {*outcome.rows.tolist(), *points.ratios.blank_rows(outcome.rows).tolist()}
            if rests_on.isdisjoint(rows):
                continue
            places = [f"{points['file'][row]}:{points['line'][row]}" for row in outcome.rows]
            lines = [f"{name}, from {listed(places, _MOST_PLACES)}", *(f"  {step}" for step in outcome.steps)]
            for value in outcome.values:
                lines += _value_with_budget(value)
            texts.append("\n".join(lines))
    return texts


def _value_with_budget(value: DerivedValue) -> list[str]:
    quantity = value.quantity
    u = value.u
    k = float(coverage_factor(np.array([value.dof]))[0])
    shown = f"{_with_uncertainty(value.value * quantity.scale, k * u * quantity.scale)} {quantity.unit}".strip()
    coverage = f" (95 %, k = {k:.2f})" if u > 0 else ""
    lines = [f"  {quantity.name} ({value.method}) = {shown}{coverage}"]
    for part in sorted((part for part in value.parts if part.u > 0), key=lambda part: -part.u):
        lines.append(f"    {part.name:18}u = {part.u * quantity.scale:.2e}{(part.u / u) ** 2:8.1%}")
    if value.missing:
        lines.append(f"    missing: {value.missing}")
    if value.status:
        lines.append(f"    status: {value.status}")
    return lines


def _timings(working: Working, i: int) -> list[str]:
    """Return each timing with whether it was kept, and their mean."""
    point = working.points.iloc[i]
    logged = working.gathered.points.iloc[i]
    lines = ["", "Timings"]
    for timing in working.timings[working.timings["point"] == i].itertuples():
        details = _DIRECTIONS[timing.direction]
        if timing.T_offset or timing.p_offset:
            details += f" at {logged['T'] + timing.T_offset:.6g} K and {(logged['p'] + timing.p_offset) / 1e6:.6g} MPa"
        use = "left out: fails Grubbs's test and the repeatability limit" if working.left_out[timing.Index] else "kept"
        lines.append(f"  line {timing.line}, timing {timing.position}: {timing.t:.10g} s{details}, {use}")
    own_lines = range(point["line"], point["last_line"] + 1)
    for problem in working.gathered.findings.problems:
        if problem.code in ("excluded", "bad-timing") and problem.line in own_lines:
            lines.append(f"  line {problem.line}, left out: {problem.message}")
    spread = f", standard deviation {point['s_t']:.3g} s" if point["n"] > 1 else ""
    lines.append(f"  mean of {point['n']}: t = {point['t']:.8g} s{spread}")
    if source := point["determinability_source"]:
        lines.append(f"  the determinations differ by {point['difference']:.3%}")
        lines.append(f"  for {point['product']}, {source} allows {point['determinability']:.3%}")
    return lines


def _equation(working: Working, i: int, batch: CalibrationBatch) -> list[str]:
    """Return the working equation with each calibration that was used, and the interpolation between them."""
    kind = batch.instrument.kind
    observed = observation(working.points, np.array([i]), batch.instrument)
    scale = QUANTITIES[kind.measures].scale
    unit = _UNITS[kind.measures]
    weights = batch.weights[np.searchsorted(batch.rows, i)]
    lines, terms = [], []
    for calibration, weight in zip(batch.calibrations, weights, strict=True):
        lines += ["", f"Calibration {calibration.label}, entry {calibration.entry.number} of {batch.instrument.file}"]
        lines += [f"  {constant}" for constant in describe(batch.instrument, (), calibration).constants]
        lines += ["", "Equation"]
        lines += [f"  {step}" for step in kind.worked(calibration.constants, calibration.observed(observed))]
        result = calibration.viscosity(kind, observed)[0] * scale
        lines[-1] += f" = {result:.8g} {unit}"
        terms.append(f"{weight:.6g} * {result:.8g}")
    if len(terms) > 1:
        interpolated = working.points[kind.measures][i] * scale
        lines.append(f"  interpolated: {kind.measures} = {' + '.join(terms)} = {interpolated:.8g} {unit}")
    return lines


def _correction_to_nominal_state(points: SystemPoints, row: int) -> list[str]:
    point = points.point(row)
    lines = ["", f"Moved to the nominal state, {point['T_nominal']:.6g} K and {point['p_nominal'] / 1e6:.6g} MPa"]
    for name, unit, scale in (("T", "K", 1.0), ("p", "MPa", 1e6)):
        step = point[f"{name}_nominal"] - point[name]
        slope = point[f"slope_{name}"]
        if abs(step) > NEGLIGIBLE[name]:
            if np.isfinite(slope):
                slope_text = f"{slope * scale:+.4%} per {unit}, from {point[f'slope_{name}_source']}"
            else:
                slope_text = "the slope of a usual liquid"
            lines.append(f"  {step / scale:+.6g} {unit} at {slope_text}")
    corrected = point["measures"] if point[point["measures"]] > 0 else "t"
    lines.append(f"  {corrected} changes by {np.expm1(point['move']):+.4%}, with u = {point['c_move']:.4%}")
    if point["rho"] > 0:
        lines.append(f"  rho = {point['rho_nominal']:.7g} kg/m^3")
    for quantity, unit in _UNITS.items():
        value = point[f"{quantity}_nominal"] * QUANTITIES[quantity].scale
        if value > 0:
            U = value * point[f"u_{quantity}_nominal"] * point[f"k_{quantity}"]
            coverage = " (95 %, with the move)" if U > 0 else ""
            lines.append(f"  {quantity} = {_with_uncertainty(value, U)} {unit}{coverage}")
    return lines


def _with_uncertainty(value: float, U: float) -> str:
    return " +/- ".join(rounded_to_uncertainty(value, U)) if U > 0 else f"{value:.6g}"


def _budget(points: SystemPoints, row: int, quantity: str, value: float) -> list[str]:
    """Return the uncertainty budget of one viscosity, the largest part first."""
    unit = _UNITS[quantity]
    total = points[f"u_{quantity}"][row]
    lines = ["", f"Uncertainty of {quantity}"]
    unstated = filter(None, points["u_missing"][row].split("; "))
    missing = [f"  {name:20}  missing: never stated, or not derivable" for name in unstated]
    if not total > 0:
        return [*lines, *missing, f"  {quantity} = {value:.6g} {unit}, with no known uncertainty"]

    parts = [BudgetLine(name, abs(points[column][row])) for name, column in lines_of(quantity).items()]
    lines.append(f"  {'':20}{f'u/({unit})':>12}{'relative':>10}{'share':>8}")
    for part in sorted((part for part in parts if part.u > 0), key=lambda part: -part.u):
        lines.append(f"  {part.name:20}{part.u * value:12.2e}{part.u:10.3%}{(part.u / total) ** 2:8.1%}")
    k = points[f"k_{quantity}"][row]
    dof = points[f"dof_{quantity}"][row]
    shown = _with_uncertainty(value, k * total * value)
    return [
        *lines,
        *missing,
        f"  {'combined':20}{total * value:12.2e}{total:10.3%}",
        f"  {quantity} = {shown} {unit} (95 %, k = {k:.2f}, {dof:.4g} effective degrees of freedom)",
    ]
