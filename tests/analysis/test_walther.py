"""The worked examples were computed separately from the equations of ASTM D341; the light oil is invented."""

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import viscometry
from tests.helpers import Lab, binary_run, command, write
from viscometry.models.one_liquid import walther

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEAD = "sample,T [°C],nu [cSt],u_viscosity [%]\n"
HEAVY = HEAD + "oil,40,73.30,0.2\noil,100,8.86,0.2\n"
LIGHT = HEAD + "oil,20,1.60,0.2\noil,40,1.20,0.2\n"
EVERY_MODEL = {"lab.toml": ""}


def fitted(lab):
    return lab.fits[lab.fits.model == "walther"]


def predicted(folder, run, T, name="oil", **more):
    return viscometry.predict(name, f"{T} °C", lab=write(folder, {"raw_data/a.csv": run}), **more)


@pytest.mark.parametrize(("run", "expected"), [(HEAVY, [9.458393, 3.680946]), (LIGHT, [8.994588, 3.824532])])
def test_two_temperatures_give_the_parameters(run, expected):
    fit = fitted(Lab(run, EVERY_MODEL))
    assert fit.value.tolist() == pytest.approx(expected, abs=6e-7) and "do not test it" in fit.note.iloc[0]


def test_the_errors_of_the_parameters_are_those_of_the_points():
    low, high = (GTC.log10(GTC.log10(GTC.ureal(nu, 0.002 * nu) + 0.7)) for nu in (73.30, 8.86))
    B = (low - high) / np.log10(373.15 / 313.15)
    A = low + B * np.log10(313.15)
    assert fitted(Lab(HEAVY, EVERY_MODEL)).std_error.tolist() == pytest.approx([A.u, B.u], rel=1e-4)
    assert fitted(Lab("sample,T [°C],nu [cSt]\noil,40,73.3\noil,100,8.86", EVERY_MODEL)).std_error.isna().all()


@pytest.mark.parametrize(
    ("run", "T", "nu", "n_warnings"),
    [(HEAVY, 20, 240.98, 1), (HEAVY, 60, 30.083, 0), (HEAVY, 150, 3.4417, 1), (LIGHT, 100, 0.6350, 1)],
)
def test_the_worked_examples_are_predicted(tmp_path, run, T, nu, n_warnings):
    prediction = predicted(tmp_path, run, T)
    assert prediction.model == "walther" and prediction.nu.m == pytest.approx(nu, rel=3e-5, abs=5e-5)
    assert ["extrapolation" in text for text in prediction.warnings] == [True] * n_warnings


def test_the_command_uses_it(tmp_path, capsys):
    write(tmp_path, {"raw_data/a.csv": HEAVY})
    printed = command(capsys, "predict", "oil", "--T", "71.33 °C", "--lab", tmp_path).out
    assert "nu = 20.00 mm^2/s" in printed and "From walther." in printed


def test_at_a_measured_temperature_the_uncertainty_is_that_of_the_point(tmp_path):
    assert predicted(tmp_path, HEAVY, 40).u_nu.m == pytest.approx(0.002 * 73.30, rel=1e-3)


@pytest.mark.parametrize("T", [0, 70, 150])
def test_the_uncertainty_covers_a_hydrocarbon_that_was_not_used_to_set_it(tmp_path, T):
    from CoolProp.CoolProp import PropsSI

    def nu(t):
        return (
            1e6 * PropsSI("V", "T", t + 273.15, "P", 3e5, "Octane") / PropsSI("D", "T", t + 273.15, "P", 3e5, "Octane")
        )

    prediction = predicted(tmp_path, HEAD + f"oil,40,{nu(40):.5f},0.1\noil,100,{nu(100):.5f},0.1", T)
    assert abs(prediction.nu.m - nu(T)) < 2 * prediction.u_nu.m


def test_the_allowance_for_curvature_is_a_term_of_one_in_log_T_squared(tmp_path):
    in_log_log = np.log10(293.15 / 313.15) * np.log10(293.15 / 373.15)
    curvature = in_log_log * np.log(10) * np.log(241.68) * 241.68
    prediction = predicted(tmp_path, "sample,T [°C],nu [cSt]\noil,40,73.3\noil,100,8.86", 20)
    assert prediction.u_nu.m == pytest.approx(curvature, rel=1e-3) and "state no uncertainty" in prediction.warnings[0]


def test_other_liquids_get_it_only_by_name(tmp_path):
    run = "components,T [°C],nu [cSt]\ndodecane,20,1.99\ndodecane,40,1.45\ndodecane,60,1.11"
    assert fitted(Lab(run, EVERY_MODEL)).empty
    assert len(fitted(Lab(run, {"lab.toml": '[fit]\nmodels = ["walther"]'}))) == 2
    assert predicted(tmp_path, run, 50, "dodecane").model != "walther"
    assert predicted(tmp_path, run, 50, "dodecane", model="walther").model == "walther"
    assert not [problem for problem in Lab(binary_run(), EVERY_MODEL).problems if "walther" in problem.message]


@pytest.mark.parametrize(
    ("head", "is_oil"),
    [
        ("# components: dodecane\n# product type: gas oil\n", True),
        ("# components: base 150\n", True),
        ("# components: XYZ\n", False),
        ("# sample: PS 4\n# c: 0.5 g/dL\n", False),
    ],
)
def test_what_an_oil_is(head, is_oil):
    files = EVERY_MODEL | {"calibration/compounds.toml": '["base 150"]\nmolar_mass = "400 g/mol"'}
    lab = Lab(head + "T [°C],nu [cSt]\n20,1.99\n40,1.45", files)
    assert len(lab.results) == 2 and len(fitted(lab)) == (2 if is_oil else 0)


def test_a_liquid_that_is_off_the_line_is_interpolated_with_a_warning(tmp_path):
    prediction = predicted(tmp_path, HEAD + "oil,40,73.3,0.2\noil,70,24,0.2\noil,100,8.86,0.2", 70)
    assert prediction.nu.m == pytest.approx(24) and "so it was not used" in prediction.warnings[-1]


def test_lots_under_one_label_are_not_pooled_in_silence(tmp_path):
    rows = "oil,40,46,2026-01-05\noil,100,6.8,2026-01-05\noil,40,48,2026-02-05\noil,100,7,2026-02-05"
    prediction = predicted(tmp_path, "sample,T [°C],nu [cSt],date\n" + rows, 60)
    assert prediction.model == "walther" and any("2026-01-05, 2026-02-05" in text for text in prediction.warnings)


def test_swapped_temperatures_are_refused(tmp_path):
    with pytest.raises(viscometry.InputError, match="does not fall"):
        predicted(tmp_path, HEAD + "oil,100,73.3,0.2\noil,40,8.86,0.2", 60)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(-0.67, 7))
def test_the_two_formulas_are_inverses(log_nu):
    nu = 10**log_nu * 1e-6
    assert walther.viscosity_from(walther.double_logarithm(nu)) == pytest.approx(nu, abs=2e-10)


def test_the_deviations_of_an_oil_that_misses_the_line_are_those_of_the_equation():
    celsius, nu = np.array([20, 40, 70, 100]), np.array([400, 73.3, 21.0, 8.86])
    run = HEAD + "".join(f"oil,{t},{value},0.2\n" for t, value in zip(celsius, nu, strict=True))
    ln_T = np.log10(celsius + 273.15)
    line = np.polyval(np.polyfit(ln_T, np.log10(np.log10(nu + 0.7)), 1), ln_T)
    percent = 100 * ((10**10**line - 0.7) / nu - 1)
    row = fitted(Lab(run, EVERY_MODEL)).iloc[0]
    assert [row.aad_pct, row.md_pct, row.bias_pct] == pytest.approx(
        [np.abs(percent).mean(), np.abs(percent).max(), percent.mean()], rel=1e-5
    )
