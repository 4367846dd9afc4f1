"""The steps that samples, calibration runs and density tables share: exclusions, names and given values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.ingest.exclusions import Exclusion
from viscometry.ingest.tables import Runs
from viscometry.lab.compounds import Catalogue
from viscometry.numerics.arrays import first_rows
from viscometry.numerics.table import Table, objects, take
from viscometry.reduction.findings import Findings
from viscometry.reduction.repeats import moments
from viscometry.reduction.samples import identify_samples
from viscometry.reduction.withdrawals import fingerprints, withdraw


@dataclass(frozen=True)
class Gathered:
    findings: Findings  # and its points
    readings: Table  # those not withdrawn
    prints: Table  # for finding duplicates among all files
    matched: set[int]  # rows of exclusions.csv


def gather(
    runs: Runs,
    names: Sequence[str],
    catalogue: Catalogue,
    exclusions: Sequence[Exclusion],
    labels_are_compounds: bool = False,
) -> Gathered:
    points, readings = {name: column.copy() for name, column in runs.points.items()}, runs.readings
    size = len(points["T"])
    withdrawn = withdraw(points, readings, runs.findings, names, exclusions)
    kept = take(readings, ~withdrawn.readings)
    points["line"] = readings["line"][first_rows(readings["point"])]
    points["line"][np.unique(kept["point"])] = kept["line"][first_rows(kept["point"])]
    points["last_line"] = points["line"].copy()
    np.maximum.at(points["last_line"], kept["point"], kept["line"])
    points["usable"] = np.bincount(kept["point"], minlength=size) > 0
    points["flags"] = objects([""] * size)
    standing = set(points["file"][points["usable"]])

    findings = Findings(points)
    identify_samples(findings, catalogue, labels_are_compounds)
    findings.problems = [problem for problem in findings.problems if problem.file in standing] + withdrawn.problems
    for name in ("rho", "u_stated", "nu", "eta"):
        n, points[name], s = moments(kept["point"], kept[name], size)
        if name in ("nu", "eta"):
            points[f"n_{name}"], points[f"s_{name}"] = n, s

    # Taken before lines are withdrawn, so that a copy of the file cannot bring them back.
    points["fingerprint"] = fingerprints(points, readings)
    prints = {name: points[name] for name in ("file", "line", "fingerprint")}
    prints["readings"] = np.bincount(readings["point"], minlength=size)
    prints["amended"] = np.bincount(readings["point"], withdrawn.readings, size) > 0
    counted = np.array([name in standing for name in points["file"]], dtype=bool)
    return Gathered(findings, kept, take(prints, counted), withdrawn.matched)
