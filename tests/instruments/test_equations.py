import pytest

from tests.helpers import OIL, ROOT, Lab
from viscometry.instruments import KINDS

ROLLING = (ROOT / "calibration" / "RB-1.toml").read_text("utf-8").partition("# kappa and X,")[0]
HOEPPLER = 'kind = "falling-body"\nbody_density = "2.2 g/cm^3"\n[[calibration]]\nK_b = "0.09 mPa*cm^3/g"\n'


def capillary(constants, top=""):
    return {"calibration/UB.toml": f'kind = "capillary"\n{top}\n[[calibration]]\n{constants}'}


def oil(time, files, more=""):
    return Lab(f"{OIL}# T: 303.2 K\n{more}t\n{time}\n", files)


@pytest.mark.parametrize(
    ("correction", "t", "nu"),
    [
        ("hagenbach = [[180, 0.30], [200, 0.24]]", 180.0, 1.797),  # Schott's Ubbelohde manual
        ('hagenbach = [["35 s", "0.23 s"], ["40 s", "0.18 s"]]', 40.0, 0.3982),  # SI Analytics' Micro Ostwald manual
        ("hagenbach = [[100, 1.0]]", 200.0, 1.9975),
        ('k2 = "2 mm^2"', 200.0, 1.99),
        ('E = "80 mm^2*s"', 200.0, 1.998),
    ],
)
def test_capillary_corrections(correction, t, nu):
    assert oil(t, capillary(f'k1 = "0.01 mm^2/s^2"\n{correction}')).point.nu_mm2_s == pytest.approx(nu)


def test_gravity_scales_the_constant():
    files = capillary('k1 = "0.01 mm^2/s^2"\ngravity = "9.80 m/s^2"', 'gravity = "9.78 m/s^2"')
    assert oil(300, files).point.nu_mm2_s == pytest.approx(3 * 9.78 / 9.80)


def test_the_haake_manuals_example():
    point = oil(61, {"calibration/UB.toml": HOEPPLER}, "# density: 1.18 g/cm3\n").point
    assert (round(point.eta_mPa_s, 2), point.nu_mm2_s) == (5.60, pytest.approx(0.09 * 1.02 * 61 / 1.18))


def test_the_haake_manuals_calibration():
    files = {
        "calibration/UB.toml": (
            'kind = "falling-body"\nbody_density = "2.217 g/cm^3"\n[[calibration]]\nruns = ["runs/*"]'
        ),
        "calibration/runs/a.csv": "sample,T [K],density [g/cm3],viscosity [mPa s],t\nstandard,303.2,0.81,4.63,417.7",
    }
    assert round(oil(1, files, "# density: 1.217 g/cm3\n").point.eta_mPa_s, 5) == 0.00788


def test_the_second_order_falling_body():
    files = {"calibration/UB.toml": HOEPPLER + 'K_a = "0.1 mPa*s"\nK_c = "1e-4 mPa*cm^6/g^2/s"'}
    assert oil(50, files, "# density: 1.2 g/cm3\n").point.eta_mPa_s == pytest.approx(0.1 + 4.5 + 0.25)


def test_forward_and_return_have_their_own_constants_and_are_not_scatter():
    files = {"calibration/UB.toml": HOEPPLER + 'K_b_return = "0.1 mPa*cm^3/g"'}
    lab = Lab(f"{OIL}# T: 300 K\n# density: 1.2 g/cm3\nt,direction\n100,forward\n90,return\n100,forward", files)
    assert (lab.point.eta_mPa_s, lab.point.n, lab.codes) == (pytest.approx(9.0), 3, [])


def test_the_rolling_ball_by_hand():
    t, T, p = 30, 303.2, 10
    X = 11.83758 + 0.00463 * p + 0.11976 * t - 0.57156 * T**0.5 + 8.493e-3 * p**0.5 - 1.26562 * t**0.5
    X += -1.9498e-5 * T * p + 1.4622e-4 * T * t - 7.2276e-4 * t**2 + 1.8372e-5 * T**2
    point = oil(t, {"calibration/UB.toml": ROLLING}, "# p: 10 MPa\n# density: 0.75 g/cm3\n").point
    assert point.eta_mPa_s == pytest.approx((-0.027431 + 0.0070455 * t) / X * (7.6185 - 0.75))


@pytest.mark.parametrize(
    ("instrument", "t"),
    [
        (ROLLING, 110),
        (ROLLING, 3),
        (capillary('k1 = "0.003 mm^2/s^2"\nk2 = "3 mm^2"')["calibration/UB.toml"], 20),
        (HOEPPLER.replace("2.2", "0.7"), 50),
    ],
)
def test_without_a_physical_answer_there_is_no_number(instrument, t):
    lab = oil(t, {"calibration/UB.toml": instrument}, "# density: 0.75 g/cm3\n")
    assert lab.results.empty and lab.codes == ["no-solution"]


def test_a_time_outside_the_range_is_flagged_and_kept():
    assert (
        oil(80, {"calibration/UB.toml": ROLLING}, "# density: 0.75 g/cm3\n").point["flags"]
        == "time-outside-calibration"
    )


def test_only_a_return_constant_splits_the_directions():
    assert KINDS["falling-body"].splits_directions(["K_b", "K_b_return"])
    assert not any(kind.splits_directions(["K_a", "K_b"]) for kind in KINDS.values())


def test_hagenbach_seconds_cannot_be_fitted():
    lab = oil(200, capillary('runs = ["runs/*"]\nfit = ["k1", "hagenbach[100]"]'))
    assert lab.results.empty and "bad-settings" in lab.codes
