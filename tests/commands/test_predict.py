import contextlib

import pytest

import viscometry
from tests.collation.test_systems import OWN, values
from tests.helpers import NO_MODELS, OIL, PLAIN, QUICK, command, write
from tests.workflow.test_rebuild import run_stages


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "x"), [("A + B + C", (0.2, 0.3)), ("B + C + A", (0.3, 0.5)), ("C + A + B", (0.5, 0.2))]
)
def test_the_fractions_of_a_ternary_are_taken_in_the_order_in_which_it_is_named(tmp_path, name, x):
    rows = "0.2,0.3,300,2\n0.3,0.5,300,3\n0.5,0.2,300,5"
    files = OWN | {
        "lab.toml": NO_MODELS,
        "raw_data/a.csv": values("A + B + C", rows, "x1,x2,T [K],viscosity [cP]"),
    }
    assert viscometry.predict(name, "300 K", x=x, lab=write(tmp_path, files)).eta.m == pytest.approx(2)


def test_a_file_from_elsewhere_is_explained_with_the_series_that_the_last_run_reduced(tmp_path, capsys):
    # ln t falls by ln 2 from 290 to 310 K, along 1/T. At 300 K that is ln 2 · 290 · 310/20/300² = 3.46 % a kelvin.
    files = {"lab.toml": QUICK, "calibration/UB.toml": PLAIN, "raw_data/a.csv": f"{OIL}T [K],t\n290,400\n310,200"}
    with contextlib.chdir(lab := write(tmp_path / "lab", files)):
        run_stages(until="reduce")
    write(tmp_path, {"new.csv": f"{OIL}T [K],T_set [K],t\n300.2,300,277.67"})
    printed = command(capsys, "explain", tmp_path / "new.csv", "--lab", lab).out
    assert "-0.2 K at -3.46" in printed and "from its own series" in printed
