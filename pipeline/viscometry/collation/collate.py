"""The collate stage: copies count once, tubes without a constant get their viscosities, and points form systems."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.collation.density_files import density_file_problems
from viscometry.collation.membership import split_into_systems
from viscometry.collation.reference_runs import with_relative_viscosities
from viscometry.collation.systems import Members, System
from viscometry.ingest.composition import split_components
from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import UNANSWERED, InputError, Problem
from viscometry.lab.schema import Columns, Frame, arrays, columns_of, take, with_columns
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.reduction.copies.choice import find_copies
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.density.lab_densities import LabDensities
from viscometry.reduction.exclusions.apply import unmatched_exclusion_problems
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
    def depends_on(self) -> dict[str, list[str]]:
        """For each run file that has any: the other run files that its densities or viscosities rest on."""
        file, depends_on = arrays(self.points, "file", "depends_on")
        other_files: dict[str, set[str]] = defaultdict(set)
        for row in np.flatnonzero(depends_on.astype(bool)):
            other_files[file[row]].update(depends_on[row])
        return {name: sorted(others) for name, others in sorted(other_files.items())}


def collate(batches: Iterable[Reduced], setup: Setup, densities: LabDensities, decisions: Decisions) -> Collation:
    """Return the lab's systems, from the reductions of all its batches of files."""
    whole = Reduced.together(list(batches))
    tolerance = setup.settings.tolerance
    # Copies among files of densities were looked for before any run took a density from them.
    copies = find_copies(
        whole.points, take(whole.run_fingerprints, ~whole.run_fingerprints["of_densities"].to_numpy()), decisions
    )
    points, tube_problems = with_relative_viscosities(take(whole.points, ~copies.left_out), tolerance)
    points = _flag_unanswered(points, copies.unanswered[~copies.left_out], setup, densities)
    orders, order_problems = _component_orders(setup)
    problems = [
        *setup.problems,
        *whole.problems,
        *copies.problems,
        *tube_problems,
        *densities.problems,
        *density_file_problems(densities.rows, whole.density_uses),
        *unmatched_exclusion_problems(setup.exclusions, setup.matched_exclusions | whole.matched_exclusions),
        *order_problems,
    ]
    return Collation(points, split_into_systems(columns_of(points), orders, tolerance), problems)


def _component_orders(setup: Setup) -> tuple[list[tuple[str, ...]], list[Problem]]:
    """Return the orders of components that lab.toml sets, as compound keys, and what is wrong with them."""
    orders, problems = [], []
    for text in setup.settings.component_order:
        try:
            orders.append(tuple(setup.catalogue.resolve(name)[0].key for name in split_components(text)))
        except InputError as error:
            problems.append(Problem(SETTINGS, 0, "bad-settings", f"component_order: {error}"))
    return orders, problems


def _flag_unanswered(points: Frame, may_be_copies: Array, setup: Setup, densities: LabDensities) -> Frame:
    """Flag the points that may be copies, and those whose density, blank or calibration is from a possible copy."""
    files = densities.unanswered_files.union(points["file"][may_be_copies])
    if not (files or setup.unanswered_calibrations):
        return points
    depends_on, calibrations = arrays(points, "depends_on", "calibrations")
    rests_on_a_file = np.array([not files.isdisjoint(others) for others in depends_on], dtype=bool)
    rests_on_a_calibration = np.array(
        [not setup.unanswered_calibrations.isdisjoint(labels) for labels in calibrations], dtype=bool
    )
    rows = may_be_copies | rests_on_a_file | rests_on_a_calibration
    findings = Findings(points)
    findings.mark(rows, UNANSWERED)
    points = with_columns(points, {"flags": findings.flags})
    digests = points["digest"].to_numpy(copy=True)
    digests[rows] = digests_of(take(points, rows).drop(columns="digest"))
    return with_columns(points, {"digest": digests})
