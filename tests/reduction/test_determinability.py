"""The timings are invented, and the differences and limits were worked by hand."""

import numpy as np
import pytest

from tests.helpers import NO_MODELS, Lab
from viscometry.reduction.checks.determinability import widening

TUBE = 'kind = "capillary"\n[[calibration]]\nk1 = "0.1003 mm^2/s^2"\n'
OLD = '[oils]\ndeterminability = "iso-3104-1994"\n'


def timed(times, product="formulated oil", T=40, settings="", tube=TUBE):
    head = "# instrument: UB\n# sample: HLP 46\n" + f"# product type: {product}\n" * bool(product)
    columns = ",".join(f"t{i}" for i in range(1, len(times) + 1))
    run = f"{head}T [°C],{columns}\n{T},{','.join(map(str, times))}\n"
    return Lab(run, {"lab.toml": NO_MODELS + settings, "calibration/UB.toml": tube})


def test_the_worked_example_passes_the_recent_limit_and_fails_that_of_1994():
    assert timed([458.2, 459.1]).codes == []
    lab = timed([458.2, 459.1], settings=OLD)
    assert lab.codes == ["determinability"] and lab.point.at["flags"] == "determinability"
    assert all(text in lab.problem("determinability").message for text in ("0.09027", "ISO 3104:1994", "0.0598"))


def test_the_limit_is_on_the_difference_and_not_on_each_distance_from_the_mean():
    message = timed([458.2, 460.4]).problem("determinability").message
    assert "0.2207" in message and "0.1705" in message and "ASTM D445" in message


@pytest.mark.parametrize(
    ("product", "T", "settings", "limit"),
    [
        ("Base Oils", 100, "", 0.0036),
        ("additive", 100, "", 0.00106 * 50.15**0.1),
        ("gas oil", 40.1, "", 0.0013 * 51.15 / 50.15),
        ("jet fuel", -20, "", 0.007608),
        ("residual fuel", 80, OLD, 0.011 * 58.15 / 50.15),
        ("grease", 60, '[oils]\ndeterminability_limits = [{ type = "grease", T = "60 °C", limit = "1 %" }]', 0.01),
    ],
)
def test_each_limit_is_met_just_inside_and_not_just_outside(product, T, settings, limit):
    for share, codes in ((0.99, []), (1.01, ["determinability"])):
        times = [f"{500 * (1 + sign * share * limit / 2):.4f}" for sign in (-1, 1)]
        assert timed(times, product, T, settings).codes == codes


def test_it_replaces_the_default_repeatability_but_not_one_that_the_lab_states():
    assert timed([500, 505], "residual fuel", 50).codes == []
    assert timed([500, 505], "").codes == ["spread"]
    assert timed([500, 505], "residual fuel", 50, '[limits]\nrepeatability = "0.5 %"').codes == ["spread"]


def test_the_range_of_more_timings_is_allowed_more():
    from scipy.special import ndtr

    z = np.linspace(-8, 8, 4001)
    for n in (3, 5, 7, 10, 20, 50):
        below = n * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * (ndtr(z + 2.772 * widening(n)) - ndtr(z)) ** (n - 1)
        assert below.sum() * (z[1] - z[0]) == pytest.approx(0.95, abs=0.002)
    assert timed([499, 500, 501]).codes == []  # 0.40 %, against 0.37 % for two
    assert "widened" in timed([498.8, 500, 501.2]).problem("determinability").message


def test_a_kinetic_energy_correction_counts():
    message = timed([200, 201], tube=TUBE + 'k2 = "400 mm^2"').problem("determinability").message
    assert f"{0.1003 + 400 / 200 - 400 / 201:.4g} mm" in message


def test_a_pattern_gives_the_type_unless_the_file_does():
    settings = '[oils]\nproduct_types = [{ sample = "hlp *", type = "formulated oil" }]'
    assert timed([458.2, 460.4], "", settings=settings).codes == ["determinability"]
    assert timed([458.2, 460.4], "residual fuel", 50, settings).codes == []


def test_what_cannot_be_checked_is_said_and_keeps_the_repeatability():
    lab = timed([500, 505], "formulatd oil")
    assert "spread" in lab.codes and '"formulated oil"?' in lab.problem("unknown-product-type").message
    lab = timed([500, 505], T=60)
    assert lab.codes == ["spread"] and "at 60 °C (only at 40, 100, 150 °C)" in lab.problem("no-determinability").message
    lab = timed([500, 505], tube='kind = "capillary"\nrelative = true')
    assert "spread" in lab.codes and "with a constant" in lab.problem("no-determinability").message
    assert "one timing" in timed([500]).problem("no-determinability").message
