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
    exclusions_in,
    ledger_of,
    with_all_columns,
)
from viscometry.report.typed_text import without_apostrophe
from viscometry.workflow.publishing.archive import Archive
from viscometry.workflow.storage import DAMAGED_ZIP, beside, key_of, sha256, write

HISTORY = "history.zip"
RECORD = "history.csv"
DERIVED = "derived.csv"
_RESULTS = "results.csv"
_NUMBER_OR_EMPTY = re.compile(r"(-?\d+\.?\d*([eE][-+]?\d+)?)?")


@dataclass(frozen=True)
class Earlier:
    """The history before this nightly run, and what had to be done to get it."""

    history: History
    has_values: bool = True  # to compare this nightly run's with
    remark: str = ""  # what happened, if nothing was lost
    loss: str = ""  # what was lost


def earlier_history(reports: Path, manifest: dict[str, Any], stored: Archive, new: PublishedState) -> Earlier:
    """Return the history in history.zip, or if that is missing, damaged or old, as much as can be rebuilt."""
    content = _read(reports / HISTORY)
    if content is None:
        if not manifest and not _has_published(reports, stored, new):
            return Earlier(History())
        return _rebuild(reports, manifest, new, None, fault="missing")
    try:
        history = History.from_bytes(content)
        if _is_as_published(HISTORY, content, manifest) or not _is_behind(history, reports):
            return Earlier(history)
        fault = "older than the reports"
    except InputError:
        raise
    except DAMAGED_ZIP:
        fault = "damaged"
    return _rebuild(reports, manifest, new, content, fault)


def _rebuild(
    reports: Path, manifest: dict[str, Any], new: PublishedState, faulty_zip: bytes | None, fault: str
) -> Earlier:
    """Rebuild the history from the last reports, and say what was lost."""
    record = _recover_record(reports, faulty_zip, manifest)
    values = _recover_values(reports, manifest, new)
    copies = _copy_what_may_help(reports, faulty_zip, record, has_values=bool(values))
    history = History.from_record(values or PublishedState(), record or HEADER)
    history = replace(history, losses=[Loss(**fields) for fields in manifest.get("losses", [])])

    sentences = [f"{REPORTS}/{HISTORY} was {fault}."]
    is_whole = bool(record and values)
    if is_whole:
        sentences.append(f"The history was rebuilt from {RECORD} and {_RESULTS}, and this run is compared with those.")
    if not record:
        sentences.append(f"The record of earlier changes could not be taken from {RECORD}, and begins again.")
    if not values:
        sentences.append(
            "The last published values are not known for certain, so what that run changed cannot be told."
        )
    if copies:
        sentences.append(f"What was found is kept in {REPORTS}/ as {', '.join(copies)}.")
    if is_whole:
        return Earlier(history, remark=" ".join(sentences))
    return Earlier(history, has_values=bool(values), loss=" ".join(sentences))


def _copy_what_may_help(reports: Path, faulty_zip: bytes | None, record: str | None, has_values: bool) -> list[str]:
    """Copy the files that could help to repair a loss, since publishing overwrites them. Return the copies' names."""
    helpful = {HISTORY: faulty_zip}
    record_on_disk = _read(reports / RECORD)
    if record_on_disk is not None and with_all_columns(record_on_disk.decode(errors="replace")) != record:
        helpful[RECORD] = record_on_disk
    if not has_values:
        helpful[_RESULTS] = _read(reports / _RESULTS)
    return [_keep_copy(reports / name, content) for name, content in helpful.items() if content is not None]


def _has_published(reports: Path, stored: Archive, new: PublishedState) -> bool:
    """Return whether any nightly run has published. A pack of today's very inputs may be that of a killed first run."""
    archived = any(pack.published and pack.listing != key_of(new.inputs) for pack in stored.packs.values())
    return archived or (reports / RECORD).exists() or (reports / _RESULTS).exists()


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _keep_copy(path: Path, content: bytes) -> str:
    """Write the content beside `path` under a name that marks it as damaged, and return that name."""
    name = f"{path.stem}-damaged-{sha256(content)[:8]}{path.suffix}"
    write(path.with_name(name), content)
    return name


def _is_as_published(name: str, content: bytes, manifest: dict[str, Any]) -> bool:
    return bool(manifest.get("outputs", {}).get(name) == sha256(content))


def _published_text(reports: Path, name: str, manifest: dict[str, Any]) -> str | None:
    """Return a report's text if it, or its new version beside it, has the very bytes that were published."""
    for path in (reports / name, beside(reports / name)):
        content = _read(path)
        if content and _is_as_published(name, content, manifest):
            return content.decode()
    return None


def _is_behind(history: History, reports: Path) -> bool:
    """Return whether history.csv goes on beyond this history, as when that was put back from an old backup."""
    record = _as_record(_read(reports / RECORD) or b"") or ""
    return len(record) > len(history.record) and record.startswith(history.record)


def _recover_record(reports: Path, faulty_zip: bytes | None, manifest: dict[str, Any]) -> str | None:
    """Return the record of changes as it was published, or else the longest sound version; None if there is none."""
    if record := _published_text(reports, RECORD, manifest):
        return with_all_columns(record)
    versions = [_as_record(_read(reports / RECORD) or b"")]
    with contextlib.suppress(*DAMAGED_ZIP), zipfile.ZipFile(io.BytesIO(faulty_zip or b"")) as archive:
        versions.append(_as_record(archive.read(RECORD)))
    return max(filter(None, versions), key=len, default=None)


def _as_record(content: bytes) -> str | None:
    """Return the text of a history.csv; None if it is not sound.

    Excel may have saved it with a byte-order mark and other line ends. Anything worse is not trusted.
    """
    try:
        text = with_all_columns(content.decode("utf-8-sig").replace("\r\n", "\n").removesuffix("\n") + "\n")
        rows = list(csv.reader(text.split("\n")[1:-1]))
    except (ValueError, csv.Error):
        return None
    return text if text.startswith(HEADER) and all(map(_is_sound, rows)) else None


def _is_sound(cells: list[str]) -> bool:
    """Return whether a row of history.csv has all its columns, and numbers where they belong."""
    if len(cells) != len(COLUMNS):
        return False
    row = dict(zip(COLUMNS, cells, strict=True))
    if row["change"] == "removed" and not (row["line"].isdigit() and row["T_K"] and row["p_MPa"]):
        return False
    numbers = [row[name] for name in COLUMNS[COLUMNS.index("T_K") :] if name not in ("quantity", "method", "unit")]
    return row["points"].isdigit() and all(map(_NUMBER_OR_EMPTY.fullmatch, numbers))


def _rows(text: str) -> Iterator[dict[str, str]]:
    """Yield the rows of a published CSV file, without the apostrophes that guard its cells from Excel."""
    for row in csv.DictReader(io.StringIO(text, newline="")):
        yield {name: without_apostrophe(cell) for name, cell in row.items()}


def _recover_values(reports: Path, manifest: dict[str, Any], new: PublishedState) -> PublishedState | None:
    """Return the last published values, but only from the very bytes published: Excel would have rounded them."""
    results = _published_text(reports, _RESULTS, manifest)
    if not results:
        return None
    # The ledger has its own order of components, which results.csv does not show.
    liquids = {LedgerEntry.parse(line).liquid for line in new.lines}
    spelling = {_in_any_order(liquid): liquid for liquid in liquids}
    entries = (_ledger_entry(row, spelling) for row in _rows(results))
    notes = _rows(_published_text(reports, "problems.csv", manifest) or "")
    exclusions = exclusions_in(Problem(row["file"], 0, row["code"], row["message"]) for row in notes)
    derived = _published_text(reports, DERIVED, manifest) or ""
    return PublishedState(ledger_of(entries), manifest["inputs"], manifest.get("code", ""), exclusions, derived=derived)


def _in_any_order(liquid: str) -> frozenset[str]:
    return frozenset(liquid.split(" + "))


def _ledger_entry(row: dict[str, str], spelling: dict[frozenset[str], str]) -> LedgerEntry:
    """Return the ledger's entry for a row of results.csv."""
    liquid = row["system"]
    if row.get("solution"):
        liquid = row["solution"]
    elif row["x2"]:
        names = enumerate(liquid.split(" + "), 1)
        liquid = " + ".join(f"{name} {float(row.get(f'x{i}') or 0):.10g}" for i, name in names)
    column = "eta_mPa_s" if row["eta_mPa_s"] else "nu_mm2_s"
    u_pct = ""
    if row[f"u_{column}"]:
        percent = 100 * float(row[f"u_{column}"]) / float(row[column])
        u_pct = f"{round(percent, 4):g}"
    return LedgerEntry(
        **{name: row[name] for name in ("file", "sheet", "instrument", "sample", "date", "line")},
        liquid=spelling.get(_in_any_order(liquid), liquid),
        T=f"{float(row['T_K']):.15g}",
        p=f"{float(row['p_MPa']):.15g}",
        nu=row["nu_mm2_s"],
        eta=row["eta_mPa_s"],
        u_pct=u_pct,
    )
