"""`viscometry run`."""

import contextlib
import os
import shutil
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.report.overview import terminal_lines
from viscometry.workflow import hooks, manifest, workers
from viscometry.workflow.locks import Busy
from viscometry.workflow.plan import Plan, clear_scratch, prepare

OK, REJECTED, FAILED, BUSY = 0, 1, 2, 3
_LOGS = Path(layout.SCRATCH, "logs")
_PROGRESS = {"ingest": "Reading files", "reduce": "Reducing", "analyse": "Fitting models", "report": "Writing pages"}


def run(lab: Path, strict: bool, verbose: bool, snakemake_args: Sequence[str]) -> int:
    lab = lab.resolve()
    try:
        warm = (lab / layout.SCRATCH / "runs").exists()
        plan = prepare(lab)
        published = lab / plan.folder / "published"
        changed = not published.exists()
        if changed or snakemake_args:
            asked_to_show = verbose or bool(
                {"-n", "--dry-run", "--dryrun", "--dag", "--lint", "--summary"} & {*snakemake_args}
            )
            worked = _snakemake(lab, plan, snakemake_args, asked_to_show)
            if not worked and warm:  # the scratch data may be to blame
                clear_scratch(lab)
                plan = prepare(lab)
                worked = _snakemake(lab, plan, snakemake_args, asked_to_show)
            if not worked:
                raise InputError(f"{_last_words(lab)} The last good reports were kept. Logs: {lab / _LOGS}")
            if not (lab / plan.folder / "published").exists():
                return OK  # a dry run, or another target
    except Busy as busy:
        print(busy, file=sys.stderr)
        return BUSY
    except (InputError, OSError) as error:
        manifest.write_status(lab, "failed", str(error))
        print(f"The run failed. {error}", file=sys.stderr)
        return FAILED
    manifest.write_status(lab, "ok")
    about = manifest.read(lab)
    print(*terminal_lines(about["summary"], changed), sep="\n")
    for name in about["not_replaced"]:
        print(f"warning: {layout.REPORTS}/{name} is open or locked, and is out of date. Close it and run again.")
    print(f"Report: {lab / layout.REPORTS / 'index.html'}")
    return REJECTED if strict and about["summary"]["errors"] else OK


def _snakemake(lab: Path, plan: Plan, extra: Sequence[str], show: bool) -> bool:
    """In this process, so that whatever kills the run kills its scheduler too."""
    workers.worker(0, lab)  # it loads the libraries while Snakemake starts
    from snakemake.cli import main

    hooks.prepared.append(plan)
    arguments = ["--snakefile", str(layout.BUNDLED / "Snakefile"), "--directory", str(lab)]
    if not any(
        each.startswith(("-c", "-j", "--cores", "--jobs", "--profile", "--executor", "--workflow-profile"))
        for each in extra
    ):
        arguments += ["--cores", str(min(plan.batches, os.cpu_count() or 1))]
    slurm = layout.BUNDLED / "profiles" / "slurm"
    arguments += [
        str(slurm) if (before, each) == ("--profile", "slurm") else each
        for before, each in zip(["", *extra], extra, strict=False)
    ]
    shutil.rmtree(lab / _LOGS, ignore_errors=True)
    shutil.rmtree(lab / ".snakemake" / "log", ignore_errors=True)
    (lab / _LOGS).mkdir(parents=True, exist_ok=True)
    with contextlib.nullcontext() if show else _quietly(lab):
        try:
            main(arguments)
        except SystemExit as stop:
            return not stop.code
        finally:
            workers.stop_all()
    return True


@contextlib.contextmanager
def _quietly(lab: Path) -> Iterator[None]:
    """Send Snakemake's chatter to a log, and show only the stages that take a while."""
    done = threading.Event()
    watcher = threading.Thread(target=_show_progress, args=(lab, sys.stderr, done), daemon=True)
    watcher.start()
    # Only Python's streams are turned aside: on a Windows console, replacing the descriptors breaks them for good.
    with (
        (lab / _LOGS / "snakemake.log").open("w", encoding="utf-8") as log,
        contextlib.redirect_stdout(log),
        contextlib.redirect_stderr(log),
    ):
        try:
            yield
        finally:
            done.set()
            watcher.join()


def _show_progress(lab: Path, terminal: TextIO, done: threading.Event) -> None:
    shown = ""
    while not done.wait(2.0):
        stage = next((name for name in reversed(_PROGRESS) if any((lab / _LOGS).glob(f"{name}*"))), shown)
        if stage != shown:
            shown = stage
            print(
                f"{_PROGRESS[stage]} ({list(_PROGRESS).index(stage) + 1} of {len(_PROGRESS)})...",
                file=terminal,
                flush=True,
            )


def _last_words(lab: Path) -> str:
    logs = sorted((lab / _LOGS).glob("*.log"), key=lambda path: path.name == "snakemake.log")
    lines = (line for path in logs for line in reversed(path.read_text("utf-8", "replace").splitlines()))
    return next((line.strip() for line in lines if line.strip()), "A job was stopped.")
