"""Zéberg-Mikkelsen et al. (2006)

Ethanol + heptane, from their Table 1. Their densities are not printed; CoolProp's, mixed ideally, stand in. The example
lab uses the built-in Tait equations instead, which moves the dense-fluid models by up to a few points. Nothing on
ethanol + toluene can be checked, since those data are in another paper.
"""

import numpy as np

from scripts.labs import fit_of
from scripts.validation import inputs
from scripts.validation.row import FITTED, INDEPENDENT, PIN, at_most, differs, near, triple, triple_of

FREE_VOLUME = {"ethanol": (322.363, 0.00219443, 0.103238e-10), "heptane": (101.515, 0.00710039, 0.796475e-10)}
CRITICAL_VOLUME = {"ethanol": 182.49e-6, "heptane": 428.64e-6}
DENSITIES = "Stand-in densities"


def with_their_parameters(analysis, model, values, part):
    """AAD, MD and bias over ethanol (0), heptane (1) or the mixtures (None)."""
    series = analysis.points
    rows = series.mixed if part is None else series.x[:, part] == 1
    ours = inputs.evaluated(model, analysis.states.take(rows), *np.ravel(list(values.values())))
    return triple_of(ours, 1e3 * series["eta"][rows])


def rows():
    analysis = inputs.zeberg()
    yield near(
        INDEPENDENT,
        "Table 2, ideal Grunberg–Nissan: AAD, MD",
        [14.0, 25.8],
        triple(fit_of(analysis, "grunberg-nissan-ideal"))[:2],
        0.3,
    )
    fit = fit_of(analysis, "grunberg-nissan", "surface")
    yield near(
        INDEPENDENT,
        "Grunberg–Nissan: d12, AAD, MD, bias",
        [-0.6895, 2.40, 6.38, 0.09],
        [fit.values[0, 0], *triple(fit)],
        [0.015, 0.1, 0.1, 0.1],
    )
    yield near(
        PIN,
        "Table 2, ideal Katti–Chaudhri: AAD, MD",
        [5.04, 13.1],
        triple(fit_of(analysis, "katti-chaudhri-ideal"))[:2],
        0.8,
        DENSITIES,
    )
    fit = fit_of(analysis, "katti-chaudhri", "surface")
    yield near(
        PIN,
        "Katti–Chaudhri: W12/(J/mol), AAD",
        [-694.4, 2.38],
        [fit.values[0, 0], triple(fit)[0]],
        [0.15 * 694.4, 0.1],
        DENSITIES,
    )
    yield near(
        INDEPENDENT,
        "Largest excess activation energy/(kJ/mol)",
        -0.3,
        np.nanmin(analysis.deviations["dGE"].value) / 1e3,
        0.05,
    )

    ours = [with_their_parameters(analysis, "free-volume", FREE_VOLUME, i)[0] for i in (0, 1)]
    yield near(PIN, "Table 5, free volume with Table 4: AAD of ethanol, heptane", [0.83, 0.60], ours, 0.15, DENSITIES)
    ours = with_their_parameters(analysis, "free-volume", FREE_VOLUME, None)
    yield near(FITTED, "Table 5, mixtures: AAD, MD, bias", [6.39, 23.0, -5.18], ours, 0.8, DENSITIES)
    refits = [fit for fit in analysis.fits if fit.model == "free-volume"]
    yield near(
        PIN,
        "Table 5, refitted: AAD of ethanol, heptane",
        [0.83, 0.60],
        [triple(fit)[0] for fit in refits[:2]],
        0.15,
        DENSITIES,
    )
    why = "The parameters are strongly correlated, and mixing them magnifies the small differences"
    yield differs(FITTED, "Table 5, mixtures from the refitted parameters", [6.39, 23.0, -5.18], triple(refits[2]), why)

    heptane = triple(fit_of(analysis, "hard-sphere", pure=True), 1)[:2]
    yield at_most(
        INDEPENDENT, "Table 3, hard sphere, heptane: AAD and MD", [2.55, 7.62], heptane, "Their V0 is not printed"
    )
    why = "Stand-in constants for ethanol"
    yield differs(
        FITTED,
        "Table 3, hard sphere, mixtures",
        [8.77, 22.6, -6.68],
        triple(fit_of(analysis, "hard-sphere-cube-root")),
        why,
    )
    yield differs(
        INDEPENDENT,
        "Table 6, friction theory, heptane",
        [1.54, 3.40, 1.33],
        triple(fit_of(analysis, "friction-theory", pure=True), 1),
        "Their coefficients are not printed",
    )
    yield differs(FITTED, "Table 6, mixtures", [4.92, 12.7, 4.92], triple(fit_of(analysis, "friction-theory")), why)

    fits = [fit for fit in analysis.fits if fit.model == "lennard-jones"]
    why = "They minimise the largest deviation, we the sum of squares; stand-in densities"
    yield differs(
        INDEPENDENT,
        "Lennard-Jones vc/(cm³/mol): ethanol, heptane",
        [182.49, 428.64],
        [1e6 * fit.values[0, 0] for fit in fits[:2]],
        why,
    )
    yield differs(
        INDEPENDENT,
        "Table 7, mixtures with their vc",
        [5.16, 22.5, 0.12],
        with_their_parameters(analysis, "lennard-jones", CRITICAL_VOLUME, None),
        DENSITIES,
    )
