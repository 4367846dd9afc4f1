"""Each point's measured density: the one written or weighed beside its times, else that of a file of densities."""

from collections import defaultdict
from collections.abc import Sequence
from math import exp, hypot, isnan
from typing import Any

import numpy as np

from viscometry.fluids.compound import WATER
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import listed
from viscometry.lab.schema import Frame, arrays
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.files import (
    DensityLookup,
    DensityRow,
    DensityUse,
    LiquidAtState,
    are_densities_alone,
    sought_by,
)
from viscometry.reduction.density.pycnometer import AGREEMENT, MeasuredDensity, pooled
from viscometry.reduction.density.sources import MEASURED, measured_source
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.gather import Gathered
from viscometry.reduction.liquids.closeness import Gap
from viscometry.reduction.liquids.samples import by_system
from viscometry.reduction.slopes import NEGLIGIBLE, U_OTHER_LIQUID, U_USUAL, USUAL, mixed_reference_slope
from viscometry.reduction.tables import Dependencies, MeasuredDensities

_Slope = tuple[float, float]  # of ln ρ, and its standard uncertainty


def measured_densities(
    gathered: Gathered, offers: Sequence[DensityRow], tolerance: Tolerance
) -> tuple[tuple[Frame, Frame], set[DensityUse]]:
    """The `MeasuredDensities` and `Dependencies` of the points, and what became of the offers."""
    points, size = gathered.points, len(gathered.points)
    given = points["given_rho"].to_numpy()
    found, files, uses = _weighed(gathered), dict[int, tuple[str, ...]](), set[DensityUse]()
    if offers:
        own = np.array([found[row].rho if row in found else rho for row, rho in enumerate(given)])
        served, files, uses = _from_files(points, own, DensityLookup(offers, tolerance), gathered.findings)
        found |= served
    written, rows = np.flatnonzero(given > 0), np.array(list(found), dtype=int)
    _check_repeats(points, found, files, gathered.findings)
    columns: dict[str, Any] = {
        "measured_rho": [each.rho for each in found.values()],
        "measured_source": [measured_source(each.per_mass > 0, files.get(row, ())) for row, each in found.items()],
        "density_parts": [each.budget for each in found.values()],
        "per_mass": [each.per_mass for each in found.values()],
        "per_kelvin": [each.per_kelvin for each in found.values()],
        "density_steps": [each.steps + _mean_step(each) for each in found.values()],
    }
    parts = [(written, {"measured_rho": given[written], "measured_source": MEASURED}), (rows, columns)]
    dependencies = Dependencies.from_parts(
        size, [(np.array(list(files), dtype=int), {"depends_on": list(files.values())})]
    )
    return (MeasuredDensities.from_parts(size, parts), dependencies), uses


def _mean_step(density: MeasuredDensity) -> tuple[str, ...]:
    values = listed((f"{value:.7g}" for value in density.values), 12)
    return (f"mean of {len(density.values)}: {values}",) if len(density.values) > 1 else ()


def _weighed(gathered: Gathered) -> dict[int, MeasuredDensity]:
    """A weighing that stands beside several timings counts once."""
    if not gathered.weighed:
        return {}
    by_point: dict[int, dict[MeasuredDensity, None]] = defaultdict(dict)
    point, weighing, rho = arrays(gathered.readings, "point", "weighing", "rho")
    wanted = np.isin(point, point[np.isin(weighing, list(gathered.weighed))]) & (rho > 0)
    for row, number, value in zip(*(each[wanted].tolist() for each in (point, weighing, rho)), strict=True):
        by_point[row][gathered.weighed.get(number, MeasuredDensity((value,)))] = None
    return {row: pooled(list(each)) for row, each in by_point.items()}


def _check_repeats(
    points: Frame, found: dict[int, MeasuredDensity], files: dict[int, tuple[str, ...]], findings: Findings
) -> None:
    rows = np.array([row for row, each in found.items() if each.spread > AGREEMENT], dtype=int)
    findings.flag(
        rows[findings.usable[rows]],
        "densities-disagree",
        lambda row: (
            f"The densities of this liquid at {state_of(points, row)}"
            f"{f' in {listed(files[row])}' if row in files else ''} "
            f"run from {min(found[row].values):.6g} to {max(found[row].values):.6g} kg/m^3. Their mean was used, with "
            f"their scatter in its uncertainty. Correct the wrong one, or list it in {EXCLUSIONS}."
        ),
    )


def _from_files(
    points: Frame, own: Array, stock: DensityLookup, findings: Findings
) -> tuple[dict[int, MeasuredDensity], dict[int, tuple[str, ...]], set[DensityUse]]:
    file, source, nu, eta = arrays(points, "file", "source", "given_nu", "given_eta")
    own = np.where(own > 0, own, eta / nu)
    rows = np.flatnonzero(findings.usable & (source == "") & ~are_densities_alone(points))
    runs = dict(zip(rows.tolist(), sought_by(points, rows), strict=True))
    matches = {row: stock.match(run) for row, run in runs.items()}
    slopes = _slopes(points, {row: (runs[row], each.offers) for row, each in matches.items() if each.offers}, stock)
    served, files, uses, overruled = {}, {}, set(), {}
    for row, slope in slopes.items():
        offers = matches[row].offers
        density = pooled([_moved(offer, gap, runs[row], slope) for offer, gap in offers])
        uses |= {DensityUse(offer.place, offer.of.T, "" if own[row] > 0 else file[row]) for offer, _ in offers}
        if not own[row] > 0:
            served[row], files[row] = density, tuple(sorted({offer.place.file for offer, _ in offers}))
        elif abs(density.rho / own[row] - 1) > AGREEMENT:
            overruled[row] = (
                f"The density here is {own[row]:.6g} kg/m^3 and was used, but {offers[0][0].place} gives "
                f"{density.rho:.6g}. Correct the wrong one."
            )
    findings.flag(np.array(list(overruled), dtype=int), "densities-disagree", overruled.__getitem__)
    missed = [row for row, each in matches.items() if each.miss and not own[row] > 0]
    findings.report_once_a_file(
        np.array([row for row in missed if not _is_water(points, row)], dtype=int),
        "near-density",
        lambda row: f"No file of densities serves this run at {state_of(points, row)}: {matches[row].miss}.",
    )
    return served, files, uses


def _is_water(points: Frame, row: int) -> bool:
    """Its density is known better than a lab measures it, so none is missed."""
    return any(
        x == 1 and each.cas == WATER for each, x in zip(points["compounds"].iat[row], points["x"].iat[row], strict=True)
    )


def _slopes(
    points: Frame, matched: dict[int, tuple[LiquidAtState, list[tuple[DensityRow, Gap]]]], stock: DensityLookup
) -> dict[int, _Slope]:
    """Along T: of the liquid's own densities, else of its compounds' reference data, else of a usual liquid."""
    found = dict.fromkeys(matched, (USUAL["rho_slope_T"], U_USUAL * abs(USUAL["rho_slope_T"])))
    wanted, (T, p) = [], arrays(points, "T", "p")
    for row, (run, offers) in matched.items():
        if any(abs(offer.of.T - run.T) > NEGLIGIBLE["T"] for offer, _ in offers):
            if isnan((own := stock.own_slope(run, offers[0][0].of.label))[0]):
                wanted.append(row)
            else:
                found[row] = own
    for system in by_system(points, np.array(wanted, dtype=int)):
        slope = mixed_reference_slope(system.compounds, "rho", "T", system.x, T[system.rows], p[system.rows])
        known = zip(system.rows.tolist(), slope.tolist(), strict=True)
        found |= {row: (each, U_OTHER_LIQUID * abs(each)) for row, each in known if not isnan(each)}
    return found


def _moved(offer: DensityRow, gap: Gap, run: LiquidAtState, slope: _Slope) -> MeasuredDensity:
    density, dT, dp = offer.density, run.T - offer.of.T, run.p - offer.of.p
    along_p = USUAL["rho_slope_p"] * dp * (abs(dp) > NEGLIGIBLE["p"])
    factor = exp(slope[0] * dT + along_p)
    steps = [f"{offer.place}: {density.rho:.7g} kg/m^3 at {offer.of.T:.6g} K", *(f"  {s}" for s in density.steps)]
    if abs(factor - 1) > 1e-9:
        pressure = f" and {dp / 1e6:+.4g} MPa" * bool(along_p)
        steps.append(f"  moved by {dT:+.4g} K at {slope[0]:+.4%} per K{pressure}: {density.rho * factor:.7g} kg/m^3")
    parts = (("move", hypot(slope[1] * dT, U_USUAL * along_p)), ("composition", gap.u_rho))
    values = tuple(value * factor for value in density.values)
    return density._replace(values=values, parts=density.parts + parts, steps=tuple(steps))
