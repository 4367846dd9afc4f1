"""The rows that a nightly run adds to the record: which values are new, changed, gone or back, by how much and why."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from viscometry.lab import layout
from viscometry.lab.problems import Problem
from viscometry.report.history.derived_changes import derived_changes
from viscometry.report.history.matching import Matched, PointMatch, identity, match
from viscometry.report.history.reasons import NEW_FILE, OTHER_RUNS, Reason, Reasons, in_one
from viscometry.report.history.store import (
    UNCERTAINTY_CHANGE,
    VALUE_CHANGE,
    History,
    LedgerEntry,
    PublishedState,
    day_of,
    file_of,
    ledger_of,
    recorded,
)
from viscometry.report.typed_text import inert

_LABELS = ("instrument", "sample", "date", "liquid")


class _Change(NamedTuple):
    """A change to points of one file. Points with an equal change and no more to record share one row of the record."""

    kind: str
    file: str
    reason: Reason


class _RecordRow(NamedTuple):
    change: _Change
    details: dict[str, str]  # its other cells

    @property
    def cells(self) -> dict[str, str]:
        kind, file, reason = self.change
        return {"change": kind, "reason": inert(reason.text), "file": inert(file), **self.details}


def updated(old: History, new: PublishedState, problems: Sequence[Problem], when: str) -> History:
    """Return the history with the new state, and with a record of how it differs from the last."""
    is_first_run = not (old.current.ledger or old.gone or old.current.inputs)
    if is_first_run:
        points_by_file = Counter(file_of(line) for line in new.lines)
        rows = _counted_rows(Counter({_Change("new", file, NEW_FILE): n for file, n in points_by_file.items()}))
        return replace(old, current=new, record=old.record + recorded((row.cells for row in rows), when))
    matched = match(old.current, old.gone, new, problems)
    why = Reasons(old.current, new, problems)
    rows = list(_point_rows(matched, why, problems))
    reasons_by_file: dict[str, dict[Reason, None]] = defaultdict(dict)  # each reason once, in order
    for change, _ in rows:
        if change.reason != OTHER_RUNS:
            reasons_by_file[change.file][change.reason] = None
    cells = [*(row.cells for row in rows), *derived_changes(old.current, new, why, reasons_by_file)]
    return replace(old, current=new, gone=_gone(old, new, matched, when), record=old.record + recorded(cells, when))


def begun_again(old: History, new: PublishedState, when: str) -> History:
    """Return the history after its values were lost. With nothing to compare with, no point may be called new."""
    reason = "the earlier values were lost, so what this run changed cannot be told"
    row = {"change": "lost", "reason": reason, "file": "reports/history.zip", "points": str(len(new.lines))}
    return replace(old, current=new, record=old.record + recorded([row], when))


def _gone(old: History, new: PublishedState, matched: Matched, when: str) -> list[PublishedState]:
    """Return the last values of all the points that are not published, the latest first."""
    in_another_file = [pair for pair in matched.matches if pair.was.file != pair.now.file]
    # A point whose place another file has taken may yet come back in its own.
    displaced = [
        pair.was
        for pair in in_another_file
        if pair.then is old.current and old.current.inputs.get(pair.was.file) != new.inputs.get(pair.now.file)
    ]
    leaving = matched.removed + displaced
    gone = [_last_state(leaving, old.current, when)] if leaving else []

    back = {identity(pair.was) for pair in matched.matches if pair.then is not old.current}
    back |= {identity(pair.now) for pair in in_another_file}
    for state in old.gone:
        ledger = state.ledger
        if back:
            ledger = ledger_of(entry for entry in map(LedgerEntry.parse, state.lines) if identity(entry) not in back)
        if ledger:
            gone.append(replace(state, ledger=ledger))
    return gone


def _last_state(leaving: list[LedgerEntry], state: PublishedState, when: str) -> PublishedState:
    """Return a `PublishedState` of the points that are going away, with only the inputs that they can depend on."""
    files = {entry.file for entry in leaving}
    with_defaults = files.union(*map(layout.defaults_for, files))

    def matters(name: str) -> bool:
        return name in with_defaults or not name.startswith(f"{layout.RAW_DATA}/")

    inputs = {name: digest for name, digest in state.inputs.items() if matters(name)}
    exclusions = {name: messages for name, messages in state.withdrawals.items() if matters(name)}
    return PublishedState(ledger_of(leaving), inputs, state.code, exclusions, when)


def _relative_change(old: str, new: str) -> float:
    """Return the change between two cells of the ledger. It is infinite if a number has come or gone."""
    if old == new:
        return 0.0
    if old and new and float(old):
        return float(new) / float(old) - 1
    return inf


def _old_cells(was: LedgerEntry) -> dict[str, str]:
    return {
        "line": was.line,
        "liquid": inert(was.liquid),
        "T_K": was.T,
        "p_MPa": was.p,
        "points": "1",
        "old_nu_mm2_s": was.nu,
        "old_eta_mPa_s": was.eta,
        "old_u_pct": was.u_pct,
    }


def _counted_rows(counts: Counter[_Change]) -> list[_RecordRow]:
    return [_RecordRow(change, {"points": str(count)}) for change, count in sorted(counts.items())]


def _point_rows(matched: Matched, why: Reasons, problems: Sequence[Problem]) -> Iterator[_RecordRow]:
    """Yield a row for each point that has changed or gone, and then those that count the points of a file."""
    earlier_states = {pair.then.gone_since: pair.then for pair in matched.matches if pair.then.gone_since}
    why_since = {since: Reasons(state, why.new, problems) for since, state in earlier_states.items()}
    counts: Counter[_Change] = Counter()
    for pair in matched.matches:
        why_this_point = why_since.get(pair.then.gone_since, why)
        if change := _change_of_labels(pair, why_this_point):
            counts[change] += 1
        if row := _change_of_values(pair, why_this_point):
            yield row
    for was in matched.removed:
        yield _RecordRow(_Change("removed", was.file, in_one(why.of(was.file, was.instrument))), _old_cells(was))
    for file, count in Counter(entry.file for entry in matched.added).items():
        reason = in_one(why.of(file)) if file in why.old.inputs else NEW_FILE
        counts[_Change("new", file, reason)] = count
    yield from _counted_rows(counts)


def _change_of_labels(pair: PointMatch, why: Reasons) -> _Change | None:
    """Return the change "returned", "renamed" or "relabelled" for a matched point, or None if none applies."""
    was, now = pair.was, pair.now
    if pair.then.gone_since:
        earlier_name = f"; was {was.file}" if was.file != now.file else ""
        return _Change("returned", now.file, Reason(f"gone since {day_of(pair.then.gone_since)}{earlier_name}"))
    if was.file != now.file:
        return _Change("renamed", now.file, Reason(f"was {was.file}"))
    labels = [name for name in _LABELS if getattr(was, name) != getattr(now, name)]
    if not labels:
        return None
    reasons = [Reason(f"another {' and '.join(labels)}"), *why.of(was.file, was.instrument)]
    return _Change("relabelled", now.file, in_one(reasons))


def _change_of_values(pair: PointMatch, why: Reasons) -> _RecordRow | None:
    """Return the point's row, if its state, viscosity or uncertainty has changed enough for one."""
    was, now = pair.was, pair.now
    change = max(_relative_change(was.eta, now.eta), _relative_change(was.nu, now.nu), key=abs)
    if abs(change) > VALUE_CHANGE or pair.regrouped or (was.T, was.p) != (now.T, now.p):
        kind = "changed"
    elif abs(_relative_change(was.u_pct, now.u_pct)) > UNCERTAINTY_CHANGE:
        kind = "uncertainty"
    else:
        return None
    new_cells = {
        "line": now.line,
        "nu_mm2_s": now.nu,
        "eta_mPa_s": now.eta,
        "u_pct": now.u_pct,
        "change_pct": f"{100 * change:.4g}" if abs(change) < inf else "",
    }
    return _RecordRow(_Change(kind, now.file, in_one(list(_why_changed(pair, why)))), _old_cells(was) | new_cells)


def _why_changed(pair: PointMatch, why: Reasons) -> Iterator[Reason]:
    was, now = pair.was, pair.now
    if pair.then.gone_since:
        yield Reason(f"back after being gone since {day_of(pair.then.gone_since)}")
    if pair.regrouped:
        yield Reason(f"repeats at nearly one state are now one point, at {now.T} K and {now.p} MPa")
    elif (was.T, was.p) != (now.T, now.p):
        yield Reason(f"now at {now.T} K and {now.p} MPa")
    if was.file == now.file:
        yield from why.of(was.file, was.instrument)
        return
    yield Reason(f"takes the place of {was.file}")
    if pair.then.inputs:
        yield from why.shared(was.instrument)
