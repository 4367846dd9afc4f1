"""The relative method: viscosities from a tube with no constant, by a run of a known liquid in the same tube.

ν = ν_ref·t/t_ref. The reference run itself gets no viscosity, since it would only give back the reference value.
"""

from collections import defaultdict
from functools import cache
from math import hypot
from typing import Any, NamedTuple

import numpy as np

from viscometry.collation.tube_runs import TubeRun, find_blanks, find_reference_runs, tube_runs
from viscometry.fluids.values import Values
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import Problem, listed
from viscometry.lab.schema import Columns, Frame, columns_of, stacked, take, with_columns
from viscometry.lab.settings import Tolerance
from viscometry.numerics.uncertainty import Uncertainty
from viscometry.reduction.checks.compounds import check_references
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.measurement import reference_error
from viscometry.reduction.reduce import digests_of
from viscometry.reduction.slopes import reference_slope

_SAME_CONSTANT = 0.01  # our choice: reference runs that differ by more are not of one clean tube


def relative_viscosity(t: Values, t_reference: Values, nu_reference: Values) -> Values:
    """ν = ν_ref·t/t_ref, which is Ostwald's η = η_ref·ρt/(ρ_ref·t_ref). It holds for one tube and filling volume.

    Invented times of 180 s for a liquid of 789.4 kg/m³, and 120 s for water at 20 °C, give in mPa s:

    >>> print(f"{relative_viscosity(180.0, 120.0, nu_reference=1.0016 / 998.207) * 789.4:.5f}")
    1.18812
    """
    return nu_reference * t / t_reference


def with_relative_viscosities(points: Frame, tolerance: Tolerance) -> tuple[Frame, list[Problem]]:
    """Return all the lab's `Points` in their order, with those of tubes with no constant completed where they can be.

    The reduce stage gives such a point only its `tube_time`, and leaves its viscosity, and the calibration's part in
    its uncertainty, to this step.
    """
    is_relative = points["tube_time"].to_numpy() > 0
    if not is_relative.any():
        return points, []
    completed, problems = _completed(take(points, is_relative), tolerance)
    order = np.argsort(np.concatenate([np.flatnonzero(~is_relative), np.flatnonzero(is_relative)]))
    return take(stacked([take(points, ~is_relative), completed]), order), problems


def _completed(points: Frame, tolerance: Tolerance) -> tuple[Frame, list[Problem]]:
    findings = Findings(points)
    columns = columns_of(points)
    runs = tube_runs(points)
    references = find_reference_runs(runs, tolerance)
    blanks = find_blanks(runs, tolerance)
    reference_rows = {run.row for run in runs if run.is_standard}
    reference_rows |= {run.row for of_row in references.values() for run in of_row}
    references = {row: of_row for row, of_row in references.items() if row not in reference_rows}
    _check_constants(columns, references, findings)
    _report_reference_runs(columns, reference_rows - blanks, findings)
    _report_runs_without_reference(columns, references.keys() | reference_rows | blanks, findings)

    errors_of = cache(lambda run: _errors(columns, run))
    new_columns: Columns = {}
    for run in runs:
        if run.row in references:
            errors = {reference: errors_of(reference) for reference in references[run.row]}
            values = _with_viscosity(columns, run, errors)
        else:
            values = _without_viscosity(run, is_reference_run=run.row in reference_rows)
        for name, value in values.items():
            if name not in new_columns:
                new_columns[name] = columns[name].copy()
            new_columns[name][run.row] = value
    points = with_columns(points, new_columns)
    check_references(points, findings)
    points = with_columns(points, {"flags": findings.flags})
    return with_columns(points, {"digest": digests_of(points.drop(columns="digest"))}), findings.problems


def _constant(points: Columns, run: TubeRun) -> float:
    """Return the tube's constant ν/t that one reference run gives."""
    return float(relative_viscosity(1.0, run.time, points["reference"][run.row]))


def _check_constants(points: Columns, references: dict[int, list[TubeRun]], findings: Findings) -> None:
    """Warn where the reference runs of one point give different constants."""
    for runs in {tuple(runs) for runs in references.values() if len(runs) > 1}:
        constants = [_constant(points, run) for run in runs]
        spread = max(constants) / min(constants) - 1
        if spread > _SAME_CONSTANT:
            message = (
                f"The reference runs {listed(run.place for run in runs)} differ by {spread:.1%} for one tube, and "
                "their mean was used. Date the runs, or withdraw the one that is wrong."
            )
            findings.report(runs[0].row, "repeats-disagree", message)


def _report_reference_runs(points: Columns, rows: set[int], findings: Findings) -> None:
    instrument = points["instrument"]
    findings.report_once_a_file(
        np.array(sorted(rows), dtype=int),
        "reference-run",
        lambda row: f"This is a reference run of {instrument[row]}, so it has no viscosity of its own.",
    )


def _report_runs_without_reference(points: Columns, settled_rows: set[int], findings: Findings) -> None:
    """Warn of the times that give nothing. A solution without its blank is told of with the other solutions."""
    instrument = points["instrument"]
    rows = [row for row in np.flatnonzero(points["concentration"] == 0) if row not in settled_rows]
    findings.report_once_a_file(
        np.array(rows, dtype=int),
        "no-blank",
        lambda row: (
            f"{instrument[row]} has no constant, and there is no blank or reference run in it at "
            f"{state_of(points, row)}, so this time gives no viscosity. Run water in it at that state, or a liquid "
            f"with a certificate in {COMPOUNDS}."
        ),
    )


class _ConstantErrors(NamedTuple):
    """The relative errors of the constant that one reference run gives; NaN where they are not known."""

    repeats: float  # from the scatter of its timings
    timer: float  # from the timer's uncertainty
    temperature: float  # from the uncertainty of its temperature
    dof: int  # of the repeats
    liquid: float  # of its reference value


def _errors(points: Columns, run: TubeRun) -> _ConstantErrors:
    assert run.compound
    temperature = u_T = points["u_T"][run.row]
    if u_T > 0:
        [slope] = reference_slope(run.compound, "nu", "T", points["T"][[run.row]], points["p"][[run.row]])
        temperature = abs(slope * u_T)
    return _ConstantErrors(
        repeats=float(points["c_repeats"][run.row]),
        timer=float(points["c_timer"][run.row]),
        temperature=float(temperature),
        dof=max(int(points["n"][run.row]) - 1, 1),
        liquid=float(points["u_reference"][run.row]),
    )


def _with_viscosity(points: Columns, run: TubeRun, references: dict[TubeRun, _ConstantErrors]) -> dict[str, Any]:
    """Return the columns of a point whose tube has the mean constant of these reference runs."""
    constants = [_constant(points, reference) for reference in references]
    nu = run.time * sum(constants) / len(constants)
    names = listed(reference.compound.name for reference in references if reference.compound)
    other_files = {reference.place.file for reference in references} - {run.place.file}
    return {
        "measured": nu,
        "nu": nu,
        "eta": nu * points["rho"][run.row],
        "calibration": f"{run.tube}, relative to {names} ({listed((reference.place for reference in references), 3)})",
        "depends_on": tuple(sorted({*points["depends_on"][run.row], *other_files})),
        "tube_steps": tuple(_working(points, reference) for reference in references),
        **_errors_of_the_mean(references, constants),
    }


def _errors_of_the_mean(references: dict[TubeRun, _ConstantErrors], constants: list[float]) -> dict[str, Any]:
    """Return the columns for the errors of a mean constant. All the points that rest on it share them."""
    count = len(references)
    of_runs: dict[str, float] = {}
    of_liquids: dict[str, float] = defaultdict(float)
    with_few_dof: list[tuple[float, int]] = []
    unstated = set()
    for reference, errors in references.items():
        repeats, timer, temperature, liquid = (
            0.0 if np.isnan(u) else u / count for u in (errors.repeats, errors.timer, errors.temperature, errors.liquid)
        )
        of_runs[f"reference run {reference.place}"] = hypot(repeats, timer, temperature)
        of_liquids[reference_error(reference.liquid.present[0])] += liquid
        with_few_dof.append((repeats, errors.dof))
        if np.isnan(errors.repeats):
            unstated.add("reference run")
        if np.isnan(errors.liquid):
            unstated.add("reference liquid")
    if count > 1:
        variance_of_mean = float(np.std(constants, ddof=1) / np.mean(constants)) ** 2 / count
        unexplained = variance_of_mean - hypot(*of_runs.values()) ** 2
        if unexplained > 0:
            of_runs[f"scatter of {', '.join(of_runs)}"] = unexplained**0.5
            with_few_dof.append((unexplained**0.5, count - 1))
    u_runs = hypot(*of_runs.values())
    shared = of_runs | of_liquids
    return {
        "c_calibration": u_runs,
        "dof_calibration": float(Uncertainty.from_parts(with_few_dof).with_variance(u_runs**2).dof),
        "c_reference": hypot(*of_liquids.values()),
        "shared": tuple(shared),
        "loadings": tuple(shared.values()),
        "unstated": tuple(sorted(unstated)),
    }


def _working(points: Columns, run: TubeRun) -> str:
    """Return the line in which `explain` shows a reference run."""
    nu, source, T = (points[name][run.row] for name in ("reference", "reference_source", "T"))
    return f"{run.place}: t_ref = {run.time:.8g} s at {T:.6g} K, where nu_ref = {nu * 1e6:.8g} mm^2/s ({source})"


def _without_viscosity(run: TubeRun, is_reference_run: bool) -> dict[str, Any]:
    """Return the columns of a point that stays a time. Without a reference value, it enters no control chart."""
    role = "the reference run, which measures no viscosity" if is_reference_run else "times only"
    return {
        "calibration": f"{run.tube}, {role}",
        "is_reference_run": is_reference_run,
        "reference": np.nan,
        "reference_source": "",
        "u_reference": np.nan,
    }
