"""All the lab's files of densities together. They are gathered before any run is reduced."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

import pandas as pd

from viscometry.lab.problems import Problem
from viscometry.lab.schema import Frame, stacked
from viscometry.reduction.copies.choice import find_copies
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.density.files import DensityRow


@dataclass(frozen=True)
class DensityFiles:
    """The rows of densities alone in one batch of files."""

    rows: list[DensityRow]
    fingerprints: Frame  # their RunFingerprints, with those of the rows that are excluded or refused


@dataclass(frozen=True)
class LabDensities:
    """The rows of densities alone in the whole lab."""

    rows: tuple[DensityRow, ...] = ()  # those that count
    problems: list[Problem] = field(default_factory=list)  # about copies among them
    unanswered_files: frozenset[str] = frozenset()  # about which a question is open


def pool_density_files(batches: Sequence[DensityFiles], decisions: Decisions) -> LabDensities:
    """Return the rows of all the batches, with those that stand in several files counted once."""
    rows = sorted((row for batch in batches for row in batch.rows), key=lambda row: row.place)
    if not rows:
        return LabDensities()
    points = pd.DataFrame([(row.place.file, row.fingerprint) for row in rows], columns=["file", "fingerprint"])
    copies = find_copies(points, stacked([batch.fingerprints for batch in batches]), decisions)
    unanswered_files = frozenset(row.place.file for row in compress(rows, copies.unanswered))
    return LabDensities(tuple(compress(rows, ~copies.left_out)), copies.problems, unanswered_files)
