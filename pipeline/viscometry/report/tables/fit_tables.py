"""Tables of a system's fitted parameters, and the comparison of its models."""

from string import ascii_lowercase

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.mixtures.deviations import PROPERTIES
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import listed
from viscometry.lab.schema import Frame
from viscometry.models import FORMULAS, TITLES
from viscometry.models.mixing import redlich_kister
from viscometry.models.model import Scope
from viscometry.numerics.arrays import Array, first_rows
from viscometry.report.csv.columns import Ranking
from viscometry.report.csv.rows import sigma
from viscometry.report.notation import decimals_for, formula, marked, over, plain, symbol, unit
from viscometry.report.tables.composition import composition_columns, has_solutions
from viscometry.report.tables.journal import moves, named, provenance, state_columns, subject
from viscometry.report.tables.parameter_digits import in_common, parameter_decimals
from viscometry.report.tables.table import PrintedColumn, PrintedTable, declared, filled, words
from viscometry.report.typed_text import typed

_CONSTANTS = {
    "eta_c": marked("η_c"),
    "R_eta": marked("R_η"),
    "dV0_dT": marked("dV_0/dT"),
    "dlnR_eta_dT": "d " + marked("ln R_η/dT"),
}


def _micro(text: str) -> str:
    return text.replace("uPa*s", "μPa s")


def _two_digits(values: Array) -> int:
    return in_common(decimals_for(values, values), values > 0)


def _in_a_sentence(title: str) -> str:
    """Only people's names keep their capitals."""
    return title[0].lower() + title[1:] if title.startswith(("Free ", "Friction ", "Hard ")) else title


def _parameter(name: str) -> str:
    if name in _CONSTANTS:
        return _CONSTANTS[name]
    letter, _, pair = name.replace("nu", "ν").replace("chi", "χ").replace("alpha", "α").partition("_")
    return name if "-" in name else symbol(letter) + f" ({'+'.join(pair)})" * bool(pair)


def model_name(fit: FitSet, with_scope: bool = False) -> str:
    of = f", {plain(symbol(PROPERTIES[fit.quantity].symbol))}" * (fit.model == redlich_kister.NAME)
    return TITLES[fit.model] + of + " (all points)" * bool(with_scope and fit.scope is Scope.SURFACE and fit.parameters)


def table_name(fit: FitSet) -> str:
    return model_name(fit, with_scope=True).replace("*", "")  # a worksheet's name cannot hold one


def parameters_table(system: System, series: SystemPoints, fit: FitSet) -> PrintedTable:
    samples = fit.fixed.sample if len(set(fit.fixed.sample)) > 1 else [""]
    statistics, (values, errors, _), quantity = fit.statistics, fit.printed, PROPERTIES[fit.quantity]
    *columns, T, p = state_columns(fit.fixed.x, fit.fixed.T, fit.fixed.p / 1e6)
    if fit.scope.of_one_liquid and has_solutions(series):
        columns = composition_columns(series, fit.rows[first_rows(fit.group)])
    columns += [T, p, words("Sample", samples)]
    one_unit = fit.model == redlich_kister.NAME
    for parameter, value, u, decimals in zip(
        fit.parameters, values.T, errors.T, parameter_decimals(series, fit), strict=True
    ):
        name, unit_text = _parameter(parameter.name), "" if one_unit else _micro(parameter.unit)
        columns.append(PrintedColumn(over(name, unit_text), value, decimals))
        columns.append(PrintedColumn(f"{symbol('u')}({name})", u, min(decimals, _two_digits(u))))
    of = f"ln {symbol(quantity.symbol)}" if fit.sigma_of_logarithm else symbol(quantity.symbol)
    spread, sigma_unit = sigma(fit), "" if fit.sigma_of_logarithm or one_unit else quantity.unit
    columns += [
        PrintedColumn(over(symbol("σ"), sigma_unit), spread, _two_digits(spread)),
        PrintedColumn("AAD/%", statistics.aad_pct, 2),
    ]
    equation = FORMULAS[fit.model].replace("η/mPa s", "ν/(mm²/s)") if fit.quantity == "nu" else FORMULAS[fit.model]
    caption = f"Parameters of the {_in_a_sentence(TITLES[fit.model])} equation for the {named(fit.quantity)} of "
    caption += (
        f"{subject(system, series)}, with their standard errors {symbol('u')}, "
        f"the standard deviation {symbol('σ')} of {of} and "
    )
    caption += "the average absolute deviation AAD."
    if one_unit and len(system.compounds) > 2:
        equation += " for each binary, plus x1·x2·x3·(B0 + B1·x1 + B2·x2)"
    note = f"{formula(equation)}. "
    note += f"Parameters and {symbol('σ')} are in {unit(quantity.unit)}. " * bool(one_unit and quantity.unit)
    note += f"AAD is relative to the measured {'molar volume' if fit.quantity == 'VE' else 'viscosity'}."
    caveat = f"This fit {_micro(typed(fit.note))}." if fit.note else ""
    note = " ".join(filter(None, [note, caveat, moves(series), provenance(system)]))
    whose = f", {typed(system.compounds[fit.fixed.x[0].argmax()].name)}" if fit.of_pure_liquids else ""
    return PrintedTable(
        table_name(fit) + whose, caption, filled([*columns, words("Status", fit.status)]), footnote=note.strip()
    )


def models_table(analysis: Analysis, ranking: Frame) -> PrintedTable | None:
    if not (standings := analysis.standings):
        return None
    blocks: dict[str, int] = {}
    variables = "temperature" + " and pressure" * any(s.fit.scope is Scope.LIQUID for s in standings)
    for i, s in enumerate(standings):
        kinds = {"mixtures": f"Mixtures, {s.fit.role}", "all": f"Each composition, fitted in {variables}"}
        blocks.setdefault(kinds.get(s.points, f"Pure {typed(s.points)}"), i)
    per = {Scope.ISOTHERM: "each isotherm", Scope.SURFACE: "all points", Scope.COMPOSITION: "each composition"}
    per |= {Scope.ISOBAR: "each pressure", Scope.LIQUID: "each composition"}

    def fitted_to(fit: FitSet) -> str:
        return "" if fit.scope is Scope.SURFACE and not fit.parameters else per.get(fit.scope, str(fit.scope))

    notes = sorted({s.fit.note for s in standings} - {""})
    marks = {"": ""} | {note: f" ({letter})" for note, letter in zip(notes, ascii_lowercase, strict=False)}
    columns = [
        declared(Ranking, ranking, "rank", 0),
        words("Model", [model_name(s.fit) + marks[s.fit.note] for s in standings]),
        words("Fitted to", [fitted_to(s.fit) for s in standings]),
        *(declared(Ranking, ranking, name, 0) for name in ("parameters", "n")),
        *(declared(Ranking, ranking, name, 2) for name in ("aad_pct", "md_pct", "bias_pct", "loo_pct")),
        *([declared(Ranking, ranking, "shared_loo_pct", 2)] if (ranking["shared_n"] < ranking["n"]).any() else []),
        words("Status", [listed(sorted(set(s.fit.status) - {""})) for s in standings]),
    ]
    caption = (
        f"Models of the viscosity of {subject(analysis.system)}: number of fitted parameters, "
        "number of points NP, average "
    )
    caption += "absolute deviation AAD, maximum deviation MD, bias, and root-mean-square leave-one-out deviation LOO."
    note = (
        "Deviations are 100 (calculated/measured − 1). Correlations are ranked by LOO on the points that they share. "
    )
    note += "".join(f"{marks[text].strip()} This model {_micro(typed(text))}. " for text in notes)
    return PrintedTable(
        "Models",
        caption,
        filled(columns),
        {i: t for t, i in blocks.items()},
        (note + provenance(analysis.system)).strip(),
    )
