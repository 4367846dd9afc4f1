"""What the Snakefile calls, so that it holds no logic of its own. The working directory is the lab."""

import contextlib
import signal
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.workflow import flags, locks, plan, storage, workers
from viscometry.workflow.publishing import manifest

LOGS = Path(layout.SCRATCH, "logs")
STOPPED = "The run was stopped before it had finished. Run it again to bring the reports up to date."
_STATUS = Path(layout.REPORTS, manifest.STATUS)
_JOB_FAILURE = LOGS / "failure.txt"  # a file, because the job may be on another node


@dataclass
class SnakemakeCall:
    """One call of Snakemake, and how far it came."""

    plan: plan.Plan
    request: flags.Request
    started: bool = False
    stopped: bool = False
    status_before: bytes = b""
    job_failure: str = ""


_runs: list[SnakemakeCall] = []  # none in a cluster job


def begin(lab: Path, request: flags.Request) -> SnakemakeCall:
    """`viscometry run` calls this itself, before it runs Snakemake in its own process."""
    run = SnakemakeCall(plan.prepare(lab), request)
    if request.rebuilds:  # a stage keeps nothing once it is published, so none can be redone without the earlier ones
        for path in (lab / run.plan.folder).iterdir():
            if path.name != "plan.json":
                path.unlink()
    _runs[:] = [run]
    return run


def current_plan(is_main_process: bool) -> plan.Plan:
    """A cluster job reads the Snakefile again, and must follow the main process's plan rather than make its own."""
    if not is_main_process:
        return plan.read_plan()
    if _runs:
        return _runs[0].plan
    request = flags.of_snakemake(sys.argv[1:])
    try:
        made = begin(Path(), request).plan
    except locks.Busy as busy:
        sys.exit(str(busy))
    except (InputError, OSError) as error:
        if request.does_jobs:
            manifest.write_status(Path(), "failed", str(error))
        sys.exit(str(error))
    if Path(made.folder, "published").exists():  # Snakemake calls no handler when there is nothing to do
        succeeded()
    return made


def job(of: plan.Plan, stage: str, output: Sequence[str], log: Sequence[str], batch: str = "0") -> None:
    """A batch always goes to the same worker, which has what it needs loaded."""
    if any(run.stopped for run in _runs):
        raise RuntimeError(STOPPED)
    worker = workers.worker(int(batch) % flags.cores(of.batches), Path())
    last_words = worker.do(workers.Job(f"{of.folder}/plan.json", stage, int(batch), str(output[0])), Path(log[0]))
    if any(run.stopped for run in _runs):
        raise RuntimeError(STOPPED)
    if not Path(output[0]).exists():
        message = f"The {stage} job could not finish: {last_words.rstrip('.')}."
        with contextlib.suppress(OSError):
            storage.write(_JOB_FAILURE, message.encode())
        raise RuntimeError(f"{message} See {log[0]}.")


def started() -> None:
    """Snakemake has accepted the flags and the targets, so only now may anything of value be changed."""
    [run] = _runs
    run.started = True
    _JOB_FAILURE.unlink(missing_ok=True)
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _stop)
    if run.request.rebuilds:
        for path in run.plan.cached("snapshot").parent.iterdir():
            if path.suffix != ".snapshot":
                path.unlink()
    if run.request.does_jobs:
        with contextlib.suppress(OSError):
            run.status_before = _STATUS.read_bytes()
        manifest.write_status(Path(), "running")


def _stop(number: int, frame: object) -> None:
    """Snakemake would wait for the running jobs, and then take the interruption for a failure."""
    _runs[0].stopped = True
    workers.kill_all()
    raise KeyboardInterrupt


def succeeded() -> None:
    """A run that stops short of publishing, as with --until, must not pass the old reports for up to date."""
    [run] = _runs
    if not run.request.does_jobs:
        return
    if Path(run.plan.folder, "published").exists():
        manifest.write_status(Path(), "ok")
    elif run.status_before:
        storage.write(_STATUS, run.status_before)
    else:
        _STATUS.unlink(missing_ok=True)


def failed() -> None:
    [run] = _runs
    if not run.request.does_jobs:
        return
    if run.stopped:
        manifest.write_status(Path(), "failed", STOPPED)
        return
    with contextlib.suppress(OSError):
        run.job_failure = _JOB_FAILURE.read_text("utf-8")
    if run.job_failure:  # a damaged scratch file must not fail the next run too
        plan.clear_scratch(Path())
    manifest.write_status(Path(), "failed", f"{run.job_failure or 'A job failed.'} See the logs in {LOGS.as_posix()}/.")
