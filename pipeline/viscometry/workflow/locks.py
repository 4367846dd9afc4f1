"""Keeping two nightly runs out of one lab. The system lifts these locks however a process ends, so none goes stale."""

import errno
from pathlib import Path

from filelock import FileLock, Timeout

from viscometry.lab import layout
from viscometry.lab.problems import InputError

# How a file system says that it has no locks. Python gives Windows' "not supported" and "incorrect function" as EINVAL.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_WAIT_TO_EDIT = 30  # s
_held: list[FileLock] = []


class Busy(Exception):
    """Another nightly run has the lab."""


def take_lab(lab: Path) -> None:
    """Hold the lab until this process ends."""
    # A marker file is no substitute: it outlives a killed nightly run,
    # and a computer whose locks do work would not heed it.
    lock = FileLock(lab.absolute() / layout.SCRATCH / "run.lock", is_singleton=True, fallback_to_soft=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise Busy("Another run is already working on this lab, so this one leaves it alone.") from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        raise InputError(
            f"The drive that holds {lab.absolute()} does not lock files ({error.strerror}), so two runs at once could "
            "spoil the history. The reports were left as they were. Run viscometry on the computer that holds the "
            "share, ask for the share to be mounted with locks, or move the lab to a local disk."
        ) from None
    _held.append(lock)


def release_lab() -> None:
    """Let go of any lab that this process holds."""
    while _held:
        _held.pop().release()


def publishing(lab: Path) -> FileLock:
    """Return the lock that keeps a leftover job of a killed nightly run from publishing during the next one."""
    return FileLock(lab / layout.SCRATCH / "publish.lock", fallback_to_soft=False)


def collating(lab: Path) -> FileLock:
    """Return the lock that is held while the result of collate is read or made."""
    return FileLock(lab / layout.SCRATCH / "collate.lock", fallback_to_soft=False)


def editing(lab: Path) -> FileLock:
    """Return the lock that is held while an input is changed, so that two bench pages do not undo each other."""
    return FileLock(lab / layout.SCRATCH / "edit.lock", timeout=_WAIT_TO_EDIT)
