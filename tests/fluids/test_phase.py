import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.helpers import Lab
from viscometry.fluids import correlations, phase
from viscometry.fluids.names.lookup import identify


def at(name, T, p, compounds=""):
    run = f"components,T [K],p [MPa],viscosity [mPa s]\n{name},{T},{p},2.7\n"
    return Lab(run, {"calibration/compounds.toml": compounds})


@pytest.mark.parametrize(
    ("name", "T", "p", "frozen"),
    [
        ("2-hexanol", 298.15, 0.1, False),
        ("2-heptanol", 298.15, 0.1, False),
        ("ethyl isopropyl ketone", 298.15, 0.1, False),
        ("sulfolane", 293.15, 0.1, True),
        ("cyclohexane", 298.15, 0.1, False),
        ("cyclohexane", 298.15, 100, True),
        ("cyclohexane", 333.15, 100, False),
        ("benzene", 298.15, 100, True),
        ("hexadecane", 298.15, 100, True),
        ("dodecane", 298.15, 100, False),
        ("water", 268.15, 0.1, True),
        ("water", 268.15, 100, False),
    ],
)
def test_only_a_solid_is_called_frozen(name, T, p, frozen):
    assert ("frozen" in at(name, T, p).codes) == frozen


def test_the_labs_own_melting_point_wins():
    assert "frozen" not in at("sulfolane", 293.15, 0.1, '[sulfolane]\nTm = "285 K"').codes


def test_cyclohexane_follows_its_melting_line():
    Tm = phase.melting_temperature(identify("cyclohexane")[0], np.array([1e5, 100e6]))
    assert Tm == pytest.approx([279.6, 329.4], abs=1)


@pytest.mark.parametrize(("name", "T"), [("isobutane", 290), ("water", 298.15), ("heptane", 450)])
def test_tabulated_vapour_pressures_agree_with_coolprop(name, T):
    compound = identify(name)[0]
    expected = PropsSI("P", "T", T, "Q", 0, compound.cas)
    assert correlations.vapour_pressure(compound, T) == pytest.approx(expected, rel=0.01)


def test_sound_2_heptanol_is_not_held_against_a_wrong_correlation():
    assert Lab("components,T [K],viscosity [mPa s]\n2-heptanol,298.15,5.33\n").codes == []
