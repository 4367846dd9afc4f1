"""Putting a run file and its answers into the lab."""

from collections.abc import Iterator
from itertools import islice

from viscometry.ingest.layout.signature import Headings
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page import editing
from viscometry.page.answers.store import affected_files, in_force, with_answers, with_blocks_for
from viscometry.page.forms import CHANGED
from viscometry.page.preview import Preview
from viscometry.page.session import LabSession
from viscometry.workflow import snapshot

_MOST_AFFECTED = 100  # headings that more of the folder's files share do not mark out a layout with answers of its own
_NOT_READ = ("unreadable-file", "unknown-file")


def save(session: LabSession, preview: Preview) -> None:
    """Write the answers, and the file if it is new. The caller has held the lock on editing since the preview."""
    file = preview.file
    for problem in preview.problems:
        if problem.file == file.name and problem.code in _NOT_READ:
            raise InputError(f"It was not saved, because it cannot be read. {problem.message}")
    # The answers go first: a file without them could be read in another way than was shown.
    has_new_answers = preview.new_defaults != preview.old_defaults
    if has_new_answers:
        with editing.errors_naming(file.defaults):
            defaults = _defaults_to_save(session, preview)
        if editing.read(session.lab, file.defaults) != preview.old_defaults:
            raise InputError(CHANGED)
        editing.write(session.lab, file.defaults, defaults)
    if file.is_new:
        try:
            editing.write(session.lab, file.name, file.content, new=True)
        except (OSError, InputError):
            if has_new_answers:  # they must not wait for another file of that name
                editing.write(session.lab, file.defaults, preview.old_defaults)
            raise
    session.watcher.scan()


def _defaults_to_save(session: LabSession, preview: Preview) -> bytes:
    """Return the new defaults.toml, so written that the folder's other files are read as they were."""
    file = preview.file
    old = preview.old_defaults
    new = preview.new_defaults
    affected = affected_files(old, new, _run_files_in(session, file.folder))
    first_affected = list(islice(affected, _MOST_AFFECTED + 1))
    if len(first_affected) > _MOST_AFFECTED and not any(other.old_answers for other in first_affected):
        answers = in_force(new, file.own_name, file.headings)
        without_headings = with_answers(old, file.own_name, answers, Headings())
        still_affected = affected_files(old, without_headings, _run_files_in(session, file.folder))
        return with_blocks_for(without_headings, list(still_affected))
    return with_blocks_for(new, [*first_affected, *affected])


def _run_files_in(session: LabSession, folder: str) -> Iterator[tuple[str, bytes]]:
    """Yield the name within the folder and the content of each of its run files."""
    files = snapshot.scan(session.lab, (layout.RAW_DATA,))
    for name in snapshot.run_files(files):
        its_folder, _, own_name = name.rpartition("/")
        if its_folder == folder:
            yield own_name, snapshot.content_of(files[name])
