"""What the Snakefile calls, so that it holds no logic of its own. The working directory is the lab."""

import contextlib
import shutil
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
# The kinds of result in the cache that a forced stage must not reuse. The parcels of `contents` hold only the systems
# that had no report, so it goes whenever the reports do.
_RESULTS_OF = {
    "ingest": ("ingested", "index"),
    "calibrate": ("setup",),
    "reduce": ("densities", "reduced"),
    "collate": ("contents", "parcel"),
    "analyse": ("analysed",),
    "report": ("bundle", "files", "contents"),
    "publish": (),
}
_LITTLE_ROOM = 20_000_000  # bytes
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


_calls: list[SnakemakeCall] = []  # none in a cluster job


def begin(lab: Path, request: flags.Request) -> SnakemakeCall:
    """Make the plan. `viscometry run` calls this itself, before it runs Snakemake in its own process."""
    _calls[:] = [SnakemakeCall(plan.prepare(lab), request)]
    return _calls[0]


def current_plan(is_main_process: bool) -> plan.Plan:
    """Return the plan for the Snakefile. A cluster job reads that again, and must follow the main process's plan."""
    if not is_main_process:
        return plan.read_plan()
    if _calls:
        return _calls[0].plan
    request = flags.of_snakemake(sys.argv[1:])
    try:
        new_plan = begin(Path(), request).plan
    except locks.Busy as busy:
        sys.exit(str(busy))
    except (InputError, OSError) as error:
        if request.does_jobs:
            manifest.write_status(Path(), "failed", failure_text(Path(), error))
        sys.exit(failure_text(Path(), error))
    if new_plan.is_published(Path()):  # Snakemake calls no handler when there is nothing to do
        succeeded()
    return new_plan


def job(run_plan: plan.Plan, stage: str, output: Sequence[str], log: Sequence[str], batch: str = "0") -> None:
    """Have a worker do one job of the Snakefile. Raises RuntimeError, with the reason, if it fails."""
    _raise_if_stopped()
    if stage == "publish":  # every other job is done
        workers.stop_all_but_the_first()
    worker = workers.worker(_worker_for(run_plan, stage, int(batch)), Path())
    last_words = worker.do(workers.Job(f"{run_plan.folder}/plan.json", stage, int(batch), str(output[0])), Path(log[0]))
    _raise_if_stopped()
    if not Path(output[0]).exists():
        message = f"The {stage} job could not finish: {last_words.rstrip('.')}."
        for call in _calls:
            call.job_failure = message
        with contextlib.suppress(OSError):
            storage.write(_JOB_FAILURE, message.encode())
        raise RuntimeError(f"{message} See {log[0]}.")


def _worker_for(run_plan: plan.Plan, stage: str, batch: int) -> int:
    """Return the number of the worker for a job. A job with next to nothing to do goes to worker 0."""
    if stage in ("ingest", "reduce"):
        is_forced = any("reduce" in call.request.forced_stages for call in _calls)
        has_work = is_forced or batch < run_plan.shards_to_reduce
    else:
        has_work = batch < _parcels(run_plan) or any(call.request.forced_stages for call in _calls)
    return batch % flags.cores(run_plan.batches) if has_work else 0


def _parcels(run_plan: plan.Plan) -> int:
    """Return how many parcels of tasks the collate job has made."""
    try:
        return int(Path(run_plan.folder, "collated").read_bytes())
    except (OSError, ValueError):
        return 0


def _raise_if_stopped() -> None:
    if any(call.stopped for call in _calls):
        raise RuntimeError(STOPPED)


def started() -> None:
    """Mark the nightly run as begun. Nothing may be changed until Snakemake has accepted the flags and targets."""
    [call] = _calls
    call.started = True
    _JOB_FAILURE.unlink(missing_ok=True)
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _stop)
    call.plan.cache.forget({kind for stage in call.request.forced_stages for kind in _RESULTS_OF[stage]})
    if call.request.does_jobs:
        with contextlib.suppress(OSError):
            call.status_before = _STATUS.read_bytes()
        manifest.write_status(Path(), "running")


def _stop(number: int, frame: object) -> None:
    """Stop at once on a signal. Snakemake would wait for the running jobs, and then take it for a failure."""
    _calls[0].stopped = True
    workers.kill_all()
    raise KeyboardInterrupt


def succeeded() -> None:
    """Tell the front page that the nightly run worked, unless it stopped short of publishing, as with --until."""
    [call] = _calls
    if not call.request.does_jobs:
        return
    if call.plan.is_published(Path()):
        manifest.write_status(Path(), "ok")
    elif call.status_before:
        storage.write(_STATUS, call.status_before)
    else:
        _STATUS.unlink(missing_ok=True)


def failed() -> None:
    """Tell the front page why the nightly run failed."""
    [call] = _calls
    if not call.request.does_jobs:
        return
    if call.stopped:
        manifest.write_status(Path(), "failed", STOPPED)
        return
    with contextlib.suppress(OSError):
        call.job_failure = _JOB_FAILURE.read_text("utf-8")
    reason = failure_text(Path(), call.job_failure or "A job failed.")
    manifest.write_status(Path(), "failed", f"{reason} See the logs in {LOGS.as_posix()}/.")


def failure_text(lab: Path, failure: Exception | str) -> str:
    """Return why a nightly run failed. A full disk fails it in many ways, so is named whatever the failure says."""
    try:
        free = shutil.disk_usage(lab).free
    except OSError:
        return str(failure)
    if free >= _LITTLE_ROOM and not (isinstance(failure, Exception) and storage.is_disk_full(failure)):
        return str(failure)
    return (
        f"The disk that holds the lab is full or nearly so, with {free / 1e6:,.1f} MB free. Free some space on it, and "
        f"run again. What failed: {failure}"
    )
