"""The processes that do the Snakefile's jobs. Each lasts the whole run, so that the libraries are loaded only once.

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
DISK_FULL = "the disk is full. Free some space on it, and run again."


class Job(NamedTuple):
    """Paths are relative to the lab."""

    plan: str
    stage: str
    batch: int
    output: str


class Worker:
    def __init__(self, lab: Path) -> None:
        self._busy = threading.Lock()
        whose = [str(os.getpid()), str(lab.absolute())]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-X", "utf8", "-m", "viscometry.workflow.workers", *whose],
            # Small matrices gain nothing from threads, and jobs already fill the cores.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def do(self, job: Job, log: Path) -> str:
        """What the job prints goes to the log, and its last line is returned. It has worked if its output exists."""
        assert self._process.stdin and self._process.stdout
        log.parent.mkdir(parents=True, exist_ok=True)
        last_words = ""
        with self._busy, log.open("w", encoding="utf-8") as stream:
            with contextlib.suppress(OSError):  # it has died, which its output shows next
                print(json.dumps(job), file=self._process.stdin, flush=True)
            for line in self._process.stdout:
                if line.startswith(DONE):
                    return last_words
                stream.write(line)
                last_words = line.strip() or last_words
            death = f"its process ended with code {self._process.wait()}"
            if last_words:
                death += f", after printing: {last_words}"
            else:
                death += ". If nobody ended it, it may have run out of memory: close other programs, and run again."
            print(death, file=stream)
            return death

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
    """It starts on first use, and loads the libraries at once. One that has died is replaced."""
    with _starting:
        if number not in _running or not _running[number].alive:
            _running[number] = Worker(lab)
        return _running[number]


def kill_all() -> None:
    """Waits for nothing, so a signal handler may call it."""
    for each in list(_running.values()):
        each.kill()


@atexit.register
def stop_all() -> None:
    while _running:
        _running.popitem()[1].stop()


def _work_for(run: int, lab: str) -> None:
    """The worker's own side. It ends as soon as the run's process does, even in the middle of a job."""
    import psutil

    # Waiting on stdin instead is not safe on Windows, where a pending read can block the loading of a library.
    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(run).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    from viscometry.workflow import stages

    os.chdir(lab)  # here, since not every way of starting a process keeps a UNC working directory
    stages.serve()
    os._exit(0)  # all is on disk, and freeing the objects one by one takes long


if __name__ == "__main__":
    _work_for(int(sys.argv[1]), sys.argv[2])
