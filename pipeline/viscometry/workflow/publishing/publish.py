"""Putting the reports in place. Every changed file is written aside first, and only then are they renamed."""

import contextlib
import json
import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from viscometry.lab.layout import KEPT_EXCLUSIONS, REPORTS, Files
from viscometry.lab.problems import InputError, Problem, in_order
from viscometry.report import questions
from viscometry.report.csv import csv_files, rows
from viscometry.report.csv.columns import Problems
from viscometry.report.history import changes
from viscometry.report.history.store import History, Loss, PublishedState, withdrawals_in
from viscometry.report.pages import alerts
from viscometry.report.pages import front as overview
from viscometry.report.pages.front import Overview
from viscometry.report.pages.rendering import Bundle
from viscometry.workflow.cache import DiskCache, installed_versions
from viscometry.workflow.locks import publishing
from viscometry.workflow.plan import CURRENT_PLAN, Plan, read_plan, snapshot_in
from viscometry.workflow.publishing import archive, manifest
from viscometry.workflow.publishing.history_recovery import DERIVED, HISTORY, RECORD, Earlier, earlier_history
from viscometry.workflow.publishing.refusals import refusal
from viscometry.workflow.storage import beside, hash_on_disk, sha256, write

_STAGING = ".staging"
# Files of these names are the program's. Whatever else people put in reports/ is left alone.
_OURS = re.compile(
    r"(systems|instruments)/[a-z0-9-]+-[0-9a-f]{8}/(index|tables|thermoml|figure-[a-z-]+|sheet-[0-9a-f]{12})"
    r"(\.new)?\.(html|tex|xlsx|xml|svg)"
    r"|(results|deviations|fits|ranking|derived|problems|questions|history|index)\.new\.(csv|html|zip)|\.[0-9a-f]{12}\.tmp"
    r"|attention(\.new)?\.txt|exclusions-in-force\.new\.json"
)


@dataclass(frozen=True)
class Contents:
    """What the reports are to hold. Systems and instruments are cache keys, in the order of the reports."""

    lab_name: str
    systems: list[str]
    instruments: list[str]
    problems: list[Problem]
    headers: dict[str, str]  # of the lab-wide CSV files
    exclusions: bytes  # those in force, as they are kept
    parcels: list[str]  # the keys of the parcels of tasks, for the reports that the cache lacked
    depends_on: dict[str, list[str]]  # run file → the others that its values rest on
    earlier_results: list[tuple[str, str]]  # the kind and key of what the next run can use of the earlier stages


class MissingReport(Exception):
    """A part of some report is absent from the cache, or damaged. Nothing has been published."""


@dataclass(frozen=True)
class _Staging:
    reports: Path
    files: dict[str, Path] = field(default_factory=dict)  # name below reports/ → where it waits, in order of renaming
    outputs: dict[str, str] = field(default_factory=dict)  # name → SHA-256, changed or not

    def stage(self, name: str, content: bytes) -> None:
        self.files[name] = self.reports / _STAGING / str(len(self.files))
        self.files[name].write_bytes(content)

    def offer(self, name: str, content: bytes) -> None:
        self.outputs[name] = sha256(content)
        if hash_on_disk(self.reports / name) != self.outputs[name]:
            self.stage(name, content)


@contextlib.contextmanager
def _staging(reports: Path) -> Iterator[_Staging]:
    shutil.rmtree(reports / _STAGING, ignore_errors=True)
    (reports / _STAGING).mkdir(parents=True)
    try:
        yield _Staging(reports)
    finally:
        shutil.rmtree(reports / _STAGING, ignore_errors=True)


def publish_reports(lab: Path, plan: Plan, contents: Contents) -> None:
    with publishing(lab):
        if read_plan(lab / CURRENT_PLAN).key != plan.key:
            raise InputError("A later run has taken over, so this one publishes nothing.")
        when, last, stored = manifest.now(), manifest.read(lab), archive.read(lab)
        cache = DiskCache(lab, plan.code)
        keys = [*contents.systems, *contents.instruments]
        bundles: dict[str, Bundle] = {key: _part_of_a_report(cache, "bundle", key) for key in keys}
        systems = [bundles[key] for key in contents.systems if bundles[key].card]
        problems = in_order([*contents.problems, *(p for bundle in bundles.values() for p in bundle.problems)])
        state = PublishedState(
            "".join(each.ledger for each in systems), plan.inputs, plan.code, withdrawals_in(problems)
        )
        state = replace(state, derived=_joined(DERIVED, contents, systems).decode())
        state = replace(state, lenders=contents.depends_on)
        earlier = earlier_history(lab / REPORTS, last, stored, state)
        if why := refusal(last, earlier.history.current, state, problems):
            _archive_unpublished(lab, plan, stored, problems, when)
            raise InputError(why)

        history = _history(earlier, state, problems, when)
        history = replace(history, losses=_losses(lab, last, stored, earlier, state, when))
        front = Overview(
            lab=contents.lab_name,
            when=when,
            systems=systems,
            instruments=[bundles[key] for key in contents.instruments if bundles[key].card],
            problems=problems,
            history=history,
            news=history.record[_shown_so_far(last, earlier) :],
            alerts=alerts.messages(history, problems),
            remarks=[earlier.remark] if earlier.remark else [],
        )
        with _staging(lab / REPORTS) as staging:
            # These come first, so that a run that is killed among the renames has not lost what it knew.
            if history.losses:
                staging.offer(alerts.FILE, "".join(f"{alerts.described(each)}\n" for each in history.losses).encode())
            staging.offer(HISTORY, history.to_bytes())
            staging.offer(KEPT_EXCLUSIONS.removeprefix(f"{REPORTS}/"), contents.exclusions)
            pack = _stage_pack(lab, plan, stored, when, published=True)
            _stage_bundles(cache, bundles, staging)
            for name, content in _lab_wide(contents, front):
                staging.offer(name, content)
            lost_packs = sorted({*manifest.packs_ever(last)} - stored.packs.keys())
            _put_in_place(lab, front, staging, pack, _about(lab, plan, front, pack) | {"lost_packs": lost_packs})
        _prune_cache(cache, plan, contents)


def _history(earlier: Earlier, state: PublishedState, problems: list[Problem], when: str) -> History:
    if earlier.has_values:
        return changes.updated(earlier.history, state, problems, when)
    return changes.begun_again(earlier.history, state, when)


def _shown_so_far(last: dict[str, Any], earlier: Earlier) -> int:
    """How much of the record. A run that was killed may have recorded changes that no front page has shown."""
    whole, widened = len(earlier.history.record), last.get("format", manifest.FORMAT) < 3
    return whole if earlier.loss or earlier.remark or widened else min(int(last.get("record_length", whole)), whole)


def _losses(
    lab: Path, last: dict[str, Any], stored: archive.Archive, earlier: Earlier, state: PublishedState, when: str
) -> list[Loss]:
    packs = archive.sizes(lab)
    spoilt = {
        name: str(size)
        for name, size in last.get("archive", {}).items()
        if packs.get(name) != size and name not in stored.packs
    }
    not_accepted = earlier.history.losses if (lab / REPORTS / alerts.FILE).exists() else []
    # A pack is back when it has its size again, which stands in the place of a hash.
    losses = list(alerts.still_open(not_accepted, state, {name: str(size) for name, size in packs.items()}))
    losses += alerts.vanished(earlier.history.current, state, when)
    losses += alerts.left_behind(earlier.history.current, state, when)
    if earlier.loss:
        losses.append(Loss("history", when, earlier.loss))
    if spoilt:
        losses.append(Loss("archive", when, archive.FOLDER, spoilt))
    return losses


def _snapshots(lab: Path, plan: Plan) -> Iterator[Files]:
    """Yield the files of each snapshot. The new shards come first, and only they can hold anything new."""
    yield snapshot_in(lab, plan, plan.setup)
    for key in plan.shards:
        yield snapshot_in(lab, plan, key).files


def _stage_pack(lab: Path, plan: Plan, stored: archive.Archive, when: str, published: bool) -> Path | None:
    path = lab / REPORTS / _STAGING / "pack"
    name = archive.write_pack(path, stored, plan.inputs, _snapshots(lab, plan), when, published)
    return path.replace(path.with_name(name)) if name else None


def _shelve(pack: Path | None, lab: Path) -> None:
    if pack:
        (folder := lab / REPORTS / archive.FOLDER).mkdir(exist_ok=True)
        pack.replace(folder / pack.name)


def _archive_unpublished(lab: Path, plan: Plan, stored: archive.Archive, problems: list[Problem], when: str) -> None:
    """A run file may be overwritten before the fault is mended. A stray file on an empty share is not worth a pack."""
    stray = {problem.file for problem in problems if problem.code == "unknown-file"}
    if archive.unarchived(stored, {name: digest for name, digest in plan.inputs.items() if name not in stray}):
        with _staging(lab / REPORTS):
            _shelve(_stage_pack(lab, plan, stored, when, published=False), lab)


def _stage_bundles(cache: DiskCache, bundles: dict[str, Bundle], staging: _Staging) -> None:
    for key, bundle in bundles.items():
        staging.outputs.update(bundle.hashes)
        if changed := [name for name, each in bundle.hashes.items() if hash_on_disk(staging.reports / name) != each]:
            files = _part_of_a_report(cache, "files", key)
            for name in changed:
                staging.stage(name, files[name])


def _joined(name: str, contents: Contents, systems: Sequence[Bundle]) -> bytes:
    return b"".join([contents.headers[name].encode(), *(each.lines[name] for each in systems)])


def _lab_wide(contents: Contents, front: Overview) -> Iterator[tuple[str, bytes]]:
    for name in contents.headers:
        yield name, _joined(name, contents, front.systems)
    yield "problems.csv", csv_files.whole(rows.problems(front.problems), Problems).encode()
    yield questions.FILE, csv_files.questions(rows.questions(front.problems)).encode()
    yield RECORD, front.history.record.encode()
    yield "history.html", overview.history_page(front)


def _about(lab: Path, plan: Plan, front: Overview, pack: Path | None) -> dict[str, Any]:
    """The manifest, but for what only the renaming can tell."""
    return {
        "format": manifest.FORMAT,
        "published": front.when,
        "run": plan.key,
        "code": plan.code,
        "versions": installed_versions(),
        "summary": overview.summary(front),
        "losses": [vars(loss) for loss in front.history.losses],  # in case history.zip is lost next
        "record_length": len(front.history.record),
        "archive": archive.sizes(lab) | ({pack.name: pack.stat().st_size} if pack else {}),
        "inputs": plan.inputs,
    }


def _put_in_place(lab: Path, front: Overview, staging: _Staging, pack: Path | None, about: dict[str, Any]) -> None:
    reports, outputs, summary = staging.reports, staging.outputs, about["summary"]
    stuck: list[str] = []

    def described() -> bytes:
        return json.dumps(about | {"outputs": outputs, "not_replaced": stuck}, indent=1, sort_keys=True).encode()

    staging.offer("index.html", overview.front_page(front, summary))
    staging.stage(manifest.NAME, described())
    for name in staging.files:
        (reports / name).parent.mkdir(parents=True, exist_ok=True)

    _shelve(pack, lab)
    stuck += [name for name, source in staging.files.items() if not _replace(source, reports / name)]
    stuck += _remove_orphans(reports, {*outputs, *(beside(Path(name)).as_posix() for name in stuck)})
    if stuck:
        page = overview.front_page(front, summary, stuck)
        with contextlib.suppress(OSError):
            write(reports / "index.html", page)
            outputs["index.html"] = sha256(page)
        write(reports / manifest.NAME, described())


def _replace(source: Path, target: Path) -> bool:
    """Windows cannot replace a file that is open in Excel. Its new version is then put beside it."""
    try:
        source.replace(target)
    except OSError:
        with contextlib.suppress(OSError):
            source.replace(beside(target))
        return False
    return True


def _remove_orphans(reports: Path, current: set[str]) -> list[str]:
    """Returns those that could not be removed."""
    stuck = []
    folders = [*reports.glob("systems/*-????????"), *reports.glob("instruments/*-????????")]
    for path in (path for folder in (reports, *folders) if folder.is_dir() for path in folder.iterdir()):
        if (name := path.relative_to(reports).as_posix()) not in current and _OURS.fullmatch(name):
            try:
                path.unlink()
            except OSError:
                stuck.append(name)
    for folder in [*folders, reports / "systems", reports / "instruments"]:
        with contextlib.suppress(OSError):
            folder.rmdir()  # only if it is empty
    return stuck


def _prune_cache(cache: DiskCache, plan: Plan, contents: Contents) -> None:
    """Delete from the cache all that the next run could not use."""
    wanted = [("contents", plan.key), *contents.earlier_results]
    wanted += [("snapshot", key) for key in (plan.setup, *plan.shards)]
    wanted += [(kind, key) for key in (*contents.systems, *contents.instruments) for kind in ("bundle", "files")]
    cache.keep_only(wanted)


def _part_of_a_report(cache: DiskCache, kind: str, key: str) -> Any:
    part = cache.get(kind, key)
    if part is None:
        raise MissingReport
    return part
