"""Telling the lab which runs took the densities of each file of densities."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from viscometry.lab.problems import Problem, listed
from viscometry.reduction.density.files import DensityRow, DensityUse


def density_file_problems(rows: Sequence[DensityRow], uses: Collection[DensityUse]) -> list[Problem]:
    """Return one message for each file of densities. Some rows with no run are usual; a whole file is not."""
    used_rows = {(use.place, use.T) for use in uses}
    run_files: dict[str, set[str]] = defaultdict(set)
    for use in uses:
        if use.run:
            run_files[use.place.file].add(use.run)
    rows_by_file: dict[str, list[DensityRow]] = defaultdict(list)
    for row in rows:
        rows_by_file[row.place.file].append(row)

    problems = []
    for file, rows_of_file in rows_by_file.items():
        unused_lines = [row.place.line for row in rows_of_file if (row.place, row.liquid_at_state.T) not in used_rows]
        if len(unused_lines) == len(rows_of_file):
            problems.append(_wholly_unused(file))
        else:
            problems.append(_partly_or_wholly_used(file, sorted(run_files[file]), unused_lines))
    return problems


def _wholly_unused(file: str) -> Problem:
    message = (
        "It has densities and no times, and no run has the same liquid, label and state, so none was used. "
        "Compare its components, composition and temperature with the run's. If it is a run, add its times."
    )
    return Problem(file, 0, "unused-density", message)


def _partly_or_wholly_used(file: str, run_files: list[str], unused_lines: list[int]) -> Problem:
    if run_files:
        message = f"Its densities serve {listed(run_files)}."
    else:
        message = "The runs have densities of their own, which win."
    if unused_lines:
        lines = "lines" if len(set(unused_lines)) > 1 else "line"
        message += f" No run takes those on {lines} {listed(unused_lines)}."
    return Problem(file, 0, "density-file", message, other_files=tuple(run_files))
