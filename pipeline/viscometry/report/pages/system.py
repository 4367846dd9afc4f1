"""All the files of one system: its page, figures, journal tables and export."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.mixtures.deviations import PROPERTIES
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.problems import UNANSWERED, Problem, in_order, internal_error, listed
from viscometry.lab.schema import Columns, Frame, arrays, row_count, take_rows
from viscometry.lab.settings import Settings
from viscometry.report.csv import csv_files
from viscometry.report.csv.columns import BY_SYSTEM, Results
from viscometry.report.csv.rows import SystemRows, deviation_rows
from viscometry.report.figures.chart import stamp_of
from viscometry.report.figures.page_charts import Picture, derived_charts, system_charts
from viscometry.report.formats import latex, thermoml
from viscometry.report.formats.xlsx import workbook
from viscometry.report.pages.front import MODELS_NOT_RUN
from viscometry.report.pages.oil_sheet import ResultSheet, result_sheets
from viscometry.report.pages.rendering import Bundle, render
from viscometry.report.questions import FLAG_EXPLAINED
from viscometry.report.tables import fit_tables, journal
from viscometry.report.tables import literature as comparisons
from viscometry.report.tables.composition import composition_columns, has_solutions
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.table import (
    PrintedColumn,
    PrintedTable,
    as_html,
    declared,
    filled,
    measured,
    set_values,
    words,
)

_IN_THE_JOURNAL = ("redlich-kister", "mcallister-3", "andrade")  # the page has every model's parameters


def place(points: Frame | Columns) -> list[str]:
    rows = zip(*(points[name].tolist() for name in ("file", "sheet", "line")), strict=True)
    return [f"{file.removeprefix(f'{RAW_DATA}/')}{f' [{sheet}]' if sheet else ''}:{line}" for file, sheet, line in rows]


def _nominal_columns(series: SystemPoints, results: Frame) -> list[PrintedColumn]:
    if not series.was_moved[series.own].any():
        return []
    *_, T, p = journal.state_columns(series.x[series.own], *arrays(results, "T_nominal_K", "p_nominal_MPa"))
    states = [T, p] if (results["p_MPa"] != results["p_nominal_MPa"]).any() else [T]
    return [
        *(replace(each, heading=f"Nominal {each.heading}") for each in states),
        PrintedColumn("Moved by/%", 100 * np.expm1(series["move"][series.own]), 3),
    ]


def results_table(series: SystemPoints, results: Frame) -> PrintedTable:
    """Every point as it was measured, with its trace."""
    columns = [declared(Results, results, "sample")] if results["sample"].nunique() > 1 else []
    columns += [
        *composition_columns(series, np.flatnonzero(series.own)),
        *journal.state_columns(series.x[series.own], *arrays(results, "T_K", "p_MPa"))[-2:],
        set_values("Angle/deg", results["angle_deg"].to_numpy(), 0, 2),
        declared(Results, results, "n", 0),
        declared(Results, results, "t_s", 2),
        *journal.viscosity_columns(series, results, as_measured=True),
        *_nominal_columns(series, results),
        declared(Results, results, "flags"),
        declared(Results, results, "instrument"),
        words("File and line", place(results)),
    ]
    return PrintedTable("Results", "", filled(columns))


def _comparisons(analysis: Analysis) -> list[dict[str, Any]]:
    series, found = analysis.series, []
    for each in analysis.comparisons:
        rows, scale, name = each.rows, PROPERTIES[each.quantity].scale, journal.heading(each.quantity)
        own = series.value(each.quantity)[rows]
        deviation, unknown = 100 * (own / each.other - 1), np.full(len(rows), np.nan)
        columns = journal.state_columns(series.x[rows], series.T[rows], series.p[rows] / 1e6)
        columns += [
            measured(f"{name}, {whose}", v * scale, unknown)
            for whose, v in (("here", own), ("interpolated" if each.interpolated else "there", each.other))
        ]
        summary = (
            f"{each.label}: {len(rows)} points, AAD {np.abs(deviation).mean():.2f} %, bias {deviation.mean():+.2f} %"
        )
        found.append(
            {
                "summary": summary,
                "html": as_html(PrintedTable("", "", [*columns, PrintedColumn("Difference/%", deviation, 2)])),
            }
        )
    return found


def system_report(
    analysis: Analysis, settings: Settings, noted: list[Problem], components: int
) -> tuple[Bundle, dict[str, bytes]]:
    """`noted` are the problems that earlier stages found in the system's files. `components` is the number of
    mole fractions in the lab-wide CSV files.
    """
    system, series, problems = analysis.system, analysis.series, list(analysis.problems)
    rows = SystemRows.of(analysis)
    points = rows.results
    flags = sorted({flag for text in set(points["flags"]) for flag in text.split()})
    flagged = int((points["flags"] != "").sum())
    remark = (
        f"Before publishing: {flagged} points carry flags ({', '.join(flags)}); see results.csv." if flagged else ""
    )
    if UNANSWERED in flags:
        remark += f" {FLAG_EXPLAINED}"
    compounds, viscosities = journal.compounds_table(system), journal.viscosity_table(system, series, rows.results)
    deviations, models = (
        journal.deviations_table(analysis, rows.deviations),
        fit_tables.models_table(analysis, rows.ranking),
    )
    fits = [(fit.model, fit_tables.parameters_table(system, series, fit)) for fit in analysis.fits if fit.parameters]
    printed = (table for model, table in fits if model in _IN_THE_JOURNAL)
    derived = [derived_table(system, series, each) for each in analysis.derived]
    literature = None
    if row_count(system.literature):
        found = list(comparisons.pairs(system, series, analysis.comparisons))
        literature = comparisons.comparison_table(found, [journal.provenance(system)])
    tables = [table for table in (compounds, literature, viscosities, deviations, *derived, *printed, models) if table]
    files: dict[str, bytes] = {}
    pictures: list[Picture] = []

    def attempt(what: str, make: Callable[[], object]) -> None:
        try:
            make()
        except Exception as error:
            problems.append(internal_error(min(points["file"]), f"{system.name}: making its {what}", error))

    attempt("LaTeX", lambda: files.update({"tables.tex": latex.document(tables, remark).encode()}))
    attempt("workbook", lambda: files.update({"tables.xlsx": workbook(tables, remark)}))
    attempt(
        "ThermoML", lambda: files.update({"thermoml.xml": thermoml.document(system, series, settings.name).encode()})
    )
    sheets: list[ResultSheet] = []
    attempt("result sheets", lambda: sheets.extend(result_sheets(analysis, settings)))
    files |= {sheet.file: sheet.content for sheet in sheets}
    if settings.figures:
        attempt("figures", lambda: pictures.extend(map(Picture.of, derived_charts(analysis))))
        attempt("figures", lambda: pictures.extend(map(Picture.of, system_charts(analysis))))
    files |= {f"figure-{picture.name}.svg": picture.svg for picture in pictures}

    best = next((s for s in analysis.standings if s.rank == 1), None)
    card = {
        "title": system.title,
        "link": f"systems/{system.slug}/index.html",
        "points": len(points),
        "flagged": flagged,
        "has_unanswered": UNANSWERED in flags,
        "T": " to ".join(dict.fromkeys(f"{T:.6g}" for T in (points["T_nominal_K"].min(), points["T_nominal_K"].max()))),
        "p": " to ".join(
            dict.fromkeys(f"{p:.4g}" for p in (points["p_nominal_MPa"].min(), points["p_nominal_MPa"].max()))
        ),
        "instruments": listed(sorted(set(points["instrument"]) - {""})),
        "best": fit_tables.model_name(best.fit) if best else "",
        "kind": "literature" if system.source else "back-calculated" * bool(stamp_of(points["origin"])),
        "search": " ".join(compound.cas for compound in system.compounds),
    }
    if deviations:  # the page says where each row comes from, and the journal's table does not
        places = words("File and line", place(take_rows(series.columns, deviation_rows(analysis))))
        deviations = replace(deviations, columns=[*deviations.columns, places])
    files["index.html"] = render(
        "system.html",
        lab=settings.name,
        card=card,
        subject=journal.subject(system, series),
        provenance=journal.provenance(system),
        downloads=list(files),
        problems=in_order(p for p in [*noted, *problems] if p.code not in MODELS_NOT_RUN),
        not_run=in_order(p for p in problems if p.code in MODELS_NOT_RUN),
        pictures=pictures,
        sheets=sheets,
        leads=bool(sheets) or has_solutions(series),  # there the derived values are what was wanted
        results=as_html(
            replace(results_table(series, rows.results), footnote=journal.footnote(system, series, as_measured=True))
        ),
        tables={table.name: as_html(table) for table in (compounds, deviations, models) if table},
        derived=[(table.name, as_html(table)) for table in derived],
        fits=[(table.name, as_html(table)) for _, table in fits],
        comparisons=_comparisons(analysis),
    )
    lines = {
        name: csv_files.lines(getattr(rows, name.removesuffix(".csv")), table, components).encode()
        for name, table in BY_SYSTEM.items()
    }
    bundle = Bundle(card, problems=problems, lines=lines, ledger=csv_files.ledger(series))
    return bundle, {f"systems/{system.slug}/{name}": content for name, content in files.items()}
