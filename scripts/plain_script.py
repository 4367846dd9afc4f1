"""The speed baseline P: what a lab would write for itself, for the tidy files of the benchmark's large lab.

`python -m scripts.plain_script LAB OUT` gives means, viscosities, deviations and the Redlich–Kister, McAllister and
Andrade fits, as three CSV files and a workbook for each system. It has no uncertainties, checks, densities, pages or
history, and it redoes everything each time.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from chemicals import MW, CAS_from_any
from scipy.optimize import curve_fit

K1, K2 = 3.2642e-3, 2.5755


def read(path):
    with path.open() as stream:
        system = next(line.partition(":")[2].strip() for line in stream if line.startswith("# components"))
    return pd.read_csv(path, comment="#").assign(system=system, file=path.name)


def redlich_kister(x1, *A):
    return x1 * (1 - x1) * np.polynomial.polynomial.polyval(2 * x1 - 1, A)


def mcallister(nu1, nu2, M1, M2):
    def nu(x1, nu12, nu21):
        x2 = 1 - x1
        pure = x1**3 * np.log(nu1 * M1) + x2**3 * np.log(nu2 * M2)
        mixed = x1 * np.log(nu12 * (2 * M1 + M2) / 3) + x2 * np.log(nu21 * (M1 + 2 * M2) / 3)
        return np.exp(pure + 3 * x1 * x2 * mixed) / (x1 * M1 + x2 * M2)

    return nu


def analyse(system, points):
    masses = [MW(CAS_from_any(name)) for name in system.split(" + ")]
    deviations, fits = [], []
    for T, isotherm in points.groupby("T [K]"):
        x1, nu = isotherm["x1"].to_numpy(), isotherm["nu"].to_numpy()
        pure = nu[x1 == 1].mean(), nu[x1 == 0].mean()
        delta = nu - (x1 * pure[0] + (1 - x1) * pure[1])
        deviations.append(isotherm.assign(delta_nu=delta))
        fits.append([system, "redlich-kister", T, *curve_fit(redlich_kister, x1, delta, np.zeros(4))[0]])
        fits.append([system, "mcallister", T, *curve_fit(mcallister(*pure, *masses), x1, nu, pure, sigma=nu)[0]])
    for x1, liquid in points.groupby("x1"):
        fits.append([system, "andrade", x1, *np.polyfit(1 / liquid["T [K]"], np.log(liquid["nu"]), 1)])
    return pd.concat(deviations), pd.DataFrame([dict(enumerate(row)) for row in fits])


def main(lab, out):
    out.mkdir(parents=True, exist_ok=True)
    runs = pd.concat(map(read, sorted((lab / "raw_data").rglob("*.csv"))), ignore_index=True)
    times = runs.filter(regex=r"^t\d")
    points = runs.drop(columns=times.columns).assign(t=times.mean(axis=1), s=times.std(axis=1), n=times.count(axis=1))
    points["nu"] = K1 * points["t"] - K2 / points["t"]
    found = {system: analyse(system, rows) for system, rows in points.groupby("system")}
    for system, (deviations, fits) in found.items():
        with pd.ExcelWriter(out / f"{system}.xlsx", engine="openpyxl") as book:
            deviations.to_excel(book, sheet_name="results", index=False)
            fits.to_excel(book, sheet_name="fits", index=False)
    points.to_csv(out / "results.csv", index=False)
    for name, tables in zip(("deviations", "fits"), zip(*found.values(), strict=True), strict=True):
        pd.concat(tables).to_csv(out / f"{name}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
