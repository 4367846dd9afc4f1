"""All the files of one system: its page, figures, journal tables and export."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.deviations import PROPERTIES
from viscometry.analysis.series import Series
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.problems import Problem, in_order, internal_error, listed
from viscometry.lab.settings import Settings
from viscometry.numerics.arrays import Array
from viscometry.numerics.table import take
from viscometry.report import csv_rows, fit_tables, journal, latex, thermoml
from viscometry.report.drawing import Picture
from viscometry.report.figures import stamp_of, system_figures
from viscometry.report.notation import symbol
from viscometry.report.pages import Bundle, render
from viscometry.report.tables import Column, PrintedTable, as_html, filled, measured, words
from viscometry.report.workbook import workbook

_IN_THE_JOURNAL = ("redlich-kister", "mcallister-3", "andrade")  # the page has every model's parameters


def place(points: dict[str, Array]) -> list[str]:
    rows = zip(points["file"], points["sheet"], points["line"].tolist(), strict=True)
    return [f"{file.removeprefix(f'{RAW_DATA}/')}{f' [{sheet}]' if sheet else ''}:{line}" for file, sheet, line in rows]


def results_table(series: Series) -> PrintedTable:
    """Every point, with its trace."""
    rows = np.flatnonzero(series.own)
    points = take(series.points, rows)
    columns = [
        words("Sample", points["sample"] if len(set(points["sample"])) > 1 else [""]),
        *journal.state_columns(series.x[rows], points["T"], points["p"]),
        *(Column(symbol("n"), points["n"].astype(float), 0), Column(f"{symbol('t')}/s", points["t"], 2)),
        *journal.viscosity_columns(series, rows),
        *(
            words("Flags", points["flags"]),
            words("Instrument", points["instrument"]),
            words("File and line", place(points)),
        ),
    ]
    return PrintedTable("Results", "", filled(columns))


def _comparisons(analysis: Analysis) -> list[dict[str, Any]]:
    series, found = analysis.series, []
    for each in analysis.comparisons:
        rows, scale, name = each.rows, PROPERTIES[each.quantity].scale, journal.heading(each.quantity)
        own = series.points[each.quantity][rows]
        deviation, unknown = 100 * (own / each.other - 1), np.full(len(rows), np.nan)
        columns = journal.state_columns(series.x[rows], series.points["T"][rows], series.points["p"][rows])
        columns += [
            measured(f"{name}, {whose}", v * scale, unknown) for whose, v in (("here", own), ("there", each.other))
        ]
        summary = (
            f"{each.source}: {len(rows)} points, AAD {np.abs(deviation).mean():.2f} %, bias {deviation.mean():+.2f} %"
        )
        found.append(
            {
                "summary": summary,
                "html": as_html(PrintedTable("", "", [*columns, Column("Difference/%", deviation, 2)])),
            }
        )
    return found


def system_report(analysis: Analysis, settings: Settings, noted: list[Problem]) -> tuple[Bundle, dict[str, bytes]]:
    """`noted` are the problems that earlier stages found in the system's files."""
    system, series, problems = analysis.system, analysis.series, list(analysis.problems)
    points = take(series.points, series.own)
    flags = sorted({flag for text in set(points["flags"]) for flag in text.split()})
    flagged = int((points["flags"] != "").sum())
    remark = f"Before publishing: {flagged} points carry flags ({', '.join(flags)}); see results.csv." * bool(flagged)
    compounds, viscosities = journal.compounds_table(system), journal.viscosity_table(system, series)
    deviations, models = journal.deviations_table(analysis), fit_tables.models_table(analysis)
    fits = [(fit.model, fit_tables.parameters_table(system, fit)) for fit in analysis.fits if fit.parameters]
    printed = (table for model, table in fits if model in _IN_THE_JOURNAL)
    tables = [table for table in (compounds, viscosities, deviations, *printed, models) if table]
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
    if settings.figures:
        attempt("figures", lambda: pictures.extend(system_figures(analysis)))
    files |= {f"figure-{picture.name}.svg": picture.svg for picture in pictures}

    best = next((s for s in analysis.standings if s.rank == 1), None)
    card = {
        "title": system.title,
        "link": f"systems/{system.slug}/index.html",
        "points": len(points["T"]),
        "flagged": flagged,
        "T": " to ".join(dict.fromkeys(f"{T:.6g}" for T in (points["T"].min(), points["T"].max()))),
        "p": " to ".join(dict.fromkeys(f"{p / 1e6:.4g}" for p in (points["p"].min(), points["p"].max()))),
        "instruments": listed(sorted(set(points["instrument"]) - {""})),
        "best": fit_tables.model_name(best.fit) if best else "",
        "kind": "literature" if system.source else "back-calculated" * bool(stamp_of(points["origin"])),
        "search": " ".join(compound.cas for compound in system.compounds),
    }
    files["index.html"] = render(
        "system.html",
        lab=settings.name,
        card=card,
        subject=journal.subject(system),
        provenance=journal.provenance(system),
        downloads=list(files),
        problems=in_order([*noted, *problems]),
        pictures=pictures,
        results=as_html(
            replace(results_table(series), footnote=journal.footnote(system, series, np.flatnonzero(series.own)))
        ),
        tables={table.name: as_html(table) for table in (compounds, deviations, models) if table},
        fits=[(table.name, as_html(table)) for _, table in fits],
        comparisons=_comparisons(analysis),
    )
    rows = {
        "results.csv": csv_rows.results(system, series),
        "deviations.csv": csv_rows.deviations(analysis),
        "fits.csv": csv_rows.fits(analysis),
        "ranking.csv": csv_rows.ranking(analysis),
        "ledger": csv_rows.ledger(series),
    }
    bundle = Bundle(card, problems=problems, components=len(system.compounds), rows=rows)
    return bundle, {f"systems/{system.slug}/{name}": content for name, content in files.items()}
