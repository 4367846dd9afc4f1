"""The Snakefile's jobs, and the loop of the worker that does them in the lab.

A job makes the results of its batch that the cache lacks. If something that it needs from an earlier stage is gone or
damaged, it makes that again too. Only the snapshots of the lab's files cannot be made again by a job.
"""

import gc
import json
import sys
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from viscometry.lab.problems import InputError
from viscometry.reduction.exclusions import in_force
from viscometry.report.csv import csv_files
from viscometry.report.csv.columns import BY_SYSTEM
from viscometry.workflow import index, locks, tasks, workers
from viscometry.workflow.cache import code_digest, installed_code_digest
from viscometry.workflow.plan import Plan, read_plan, snapshot_in
from viscometry.workflow.publishing.publish import Contents, MissingReport, publish_reports
from viscometry.workflow.runner import Runner
from viscometry.workflow.snapshot import hashes_of
from viscometry.workflow.storage import is_disk_full, write

UPGRADED = "viscometry or one of its libraries was upgraded after this run had begun. Run it again."


def runner_of(plan: Plan) -> Runner:
    """Return the runner on the plan's snapshots and the lab's cache."""
    return Runner(plan.cache, partial(snapshot_in, Path(), plan), plan.setup, sorted(plan.shards))


def ingest(plan: Plan, batch: int) -> None:
    runner = runner_of(plan)
    for shard_key in plan.shards[batch :: plan.file_batches]:
        if not plan.cache.has("index", shard_key):
            runner.index(shard_key, runner.read(shard_key))


def calibrate(plan: Plan, batch: int) -> None:
    _ = runner_of(plan).setup


def reduce(plan: Plan, batch: int) -> None:
    runner = runner_of(plan)
    for shard_key in plan.shards[batch :: plan.file_batches]:
        if not plan.cache.has("reduced", runner.reduced_key(shard_key)):
            runner.reduced(shard_key)


def collate(plan: Plan, batch: int) -> None:
    _contents(plan, afresh=True)


def analyse(plan: Plan, batch: int) -> None:
    for parcel_key in _contents(plan).parcels[batch :: plan.batches]:
        if not plan.cache.has("analysed", parcel_key):
            _analysed_parcel(plan, parcel_key)


def report(plan: Plan, batch: int) -> None:
    for parcel_key in _contents(plan).parcels[batch :: plan.batches]:
        _report_parcel(plan, parcel_key)


def publish(plan: Plan, batch: int) -> None:
    if installed_code_digest() != plan.code:  # a module that was loaded late may have been the new one
        raise InputError(UPGRADED)
    try:
        publish_reports(Path(), plan, _contents(plan))
    except MissingReport:
        _remake_missing_reports(plan)
        publish_reports(Path(), plan, _contents(plan))


def _contents(plan: Plan, afresh: bool = False) -> Contents:
    """Return the result of collate. Only one job makes it, since all the jobs must share out the same parcels."""
    with locks.collating(Path()):
        contents = None if afresh else plan.cache.get("contents", plan.key)
        if contents is None:
            contents = _collate(plan)
            plan.cache.put("contents", plan.key, contents)
        return contents


def _collate(plan: Plan) -> Contents:
    """Collate the lab, store its index, and write a parcel of tasks for the reports that the cache lacks."""
    runner = runner_of(plan)
    collation = runner.collate()
    rows = {file: row for shard_index in runner.indexes.values() for file, row in shard_index.rows.items()}
    index.store(Path(), plan.code, index.LabIndex(rows, plan.inputs))

    lab_tasks = tasks.LabTasks(collation, runner.setup, plan.setup)
    to_do = [key for key in (*lab_tasks.systems, *lab_tasks.instruments) if not plan.cache.has("bundle", key)]
    parcel_keys = []
    for parcel in lab_tasks.parcels(to_do, plan.batches):
        parcel_keys.append(tasks.key_of_parcel(parcel))
        plan.cache.put("parcel", parcel_keys[-1], parcel)
    return Contents(
        lab_name=runner.setup.settings.name,
        systems=list(lab_tasks.systems),
        instruments=list(lab_tasks.instruments),
        problems=collation.problems,
        headers={name: csv_files.header(table, lab_tasks.components) for name, table in BY_SYSTEM.items()},
        exclusions=in_force.to_bytes(runner.setup.exclusions),
        depends_on=collation.depends_on,
        parcels=parcel_keys,
        earlier_results=runner.cached_results(),
    )


def _analysed_parcel(plan: Plan, parcel_key: str) -> tasks.Parcel:
    """Return a parcel with its analyses. One that is lost is empty, and `publish` then makes its reports."""
    parcel = plan.cache.get("analysed", parcel_key)
    if parcel is None:
        parcel = [tasks.analysed(task) for task in plan.cache.get("parcel", parcel_key) or []]
        if parcel:
            plan.cache.put("analysed", parcel_key, parcel)
    return parcel


def _report_parcel(plan: Plan, parcel_key: str) -> None:
    for task in _analysed_parcel(plan, parcel_key):
        if not plan.cache.has("bundle", task.key):
            bundle, files = tasks.reported(task)
            plan.cache.put("files", task.key, files)
            plan.cache.put("bundle", task.key, replace(bundle, hashes=hashes_of(files)))


def _remake_missing_reports(plan: Plan) -> None:
    """Make again each report of which a part is absent from the cache or damaged."""
    contents = _contents(plan)
    for key in (*contents.systems, *contents.instruments):
        if not (plan.cache.is_whole("bundle", key) and plan.cache.is_whole("files", key)):
            plan.cache.path("bundle", key).unlink(missing_ok=True)
    for parcel_key in _contents(plan, afresh=True).parcels:
        _report_parcel(plan, parcel_key)


STAGES: dict[str, Callable[[Plan, int], None]] = {
    stage.__name__: stage for stage in (ingest, calibrate, reduce, collate, analyse, report, publish)
}


def do(job: workers.Job) -> None:
    """Do one job, and write its output. On a cluster it may have waited in a queue through an upgrade."""
    plan = read_plan(Path(job.plan))
    if plan.code != code_digest():
        raise InputError(UPGRADED)
    STAGES[job.stage](plan, job.batch)
    # The collate job's output says how many parcels there are, so that no worker is started for a batch without any.
    mark = str(len(_contents(plan).parcels)) if job.stage == "collate" else ""
    write(Path(job.output), mark.encode())


def serve() -> None:
    """Do the jobs that arrive on the standard input. The last line printed for a job that failed says why."""
    gc.set_threshold(200_000)  # millions of small tuples that never form cycles
    for line in sys.stdin:
        try:
            do(workers.Job(*json.loads(line)))
        except InputError as error:
            print(error)
        except Exception as error:
            traceback.print_exc()
            if is_disk_full(error):
                print(workers.DISK_FULL)
        print(f"\n{workers.DONE}")
