"""Writing an export where people keep their own files too. A file is ours while it has the bytes that we gave it."""

import contextlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from viscometry.lab.problems import InputError, listed
from viscometry.workflow import storage

RECORD = "viscometry-export.json"
_OUR_NAMES = re.compile(r"(figures/)?[a-z0-9_-]+\.(docx|tex|txt|pdf|png|csv)")


def _read_record(target: Path) -> dict[str, list[str]]:
    """Return the hashes that each file of an earlier export may have: two, if that one was cut short."""
    if not os.path.lexists(target / RECORD):
        return {}
    with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
        files = json.loads((target / RECORD).read_bytes())["files"]
        if all(_OUR_NAMES.fullmatch(name) and isinstance(hashes, list) for name, hashes in files.items()):
            return dict(files)
    raise InputError(
        f"{target / RECORD} is damaged, so the export cannot tell which files are its own. Name a new folder."
    )


def record_of(files: Mapping[str, bytes], earlier: Mapping[str, list[str]] | None = None) -> bytes:
    """Return the record of these files, which also allows the hashes of the `earlier` one."""
    hashes = {name: list(digests) for name, digests in (earlier or {}).items()}
    for name, content in files.items():
        hashes.setdefault(name, []).append(storage.sha256(content))
    return json.dumps({"format": 1, "files": hashes}, indent=1, sort_keys=True).encode()


def check(target: Path, names: Iterable[str] = ()) -> dict[str, list[str]]:
    """Return the earlier export's record. Raises InputError unless its files can go and these names can be written."""
    earlier = _read_record(target)
    paths = {name: target / name for name in sorted({*earlier, *names})}
    for folder in {target, *(path.parent for path in paths.values())}:
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name another one.")
    existing = {name: path for name, path in paths.items() if os.path.lexists(path)}
    for path in filter(Path.is_file, existing.values()):
        try:
            path.open("rb+").close()
        except OSError:
            raise InputError(
                f"{path} is open in another program, or read-only. Close it. Nothing was written."
            ) from None
    not_ours = [
        name
        for name, path in existing.items()
        if path.is_symlink() or storage.hash_on_disk(path) not in earlier.get(name, ())
    ]
    if not_ours:
        raise InputError(
            f"In {target}, an export did not write these, or they were edited since: {listed(not_ours)}. "
            "Rename or move them, or name another folder. Nothing was written."
        )
    return earlier


def write(target: Path, files: Mapping[str, bytes]) -> None:
    """Replace an earlier export by these files. One that is cut short can be repeated."""
    earlier = check(target, files)
    storage.write(target / RECORD, record_of(files, earlier))
    for name in earlier:  # all of them first, so that an export that is cut short mixes no old numbers with new ones
        (target / name).unlink(missing_ok=True)
    statements_first = sorted(files, key=lambda name: not name.endswith(".txt"))
    for name in statements_first:  # so that no table is ever there without its statement
        storage.write(target / name, files[name])
    storage.write(target / RECORD, record_of(files))
