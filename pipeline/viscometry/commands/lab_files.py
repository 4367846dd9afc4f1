"""A lab's files as they are now, for the commands that work at the bench and publish nothing."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from viscometry.collation.systems import Members
from viscometry.ingest.composition import split_components
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.lab.settings import read_batches
from viscometry.lab.toml_input import nearest
from viscometry.reduction.calibration.calibrate import Setup, read_setup
from viscometry.workflow import snapshot
from viscometry.workflow.cache import MemoryCache
from viscometry.workflow.runner import ReducedLab, run_stages
from viscometry.workflow.snapshot import Shard


def name_in(lab: Path | None, path: Path) -> str:
    """Return the name that reports give a file: its path from the top of the lab, if it is one of the inputs."""
    if lab:
        for file, top in ((path.absolute(), lab.absolute()), (path.resolve(), lab.resolve())):
            parts = file.relative_to(top).parts if file.is_relative_to(top) else ()
            if parts and ".." not in parts and parts[0] in (layout.RAW_DATA, layout.CALIBRATION, layout.SETTINGS):
                return "/".join(map(snapshot.name_of, parts))
    return f"{layout.OUTSIDE}/{snapshot.name_of(path.name)}"


def given_files(lab: Path | None, paths: Sequence[Path]) -> Shard:
    """Return the files that someone named, with the defaults.toml files that cover them."""
    folders = list(dict.fromkeys(path.absolute().parent for path in paths))
    names: list[str] = []
    places: dict[str, Path] = {}
    for path in paths:
        name = name_in(lab, path)
        if name.startswith(layout.OUTSIDE):
            if len(folders) > 1:  # each folder has its own defaults.toml
                name = name.replace(layout.OUTSIDE, f"{layout.OUTSIDE}/{folders.index(path.absolute().parent) + 1}")
            places[layout.defaults_for(name)[-1]] = path.with_name(layout.DEFAULTS)
        if lab:
            for defaults in layout.defaults_for(name):
                places.setdefault(defaults, lab / defaults)
        places[name] = path
        names.append(name)
    files = {name: snapshot.content_of(snapshot.look_at(path)) for name, path in places.items() if path.exists()}
    return Shard(list(dict.fromkeys(names)), files)


def setup_files_of(lab: Path | None) -> layout.Files:
    """Return lab.toml, the exclusions and the files of calibration/; nothing if there is no lab."""
    return snapshot.setup_files(snapshot.scan(lab, (layout.CALIBRATION,))) if lab else {}


def lab_setup(lab: Path | None, only: set[str] | None = None) -> Setup:
    """Return the lab's set-up. With `only`, the other instruments are not calibrated."""
    return read_setup(setup_files_of(lab), only)


def whole_lab(lab: Path, further: Shard | None = None) -> ReducedLab:
    """Reduce all the lab's files, and a `further` file if that is not among them."""
    scanned = snapshot.scan(lab)
    setup_files = snapshot.setup_files(scanned)
    shards = snapshot.shards(scanned, read_batches(setup_files.get(layout.SETTINGS, b"")))
    if further and further.names[0] not in scanned:
        shards = chain(shards, [further])
    return run_stages(setup_files, shards, MemoryCache(lab))


def find_system(run: ReducedLab, text: str) -> tuple[list[Members], list[int]]:
    """Return the systems that a name may mean, the likeliest first, and where each of their compounds stands in it."""
    keys = [run.setup.catalogue.resolve(name)[0].key for name in split_components(text)]
    systems = sorted(run.collation.systems, key=_own_and_largest_first)
    matching = [members for members in systems if sorted(_keys_of(members)) == sorted(keys)]
    if matching:
        of_one_source = [members for members in matching if members.subject.source == matching[0].subject.source]
        return of_one_source, [keys.index(key) for key in _keys_of(matching[0])]
    for members in systems:
        if text.casefold() in (members.subject.title.casefold(), members.subject.slug):
            return [members], list(range(len(members.subject.compounds)))
    raise InputError(f'There is no system "{text}". {nearest(text, (members.subject.title for members in systems))}')


def _own_and_largest_first(members: Members) -> tuple[str, bool, int]:
    return members.subject.source, bool(members.subject.sample), -len(members.own)


def _keys_of(members: Members) -> list[str]:
    return [compound.key for compound in members.subject.compounds]
