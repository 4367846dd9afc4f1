"""Synthetic labs for the benchmark. All their numbers are made up."""

import datetime
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from chemicals.identifiers import get_pubchem_db

from scripts.papers import SHARED
from viscometry.fluids import properties
from viscometry.fluids.names.lookup import identify

LIQUIDS = [
    "hexane",
    "heptane",
    "octane",
    "nonane",
    "decane",
    "dodecane",
    "benzene",
    "toluene",
    "ethanol",
    "methanol",
    "water",
    "cyclohexane",
    "1-propanol",
    "2-propanol",
    "1-butanol",
    "acetonitrile",
    "ethylbenzene",
    "o-xylene",
    "m-xylene",
    "1-pentanol",
    "1-hexanol",
]
SETTINGS = '[fit]\nmodels = ["redlich-kister", "mcallister-3", "andrade"]\n[report]\nfigures = false\n'
INSTRUMENT = """\
kind = "capillary"
u_t = "0.01 s"
u_T = "0.01 K"
[[calibration]]
k1 = "3.2642e-3 mm^2/s^2"
u_k1 = "0.1 %"
k2 = "2.5755 mm^2"
"""
OIL_INSTRUMENT = """\
kind = "capillary"
u_t = "0.1 s"
u_T = "0.01 K"
[[calibration]]
k1 = "0.03 mm^2/s^2"
u_calibration = "0.15 %"
"""
RELATIVE_TUBE = 'kind = "capillary"\nrelative = true\nu_t = "0.01 s"\nu_T = "0.01 K"\n'


def _start(lab):
    (lab / "calibration").mkdir(parents=True)
    (lab / "raw_data").mkdir()
    (lab / "lab.toml").write_text(SETTINGS)
    (lab / "calibration" / "UB-1.toml").write_text(INSTRUMENT)


def run_text(pair, T, rng):
    """One isotherm: ten compositions, five timings each. The pure liquids follow their reference data."""
    x = np.linspace(0, 1, 10).round(4)
    nu = np.exp(x * _ln_nu(pair[0], T) + (1 - x) * _ln_nu(pair[1], T) - 0.2 * x * (1 - x))
    t = (nu + np.sqrt(nu**2 + 4 * 3.2642e-3 * 2.5755)) / (2 * 3.2642e-3)
    rows = (
        f"{x1},{T:.2f}," + ",".join(f"{each:.2f}" for each in mean + rng.normal(0, 0.04, 5))
        for x1, mean in zip(x, t, strict=True)
    )
    head = (
        f"# instrument: UB-1\n# components: {' + '.join(pair)}\n# date: 2026-03-02\nx1,T [K],t1 [s],t2 [s],t3 "
        "[s],t4 [s],t5 [s]\n"
    )
    return head + "\n".join(rows) + "\n"


@cache
def _ln_nu(name, T):
    return np.log(1e6 * properties.viscosity(identify(name)[0], "nu", np.array([T]), np.array([101325.0])).value[0])


def build(lab, files):
    """Fifty files, one an isotherm, for each system."""
    _start(lab)
    rng = np.random.default_rng(1)
    for number, pair in zip(range(files // 50), combinations(LIQUIDS, 2), strict=False):
        (lab / "raw_data" / str(number)).mkdir()
        for i in range(50):
            (lab / "raw_data" / str(number) / f"run {i}.csv").write_text(run_text(pair, 288.15 + 0.8 * i, rng))


def published_pairs():
    """The binary rows of Bilodeau et al. (2023), and the pure ones, with each compound named by a number."""
    table = pd.read_csv(SHARED / "field" / "tables" / "published_logV.csv")
    smiles = sorted({*table.SMILES_0.dropna(), *table.SMILES_1.dropna()})
    names = {text: f"L{i}" for i, text in enumerate(smiles)}
    table = table.assign(a=table.SMILES_0.map(names), b=table.SMILES_1.map(names), eta=10**table.logV)
    binary = table.a.notna() & table.b.notna()
    return table[binary], table[~binary].assign(a=table.a.fillna(table.b)), names


def build_published(lab):
    _start(lab)
    binary, pure, names = published_pairs()
    # The table has structures but no names; molar masses are given where `chemicals` knows the SMILES.
    known = {name: get_pubchem_db().search_smiles(text) for text, name in names.items()}
    entries = (
        f'[{name}]\nmolar_mass = "{record.MW} g/mol"\n' if record else f"[{name}]\n" for name, record in known.items()
    )
    (lab / "calibration" / "compounds.toml").write_text("".join(entries))
    for (a, b), rows in binary.groupby(["a", "b"]):
        text = rows[["comp_0", "T", "eta"]].to_csv(index=False, header=["x1", "T [K]", "viscosity [cP]"])
        (lab / "raw_data" / f"{a}_{b}.csv").write_text(f"# components: {a} + {b}\n{text}")
    (lab / "raw_data" / "pure.csv").write_text(
        pure[["a", "T", "eta"]].to_csv(index=False, header=["components", "T [K]", "viscosity [cP]"])
    )


def _days(count):
    return [str(datetime.date(2019, 1, 1) + datetime.timedelta(days=day)) for day in range(count)]


def _times(mean, rng):
    return ",".join(f"{time:.2f}" for time in mean * (1 + rng.normal(0, 3e-4, 3)))


def _oil_run(sample, date, times_by_celsius, rng):
    rows = "".join(f"{celsius},{_times(time, rng)}\n" for celsius, time in times_by_celsius.items())
    return f"# instrument: UB-2\n# sample: {sample}\n# date: {date}\nT [°C],t1 [s],t2 [s],t3 [s]\n{rows}"


def build_oils(lab, oils):
    """One file for each oil, at 40 and 100 °C."""
    _start(lab)
    (lab / "calibration" / "UB-2.toml").write_text(OIL_INSTRUMENT)
    rng = np.random.default_rng(4)
    for number, date in enumerate(_days(oils)):
        at_40 = rng.uniform(1800, 4000)
        times = {40: at_40, 100: 295 * (at_40 / 2440) ** 0.62 * rng.uniform(0.97, 1.1)}
        (lab / "raw_data" / f"oil {number}.csv").write_text(_oil_run(f"Oil {number}", date, times, rng), "utf-8")


def build_check_oil(lab, days):
    """One oil, measured at 40 and 100 °C on every day."""
    _start(lab)
    (lab / "calibration" / "UB-2.toml").write_text(OIL_INSTRUMENT)
    rng = np.random.default_rng(5)
    for date in _days(days):
        times = {40: 2440 * rng.normal(1, 5e-4), 100: 295 * rng.normal(1, 5e-4)}
        (lab / "raw_data" / f"{date}.csv").write_text(_oil_run("Check oil", date, times, rng), "utf-8")


def build_relative_tube(lab, days):
    """A tube with no constant. Every day has a run of water, and in another file one of ethanol."""
    _start(lab)
    (lab / "calibration" / "OW-1.toml").write_text(RELATIVE_TUBE)
    rng = np.random.default_rng(6)
    for date in _days(days):
        for liquid, time in (("water", 220.0), ("ethanol", 339.0)):
            head = f"# instrument: OW-1\n# components: {liquid}\n# date: {date}\nT [°C],t1 [s],t2 [s],t3 [s]\n"
            times = _times(time * rng.normal(1, 5e-4), rng)
            (lab / "raw_data" / f"{date} {liquid}.csv").write_text(f"{head}25,{times}\n", "utf-8")
