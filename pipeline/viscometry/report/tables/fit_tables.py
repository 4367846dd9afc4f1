"""Tables of a system's fitted parameters, and the comparison of its models."""

from string import ascii_lowercase

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import listed
from viscometry.lab.quantities import DEVIATIONS, QUANTITIES, measured_quantity_of
from viscometry.lab.schema import Columns
from viscometry.models import FORMULAS, TITLES
from viscometry.models.mixing import redlich_kister
from viscometry.models.model import Scope
from viscometry.numerics.arrays import Array, first_rows
from viscometry.report.csv.columns import Ranking
from viscometry.report.csv.rows import sigma
from viscometry.report.notation import decimals_for, formula, marked, over, plain, symbol, unit
from viscometry.report.tables.composition import composition_columns, fraction_columns, has_solutions
from viscometry.report.tables.footnotes import about_corrections
from viscometry.report.tables.parameter_digits import most_decimals, parameter_decimals
from viscometry.report.tables.states import pressure_column, sample_columns, temperature_column
from viscometry.report.tables.table import Caption, ColumnRole, PrintedColumn, PrintedTable, declared, filled, words
from viscometry.report.tables.wording import named, provenance, subject
from viscometry.report.typed_text import typed

_PARAMETER_SYMBOLS = {
    "eta_c": marked("η_c"),
    "R_eta": marked("R_η"),
    "dV0_dT": marked("dV_0/dT"),
    "dlnR_eta_dT": "d " + marked("ln R_η/dT"),
}
_FITTED_TO = {
    Scope.ISOTHERM: "each isotherm",
    Scope.SURFACE: "all points",
    Scope.COMPOSITION: "each composition",
    Scope.ISOBAR: "each pressure",
    Scope.LIQUID: "each composition",
}


def _with_micro_sign(text: str) -> str:
    return text.replace("uPa*s", "μPa s")


def _decimals_for_two_digits(values: Array) -> int:
    return most_decimals(decimals_for(values, values), among=values > 0)


def _in_a_sentence(title: str) -> str:
    """Return a model's title for the middle of a sentence, where only people's names keep their capitals."""
    return title[0].lower() + title[1:] if title.startswith(("Free ", "Friction ", "Hard ")) else title


def _parameter_symbol(name: str) -> str:
    """Return a parameter of fits.csv as it is printed: "nu12" as ν₁₂, and "A0_13" as A₀ (1+3)."""
    if name in _PARAMETER_SYMBOLS:
        return _PARAMETER_SYMBOLS[name]
    if "-" in name:
        return name
    letter, _, pair = name.replace("nu", "ν").replace("chi", "χ").replace("alpha", "α").partition("_")
    return f"{symbol(letter)} ({'+'.join(pair)})" if pair else symbol(letter)


def model_name(fit: FitSet, with_scope: bool = False) -> str:
    """Return the model's title, with what tells this fit from other fits of the model."""
    name = TITLES[fit.model]
    if fit.model == redlich_kister.NAME:
        name += f", {plain(symbol(QUANTITIES[fit.quantity].symbol))}"
    if with_scope and fit.scope is Scope.SURFACE and fit.parameters:
        name += " (all points)"
    return name


def pure_liquid_name(system: System, fit: FitSet) -> str:
    """Return the compound that a fit of a pure liquid is for."""
    return typed(system.compounds[fit.fixed.x[0].argmax()].name)


def parameters_table(system: System, points: SystemPoints, fit: FitSet) -> PrintedTable:
    """Return a row for each group of points that the model was fitted to."""
    name = model_name(fit, with_scope=True).replace("*", "")  # a worksheet's name cannot hold one
    if fit.of_pure_liquids:
        name += f", {pure_liquid_name(system, fit)}"
    columns = [*_key_columns(points, fit), *_parameter_columns(points, fit), words("Status", fit.status)]

    fitted = symbol(QUANTITIES[fit.quantity].symbol)
    if fit.sigma_of_logarithm:
        fitted = f"ln {fitted}"
    caption = Caption(
        f"Parameters of the {_in_a_sentence(TITLES[fit.model])} equation for the {named(fit.quantity)} of ",
        subject(system, points),
        f", with their standard errors {symbol('u')}, the standard deviation {symbol('σ')} of {fitted} and "
        "the average absolute deviation AAD.",
    )
    sentences = [*_about_the_fit(system, fit), about_corrections(points), provenance(system)]
    return PrintedTable(name, caption, filled(columns), sentences=sentences)


def _key_columns(points: SystemPoints, fit: FitSet) -> list[PrintedColumn]:
    fixed = fit.fixed
    if fit.scope.of_one_liquid and has_solutions(points):
        composition = composition_columns(points, fit.rows[first_rows(fit.group)])
    else:
        composition = fraction_columns(fixed.x)
    return [*composition, temperature_column(fixed.T), pressure_column(fixed.p / 1e6), *sample_columns(fixed.sample)]


def _parameter_columns(points: SystemPoints, fit: FitSet) -> list[PrintedColumn]:
    """Return each parameter with its standard error, and then σ and AAD."""
    unit_is_in_footnote = fit.model == redlich_kister.NAME
    values, errors, _ = fit.printed
    columns = []
    for parameter, value, u, decimals in zip(
        fit.parameters, values.T, errors.T, parameter_decimals(points, fit), strict=True
    ):
        name = _parameter_symbol(parameter.name)
        heading = name if unit_is_in_footnote else over(name, _with_micro_sign(parameter.unit))
        u_decimals = min(decimals, _decimals_for_two_digits(u))
        columns.append(PrintedColumn(heading, value, decimals))
        columns.append(PrintedColumn(f"{symbol('u')}({name})", u, u_decimals, ColumnRole.UNCERTAINTY))
    spread = sigma(fit)
    sigma_unit = "" if fit.sigma_of_logarithm or unit_is_in_footnote else QUANTITIES[fit.quantity].unit
    columns.append(PrintedColumn(over(symbol("σ"), sigma_unit), spread, _decimals_for_two_digits(spread)))
    columns.append(PrintedColumn("AAD/%", fit.statistics.aad_pct, 2))
    return columns


def _about_the_fit(system: System, fit: FitSet) -> list[str]:
    """Return the equation, and the sentences that say how to read its table."""
    is_redlich_kister = fit.model == redlich_kister.NAME
    equation = FORMULAS[fit.model]
    if fit.quantity == "nu":
        equation = equation.replace("η/mPa s", "ν/(mm²/s)")
    if is_redlich_kister and len(system.compounds) > 2:
        equation += " for each binary, plus x1·x2·x3·(B0 + B1·x1 + B2·x2)"
    sentences = [f"{formula(equation)}."]
    if is_redlich_kister and QUANTITIES[fit.quantity].unit:
        sentences.append(f"Parameters and {symbol('σ')} are in {unit(QUANTITIES[fit.quantity].unit)}.")
    relative_to = DEVIATIONS[fit.quantity].relative_to if is_redlich_kister else ""
    sentences.append(f"AAD is relative to the measured {relative_to or measured_quantity_of(fit.quantity).word}.")
    if fit.note:
        sentences.append(f"This fit {_with_micro_sign(typed(fit.note))}.")
    return sentences


def models_table(analysis: Analysis, ranking: Columns) -> PrintedTable | None:
    """Return a row for each model of the system, if it has any."""
    fits = [standing.fit for standing in analysis.standings]
    if not fits:
        return None
    notes = sorted({fit.note for fit in fits} - {""})
    marks = {note: f"({letter})" for note, letter in zip(notes, ascii_lowercase, strict=False)}
    names = [f"{model_name(fit)} {marks[fit.note]}" if fit.note else model_name(fit) for fit in fits]
    columns = [
        declared(Ranking, ranking, "rank", 0),
        words("Model", names, ColumnRole.KEY),
        words("Fitted to", [_fitted_to(fit) for fit in fits]),
        *(declared(Ranking, ranking, name, 0) for name in ("parameters", "n")),
        *(declared(Ranking, ranking, name, 2) for name in ("aad_pct", "md_pct", "bias_pct", "loo_pct")),
    ]
    if (ranking["shared_n"] < ranking["n"]).any():
        columns.append(declared(Ranking, ranking, "shared_loo_pct", 2))
    columns.append(words("Status", [listed(sorted(set(fit.status) - {""})) for fit in fits]))
    caption = Caption(
        "Models of the viscosity of ",
        subject(analysis.system),
        ": number of fitted parameters, number of points NP, average absolute deviation AAD, maximum deviation MD, "
        "bias, and root-mean-square leave-one-out deviation LOO.",
    )
    sentences = [
        "Deviations are 100 (calculated/measured − 1).",
        "Correlations are ranked by LOO on the points that they share.",
        *(f"{mark} This model {_with_micro_sign(typed(note))}." for note, mark in marks.items()),
        provenance(analysis.system),
    ]
    return PrintedTable("Models", caption, filled(columns), _model_blocks(analysis), sentences)


def _fitted_to(fit: FitSet) -> str:
    if fit.scope is Scope.SURFACE and not fit.parameters:
        return ""
    return _FITTED_TO.get(fit.scope, str(fit.scope))


def _model_blocks(analysis: Analysis) -> dict[int, str]:
    """Return a title above the first model of each kind."""
    in_pressure_too = any(standing.fit.scope is Scope.LIQUID for standing in analysis.standings)
    variables = "temperature and pressure" if in_pressure_too else "temperature"
    blocks: dict[int, str] = {}
    for row, standing in enumerate(analysis.standings):
        if standing.points == "mixtures":
            title = f"Mixtures, {standing.fit.role}"
        elif standing.points == "all":
            title = f"Each composition, fitted in {variables}"
        else:
            title = f"Pure {typed(standing.points)}"
        if title not in blocks.values():
            blocks[row] = title
    return blocks
