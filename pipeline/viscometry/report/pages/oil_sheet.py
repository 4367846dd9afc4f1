"""The one-page result sheet of each oil."""

from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.derived.oils.results import AMBIENT, Oil, Result, celsius, four_figures, oils_of
from viscometry.analysis.derived.oils.specifications import OUTSIDE, RULES, UNDECIDED, expanded, verdicts
from viscometry.analysis.derived.oils.viscosity_index import MEASURED, NoIndex, index_of
from viscometry.analysis.derived.values import DerivedValue, Outcome
from viscometry.collation.systems import System
from viscometry.lab.problems import listed
from viscometry.lab.settings import Settings
from viscometry.models.oil_grades import iso_band, sae_bands
from viscometry.models.viscosity_index import T_HIGH, T_LOW, whole
from viscometry.report.notation import two_digits
from viscometry.report.pages.rendering import render
from viscometry.report.tables.composition import solution_texts
from viscometry.report.typed_text import typed

_MOST_LINES = 16  # of results and specifications together, which fit on a page of Letter
_FEWEST_RESULTS = 6


class ResultSheet(NamedTuple):
    file: str
    title: str
    summary: str  # for the link to it
    content: bytes


@np.errstate(all="ignore")
def result_sheets(analysis: Analysis, settings: Settings) -> list[ResultSheet]:
    """Published data get none."""
    return (
        [] if analysis.system.source else [_sheet(analysis.system, oil, settings) for oil in oils_of(analysis.series)]
    )


def _in_print(text: str) -> str:
    return text.replace("mm^2/s", "mm²/s").replace("mPa s", "mPa·s")


def _short(text: str, most: int = 160) -> str:
    return typed(text if len(text) <= most else f"{text[: most - 1]}…")


def _sheet(system: System, oil: Oil, settings: Settings) -> ResultSheet:
    series, first, index = oil.series, oil.rows[0], index_of(oil)

    def every(column: str) -> str:
        return _short(listed(filter(None, series[column][oil.rows]), 4))

    mixture = " + ".join(f"{c.name} {x:.6g}" for c, x in zip(series.compounds, series.x[first], strict=True) if x > 0)
    liquid = solution_texts(series)[first] or (f"{mixture} (mole fractions)" if series.mixed[first] else oil.names[-1])
    title = _short(series["sample"][first] or liquid, 90)
    judged = list(verdicts(oil, index, settings))
    shown = _chosen(oil, settings, max(_MOST_LINES - len(judged), _FEWEST_RESULTS))
    rows = [_row(each) for each in shown]
    values = [value for each in shown for quantity in ("nu", "eta") if (value := each.value(quantity))]
    found = {"Viscosity index": _index(index)}
    for name, T, band in (("At 40 °C", T_LOW, iso_band), ("At 100 °C", T_HIGH, sae_bands)):
        if (result := oil.at(T)) and (value := result.value("nu")) and not result.disagrees:
            found[name] = band(float(four_figures(value.value * 1e6)))
    facts = {
        "Liquid": _short(liquid) * (liquid.casefold() != title.casefold()),
        "Product type": every("product"),
        "Measured on": listed(oil.dates, 4) or "no date was recorded",
        "Operator": every("operator"),
        "Viscometer": every("instrument"),
        "Run file": every("file"),
        "Note": every("note"),
        "Origin of the data": every("origin"),
    }
    flags = sorted({*" ".join(series["flags"][oil.rows]).split()})
    content = render(
        "result_sheet.html",
        lab=_short(settings.name),
        title=title,
        occasion=_short(oil.occasion),
        facts={name: text for name, text in facts.items() if text},
        rows=rows,
        has={name: any(row[name] for row in rows) for name in rows[0]},
        left_out=len(oil.results) - len(shown),
        found={name: text for name, text in found.items() if text},
        verdicts=[each._replace(limits=_in_print(each.limits), result=_in_print(each.result)) for each in judged],
        rule=RULES[settings.decision_rule],
        flags=flags,
        mixed=listed(celsius(each.T) for each in oil.results if each.disagrees),
        limits_from=listed(filter(None, series["determinability_source"][oil.rows])),
        moved=series.was_moved[oil.rows].any(),
        unstated=listed(
            (name for value in values for name in value.missing.split("; ") if name not in ("", "points")), 12
        ),
    )
    identity = repr((liquid.casefold(), series["sample_name"][first], oil.occasion)).encode()
    summary = [found.get("At 40 °C", "")]
    summary += [f"{each.what} {each.verdict} on its specification" for each in judged if each.verdict == UNDECIDED]
    summary += [f"{each.what} outside its specification" for each in judged if each.verdict == OUTSIDE]
    name = f"sheet-{blake2b(identity, digest_size=6).hexdigest()}.html"
    return ResultSheet(name, ", ".join(filter(None, [title, oil.occasion])), "; ".join(filter(None, summary)), content)


def _chosen(oil: Oil, settings: Settings, most: int) -> list[Result]:
    """Those that an index or a specification rests on come first, if the page cannot hold them all."""
    wanted = np.array([T_LOW, T_HIGH, *(each.T for each in settings.specifications)])
    ranked = sorted(oil.results, key=lambda each: (each.p > AMBIENT, not (np.abs(wanted - each.T) < 0.1).any()))
    return sorted(ranked[:most], key=lambda each: (each.T, each.p))


def _U(value: DerivedValue) -> str:
    return two_digits(expanded(value)) if value.u > 0 else "not known"


def _row(result: Result) -> dict[str, Any]:
    series, rows = result.series, result.rows
    row: dict[str, Any] = {"T": celsius(result.T).removesuffix(" °C").replace("-", "−")}
    row["p"] = f"{result.p / 1e6:.4g}" * (series.p[series.own].max() > AMBIENT).item()
    for quantity in ("nu", "eta"):
        value = result.value(quantity)
        row[quantity] = four_figures(value.value * value.quantity.scale) if value else ""
        row[f"U_{quantity}"] = _U(value) if value else ""
    timed = rows[series["timed"][rows]]
    row["timings"] = " + ".join(map(str, series["n"][timed])) if len(timed) < 4 else f"{series['n'][timed].sum()}"
    row["failed"] = any("determinability" in flags for flags in series["flags"][rows])
    row["agreement"] = ""
    if len(checked := rows[series["determinability"][rows] > 0]):
        worst = checked[(series["difference"][checked] / series["determinability"][checked]).argmax()]
        difference, limit = (100 * series[name][worst] for name in ("difference", "determinability"))
        row["agreement"] = f"{'not met' if row['failed'] else 'met'}: {difference:.3f} %, limit {limit:.3f} %"
    return row


def _index(index: Outcome | NoIndex) -> str:
    if isinstance(index, NoIndex):
        return _in_print(f"none: {index.reason}")
    [value] = index.values
    text = str(whole(value.value)) + (f" (U = {_U(value)})" if value.u > 0 else "")
    how = "by the equations of ASTM D2270" if value.method == MEASURED else "estimated through ASTM D341, not measured"
    doubts = [each for each in value.status.split("; ") if each not in ("", "estimate")]
    return "; ".join([f"{text}, {how}", *doubts])
