"""Jones–Dole coefficients and molar volumes. Series are invented unless they are read from ../shared."""

from math import sqrt

import numpy as np
import pytest
from GTC import type_a, type_b, ureal
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import NO_MODELS, SHARED, Lab, needs_shared
from viscometry.fluids.compound import Compound
from viscometry.fluids.names.ions import ions_of, is_salt
from viscometry.fluids.names.lookup import identify
from viscometry.fluids.physics import data
from viscometry.models.jones_dole import falkenhagen

IN_WATER = {"raw_data/defaults.toml": 'solvent = "water"\n'}
DILUTE = (0.02, 0.05, 0.1, 0.15, 0.2)
B = "jones_dole_B"
WITH_D = "fixed A + Bc + Dc^2"


def series(solute, c=DILUTE, A=0.0, B=0.1, D=0.0, T=25, solvent="water", eta=0.89):
    """Return a run file of a blank and of solutions that follow the Jones–Dole equation exactly."""
    rows = "".join(f"{c_i},{eta * (1 + A * sqrt(c_i) + B * c_i + D * c_i**2):.12f}\n" for c_i in (0, *c))
    return f"# solute: {solute}\n# solvent: {solvent}\n# T: {T} °C\nc [mol/L],eta [mPa s]\n{rows}"


def methods(lab):
    return lab.derived[lab.derived.quantity == B].method.tolist()


def compounds(text):
    return {"calibration/compounds.toml": text}


@needs_shared
def test_the_amino_acids_of_shekaari_et_al():
    lab = Lab((SHARED / "field" / "tables" / "amino_acids_in_water.csv").read_text(), IN_WATER)
    for name, expected, slope, V, energy, u in (
        ("l-alanine", [0.2798, 0.2592, 0.2557, 0.2439], -0.00111, 60.01, 50470, 0.0012),
        ("glycine", [0.1381, 0.1374, 0.1403, 0.1639], 0.00080, 43.26, 31470, 0.0021),
    ):
        of = {"system": f"{name} + water"}
        b_rows = [lab.value(B, "Bc", T_K=T, **of) for T in (288.15, 298.15, 308.15, 318.15)]
        assert [round(row.value, 4) for row in b_rows] == expected and round(b_rows[1].u, 4) == u
        assert round(lab.value("dB_dT", "Bc", **of).value, 5) == slope
        assert round(lab.value("limiting_molar_volume", "line in m", T_K=298.15, **of).value, 2) == V
        assert round(lab.value("solute_activation_energy", "feakins", T_K=298.15, **of).value, -1) == energy
        of_water = lab.value("solvent_activation_energy", "feakins", T_K=298.15, **of)
        assert of_water.value == pytest.approx(9157, abs=1)  # the last digit that is listed
    assert round(lab.value(B, "Bc + Dc^2", T_K=298.15, system="l-alanine + water").value, 4) == 0.2533
    assert methods(lab)[0] == "Bc" and lab.codes == ["far-from-reference"]  # its water is 1.9 % high at 318.15 K


@needs_shared
def test_the_alkali_chlorides_of_the_crc_handbook():
    table = (SHARED / "field" / "tables" / "alkali_chlorides_in_water_20C.csv").read_text()
    listed = {"sodium": (0.0061, 0.0849, 0.0032), "potassium": (0.0051, -0.0209, 0.0066)}
    listed["lithium"] = 0.00683, 0.1301, 0.0125
    lab_a = compounds("".join(f'["{name} chloride"]\njones_dole_A = {A}\n' for name, (A, _, _) in listed.items()))
    lab = Lab(table + "water,293.15,0,0,0.9982,1.002\n", IN_WATER | lab_a)
    bare = Lab(table, IN_WATER)
    for name, expected in listed.items():
        of = {"system": f"{name} chloride + water"}
        ours = [lab.value(f"jones_dole_{q}", WITH_D, **of).value for q in "ABD"]
        assert ours == pytest.approx(expected, abs=1e-4)  # the last digit that is listed
        row = bare.value(B, WITH_D, **of)
        assert abs(row.value - expected[1]) < row.u and row.status == "blank from reference data"
    assert (lab.codes, bare.codes, methods(lab)[0]) == ([], ["no-blank"], WITH_D)


@pytest.mark.parametrize(
    ("salt", "A", "places"),
    # The first three come from the usual formula for 1:1 salts. The others are recalled literature values.
    [("NaCl", 0.00608, 5), ("KCl", 0.00506, 5), ("LiCl", 0.00683, 5), ("CaCl2", 0.016, 3), ("MgSO4", 0.023, 3)],
)
def test_falkenhagens_a(salt, A, places):
    ions = ions_of(identify(salt)[0])
    for a, b in (ions, ions[::-1]):
        in_si = falkenhagen((a.charge, b.charge), (a.conductivity, b.conductivity), a.number, 0.89e-3, 78.4 * 298.15)
        assert in_si * sqrt(1000) == pytest.approx(A, abs=10**-places)


def test_what_is_a_salt():
    assert all(is_salt(identify(name)[0]) for name in [*data("names")["formulas"], "choline chloride"])
    assert {is_salt(identify(name)[0]) for name in ("glycine", "betaine", "thiourea", "nitromethane")} == {False}
    assert [is_salt(Compound(name)) for name in ("NaCl", "butylpyridinium bromide", "drug 7")] == [True, True, None]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(0.002, 0.02), st.floats(-0.1, 0.25), st.floats(-0.02, 0.05))
def test_the_coefficients_of_an_exact_series_come_back(A, b, D):
    lab = Lab(series("KCl", (0.05, 0.1, 0.3, 0.6, 1), A, b, D), compounds(f"[KCl]\njones_dole_A = {A:.15f}\n"))
    for method in (WITH_D, "fitted A + Bc + Dc^2"):
        assert [lab.value(f"jones_dole_{q}", method).value for q in "ABD"] == pytest.approx([A, b, D], abs=1e-8)
    assert methods(lab)[0] == WITH_D and lab.value(B, "fixed A + Bc").n == 2


def test_a_dilute_salt_has_the_customary_form_first_and_one_note():
    lab = Lab(series("NaCl", A=0.00608, B=0.08))
    assert methods(lab) == ["fixed A + Bc", WITH_D, "fitted A + Bc"] and lab.codes == []
    assert lab.value(B, "fixed A + Bc").value == pytest.approx(0.08, abs=1e-5)
    message = lab.problem("too-few-points").message
    assert "second temperature" in message and "measured densities" in message


@pytest.mark.parametrize(
    ("line", "solvent", "A"),
    [
        ("", "methanol", None),
        ("jones_dole_A = 0.0061", "methanol", None),
        ("jones_dole_A = 0.0061", "methanol + water\n# x1: 0.1", None),
        ('jones_dole_A = { solvent = "MeOH", T = "25 °C", A = 0.017 }', "methanol", 0.017),
        ('jones_dole_A = { solvent = "water + methanol", x1 = 0.9, A = 0.007 }', "methanol + water\n# x1: 0.1", 0.007),
        ('jones_dole_A = { solvent = "water + methanol", x1 = 0.8, A = 0.007 }', "methanol + water\n# x1: 0.1", None),
    ],
)
def test_an_a_is_fixed_only_in_its_own_solvent(line, solvent, A):
    lab = Lab(series("NaI", A=0.01, solvent=solvent), compounds(f"[NaI]\n{line}\n"))
    fixed = lab.derived.query("quantity == 'jones_dole_A' and method == 'fixed A + Bc'").value.tolist()
    assert fixed == pytest.approx([A] if A else []) and "bad-settings" not in lab.codes
    assert lab.value("jones_dole_A", "fitted A + Bc").value == pytest.approx(0.01)


@pytest.mark.parametrize(
    "line", ['"small"', "-0.1", "6.1", "{ A = 0.006 }", '{ solvent = "a + b", A = 0.006 }', "[0.006, 0.007]"]
)
def test_an_unclear_a_is_refused(line):
    assert "jones_dole_A" in Lab(files=compounds(f"[NaCl]\njones_dole_A = {line}\n")).problem("bad-settings").message


def test_an_a_for_another_temperature_is_not_passed_over_in_silence():
    lab_a = compounds('[NaCl]\njones_dole_A = { solvent = "water", T = "40 °C", A = 0.0065 }\n')
    assert "none at 298.15 K" in Lab(series("NaCl"), lab_a).problem("not-derived").message


def test_a_concentrated_series_gives_no_unmarked_b():
    far = Lab(series("LiCl", (3, 5, 8, 11), D=0.1))
    assert methods(far) == [] and far.codes == ["outside-usable-range"]
    near = Lab(series("LiCl", (0.5, 1, 5), D=0.1))
    assert near.value(B, "fixed A + Bc").status == "beyond the range of this form" and near.codes == far.codes
    whole = Lab(series("urea", (0.1, 0.2, 0.5, 1, 4, 8), B=0.035, D=0.005))
    row = whole.value(B, "Bc + Dc^2")
    assert (row.n, whole.codes) == (4, []) and "2 mol/L" in row.note
    assert "2 are too concentrated" in whole.problem("too-few-points").message


@pytest.mark.parametrize(
    ("solute", "table", "named", "fitted"),
    [
        ("glycine", "molality,eta [mPa s]\n0,0.89\n0.1,0.90\n0.2,0.91", "density of the solution", False),
        ("drug 7", "molality,rho,eta [mPa s]\n0,997,0.89\n0.1,999,0.90\n0.2,1001,0.91", "molar mass of drug 7", False),
        ("drug 7", "c [M],rho,eta [mPa s]\n0,997,0.89\n0.1,999,0.90\n0.2,1001,0.91", "molar mass of drug 7", True),
    ],
)
def test_what_is_missing_is_named(solute, table, named, fitted):
    lab = Lab(f"# solute: {solute}\n# T: 25 °C\n{table.replace('rho', 'rho [kg/m3]')}", IN_WATER)
    assert named in lab.problem("not-derived").message and bool(methods(lab)) == fitted
    assert not lab.derived.quantity.str.contains("volume").any()


def test_a_stray_value_is_not_taken_for_the_end_of_the_range():
    assert Lab(series("urea").replace("0.02,0.89", "0.02,1.89")).value(B, "Bc").n == 5


def test_a_calculated_density_gives_no_volume_and_a_polymer_no_b():
    assert not Lab(series("ethanol")).derived.quantity.str.contains("volume").any()
    assert methods(Lab(series("dextran").replace("mol/L", "g/dL"))) == []


def test_the_blank_is_shared_by_a_series_but_not_by_the_temperatures():
    c = [0.1, 0.2, 0.3]
    eta = {20: 1.002, 30: 0.797}
    text = "# solute: glycine\nT [°C],c [mol/L],eta [mPa s],u_viscosity [%]\n"
    by_gtc = []
    for T, b in ((20, 0.13), (30, 0.15)):
        text += "".join(f"{T},{c_i},{eta[T] * (1 + b * c_i):.9f},0.1\n" for c_i in (0, *c))
        blank = ureal(1, 0.001)
        y = [ureal(1 + b * c_i, 0.001 * (1 + b * c_i)) / blank - 1 for c_i in c]
        by_gtc.append(sum(c_i * y_i for c_i, y_i in zip(c, y, strict=True)) / sum(c_i**2 for c_i in c))
    B_20, B_30 = by_gtc
    lab = Lab(text, IN_WATER)
    for row, expected in (
        (lab.value(B, "Bc", T_K=293.15), B_20),
        (lab.value("dB_dT", "Bc"), (B_30 - B_20) / 10),
    ):
        assert (row.value, row.u) == pytest.approx((expected.x, expected.u), rel=1e-3)
    assert not any("second temperature" in problem.message for problem in lab.problems)


@pytest.mark.parametrize("scatter", [0, 0.2])
def test_the_solvents_density_is_shared_by_the_limiting_volume(scatter):
    m = np.array([0.1, 0.2, 0.3, 0.4])
    M = 0.0750666
    rho = (1 + m * M) / (1 / 997.05 + m * (43.2e-6 + 1e-6 * m)) + scatter * np.array([1, -1, -1, 1])
    rows = "".join(f"{a},{b:.9f},{0.89 * (1 + 0.14 * a)}\n" for a, b in zip([0, *m], [997.05, *rho], strict=True))
    stated = {"lab.toml": NO_MODELS + '[uncertainty]\nu_density = "0.001 %"\n'}
    lab = Lab(f"# solute: glycine\n# T: 25 °C\nmolality,rho [kg/m3],eta [mPa s]\n{rows}", IN_WATER | stated)
    solvent = ureal(997.05, 997.05e-5)
    u_relative = 0.0 if scatter else 1e-5  # the scatter takes the place of the solutions' own errors
    solutions = [ureal(density, density * u_relative) for density in rho.tolist()]
    V = [((1 + a * M) / b - 1 / solvent) / a * 1e6 for a, b in zip(m.tolist(), solutions, strict=True)]
    intercept = type_b.line_fit(m.tolist(), V).intercept
    u_scatter = type_a.line_fit(m.tolist(), V).intercept.u
    row = lab.value("limiting_molar_volume", "line in m")
    assert (row.value, row.u) == pytest.approx((intercept.x, np.hypot(intercept.u, u_scatter)), rel=1e-4)
    assert scatter or row.value == pytest.approx(43.2, abs=1e-3)
