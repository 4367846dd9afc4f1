"""Times into viscosities on one instrument, with the part of the uncertainty that the instrument answers for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from viscometry.instruments.kind import Observation, family
from viscometry.lab.instruments import Instrument
from viscometry.lab.problems import InputError
from viscometry.lab.units import Uncertainty
from viscometry.numerics.arrays import Array, rows_by_key
from viscometry.numerics.propagation import contribution
from viscometry.numerics.table import Table, objects
from viscometry.reduction.calibration import TIME_MARGIN, Calibration
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.selection import Choice, choose, epoch_of

SHARED_GROUPS = {"calibration": "c_calibration", "reference liquid": "c_reference", "body density": "c_body"}


def stated(uncertainties: Mapping[str, Uncertainty], key: str, values: Array) -> Array:
    """The standard uncertainty of each value; NaN if none was stated."""
    return uncertainties[key].of(values) if key in uncertainties else np.full(len(values), np.nan)


def observation(points: Table, rows: Array, instrument: Instrument) -> Observation:
    body, ones = np.full(len(rows), instrument.body_density), np.ones(len(rows))
    t, T, p, rho, share = (points[name][rows] for name in ("t", "T", "p", "rho", "return_share"))
    return Observation(t, T, p, rho, body, share, ones)


@dataclass(frozen=True)
class Batch:
    """Points of one instrument that take the same calibrations, each point with its own weights."""

    instrument: Instrument
    calibrations: tuple[Calibration, ...]
    rows: Array
    weights: Array  # point × calibration
    inside: Array

    def viscosity(self, o: Observation) -> Array:
        kind = self.instrument.kind
        return np.sum(
            [w * c.viscosity(kind, o) for c, w in zip(self.calibrations, self.weights.T, strict=True)], axis=0
        )


def batches(
    findings: Findings, rows: Array, instrument: Instrument, calibrations: tuple[Calibration, ...]
) -> list[Batch]:
    points = findings.points
    epochs = {date: date and (epoch_of(calibrations, date) or date) for date in set(points["date"][rows])}
    keys = zip(
        (epochs[date] for date in points["date"][rows]),
        points["T"][rows].tolist(),
        points["p"][rows].tolist(),
        strict=True,
    )
    chosen: dict[tuple[int, ...], list[tuple[Array, Choice]]] = {}
    refused: dict[tuple[str, str], list[int]] = {}
    for (date, T, p), found in rows_by_key(keys).items():
        try:
            choice = choose(calibrations, date, T, p)
            chosen.setdefault(tuple(i for i, _ in choice.weights), []).append((rows[found], choice))
        except InputError as error:
            refused.setdefault((error.code, f"{instrument.file}: {error}"), []).extend(rows[found])
    for (code, message), lost in refused.items():
        findings.reject(np.sort(lost), code, message)
    result = []
    for used, parts in chosen.items():
        counts = [len(found) for found, _ in parts]
        together = np.concatenate([found for found, _ in parts])
        weights = np.repeat([[weight for _, weight in choice.weights] for _, choice in parts], counts, axis=0)
        inside, order = np.repeat([choice.inside for _, choice in parts], counts), np.argsort(together)
        result.append(
            Batch(instrument, tuple(calibrations[i] for i in used), together[order], weights[order], inside[order])
        )
    return result


def measure(points: Table, batch: Batch) -> None:
    """Set the viscosity that the instrument measures, and its contributions c_…, each relative to that value."""
    instrument, rows, kind = batch.instrument, batch.rows, batch.instrument.kind
    o = observation(points, rows, instrument)
    with np.errstate(all="ignore"):
        value = batch.viscosity(o)
        value = np.where((value > 0) & np.isfinite(value), value, np.nan)
    points[kind.measures][rows], points["measures"][rows] = value, kind.measures

    def slope(name: str) -> Array:
        """∂ ln(result)/∂ ln(input)."""
        at = getattr(o, name)
        return contribution(lambda s: batch.viscosity(replace(o, **{name: at * (1 + 0.003 * s)}))) / (0.003 * value)

    per_second = slope("t") / o.t
    points["c_repeats"][rows] = per_second * points["s_t"][rows] / np.sqrt(points["n"][rows])
    points["c_timer"][rows] = per_second * stated(instrument.uncertainties, "u_t", o.t)
    points["equation_rho"][rows] = slope("rho") if kind.has_body else 0.0
    points["equation_T"][rows], points["equation_p"][rows] = slope("T") / o.T, slope("p") / o.p

    effects: dict[tuple[str, str], Array] = {}
    for calibration, weights in zip(batch.calibrations, batch.weights.T, strict=True):
        for source in calibration.sources:
            key = source.name, source.group
            effects[key] = effects.get(key, 0) + weights * calibration.effect(kind, o, source) / value
    for group, column in SHARED_GROUPS.items():
        points[column][rows] = np.sqrt(sum(effect**2 for (_, of), effect in effects.items() if of == group))
    points["shared"][rows] = objects([tuple(name for name, _ in effects)] * len(rows))
    points["loadings"][rows] = objects(map(tuple, np.array(list(effects.values())).reshape(-1, len(rows)).T.tolist()))
    points["dof_calibration"][rows] = min(calibration.dof for calibration in batch.calibrations)
    points["unstated"][rows] = objects(
        [tuple(dict.fromkeys(m for c in batch.calibrations for m in c.missing))] * len(rows)
    )
    labels = [calibration.label for calibration in batch.calibrations]
    points["calibration"][rows] = labels[0] if len(labels) == 1 else f"between {' and '.join(labels)}"


def check_ranges(findings: Findings, batches: list[Batch]) -> None:
    """Flag what lies outside a calibration, and reject what has no physical answer."""
    points = findings.points
    size = len(points["T"])
    outside, expired, low, high, shortest = np.zeros(size, bool), objects([""] * size), *np.full((3, size), np.nan)
    for batch in batches:
        rows, kind = batch.rows, batch.instrument.kind
        outside[rows] = ~batch.inside
        if until := min((c.entry.valid_until for c in batch.calibrations if c.entry.valid_until), default=""):
            expired[rows[points["date"][rows] > until]] = until
        if all(calibration.time_range for calibration in batch.calibrations):
            limits = np.array([calibration.time_range for calibration in batch.calibrations])
            low[rows], high[rows] = ((batch.weights * limits[:, i]).sum(axis=1) for i in (0, 1))
        if not all({family(name) for name in c.constants} & set(kind.corrections) for c in batch.calibrations):
            shortest[rows] = batch.instrument.limits["shortest_time"]
    t, timed = points["t"], points["usable"] & (points["t"] > 0)
    answered = np.where(points["measures"] == "nu", points["nu"], points["eta"]) > 0
    findings.reject(
        timed & ~answered,
        "no-solution",
        lambda row: (
            f"At {t[row]:.6g} s the equation of {points['calibration'][row]} has no physical answer: the viscosity is "
            "negative, X is past its pole, or the body would float. Check the time, its unit and the densities."
        ),
    )
    timed &= answered
    checks = {
        "outside-calibration": (
            outside,
            lambda row: (
                f"{state_of(points, row)} is outside the calibrated range, so {points['calibration'][row]} was used. "
                "Calibrate there, or state the entry's temperature_range or pressure_range."
            ),
        ),
        "calibration-expired": (expired != "", lambda row: f"The calibration ran out on {expired[row]}. Recalibrate."),
        "time-outside-calibration": (
            (t < low * (1 - TIME_MARGIN)) | (t > high * (1 + TIME_MARGIN)),
            lambda row: (
                f"{t[row]:.6g} s is outside the calibrated times, {low[row]:.4g} to {high[row]:.4g} s. Calibrate "
                "with a liquid of that viscosity, or state the entry's time_range."
            ),
        ),
        "short-time": (
            t < shortest,
            lambda row: (
                f"{t[row]:.6g} s is under {shortest[row]:g} s, and the constant has no kinetic-energy correction. "
                "Use a narrower capillary, or add k2, E or hagenbach to the calibration."
            ),
        ),
    }
    for code, (rows, message) in checks.items():
        findings.flag(rows & timed, code, message, once_a_file=True)
