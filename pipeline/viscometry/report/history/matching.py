"""Which of today's points is which of those that were published before."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import Problem
from viscometry.report.history.reasons import rejects_runs
from viscometry.report.history.store import LedgerEntry, PublishedState, file_of

_labels = attrgetter("file", "sheet", "instrument", "sample", "date", "liquid")
_in_any_file = attrgetter("sheet", "instrument", "sample", "date", "liquid", "T", "p")
_state = attrgetter("liquid", "T", "p")
_under_any_labels = attrgetter("file", "liquid", "T", "p")
identity = attrgetter("file", "sheet", "instrument", "sample", "date", "liquid", "T", "p")
# Runs at several angles have one identity. Their values tell which is which when their lines have moved.
_with_its_values = attrgetter("file", "sheet", "instrument", "sample", "date", "liquid", "T", "p", "nu", "eta")
# How far a point may move when its logged states are edited, excluded or grouped anew.
_NEAR_T = 1.0  # K
_NEAR_P = 0.5  # MPa
_NEAR_P_RELATIVE = 0.02


@dataclass(frozen=True)
class PointMatch:
    """One point as it was published before, and as it is now."""

    was: LedgerEntry
    now: LedgerEntry
    then: PublishedState  # that `was` belongs to
    regrouped: bool = False  # several earlier points are this one now


@dataclass(frozen=True)
class Matched:
    """The points that differ between two states. Those whose lines of the ledger are the same are in no list."""

    matches: list[PointMatch]
    removed: list[LedgerEntry]
    added: list[LedgerEntry]


def _entries(lines: Iterable[str]) -> list[LedgerEntry]:
    return sorted(map(LedgerEntry.parse, lines), key=lambda entry: (entry.file, entry.sheet, int(entry.line), entry))


def match(
    old: PublishedState, gone: Sequence[PublishedState], new: PublishedState, problems: Sequence[Problem]
) -> Matched:
    """Match the new points with those published last, and the rest with those that went away earlier."""
    old_lines = set(old.lines)
    new_lines = set(new.lines)
    matched = _by_keys_or_nearness(old, new, _entries(old_lines - new_lines), _entries(new_lines - old_lines), problems)
    regrouped = _regrouped(old, new, matched.removed, problems)
    joined = {pair.now for pair in regrouped.matches}
    matches = [PointMatch(pair.was, pair.now, old, regrouped=pair.now in joined) for pair in matched.matches]
    matches += regrouped.matches
    added = _without(matched.added, joined)
    if not added:
        return Matched(matches, regrouped.removed, added)

    files = {entry.file for entry in added}
    states = {_state(entry) for entry in added}
    for then in gone:
        lines = (line for line in then.lines if file_of(line) in files or _state(LedgerEntry.parse(line)) in states)
        if earlier := _entries(lines):
            returned = _by_keys_or_nearness(then, new, earlier, added, problems)
            matches += returned.matches
            added = returned.added
    return Matched(matches, regrouped.removed, added)


def _by_keys_or_nearness(
    then: PublishedState,
    new: PublishedState,
    before: list[LedgerEntry],
    after: list[LedgerEntry],
    problems: Sequence[Problem],
) -> Matched:
    by_keys = _by_keys(then, new, before, after, problems)
    by_nearness = _by_nearness(then, by_keys.removed, by_keys.added)
    return Matched(by_keys.matches + by_nearness.matches, by_nearness.removed, by_nearness.added)


def _excludes_whole_file(problem: Problem) -> bool:
    return problem.code == "excluded" and not (problem.line or problem.sheet or problem.timing)


def _by_keys(
    then: PublishedState,
    new: PublishedState,
    before: list[LedgerEntry],
    after: list[LedgerEntry],
    problems: Sequence[Problem],
) -> Matched:
    """Match points by one key after another, from the strictest. An earlier point whose key is None takes no part."""
    unused_files = {
        problem.file for problem in problems if problem.code == "duplicate-run" or _excludes_whole_file(problem)
    }

    def renamed(entry: LedgerEntry) -> Hashable:
        return None if entry.file in new.inputs else (then.inputs.get(entry.file), _in_any_file(entry))

    def at_its_line(entry: LedgerEntry) -> Hashable:
        return (entry.file, entry.sheet, entry.line, entry.T, entry.p) if _is_unedited(entry.file, then, new) else None

    def replaced(entry: LedgerEntry) -> Hashable:
        return _in_any_file(entry) if entry.file not in new.inputs or entry.file in unused_files else None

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
            key = old_key(entry)
            if key is not None:
                waiting[key].append(entry)
        by_this_key = []
        for entry in after:
            if candidates := waiting.get(new_key(entry)):
                by_this_key.append(PointMatch(candidates.popleft(), entry, then))
        matches += by_this_key
        before = _without(before, (pair.was for pair in by_this_key))
        after = _without(after, (pair.now for pair in by_this_key))
    return Matched(matches, before, after)


def _is_unedited(file: str, then: PublishedState, new: PublishedState) -> bool:
    return file in new.inputs and then.inputs.get(file) == new.inputs[file]


def _without(entries: list[LedgerEntry], others: Iterable[LedgerEntry]) -> list[LedgerEntry]:
    taken = set(others)
    return [entry for entry in entries if entry not in taken]


def _nearest(entries: Iterable[LedgerEntry], among: Iterable[LedgerEntry]) -> Iterator[tuple[LedgerEntry, LedgerEntry]]:
    """Yield each entry with the one of the same labels whose state is nearest, if that is near."""
    by_labels = defaultdict(list)
    for entry in among:
        by_labels[_labels(entry)].append(entry)
    states = {
        labels: np.array([(float(entry.T), float(entry.p)) for entry in candidates])
        for labels, candidates in by_labels.items()
    }
    for entry in entries:
        labels = _labels(entry)
        if labels in by_labels:
            T, p = float(entry.T), float(entry.p)
            distance = (np.abs(states[labels] - (T, p)) / (_NEAR_T, _NEAR_P + _NEAR_P_RELATIVE * p)).sum(axis=1)
            if distance.min() <= 1:
                yield entry, by_labels[labels][distance.argmin()]


def _by_nearness(then: PublishedState, before: list[LedgerEntry], after: list[LedgerEntry]) -> Matched:
    """Match points whose states are near each other.

    A point is at the mean of its repeats' states, so it moves a little when one of them is edited or excluded.
    """
    # Backwards, so that of several earlier points that are nearest to one new point, the first is kept.
    by_new_point = {now: PointMatch(was, now, then) for was, now in reversed(list(_nearest(before, after)))}
    matches = list(reversed(by_new_point.values()))
    return Matched(matches, _without(before, (pair.was for pair in matches)), _without(after, by_new_point))


def _regrouped(
    old: PublishedState, new: PublishedState, removed: list[LedgerEntry], problems: Sequence[Problem]
) -> Matched:
    """Match the points of unedited files that went only because the rules for repeats have changed."""
    if old.code == new.code and old.inputs.get(SETTINGS) == new.inputs.get(SETTINGS):
        return Matched([], removed, [])
    faulty = {problem.file for problem in problems if rejects_runs(problem)}
    rejected = {(problem.file, str(problem.line)) for problem in problems if problem.file in faulty}
    files = {
        file
        for file in {entry.file for entry in removed}
        if _is_unedited(file, old, new) and old.withdrawals.get(file) == new.withdrawals.get(file)
    }
    repeats = [entry for entry in removed if entry.file in files and (entry.file, entry.line) not in rejected]
    published = _entries(line for line in new.lines if file_of(line) in files) if repeats else []
    matches = [PointMatch(was, now, old, regrouped=True) for was, now in _nearest(repeats, published)]
    return Matched(matches, _without(removed, (pair.was for pair in matches)), [])
