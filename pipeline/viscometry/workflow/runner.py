"""The stages in one process, publishing nothing: for the commands at the bench, the Python interface and scripts."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from viscometry.analysis.analyse import Analysis, analyse
from viscometry.collation.collate import Collation, collate
from viscometry.collation.density_files import served
from viscometry.collation.systems import System
from viscometry.ingest.lab_names import lab_names
from viscometry.ingest.read import read_files
from viscometry.ingest.tables import Runs
from viscometry.lab.instruments import instrument_key
from viscometry.lab.layout import Files
from viscometry.lab.problems import Problem, in_order
from viscometry.reduction.calibration.calibrate import Setup, read_setup
from viscometry.reduction.copies.decisions import Decisions, read_decisions
from viscometry.reduction.reduce import Reduced, reduce_runs
from viscometry.workflow import lending, snapshot
from viscometry.workflow.plan import cached_path, code_digest, setup_key, shard_key
from viscometry.workflow.snapshot import Shard
from viscometry.workflow.storage import load


@dataclass(frozen=True)
class ReducedLab:
    """A lab as far as its systems. The later stages run when they are asked for."""

    setup: Setup
    read: list[Runs]  # those that were read afresh
    reduced: list[Reduced]  # of those
    collation: Collation
    decisions: Decisions  # about copies

    @cached_property
    def systems(self) -> list[System]:
        return [self.collation.system(members) for members in self.collation.systems]

    @cached_property
    def analyses(self) -> dict[str, Analysis]:
        """By title."""
        return {system.title: analyse(system, self.setup.settings) for system in self.systems}

    @property
    def problems(self) -> list[Problem]:
        return in_order([*self.collation.problems, *(p for each in self.analyses.values() for p in each.problems)])


def run_stages(
    setup_files: Files,
    shards: Iterable[Shard],
    lab: Path | None = None,
    every_instrument: bool = True,
    accounts: bool = False,
    setup: Setup | None = None,
) -> ReducedLab:
    """With `lab`, what its last nightly run reduced from the same bytes is not reduced again.

    Without `every_instrument`, only those that the run files name are calibrated.
    With `accounts`, what was read keeps the account of its cells.
    A `setup` that was read from these `setup_files` is not read again.
    """
    kept: list[tuple[Shard, Reduced]] = []
    read: list[Runs] = []
    names = setup.names if setup else lab_names(setup_files)
    decisions: Decisions = frozenset()
    for shard in shards:
        decisions |= read_decisions(shard.names, shard.files)
        if lab:
            with contextlib.suppress(Exception):  # absent or damaged scratch data costs only time
                path = cached_path(code_digest(), "reduced", shard_key(shard), setup_key(setup_files))
                kept.append((shard, load(lab / path)))
                continue
        read.append(read_files(shard.names, shard.files, accounts=accounts, lab=names))
    named = {instrument_key(name) for runs in read for name in set(runs.points["typed_instrument"])}
    setup = setup or read_setup(setup_files, None if every_instrument else named)
    reduced = [reduce_runs(runs, setup) for runs in read]

    def reduce_again(i: int, with_densities: Setup) -> Reduced:
        if i >= len(kept):
            return reduce_runs(read[i - len(kept)], with_densities)
        shard = kept[i][0]
        keys = (shard_key(shard), setup_key(setup_files), lending.digest_of(with_densities))
        with contextlib.suppress(Exception):
            return load((lab or Path()) / cached_path(code_digest(), "served", *keys))
        return reduce_runs(read_files(shard.names, shard.files, lab=names), with_densities)

    again = served([*(part for _, part in kept), *reduced], setup, decisions, reduce_again)
    return ReducedLab(
        again.setup, read, again.parts[len(kept) :], collate(again.parts, again.setup, decisions), decisions
    )


def run_in_memory(files: Mapping[str, str | bytes]) -> ReducedLab:
    """A lab given as {path: content}."""
    content = {name: each.encode() if isinstance(each, str) else each for name, each in files.items()}
    setup_files = {name: each for name, each in content.items() if snapshot.is_setup(name)}
    return run_stages(setup_files, [Shard(sorted(snapshot.run_files(content)), content)])
