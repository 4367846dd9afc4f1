"""Running the package on simulated labs, and setting what it publishes beside the truth."""

import zlib
from collections import defaultdict

import numpy as np

from scripts.simulation import true_values
from scripts.simulation.lab_files import simulate
from scripts.simulation.tally import Tally
from viscometry.analysis.predict.from_fits import predict
from viscometry.lab.problems import InputError
from viscometry.report.csv import rows
from viscometry.workflow.runner import run_in_memory

MEASURED, NOMINAL = "Viscosities, as measured", "Viscosities, at the nominal state"
DEVIATIONS, VOLUMES = "Deviations of viscosity", "Excess volumes"
FIXED_TERMS, CHOSEN_TERMS = "Redlich–Kister, 4 terms", "Redlich–Kister, chosen terms"
MCALLISTER, ANDRADE = "McAllister, 3 and 4 bodies", "Andrade"
ISOTHERM_D12, SURFACE_D12 = "Grunberg–Nissan, each isotherm", "Grunberg–Nissan, whole surface"
PREDICTIONS = "Predictions"
PARAMETERS = (FIXED_TERMS, CHOSEN_TERMS, MCALLISTER, ISOTHERM_D12, SURFACE_D12, ANDRADE)
FIGURES = (MEASURED, NOMINAL, DEVIATIONS, VOLUMES, *PARAMETERS, PREDICTIONS)

PREDICTIONS_PER_LAB = 4
_MCALLISTER = {"mcallister-3": ("nu12", "nu21"), "mcallister-4": ("nu1112", "nu1122", "nu2221")}


def score(scenario, labs, seed):
    """Every other lab fixes the number of Redlich–Kister terms. A lab's errors do not depend on how many are run."""
    tally = Tally(scenario.noise)
    for number in range(labs):
        rng = np.random.default_rng([seed, zlib.crc32(scenario.name.encode()), number])
        terms = 4 if number % 2 else None
        lab = simulate(scenario, rng, terms)
        run = run_in_memory(lab.files)
        [analysis] = run.analyses.values()
        results = rows.results(analysis.system, analysis.points)
        _isotherms(tally, number, results, lab.set_points)
        _warnings(tally, number, results, rows.problems([*run.setup.problems, *run.problems]))
        _viscosities(tally, number, results, scenario.mixture)
        _deviations(tally, number, rows.deviations(analysis), scenario.mixture)
        _parameters(tally, number, rows.fits(analysis), results, scenario.mixture, terms)
        _predictions(tally, number, analysis, run.setup.settings.tolerance, scenario, rng)
    return tally


def _isotherms(tally, lab, results, set_points):
    grouped = exact = sorted(results["line"]) == sorted(set_points)
    if grouped:
        meant = [set_points[line] for line in results["line"]]
        found = list(zip(results["T_nominal_K"], results["p_nominal_MPa"], strict=True))
        grouped = len(set(meant)) == len(set(found)) == len(set(zip(meant, found, strict=True)))
        exact = np.allclose(found, meant, rtol=0, atol=1e-6)
    tally.right_isotherms.add(lab, grouped)
    tally.right_set_points.add(lab, exact)


def _warnings(tally, lab, results, problems):
    codes = set(problems["code"][problems["severity"] != "note"])
    tally.warned_labs.add(lab, bool(codes))
    tally.flagged_points.add(lab, results["flags"].to_numpy() != "")
    for code in codes:
        tally.labs_by_warning[code] += 1


def _columns(table, *names):
    return [table[name].to_numpy() for name in names]


def _viscosities(tally, lab, results, mixture):
    """A value is published as that of the stated x, T and p, so the truth is taken there."""
    logged, nominal = _columns(results, "x1", "T_K", "p_MPa"), _columns(results, "x1", "T_nominal_K", "p_nominal_MPa")
    for name, unit, truth in (("nu", "mm2_s", mixture.nu), ("eta", "mPa_s", mixture.eta)):
        value, u, U = _columns(results, *(f"{prefix}{name}_{unit}" for prefix in ("", "u_", "U_")))
        tally.coverage[MEASURED].add(lab, value - truth(*logged), u, U)
        # The nominal value has no column for u, and the same coverage factor.
        moved, moved_U = _columns(results, f"{name}_nominal_{unit}", f"U_{name}_nominal_{unit}")
        tally.coverage[NOMINAL].add(lab, moved - truth(*nominal), moved_U * u / U, moved_U)


def _deviations(tally, lab, deviations, mixture):
    for column, truth in true_values.deviations(mixture, *_columns(deviations, "x1", "T_K", "p_MPa")).items():
        value, u, U = _columns(deviations, column, f"u_{column}", f"U_{column}")
        tally.coverage[VOLUMES if column == "VE_cm3_mol" else DEVIATIONS].add(lab, value - truth, u, U)


def _parameters(tally, lab, fits, results, mixture, terms):
    points = np.array(_columns(results, "x1", "T_nominal_K", "p_nominal_MPa"))
    by_fit = defaultdict(list)
    for row in fits.fillna({"x1": -1, "T_K": -1, "p_MPa": -1}).itertuples():
        if row.model in ("redlich-kister", "grunberg-nissan", "andrade", *_MCALLISTER):
            by_fit[row.model, row.property, (row.x1, row.T_K, row.p_MPa)].append(row)
    for (model, column, fixed), parameters in by_fit.items():
        # A fit takes the points that have whichever of x, T and p its rows give.
        taken = np.all([(each == at) | (at == -1) for each, at in zip(points, fixed, strict=True)], axis=0)
        mixed = points[:, taken & (points[0] > 0) & (points[0] < 1)]
        if model == "redlich-kister":
            figure = FIXED_TERMS if terms else CHOSEN_TERMS
            truth = true_values.redlich_kister(mixture, *mixed, column, len(parameters))
        elif model == "grunberg-nissan":
            figure, truth = (
                SURFACE_D12 if fixed[1] == -1 else ISOTHERM_D12,
                true_values.grunberg_nissan(mixture, *mixed),
            )
        elif model == "andrade":
            figure, truth = ANDRADE, true_values.andrade(mixture, *points[:, taken])
        else:
            figure, truth = MCALLISTER, true_values.mcallister(mixture, *mixed, _MCALLISTER[model])
        if figure != CHOSEN_TERMS:  # too few terms are the package's doing, not the truth's
            tally.misfit = max(tally.misfit, truth.misfit)
        found = [(row.value - truth.parameters[row.parameter], row.std_error, row.U) for row in parameters]
        tally.coverage[figure].add(lab, *np.transpose(found))


def _predictions(tally, lab, analysis, tolerance, scenario, rng):
    """Anywhere inside the measured range. A prediction has no U, and a refusal counts as a miss."""
    viscometer, mixture = scenario.viscometer, scenario.mixture
    for _ in range(PREDICTIONS_PER_LAB):
        x, T, p = (
            rng.uniform(min(each), max(each)) for each in ((0, 1), viscometer.temperatures, viscometer.pressures)
        )
        try:
            found = predict(analysis, np.array([x, 1 - x]), T, p * 1e6, tolerance)
        except InputError:
            tally.coverage[PREDICTIONS].add(lab, np.full(2, np.nan), np.nan)
            continue
        truth = np.array([mixture.nu(x, T, p) * 1e-6, mixture.eta(x, T, p) * 1e-3])
        tally.coverage[PREDICTIONS].add(lab, truth / [found.nu, found.eta] - 1, found.u)
