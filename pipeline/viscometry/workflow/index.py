"""The lab's index: a row for each run file, which says what other files it may matter to.

A run can rest on another file's density, blank or reference run. The index is made from what was read, so that those
files are known before anything is reduced. A nightly run stores it, and the bench then reads only what has changed.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from viscometry.ingest.read import read_files
from viscometry.ingest.tables import Runs
from viscometry.lab import layout
from viscometry.lab.compounds import Catalogue, read_compounds
from viscometry.lab.instruments import instrument_key
from viscometry.lab.schema import arrays, groups, take
from viscometry.reduction.copies.decisions import Decisions, read_decisions
from viscometry.reduction.density.files import files_with_density_rows
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.samples import identify_samples, systems_holding
from viscometry.reduction.reduce import file_by_file_on_failure
from viscometry.workflow import cache, snapshot
from viscometry.workflow.snapshot import ScannedFile, Shard

_STORED = Path(layout.SCRATCH, "index.pickle")
# Points of a file that agree in these columns are of the same compounds, and are all solutions or all not.
_SAME_SAMPLE = ["file", "sheet", "source", "components", "sample", "concentrations", "solute_place"]


class IndexRow(NamedTuple):
    """What one file holds of the lab's own measurements, whether or not they are excluded or can be reduced."""

    systems: frozenset[str] = frozenset()  # as in the column `system` of the points
    instruments: frozenset[str] = frozenset()  # by `instrument_key`
    lowest_T: float = np.inf  # K
    highest_T: float = -np.inf  # K
    has_densities: bool = False  # rows of densities alone
    has_solvents: bool = False  # liquids without a solute, which may be blanks or reference runs
    is_in_doubt: bool = False  # the reader had a warning or an error for it


@dataclass(frozen=True)
class ShardIndex:
    """What the stages must know of a shard before they reduce another."""

    rows: dict[str, IndexRow]  # by file
    decisions: Decisions  # about copies

    @property
    def systems(self) -> set[str]:
        return {system for row in self.rows.values() for system in row.systems}

    @property
    def density_files(self) -> list[str]:
        return [file for file, row in self.rows.items() if row.has_densities]


def index_shard(shard: Shard, runs: Runs) -> ShardIndex:
    """Return the index of a shard, from the `runs` that were read from it."""
    catalogue, _ = read_compounds(shard.files.get(layout.COMPOUNDS, b""))
    rows = dict.fromkeys(shard.names, IndexRow())
    for rows_of_part in file_by_file_on_failure(runs, lambda part: _index_rows(part, catalogue)):
        rows |= rows_of_part
    for finding in runs.findings:
        problem = finding.problem
        if problem.severity != "note" and problem.file in rows:
            rows[problem.file] = rows[problem.file]._replace(is_in_doubt=True)
    return ShardIndex(rows, read_decisions(shard.names, shard.files))


def _index_rows(runs: Runs, catalogue: Catalogue) -> dict[str, IndexRow]:
    file, source, instrument, T = arrays(runs.points, "file", "source", "typed_instrument", "T")
    distinct = take(runs.points, ~runs.points.duplicated(_SAME_SAMPLE).to_numpy() & (source == ""))
    unheeded = Findings(distinct.assign(line=0))  # the reduce stage finds the same, and reports it
    system, concentration = arrays(identify_samples(distinct, catalogue, False, unheeded), "system", "concentration")
    sample_file = distinct["file"].to_numpy()
    samples_of = {sample_file[samples[0]]: samples for samples in groups(sample_file)}
    density_files = files_with_density_rows(runs)
    index_rows = {}
    for points in groups(file, among=source == ""):
        name = file[points[0]]
        temperatures = T[points].tolist()
        index_rows[name] = IndexRow(
            systems=frozenset(system[samples_of[name]]),
            instruments=frozenset(instrument_key(typed) for typed in set(instrument[points]) if typed),
            lowest_T=min(temperatures),
            highest_T=max(temperatures),
            has_densities=name in density_files,
            has_solvents=0 in concentration[samples_of[name]].tolist(),
        )
    return index_rows


@dataclass(frozen=True)
class LabIndex:
    """The index of all the lab's run files at one moment."""

    rows: Mapping[str, IndexRow]  # by file
    hashes: Mapping[str, str]  # the SHA-256 of each input of the lab at that moment

    def density_files(self) -> set[str]:
        return {file for file, row in self.rows.items() if row.has_densities}

    def files_with(self, liquids: Iterable[tuple[str, ...]]) -> set[str]:
        """Return the files with a system that holds one of these liquids, each given as the keys of its compounds."""
        all_systems = {system for row in self.rows.values() for system in row.systems}
        systems = set().union(*systems_holding(liquids, all_systems).values())
        return {file for file, row in self.rows.items() if not systems.isdisjoint(row.systems)}


def store(lab: Path, code: str, index: LabIndex) -> None:
    """Keep the index that a nightly run has made."""
    cache.save(lab / _STORED, (code, {file: tuple(row) for file, row in index.rows.items()}, index.hashes))


def stored(lab: Path) -> LabIndex:
    """Return the index of the last nightly run. It is empty if there was none with this code."""
    code, rows, hashes = cache.load(lab / _STORED) or ("", {}, {})
    if code != cache.code_digest():
        return LabIndex({}, {})
    return LabIndex({file: IndexRow._make(row) for file, row in rows.items()}, hashes)


def brought_up_to_date(index: LabIndex, scanned: Mapping[str, ScannedFile], hashes: Mapping[str, str]) -> LabIndex:
    """Return the index of the lab's files as they were `scanned`, reading only those whose row may have changed."""
    changed = {name for name, _ in index.hashes.items() ^ hashes.items()}
    run_files = snapshot.run_files(scanned)
    rows = {file: index.rows[file] for file in run_files if file in index.rows and file not in changed}
    if layout.COMPOUNDS in changed:
        rows = {}
    for defaults in (name for name in changed if name.endswith(f"/{layout.DEFAULTS}")):
        folder = defaults.removesuffix(layout.DEFAULTS)
        rows = {file: row for file, row in rows.items() if not file.startswith(folder)}
    if any(layout.names_the_labs_things(name) for name in changed):
        # Another name or alias of an instrument matters to the files that could not be read plainly without it.
        instruments = _instruments_among(scanned)
        rows = {file: row for file, row in rows.items() if not row.is_in_doubt and row.instruments <= instruments}
    if unread := [file for file in run_files if file not in rows]:
        shard = snapshot.shard_of(unread, scanned)
        rows |= index_shard(shard, read_files(shard.names, shard.files)).rows
    return LabIndex(rows, hashes)


def _instruments_among(scanned: Mapping[str, ScannedFile]) -> set[str]:
    return {instrument_key(name.rpartition("/")[2]) for name in scanned if layout.names_the_labs_things(name)}


def current(lab: Path, scanned: Mapping[str, ScannedFile]) -> LabIndex:
    """Return the index of the lab's files as they were `scanned`, starting from that of the last nightly run."""
    return brought_up_to_date(stored(lab), scanned, snapshot.current_hashes(lab, scanned))
