"""Keeping two runs out of one lab."""

from pathlib import Path

from filelock import FileLock, Timeout

from viscometry.lab import layout

_held: list[FileLock] = []


class Busy(Exception):
    """Another run has the lab."""


def take_lab(lab: Path) -> None:
    """Hold the lab until this process ends. The system lifts the lock however that happens, so none goes stale."""
    lock = FileLock(lab.absolute() / layout.SCRATCH / "run.lock", is_singleton=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise Busy("Another run is already working on this lab, so this one leaves it alone.") from None
    _held.append(lock)


def publishing(lab: Path) -> FileLock:
    """A job can outlive a run that was killed; this keeps it from publishing across the next run."""
    return FileLock(lab / layout.SCRATCH / "publish.lock")


def release_lab() -> None:
    while _held:
        _held.pop().release()
