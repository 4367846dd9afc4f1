"""Tables that set models beside the points, and the constants of Flory's theory."""

import numpy as np

from viscometry.analysis.fits.calculated import Calculated
from viscometry.lab.quantities import QUANTITIES
from viscometry.models.mixing import bloomfield_dewan, redlich_kister
from viscometry.models.model import Scope
from viscometry.numerics.arrays import Array, first_rows
from viscometry.report.manuscript.study import Study, StudySystem
from viscometry.report.notation import decimals_for, marked, over, superscript, symbol, unit
from viscometry.report.tables import wording
from viscometry.report.tables.fit_tables import model_name
from viscometry.report.tables.footnotes import about_corrections
from viscometry.report.tables.states import in_blocks, pressure_column, temperature_column
from viscometry.report.tables.table import Caption, ColumnRole, PrintedColumn, PrintedTable, filled, words
from viscometry.report.typed_text import typed

_FLORY = "bloomfield-dewan"


def caveats(model: Calculated, title: str) -> list[str]:
    """Return one sentence with the notes and statuses of a model's fits, or none if they have neither."""
    remarks = [typed(note) for note in dict.fromkeys(fit.note for fit in model.fits) if note]
    statuses = sorted({status for fit in model.fits for status in fit.status} - {""})
    if statuses:
        remarks.append(f"is marked as {' or '.join(statuses)} at some states")
    return [f"The model {title} {'; '.join(remarks)}."] if remarks else []


def calculated_table(study: Study, part: StudySystem, quantity: str) -> PrintedTable | None:
    """Return the measured viscosities beside those of the study's models, if any model gives this quantity.

    It follows Table 8 of Rani, Maken & Park 2019, and the last columns of Table 2 of Wang, Wang & Fan 2007.
    """
    models = {
        number: part.calculated[key]
        for number, key in enumerate(study.models, 1)
        if key in part.calculated and part.calculated[key].quantity == quantity
    }
    if not models:
        return None
    points = part.points
    about = QUANTITIES[quantity]
    titles = dict(enumerate(study.models.values(), 1))
    rows = np.flatnonzero(np.any([np.isfinite(model.value) for model in models.values()], axis=0))
    value = points.value(quantity)[rows] * about.scale
    decimals = decimals_for(value, value * (points[f"u_{quantity}_nominal"] * points[f"k_{quantity}"])[rows])

    columns, blocks = in_blocks(points, rows)
    columns.append(PrintedColumn(marked(f"{about.symbol}_exp"), value, decimals))
    sentences = [
        f"Viscosities are in {unit(about.unit)}, and RD = 100 (calculated/measured − 1).",
        f"The models are {'; '.join(f'({number}) {title}' for number, title in titles.items())}.",
    ]
    for number, model in models.items():
        heading = marked(f"{about.symbol}_calc") + f" ({number})"
        columns.append(PrintedColumn(heading, model.value[rows] * about.scale, decimals))
        columns.append(PrintedColumn(f"RD ({number})/%", model.deviation_pct[rows], 2, ColumnRole.COMPARISON))
        sentences += caveats(model, titles[number])
    sentences += [about_corrections(points), wording.provenance(part.system)]
    caption = Caption(
        f"Measured and calculated {wording.named(quantity)} of ",
        part.subject,
        f" {wording.conditions(points, rows)}, with the relative deviations RD.",
    )
    return PrintedTable("Calculated", caption, columns, blocks, sentences)


def isotherms_table(part: StudySystem) -> PrintedTable | None:
    """Return σ of each correlation on each isotherm, as in Table 5 of Rani, Maken & Park 2019."""
    fits = [fit for fit in part.analysis.fits if fit.scope is Scope.ISOTHERM and fit.model != redlich_kister.NAME]
    if not fits:
        return None
    states = sorted({state for fit in fits for state in zip(fit.fixed.T, fit.fixed.p, strict=True)})
    T, p = np.array(states).T
    columns = [temperature_column(T), pressure_column(p / 1e6)]
    sigma_pct = f"{symbol('σ')}/%"
    sentences = [
        f"{sigma_pct} = 100 [Σ (calculated/measured − 1)²/({symbol('n')} − 1)]{superscript('1/2')}, "
        f"where {symbol('n')} counts the isotherm's points with its pure liquids."
    ]
    for fit in fits:
        sigma: Array = np.full(len(states), np.nan)
        rows = [states.index(state) for state in zip(fit.fixed.T, fit.fixed.p, strict=True)]
        sigma[rows] = np.where(fit.usable, fit.statistics.sigma_pct, np.nan)
        columns.append(PrintedColumn(model_name(fit), sigma, 2))
        if fit.note:
            sentences.append(f"The model {model_name(fit)} {typed(fit.note)}.")
    sentences.append(wording.provenance(part.system))
    opening = f"Percentage standard deviation {sigma_pct} of the correlations of each isotherm of "
    return PrintedTable("Isotherms", Caption(opening, part.subject, "."), filled(columns), sentences=sentences)


def flory_table(study: Study) -> PrintedTable | None:
    """Return what the Bloomfield–Dewan fits were made with, as in Table 7 of Rani, Maken & Park 2019."""
    properties: dict[str, set[tuple[float, ...]]] = {}  # compound → its rows of T, p, V, α and κ
    density_sources, origins = [], []
    flory_fits = [(part, fit) for part in study.parts for fit in part.analysis.fits if fit.model == _FLORY]
    if not flory_fits:
        return None
    for part, fit in flory_fits:
        ends = part.analysis.ends["rho"]
        rows = fit.rows[first_rows(ends.setting[fit.rows])]
        states = part.analysis.states.take(rows)
        V, alpha, kappa = bloomfield_dewan.pure_properties(states)
        origins.append(wording.provenance(part.system))
        for i, compound in enumerate(states.compounds):
            values = np.column_stack([states.T, states.p, V[:, i], alpha[:, i], kappa[:, i]])
            properties.setdefault(typed(compound.name), set()).update(map(tuple, values.tolist()))
            density_sources += [f"{compound.name}: {source}" for source in ends.source[ends.setting[rows], i]]

    names = []
    for name, compound_rows in properties.items():
        names += [name] + [""] * (len(compound_rows) - 1)
    T, p, V, alpha, kappa = np.array([row for compound_rows in properties.values() for row in sorted(compound_rows)]).T
    keys = [words("Compound", names, ColumnRole.KEY), temperature_column(T)]
    at_pressure = ""
    if len(set(p)) > 1:
        keys.append(pressure_column(p / 1e6))
    else:
        at_pressure = f" at {wording.at('p', p[0] / 1e6, 'MPa')}"
    caption = (
        f"Molar volume {symbol('V')}, isobaric expansivity {symbol('α')}, isothermal compressibility {marked('κ_T')}, "
        f"and Flory's characteristic pressure {symbol('P*')}, volume {symbol('V*')} and temperature {symbol('T*')} of "
        f"the pure liquids{at_pressure}."
    )
    sentences = [
        f"Densities are from {typed('; '.join(dict.fromkeys(density_sources)))}.",
        f"{symbol('α')} and {marked('κ_T')} are tabulated values, or else the slopes of the liquid's density equation.",
        *dict.fromkeys(origins),
    ]
    return PrintedTable("Flory", caption, keys + _flory_columns(V, alpha, kappa, T), sentences=sentences)


def _flory_columns(V: Array, alpha: Array, kappa: Array, T: Array) -> list[PrintedColumn]:
    P_star, V_star, T_star = map(np.asarray, bloomfield_dewan.flory(V, alpha, kappa, T))
    return [
        PrintedColumn(over(symbol("V"), "cm^3/mol"), V * 1e6, 2),
        PrintedColumn(over(f"10³{symbol('α')}", "1/K"), alpha * 1e3, 3),
        PrintedColumn(over(marked("κ_T"), "1/TPa"), kappa * 1e12, 1),
        PrintedColumn(over(symbol("P*"), "J/cm^3"), P_star / 1e6, 2),
        PrintedColumn(over(symbol("V*"), "cm^3/mol"), V_star * 1e6, 2),
        PrintedColumn(over(symbol("T*"), "K"), T_star, 0),
    ]
