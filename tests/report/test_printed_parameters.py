"""Parameters, as their table prints them, give back their fit."""

import numpy as np
import pandas as pd
import pytest

from scripts.validation import inputs
from viscometry.analysis.fits.curves import evaluate
from viscometry.report.notation import plain
from viscometry.report.tables.fit_tables import model_name, parameters_table


def steep():
    """Invented, and as lopsided as glycerol + water up to 60 % by mass."""
    x, T = (each.ravel() for each in np.meshgrid([0, 0.02, 0.05, 0.08, 0.12, 0.16, 0.23, 1], [293.15, 303.15]))
    eta = np.exp((7.2 - 0.07 * (T - 293)) * x / (0.6 + 0.4 * x) + np.random.default_rng(1).normal(0, 1e-3, len(x)))
    table = pd.DataFrame({"x1": x, "T_K": T, "eta_mPa_s": eta, "rho_kg_m3": 1000 + 260 * x / (0.25 + 0.75 * x)})
    return inputs.one("glycerol + water", table)


def printed(analysis, fit):
    columns = parameters_table(analysis.system, analysis.points, fit).columns
    last = next(i for i, each in enumerate(columns) if plain(each.heading).startswith("σ"))
    numbers = [each for each in columns[:last] if not plain(each.heading).startswith("u(")]
    return numbers[-np.isfinite(fit.values).any(axis=0).sum() :], columns


@pytest.mark.parametrize("make", [inputs.hernandez, inputs.zeberg, steep])
def test_the_printed_text_gives_the_curve_to_a_tenth_of_its_deviation(make):
    analysis, tried = make(), set()
    for fit in analysis.fits:
        if not fit.parameters or fit.of_pure_liquids or fit.quantity == "VE":
            continue
        columns, whole = printed(analysis, fit)
        assert all(len({len(t.partition(".")[2]) for t in c.texts if t}) == 1 for c in whole if c.decimals is not None)
        read = np.full(fit.values.shape, np.nan)
        read.T[np.isfinite(fit.values).any(axis=0)] = [[float(t or "nan") for t in each.texts] for each in columns]
        read /= [each.scale for each in fit.parameters]
        for group in np.flatnonzero(fit.usable):
            values = [np.log(v) if each.logarithmic else v for each, v in zip(fit.parameters, read[group], strict=True)]
            states = analysis.states.take(fit.rows[fit.group == group])
            moved = evaluate(fit, states, np.array(values)) / evaluate(fit, states, fit.values[group]) - 1
            assert 100 * np.abs(moved).mean() < 0.1 * max(fit.statistics.aad_pct[group], 0.01), (fit.model, group)
            tried.add(fit.model)
    assert {"redlich-kister", "heric-brewer", "jouyban-acree", "eyring-prsv-nrtl"} <= tried
    assert make is steep or {"vogel", "tait-andrade"} <= tried


def test_tables_name_models_as_papers_do():
    analysis = inputs.hernandez()
    assert {"Redlich–Kister, Δη", "McAllister three-body", "Grunberg–Nissan"} <= set(map(model_name, analysis.fits))
    [fit] = (each for each in analysis.fits if each.model == "mcallister-3")
    assert "of the McAllister three-body equation" in parameters_table(analysis.system, analysis.points, fit).caption
