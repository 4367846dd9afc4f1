"""The processes that do the Snakefile's jobs. Each lasts the whole nightly run, to load the libraries only once.

No shell is involved, so a lab on a UNC path, which cmd.exe refuses as a working directory, needs no care.
"""

import atexit
import contextlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

DONE = "\0done"  # the line with which a worker ends each job
DISK_FULL = "there was no room left on the disk"


class Job(NamedTuple):
    """What a worker is asked to do. Paths are relative to the lab."""

    plan: str
    stage: str
    batch: int
    output: str


class Worker:
    """One process that does jobs, one at a time."""

    def __init__(self, lab: Path) -> None:
        self._busy = threading.Lock()
        run_and_lab = [str(os.getpid()), str(lab.absolute())]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-X", "utf8", "-m", "viscometry.workflow.workers", *run_and_lab],
            # Small matrices gain nothing from threads, and jobs already fill the cores.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def do(self, job: Job, log: Path) -> str:
        """Do a job, write what it prints to the log, and return its last line. It has worked if its output exists."""
        assert self._process.stdin and self._process.stdout
        log.parent.mkdir(parents=True, exist_ok=True)
        last_line = ""
        with self._busy, log.open("w", encoding="utf-8") as stream:
            with contextlib.suppress(OSError):  # it has died, which its output shows next
                print(json.dumps(job), file=self._process.stdin, flush=True)
            for line in self._process.stdout:
                if line.startswith(DONE):
                    return last_line
                stream.write(line)
                last_line = line.strip() or last_line
            how_it_ended = f"its process ended with code {self._process.wait()}"
            if last_line:
                how_it_ended += f", after printing: {last_line}"
            else:
                how_it_ended += (
                    ". If nobody ended it, it may have run out of memory: close other programs, and run again."
                )
            print(how_it_ended, file=stream)
            return how_it_ended

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()

    def stop(self) -> None:
        with contextlib.suppress(OSError), self._process:  # a job that was never read cannot be flushed
            self._process.kill()


_running: dict[int, Worker] = {}
_starting = threading.Lock()


def worker(number: int, lab: Path) -> Worker:
    """Return the worker of that number. It starts on first use, and one that has died is replaced."""
    with _starting:
        if number not in _running or not _running[number].alive:
            _running[number] = Worker(lab)
        return _running[number]


def kill_all() -> None:
    """Kill every worker without waiting for it, so that a signal handler may call this."""
    for running in list(_running.values()):
        running.kill()


def stop_all_but_the_first() -> None:
    """Free the memory of the workers that the last job does not need."""
    with _starting:
        for number in [number for number in _running if number != 0]:
            _running.pop(number).stop()


@atexit.register
def stop_all() -> None:
    while _running:
        _running.popitem()[1].stop()


def _work_for(run_pid: int, lab: str) -> None:
    """Do jobs until the nightly run's process ends, and end with it even in the middle of a job."""
    import psutil

    # Waiting on stdin instead is not safe on Windows, where a pending read can block the loading of a library.
    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(run_pid).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    from viscometry.workflow import stages

    os.chdir(lab)  # here, since not every way of starting a process keeps a UNC working directory
    stages.serve()
    os._exit(0)  # all is on disk, and freeing the objects one by one takes long


if __name__ == "__main__":
    _work_for(int(sys.argv[1]), sys.argv[2])
