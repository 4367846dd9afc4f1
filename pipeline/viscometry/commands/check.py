"""`viscometry check`: some files' viscosities and problems, as a nightly run would find them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from viscometry.analysis.analyse import derive_all
from viscometry.analysis.derived.values import Derived
from viscometry.analysis.points.prepare import prepare
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.commands.lab_files import setup_files_of
from viscometry.ingest.tables import Runs
from viscometry.lab.problems import Problem, in_order
from viscometry.lab.schema import Frame
from viscometry.reduction.reduce import Reduced
from viscometry.report.csv import rows
from viscometry.report.csv.columns import Results
from viscometry.workflow import index, snapshot
from viscometry.workflow.cache import MemoryCache
from viscometry.workflow.related_files import LabFiles, with_related_files
from viscometry.workflow.runner import ReducedLab, run_stages
from viscometry.workflow.snapshot import Shard


@dataclass(frozen=True)
class Checked:
    run: ReducedLab  # its first shard is that of the files that were checked
    systems: list[tuple[System, SystemPoints]]
    derived: list[list[Derived]]  # of each system
    problems: list[Problem]

    @property
    def runs(self) -> Runs:
        """What was read from the files, with the account of their cells."""
        return self.run.runner.read(self.run.runner.shard_keys[0])

    @property
    def reduced(self) -> Reduced:
        return self.run.runner.reduced(self.run.runner.shard_keys[0])

    @property
    def results(self) -> Frame:
        """Their rows of results.csv."""
        return Results.together([rows.results(system, points) for system, points in self.systems])


@dataclass(frozen=True)
class KeptLab:
    """What a process that lasts, such as the bench page, keeps from one check to the next."""

    cache: MemoryCache
    lab_files: Callable[[], LabFiles]


def check_files(lab: Path | None, given: Shard, kept: KeptLab | None = None) -> Checked:
    """Reduce the run files among the `given` ones. If one is of the set-up, every instrument is calibrated."""
    run_files = replace(given, names=[name for name in given.names if not snapshot.is_setup(name)], keeps_accounts=True)
    setup_files = setup_files_of(lab)
    cache = kept.cache if kept else MemoryCache(lab)
    run = run_stages(setup_files, [run_files], cache, every_instrument=bool(kept) or run_files.names != given.names)
    if lab:
        lab_files = kept.lab_files if kept else partial(_lab_files, lab)
        run = with_related_files(run, run_files, setup_files, lab_files, cache)

    problems = [problem for problem in run.collation.problems if _concerns(problem, given)]
    systems, derived = [], []
    for system in run.systems:
        points, point_problems = prepare(system, run.setup.settings.tolerance)
        systems.append((system, points))
        derived.append(derive_all(system, points, run.setup.settings, problems))
        problems += point_problems
    return Checked(run, systems, derived, in_order(problems))


def _lab_files(lab: Path) -> LabFiles:
    scanned = snapshot.scan(lab)
    return LabFiles(scanned, index.current(lab, scanned))


def _concerns(problem: Problem, given: Shard) -> bool:
    """Return whether to show a problem. Whether an exclusion matches anything can be told only from the whole lab."""
    if problem.code == "check-exclusion":
        return False
    return problem.file in given.names or problem.severity != "note"
