"""reports/history.zip: the dated record of changes, and the values that the next run is compared with.

They share a file, so that one rename keeps them in step and losing the scratch folders loses nothing.
"""

import csv
import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from viscometry.lab.problems import InputError, Problem

FORMAT = 3
COLUMNS = (
    *("when", "change", "reason", "file", "line", "liquid", "T_K", "p_MPa", "points", "old_nu_mm2_s", "nu_mm2_s"),
    *("old_eta_mPa_s", "eta_mPa_s", "change_pct", "old_u_pct", "u_pct"),
    *(OF_DERIVED := ("quantity", "method", "old_value", "value", "unit")),
)
HEADER = ",".join(COLUMNS) + "\n"
_EARLIER_HEADER = ",".join(COLUMNS[: -len(OF_DERIVED)]) + "\n"  # of formats 1 and 2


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
    withdrawals: Mapping[str, list[str]] = field(default_factory=dict)  # file → what was said of its exclusions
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
            "gone.json": json.dumps([vars(each) for each in self.gone]),
            "history.csv": self.record,
        }
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for name, text in members.items():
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
            gone = [PublishedState(**each) for each in json.loads(archive.read("gone.json"))]
        return cls(current, gone, [Loss(**each) for each in state["losses"]], record)

    @classmethod
    def from_record(cls, current: PublishedState, record: str) -> "History":
        """The last values of the points that went away are taken from the record, which lacks their labels."""
        removed = [line for line in record.split("\n") if line.partition(",")[2].startswith("removed,")]
        seen = {
            (each.file, each.liquid, each.T, each.p)
            for each in map(LedgerEntry.parse, current.lines if removed else ())
        }
        by_run = defaultdict(list)
        for row in csv.DictReader(reversed(removed), COLUMNS):
            liquid = row["liquid"].removeprefix("'")
            if (point := (row["file"], liquid, row["T_K"], row["p_MPa"])) not in seen:
                seen.add(point)
                place = {"file": row["file"], "line": row["line"], "liquid": liquid, "T": row["T_K"], "p": row["p_MPa"]}
                values = {"nu": row["old_nu_mm2_s"], "eta": row["old_eta_mPa_s"], "u_pct": row["old_u_pct"]}
                by_run[row["when"]].append(LedgerEntry(sheet="", instrument="", sample="", date="", **place, **values))
        return cls(
            current, [PublishedState(ledger_of(each), gone_since=when) for when, each in by_run.items()], (), record
        )

    def latest(self, most: int) -> list[dict[str, str]]:
        """The last rows of the record, the newest run first."""
        lines = self.record.removesuffix("\n").rsplit("\n", most)[1:]
        return sorted(csv.DictReader(lines, COLUMNS), key=lambda row: row["when"], reverse=True)


def with_all_columns(record: str) -> str:
    """One of an earlier format gains the columns for derived values."""
    if not record.startswith(_EARLIER_HEADER):
        return record
    return HEADER + record.removeprefix(_EARLIER_HEADER).replace("\n", "," * len(OF_DERIVED) + "\n")


def file_of(line: str) -> str:
    """Of a line of a ledger, without the cost of parsing it."""
    return line[: line.index("\t")]


def ledger_of(entries: Iterable[LedgerEntry]) -> str:
    return "".join("\t".join(entry) + "\n" for entry in entries)


def withdrawals_in(problems: Iterable[Problem]) -> dict[str, list[str]]:
    withdrawals = defaultdict(list)
    for problem in problems:
        if problem.code == "excluded":
            withdrawals[problem.file].append(problem.message)
    return dict(withdrawals)


def recorded(rows: Iterable[Mapping[str, str]], when: str) -> str:
    """Lines for the record."""
    text = io.StringIO()
    csv.DictWriter(text, COLUMNS, lineterminator="\n").writerows({**row, "when": when} for row in rows)
    return text.getvalue()
