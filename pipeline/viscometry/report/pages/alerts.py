"""What leads the front page and fails `--strict`: data that has gone missing, and faults that reach many runs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from viscometry.lab import layout
from viscometry.lab.problems import Problem, listed
from viscometry.reduction.copies.file_names import read_name
from viscometry.report.history.store import History, LedgerEntry, Loss, PublishedState, day_of, file_of

# Holds the open losses. Deleting it accepts them.
FILE = "attention.txt"
_MANY_FILES = 5  # a folder that is not empty has vanished if more than half its files are gone, and at least so many
_MOST_LISTED = 3
_UNCALIBRATED = ("unknown-instrument", "no-calibration", "ambiguous-calibration")


def _folders(file: str) -> list[str]:
    """Return the folders that a file is in, from the top down."""
    parts = file.split("/")[:-1]
    return ["/".join(parts[: depth + 1]) for depth in range(len(parts))]


def _in_use(state: PublishedState) -> set[str]:
    """Return the run files that have published points, and the calibration files."""
    files = {file_of(line) for line in state.lines}
    return files | {name for name in state.inputs if name.startswith(f"{layout.CALIBRATION}/")}


def vanished(old: PublishedState, new: PublishedState, when: str) -> Iterator[Loss]:
    """Yield the loss of exclusions.csv, and of each folder that has gone. A file that was moved has not vanished."""
    contents = set(new.inputs.values())
    missing = {name for name, digest in old.inputs.items() if name not in new.inputs and digest not in contents}
    if layout.EXCLUSIONS in old.inputs and layout.EXCLUSIONS not in new.inputs and old.withdrawals:
        yield Loss("exclusions", when, layout.EXCLUSIONS, {layout.EXCLUSIONS: ""})
    if not missing:
        return
    used = _in_use(old)
    folders = _vanished_folders(used, _in_use(new), missing & used)
    by_folder: dict[str, dict[str, str]] = defaultdict(dict)
    for file in sorted(missing & used):
        if topmost := next((folder for folder in _folders(file) if folder in folders), None):
            by_folder[topmost][file] = old.inputs[file]
    yield from (Loss("folder", when, folder, files) for folder, files in by_folder.items())


def _vanished_folders(old_files: set[str], new_files: set[str], lost_files: set[str]) -> set[str]:
    """Return the folders that have lost all their files, or many and more than half."""

    def count_by_folder(files: set[str]) -> Counter[str]:
        return Counter(folder for file in files for folder in _folders(file))

    n_before = count_by_folder(old_files)
    n_now = count_by_folder(new_files)
    folders = set()
    for folder, n_lost in count_by_folder(lost_files).items():
        half = n_before[folder] / 2
        is_mostly_gone = n_lost >= _MANY_FILES and n_lost > half and n_now[folder] < half
        if is_mostly_gone or not n_now[folder]:
            folders.add(folder)
    return folders


def left_behind(old: PublishedState, new: PublishedState, when: str) -> Iterator[Loss]:
    """Yield the exclusions whose file has gone, while a file of its content or name has come or has gained points."""
    gone = [name for name in old.withdrawals if name not in new.inputs]
    if not gone:
        return
    points_before = Counter(file_of(line) for line in old.lines)
    points_now = Counter(file_of(line) for line in new.lines)
    replacements = defaultdict(list)  # by content, and by name without a mark such as "(copy)"
    for name, digest in new.inputs.items():
        if name not in new.withdrawals and (name not in old.inputs or points_now[name] > points_before[name]):
            replacements[digest].append(name)
            replacements[read_name(name).original].append(name)
    for name in gone:
        files = replacements.get(old.inputs.get(name, "")) or replacements.get(read_name(name).original)
        if files:
            yield Loss("withdrawals", when, name, dict.fromkeys(files, ""))


def still_open(losses: Sequence[Loss], new: PublishedState, packs: Mapping[str, str]) -> Iterator[Loss]:
    """Yield the losses that have not been made good, each with only the files that are still missing."""
    contents = set(new.inputs.values())
    for loss in losses:
        if loss.kind != "withdrawals":
            files = {
                name: digest
                for name, digest in loss.files.items()
                if name not in new.inputs and packs.get(name) != digest and digest not in contents
            }
        elif loss.subject in new.withdrawals:  # the file is back, with its exclusions
            files = {}
        else:  # its files are those that lack the exclusions
            files = {name: "" for name in loss.files if name in new.inputs and name not in new.withdrawals}
        if files or not loss.files:
            yield replace(loss, files=files)


def described(loss: Loss) -> str:
    """Return the message that tells of a loss."""
    day = day_of(loss.since)
    files = listed(loss.files, _MOST_LISTED)
    by_kind = {
        "folder": (
            f"Files have vanished from {loss.subject}/, and the reports have been without them since {day}: {files}. "
            "Is the share mounted? `viscometry restore` brings back an earlier night's files."
        ),
        "exclusions": (
            f"{loss.subject} has been missing since {day}, so all that it withdrew is published again. "
            "`viscometry restore` brings back an earlier night's files."
        ),
        "withdrawals": (
            f"{loss.subject} has been gone since {day}, and what was withdrawn in it may be published again from "
            f"{files}. If so, put that name in its place in {layout.EXCLUSIONS}."
        ),
        "history": f"The history was found lost on {day}. {loss.subject}",
        "archive": (
            f"Part of the archive has been missing or damaged since {day}: {files}. Some earlier nights cannot be "
            f"restored until it is copied back to {layout.REPORTS}/archive/ from a backup."
        ),
    }
    return f"{by_kind[loss.kind]} To accept this, delete {layout.REPORTS}/{FILE}."


def messages(history: History, problems: Sequence[Problem]) -> list[str]:
    """Return all that leads the front page."""
    errors = [problem for problem in problems if problem.severity == "error"]
    return [*map(described, history.losses), *_broken_calibrations(history, errors), *_broken_exclusions(errors)]


def _broken_calibrations(history: History, errors: Sequence[Problem]) -> Iterator[str]:
    broken = [
        problem
        for problem in errors
        if problem.file.startswith(f"{layout.CALIBRATION}/") and (problem.file.endswith(".toml") or not problem.line)
    ]
    uncalibrated = {problem.file: problem for problem in errors if problem.code in _UNCALIBRATED}
    lost = _points_lost_from(history, set(uncalibrated))
    if not (broken or lost):
        return
    first = broken[0] if broken else uncalibrated[lost[0].file]
    text = f"A calibration is broken. {first.file}: {first.message}"
    if others := [problem.file for problem in broken if problem.file != first.file]:
        text += f" See also {listed(others, _MOST_LISTED)}."
    if lost:
        files = listed((entry.file for entry in lost), _MOST_LISTED)
        text += f" Points that are missing until it is mended: {len(lost):,}, in {files}."
    yield text


def _points_lost_from(history: History, files: set[str]) -> list[LedgerEntry]:
    """Return the points that have gone from these files, though the files are unedited.

    A run that was edited to name a wrong instrument is that file's own fault.
    """
    lost = []
    for state in history.gone:
        unedited = {file for file in files if state.inputs.get(file) == history.current.inputs.get(file, "")}
        if unedited:
            lost += [LedgerEntry.parse(line) for line in state.lines if file_of(line) in unedited]
    return lost


def _broken_exclusions(errors: Sequence[Problem]) -> Iterator[str]:
    if problem := next((error for error in errors if error.file == layout.EXCLUSIONS), None):
        place = f"{problem.file}, line {problem.line}," if problem.line else problem.file
        yield f"{place} has a fault. {problem.message}"
