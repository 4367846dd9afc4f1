"""The step between files and systems: what can only be seen with all the lab's points at hand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from viscometry.collation.reference_runs import with_relative_viscosities
from viscometry.collation.systems import Members, System, split_into_systems
from viscometry.ingest.composition import split_components
from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import UNANSWERED, InputError, Problem
from viscometry.lab.schema import (
    Columns,
    Frame,
    arrays,
    columns_of,
    stacked,
    take,
)
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.reduction.copies.choice import find_copies
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.exclusions.apply import unmatched
from viscometry.reduction.findings import Findings
from viscometry.reduction.reduce import Reduced, digests_of


@dataclass(frozen=True)
class Collation:
    points: Frame  # all the Points that count
    systems: list[Members]  # in the order of the reports
    problems: list[Problem]  # every one so far

    @cached_property
    def columns(self) -> Columns:
        """The points as arrays."""
        return columns_of(self.points)

    def system(self, members: Members) -> System:
        """Return one of the systems with its points."""
        return members.system(self.columns)

    @property
    def lenders(self) -> dict[str, list[str]]:
        """For each run file that has any: the other run files that its densities or viscosities rest on."""
        file, lenders = arrays(self.points, "file", "lenders")
        found: dict[str, set[str]] = {}
        for row in lenders.astype(bool).nonzero()[0].tolist():
            found.setdefault(file[row], set()).update(lenders[row])
        return {name: sorted(each) for name, each in sorted(found.items())}


def collate(parts: Sequence[Reduced], setup: Setup, decisions: Decisions) -> Collation:
    points = stacked([part.points for part in parts])
    prints = stacked([part.prints for part in parts])
    of_densities = prints["of_densities"].to_numpy()  # their copies were looked for before they served
    copies = find_copies(points, take(prints, ~of_densities) if of_densities.any() else prints, decisions)
    points = take(points, ~copies.left_out) if copies.left_out.any() else points
    points, of_tubes = with_relative_viscosities(points, setup.settings.tolerance)
    points = _flag_unanswered(points, copies.unanswered[~copies.left_out], setup)
    problems = copies.problems + of_tubes + setup.problems + [problem for part in parts for problem in part.problems]
    problems += unmatched(setup.exclusions, setup.matched.union(*(part.matched for part in parts)))
    orders = []
    for text in setup.settings.component_order:
        try:
            orders.append(tuple(setup.catalogue.resolve(name)[0].key for name in split_components(text)))
        except InputError as error:
            problems.append(Problem(SETTINGS, 0, "bad-settings", f"component_order: {error}"))
    return Collation(points, split_into_systems(points, orders, setup.settings.tolerance), problems)


def _flag_unanswered(points: Frame, asked_about: Array, setup: Setup) -> Frame:
    """Flag the points that may be copies, and those whose density, blank or calibration is from such a file."""
    files = setup.unanswered_densities.union(points["file"][asked_about])
    if not (files or setup.unanswered_calibrations):
        return points
    rows = asked_about | ~points["lenders"].map(files.isdisjoint).to_numpy(dtype=bool)
    for label in setup.unanswered_calibrations:
        used = points["calibration"]  # one label, or "between A and B"
        rows |= used.isin(
            [text for text in used.unique() if label in text.removeprefix("between ").split(" and ")]
        ).to_numpy()
    findings = Findings(points)
    findings.mark(rows, UNANSWERED)
    points = points.assign(flags=pd.Series(findings.flags, dtype=points["flags"].dtype))
    digests = points["digest"].to_numpy(copy=True)
    digests[rows] = digests_of(take(points, rows).drop(columns="digest"))
    return points.assign(digest=digests)
