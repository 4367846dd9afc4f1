"""Which of today's points is which of those that were published before."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import Problem
from viscometry.report.history.store import LedgerEntry, PublishedState, file_of

_labels = attrgetter("file", "sheet", "instrument", "sample", "date", "liquid")
_in_any_file = attrgetter("sheet", "instrument", "sample", "date", "liquid", "T", "p")
_under_any_labels = attrgetter("file", "liquid", "T", "p")
identity = attrgetter("file", "sheet", "instrument", "sample", "date", "liquid", "T", "p")
# Runs at several angles have one identity. Their values tell which is which when their lines have moved.
_with_its_values = attrgetter("file", "sheet", "instrument", "sample", "date", "liquid", "T", "p", "nu", "eta")
# How far a point may move when its logged states are edited, withdrawn or grouped anew: K, MPa and relative.
_NEAR_T, _NEAR_P, _NEAR_P_RELATIVE = 1.0, 0.5, 0.02


@dataclass(frozen=True)
class PointMatch:
    was: LedgerEntry
    now: LedgerEntry
    then: PublishedState  # that `was` belongs to
    regrouped: bool = False  # several earlier points are this one now


@dataclass(frozen=True)
class Matched:
    """Points whose lines of the ledger are unchanged are in none of these."""

    matches: list[PointMatch]
    removed: list[LedgerEntry]
    added: list[LedgerEntry]


def _entries(lines: Iterable[str]) -> list[LedgerEntry]:
    return sorted(map(LedgerEntry.parse, lines), key=lambda entry: (entry.file, entry.sheet, int(entry.line), entry))


def match(
    old: PublishedState, gone: Sequence[PublishedState], new: PublishedState, problems: Sequence[Problem]
) -> Matched:
    old_lines, new_lines = set(old.lines), set(new.lines)
    before, after = _entries(old_lines - new_lines), _entries(new_lines - old_lines)
    step = _by_likeness(old, new, before, after, problems)
    near = _by_nearness(old, new, step.removed, step.added)
    matches, added = step.matches + near.matches, near.added
    regrouped = _regrouped(old, new, near.removed, problems)
    if regrouped.matches:
        joined = {each.now for each in regrouped.matches}
        matches = [PointMatch(m.was, m.now, old, regrouped=m.now in joined) for m in matches] + regrouped.matches
        added = [entry for entry in added if entry not in joined]

    files, places = {entry.file for entry in added}, {f"\t{e.liquid}\t{e.T}\t{e.p}" for e in added}
    for then in gone if added else ():
        lines = (line for line in then.lines if file_of(line) in files or _place_in(line) in places)
        if earlier := _entries(lines):
            step = _by_likeness(then, new, earlier, added, problems)
            near = _by_nearness(then, new, step.removed, step.added)
            matches, added = matches + step.matches + near.matches, near.added
    return Matched(matches, regrouped.removed, added)


def _place_in(line: str) -> str:
    entry = LedgerEntry.parse(line)
    return f"\t{entry.liquid}\t{entry.T}\t{entry.p}"


def _by_likeness(
    then: PublishedState,
    new: PublishedState,
    before: list[LedgerEntry],
    after: list[LedgerEntry],
    problems: Sequence[Problem],
) -> Matched:
    """By one key after another, from the strictest. An earlier point whose key is None takes no part."""
    copies = {problem.file for problem in problems if problem.code == "duplicate-run"}

    def renamed(entry: LedgerEntry) -> Hashable:
        return None if entry.file in new.inputs else (then.inputs.get(entry.file), _in_any_file(entry))

    def at_its_line(entry: LedgerEntry) -> Hashable:
        return (entry.file, entry.sheet, entry.line, entry.T, entry.p) if _is_unedited(entry.file, then, new) else None

    def replaced(entry: LedgerEntry) -> Hashable:
        whole_file = any(said.startswith("The file") for said in new.withdrawals.get(entry.file, [])[:1])
        return _in_any_file(entry) if entry.file not in new.inputs or entry.file in copies or whole_file else None

    keys: list[tuple[Callable[[LedgerEntry], Hashable], Callable[[LedgerEntry], Hashable]]] = [
        (_with_its_values, _with_its_values),
        (identity, identity),
        (renamed, lambda entry: (new.inputs.get(entry.file), _in_any_file(entry))),
        (_under_any_labels, _under_any_labels),
        (at_its_line, at_its_line),
        (replaced, _in_any_file),
    ]
    matches: list[PointMatch] = []
    for old_key, new_key in keys:
        if not (before and after):
            break
        waiting: dict[Hashable, deque[LedgerEntry]] = defaultdict(deque)
        for entry in before:
            if (key := old_key(entry)) is not None:
                waiting[key].append(entry)
        found = [PointMatch(queue.popleft(), now, then) for now in after if (queue := waiting.get(new_key(now)))]
        matches += found
        before, after = _without(before, (m.was for m in found)), _without(after, (m.now for m in found))
    return Matched(matches, before, after)


def _is_unedited(file: str, then: PublishedState, new: PublishedState) -> bool:
    return file in new.inputs and then.inputs.get(file) == new.inputs[file]


def _without(entries: list[LedgerEntry], others: Iterable[LedgerEntry]) -> list[LedgerEntry]:
    taken = set(others)
    return [entry for entry in entries if entry not in taken]


def _nearest(entries: Iterable[LedgerEntry], among: Iterable[LedgerEntry]) -> Iterator[tuple[LedgerEntry, LedgerEntry]]:
    """Each entry with the one of the same labels whose state is nearest, if that is near."""
    alike = defaultdict(list)
    for entry in among:
        alike[_labels(entry)].append(entry)
    states = {labels: np.array([(float(e.T), float(e.p)) for e in each]) for labels, each in alike.items()}
    for entry in entries:
        if (labels := _labels(entry)) in alike:
            T, p = float(entry.T), float(entry.p)
            distance = (np.abs(states[labels] - (T, p)) / (_NEAR_T, _NEAR_P + _NEAR_P_RELATIVE * p)).sum(axis=1)
            if distance.min() <= 1:
                yield entry, alike[labels][distance.argmin()]


def _by_nearness(
    then: PublishedState, new: PublishedState, before: list[LedgerEntry], after: list[LedgerEntry]
) -> Matched:
    """A point is at the mean of its repeats' states, so it moves a little when one of them is edited or withdrawn."""
    found = {now: PointMatch(was, now, then) for was, now in reversed(list(_nearest(before, after)))}
    matches = list(found.values())[::-1]
    return Matched(matches, _without(before, (each.was for each in matches)), _without(after, found))


def _regrouped(
    old: PublishedState, new: PublishedState, removed: list[LedgerEntry], problems: Sequence[Problem]
) -> Matched:
    """Points of unedited files that went for no other reason than that the rules for repeats have changed."""
    if old.code == new.code and old.inputs.get(SETTINGS) == new.inputs.get(SETTINGS):
        return Matched([], removed, [])
    faulty = {problem.file for problem in problems if problem.severity == "error" or problem.code == "duplicate-run"}
    rejected = {(problem.file, str(problem.line)) for problem in problems if problem.file in faulty}
    files = {
        file
        for file in {entry.file for entry in removed}
        if _is_unedited(file, old, new) and old.withdrawals.get(file) == new.withdrawals.get(file)
    }
    repeats = [entry for entry in removed if entry.file in files and (entry.file, entry.line) not in rejected]
    standing = _entries(line for line in new.lines if file_of(line) in files) if repeats else []
    matches = [PointMatch(was, now, old, regrouped=True) for was, now in _nearest(repeats, standing)]
    return Matched(matches, _without(removed, (each.was for each in matches)), [])
