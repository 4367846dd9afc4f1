"""`predict` for what the lab has not measured. The lab's own viscosities here are invented."""

import numpy as np
import pytest

import viscometry
from scripts import papers, prediction_errors
from scripts.labs import run_file
from tests.collation.test_systems import values
from tests.helpers import NO_MODELS, command, needs_shared, write
from viscometry.fluids.physics import data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEADER = "x1,T [K],viscosity [cP],u_viscosity [%]"


@pytest.fixture
def lab(tmp_path):
    heptane = values("heptane + octane", "1,298.15,0.4,0.2\n0.5,298.15,0.45,0.2\n0,298.15,0.5,0.2", HEADER)
    toluene = values("toluene", "1,298.15,0.56,0.2", HEADER)
    return write(tmp_path, {"lab.toml": NO_MODELS, "raw_data/a.csv": heptane, "raw_data/b.csv": toluene})


def test_a_pair_is_estimated_from_the_labs_own_pure_liquids_with_a_warning(lab):
    with pytest.warns(UserWarning, match="has not measured toluene . heptane"):
        predicted = viscometry.predict("toluene + heptane", "25 °C", x=0.25, lab=lab)
    assert (
        predicted.eta.m == pytest.approx(0.56**0.25 * 0.4**0.75)
        and predicted.warnings[0].count("the lab's points") == 2
    )
    assert 0.04 < predicted.u_eta.m / predicted.eta.m < 0.08


def test_a_pure_liquid_is_the_labs_own_where_it_was_measured_and_else_reference_data(lab):
    measured, water = (viscometry.predict(name, "25 °C", lab=lab) for name in ("octane", "water"))
    assert measured.eta.m == pytest.approx(0.5) and "no system of octane" in measured.warnings[0]
    assert water.eta.m == pytest.approx(0.89002, abs=1e-5) and "reference data" in water.warnings[0]
    assert "reference data" in viscometry.predict("octane", "90 °C", lab=lab).model


def test_the_uncertainty_covers_a_measured_mixture_under_pressure(lab, capsys):
    write(lab, {"raw_data/c.csv": run_file("ethanol", papers.zeberg().query("x1 == 1"))})
    point = papers.zeberg().query("T_K == 313.15 and p_MPa == 40 and 0.4 < x1 < 0.6").iloc[0]
    predicted = viscometry.predict("ethanol + heptane", "313.15 K", "40 MPa", x=point.x1, lab=lab)
    assert abs(predicted.eta.m - point.eta_mPa_s) < 2 * predicted.u_eta.m and "may be larger" in predicted.warnings[1]
    printed = command(capsys, "predict", "ethanol + decane", "--x", 0.5, "--T", 298.15, "--lab", lab)
    assert "standard uncertainty" in printed.out and "warning: The lab has not measured" in printed.err


@pytest.mark.parametrize(
    ("name", "T", "message"),
    [
        ("heptan + tolune", 298, "There is no system"),
        ("ethanl", 298, "There is no system"),
        ("heptane + heptane", 298, "There is no system"),
        ("ethanol + water", 298, r"alcohol \+ water\) are up to \d+ times off"),
        ("water + heptane", 298, "too few mixtures"),
        ("benzene + heptane", 250, "melts at about 279 K"),
        ("methane + heptane", 298, "boils"),
        ("squalane + heptane", 298, "Neither the lab's points nor reference data"),
    ],
)
def test_what_would_be_meaningless_is_refused(lab, name, T, message):
    with pytest.raises(viscometry.InputError, match=message):
        viscometry.predict(name, f"{T} K", x=0.5 if "+" in name else (), lab=lab)


def test_a_solution_is_not_taken_for_its_solvent(tmp_path):
    run = "# solute: A\n# solvent: toluene\nc [g/dL],T [K],viscosity [cP]\n0,298.15,0.56\n0.5,298.15,0.9"
    files = {"raw_data/a.csv": run, "calibration/compounds.toml": '[A]\nmolar_mass = "200000 g/mol"'}
    assert viscometry.predict("toluene", "25 °C", lab=write(tmp_path, files)).eta.m == pytest.approx(0.56)


@needs_shared
def test_the_listed_uncertainties_are_the_scripts_and_cover_pairs_that_did_not_set_them():
    mixed, listed = prediction_errors.published()[1], data("prediction_errors")["pairs"]
    assert prediction_errors.calibrated(mixed) == listed
    checked = prediction_errors.answered(mixed, listed)
    assert np.mean(checked.error.abs() <= 2 * checked.u) == pytest.approx(0.95, abs=0.02)


def test_the_labs_own_points_come_before_published_ones_and_those_are_named(lab):
    rows = "octane,1,298.15,0.52\noctane,1,330,0.37\n"
    rows += "".join(f"ethanol + water,{x},298.15,{eta}\n" for x, eta in ((0, 0.89), (0.4, 2.1), (1, 1.08)))
    write(lab, {"raw_data/lit.csv": f"# origin: literature: Jones (1995)\ncomponents,x1,T [K],viscosity [cP]\n{rows}"})
    measured = viscometry.predict("octane", "25 °C", lab=lab)
    assert measured.eta.m == pytest.approx(0.5) and "Jones" not in measured.model
    assert "outside the range of the lab's points" in " ".join(viscometry.predict("octane", "330 K", lab=lab).warnings)
    for name, x, eta in (("ethanol + water", 0.4, 2.1), ("octane (Jones (1995))", (), 0.52)):
        predicted = viscometry.predict(name, "25 °C", x=x, lab=lab)
        assert predicted.eta.m == pytest.approx(eta) and "published data of Jones (1995)" in predicted.warnings[0]
        assert "Jones (1995)" in predicted.model and "measured" not in predicted.model
