"""The uncertainty of constants that were fitted to runs."""

from dataclasses import replace
from math import inf, pi

import numpy as np

from viscometry.instruments.kind import Observation
from viscometry.lab.instruments import Instrument
from viscometry.lab.schema import Frame, arrays, groups
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import combine, contribution, effective_dof
from viscometry.reduction.calibration.constants import Calibration, ErrorSource, common_sources
from viscometry.reduction.limits import density_uncertainty, stated
from viscometry.reduction.measurement import observation


def with_uncertainty(
    instrument: Instrument, found: Calibration, runs: Frame, gain: Array, spare: int, systematic: bool
) -> Calibration:
    """`gain` is the fit's; `spare` counts the runs beyond those needed; `systematic` says what a misfit is."""
    entry, o = found.entry, observation(runs, np.arange(len(runs)), instrument)

    def slope(name: str) -> Array:
        """∂ ln(result)/∂(input) at each run. To the fit, a higher result is the same as a lower reference value."""
        at = getattr(o, name)
        return contribution(lambda s: np.log(instrument.kind.viscosity(found.constants, replace(o, **{name: at + s}))))

    per_body = slope("body_density") if instrument.kind.has_body else np.zeros(len(runs))
    sources, missing = common_sources(instrument, entry, -np.nan_to_num(instrument.u_body_density) * per_body @ gain)
    # The equations hold the two densities only as their difference.
    rho_power = runs["reference_rho"].to_numpy() + np.nan_to_num(per_body * o.rho)
    of_liquids, unstated = _liquid_sources(instrument, found, runs, gain, rho_power)

    own, repeats = _own_uncertainty(instrument, runs, slope("t"))
    misfit = _misfit(instrument, found, runs, o, gain, own) if spare > 0 else 0.0
    u, name = np.hypot(own, misfit), f"{found.label} {entry.number}"
    shifts = np.linalg.qr(gain * u[:, None], mode="r")
    sources += [*of_liquids, *(ErrorSource(f"{name}.{n}", "calibration", shift) for n, shift in enumerate(shifts))]
    if systematic and misfit:
        # A fit misses a new point by more than its own runs: this is the size of the leave-one-out residuals.
        sources += _misfit_sources(name, misfit * np.sqrt(len(runs) / spare), o.t, gain.shape[1])

    if not u.any():
        dof, unstated = inf, [*unstated, "calibration"]
    elif misfit**2 > (own**2).mean():
        dof = float(spare)
    else:
        parts = zip(repeats[:, None], runs["n_timings"].to_numpy()[:, None] - 1, strict=True)
        dof = float(effective_dof(np.sqrt((u**2).sum(keepdims=True)), parts)[0])
    return replace(found, sources=tuple(sources), dof=dof, missing=(*missing, *unstated))


def _liquid_sources(
    instrument: Instrument, found: Calibration, runs: Frame, gain: Array, rho_power: Array
) -> tuple[list[ErrorSource], list[str]]:
    """The errors of each liquid's viscosity and density, which all its runs share, and those not stated."""
    calibrants, u_reference = arrays(runs, "calibrant", "u_reference")
    if found.entry.u_reference is not None:
        u_reference = np.full(len(runs), found.entry.u_reference)
    u_rho = density_uncertainty(instrument.uncertainties, *arrays(runs, "rho", "density_kind", "u_rho_source"))
    effects = {"reference liquid": u_reference, "reference density": np.where(rho_power == 0, 0.0, rho_power * u_rho)}
    sources, missing = [], []
    for rows in groups(calibrants):
        for what, effect in effects.items():
            name = f"{what} ({calibrants[rows[0]]})"
            if np.isnan(effect[rows]).any():
                missing.append(name)
            if (known := np.nan_to_num(effect[rows])).any():
                sources.append(ErrorSource(name, "reference liquid", known @ gain[rows]))
    return sources, missing


def _own_uncertainty(instrument: Instrument, runs: Frame, per_second: Array) -> tuple[Array, Array]:
    """Each run's relative uncertainty, and the part of it that comes from its repeats."""
    n, s_t = arrays(runs, "n_timings", "s_t")
    repeats = np.nan_to_num(per_second * s_t / np.sqrt(n))
    slopes = {"t": per_second, "T": runs["slope_T"].to_numpy(), "p": runs["slope_p"].to_numpy()}
    others = [slope * stated(instrument.uncertainties, f"u_{v}", runs[v].to_numpy()) for v, slope in slopes.items()]
    return np.nan_to_num(combine([repeats, *others])), repeats


def _misfit(instrument: Instrument, found: Calibration, runs: Frame, o: Observation, gain: Array, own: Array) -> float:
    """The relative standard deviation about the fit that the runs' own uncertainties leave unexplained."""
    plain, y = replace(found, entry=replace(found.entry, gravity_ratio=1.0)), runs["reference"].to_numpy()
    hat = np.array([plain.effect(instrument.kind, o, ErrorSource("", "", 0.01 * row)) / (0.01 * y) for row in gain])
    rest = (np.eye(len(y)) - hat) ** 2
    squares = sum(residual.deviation**2 for residual in found.residuals)
    return float(np.sqrt(max(squares - own**2 @ rest.sum(axis=1), 0.0) / rest.sum()))


def _misfit_sources(name: str, misfit: float, t: Array, constants: int) -> list[ErrorSource]:
    """The whole misfit, on every result. It neither averages out over points nor cancels between unlike ones.

    Our model of it: half its variance is common to all results, and half is a wave of unknown phase in ln t, with one
    period over the calibrated times (or over a factor of 2, if they span less).
    """
    frequency, size = 2 * pi / np.log(max(t.max() / t.min(), 2.0)), misfit / np.sqrt(2)
    waves = ((0.0, 0.0), (frequency, 0.0), (frequency, pi / 2))
    return [
        ErrorSource(f"{name} misfit {n}", "calibration", np.zeros(constants), scale=size, frequency=each, phase=phase)
        for n, (each, phase) in enumerate(waves)
    ]
