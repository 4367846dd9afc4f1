"""Checks of each timed point against the range of states, dates and times in which its calibration holds."""

from collections.abc import Sequence

import numpy as np

from viscometry.instruments.kind import family
from viscometry.lab.schema import Columns, row_count
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.measurement import CalibrationBatch

_SLIGHT_WEIGHT = 0.05  # what scatter about one calibrated state gives to the next; our choice


def check_ranges(points: Columns, batches: Sequence[CalibrationBatch], findings: Findings) -> None:
    """Reject what has no physical answer, and flag what lies outside a calibration."""
    _reject_unsolved(points, findings)
    _check_states(points, batches, findings)
    _check_dates(points, batches, findings)
    _check_times(points, batches, findings)
    _check_short_times(points, batches, findings)


def _reject_unsolved(points: Columns, findings: Findings) -> None:
    t, calibration = points["t"], points["calibration"]
    findings.reject(
        (t > 0) & np.isnan(points["measured"]),
        "no-solution",
        lambda row: (
            f"At {t[row]:.6g} s the equation of {calibration[row]} has no physical answer: the viscosity is "
            "negative, X is past its pole, or the body would float. Check the time, its unit and the densities."
        ),
    )


def _check_states(points: Columns, batches: Sequence[CalibrationBatch], findings: Findings) -> None:
    is_outside = np.zeros(row_count(points), dtype=bool)
    for batch in batches:
        is_outside[batch.rows] = ~batch.inside
    findings.flag(
        is_outside & findings.usable,
        "outside-calibration",
        lambda row: (
            f"{state_of(points, row)} is outside the calibrated range, so {points['calibration'][row]} was used. "
            "Calibrate there, or state the entry's temperature_range or pressure_range."
        ),
        once_a_file=True,
    )


def _check_dates(points: Columns, batches: Sequence[CalibrationBatch], findings: Findings) -> None:
    expired_on = np.full(row_count(points), "", dtype=object)
    for batch in batches:
        for calibration, weights in batch.weighted_calibrations():
            if valid_until := calibration.entry.valid_until:
                is_late = (points["date"][batch.rows] > valid_until) & (weights > _SLIGHT_WEIGHT)
                expired_on[batch.rows[is_late]] = valid_until
    findings.flag(
        (expired_on != "") & findings.usable,
        "calibration-expired",
        lambda row: f"The calibration ran out on {expired_on[row]}. Recalibrate.",
        once_a_file=True,
    )


def _check_times(points: Columns, batches: Sequence[CalibrationBatch], findings: Findings) -> None:
    t = points["t"]
    low, high, margin = np.full((3, len(t)), np.nan)
    for batch in batches:
        margin[batch.rows] = max(calibration.time_margin for calibration in batch.calibrations)
        if all(calibration.time_range for calibration in batch.calibrations):
            shortest, longest = np.array([calibration.time_range for calibration in batch.calibrations]).T
            low[batch.rows] = (batch.weights * shortest).sum(axis=1)
            high[batch.rows] = (batch.weights * longest).sum(axis=1)
    is_outside = (t < low * (1 - margin)) | (t > high * (1 + margin))
    findings.flag(
        is_outside & findings.usable,
        "time-outside-calibration",
        lambda row: (
            f"{t[row]:.6g} s is outside the calibrated times, {low[row]:.4g} to {high[row]:.4g} s. Calibrate "
            "with a liquid of that viscosity, or state the entry's time_range."
        ),
        once_a_file=True,
    )


def _check_short_times(points: Columns, batches: Sequence[CalibrationBatch], findings: Findings) -> None:
    """Flag the times that are too short to go without a kinetic-energy correction."""
    t = points["t"]
    shortest = np.full(len(t), np.nan)
    remedy = np.full(len(t), "", dtype=object)
    for batch in batches:
        corrections = batch.instrument.kind.corrections
        is_corrected = all(
            any(family(name) in corrections for name in calibration.constants) for calibration in batch.calibrations
        )
        if not is_corrected:
            shortest[batch.rows] = batch.instrument.limits["shortest_time"]
            remedy[batch.rows] = "hagenbach" if batch.instrument.relative else f"one of {', '.join(corrections)}"
    findings.flag(
        (t < shortest) & findings.usable,
        "short-time",
        lambda row: (
            f"{t[row]:.6g} s is under {shortest[row]:g} s, and the tube has no kinetic-energy correction. "
            f"Use a narrower capillary, or add {remedy[row]} to the calibration."
        ),
        once_a_file=True,
    )
