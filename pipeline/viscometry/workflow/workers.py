"""The processes that do the Snakefile's jobs. Each lasts the whole run, so that the libraries are loaded only once.

No shell is involved, so a lab on a UNC path, which cmd.exe refuses as a working directory, needs no care.
"""

import atexit
import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import NamedTuple

DONE = "\0done"  # the line with which a worker ends each job


class Job(NamedTuple):
    """Paths are relative to the lab."""

    plan: str
    stage: str
    batch: int
    output: str


class Worker:
    def __init__(self, lab: Path) -> None:
        self._busy = threading.Lock()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-X", "utf8", "-m", "viscometry.workflow.stages"],
            cwd=lab,
            # Small matrices gain nothing from threads, and jobs already fill the cores.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def do(self, job: Job, log: Path) -> None:
        """Whatever the job prints goes to the log. It has worked if its output exists."""
        assert self._process.stdin and self._process.stdout
        log.parent.mkdir(parents=True, exist_ok=True)
        with self._busy, log.open("w", encoding="utf-8") as stream:
            print(json.dumps(job), file=self._process.stdin, flush=True)
            for line in self._process.stdout:
                if line.startswith(DONE):
                    break
                stream.write(line)

    def stop(self) -> None:
        with self._process:
            self._process.kill()


_running: dict[int, Worker] = {}
_starting = threading.Lock()


def worker(number: int, lab: Path) -> Worker:
    """It starts on first use, and loads the libraries at once."""
    with _starting:
        if number not in _running:
            _running[number] = Worker(lab)
        return _running[number]


@atexit.register
def stop_all() -> None:
    while _running:
        _running.popitem()[1].stop()
