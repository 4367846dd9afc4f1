"""`viscometry run`: the nightly workflow, through Snakemake, with a plain account of how it went."""

import contextlib
import shutil
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.report.pages.front import terminal_lines
from viscometry.workflow import flags, hooks, workers
from viscometry.workflow.locks import Busy
from viscometry.workflow.publishing import manifest

OK, REJECTED, FAILED, BUSY, INTERRUPTED = 0, 1, 2, 3, 130
_PROGRESS = {"ingest": "Reading files", "reduce": "Reducing", "analyse": "Fitting models", "report": "Writing pages"}


def run(lab: Path, strict: bool, verbose: bool, snakemake_args: Sequence[str]) -> int:
    """Bring the lab's reports up to date, and return the exit code."""
    lab = lab.absolute()  # resolve() would turn a mapped drive into its UNC path
    try:
        request = flags.for_lab(lab, snakemake_args)
    except flags.Answered as answer:
        print(answer, end="")
        return OK
    try:
        return _run(lab, request, strict, show=verbose or bool(request.flags))
    except Busy as busy:
        print(busy, file=sys.stderr)
        return BUSY
    except BrokenPipeError:  # nobody is reading the summary, which is no failure of the nightly run
        raise
    except KeyboardInterrupt:
        code = INTERRUPTED
        message = printed = hooks.STOPPED
    except (InputError, OSError) as error:
        code = FAILED
        message = hooks.failure_text(lab, error)
        printed = f"The run failed. {message}"
    if request.does_jobs:
        manifest.write_status(lab, "failed", message)
    print(printed, file=sys.stderr)
    return code


def _run(lab: Path, request: flags.Request, strict: bool, show: bool) -> int:
    call = hooks.begin(lab, request)
    changed = not call.plan.is_published(lab)
    if changed or request.flags:
        if request.does_jobs:
            _start_workers(lab, call)
        worked = _snakemake(lab, call, show)
        if not request.does_jobs:
            return OK if worked else FAILED
        if not worked and request.flags and not call.started:
            print("Snakemake did not start, for the reason above. The reports are as they were.", file=sys.stderr)
            return FAILED
        if not worked:
            reason = call.job_failure or _last_line_of_log(lab)
            raise InputError(f"{reason} The last good reports were kept. Logs: {lab / hooks.LOGS}")
        if not call.plan.is_published(lab):
            print("Snakemake stopped short of publishing, as asked. The reports are as they were.", file=sys.stderr)
            return OK
    manifest.write_status(lab, "ok")
    return _summarise(lab, changed, strict)


def _start_workers(lab: Path, call: hooks.SnakemakeCall) -> None:
    """Let the workers load the libraries while Snakemake starts. A few new files need only one."""
    is_first_run = not (lab / layout.REPORTS / manifest.NAME).exists()
    has_much_to_do = is_first_run or call.plan.shards_to_reduce > 1
    count = flags.cores(call.plan.batches) if has_much_to_do and not call.request.flags else 1
    for number in range(count):
        workers.worker(number, lab)


def _summarise(lab: Path, changed: bool, strict: bool) -> int:
    """Print what was published, and return the exit code."""
    published = manifest.read(lab)
    print(*terminal_lines(published["summary"], changed), sep="\n")
    for name in published["not_replaced"]:
        print(f"warning: {layout.REPORTS}/{name} is open or locked, and is out of date. Close it and run again.")
    print(f"Report: {lab / layout.REPORTS / 'index.html'}")
    return REJECTED if strict and (published["summary"]["errors"] or published["summary"]["alerts"]) else OK


def _snakemake(lab: Path, call: hooks.SnakemakeCall, show: bool) -> bool:
    """Run Snakemake and return whether it worked. It runs in this process, so the two are killed together."""
    if call.request.does_jobs:
        shutil.rmtree(lab / hooks.LOGS, ignore_errors=True)
        shutil.rmtree(lab / ".snakemake" / "log", ignore_errors=True)
        (lab / hooks.LOGS).mkdir(parents=True, exist_ok=True)
    from snakemake.cli import main

    worked = True
    threads = set(threading.enumerate())
    with contextlib.nullcontext() if show else _quietly(lab):
        try:
            main(flags.command_line(lab, call.request, call.plan.batches))
        except SystemExit as stop:
            worked = not stop.code
        finally:
            workers.stop_all()
            for thread in set(threading.enumerate()) - threads:
                if isinstance(thread, threading.Timer):  # the scheduler's, which would delay the exit by a second
                    thread.cancel()
    if call.stopped:
        raise KeyboardInterrupt
    return worked


@contextlib.contextmanager
def _quietly(lab: Path) -> Iterator[None]:
    """Send Snakemake's chatter to a log, and show only the stages that take a while."""
    done = threading.Event()
    watcher = threading.Thread(target=_show_progress, args=(lab, sys.stderr, done), daemon=True)
    watcher.start()
    # Only Python's streams are turned aside: on a Windows console, replacing the descriptors breaks them for good.
    with (
        (lab / hooks.LOGS / "snakemake.log").open("w", encoding="utf-8") as log,
        contextlib.redirect_stdout(log),
        contextlib.redirect_stderr(log),
    ):
        try:
            yield
        finally:
            done.set()
            watcher.join()


def _show_progress(lab: Path, terminal: TextIO, done: threading.Event) -> None:
    """Print the stage that has been reached, every two seconds if it has changed, until `done` is set."""
    shown = ""
    while not done.wait(2.0):
        begun = [stage for stage in _PROGRESS if any((lab / hooks.LOGS).glob(f"{stage}*"))]
        stage = begun[-1] if begun else shown
        if stage != shown:
            shown = stage
            print(
                f"{_PROGRESS[stage]} ({list(_PROGRESS).index(stage) + 1} of {len(_PROGRESS)})...",
                file=terminal,
                flush=True,
            )


def _last_line_of_log(lab: Path) -> str:
    """Return the last line of Snakemake's log, for when no job said why the nightly run failed."""
    with contextlib.suppress(OSError, IndexError):
        return (lab / hooks.LOGS / "snakemake.log").read_text("utf-8", "replace").strip().splitlines()[-1].strip()
    return "Snakemake could not finish; its output says why."
