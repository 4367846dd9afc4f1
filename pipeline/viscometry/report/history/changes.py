"""The rows that a run adds to the record: which values are new, changed, gone or back, by how much and why."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from viscometry.lab import layout
from viscometry.lab.problems import Problem
from viscometry.report.history.derived_changes import derived_rows
from viscometry.report.history.matching import Matched, PointMatch, identity, match
from viscometry.report.history.reasons import Reasons
from viscometry.report.history.store import History, LedgerEntry, PublishedState, file_of, ledger_of, recorded
from viscometry.report.typed_text import inert, without_apostrophe

_VALUE_CHANGE, _UNCERTAINTY_CHANGE = 1e-9, 0.1  # relative changes that are worth a record
_OTHERWISE = "other runs of its series changed"


class _Note(NamedTuple):
    """What is recorded once for all the points of a file that it applies to."""

    change: str
    file: str
    reason: str


def updated(old: History, new: PublishedState, problems: Sequence[Problem], when: str) -> History:
    if not (old.current.ledger or old.gone or old.current.inputs):
        files = Counter(file_of(line) for line in new.lines)
        rows = _note_rows(Counter({_Note("new", file, "new file"): count for file, count in files.items()}))
        return replace(old, current=new, record=old.record + recorded(rows, when))
    matched = match(old.current, old.gone, new, problems)
    found = list(_rows(matched, old.current, new, problems))
    of_points: dict[str, dict[str, None]] = defaultdict(dict)
    for row in (row for row in found if row["reason"] != _OTHERWISE):
        of_points[without_apostrophe(row["file"])][row["reason"]] = None
    found += derived_rows(old.current, new, Reasons(old.current, new, problems), of_points)
    record = old.record + recorded(found, when)
    return replace(old, current=new, gone=_still_gone(old, new, matched, when), record=record)


def begun_again(old: History, new: PublishedState, when: str) -> History:
    """Where there is nothing to compare with, no point may be called new."""
    reason = "the earlier values were lost, so what this run changed cannot be told"
    row = {"change": "lost", "reason": reason, "file": "reports/history.zip", "points": str(len(new.lines))}
    return replace(old, current=new, record=old.record + recorded([row], when))


def _still_gone(old: History, new: PublishedState, matched: Matched, when: str) -> list[PublishedState]:
    # A point whose place another file has taken may yet come back in its own.
    displaced = [
        each.was
        for each in matched.matches
        if each.then is old.current and old.current.inputs.get(each.was.file) != new.inputs.get(each.now.file)
        if each.was.file != each.now.file
    ]
    gone = []
    if leaving := matched.removed + displaced:
        files = {entry.file for entry in leaving}
        needed = files.union(*map(layout.defaults_for, files))

        def matters(name: str) -> bool:
            return name in needed or not name.startswith(f"{layout.RAW_DATA}/")

        inputs = {name: digest for name, digest in old.current.inputs.items() if matters(name)}
        withdrawals = {name: said for name, said in old.current.withdrawals.items() if matters(name)}
        gone.append(PublishedState(ledger_of(leaving), inputs, old.current.code, withdrawals, when))
    back = {identity(each.was) for each in matched.matches if each.then is not old.current}
    back |= {identity(each.now) for each in matched.matches if each.was.file != each.now.file}
    for state in old.gone:
        left = (
            ledger_of(e for e in map(LedgerEntry.parse, state.lines) if identity(e) not in back)
            if back
            else state.ledger
        )
        if left:
            gone.append(replace(state, ledger=left))
    return gone


def _ratio(old: str, new: str) -> float:
    return 0.0 if old == new else float(new) / float(old) - 1 if old and new and float(old) else inf


def _point_row(was: LedgerEntry, change: str, reasons: Sequence[str]) -> dict[str, str]:
    return {
        "change": change,
        "reason": inert("; ".join(reasons) or _OTHERWISE),
        "file": inert(was.file),
        "line": was.line,
        "liquid": inert(was.liquid),
        "T_K": was.T,
        "p_MPa": was.p,
        "points": "1",
        "old_nu_mm2_s": was.nu,
        "old_eta_mPa_s": was.eta,
        "old_u_pct": was.u_pct,
    }


def _note_rows(notes: Counter[_Note]) -> Iterator[dict[str, str]]:
    for note, count in sorted(notes.items()):
        yield {"change": note.change, "reason": inert(note.reason), "file": inert(note.file), "points": str(count)}


def _rows(
    matched: Matched, old: PublishedState, new: PublishedState, problems: Sequence[Problem]
) -> Iterator[dict[str, str]]:
    states = {each.then.gone_since: each.then for each in matched.matches} | {"": old}
    reasons = {since: Reasons(state, new, problems) for since, state in states.items()}
    notes: Counter[_Note] = Counter()
    for each in matched.matches:
        was, now, why = each.was, each.now, reasons[each.then.gone_since]
        if note := _note(each, why):
            notes[note] += 1
        change = max(_ratio(was.eta, now.eta), _ratio(was.nu, now.nu), key=abs)
        changed = abs(change) > _VALUE_CHANGE or each.regrouped or (was.T, was.p) != (now.T, now.p)
        if changed or abs(_ratio(was.u_pct, now.u_pct)) > _UNCERTAINTY_CHANGE:
            yield _point_row(was, "changed" if changed else "uncertainty", list(_why_changed(each, why))) | {
                "file": inert(now.file),
                "line": now.line,
                "nu_mm2_s": now.nu,
                "eta_mPa_s": now.eta,
                "u_pct": now.u_pct,
                "change_pct": f"{100 * change:.4g}" if abs(change) < inf else "",
            }
    for was in matched.removed:
        yield _point_row(was, "removed", reasons[""].of(was.file, was.instrument))
    for file, count in Counter(entry.file for entry in matched.added).items():
        reason = ("; ".join(reasons[""].of(file)) or _OTHERWISE) if file in old.inputs else "new file"
        notes[_Note("new", file, reason)] = count
    yield from _note_rows(notes)


def _note(match: PointMatch, why: Reasons) -> _Note | None:
    was, now = match.was, match.now
    if since := match.then.gone_since:
        earlier_name = f"; was {was.file}" if was.file != now.file else ""
        return _Note("returned", now.file, f"gone since {since[:10]}{earlier_name}")
    if was.file != now.file:
        return _Note("renamed", now.file, f"was {was.file}")
    if labels := [
        name for name in ("instrument", "sample", "date", "liquid") if getattr(was, name) != getattr(now, name)
    ]:
        reason = "; ".join([f"another {' and '.join(labels)}", *why.of(was.file, was.instrument)])
        return _Note("relabelled", now.file, reason)
    return None


def _why_changed(match: PointMatch, why: Reasons) -> Iterator[str]:
    was, now = match.was, match.now
    if match.then.gone_since:
        yield f"back after being gone since {match.then.gone_since[:10]}"
    if match.regrouped:
        yield f"repeats at nearly one state are now one point, at {now.T} K and {now.p} MPa"
    elif (was.T, was.p) != (now.T, now.p):
        yield f"now at {now.T} K and {now.p} MPa"
    if was.file == now.file:
        yield from why.of(was.file, was.instrument)
    else:
        yield f"takes the place of {was.file}"
        yield from why.shared(was.instrument) if match.then.inputs else ()
