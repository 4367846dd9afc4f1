"""`viscometry verify`."""

from collections.abc import Mapping
from pathlib import Path

from viscometry.lab import layout
from viscometry.workflow import snapshot
from viscometry.workflow.publishing import archive, manifest
from viscometry.workflow.storage import sha256


def verify(lab: Path) -> list[str]:
    """Return how the reports differ from their manifest, which inputs have changed, and what the archive lacks."""
    last_manifest = manifest.read(lab)
    changed = _changed_inputs(lab, last_manifest["inputs"]) if last_manifest else []
    expected_packs = list(last_manifest.get("archive", {}))
    for loss in last_manifest.get("losses", []):  # those that nobody has accepted yet
        if loss["kind"] == "archive":
            expected_packs += loss["files"]
    return manifest.damage(lab, last_manifest) + changed + archive.faults(lab, expected_packs)


def _changed_inputs(lab: Path, recorded: Mapping[str, str]) -> list[str]:
    """Return a sentence on each input that is gone, new or changed since its hash was `recorded`."""
    files = snapshot.scan(lab)
    faults = [f"{name} is gone since the reports were made" for name in recorded if name not in files]
    for name, file in files.items():
        if name in recorded:
            if sha256(snapshot.content_of(file)) != recorded[name]:
                faults.append(f"{name} has changed since the reports were made")
        elif name != layout.KEPT_EXCLUSIONS and not name.endswith(layout.DEFAULTS):
            faults.append(f"{name} is new since the reports were made")
    return faults
