"""Times come from laws written out here, and viscosities straight from CoolProp."""

from functools import cache

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from tests.helpers import Lab
from viscometry.reduction.calibration.calibrate import read_setup

BALL = 7618.5
STATES = [(T, p) for T in (303.2, 323.2, 343.2, 363.2, 393.2) for p in (0.101325, 10, 20, 40, 60)]
INSTRUMENT = f'kind = "rolling-ball"\nbody_density = "{BALL} kg/m^3"\n[[calibration]]\nruns = ["runs/*"]\n'


def paper(t, T, p):
    """K in mPa s cm³/g, from eqs 2 to 4 of Hernández-Galván et al. (2007)."""
    X = 11.83758 + 0.00463 * p + 0.11976 * t - 0.57156 * T**0.5 + 8.493e-3 * p**0.5 - 1.26562 * t**0.5
    X += -1.9498e-5 * T * p + 1.4622e-4 * T * t - 7.2276e-4 * t**2 + 1.8372e-5 * T**2
    return (-0.027431 + 0.0070455 * t) / X


def inertial(t, T, p):
    """A law that the fitted form cannot follow exactly: a gap that changes with the state, and some inertia."""
    return (0.006 * t - 0.15 / t) * (1 + 3e-4 * (T - 303.2)) * (1 - 4e-4 * p)


@cache
def truth(liquid, law, T, p):
    eta, rho = (PropsSI(name, "T", T, "P", p * 1e6, liquid.upper()) for name in "VD")
    return eta, rho, brentq(lambda t: law(t, T, p) * (BALL - rho) / 1e6 - eta, 5, 90, xtol=1e-12)


def run(liquid, law, states=STATES, rng=None):
    lines = ["T [K],p [MPa],density [kg/m3],t1,t2,t3,t4,t5"]
    for T, p in states:
        _, rho, t = truth(liquid, law, T, p)
        times = t * (1 + (rng.normal(0, 0.002, 5) if rng else np.zeros(5)))
        lines.append(",".join(map(str, [T, p, rho, *times])))
    return "\n".join(lines)


def files(law, more="", liquids=("octane", "dodecane"), **options):
    runs = {f"calibration/runs/{n}.csv": f"# components: {n}\n{run(n, law, **options)}" for n in liquids}
    return {"calibration/UB.toml": INSTRUMENT + more, **runs}


def decane(law, calibration, states=STATES, rng=None):
    """The lab, and each point's relative error and expanded uncertainty."""
    lab = Lab(f"# instrument: UB\n# sample: oil\n{run('decane', law, states, rng)}", calibration)
    results = lab.results.sort_values("line")
    true = np.array([1e3 * truth("decane", law, *state)[0] for state in states])
    return lab, results.eta_mPa_s.to_numpy() / true - 1, results.U_eta_mPa_s.to_numpy() / true


def test_the_joint_fit_recovers_the_papers_equation_from_exact_times():
    lab, error, _ = decane(paper, files(paper))
    assert np.abs(error).max() < 1e-7 and lab.codes == []


def test_kappa_is_the_papers_line_but_for_a_scale_that_makes_X_one_at_the_first_state():
    [found] = read_setup({n: text.encode() for n, text in files(paper).items()}).instruments["ub"].calibrations
    t = np.array([truth(liquid, paper, *STATES[0])[2] for liquid in ("octane", "dodecane")])
    X = np.mean((-0.027431 + 0.0070455 * t) / paper(t, *STATES[0]))
    kappa = [1e6 * X * found.constants[f"kappa[{n}]"] for n in (0, 1)]
    assert kappa == pytest.approx([-0.027431, 0.0070455], rel=1e-5)


def test_the_misfit_of_another_law_is_small_and_covered():
    _, error, U = decane(inertial, files(inertial))
    assert np.abs(error).max() < 0.002 and (np.abs(error) < U).mean() >= 0.92


def test_the_papers_two_steps_can_be_chosen_and_their_misfit_is_covered():
    _, error, U = decane(paper, files(paper, 'method = "two-step"'))
    assert np.abs(error).max() == pytest.approx(0.019, abs=0.003) and (np.abs(error) < U).mean() >= 0.92


def test_running_the_calibrants_at_more_states_does_not_average_a_misfit_out():
    dense = [(T, p) for T in np.linspace(303.2, 393.2, 10) for p in (0.101325, 10, 20, 30, 40, 50, 60)]
    _, error, U = decane(paper, files(paper, 'method = "two-step"', states=dense))
    assert np.abs(error).max() > 0.01 and (np.abs(error) < U).mean() >= 0.92


def test_intervals_cover_the_truth_with_noisy_times():
    rng = np.random.default_rng(1)
    labs = [decane(paper, files(paper, rng=rng), rng=rng)[1:] for _ in range(5)]
    assert 0.92 <= np.mean([np.abs(error) < U for error, U in labs]) <= 0.99


def test_one_liquid_alone_is_warned_of():
    lab = decane(inertial, files(inertial, liquids=["dodecane"]))[0]
    assert "second liquid" in lab.problem("calibration-fit").message


def test_an_unknown_method_is_refused_with_the_choices():
    assert "two-step" in Lab(None, files(paper, 'method = "both"')).problem("bad-settings").message
