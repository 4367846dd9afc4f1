"""The stages from files to systems. The night, `check` and the page differ only in the files that they pass.

Each stage asks for the results of those before it, which come from the cache if they are there.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from viscometry.analysis.analyse import Analysis, analyse
from viscometry.collation.collate import Collation, collate
from viscometry.collation.systems import System
from viscometry.ingest.read import read_files
from viscometry.ingest.tables import Runs
from viscometry.lab import layout
from viscometry.lab.instruments import instrument_key
from viscometry.lab.problems import Problem, in_order
from viscometry.reduction.calibration.calibrate import Setup, read_setup
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.density.files import DensityRow, density_rows_for_systems
from viscometry.reduction.density.lab_densities import DensityFiles, LabDensities, pool_density_files
from viscometry.reduction.reduce import Reduced, read_density_files, reduce_runs
from viscometry.workflow import snapshot
from viscometry.workflow.cache import DiskCache, MemoryCache
from viscometry.workflow.index import ShardIndex, index_shard
from viscometry.workflow.snapshot import Shard
from viscometry.workflow.storage import key_of


class Runner:
    """Takes some shards of run files through the stages. Shards and the set-up are named by their fingerprints."""

    def __init__(
        self,
        cache: DiskCache | MemoryCache,
        snapshot_of: Callable[[str], Any],
        setup_key: str,
        shard_keys: Sequence[str],
        every_instrument: bool = True,
    ) -> None:
        """`snapshot_of` gives the set-up's files or a `Shard`, for its fingerprint.

        Without `every_instrument`, only those that the run files name are calibrated.
        """
        self._cache = cache
        self._snapshot_of = snapshot_of
        self._setup_key = setup_key
        self.shard_keys = shard_keys
        self._every_instrument = every_instrument

    def read(self, shard_key: str) -> Runs:
        """Return what the ingest stage reads from a shard."""

        def read_shard() -> Runs:
            shard: Shard = self._snapshot_of(shard_key)
            return read_files(shard.names, shard.files, accounts=shard.keeps_accounts)

        return self._cache.fetch("ingested", shard_key, read_shard)

    def index(self, shard_key: str, runs: Runs | None = None) -> ShardIndex:
        """Return the index of a shard. A caller that has its `runs` at hand spares loading them."""
        return self._cache.fetch(
            "index", shard_key, lambda: index_shard(self._snapshot_of(shard_key), runs or self.read(shard_key))
        )

    @cached_property
    def indexes(self) -> dict[str, ShardIndex]:
        return {shard_key: self.index(shard_key) for shard_key in self.shard_keys}

    @cached_property
    def decisions(self) -> Decisions:
        """What the defaults.toml files say about copies."""
        return frozenset(decision for index in self.indexes.values() for decision in index.decisions)

    @cached_property
    def setup(self) -> Setup:
        """The result of the calibrate stage."""
        if self._every_instrument:
            return self._cache.fetch("setup", self._setup_key, lambda: read_setup(self._snapshot_of(self._setup_key)))
        typed_names = {name for key in self.shard_keys for name in self.read(key).points["typed_instrument"]}
        return read_setup(self._snapshot_of(self._setup_key), only={instrument_key(name) for name in typed_names})

    @cached_property
    def densities(self) -> LabDensities:
        """The rows of the files of densities in all the shards, with each copy counted once."""
        with_densities = (shard_key for shard_key, index in self.indexes.items() if index.density_files)
        return pool_density_files([self._density_files(shard_key) for shard_key in with_densities], self.decisions)

    def _density_files(self, shard_key: str) -> DensityFiles:
        names = self.indexes[shard_key].density_files
        return self._cache.fetch(
            "densities",
            key_of(shard_key, self._setup_key),
            lambda: read_density_files(self.read(shard_key).of(names), self.setup),
        )

    def density_rows_for(self, shard_key: str) -> tuple[DensityRow, ...]:
        """Return the rows of the files of densities that a run in this shard might take."""
        return density_rows_for_systems(self.indexes[shard_key].systems, self.densities.rows)

    def reduced_key(self, shard_key: str) -> str:
        """Return the fingerprint of a shard's reduction. A density of another liquid leaves it as it is."""
        return key_of(shard_key, self._setup_key, repr(self.density_rows_for(shard_key)))

    def reduced(self, shard_key: str) -> Reduced:
        """Return the points that the reduce stage makes of a shard."""
        return self._cache.fetch(
            "reduced",
            self.reduced_key(shard_key),
            lambda: reduce_runs(self.read(shard_key), self.setup, self.density_rows_for(shard_key)),
        )

    def collate(self) -> Collation:
        """Return all the points that count, sorted into systems."""
        return collate(map(self.reduced, self.shard_keys), self.setup, self.densities, self.decisions)

    def cached_results(self) -> list[tuple[str, str]]:
        """Return the kind and key of every result that a later nightly run on the same files could use."""
        results = [("setup", self._setup_key)]
        for shard_key in self.shard_keys:
            results += [("ingested", shard_key), ("index", shard_key), ("reduced", self.reduced_key(shard_key))]
            results.append(("densities", key_of(shard_key, self._setup_key)))
        return results


@dataclass(frozen=True)
class ReducedLab:
    """A lab as far as its systems, for work at the bench. The later stages run when they are asked for."""

    runner: Runner
    collation: Collation

    @property
    def setup(self) -> Setup:
        return self.runner.setup

    @property
    def read(self) -> list[Runs]:
        """What was read from each shard."""
        return [self.runner.read(shard_key) for shard_key in self.runner.shard_keys]

    @cached_property
    def systems(self) -> list[System]:
        return [self.collation.system(members) for members in self.collation.systems]

    @cached_property
    def analyses(self) -> dict[str, Analysis]:
        """The analysis of each system, by its title."""
        return {system.title: analyse(system, self.setup.settings) for system in self.systems}

    @property
    def problems(self) -> list[Problem]:
        of_analyses = (problem for analysis in self.analyses.values() for problem in analysis.problems)
        return in_order([*self.collation.problems, *of_analyses])


def runner_at_the_bench(
    setup_files: layout.Files, shards: Iterable[Shard], cache: MemoryCache, every_instrument: bool = True
) -> Runner:
    """Return a runner on files that are held in memory."""
    names_files = {name: content for name, content in setup_files.items() if layout.names_the_labs_things(name)}
    snapshots: dict[str, Any] = {}
    for shard in shards:
        whole_shard = replace(shard, files={**names_files, **shard.files})
        snapshots[whole_shard.key] = whole_shard
    shard_keys = list(snapshots)
    setup_key = snapshot.setup_key(setup_files)
    snapshots[setup_key] = setup_files
    return Runner(cache, snapshots.__getitem__, setup_key, shard_keys, every_instrument)


def run_stages(
    setup_files: layout.Files, shards: Iterable[Shard], cache: MemoryCache | None = None, every_instrument: bool = True
) -> ReducedLab:
    """Run the stages up to collate in this process, and publish nothing."""
    runner = runner_at_the_bench(setup_files, shards, cache or MemoryCache(), every_instrument)
    return ReducedLab(runner, runner.collate())


def run_in_memory(files: Mapping[str, str | bytes]) -> ReducedLab:
    """Run the stages on a lab that is given as {path: content}."""
    contents = {name: content.encode() if isinstance(content, str) else content for name, content in files.items()}
    setup_files = {name: content for name, content in contents.items() if snapshot.is_setup(name)}
    return run_stages(setup_files, [Shard(sorted(snapshot.run_files(contents)), contents)])
