"""The steps that samples, calibration runs and density tables share: exclusions, names and given values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.ingest.exclusions import Exclusion
from viscometry.ingest.tables import Runs
from viscometry.lab.compounds import Catalogue
from viscometry.lab.problems import UNANSWERED
from viscometry.lab.schema import Columns, Frame, array, arrays, columns_of, frame_of, joined_columns, row_count, take
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import first_rows
from viscometry.reduction.averages import mean_by_point, statistics_by_point
from viscometry.reduction.copies.fingerprints import point_fingerprints, run_fingerprints
from viscometry.reduction.density.pycnometer import MeasuredDensity, with_weighed_densities
from viscometry.reduction.exclusions.apply import apply_exclusions
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.samples import identify_samples
from viscometry.reduction.merging import merge_repeats
from viscometry.reduction.tables import Given, Lines


@dataclass(frozen=True)
class Gathered:
    """Runs whose repeats are merged and whose samples are named, before anything is calculated."""

    points: Frame  # RawPoints, Lines, Samples, Given and Fingerprints
    readings: Frame  # Readings and Offsets, of those not excluded
    findings: Findings
    run_fingerprints: Frame  # RunFingerprints
    matched_exclusions: set[int]  # rows of exclusions.csv
    weighed: dict[int, MeasuredDensity]  # by the column `weighing` of the readings


def gather(
    runs: Runs, catalogue: Catalogue, exclusions: Sequence[Exclusion], tolerance: Tolerance, calibrants: bool = False
) -> Gathered:
    """Apply the exclusions, merge repeats into points, and name their samples.

    A calibrant's label is the name of its compound, and a viscosity beside its times is its certified one.
    """
    logged, weighed = with_weighed_densities(runs, catalogue)
    excluded = apply_exclusions(logged, exclusions)
    merged = merge_repeats(logged, ~excluded.readings, tolerance)
    kept = take(merged.readings, ~excluded.readings)
    size = len(merged.points)
    points = joined_columns(columns_of(merged.points), _lines(merged.readings, kept, size))
    findings = Findings(points, usable=np.bincount(kept["point"], minlength=size) > 0)
    findings.mark(points["unanswered"], UNANSWERED)
    files_with_readings = set(points["file"][findings.usable])

    points = joined_columns(points, identify_samples(points, catalogue, calibrants, findings))
    points = _with_lots(points)
    findings.problems = [problem for problem in findings.problems if problem.file in files_with_readings]
    findings.problems += excluded.problems
    # Taken with the excluded lines, so that a copy of the file cannot bring them back.
    points = joined_columns(points, point_fingerprints(points, merged.readings))
    points = joined_columns(points, _given_values(points, kept, calibrants, findings))
    fingerprints = run_fingerprints(logged, points, array(merged.readings, "point"), excluded)
    return Gathered(frame_of(points), kept, findings, fingerprints, excluded.matched, weighed)


def _with_lots(points: Columns) -> Columns:
    """Add each lot to its label. The systems are named by then, so the lots of one oil are samples of one system."""
    if not points["lot"].any():
        return points
    labels = [
        label if lot.casefold() in label.casefold() else f"{label} {lot}".strip()
        for label, lot in zip(points["sample"], points["lot"], strict=True)
    ]
    return points | {"sample": np.array(labels, dtype=object)}


def _lines(readings: Frame, kept: Frame, size: int) -> Columns:
    """Return the `Lines` of the points. One whose readings are all excluded has only its first line."""
    point, line = arrays(readings, "point", "line")
    first_line = line[first_rows(point)]
    point, line = arrays(kept, "point", "line")
    first_kept = first_rows(point)
    first_line[point[first_kept]] = line[first_kept]
    last_line = first_line.copy()
    np.maximum.at(last_line, point, line)
    return Lines.arrays_of(size, line=first_line, last_line=last_line)


def _given_values(points: Columns, readings: Frame, calibrants: bool, findings: Findings) -> Columns:
    """Return the `Given` columns: the means of what was written beside the times, or in their place."""
    size = row_count(points)
    point = array(readings, "point")
    nu = statistics_by_point(point, array(readings, "nu"), size)
    eta = statistics_by_point(point, array(readings, "eta"), size)
    has_times = np.bincount(point[array(readings, "t") > 0], minlength=size) > 0
    timed = has_times & (calibrants | (points["typed_instrument"] != ""))
    dynamic = eta.mean > 0
    # Where there are times and an instrument, a viscosity beside them is the lab's own arithmetic and is redone.
    redone = timed & ((nu.mean > 0) | dynamic) & (not calibrants)
    message = "The viscosity written beside the times was not used; it is calculated from them."
    findings.report_once_a_file(redone & findings.usable, "unknown-column", message)
    return Given.arrays_of(
        size,
        timed=timed,
        given_rho=mean_by_point(point, array(readings, "rho"), size),
        given_nu=np.where(redone, np.nan, nu.mean),
        given_eta=np.where(redone, np.nan, eta.mean),
        given_u=mean_by_point(point, array(readings, "u_stated"), size),
        given_n=np.where(dynamic, eta.n, nu.n),
        given_s=np.where(dynamic, eta.s / eta.mean, nu.s / nu.mean),
    )
