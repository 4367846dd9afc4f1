"""Tochigi, Okamura & Rattan (2007)

The paper prints no viscosities, so their deviations cannot be recomputed. Their model is tried instead on methanol +
water of González et al. (2007, doi:10.1016/j.jct.2007.05.004), and on the two high-pressure data sets above, fitted at
the lowest pressure of each temperature. They state no k12 for Wong–Sandler; ours makes b = Σ x b at x = 0.5. The
tests also check its fugacity coefficients against `thermo`.
"""

import numpy as np

from scripts import papers
from scripts.labs import fit_of
from scripts.validation import inputs
from scripts.validation.row import FITTED, INDEPENDENT, PIN, at_most, differs, near, triple
from viscometry.fluids import cubic, properties
from viscometry.fluids.prsv_kappa1 import from_vapour_pressures
from viscometry.models.dense_fluid.eyring_prsv_nrtl import tochigi, wong_sandler
from viscometry.models.model import States
from viscometry.workflow.runner import run_in_memory

RULES = {"eyring-prsv-nrtl": "MHV1", "eyring-prsv-nrtl-ws": "Wong–Sandler"}


def rows():
    low = papers.table("tochigi2007", "table1")
    [line] = low[(low.system == "methanol+water") & (low.T_K == 300)].itertuples()
    compounds, T, p = (inputs.compound("methanol"), inputs.compound("water")), np.array([300.0]), np.array([101325.0])
    pure = np.column_stack([properties.viscosity(compound, "eta", T, p).value for compound in compounds])
    state = States(compounds, np.array([[0.4, 0.6]]), T, p, T * np.nan, pure, pure * np.nan, pure * np.nan)
    energies = line.g12_minus_g22_J_mol, line.g21_minus_g11_J_mol, line.alpha12
    Tc, pc, omega, kappa1 = (state.constants(f"prsv_{name}") for name in ("Tc", "pc", "omega", "kappa1"))
    a, b = cubic.stryjek_vera(T, Tc, pc, omega, kappa1)
    without_k12 = tochigi(state.x, T, p, pure, a, b, *cubic.pure_liquids(a, b, T, p), *energies, wong_sandler)
    ours = [inputs.evaluated("eyring-prsv-nrtl", state, *energies)[0], 1e3 * without_k12[0]]
    why = (
        "Expected values are recomputed, with k12 = 0; the real viscosity is about 1.42, "
        "and the printed minus sign of eq 5 gives 0.35"
    )
    yield near(
        PIN, "Methanol + water, x1 = 0.4, 300 K, their parameters: η by each rule", [1.22, 1.16], ours, 0.01, why
    )

    if papers.THERMOML.is_dir():
        yield from _fitted_to_other_data()
    why = "Theirs is over ten other systems. Our rule for k12 was chosen with these two in view"
    for analysis in (inputs.zeberg(), inputs.hernandez()):
        ours = [triple(fit_of(analysis, model, role="predicted"))[0] for model in RULES]
        yield differs(FITTED, f"High-pressure AAD by each rule, {analysis.system.name}", [4.59, 4.83], ours, why)

    liquids = [inputs.compound(name) for name in ("water", "heptane", "benzene", "methanol", "1-propanol")]
    listed = np.array([[each.constant(f"prsv_{name}") for name in ("Tc", "pc", "omega", "kappa1")] for each in liquids])
    ours = [from_vapour_pressures(each, *constants[:3]) for each, constants in zip(liquids, listed, strict=True)]
    why = "Expected values are those of Stryjek & Vera (1986), who fitted other vapour pressures over other ranges"
    yield differs(
        INDEPENDENT, "κ1 from vapour pressures: water, heptane, benzene, methanol, 1-propanol", listed[:, 3], ours, why
    )


def _fitted_to_other_data():
    files = {
        "raw_data/a.xml": (papers.THERMOML / "exp_visc_meth.xml").read_bytes(),
        "lab.toml": inputs.only(*RULES),
    }
    [aqueous] = run_in_memory(files).analyses.values()
    for model, rule in RULES.items():
        yield at_most(
            FITTED,
            f"Methanol + water, {rule}, fitted: AAD (theirs at 300 K)",
            3.94,
            fit_of(aqueous, model).statistics.aad_pct,
            "Other data",
        )
