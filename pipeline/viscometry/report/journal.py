"""A system's tables as a journal wants them: a caption that stands alone, quantity/unit headings, a footnote of
uncertainties, and digits rounded to the uncertainty."""

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.deviations import DEVIATIONS, PROPERTIES
from viscometry.analysis.series import Series
from viscometry.analysis.systems import System
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.reduction.densities import MEASURED, is_measured
from viscometry.report.csv_rows import deviation_rows, end_point_sources
from viscometry.report.notation import exact_decimals, over, rounded, symbol, two_digits, typed, unit
from viscometry.report.tables import Column, PrintedTable, filled, measured, set_values, words

T, P, RHO = over(symbol("T"), "K"), over(symbol("p"), "MPa"), over(symbol("ρ"), "kg/m^3")
_NAMES = {
    **{"nu": "kinematic viscosity", "eta": "dynamic viscosity", "delta_nu": "kinematic viscosity deviation"},
    **{"delta_eta": "viscosity deviation", "delta_ln_eta": "logarithmic viscosity deviation"},
    **{"VE": "excess molar volume", "dGE": "excess activation energy of flow"},
}
_WIDEST_GRID = 8


def heading(quantity: str, of: str = "") -> str:
    """η/(mPa·s), or with `of` U(η)/(mPa·s)."""
    marked = symbol(PROPERTIES[quantity].symbol)
    return over(f"{symbol(of)}({marked})" if of else marked, PROPERTIES[quantity].unit)


def named(quantity: str) -> str:
    return f"{_NAMES[quantity]} {symbol(PROPERTIES[quantity].symbol)}"


def _sentence(items: list[str]) -> str:
    text = " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
    return text[0].upper() + text[1:]


def subject(system: System) -> str:
    names = [typed(compound.name) for compound in system.compounds]
    return " + ".join(f"{name} ({i})" for i, name in enumerate(names, 1)) if len(names) > 1 else names[0]


def provenance(system: System) -> str:
    """What a reader must know about where these numbers come from, if they are not plainly the lab's measurements."""
    origins = sorted({typed(origin).rstrip(".") for origin in system.points["origin"] if origin})
    return (
        f"Data from {typed(system.source)}." if system.source else f"Origin: {'; '.join(origins[:4])}." * bool(origins)
    )


def state_columns(x: Array, T_values: Array, p_values: Array) -> list[Column]:
    fractions = [set_values(symbol(f"x{i + 1}"), x[:, i], 3, 4) for i in range(x.shape[1] - 1)]
    pressure = p_values / 1e6
    return [
        *fractions,
        set_values(T, T_values, 1, 2),
        set_values(P, pressure, 0, 2 + int(np.nanmin([*pressure, 9]) < 0.5)),
    ]


def _at(name: str, value: float, unit_text: str) -> str:
    return f"{symbol(name)} = {value:.6g} {unit_text}".strip()


def _conditions(series: Series, rows: Array) -> str:
    parts = [f"mole fraction{'s' * (series.x.shape[1] > 2)} {symbol('x')}"] * (series.x.shape[1] > 1)
    for name, word, values, unit_text in (
        ("T", "temperature", series.T, "K"),
        ("p", "pressure", series.p / 1e6, "MPa"),
    ):
        one = len(set(values[rows])) == 1
        parts.append(f"{word} {_at(name, values[rows[0]], unit_text) if one else symbol(name)}")
    return f"at {', '.join(parts[:-1])} and {parts[-1]}"


def _in_blocks(series: Series, rows: Array) -> tuple[list[Column], dict[int, str]]:
    """The columns that say which state a row is at. As in the papers, each temperature heads a block of its own."""
    points = series.points
    *fractions, T_column, p_column = state_columns(series.x[rows], points["T"][rows], points["p"][rows])
    starts = first_rows(series.T[rows])
    blocked = len(rows) >= 3 * len(starts) > 3
    columns = [T_column] * (len(set(points["T"][rows])) > (len(starts) if blocked else 1))
    columns += [p_column] * (len(set(series.p[rows])) > 1) + fractions
    columns += [words("Sample", points["sample"][rows])] * (len(set(points["sample"][rows])) > 1)
    return columns, {int(i): _at("T", series.T[rows[i]], "K") for i in starts if blocked}


def footnote(system: System, series: Series, rows: Array, relative_for: str = "") -> str:
    points, budget, stated = series.points, series.budget, []
    u_rho = np.where(is_measured(points), points["u_rho"] * points["rho"], np.nan)
    for name, values, unit_text in (
        ("T", points["u_T"], " K"),
        ("p", points["u_p"] / 1e6, " MPa"),
        ("x", points["u_x"] * (series.x.shape[1] > 1), ""),
        ("ρ", u_rho, f" {unit('kg/m^3')}"),
    ):
        if len(known := values[rows][values[rows] > 0]):
            low, high = (
                np.format_float_positional(v, 2, fractional=False, trim="-") for v in (known.min(), known.max())
            )
            stated.append(f"{symbol('u')}({symbol(name)}) = {low if low == high else f'{low} to {high}'}{unit_text}")
    sentences = [f"Standard uncertainties are {', '.join(stated)}."] * bool(stated)
    quantity = relative_for or series.quantity
    if (known := np.isfinite(budget.u[quantity][rows])).any():
        k, U = budget.k[quantity][rows][known], (budget.k[quantity] * budget.u[quantity])[rows][known]
        factor = " to ".join(dict.fromkeys(f"{value:.1f}" for value in (k.min(), k.max())))
        lead = f"{symbol('U')} is the expanded uncertainty"
        if relative_for:
            span = " to ".join(dict.fromkeys(two_digits(100 * value) for value in (U.min(), U.max())))
            lead = f"The expanded uncertainty of {symbol(PROPERTIES[quantity].symbol)} is {span} %,"
        sentences.append(f"{lead} at a level of confidence of 0.95 ({symbol('k')} = {factor}).")
    missing = dict.fromkeys(name for text in sorted(set(budget.missing[rows])) for name in text.split("; ") if name)
    if not known.any():
        sentences.append("No uncertainty of the viscosity is known.")
    elif missing:
        sentences.append(f"It leaves out what was not stated: {typed(', '.join(missing))}.")
    if sources := sorted({s for s in points["density_source"][rows] if s not in ("", MEASURED)}):
        sentences.append(f"Densities that were not measured here are from: {'; '.join(sources)}.")
    return " ".join(filter(None, [*sentences, provenance(system)]))


def viscosity_columns(series: Series, rows: Array) -> list[Column]:
    points, budget = series.points, series.budget
    u_rho = 2 * points["u_rho"][rows] * points["rho"][rows]
    columns = [measured(RHO, points["rho"][rows], np.where(is_measured(points)[rows] & (u_rho > 0), u_rho, 2.0))]
    for quantity in ("nu", "eta"):
        value = points[quantity][rows] * PROPERTIES[quantity].scale
        U = value * (budget.u[quantity] * budget.k[quantity])[rows]
        columns += [measured(heading(quantity), value, U), measured(heading(quantity, "U"), U, U)]
    return filled(columns)


def viscosity_table(system: System, series: Series) -> PrintedTable:
    rows = np.flatnonzero(series.own)
    if grid := _pressure_grid(system, series, rows):
        return grid
    columns, blocks = _in_blocks(series, rows)
    names = [f"density {symbol('ρ')}"] * bool(np.isfinite(series.points["rho"][rows]).any())
    names += [named(quantity) for quantity in ("nu", "eta") if np.isfinite(series.points[quantity][rows]).any()]
    caption = f"{_sentence(names)} of {subject(system)} {_conditions(series, rows)}."
    return PrintedTable(
        "Viscosity", caption, columns + viscosity_columns(series, rows), blocks, footnote(system, series, rows)
    )


def _pressure_grid(system: System, series: Series, rows: Array) -> PrintedTable | None:
    """Pressures down and temperatures across, a block for each composition, as high-pressure papers print them."""
    temperatures, across = np.unique(series.T[rows], return_inverse=True)
    composition = series.composition[rows]
    down, quantity = group_index(composition, series.p[rows]), series.quantity
    size = (down.max() + 1, len(temperatures))
    crowded = len(set(zip(down, across, strict=True))) < len(rows) or np.isnan(series.points[quantity][rows]).any()
    if len(set(series.p[rows])) < 3 or not 1 < size[1] <= _WIDEST_GRID or crowded or 2 * len(rows) < size[0] * size[1]:
        return None
    value, U = np.full((2, *size), np.nan)
    value[down, across] = series.points[quantity][rows] * PROPERTIES[quantity].scale
    U[down, across] = value[down, across] * (series.budget.u[quantity] * series.budget.k[quantity])[rows]
    first = rows[first_rows(down)]
    columns = [state_columns(series.x[first], series.T[first], series.p[first])[-1]]
    columns += [measured(f"{at:.6g} K", value[:, i], U[:, i]) for i, at in enumerate(temperatures)]
    places = exact_decimals(series.x[rows].ravel(), 3, 4)
    blocks = {
        int(at): ", ".join(
            f"{symbol(f'x{i + 1}')} = {text}" for i, text in enumerate(rounded(series.x[first[at], :-1], places))
        )
        for at in first_rows(composition[first_rows(down)])
        if series.x.shape[1] > 1
    }
    caption = f"{_sentence([named(quantity)])} of {subject(system)} {_conditions(series, rows)}."
    return PrintedTable(
        "Viscosity", caption, columns, blocks, footnote(system, series, rows, quantity), heading(quantity)
    )


def deviations_table(analysis: Analysis) -> PrintedTable | None:
    system, series, rows = analysis.system, analysis.series, deviation_rows(analysis)
    if not len(rows):
        return None
    columns, blocks = _in_blocks(series, rows)
    names, largest = [], []
    for name in DEVIATIONS:
        value, u = (
            each[rows] * PROPERTIES[name].scale
            for each in (analysis.deviations[name].value, analysis.deviations[name].u)
        )
        if np.isfinite(value).any():
            # Without an uncertainty, the last digit is that of four in the quantity measured.
            fourth_digit = 1e-3 * np.abs(analysis.deviations[name].per_relative[rows]) * PROPERTIES[name].scale
            columns.append(measured(heading(name), value, np.where(u > 0, u, fourth_digit)))
            names.append(named(name))
        if (u > 0).any():
            text = (
                f"{symbol('u')}({symbol(PROPERTIES[name].symbol)}) = {two_digits(np.nanmax(u))} "
                f"{unit(PROPERTIES[name].unit)}"
            )
            largest.append(text.strip())
    note = f"Standard uncertainties are at most {', '.join(largest)}." if largest else "No uncertainties are known."
    sources = sorted(
        {part for text in set(end_point_sources(analysis, series.quantity, rows)) for part in text.split("; ")}
    )
    note += f" Pure-liquid viscosities are from {typed('; '.join(sources))}. {provenance(system)}"
    caption = f"{_sentence(names)} of {subject(system)} {_conditions(series, rows)}."
    return PrintedTable("Deviations", caption, columns, blocks, note.strip())


def compounds_table(system: System) -> PrintedTable:
    compounds = system.compounds
    columns = [
        words("Compound", [compound.name for compound in compounds]),
        words("CAS number", [compound.cas for compound in compounds]),
        Column(over(symbol("M"), "g/mol"), np.array([1e3 * (compound.M or np.nan) for compound in compounds]), 3),
        # The lab's bottles say nothing about those of a published study.
        words("Source", [compound.supplier * (not system.source) for compound in compounds]),
        words("Purity", [compound.purity * (not system.source) for compound in compounds]),
    ]
    return PrintedTable(
        "Compounds", f"Compounds of {subject(system)}, with their molar mass {symbol('M')}.", filled(columns)
    )
