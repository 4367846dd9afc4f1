"""`viscometry verify`."""

from pathlib import Path

from viscometry.lab import layout
from viscometry.workflow import manifest, snapshot
from viscometry.workflow.storage import sha256


def verify(lab: Path) -> list[str]:
    """How the reports differ from their manifest, and which inputs have changed since they were made."""
    faults = manifest.damage(lab)
    if recorded := manifest.read(lab).get("inputs"):
        found = snapshot.scan(lab)
        faults += [f"{name} is gone since the reports were made" for name in recorded if name not in found]
        for name, file in found.items():
            if name not in recorded and not name.endswith(layout.DEFAULTS):
                faults.append(f"{name} is new since the reports were made")
            elif name in recorded and sha256(snapshot.content_of(file)) != recorded[name]:
                faults.append(f"{name} has changed since the reports were made")
    return faults
