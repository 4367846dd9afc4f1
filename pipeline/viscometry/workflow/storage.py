"""Files that are either whole or absent, whenever the process dies."""

import hashlib
import json
import pickle
import uuid
import zipfile
import zlib
from pathlib import Path
from typing import Any

# What reading a zip file of JSON can raise when its bytes are not what was written.
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, ValueError, TypeError, AttributeError)


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def key_of(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode())[:20]


def hash_on_disk(path: Path) -> str:
    """Empty if the file is missing or cannot be read."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def beside(path: Path) -> Path:
    """Where the new version of a report goes while the old one is held open."""
    return path.with_suffix(f".new{path.suffix}")


def save(path: Path, value: object) -> None:
    write(path, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))


def load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
