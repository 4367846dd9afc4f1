"""What leads the front page and fails `--strict`: data that has gone missing, and faults that reach many runs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from viscometry.lab import layout
from viscometry.lab.problems import Problem, listed
from viscometry.reduction.copies.file_names import read_name
from viscometry.report.history.store import History, LedgerEntry, Loss, PublishedState, file_of

# Holds the open losses. Deleting it accepts them.
FILE = "attention.txt"
_MANY_FILES = 5  # a folder that is not empty has vanished if more than half its files are gone, and at least so many
_UNCALIBRATED = ("unknown-instrument", "no-calibration", "ambiguous-calibration")


def _folders(file: str) -> list[str]:
    """From the top down."""
    parts = file.split("/")[:-1]
    return ["/".join(parts[: depth + 1]) for depth in range(len(parts))]


def _in_use(state: PublishedState) -> set[str]:
    files = {file_of(line) for line in state.lines}
    return files | {name for name in state.inputs if name.startswith(f"{layout.CALIBRATION}/")}


def vanished(old: PublishedState, new: PublishedState, when: str) -> Iterator[Loss]:
    """A file that was moved or renamed has not vanished."""
    contents = set(new.inputs.values())
    missing = {name for name, digest in old.inputs.items() if name not in new.inputs and digest not in contents}
    if layout.EXCLUSIONS in old.inputs and layout.EXCLUSIONS not in new.inputs and old.withdrawals:
        yield Loss("exclusions", when, layout.EXCLUSIONS, {layout.EXCLUSIONS: ""})
    if not missing:
        return
    used = _in_use(old)
    had, has, lost = (
        Counter(folder for file in files for folder in _folders(file)) for files in (used, _in_use(new), missing & used)
    )
    emptied = {
        folder
        for folder, count in lost.items()
        if not has[folder] or (count >= _MANY_FILES and 2 * has[folder] < had[folder] < 2 * count)
    }
    by_folder: dict[str, dict[str, str]] = defaultdict(dict)
    for file in sorted(missing & used):
        if folder := next((each for each in _folders(file) if each in emptied), None):
            by_folder[folder][file] = old.inputs[file]
    yield from (Loss("folder", when, folder, files) for folder, files in by_folder.items())


def left_behind(old: PublishedState, new: PublishedState, when: str) -> Iterator[Loss]:
    """Exclusions whose file has gone, while a file of its content or name has come, or has gained points."""
    if not (gone := [name for name in old.withdrawals if name not in new.inputs]):
        return
    before, now = (Counter(file_of(line) for line in state.lines) for state in (old, new))
    heirs = defaultdict(list)
    for name, digest in new.inputs.items():
        if name not in new.withdrawals and (name not in old.inputs or now[name] > before[name]):
            heirs[digest].append(name)
            heirs[read_name(name).original].append(name)
    for name in gone:
        if files := heirs.get(old.inputs.get(name, "")) or heirs.get(read_name(name).original):
            yield Loss("withdrawals", when, name, dict.fromkeys(files, ""))


def still_open(losses: Sequence[Loss], new: PublishedState, packs: Mapping[str, str]) -> Iterator[Loss]:
    contents = set(new.inputs.values()) if losses else set()
    for loss in losses:
        files = {
            name: digest
            for name, digest in loss.files.items()
            if name not in new.inputs and packs.get(name) != digest and digest not in contents
        }
        if loss.kind == "withdrawals":  # its files are those that lack them
            lacking = () if loss.subject in new.withdrawals else new.inputs.keys() - new.withdrawals.keys()
            files = {name: "" for name in loss.files if name in lacking}
        if files or not loss.files:
            yield replace(loss, files=files)


def described(loss: Loss) -> str:
    day, files = loss.since[:10], listed(loss.files, 3)
    said = {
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
    return f"{said[loss.kind]} To accept this, delete {layout.REPORTS}/{FILE}."


def messages(history: History, problems: Sequence[Problem]) -> list[str]:
    errors = [problem for problem in problems if problem.severity == "error"]
    return [*map(described, history.losses), *_broken_calibrations(history, errors), *_broken_exclusions(errors)]


def _broken_calibrations(history: History, errors: Sequence[Problem]) -> Iterator[str]:
    broken = [
        problem
        for problem in errors
        if problem.file.startswith(f"{layout.CALIBRATION}/") and (problem.file.endswith(".toml") or not problem.line)
    ]
    uncalibrated = {problem.file: problem for problem in errors if problem.code in _UNCALIBRATED}
    # A run that was edited to name a wrong instrument is that file's own fault.
    lost = [
        entry
        for state in (history.gone if uncalibrated else ())
        for entry in map(LedgerEntry.parse, state.lines)
        if entry.file in uncalibrated and state.inputs.get(entry.file) == history.current.inputs[entry.file]
    ]
    if not (broken or lost):
        return
    first = broken[0] if broken else uncalibrated[lost[0].file]
    text = f"A calibration is broken. {first.file}: {first.message}"
    if others := [problem.file for problem in broken if problem.file != first.file]:
        text += f" See also {listed(others, 3)}."
    if lost:
        text += f" Points that are missing until it is mended: {len(lost):,}, in {listed((e.file for e in lost), 3)}."
    yield text


def _broken_exclusions(errors: Sequence[Problem]) -> Iterator[str]:
    for problem in [each for each in errors if each.file == layout.EXCLUSIONS][:1]:
        yield f"{problem.file}{f', line {problem.line},' if problem.line else ''} has a fault. {problem.message}"
