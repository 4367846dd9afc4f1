"""Write the example lab's run files: `python -m scripts.make_example`.

No paper prints its times. They are back-calculated here from the published viscosities, through the instruments in
calibration/, and spread symmetrically about their mean by the papers' repeatability. Dates are invented.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from scripts import papers
from viscometry.commands import lab_files
from viscometry.fluids import properties
from viscometry.fluids.names.lookup import identify
from viscometry.instruments import KINDS
from viscometry.instruments.kind import Observation
from viscometry.reduction.calibration.selection import choose_calibration

ROOT = papers.ROOT
CITATIONS = {
    "wang": "Wang, Wang & Fan (2007)",
    "zeberg": "Zéberg-Mikkelsen et al. (2006)",
    "rani": "Rani, Maken & Park (2019)",
    "hernandez": "Hernández-Galván et al. (2007)",
}
# Unit standard deviation, zero mean, and no trend.
SCATTER = {
    2: [1, -1],
    3: [1, -1, 0],
    4: [1, -1, -1, 1],
    6: [1, -1, 0, 0, -1, 1],
    10: [1, -1, 0, 1, -1, -1, 1, 0, -1, 1],
}
# Repeats, relative standard deviation and decimals.
TIMING = {"UB-1": (3, 2e-4, 2), "UB-2": (4, 2e-4, 2), "UB-3": (4, 2e-4, 2), "FB-1": (6, 5e-3, 3), "RB-1": (10, 1e-3, 3)}
TIMING |= {"UB-oil": (2, 5e-4, 2), "UB-solutions": (3, 2e-4, 2)}
# Molality in mol/kg, density in kg/m³ and viscosity in mPa s, at each temperature. Some of the paper's rows.
ALANINE = {
    288.15: [(0, 999.09, 1.130), (0.1495, 1003.46, 1.175), (0.2489, 1006.29, 1.206), (0.3467, 1009.01, 1.237)],
    298.15: [(0, 997.05, 0.888), (0.1495, 1001.35, 0.921), (0.2489, 1004.15, 0.945), (0.3467, 1006.83, 0.966)],
    308.15: [(0, 994.03, 0.720), (0.1495, 998.26, 0.747), (0.2489, 1001.02, 0.765), (0.3467, 1003.66, 0.782)],
}
SALT = [(0, 998.2, 1.002), (0.086, 1001.8, 1.011), (0.173, 1005.3, 1.020), (0.261, 1008.9, 1.028)]
SALT += [(0.349, 1012.5, 1.036), (0.439, 1016.0, 1.044), (0.529, 1019.6, 1.052)]
TIMES = {"capillary": (30, 3000), "falling-body": (1, 1000), "rolling-ball": (4, 90)}


def density(names, x, T, p):
    compounds = [identify(name)[0] for name in names]
    return properties.mixture_density(compounds, np.array([x]), np.array([T]), np.array([p * 1e6])).value[0]


def solve(kind, constants, body, target, T, p, rho):
    def miss(t):
        return kind.viscosity(constants, Observation(*np.array([[t, T, p * 1e6, rho, body, 0, 1]]).T))[0] / target - 1

    return brentq(miss, *TIMES[kind.name], xtol=1e-10)


def write(path, instrument, components, date, origin, header, rows):
    """Each row is its leading cells, its mean time and a note. `components` may be whole lines."""
    n, spread, decimals = TIMING[instrument]
    pattern = np.array(SCATTER[n]) / np.std(SCATTER[n], ddof=1)
    noted = any(note for *_, note in rows)
    lines = [f"# origin: times back-calculated from {origin}, not measured", f"# instrument: {instrument}"]
    lines += [components if components.startswith("#") else f"# components: {components}", f"# date: {date}"]
    lines.append(",".join([header, *(f"t{i + 1} [s]" for i in range(n)), *["note"] * noted]))
    for *cells, t, note in rows:
        times = (f"{each:.{decimals}f}" for each in round(t, decimals) + (t * spread * pattern).round(decimals))
        lines.append(",".join([*(f"{cell:g}" for cell in cells), *times, *[note] * noted]))
    save(path, lines)


def save(path, lines):
    (ROOT / path).parent.mkdir(parents=True, exist_ok=True)
    (ROOT / path).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def calibration_runs():
    """The papers do not print these instruments' constants, but for RB-1's; the ones here are invented."""

    def runs(instrument, kind, liquid, date, states, constants, body=np.nan):
        compound, kind, rows = identify(liquid)[0], KINDS[kind], []
        for T, p in states:
            value = properties.viscosity(compound, kind.measures, np.array([T]), np.array([p * 1e6])).value[0]
            rows.append((T, p, solve(kind, constants(T, p), body, value, T, p, density([liquid], [1.0], T, p)), ""))
        path = f"calibration/runs/{instrument}/{liquid}.csv"
        write(path, instrument, liquid, date, "CoolProp's viscosities", "T [K],p [MPa]", rows)

    def sinker(T, p):
        return {"K_a": -8e-6, "K_b": 2.4e-9 * (1 + 3e-5 * (T - 293.15) - 4e-5 * p)}

    ambient = [(T, 0.101325) for T in (293.15, 298.15, 303.15, 308.15, 313.15, 323.15, 333.15, 343.15, 353.15)]
    runs("UB-2", "capillary", "water", "2026-01-12", ambient[:7], lambda T, p: {"k1": 2.5e-9, "k2": 2e-6})
    for liquid in ("water", "heptane", "dodecane"):
        runs("UB-3", "capillary", liquid, "2026-01-13", ambient[::2], lambda T, p: {"k1": 1.6e-9, "k2": 1.2e-6})
    grid = [(T, p) for T in (293.15, 313.15, 333.15, 353.15) for p in (20, 40, 60, 80, 100)]
    for liquid in ("toluene", "decane"):
        runs("FB-1", "falling-body", liquid, "2026-01-19", grid, sinker, 7720.0)
    published = lab_files.lab_setup(ROOT, {"rb-1"}).instruments["rb-1"].calibrations[0].constants
    worn = {name: value * (1.004 if name.startswith("kappa") else 1) for name, value in published.items()}
    grid = [(T, p) for T in (303.2, 313.2, 333.2, 353.2, 373.2, 393.2) for p in (0.101325, 10, 20, 40, 60)]
    for liquid in ("octane", "dodecane"):
        runs("RB-1", "rolling-ball", liquid, "2026-09-01", grid, lambda T, p: worn, 7618.5)


@cache
def instruments():
    return lab_files.lab_setup(ROOT).instruments


def time(name, date, value, T, p, rho):
    instrument, calibrations = instruments()[name.lower()].instrument, instruments()[name.lower()].calibrations
    [i] = choose_calibration(calibrations, date, T, p * 1e6).used
    return solve(instrument.kind, calibrations[i].constants, instrument.body_density, value, T, p, rho)


def solutions():
    """The densities stand in files of their own: those of alanine as such, and those of the salt as weighings."""
    date = "2026-06-15"

    def run(path, solute, origin, table):
        head = f"# solute: {solute}\n# solvent: water"
        rows = [(m, T, time("UB-solutions", date, eta / rho / 1e3, T, 0.101325, rho), "") for T, m, rho, eta in table]
        write(f"raw_data/solutions/{path}.csv", "UB-solutions", head, date, origin, "molality [mol/kg],T [K]", rows)
        return [head, f"# date: {date}"]

    origin, table = "Shekaari, Zafarani-Moattar & Mirheydari (2016)", [(T, *row) for T in ALANINE for row in ALANINE[T]]
    lines = [f"# origin: retyped from {origin}", *run("alanine", "L-alanine", origin, table)]
    lines += ["molality [mol/kg],T [K],density [kg/m3]", *(f"{m},{T},{rho}" for T, m, rho, _ in table)]
    save("raw_data/solutions/alanine_densities.csv", lines)

    origin, table = "the CRC Handbook (102nd edition)", [(293.15, *row) for row in SALT]
    lines = [f"# origin: weighings back-calculated from {origin}, not measured"]
    lines += [*run("sodium_chloride", "sodium chloride", origin, table), "# T: 20 °C"]
    lines.append("molality [mol/kg],m empty [g],m water [g],m sample [g]")
    for _, m, rho, _ in table:  # 24.925 g of water at 998.207 kg/m³, in air of 1.199 kg/m³
        lines.append(f"{m},20.0000,44.9250,{20 + 24.925 * (rho - 1.199) / (998.207 - 1.199):.4f}")
    save("raw_data/solutions/sodium_chloride_weighings.csv", lines)


def oil():
    date, origin = "2026-06-22", "the first worked example of ASTM D2270"
    rows = [(T, time("UB-oil", date, nu / 1e6, T + 273.15, 0.1, np.nan), "") for T, nu in ((40, 73.30), (100, 8.86))]
    head = "# sample: Example oil\n# product type: base oil"
    write("raw_data/oils/example_oil.csv", "UB-oil", head, date, origin, "T [°C]", rows)


def series():
    for alkane, points in papers.rani().items():
        date = "2026-03-02"
        rows = [
            (r.x1, r.T_K, time("UB-1", date, r.nu_mm2_s / 1e6, r.T_K, 0.1, np.nan), "") for r in points.itertuples()
        ]
        path = f"raw_data/rani2019/diisopropyl-ether_{alkane}.csv"
        write(path, "UB-1", f"diisopropyl ether + n-{alkane}", date, CITATIONS["rani"], "x1,T [K]", rows)

    pure, ternary = (papers.table("wang2007", name) for name in ("table1_pure", "table2"))
    for name, points in [*pure.groupby("component"), *ternary.groupby("system")]:
        date, fractions = "2026-02-09", ["x1", "x2"] * ("+" in name)
        rows = [
            (
                *(r[x] for x in fractions),
                *(r.T_K, r.rho_g_cm3, time("UB-2", date, r.eta_mPa_s / r.rho_g_cm3 / 1e6, r.T_K, 0.101325, np.nan), ""),
            )
            for _, r in points.iterrows()
        ]
        header = ",".join([*fractions, "T [K]", "density [g/cm3]"])
        write(
            f"raw_data/wang2007/{name.replace('+', '_')}.csv",
            "UB-2",
            name.replace("+", " + "),
            date,
            CITATIONS["wang"],
            header,
            rows,
        )

    def under_pressure(path, instrument, names, date, paper, points):
        rows = []
        for r in points.itertuples():
            rho = density(names, [r.x1, 1 - r.x1], r.T_K, r.p_MPa)
            value = r.eta_mPa_s / 1e3 / (rho if instrument.startswith("UB") else 1)
            note = "last digit doubtful in the transcribed table" * ("OCR" in str(r.note))
            rows.append((r.x1, r.T_K, r.p_MPa, time(instrument, date, value, r.T_K, r.p_MPa, rho), note))
        write(path, instrument, " + ".join(names), date, CITATIONS[paper], "x1,T [K],p [MPa]", rows)

    for method, points in papers.zeberg().groupby("instrument"):
        path, instrument = (
            f"raw_data/zeberg2006/ethanol_heptane_{method}.csv",
            "UB-3" if method == "ubbelohde" else "FB-1",
        )
        under_pressure(path, instrument, ["ethanol", "heptane"], "2026-04-13", "zeberg", points)
    for week, (x1, points) in enumerate(papers.hernandez().groupby("x1")):
        path, date = (
            f"raw_data/hernandez2007/benzene_tetradecane_x{x1:.3f}.csv",
            str(np.datetime64("2026-05-04") + 7 * week),
        )
        under_pressure(path, "RB-1", ["benzene", "tetradecane"], date, "hernandez", points)


if __name__ == "__main__":
    calibration_runs()
    series()
    solutions()
    oil()
