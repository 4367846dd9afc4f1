"""The Snakefile's jobs: `python -m viscometry.workflow.stages PLAN STAGE OUTPUT [BATCH]`, run in the lab.

A job does only the parts of its batch that are not in the cache, and imports the science only if there are any.
"""

import gc
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from viscometry.lab.problems import InputError, Problem, internal_error
from viscometry.workflow.plan import Plan, hashes_of, read_plan
from viscometry.workflow.storage import key_of, load, save, sha256, write


@dataclass(frozen=True)
class Collated:
    lab_name: str
    systems: list[str]  # cache keys, in the order of the reports
    instruments: list[str]
    problems: list[Problem]


def collated_of(plan: Plan) -> Collated:
    return Collated(*load(plan.cached("collated", plan.key)))


def ingest(plan: Plan, batch: int) -> None:
    for shard in plan.shards[batch :: plan.file_batches]:
        if not (target := plan.cached("ingested", shard)).exists():
            from viscometry.ingest.read import read_files

            names, files = load(plan.cached("snapshot", shard))
            save(target, (read_files(names, files), names))


def calibrate(plan: Plan, batch: int) -> None:
    if not (target := plan.cached("setup", plan.setup)).exists():
        from viscometry.reduction.setup import read_setup

        save(target, read_setup(load(plan.cached("snapshot", plan.setup))))


def reduce(plan: Plan, batch: int) -> None:
    for shard in plan.shards[batch :: plan.file_batches]:
        if not (target := plan.cached("reduced", shard, plan.setup)).exists():
            from viscometry.reduction.points import reduce_guarded

            runs, names = load(plan.cached("ingested", shard))
            save(target, reduce_guarded(runs, names, load(plan.cached("setup", plan.setup))))


def collate(plan: Plan, batch: int) -> None:
    from viscometry.numerics.arrays import rows_by_key
    from viscometry.numerics.table import take
    from viscometry.workflow import collation

    setup = load(plan.cached("setup", plan.setup))
    points, systems, problems = collation.collate(
        [load(plan.cached("reduced", s, plan.setup)) for s in plan.shards], setup
    )
    settings, by_file = replace(setup.settings, batches=0), rows_by_key(problem.file for problem in problems)

    def keep(digest: str, *item: object) -> str:
        key = key_of(digest, repr(settings))
        if not plan.cached("bundle", key).exists():
            save(plan.cached("item", key), (*item, settings))
        return key

    found = []
    for system in systems:
        noted = sorted(problems[i] for file in set(system.points["file"]) for i in by_file.get(file, []))
        found.append((system.place, keep(system.digest + repr(noted), system, noted)))
    instruments = []
    for instrument, calibrations in setup.instruments.values():
        used = (points["instrument"] == instrument.name) & (points["t"] > 0)
        controls = take(points, used & (points["reference"] > 0))
        controls = take(controls, controls["digest"].argsort())
        digest = key_of(plan.setup, instrument.name, int(used.sum()), sha256(b"".join(controls["digest"])))
        instruments.append(keep(digest, instrument, calibrations, int(used.sum()), controls))
    save(plan.cached("collated", plan.key), (settings.name, [key for _, key in sorted(found)], instruments, problems))


def analyse(plan: Plan, batch: int) -> None:
    for key in collated_of(plan).systems[batch :: plan.batches]:
        if not (plan.cached("bundle", key).exists() or plan.cached("analysis", key).exists()):
            from viscometry.analysis import analyse

            system, _, settings = load(plan.cached("item", key))
            try:
                save(plan.cached("analysis", key), analyse.analyse(system, settings))
            except Exception as error:
                save(
                    plan.cached("analysis", key),
                    internal_error(min(system.points["file"]), f"Analysing {system.name}", error),
                )


def report(plan: Plan, batch: int) -> None:
    collated = collated_of(plan)
    for key in [*collated.systems, *collated.instruments][batch :: plan.batches]:
        if not plan.cached("bundle", key).exists():
            from viscometry.report.instrument_report import InstrumentUse, instrument_report
            from viscometry.report.pages import Bundle
            from viscometry.report.system_report import system_report

            files: dict[str, bytes]
            *item, settings = load(plan.cached("item", key))
            analysis = load(plan.cached("analysis", key)) if key in collated.systems else None
            try:
                if isinstance(analysis, Problem):
                    bundle, files = Bundle({}, problems=[analysis]), {}
                else:
                    bundle, files = (
                        system_report(analysis, settings, item[1])
                        if analysis
                        else instrument_report(InstrumentUse(*item), settings)
                    )
            except Exception as error:
                file = min(item[0].points["file"]) if analysis else item[0].file
                bundle, files = Bundle({}, problems=[internal_error(file, f"Reporting on {item[0].name}", error)]), {}
            save(plan.cached("files", key), files)
            save(
                plan.cached("bundle", key),
                replace(bundle, hashes=hashes_of(files)),
            )


def publish(plan: Plan, batch: int) -> None:
    from viscometry.workflow import publication

    collated = collated_of(plan)
    publication.publish(Path(), plan, collated.lab_name, collated.systems, collated.instruments, collated.problems)


STAGES = {stage.__name__: stage for stage in (ingest, calibrate, reduce, collate, analyse, report, publish)}


def main(plan: str, stage: str, output: str, batch: str = "0") -> None:
    # Small matrices gain nothing from threads, and jobs already fill the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # millions of small tuples that never form cycles
    try:
        STAGES[stage](read_plan(Path(plan)), int(batch))
    except InputError as error:
        sys.exit(str(error))
    write(Path(output), b"")


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # all is on disk, and freeing the objects one by one would take a tenth of the job
