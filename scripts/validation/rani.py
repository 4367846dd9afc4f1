"""Rani, Maken & Park (2019)

Diisopropyl ether + four n-alkanes, from their Table 2, with four Redlich–Kister terms. Dynamic viscosities use ideal
mixing of the molar volumes in their Table 7.
"""

import numpy as np

from scripts import papers
from scripts.labs import fit_of
from scripts.validation.inputs import compound, one, only
from scripts.validation.row import INDEPENDENT, PIN, at_most, differs, near, table
from viscometry.instruments import KINDS
from viscometry.instruments.kind import Observation
from viscometry.models import REGISTRY
from viscometry.models.mixing.bloomfield_dewan import flory

MODELS = ("redlich-kister", "mcallister-3", "heric-brewer", "krishnan-laddha", "iulian", "bloomfield-dewan")


def _analysis(alkane, points, flory_table):
    if alkane in ("heptane", "octane"):
        V = flory_table.set_index(["component", "T_K"]).V_cm3_mol
        V1, V2 = (V[name][points.T_K].to_numpy() for name in ("DIPE", alkane))
        M1, M2 = (1e3 * compound(name).M for name in ("diisopropyl ether", alkane))
        points = points.assign(
            rho_g_cm3=(points.x1 * M1 + (1 - points.x1) * M2) / (points.x1 * V1 + (1 - points.x1) * V2)
        )
    return one(f"diisopropyl ether + {alkane}", points, only(*MODELS) + "redlich_kister_terms = 4")


def rows():
    printed = {n: papers.table("rani2019", f"table{n}") for n in range(2, 10)}
    analyses = {alkane: _analysis(alkane, points, printed[7]) for alkane, points in papers.rani().items()}

    def fits(model, quantity=None, alkanes=tuple(analyses)):
        found = [fit_of(analyses[alkane], model, quantity=quantity) for alkane in alkanes]
        statistics = {
            name: np.concatenate([fit.statistics._asdict()[name] for fit in found]) for name in ("sigma", "sigma_pct")
        }
        return np.concatenate([fit.printed.values for fit in found]), statistics

    deviations = np.concatenate([np.nan_to_num(a.deviations["delta_nu"].value) for a in analyses.values()])
    yield table(INDEPENDENT, "Table 2, Δν/(mm²/s)", printed[2].delta_nu_mm2_s, 1e6 * deviations, 0.0002)

    values, statistics = fits("redlich-kister", "delta_nu")
    sound, coefficients = (printed[3].system != "DIPE+octane").to_numpy(), printed[3].iloc[:, 2:6].to_numpy()
    yield table(INDEPENDENT, "Table 3, Redlich–Kister of Δν, without octane", coefficients[sound], values[sound], 0.002)
    yield table(INDEPENDENT, "Table 3, σ", printed[3].sigma_mm2_s[sound], 1e6 * statistics["sigma"][sound], 0.0001)
    yield differs(
        INDEPENDENT,
        "Table 3, octane at 298.15 K",
        coefficients[3],
        values[3],
        "The printed rows are a copy of heptane's",
    )

    values, statistics = fits("mcallister-3")
    expected = printed[4][["nu12_mm2_s", "nu21_mm2_s"]].to_numpy()
    why = "The printed values are not least-squares optima"
    decane = (printed[4].system == "DIPE+decane").to_numpy()[:, None] & (expected > 0)
    yield table(
        PIN,
        "Table 4, McAllister, without decane",
        expected[~decane & (expected > 0)],
        values[~decane & (expected > 0)],
        0.015,
        why,
    )
    yield table(PIN, "Table 4, decane", expected[decane], values[decane], 0.05, why)
    yield at_most(INDEPENDENT, "Table 4, σ/%", printed[4].sigma_pct, statistics["sigma_pct"], why)
    yield differs(
        INDEPENDENT,
        "Table 4, heptane at 318.15 K, ν12",
        -0.8092,
        values[2, 0],
        "Misprint: it is the logarithm of the next cell",
    )

    cool, sigma = (printed[5].T_K < 318).to_numpy(), fits("heric-brewer")[1]["sigma_pct"]
    yield table(
        INDEPENDENT, "Table 5, Heric–Brewer σ/%, to 308.15 K", printed[5].sigma_HericBrewer_pct[cool], sigma[cool], 0.01
    )
    yield at_most(
        INDEPENDENT, "Table 5, Heric–Brewer σ/%, 318.15 K", printed[5].sigma_HericBrewer_pct[~cool], sigma[~cool], why
    )
    for model, column in (("krishnan-laddha", "sigma_KrishnanLaddha_pct"), ("iulian", "sigma_Iulian_pct")):
        same = "The two are one function, so their σ cannot differ"
        yield at_most(INDEPENDENT, f"Table 5, {model} σ/%", printed[5][column], fits(model)[1]["sigma_pct"], same, 0.01)

    two = ("heptane", "octane")
    yield table(
        INDEPENDENT,
        "Table 6, Redlich–Kister of Δη",
        printed[6].iloc[:, 2:6],
        fits("redlich-kister", "delta_eta", two)[0],
        0.0025,
    )
    V, alpha, kappa = (printed[7].iloc[:, 2:5].to_numpy() * [1e-6, 1e-3, 1e-12]).T
    ours = np.column_stack(flory(V, alpha, kappa, printed[7].T_K.to_numpy())) * [1e-6, 1e6, 1]
    expected = printed[7].iloc[:, 5:8].to_numpy().copy()
    expected[[3, 4], 0] = expected[[4, 3], 0]
    yield table(
        INDEPENDENT,
        "Table 7, Flory's P\\*, V\\*, T\\*, in %",
        0 * ours,
        100 * (ours / expected - 1),
        0.1,
        "Two P\\* of heptane are swapped back",
    )

    eta = np.concatenate([1e3 * analyses[alkane].points["eta"] for alkane in two])
    yield table(INDEPENDENT, "Table 8, η/(mPa s)", printed[8].eta_mPa_s, eta, 0.0015)
    chi, with_printed, at_half = iter(printed[9].chi12_J_cm3), [], []
    for analysis in (analyses[alkane] for alkane in two):
        for isotherm in range(3):
            on = np.flatnonzero(analysis.points.isotherm == isotherm)
            equation = REGISTRY["bloomfield-dewan"].build(analysis.states.take(on))
            with_printed.append(1e3 * equation(np.array([1e6 * next(chi)])))
            i = np.abs(analysis.points.x[on, 0] - 0.5).argmin()
            at_half.append(1e-6 * (np.log(analysis.points["eta"][on[i]]) - equation.offset[i]) / equation.design[i, 0])
    yield table(
        INDEPENDENT,
        "Table 8, Bloomfield–Dewan η with their χ12",
        printed[8].eta_BloomfieldDewan_mPa_s,
        np.concatenate(with_printed),
        0.002,
    )
    yield table(PIN, "Table 9, χ12/(J/cm³), from the point nearest x1 = 0.5", printed[9].chi12_J_cm3, at_half, 0.35)
    values, statistics = fits("bloomfield-dewan", alkanes=two)
    yield table(
        PIN, "Table 9, χ12, fitted to all mixtures as in the reports", printed[9].chi12_J_cm3, values[:, 0], 0.35
    )
    yield at_most(INDEPENDENT, "Table 9, σ/%", 0.3, statistics["sigma_pct"])

    nu, k1, k2 = printed[2].nu_mm2_s[printed[2].T_K == 298.15].to_numpy() / 1e6, 3.2642e-9, 2.5755e-6
    t = (nu + np.sqrt(nu**2 + 4 * k1 * k2)) / (2 * k1)
    back = KINDS["capillary"].viscosity({"k1": k1, "k2": k2}, Observation(t, *np.ones((6, len(t)))))
    yield near(
        PIN,
        "Eq 1 on times solved from it, largest error",
        0,
        np.abs(back / nu - 1).max().round(12),
        1e-12,
        "A round trip, since no times are printed",
    )
