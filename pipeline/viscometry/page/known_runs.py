"""The fingerprints of the runs that the last reports were made from, taken from the workflow's cache."""

import contextlib
from pathlib import Path

from viscometry.lab.schema import Frame, stacked
from viscometry.workflow.cache import DiskCache
from viscometry.workflow.plan import CURRENT_PLAN, read_plan

_COLUMNS = ["file", "instrument", "date", "timed", "state", "first_values", "last_values"]  # of RunFingerprints


class KnownRuns:
    def __init__(self, lab: Path) -> None:
        self._lab = lab
        self._of_reduction: dict[str, Frame] = {}  # by the key of a shard's reduction
        self.table: Frame | None = None  # None until a nightly run has left its cache

    def refresh(self) -> None:
        """Load the last nightly run's fingerprints. While the cache is absent or is changing, the old ones stay."""
        with contextlib.suppress(Exception):
            plan = read_plan(self._lab / CURRENT_PLAN)
            cache = DiskCache(self._lab, plan.code)
            tables = {}
            for kind, key in cache.get("contents", plan.key).earlier_results:
                if kind == "reduced" and key in self._of_reduction:
                    tables[key] = self._of_reduction[key]
                elif kind == "reduced":
                    tables[key] = cache.get(kind, key).run_fingerprints[_COLUMNS].copy()
            self.table = stacked(list(tables.values()))
            self._of_reduction = tables
