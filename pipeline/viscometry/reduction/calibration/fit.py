"""Fitting an instrument's constants to runs of reference liquids."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np
import pandas as pd

from viscometry.lab.instruments import CalibrationEntry, Instrument, Range
from viscometry.lab.problems import Problem
from viscometry.lab.schema import Columns, groups, row_count, take_rows
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.reduction.calibration.budget import with_uncertainty
from viscometry.reduction.calibration.constants import Calibration, Residual, calibration_label
from viscometry.reduction.measurement import observation

_POOR_RESIDUAL = 0.02  # relative


class _FitPlan(NamedTuple):
    """How an entry's runs are fitted."""

    run_sets: list[Columns]  # each is fitted by itself
    names: list[str]  # of the constants
    caveat: str = ""  # a warning, if the runs do not allow the usual fit


def fit_entry(
    instrument: Instrument, entry: CalibrationEntry, runs: Columns
) -> tuple[list[Calibration], list[Problem]]:
    """Return the calibrations that an entry's `CalibrationRuns` give, and the problems of fitting them.

    If they give none, one calibration without constants holds the fault.
    """
    where = f"[[calibration]] {entry.number}"
    plan = _plan(instrument, entry, _at_stated_state(runs, entry))
    calibrations = []
    problems = []
    for run_set in plan.run_sets:
        calibration = _fit(instrument, entry, run_set, plan.names)
        if calibration is None:
            message = (
                f"{where}: the runs at {run_set['T_nominal'][0]:.6g} K and {run_set['p_nominal'][0] / 1e6:.6g} MPa "
                f"cannot determine {', '.join(plan.names[:4])}. Add another liquid."
            )
            problems.append(Problem(instrument.file, 0, "calibration-fit", message))
        else:
            calibrations.append(calibration)
            problems += _poor_fit_problems(instrument, calibration)
    if not calibrations:
        state = "the state, the angle" if instrument.kind.tilts else "the state"
        fault = (
            f"{where}: its runs ({', '.join(entry.runs)}) give no constants. Check the pattern, "
            f"{state} and those files."
        )
        problems.append(Problem(instrument.file, 0, "no-calibration", fault))
        label = calibration_label(instrument, entry, entry.T, entry.p)
        return [Calibration(entry, label, entry.T, entry.p, {}, fault=fault)], problems
    if plan.caveat:
        problems.append(Problem(instrument.file, 0, "calibration-fit", f"{where}: {plan.caveat}"))
    return sorted(calibrations, key=lambda calibration: (calibration.T or 0, calibration.p or 0)), problems


def _at_stated_state(runs: Columns, entry: CalibrationEntry) -> Columns:
    """Return the runs with the entry's temperature and pressure, where it states them, as their nominal ones."""
    stated = {"T_nominal": entry.T, "p_nominal": entry.p}
    return runs | {name: np.full(row_count(runs), value) for name, value in stated.items() if value}


def _poor_fit_problems(instrument: Instrument, calibration: Calibration) -> list[Problem]:
    """Return a problem for the run that the fit misses most, if it misses it by too much."""
    entry = calibration.entry
    worst = max(calibration.residuals, key=lambda residual: abs(residual.deviation))
    if abs(worst.deviation) <= max(_POOR_RESIDUAL, 3 * (entry.u_reference or 0)):
        return []
    message = f"The fitted calibration {calibration.label} misses this run by {worst.deviation:+.1%}. Check the run."
    usual_method = next(iter(instrument.kind.methods))
    if entry.method != usual_method:
        message += f' If it is sound, try method = "{usual_method}".'
    return [Problem(worst.file, worst.line, "calibration-fit", message)]


def _state_index(runs: Columns) -> Array:
    return group_index(runs["p_nominal"], runs["T_nominal"])


def _liquid_and_state_index(runs: Columns) -> Array:
    """Number the pairs of a liquid and a state. Each pair determines one constant, however often it is run."""
    return group_index(pd.factorize(runs["calibrant"])[0], _state_index(runs))


def _liquid_count(runs: Columns) -> int:
    return len(set(runs["calibrant"]))


def _default_names(instrument: Instrument, runs: Columns) -> list[str]:
    """Return the constants that are fitted to these runs unless the entry names its own."""
    at_nominal_states = runs | {"T": runs["T_nominal"], "p": runs["p_nominal"]}
    observed = observation(at_nominal_states, first_rows(_liquid_and_state_index(runs)), instrument)
    return instrument.kind.default_fit(observed, _liquid_count(runs))


def _plan(instrument: Instrument, entry: CalibrationEntry, runs: Columns) -> _FitPlan:
    if not row_count(runs):
        return _FitPlan([], [])
    kind = instrument.kind
    has_several_liquids = _liquid_count(runs) > 1
    names_over_all = list(entry.fit) or _default_names(instrument, runs)
    if not kind.fitted_at_each_state:
        caveat = (
            "one liquid cannot tell the effect of the time from those of temperature and pressure, so results for "
            "other liquids may be off by more than their uncertainty. Add runs of a second liquid."
        )
        lacks_a_liquid = kind.has_surface(names_over_all) and not has_several_liquids
        return _FitPlan([runs], names_over_all, caveat if lacks_a_liquid else "")

    by_state = [take_rows(runs, rows) for rows in groups(_state_index(runs))]
    # Every state gets the same equation; one that lacks a liquid is interpolated, not given a cruder one.
    names = list(entry.fit) or max((_default_names(instrument, at_state) for at_state in by_state), key=len)
    if entry.fit or len(names) > 1 or not has_several_liquids:
        return _FitPlan(by_state, names)
    choice = f'or choose {names[0]} alone with fit = ["{names[0]}"].'
    if len(names_over_all) > 1 and all(_liquid_count(at_state) == 1 for at_state in by_state):
        caveat = (
            f"no two of its liquids were run at the same state, so one {' and one '.join(names_over_all)} were fitted "
            "to all states together. Run the liquids at the same states, give their set points as T_set and p_set, "
            f"{choice}"
        )
        return _FitPlan([runs], names_over_all, caveat)
    caveat = (
        f"the times of its liquids differ by under 10 % at each state, so only {names[0]} was fitted, and results at "
        f"other times may be off by more than their uncertainty. Add a liquid of another viscosity, {choice}"
    )
    return _FitPlan(by_state, names, caveat)


def _fit(instrument: Instrument, entry: CalibrationEntry, runs: Columns, names: list[str]) -> Calibration | None:
    """Return the named constants fitted to some runs, or None if the runs cannot determine them."""
    kind = instrument.kind
    reference = runs["reference"]
    state = _state_index(runs)
    liquid_and_state = _liquid_and_state_index(runs)
    observed = observation(runs, np.arange(len(reference)), instrument)
    n_free = len(names) - 1 if kind.has_surface(names) else len(names)
    n_independent = len(set(zip(liquid_and_state, observed.return_share.round(1), strict=True)))
    if n_independent < n_free:
        return None
    fitted = kind.methods[entry.method](names, observed, reference, state)
    deviations = kind.viscosity(fitted.constants, observed) / reference - 1
    if not np.isfinite(deviations).all():
        return None

    at_one_state = kind.fitted_at_each_state and not state.any()
    T = float(runs["T_nominal"][0]) if at_one_state else entry.T
    p = float(runs["p_nominal"][0]) if at_one_state else entry.p
    # A lone constant of proportionality has no range of its own.
    time_span = _span(runs["t"]) if liquid_and_state.any() and len(names) > 1 else None
    calibration = Calibration(
        entry,
        calibration_label(instrument, entry, T, p),
        T,
        p,
        fitted.constants,
        T_range=entry.T_range or _span(runs["T_nominal"]),
        p_range=entry.p_range or _span(runs["p_nominal"]),
        time_range=entry.time_range or time_span,
        residuals=_residuals(runs, deviations),
    )
    # Constants that should be fitted at each state miss every sample alike when they stand for several.
    systematic = kind.misfit_is_systematic or (kind.fitted_at_each_state and not at_one_state)
    return with_uncertainty(instrument, calibration, runs, fitted.gain, len(reference) - n_free, systematic)


def _span(values: Array) -> Range:
    return float(values.min()), float(values.max())


def _residuals(runs: Columns, deviations: Array) -> tuple[Residual, ...]:
    columns = runs | {"deviation": deviations}
    return tuple(map(Residual, *(columns[field.name].tolist() for field in fields(Residual))))
