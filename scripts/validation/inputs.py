"""The papers' data, analysed by the pipeline."""

from functools import cache

import numpy as np
import pandas as pd

from scripts import papers
from scripts.labs import run_file
from viscometry.fluids import coolprop, properties
from viscometry.fluids.names.lookup import identify
from viscometry.models import REGISTRY
from viscometry.models.model import States
from viscometry.workflow.runner import run_in_memory


def compound(name):
    return identify(name)[0]


def one(components, table, settings="", compounds=""):
    files = {
        "raw_data/a.csv": run_file(components, table),
        "lab.toml": settings,
        "calibration/compounds.toml": compounds,
    }
    return run_in_memory(files).analyses[components]


def only(*models):
    return f"[fit]\nmodels = {list(models)}\n"


def reference(name, T, p):
    """CoolProp's density and viscosity, with T in K and p in MPa."""
    return coolprop.liquid(compound(name).cas, np.asarray(T, float), np.asarray(p, float) * 1e6)


def pure_states(liquid, T, p, rho):
    T, p, rho = (np.array(each, float, ndmin=1) for each in np.broadcast_arrays(T, p, rho))
    unknown = np.full((len(T), 1), np.nan)
    return States((liquid,), np.ones_like(unknown), T, p * 1e6, rho, unknown, unknown, rho[:, None])


def evaluated(model, states, *values):
    """In mPa s."""
    return 1e3 * REGISTRY[model].build(states)(np.array(values))


def zeberg_points(excess_volume=0.0):
    """With CoolProp's densities, mixed ideally or with an excess volume of so many cm³/mol times x1·x2."""
    points, names = papers.zeberg(), ("ethanol", "heptane")
    x, M = np.column_stack([points.x1, 1 - points.x1]), properties.molar_masses([compound(name) for name in names])
    pure = np.column_stack([reference(name, points.T_K, points.p_MPa)[0] for name in names])
    volume = np.nansum(x * M / pure, axis=1) + 1e-6 * excess_volume * x.prod(axis=1)
    return points.assign(rho_kg_m3=x @ M / volume)


@cache
def zeberg():
    return one("ethanol + heptane", zeberg_points())


@cache
def hernandez():
    return one("benzene + tetradecane", papers.hernandez())


@cache
def wang():
    """Table 1 and 2, and octane from its Andrade equation, as the paper's own Δη has it."""
    pure, ternary = (papers.table("wang2007", name) for name in ("table1_pure", "table2"))
    T = np.unique(pure.T_K)
    pure = pd.concat(
        [pure, pd.DataFrame({"component": "octane", "T_K": T, "eta_mPa_s": np.exp(-4.1542 + 1037.41 / T)})]
    )
    tables = [*pure.groupby("component"), *ternary.groupby("system")]
    return run_in_memory(
        {f"raw_data/{name}.csv": run_file(name.replace("+", " + "), rows) for name, rows in tables}
    ).analyses


def calculated(analysis, fit):
    """A fit's values in mPa s, in the order of its rows."""
    return 1e3 * analysis.points["eta"][fit.rows] * (1 + fit.relative)
