"""Files that are either whole or absent, whenever the process dies."""

import contextlib
import errno
import hashlib
import json
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

# What reading a zip file of JSON can raise when its bytes are not what was written.
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, ValueError, TypeError, AttributeError)
_KEY_LENGTH = 20  # hexadecimal digits


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def key_of(*parts: object) -> str:
    """Return a short fingerprint of some values that JSON can hold."""
    return sha256(json.dumps(parts, sort_keys=True).encode())[:_KEY_LENGTH]


def hash_on_disk(path: Path) -> str:
    """Return the SHA-256 of a file; empty if it is missing or cannot be read."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


@contextlib.contextmanager
def _temporary_file(path: Path, content: bytes) -> Iterator[Path]:
    """Write the content under a hidden name beside `path`, and delete that unless it has been moved."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        temporary.write_bytes(content)
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


def write(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, replacing any of that name."""
    with _temporary_file(path, content) as temporary:
        temporary.replace(path)


def write_input(path: Path, content: bytes, new: bool) -> None:
    """Write a file that no nightly run can make again, so that it is on the disk before it gets its name.

    A `new` one never replaces another: that raises FileExistsError. An old one keeps its permissions.
    """
    with _temporary_file(path, content) as temporary:
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        if new:
            _name_without_replacing(temporary, path)
            return
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only", str(path))
        with contextlib.suppress(OSError):
            shutil.copymode(path, temporary)
        temporary.replace(path)


def _name_without_replacing(temporary: Path, path: Path) -> None:
    """Give the temporary file its name. Raises FileExistsError if the name is taken."""
    try:
        os.link(temporary, path)
    except OSError:  # the name is taken, or the drive has no hard links
        if os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, "another file has just taken that name", str(path)) from None
        temporary.rename(path)  # on Windows this too refuses to replace a file


def beside(path: Path) -> Path:
    """Return where the new version of a report goes while the old one is held open."""
    return path.with_suffix(f".new{path.suffix}")


def is_disk_full(error: BaseException) -> bool:
    """Return whether an error says that the disk, or the user's share of it, is full."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
