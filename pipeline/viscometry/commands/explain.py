"""`viscometry explain`: a point step by step, as the whole lab makes it."""

from pathlib import Path

import numpy as np

from viscometry.analysis.analyse import derive_all
from viscometry.analysis.points.prepare import prepare
from viscometry.commands.lab_files import given_files, setup_files_of, whole_lab
from viscometry.ingest.lab_names import lab_names
from viscometry.ingest.read import read_files
from viscometry.lab.problems import Problem, in_order
from viscometry.lab.schema import arrays
from viscometry.numerics.arrays import Array
from viscometry.reduction.reduce import Working, work_out
from viscometry.report.terminal import explanation


def explain_points(lab: Path, path: Path, line: int | None, sheet: str = "") -> tuple[list[str], list[Problem]]:
    """Return the explanation of each point that has a reading on the line (or in the file), and the problems there."""
    given = given_files(lab, [path])
    [name] = given.names
    run = whole_lab(lab, given)
    runs = read_files(given.names, given.files, lab=lab_names(setup_files_of(lab)))
    working = work_out(runs, run.setup, run.runner.densities.rows)
    first_line, fingerprint = arrays(working.points, "line", "fingerprint")
    chosen = _chosen_points(working, line, sheet)

    point_texts: dict[int, str] = {}
    derived_texts: list[str] = []
    for members in run.collation.systems:
        if name not in run.collation.columns["file"][members.own]:
            continue
        system = run.collation.system(members)
        points, _ = prepare(system, run.setup.settings.tolerance)
        of_the_file = points.own & (points["file"] == name)
        explained_rows = []
        for point in chosen.tolist():
            for row in np.flatnonzero(of_the_file & (points["line"] == first_line[point])).tolist():
                if points["fingerprint"][row] == fingerprint[point]:
                    point_texts[point] = explanation.explain(working, point, points, row)
                    explained_rows.append(row)
        derived = derive_all(system, points, run.setup.settings, [])
        derived_texts += explanation.derived(points, derived, explained_rows)

    problems = [problem for problem in run.collation.problems if problem.file == name]
    if line:
        problems = [problem for problem in problems if problem.line in (0, line)]
    return [point_texts[point] for point in sorted(point_texts)] + derived_texts, in_order(problems)


def _chosen_points(working: Working, line: int | None, sheet: str) -> Array:
    """Return the rows of the usable points that have a reading on this line and sheet, where those are given."""
    chosen = working.gathered.findings.usable.copy()
    if line:
        readings = working.gathered.readings
        chosen &= np.isin(np.arange(len(chosen)), readings["point"][readings["line"] == line])
    if sheet:
        chosen &= (working.points["sheet"] == sheet).to_numpy()
    return np.flatnonzero(chosen)
