"""Solutions, polymers, electrolytes, densities and oils

Most expected values here are **recomputations made for this project**, often from the same recalled equation as the
code, and not the authors' own results. They check the arithmetic, and cannot check the equation. No standard was read
in full. The PEG times are those of `raw_data/real/peg_in_water.csv`, the salts are from the CRC Handbook (102nd
edition), and the amino acids from Shekaari, Zafarani-Moattar & Mirheydari (2016, doi:10.1016/j.tca.2016.05.013),
whose own B we have not seen. Each bound is half of the last digit of the expected value, or the whole digit where the
remark says so.
"""

import pandas as pd

from scripts import papers
from scripts.validation.row import INDEPENDENT, PIN, differs, near, table
from viscometry.models.viscosity_index import viscosity_index, whole
from viscometry.report.csv.columns import DerivedValues, Fits, Results
from viscometry.report.csv.derived_rows import derived_rows
from viscometry.report.csv.rows import fits, results
from viscometry.workflow.runner import run_in_memory

TABLES = papers.SHARED / "field" / "tables"
INVENTED = "Invented input"
_LAB = {
    "calibration/UB.toml": 'kind = "capillary"\n[[calibration]]\nk1 = "0.1003 mm^2/s^2"\n',
    "calibration/UB-relative.toml": 'kind = "capillary"\nrelative = true\n',
    "lab.toml": '[fit]\nmodels = ["walther"]\n',
}
_PEG = "# instrument: UB-relative\n# solute: PEG 20000\n# solvent: water\n# T: 30 °C\nc [g/dL],t [s]\n"
_MARK_HOUWINK = '["PEG 20000"]\nmark_houwink = [{ solvent = "water", T = "30 °C", K = "0.0125 mL/g", a = 0.78 }]\n'


def _reduced(run, compounds=""):
    """The rows of results.csv, derived.csv and fits.csv."""
    files = _LAB | {"raw_data/a.csv": run, "calibration/compounds.toml": compounds}
    found = run_in_memory(files).analyses.values()
    return (
        Results.together([results(each.system, each.points) for each in found]),
        DerivedValues.together([derived_rows(each.system, each.points, each.derived) for each in found]),
        Fits.together([fits(each) for each in found]),
    )


def _value(derived, quantity, method, **columns):
    wanted = {"quantity": quantity, "method": method, **columns}
    [value] = derived.value[(derived[list(wanted)] == list(wanted.values())).all(axis=1)]
    return value


def _polymers():
    ratios = {0: 1, 0.45: 1.1926, 0.6: 1.2670, 0.9: 1.4259, 1.2: 1.5941, 1.8: 1.8836}
    _, derived, _ = _reduced(_PEG + "".join(f"{c},{100 * ratio:.2f}\n" for c, ratio in ratios.items()), _MARK_HOUWINK)
    ours = [_value(derived, "intrinsic_viscosity", method) for method in ("huggins", "kraemer")]
    why = "The owner's own results, from the owner's η_r. The bound is the whole digit"
    yield near(INDEPENDENT, "PEG: [η]/(mL/g) by Huggins, Kraemer", [41.97, 41.34], ours, 0.01, why, 5)
    ours = [_value(derived, "molar_mass", method) for method in ("mark-houwink", "mark-houwink (kraemer)")]
    yield near(INDEPENDENT, "PEG: M/(g/mol) from each", [33160, 32520], ours, 5, "The owner's own results", 5)

    _, derived, _ = _reduced((papers.ROOT / "raw_data" / "real" / "peg_in_water.csv").read_text("utf-8"))
    ours = [_value(derived, "intrinsic_viscosity", m) for m in ("huggins", "kraemer", "schulz-blaschke", "martin")]
    name, why = (
        "PEG from the times: Huggins, Kraemer, Schulz–Blaschke, Martin",
        "The owner's η_r are up to 0.25 % higher",
    )
    yield near(PIN, name, [41.631, 41.060, 41.947, 41.773], ours, 5e-4, why, 6)

    _, derived, _ = _reduced(_PEG + "0,200\n0.5,290\n")
    ours = [_value(derived, "intrinsic_viscosity", method) for method in ("billmeyer", "solomon-ciuta")]
    yield near(PIN, "η_r = 1.45 at 0.5 g/dL: Billmeyer, Solomon–Ciuta", [78.23, 79.21], ours, 0.005, INVENTED, 5)
    ours = _value(_reduced(_PEG + "0,200\n0.5,310\n")[1], "k_value", "fikentscher")
    yield near(PIN, "η_r = 1.55 at 0.5 g/dL: Fikentscher's K", 66.33, ours, 0.005, INVENTED, 5)


def _salts():
    printed = pd.read_csv(TABLES / "alkali_chlorides_in_water_20C.csv")
    listed = {"sodium": (0.0061, 0.0849, 0.0032), "potassium": (0.0051, -0.0209, 0.0066)}
    listed["lithium"] = 0.00683, 0.1301, 0.0125
    by_molality = printed.drop(columns="molarity (mol/L)").to_csv(index=False, lineterminator="\n")
    points, derived, _ = _reduced(
        f"# solvent: water\n{by_molality}water,293.15,0,0.9982,1.002\n",
        "".join(f'["{name} chloride"]\njones_dole_A = {A}\n' for name, (A, _, _) in listed.items()),
    )
    ours = points[points.c_mol_L > 0].sort_values("line").c_mol_L
    why = "The handbook's own column. The bound is the whole digit"
    yield table(INDEPENDENT, "Salts: molarity/(mol/L) from molality", printed["molarity (mol/L)"], ours, 0.001, why)
    found = {}
    for name, (_, *expected) in listed.items():
        of = {"method": "fixed A + Bc + Dc^2", "system": f"{name} chloride + water"}
        found[name] = [_value(derived, f"jones_dole_{letter}", **of) for letter in "BD"]
        why = "The bound is the whole digit"
        yield near(PIN, f"Jones–Dole B, D of {name} chloride, 20 °C", expected, found[name], 1e-4, why)
    why = "Sums of the ionic B of Jenkins & Marcus (1995), second-hand. Theirs are for 25 °C, and ours for 20 °C"
    yield differs(INDEPENDENT, "B of NaCl, KCl, LiCl", [0.080, -0.014, 0.141], [B for B, _ in found.values()], why)


def _amino_acids():
    _, derived, _ = _reduced("# solvent: water\n" + (TABLES / "amino_acids_in_water.csv").read_text("utf-8"))
    for name, B, further in (
        ("l-alanine", [0.2798, 0.2592, 0.2557, 0.2439], [-0.00111, 60.01, 50470]),
        ("glycine", [0.1381, 0.1374, 0.1403, 0.1639], [0.00080, 43.26, 31470]),
    ):
        of = derived[derived.system == f"{name} + water"]
        ours = [_value(of, "jones_dole_B", "Bc", T_K=T) for T in (288.15, 298.15, 308.15, 318.15)]
        yield near(PIN, f"B of {name}, 288.15 to 318.15 K", B, ours, 5e-5, digits=5)
        ours = [
            _value(of, "dB_dT", "Bc"),
            _value(of, "limiting_molar_volume", "line in m", T_K=298.15),
            _value(of, "solute_activation_energy", "feakins", T_K=298.15),
        ]
        yield near(PIN, f"dB/dT, V° and Δμ₂‡ of {name}", further, ours, [5e-6, 0.005, 5], digits=5)


def _densities_and_water():
    points, _, _ = _reduced(
        "# instrument: UB\n# sample: spirit\n# T: 20 °C\nm empty [g],m water [g],m sample [g],t [s]\n"
        "20.0000,44.9250,39.7120,300\n"
    )
    yield near(PIN, "Pycnometer with buoyancy, ρ/(kg/m³)", 789.685, points.rho_kg_m3, 5e-4, INVENTED, 7)
    points, _, _ = _reduced(
        "# instrument: UB-relative\n# T: 20 °C\ncomponents,density [kg/m3],t [s]\nwater,,120\nethanol,789.4,180\n"
    )
    ours = points.eta_mPa_s[points.system == "ethanol"]
    yield near(PIN, "Ostwald tube relative to water, η/(mPa s)", 1.18812, ours, 5e-6, INVENTED, 7)
    _, derived, _ = _reduced(
        "# components: water\nT [K],eta [mPa s],density [kg/m3]\n"
        "288.15,1.13757,999.103\n298.15,0.89002,997.048\n308.15,0.71913,994.033\n318.15,0.59577,990.213\n"
    )
    ours = [_value(derived, f"activation_{name}", "eyring") for name in ("enthalpy", "entropy")]
    yield near(PIN, "Eyring's ΔH‡, ΔS‡ of water (IAPWS), in J, mol and K", [16207, 23.55], ours, [0.5, 0.005], digits=6)


def _oils():
    _, derived, fitted = _reduced("# sample: oil\nT [°C],kinematic viscosity [mm2/s]\n40,73.30\n100,8.86\n")
    why = "From excerpts of the standard. The table of L and H is that of `chemicals`"
    ours = _value(derived, "viscosity_index", "astm-d2270")
    yield near(INDEPENDENT, "Viscosity index, first example of ASTM D2270", 92.43, ours, 0.005, why, 5)
    index = viscosity_index(22.83e-6, 5.05e-6)
    why = f"Unrounded, the standard has 156.37 and we have {index:.2f}, since it rounds H"
    yield near(INDEPENDENT, "Its second example, as reported", 156, whole(index), 0, why)
    yield near(PIN, "Walther's A, B of the first oil", [9.458393, 3.680946], fitted.value, 5e-7, digits=8)


def rows():
    yield from _polymers()
    if TABLES.is_dir():
        yield from _salts()
        yield from _amino_acids()
    yield from _densities_and_water()
    yield from _oils()
