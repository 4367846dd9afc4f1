"""The lab's index, kept up to date without a search of the whole lab for each answer."""

import os
import time
from pathlib import Path

from viscometry.lab import layout
from viscometry.page.inputs import COARSEST_CLOCK, Look
from viscometry.page.watcher import Watcher
from viscometry.workflow import index, snapshot
from viscometry.workflow.related_files import LabFiles

_SMALL_LAB = 1000  # files


class LiveIndex:
    def __init__(self, lab: Path, watcher: Watcher) -> None:
        self._lab = lab
        self._watcher = watcher
        self._stamps: dict[str, int] = {}  # of the folders and their defaults.toml, from before the last search
        self._index = index.LabIndex({}, {})
        self._look_key = ""  # of the look that the index is of

    def lab_files(self) -> LabFiles:
        """Return the lab's files with their index. Their contents are read when they are used."""
        look = self._recent_look()
        if self._look_key != look.key:
            # After a large change the last run's index may be the nearer one.
            last_run = index.stored(self._lab)
            nearest = min(self._index, last_run, key=lambda known: len(known.hashes.items() ^ look.hashes.items()))
            self._index = index.brought_up_to_date(nearest, look.found, look.hashes)
            self._look_key = look.key
        return LabFiles(look.found, self._index)

    def _recent_look(self) -> Look:
        """Look at the lab. In a large one the watcher's last look will do while no folder shows a change."""
        last_look = self._watcher.last_look
        if len(last_look.found) < _SMALL_LAB:
            return self._watcher.look()
        if self._stamps and all(_stamp(path) == stamp for path, stamp in self._stamps.items()):
            return last_look
        folders = {str(Path(file.path).parent) for name, file in last_look.found.items() if not snapshot.is_setup(name)}
        folders |= {folder for folder, _, _ in os.walk(self._lab / layout.RAW_DATA)}
        stamps = {path: _stamp(path) for folder in folders for path in (folder, str(Path(folder, layout.DEFAULTS)))}
        at_rest = all(abs(time.time() - stamp / 1e9) > COARSEST_CLOCK for stamp in stamps.values())
        self._stamps = stamps if at_rest else {}
        return self._watcher.look()


def _stamp(path: str) -> int:
    """Return when a file or folder was last changed, in ns; 0 if it is not there."""
    try:
        return os.stat(path).st_mtime_ns  # noqa: PTH116
    except OSError:
        return 0
