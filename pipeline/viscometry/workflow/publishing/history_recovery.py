"""Reading the earlier history, and rebuilding it from the last reports where history.zip is lost."""

import contextlib
import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from viscometry.lab.layout import REPORTS
from viscometry.lab.problems import InputError, Problem
from viscometry.report.history.store import (
    COLUMNS,
    HEADER,
    History,
    LedgerEntry,
    Loss,
    PublishedState,
    ledger_of,
    with_all_columns,
    withdrawals_in,
)
from viscometry.report.typed_text import without_apostrophe
from viscometry.workflow.publishing.archive import Archive
from viscometry.workflow.storage import DAMAGED_ZIP, beside, key_of, sha256, write

HISTORY, RECORD, DERIVED, _RESULTS = "history.zip", "history.csv", "derived.csv", "results.csv"
_NUMBER = re.compile(r"(-?\d+\.?\d*([eE][-+]?\d+)?)?")


@dataclass(frozen=True)
class Earlier:
    history: History
    has_values: bool = True  # to compare this run's with
    remark: str = ""  # what happened, if nothing was lost
    loss: str = ""  # what was lost


def earlier_history(reports: Path, manifest: dict[str, Any], stored: Archive, new: PublishedState) -> Earlier:
    """Files that could help to repair a loss are copied, because publishing overwrites them."""
    content, state = _read(reports / HISTORY), "missing"
    if content is not None:
        try:
            history = History.from_bytes(content)
            if _is_as_published(HISTORY, content, manifest) or not _is_behind(history, reports):
                return Earlier(history)
            state = "older than the reports"
        except InputError:
            raise
        except DAMAGED_ZIP:
            state = "damaged"
    elif not (manifest or _has_published(reports, stored, new)):
        return Earlier(History())

    record, values = _record(reports, content, manifest), _values(reports, manifest, new)
    helpful = {
        HISTORY: content,
        RECORD: _read(reports / RECORD),
        _RESULTS: None if values else _read(reports / _RESULTS),
    }
    kept = [
        _keep(reports / name, each)
        for name, each in helpful.items()
        if each is not None and not (name == RECORD and with_all_columns(each.decode(errors="replace")) == record)
    ]
    history = History.from_record(values or PublishedState(), record or HEADER)
    history = replace(history, losses=[Loss(**each) for each in manifest.get("losses", [])])
    said = f"{REPORTS}/{HISTORY} was {state}."
    copies = f" What was found is kept in {REPORTS}/ as {', '.join(kept)}." if kept else ""
    if record and values:
        rebuilt = f" The history was rebuilt from {RECORD} and {_RESULTS}, and this run is compared with those."
        return Earlier(history, remark=said + rebuilt + copies)
    if not record:
        said += f" The record of earlier changes could not be taken from {RECORD}, and begins again."
    if not values:
        said += " The last published values are not known for certain, so what that run changed cannot be told."
    return Earlier(history, has_values=bool(values), loss=said + copies)


def _has_published(reports: Path, stored: Archive, new: PublishedState) -> bool:
    """A pack of today's very inputs may be that of a first run which was killed."""
    archived = any(pack.published and pack.listing != key_of(new.inputs) for pack in stored.packs.values())
    return archived or (reports / RECORD).exists() or (reports / _RESULTS).exists()


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _keep(path: Path, content: bytes) -> str:
    name = f"{path.stem}-damaged-{sha256(content)[:8]}{path.suffix}"
    write(path.with_name(name), content)
    return name


def _is_as_published(name: str, content: bytes | None, manifest: dict[str, Any]) -> bool:
    return content is not None and manifest.get("outputs", {}).get(name) == sha256(content)


def _as_published(reports: Path, name: str, manifest: dict[str, Any]) -> str | None:
    found = (_read(path) for path in (reports / name, beside(reports / name)))
    return next((each.decode() for each in found if each and _is_as_published(name, each, manifest)), None)


def _is_behind(history: History, reports: Path) -> bool:
    """As when it has been put back from an old backup."""
    record = _as_record(_read(reports / RECORD) or b"") or ""
    return len(record) > len(history.record) and record.startswith(history.record)


def _record(reports: Path, damaged_zip: bytes | None, manifest: dict[str, Any]) -> str | None:
    if record := _as_published(reports, RECORD, manifest):
        return with_all_columns(record)
    found = [_as_record(_read(reports / RECORD) or b"")]
    with contextlib.suppress(*DAMAGED_ZIP), zipfile.ZipFile(io.BytesIO(damaged_zip or b"")) as archive:
        found.append(_as_record(archive.read(RECORD)))
    return max(filter(None, found), key=len, default=None)


def _as_record(content: bytes) -> str | None:
    """Excel may have saved it with a byte-order mark and other line ends. Anything worse is not trusted."""
    try:
        text = with_all_columns(content.decode("utf-8-sig").replace("\r\n", "\n").removesuffix("\n") + "\n")
        rows = list(csv.reader(text.split("\n")[1:-1]))
    except (ValueError, csv.Error):
        return None
    return text if text.startswith(HEADER) and all(map(_is_sound, rows)) else None


def _is_sound(cells: list[str]) -> bool:
    if len(cells) != len(COLUMNS):
        return False
    row = dict(zip(COLUMNS, cells, strict=True))
    numbers = [row[name] for name in COLUMNS[COLUMNS.index("T_K") :] if name not in ("quantity", "method", "unit")]
    placed = row["change"] != "removed" or bool(row["line"].isdigit() and row["T_K"] and row["p_MPa"])
    return placed and row["points"].isdigit() and all(map(_NUMBER.fullmatch, numbers))


def _rows(text: str) -> Iterator[dict[str, str]]:
    for row in csv.DictReader(io.StringIO(text, newline="")):
        yield {name: without_apostrophe(cell) for name, cell in row.items()}


def _values(reports: Path, manifest: dict[str, Any], new: PublishedState) -> PublishedState | None:
    """Only from the very bytes that were published: Excel would have rounded them."""
    if not (results := _as_published(reports, _RESULTS, manifest)):
        return None
    # The ledger has its own order of components, which results.csv does not show.
    spelling = {_in_any_order(liquid): liquid for liquid in {LedgerEntry.parse(line).liquid for line in new.lines}}
    entries = (_entry(row, spelling) for row in _rows(results))
    notes = _rows(_as_published(reports, "problems.csv", manifest) or "")
    withdrawals = withdrawals_in(Problem(row["file"], 0, row["code"], row["message"]) for row in notes)
    derived = _as_published(reports, DERIVED, manifest) or ""
    return PublishedState(
        ledger_of(entries), manifest["inputs"], manifest.get("code", ""), withdrawals, derived=derived
    )


def _in_any_order(liquid: str) -> frozenset[str]:
    return frozenset(liquid.split(" + "))


def _entry(row: dict[str, str], spelling: dict[frozenset[str], str]) -> LedgerEntry:
    liquid = row["system"]
    if row.get("solution"):
        liquid = row["solution"]
    elif row["x2"]:
        names = enumerate(liquid.split(" + "), 1)
        liquid = " + ".join(f"{name} {float(row.get(f'x{i}') or 0):.10g}" for i, name in names)
    value = "eta_mPa_s" if row["eta_mPa_s"] else "nu_mm2_s"
    return LedgerEntry(
        **{name: row[name] for name in ("file", "sheet", "instrument", "sample", "date", "line")},
        liquid=spelling.get(_in_any_order(liquid), liquid),
        T=f"{float(row['T_K']):.15g}",
        p=f"{float(row['p_MPa']):.15g}",
        nu=row["nu_mm2_s"],
        eta=row["eta_mPa_s"],
        u_pct=f"{round(100 * float(row[f'u_{value}']) / float(row[value]), 4):g}" if row[f"u_{value}"] else "",
    )
