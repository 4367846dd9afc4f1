"""The analyse stage, for one system."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from viscometry.analysis import comparison
from viscometry.analysis.deviations import Deviation, deviations
from viscometry.analysis.end_points import EndPoints, end_points
from viscometry.analysis.fit_set import FitSet
from viscometry.analysis.model_fits import ModelRun
from viscometry.analysis.ranking import Standing, compare
from viscometry.analysis.redlich_kister import fit_deviation
from viscometry.analysis.series import Series, prepare
from viscometry.analysis.systems import System
from viscometry.fluids.compound import MissingConstant
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import Problem, internal_error, listed
from viscometry.lab.settings import Settings
from viscometry.models import REGISTRY, redlich_kister
from viscometry.models.model import States


@dataclass(frozen=True)
class Analysis:
    system: System
    series: Series
    states: States
    ends: Mapping[str, EndPoints]
    deviations: Mapping[str, Deviation]
    fits: list[FitSet]
    standings: list[Standing]
    comparisons: list[comparison.Comparison]
    problems: list[Problem]


def analyse(system: System, settings: Settings) -> Analysis:
    # A value that is missing, or out of a model's range, travels as NaN and is left out where it arrives.
    with np.errstate(all="ignore"):
        series, problems = prepare(system, settings.tolerance)
        file = min(system.points["file"])
        ends = {quantity: end_points(series, quantity, settings.tolerance) for quantity in ("eta", "nu", "rho")}
        pure = {f"pure_{quantity}": each.of_points for quantity, each in ends.items()}
        states = States(system.compounds, series.x, series["T"], series["p"], series["rho"], **pure)
        found = deviations(series, ends)
        fits, notes, faults = _fit_all(system, series, states, found, settings)
        comparisons = comparison.with_references(series) + comparison.with_literature(
            system, series, settings.tolerance
        )
        standings = compare(series, fits)
    problems += [internal_error(file, f"{system.name}: the model {name}", error) for name, error in faults]
    problems += [
        Problem(file, 0, code, f"{system.name}: {text}") for code, text in _missing_end_points(series, ends) + notes
    ]
    return Analysis(system, series, states, ends, found, fits, standings, comparisons, problems)


def _fit_all(
    system: System, series: Series, states: States, found: Mapping[str, Deviation], settings: Settings
) -> tuple[list[FitSet], list[tuple[str, str]], list[tuple[str, Exception]]]:
    fits: list[FitSet] = []
    faults = []
    reasons: dict[str, dict[str, dict[str, None]]] = {}  # code → reason → models

    def note(code: str, model: str, reason: str) -> None:
        reasons.setdefault(code, {}).setdefault(reason, {})[model] = None

    for name in (redlich_kister.NAME, *REGISTRY):
        if settings.models is not None and name not in settings.models:
            continue
        try:
            if name in REGISTRY:
                fits += list(ModelRun(REGISTRY[name], series, states, note).fits())
            else:
                fits += filter(
                    None, [fit_deviation(series, *each, settings.redlich_kister_terms, note) for each in found.items()]
                )
        except MissingConstant as missing:
            # An unnamed sample has no constants to supply.
            if not system.unnamed:
                note("missing-constant", name, f"needs {missing}")
        except Exception as error:
            faults.append((name, error))
    leads = {"too-few-points": "too few points for ", "missing-constant": "skipped ", "poor-fit": ""}
    tails = {"missing-constant": f" Constants can be given in {COMPOUNDS}."}
    notes = [
        (
            code,
            leads[code]
            + "; ".join(f"{', '.join(models)} ({reason})" for reason, models in each.items())
            + "."
            + tails.get(code, ""),
        )
        for code, each in reasons.items()
    ]
    return fits, notes, faults


def _missing_end_points(series: Series, ends: Mapping[str, EndPoints]) -> list[tuple[str, str]]:
    notes = []
    for i, compound in enumerate(series.compounds):
        lacking = [np.isnan(ends[q].of_points[:, i]) & (series[q] > 0) for q in ("eta", "nu")]
        rows = series.own & series.mixed & (series.x[:, i] > 0) & (lacking[0] | lacking[1])
        if rows.any():
            states = listed(
                (f"{T:g} K and {p / 1e6:g} MPa" for T, p in zip(series.T[rows], series.p[rows], strict=True)), 3
            )
            what = (
                "viscosity"
                if (lacking[0] & lacking[1])[rows].any() or np.isnan(series["rho"][rows]).any()
                else "density"
            )
            text = (
                f"no {what} of pure {compound.name} is known at {states}, "
                "so the deviations and mixing laws that need it are left out."
            )
            notes.append(("no-end-point", f"{text} Measure it there, or enter a certificate in {COMPOUNDS}."))
    return notes
