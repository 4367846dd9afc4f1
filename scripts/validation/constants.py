"""Constants that the papers cite but do not print

These are recalled, second-hand or stand-ins (see [models](models.md#constants)). Except in the last row, "Expected" was
calculated for this project, by a separate script or by CoolProp 8.1, with the same constants. It shows that they were
typed in correctly, and not that they are the cited authors'. A row is marked as fitted if any of its liquids has a
constant that was fitted to, or checked on, the data it is compared with. Triples are AAD, MD and bias.
"""

from dataclasses import replace

import numpy as np

from scripts.labs import fit_of
from scripts.validation import inputs
from scripts.validation.inputs import compound, evaluated, pure_states, reference
from scripts.validation.row import FITTED, INDEPENDENT, PIN, at_most, near, triple, triple_of
from scripts.validation.zeberg import CRITICAL_VOLUME, with_their_parameters
from viscometry.fluids import dilute_gas, properties, tait
from viscometry.models.dense_fluid import hard_sphere
from viscometry.models.mixing import isdale
from viscometry.models.one_liquid import przezdziecki_sridhar, sastri_rao

ROOM, PLACE = np.array([298.15]), 0.15  # PLACE: the last printed place of a triple, and a half


def _grid(T, p):
    return (each.ravel() for each in np.meshgrid(np.array(T, float), np.array(p, float)))


def _densities():
    at_60 = {
        "heptane": 701.60,
        "octane": 718.88,
        "nonane": 732.61,
        "decane": 743.83,
        "dodecane": 761.27,
        "tetradecane": 774.63,
    }
    at_60 |= {"benzene": 885.19, "toluene": 874.98, "ethanol": 803.51}
    ours = [tait.built_in(compound(name).cas, np.array([333.15]), np.array([60e6]))[0][0] for name in at_60]
    yield near(
        PIN,
        "Tait at 333.15 K and 60 MPa: C7–C10, C12, C14, benzene, toluene, ethanol",
        list(at_60.values()),
        ours,
        0.006,
        digits=5,
    )
    limits = {"heptane": 0.64, "octane": 0.19, "nonane": 0.08, "decane": 0.14, "dodecane": 0.13}
    for name, limit in (limits | {"benzene": 0.015, "toluene": 0.013, "ethanol": 0.024}).items():
        T, p = _grid(np.arange(293.15, 394, 10), [5, 20, 40, 60, 80, 100])
        ours, known = tait.built_in(compound(name).cas, T, p * 1e6)[0], reference(name, T, p)[0]
        kind = PIN if name in ("heptane", "octane", "nonane", "decane") else FITTED
        covered = np.isfinite(ours * known)
        yield at_most(
            kind,
            f"Tait against CoolProp, {name}: MD",
            limit,
            triple_of(ours[covered], known[covered])[1],
            allowance=0.005 if limit > 0.05 else 0.0005,
        )


def _hard_sphere(zeberg, T, p):
    heptane = replace(compound("heptane"), M=0.100204)  # as in Poling et al., with older atomic weights
    ours = [1e6 * hard_sphere.close_packed_volume(heptane, ROOM)[0], hard_sphere.roughness(heptane, ROOM)[0]]
    ours.append(evaluated("hard-sphere", pure_states(heptane, 298.15, 0.1, 679.6))[0])
    yield near(
        PIN,
        "Hard sphere, heptane at 298.15 K: V0, R_η, η",
        [93.294, 1.25466, 0.3929],
        ours,
        [5e-4, 5e-6, 5e-5],
        digits=6,
    )
    ours = [1e6 * hard_sphere.close_packed_volume(compound(name), ROOM)[0] for name in ("benzene", "toluene")]
    yield near(PIN, "V0 of benzene, toluene", [60.237, 71.029], ours, 5e-4, digits=5)
    fit = fit_of(inputs.hernandez(), "hard-sphere", pure=True)
    yield near(
        FITTED,
        "Hard sphere: benzene; tetradecane",
        [1.37, 5.9, -0.4, 2.55, 10.4, 1.7],
        [*triple(fit, 0), *triple(fit, 1)],
        PLACE,
        digits=3,
    )
    yield near(
        FITTED, "Their mixtures", [3.4, 11.9, 3.3], triple(fit_of(inputs.hernandez(), "hard-sphere")), PLACE, digits=3
    )
    fit = fit_of(zeberg, "hard-sphere", pure=True)
    yield near(
        FITTED,
        "Hard sphere: ethanol; heptane",
        [3.9, 8.9, -3.6, 1.59, 4.0, -0.1],
        [*triple(fit, 0), *triple(fit, 1)],
        PLACE,
        digits=3,
    )
    yield near(
        FITTED,
        "Their mixtures, cube-root rule",
        [8.8, 22.1, -6.8],
        triple(fit_of(zeberg, "hard-sphere-cube-root")),
        PLACE,
        digits=3,
    )
    own = (
        '[ethanol]\nV0 = "35.350 cm^3/mol"\ndV0_dT = "-0.016928 cm^3/mol/K"\nR_eta = '
        f'{np.exp(1.2870)}\ndlnR_eta_dT = "-0.009343 1/K"'
    )
    other = inputs.one("ethanol + heptane", inputs.zeberg_points(), inputs.only("hard-sphere-cube-root"), own)
    ours = [*triple(fit_of(other, "hard-sphere-cube-root", pure=True)), *triple(fit_of(other, "hard-sphere-cube-root"))]
    yield near(
        FITTED,
        "With ethanol fitted to those data: ethanol; mixtures",
        [1.06, 2.9, 0, 10.1, 23.4, -9.4],
        ours,
        PLACE,
        digits=3,
    )
    rho, eta = reference("toluene", T, p)
    yield near(
        FITTED,
        "Hard sphere, toluene against CoolProp",
        [0.59, 1.9, -0.1],
        triple_of(evaluated("hard-sphere", pure_states(compound("toluene"), T, p, rho)), 1e3 * eta),
        PLACE,
        digits=3,
    )
    errors = np.concatenate([1 + fit_of(a, "hard-sphere").relative for name, a in inputs.wang().items() if "+" in name])
    yield near(FITTED, "Hard sphere, the 20 ternary points", [2.1, 3.2, 2.1], triple_of(errors, 1), PLACE, digits=3)


def _friction_and_lennard_jones(zeberg, T, p):
    def against_coolprop(model, liquid, *values):
        rho, eta = reference(liquid.name, T, p)
        return triple_of(evaluated(model, pure_states(liquid, T, p, rho), *values), 1e3 * eta)

    ours = evaluated("friction-theory", pure_states(compound("heptane"), 293.15, 100, np.nan))
    yield near(PIN, "Friction theory, heptane at 293.15 K and 100 MPa, η", 0.9281, ours, 5e-5, digits=5)
    fit = fit_of(zeberg, "friction-theory", pure=True)
    yield near(
        FITTED,
        "Friction theory: ethanol; heptane",
        [3.2, 8.1, -0.1, 1.84, 3.8, 1.7],
        [*triple(fit, 0), *triple(fit, 1)],
        PLACE,
        digits=3,
    )
    yield near(FITTED, "Their mixtures", [3.7, 10.6, -1.2], triple(fit_of(zeberg, "friction-theory")), PLACE, digits=3)
    yield near(
        PIN,
        "Friction theory, toluene against CoolProp",
        [2.70, 9.1, -2.2],
        against_coolprop("friction-theory", compound("toluene")),
        PLACE,
        digits=3,
    )
    octane = replace(
        compound("octane"),
        constants=(("eta_c", 0.597556e-12 * compound("octane").constant("pc") * 114.2285**0.601652),),
    )
    ours = [
        against_coolprop("friction-theory", liquid)[0] for liquid in (octane, compound("decane"), compound("dodecane"))
    ]
    yield near(PIN, "Its n-alkane correlation, AAD: C8, C10, C12", [3.7, 1.4, 2.4], ours, PLACE, digits=3)

    ours = [with_their_parameters(zeberg, "lennard-jones", CRITICAL_VOLUME, part) for part in (0, 1, None)]
    yield near(
        PIN,
        "Lennard-Jones: ethanol; heptane; mixtures",
        [12.0, 27.4, 2.0, 4.9, 11.9, 1.5, 6.7, 20.2, 4.3],
        np.ravel(ours),
        PLACE,
        digits=3,
    )
    expanded = inputs.one("ethanol + heptane", inputs.zeberg_points(1.8), inputs.only())
    yield near(
        PIN,
        "The mixtures with Vᴱ = 1.8 x1 x2 cm³/mol",
        [5.1, 22.1, 0.8],
        with_their_parameters(expanded, "lennard-jones", CRITICAL_VOLUME, None),
        PLACE,
        digits=3,
    )
    yield near(
        PIN,
        "Lennard-Jones, toluene against CoolProp",
        [2.5, 5.5, 0.3],
        against_coolprop("lennard-jones", compound("toluene"), 312.37e-6),
        PLACE,
        digits=3,
    )
    ours = [1e7 * dilute_gas.chung(compound(name), np.array([400.0]))[0] for name in ("heptane", "toluene", "ethanol")]
    yield near(PIN, "Chung at 400 K, μP: heptane, toluene, ethanol", [78.6, 90.3, 115.2], ours, 0.05)


def _estimates():
    ours = [
        1e3 * sastri_rao.viscosity(compound(name), ROOM)[0] for name in ("heptane", "octane", "nonane", "hexylbenzene")
    ]
    yield near(
        PIN, "Sastri–Rao at 298.15 K: C7, C8, C9, hexylbenzene", [0.3489, 0.5031, 0.6295, 1.1776], ours, 5e-5, digits=5
    )
    pairs = {
        "heptane octane": -0.0017,
        "heptane nonane": 0.0334,
        "octane nonane": -0.0042,
        "heptane hexylbenzene": 0.6879,
    }
    pairs |= {
        "octane hexylbenzene": 0.5477,
        "nonane hexylbenzene": 0.4531,
        "benzene tetradecane": 0.247,
        "ethanol heptane": -0.307,
    }
    ours = [isdale.interaction(*map(compound, pair.split())) for pair in pairs]
    yield near(PIN, "Isdale's G at 298 K, eight pairs", list(pairs.values()), ours, [5e-5] * 6 + [5e-4] * 2)
    heptane = compound("heptane")
    ours = 1e3 * przezdziecki_sridhar.viscosity(heptane, ROOM, np.array([heptane.M / 147.47e-6]))
    yield near(PIN, "Przezdziecki–Sridhar, heptane at 298.15 K", 0.3209, ours, 5e-5, digits=5)
    T = np.arange(288.15, 319, 5)
    ours = 1e6 * properties.viscosity(compound("water"), "nu", T, np.full(7, 101325.0)).value
    yield near(
        PIN,
        "Water, 288.15 to 318.15 K, ν (IAPWS)",
        [1.13859, 1.00340, 0.89266, 0.80071, 0.72344, 0.65785, 0.60166],
        ours,
        5e-6,
        digits=6,
    )
    ours = 1e6 * properties.viscosity(compound("toluene"), "eta", ROOM, np.array([1e5])).value
    yield near(INDEPENDENT, "Toluene at 298.15 K, μPa s (Santos et al. 2006)", 554.2, ours, 3.3)


def rows():
    T, p = _grid([293.15, 313.15, 333.15, 353.15], [0.1, 20, 40, 60, 80, 100])
    yield from _densities()
    yield from _hard_sphere(inputs.zeberg(), T, p)
    yield from _friction_and_lennard_jones(inputs.zeberg(), T, p)
    yield from _estimates()
