"""The plan of one nightly run: which snapshots its jobs read, and where they mark their work as done.

Its folder is named after a fingerprint of the files' contents, this package's code and the libraries' versions. So
timestamps decide nothing.
"""

import json
import shutil
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.lab.settings import read_batches
from viscometry.workflow import snapshot
from viscometry.workflow.cache import DiskCache, code_digest
from viscometry.workflow.locks import publishing, take_lab
from viscometry.workflow.publishing import archive, manifest
from viscometry.workflow.storage import key_of, write

CURRENT_PLAN = Path(layout.SCRATCH, "plan.json")


@dataclass(frozen=True)
class Plan:
    """Paths are relative to the lab, which is where Snakemake runs its jobs."""

    code: str  # the fingerprint of the program
    setup: str  # that of the set-up's files
    shards: list[str]  # that of each shard; the new ones come first, so that a single one falls to the first worker
    batches: int  # how many jobs a stage has
    inputs: dict[str, str]  # file → SHA-256
    shards_to_reduce: int  # as far as could be told beforehand

    @cached_property
    def key(self) -> str:
        return key_of(self.code, self.setup, sorted(self.shards), self.batches)

    @property
    def folder(self) -> str:
        return f"{layout.SCRATCH}/runs/{self.key}"

    @property
    def file_batches(self) -> int:
        """How many jobs the stages have that work on shards."""
        return min(self.batches, len(self.shards))

    @property
    def cache(self) -> DiskCache:
        """The cache of the lab that is the working directory."""
        return DiskCache(Path(), self.code)

    def is_published(self, lab: Path) -> bool:
        return (lab / self.folder / "published").exists()


def prepare(lab: Path) -> Plan:
    """Snapshot what has changed and write the plan. Raises InputError if the lab must not be run as it stands."""
    take_lab(lab)
    scanned = snapshot.scan(lab)
    _refuse_if_emptied(lab, scanned)
    snapshot.let_settle(scanned)
    with publishing(lab):
        plan = _take_snapshots(lab, scanned)
        _write_plan(lab, plan)
        if plan.is_published(lab) and not _reports_are_intact(lab, plan):
            (lab / plan.folder / "published").unlink()
    return plan


def _take_snapshots(lab: Path, scanned: dict[str, snapshot.ScannedFile]) -> Plan:
    """Copy the bytes of the lab's files into the cache, and return the plan that reads them."""
    cache = DiskCache(lab, code_digest())
    setup_files = snapshot.setup_files(scanned)
    batches = read_batches(setup_files.get(layout.SETTINGS, b""))
    setup_key = snapshot.setup_key(setup_files)
    inputs = snapshot.hashes_of(setup_files)
    if not cache.is_whole("snapshot", setup_key):
        cache.put("snapshot", setup_key, setup_files)

    sizes: dict[str, int] = {}
    unread: set[str] = set()
    for shard in snapshot.shards(scanned, batches):
        inputs |= shard.hashes
        unread.update(name for name, content in shard.files.items() if layout.is_refusal(content))
        sizes[shard.key] = len(shard.names)
        if not cache.is_whole("snapshot", shard.key):
            cache.put("snapshot", shard.key, shard)
    snapshot.remember_hashes(lab, scanned, {name: digest for name, digest in inputs.items() if name not in unread})

    is_calibrated = cache.has("setup", setup_key)
    to_reduce = {key for key in sizes if not (is_calibrated and cache.has("index", key))}
    # The batches take turns, so this order shares out evenly what is left to do.
    shards = sorted(sizes, key=lambda key: (key not in to_reduce, sizes[key]))
    return Plan(code_digest(), setup_key, shards, batches, inputs, len(to_reduce))


def _write_plan(lab: Path, plan: Plan) -> None:
    """Make it the current plan, and delete the folders of earlier ones."""
    folder = lab / plan.folder
    for earlier in folder.parent.glob("*"):
        if earlier != folder:
            shutil.rmtree(earlier, ignore_errors=True)
    content = json.dumps(asdict(plan)).encode()
    write(folder / "plan.json", content)
    write(lab / CURRENT_PLAN, content)


def _reports_are_intact(lab: Path, plan: Plan) -> bool:
    """Return whether the reports and the archive are still as this plan published them."""
    published = manifest.read(lab)
    if published.get("run") != plan.key:
        return False
    return published["archive"] == archive.sizes(lab) and not manifest.damage(lab, published)


def _refuse_if_emptied(lab: Path, scanned: dict[str, snapshot.ScannedFile]) -> None:
    """Raise InputError if the run files are gone, as when a share is not mounted."""
    if any(scanned[name].state for name in snapshot.run_files(scanned)):
        return
    message = (
        f"{layout.RAW_DATA}/ is missing or holds no run files. Is the share mounted? "
        "The reports were left as they were."
    )
    if manifest.read(lab).get("summary", {}).get("points"):
        raise InputError(f"{message} If it is meant to be empty, delete {layout.REPORTS}/{manifest.NAME}.")
    if not (lab / layout.RAW_DATA).is_dir():
        raise InputError(message)


def snapshot_in(lab: Path, plan: Plan, key: str) -> Any:
    """Return the set-up's files or a shard, as the plan took them. No job can make these again."""
    files = DiskCache(lab, plan.code).get("snapshot", key)
    if files is None:
        raise InputError("Its copy of the lab's files was deleted or damaged while it ran. Run it again.")
    return files


def read_plan(path: Path = CURRENT_PLAN) -> Plan:
    return Plan(**json.loads(path.read_bytes()))
