"""Times into viscosities on one instrument, with the part of the uncertainty that the instrument answers for."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from viscometry.instruments.kind import Observation
from viscometry.lab.instruments import Instrument
from viscometry.lab.problems import InputError
from viscometry.lab.schema import Columns, Frame, array, arrays, arrays_at, groups, row_count, rows_as_tuples
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import contribution
from viscometry.reduction.averages import mean_by_point
from viscometry.reduction.calibration.angles import check_entries_without_angle, positions_at_angle, stated_angles
from viscometry.reduction.calibration.constants import Calibrated, Calibration
from viscometry.reduction.calibration.selection import CalibrationChoice, choose_calibration, epochs_of
from viscometry.reduction.findings import Findings
from viscometry.reduction.limits import stated_uncertainty
from viscometry.reduction.tables import Measurements

_SHARED_GROUPS = {"calibration": "c_calibration", "reference liquid": "c_reference", "body density": "c_body"}
_STEP = 0.003  # relative, by which an input is moved to find its slope


def reference_error(key: str) -> str:
    """Return the name of the error source for a reference liquid's viscosity.

    The points that are measured against that liquid, in a tube with no constant, share this error.
    """
    return f"reference value of {key}"


def observation(points: Frame | Columns, rows: Array, instrument: Instrument) -> Observation:
    """Return what the instrument's working equation needs to know of some points."""
    t, T, p, rho, return_share = arrays_at(points, rows, "t", "T", "p", "rho", "return_share")
    return Observation(
        t=t,
        T=T,
        p=p,
        rho=rho,
        body_density=np.full(len(rows), instrument.body_density),
        return_share=return_share,
        gravity_ratio=np.ones(len(rows)),
    )


@dataclass(frozen=True)
class CalibrationBatch:
    """Points of one instrument that take the same calibrations, each point with its own weights."""

    instrument: Instrument
    calibrations: tuple[Calibration, ...]
    rows: Array  # positions in the table of points
    weights: Array  # point × calibration
    inside: Array  # whether each point is within the calibrated range of T and p

    def weighted_calibrations(self) -> list[tuple[Calibration, Array]]:
        """Return each calibration with its weight in each point."""
        return list(zip(self.calibrations, self.weights.T, strict=True))

    def viscosity(self, observed: Observation) -> Array:
        """Return the weighted mean of what the calibrations give."""
        kind = self.instrument.kind
        terms = [
            weights * calibration.viscosity(kind, observed) for calibration, weights in self.weighted_calibrations()
        ]
        return np.sum(terms, axis=0)


def choose_calibrations(
    points: Columns, rows: Array, calibrated: Calibrated, findings: Findings
) -> list[CalibrationBatch]:
    """Sort the points of one instrument by the calibrations that they take, and reject those that can take none."""
    instrument, calibrations = calibrated.instrument, calibrated.calibrations
    choices = _choices_by_row(points, rows, calibrated, findings)
    if stated_angles(points, instrument)[rows].any():
        calibrations_of = {row: [calibrations[i] for i in choice.used] for row, choice in choices.items()}
        check_entries_without_angle(points, instrument, calibrations_of, findings)

    rows_by_calibrations = defaultdict(list)
    for row in sorted(choices):
        if findings.usable[row]:
            rows_by_calibrations[choices[row].used].append(row)
    return [
        CalibrationBatch(
            instrument,
            calibrations=tuple(calibrations[i] for i in used),
            rows=np.array(batch_rows),
            weights=np.array([choices[row].weights for row in batch_rows]),
            inside=np.array([choices[row].inside for row in batch_rows]),
        )
        for used, batch_rows in rows_by_calibrations.items()
    ]


def _choices_by_row(
    points: Columns, rows: Array, calibrated: Calibrated, findings: Findings
) -> dict[int, CalibrationChoice]:
    instrument, calibrations = calibrated.instrument, calibrated.calibrations
    dates, T, p = arrays_at(points, rows, "date", "T", "p")
    epoch = epochs_of(calibrations, dates)
    angle = stated_angles(points, instrument)[rows]
    choices: dict[int, CalibrationChoice] = {}
    refused: dict[tuple[str, str], list[int]] = defaultdict(list)  # the rows of each problem code and message
    for alike in groups(epoch, angle, T, p):
        first = alike[0]
        try:
            choice = _choose_at_angle(calibrations, epoch[first], angle[first], T[first], p[first])
            choices |= dict.fromkeys(rows[alike].tolist(), choice)
        except InputError as error:
            refused[error.code, f"{instrument.file}: {error}"].extend(rows[alike])
    for (code, message), refused_rows in refused.items():
        findings.reject(np.sort(refused_rows), code, message)
    return choices


def _choose_at_angle(
    calibrations: tuple[Calibration, ...], date: str, angle: float, T: float, p: float
) -> CalibrationChoice:
    """Return the choice among the calibrations at one angle, with their positions among all of the instrument's."""
    positions = positions_at_angle(calibrations, date, angle)
    choice = choose_calibration(tuple(calibrations[i] for i in positions), date, T, p)
    return replace(choice, used=tuple(positions[i] for i in choice.used))


def direction_scale(points: Columns, readings: Frame, batches: Sequence[CalibrationBatch]) -> Array:
    """Return what each timing is multiplied by to compare with a forward one, where returns have other constants."""
    point, t, direction = arrays(readings, "point", "t", "direction")
    size = row_count(points)
    ratio = np.ones(size)
    if (direction < 0).any():
        as_forward_runs = points | {"t": mean_by_point(point, t, size), "return_share": np.zeros(size)}
        for batch in batches:
            forward = observation(as_forward_runs, batch.rows, batch.instrument)
            backward = replace(forward, return_share=np.ones(len(batch.rows)))
            ratio[batch.rows] = batch.viscosity(backward) / batch.viscosity(forward)
    return np.where(direction < 0, np.nan_to_num(ratio, nan=1.0)[point], 1.0)


def measure(points: Frame | Columns, batches: Sequence[CalibrationBatch]) -> Columns:
    """Return the `Measurements`: of each timed point from its working equation, and of the others as given."""
    given_rows = np.flatnonzero(~array(points, "timed"))
    parts = [(batch.rows, _from_times(points, batch)) for batch in batches]
    parts.append((given_rows, _as_given(points, given_rows)))
    return Measurements.arrays_from_parts(row_count(points), parts)


def _as_given(points: Frame | Columns, rows: Array) -> dict[str, Any]:
    """Return the columns of values that were reduced elsewhere. A stated uncertainty is taken as the whole of it."""
    nu, eta, u, n, s = arrays_at(points, rows, "given_nu", "given_eta", "given_u", "given_n", "given_s")
    return {
        "measures": ["eta" if is_dynamic else "nu" for is_dynamic in (eta > 0).tolist()],
        "measured": np.where(eta > 0, eta, nu),
        "n": n,
        "c_repeats": np.where(n > 1, s / np.sqrt(np.maximum(n, 1)), 0.0),
        "c_timer": 0.0,
        "c_stated": u,
        "angle_used": _angles_used(points, rows, None),
    }


def _angles_used(points: Frame | Columns, rows: Array, calibrated_angle: float | None) -> Array:
    """Return the angle that each run states, else that of its calibration, else NaN."""
    angle = array(points, "angle")[rows]
    return np.where(angle > 0, angle, calibrated_angle or np.nan)


def _from_times(points: Frame | Columns, batch: CalibrationBatch) -> dict[str, Any]:
    """Return the columns of a batch's points, from the working equation."""
    instrument, rows, calibrations = batch.instrument, batch.rows, batch.calibrations
    observed = observation(points, rows, instrument)
    n, s_t = arrays_at(points, rows, "n_timings", "s_t")
    with np.errstate(all="ignore"):
        viscosity = batch.viscosity(observed)
        viscosity = np.where((viscosity > 0) & np.isfinite(viscosity), viscosity, np.nan)

    def slope(name: str) -> Array:
        """Return ∂ ln(viscosity)/∂ ln(input)."""

        def moved_by(steps: float) -> Array:
            return batch.viscosity(replace(observed, **{name: getattr(observed, name) * (1 + _STEP * steps)}))

        return contribution(moved_by) / (_STEP * viscosity)

    per_second = slope("t") / observed.t
    labels = [calibration.label for calibration in calibrations]
    return {
        "measures": instrument.kind.measures,
        "measured": viscosity,
        "tube_time": viscosity if instrument.relative else np.nan,
        "n": n,
        "calibration": labels[0] if len(labels) == 1 else f"between {' and '.join(labels)}",
        "calibrations": tuple(labels),
        "angle_used": _angles_used(points, rows, calibrations[0].entry.angle),
        "c_repeats": per_second * s_t / np.sqrt(n),
        "c_timer": per_second * stated_uncertainty(instrument.uncertainties, "u_t", observed.t),
        "c_stated": 0.0,
        "dof_calibration": min(calibration.dof for calibration in calibrations),
        "equation_rho": slope("rho") if instrument.kind.has_body else 0.0,
        "equation_T": slope("T") / observed.T,
        "equation_p": slope("p") / observed.p,
        "unstated": tuple(dict.fromkeys(name for calibration in calibrations for name in calibration.missing)),
        **_shared_errors(batch, observed, viscosity),
    }


def _shared_errors(batch: CalibrationBatch, observed: Observation, viscosity: Array) -> dict[str, Any]:
    """Return the columns for the calibrations' errors.

    They are each point's relative change for each error source, and the totals for the lines of the budget.
    """
    effects: dict[str, Array] = {}  # relative, by the name of the source
    group_of: dict[str, str] = {}
    for calibration, weights in batch.weighted_calibrations():
        for source in calibration.sources:
            effect = weights * calibration.effect(batch.instrument.kind, observed, source) / viscosity
            effects[source.name] = effects.get(source.name, 0) + effect
            group_of[source.name] = source.group
    loadings = np.array(list(effects.values())).reshape(-1, len(viscosity)).T
    columns = {"shared": tuple(effects), "loadings": rows_as_tuples(loadings)}
    for group, budget_line in _SHARED_GROUPS.items():
        variances = (effect**2 for name, effect in effects.items() if group_of[name] == group)
        columns[budget_line] = np.sqrt(sum(variances, np.zeros(len(viscosity))))
    return columns
