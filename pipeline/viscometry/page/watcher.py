"""Running the workflow again when the lab's files change.

It is `viscometry run` in a process of its own, so it takes the same lock as the nightly run and cannot block the page.
The folders are polled, because a share does not announce its changes.
"""

import contextlib
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import psutil

from viscometry.commands import run
from viscometry.lab.problems import listed
from viscometry.page.inputs import Inputs, Look
from viscometry.workflow import snapshot

_PAUSE, _PAUSE_WHEN_BUSY = 1.0, 3.0  # s
_IDLE_SHARE = 10  # a large lab is looked at less often, so that looking takes a tenth of the time at most
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)


class Status(NamedTuple):
    level: str  # ok, warning or error
    text: str
    can_retry: bool
    # From these two, a page that is open learns that what it shows is out of date.
    published: str
    inputs: str


class Watcher:
    def __init__(self, lab: Path, after_run: Callable[[], None]) -> None:
        self._lab, self._inputs, self._after_run = lab, Inputs(lab), after_run
        self._look: Look | None = None
        self._tried: object = None  # the inputs of the last run, which is not repeated for the same ones
        self._wanted = True  # a run at the start also notices a new version of the program, and damaged reports
        self._process: subprocess.Popen[str] | None = None
        self._runner: threading.Thread | None = None
        self._progress = self._failure = ""
        self._stopping, self._guard = threading.Event(), threading.Lock()

    def start(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()

    def stop(self) -> None:
        with self._guard:
            self._stopping.set()
            if self._process:
                self._process.terminate()
        if self._runner:
            self._runner.join(10)

    def run_again(self) -> None:
        self._wanted = True

    def look(self) -> Look:
        """Afresh."""
        look = self._inputs.look()
        with self._guard:
            if not self._look or self._look.began <= look.began:
                self._look = look
        return look

    @property
    def last_look(self) -> Look:
        return self._look or self.look()

    def status(self, look: Look | None = None) -> Status:
        look = look or self.last_look
        level, text = self._in_words(look)
        return Status(level, text, level == "error", look.manifest.get("published", ""), look.key)

    def _in_words(self, look: Look) -> tuple[str, str]:
        published, stuck = look.manifest.get("published", ""), look.manifest.get("not_replaced")
        if _is_empty(look):
            return "ok", "The lab has no run files yet, and so no reports."
        if not published:
            facts = "There are no reports yet."
        elif look.changed:
            facts = f"The reports are out of date: {listed(look.changed, 2)} changed since."
        elif look.is_of_other_code:
            facts = "The reports are from another version of the program. If that stays so, start the bench page anew."
        elif stuck:
            return "error", f"Out of date, because they were open or locked: {listed(stuck)}. Close them and run again."
        else:
            facts = f"The reports of {published[:16].replace('T', ' ')} were made from the files as they are now."
        if self._progress:
            return "warning" if look.is_stale else "ok", f"{facts} {self._progress}"
        if self._failure:
            return "error", f"{facts} {self._failure}"
        if look.changed:
            return "warning", f"{facts} The workflow is about to run."
        return "warning" if look.is_stale else "ok", facts

    def _watch(self) -> None:
        before, pause = None, 0.0
        while not self._stopping.wait(pause):
            began, running = time.monotonic(), bool(self._runner and self._runner.is_alive())
            try:
                look = self.look()
            except Exception:  # a share that is away for a moment must not end the watch
                logging.exception("The lab could not be looked at.")
                pause = _PAUSE_WHEN_BUSY
                continue
            inputs = look.key, look.manifest.get("published")
            due = self._wanted or (look.changed and inputs != self._tried)
            # While files keep arriving, a run would be out of date before it ended.
            if due and not running and not _is_empty(look) and before in (None, look.key):
                self._tried, self._wanted, self._progress = inputs, False, "Running the workflow..."
                self._runner = threading.Thread(target=self._run, daemon=True)
                self._runner.start()
            before, pause = look.key, max(_PAUSE, _IDLE_SHARE * min(time.monotonic() - began, 1.0))

    def _run(self) -> None:
        try:
            code, last_words = self._run_once()
            while code == run.BUSY:
                self._progress = "Another run, such as the nightly one, is working on the lab. Waiting for it..."
                self._stopping.wait(_PAUSE_WHEN_BUSY)
                code, last_words = self._run_once()
            self._failure = "" if code == run.OK else last_words or f"The run ended with code {code}."
            self._after_run()
            self.look()
        except OSError as error:
            self._failure = f"The workflow could not be run ({error})."
        finally:
            self._progress = ""

    def _run_once(self) -> tuple[int, str]:
        with self._guard:
            if self._stopping.is_set():
                return run.INTERRUPTED, ""
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", "viscometry", "run", str(self._lab)],
                env={**os.environ, "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
            )
        with contextlib.suppress(psutil.Error):  # its workers inherit this, and the person at the bench comes first
            psutil.Process(process.pid).nice(_LOW_PRIORITY)
        last_words = ""
        with process:
            for line in filter(None, map(str.strip, process.stderr or ())):
                if line.endswith("..."):
                    self._progress = line
                else:
                    last_words = line
        return process.returncode, last_words


def _is_empty(look: Look) -> bool:
    return not look.manifest and not snapshot.run_files(look.found)
