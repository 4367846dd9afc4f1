"""`viscometry export`: a manuscript's tables and figures, from the lab's files as they are now."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from viscometry.analysis.analyse import analyse
from viscometry.collation.systems import Members
from viscometry.commands import export_folder, lab_files
from viscometry.lab import layout
from viscometry.lab.problems import InputError, Problem
from viscometry.lab.toml_input import nearest
from viscometry.models import FORMULAS
from viscometry.models.mixing import redlich_kister
from viscometry.report.manuscript.files import Manuscript, files_of
from viscometry.report.manuscript.study import Study, StudySystem
from viscometry.workflow.runner import ReducedLab

_BEHIND_THE_FIGURES = (redlich_kister.NAME, "andrade")


def _systems(run: ReducedLab, names: Sequence[str]) -> list[Members]:
    """A title or a folder's name means one system, and the names of some compounds mean each of their series."""
    chosen = {}
    for name in names:
        exact = [m for m in run.collation.systems if name.casefold() in (m.subject.title.casefold(), m.subject.slug)]
        for members in exact or lab_files.find_system(run, name)[0]:
            chosen[members.subject.slug] = members
    return list(chosen.values())


def _bearing_on(run: ReducedLab, systems: list[Members]) -> list[Problem]:
    """Those of their files and of the set-up, and of any file that gave no point. Nobody knows what an error lost."""
    files = run.collation.points["file"].to_numpy()
    used = {name for m in systems for rows in (m.own, m.others, m.literature) for name in files[rows]}
    of_others = set(files) - used
    return [p for p in run.collation.problems if p.severity == "error" or p.file not in of_others]


def manuscript(run: ReducedLab, names: Sequence[str], models: Sequence[str] = ()) -> Manuscript:
    for name in models:
        if name not in FORMULAS:
            raise InputError(f'There is no model "{name}". {nearest(name, FORMULAS)}')
    systems, settings = _systems(run, names), run.setup.settings
    if models:
        kept = (name for name in _BEHIND_THE_FIGURES if settings.models is None or name in settings.models)
        settings = replace(settings, models=(*models, *kept))
    with np.errstate(all="ignore"):
        parts = [
            StudySystem(analyse(run.collation.system(members), settings), settings.tolerance) for members in systems
        ]
        for name in models:
            if not any(key[0] == name for part in parts for key in part.calculated):
                reasons = (each.message for part in parts for each in part.analysis.problems if name in each.message)
                raise InputError(f"{name} gives no values for these systems. {next(reasons, 'Leave it out.')}")
        return Manuscript.of(Study(parts, tuple(dict.fromkeys(models))), _bearing_on(run, systems))


def files(lab: Path, made: Manuscript) -> tuple[dict[str, bytes], str]:
    """By their paths, and what the authors must know."""
    head = [
        f"Exported from {lab.absolute()} on {dt.datetime.now():%Y-%m-%d %H:%M}, by viscometry {version('viscometry')}.",
        f"Systems: {'; '.join(part.system.title for part in made.study.parts)}.",
    ]
    return files_of(made, head)


def export(lab: Path, names: Sequence[str], target: Path, models: Sequence[str] = ()) -> tuple[Manuscript, str]:
    for folder in (layout.RAW_DATA, layout.CALIBRATION, layout.REPORTS, layout.SCRATCH):
        if target.resolve().is_relative_to((lab / folder).resolve()):
            raise InputError(f"{target} is inside {folder}/, which the lab's runs read or write. Name another folder.")
    export_folder.check(target)  # before the long part
    made = manuscript(lab_files.whole_lab(lab), names, models)
    contents, remark = files(lab, made)
    export_folder.write(target, contents)
    return made, remark
