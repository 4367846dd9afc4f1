"""The plan of one run.

Every scratch file is named after a fingerprint of all that goes into it: file contents, this package's code and the
libraries' versions. So a file that exists is up to date, and timestamps decide nothing.
"""

import json
import platform
import shutil
from dataclasses import asdict, dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.lab.settings import read_batches
from viscometry.workflow import snapshot
from viscometry.workflow.locks import publishing, take_lab
from viscometry.workflow.publishing import archive, manifest
from viscometry.workflow.storage import key_of, save, sha256, write

_LIBRARIES = (
    "viscometry numpy scipy pandas pandera pint chemicals fluids CoolProp python-calamine "
    "matplotlib jinja2 orjson XlsxWriter"
)
_CURRENT, STATES = Path(layout.SCRATCH, "plan.json"), Path(layout.SCRATCH, "states.json")


@dataclass(frozen=True)
class Plan:
    """Paths are relative to the lab, which is where Snakemake runs its jobs."""

    code: str
    setup: str
    shards: list[str]  # those not yet reduced come first, so that a single one falls to the first worker
    batches: int
    inputs: dict[str, str]  # file → SHA-256

    @property
    def key(self) -> str:
        return key_of(self.code, self.setup, sorted(self.shards), self.batches)

    @property
    def folder(self) -> str:
        return f"{layout.SCRATCH}/runs/{self.key}"

    @property
    def file_batches(self) -> int:
        return min(self.batches, len(self.shards))

    def cached(self, kind: str, *keys: str) -> Path:
        return cached_path(self.code, kind, *keys)


def cached_path(code: str, kind: str, *keys: str) -> Path:
    return Path(layout.SCRATCH, "cache", f"{key_of(code, *keys)}.{kind}")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in _LIBRARIES.split()}


@cache
def code_digest() -> str:
    sources = sorted(path for path in layout.PACKAGE.rglob("*.*") if path.suffix in (".py", ".toml", ".html"))
    return key_of(
        versions(), [sha256(path.read_bytes()) for path in sources if layout.PACKAGE / "bundled" not in path.parents]
    )


def hashes_of(files: layout.Files) -> dict[str, str]:
    return {name: sha256(content) for name, content in files.items()}


def setup_key(files: layout.Files) -> str:
    return key_of(hashes_of(files))


def shard_key(shard: snapshot.Shard, hashes: dict[str, str] | None = None) -> str:
    return key_of(shard.names, hashes or hashes_of(shard.files))


def prepare(lab: Path) -> Plan:
    """Snapshot what has changed and write the plan. Raises InputError if the lab must not be run as it stands."""
    take_lab(lab)
    found = snapshot.scan(lab)
    _refuse_if_emptied(lab, found)
    snapshot.let_settle(found)
    setup = snapshot.setup_files(found)
    batches = read_batches(setup.get(layout.SETTINGS, b""))
    with publishing(lab):
        inputs = hashes_of(setup)
        plan = Plan(code_digest(), setup_key(setup), [], batches, inputs)
        _keep(lab / plan.cached("snapshot", plan.setup), setup)
        sizes, unread = {}, set[str]()
        for shard in snapshot.shards(found, batches):
            hashes = hashes_of(shard.files)
            inputs |= hashes
            unread.update(name for name, each in shard.files.items() if layout.is_refusal(each))
            plan.shards.append(key := shard_key(shard, hashes))
            sizes[key] = len(shard.names)
            _keep(lab / plan.cached("snapshot", key), shard)
        # The batches take turns, so this order shares out evenly what is left to do.
        plan.shards.sort(key=lambda key: ((lab / plan.cached("reduced", key, plan.setup)).exists(), sizes[key]))

        folder = lab / plan.folder
        for earlier in folder.parent.glob("*"):
            if earlier != folder:
                shutil.rmtree(earlier, ignore_errors=True)
        content = json.dumps(asdict(plan)).encode()
        if not (folder / "plan.json").exists():
            write(folder / "plan.json", content)
        write(lab / _CURRENT, content)
        _remember_states(lab, found, {name: each for name, each in inputs.items() if name not in unread})
        if (folder / "published").exists() and not _stands(lab, plan):
            (folder / "published").unlink()
    return plan


def _remember_states(lab: Path, found: dict[str, snapshot.Found], hashes: dict[str, str]) -> None:
    """So that `check` can tell which files have changed without reading them. No nightly result depends on it."""
    write(
        lab / STATES, json.dumps({name: [*(found[name].state or ()), each] for name, each in hashes.items()}).encode()
    )


def _stands(lab: Path, plan: Plan) -> bool:
    """Whether the reports and the archive are still as this plan published them."""
    about = manifest.read(lab)
    return about.get("run") == plan.key and about["archive"] == archive.sizes(lab) and not manifest.damage(lab, about)


def _keep(path: Path, value: object) -> None:
    if not path.exists():
        save(path, value)


def _refuse_if_emptied(lab: Path, found: dict[str, snapshot.Found]) -> None:
    if any(found[name].state for name in snapshot.run_files(found)):
        return
    message = (
        f"{layout.RAW_DATA}/ is missing or holds no run files. Is the share mounted? "
        "The reports were left as they were."
    )
    if manifest.read(lab).get("summary", {}).get("points"):
        raise InputError(f"{message} If it is meant to be empty, delete {layout.REPORTS}/{manifest.NAME}.")
    if not (lab / layout.RAW_DATA).is_dir():
        raise InputError(message)


def read_plan(path: Path = _CURRENT) -> Plan:
    return Plan(**json.loads(path.read_bytes()))


def clear_scratch(lab: Path) -> None:
    for name in ("runs", "cache"):
        shutil.rmtree(lab / layout.SCRATCH / name, ignore_errors=True)
