"""The dated record of which published values are new, changed or gone, by how much and why.

It lives in reports/history.zip, with the values that the next run is compared against, so that one rename keeps the two
in step and losing the scratch folders loses nothing.
"""

import csv
import io
import json
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from viscometry.lab import layout
from viscometry.lab.problems import InputError, Problem, listed
from viscometry.report.typed_text import inert

FORMAT = 1
COLUMNS = (
    *("when", "change", "reason", "file", "line", "liquid", "T_K", "p_MPa", "points", "old_nu_mm2_s", "nu_mm2_s"),
    *("old_eta_mPa_s", "eta_mPa_s", "change_pct", "old_u_pct", "u_pct"),
)
_HEADER = ",".join(COLUMNS) + "\n"
_VALUE_CHANGE, _UNCERTAINTY_CHANGE = 1e-9, 0.1  # relative changes that are worth a record


class Entry(NamedTuple):
    """A line of the ledger. The first eight fields say which point it is."""

    file: str
    sheet: str
    instrument: str
    sample: str
    date: str
    liquid: str
    T: str
    p: str
    line: str
    nu: str
    eta: str
    u_pct: str


@dataclass(frozen=True)
class History:
    ledger: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)  # file → hash
    code: str = ""
    withdrawals: Mapping[str, list[str]] = field(default_factory=dict)  # file → what was said of its exclusions
    record: str = _HEADER

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        state = {"format": FORMAT, "inputs": self.inputs, "code": self.code, "withdrawals": self.withdrawals}
        with zipfile.ZipFile(stream, "w") as archive:
            for name, text in (
                ("state.json", json.dumps(state)),
                ("ledger.tsv", self.ledger),
                ("history.csv", self.record),
            ):
                archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 1)
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "History":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            state = json.loads(archive.read("state.json"))
            if state["format"] > FORMAT:
                raise InputError(
                    "reports/history.zip was written by a later release. Upgrade viscometry on this machine."
                )
            ledger, record = (archive.read(name).decode() for name in ("ledger.tsv", "history.csv"))
        return cls(ledger, state["inputs"], state["code"], state["withdrawals"], record)

    def latest(self, most: int) -> list[dict[str, str]]:
        """The last rows of the record, the newest run first."""
        lines = self.record.removesuffix("\n").rsplit("\n", most)[1:]
        return sorted(csv.DictReader(lines, COLUMNS), key=lambda row: row["when"], reverse=True)


def updated(
    old: History, ledger: str, inputs: Mapping[str, str], code: str, problems: Sequence[Problem], when: str
) -> History:
    withdrawals: dict[str, list[str]] = {}
    for problem in problems:
        if problem.code == "excluded":
            withdrawals.setdefault(problem.file, []).append(problem.message)
    new = History(ledger, inputs, code, withdrawals)
    added = io.StringIO()
    rows = (row | {"when": when} for row in _changes(old, new, problems))
    csv.DictWriter(added, COLUMNS, lineterminator="\n").writerows(rows)
    return History(ledger, inputs, code, withdrawals, old.record + added.getvalue())


def _entries(lines: set[str]) -> dict[tuple[object, ...], Entry]:
    entries: dict[tuple[object, ...], Entry] = {}
    seen: Counter[tuple[str, ...]] = Counter()
    for entry in sorted(
        (Entry(*line.split("\t")) for line in lines if line), key=lambda e: (e.file, e.sheet, int(e.line), e)
    ):
        seen[entry[:8]] += 1
        entries[*entry[:8], seen[entry[:8]]] = entry
    return entries


def _ratio(old: str, new: str) -> float:
    return 0.0 if old == new else float(new) / float(old) - 1 if old and new and float(old) else float("inf")


def _changes(old: History, new: History, problems: Sequence[Problem]) -> Iterator[dict[str, str]]:
    if not old.ledger:
        added, before, after = Counter(line[: line.index("\t")] for line in new.ledger.split("\n") if line), {}, {}
    else:
        old_lines, new_lines = set(old.ledger.split("\n")), set(new.ledger.split("\n"))
        before, after = _entries(old_lines - new_lines), _entries(new_lines - old_lines)
        added = Counter(entry.file for key, entry in after.items() if key not in before)
    arrivals = {digest: name for name, digest in new.inputs.items() if name not in old.inputs}
    moved: Counter[tuple[str, str]] = Counter()
    reasons = _Reasons(old, new, problems)
    for key, was in before.items():
        now = after.get(key)
        if not now and was.file not in new.inputs:
            name = arrivals.get(old.inputs.get(was.file, ""), "")
            if now := after.get((name, *key[1:])):
                moved[was.file, name] += 1
                added[name] -= 1
        row = {"file": inert(was.file), "line": was.line, "T_K": was.T, "p_MPa": was.p, "points": "1"}
        row |= {"liquid": inert(was.liquid), "old_nu_mm2_s": was.nu, "old_eta_mPa_s": was.eta, "old_u_pct": was.u_pct}
        if not now:
            yield row | {"change": "removed", "reason": reasons.of(was)}
            continue
        change = max(_ratio(was.eta, now.eta), _ratio(was.nu, now.nu), key=abs)
        if abs(change) > _VALUE_CHANGE or abs(_ratio(was.u_pct, now.u_pct)) > _UNCERTAINTY_CHANGE:
            row |= {
                "line": now.line,
                "nu_mm2_s": now.nu,
                "eta_mPa_s": now.eta,
                "u_pct": now.u_pct,
                "reason": reasons.of(was),
            }
            percent = f"{100 * change:.4g}" if abs(change) < float("inf") else ""
            yield row | {"change": "changed" if abs(change) > _VALUE_CHANGE else "uncertainty", "change_pct": percent}
    for (was_named, name), count in moved.items():
        yield {"change": "renamed", "reason": inert(f"was {was_named}"), "file": inert(name), "points": str(count)}
    for name, count in sorted((+added).items()):
        reason = reasons.of(Entry(name, *[""] * 11)) if name in old.inputs else "new file"
        yield {"change": "new", "reason": reason, "file": inert(name), "points": str(count)}


class _Reasons:
    """Why a file's values differ from the last publication: whatever changed among the things that they depend on."""

    def __init__(self, old: History, new: History, problems: Sequence[Problem]) -> None:
        self.old, self.new = old, new
        self.changed = {name for name in {*old.inputs, *new.inputs} if old.inputs.get(name) != new.inputs.get(name)}
        self.calibration = sorted(name for name in self.changed if name.startswith(f"{layout.CALIBRATION}/"))
        self.faults = {p.file: p.code for p in reversed(problems) if p.severity == "error" or p.code == "duplicate-run"}
        self.known: dict[tuple[str, str], str] = {}

    def of(self, entry: Entry) -> str:
        if (key := (entry.file, entry.instrument)) not in self.known:
            self.known[key] = inert("; ".join(self._found(*key)) or "other runs of its series changed")
        return self.known[key]

    def _found(self, file: str, instrument: str) -> Iterator[str]:
        old, new = self.old, self.new
        if file not in new.inputs:
            yield "file removed"
            return
        if file in self.changed:
            yield "file edited"
        yield from (f"{name} changed" for name in layout.defaults_for(file) if name in self.changed)
        was, now = (set(each.withdrawals.get(file, [])) for each in (old, new))
        if was != now:
            yield f"exclusion ({listed(sorted(now - was), 3)})" if now - was else "exclusion lifted"
        own = f"{layout.CALIBRATION}/{instrument}.toml"
        relevant = [
            name
            for name in self.calibration
            if name.count("/") > 1 or name in (own, layout.COMPOUNDS) or not instrument
        ]
        in_runs = {
            name
            for name in {*old.withdrawals, *new.withdrawals}
            if old.withdrawals.get(name) != new.withdrawals.get(name)
        }
        if relevant := relevant + sorted(name for name in in_runs if name.startswith(f"{layout.CALIBRATION}/")):
            yield f"recalibration ({listed(relevant, 3)})"
        if layout.SETTINGS in self.changed:
            yield f"{layout.SETTINGS} changed"
        if old.code != new.code:
            yield "new version of viscometry or its libraries"
        if file in self.faults:
            yield f"see problems.csv: {self.faults[file]}"
