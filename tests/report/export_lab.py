"""The invented labs whose exports are checked number by number. Units are the journal's, as in `invented_lab`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.report import invented_lab as invented
from tests.report.invented_lab import MOLAR_MASS, SYSTEMS


class Order(NamedTuple):
    """What to export from which files."""

    files: dict[str, str]
    systems: list[str]
    models: list[str]


def title(system):
    return " + ".join(system.compounds)


# Mixtures

SIX_COMPOSITIONS = ((0, 1), (0.2, 0.8), (0.4, 0.6), (0.6, 0.4), (0.85, 0.15), (1, 0))
BINARY = replace(SYSTEMS["ambient"], temperatures=(288.15, 298.15, 313.15))
SECOND_BINARY = replace(
    BINARY, compounds=("lambdone", "kappone"), temperatures=(298.15, 313.15, 323.15), compositions=SIX_COMPOSITIONS
)
COMPRESSED = replace(SYSTEMS["compressed"], pressures=(0.1, 25, 60), compositions=SIX_COMPOSITIONS)
TERNARY = SYSTEMS["ternary"]
FEW_TERNARY_MIXTURES = replace(
    TERNARY, compositions=((0, 0, 1), (0, 1, 0), (0.2, 0.3, 0.5), (0.5, 0.35, 0.15), (1, 0, 0))
)
EXPANSIVITY = {"alphol": 1.09e-3, "betol": 0.84e-3}  # 1/K
COMPRESSIBILITY = {"alphol": 1.15e-3, "betol": 0.76e-3}  # 1/MPa


def mixture_order(systems, models):
    settings = f"""
        [fit]
        redlich_kister_terms = {invented.TERMS}
        [systems]
        component_order = {[title(system) for system in systems]}
        [uncertainty]
        u_x = {invented.U_X}
        [limits]
        repeatability = "5 %"
        trend = "50 %"
        """
    compounds = ""
    for name, M in MOLAR_MASS.items():
        compounds += f'[{name}]\nmolar_mass = "{M} g/mol"\n'
        if name in EXPANSIVITY:
            compounds += f'expansivity = "{EXPANSIVITY[name]} 1/K"\ncompressibility = "{COMPRESSIBILITY[name]} 1/MPa"\n'
    files = {"lab.toml": settings, "calibration/compounds.toml": compounds}
    for system in systems:
        files[f"calibration/{system.instrument.name}.toml"] = system.instrument.file
        files[f"raw_data/{system.compounds[0]}.csv"] = invented.run_file(system)
    return Order(files, [title(system) for system in systems], models)


def csv_file(fields, table):
    return "".join(f"# {name}: {text}\n" for name, text in fields.items()) + table.to_csv(index=False)


# A pure liquid that has reference data, and two invented sources

HEPTANE = pd.DataFrame(
    {
        "T": [283.15, 293.15, 303.15, 313.15, 328.15],
        "rho": [692.41, 683.52, 675.63, 666.44, 653.95],
        "eta": [0.4652, 0.4093, 0.3714, 0.3335, 0.2896],
        "u_eta": [0.0021, 0.0018, 0.0016, 0.0014, 0.0012],
    }
)
U_HEPTANE_DENSITY = 0.15
OCTANE = pd.DataFrame({"T": [288.15, 298.15, 308.15, 318.15, 338.15], "eta": [0.5781, 0.5102, 0.4531, 0.4079, 0.3341]})
SMITH = pd.DataFrame({"T": [293.15, 313.15], "rho": [684.4, 666.1], "eta": [0.4171, 0.3302]})
JONES = pd.DataFrame({"T": [298.15, 308.15], "eta": [0.3861, 0.3478]})  # 303.15 K lies between them
HEADINGS = {
    **{
        "T": "T [K]",
        "p": "p [MPa]",
        "rho": "density [kg/m3]",
    },
    **{"eta": "viscosity [mPa s]", "u_eta": "u_viscosity [mPa s]", "nu": "nu [mm2/s]", "u_nu": "u_viscosity [mm2/s]"},
}


def typed_run(table, **fields):
    return csv_file(fields, table.rename(columns=HEADINGS))


LIQUID_FILES = {
    "lab.toml": f'[uncertainty]\nu_density = "{U_HEPTANE_DENSITY} kg/m^3"',
    "raw_data/heptane.csv": typed_run(HEPTANE, components="heptane"),
    "raw_data/octane.csv": typed_run(OCTANE, components="octane"),
    "raw_data/smith.csv": typed_run(SMITH, components="heptane", origin="literature: Smith (2001)"),
    "raw_data/jones.csv": typed_run(JONES, components="heptane", origin="literature: Jones (1995)"),
}

# One liquid under pressure

SQUEEZED = pd.DataFrame(
    {
        "T": np.repeat([293.15, 313.15, 333.15, 353.15], 5),
        "p": np.tile([0.1, 20, 40, 70, 100], 4),
        "eta": [
            *(2.301, 2.962, 3.672, 4.911, 6.273),
            *(1.581, 2.000, 2.471, 3.240, 4.118),
            *(1.153, 1.451, 1.763, 2.298, 2.880),
            *(0.891, 1.103, 1.339, 1.717, 2.146),
        ],
    }
)
SQUEEZED_FILES = {"lab.toml": "", "raw_data/squeezed.csv": typed_run(SQUEEZED, sample="squeezed")}

# Oils

OILS = {
    "thick": pd.DataFrame({"T": [313.15, 333.15, 353.15, 373.15], "nu": [73.3, 30.13, 15.16, 8.86]}),
    "thin": pd.DataFrame({"T": [313.15, 333.15, 353.15, 373.15], "nu": [22.83, 12.26, 7.525, 5.05]}),
}
U_OIL = 0.002  # relative
OIL_FILES = {"lab.toml": ""} | {
    f"raw_data/{name}.csv": typed_run(oil.assign(u_nu=U_OIL * oil.nu), sample=name) for name, oil in OILS.items()
}

WAXY_OIL = OILS["thick"].assign(nu=[95.0, 30.2, 15.2, 8.86])  # too thick in the cold for Walther's line
WAXY_OIL_FILES = {"lab.toml": "", "raw_data/waxy.csv": typed_run(WAXY_OIL, sample="waxy")}

# Solutions. The first row at each temperature is the blank.

POLYMER = pd.DataFrame({"c": [0, 0.004, 0.006, 0.008, 0.011], "nu": [0.6412, 0.7931, 0.8779, 0.9651, 1.1092]})  # g/mL
U_POLYMER, MARK_HOUWINK_K, MARK_HOUWINK_A = 0.0004, 0.011, 0.72  # mm²/s, mL/g
SALT_M, WATER_M = 58.44, 18.01528  # g/mol
FIXED_A, U_SALT, U_SALT_DENSITY = 0.0061, 0.0001, 0.005  # (L/mol)^0.5, mPa s, kg/m³
SALT = pd.DataFrame(
    {
        "T": np.repeat([288.15, 298.15, 313.15], 5),
        "c": np.tile([0, 0.03, 0.07, 0.12, 0.18], 3),  # mol/L
        "rho": [
            *(999.10, 1000.37, 1002.05, 1004.14, 1006.63),
            *(997.05, 998.29, 999.94, 1001.99, 1004.44),
            *(992.22, 993.44, 995.05, 997.06, 999.47),
        ],
        "eta": [
            *(1.1375, 1.1410, 1.1442, 1.1490, 1.1537),
            *(0.8900, 0.8932, 0.8962, 0.9005, 0.9049),
            *(0.6527, 0.6554, 0.6580, 0.6617, 0.6653),
        ],
    }
)
SOLUTION_FILES = {
    "lab.toml": f'[fit]\nmodels = []\n[uncertainty]\nu_density = "{U_SALT_DENSITY} kg/m^3"',
    "calibration/compounds.toml": f"""
        [polystyrene]
        mark_houwink = [{{ solvent = "toluene", T = "25 °C", K = "{MARK_HOUWINK_K} mL/g", a = {MARK_HOUWINK_A} }}]
        [NaCl]
        molar_mass = "{SALT_M} g/mol"
        jones_dole_A = {FIXED_A}
        """,
    "raw_data/polymer.csv": typed_run(
        POLYMER.assign(u_nu=U_POLYMER).rename(columns={"c": "c [g/mL]"}),
        solute="polystyrene",
        solvent="toluene",
        T="25 °C",
    ),
    "raw_data/salt.csv": typed_run(
        SALT.assign(u_eta=U_SALT).rename(columns={"c": "c [mol/L]"}),
        solute="NaCl",
        solvent="water",
    ),
}

UREA_M = 60.06
UREA = pd.DataFrame(
    {
        "c": [0, 0.2, 0.5, 0.8],  # mol/L
        "rho": [997.05, 1000.23, 1004.97, 1009.68],
        "eta": [0.8900, 0.8966, 0.9071, 0.9183],
    }
)
UREA_FILES = {
    "lab.toml": "[fit]\nmodels = []",
    "calibration/compounds.toml": f'[urea]\nmolar_mass = "{UREA_M} g/mol"',
    "raw_data/urea.csv": typed_run(UREA.rename(columns={"c": "c [mol/L]"}), solute="urea", solvent="water", T="25 °C"),
}

# A binary under pressure, with a source that has its mixtures, for models that need the constants of real compounds

ALKANES = invented.results(COMPRESSED).query("T < 330")
ALKANES = ALKANES.assign(x1=invented.fractions(ALKANES)[:, 0], eta=invented.values(ALKANES.eta).round(4))
ALKANES = ALKANES[["x1", "T", "p", "rho", "eta"]].reset_index(drop=True)
BROWN = ALKANES.query("T == 293.15 and x1 in (0.2, 0.6) and p < 30").drop(columns="rho")
BROWN = BROWN.assign(eta=(BROWN.eta * [1.012, 0.995, 1.02, 0.983]).round(4))
ALKANE_FILES = {
    "lab.toml": '[fit]\nmodels = ["free-volume", "eyring-pr"]\n',
    "raw_data/alkanes.csv": typed_run(ALKANES, components="hexane + tetradecane"),
    "raw_data/brown.csv": typed_run(BROWN, components="hexane + tetradecane", origin="literature: Brown (1988)"),
}

ORDERS = {
    "alkanes": Order(ALKANE_FILES, ["hexane + tetradecane"], ["free-volume", "eyring-pr"]),
    "binary": mixture_order(
        [BINARY],
        [
            *("mcallister-3", "mcallister-4", "heric-brewer", "krishnan-laddha", "iulian", "bloomfield-dewan"),
            *("grunberg-nissan", "katti-chaudhri", "katti-chaudhri-g12", "jouyban-acree", "katti-chaudhri-ideal"),
        ],
    ),
    "two binaries": mixture_order([BINARY, SECOND_BINARY], ["mcallister-3"]),
    "compressed": mixture_order([COMPRESSED], ["andrade", "grunberg-nissan-ideal"]),
    "ternary": mixture_order([TERNARY], ["mcallister-3"]),
    "few ternary mixtures": mixture_order([FEW_TERNARY_MIXTURES], ["andrade"]),
    "waxy oil": Order(WAXY_OIL_FILES, ["waxy"], ["walther"]),
    "urea": Order(UREA_FILES, ["urea + water"], []),
    "liquids": Order(LIQUID_FILES, ["heptane", "octane"], ["andrade", "vogel"]),
    "squeezed": Order(SQUEEZED_FILES, ["squeezed"], ["tait-andrade", "tait-vogel"]),
    "oils": Order(OIL_FILES, list(OILS), ["walther"]),
    "solutions": Order(SOLUTION_FILES, ["polystyrene + toluene", "NaCl + water"], []),
}
