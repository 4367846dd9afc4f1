"""What a nightly run leaves behind, so that the files of densities can be found without reading all the others."""

import contextlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from viscometry.ingest.read import read_files
from viscometry.lab import layout
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.reduction.reduce import Reduced
from viscometry.workflow import snapshot
from viscometry.workflow.plan import STATES, Plan, code_digest
from viscometry.workflow.snapshot import Found, Shard
from viscometry.workflow.storage import key_of, sha256, write

_KNOWN = Path(layout.SCRATCH, "density-files.json")
# For a process that lasts: whether each file has densities alone, by a key of its name, content and defaults.
_LEARNT: dict[str, bool] = {}


def digest_of(setup: Setup) -> str:
    """Of the densities that it holds."""
    return sha256(repr(setup.densities).encode())


def remember_density_files(plan: Plan, parts: Sequence[Reduced]) -> None:
    """Withdrawn and refused rows count, since an exclusion or a compound may change before the next run."""
    files = {file for part in parts for file in part.prints["file"][part.prints["of_densities"]]}
    write(_KNOWN, json.dumps({"code": plan.code, "inputs": plan.inputs, "files": sorted(files)}).encode())


def shard_of(names: Iterable[str], found: dict[str, Found]) -> Shard:
    names = sorted(names)
    needed = {*names, *(each for name in names for each in layout.defaults_for(name) if each in found)}
    return Shard(names, {name: snapshot.content_of(found[name]) for name in needed})


def density_files(lab: Path, found: dict[str, Found]) -> set[str]:
    """Those that the last run knew, and those among the files that are new or changed since."""
    known, doubtful = _since_last_run(lab, found)
    shard = shard_of(doubtful, found)
    hashes = {name: sha256(content) for name, content in shard.files.items()}
    keys = {name: key_of(name, [hashes.get(each) for each in (name, *layout.defaults_for(name))]) for name in doubtful}
    if unread := [name for name in shard.names if keys[name] not in _LEARNT]:
        fresh = read_files(unread, shard.files).density_files
        _LEARNT.update({keys[name]: name in fresh for name in unread})
    return (known - doubtful) | {name for name in doubtful if _LEARNT[keys[name]]}


def _since_last_run(lab: Path, found: dict[str, Found]) -> tuple[set[str], set[str]]:
    """Its files of densities that are still there, and the run files that it cannot answer for."""
    names = set(snapshot.run_files(found))
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # absent or damaged, they cost only time
        last, states = (json.loads((lab / path).read_bytes()) for path in (_KNOWN, STATES))
        if last["code"] == code_digest():
            inputs = last["inputs"]

            def is_unchanged(name: str) -> bool:
                if name not in found or name not in inputs:
                    return name not in found and name not in inputs
                as_then = states.get(name) == [*(found[name].state or ()), inputs[name]]
                return as_then or sha256(snapshot.content_of(found[name])) == inputs[name]

            folders = {name.rpartition("/")[0]: name for name in names}
            settled = {each for each, name in folders.items() if all(map(is_unchanged, layout.defaults_for(name)))}
            doubtful = {name for name in names if name.rpartition("/")[0] not in settled or not is_unchanged(name)}
            return names.intersection(last["files"]), doubtful
    return set(), names
