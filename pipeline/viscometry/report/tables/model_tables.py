"""Tables that set models beside the points, and the constants of Flory's theory."""

import numpy as np

from viscometry.analysis.fits.calculated import Calculated
from viscometry.analysis.mixtures.deviations import PROPERTIES
from viscometry.models.mixing import bloomfield_dewan, redlich_kister
from viscometry.models.model import Scope
from viscometry.numerics.arrays import Array, first_rows
from viscometry.report.manuscript.study import Study, StudySystem
from viscometry.report.notation import decimals_for, marked, over, symbol, unit
from viscometry.report.tables import journal
from viscometry.report.tables.combine import SUBJECT
from viscometry.report.tables.fit_tables import model_name
from viscometry.report.tables.table import PrintedColumn, PrintedTable, filled, words
from viscometry.report.typed_text import typed

_FLORY = "bloomfield-dewan"


def caveats(model: Calculated, title: str) -> list[str]:
    notes = dict.fromkeys(fit.note for fit in model.fits if fit.note)
    statuses = sorted({status for fit in model.fits for status in fit.status} - {""})
    said = [*map(typed, notes), *[f"is marked as {' or '.join(statuses)} at some states"] * bool(statuses)]
    return [f"The model {title} {'; '.join(said)}."] * bool(said)


def calculated_table(study: Study, part: StudySystem, quantity: str) -> PrintedTable | None:
    """As Table 8 of Rani, Maken & Park 2019, and the last columns of Table 2 of Wang, Wang & Fan 2007."""
    series, scale = part.series, PROPERTIES[quantity].scale
    models = {i: part.calculated[key] for i, key in enumerate(study.models, 1) if key in part.calculated}
    if not (models := {i: each for i, each in models.items() if each.quantity == quantity}):
        return None
    rows = np.flatnonzero(np.any([np.isfinite(each.value) for each in models.values()], axis=0))
    columns, blocks = journal.in_blocks(series, rows)
    value, name = series.value(quantity)[rows] * scale, PROPERTIES[quantity].symbol
    decimals = decimals_for(value, value * (series[f"u_{quantity}_nominal"] * series[f"k_{quantity}"])[rows])
    columns.append(PrintedColumn(marked(f"{name}_exp"), value, decimals))
    titles, notes = dict(enumerate(study.models.values(), 1)), []
    for i, each in models.items():
        columns.append(PrintedColumn(marked(f"{name}_calc") + f" ({i})", each.value[rows] * scale, decimals))
        columns.append(PrintedColumn(f"RD ({i})/%", each.deviation_pct[rows], 2))
        notes += caveats(each, titles[i])
    caption = (
        f"Measured and calculated {journal.named(quantity)} of {SUBJECT} {journal.conditions(series, rows)}, "
        "with the relative deviations RD."
    )
    sentences = [
        f"Viscosities are in {unit(PROPERTIES[quantity].unit)}, and RD = 100 (calculated/measured − 1).",
        f"The models are {'; '.join(f'({i}) {title}' for i, title in titles.items())}.",
        *notes,
        journal.moves(series),
        journal.provenance(part.system),
    ]
    return PrintedTable("Calculated", caption, columns, blocks, " ".join(filter(None, sentences)))


def isotherms_table(part: StudySystem) -> PrintedTable | None:
    """As Table 5 of Rani, Maken & Park 2019."""
    fits = [f for f in part.analysis.fits if f.scope is Scope.ISOTHERM and f.model != redlich_kister.NAME]
    if not fits:
        return None
    states = sorted({state for fit in fits for state in zip(fit.fixed.T, fit.fixed.p, strict=True)})
    T, p = np.array(states).T
    columns, notes = journal.state_columns(np.ones((len(T), 1)), T, p / 1e6), []
    for fit in fits:
        sigma: Array = np.full(len(states), np.nan)
        at = [states.index(state) for state in zip(fit.fixed.T, fit.fixed.p, strict=True)]
        sigma[at] = np.where(fit.usable, fit.statistics.sigma_pct, np.nan)
        columns.append(PrintedColumn(model_name(fit), sigma, 2))
        notes += [f"The model {model_name(fit)} {typed(fit.note)}."] * bool(fit.note)
    sigma_pct = f"{symbol('σ')}/%"
    formula = (
        f"{sigma_pct} = 100 [Σ (calculated/measured − 1)²/({symbol('n')} − 1)]\x061/2\x07, "
        f"where {symbol('n')} counts the isotherm's points with its pure liquids."
    )
    return PrintedTable(
        "Isotherms",
        f"Percentage standard deviation {sigma_pct} of the correlations of each isotherm of {SUBJECT}.",
        filled(columns),
        footnote=" ".join([formula, *notes, journal.provenance(part.system)]).strip(),
    )


def flory_table(study: Study) -> PrintedTable | None:
    """As Table 7 of Rani, Maken & Park 2019: what the Bloomfield–Dewan fits were made with."""
    found: dict[str, dict[tuple[float, ...], None]] = {}
    sources, origins = dict[tuple[str, str], None](), []
    for part in study.parts:
        for fit in (fit for fit in part.analysis.fits if fit.model == _FLORY):
            rows = fit.rows[first_rows(part.analysis.ends["rho"].setting[fit.rows])]
            states, ends = part.analysis.states.take(rows), part.analysis.ends["rho"]
            V, alpha, kappa = bloomfield_dewan.pure_properties(states)
            origins.append(journal.provenance(part.system))
            for i, compound in enumerate(states.compounds):
                values = np.column_stack([states.T, states.p, V[:, i], alpha[:, i], kappa[:, i]])
                found.setdefault(typed(compound.name), {}).update(dict.fromkeys(map(tuple, values.tolist())))
                sources |= {(compound.name, each): None for each in ends.source[ends.setting[rows], i]}
    if not found:
        return None
    T, p, V, alpha, kappa = np.array([row for each in found.values() for row in sorted(each)]).T
    P_star, V_star, T_star = map(np.asarray, bloomfield_dewan.flory(V, alpha, kappa, T))
    states_at = journal.state_columns(np.ones((len(T), 1)), T, p / 1e6)
    columns = [
        words("Compound", [name if i == 0 else "" for name, each in found.items() for i in range(len(each))]),
        *states_at[: 1 + (len(set(p)) > 1)],
        PrintedColumn(over(symbol("V"), "cm^3/mol"), V * 1e6, 2),
        PrintedColumn(over(f"10³{symbol('α')}", "1/K"), alpha * 1e3, 3),
        PrintedColumn(over(marked("κ_T"), "1/TPa"), kappa * 1e12, 1),
        PrintedColumn(over(symbol("P*"), "J/cm^3"), P_star / 1e6, 2),
        PrintedColumn(over(symbol("V*"), "cm^3/mol"), V_star * 1e6, 2),
        PrintedColumn(over(symbol("T*"), "K"), T_star, 0),
    ]
    pressure = f" at {journal.at('p', p[0] / 1e6, 'MPa')}" * (len(set(p)) == 1)
    caption = (
        f"Molar volume {symbol('V')}, isobaric expansivity {symbol('α')}, isothermal compressibility {marked('κ_T')}, "
        f"and Flory's characteristic pressure {symbol('P*')}, volume {symbol('V*')} and temperature {symbol('T*')} of "
        f"the pure liquids{pressure}."
    )
    sentences = [
        f"Densities are from {typed('; '.join(f'{name}: {source}' for name, source in sources))}.",
        f"{symbol('α')} and {marked('κ_T')} are tabulated values, or else the slopes of the liquid's density equation.",
        *dict.fromkeys(origins),
    ]
    return PrintedTable("Flory", caption, columns, footnote=" ".join(filter(None, sentences)))
