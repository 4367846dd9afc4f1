"""One point, step by step, so that a chemist can follow it with a calculator."""

from collections.abc import Collection, Sequence

import numpy as np

from viscometry.analysis.derived.solutes.dilution_series import blank_steps
from viscometry.analysis.derived.solutes.polymers import RELATIVE
from viscometry.analysis.derived.values import BudgetLine, Derived, DerivedValue
from viscometry.analysis.mixtures.deviations import PROPERTIES
from viscometry.analysis.points.budget import lines_of
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.concentration import MASS_PER_VOLUME, MOLALITY, MOLARITY, described
from viscometry.lab.problems import UNANSWERED, listed
from viscometry.numerics.propagation import coverage_factor
from viscometry.reduction.limits import stated_density_parts
from viscometry.reduction.measurement import Batch, observation
from viscometry.reduction.reduce import Working
from viscometry.reduction.slopes import NEGLIGIBLE
from viscometry.report.notation import decimals_for, rounded
from viscometry.report.pages.instrument import describe
from viscometry.report.questions import FLAG_EXPLAINED
from viscometry.report.tables.composition import CONCENTRATIONS, solution_texts

_UNITS = {"nu": "mm^2/s", "eta": "mPa s"}


def explain(working: Working, i: int, series: SystemPoints, row: int) -> str:
    """`i` is the point in the reduction of its file, and `row` the same point in its system."""
    point = working.points.iloc[i]
    liquid = []
    for compound, x in zip(series.compounds, series.x[row], strict=True):
        name = f"{compound.name} (CAS {compound.cas})" if compound.cas else compound.name
        liquid.append(f"{name} x = {x:.6g}" if len(series.compounds) > 1 else name)
    if solution := solution_texts(series)[row]:
        liquid = [solution, *liquid] if series.x[row, 0] >= 0 and len(series.compounds) > 1 else [solution]
    place = f"{point['file']}, sheet {point['sheet']}" if point["sheet"] else point["file"]
    lines = [
        f"{place}, line {point['line']}",
        f"  {', '.join(liquid)}",
        f"  T = {point['T']:.6g} K, p = {point['p'] / 1e6:.6g} MPa",
        *_angle(point["angle"], point["angle_used"]),
        *(f"  {point[name]}" for name in ("sample", "date", "operator", "origin", "source") if point[name]),
    ]
    batch = next((batch for batch in working.batches if i in batch.rows), None)
    lines += _timings(working, i) if batch else ["", "The viscosity is as given in the file."]

    rho, measures = point["rho"], point["measures"]
    lines += ["", "Density", f"  {rho:.7g} kg/m^3: {point['density_source']}" if rho > 0 else "  none is known"]
    lines += _density(working, i) if point["density_steps"] else []
    if batch and batch.instrument.relative:
        lines += _by_reference_run(series, row)
        point = series.point(row)
    elif batch:
        lines += _equation(working, i, batch)
    value = {quantity: point[quantity] * PROPERTIES[quantity].scale for quantity in _UNITS}
    if value["eta"] > 0 and measures == "nu":
        lines.append(f"  eta = nu rho = {value['nu']:.8g} * {rho / 1e3:.7g} = {value['eta']:.8g} mPa s")
    elif rho > 0 and value["nu"] > 0:
        lines.append(f"  nu = eta/rho = {value['eta']:.8g}/{rho / 1e3:.7g} = {value['nu']:.8g} mm^2/s")
    for quantity in sorted((q for q in _UNITS if value[q] > 0), key=lambda q: q != measures):
        lines += _budget(series, row, quantity, value[quantity])
    lines += _move(series, row) if series.was_moved[row] else []
    lines += _relative(series, row) if series.is_solution[row] else []
    flags = series["flags"][row]
    if flags:
        lines += ["", f"Flags: {flags}"]
    if UNANSWERED in flags.split():
        lines.append(FLAG_EXPLAINED)
    return "\n".join(lines)


def _angle(stated: float, used: float) -> list[str]:
    """Return the line that gives the tube's tilt and where it comes from, or no line if it is not known."""
    if np.isnan(used):
        return []
    line = f"  angle = {used:g} deg from the horizontal"
    return [line if stated else f"{line}: the run states none, and this is the only one that is calibrated"]


def _density(working: Working, i: int) -> list[str]:
    point = working.points.iloc[i]
    known = next((each.uncertainties for each in working.statements if i in each.rows), {})
    stated = stated_density_parts(working.points, np.array([i]), known)
    parts = [*point["density_parts"], *((name, u[0]) for name, u in stated.items() if u[0] > 0)]
    lines, total = [f"  {step}" for step in point["density_steps"]], np.linalg.norm([u for _, u in parts])
    for name, u in sorted(parts, key=lambda part: -part[1]):
        lines.append(f"    {name:18}u = {u * point['rho']:.2e} kg/m^3{(u / total) ** 2:8.1%}")
    if point["table_unstated"] or not point["u_rho"] > 0:
        lines.append(f"    missing: {'u_m, for the balance' if point['per_mass'] else 'u_density'}")
    return lines + [f"    {'combined':18}u = {point['u_rho'] * point['rho']:.2e} kg/m^3"] * bool(point["u_rho"] > 0)


def _by_reference_run(series: SystemPoints, row: int) -> list[str]:
    t, time, nu, steps = (series[name][row] for name in ("t", "tube_time", "nu", "tube_steps"))
    lines = ["", f"A tube with no constant: {series['calibration'][row]}"]
    if abs(time / t - 1) > 1e-12:
        lines.append(f"  t - Hagenbach seconds = {t:.8g} - {t - time:.4g} = {time:.8g} s")
    lines += [f"  {step}" for step in steps]
    factor = "nu_ref/t_ref" if len(steps) == 1 else "mean(nu_ref/t_ref)"
    return lines + [f"  nu = {factor} t = {nu / time * 1e6:.8g} * {time:.8g} = {nu * 1e6:.8g} mm^2/s"] * bool(steps)


def _relative(series: SystemPoints, row: int) -> list[str]:
    concentrations = zip(CONCENTRATIONS.values(), (MASS_PER_VOLUME, MOLARITY, MOLALITY), strict=True)
    known = [
        described(measure, float(f"{series[name][row]:.7g}"))
        for name, measure in concentrations
        if series[name][row] > 0
    ]
    lines, ratios = ["", "Concentration", f"  {' = '.join(known)}"] * bool(known), series.ratios
    if not ratios.value[row] > 0:
        return lines
    name, eta_rel = ratios.quantity[row], ratios.value[row]
    parts = (
        BudgetLine("this solution", ratios.u_own[row] * eta_rel, ratios.dof_own[row]),
        BudgetLine("blank", ratios.u_blank[row] * eta_rel, ratios.dof_blank[row]),
        BudgetLine("calibration", float(np.linalg.norm(ratios.loadings[row]).round(12)) * eta_rel),
    )
    lines += ["", "Relative viscosity", *(f"  {line}" for line in blank_steps(series, np.array([row])))]
    by_time = {"nu": "t/t_0", "eta": "rho t/(rho_0 t_0)"}[name]
    return [
        *lines,
        f"  eta_r = {by_time if series['tube_time'][row] > 0 else f'{name}/{name}_0'} = {eta_rel:.8g}",
        *_value(DerivedValue(RELATIVE, f"{name}/{name}0", eta_rel, parts)),
    ]


def derived(series: SystemPoints, found: Sequence[Derived], rows: Collection[int]) -> list[str]:
    """The trace of each derived value that rests on one of some points, or has one of them as its blank."""
    texts = []
    for name, outcomes in found:
        for outcome in outcomes:
            if {*outcome.rows.tolist(), *series.ratios.blank_rows(outcome.rows).tolist()}.isdisjoint(rows):
                continue
            places = map("{}:{}".format, series["file"][outcome.rows], series["line"][outcome.rows])
            lines = [f"{name}, from {listed(places, 12)}", *(f"  {step}" for step in outcome.steps)]
            texts.append("\n".join([*lines, *(line for value in outcome.values for line in _value(value))]))
    return texts


def _value(value: DerivedValue) -> list[str]:
    quantity, u = value.quantity, value.u
    k = float(coverage_factor(np.array([value.dof]))[0])
    shown = f"{_with_uncertainty(value.value * quantity.scale, k * u * quantity.scale)} {quantity.unit}".strip()
    lines = [f"  {quantity.name} ({value.method}) = {shown}{f' (95 %, k = {k:.2f})' if u > 0 else ''}"]
    for part in sorted((part for part in value.parts if part.u > 0), key=lambda part: -part.u):
        lines.append(f"    {part.name:18}u = {part.u * quantity.scale:.2e}{(part.u / u) ** 2:8.1%}")
    lines += [f"    missing: {value.missing}"] * bool(value.missing)
    return lines + [f"    status: {value.status}"] * bool(value.status)


def _timings(working: Working, i: int) -> list[str]:
    point, lines = working.points.iloc[i], ["", "Timings"]
    logged = working.gathered.points.iloc[i]
    for timing in working.timings[working.timings["point"] == i].itertuples():
        way = {1: " forward", -1: " return", 0: ""}[timing.direction]
        fate = "left out: fails Grubbs's test and the repeatability limit" if working.left_out[timing.Index] else "kept"
        if timing.T_offset or timing.p_offset:
            T, p = logged["T"] + timing.T_offset, logged["p"] + timing.p_offset
            way += f" at {T:.6g} K and {p / 1e6:.6g} MPa"
        lines.append(f"  line {timing.line}, timing {timing.position}: {timing.t:.10g} s{way}, {fate}")
    span = range(point["line"], point["last_line"] + 1)
    lost = (p for p in working.gathered.findings.problems if p.code in ("excluded", "bad-timing") and p.line in span)
    lines += [f"  line {problem.line}, left out: {problem.message}" for problem in lost]
    spread = f", standard deviation {point['s_t']:.3g} s" if point["n"] > 1 else ""
    lines.append(f"  mean of {point['n']}: t = {point['t']:.8g} s{spread}")
    if source := point["determinability_source"]:
        lines.append(f"  the determinations differ by {point['difference']:.3%}")
        lines.append(f"  for {point['product']}, {source} allows {point['determinability']:.3%}")
    return lines


def _equation(working: Working, i: int, batch: Batch) -> list[str]:
    points, kind = working.points, batch.instrument.kind
    o = observation(points, np.array([i]), batch.instrument)
    scale, unit = PROPERTIES[kind.measures].scale, _UNITS[kind.measures]
    weights, lines, terms = batch.weights[np.searchsorted(batch.rows, i)], [], []
    for calibration, weight in zip(batch.calibrations, weights, strict=True):
        about = describe(batch.instrument, (), calibration)
        lines += ["", f"Calibration {calibration.label}, entry {calibration.entry.number} of {batch.instrument.file}"]
        lines += [f"  {constant}" for constant in about.constants]
        lines += [
            "",
            "Equation",
            *(f"  {line}" for line in kind.worked(calibration.constants, calibration.observed(o))),
        ]
        result = calibration.viscosity(kind, o)[0] * scale
        lines[-1] += f" = {result:.8g} {unit}"
        terms.append(f"{weight:.6g} * {result:.8g}")
    if len(terms) > 1:
        lines.append(
            f"  interpolated: {kind.measures} = {' + '.join(terms)} = {points[kind.measures][i] * scale:.8g} {unit}"
        )
    return lines


def _move(series: SystemPoints, row: int) -> list[str]:
    point = series.point(row)
    lines = ["", f"Moved to the nominal state, {point['T_nominal']:.6g} K and {point['p_nominal'] / 1e6:.6g} MPa"]
    for name, unit, scale in (("T", "K", 1.0), ("p", "MPa", 1e6)):
        step, slope = point[f"{name}_nominal"] - point[name], point[f"slope_{name}"]
        if abs(step) > NEGLIGIBLE[name]:
            along = f"{slope * scale:+.4%} per {unit}, from {point[f'slope_{name}_source']}"
            lines.append(
                f"  {step / scale:+.6g} {unit} at {along if np.isfinite(slope) else 'the slope of a usual liquid'}"
            )
    moved = point["measures"] if point[point["measures"]] > 0 else "t"
    lines.append(f"  {moved} changes by {np.expm1(point['move']):+.4%}, with u = {point['c_move']:.4%}")
    if point["rho"] > 0:
        lines.append(f"  rho = {point['rho_nominal']:.7g} kg/m^3")
    for quantity, unit in _UNITS.items():
        value = point[f"{quantity}_nominal"] * PROPERTIES[quantity].scale
        if value > 0:
            U = value * point[f"u_{quantity}_nominal"] * point[f"k_{quantity}"]
            lines.append(
                f"  {quantity} = {_with_uncertainty(value, U)} {unit}{' (95 %, with the move)' if U > 0 else ''}"
            )
    return lines


def _with_uncertainty(value: float, U: float) -> str:
    pair = np.array([value, U])
    return " +/- ".join(rounded(pair, int(decimals_for(pair[:1], pair[1:])[0]))) if U > 0 else f"{value:.6g}"


def _budget(series: SystemPoints, row: int, quantity: str, value: float) -> list[str]:
    unit = _UNITS[quantity]
    total, lines = series[f"u_{quantity}"][row], ["", f"Uncertainty of {quantity}"]
    parts = {name: part for name, column in lines_of(quantity).items() if (part := abs(series[column][row])) > 0}
    if total > 0:
        lines.append(f"  {'':20}{f'u/({unit})':>12}{'relative':>10}{'share':>8}")
        for name, part in sorted(parts.items(), key=lambda item: -item[1]):
            lines.append(f"  {name:20}{part * value:12.2e}{part:10.3%}{(part / total) ** 2:8.1%}")
    lines += [
        f"  {name:20}  missing: never stated, or not derivable" for name in series["u_missing"][row].split("; ") if name
    ]
    if not total > 0:
        return [*lines, f"  {quantity} = {value:.6g} {unit}, with no known uncertainty"]
    k, dof = series[f"k_{quantity}"][row], series[f"dof_{quantity}"][row]
    shown = _with_uncertainty(value, k * total * value)
    lines.append(f"  {'combined':20}{total * value:12.2e}{total:10.3%}")
    return [
        *lines,
        f"  {quantity} = {shown} {unit} (95 %, k = {k:.2f}, {dof:.4g} effective degrees of freedom)",
    ]
