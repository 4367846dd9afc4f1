"""Work at the bench: the same stages in this process, on the files as they are now, publishing nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from viscometry.analysis.analyse import analyse, derive_all
from viscometry.analysis.derived.values import Derived
from viscometry.analysis.points.prepare import prepare
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.analysis.predict import from_fits
from viscometry.collation.systems import Members, System
from viscometry.commands import unmeasured
from viscometry.ingest.composition import fractions, split_components
from viscometry.ingest.read import read_files
from viscometry.lab import layout
from viscometry.lab.problems import InputError, Problem, in_order
from viscometry.lab.schema import Frame, arrays
from viscometry.lab.settings import read_batches
from viscometry.lab.toml_input import nearest
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.calibrate import Setup, read_setup
from viscometry.reduction.reduce import work_out
from viscometry.report.csv import rows
from viscometry.report.csv.columns import Results
from viscometry.workflow import borrowing, snapshot
from viscometry.workflow.runner import ReducedLab, run_stages
from viscometry.workflow.snapshot import Shard

_COLDEST = 100.0  # K; a lower temperature was meant in °C


@dataclass(frozen=True)
class Checked:
    run: ReducedLab
    systems: list[tuple[System, SystemPoints]]
    derived: list[list[Derived]]  # of each system
    problems: list[Problem]

    @property
    def results(self) -> Frame:
        return Results.together([rows.results(system, series) for system, series in self.systems])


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
    return f"{layout.OUTSIDE}/{snapshot.name_of(path.name)}"


def contents(lab: Path | None, paths: Sequence[Path]) -> Shard:
    names, places = [], {}
    for path in paths:
        name = name_in(lab, path)
        if name.startswith(layout.OUTSIDE):
            folders = list(dict.fromkeys(each.absolute().parent for each in paths))
            if len(folders) > 1:
                name = name.replace(layout.OUTSIDE, f"{layout.OUTSIDE}/{folders.index(path.absolute().parent) + 1}")
            places[layout.defaults_for(name)[-1]] = path.with_name(layout.DEFAULTS)
        places = {each: lab / each for each in layout.defaults_for(name) if lab} | places | {name: path}
        names.append(name)
    files = {name: snapshot.content_of(snapshot.look_at(path)) for name, path in places.items() if path.exists()}
    return Shard(list(dict.fromkeys(names)), files)


def setup_files_of(lab: Path | None) -> layout.Files:
    return snapshot.setup_files(snapshot.scan(lab, (layout.CALIBRATION,))) if lab else {}


def lab_setup(lab: Path | None, only: set[str] | None = None) -> Setup:
    return read_setup(setup_files_of(lab), only)


def check(lab: Path | None, given: Shard, setup: Setup | None = None, densities: Shard | None = None) -> Checked:
    """Run files are reduced. For a file of the set-up, every instrument is calibrated.

    A process that keeps the lab's `setup` passes it, and answers for its being up to date. If it also
    passes the lab's files of `densities`, most files are checked without a search of the lab.
    """
    runs = replace(given, names=[name for name in given.names if not snapshot.is_setup(name)])
    files = {} if setup else setup_files_of(lab)
    run = run_stages(files, [runs], every_instrument=runs.names != given.names, accounts=True, setup=setup)
    if lab and (densities is None or densities.names or not _stands_alone(run)):
        run = borrowing.with_the_rest_of(lab, runs, run, densities)
    problems = [
        problem
        for problem in run.collation.problems
        if problem.code != "check-exclusion" and (problem.file in given.names or problem.severity != "note")
    ]
    prepared, derived = [], []
    for system in run.systems:
        series, found = prepare(system, run.setup.settings.tolerance)
        prepared.append((system, series))
        derived.append(derive_all(system, series, run.setup.settings, problems))
        problems += found
    return Checked(run, prepared, derived, in_order(problems))


def _stands_alone(run: ReducedLab) -> bool:
    """Whether it needs no blank or reference run, and offers no densities."""
    concentration, tube_time = arrays(run.collation.points, "concentration", "tube_time")
    return not (any(part.offers for part in run.reduced) or (concentration > 0).any() or (tube_time > 0).any())


def whole_lab(lab: Path, further: Shard | None = None) -> ReducedLab:
    """With one further file, if that is not in the lab already."""
    found = snapshot.scan(lab)
    setup_files = snapshot.setup_files(found)
    shards = snapshot.shards(found, read_batches(setup_files.get(layout.SETTINGS, b"")))
    return run_stages(setup_files, chain(shards, [further] if further and further.names[0] not in found else []), lab)


def find_system(run: ReducedLab, text: str) -> tuple[list[Members], list[int]]:
    """The systems that a name may mean, the likeliest first, and where each of their compounds stands in that name."""
    keys = [run.setup.catalogue.resolve(name)[0].key for name in split_components(text)]
    systems = sorted(run.collation.systems, key=lambda m: (m.subject.source, bool(m.subject.sample), -len(m.own)))
    if found := [m for m in systems if sorted(compound.key for compound in m.subject.compounds) == sorted(keys)]:
        found = [members for members in found if members.subject.source == found[0].subject.source]
        return found, [keys.index(compound.key) for compound in found[0].subject.compounds]
    for members in systems:
        if text.casefold() in (members.subject.title.casefold(), members.subject.slug):
            return [members], list(range(len(members.subject.compounds)))
    raise InputError(f'There is no system "{text}". {nearest(text, (members.subject.title for members in systems))}')


def explain(lab: Path, path: Path, line: int | None, sheet: str = "") -> tuple[list[str], list[Problem]]:
    """The explanation of each point that has a reading on the line (or in the file), and the problems there."""
    from viscometry.report.terminal import explanation

    given = contents(lab, [path])
    [name], run = given.names, whole_lab(lab, given)
    working = work_out(read_files(given.names, given.files, lab=run.setup.names), run.setup)
    first_line, fingerprint = arrays(working.points, "line", "fingerprint")
    chosen, readings = working.gathered.findings.usable, working.gathered.readings
    if line:
        chosen = chosen & np.isin(np.arange(len(chosen)), readings["point"][readings["line"] == line])
    traces: list[str] = []
    if sheet:
        chosen = chosen & (working.points["sheet"] == sheet).to_numpy()
    texts, files = {}, run.collation.points["file"].to_numpy()
    for members in (members for members in run.collation.systems if name in files[members.own]):
        system, explained = run.collation.system(members), []
        series = prepare(system, run.setup.settings.tolerance)[0]
        for i in np.flatnonzero(chosen):
            for row in np.flatnonzero(series.own & (series["file"] == name) & (series["line"] == first_line[i])):
                if series["fingerprint"][row] == fingerprint[i]:
                    texts[i] = explanation.explain(working, int(i), series, int(row))
                    explained.append(int(row))
        traces += explanation.derived(series, derive_all(system, series, run.setup.settings, []), explained)
    problems = (p for p in run.collation.problems if p.file == name and (not line or p.line in (0, line)))
    return [texts[i] for i in sorted(texts)] + traces, in_order(problems)


def _composition(names: list[str], x: Sequence[float], T: float, p: float) -> Array:
    """All the mole fractions, once the state is seen to be a possible one."""
    if not x and len(names) > 1:
        raise InputError(f"Give the mole fraction of {names[0]}, such as --x 0.5.")
    if not (T > _COLDEST and p > 0):
        raise InputError(f'{T:g} K and {p / 1e6:g} MPa is no state of a liquid. For Celsius, write "{T:g} °C".')
    return np.array(fractions(tuple(names), tuple(("x", str(i), value) for i, value in enumerate(x, 1)))[1])


def predict(lab: Path, name: str, x: Sequence[float], T: float, p: float, model: str = "") -> from_fits.Predicted:
    """`x` is in the order in which `name` lists the components."""
    run = whole_lab(lab)
    try:
        (members, *others), order = find_system(run, name)
    except InputError:
        if not (compounds := unmeasured.compounds_named(run, name)):
            raise
        return unmeasured.predict(run, compounds, _composition([c.name for c in compounds], x, T, p), T, p, model)
    system, settings = run.collation.system(members), run.setup.settings
    whole = _composition([system.compounds[order.index(i)].name for i in range(len(order))], x, T, p)
    may_be_own = system.source and name.casefold() not in (system.title.casefold(), system.slug)
    if may_be_own and (own := unmeasured.from_the_labs_own(run, list(system.compounds), whole[order], T, p, model)):
        return own
    if unmeasured.lacks_mixtures(system) and whole.max() < 1:
        return unmeasured.predict(run, list(system.compounds), whole[order], T, p, model)
    found = from_fits.predict(analyse(system, settings), whole[order], T, p, settings.tolerance, model)
    if others:
        warning = (
            f"{'That source' if system.source else 'The lab'} has several series of these compounds. "
            f'This is "{system.title}"; name another as "{others[0].subject.title}".'
        )
        return replace(found, warnings=(warning, *found.warnings))
    return found
