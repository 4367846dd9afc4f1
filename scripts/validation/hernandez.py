"""Hernández-Galván, García-Sánchez & Macías-Salinas (2007)

Benzene + tetradecane, from their Tables 1 and 2, with the built-in Tait densities mixed ideally. Several values at
393.2 K lost a digit in transcription, which raises the maximum deviations.
"""

import numpy as np

from scripts.labs import fit_of
from scripts.papers import ROOT
from scripts.validation import inputs
from scripts.validation.row import FITTED, INDEPENDENT, PIN, at_most, differs, near, table, triple, triple_of
from viscometry.commands import lab_files


def rows():
    analysis = inputs.hernandez()
    for name, model, ideal, expected, tolerance in (
        ("Grunberg–Nissan", "grunberg-nissan", "grunberg-nissan-ideal", [0.509, 2.4, 7.4, 9.8, 15.4], [0.015, 0.15, 2]),
        ("Katti–Chaudhri", "katti-chaudhri-g12", "katti-chaudhri-ideal", [1.035, 3.5, 8.3, 19.0, 26.4], [0.04, 0.2, 1]),
    ):
        fit = fit_of(analysis, model, "surface")
        kind = INDEPENDENT if model == "grunberg-nissan" else PIN  # the other needs densities that are not printed
        yield near(kind, f"{name}: g12, AAD, MD", expected[:3], [fit.values[0, 0], *triple(fit)[:2]], tolerance)
        yield near(
            kind,
            f"{name}, ideal: AAD, MD",
            expected[3:],
            triple(fit_of(analysis, ideal))[:2],
            tolerance[1:],
            "Two values off their trend set MD",
        )

    fit, why = (
        fit_of(analysis, "eyring-pr"),
        "**Not reproduced.** Their Tc, pc and ω are not printed; eight other sets give 0.55 to 0.76",
    )
    yield differs(INDEPENDENT, "Eyring + Peng–Robinson: g12", 0.8794, fit.values[0, 0], why)
    yield at_most(INDEPENDENT, "Its AAD (printed 2.0)", 2.1, triple(fit)[0])
    measured = 1e3 * analysis.points["eta"][fit.rows]
    yield differs(
        INDEPENDENT,
        "Its AAD with their g12",
        2.0,
        triple_of(inputs.evaluated("eyring-pr", analysis.states.take(fit.rows), 0.8794), measured)[0],
        "As above",
    )
    yield differs(INDEPENDENT, "Its AAD with g12 = 0", 14.5, triple(fit_of(analysis, "eyring-pr-ideal"))[0], "As above")

    pure = fit_of(analysis, "hard-sphere", pure=True)
    yield near(INDEPENDENT, "Hard sphere, tetradecane: AAD, MD", [2.7, 10.4], triple(pure, 1)[:2], 0.2)
    yield near(
        FITTED,
        "Hard sphere, benzene: AAD, MD",
        [1.5, 5.4],
        triple(pure, 0)[:2],
        0.5,
        "Eq 13 is repaired with a recalled term, which was checked on these data",
    )
    yield near(
        FITTED,
        "Hard sphere, mixtures: AAD, MD",
        [2.9, 11.3],
        triple(fit_of(analysis, "hard-sphere"))[:2],
        1,
        "As above",
    )

    systems = lab_files.whole_lab(ROOT).systems
    [example] = [system.points for system in systems if system.name == "benzene + tetradecane"]
    why = "A round trip: no times are printed, and the example lab's are back-calculated"
    yield table(
        PIN,
        "Eqs 1 to 4 on the example lab, η/(mPa s)",
        1e3 * np.sort(analysis.points["eta"]),
        1e3 * np.sort(example["eta"]),
        0.0005,
        why,
    )
    yield near(
        PIN,
        "Shortest and longest of those times/s",
        [9.2, 67.3],
        [example["t"].min(), example["t"].max()],
        0.1,
        "Expected values are recomputed, not printed",
    )
