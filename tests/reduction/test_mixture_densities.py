"""The true densities come from invented excess volumes, written out here."""

import numpy as np
import pytest

from tests.helpers import HEAD, PLAIN, Lab

SAMPLES = np.array([0.03, 0.1003, 0.2011, 0.33, 0.4008, 0.57, 0.72, 0.86, 0.97])
SHAPES = {
    "skewed": lambda x: -4.3 + 1.0 * (2 * x - 1) - 1.8 * (2 * x - 1) ** 2,
    "S-shaped": lambda x: 0.4 - 2.0 * (2 * x - 1),
    "sharp": lambda x: -3.5 - 4 * np.exp(-x / 0.12),
}


def true_density(x, shape="skewed", T=298.15):
    volume = x * 46.068 / (0.7851 - 8.6e-4 * (T - 298.15)) + (1 - x) * 18.015 / (0.99705 - 2.6e-4 * (T - 298.15))
    return 1e3 * (x * 46.068 + (1 - x) * 18.015) / (volume + x * (1 - x) * SHAPES[shape](x))


def lab_with(
    table_x, x=SAMPLES, shape="skewed", noise=0.0, top='u_density = "0.01 kg/m^3"\n', T=298.15, head=HEAD, more=()
):
    rng = np.random.default_rng(0)
    errors = noise * rng.normal(size=len(table_x))
    table = [
        f"{at},{K},{true_density(at, shape, K) + e:.3f}"
        for at, e in zip(table_x, errors, strict=True)
        for K in (293.15, 303.15)
    ]
    files = {"calibration/UB.toml": top + PLAIN, **dict(more)}
    if table:
        files["calibration/densities/t.csv"] = head.partition("\n")[2] + "x1,T [K],density [kg/m3]\n" + "\n".join(table)
    return Lab(head + "x1,T [K],t\n" + "\n".join(f"{at},{T},{300 + 100 * at}" for at in x), files)


def errors_of(lab, shape="skewed", x=SAMPLES):
    """Of the densities, and their uncertainties: the times and the constant have none."""
    results = lab.results.sort_values("line")
    return results.rho_kg_m3.to_numpy() / true_density(x, shape) - 1, (
        results.U_eta_mPa_s / results.eta_mPa_s
    ).to_numpy()


def warnings(lab):
    return [each.code for each in lab.problems if each.code in ("ideal-mixing", "extrapolated-density")]


def test_a_dense_table_gives_the_densities_between_its_compositions_but_no_excess_volume():
    lab = lab_with(np.linspace(0, 1, 21).round(2))
    error, U = errors_of(lab)
    assert np.abs(np.delete(error, 1)).max() < 2e-5 and U.max() < 2e-4 and warnings(lab) == []
    assert lab.results.density_source.tolist().count("lab table (interpolated in x)") == 8
    assert lab.deviations.filter(regex="^V_?E").dropna(how="all").shape[0] == 1  # the sample at a tabulated x


def test_the_uncertainty_covers_sparse_and_noisy_tables():
    x = np.delete(SAMPLES, 1)
    cases = [(shape, n, noise) for shape in SHAPES for n, noise in ((3, 0), (5, 0), (11, 0), (11, 0.3))]
    found = []
    for shape, n, noise in cases:
        stated = f'u_density = "{noise or 0.01} kg/m^3"\n'
        found.append(errors_of(lab_with(np.linspace(0, 1, n).round(2), x, shape, noise, stated), shape, x))
    assert np.mean([np.abs(error) < U for error, U in found]) >= 0.92


def test_beyond_the_table_there_is_a_warning_and_a_wider_uncertainty():
    x = np.array([0.1, 0.45, 0.605, 0.9])
    lab = lab_with([0.4, 0.5, 0.6], x)
    error, U = errors_of(lab, x=x)
    assert ["extrapolated" in each for each in lab.results.sort_values("line").density_source] == [
        True,
        False,
        False,
        True,
    ]
    assert warnings(lab) == ["extrapolated-density"] and (np.abs(error) < U).all() and U[0] > U[1]


def test_a_table_of_unstated_uncertainty_is_named_as_missing_and_the_interpolation_still_counts():
    point = lab_with([0, 0.5, 1], [0.25], top="").point
    assert "density" in point.u_missing and point.u_eta_mPa_s > 1e-3 * point.eta_mPa_s


def test_a_component_without_a_pure_density_is_interpolated_and_never_extrapolated():
    more = {"calibration/compounds.toml": '["my salt"]\nmolar_mass = "46.068 g/mol"'}
    lab = lab_with([0, 0.05, 0.1, 0.15, 0.2], [0.12, 0.5], head=HEAD.replace("ethanol", "my salt"), more=more)
    rho = lab.results.sort_values("line").rho_kg_m3.tolist()
    assert rho == pytest.approx([true_density(0.12), np.nan], rel=2e-4, nan_ok=True)


@pytest.mark.parametrize(("stated", "warned"), [("", True), ("0.2 %", True), ("2 %", False)])
def test_ideal_mixing_with_water_is_warned_of_once_unless_the_stated_uncertainty_covers_it(stated, warned):
    lab = lab_with([], top=stated and f'u_calculated_density = "{stated}"\n')
    assert warnings(lab) == ["ideal-mixing"] * warned and not any("ideal" in each for each in lab.results["flags"])
    assert lab.results.u_missing.str.contains("excess volume").any() == warned


def test_without_water_ideal_mixing_is_warned_of_only_where_it_stands_in_for_a_table():
    head = HEAD.replace("water", "heptane")
    assert warnings(lab_with([], head=head)) == []
    assert warnings(lab_with([0.2, 0.5, 0.8], head=head, T=320)) == ["ideal-mixing"]
