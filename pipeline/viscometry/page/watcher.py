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
from viscometry.page.inputs import LabScanner, LabState
from viscometry.workflow import snapshot

_PAUSE = 1.0  # s
_PAUSE_WHEN_BUSY = 3.0  # s
_LONGEST_PAUSE = 10.0  # s
_PAUSE_PER_SCAN_TIME = 10  # a large lab is scanned less often, so that scanning takes a tenth of the time at most
_WAIT_AT_STOP = 10.0  # s
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)
# The nightly run's stderr is the only channel from its process. A line that tells its progress has this ending.
_PROGRESS_ENDING = "..."


class ReportStatus(NamedTuple):
    """The line at the top of each screen, which says whether the reports are up to date."""

    level: str  # ok, warning or error
    text: str
    can_retry: bool
    # From these two, a page that is open learns that what it shows is out of date.
    published: str
    inputs: str


class Watcher:
    def __init__(self, lab: Path, after_run: Callable[[], None]) -> None:
        self._lab = lab
        self._scanner = LabScanner(lab)
        self._after_run = after_run
        self._state: LabState | None = None
        self._last_tried: object = None  # the inputs of the last nightly run, which is not repeated for the same ones
        # A nightly run at the start also notices a new version of the program, and damaged reports.
        self._run_wanted = True
        self._process: subprocess.Popen[str] | None = None
        self._run_thread: threading.Thread | None = None
        self._progress = ""
        self._failure = ""
        self._stopping = threading.Event()
        self._lock = threading.Lock()

    def start(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()

    def stop(self) -> None:
        """Stop watching, and end any nightly run that the watcher has started."""
        with self._lock:
            self._stopping.set()
            if self._process:
                self._process.terminate()
        if self._run_thread:
            self._run_thread.join(_WAIT_AT_STOP)

    def run_again(self) -> None:
        """Ask for a nightly run even if no file has changed."""
        self._run_wanted = True

    def scan(self) -> LabState:
        """Scan the lab at once, and return its state."""
        lab_state = self._scanner.scan()
        with self._lock:
            if not self._state or self._state.scan_began <= lab_state.scan_began:
                self._state = lab_state
        return lab_state

    @property
    def last_state(self) -> LabState:
        """The lab's state at the latest scan."""
        return self._state or self.scan()

    def status(self, lab_state: LabState | None = None) -> ReportStatus:
        lab_state = lab_state or self.last_state
        level, text = self._level_and_text(lab_state)
        return ReportStatus(level, text, level == "error", lab_state.manifest.get("published", ""), lab_state.key)

    def _level_and_text(self, lab_state: LabState) -> tuple[str, str]:
        if _is_empty(lab_state):
            return "ok", "The lab has no run files yet, and so no reports."
        published = lab_state.manifest.get("published", "")
        locked = lab_state.manifest.get("not_replaced")
        if not published:
            facts = "There are no reports yet."
        elif lab_state.changed:
            facts = f"The reports are out of date: {listed(lab_state.changed, 2)} changed since."
        elif lab_state.reports_are_of_other_code:
            facts = "The reports are from another version of the program. If that stays so, start the bench page anew."
        elif locked:
            return (
                "error",
                f"Out of date, because they were open or locked: {listed(locked)}. Close them and run again.",
            )
        else:
            to_the_minute = published[: len("2026-03-02T14:30")].replace("T", " ")
            facts = f"The reports of {to_the_minute} were made from the files as they are now."

        level = "warning" if lab_state.reports_are_stale else "ok"
        if self._progress:
            return level, f"{facts} {self._progress}"
        if self._failure:
            return "error", f"{facts} {self._failure}"
        if lab_state.changed:
            return "warning", f"{facts} The workflow is about to run."
        return level, facts

    def _watch(self) -> None:
        """Scan the lab again and again, and start a nightly run when one is due."""
        previous_key = None
        pause = 0.0
        while not self._stopping.wait(pause):
            began = time.monotonic()
            is_running = bool(self._run_thread and self._run_thread.is_alive())
            try:
                lab_state = self.scan()
            except Exception:  # a share that is away for a moment must not end the watch
                logging.exception("The lab could not be looked at.")
                pause = _PAUSE_WHEN_BUSY
                continue
            inputs = (lab_state.key, lab_state.manifest.get("published"))
            is_due = self._run_wanted or (lab_state.changed and inputs != self._last_tried)
            # While files keep arriving, a nightly run would be out of date before it ended.
            is_at_rest = previous_key in (None, lab_state.key)
            if is_due and is_at_rest and not is_running and not _is_empty(lab_state):
                self._last_tried = inputs
                self._start_run()
            previous_key = lab_state.key
            scan_time = time.monotonic() - began
            pause = max(_PAUSE, min(_PAUSE_PER_SCAN_TIME * scan_time, _LONGEST_PAUSE))

    def _start_run(self) -> None:
        self._run_wanted = False
        self._progress = "Running the workflow..."
        self._run_thread = threading.Thread(target=self._run, daemon=True)
        self._run_thread.start()

    def _run(self) -> None:
        """Run the workflow as soon as no other nightly run has the lab, and note how it ended."""
        try:
            exit_code, last_message = self._run_once()
            while exit_code == run.BUSY:
                self._progress = "Another run, such as the nightly one, is working on the lab. Waiting for it..."
                self._stopping.wait(_PAUSE_WHEN_BUSY)
                exit_code, last_message = self._run_once()
            if exit_code == run.OK:
                self._failure = ""
            else:
                self._failure = last_message or f"The run ended with code {exit_code}."
            self._after_run()
            self.scan()
        except OSError as error:
            self._failure = f"The workflow could not be run ({error})."
        finally:
            self._progress = ""

    def _run_once(self) -> tuple[int, str]:
        """Run `viscometry run`, and return its exit code and its last message that was not about progress."""
        with self._lock:
            if self._stopping.is_set():
                return run.INTERRUPTED, ""
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "viscometry", "run", str(self._lab)],
                env={**os.environ, "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
            )
            self._process = process
        with contextlib.suppress(psutil.Error):  # its workers inherit this, and the person at the bench comes first
            psutil.Process(process.pid).nice(_LOW_PRIORITY)
        last_message = ""
        with process:
            for line in map(str.strip, process.stderr or ()):
                if line.endswith(_PROGRESS_ENDING):
                    self._progress = line
                elif line:
                    last_message = line
        return process.returncode, last_message


def _is_empty(lab_state: LabState) -> bool:
    """Return whether the lab has neither reports nor run files."""
    return not lab_state.manifest and not snapshot.run_files(lab_state.files)
