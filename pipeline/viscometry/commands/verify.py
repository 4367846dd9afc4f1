"""`viscometry verify`."""

from collections.abc import Mapping
from pathlib import Path

from viscometry.lab import layout
from viscometry.workflow import snapshot
from viscometry.workflow.publishing import archive, manifest
from viscometry.workflow.storage import sha256


def verify(lab: Path) -> list[str]:
    """How the reports differ from their manifest, which inputs have changed since, and what the archive lacks."""
    about = manifest.read(lab)
    changed = _changed_inputs(lab, about["inputs"]) if about else []
    unaccepted = [name for loss in about.get("losses", []) if loss["kind"] == "archive" for name in loss["files"]]
    return manifest.damage(lab, about) + changed + archive.faults(lab, [*about.get("archive", {}), *unaccepted])


def _changed_inputs(lab: Path, recorded: Mapping[str, str]) -> list[str]:
    found = snapshot.scan(lab)
    faults = [f"{name} is gone since the reports were made" for name in recorded if name not in found]
    for name, file in found.items():
        if name not in recorded and name != layout.KEPT_EXCLUSIONS and not name.endswith(layout.DEFAULTS):
            faults.append(f"{name} is new since the reports were made")
        elif name in recorded and sha256(snapshot.content_of(file)) != recorded[name]:
            faults.append(f"{name} has changed since the reports were made")
    return faults
