"""All the files of one system: its page, figures, journal tables and export."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.literature.comparison import Comparison
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.problems import UNANSWERED, Problem, in_order, internal_error, listed
from viscometry.lab.quantities import QUANTITIES
from viscometry.lab.schema import Columns, row_count
from viscometry.lab.settings import Settings
from viscometry.report.csv import csv_files
from viscometry.report.csv.columns import BY_SYSTEM, flags_of
from viscometry.report.csv.rows import SystemRows, deviation_rows
from viscometry.report.figures.chart import stamp_of
from viscometry.report.figures.page_charts import Picture, derived_charts, system_charts
from viscometry.report.formats import latex, thermoml
from viscometry.report.formats.xlsx import workbook
from viscometry.report.pages.front import MODELS_NOT_RUN
from viscometry.report.pages.oil_sheet import ResultSheet, result_sheets
from viscometry.report.pages.rendering import Bundle, render
from viscometry.report.questions import FLAG_EXPLAINED
from viscometry.report.tables import fit_tables, journal, literature, wording
from viscometry.report.tables.as_measured import place, results_table
from viscometry.report.tables.composition import has_solutions
from viscometry.report.tables.compounds import compounds_table
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.footnotes import footnote_sentences, span
from viscometry.report.tables.states import state_columns
from viscometry.report.tables.table import PrintedColumn, PrintedTable, as_html, measured, printable, words

_IN_THE_JOURNAL = ("redlich-kister", "mcallister-3", "andrade")  # the page has every model's parameters


class _FitTable(NamedTuple):
    model: str
    table: PrintedTable


@dataclass(frozen=True)
class _Tables:
    """A system's tables. Each is made once, for the page and for the files to download."""

    compounds: PrintedTable
    literature: PrintedTable | None
    viscosities: PrintedTable
    deviations: PrintedTable | None
    derived: list[PrintedTable]
    fits: list[_FitTable]
    models: PrintedTable | None

    @property
    def for_a_journal(self) -> list[PrintedTable]:
        fits = [fit.table for fit in self.fits if fit.model in _IN_THE_JOURNAL]
        return printable(
            [self.compounds, self.literature, self.viscosities, self.deviations, *self.derived, *fits, self.models]
        )


def system_report(
    analysis: Analysis, settings: Settings, noted: list[Problem], components: int
) -> tuple[Bundle, dict[str, bytes]]:
    """Return what the system adds to the lab-wide reports, and its own files by their paths below reports/.

    `noted` are the problems that earlier stages found in the system's files. `components` is the number of mole
    fractions in the lab-wide CSV files.
    """
    system = analysis.system
    points = analysis.points
    problems = list(analysis.problems)
    rows = SystemRows.of(analysis)
    tables = _tables(analysis, rows)
    remark = _remark_on_flags(rows.results)
    files: dict[str, bytes] = {}
    pictures: list[Picture] = []

    def attempt(what: str, make: Callable[[], object]) -> None:
        """Make one kind of file. A fault in it is reported, and does not cost the system its other files."""
        try:
            make()
        except Exception as error:
            problems.append(internal_error(min(rows.results["file"]), f"{system.name}: making its {what}", error))

    attempt("LaTeX", lambda: files.update({"tables.tex": latex.document(tables.for_a_journal, remark).encode()}))
    attempt("workbook", lambda: files.update({"tables.xlsx": workbook(tables.for_a_journal, remark)}))
    attempt(
        "ThermoML", lambda: files.update({"thermoml.xml": thermoml.document(system, points, settings.name).encode()})
    )
    sheets: list[ResultSheet] = []
    attempt("result sheets", lambda: sheets.extend(result_sheets(analysis, settings)))
    files |= {sheet.file: sheet.content for sheet in sheets}
    if settings.figures:
        attempt("figures", lambda: pictures.extend(map(Picture.of, derived_charts(analysis))))
        attempt("figures", lambda: pictures.extend(map(Picture.of, system_charts(analysis))))
    files |= {f"figure-{picture.name}.svg": picture.svg for picture in pictures}

    card = _card(analysis, rows.results)
    files["index.html"] = render(
        "system.html",
        lab=settings.name,
        card=card,
        subject=wording.subject(system, points),
        provenance=wording.provenance(system),
        downloads=list(files),
        problems=in_order(problem for problem in [*noted, *problems] if problem.code not in MODELS_NOT_RUN),
        not_run=in_order(problem for problem in problems if problem.code in MODELS_NOT_RUN),
        pictures=pictures,
        sheets=sheets,
        derived_first=bool(sheets) or has_solutions(points),  # there the derived values are what was wanted
        **_tables_as_html(analysis, rows, tables),
    )
    bundle = Bundle(card, problems=problems, lines=_csv_lines(rows, components), ledger=csv_files.ledger(points))
    return bundle, {f"systems/{system.slug}/{name}": content for name, content in files.items()}


def _tables(analysis: Analysis, rows: SystemRows) -> _Tables:
    system = analysis.system
    points = analysis.points
    comparison = None
    if row_count(system.literature):
        pairs = list(literature.pairs(system, points, analysis.comparisons))
        comparison = literature.comparison_table(pairs, [wording.provenance(system)])
    fits = [fit for fit in analysis.fits if fit.parameters]
    return _Tables(
        compounds=compounds_table(system),
        literature=comparison,
        viscosities=journal.viscosity_table(system, points, rows.results),
        deviations=journal.deviations_table(analysis, rows.deviations),
        derived=[derived_table(system, points, derived) for derived in analysis.derived],
        fits=[_FitTable(fit.model, fit_tables.parameters_table(system, points, fit)) for fit in fits],
        models=fit_tables.models_table(analysis, rows.ranking),
    )


def _count_flagged(results: Columns) -> int:
    return int(np.count_nonzero(results["flags"] != ""))


def _remark_on_flags(results: Columns) -> str:
    """Return the warning that goes with the journal's tables, which have no column of flags."""
    flags = flags_of(results["flags"])
    if not flags:
        return ""
    remark = f"Before publishing: {_count_flagged(results)} points carry flags ({', '.join(flags)}); see results.csv."
    return f"{remark} {FLAG_EXPLAINED}" if UNANSWERED in flags else remark


def _card(analysis: Analysis, results: Columns) -> dict[str, Any]:
    """Return the system's line on the front page."""
    system = analysis.system
    best = next((standing for standing in analysis.standings if standing.rank == 1), None)
    T = results["T_nominal_K"]
    p = results["p_nominal_MPa"]
    kind = ""
    if system.source:
        kind = "literature"
    elif stamp_of(results["origin"]):
        kind = "back-calculated"
    return {
        "title": system.title,
        "link": f"systems/{system.slug}/index.html",
        "points": row_count(results),
        "flagged": _count_flagged(results),
        "has_unanswered": UNANSWERED in flags_of(results["flags"]),
        "T": span(f"{np.fmin.reduce(T):.6g}", f"{np.fmax.reduce(T):.6g}"),
        "p": span(f"{np.fmin.reduce(p):.4g}", f"{np.fmax.reduce(p):.4g}"),
        "instruments": listed(sorted(set(results["instrument"]) - {""})),
        "best": fit_tables.model_name(best.fit) if best else "",
        "kind": kind,
        "search": " ".join(compound.cas for compound in system.compounds),
    }


def _tables_as_html(analysis: Analysis, rows: SystemRows, tables: _Tables) -> dict[str, Any]:
    """Return the page's tables under their names in the template."""
    points = analysis.points
    sentences = footnote_sentences(analysis.system, points, as_measured=True)
    return {
        "results": as_html(replace(results_table(points, rows.results), sentences=sentences)),
        "compounds": as_html(tables.compounds),
        "deviations": as_html(_with_places(tables.deviations, analysis)) if tables.deviations else "",
        "models": as_html(tables.models) if tables.models else "",
        "derived": [(table.name, as_html(table)) for table in printable(tables.derived)],
        "fits": [(table.name, as_html(table)) for table in printable(fit.table for fit in tables.fits)],
        "comparisons": [_comparison(points, comparison) for comparison in analysis.comparisons],
    }


def _with_places(deviations: PrintedTable, analysis: Analysis) -> PrintedTable:
    """Return the table with where each row comes from, which the page says and the journal's table does not."""
    rows = deviation_rows(analysis)
    places = place({name: analysis.points[name][rows] for name in ("file", "sheet", "line")})
    return replace(deviations, columns=[*deviations.columns, words("File and line", places)])


def _comparison(points: SystemPoints, comparison: Comparison) -> tuple[str, str]:
    """Return a line that sums up the comparison with one source, and its table as HTML."""
    rows = comparison.rows
    scale = QUANTITIES[comparison.quantity].scale
    heading = wording.heading(comparison.quantity)
    own_values = points.value(comparison.quantity)[rows]
    deviation_pct = 100 * (own_values / comparison.other - 1)
    no_uncertainty = np.full(len(rows), np.nan)
    whence = "interpolated" if comparison.interpolated else "there"
    columns = [
        *state_columns(points.x[rows], points.T[rows], points.p[rows] / 1e6),
        measured(f"{heading}, here", own_values * scale, no_uncertainty),
        measured(f"{heading}, {whence}", comparison.other * scale, no_uncertainty),
        PrintedColumn("Difference/%", deviation_pct, 2),
    ]
    aad = np.abs(deviation_pct).mean()
    summary = f"{comparison.label}: {len(rows)} points, AAD {aad:.2f} %, bias {deviation_pct.mean():+.2f} %"
    return summary, as_html(PrintedTable("", "", columns))


def _csv_lines(rows: SystemRows, components: int) -> dict[str, bytes]:
    """Return the system's lines of each lab-wide CSV file."""
    return {
        name: csv_files.lines(getattr(rows, name.removesuffix(".csv")), table, components).encode()
        for name, table in BY_SYSTEM.items()
    }
