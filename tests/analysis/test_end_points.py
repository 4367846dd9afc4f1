import numpy as np
import pytest

from tests.collation.test_systems import OWN, values
from tests.helpers import PLAIN, Lab

STATED = {"calibration/UB.toml": 'u_t = "0.1 s"\n' + PLAIN + 'u_k1 = "1 %"'}
POLYNOMIAL = {"lab.toml": '[fit]\nmodels = ["redlich-kister"]\nredlich_kister_terms = 1'}
MIXTURES = "0.25,298.15,2.0\n0.5,298.15,1.9\n0.75,298.15,1.5\n1,298.15,1.08"


def test_reference_data_in_place_of_a_pure_liquid_is_a_warning_with_its_cost():
    lab = Lab(values("water + ethanol", MIXTURES.replace("1.08", "0.89")), POLYNOMIAL)
    message = lab.problem("reference-end-point").message
    # 4 % of ethanol's 1.08 mPa s, at x2 = 0.75.
    assert "pure ethanol" in message and "4 % off" in message and "by up to 0.032" in message
    assert all("reference data for a pure liquid" in note for note in lab.fits.note)


def test_a_flagged_point_of_another_system_is_no_end_point():
    run = values("ethanol + water", MIXTURES)
    sound, mislabelled = (
        Lab(run, {"raw_data/b.csv": values("water + methanol", f"1,298.15,{y}")}) for y in (0.89, 0.55)
    )
    assert "water: other runs" in sound.deviations.end_points[0] and sound.codes == []
    assert "water: reference" in mislabelled.deviations.end_points[0]
    assert "b.csv:3 with far-from-reference" in mislabelled.problem("reference-end-point").message
    np.testing.assert_allclose(mislabelled.deviations.delta_eta_mPa_s, sound.deviations.delta_eta_mPa_s, atol=1e-3)


def test_a_point_off_its_own_trend_is_no_end_point_either():
    pure = "\n".join(f"1,{T},{np.exp(1500 / T - 5) * (1.05 if T == 300 else 1)}" for T in range(280, 330, 5))
    lab = Lab(values("A + B", "0,300,3\n0.5,300,2.5"), OWN | {"raw_data/pure.csv": values("A", pure)})
    assert lab.deviations.delta_eta_mPa_s.tolist() == pytest.approx([0.5]) and lab.codes == ["off-trend"]


def repeated(t, x=1):
    rows = f"2026-01-05,0,300,200\n2026-01-05,0.5,300,350\n2026-01-05,1,300,400\n2026-01-06,{x},300,{t}"
    return Lab("# instrument: UB\n" + values("A + B", rows, "date,x1,T [K],t"), OWN | STATED)


def test_repeats_that_disagree_are_warned_of_even_within_the_calibration_that_they_share():
    lab = repeated(404)
    assert lab.problem("repeats-disagree").line == 7 and (lab.results["flags"] == "repeats-disagree").sum() == 2
    # Each gets the standard deviation of the two, 0.70 %, and their mean that over √2.
    assert lab.results.u_nu_mm2_s.iloc[-1] / 2.02 == pytest.approx(np.hypot(0.01, np.log(1.01) / 2**0.5), rel=1e-3)
    assert lab.deviations.u_delta_nu_mm2_s[0] == pytest.approx(np.hypot(0.5 * 0.01, 0.01 * 0.245), rel=0.01)


def test_mixtures_that_disagree_are_warned_of_too_and_those_that_agree_are_not():
    assert (repeated(360, x=0.5).codes, repeated(400.3).codes) == (["repeats-disagree"], [])


def test_samples_that_disagree_are_not_averaged_in_silence():
    files = {"raw_data/pure.csv": values("A", "fresh,300,4\naged,300,4.4", "sample,T [K],viscosity [cP]")}
    lab = Lab(values("A + B", "0,300,1\n0.5,300,3"), OWN | files)
    assert "disagree for pure A at 300 K" in lab.problem("repeats-disagree").message


def test_an_end_point_between_two_states_takes_its_curvature_from_reference_data_with_a_warning():
    # Water at 5 and 55 °C; at 25 °C it has 0.8900 mPa s (IAPWS 2008), where a straight line in 1/T gives 0.935.
    rows = "0,278.15,1.5182\n0,328.15,0.5036\n0.5,298.15,1.3\n1,298.15,0.544"
    lab = Lab(values("methanol + water", rows))
    assert lab.deviations.delta_eta_mPa_s[0] == pytest.approx(1.3 - (0.8900 + 0.544) / 2, abs=2e-4)
    assert "own fit (between only two states)" in lab.deviations.end_points[0] and "doubtful-end-point" in lab.codes


@pytest.mark.parametrize(
    ("states", "law"),
    [
        (((278, 0.1), (328, 0.1), (298, 0.1)), lambda T, p: np.exp(-3.7 + 560 / (T - 140))),
        (((300, 0.1), (300, 100), (300, 40)), lambda T, p: 0.4 * (1 + p / 110) ** 1.4),
    ],
)
def test_without_reference_data_the_curvature_is_in_the_uncertainty(states, law):
    *known, (T, p) = states
    rows = "".join(f"0,{at[0]},{at[1]},{law(*at)},0.01\n" for at in known) + f"0.5,{T},{p},2,0.01\n1,{T},{p},1,0.01"
    [(_, found)] = Lab(
        values("A + B", rows, "x1,T [K],p [MPa],viscosity [cP],u_viscosity [%]"), OWN
    ).deviations.iterrows()
    assert 0.002 < abs(found.delta_eta_mPa_s - (1.5 - law(T, p) / 2)) < found.U_delta_eta_mPa_s


def test_an_end_point_of_another_sample_is_a_warning():
    files = {"raw_data/pure.csv": values("A", "aged,300,4", "sample,T [K],viscosity [cP]")}
    lab = Lab(values("A + B", "fresh,0,300,1\nfresh,0.5,300,3", "sample,x1,T [K],viscosity [cP]"), OWN | files)
    assert 'sample "aged"' in lab.problem("doubtful-end-point").message and "aged" in lab.deviations.end_points[0]


def test_a_flagged_end_point_of_the_series_itself_shows_in_its_deviations_and_fits():
    lab = Lab(values("ethanol + water", f"0,298.15,1.1\n{MIXTURES}"), POLYNOMIAL)
    assert "water: same series (flagged far-from-reference)" in lab.deviations.end_points[0]
    assert "doubtful-end-point" in lab.codes and all("doubtful" in note for note in lab.fits.note)
