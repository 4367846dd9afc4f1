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


def _named_systems(run: ReducedLab, names: Sequence[str]) -> list[Members]:
    """Return the systems that the names mean.

    A title or a folder's name means one system. The names of compounds mean every system of those compounds.
    """
    chosen = {}
    for name in names:
        matches = [
            members
            for members in run.collation.systems
            if name.casefold() in (members.subject.title.casefold(), members.subject.slug)
        ]
        if not matches:
            matches, _ = lab_files.find_system(run, name)
        for members in matches:
            chosen[members.subject.slug] = members
    return list(chosen.values())


def _problems_bearing_on(run: ReducedLab, systems: list[Members]) -> list[Problem]:
    """Return the problems of the systems' files, of the set-up and of any file that gave no point.

    Every error is among them, since nobody knows what an error lost.
    """
    file_of_point = run.collation.points["file"].to_numpy()
    other_files = set(file_of_point)
    for members in systems:
        for rows in (members.own, members.others, members.literature):
            other_files.difference_update(file_of_point[rows])
    return [
        problem for problem in run.collation.problems if problem.severity == "error" or problem.file not in other_files
    ]


def manuscript(run: ReducedLab, names: Sequence[str], models: Sequence[str] = ()) -> Manuscript:
    """Return the tables and charts of the named systems, with these `models` in place of the best ones."""
    for name in models:
        if name not in FORMULAS:
            raise InputError(f'There is no model "{name}". {nearest(name, FORMULAS)}')
    systems = _named_systems(run, names)
    settings = run.setup.settings
    if models:
        for_figures = (name for name in _BEHIND_THE_FIGURES if settings.models is None or name in settings.models)
        settings = replace(settings, models=(*models, *for_figures))
    with np.errstate(all="ignore"):
        parts = [
            StudySystem(analyse(run.collation.system(members), settings), settings.tolerance) for members in systems
        ]
        for name in models:
            if not any(model == name for part in parts for model, *_ in part.calculated):
                reasons = (reason for part in parts for reason in part.analysis.reasons_by_model.get(name, ()))
                raise InputError(f"{name} gives no values for these systems. {next(reasons, 'Leave it out.')}")
        return Manuscript.of(Study(parts, tuple(dict.fromkeys(models))), _problems_bearing_on(run, systems))


def render_files(lab: Path, contents: Manuscript) -> tuple[dict[str, bytes], str]:
    """Return the manuscript's files by their paths, and a remark on what the authors must know."""
    head = [
        f"Exported from {lab.absolute()} on {dt.datetime.now():%Y-%m-%d %H:%M}, by viscometry {version('viscometry')}.",
        f"Systems: {'; '.join(part.system.title for part in contents.study.parts)}.",
    ]
    return files_of(contents, head)


def export(lab: Path, names: Sequence[str], target: Path, models: Sequence[str] = ()) -> tuple[Manuscript, str]:
    """Write the manuscript's files into `target`, and return it with the remark for its authors."""
    for folder in (layout.RAW_DATA, layout.CALIBRATION, layout.REPORTS, layout.SCRATCH):
        if target.resolve().is_relative_to((lab / folder).resolve()):
            raise InputError(f"{target} is inside {folder}/, which the lab's runs read or write. Name another folder.")
    export_folder.check(target)  # before the long part
    contents = manuscript(lab_files.whole_lab(lab), names, models)
    files, remark = render_files(lab, contents)
    export_folder.write(target, files)
    return contents, remark
