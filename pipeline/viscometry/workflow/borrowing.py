"""Giving files that are checked by themselves what the night would find for them in the lab's other files.

Files of densities are always looked for. The whole lab is gone through only for a blank or a reference run that the
files lack, and to tell which runs a file of densities serves.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from viscometry.analysis.points.prepare import prepare
from viscometry.collation.collate import Collation, collate
from viscometry.collation.density_files import served
from viscometry.collation.reference_runs import REFERENCE_RUN, solvent_of
from viscometry.collation.systems import Members
from viscometry.ingest.read import read_files
from viscometry.ingest.tables import Runs
from viscometry.lab import layout
from viscometry.lab.schema import Frame, arrays, columns_of, take
from viscometry.lab.settings import Tolerance, read_batches
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.reduction.copies.decisions import read_decisions
from viscometry.reduction.liquids.closeness import liquids_in
from viscometry.reduction.reduce import Reduced, reduce_runs
from viscometry.reduction.same_state import reach_of
from viscometry.workflow import lending, snapshot
from viscometry.workflow.runner import ReducedLab, run_stages
from viscometry.workflow.snapshot import Found, Shard

_FATES = ("unused-density", "density-file")
_NEAR_KELVIN = 4.0  # logged temperatures of one state are closer, whatever their set points


class _Lent(NamedTuple):
    setup: Setup
    files: Shard
    read: Runs
    reduced: Reduced


# For a process that lasts. It serves again only for the same set-up and the same bytes.
_LAST_LENT: list[_Lent] = []


def with_the_rest_of(lab: Path, given: Shard, alone: ReducedLab, densities: Shard | None = None) -> ReducedLab:
    """`alone` is the run of the given files by themselves. Its systems keep only their own points.

    The lab's files of `densities` are searched for, unless the caller has them.
    """
    if not any(part.systems or part.offers for part in alone.reduced):
        return alone
    scan = cache(lambda: snapshot.scan(lab, (layout.RAW_DATA,)))
    if densities is None:
        if set(snapshot.run_files(scan())) <= set(given.names):
            return alone
        densities = lending.shard_of(lending.density_files(lab, scan()), scan())
    run, others = alone, set(densities.names) - set(given.names)
    if others:
        run = _together(alone, replace(densities, names=sorted(others)), alone.setup)
    has_densities, wanting = any(part.offers for part in alone.reduced), _wanting(run, given)
    if (has_densities or len(wanting)) and (rest := set(snapshot.run_files(scan())) - set(given.names)):
        whole = _whole_lab(lab, given if has_densities else None)
        others |= _possible_lenders(take(run.collation.points, wanting), whole)
        run = _together(alone, lending.shard_of(others & rest, scan()), whole.setup)
        fates = [each for each in whole.collation.problems if each.code in _FATES]
        problems = [each for each in run.collation.problems if each.code not in _FATES] + fates
        run = replace(run, collation=replace(run.collation, problems=problems))
    return _only(run, given, alone) if run is not alone else alone


def _together(alone: ReducedLab, others: Shard, setup: Setup) -> ReducedLab:
    is_first_reduction = setup is alone.setup and not any(part.offers for part in alone.reduced)
    own, kept = [each for each in setup.problems if snapshot.is_setup(each.file)], _LAST_LENT[:]
    plain = replace(setup, densities=(), problems=own)
    if not (kept and kept[0].setup is setup and kept[0].files == others):
        theirs = read_files(others.names, others.files, lab=setup.names)
        _LAST_LENT[:] = kept = [_Lent(setup, others, theirs, reduce_runs(theirs, plain))]
    read = [*alone.read, kept[0].read]
    parts = alone.reduced if is_first_reduction else [reduce_runs(each, plain) for each in alone.read]
    decisions = alone.decisions | read_decisions(others.names, others.files)
    again = served([*parts, kept[0].reduced], plain, decisions, lambda i, with_them: reduce_runs(read[i], with_them))
    return ReducedLab(
        again.setup, alone.read, again.parts[:-1], collate(again.parts, again.setup, decisions), decisions
    )


def _whole_lab(lab: Path, instead: Shard | None) -> ReducedLab:
    found: dict[str, Found] = snapshot.scan(lab)
    setup_files = snapshot.setup_files(found)
    on_disk = [name for name in instead.names if name in found] if instead else []
    if instead and lending.shard_of(on_disk, found) == Shard(sorted(instead.names), instead.files):
        instead = None  # so the last run's reductions can be used
    found = {name: each for name, each in found.items() if not (instead and name in instead.names)}
    shards = list(snapshot.shards(found, read_batches(setup_files.get(layout.SETTINGS, b""))))
    return run_stages(setup_files, [*shards, *([instead] if instead else [])], lab)


def _wanting(run: ReducedLab, given: Shard) -> Array:
    """The rows for which the night may find a better blank or reference run than their own file has."""
    points = run.collation.points
    file, source, c, time, nu, role = arrays(
        points, "file", "source", "concentration", "tube_time", "nu", "calibration"
    )
    own = np.isin(file, given.names) & (source == "")
    # Among several files, a point may rest on another's reference run while the lab has a nearer one. And a pure liquid
    # is itself a reference run if it is the blank of some solution.
    settled = (nu > 0) & (len(given.names) == 1) & points["reference"].isna().to_numpy()
    rows = [row for row in np.flatnonzero(own & (time > 0) & ~settled) if not role[row].endswith(REFERENCE_RUN)]
    for members in (each for each in run.collation.systems if (own & (c > 0))[each.own].any()):
        series = prepare(members.system(columns_of(points)), run.setup.settings.tolerance)[0]
        for row in np.flatnonzero(series.own & series.is_solution):
            blank = series.ratios.blanks[series.ratios.blank[row]].rows if series.ratios.blank[row] >= 0 else []
            if not len(blank) or any(
                (series[name][blank] != series[name][row]).any() for name in ("file", "instrument")
            ):
                rows += members.own[c[members.own] > 0].tolist()
                break
    return np.unique(np.array(rows, dtype=int))


def _possible_lenders(wanting: Frame, whole: ReducedLab) -> set[str]:
    """The files that have, near the state of a point, its solvent, or any run of its tube if that has no constant."""
    points = whole.collation.points
    file, source, T, c, instrument = arrays(points, "file", "source", "T", "concentration", "instrument")
    reach = max(_NEAR_KELVIN, 2 * reach_of(whole.setup.settings.tolerance)[0])
    near = np.zeros(len(T), dtype=bool)
    for each in set(wanting["T"].round(1)):
        near |= np.abs(T - each) <= reach
    near &= source == ""
    tubes = set(wanting["instrument"][wanting["tube_time"] > 0])
    liquids = liquids_in(wanting, np.flatnonzero(wanting["concentration"] > 0))
    solvents = {solvent_of(each).present for each in liquids}
    systems = [each for each in set(points["system"]) if any(set(s) <= {each, *each.split(" + ")} for s in solvents)]
    rows = np.flatnonzero(near & (c == 0) & points["system"].isin(systems).to_numpy())
    blanks = [row for row, each in zip(rows, liquids_in(points, rows), strict=True) if each.present in solvents]
    of_use = (c == 0) | wanting["reference"].notna().any()
    return {*file[blanks], *file[near & np.isin(instrument, list(tubes)) & of_use]}


def _only(run: ReducedLab, given: Shard, alone: ReducedLab) -> ReducedLab:
    points, tolerance = run.collation.points, run.setup.settings.tolerance
    own = points["file"].isin(given.names).to_numpy()
    systems = [_narrowed(each, own, points, tolerance) for each in run.collation.systems if own[each.own].any()]
    problems = [each for each in run.collation.problems if each.file in given.names]
    problems += [each for each in alone.collation.problems if each.file not in given.names]
    return replace(run, collation=Collation(points, systems, problems))


def _narrowed(members: Members, own: Array, points: Frame, tolerance: Tolerance) -> Members:
    """Of the other files' points, it keeps the blanks that its own solutions take in the whole system."""
    rows = np.concatenate([members.own, members.others])
    if own[rows].all():
        return members
    series = prepare(members.system(columns_of(points)), tolerance)[0]
    mine = np.isin(series["file"], list(set(points["file"].to_numpy()[own]))) & series.own
    taken = set(series["digest"][series.ratios.blank_rows(mine)])
    lent = [row for row in rows if not own[row] and points["digest"].iat[row] in taken]
    others = np.array([*members.others[own[members.others]], *lent], dtype=int)
    return replace(members, own=members.own[own[members.own]], others=others, literature=members.literature[:0])
