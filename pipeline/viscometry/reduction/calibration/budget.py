"""The uncertainty of constants that were fitted to runs."""

from dataclasses import replace
from math import inf, pi

import numpy as np

from viscometry.instruments.kind import Observation
from viscometry.lab.instruments import Instrument
from viscometry.lab.schema import Columns, arrays, groups, row_count
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import combine, contribution, effective_dof
from viscometry.reduction.calibration.constants import Calibration, ErrorSource, common_sources
from viscometry.reduction.limits import density_uncertainty, stated_uncertainty
from viscometry.reduction.measurement import observation

_STEP = 0.01  # relative, by which a run's reference value is moved to find its pull on the fit


def with_uncertainty(
    instrument: Instrument, calibration: Calibration, runs: Columns, gain: Array, spare: int, systematic: bool
) -> Calibration:
    """Return a fitted calibration with its sources of error and its degrees of freedom.

    `gain` is the fit's; `spare` counts the runs beyond those needed; `systematic` says what a misfit is.
    """
    entry = calibration.entry
    observed = observation(runs, np.arange(row_count(runs)), instrument)

    def slope(name: str) -> Array:
        """Return ∂ ln(result)/∂(input) at each run. To the fit, a higher result is a lower reference value."""

        def ln_result(step: float) -> Array:
            moved = replace(observed, **{name: getattr(observed, name) + step})
            return np.log(instrument.kind.viscosity(calibration.constants, moved))

        return contribution(ln_result)

    per_body = slope("body_density") if instrument.kind.has_body else np.zeros(row_count(runs))
    sources, missing = common_sources(instrument, entry, -np.nan_to_num(instrument.u_body_density) * per_body @ gain)
    # The equations hold the two densities only as their difference.
    rho_power = runs["reference_rho"] + np.nan_to_num(per_body * observed.rho)
    of_liquids, unstated = _liquid_sources(instrument, calibration, runs, gain, rho_power)

    u_runs, repeats = _uncertainty_of_runs(instrument, runs, slope("t"))
    misfit = _misfit(instrument, calibration, runs, observed, gain, u_runs) if spare > 0 else 0.0
    u = np.hypot(u_runs, misfit)
    name = f"{calibration.label} {entry.number}"
    shifts = np.linalg.qr(gain * u[:, None], mode="r")
    sources += [*of_liquids, *(ErrorSource(f"{name}.{n}", "calibration", shift) for n, shift in enumerate(shifts))]
    if systematic and misfit:
        # A fit misses a new point by more than its own runs: this is the size of the leave-one-out residuals.
        sources += _misfit_sources(name, misfit * np.sqrt(row_count(runs) / spare), observed.t, gain.shape[1])

    if not u.any():
        dof = inf
        unstated.append("calibration")
    elif misfit**2 > (u_runs**2).mean():
        dof = float(spare)
    else:
        parts = zip(repeats[:, None], runs["n_timings"][:, None] - 1, strict=True)
        dof = float(effective_dof(np.sqrt((u**2).sum(keepdims=True)), parts)[0])
    return replace(calibration, sources=tuple(sources), dof=dof, missing=(*missing, *unstated))


def _liquid_sources(
    instrument: Instrument, calibration: Calibration, runs: Columns, gain: Array, rho_power: Array
) -> tuple[list[ErrorSource], list[str]]:
    """Return the error sources of each calibrant's viscosity and density, and the uncertainties not stated.

    All the runs of one calibrant share its errors.
    """
    calibrants, u_reference = arrays(runs, "calibrant", "u_reference")
    if calibration.entry.u_reference is not None:
        u_reference = np.full(row_count(runs), calibration.entry.u_reference)
    u_rho = density_uncertainty(instrument.uncertainties, *arrays(runs, "rho", "density_kind", "u_rho_source"))
    effects = {"reference liquid": u_reference, "reference density": np.where(rho_power == 0, 0.0, rho_power * u_rho)}
    sources = []
    missing = []
    for rows in groups(calibrants):
        for what, effect in effects.items():
            name = f"{what} ({calibrants[rows[0]]})"
            if np.isnan(effect[rows]).any():
                missing.append(name)
            stated_effect = np.nan_to_num(effect[rows])
            if stated_effect.any():
                sources.append(ErrorSource(name, "reference liquid", stated_effect @ gain[rows]))
    return sources, missing


def _uncertainty_of_runs(instrument: Instrument, runs: Columns, per_second: Array) -> tuple[Array, Array]:
    """Return each run's relative uncertainty, and the part of it that comes from its repeats."""
    n, s_t = arrays(runs, "n_timings", "s_t")
    repeats = np.nan_to_num(per_second * s_t / np.sqrt(n))
    slopes = {"t": per_second, "T": runs["slope_T"], "p": runs["slope_p"]}
    others = [
        slope * stated_uncertainty(instrument.uncertainties, f"u_{name}", runs[name]) for name, slope in slopes.items()
    ]
    return np.nan_to_num(combine([repeats, *others])), repeats


def _misfit(
    instrument: Instrument, calibration: Calibration, runs: Columns, observed: Observation, gain: Array, u_runs: Array
) -> float:
    """Return the relative standard deviation about the fit that the runs' own uncertainties leave unexplained."""
    without_gravity = replace(calibration, entry=replace(calibration.entry, gravity_ratio=1.0))
    reference = runs["reference"]
    effects = [without_gravity.effect(instrument.kind, observed, ErrorSource("", "", _STEP * shift)) for shift in gain]
    hat_matrix = np.array(effects) / (_STEP * reference)
    share_in_residuals = (np.eye(len(reference)) - hat_matrix) ** 2
    squares = sum(residual.deviation**2 for residual in calibration.residuals)
    explained = u_runs**2 @ share_in_residuals.sum(axis=1)
    return float(np.sqrt(max(squares - explained, 0.0) / share_in_residuals.sum()))


def _misfit_sources(name: str, misfit: float, t: Array, constants: int) -> list[ErrorSource]:
    """Return the whole misfit as errors of every result, which neither average out nor cancel between unlike points.

    Our model of it: half its variance is common to all results, and half is a wave of unknown phase in ln t, with one
    period over the calibrated times (or over a factor of 2, if they span less).
    """
    one_period = 2 * pi / np.log(max(t.max() / t.min(), 2.0))
    size = misfit / np.sqrt(2)
    waves = ((0.0, 0.0), (one_period, 0.0), (one_period, pi / 2))
    return [
        ErrorSource(
            f"{name} misfit {n}", "calibration", np.zeros(constants), scale=size, frequency=frequency, phase=phase
        )
        for n, (frequency, phase) in enumerate(waves)
    ]
