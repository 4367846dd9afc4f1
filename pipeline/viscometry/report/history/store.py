"""reports/history.zip: the dated record of changes, and the values that the next nightly run is compared with.

They share a file, so that one rename keeps them in step and losing the scratch folders loses nothing.
"""

import csv
import io
import json
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from viscometry.lab.problems import InputError, Problem

FORMAT = 3
_OF_POINTS = (
    *("when", "change", "reason", "file", "line", "liquid", "T_K", "p_MPa", "points", "old_nu_mm2_s", "nu_mm2_s"),
    *("old_eta_mPa_s", "eta_mPa_s", "change_pct", "old_u_pct", "u_pct"),
)
OF_DERIVED = ("quantity", "method", "old_value", "value", "unit")
COLUMNS = (*_OF_POINTS, *OF_DERIVED)
HEADER = ",".join(COLUMNS) + "\n"
_EARLIER_HEADER = ",".join(_OF_POINTS) + "\n"  # of formats 1 and 2
# Relative changes that are worth a record, in a point or in a derived value.
VALUE_CHANGE = 1e-9
UNCERTAINTY_CHANGE = 0.1


class LedgerEntry(NamedTuple):
    """A line of a ledger: a published point."""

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

    @classmethod
    def parse(cls, line: str) -> "LedgerEntry":
        return cls(*line.split("\t"))


@dataclass(frozen=True)
class PublishedState:
    """Published values, and what they rested on."""

    ledger: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)  # file → hash; empty if they are not known
    code: str = ""
    withdrawals: Mapping[str, list[str]] = field(default_factory=dict)  # file → the messages about its exclusions
    gone_since: str = ""  # for values that are no longer published
    lenders: Mapping[str, list[str]] = field(default_factory=dict)  # file → the run files that its values rest on
    derived: str = ""  # derived.csv, if it is known

    @property
    def lines(self) -> list[str]:
        return self.ledger.split("\n")[:-1]


@dataclass(frozen=True)
class Loss:
    """Something that has gone missing. It leads the front page until it is back, or somebody has accepted it."""

    kind: str  # folder, exclusions, withdrawals, history or archive
    since: str
    subject: str  # the folder, or what is known about the loss
    files: Mapping[str, str] = field(default_factory=dict)  # those still missing → their hashes


@dataclass(frozen=True)
class History:
    """All that history.zip holds."""

    current: PublishedState = PublishedState()
    gone: Sequence[PublishedState] = ()  # the last values of the points that went away, the latest first
    losses: Sequence[Loss] = ()
    record: str = HEADER

    def to_bytes(self) -> bytes:
        current = {name: getattr(self.current, name) for name in ("inputs", "code", "withdrawals", "lenders")}
        state = {"format": FORMAT, **current, "losses": [vars(loss) for loss in self.losses]}
        members = {
            "state.json": json.dumps(state),
            "ledger.tsv": self.current.ledger,
            "derived.csv": self.current.derived,
            "gone.json": json.dumps([vars(gone) for gone in self.gone]),
            "history.csv": self.record,
        }
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for name, text in members.items():
                archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 1)
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "History":
        """Read a history.zip of this format or an earlier one."""
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            state = json.loads(archive.read("state.json"))
            if state["format"] > FORMAT:
                raise InputError(
                    "reports/history.zip was written by a later release. Upgrade viscometry on this machine."
                )
            ledger, record = (archive.read(name).decode() for name in ("ledger.tsv", "history.csv"))
            derived = archive.read("derived.csv").decode() if state["format"] > 2 else ""
            current = PublishedState(
                ledger,
                state["inputs"],
                state["code"],
                state["withdrawals"],
                lenders=state.get("lenders", {}),
                derived=derived,
            )
            record = with_all_columns(record)
            if state["format"] == 1:
                return cls.from_record(current, record)
            gone = [PublishedState(**fields) for fields in json.loads(archive.read("gone.json"))]
        return cls(current, gone, [Loss(**fields) for fields in state["losses"]], record)

    @classmethod
    def from_record(cls, current: PublishedState, record: str) -> "History":
        """Return a history whose points that went away are taken from the record, which lacks their labels."""
        removals = [line for line in record.split("\n") if _kind_of_change(line) == "removed"]
        if not removals:
            return cls(current, [], (), record)
        seen = {(entry.file, entry.liquid, entry.T, entry.p) for entry in map(LedgerEntry.parse, current.lines)}
        by_run = defaultdict(list)
        for row in csv.DictReader(reversed(removals), COLUMNS):
            entry = _removed_entry(row)
            point = (entry.file, entry.liquid, entry.T, entry.p)
            if point not in seen:
                seen.add(point)
                by_run[row["when"]].append(entry)
        gone = [PublishedState(ledger_of(entries), gone_since=when) for when, entries in by_run.items()]
        return cls(current, gone, (), record)

    def _last_lines(self, most: int) -> list[str]:
        _, *lines = self.record.removesuffix("\n").rsplit("\n", most)  # the first holds the header and all the rest
        return lines

    def latest(self, most: int) -> list[dict[str, str]]:
        """Return the last rows of the record, the newest nightly run first."""
        return sorted(csv.DictReader(self._last_lines(most), COLUMNS), key=lambda row: row["when"], reverse=True)

    def latest_run(self, most: int) -> list[dict[str, str]]:
        """Return the rows among `latest` that the newest nightly run recorded."""
        rows = self.latest(most)
        return [row for row in rows if row["when"] == rows[0]["when"]]


def _removed_entry(row: Mapping[str, str]) -> LedgerEntry:
    """Return the last values of a point, from the row of the record that tells of its removal."""
    return LedgerEntry(
        file=row["file"],
        sheet="",
        instrument="",
        sample="",
        date="",
        liquid=row["liquid"].removeprefix("'"),
        T=row["T_K"],
        p=row["p_MPa"],
        line=row["line"],
        nu=row["old_nu_mm2_s"],
        eta=row["old_eta_mPa_s"],
        u_pct=row["old_u_pct"],
    )


def _kind_of_change(line: str) -> str:
    """Return the second cell of a line of the record. Neither it nor the first is ever quoted."""
    _, _, rest = line.partition(",")
    kind, _, _ = rest.partition(",")
    return kind


def count_changes(lines: str) -> Counter[str]:
    """Return how many points, or derived values, some lines of the record have for each kind of change."""
    counts: Counter[str] = Counter()
    for row in csv.DictReader(lines.split("\n")[:-1], COLUMNS):
        counts[row["change"]] += 1 if row["change"] == "derived" else int(row["points"])
    return counts


def with_all_columns(record: str) -> str:
    """Return the record with the columns for derived values, which one of an earlier format lacks."""
    if not record.startswith(_EARLIER_HEADER):
        return record
    return HEADER + record.removeprefix(_EARLIER_HEADER).replace("\n", "," * len(OF_DERIVED) + "\n")


def day_of(when: str) -> str:
    """Return the date of a nightly run's time."""
    return when[: len("YYYY-MM-DD")]


def file_of(line: str) -> str:
    """Return the file of a line of a ledger, without the cost of parsing it."""
    return line[: line.index("\t")]


def ledger_of(entries: Iterable[LedgerEntry]) -> str:
    return "".join("\t".join(entry) + "\n" for entry in entries)


def exclusions_in(problems: Iterable[Problem]) -> dict[str, list[str]]:
    """Return the messages about exclusions, by the file that they concern."""
    messages_by_file = defaultdict(list)
    for problem in problems:
        if problem.code == "excluded":
            messages_by_file[problem.file].append(problem.message)
    return dict(messages_by_file)


def recorded(rows: Iterable[Mapping[str, str]], when: str) -> str:
    """Return the rows as lines of the record."""
    text = io.StringIO()
    csv.DictWriter(text, COLUMNS, lineterminator="\n").writerows({**row, "when": when} for row in rows)
    return text.getvalue()
