"""The relative method: viscosities from a tube with no constant, by a run of a known liquid in the same tube.

ν = ν_ref·t/t_ref. The reference run itself gets no viscosity, since it would only give back the reference value.
"""

from collections import defaultdict
from math import hypot, inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from viscometry.fluids import properties
from viscometry.fluids.compound import WATER, Compound
from viscometry.fluids.values import Values
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import Problem, listed
from viscometry.lab.schema import Frame, arrays, groups, stacked, take
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.checks.compounds import check_references
from viscometry.reduction.density.files import Place, days_between
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.liquids.closeness import Liquid, gap_between, liquids_in
from viscometry.reduction.measurement import reference_error
from viscometry.reduction.reduce import digests_of
from viscometry.reduction.same_state import reach_of
from viscometry.reduction.slopes import reference_slope

REFERENCE_RUN = "the reference run, which measures no viscosity"
_SAME_SOLVENT = 5.0  # times the gap of one mixture: about what `is_same_solvent` allows a blank
_SAME_CONSTANT = 0.01  # our choice: reference runs that differ by more are not of one clean tube


def relative_viscosity(t: Values, t_reference: Values, nu_reference: Values) -> Values:
    """ν = ν_ref·t/t_ref, which is Ostwald's η = η_ref·ρt/(ρ_ref·t_ref). It holds for one tube and filling volume.

    Invented times of 180 s for a liquid of 789.4 kg/m³, and 120 s for water at 20 °C, give in mPa s:

    >>> print(f"{relative_viscosity(180.0, 120.0, nu_reference=1.0016 / 998.207) * 789.4:.5f}")
    1.18812
    """
    return nu_reference * t / t_reference


class _Run(NamedTuple):
    row: int
    place: Place
    date: str
    liquid: Liquid
    time: float
    compound: Compound | None  # if it is a pure liquid whose viscosity is known well enough
    is_standard: bool  # water or a certified liquid, which can serve any other


def solvent_of(liquid: Liquid) -> Liquid:
    held = [(key, x) for key, x in zip(liquid.present, liquid.solvent_x, strict=True) if x > 0]
    return Liquid(tuple(key for key, _ in held), tuple(x for _, x in held))


def with_relative_viscosities(points: Frame, tolerance: Tolerance) -> tuple[Frame, list[Problem]]:
    """All the lab's `Points`, in their order. Those from tubes with no constant are completed where they can be."""
    relative = points["tube_time"].to_numpy() > 0
    if not relative.any():
        return points, []
    own = take(points, relative)
    findings, runs = Findings(own), _runs(own)
    references, blanks = _references(own, runs, tolerance)
    serving = {each.row for found in references.values() for each in found} | {r.row for r in runs if r.is_standard}
    references = {row: found for row, found in references.items() if row not in serving}
    _check_constants(own, references, findings)
    _report(own, serving - blanks, set(references) | serving | blanks, findings)

    columns = {name: own[name].to_numpy(copy=True) for name in own}
    errors = {run.row: _errors(own, run) for run in {each for found in references.values() for each in found}}
    for row in range(len(own)):
        changes = _converted(own, runs[row], references[row], errors) if row in references else _bare(own, row, serving)
        for name, value in changes.items():
            columns[name][row] = value
    own = own.assign(**{name: _as_column(own, name, values) for name, values in columns.items()})
    check_references(own, findings)
    own = own.assign(flags=_as_column(own, "flags", findings.flags))
    own = own.assign(digest=digests_of(own.drop(columns="digest")))
    order = np.argsort(np.concatenate([np.flatnonzero(~relative), np.flatnonzero(relative)]))
    return take(stacked([take(points, ~relative), own]), order), findings.problems


def _as_column(points: Frame, name: str, values: Array) -> Any:
    """pandas would guess a new type for text."""
    return pd.Series(values, dtype=points[name].dtype)


def _runs(points: Frame) -> list[_Run]:
    file, sheet, line, date, time = arrays(points, "file", "sheet", "line", "date", "tube_time")
    compounds, x, reference, source = arrays(points, "compounds", "x", "reference", "reference_source")
    runs = []
    for row, liquid in enumerate(liquids_in(points, np.arange(len(points)))):
        known = reference[row] > 0 and source[row] != properties.CORRELATION
        compound = compounds[row][x[row].index(1)] if known else None
        is_standard = bool(compound and (compound.cas == WATER or source[row] == properties.CERTIFICATE))
        place = Place(file[row], sheet[row], int(line[row]))
        runs.append(_Run(row, place, date[row], liquid, float(time[row]), compound, is_standard))
    return runs


def _references(points: Frame, runs: list[_Run], tolerance: Tolerance) -> tuple[dict[int, list[_Run]], set[int]]:
    """The reference runs of each point that has any, and the points that are the solvent of some solution."""
    (T, p, T_set, tube), (T_reach, p_reach) = arrays(points, "T", "p", "T_set", "calibration"), reach_of(tolerance)
    T, found, blanks = np.where(T_set > 0, T_set, T), {}, set()
    is_standard = np.array([run.is_standard for run in runs])
    for rows in groups(tube):  # its label tells the dated entries of one tube apart
        solvents: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row in (row for row in rows.tolist() if not runs[row].liquid.solute):
            solvents[runs[row].liquid.present].append(row)
        standards = rows[is_standard[rows]]

        def at_state_of(row: int, others: Array) -> list[_Run]:
            near = (np.abs(T[others] - T[row]) <= T_reach) & (np.abs(p[others] - p[row]) <= p_reach)
            return [runs[each] for each in others[near]]

        for run in (runs[row] for row in rows):
            own = []
            if run.liquid.solute:
                solvent = solvent_of(run.liquid)
                alike = at_state_of(run.row, np.array(solvents[solvent.present], dtype=int))
                own = [each for each in alike if gap_between(solvent, each.liquid).size <= _SAME_SOLVENT]
                blanks |= {each.row for each in own}
            if candidates := [each for each in own if each.compound] or at_state_of(run.row, standards):
                found[run.row] = _nearest(run, candidates)
    return found, blanks


def _nearest(run: _Run, candidates: list[_Run]) -> list[_Run]:
    """Those of its own sheet or file; and of these the nearest in date, an undated one being the farthest."""

    def distance(other: _Run) -> tuple[bool, bool, float]:
        days = days_between(run.date, other.date) if run.date and other.date else inf
        return other.place.file != run.place.file, other.place[:2] != run.place[:2], days

    least = min(map(distance, candidates))
    return sorted((each for each in candidates if distance(each) == least), key=lambda each: each.place)


def _constant(points: Frame, run: _Run) -> float:
    return float(relative_viscosity(1.0, run.time, points["reference"].iat[run.row]))


def _check_constants(points: Frame, references: dict[int, list[_Run]], findings: Findings) -> None:
    for found in {tuple(each) for each in references.values() if len(each) > 1}:
        constants = [_constant(points, each) for each in found]
        if (spread := max(constants) / min(constants) - 1) > _SAME_CONSTANT:
            message = (
                f"The reference runs {listed(each.place for each in found)} differ by {spread:.1%} for one tube, and "
                "their mean was used. Date the runs, or withdraw the one that is wrong."
            )
            findings.report(found[0].row, "repeats-disagree", message)


def _report(points: Frame, standards: set[int], settled: set[int], findings: Findings) -> None:
    """A solution without its blank is told of with the other solutions."""
    instrument, concentration = arrays(points, "instrument", "concentration")
    findings.report_once_a_file(
        np.array(sorted(standards), dtype=int),
        "reference-run",
        lambda row: f"This is a reference run of {instrument[row]}, so it has no viscosity of its own.",
    )
    findings.report_once_a_file(
        np.array([row for row in np.flatnonzero(concentration == 0) if row not in settled], dtype=int),
        "no-blank",
        lambda row: (
            f"{instrument[row]} has no constant, and there is no blank or reference run in it at "
            f"{state_of(points, row)}, so this time gives no viscosity. Run water in it at that state, or a liquid "
            f"with a certificate in {COMPOUNDS}."
        ),
    )


class _Errors(NamedTuple):
    """Of the constant that one reference run gives, relative; NaN where they are not known."""

    repeats: float
    timer: float
    temperature: float
    dof: int  # of the repeats
    liquid: float


def _errors(points: Frame, run: _Run) -> _Errors:
    assert run.compound
    T, p, u_T = (each[[run.row]] for each in arrays(points, "T", "p", "u_T"))
    repeats, timer, n, liquid = (each[run.row] for each in arrays(points, "c_repeats", "c_timer", "n", "u_reference"))
    temperature = abs(reference_slope(run.compound, "nu", "T", T, p) * u_T)[0] if u_T[0] > 0 else u_T[0]
    return _Errors(float(repeats), float(timer), float(temperature), max(int(n) - 1, 1), float(liquid))


def _converted(points: Frame, run: _Run, references: list[_Run], errors: dict[int, _Errors]) -> dict[str, Any]:
    """The errors of the reference liquid and of its run are shared by all the points that rest on them."""
    share, constants = 1 / len(references), [_constant(points, each) for each in references]
    nu = run.time * sum(constants) * share
    of_runs: dict[str, float] = {}
    of_liquids: dict[str, float] = defaultdict(float)
    finite, unstated = 0.0, set()
    for each in references:
        own = errors[each.row]
        of_runs[f"reference run {each.place}"] = share * hypot(*np.nan_to_num(own[:3]).tolist())
        of_liquids[reference_error(each.liquid.present[0])] += share * float(np.nan_to_num(own.liquid))
        finite += (share * float(np.nan_to_num(own.repeats))) ** 4 / own.dof
        unstated |= {
            name for name, u in (("reference run", own.repeats), ("reference liquid", own.liquid)) if np.isnan(u)
        }
    scatter = float(np.std(constants, ddof=1) / np.mean(constants)) * share**0.5 if len(references) > 1 else 0.0
    if (unexplained := scatter**2 - hypot(*of_runs.values()) ** 2) > 0:
        of_runs[f"scatter of {', '.join(of_runs)}"] = unexplained**0.5
        finite += unexplained**2 / (len(references) - 1)
    of_run, shared = hypot(*of_runs.values()), of_runs | of_liquids
    names = listed(each.compound.name for each in references if each.compound)
    tube, lenders = points["calibration"].iat[run.row], points["lenders"].iat[run.row]
    others = {each.place.file for each in references} - {run.place.file}
    return {
        "measured": nu,
        "nu": nu,
        "eta": nu * points["rho"].iat[run.row],
        "calibration": f"{tube}, relative to {names} ({listed((each.place for each in references), 3)})",
        "c_calibration": of_run,
        "dof_calibration": of_run**4 / finite if finite > 0 else inf,
        "c_reference": hypot(*of_liquids.values()),
        "shared": tuple(shared),
        "loadings": tuple(shared.values()),
        "unstated": tuple(sorted(unstated)),
        "lenders": tuple(sorted({*lenders, *others})),
        "tube_steps": tuple(_step(points, each) for each in references),
    }


def _step(points: Frame, run: _Run) -> str:
    nu, source, T = (each[run.row] for each in arrays(points, "reference", "reference_source", "T"))
    return f"{run.place}: t_ref = {run.time:.8g} s at {T:.6g} K, where nu_ref = {nu * 1e6:.8g} mm^2/s ({source})"


def _bare(points: Frame, row: int, serving: set[int]) -> dict[str, Any]:
    """Without its reference value, it enters no control chart or comparison."""
    role = REFERENCE_RUN if row in serving else "times only"
    label = f"{points['calibration'].iat[row]}, {role}"
    return {"calibration": label, "reference": np.nan, "reference_source": "", "u_reference": np.nan}
