from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

from tests.collation.test_systems import OWN, values
from tests.helpers import SHARED, Lab, needs_shared
from viscometry.models import REGISTRY

X = np.linspace(0, 1, 11).round(1)
M, NU = {"A": 100, "B": 50, "C": 80}, {"A": 2.0, "B": 1.0, "C": 1.5}


def fitted(model, y, quantity="viscosity [cP]", more=""):
    rows = "\n".join(f"{x},300,{value}" for x, value in zip(X, y, strict=True))
    return Lab(values("A + B", rows, f"x1,T [K],{quantity}"), OWN | {"lab.toml": f"[fit]\nmodels = {model}\n{more}"})


def parameters(lab, **wanted):
    fits = lab.fits
    return fits[(fits[list(wanted)] == pd.Series(wanted)).all(axis=1)].set_index("parameter")


def test_redlich_kister_agrees_with_curve_fit_and_its_errors_include_the_end_points():
    def polynomial(x, a, b, c):
        return x * (1 - x) * (a + b * (2 * x - 1) + c * (2 * x - 1) ** 2)

    delta = polynomial(X, -0.8, 0.3, 0.1) + np.random.default_rng(1).normal(0, 1e-3, 11) * (X * (1 - X) > 0)
    ours = parameters(
        fitted(["redlich-kister"], 1 + X + delta, more="redlich_kister_terms = 3"), property="delta_eta_mPa_s"
    )
    best, covariance = curve_fit(polynomial, X[1:-1], delta[1:-1])
    # With no uncertainty stated, all eleven points are taken to scatter alike, relative to their values.
    x, design = X[1:-1], np.column_stack([polynomial(X[1:-1], *unit) for unit in np.eye(3)])
    errors, gain = np.column_stack([np.diag((1 + X + delta)[1:-1]), -2 * x, x - 1]), np.linalg.pinv(design)
    variance = ((design @ best - delta[1:-1]) ** 2).sum() / ((errors - design @ gain @ errors) ** 2).sum()
    expected = np.sqrt(variance * ((gain @ errors) ** 2).sum(axis=1))
    assert [*ours.value, *ours.std_error] == pytest.approx([*best, *expected], rel=1e-5)
    assert (ours.std_error > np.sqrt(np.diag(covariance))).all()
    assert ours.sigma.iloc[0] == pytest.approx(np.sqrt(((polynomial(X, *best) - delta) ** 2).sum() / (11 - 3)))


@pytest.mark.parametrize("coefficients", [[-0.8], [-0.8, 0.3], [-0.8, 0.0, 0.4], [-0.8, 0.3, 0.2, -0.5]])
def test_the_number_of_terms_is_chosen_from_the_data(coefficients):
    lab = fitted(["redlich-kister"], 1 + X + X * (1 - X) * np.polyval(coefficients[::-1], 2 * X - 1))
    assert parameters(lab, property="delta_eta_mPa_s").value.tolist() == pytest.approx(coefficients, abs=1e-9)


@needs_shared
def test_redlich_kister_agrees_with_another_programs_fit():
    theirs = pd.read_csv(SHARED / "field" / "tables" / "rk_water_methanol_fit.csv")
    rows = "0,300,1\n1,300,1\n" + "\n".join(f"{x},300,{np.exp(y)}" for x, y in theirs.iloc[:, :2].to_numpy())
    lab = Lab(values("A + B", rows), OWN | {"lab.toml": '[fit]\nmodels = ["redlich-kister"]\nredlich_kister_terms = 4'})
    assert parameters(lab, property="delta_ln_eta").value.tolist() == pytest.approx(
        [2.53477, 1.42214, 1.33593, 0.75449], abs=1e-5
    )


def test_four_body_mcallister_in_its_textbook_form():
    a, b, r = X, 1 - X, 0.5
    ln_nu = a**4 * np.log(2) + 4 * a**3 * b * np.log(1.9 * (3 + r) / 4) + 6 * a**2 * b**2 * np.log(1.2 * (1 + r) / 2)
    ln_nu += 4 * a * b**3 * np.log(1.4 * (1 + 3 * r) / 4) + b**4 * np.log(r) - np.log(a + b * r)
    fits = fitted(["mcallister-4"], np.exp(ln_nu), "nu [cSt]").fits
    assert dict(zip(fits.parameter, fits.value, strict=True)) == pytest.approx(
        {"nu1112": 1.9, "nu1122": 1.2, "nu2221": 1.4}
    )


def test_ternaries_are_built_on_binaries_from_other_files():
    mixed = {"AB": 1.7, "BA": 1.3, "AC": 1.9, "CA": 1.6, "BC": 1.1, "CB": 1.4}

    def mcallister(x):
        total = sum(x[i] ** 3 * np.log(NU[i] * M[i]) for i in M) + 6 * np.prod(list(x.values())) * np.log(
            1.55 * 230 / 3
        )
        total += sum(3 * x[i] ** 2 * x[j] * np.log(nu * (2 * M[i] + M[j]) / 3) for (i, j), nu in mixed.items())
        return np.exp(total) / sum(x[i] * M[i] for i in M)

    def redlich_kister(x):
        pairs = sum(x[i] * x[j] * (mixed[i + j] - 2 + 0.1 * (x[i] - x[j])) for i, j in combinations(M, 2))
        return sum(x[i] * NU[i] for i in M) + pairs + 0.7 * np.prod(list(x.values()))

    def lab(equation):
        inner = [(0.2, 0.3), (0.5, 0.2), (0.1, 0.7), (0.3, 0.3), (0.6, 0.3)]
        rows = "\n".join(f"{a},{b},300,{equation({'A': a, 'B': b, 'C': 1 - a - b})}" for a, b in inner)
        files = {"lab.toml": '[fit]\nmodels = ["redlich-kister", "mcallister-3"]'}
        for i, j in ("AB", "CA", "BC"):
            edge = "\n".join(f"{x},300,{equation(dict.fromkeys(M, 0) | {i: x, j: 1 - x})}" for x in X)
            files[f"raw_data/{i}{j}.csv"] = values(f"{i} + {j}", edge, "x1,T [K],nu [cSt]")
        return Lab(values("A + B + C", rows, "x1,x2,T [K],nu [cSt]"), OWN | files)

    fitted_values = parameters(lab(mcallister), system="A + B + C", model="mcallister-3").value
    assert fitted_values[["nu12", "nu21", "nu13", "nu31", "nu23", "nu32", "nu123"]].tolist() == pytest.approx(
        [*mixed.values(), 1.55]
    )
    fitted_values = parameters(lab(redlich_kister), system="A + B + C", property="delta_nu_mm2_s").value
    assert fitted_values[["A0_13", "A1_13", "B0"]].tolist() == pytest.approx([-0.1, 0.1, 0.7])


def test_vogel_recovers_its_constants_and_says_when_it_cannot():
    def vogel(temperatures, digits):
        rows = "\n".join(f"oil,{T},{np.exp(-3 + 600 / (T - 150)):.{digits}f}" for T in temperatures)
        return Lab(f"sample,T [K],viscosity [cP]\n{rows}", {"lab.toml": '[fit]\nmodels = ["vogel"]'}).fits

    assert vogel(range(280, 380, 20), 12).value.tolist() == pytest.approx([-3, 600, 150])
    assert set(vogel([300, 300.5, 301, 301.5, 302], 2).status) <= {"undetermined", "not converged"}


def test_andrade_serves_an_oil_without_density():
    lab = Lab(
        "sample,T [K],nu [cSt]\n" + "\n".join(f"oil,{T},{np.exp(-5 + 2500 / T)}" for T in (290, 310, 330)),
        {"lab.toml": ""},
    )
    fit = lab.fits[lab.fits.model == "andrade"]
    assert (fit.value.tolist(), set(fit.property)) == (pytest.approx([-5, 2500]), {"nu_mm2_s"})


def test_more_parameters_do_not_win_by_default():
    noise = np.random.default_rng(3).normal(0, 2e-3, 11) * (X * (1 - X) > 0)
    lab = Lab(
        lab_with_density(np.exp(X * np.log(2) - 0.5 * X * (1 - X) + noise)),
        OWN | {"lab.toml": '[fit]\nmodels = ["grunberg-nissan", "krishnan-laddha"]'},
    )
    first, *_, last = lab.analyses["A + B"].standings
    assert (first.fit.model, last.fit.model) == ("grunberg-nissan", "krishnan-laddha")


def lab_with_density(eta):
    return values(
        "A + B",
        "\n".join(f"{x},300,1,{value}" for x, value in zip(X, eta, strict=True)),
        "x1,T [K],density [g/cm3],viscosity [cP]",
    )


def test_too_few_points_give_a_note_not_a_fit():
    lab = Lab(
        values("A + B", "0,300,1\n1,300,2\n0.5,300,1.4", "x1,T [K],nu [cSt]"),
        OWN | {"lab.toml": '[fit]\nmodels = ["mcallister-3", "redlich-kister"]'},
    )
    assert lab.fits.empty and "mcallister-3" in lab.problem("too-few-points").message


def test_a_missing_constant_is_named_and_the_lab_can_supply_it():
    run, settings = values("benzene", "1,300,0.59"), {"lab.toml": '[fit]\nmodels = ["pr-mu"]'}
    assert "of benzene" in Lab(run, settings).problem("missing-constant").message
    settings = {"lab.toml": '[fit]\nmodels = ["friction-theory"]'}
    fits = Lab(run, settings | {"calibration/compounds.toml": '[benzene]\neta_c = "33 uPa*s"'}).fits
    assert (fits.role.tolist(), (fits.parameter == "").all()) == (["predicted"], True)


def test_a_model_that_crashes_costs_only_itself(monkeypatch):
    monkeypatch.setitem(REGISTRY, "iulian", replace(REGISTRY["iulian"], build=lambda states: 1 / 0))
    lab = fitted(["iulian", "heric-brewer"], 1 + X, "nu [cSt]")
    assert set(lab.fits.model) == {"heric-brewer"} and "iulian" in lab.problem("internal-error").message


def series(law, fractions=X, temperatures=(300,), models=("redlich-kister",), more=""):
    rows = "\n".join(f"{x},{T},1,{law(x, T)}" for T in temperatures for x in fractions)
    run = values("A + B", rows + more, "x1,T [K],density [g/cm3],viscosity [cP]")
    return Lab(run, OWN | {"lab.toml": f"[fit]\nmodels = {list(models)}"})


def terms_by_isotherm(lab):
    return lab.fits.query("property == 'delta_eta_mPa_s'").groupby("T_K").size().tolist()


@pytest.mark.parametrize("seed", range(4))
def test_all_isotherms_get_one_number_of_terms(seed):
    rng = np.random.default_rng(seed)
    lab = series(
        lambda x, T: 1 + x + x * (1 - x) * (-0.8 + 0.1 * (2 * x - 1)) + rng.normal(0, 1e-3) * (0 < x < 1),
        temperatures=range(280, 360, 10),
    )
    assert terms_by_isotherm(lab) == [2] * 8


def test_an_isotherm_that_clearly_needs_more_terms_gets_them():
    lab = series(lambda x, T: 1 + x - x * (1 - x) * (1 + (T == 280) * (2 * x - 1)), temperatures=range(280, 400, 10))
    assert terms_by_isotherm(lab) == [2] + [1] * 11


def test_one_stray_point_does_not_put_a_bad_model_first():
    lab = series(
        lambda x, T: np.exp(x + x * (1 - x) * (3 - 4 * x)),
        temperatures=(300, 310),
        models=("redlich-kister", "katti-chaudhri-g12"),
        more="\n0,330,1,1\n1,330,1,2.7\n0.5,330,1,2.1",
    )
    best, *_, worst = lab.analyses["A + B"].standings
    assert (best.fit.model, best.n, worst.fit.model, worst.n) == ("redlich-kister", 18, "katti-chaudhri-g12", 19)
    assert best.shared_n == worst.shared_n == 18


def test_a_polynomial_that_gives_a_negative_viscosity_is_marked_and_not_ranked():
    lab = series(lambda x, T: np.exp(6 * x), (0, 0.25, 0.5, 0.75, 1))
    status = lab.fits.groupby("property").status.first()
    assert (status["delta_eta_mPa_s"], status["delta_ln_eta"]) == ("unphysical", "")
    assert "delta_eta" not in [standing.fit.quantity for standing in lab.analyses["A + B"].standings if standing.rank]


def test_parameters_that_dilute_mixtures_cannot_give_are_marked():
    rng = np.random.default_rng(1)
    lab = series(
        lambda x, T: np.exp(x + rng.normal(0, 0.003)),
        (0, 0.002, 0.004, 0.006, 0.008, 0.01, 1),
        models=("mcallister-3", "mcallister-4", "heric-brewer"),
    )
    assert lab.fits.model.nunique() == 3 and "" not in set(lab.fits.status) and lab.problem("poor-fit")


def test_a_prediction_that_is_wrong_by_a_factor_is_marked():
    lab = series(lambda x, T: np.exp(x + 8 * x * (1 - x)), models=("grunberg-nissan-ideal", "grunberg-nissan"))
    assert dict(zip(lab.fits.role, lab.fits.status, strict=True)) == {"predicted": "poor", "fitted": ""}


def test_a_liquid_along_its_boiling_curve_is_one_series_in_temperature():
    rows = "\n".join(f"{T},{p},{np.exp(-4 + 700 / T)}" for T, p in ((280, 0.13), (300, 0.37), (320, 0.7), (340, 1.4)))
    fits = Lab(
        values("A", rows, "T [K],p [MPa],viscosity [cP]"), OWN | {"lab.toml": '[fit]\nmodels = ["andrade"]'}
    ).fits
    assert (fits.value.tolist(), fits.n.tolist()) == (pytest.approx([-4, 700]), [4, 4]) and fits.p_MPa.isna().all()


def test_the_reasons_for_a_model_are_not_those_of_another_whose_name_holds_its_own():
    settings = {"lab.toml": '[fit]\nmodels = ["grunberg-nissan", "grunberg-nissan-ideal"]'}
    lab = Lab(values("A + B", "0,300,1\n0.5,300,1.4\n1,300,2"), OWN | settings)
    assert lab.analyses["A + B"].reasons_by_model == {"grunberg-nissan": [lab.problem("too-few-points").message]}
