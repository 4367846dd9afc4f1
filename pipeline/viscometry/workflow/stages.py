"""The Snakefile's jobs, and the loop of the worker that does them in the lab.

A job does only the parts of its batch that are not in the cache.
"""

import gc
import json
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from viscometry.analysis import analyse as analysing
from viscometry.collation import collate as collation
from viscometry.collation.density_files import served
from viscometry.collation.systems import System
from viscometry.ingest.read import read_files
from viscometry.lab.layout import DEFAULTS
from viscometry.lab.problems import InputError, Problem, internal_error
from viscometry.lab.schema import arrays, take
from viscometry.lab.settings import Settings
from viscometry.reduction.calibration.calibrate import Setup, read_setup
from viscometry.reduction.copies.decisions import Decisions, read_decisions
from viscometry.reduction.exclusions import in_force
from viscometry.reduction.reduce import Reduced, reduce_runs
from viscometry.report.csv import csv_files
from viscometry.report.csv.columns import BY_SYSTEM
from viscometry.report.pages.instrument import InstrumentUse, instrument_report
from viscometry.report.pages.rendering import Bundle
from viscometry.report.pages.system import system_report
from viscometry.workflow import lending, workers
from viscometry.workflow.plan import Plan, hashes_of, read_plan
from viscometry.workflow.publishing import publish as publication
from viscometry.workflow.publishing.publish import Contents
from viscometry.workflow.snapshot import Shard
from viscometry.workflow.storage import key_of, load, save, sha256, write


@dataclass(frozen=True)
class SystemTask:
    system: System
    noted: list[Problem]  # by earlier stages, in its files
    components: int  # of the lab's largest system
    settings: Settings
    analysis: analysing.Analysis | Problem | None = None

    def failure(self, doing: str, error: Exception) -> Problem:
        return internal_error(min(self.system.points["file"]), f"{doing} {self.system.name}", error)


@dataclass(frozen=True)
class InstrumentTask:
    use: InstrumentUse
    settings: Settings

    def failure(self, doing: str, error: Exception) -> Problem:
        instrument = self.use.calibrated.instrument
        return internal_error(instrument.file, f"{doing} {instrument.name}", error)


def ingest(plan: Plan, batch: int) -> None:
    for key in plan.shards[batch :: plan.file_batches]:
        if not (target := plan.cached("ingested", key)).exists():
            shard: Shard = load(plan.cached("snapshot", key))
            save(target, read_files(shard.names, shard.files))


def calibrate(plan: Plan, batch: int) -> None:
    if not (target := plan.cached("setup", plan.setup)).exists():
        save(target, read_setup(load(plan.cached("snapshot", plan.setup))))


def reduce(plan: Plan, batch: int) -> None:
    setup = load(plan.cached("setup", plan.setup))
    for key in plan.shards[batch :: plan.file_batches]:
        if not (target := plan.cached("reduced", key, plan.setup)).exists():
            save(target, reduce_runs(load(plan.cached("ingested", key)), setup))


def _decisions(plan: Plan) -> Decisions:
    """Return what the lab's defaults.toml files say about copies."""
    if not any(name.endswith(f"/{DEFAULTS}") for name in plan.inputs):
        return frozenset()
    shards = (load(plan.cached("snapshot", key)) for key in plan.shards)
    return frozenset(decision for shard in shards for decision in read_decisions(shard.names, shard.files))


def collate(plan: Plan, batch: int) -> None:
    """Name each system and instrument after all that its report depends on, and set a task for those not yet made."""
    setup: Setup = load(plan.cached("setup", plan.setup))
    shards, kept = sorted(plan.shards), []

    def reduce_again(i: int, with_densities: Setup) -> Reduced:
        kept.append(target := plan.cached("served", shards[i], plan.setup, lending.digest_of(with_densities)))
        if not target.exists():
            save(target, reduce_runs(load(plan.cached("ingested", shards[i])), with_densities))
        return load(target)

    first = [load(plan.cached("reduced", key, plan.setup)) for key in shards]
    lending.remember_density_files(plan, first)
    decisions = _decisions(plan)
    again = served(first, setup, decisions, reduce_again)
    lab = collation.collate(again.parts, again.setup, decisions)
    settings, to_do = replace(setup.settings, batches=0), []
    components = max((len(each.subject.compounds) for each in lab.systems), default=0)
    file, instrument, timed, reference, digests = arrays(
        lab.points, "file", "instrument", "timed", "reference", "digest"
    )
    by_file: dict[str, list[Problem]] = {}
    for problem in lab.problems:
        by_file.setdefault(problem.file, []).append(problem)

    systems = []
    for members in lab.systems:
        noted = sorted(problem for name in set(file[members.own]) for problem in by_file.get(name, []))
        systems.append(key := key_of(members.digest(digests), repr(noted), max(components, 2), repr(settings)))
        if not plan.cached("bundle", key).exists():
            save(plan.cached("task", key), SystemTask(lab.system(members), noted, components, settings))
            to_do.append(key)
    instruments = []
    for calibrated in setup.instruments.values():
        used = (instrument == calibrated.instrument.name) & timed
        controls, count = used & (reference > 0), int(used.sum())
        digest = sha256(b"".join(sorted(digests[controls])))
        instruments.append(key := key_of(plan.setup, calibrated.instrument.name, count, digest))
        if not plan.cached("bundle", key).exists():
            use = InstrumentUse(calibrated, count, take(lab.points, controls))
            save(plan.cached("task", key), InstrumentTask(use, settings))
            to_do.append(key)
    headers = {name: csv_files.header(table, components) for name, table in BY_SYSTEM.items()}
    contents = Contents(
        lab_name=settings.name,
        systems=systems,
        instruments=instruments,
        problems=lab.problems,
        headers=headers,
        exclusions=in_force.to_bytes(setup.exclusions),
        to_do=to_do,
        lenders=lab.lenders,
        also_cached=[path.name for path in kept],
    )
    save(plan.cached("contents", plan.key), contents)


def _share(plan: Plan, batch: int) -> tuple[Contents, list[str]]:
    contents: Contents = load(plan.cached("contents", plan.key))
    return contents, [key for key in contents.to_do[batch :: plan.batches] if not plan.cached("bundle", key).exists()]


def analyse(plan: Plan, batch: int) -> None:
    contents, keys = _share(plan, batch)
    for key in keys:
        if key in contents.systems and not (target := plan.cached("analysis", key)).exists():
            task: SystemTask = load(plan.cached("task", key))
            try:
                save(target, replace(task, analysis=analysing.analyse(task.system, task.settings)))
            except Exception as error:
                save(target, replace(task, analysis=task.failure("Analysing", error)))


def _reported(task: SystemTask | InstrumentTask) -> tuple[Bundle, dict[str, bytes]]:
    try:
        if isinstance(task, InstrumentTask):
            return instrument_report(task.use, task.settings)
        if isinstance(task.analysis, analysing.Analysis):
            return system_report(task.analysis, task.settings, task.noted, task.components)
        return Bundle({}, problems=[task.analysis] if task.analysis else []), {}
    except Exception as error:
        return Bundle({}, problems=[task.failure("Reporting on", error)]), {}


def report(plan: Plan, batch: int) -> None:
    contents, keys = _share(plan, batch)
    for key in keys:
        bundle, files = _reported(load(plan.cached("analysis" if key in contents.systems else "task", key)))
        save(plan.cached("files", key), files)
        save(plan.cached("bundle", key), replace(bundle, hashes=hashes_of(files)))


def publish(plan: Plan, batch: int) -> None:
    publication.publish(Path(), plan, load(plan.cached("contents", plan.key)))


STAGES: dict[str, Callable[[Plan, int], None]] = {
    stage.__name__: stage for stage in (ingest, calibrate, reduce, collate, analyse, report, publish)
}


def serve() -> None:
    gc.set_threshold(200_000)  # millions of small tuples that never form cycles
    for line in sys.stdin:
        job = workers.Job(*json.loads(line))
        try:
            STAGES[job.stage](read_plan(Path(job.plan)), job.batch)
            write(Path(job.output), b"")
        except InputError as error:
            print(error)
        except Exception:
            traceback.print_exc()
        print(f"\n{workers.DONE}")
