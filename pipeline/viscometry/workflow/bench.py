"""Work at the bench: the same stages in this process, on the files as they are now, publishing nothing."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from viscometry.analysis import prediction
from viscometry.analysis.analyse import analyse
from viscometry.analysis.series import Series, prepare
from viscometry.analysis.systems import System
from viscometry.ingest.composition import fractions, split_components
from viscometry.ingest.read import read_files
from viscometry.ingest.tables import Runs
from viscometry.lab import layout
from viscometry.lab.instruments import instrument_key
from viscometry.lab.problems import InputError, Problem, in_order
from viscometry.lab.toml_input import nearest
from viscometry.reduction.points import Reduced, reduce_guarded, work_out
from viscometry.reduction.setup import Setup, read_setup
from viscometry.workflow import snapshot
from viscometry.workflow.collation import collate
from viscometry.workflow.plan import Plan, code_digest, hashes_of
from viscometry.workflow.storage import key_of, load

# A file from elsewhere is read as if it had been dropped here.
_OUTSIDE = f"{layout.RAW_DATA}/(not yet in the lab)"
_COLDEST = 100.0  # K; a lower temperature was meant in °C


@dataclass(frozen=True)
class Checked:
    systems: list[tuple[System, Series]]
    problems: list[Problem]
    runs: Runs
    setup: Setup


def name_in(lab: Path | None, path: Path) -> str:
    """The name that reports give a file."""
    for inner, outer in ((path.absolute(), lab.absolute()), (path.resolve(), lab.resolve())) if lab else ():
        parts = inner.parts[len(outer.parts) :]
        if (
            inner.is_relative_to(outer)
            and ".." not in parts
            and parts[:1] in ((layout.RAW_DATA,), (layout.CALIBRATION,), (layout.SETTINGS,))
        ):
            return "/".join(map(snapshot.name_of, parts))
    return f"{_OUTSIDE}/{snapshot.name_of(path.name)}"


def contents(lab: Path | None, paths: Sequence[Path]) -> tuple[list[str], dict[str, bytes]]:
    """The names of some files, and their contents with those of the defaults.toml files that cover them."""
    names, places = [], {}
    for path in paths:
        name = name_in(lab, path)
        if name.startswith(_OUTSIDE):
            folders = list(dict.fromkeys(each.absolute().parent for each in paths))
            if len(folders) > 1:
                name = name.replace(_OUTSIDE, f"{_OUTSIDE}/{folders.index(path.absolute().parent) + 1}")
            places[layout.defaults_for(name)[-1]] = path.with_name(layout.DEFAULTS)
        places = {each: lab / each for each in layout.defaults_for(name) if lab} | places | {name: path}
        names.append(name)
    files = {name: snapshot.content_of(snapshot.look_at(path)) for name, path in places.items() if path.exists()}
    return list(dict.fromkeys(names)), files


def lab_setup(lab: Path | None, only: set[str] | None = None) -> Setup:
    return read_setup(snapshot.setup_files(snapshot.scan(lab, (layout.CALIBRATION,))) if lab else {}, only)


def check(lab: Path | None, names: Sequence[str], files: Mapping[str, bytes]) -> Checked:
    """Run files are reduced. For a file of the set-up, every instrument is calibrated."""
    runs_named = [name for name in names if not snapshot.is_setup(name)]
    runs = read_files(runs_named, files)
    setup = lab_setup(
        lab, set(map(instrument_key, runs.points["instrument"])) if len(runs_named) == len(names) else None
    )
    _, systems, problems = collate([reduce_guarded(runs, runs_named, setup)], setup)
    problems = [p for p in problems if p.code != "check-exclusion" and (p.file in names or p.severity != "note")]
    prepared = []
    for system in sorted(systems, key=lambda system: system.place):
        series, found = prepare(system, setup.settings.tolerance)
        prepared.append((system, series))
        problems += found
    return Checked(prepared, in_order(problems), runs, setup)


def whole_lab(
    lab: Path, names: Sequence[str] = (), files: Mapping[str, bytes] | None = None
) -> tuple[list[System], Setup, list[Problem]]:
    """Every system, with any further files. What the last run reduced from the same bytes is not reduced again."""
    found = snapshot.scan(lab)
    setup_files = snapshot.setup_files(found)
    plan = Plan(code_digest(), key_of(hashes_of(setup_files)), [], 0, {})
    setup = read_setup(setup_files)
    parts: list[Reduced] = []
    for shard, content in snapshot.shards(found, setup.settings.batches):
        key = key_of(shard, hashes_of(content))
        with contextlib.suppress(Exception):  # absent or damaged scratch data costs only time
            parts.append(load(lab / plan.cached("reduced", key, plan.setup)))
            continue
        parts.append(reduce_guarded(read_files(shard, content), shard, setup))
    if further := [name for name in names if name not in found]:
        parts.append(reduce_guarded(read_files(further, files or {}), further, setup))
    _, systems, problems = collate(parts, setup)
    return list(systems), setup, problems


def find_system(systems: Sequence[System], setup: Setup, text: str) -> tuple[System, list[int]]:
    """The system that a name means, and where each of its compounds stands in that name. The lab's own comes first."""
    keys = [setup.catalogue.resolve(name)[0].key for name in split_components(text)]
    for system in sorted(systems, key=lambda system: system.source):
        own = [compound.key for compound in system.compounds]
        if sorted(own) == sorted(keys):
            return system, [keys.index(key) for key in own]
        if text.casefold() in (system.title.casefold(), system.slug):
            return system, list(range(len(own)))
    raise InputError(f'There is no system "{text}". {nearest(text, (system.title for system in systems))}')


def explain(lab: Path, path: Path, line: int | None) -> tuple[list[str], list[Problem]]:
    """The explanation of each point that has a reading on the line (or in the file), and the problems there."""
    from viscometry.report import explanation

    [name], files = contents(lab, [path])
    systems, setup, problems = whole_lab(lab, [name], files)
    working = work_out(read_files([name], files), [name], setup)
    points, readings = working.findings.points, working.readings
    chosen = points["usable"].copy()
    if line:
        chosen &= (points["line"] == line) | np.isin(
            np.arange(len(chosen)), readings["point"][readings["line"] == line]
        )
    texts = []
    for system in (system for system in systems if name in system.points["file"]):
        series = prepare(system, setup.settings.tolerance)[0]
        for i in np.flatnonzero(chosen):
            same = series.own & (series.points["file"] == name) & (series.points["line"] == points["line"][i])
            rows = [
                row for row in np.flatnonzero(same) if series.points["fingerprint"][row] == points["fingerprint"][i]
            ]
            texts += [(i, explanation.explain(working, int(i), series, int(row))) for row in rows[:1]]
    return [text for _, text in sorted(texts)], in_order(
        p for p in problems if p.file == name and (not line or p.line in (0, line))
    )


def predict(lab: Path, name: str, x: Sequence[float], T: float, p: float, model: str = "") -> prediction.Predicted:
    """`x` is in the order in which `name` lists the components."""
    systems, setup, _ = whole_lab(lab)
    system, order = find_system(systems, setup, name)
    names = tuple(system.compounds[order.index(i)].name for i in range(len(order)))
    if not x and len(names) > 1:
        raise InputError(f"Give the mole fraction of {names[0]}, such as --x 0.5.")
    if not (T > _COLDEST and p > 0):
        raise InputError(f'{T:g} K and {p / 1e6:g} MPa is no state of a liquid. For Celsius, write "{T:g} °C".')
    whole = np.array(fractions(names, tuple(("x", str(i), value) for i, value in enumerate(x, 1)))[1])
    return prediction.predict(analyse(system, setup.settings), whole[order], T, p, setup.settings.tolerance, model)
