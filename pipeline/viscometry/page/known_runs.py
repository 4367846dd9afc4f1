"""A small index of the runs that the last reports were made from, taken from the workflow's cache."""

import contextlib
from pathlib import Path

from viscometry.lab.layout import SCRATCH
from viscometry.lab.schema import Frame, stacked
from viscometry.workflow.plan import read_plan
from viscometry.workflow.storage import load

_COLUMNS = ["file", "instrument", "date", "timed", "state", "first_values", "last_values"]  # of Prints


class KnownRuns:
    def __init__(self, lab: Path) -> None:
        self._lab = lab
        self._parts: dict[Path, Frame] = {}
        self.table: Frame | None = None  # None until a run has left its cache

    def refresh(self) -> None:
        with contextlib.suppress(Exception):  # the cache may be absent, or be changing under another run
            plan = read_plan(self._lab / SCRATCH / "plan.json")
            paths = [self._lab / plan.cached("reduced", shard, plan.setup) for shard in plan.shards]
            kept = self._parts
            parts = {path: kept[path] if path in kept else load(path).prints[_COLUMNS].copy() for path in paths}
            self._parts, self.table = parts, stacked(list(parts.values()))
