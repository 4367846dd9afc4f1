"""Each point's measured density: the one written or weighed beside its times, else that of a file of densities."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import exp, hypot, isnan
from typing import Any

import numpy as np

from viscometry.fluids.compound import WATER
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import listed
from viscometry.lab.quantities import DENSITY
from viscometry.lab.schema import Columns, arrays, joined_columns, row_count
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.files import (
    DensityRow,
    DensityUse,
    LiquidAtState,
    are_densities_alone,
    liquids_at_states,
)
from viscometry.reduction.density.lookup import DensityLookup, DensityMatch, MatchedRow, Slope
from viscometry.reduction.density.pycnometer import AGREEMENT, MeasuredDensity, pooled
from viscometry.reduction.density.sources import MEASURED, measured_source
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.gather import Gathered
from viscometry.reduction.liquids.samples import by_system
from viscometry.reduction.slopes import NEGLIGIBLE, U_OTHER_LIQUID, U_USUAL, mixed_reference_slope
from viscometry.reduction.tables import Dependencies, MeasuredDensities

_MOST_VALUES_SHOWN = 12


@dataclass(frozen=True)
class _FromFiles:
    """What the points took from files of densities."""

    densities: dict[int, MeasuredDensity] = field(default_factory=dict)  # by the row of the point
    files: dict[int, tuple[str, ...]] = field(default_factory=dict)  # likewise
    uses: set[DensityUse] = field(default_factory=set)


def measured_densities(
    points: Columns, gathered: Gathered, density_rows: Sequence[DensityRow], tolerance: Tolerance
) -> tuple[Columns, set[DensityUse]]:
    """Return the `MeasuredDensities` and `Dependencies` of the gathered points, and which rows they matched."""
    written_rho = points["given_rho"]
    densities = _weighed_densities(gathered)
    from_files = _FromFiles()
    if density_rows:
        own_rho = written_rho.copy()
        own_rho[list(densities)] = [density.rho for density in densities.values()]
        from_files = _from_files(points, own_rho, DensityLookup(density_rows, tolerance), gathered.findings)
        densities |= from_files.densities
    files = from_files.files
    _check_repeats(points, densities, files, gathered.findings)

    written_rows = np.flatnonzero(written_rho > 0)
    as_written = {"measured_rho": written_rho[written_rows], "measured_source": MEASURED}
    worked_out: dict[str, Any] = {
        "measured_rho": [density.rho for density in densities.values()],
        "measured_source": [
            measured_source(density.per_mass > 0, files.get(row, ())) for row, density in densities.items()
        ],
        "density_parts": [density.budget for density in densities.values()],
        "per_mass": [density.per_mass for density in densities.values()],
        "per_kelvin": [density.per_kelvin for density in densities.values()],
        "density_steps": [_steps_with_mean(density) for density in densities.values()],
    }
    size = row_count(points)
    measured = MeasuredDensities.arrays_from_parts(size, [(written_rows, as_written), (_rows(densities), worked_out)])
    dependencies = Dependencies.arrays_from_parts(size, [(_rows(files), {"depends_on": list(files.values())})])
    return joined_columns(measured, dependencies), from_files.uses


def _rows(numbers: Iterable[int]) -> Array:
    return np.fromiter(numbers, int)


def _steps_with_mean(density: MeasuredDensity) -> tuple[str, ...]:
    """Return a density's working, with a last line for the mean if it has repeats."""
    if len(density.values) < 2:
        return density.steps
    values = listed((f"{value:.7g}" for value in density.values), _MOST_VALUES_SHOWN)
    return *density.steps, f"mean of {len(density.values)}: {values}"


def _weighed_densities(gathered: Gathered) -> dict[int, MeasuredDensity]:
    """Return the density of each point that has weighings. One that stands beside several timings counts once."""
    if not gathered.weighed:
        return {}
    point, weighing, rho = arrays(gathered.readings, "point", "weighing", "rho")
    weighed_points = point[np.isin(weighing, list(gathered.weighed))]
    wanted = np.isin(point, weighed_points) & (rho > 0)
    by_point = defaultdict(list)
    for row, number, value in zip(point[wanted].tolist(), weighing[wanted].tolist(), rho[wanted].tolist(), strict=True):
        by_point[row].append(gathered.weighed.get(number, MeasuredDensity((value,))))
    return {row: pooled(list(dict.fromkeys(densities))) for row, densities in by_point.items()}


def _check_repeats(
    points: Columns, densities: dict[int, MeasuredDensity], files: dict[int, tuple[str, ...]], findings: Findings
) -> None:
    """Flag the points whose repeated densities disagree."""

    def message(row: int) -> str:
        in_files = f" in {listed(files[row])}" if row in files else ""
        values = densities[row].values
        return (
            f"The densities of this liquid at {state_of(points, row)}{in_files} "
            f"run from {min(values):.6g} to {max(values):.6g} kg/m^3. Their mean was used, with "
            f"their scatter in its uncertainty. Correct the wrong one, or list it in {EXCLUSIONS}."
        )

    rows = _rows(row for row, density in densities.items() if density.spread > AGREEMENT)
    findings.flag(rows[findings.usable[rows]], "densities-disagree", message)


def _from_files(points: Columns, own_rho: Array, lookup: DensityLookup, findings: Findings) -> _FromFiles:
    """Give the lab's runs the densities that match them. A run's own density wins, but should agree."""
    own_rho = np.where(own_rho > 0, own_rho, points["given_eta"] / points["given_nu"])
    has_own = own_rho > 0
    is_run = findings.usable & (points["source"] == "") & ~are_densities_alone(points)
    runs = liquids_at_states(points, np.flatnonzero(is_run))
    matches = {row: lookup.match(run) for row, run in runs.items()}
    matched = {row: match.rows for row, match in matches.items() if match.rows}
    slopes = _slopes(points, runs, matched, lookup)

    from_files = _FromFiles()
    disagreements = {}
    for row, matched_rows in matched.items():
        density = pooled([_at_state_of_run(matched_row, runs[row], slopes[row]) for matched_row in matched_rows])
        density_rows = [matched_row.row for matched_row in matched_rows]
        run_file = "" if has_own[row] else points["file"][row]
        from_files.uses.update(DensityUse(taken.place, taken.liquid_at_state.T, run_file) for taken in density_rows)
        if not has_own[row]:
            from_files.densities[row] = density
            from_files.files[row] = tuple(sorted({taken.place.file for taken in density_rows}))
        elif abs(density.rho / own_rho[row] - 1) > AGREEMENT:
            disagreements[row] = (
                f"The density here is {own_rho[row]:.6g} kg/m^3 and was used, but {density_rows[0].place} gives "
                f"{density.rho:.6g}. Correct the wrong one."
            )
    findings.flag(_rows(disagreements), "densities-disagree", lambda row: disagreements[row])
    _report_near_misses(points, matches, has_own, findings)
    return from_files


def _report_near_misses(points: Columns, matches: dict[int, DensityMatch], has_own: Array, findings: Findings) -> None:
    """Report the runs that lack a density, but nearly match a row of a file of densities.

    Runs of water are passed over: its reference density is better than a lab's measurement.
    """
    missed = [row for row, match in matches.items() if match.near_miss and not has_own[row]]
    findings.report_once_a_file(
        _rows(row for row in missed if not _is_water(points, row)),
        "near-density",
        lambda row: f"No file of densities serves this run at {state_of(points, row)}: {matches[row].near_miss}.",
    )


def _is_water(points: Columns, row: int) -> bool:
    composition = zip(points["compounds"][row], points["x"][row], strict=True)
    return any(x == 1 and compound.cas == WATER for compound, x in composition)


def _slopes(
    points: Columns, runs: dict[int, LiquidAtState], matched: dict[int, list[MatchedRow]], lookup: DensityLookup
) -> dict[int, Slope]:
    """Return the slope along T by which each matched run's densities are moved.

    The slope comes from the liquid's own densities, else from its compounds' reference data, else is a typical one.
    """
    usual = DENSITY.usual_slopes["T"]
    slopes = dict.fromkeys(matched, Slope(usual, U_USUAL * abs(usual)))
    without_own_slope = []
    for row, matched_rows in matched.items():
        states = [matched_row.row.liquid_at_state for matched_row in matched_rows]
        if all(abs(state.T - runs[row].T) <= NEGLIGIBLE["T"] for state in states):
            continue
        if own_slope := lookup.own_slope(runs[row], states[0].label):
            slopes[row] = own_slope
        else:
            without_own_slope.append(row)
    T, p = arrays(points, "T", "p")
    for system in by_system(points, _rows(without_own_slope)):
        reference = mixed_reference_slope(system.compounds, "rho", "T", system.x, T[system.rows], p[system.rows])
        for row, slope in zip(system.rows.tolist(), reference.tolist(), strict=True):
            if not isnan(slope):
                slopes[row] = Slope(slope, U_OTHER_LIQUID * abs(slope))
    return slopes


def _at_state_of_run(matched: MatchedRow, run: LiquidAtState, slope: Slope) -> MeasuredDensity:
    """Return a row's density moved to the run's state, with the errors of the move and of the composition."""
    row, density = matched.row, matched.row.density
    dT = run.T - row.liquid_at_state.T
    dp = run.p - row.liquid_at_state.p
    along_p = DENSITY.usual_slopes["p"] * dp if abs(dp) > NEGLIGIBLE["p"] else 0.0
    factor = exp(slope.value * dT + along_p)
    steps = [
        f"{row.place}: {density.rho:.7g} kg/m^3 at {row.liquid_at_state.T:.6g} K",
        *(f"  {step}" for step in density.steps),
    ]
    if abs(factor - 1) > 1e-9:
        pressure = f" and {dp / 1e6:+.4g} MPa" if along_p else ""
        steps.append(f"  moved by {dT:+.4g} K at {slope.value:+.4%} per K{pressure}: {density.rho * factor:.7g} kg/m^3")
    parts = (("move", hypot(slope.u * dT, U_USUAL * along_p)), ("composition", matched.gap.u_rho))
    values = tuple(value * factor for value in density.values)
    return density._replace(values=values, parts=density.parts + parts, steps=tuple(steps))
