"""The files of one simulated lab. Each error is drawn once, at the level at which it is real."""

from dataclasses import dataclass

import numpy as np

from scripts.simulation.liquids import AMBIENT, CALIBRANTS, MILD, Mixture
from scripts.simulation.viscometers import STEEL, Viscometer

# Standard deviations of the real state about its set point. The log shows this scatter, so it is no error.
BATH_SCATTER, PUMP_SCATTER = 0.1, 0.3
COMPOSITIONS = (0.0, 0.1043, 0.1987, 0.3051, 0.4012, 0.4968, 0.6034, 0.7009, 0.7975, 0.9021, 1.0)
RUN_FILE = "raw_data/mixtures.csv"


@dataclass(frozen=True)
class Scenario:
    name: str
    viscometer: Viscometer
    mixture: Mixture = MILD
    logs_each_repeat: bool = False
    labs: int = 70  # in a full run

    @property
    def noise(self):
        """The relative scatter of an equimolar point from its timings, thermometer and gauge, at the middle state."""
        viscometer, eta = self.viscometer, self.mixture.eta
        T, p = np.mean(viscometer.states, axis=0)
        misread = np.array([eta(0.5, T + viscometer.u_T, p), eta(0.5, T, p + viscometer.u_p)]) / eta(0.5, T, p) - 1
        return float(np.sqrt(viscometer.timing_noise**2 / viscometer.repeats + misread @ misread))


@dataclass(frozen=True)
class SimulatedLab:
    files: dict[str, str]
    set_points: dict[int, tuple[float, float]]  # T and p, by the first line of each point in the run file


def simulate(scenario, rng, redlich_kister_terms=None):
    viscometer, mixture = scenario.viscometer, scenario.mixture
    files = {
        "lab.toml": f"[fit]\nredlich_kister_terms = {redlich_kister_terms}\n" if redlich_kister_terms else "",
        "calibration/V.toml": _instrument_file(viscometer, rng),
        "calibration/compounds.toml": _compounds_file(scenario, rng),
    }
    times = "t [s]" if scenario.logs_each_repeat else ",".join(f"t{n + 1} [s]" for n in range(viscometer.repeats))
    for liquid in CALIBRANTS:
        lines = ["# instrument: V", f"# components: {liquid.name}", f"T [K],p [MPa],{times}"]
        for state in viscometer.states:
            lines += _timed(scenario, liquid.eta, liquid.rho, *state, rng)[0]
        files[f"calibration/runs/{liquid.name}.csv"] = "\n".join(lines)

    lines = ["# instrument: V", f"# components: {mixture.first.name} + {mixture.second.name}"]
    lines.append(f"x1,density [g/cm^3],T [K],p [MPa],{times}")
    set_points = {}
    for x in COMPOSITIONS:
        for state in viscometer.states:
            set_points[len(lines) + 1] = state
            lines += _mixture_point(scenario, x, *state, rng)
    return SimulatedLab(files | {RUN_FILE: "\n".join(lines)}, set_points)


def _mixture_point(scenario, x, T_set, p_set, rng):
    viscometer, mixture = scenario.viscometer, scenario.mixture
    real_x = rng.normal(x, viscometer.u_x) if 0 < x < 1 else x
    rows, rho = _timed(
        scenario, lambda T, p: mixture.eta(real_x, T, p), lambda T, p: mixture.rho(real_x, T, p), T_set, p_set, rng
    )
    density = rng.normal(rho, viscometer.u_density)
    return [f"{x},{density:.6f},{row}" for row in rows]


def _timed(scenario, eta, rho, T_set, p_set, rng):
    """The rows "T,p,times" of one point, and the liquid's real density during it."""
    viscometer = scenario.viscometer
    T = rng.normal(T_set, BATH_SCATTER, viscometer.repeats if scenario.logs_each_repeat else 1)
    logged_T = T + rng.normal(0, viscometer.u_T)
    p, logged_p = AMBIENT, AMBIENT  # an open vessel needs neither pump nor gauge
    if p_set != AMBIENT:
        p = rng.normal(p_set, PUMP_SCATTER)
        logged_p = round(rng.normal(p, viscometer.u_p), 2)
    t = viscometer.time(eta(T, p), rho(T, p), T, p) * rng.normal(1, viscometer.timing_noise, viscometer.repeats)
    t += rng.normal(0, viscometer.u_t)
    rows = [
        f"{each:.2f},{logged_p}," + ",".join(f"{time:.3f}" for time in times)
        for each, times in zip(logged_T, t.reshape(len(T), -1), strict=True)
    ]
    return rows, rho(T.mean(), p)


def _instrument_file(viscometer, rng):
    lines = [
        f'kind = "{viscometer.kind}"',
        f'u_t = "{viscometer.u_t} s"',
        f'u_T = "{viscometer.u_T} K"',
        f'u_p = "{viscometer.u_p} MPa"',
        f"u_x = {viscometer.u_x}",
        f'u_density = "{viscometer.u_density} g/cm^3"',
    ]
    if u := viscometer.u_body_density:
        lines += [f'body_density = "{rng.normal(STEEL, u):.5f} g/cm^3"', f'u_body_density = "{u} g/cm^3"']
    return "\n".join([*lines, "[[calibration]]", 'runs = ["runs/*.csv"]'])


def _compounds_file(scenario, rng):
    """A certificate reaches past the states that are run, and all its viscosities share one error."""
    viscometer, lines = scenario.viscometer, []
    for liquid in (scenario.mixture.first, scenario.mixture.second):
        lines += [f'["{liquid.name}"]', f'molar_mass = "{liquid.M} g/mol"']
    temperatures = np.linspace(min(viscometer.temperatures) - 3, max(viscometer.temperatures) + 3, 4).round(2)
    pressures = [AMBIENT, *range(10, int(max(viscometer.pressures)) + 11, 10)] if viscometer.u_p else [AMBIENT]
    for liquid in CALIBRANTS:
        error = rng.normal(1, viscometer.u_reference)
        lines += [f'["{liquid.name}"]', f'u_viscosity = "{100 * viscometer.u_reference:g} %"', "certificate = ["]
        lines += [
            f'{{ T = "{T:.2f} K", p = "{p} MPa", viscosity = "{liquid.eta(T, p) * error:.6f} mPa*s", '
            f'density = "{liquid.rho(T, p):.6f} g/cm^3" }},'
            for T in temperatures
            for p in pressures
        ]
        lines.append("]")
    return "\n".join(lines)
