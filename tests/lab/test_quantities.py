"""The declarations of the measured quantities, and a made-up one that is carried from a run file to a fit.

The stages are imported inside the functions, so that a fresh process can declare that quantity first.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from viscometry.fluids import ideal_mixing, properties
from viscometry.fluids.compound import Compound
from viscometry.lab import quantities

STATE = np.array([298.15]), np.array([101325.0])
WATER = Compound("water", cas="7732-18-5")
# 2 at x1 = 0 and 1 at x1 = 1, and between them 0.4·x1·x2 above the straight line.
GLOSS = {0: 2.0, 0.2: 1.864, 0.4: 1.696, 0.6: 1.496, 0.8: 1.264, 1: 1.0}


def test_only_a_viscosity_is_given_a_reference_viscosity():
    assert properties.viscosity(WATER, "eta", *STATE).value == pytest.approx(0.890e-3, rel=1e-3)
    for key in ("rho", "nD"):
        with pytest.raises(ValueError, match="not a viscosity"):
            properties.viscosity(WATER, key, *STATE)


def test_an_undeclared_quantity_has_no_reference_value():
    from viscometry.reduction.slopes import reference_value

    with pytest.raises(KeyError):
        reference_value(WATER, "undeclared", *STATE)


@pytest.mark.parametrize("key", quantities.MEASURED_QUANTITIES)
def test_the_reader_knows_each_quantity_by_its_name(key):
    from viscometry.ingest.meaning.headings import interpret

    quantity = quantities.MEASURED_QUANTITIES[key]
    assert interpret(f"{quantity.name} [{quantity.unit or '-'}]").field == key


def test_volume_fractions_are_those_before_mixing():
    """Molar volumes of 100 and 300 cm³/mol give φ1 = 0.25 at x1 = 0.5. A compound that is absent need not be known."""
    mixtures = ideal_mixing.Mixtures(
        y=np.array([2.0, 1.0, 2.0]),
        pure=np.array([[1.0, 2.0], [1.0, np.nan], [1.0, 2.0]]),
        x=np.array([[0.5, 0.5], [1.0, 0.0], [0.5, 0.5]]),
        T=np.full(3, 298.15),
        M=np.array([0.1, 0.15]),
        pure_rho=np.array([[1000.0, 500.0], [1000.0, np.nan], [1000.0, np.nan]]),
    )
    assert ideal_mixing.linear_in_volume_fractions(mixtures).value == pytest.approx([0.25, 0, np.nan], nan_ok=True)


def analysed_with_gloss(gloss_by_fraction):
    """Declare the quantity before any stage is imported, as an edit of the declarations would, and run a binary."""
    plain_number = {"unit": "", "si_unit": "", "possible": (0, 10)}
    gloss = replace(quantities.DENSITY, key="gloss", name="gloss", reference=None, u_setting="u_gloss", **plain_number)
    for declared in (quantities.CARRIED, quantities.BESIDE_VISCOSITY, quantities.MEASURED_QUANTITIES):
        declared["gloss"] = gloss
    quantities.DEVIATIONS["delta_gloss"] = replace(quantities.DEVIATIONS["delta_eta"], key="delta_gloss", of=gloss)
    from tests.helpers import HEAD, PLAIN, Lab

    rows = "".join(f"{x},298.15,{200 + 50 * x},{value}\n" for x, value in gloss_by_fraction.items())
    files = {"lab.toml": '[fit]\nmodels = ["redlich-kister"]\n', "calibration/UB.toml": "u_gloss = 0.01\n" + PLAIN}
    lab = Lab(f"{HEAD}x1,T [K],t [s],gloss\n{rows}", files)
    [analysis] = lab.analyses.values()
    return (
        analysis.deviations["delta_gloss"],
        [fit.values[0, 0] for fit in analysis.fits if fit.quantity == "delta_gloss"],
        [standing.fit.quantity for standing in analysis.standings],
        [problem.message for problem in lab.problems if problem.code == "no-end-point"],
    )


def in_a_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def test_a_declared_quantity_is_carried_to_its_deviation_and_its_fit():
    deviation, [A0], ranked, messages = in_a_fresh_process(analysed_with_gloss, GLOSS)
    assert deviation.value == pytest.approx([np.nan, 0.064, 0.096, 0.096, 0.064, np.nan], nan_ok=True)
    assert deviation.u[1] == pytest.approx(0.01 * np.sqrt(1 + 0.2**2 + 0.8**2))
    assert pytest.approx(0.4) == A0
    assert "delta_eta" in ranked and "delta_gloss" not in ranked
    assert not messages


def test_a_carried_quantity_without_its_pure_liquid_has_no_deviation():
    deviation, fits, _, [message] = in_a_fresh_process(analysed_with_gloss, GLOSS | {0: ""})
    assert np.isnan(deviation.value).all() and not fits
    assert "no gloss of pure water is known at 298.15 K" in message
