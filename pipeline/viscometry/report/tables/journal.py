"""A system's tables as a journal wants them: a caption that stands alone, quantity/unit headings, a footnote of
uncertainties, and digits rounded to the uncertainty."""

import re

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.mixtures.deviations import DEVIATIONS, PROPERTIES, SOURCE_OF
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.schema import Frame, arrays
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.numerics.propagation import coverage_factor
from viscometry.reduction.density.kinds import DensityKind, is_measured
from viscometry.reduction.slopes import NEGLIGIBLE
from viscometry.report.csv.columns import Deviations, Results
from viscometry.report.csv.rows import deviation_rows, end_point_sources, nominal_column
from viscometry.report.notation import decimals_for, fraction_decimals, over, rounded, symbol, two_digits, unit
from viscometry.report.tables.composition import (
    composition_columns,
    composition_words,
    fraction_columns,
    has_solutions,
    solution_subject,
)
from viscometry.report.tables.table import PrintedColumn, PrintedTable, declared, filled, measured, set_values, words
from viscometry.report.typed_text import typed

T, P = Results.heading("T_K"), Results.heading("p_MPa")
_NAMES = {
    **{"nu": "kinematic viscosity", "eta": "dynamic viscosity", "delta_nu": "kinematic viscosity deviation"},
    **{"delta_eta": "viscosity deviation", "delta_ln_eta": "logarithmic viscosity deviation"},
    **{"VE": "excess molar volume", "dGE": "excess activation energy of flow"},
}
_WIDEST_GRID = 8
_OF_THE_BOTTLE = {
    "Source": "supplier",
    "Purity": "purity",
    "Purification": "purification",
    "Analysis": "analysis",
    "Water content": "water_content",
}


def heading(quantity: str) -> str:
    return over(symbol(PROPERTIES[quantity].symbol), PROPERTIES[quantity].unit)


def named(quantity: str) -> str:
    return f"{_NAMES[quantity]} {symbol(PROPERTIES[quantity].symbol)}"


def sentence(items: list[str]) -> str:
    text = " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
    return text[0].upper() + text[1:]


def subject(system: System, series: SystemPoints | None = None) -> str:
    """With its points, a system of solutions is named as such."""
    if series and (text := solution_subject(series)):
        return text
    names = [typed(compound.name) for compound in system.compounds]
    text = " + ".join(f"{name} ({i})" for i, name in enumerate(names, 1)) if len(names) > 1 else names[0]
    return f"{text} (series {typed(system.sample)})" if system.sample else text


def cited(system: System) -> str:
    """Follows the name of published data: their authors and year."""
    short = re.match(r".*?\(\d{4}\w?\)|.*", typed(system.source))
    return f" [{short[0]}]" if short and system.source else ""


def provenance(system: System) -> str:
    """What a reader must know about where these numbers come from, if they are not plainly the lab's measurements."""
    origins = sorted({typed(origin).rstrip(".") for origin in system.points["origin"] if origin})
    return (
        f"Data from {typed(system.source)}." if system.source else f"Origin: {'; '.join(origins[:4])}." * bool(origins)
    )


def state_columns(x: Array, T_values: Array, pressure: Array) -> list[PrintedColumn]:
    """`pressure` is in MPa."""
    return [
        *fraction_columns(x),
        set_values(T, T_values, 1, 2),
        set_values(P, pressure, 0, 2 + int(np.nanmin([*pressure, 9]) < 0.5)),
    ]


def at(name: str, value: float, unit_text: str) -> str:
    return f"{symbol(name)} = {value:.6g} {unit_text}".strip()


def conditions(series: SystemPoints, rows: Array) -> str:
    parts = composition_words(series, rows)
    for name, word, values, unit_text in (
        ("T", "temperature", series.T, "K"),
        ("p", "pressure", series.p / 1e6, "MPa"),
    ):
        one = len(set(values[rows])) == 1
        parts.append(f"{word} {at(name, values[rows[0]], unit_text) if one else symbol(name)}")
    return f"at {', '.join(parts[:-1])} and {parts[-1]}"


def in_blocks(series: SystemPoints, rows: Array) -> tuple[list[PrintedColumn], dict[int, str]]:
    """The columns that say which state a row is at. As in the papers, each temperature heads a block of its own."""
    *_, T_column, p_column = state_columns(series.x[rows], series.T[rows], series.p[rows] / 1e6)
    fractions = composition_columns(series, rows)
    starts, samples = first_rows(series.T[rows]), series["sample"][rows]
    blocked = len(rows) >= 3 * len(starts) > 3
    columns = [T_column] if len(starts) > 1 and not blocked else []
    columns += [p_column, *fractions] if len(set(series.p[rows])) > 1 else fractions
    columns += [words("Sample", samples)] if len(set(samples)) > 1 else []
    return columns, {int(i): at("T", series.T[rows[i]], "K") for i in starts if blocked}


def moves(series: SystemPoints) -> str:
    """The sentence for a table that rests on values moved to their nominal states. The end points count too."""
    rows = series.own
    if not series.was_moved[rows].any():
        return ""
    T, p = (np.abs(series[name] - series[f"{name}_nominal"])[rows].max() for name in "Tp")
    spans = [f"{two_digits(T)} K"] if NEGLIGIBLE["T"] < T else []
    spans += [f"{two_digits(p / 1e6)} MPa"] if p > NEGLIGIBLE["p"] else []
    largest = two_digits(100 * np.abs(np.expm1(series["move"][rows])).max())
    return (
        f"Values were measured within {' and '.join(spans)} of the stated conditions and corrected to them, by at most "
        f"{largest} % in viscosity; the uncertainties include that correction."
    )


def footnote(system: System, series: SystemPoints, relative_for: str = "", as_measured: bool = False) -> str:
    rows, stated = np.flatnonzero(series.own), []
    u_rho = np.where(is_measured(series["density_kind"]), series["u_rho"] * series["rho"], np.nan)
    for name, values, unit_text in (
        ("T", series["u_T"], " K"),
        ("p", series["u_p"] / 1e6, " MPa"),
        ("x", series["u_x"] * (series.x.shape[1] > 1), ""),
        ("ρ", u_rho, f" {unit('kg/m^3')}"),
    ):
        if len(known := values[rows][values[rows] > 0]):
            low, high = (
                np.format_float_positional(v, 2, fractional=False, trim="-") for v in (known.min(), known.max())
            )
            stated.append(f"{symbol('u')}({symbol(name)}) = {low if low == high else f'{low} to {high}'}{unit_text}")
    if len(known := series["u_c"][rows][series["u_c"][rows] > 0]):
        stated.append(f"{two_digits(100 * known.max())} % of the concentration")
    sentences = [f"Standard uncertainties are {', '.join(stated)}."] * bool(stated)
    quantity = relative_for or series.quantity
    k, u = series[f"k_{quantity}"][rows], series[f"u_{quantity}" if as_measured else f"u_{quantity}_nominal"][rows]
    if (known := np.isfinite(u)).any():
        k, U = k[known], (k * u)[known]
        factor = " to ".join(dict.fromkeys(f"{value:.1f}" for value in (k.min(), k.max())))
        lead = f"{symbol('U')} is the expanded uncertainty"
        if relative_for:
            span = " to ".join(dict.fromkeys(two_digits(100 * value) for value in (U.min(), U.max())))
            lead = f"The expanded uncertainty of {symbol(PROPERTIES[quantity].symbol)} is {span} %,"
        sentences.append(f"{lead} at a level of confidence of 0.95 ({symbol('k')} = {factor}).")
    missing = dict.fromkeys(
        name for text in sorted(set(series["u_missing"][rows])) for name in text.split("; ") if name
    )
    if np.isnan(series["nu"][rows]).all() and np.isnan(series["eta"][rows]).all():
        sentences.append("These times, from a tube with no constant, give no viscosity.")
        if (series.ratios.u[rows] > 0).any():
            sentences.append(f"{symbol('U')} is the expanded uncertainty at a level of confidence of 0.95.")
    elif not known.any():
        sentences.append("No uncertainty of the viscosity is known.")
    elif missing:
        sentences.append(f"It leaves out what was not stated: {typed(', '.join(missing))}.")
    not_measured = series["density_kind"][rows] != DensityKind.MEASURED
    if sources := sorted(set(series["density_source"][rows][not_measured]) - {""}):
        sentences.append(f"Densities that were not measured here are from: {'; '.join(sources)}.")
    sentences += _about_blanks(series) if has_solutions(series) else []
    return " ".join(filter(None, [*sentences, "" if as_measured else moves(series), provenance(system)]))


def _about_blanks(series: SystemPoints) -> list[str]:
    ratios, eta_rel = series.ratios, Results.heading("eta_rel")
    stand_ins = sorted({blank.source for blank in ratios.blanks if not len(blank.rows)})
    sentences = [f"{eta_rel} is the ratio of the kinematic viscosities, or of the times."] * ("nu" in ratios.quantity)
    return sentences + [f"For want of a blank, {eta_rel} rests on {source}." for source in stand_ins]


def viscosity_columns(series: SystemPoints, results: Frame, as_measured: bool = False) -> list[PrintedColumn]:
    density = "rho_kg_m3" if as_measured else "rho_nominal_kg_m3"
    rho, kind = results[density].to_numpy(), series["density_kind"][series.own]
    U_rho = 2 * series["u_rho"][series.own] * rho
    columns = [
        declared(Results, results, density, decimals_for(rho, np.where(is_measured(kind) & (U_rho > 0), U_rho, 2.0)))
    ]
    for quantity in ("nu", "eta"):
        name = PROPERTIES[quantity].column if as_measured else nominal_column(quantity)
        value, U = arrays(results, name, f"U_{name}")
        columns += [
            declared(Results, results, name, decimals_for(value, U)),
            declared(Results, results, f"U_{name}", decimals_for(U, U)),
        ]
    if has_solutions(series):
        U = results["u_eta_rel"].to_numpy() * coverage_factor(series.ratios.dof[series.own])
        columns += [measured(Results.heading("eta_rel"), results["eta_rel"].to_numpy(), U)]
        columns += [measured(f"{symbol('U')}({Results.heading('eta_rel')})", U, U)]
    return filled(columns)


def viscosity_table(system: System, series: SystemPoints, results: Frame) -> PrintedTable:
    rows = np.flatnonzero(series.own)
    if grid := _pressure_grid(system, series, results):
        return grid
    columns, blocks = in_blocks(series, rows)
    names = [f"density {symbol('ρ')}"] if results["rho_kg_m3"].notna().any() else []
    names += [named(quantity) for quantity in ("nu", "eta") if results[PROPERTIES[quantity].column].notna().any()]
    names += [f"relative viscosity {Results.heading('eta_rel')}"] * bool(results["eta_rel"].notna().any())
    caption = f"{sentence(names or ['runs'])} of {subject(system, series)} {conditions(series, rows)}."
    columns += viscosity_columns(series, results)
    return PrintedTable("Viscosity", caption, columns, blocks, footnote(system, series))


def _pressure_grid(system: System, series: SystemPoints, results: Frame) -> PrintedTable | None:
    """Pressures down and temperatures across, a block for each composition, as high-pressure papers print them."""
    rows = np.flatnonzero(series.own)
    temperatures, across = np.unique(series.T[rows], return_inverse=True)
    composition = series["composition"][rows]
    down, quantity = group_index(composition, series.p[rows]), series.quantity
    size = (down.max() + 1, len(temperatures))
    crowded = len(set(zip(down, across, strict=True))) < len(rows) or np.isnan(series[quantity][rows]).any()
    if (
        series.has_several_samples
        or has_solutions(series)
        or len(set(series.p[rows])) < 3
        or not 1 < size[1] <= _WIDEST_GRID
        or crowded
        or 2 * len(rows) < size[0] * size[1]
    ):
        return None
    value, U = np.full((2, *size), np.nan)
    name = nominal_column(quantity)
    value[down, across], U[down, across] = arrays(results, name, f"U_{name}")
    first = rows[first_rows(down)]
    columns = [state_columns(series.x[first], series.T[first], series.p[first] / 1e6)[-1]]
    columns += [measured(f"{each:.6g} K", value[:, i], U[:, i]) for i, each in enumerate(temperatures)]
    places = fraction_decimals(series.x[rows].ravel())
    blocks = {
        int(row): ", ".join(
            f"{symbol(f'x{i + 1}')} = {text}" for i, text in enumerate(rounded(series.x[first[row], :-1], places))
        )
        for row in first_rows(composition[first_rows(down)])
        if series.x.shape[1] > 1
    }
    caption = f"{sentence([named(quantity)])} of {subject(system, series)} {conditions(series, rows)}."
    return PrintedTable("Viscosity", caption, columns, blocks, footnote(system, series, quantity), heading(quantity))


def deviations_table(analysis: Analysis, deviations: Frame) -> PrintedTable | None:
    system, series, rows = analysis.system, analysis.series, deviation_rows(analysis)
    if not len(rows):
        return None
    columns, blocks = in_blocks(series, rows)
    names, largest = [], []
    for name in DEVIATIONS:
        column = PROPERTIES[name].column
        value, u = arrays(deviations, column, f"u_{column}")
        if np.isfinite(value).any():
            # Without an uncertainty, the last digit is that of four in the quantity measured.
            fourth_digit = 1e-3 * np.abs(analysis.deviations[name].per_relative[rows]) * PROPERTIES[name].scale
            columns.append(
                declared(Deviations, deviations, column, decimals_for(value, np.where(u > 0, u, fourth_digit)))
            )
            names.append(named(name))
        if (u > 0).any():
            text = (
                f"{symbol('u')}({symbol(PROPERTIES[name].symbol)}) = {two_digits(np.nanmax(u))} "
                f"{unit(PROPERTIES[name].unit)}"
            )
            largest.append(text.strip())
    note = f"Standard uncertainties are at most {', '.join(largest)}." if largest else "No uncertainties are known."
    sources = sorted(
        {part for text in set(end_point_sources(analysis, series.quantity)[rows]) for part in text.split("; ")}
    )
    sentences = [note, f"Pure-liquid viscosities are from {typed('; '.join(sources))}.", moves(series)]
    if ideal := [
        symbol(PROPERTIES[name].symbol)
        for name in DEVIATIONS
        if series.rests_on_ideal_mixing(SOURCE_OF[name])[rows].any()
    ]:
        sentences.append(
            "Densities were mixed ideally, so the excess volume is missing from "
            f"{' and '.join(ideal)} and from their uncertainties."
        )
    note = " ".join(filter(None, [*sentences, provenance(system)]))
    caption = f"{sentence(names)} of {subject(system, series)} {conditions(series, rows)}."
    return PrintedTable("Deviations", caption, columns, blocks, note.strip())


def compounds_table(*systems: System) -> PrintedTable:
    # The lab's bottles say nothing about those of a published study.
    own = {compound.key for system in systems if not system.source for compound in system.compounds}
    compounds = list({compound.key: compound for system in systems for compound in system.compounds}.values())
    columns = [
        words("Compound", [compound.name for compound in compounds]),
        words("CAS number", [compound.cas for compound in compounds]),
        PrintedColumn(
            over(symbol("M"), "g/mol"), np.array([1e3 * (compound.M or np.nan) for compound in compounds]), 3
        ),
    ]
    for title, attribute in _OF_THE_BOTTLE.items():
        if any(texts := [getattr(compound, attribute) if compound.key in own else "" for compound in compounds]):
            columns.append(words(title, texts))
    whose = subject(systems[0]) if len(systems) == 1 else "this work" if own else "these publications"
    return PrintedTable("Compounds", f"Compounds of {whose}, with their molar mass {symbol('M')}.", filled(columns))
