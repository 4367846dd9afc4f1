"""Reducing a few files as a nightly run would: together with the lab's other files that they can rest on.

The index tells which those are. Files of densities are always taken. Blanks and reference runs are looked for only if
the given files lack their own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.points.prepare import prepare
from viscometry.collation.collate import Collation
from viscometry.collation.systems import Members
from viscometry.collation.tube_runs import solvent_of
from viscometry.lab import layout
from viscometry.lab.instruments import instrument_key
from viscometry.lab.schema import take
from viscometry.lab.settings import Tolerance, read_batches
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids.closeness import liquids_in
from viscometry.reduction.same_state import reach_of
from viscometry.workflow import snapshot
from viscometry.workflow.cache import MemoryCache
from viscometry.workflow.index import LabIndex
from viscometry.workflow.runner import ReducedLab, run_stages
from viscometry.workflow.snapshot import ScannedFile, Shard

_NEAR_KELVIN = 4.0  # logged temperatures of one state are closer, whatever their set points
_MOST_READ_AFRESH = 200  # files; for more, it is quicker to take the nightly run's shards, already reduced


@dataclass(frozen=True)
class LabFiles:
    """The lab's files at one moment."""

    scanned: Mapping[str, ScannedFile]
    index: LabIndex


def with_related_files(
    alone: ReducedLab, given: Shard, setup_files: layout.Files, lab_files: Callable[[], LabFiles], cache: MemoryCache
) -> ReducedLab:
    """Return the `given` files as a nightly run would reduce them. `alone` is their reduction by themselves.

    The systems keep only the points of those files, and the blanks that those take.
    """
    if not any(shard_index.systems for shard_index in alone.runner.indexes.values()):
        return alone
    lab = lab_files()

    def run_with(related: set[str]) -> ReducedLab:
        others = related - set(given.names)
        if not others:
            return alone
        return run_stages(setup_files, [given, *_shards_with(others, given, lab, setup_files)], cache)

    # A file of densities is told which runs take them.
    related = lab.index.density_files()
    related |= lab.index.files_with(row.liquid_at_state.liquid.present for row in alone.runner.densities.rows)
    run = run_with(related)
    rows = _rows_that_may_need_another_file(run, given)
    if len(rows):
        run = run_with(related | _files_with_blanks_or_reference_runs(run, rows, lab.index))
    return run if run is alone else _narrowed_to(given, run, alone)


def _shards_with(wanted: set[str], given: Shard, lab: LabFiles, setup_files: layout.Files) -> list[Shard]:
    """Return shards that hold the wanted files and perhaps others, but none of the given ones."""
    if len(wanted) <= _MOST_READ_AFRESH:
        return [snapshot.shard_of(wanted, lab.scanned)]
    batches = read_batches(setup_files.get(layout.SETTINGS, b""))
    given_names = set(given.names)
    groups = (set(group) for group in snapshot.shard_groups(lab.scanned, batches))
    return [snapshot.shard_of(group - given_names, lab.scanned) for group in groups if not wanted.isdisjoint(group)]


def _rows_that_may_need_another_file(run: ReducedLab, given: Shard) -> Array:
    """Return the given points for which another file may hold a better blank or reference run than their own."""
    points = run.collation.columns
    is_given = np.isin(points["file"], given.names) & (points["source"] == "")
    # Among several files, a point may rest on another's reference run while the lab has a nearer one. And a pure liquid
    # is itself a reference run if it is the blank of some solution.
    is_settled = (points["nu"] > 0) & np.isnan(points["reference"]) & (len(given.names) == 1)
    needs = is_given & (points["tube_time"] > 0) & ~is_settled & ~points["is_reference_run"]
    is_solution = points["concentration"] > 0
    for members in run.collation.systems:
        if (is_given & is_solution)[members.own].any() and not _each_solution_has_its_own_blank(run, members):
            needs[members.own] |= is_solution[members.own]
    return np.flatnonzero(needs)


def _each_solution_has_its_own_blank(run: ReducedLab, members: Members) -> bool:
    """Return whether each solution's blank is in its own file, and from its own instrument."""
    points, _ = prepare(run.collation.system(members), run.setup.settings.tolerance)
    ratios = points.ratios
    for row in np.flatnonzero(points.own & points.is_solution):
        if ratios.blank[row] < 0:
            return False
        blank_rows = ratios.blanks[ratios.blank[row]].rows
        if not len(blank_rows):
            return False
        if any((points[column][blank_rows] != points[column][row]).any() for column in ("file", "instrument")):
            return False
    return True


def _files_with_blanks_or_reference_runs(run: ReducedLab, rows: Array, index: LabIndex) -> set[str]:
    """Return the files that have, near the temperature of these points, their solvent or a run in their tube."""
    points = take(run.collation.points, rows)
    solutions = liquids_in(points, np.flatnonzero(points["concentration"] > 0))
    with_solvent = index.files_with(solvent_of(solution).present for solution in solutions)
    tubes = {instrument_key(name) for name in points["instrument"][points["tube_time"] > 0]}
    may_be_a_blank = points["reference"].notna().any()  # then it matters whether the tube has had its solutions
    reach = max(_NEAR_KELVIN, 2 * reach_of(run.setup.settings.tolerance)[0])
    coldest, hottest = points["T"].min() - reach, points["T"].max() + reach

    files = set()
    for file, row in index.rows.items():
        if row.highest_T < coldest or row.lowest_T > hottest:
            continue
        has_the_tube = not tubes.isdisjoint(row.instruments)
        if row.has_solvents and (has_the_tube or file in with_solvent):
            files.add(file)
        if has_the_tube and may_be_a_blank:
            files.add(file)
    return files


def _narrowed_to(given: Shard, run: ReducedLab, alone: ReducedLab) -> ReducedLab:
    """Return the reduced lab with only the given files' systems and problems, and the problems of their set-up."""
    collation = run.collation
    is_given = np.isin(collation.columns["file"], given.names)
    systems = [
        _with_given_points_only(members, is_given, collation, run.setup.settings.tolerance)
        for members in collation.systems
        if is_given[members.own].any()
    ]
    problems = [problem for problem in collation.problems if problem.file in given.names]
    problems += [problem for problem in alone.collation.problems if problem.file not in given.names]
    return replace(run, collation=Collation(collation.points, systems, problems))


def _with_given_points_only(members: Members, is_given: Array, collation: Collation, tolerance: Tolerance) -> Members:
    """Return the system with the given points, and the blanks of other files that they take in the whole system."""
    rows = np.concatenate([members.own, members.others])
    if is_given[rows].all():
        return members
    points, _ = prepare(collation.system(members), tolerance)
    given_files = list(set(collation.columns["file"][is_given]))
    given_points = np.isin(points["file"], given_files) & points.own
    blanks = set(points["digest"][points.ratios.blank_rows(given_points)])
    blank_rows = [row for row in rows if not is_given[row] and collation.columns["digest"][row] in blanks]
    others = np.array([*members.others[is_given[members.others]], *blank_rows], dtype=int)
    return replace(members, own=members.own[is_given[members.own]], others=others, literature=members.literature[:0])
