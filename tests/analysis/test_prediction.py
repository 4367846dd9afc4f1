import numpy as np
import pytest

import viscometry
from tests.collation.test_systems import OWN, values
from tests.helpers import QUICK, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEADER = "x1,T [K],viscosity [cP],u_viscosity [%]"


def eta(x, T):
    return np.exp(6 * x / (x + 0.35 * (1 - x)) + 1500 / T - 5)


def lab(folder, fractions, temperatures=(290, 300, 310)):
    rows = "\n".join(f"{x},{T},{eta(x, T)},0.1" for x in fractions for T in temperatures)
    return write(folder, OWN | {"lab.toml": QUICK, "raw_data/a.csv": values("A + B", rows, HEADER)})


def test_a_gap_in_composition_is_warned_of_and_its_uncertainty_covers(tmp_path):
    folder = lab(tmp_path, (0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.25, 1))
    near, far = (viscometry.predict("A + B", "300 K", x=x, lab=folder) for x in (0.12, 0.8))
    assert "gap" not in "".join(near.warnings) and near.eta.m == pytest.approx(eta(0.12, 300), rel=1e-3)
    assert "gap of 0.75" in far.warnings[-1] and abs(far.eta.m - eta(0.8, 300)) < 2 * far.u_eta.m


def walther(T, low, high):
    """ASTM D341's line through the viscosities at 40 and 100 °C."""
    ends = np.log(np.log(np.array([low, high]) + 0.7))
    return np.exp(np.exp(np.interp(np.log(T), np.log([313.15, 373.15]), ends))) - 0.7


@pytest.mark.parametrize(("low", "high"), [(68, 8.7), (32, 5.4), (460, 30), (3, 1.25)])
def test_between_two_temperatures_the_curvature_is_allowed_for(tmp_path, low, high):
    run = f"sample,T [°C],nu [cSt],u_viscosity [%]\noil,40,{low},0.1\noil,100,{high},0.1"
    files = {"raw_data/a.csv": run, "lab.toml": '[fit]\nmodels = ["andrade"]'}  # without Walther's equation
    prediction = viscometry.predict("oil", "60 °C", lab=write(tmp_path, files))
    true = walther(333.15, low, high)
    assert abs(prediction.nu.m - true) < min(prediction.u_nu.m, 0.03 * true) and "curvature" in prediction.warnings[0]


def test_a_number_smaller_than_its_uncertainty_is_refused(tmp_path):
    run = "sample,T [K],nu [cSt]\n" + "\n".join(f"oil,{T},{np.exp(-3 + 900 / (T - 200))}" for T in (340, 350, 360))
    with pytest.raises(viscometry.InputError, match="would exceed the value"):
        viscometry.predict("oil", "230 K", lab=write(tmp_path, {"raw_data/a.csv": run, "lab.toml": QUICK}))
    with pytest.raises(viscometry.InputError, match="beyond the range of Walther"):
        viscometry.predict("oil", "230 K", model="walther", lab=tmp_path)


def test_ideal_mixing_is_said_where_the_value_rests_on_it(tmp_path):
    rows = "\n".join(f"{x},298.15,{0.57 + 0.15 * x}" for x in (0, 0.2, 0.4, 0.6, 0.8, 1))
    files = {"lab.toml": QUICK, "raw_data/a.csv": values("octane + heptane", rows, "x1,T [K],nu [cSt]")}
    prediction = viscometry.predict("octane + heptane", "25 °C", x=0.5, lab=write(tmp_path, files))
    assert [text for text in prediction.warnings if "excess volume" in text] == [
        "The dynamic viscosity rests on ideally mixed densities. Its uncertainty lacks the excess volume."
    ]
