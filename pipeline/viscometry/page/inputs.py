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
from viscometry.workflow.snapshot import FileState, ScannedFile
from viscometry.workflow.storage import key_of, sha256

COARSEST_CLOCK = 3.0  # s; a file can change within one step of its drive's clock and keep its timestamp


@dataclass(frozen=True)
class LabState:
    """The lab at one moment."""

    scan_began: float  # by the monotonic clock
    files: dict[str, ScannedFile]
    hashes: dict[str, str]
    manifest: dict[str, Any]  # empty if there are no reports
    changed: list[str]  # new, altered or gone since the reports were made

    @property
    def reports_are_of_other_code(self) -> bool:
        return bool(self.manifest) and self.manifest.get("code") != code_digest()

    @property
    def reports_are_stale(self) -> bool:
        return bool(self.changed) or self.reports_are_of_other_code

    @cached_property
    def key(self) -> str:
        """A fingerprint of the contents of all the files."""
        return key_of(self.hashes)

    def latest_first(self, names: list[str]) -> list[str]:
        """Return the names of the files that exist, among `names`, the most recently written first."""
        written_at = {}
        for name in names:
            state = self.files[name].state if name in self.files else None
            if state:
                written_at[name] = max(state.content_changed, state.attributes_changed)
        return sorted(written_at, key=lambda name: -written_at[name])


class LabScanner:
    """Finds a lab's state, reading a file again only if its size or timestamps have changed.

    The nightly run reads all of them in any case.
    """

    def __init__(self, lab: Path) -> None:
        self._lab = lab
        self._digests: dict[str, tuple[FileState | None, str]] = {}  # each with the state that it holds for
        self._manifest: tuple[FileState | None, dict[str, Any]] = None, {}  # one value, since threads share it

    def scan(self) -> LabState:
        began = time.monotonic()
        last_manifest = self._read_manifest()
        files = snapshot.scan(self._lab)
        files.pop(layout.KEPT_EXCLUSIONS, None)
        hashes = {name: self._digest(name, file) for name, file in files.items()}
        recorded = last_manifest.get("inputs", {})
        differing = {name for name, _ in hashes.items() ^ recorded.items()} - {layout.KEPT_EXCLUSIONS}
        changed = sorted(name for name in differing if name in recorded or not _is_unused_defaults(name, files))
        return LabState(began, files, hashes, last_manifest, changed)

    def _read_manifest(self) -> dict[str, Any]:
        """Return the manifest. It is read seldom, since Windows cannot replace a file that is being read."""
        last_state, content = self._manifest
        state = snapshot.look_at(self._lab / layout.REPORTS / manifest.NAME).state
        if state != last_state or not content:
            content = manifest.read(self._lab)
            self._manifest = state, content
        return content

    def _digest(self, name: str, file: ScannedFile) -> str:
        last_state, last_digest = self._digests.get(name, (None, ""))
        if last_state and last_state == file.state:
            return last_digest
        content = snapshot.content_of(file)
        digest = sha256(content)
        at_rest = file.state and abs(time.time() - file.state.content_changed / 1e9) > COARSEST_CLOCK
        can_be_kept = at_rest and not layout.is_refusal(content)
        self._digests[name] = (file.state if can_be_kept else None, digest)
        return digest


def _is_unused_defaults(name: str, files: dict[str, ScannedFile]) -> bool:
    """Return whether this is a defaults.toml with no run file below it, which is no input of a run."""
    if snapshot.is_setup(name) or not name.endswith(f"/{layout.DEFAULTS}"):
        return False
    folder = name.removesuffix(layout.DEFAULTS)
    return not snapshot.run_files(other for other in files if other.startswith(folder))
