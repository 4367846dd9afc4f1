"""The angle of a tube that tilts. Constants hold for one angle, and are never interpolated between two.

Angles are in degrees from the horizontal. In a table of points, 0 means that the run states none.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from viscometry.lab.instruments import ANGLE_DECIMALS, Instrument
from viscometry.lab.problems import InputError, listed
from viscometry.lab.schema import Columns, groups, row_count
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.constants import Calibration
from viscometry.reduction.findings import Findings


def stated_angles(points: Columns, instrument: Instrument) -> Array:
    """Return the angle of every point, rounded as an entry's is. All are 0 for an instrument that does not tilt."""
    if not instrument.kind.tilts:
        return np.zeros(row_count(points))
    return points["angle"].round(ANGLE_DECIMALS)


def listed_angles(angles: Iterable[float]) -> str:
    """Return the distinct angles as text, the smallest first.

    >>> listed_angles([70.0, 22.5, 70.0])
    '22.5°, 70°'
    """
    return listed(f"{angle:g}°" for angle in sorted(angles))


def positions_at_angle(calibrations: Sequence[Calibration], date: str, angle: float) -> list[int]:
    """Return the positions of the calibrations that a run of this date and angle may take.

    An entry without an angle is included: such an entry is either older than all entries with an angle, or faulty.
    """
    begun = [calibration.entry for calibration in calibrations if not date or calibration.entry.valid_from <= date]
    calibrated_angles = {entry.angle for entry in begun if entry.angle}
    if not calibrated_angles:
        return list(range(len(calibrations)))
    if not angle and len(calibrated_angles) > 1:
        message = (
            f"The run has no angle, and there are calibrations at {listed_angles(calibrated_angles)}. "
            f'Add a column "angle [deg]", or a line "# angle: {min(calibrated_angles):g} deg" with its true angle.'
        )
        raise InputError(message, "ambiguous-calibration")
    angle = angle or min(calibrated_angles)
    if angle not in calibrated_angles:
        raise InputError(_no_entry_message(calibrations, angle, calibrated_angles), "no-calibration")
    return [i for i, calibration in enumerate(calibrations) if calibration.entry.angle in (angle, None)]


def _no_entry_message(calibrations: Sequence[Calibration], angle: float, calibrated_angles: set[float]) -> str:
    entries = [calibration.entry for calibration in calibrations]
    if starts := [entry.valid_from for entry in entries if entry.angle == angle]:
        return (
            f"The run is older than the first calibration at {angle:g}°, {min(starts)}. Correct its date or valid_from."
        )
    message = (
        f"The run is at {angle:g}°, but there are calibrations only at {listed_angles(calibrated_angles)}. "
        f'Correct its angle, or add a [[calibration]] with angle = "{angle:g} deg" and the constants for that angle.'
    )
    if numbers := [entry.number for entry in entries if not entry.angle]:
        message += f" If entry {listed(numbers)} was made at that angle, add the line there."
    return message


def _angles_of_runs(calibrations: Iterable[Calibration]) -> set[float]:
    """Return the angles that are stated by the runs which some calibrations were fitted to."""
    return {
        round(run.angle, ANGLE_DECIMALS) for calibration in calibrations for run in calibration.residuals if run.angle
    }


def check_entries_without_angle(
    points: Columns, instrument: Instrument, calibrations_of: Mapping[int, Sequence[Calibration]], findings: Findings
) -> None:
    """Flag the runs that state an angle when their calibration has none.

    They are rejected instead if one file has several angles, or if the calibration was fitted to runs at another angle.
    `calibrations_of` has the calibrations that were chosen for each row of the points.
    """
    angles = stated_angles(points, instrument)
    unchecked = [
        row for row, chosen in calibrations_of.items() if not all(calibration.entry.angle for calibration in chosen)
    ]
    for rows in groups(points["file"], among=np.array(sorted(unchecked), dtype=int)):
        in_file = set(angles[rows].tolist()) - {0.0}
        if not in_file:
            continue
        fitted_at = _angles_of_runs(calibration for row in rows.tolist() for calibration in calibrations_of[row])
        remedy = 'Give each angle a [[calibration]] with its constants and a line such as angle = "{:g} deg".'
        if len(in_file) > 1:
            message = (
                f"{instrument.file}: These runs are at {listed_angles(in_file)}, but their calibration has no angle, "
                f"and can hold for only one. {remedy.format(min(in_file))}"
            )
            findings.reject(rows, "ambiguous-calibration", message)
            continue
        [angle] = in_file
        rows = rows[angles[rows] > 0]
        if fitted_at and angle not in fitted_at:
            message = (
                f"{instrument.file}: The run is at {angle:g}°, but its calibration was fitted to runs at "
                f"{listed_angles(fitted_at)}. {remedy.format(angle)}"
            )
            findings.reject(rows, "no-calibration", message)
        else:
            message = (
                f"The run is at {angle:g}°, but its calibration has no angle, so the result is right only if that was "
                f'made at {angle:g}° too. If it was, add angle = "{angle:g} deg" to the [[calibration]] in '
                f"{instrument.file}. If not, write its true angle there, and add an entry for {angle:g}°."
            )
            findings.flag(rows, "calibration-without-angle", message, once_a_file=True)
