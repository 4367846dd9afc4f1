"""Fitting an instrument's constants to runs of reference liquids."""

from dataclasses import fields

import numpy as np

from viscometry.lab.instruments import CalibrationEntry, Instrument
from viscometry.lab.problems import Problem
from viscometry.lab.schema import Frame, arrays, groups, take
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.reduction.calibration.budget import with_uncertainty
from viscometry.reduction.calibration.constants import Calibration, Residual, label
from viscometry.reduction.measurement import observation

_POOR_RESIDUAL = 0.02


def fit_entry(instrument: Instrument, entry: CalibrationEntry, runs: Frame) -> tuple[list[Calibration], list[Problem]]:
    where = f"[[calibration]] {entry.number}"
    runs = runs.assign(T_nominal=entry.T or runs["T_nominal"], p_nominal=entry.p or runs["p_nominal"])
    parts, names, caveat = _plan(instrument, entry, runs)
    calibrations, problems = [], []
    for part in parts:
        at_one_state = instrument.kind.fitted_at_each_state and not _states(part).any()
        found = _fit(instrument, entry, part, names, at_one_state)
        if found is None:
            message = (
                f"{where}: the runs at {part['T_nominal'].iat[0]:.6g} K and {part['p_nominal'].iat[0] / 1e6:.6g} MPa "
                f"cannot determine {', '.join(names[:4])}. Add another liquid."
            )
            problems.append(Problem(instrument.file, 0, "calibration-fit", message))
            continue
        calibrations.append(found)
        worst = max(found.residuals, key=lambda residual: abs(residual.deviation))
        if abs(worst.deviation) > max(_POOR_RESIDUAL, 3 * (entry.u_reference or 0)):
            message = f"The fitted calibration {found.label} misses this run by {worst.deviation:+.1%}. Check the run."
            if entry.method != (usual := next(iter(instrument.kind.methods))):
                message += f' If it is sound, try method = "{usual}".'
            problems.append(Problem(worst.file, worst.line, "calibration-fit", message))
    if calibrations and caveat:
        problems.append(Problem(instrument.file, 0, "calibration-fit", f"{where}: {caveat}"))
    if not calibrations:
        state = "the state, the angle" if instrument.kind.tilts else "the state"
        fault = (
            f"{where}: its runs ({', '.join(entry.runs)}) give no constants. Check the pattern, "
            f"{state} and those files."
        )
        problems.append(Problem(instrument.file, 0, "no-calibration", fault))
        calibrations.append(
            Calibration(entry, label(instrument, entry, entry.T, entry.p), entry.T, entry.p, {}, fault=fault)
        )
    return sorted(calibrations, key=lambda c: (c.T or 0, c.p or 0)), problems


def _states(runs: Frame) -> Array:
    return group_index(*arrays(runs, "p_nominal", "T_nominal"))


def _liquids_and_states(runs: Frame) -> Array:
    """One liquid at one state fixes one constant, however often it is run."""
    return group_index(runs["calibrant"].factorize()[0], _states(runs))


def _default_names(instrument: Instrument, runs: Frame) -> list[str]:
    nominal = runs.assign(T=runs["T_nominal"], p=runs["p_nominal"])
    o = observation(nominal, first_rows(_liquids_and_states(runs)), instrument)
    return instrument.kind.default_fit(o, runs["calibrant"].nunique())


def _plan(instrument: Instrument, entry: CalibrationEntry, runs: Frame) -> tuple[list[Frame], list[str], str]:
    """The sets of runs that are each fitted, the constants, and a warning if the runs do not allow the usual fit."""
    if runs.empty:
        return [], [], ""
    kind, several = instrument.kind, runs["calibrant"].nunique() > 1
    over_all = list(entry.fit) or _default_names(instrument, runs)
    if not kind.fitted_at_each_state:
        caveat = (
            "one liquid cannot tell the effect of the time from those of temperature and pressure, so results for "
            "other liquids may be off by more than their uncertainty. Add runs of a second liquid."
        )
        return [runs], over_all, caveat if kind.has_surface(over_all) and not several else ""

    parts = [take(runs, rows) for rows in groups(_states(runs))]
    # Every state gets the same equation; one that lacks a liquid is interpolated, not given a cruder one.
    names = list(entry.fit) or max((_default_names(instrument, part) for part in parts), key=len)
    if entry.fit or len(names) > 1 or not several:
        return parts, names, ""
    choice = f'or choose {names[0]} alone with fit = ["{names[0]}"].'
    if len(over_all) > 1 and all(part["calibrant"].nunique() == 1 for part in parts):
        caveat = (
            f"no two of its liquids were run at the same state, so one {' and one '.join(over_all)} were fitted to all "
            f"states together. Run the liquids at the same states, give their set points as T_set and p_set, {choice}"
        )
        return [runs], over_all, caveat
    caveat = (
        f"the times of its liquids differ by under 10 % at each state, so only {names[0]} was fitted, and results at "
        f"other times may be off by more than their uncertainty. Add a liquid of another viscosity, {choice}"
    )
    return parts, names, caveat


def _fit(
    instrument: Instrument, entry: CalibrationEntry, runs: Frame, names: list[str], at_one_state: bool
) -> Calibration | None:
    kind, y, distinct = instrument.kind, runs["reference"].to_numpy(), _liquids_and_states(runs)
    o = observation(runs, np.arange(len(y)), instrument)
    free = len(names) - kind.has_surface(names)
    if len(set(zip(distinct, o.return_share.round(1), strict=True))) < free:
        return None
    fitted = kind.methods[entry.method](names, o, y, _states(runs))
    deviations = kind.viscosity(fitted.constants, o) / y - 1
    if not np.isfinite(deviations).all():
        return None

    T_span, p_span, t_span = (
        (float(each.min()), float(each.max())) for each in arrays(runs, "T_nominal", "p_nominal", "t")
    )
    T, p = (T_span[0], p_span[0]) if at_one_state else (entry.T, entry.p)
    found = Calibration(
        entry,
        label(instrument, entry, T, p),
        T,
        p,
        fitted.constants,
        T_range=entry.T_range or T_span,
        p_range=entry.p_range or p_span,
        # A lone constant of proportionality has no range of its own.
        time_range=entry.time_range or (t_span if distinct.any() and len(names) > 1 else None),
        residuals=_residuals(runs, deviations),
    )
    # Constants that should be fitted at each state miss every sample alike when they stand for several.
    systematic = kind.misfit_is_systematic or (kind.fitted_at_each_state and not at_one_state)
    return with_uncertainty(instrument, found, runs, fitted.gain, len(y) - free, systematic)


def _residuals(runs: Frame, deviations: Array) -> tuple[Residual, ...]:
    names = [field.name for field in fields(Residual)]
    return tuple(Residual(**row) for row in runs.assign(deviation=deviations)[names].to_dict("records"))
