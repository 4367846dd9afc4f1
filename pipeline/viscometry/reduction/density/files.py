"""The rows of files of densities alone. `lookup.py` finds those that a run takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from viscometry.ingest.tables import Runs
from viscometry.lab.layout import DENSITIES
from viscometry.lab.schema import Columns, array, arrays, arrays_at
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.pycnometer import MeasuredDensity
from viscometry.reduction.findings import Findings
from viscometry.reduction.gather import Gathered
from viscometry.reduction.liquids.closeness import Liquid, liquids_in
from viscometry.reduction.liquids.samples import systems_holding


class Place(NamedTuple):
    """Where a row stands."""

    file: str
    sheet: str
    line: int

    def __str__(self) -> str:
        sheet = f" [{self.sheet}]" if self.sheet else ""
        return f"{self.file}{sheet}:{self.line}"


class LiquidAtState(NamedTuple):
    """What a run and a row of densities are matched by."""

    liquid: Liquid
    label: str  # in lower case
    date: str
    T: float  # K
    p: float  # Pa
    T_set: float  # K; 0 unless it is stated


class DensityRow(NamedTuple):
    """One row of a file of densities."""

    place: Place
    fingerprint: bytes  # of its point
    liquid_at_state: LiquidAtState
    density: MeasuredDensity


class DensityUse(NamedTuple):
    """A record that a row of a file of densities matched a run."""

    place: Place  # of the row
    T: float  # which tells apart the densities of one line
    run: str  # the file that took it; empty if the run had a density of its own


def liquids_at_states(points: Columns, rows: Array, rho: Array | None = None) -> dict[int, LiquidAtState]:
    """Return the liquid and state of some points, by row. With `rho`, concentrations are converted."""
    labels = [label.casefold() for label in points["sample"][rows]]
    states = [values.tolist() for values in arrays_at(points, rows, "date", "T", "p", "T_set")]
    return dict(zip(rows.tolist(), map(LiquidAtState, liquids_in(points, rows, rho), labels, *states), strict=True))


def are_densities_alone(points: Columns) -> Array:
    """Return which points have a density, and neither times nor a viscosity."""
    return ~points["timed"] & (points["given_n"] == 0) & (points["given_rho"] > 0)


def files_with_density_rows(runs: Runs) -> set[str]:
    """Return the files that have a reading which could give no viscosity, and so may be a density alone."""
    t, nu, eta, point = arrays(runs.readings, "t", "nu", "eta", "point")
    file, instrument = arrays(runs.points, "file", "typed_instrument")
    is_timed = (t > 0) & (instrument != "")[point]
    return set(file[point[~is_timed & np.isnan(nu) & np.isnan(eta)]])


def set_aside_densities(points: Columns, findings: Findings) -> None:
    """Take the points that are densities alone out of the rest of the reduction."""
    alone = are_densities_alone(points) & findings.usable
    findings.usable &= ~alone
    findings.report_once_a_file(
        alone & (points["source"] != ""),
        "unused-density",
        f"Published densities serve no run, as they would pass for the lab's own. Move them to {DENSITIES}/.",
    )


def density_rows_of(points: Columns, gathered: Gathered) -> list[DensityRow]:
    """Return a row for each reading of the lab's own that is a density alone."""
    alone = are_densities_alone(points) & gathered.findings.usable & (points["source"] == "")
    liquid_of = liquids_at_states(points, np.flatnonzero(alone), points["rho"])
    readings = alone[array(gathered.readings, "point")]
    columns = arrays_at(gathered.readings, readings, "point", "line", "rho", "weighing", "T_offset", "p_offset")
    density_rows = []
    for point, line, rho, weighing, T_offset, p_offset in zip(*(values.tolist() for values in columns), strict=True):
        place = Place(points["file"][point], points["sheet"][point], line)
        at_mean_state = liquid_of[point]
        as_logged = at_mean_state._replace(T=at_mean_state.T + T_offset, p=at_mean_state.p + p_offset)
        density = gathered.weighed.get(weighing, MeasuredDensity((rho,)))
        density_rows.append(DensityRow(place, points["fingerprint"][point], as_logged, density))
    return density_rows


def density_rows_for_systems(systems: set[str], density_rows: Sequence[DensityRow]) -> tuple[DensityRow, ...]:
    """Return the rows whose compounds all belong to one of the systems."""
    holding = systems_holding((row.liquid_at_state.liquid.present for row in density_rows), systems)
    return tuple(row for row in density_rows if holding[row.liquid_at_state.liquid.present])
