"""The one-page result sheet of each oil."""

from collections.abc import Callable
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.derived.oils.results import AMBIENT, Oil, Result, celsius, four_figures, oils_of
from viscometry.analysis.derived.oils.specifications import OUTSIDE, RULES, UNDECIDED, Verdict, expanded, verdicts
from viscometry.analysis.derived.oils.viscosity_index import INDEX, IS_ESTIMATE, MEASURED, NoIndex, index_of
from viscometry.analysis.derived.values import DerivedValue, Outcome
from viscometry.lab.oils import CELSIUS
from viscometry.lab.problems import listed
from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.settings import Settings
from viscometry.models.oil_grades import iso_band, sae_bands
from viscometry.models.viscosity_index import T_HIGH, T_LOW, whole
from viscometry.report.csv.columns import flags_of
from viscometry.report.notation import two_digits
from viscometry.report.pages.rendering import render
from viscometry.report.tables.composition import solution_texts
from viscometry.report.tables.derived import unstated_inputs
from viscometry.report.typed_text import typed

_MOST_LINES = 16  # of results and specifications together, which fit on a page of Letter
_FEWEST_RESULTS = 6
_MOST_LISTED = 4  # dates, operators or files on one line
_MOST_UNSTATED = 12
_MOST_TERMS = 3  # of a sum of timings such as "2 + 2"; more are given as their total
_LONGEST_TITLE = 90  # letters
_LONGEST_TEXT = 160
_NEAR_T = 0.1  # K


class ResultSheet(NamedTuple):
    file: str
    title: str
    summary: str  # for the link to it
    content: bytes


class _Viscosities(NamedTuple):
    """An oil's viscosities at one state."""

    result: Result
    by_quantity: dict[str, DerivedValue]  # those of "nu" and "eta" that it has


@np.errstate(all="ignore")
def result_sheets(analysis: Analysis, settings: Settings) -> list[ResultSheet]:
    """Return a sheet for each oil and occasion. Published data get none."""
    points = analysis.points
    oils = [] if analysis.system.source else oils_of(points)
    if not oils:
        return []
    # What concerns the whole system is found once, since an oil that is run daily has a sheet for each day.
    solutions = solution_texts(points)
    with_pressure = bool(points.p[points.own].max() > AMBIENT)
    indices = _indices_by_point(analysis)
    sheets = []
    for oil in oils:
        index = next((indices[row] for row in oil.rows.tolist() if row in indices), None) or index_of(oil)
        liquid = solutions[oil.rows[0]] or _mixture_or_name(oil)
        sheets.append(_sheet(oil, liquid, index, with_pressure, settings))
    return sheets


def _indices_by_point(analysis: Analysis) -> dict[int, Outcome]:
    """Return the viscosity indices that were derived, each under the first point that it rests on."""
    outcomes = [outcome for derived in analysis.derived for outcome in derived.outcomes]
    return {int(outcome.rows[0]): outcome for outcome in outcomes if outcome.values[0].quantity == INDEX}


def _mixture_or_name(oil: Oil) -> str:
    points = oil.points
    first = oil.rows[0]
    if not points.mixed[first]:
        return oil.names[-1]
    fractions = zip(points.compounds, points.x[first], strict=True)
    return " + ".join(f"{compound.name} {x:.6g}" for compound, x in fractions if x > 0) + " (mole fractions)"


def _with_printed_units(text: str) -> str:
    return text.replace("mm^2/s", "mm²/s").replace("mPa s", "mPa·s")


def _shortened(text: str, most: int = _LONGEST_TEXT) -> str:
    return typed(text if len(text) <= most else f"{text[: most - 1]}…")


def _sheet(oil: Oil, liquid: str, index: Outcome | NoIndex, with_pressure: bool, settings: Settings) -> ResultSheet:
    points = oil.points
    title = _shortened(points["sample"][oil.rows[0]] or liquid, _LONGEST_TITLE)
    judged = list(verdicts(oil, index, settings))
    chosen = _chosen(oil, settings, most=max(_MOST_LINES - len(judged), _FEWEST_RESULTS))
    shown = [_viscosities(result) for result in chosen]
    rows = [_row(viscosities, with_pressure) for viscosities in shown]
    unstated = unstated_inputs([value for viscosities in shown for value in viscosities.by_quantity.values()])
    iso_grade = _grade(oil, shown, T_LOW, iso_band)
    sae_grade = _grade(oil, shown, T_HIGH, sae_bands)
    grades = {"Viscosity index": _index_in_words(index), "At 40 °C": iso_grade, "At 100 °C": sae_grade}
    content = render(
        "result_sheet.html",
        lab=_shortened(settings.name),
        title=title,
        occasion=_shortened(oil.occasion),
        facts=_facts(oil, liquid, title),
        rows=rows,
        has={name: any(row[name] for row in rows) for name in rows[0]},
        left_out=len(oil.results) - len(shown),
        grades={name: text for name, text in grades.items() if text},
        has_sae_grade=bool(sae_grade),
        verdicts=[
            verdict._replace(limits=_with_printed_units(verdict.limits), result=_with_printed_units(verdict.result))
            for verdict in judged
        ],
        rule=RULES[settings.decision_rule],
        flags=flags_of(points["flags"][oil.rows]),
        disagreeing=listed(celsius(result.T) for result in oil.results if result.disagrees),
        limits_from=listed(filter(None, points["determinability_source"][oil.rows])),
        moved=points.was_moved[oil.rows].any(),
        unstated=listed((name for name in unstated if name != "points"), _MOST_UNSTATED),
    )
    identity = repr((liquid.casefold(), points["sample_name"][oil.rows[0]], oil.occasion)).encode()
    file = f"sheet-{blake2b(identity, digest_size=6).hexdigest()}.html"
    return ResultSheet(file, ", ".join(filter(None, [title, oil.occasion])), _summary(iso_grade, judged), content)


def _facts(oil: Oil, liquid: str, title: str) -> dict[str, str]:
    """Return what is known about the sample and its runs, by the labels that it is printed under."""

    def all_in(column: str) -> str:
        return _shortened(listed(filter(None, oil.points[column][oil.rows]), _MOST_LISTED))

    facts = {
        "Liquid": _shortened(liquid) if liquid.casefold() != title.casefold() else "",
        "Product type": all_in("product"),
        "Measured on": listed(oil.dates, _MOST_LISTED) or "no date was recorded",
        "Operator": all_in("operator"),
        "Viscometer": all_in("instrument"),
        "Run file": all_in("file"),
        "Note": all_in("note"),
        "Origin of the data": all_in("origin"),
    }
    return {label: text for label, text in facts.items() if text}


def _summary(iso_grade: str, judged: list[Verdict]) -> str:
    undecided = [verdict.what for verdict in judged if verdict.verdict == UNDECIDED]
    outside = [verdict.what for verdict in judged if verdict.verdict == OUTSIDE]
    phrases = [iso_grade] if iso_grade else []
    phrases += [f"{what} {UNDECIDED} on its specification" for what in undecided]
    phrases += [f"{what} outside its specification" for what in outside]
    return "; ".join(phrases)


def _chosen(oil: Oil, settings: Settings, most: int) -> list[Result]:
    """Return the results to print. If the page cannot hold all, those of an index or a specification come first."""
    results = oil.results
    if len(results) > most:
        wanted_T = np.array([T_LOW, T_HIGH, *(specification.T for specification in settings.specifications)])

        def unimportance(result: Result) -> tuple[bool, bool]:
            return result.p > AMBIENT, not (np.abs(wanted_T - result.T) < _NEAR_T).any()

        results = sorted(results, key=unimportance)[:most]
    return sorted(results, key=lambda result: (result.T, result.p))


def _viscosities(result: Result) -> _Viscosities:
    values = {quantity: result.value(quantity) for quantity in VISCOSITIES}
    return _Viscosities(result, {quantity: value for quantity, value in values.items() if value})


def _grade(oil: Oil, shown: list[_Viscosities], T: float, grade_of: Callable[[float], str]) -> str:
    """Return the grade by the kinematic viscosity at T as it is reported, or nothing if there is no sound one."""
    result = oil.at(T)
    if not result or result.disagrees:
        return ""
    viscosities = next((row for row in shown if row.result is result), None) or _viscosities(result)
    return grade_of(float(four_figures(viscosities.by_quantity["nu"].value * 1e6)))


def _expanded_uncertainty(value: DerivedValue) -> str:
    return two_digits(expanded(value)) if value.u > 0 else "not known"


def _row(viscosities: _Viscosities, with_pressure: bool) -> dict[str, Any]:
    """Return the cells of one line of results, by their names in the template."""
    result = viscosities.result
    points = result.points
    failed = "determinability" in flags_of(points["flags"][result.rows])
    row = {
        "T": f"{round(result.T - CELSIUS, 2) + 0.0:g}".replace("-", "−"),
        "p": f"{result.p / 1e6:.4g}" if with_pressure else "",
        "timings": _timings(points["n"][result.rows][points["timed"][result.rows]].tolist()),
        "failed": failed,
        "agreement": _agreement(result, failed),
    }
    for quantity in VISCOSITIES:
        value = viscosities.by_quantity.get(quantity)
        row[quantity] = four_figures(value.value * value.quantity.scale) if value else ""
        row[f"U_{quantity}"] = _expanded_uncertainty(value) if value else ""
    return row


def _timings(counts: list[int]) -> str:
    return " + ".join(map(str, counts)) if len(counts) <= _MOST_TERMS else str(sum(counts))


def _agreement(result: Result, failed: bool) -> str:
    """Return the determinability verdict, such as "met: 0.120 %, limit 0.370 %"; empty if no run has a limit.

    The figures are those of the run whose difference is largest in proportion to its limit.
    """
    differences = result.points["difference"][result.rows]
    limits = result.points["determinability"][result.rows]
    has_limit = limits > 0
    if not has_limit.any():
        return ""
    differences = differences[has_limit]
    limits = limits[has_limit]
    worst = (differences / limits).argmax()
    return f"{'not met' if failed else 'met'}: {100 * differences[worst]:.3f} %, limit {100 * limits[worst]:.3f} %"


def _index_in_words(index: Outcome | NoIndex) -> str:
    if isinstance(index, NoIndex):
        return _with_printed_units(f"none: {index.reason}")
    [value] = index.values
    number = str(whole(value.value))
    if value.u > 0:
        number += f" (U = {_expanded_uncertainty(value)})"
    how = "by the equations of ASTM D2270" if value.method == MEASURED else "estimated through ASTM D341, not measured"
    caveats = [caveat for caveat in value.caveats if caveat != IS_ESTIMATE]
    return "; ".join([f"{number}, {how}", *caveats])
