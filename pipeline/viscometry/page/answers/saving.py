"""Putting a run file and its answers into the lab."""

from collections.abc import Iterator
from itertools import islice

from viscometry.ingest.layout.signature import Headings
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page import editing
from viscometry.page.answers.store import Answers, bystanders, in_force, sparing, with_answers
from viscometry.page.preview import Preview
from viscometry.page.session import LabSession
from viscometry.workflow import snapshot

CHANGED = "Nothing was saved, because the result has changed since it was shown. Look at it again, and then save."
_MOST_SPARED = 100  # headings that more of the folder's files share do not mark out a layout with answers of its own
_NOT_READ = ("unreadable-file", "unknown-file")


def save(desk: LabSession, shown: Preview) -> None:
    """The caller holds the lock on editing, and has held it since it made the preview."""
    file = shown.file
    if fault := next((each for each in shown.problems if each.file == file.name and each.code in _NOT_READ), None):
        raise InputError(f"It was not saved, because it cannot be read. {fault.message}")
    # The answers go first: a file without them could be read in another way than was shown.
    if answered := shown.new_defaults != shown.old_defaults:
        with editing.about(file.defaults):
            defaults = _sparing_the_others(desk, shown)
        if editing.read(desk.lab, file.defaults) != shown.old_defaults:
            raise InputError(CHANGED)
        editing.write(desk.lab, file.defaults, defaults)
    if file.is_new:
        try:
            editing.write(desk.lab, file.name, file.content, new=True)
        except (OSError, InputError):
            if answered:  # they must not wait for another file of that name
                editing.write(desk.lab, file.defaults, shown.old_defaults)
            raise
    desk.watcher.look()


def _sparing_the_others(desk: LabSession, shown: Preview) -> bytes:
    file, old, new = shown.file, shown.old_defaults, shown.new_defaults
    found = bystanders(old, new, _neighbours(desk, file.folder))
    spared = list(islice(found, _MOST_SPARED + 1))
    if len(spared) > _MOST_SPARED and not any(each.had for each in spared):
        answers: Answers = in_force(new, file.own_name, file.headings)
        new = with_answers(old, file.own_name, answers, Headings())
        return sparing(new, list(bystanders(old, new, _neighbours(desk, file.folder))))
    return sparing(new, [*spared, *found])


def _neighbours(desk: LabSession, folder: str) -> Iterator[tuple[str, bytes]]:
    found = snapshot.scan(desk.lab, (layout.RAW_DATA,))
    for name in snapshot.run_files(found):
        if name.rpartition("/")[0] == folder:
            yield name.rpartition("/")[2], snapshot.content_of(found[name])
