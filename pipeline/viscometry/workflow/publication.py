"""Putting the reports in place. Every changed file is written aside first, and only then are they renamed."""

import contextlib
import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from viscometry.lab.layout import REPORTS, SCRATCH
from viscometry.lab.problems import InputError, Problem, in_order
from viscometry.report import csv_files, history, overview, rows
from viscometry.report.pages import Bundle
from viscometry.report.published import Problems
from viscometry.workflow import manifest
from viscometry.workflow.locks import publishing
from viscometry.workflow.plan import Plan, read_plan, versions
from viscometry.workflow.storage import hash_on_disk, load, sha256, write

_STAGING, _HISTORY = ".staging", "history.zip"
# Files of these names are the program's. Whatever else people put in reports/ is left alone.
_OURS = re.compile(
    r"(systems|instruments)/[a-z0-9-]+-[0-9a-f]{8}/(index|tables|thermoml|figure-[a-z-]+)(\.new)?\.(html|tex|xlsx|xml"
    r"|svg)"
    r"|(results|deviations|fits|ranking|problems|history|index)\.new\.(csv|html)|\.[0-9a-f]{12}\.tmp"
)


@dataclass(frozen=True)
class Contents:
    """What the reports are to hold. Systems and instruments are cache keys, in the order of the reports."""

    lab_name: str
    systems: list[str]
    instruments: list[str]
    problems: list[Problem]
    headers: dict[str, str]  # of the lab-wide CSV files
    to_do: list[str]  # the systems and instruments that had no report in the cache


def publish(lab: Path, plan: Plan, contents: Contents) -> None:
    lab_name, systems, instruments = contents.lab_name, contents.systems, contents.instruments
    with publishing(lab):
        if read_plan(lab / SCRATCH / "plan.json").key != plan.key:
            raise InputError("A later run has taken over, so this one publishes nothing.")
        reports, when = lab / REPORTS, manifest.now()
        bundles: dict[str, Bundle] = {key: load(lab / plan.cached("bundle", key)) for key in (*systems, *instruments)}
        of_systems, of_instruments = (
            [bundles[key] for key in keys if bundles[key].card] for keys in (systems, instruments)
        )
        problems = in_order(
            [*contents.problems, *(problem for bundle in bundles.values() for problem in bundle.problems)]
        )
        ledger = "".join(bundle.ledger for bundle in of_systems)
        record = history.updated(_earlier_history(reports), ledger, plan.inputs, plan.code, problems, when)
        front = (lab_name, of_systems, of_instruments, problems, record, when)

        def lab_wide() -> Iterator[tuple[str, bytes]]:
            for name, header in contents.headers.items():
                yield name, b"".join([header.encode(), *(each.lines[name] for each in of_systems)])
            yield "problems.csv", csv_files.whole(rows.problems(problems), Problems).encode()
            yield _HISTORY, record.to_bytes()
            yield "history.csv", record.record.encode()
            yield "history.html", overview.history_page(lab_name, record)
            yield "index.html", overview.front_page(*front)

        staging = reports / _STAGING
        outputs: dict[str, str] = {}
        staged: dict[str, Path] = {}
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)

        def stage(name: str, content: bytes) -> None:
            staged[name] = staging / str(len(staged))
            staged[name].write_bytes(content)

        def described() -> bytes:
            about = {
                "format": manifest.FORMAT,
                "published": when,
                "run": plan.key,
                "code": plan.code,
                "versions": versions(),
            }
            about |= {"summary": overview.summary(of_systems, problems, record, when), "not_replaced": stuck}
            return json.dumps(about | {"inputs": plan.inputs, "outputs": outputs}, indent=1, sort_keys=True).encode()

        stuck: list[str] = []
        try:
            for key, bundle in bundles.items():
                outputs |= bundle.hashes
                if changed := [
                    name for name, digest in bundle.hashes.items() if hash_on_disk(reports / name) != digest
                ]:
                    files = load(lab / plan.cached("files", key))
                    for name in changed:
                        stage(name, files[name])
            for name, content in lab_wide():
                outputs[name] = sha256(content)
                if hash_on_disk(reports / name) != outputs[name]:
                    stage(name, content)
            stage(manifest.NAME, described())
            for name in staged:
                (reports / name).parent.mkdir(parents=True, exist_ok=True)

            stuck += [name for name, source in staged.items() if not _replace(source, reports / name)]
            stuck += _remove_orphans(reports, {*outputs, *(_beside(Path(name)).as_posix() for name in stuck)})
            if stuck:
                page = overview.front_page(*front, stuck)
                with contextlib.suppress(OSError):
                    write(reports / "index.html", page)
                    outputs["index.html"] = sha256(page)
                write(reports / manifest.NAME, described())
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        _prune_cache(lab, plan, list(bundles))


def _earlier_history(reports: Path) -> history.History:
    """If the archive is lost, the record goes on from history.csv; a damaged one is kept for repair."""
    try:
        return history.History.from_bytes((reports / _HISTORY).read_bytes())
    except FileNotFoundError:
        pass
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError):
        shutil.copyfile(reports / _HISTORY, reports / f"history-damaged-{hash_on_disk(reports / _HISTORY)[:8]}.zip")
    with contextlib.suppress(OSError, ValueError):
        if (text := (reports / "history.csv").read_text("utf-8")).startswith(history.History().record):
            return history.History(record=text)
    return history.History()


def _beside(path: Path) -> Path:
    return path.with_suffix(f".new{path.suffix}")


def _replace(source: Path, target: Path) -> bool:
    """Windows cannot replace a file that is open in Excel. Its new version is then put beside it."""
    try:
        source.replace(target)
    except OSError:
        with contextlib.suppress(OSError):
            source.replace(_beside(target))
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


def _prune_cache(lab: Path, plan: Plan, items: list[str]) -> None:
    wanted = [plan.cached(kind, plan.setup) for kind in ("snapshot", "setup")] + [plan.cached("contents", plan.key)]
    wanted += [plan.cached(kind, shard) for shard in plan.shards for kind in ("snapshot", "ingested")]
    wanted += [plan.cached("reduced", shard, plan.setup) for shard in plan.shards]
    names = {path.name for path in wanted} | {
        plan.cached(kind, key).name for key in items for kind in ("bundle", "files")
    }
    for path in (lab / wanted[0].parent).iterdir():
        if path.name not in names:
            with contextlib.suppress(OSError):
                path.unlink()
