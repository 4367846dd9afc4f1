"""Fitting an instrument's constants to runs of reference liquids."""

from dataclasses import fields, replace
from math import inf

import numpy as np

from viscometry.instruments.kind import Observation
from viscometry.lab.frames import Frame, arrays, groups, take
from viscometry.lab.instruments import Entry, Instrument
from viscometry.lab.problems import Problem
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, group_index
from viscometry.numerics.propagation import combine, contribution, effective_dof
from viscometry.reduction.calibration import Calibration, Residual, Source, common_sources, label
from viscometry.reduction.findings import state_of
from viscometry.reduction.measurement import observation
from viscometry.reduction.stated import stated
from viscometry.reduction.states import logged_columns, state_index

_MARGINS = Tolerance()
_POOR_RESIDUAL = 0.02
_STEP = 0.1  # relative shift of a reference value; `contribution` takes a thousandth of it


def fit_entry(instrument: Instrument, entry: Entry, runs: Frame) -> tuple[list[Calibration], list[Problem]]:
    kind, where = instrument.kind, f"[[calibration]] {entry.number}"
    states = state_index(logged_columns(runs), runs["calibrant"].factorize()[0], _MARGINS)
    parts = groups(states if kind.fitted_at_each_state else np.zeros(len(runs)))
    wanted = [
        entry.fit or kind.default_fit(observation(runs, rows, instrument), runs["calibrant"][rows].nunique())
        for rows in parts
    ]

    calibrations, problems = [], []
    # Every state gets the same equation; one that lacks a liquid is interpolated, not given a cruder one.
    names = list(max(wanted, key=len, default=[]))
    for rows in parts:
        state = take(runs, rows)
        found = _fit(instrument, entry, state, names)
        if found is None:
            message = (
                f"{where}: the runs at {state_of(state, 0)} cannot determine {', '.join(names[:4])}. "
                "Add another liquid."
            )
            problems.append(Problem(instrument.file, 0, "calibration-fit", message))
            continue
        calibrations.append(found)
        worst = max(found.residuals, key=lambda residual: abs(residual.deviation))
        if abs(worst.deviation) > max(_POOR_RESIDUAL, 3 * (entry.u_reference or 0)):
            message = f"The fitted calibration {found.label} misses this run by {worst.deviation:+.1%}. Check the run."
            problems.append(Problem(worst.file, worst.line, "calibration-fit", message))
    if not calibrations:
        fault = (
            f"{where}: its runs ({', '.join(entry.runs)}) give no constants. Check the pattern, "
            "the state and those files."
        )
        problems.append(Problem(instrument.file, 0, "no-calibration", fault))
        calibrations.append(
            Calibration(entry, label(instrument, entry, entry.T, entry.p), entry.T, entry.p, {}, fault=fault)
        )
    return sorted(calibrations, key=lambda c: (c.T or 0, c.p or 0)), problems


def _fit(instrument: Instrument, entry: Entry, runs: Frame, names: list[str]) -> Calibration | None:
    kind, y = instrument.kind, runs["reference"].to_numpy()
    o = observation(runs, np.arange(len(y)), instrument)
    # One liquid at one state fixes one constant, however often it is run.
    states = group_index(
        runs["calibrant"].factorize()[0], state_index(logged_columns(runs), np.zeros(len(y)), _MARGINS)
    )
    if len(set(zip(states, o.return_share.round(1), strict=True))) < len(names):
        return None
    constants = kind.fit(names, o, y)
    deviations = kind.viscosity(constants, o) / y - 1
    if not np.isfinite(deviations).all():
        return None

    def refitted(o: Observation, y: Array) -> Array:
        return np.array(list(kind.fit(names, o, y).values()))

    T, p = (
        (entry.T or float(np.median(o.T)), entry.p or float(np.median(o.p)))
        if kind.fitted_at_each_state
        else (entry.T, entry.p)
    )
    found = Calibration(
        entry,
        label(instrument, entry, T, p),
        T,
        p,
        constants,
        T_range=entry.T_range or (float(o.T.min()), float(o.T.max())),
        p_range=entry.p_range or (float(o.p.min()), float(o.p.max())),
        # A lone constant of proportionality has no range of its own.
        time_range=entry.time_range
        or ((float(o.t.min()), float(o.t.max())) if len(set(states)) > 1 < len(names) else None),
        residuals=_residuals(runs, deviations),
    )
    # How the constants answer a relative change in each run's reference value.
    gain = np.array([contribution(lambda s, e=e: refitted(o, y * (1 + s * _STEP * e))) / _STEP for e in np.eye(len(y))])  # type: ignore[misc]
    u_body = np.nan_to_num(instrument.u_body_density)
    body_shift = contribution(lambda s: refitted(replace(o, body_density=o.body_density + s * u_body), y))
    sources, missing = common_sources(instrument, entry, body_shift)

    calibrants, u_reference = arrays(runs, "calibrant", "u_reference")
    for rows in groups(calibrants):
        liquid = calibrants[rows[0]]
        u = u_reference[rows] if entry.u_reference is None else np.full(len(rows), entry.u_reference)
        if np.isnan(u).any():
            missing.append(f"reference liquid ({liquid})")
        sources.append(Source(f"reference {liquid}", "reference liquid", np.nan_to_num(u) @ gain[rows]))

    u, dof = _scatter(instrument, found, runs, o, gain)
    if not u.any():
        missing.append("calibration")
    shifts = np.linalg.qr(gain * u[:, None], mode="r")
    sources += [Source(f"{found.label} {entry.number}.{n}", "calibration", shift) for n, shift in enumerate(shifts)]
    return replace(found, sources=tuple(sources), dof=dof, missing=tuple(missing))


def _residuals(runs: Frame, deviations: Array) -> tuple[Residual, ...]:
    names = [field.name for field in fields(Residual)]
    return tuple(Residual(**row) for row in runs.assign(deviation=deviations)[names].to_dict("records"))


def _scatter(
    instrument: Instrument, found: Calibration, runs: Frame, o: Observation, gain: Array
) -> tuple[Array, float]:
    """Each run's own relative uncertainty, raised by whatever scatter about the fit that leaves unexplained."""
    kind, y = instrument.kind, runs["reference"].to_numpy()
    per_second = contribution(lambda s: kind.viscosity(found.constants, replace(o, t=o.t + s))) / y
    n, s_t, slope_T, slope_p = arrays(runs, "n_timings", "s_t", "slope_T", "slope_p")
    repeats = np.nan_to_num(per_second * s_t / np.sqrt(n))
    others = [per_second * stated(instrument.uncertainties, "u_t", o.t)]
    others += [
        slope_T * stated(instrument.uncertainties, "u_T", o.T),
        slope_p * stated(instrument.uncertainties, "u_p", o.p),
    ]
    own = np.nan_to_num(combine([repeats, *others]))

    plain = replace(found, entry=replace(found.entry, gravity_ratio=1.0))
    hat = np.array([plain.effect(kind, o, Source("", "", 0.01 * row)) / (0.01 * y) for row in gain])
    spare, rest = len(y) - len(found.constants), (np.eye(len(y)) - hat) ** 2
    squares = sum(residual.deviation**2 for residual in found.residuals)
    extra = max(squares - own**2 @ rest.sum(axis=1), 0.0) / rest.sum() if spare > 0 else 0.0
    u = np.sqrt(own**2 + extra)
    if not u.any():
        return u, inf
    if extra > (own**2).mean():
        return u, float(spare)
    pooled = effective_dof(np.sqrt((u**2).sum(keepdims=True)), zip(repeats[:, None], n[:, None] - 1, strict=True))
    return u, float(pooled[0])
