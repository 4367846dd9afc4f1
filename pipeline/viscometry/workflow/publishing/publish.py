"""The publish job: the lab-wide files, the history and the manifest, from the reports that the cache holds."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from viscometry.lab.layout import KEPT_EXCLUSIONS, REPORTS, Files
from viscometry.lab.problems import InputError, Problem, in_order
from viscometry.report import questions
from viscometry.report.csv import csv_files, rows
from viscometry.report.csv.columns import Problems
from viscometry.report.history import changes
from viscometry.report.history.store import History, Loss, PublishedState, exclusions_in
from viscometry.report.pages import alerts, front
from viscometry.report.pages.front import Overview
from viscometry.report.pages.rendering import Bundle
from viscometry.workflow.cache import DiskCache, installed_versions
from viscometry.workflow.locks import publishing
from viscometry.workflow.plan import CURRENT_PLAN, Plan, read_plan, snapshot_in
from viscometry.workflow.publishing import archive, manifest
from viscometry.workflow.publishing.history_recovery import DERIVED, HISTORY, RECORD, Earlier, earlier_history
from viscometry.workflow.publishing.refusals import refusal
from viscometry.workflow.publishing.staging import Staging, staging_in
from viscometry.workflow.storage import hash_on_disk, sha256, write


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
    earlier_results: list[tuple[str, str]]  # the kind and key of each result that the next nightly run can use


class MissingReport(Exception):
    """A part of some report is absent from the cache, or damaged. Nothing has been published."""


def publish_reports(lab: Path, plan: Plan, contents: Contents) -> None:
    """Replace the lab's reports. Raises InputError if the last ones are truer than the new ones would be."""
    with publishing(lab):
        if read_plan(lab / CURRENT_PLAN).key != plan.key:
            raise InputError("A later run has taken over, so this one publishes nothing.")
        when = manifest.now()
        last_manifest = manifest.read(lab)
        stored = archive.read(lab)
        cache = DiskCache(lab, plan.code)
        bundles = {key: _part_of_a_report(cache, "bundle", key) for key in (*contents.systems, *contents.instruments)}
        systems = [bundles[key] for key in contents.systems if bundles[key].card]
        problems = in_order(
            [*contents.problems, *(problem for bundle in bundles.values() for problem in bundle.problems)]
        )
        state = _published_state(plan, contents, systems, problems)
        earlier = earlier_history(lab / REPORTS, last_manifest, stored, state)
        if reason := refusal(last_manifest, earlier.history.current, state, problems):
            _archive_unpublished(lab, plan, stored, problems, when)
            raise InputError(reason)

        history = _history(earlier, state, problems, when)
        history = replace(history, losses=_losses(lab, last_manifest, stored, earlier, state, when))
        overview = Overview(
            lab=contents.lab_name,
            when=when,
            systems=systems,
            instruments=[bundles[key] for key in contents.instruments if bundles[key].card],
            problems=problems,
            history=history,
            news=history.record[_length_shown_so_far(last_manifest, earlier) :],
            alerts=alerts.messages(history, problems),
            remarks=[earlier.remark] if earlier.remark else [],
        )
        with staging_in(lab / REPORTS) as staging:
            _stage_what_cannot_be_made_again(staging, history, contents)
            pack = _stage_pack(staging, lab, plan, stored, when, published=True)
            _stage_bundles(cache, bundles, staging)
            for name, content in _lab_wide_files(contents, overview):
                staging.add(name, content)
            lost_packs = sorted({*manifest.packs_ever(last_manifest)} - stored.packs.keys())
            _put_in_place(staging, overview, pack, _new_manifest(lab, plan, overview, pack, lost_packs))
        _prune_cache(cache, plan, contents)


def _published_state(plan: Plan, contents: Contents, systems: list[Bundle], problems: list[Problem]) -> PublishedState:
    """Return the values that are about to be published, with what they rest on."""
    state = PublishedState(
        "".join(system.ledger for system in systems), plan.inputs, plan.code, exclusions_in(problems)
    )
    return replace(state, derived=_joined_csv(DERIVED, contents, systems).decode(), lenders=contents.depends_on)


def _stage_what_cannot_be_made_again(staging: Staging, history: History, contents: Contents) -> None:
    """Stage the files that cannot be made again. They go first, in case the process is killed among the renames."""
    if history.losses:
        staging.add(alerts.FILE, "".join(f"{alerts.described(loss)}\n" for loss in history.losses).encode())
    staging.add(HISTORY, history.to_bytes())
    staging.add(KEPT_EXCLUSIONS.removeprefix(f"{REPORTS}/"), contents.exclusions)


def _history(earlier: Earlier, state: PublishedState, problems: list[Problem], when: str) -> History:
    if earlier.has_values:
        return changes.updated(earlier.history, state, problems, when)
    return changes.begun_again(earlier.history, state, when)


def _length_shown_so_far(last_manifest: dict[str, Any], earlier: Earlier) -> int:
    """Return how much of the record a front page has shown. A nightly run that was killed may have recorded more."""
    length = len(earlier.history.record)
    has_gained_columns = last_manifest.get("format", manifest.FORMAT) < 3
    if earlier.loss or earlier.remark or has_gained_columns:  # then the manifest's length is that of another text
        return length
    return min(int(last_manifest.get("record_length", length)), length)


def _losses(
    lab: Path,
    last_manifest: dict[str, Any],
    stored: archive.Archive,
    earlier: Earlier,
    state: PublishedState,
    when: str,
) -> list[Loss]:
    """Return what has gone missing, in this nightly run or in an earlier one, and has not been accepted."""
    packs = archive.sizes(lab)
    spoilt = {
        name: str(size)
        for name, size in last_manifest.get("archive", {}).items()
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


def _stage_pack(
    staging: Staging, lab: Path, plan: Plan, stored: archive.Archive, when: str, published: bool
) -> Path | None:
    """Write aside a pack of the inputs that the archive lacks, and return where it waits; None if there is none."""
    path = staging.folder / "pack"
    name = archive.write_pack(path, stored, plan.inputs, _snapshots(lab, plan), when, published)
    return path.replace(path.with_name(name)) if name else None


def _move_into_archive(pack: Path | None, reports: Path) -> None:
    if pack:
        folder = reports / archive.FOLDER
        folder.mkdir(exist_ok=True)
        pack.replace(folder / pack.name)


def _archive_unpublished(lab: Path, plan: Plan, stored: archive.Archive, problems: list[Problem], when: str) -> None:
    """Archive the inputs of a nightly run that publishes nothing.

    A file may be overwritten before the fault is mended. A stray file on an empty share is not worth a pack.
    """
    stray = {problem.file for problem in problems if problem.code == "unknown-file"}
    if archive.unarchived(stored, {name: digest for name, digest in plan.inputs.items() if name not in stray}):
        with staging_in(lab / REPORTS) as staging:
            _move_into_archive(_stage_pack(staging, lab, plan, stored, when, published=False), staging.reports)


def _stage_bundles(cache: DiskCache, bundles: dict[str, Bundle], staging: Staging) -> None:
    """Write aside those files of each system and instrument that are not in place already."""
    for key, bundle in bundles.items():
        staging.outputs.update(bundle.hashes)
        changed = [name for name, digest in bundle.hashes.items() if hash_on_disk(staging.reports / name) != digest]
        if changed:
            files = _part_of_a_report(cache, "files", key)
            for name in changed:
                staging.write_aside(name, files[name])


def _joined_csv(name: str, contents: Contents, systems: Sequence[Bundle]) -> bytes:
    """Return a lab-wide CSV file, from the lines that each system has for it."""
    return b"".join([contents.headers[name].encode(), *(system.lines[name] for system in systems)])


def _lab_wide_files(contents: Contents, overview: Overview) -> Iterator[tuple[str, bytes]]:
    for name in contents.headers:
        yield name, _joined_csv(name, contents, overview.systems)
    yield "problems.csv", csv_files.whole(rows.problems(overview.problems), Problems).encode()
    yield questions.FILE, csv_files.questions(rows.questions(overview.problems)).encode()
    yield RECORD, overview.history.record.encode()
    yield "history.html", front.history_page(overview)


def _new_manifest(
    lab: Path, plan: Plan, overview: Overview, pack: Path | None, lost_packs: list[str]
) -> dict[str, Any]:
    """Return the manifest, but for what only the renaming can tell."""
    return {
        "format": manifest.FORMAT,
        "published": overview.when,
        "run": plan.key,
        "code": plan.code,
        "versions": installed_versions(),
        "summary": front.summary(overview),
        "losses": [vars(loss) for loss in overview.history.losses],  # in case history.zip is lost next
        "record_length": len(overview.history.record),
        "archive": archive.sizes(lab) | ({pack.name: pack.stat().st_size} if pack else {}),
        "lost_packs": lost_packs,
        "inputs": plan.inputs,
    }


def _put_in_place(staging: Staging, overview: Overview, pack: Path | None, new_manifest: dict[str, Any]) -> None:
    """Rename all the staged files, the front page and the manifest last. Those two then name any that was locked."""

    def manifest_bytes(locked: list[str]) -> bytes:
        whole = new_manifest | {"outputs": staging.outputs, "not_replaced": locked}
        return json.dumps(whole, indent=1, sort_keys=True).encode()

    staging.add("index.html", front.front_page(overview, new_manifest["summary"]))
    staging.write_aside(manifest.NAME, manifest_bytes([]))
    staging.make_folders()

    _move_into_archive(pack, staging.reports)
    locked = staging.put_in_place()
    if locked:
        page = front.front_page(overview, new_manifest["summary"], locked)
        with contextlib.suppress(OSError):
            write(staging.reports / "index.html", page)
            staging.outputs["index.html"] = sha256(page)
        write(staging.reports / manifest.NAME, manifest_bytes(locked))


def _prune_cache(cache: DiskCache, plan: Plan, contents: Contents) -> None:
    """Delete from the cache all that the next nightly run could not use."""
    wanted = [("contents", plan.key), *contents.earlier_results]
    wanted += [("snapshot", key) for key in (plan.setup, *plan.shards)]
    wanted += [(kind, key) for key in (*contents.systems, *contents.instruments) for kind in ("bundle", "files")]
    cache.keep_only(wanted)


def _part_of_a_report(cache: DiskCache, kind: str, key: str) -> Any:
    part = cache.get(kind, key)
    if part is None:
        raise MissingReport
    return part
