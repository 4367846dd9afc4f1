"""reports/manifest.json, the hashes of inputs and outputs, and reports/status.js, how the last nightly run ended."""

import contextlib
import datetime as dt
import json
from pathlib import Path
from typing import Any

from viscometry.lab.layout import REPORTS
from viscometry.workflow.storage import hash_on_disk, write

NAME = "manifest.json"
STATUS = "status.js"
FORMAT = 3


def now() -> str:
    """Return the local time as the manifest writes it."""
    return dt.datetime.now().astimezone().isoformat(timespec="milliseconds")


def read(lab: Path) -> dict[str, Any]:
    """Return the lab's manifest; empty if there is none that can be read."""
    try:
        manifest = json.loads((lab / REPORTS / NAME).read_bytes())
    except (OSError, ValueError):
        return {}
    is_whole = isinstance(manifest, dict) and all(
        isinstance(manifest.get(key), dict) for key in ("inputs", "outputs", "summary")
    )
    if not is_whole:
        return {}
    return {"archive": {}} | manifest  # format 1 had no archive


def packs_ever(manifest: dict[str, Any]) -> list[str]:
    """Return the packs of the archive that a nightly run has written, even those whose loss was accepted."""
    return [*manifest.get("archive", {}), *manifest.get("lost_packs", [])]


def damage(lab: Path, manifest: dict[str, Any] | None = None) -> list[str]:
    """Return a sentence on each report that differs from the manifest."""
    manifest = manifest or read(lab)
    if not manifest:
        return [f"{REPORTS}/{NAME} is missing or damaged"]
    faults = []
    for name, published_digest in manifest["outputs"].items():
        digest = hash_on_disk(lab / REPORTS / name)
        if digest != published_digest:
            faults.append(f"{REPORTS}/{name} is {'altered or out of date' if digest else 'missing'}")
    return faults


def write_status(lab: Path, state: str, message: str = "") -> None:
    """Tell the front page how the nightly run ended, even on a full disk, lest it go on saying that all is well."""
    status = json.dumps({"time": now(), "state": state, "message": message})
    content = f"var lastRun = {status};\n".encode()
    path = lab / REPORTS / STATUS
    try:
        write(path, content)
    except OSError:
        with contextlib.suppress(OSError):  # the failure that is being reported matters more
            _write_in_place(path, content)


def _write_in_place(path: Path, content: bytes) -> None:
    """Overwrite a small file within the room that it has on the disk. If even that fails, delete it."""
    try:
        with path.open("rb+") as stream:
            stream.write(content)
            stream.truncate()
    except OSError:
        path.unlink(missing_ok=True)
