"""Densities from a pycnometer's weighings, each with its errors and its working."""

from collections.abc import Sequence
from dataclasses import replace
from math import hypot, sqrt
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from viscometry.fluids import properties
from viscometry.fluids.compound import WATER
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.fluids.pycnometer import AIR, GLASS, U_AIR, U_GLASS, pycnometer_density
from viscometry.ingest.tables import Finding, Runs, Weighing
from viscometry.lab.compounds import Catalogue
from viscometry.lab.problems import Problem
from viscometry.lab.schema import arrays, take

# Our choices: densities of one liquid at one state that differ by more disagree, and a liquid's lies in this range.
AGREEMENT = 0.002
_POSSIBLE = (400.0, 14000.0)  # kg/m³
_EXPANSIVITY = 1e-3  # 1/K, of a usual liquid; it serves only for the error of the sample's temperature
_LOW_PRESSURE = 2 * ATMOSPHERE


class MeasuredDensity(NamedTuple):
    """A measured one. Errors are relative."""

    values: tuple[float, ...]  # its repeats
    parts: tuple[tuple[str, float], ...] = ()  # the errors that need nothing stated, but for the scatter of `values`
    per_mass: float = 0.0
    per_kelvin: float = 0.0
    steps: tuple[str, ...] = ()

    @property
    def rho(self) -> float:
        return fmean(self.values)

    @property
    def spread(self) -> float:
        return (max(self.values) - min(self.values)) / self.rho

    @property
    def budget(self) -> tuple[tuple[str, float], ...]:
        parts = (*self.parts, ("repeats", _of_the_mean(self.values) / self.rho))
        return tuple((name, float(size)) for name, size in parts if size > 0)


def _of_the_mean(values: Sequence[float]) -> float:
    return stdev(values) / sqrt(len(values)) if len(values) > 1 else 0.0


def pooled(densities: Sequence[MeasuredDensity]) -> MeasuredDensity:
    """Repeats share their pycnometer, balance and bath, so only their scatter averages out."""
    if len(densities) == 1:
        return densities[0]
    parts: dict[str, float] = {}
    for name, size in (part for each in densities for part in each.parts):
        parts[name] = parts.get(name, 0.0) + size / len(densities)
    return MeasuredDensity(
        tuple(value for each in densities for value in each.values),
        tuple(parts.items()),
        fmean(each.per_mass for each in densities),
        fmean(each.per_kelvin for each in densities),
        tuple(step for each in densities for step in each.steps),
    )


def _density(weighing: Weighing, T: float, rho_water: float, water_slope: float, u_water: float) -> MeasuredDensity:
    empty, water, sample = map(fmean, weighing[:3])
    T_water = weighing.T_water or T
    growth = 1 + GLASS * (T - T_water)
    values = tuple(float(pycnometer_density(empty, water, each, rho_water / growth)) for each in weighing.sample)
    rho, q = fmean(values), (sample - empty) / (water - empty)
    per_mass = (rho_water - AIR) / (water - empty) / rho  # of the sample's; the water's has q of it, the empty 1 − q
    scatter = per_mass * hypot((1 - q) * _of_the_mean(weighing.empty), q * _of_the_mean(weighing.water))
    parts = {"air": abs(1 - q) * U_AIR / rho, "water": u_water, "glass": U_GLASS * abs(T - T_water)}
    e, w, s = (f"{1e3 * mass:.8g}" for mass in (empty, water, sample))
    glass = f"/{growth:.6f}" if growth != 1 else ""
    steps = (
        f"q = (m_sample - m_empty)/(m_water - m_empty) = ({s} - {e})/({w} - {e}) = {q:.7f}",
        f"water at {T_water:.6g} K: {rho_water:.7g} kg/m^3" + f"; the glass grows by {growth - 1:.4%}" * bool(glass),
        f"rho = q (rho_water - rho_air) + rho_air = {q:.7f} * ({rho_water:.7g}{glass} - {AIR}) + {AIR} = {rho:.7g}",
    )
    return MeasuredDensity(
        values,
        (*parts.items(), ("empty and water", scatter)),
        per_mass * hypot(1, q, 1 - q),
        hypot(water_slope, _EXPANSIVITY),
        steps,
    )


def with_weighed_densities(runs: Runs, catalogue: Catalogue) -> tuple[Runs, dict[int, MeasuredDensity]]:
    """The readings gain the density of their weighings, unless one is written beside them."""
    if not runs.weighings:
        return runs, {}
    index, point, line, written = arrays(runs.readings, "weighing", "point", "line", "rho")
    numbers, first = np.unique(index, return_index=True)
    numbers, first = numbers[numbers >= 0], first[numbers >= 0]
    file, sheet, T, p = (each[point[first]] for each in arrays(runs.points, "file", "sheet", "T", "p"))
    T_water = np.array([runs.weighings[n].T_water or own for n, own in zip(numbers, T, strict=True)], dtype=float)
    # The lab's own table of water may itself rest on these weighings.
    water = replace(catalogue.resolve(WATER)[0], tait=None)
    here, warmer = (properties.density(water, T_water + step, np.full(len(T), ATMOSPHERE)) for step in (0.0, 0.1))
    slope, u_water = np.nan_to_num(np.log(warmer.value / here.value) / 0.1), np.nan_to_num(here.u)
    found, findings = {}, list(runs.findings)
    for i, number in enumerate(numbers.tolist()):
        if not 273.0 < T_water[i] < 373.0 or not here.value[i] > 0:
            fault = f'Water is no liquid at {T_water[i]:g} K. Say where it was weighed, as in "m water at 20 °C".'
        elif p[i] > _LOW_PRESSURE:
            fault = f"An open pycnometer does not give the density at {p[i] / 1e6:g} MPa."
        else:
            density = _density(runs.weighings[number], *(float(each[i]) for each in (T, here.value, slope, u_water)))
            fault = _fault(density, written[first[i]])
            if not fault and np.isnan(written[first[i]]):
                found[number] = density
        if fault:
            message = f"The pycnometer's weighings were not used. {fault}"
            problem = Problem(file[i], int(line[first[i]]), "bad-value", message)
            findings.append(Finding(problem.on_sheet(sheet[i]), sheet[i]))
    rho = np.array([found[n].rho if n in found else own for n, own in zip(index.tolist(), written, strict=True)])
    return _without_empty_rows(replace(runs, readings=runs.readings.assign(rho=rho), findings=findings)), found


def _fault(density: MeasuredDensity, written: float) -> str:
    if not _POSSIBLE[0] < min(density.values) <= max(density.values) < _POSSIBLE[1]:
        return f"They give {density.rho:.5g} kg/m^3. Check them and their units."
    if abs(density.rho / written - 1) > AGREEMENT:
        return (
            f"They give {density.rho:.6g} kg/m^3, but {written:.6g} is written beside them and was used. Correct one."
        )
    return ""


def _without_empty_rows(runs: Runs) -> Runs:
    """A row of a file of densities has nothing left if its weighings are refused."""
    if (kept := runs.readings[["t", "nu", "eta", "rho"]].notna().any(axis=1).to_numpy()).all():
        return runs
    readings = take(runs.readings, kept)
    standing, point = np.unique(readings["point"], return_inverse=True)
    return replace(runs, points=take(runs.points, standing), readings=readings.assign(point=point))
