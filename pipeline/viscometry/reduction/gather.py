"""The steps that samples, calibration runs and density tables share: exclusions, names and given values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from viscometry.ingest.exclusions import Exclusion
from viscometry.ingest.tables import Runs
from viscometry.lab.compounds import Catalogue
from viscometry.lab.problems import UNANSWERED
from viscometry.lab.schema import Frame, arrays, joined, take
from viscometry.lab.settings import Tolerance
from viscometry.reduction.copies.fingerprints import fingerprints, prints_of
from viscometry.reduction.density.pycnometer import MeasuredDensity, with_weighed_densities
from viscometry.reduction.exclusions.apply import apply_exclusions
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.samples import identify_samples
from viscometry.reduction.merging import merge_repeats
from viscometry.reduction.tables import Given, Lines


@dataclass(frozen=True)
class Gathered:
    points: Frame  # RawPoints, Lines, Samples, Given and Fingerprints
    readings: Frame  # Readings and Offsets, of those not withdrawn
    findings: Findings
    prints: Frame  # Prints
    matched: set[int]  # rows of exclusions.csv
    weighed: dict[int, MeasuredDensity]  # by the column `weighing` of the readings


def gather(
    runs: Runs, catalogue: Catalogue, exclusions: Sequence[Exclusion], tolerance: Tolerance, calibrants: bool = False
) -> Gathered:
    """A calibrant's label is the name of its compound, and a viscosity beside its times is its certified one."""
    runs, weighed = with_weighed_densities(runs, catalogue)
    logged, withdrawn = runs, apply_exclusions(runs, exclusions)
    runs = merge_repeats(runs, ~withdrawn.readings, tolerance)
    kept = take(runs.readings, ~withdrawn.readings)
    points = joined(runs.points, _lines(runs.readings, kept, len(runs.points)))
    findings = Findings(points, usable=np.bincount(kept["point"], minlength=len(points)) > 0)
    findings.mark(points["unanswered"].to_numpy(), UNANSWERED)
    standing = set(points["file"][findings.usable])

    points = joined(points, identify_samples(points, catalogue, calibrants, findings))
    points = _with_lots(points)
    findings.problems = [problem for problem in findings.problems if problem.file in standing] + withdrawn.problems
    # Taken with the withdrawn lines, so that a copy of the file cannot bring them back.
    points = joined(points, fingerprints(points, runs.readings), _given_values(points, kept, calibrants, findings))
    prints = prints_of(logged, points, runs.readings["point"].to_numpy(), withdrawn)
    return Gathered(points, kept, findings, prints, withdrawn.matched, weighed)


def _with_lots(points: Frame) -> Frame:
    """A lot joins the label once the system is named, so that the lots of one oil are samples of one system."""
    sample, lot = arrays(points, "sample", "lot")
    if not lot.any():
        return points
    labels = [a if b.casefold() in a.casefold() else f"{a} {b}".strip() for a, b in zip(sample, lot, strict=True)]
    return points.assign(sample=pd.Series(labels, dtype=object))


def _lines(readings: Frame, kept: Frame, size: int) -> Frame:
    lines = kept.groupby("point")["line"].agg(["first", "max"]).reindex(range(size))
    first = lines["first"].fillna(readings.groupby("point")["line"].first())
    return Lines.of(size, line=first, last_line=lines["max"].fillna(first))


def _given_values(points: Frame, readings: Frame, calibrants: bool, findings: Findings) -> Frame:
    size, by_point = len(points), readings.groupby("point")
    mean = by_point[["t", "rho", "nu", "eta", "u_stated"]].mean().reindex(range(size))
    n, s = (by_point[["nu", "eta"]].agg(statistic).reindex(range(size)) for statistic in ("count", "std"))
    timed = (mean["t"] > 0) & (calibrants | (points["typed_instrument"] != ""))
    # Where there are times and an instrument, a viscosity beside them is the lab's own arithmetic and is redone.
    redone = timed & ((mean["nu"] > 0) | (mean["eta"] > 0)) & (not calibrants)
    message = "The viscosity written beside the times was not used; it is calculated from them."
    findings.report_once_a_file(redone.to_numpy() & findings.usable, "unknown-column", message)
    dynamic = mean["eta"] > 0
    return Given.of(
        size,
        timed=timed,
        given_rho=mean["rho"],
        given_nu=mean["nu"].mask(redone),
        given_eta=mean["eta"].mask(redone),
        given_u=mean["u_stated"],
        given_n=n["eta"].where(dynamic, n["nu"]).fillna(0),
        given_s=(s["eta"] / mean["eta"]).where(dynamic, s["nu"] / mean["nu"]),
    )
