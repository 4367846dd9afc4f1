"""The papers' tables, which validation/papers/README.md credits."""

from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
TABLES = ROOT / "scripts" / "validation" / "papers"
# Other people's files, which are not distributed.
SHARED = ROOT.parent / "shared"
THERMOML = SHARED / "field" / "thermoml"


def table(paper, name):
    [path] = (TABLES / paper).glob(f"{name}*.csv")
    return pd.read_csv(path)


def rani():
    """Kinematic viscosities of diisopropyl ether (1) + n-alkane (2), by alkane."""
    points = table("rani2019", "table2")
    return {system.split("+")[1]: rows for system, rows in points.groupby("system", sort=False)}


def hernandez():
    """Benzene (1) + tetradecane (2), the pure liquids included."""
    pure = table("hernandez2007", "table1")
    pure["x1"] = (pure.component == "benzene").astype(float)
    return pd.concat([pure, table("hernandez2007", "table2")], ignore_index=True).sort_values(["x1", "T_K", "p_MPa"])


def zeberg():
    """Ethanol (1) + heptane (2)."""
    return table("zeberg2006", "table1")
