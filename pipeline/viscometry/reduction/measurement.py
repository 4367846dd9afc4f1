"""Times into viscosities on one instrument, with the part of the uncertainty that the instrument answers for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from viscometry.instruments.kind import Observation, family
from viscometry.lab.instruments import Instrument
from viscometry.lab.problems import InputError
from viscometry.lab.schema import Frame, array, arrays, groups
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import contribution
from viscometry.reduction.calibration.angles import check_entries_without_angle, positions_at_angle, stated_angles
from viscometry.reduction.calibration.constants import Calibrated, Calibration
from viscometry.reduction.calibration.selection import CalibrationChoice, choose, epoch_of
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.limits import stated
from viscometry.reduction.tables import Measurements

_SHARED_GROUPS = {"calibration": "c_calibration", "reference liquid": "c_reference", "body density": "c_body"}
_SLIGHT_WEIGHT = 0.05  # what scatter about one calibrated state gives to the next; our choice


def reference_error(key: str) -> str:
    """The name of the error that the points of a tube with no constant share with this reference liquid."""
    return f"reference value of {key}"


def observation(points: Frame, rows: Array, instrument: Instrument) -> Observation:
    t, T, p, rho, share = (each[rows] for each in arrays(points, "t", "T", "p", "rho", "return_share"))
    body = np.full(len(rows), instrument.body_density)
    return Observation(t=t, T=T, p=p, rho=rho, body_density=body, return_share=share, gravity_ratio=np.ones(len(rows)))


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


def choose_calibrations(points: Frame, rows: Array, calibrated: Calibrated, findings: Findings) -> list[Batch]:
    instrument, calibrations = calibrated.instrument, calibrated.calibrations
    dates, T, p = (each[rows] for each in arrays(points, "date", "T", "p"))
    epochs = {date: date and (epoch_of(calibrations, date) or date) for date in set(dates)}
    epoch = np.array([epochs[date] for date in dates], dtype=object)
    choices: dict[int, CalibrationChoice] = {}
    refused: dict[tuple[str, str], list[int]] = {}
    angle = stated_angles(points, instrument)[rows]
    for alike in groups(epoch, angle, T, p):
        first = alike[0]
        try:
            choice = _choose_at_angle(calibrations, epoch[first], angle[first], T[first], p[first])
            choices |= dict.fromkeys(rows[alike].tolist(), choice)
        except InputError as error:
            refused.setdefault((error.code, f"{instrument.file}: {error}"), []).extend(rows[alike])
    for (code, message), lost in refused.items():
        findings.reject(np.sort(lost), code, message)
    if angle.any():
        calibrations_of = {row: [calibrations[i] for i in choice.used] for row, choice in choices.items()}
        check_entries_without_angle(points, instrument, calibrations_of, findings)
    rows = np.array(sorted(choices), dtype=int)
    rows = rows[findings.usable[rows]]
    batches = []
    for alike in groups(np.fromiter((choices[row].used for row in rows.tolist()), object, len(rows))):
        chosen = [choices[row] for row in rows[alike].tolist()]
        used = tuple(calibrations[i] for i in chosen[0].used)
        weights, inside = np.array([each.weights for each in chosen]), np.array([each.inside for each in chosen])
        batches.append(Batch(instrument, used, rows[alike], weights, inside))
    return batches


def _choose_at_angle(
    calibrations: tuple[Calibration, ...], date: str, angle: float, T: float, p: float
) -> CalibrationChoice:
    """Return the choice among the calibrations at one angle, with their positions among all of the instrument's."""
    positions = positions_at_angle(calibrations, date, angle)
    choice = choose(tuple(calibrations[i] for i in positions), date, T, p)
    return replace(choice, used=tuple(positions[i] for i in choice.used))


def direction_scale(points: Frame, readings: Frame, batches: Sequence[Batch]) -> Array:
    """What a return timing is multiplied by to compare with a forward one, where the two have their own constants."""
    point, direction = arrays(readings, "point", "direction")
    ratio = np.ones(len(points))
    if (direction < 0).any():
        roughly = points.assign(t=readings.groupby("point")["t"].mean(), return_share=0.0)
        for batch in batches:
            o = observation(roughly, batch.rows, batch.instrument)
            ratio[batch.rows] = batch.viscosity(replace(o, return_share=o.return_share + 1)) / batch.viscosity(o)
    return np.where(direction < 0, np.nan_to_num(ratio, nan=1.0)[point], 1.0)


def measure(points: Frame, batches: Sequence[Batch]) -> Frame:
    """The viscosity of each timed point from its working equation, and of the others as it was given."""
    given = np.flatnonzero(~points["timed"].to_numpy())
    parts = [(batch.rows, _from_times(points, batch)) for batch in batches]
    return Measurements.from_parts(len(points), [*parts, (given, _as_given(points, given))])


def _as_given(points: Frame, rows: Array) -> dict[str, Any]:
    """Values reduced elsewhere. A stated uncertainty is taken as the whole of it."""
    nu, eta, u, n, s = (each[rows] for each in arrays(points, "given_nu", "given_eta", "given_u", "given_n", "given_s"))
    return {
        "measures": np.where(eta > 0, "eta", "nu"),
        "measured": np.where(eta > 0, eta, nu),
        "n": n,
        "c_repeats": np.where(n > 1, s / np.sqrt(np.maximum(n, 1)), 0.0),
        "c_timer": 0.0,
        "c_stated": u,
        "angle_used": _angles_used(points, rows, None),
    }


def _angles_used(points: Frame, rows: Array, calibrated_angle: float | None) -> Array:
    """Return the angle that each run states, else that of its calibration, else NaN."""
    angle = array(points, "angle")[rows]
    return np.where(angle > 0, angle, calibrated_angle or np.nan)


def _from_times(points: Frame, batch: Batch) -> dict[str, Any]:
    instrument, rows, kind = batch.instrument, batch.rows, batch.instrument.kind
    o = observation(points, rows, instrument)
    n, s_t = (each[rows] for each in arrays(points, "n_timings", "s_t"))
    with np.errstate(all="ignore"):
        value = batch.viscosity(o)
        value = np.where((value > 0) & np.isfinite(value), value, np.nan)

    def slope(name: str) -> Array:
        """∂ ln(result)/∂ ln(input)."""
        at = getattr(o, name)
        return contribution(lambda s: batch.viscosity(replace(o, **{name: at * (1 + 0.003 * s)}))) / (0.003 * value)

    effects: dict[str, Array] = {}
    group_of: dict[str, str] = {}
    for calibration, weights in zip(batch.calibrations, batch.weights.T, strict=True):
        for source in calibration.sources:
            effects[source.name] = effects.get(source.name, 0) + weights * calibration.effect(kind, o, source) / value
            group_of[source.name] = source.group
    shared_lines = {
        line: np.sqrt(sum((effect**2 for name, effect in effects.items() if group_of[name] == group), 0 * o.t))
        for group, line in _SHARED_GROUPS.items()
    }
    per_second, labels = slope("t") / o.t, [calibration.label for calibration in batch.calibrations]
    return {
        "measures": kind.measures,
        "measured": value,
        "tube_time": value if instrument.relative else np.nan,
        "n": n,
        "calibration": labels[0] if len(labels) == 1 else f"between {' and '.join(labels)}",
        "calibrations": tuple(labels),
        "angle_used": _angles_used(points, rows, batch.calibrations[0].entry.angle),
        "c_repeats": per_second * s_t / np.sqrt(n),
        "c_timer": per_second * stated(instrument.uncertainties, "u_t", o.t),
        **shared_lines,
        "c_stated": 0.0,
        "dof_calibration": min(calibration.dof for calibration in batch.calibrations),
        "equation_rho": slope("rho") if kind.has_body else 0.0,
        "equation_T": slope("T") / o.T,
        "equation_p": slope("p") / o.p,
        "shared": tuple(effects),
        "loadings": list(map(tuple, np.array(list(effects.values())).reshape(-1, len(rows)).T.tolist())),
        "unstated": tuple(dict.fromkeys(name for calibration in batch.calibrations for name in calibration.missing)),
    }


def check_ranges(points: Frame, batches: Sequence[Batch], findings: Findings) -> None:
    """Flag what lies outside a calibration, and reject what has no physical answer."""
    t, date, used, size = *arrays(points, "t", "date", "calibration"), len(points)
    outside, (expired, corrections) = np.zeros(size, dtype=bool), np.full((2, size), "", dtype=object)
    low, high, margin, shortest = np.full((4, size), np.nan)
    for batch in batches:
        rows, kind = batch.rows, batch.instrument.kind
        outside[rows] = ~batch.inside
        for calibration, weights in zip(batch.calibrations, batch.weights.T, strict=True):
            if until := calibration.entry.valid_until:
                expired[rows[(date[rows] > until) & (weights > _SLIGHT_WEIGHT)]] = until
        margin[rows] = max(calibration.time_margin for calibration in batch.calibrations)
        if all(calibration.time_range for calibration in batch.calibrations):
            limits = np.array([calibration.time_range for calibration in batch.calibrations])
            low[rows], high[rows] = ((batch.weights * limits[:, i]).sum(axis=1) for i in (0, 1))
        if not all({family(name) for name in c.constants} & set(kind.corrections) for c in batch.calibrations):
            shortest[rows] = batch.instrument.limits["shortest_time"]
            corrections[rows] = "hagenbach" if batch.instrument.relative else f"one of {', '.join(kind.corrections)}"
    findings.reject(
        (t > 0) & points["measured"].isna().to_numpy(),
        "no-solution",
        lambda row: (
            f"At {t[row]:.6g} s the equation of {used[row]} has no physical answer: the viscosity is "
            "negative, X is past its pole, or the body would float. Check the time, its unit and the densities."
        ),
    )
    checks = {
        "outside-calibration": (
            outside,
            lambda row: (
                f"{state_of(points, row)} is outside the calibrated range, so {used[row]} was used. "
                "Calibrate there, or state the entry's temperature_range or pressure_range."
            ),
        ),
        "calibration-expired": (expired != "", lambda row: f"The calibration ran out on {expired[row]}. Recalibrate."),
        "time-outside-calibration": (
            (t < low * (1 - margin)) | (t > high * (1 + margin)),
            lambda row: (
                f"{t[row]:.6g} s is outside the calibrated times, {low[row]:.4g} to {high[row]:.4g} s. Calibrate "
                "with a liquid of that viscosity, or state the entry's time_range."
            ),
        ),
        "short-time": (
            t < shortest,
            lambda row: (
                f"{t[row]:.6g} s is under {shortest[row]:g} s, and the tube has no kinetic-energy correction. "
                f"Use a narrower capillary, or add {corrections[row]} to the calibration."
            ),
        ),
    }
    for code, (rows, message) in checks.items():
        findings.flag(rows & findings.usable, code, message, once_a_file=True)
