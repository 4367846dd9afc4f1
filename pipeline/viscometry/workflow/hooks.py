"""What the Snakefile calls, so that it holds no logic of its own."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from viscometry.lab.problems import InputError
from viscometry.workflow import locks, manifest, plan, workers

# Set by `viscometry run`, which runs Snakemake in its own process and has made the plan already.
prepared: list[plan.Plan] = []


def current_plan(is_main_process: bool) -> plan.Plan:
    """A cluster job reads the Snakefile again, and must follow the main process's plan rather than make its own."""
    if not is_main_process:
        return plan.read_plan()
    if prepared:
        return prepared[-1]
    try:
        made = plan.prepare(Path())
    except locks.Busy as busy:
        sys.exit(str(busy))
    except (InputError, OSError) as error:
        manifest.write_status(Path(), "failed", str(error))
        sys.exit(str(error))
    if Path(made.folder, "published").exists():  # Snakemake calls no handler when there is nothing to do
        succeeded()
    return made


def job(of: plan.Plan, stage: str, output: Sequence[str], log: Sequence[str], batch: str = "0") -> None:
    """A batch always goes to the same worker, which has what it needs loaded."""
    worker = workers.worker(int(batch) % (os.cpu_count() or 1), Path())
    worker.do(workers.Job(f"{of.folder}/plan.json", stage, int(batch), str(output[0])), Path(log[0]))
    if not Path(output[0]).exists():
        raise RuntimeError(f"The {stage} job failed; see {log[0]}.")


def started() -> None:
    manifest.write_status(Path(), "running")


def succeeded() -> None:
    manifest.write_status(Path(), "ok")


def failed() -> None:
    """A damaged scratch file must not fail the next run too."""
    plan.clear_scratch(Path())
    manifest.write_status(Path(), "failed", "A job failed; see the logs in .viscometry/logs/.")
