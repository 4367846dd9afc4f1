"""A few of the simulated labs. `make simulation` runs enough of them to measure the coverage to about 1 %."""

import ast
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from scripts import simulation
from scripts.simulation import scoring
from scripts.simulation.lab_files import COMPOSITIONS
from scripts.simulation.liquids import MILD
from scripts.simulation.scenarios import SCENARIOS, SEED
from scripts.simulation.table import markdown
from scripts.simulation.tally import Coverage, Share

LABS = 4  # of each scenario
SOUND = {each.name: each for each in SCENARIOS if each.mixture is MILD}


@cache
def tallies():
    return {name: scoring.score(scenario, LABS, SEED) for name, scenario in SOUND.items()}


def covered(names, figures, by="with_U"):
    shares = [getattr(tallies()[name].coverage[figure], by) for name in names for figure in figures]
    return sum(share.successes for share in shares) / sum(share.cases for share in shares)


def bounds(independent_cases, low=0.92, high=0.98, errors=3):
    """The target, widened by so many binomial standard errors at each of its limits."""
    return tuple(
        limit + sign * errors * np.sqrt(limit * (1 - limit) / independent_cases)
        for limit, sign in ((low, -1), (high, 1))
    )


def check_viscosities(names):
    # All the points of a lab share its calibration. One case for each lab is the worst that this can mean.
    low, high = bounds(LABS * len(names), errors=2)
    assert low <= covered(names, [scoring.MEASURED]) <= high
    assert low <= covered(names, [scoring.NOMINAL]) <= high


def check_deviations_and_parameters(names):
    # The calibration cancels, but the nine mixtures of an isotherm share its end points. They count as four cases.
    low, high = bounds(4 * LABS * sum(len(SOUND[name].viscometer.states) for name in names))
    for figures in ([scoring.DEVIATIONS], [scoring.VOLUMES], scoring.PARAMETERS):
        assert low <= covered(names, figures) <= high, figures


def check_predictions(names):
    low, _ = bounds(LABS * len(names) * scoring.PREDICTIONS_PER_LAB, low=0.90, errors=2)
    assert covered(names, [scoring.PREDICTIONS], by="with_2u") >= low


def check_states_and_counts(name):
    tally, viscometer = tallies()[name], SOUND[name].viscometer
    assert tally.right_isotherms.successes == tally.right_set_points.successes == LABS
    isotherms, liquids = LABS * len(viscometer.states), len(COMPOSITIONS)
    expected = {
        scoring.MEASURED: 2 * liquids * isotherms,
        scoring.DEVIATIONS: 4 * (liquids - 2) * isotherms,
        scoring.VOLUMES: (liquids - 2) * isotherms,
        scoring.FIXED_TERMS: 5 * 4 * isotherms // 2,
        scoring.MCALLISTER: (2 + 3) * isotherms,
        scoring.ISOTHERM_D12: isotherms,
        scoring.SURFACE_D12: LABS,
        scoring.ANDRADE: 2 * liquids * LABS * len(viscometer.pressures),
    }
    assert {figure: tally.coverage[figure].with_U.cases for figure in expected} == expected
    assert tally.misfit < tally.noise


def test_scattered_logs_give_the_right_isotherms_and_intervals_that_cover_the_truth():
    """One test, so that the labs are simulated once however the tests are shared among processes."""
    for name in SOUND:
        check_states_and_counts(name)
    for names in (*([name] for name in SOUND), list(SOUND)):
        check_viscosities(names)
        check_deviations_and_parameters(names)
        check_predictions(names)
    assert f"| Labs with the right isotherms |{f' {LABS} |' * len(SOUND)}" in markdown(tallies())


def test_the_truth_shares_no_code_with_the_package():
    folder, imported = Path(simulation.__file__).parent, set()
    truth = ("liquids", "viscometers", "lab_files", "true_values")
    for name in truth:
        for node in ast.walk(ast.parse((folder / f"{name}.py").read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    foreign = imported - {f"scripts.simulation.{name}" for name in truth}
    assert "numpy" in foreign and not [name for name in foreign if name.startswith(("viscometry", "scripts"))]


def test_cases_that_stand_or_fall_together_count_as_one_in_the_standard_error():
    share = Share()
    for lab, outcome in enumerate([True, True, True, False]):
        share.add(lab, np.full(100, outcome))
    assert (share.value, share.cases) == (0.75, 400)
    assert share.standard_error == pytest.approx(np.sqrt(0.75 * 0.25 / 3))


def test_a_missing_value_or_uncertainty_is_a_miss():
    coverage = Coverage()
    coverage.add(0, np.array([np.nan, 0.0, -2.5, 1.0]), np.array([1, np.nan, 1, 1]), np.array([3, np.nan, 3, 3]))
    assert (coverage.with_U.value, coverage.with_2u.value) == (0.5, 0.25)
