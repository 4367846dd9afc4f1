"""Whether the reports were made from the lab's files as they are now. Content decides, never a timestamp."""

import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from viscometry.lab import layout
from viscometry.workflow import snapshot
from viscometry.workflow.cache import code_digest
from viscometry.workflow.publishing import manifest
from viscometry.workflow.snapshot import FileState, Found
from viscometry.workflow.storage import key_of, sha256

COARSEST_CLOCK = 3.0  # s; a file can change within one step of its drive's clock and keep its timestamp


@dataclass(frozen=True)
class Look:
    """The lab at one moment."""

    began: float
    found: dict[str, Found]
    hashes: dict[str, str]
    manifest: dict[str, Any]  # empty if there are no reports
    changed: list[str]  # new, altered or gone since the reports were made

    @property
    def is_of_other_code(self) -> bool:
        return bool(self.manifest) and self.manifest.get("code") != code_digest()

    @property
    def is_stale(self) -> bool:
        return bool(self.changed) or self.is_of_other_code

    @cached_property
    def key(self) -> str:
        return key_of(self.hashes)

    def latest(self, names: list[str]) -> list[str]:
        """Those of the files that are there, the most recently written first."""
        states = {name: state for name in names if name in self.found and (state := self.found[name].state)}
        return sorted(states, key=lambda name: -max(states[name].content_changed, states[name].attributes_changed))


class Inputs:
    """A file is read again only if its size or timestamps have changed. The nightly run reads all in any case."""

    def __init__(self, lab: Path) -> None:
        self._lab = lab
        self._known: dict[str, tuple[FileState | None, str]] = {}
        self._manifest: tuple[FileState | None, dict[str, Any]] = None, {}

    def look(self) -> Look:
        began, about, found = time.monotonic(), self._read_manifest(), snapshot.scan(self._lab)
        found.pop(layout.KEPT_EXCLUSIONS, None)
        hashes = {name: self._hash(name, file) for name, file in found.items()}
        recorded = about.get("inputs", {})
        differing = {name for name, _ in hashes.items() ^ recorded.items()} - {layout.KEPT_EXCLUSIONS}
        changed = sorted(name for name in differing if name in recorded or not _covers_nothing(name, found))
        return Look(began, found, hashes, about, changed)

    def _read_manifest(self) -> dict[str, Any]:
        """As seldom as may be, because on Windows a run cannot replace a file while it is being read."""
        state, about = self._manifest
        if (now := snapshot.look_at(self._lab / layout.REPORTS / manifest.NAME).state) != state or not about:
            self._manifest = now, (about := manifest.read(self._lab))
        return about

    def _hash(self, name: str, file: Found) -> str:
        state, digest = self._known.get(name, (None, ""))
        if state and state == file.state:
            return digest
        content = snapshot.content_of(file)
        at_rest = file.state and abs(time.time() - file.state.content_changed / 1e9) > COARSEST_CLOCK
        self._known[name] = (file.state if at_rest and not layout.is_refusal(content) else None, sha256(content))
        return sha256(content)


def _covers_nothing(name: str, found: dict[str, Found]) -> bool:
    """A defaults.toml with no run file below it is no input of a run."""
    if snapshot.is_setup(name) or not name.endswith(f"/{layout.DEFAULTS}"):
        return False
    folder = name.removesuffix(layout.DEFAULTS)
    return not snapshot.run_files(each for each in found if each.startswith(folder))
