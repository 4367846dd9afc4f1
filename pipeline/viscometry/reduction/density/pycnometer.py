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
from viscometry.lab.schema import arrays, arrays_at, take
from viscometry.numerics.arrays import Array, first_rows

# Our choices: densities of one liquid at one state that differ by more disagree, and a liquid's lies in this range.
AGREEMENT = 0.002
_LIGHTEST = 400.0  # kg/m³
_HEAVIEST = 14000.0
_EXPANSIVITY = 1e-3  # 1/K, of a usual liquid; it is used only for the error of the sample's temperature
_LOW_PRESSURE = 2 * ATMOSPHERE
_WATER_FREEZES = 273.0  # K
_WATER_BOILS = 373.0
_T_STEP = 0.1  # K, over which the slope of water's density is taken


class MeasuredDensity(NamedTuple):
    """A density with its repeats, its relative errors and its working."""

    values: tuple[float, ...]  # the repeated densities, kg/m³
    parts: tuple[tuple[str, float], ...] = ()  # the errors that need nothing stated, but for the scatter of `values`
    per_mass: float = 0.0  # its relative error for a unit error in each weighing, 1/kg
    per_kelvin: float = 0.0  # its relative error for a unit error in the temperatures of the water and the sample, 1/K
    steps: tuple[str, ...] = ()  # how it was worked out, as lines of text

    @property
    def rho(self) -> float:
        return fmean(self.values)

    @property
    def spread(self) -> float:
        """The range of its repeats, relative."""
        return (max(self.values) - min(self.values)) / self.rho

    @property
    def budget(self) -> tuple[tuple[str, float], ...]:
        """The name and size of each error that needs nothing stated, with the scatter of the repeats."""
        parts = (*self.parts, ("repeats", _s_of_mean(self.values) / self.rho))
        return tuple((name, float(size)) for name, size in parts if size > 0)


def _s_of_mean(values: Sequence[float]) -> float:
    return stdev(values) / sqrt(len(values)) if len(values) > 1 else 0.0


def pooled(densities: Sequence[MeasuredDensity]) -> MeasuredDensity:
    """Return repeats as one density. They share a pycnometer, balance and bath, so only their scatter averages out."""
    if len(densities) == 1:
        return densities[0]
    parts: dict[str, float] = {}
    for density in densities:
        for name, size in density.parts:
            parts[name] = parts.get(name, 0.0) + size / len(densities)
    return MeasuredDensity(
        values=tuple(value for density in densities for value in density.values),
        parts=tuple(parts.items()),
        per_mass=fmean(density.per_mass for density in densities),
        per_kelvin=fmean(density.per_kelvin for density in densities),
        steps=tuple(step for density in densities for step in density.steps),
    )


class _Water(NamedTuple):
    """The water that a pycnometer was filled with."""

    T: float  # K
    rho: float  # kg/m³
    slope: float  # ∂ ln ρ/∂T
    u: float  # relative


def _waters_at(T: Array, catalogue: Catalogue) -> list[_Water]:
    # The lab's own table of water may itself rest on these weighings.
    compound, _ = catalogue.resolve(WATER)
    water = replace(compound, tait=None)
    p = np.full(len(T), ATMOSPHERE)
    density = properties.density(water, T, p)
    warmer = properties.density(water, T + _T_STEP, p)
    slope = np.nan_to_num(np.log(warmer.value / density.value) / _T_STEP)
    return list(map(_Water, T.tolist(), density.value.tolist(), slope.tolist(), np.nan_to_num(density.u).tolist()))


def _weighed_density(weighing: Weighing, T: float, water: _Water) -> MeasuredDensity:
    """Return the density of a sample that was weighed at T."""
    m_empty, m_water, m_sample = map(fmean, (weighing.empty, weighing.water, weighing.sample))
    growth = 1 + GLASS * (T - water.T)
    values = tuple(float(pycnometer_density(m_empty, m_water, mass, water.rho / growth)) for mass in weighing.sample)
    rho = fmean(values)
    q = (m_sample - m_empty) / (m_water - m_empty)
    per_mass = (
        (water.rho - AIR) / (m_water - m_empty) / rho
    )  # of the sample's; the water's has q of it, the empty 1 − q
    parts = {
        "air": abs(1 - q) * U_AIR / rho,
        "water": water.u,
        "glass": U_GLASS * abs(T - water.T),
        "empty and water": per_mass * hypot((1 - q) * _s_of_mean(weighing.empty), q * _s_of_mean(weighing.water)),
    }
    e, w, s = (f"{1e3 * mass:.8g}" for mass in (m_empty, m_water, m_sample))
    of_glass = f"; the glass grows by {growth - 1:.4%}" if growth != 1 else ""
    divisor = f"/{growth:.6f}" if growth != 1 else ""
    steps = (
        f"q = (m_sample - m_empty)/(m_water - m_empty) = ({s} - {e})/({w} - {e}) = {q:.7f}",
        f"water at {water.T:.6g} K: {water.rho:.7g} kg/m^3{of_glass}",
        f"rho = q (rho_water - rho_air) + rho_air = {q:.7f} * ({water.rho:.7g}{divisor} - {AIR}) + {AIR} = {rho:.7g}",
    )
    return MeasuredDensity(
        values,
        parts=tuple(parts.items()),
        per_mass=per_mass * hypot(1, q, 1 - q),
        per_kelvin=hypot(water.slope, _EXPANSIVITY),
        steps=steps,
    )


def with_weighed_densities(runs: Runs, catalogue: Catalogue) -> tuple[Runs, dict[int, MeasuredDensity]]:
    """Give the readings the density from their pycnometer weighings, unless a density is written beside them.

    Return the runs, and the weighed densities by the number of their weighing.
    """
    if not runs.weighings:
        return runs, {}
    weighing_number, point, line, written_rho = arrays(runs.readings, "weighing", "point", "line", "rho")
    first_readings = first_rows(weighing_number)
    first_readings = first_readings[weighing_number[first_readings] >= 0]
    numbers = weighing_number[first_readings].tolist()
    file, sheet, T, p = arrays_at(runs.points, point[first_readings], "file", "sheet", "T", "p")
    T_water = np.array([runs.weighings[number].T_water or T[i] for i, number in enumerate(numbers)], dtype=float)
    waters = _waters_at(T_water, catalogue)

    densities = {}
    findings = list(runs.findings)
    for i, (number, reading) in enumerate(zip(numbers, first_readings, strict=True)):
        fault = _fault_in_state(waters[i], p[i])
        if not fault:
            density = _weighed_density(runs.weighings[number], float(T[i]), waters[i])
            fault = _fault_in_density(density, written_rho[reading])
        if fault:
            message = f"The pycnometer's weighings were not used. {fault}"
            problem = Problem(file[i], int(line[reading]), "bad-value", message)
            findings.append(Finding(problem.on_sheet(sheet[i]), sheet[i]))
        elif np.isnan(written_rho[reading]):
            densities[number] = density
    rho = written_rho.copy()
    for reading, number in enumerate(weighing_number.tolist()):
        if number in densities:
            rho[reading] = densities[number].rho
    return _without_empty_rows(replace(runs, readings=runs.readings.assign(rho=rho), findings=findings)), densities


def _fault_in_state(water: _Water, p: float) -> str:
    """Return why nothing can have been weighed at this state; empty if it can."""
    is_liquid = _WATER_FREEZES < water.T < _WATER_BOILS and water.rho > 0
    if not is_liquid:
        return f'Water is no liquid at {water.T:g} K. Say where it was weighed, as in "m water at 20 °C".'
    if p > _LOW_PRESSURE:
        return f"An open pycnometer does not give the density at {p / 1e6:g} MPa."
    return ""


def _fault_in_density(density: MeasuredDensity, written: float) -> str:
    """Return why a weighed density cannot be right; empty if it can."""
    if not all(_LIGHTEST < value < _HEAVIEST for value in density.values):
        return f"They give {density.rho:.5g} kg/m^3. Check them and their units."
    if abs(density.rho / written - 1) > AGREEMENT:
        return (
            f"They give {density.rho:.6g} kg/m^3, but {written:.6g} is written beside them and was used. Correct one."
        )
    return ""


def _without_empty_rows(runs: Runs) -> Runs:
    """Drop the rows of files of densities that have nothing left because their weighings were refused."""
    has_a_value = runs.readings[["t", "nu", "eta", "rho"]].notna().any(axis=1).to_numpy()
    if has_a_value.all():
        return runs
    readings = take(runs.readings, has_a_value)
    kept_points, point = np.unique(readings["point"], return_inverse=True)
    return replace(runs, points=take(runs.points, kept_points), readings=readings.assign(point=point))
