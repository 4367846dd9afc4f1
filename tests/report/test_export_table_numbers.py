"""Every number in the tables of `viscometry export`, against values worked out without the package."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.constants import N_A, R, h
from scipy.optimize import brentq, curve_fit

from tests.helpers import Lab
from tests.report import export_expected as expected
from tests.report import export_lab as lab
from tests.report.export_expected import (
    DEVIATIONS,
    ETA,
    GRAMS_PER_DL,
    HEADING,
    MIXTURES,
    MODELS,
    MOLARITY,
    NU,
    RHO,
    SALT_ISOTHERMS,
    SHOWN,
    Estimate,
    P,
    T,
    fits_of,
    points_of,
    rows_named,
)
from tests.report.exported import export, word_tables
from tests.report.invented_lab import U_X, coverage_factors, uncertainties

NUMBER = re.compile(r"-?\d+(\.\d+)?")
U_ETA, U_NU = "U(η)/(mPa·s)", "U(ν)/(mm2·s-1)"
every_export = pytest.mark.parametrize("name", lab.ORDERS)
every_mixture = pytest.mark.parametrize("name", MIXTURES)


def last_place(cell):
    """0.01 for 2.35. A whole number may have been rounded to tens or hundreds, but keeps two digits."""
    if "." in cell:
        return 10.0 ** -len(cell.partition(".")[2])
    digits = cell.lstrip("-")
    return 10.0 ** max(len(digits) - max(len(digits.rstrip("0")), 2), 0)


def assert_cells(cells, wanted, heading=""):
    """To the last digit that is printed. NaN stands for an empty cell."""
    for cell, value in zip(cells, np.broadcast_to(np.asarray(wanted, float), len(cells)), strict=True):
        if np.isnan(value):
            assert cell == "", heading
        else:
            assert float(cell) == pytest.approx(value, abs=0.51 * last_place(cell)), heading


def assert_table(table, columns, unchecked=()):
    """The table has these columns of numbers, and no others."""
    numeric = {heading for heading, cells in table.columns.items() if any(map(NUMBER.fullmatch, cells))}
    assert numeric == {*columns, *unchecked}
    for heading in columns:
        assert_cells(table.columns[heading], columns[heading], heading)


def assert_blocks(table, rows):
    """The title over each row, and its entry under "System", are true of it, and say all that its cells do not."""
    titles = table.columns.get("System", table.blocks)
    for title, index in zip(titles, rows.index, strict=True):
        assert index in rows_named(rows, title).index
    assert all(titles) or rows.system.nunique() == 1


def columns_of(rows, *headings):
    return {heading: rows[heading] for heading in headings if heading in rows}


def state_columns(name, rows):
    """Of a table with a row for each point. Mixtures and isotherms under pressure have the temperature in a title."""
    return columns_of(rows, "x1", "x2", *([P] if rows[P].nunique() > 1 else [] if name in MIXTURES else [T]))


def with_U(heading, estimates, symbol=None):
    estimates = [estimate or Estimate(np.nan, np.nan) for estimate in estimates]
    return {
        heading: [estimate.value for estimate in estimates],
        f"U({symbol or heading.partition('/(')[0]})": [estimate.U for estimate in estimates],
    }


def two_digits(u):
    return f"{u:#.2g}".rstrip(".")


# What holds for all tables


@every_export
def test_word_has_the_same_cells_and_the_same_numbers_in_its_notes_as_latex(name):
    def numbers_in(text):
        return re.findall(r"\d+\.\d+|(?<== )\d+", text)

    for word, latex in zip(word_tables(export(name).word_file), export(name).tables, strict=True):
        assert (word.spanner, word.columns, word.blocks) == (latex.spanner, latex.columns, latex.blocks)
        assert numbers_in(word.caption + word.footnote) == numbers_in(latex.caption + latex.footnote)


@every_export
def test_no_number_is_rounded_so_far_that_it_says_too_little(name):
    """The other tests compare to the printed digits, however few those are."""
    for table in export(name).tables:
        for heading, cells in table.columns.items():
            for cell in filter(NUMBER.fullmatch, cells):
                digits = len(cell.replace(".", "").lstrip("-0"))
                if "%" in heading or (table.caption.startswith("Percentage") and heading not in (T, P)):
                    assert last_place(cell) == 0.01, heading
                elif re.match(r"[uU]\(|σ", heading):
                    assert digits >= 2, heading
                elif re.match(r"[ηνρ](exp|lit|/)|T/K|[VPT]\*|V/|κT", heading):
                    assert digits >= 4, heading


@every_export
def test_a_value_is_printed_at_least_to_the_place_of_its_uncertaintys_second_digit(name):
    for table in export(name).tables:
        for left, heading in pairwise(table.columns):
            if re.match(r"[uU]\(", heading) and left != "VI":  # the index is whole, by its standard
                for value, u in zip(table.columns[left], table.columns[heading], strict=True):
                    if u and float(u) < 9.9:
                        assert len(value.partition(".")[2]) >= 1 - np.floor(np.log10(1.06 * float(u))), left


@every_export
def test_a_calculated_or_published_value_has_the_decimals_of_the_measured_one(name):
    """A column with gaps may lack the row that needs most decimals, and so have one fewer."""
    for table in export(name).tables:
        for heading in filter(re.compile("[ηνρ](calc|lit)").match, table.columns):
            cells, measured = table.columns[heading], table.columns.get(f"{heading[0]}exp")
            if measured and all(cells):
                assert list(map(last_place, cells)) == list(map(last_place, measured)), heading


# Measured values


@every_mixture
def test_the_compounds_have_the_labs_molar_masses(name):
    compounds = [compound for system in MIXTURES[name] for compound in system.compounds]
    table = export(name).table("Compounds of")
    assert table.columns["Compound"] == compounds
    assert_table(table, {"M/(g·mol-1)": [lab.MOLAR_MASS[compound] for compound in compounds]})


@pytest.mark.parametrize("name", ["binary", "two binaries", "ternary"])
def test_the_viscosities_of_mixtures_stand_beside_their_expanded_uncertainties(name):
    table, points = export(name).table("Density ρ, kinematic viscosity ν"), points_of(name)
    assert_table(table, columns_of(points, "x1", "x2", RHO, NU, U_NU, ETA, U_ETA))
    assert_blocks(table, points)
    assert "p = 0.101325 MPa" in table.caption


@pytest.mark.parametrize("name", ["compressed", "squeezed"])
def test_viscosities_under_pressure_have_pressures_down_and_temperatures_across(name):
    table, points, columns = export(name).table("Dynamic viscosity η of"), points_of(name), {}
    for temperature, isotherm in points.sort_values(["x1", P] if "x1" in points else P).groupby(T):
        columns |= {P: isotherm[P], f"{temperature} K": isotherm[ETA]}
        assert_blocks(table, isotherm)
    assert_table(table, columns)
    assert table.spanner == ETA


@every_mixture
def test_the_footnote_of_the_viscosities_gives_the_stated_uncertainties_and_the_coverage_factors(name):
    instrument, k = MIXTURES[name][0].instrument, coverage_factors(points_of(name).eta)
    footnote = export(name).tables[1].footnote
    assert f"u(T) = {instrument.u_T} K, u(p) = {instrument.u_p} MPa, u(x) = {U_X}, " in footnote
    assert f"u(ρ) = {instrument.u_rho} kg·m-3" in footnote
    assert f"0.95 (k = {k.min():.1f} to {k.max():.1f})" in footnote


def test_the_footnote_of_viscosities_under_pressure_gives_the_range_of_their_expanded_uncertainty():
    points = points_of("compressed")
    percent = 100 * points[U_ETA] / points[ETA]
    footnote = export("compressed").table("Dynamic viscosity η of").footnote
    assert f"uncertainty of η is {two_digits(percent.min())} to {two_digits(percent.max())} %" in footnote


def test_oils_share_a_table_of_viscosities():
    table, points = export("oils").table("Kinematic viscosity ν of"), points_of("oils")
    assert_table(table, columns_of(points, T, NU, U_NU))
    assert_blocks(table, points)


def test_pure_liquids_share_a_table_in_which_a_missing_density_comes_from_reference_data():
    table, points = export("liquids").table("Density ρ, kinematic viscosity ν"), points_of("liquids")
    assert_table(table, columns_of(points, T, U_NU, ETA, U_ETA), unchecked=[RHO, NU])
    assert_blocks(table, points)
    heptane, octane = slice(len(lab.HEPTANE)), slice(len(lab.HEPTANE), None)
    assert_cells(table.columns[RHO][heptane], points[RHO][heptane])
    assert_cells(table.columns[NU][heptane], points[NU][heptane])
    rho = expected.reference("D", "octane", lab.OCTANE["T"])  # the built-in equation follows CoolProp's closely
    assert np.array(table.columns[RHO][octane], float) == pytest.approx(rho, rel=1e-3)
    assert np.array(table.columns[NU][octane], float) == pytest.approx(1000 * lab.OCTANE.eta / rho, rel=1e-3)


def test_the_viscosities_of_a_salt_stand_beside_their_ratios_to_the_blank():
    table, points = (
        export("solutions").table("Density ρ, kin", "NaCl"),
        rows_named(points_of("solutions"), "NaCl in water"),
    )
    ratios = []
    for isotherm in SALT_ISOTHERMS.values():
        ratios += [Estimate(1, np.nan), *expected.propagated(lambda eta: eta[1:] / eta[0], isotherm.eta, lab.U_SALT)]
    assert_table(table, columns_of(points, MOLARITY, RHO, NU, U_NU, ETA, U_ETA) | with_U("ηr", ratios))
    assert_blocks(table, points)


def test_the_viscosities_of_a_polymer_stand_beside_their_ratios_to_the_blank():
    table = export("solutions").table("Density ρ, kin", "polystyrene")
    points = rows_named(points_of("solutions"), "polystyrene in toluene")
    ratios = [Estimate(1, np.nan), *expected.of_each_polymer_solution(lambda ratio, c: ratio)]
    of_the_blank_alone = [RHO, ETA, U_ETA]  # from toluene's reference density
    assert_table(table, columns_of(points, GRAMS_PER_DL, NU, U_NU) | with_U("ηr", ratios), of_the_blank_alone)


@every_mixture
def test_the_deviations_are_those_from_the_pure_liquids_at_the_same_state(name):
    table, points = export(name).table("Kinematic viscosity deviation Δν, "), points_of(name).query("mixed")
    assert_table(table, state_columns(name, points) | columns_of(points, *DEVIATIONS.values()))
    assert_blocks(table, points)


@every_mixture
def test_the_footnote_of_the_deviations_gives_each_systems_largest_standard_uncertainties(name):
    footnote = export(name).table("Kinematic viscosity deviation Δν, ").footnote
    for system, points in points_of(name).groupby("system"):
        largest = [
            f"u({symbol}) = {two_digits(points[f'u({heading})'].max())} {heading.partition('/')[2].strip('()')}".strip()
            for symbol, heading in DEVIATIONS.items()
        ]
        whose = f"For {system}: " if len(MIXTURES[name]) > 1 else ""
        assert f"{whose}Standard uncertainties are at most {', '.join(largest)}." in footnote


# Comparisons


def comparison_rows(table, liquid, source):
    cells = pd.DataFrame(table.columns)
    return cells[(np.array(table.blocks) == liquid) & (cells.Source == source)]


def assert_compared(rows, symbol, measured, other):
    assert_cells(rows[f"{symbol}exp"], measured)
    assert_cells(rows[f"{symbol}lit"], other)
    assert_cells(rows[f"RD({symbol})/%"], 100 * (np.asarray(measured) / np.asarray(other) - 1))


@pytest.mark.parametrize("source", expected.literature())
def test_a_published_value_stands_beside_the_labs_at_its_temperature(source):
    table, published = export("liquids").table("beside literature"), expected.literature()[source]
    rows, measured = comparison_rows(table, "heptane", source), lab.HEPTANE[lab.HEPTANE["T"].isin(published["T"])]
    assert_cells(rows[T], published["T"])
    for symbol, column in (("η", "eta"), ("ρ", "rho")):
        if column in published:
            assert_compared(rows, symbol, measured[column], published[column])
            aad = np.abs(100 * (measured[column].to_numpy() / published[column] - 1)).mean()
            assert f"{symbol} from {source}, {aad:.2f} % (n = {len(published)})" in table.footnote


def test_pure_liquids_are_compared_with_coolprop():
    table, percent = export("liquids").table("beside literature"), []
    for liquid, measured in (("heptane", lab.HEPTANE), ("octane", lab.OCTANE)):
        rows, other = comparison_rows(table, liquid, "CoolProp"), expected.reference("V", liquid, measured["T"])
        assert_cells(rows[T], measured["T"])
        assert_compared(rows, "η", measured.eta, other)
        percent += list(100 * (measured.eta / other - 1))
    assert f"η from CoolProp, {np.abs(percent).mean():.2f} % (n = 10)" in table.footnote


def test_the_blanks_of_solutions_are_compared_with_coolprop():
    table, water = export("solutions").table("beside literature"), lab.SALT.query("c == 0")
    rows = comparison_rows(table, "water", "CoolProp")
    assert_compared(rows, "ρ", water.rho, expected.reference("D", "water", water["T"]))
    assert_compared(rows, "η", water.eta, expected.reference("V", "water", water["T"]))
    nu = 1000 * expected.reference("V", "toluene", [298.15]) / expected.reference("D", "toluene", [298.15])
    rows = comparison_rows(table, "toluene", "CoolProp")
    assert_cells(rows["νexp"], lab.POLYMER.nu[0])
    assert float(rows["νlit"].item()) == pytest.approx(nu.item(), rel=2e-4)  # with the built-in density


def test_published_mixtures_are_compared_at_their_composition_and_pressure():
    table, published = export("alkanes").table("beside literature"), lab.BROWN.sort_values(["x1", "p"])
    rows = comparison_rows(table, "hexane (1) + tetradecane (2)", "Brown (1988)")
    for heading, column in (("x1", "x1"), (T, "T"), (P, "p")):
        assert_cells(rows[heading], published[column])
    assert_compared(rows, "η", lab.ALKANES.eta[published.index], published.eta)


# Models


def parameter_columns(fits, sigma_heading):
    columns = {}
    for heading in fits[0].parameters:
        value, u = np.transpose([fit.parameters[heading] for fit in fits])
        columns |= {heading: value, f"u({heading.partition('/')[0]})": u}
    return columns | {sigma_heading: [fit.sigma for fit in fits], "AAD/%": [np.abs(fit.percent).mean() for fit in fits]}


def first_rows(fits):
    return pd.concat(fit.points.head(1) for fit in fits)


@every_mixture
@pytest.mark.parametrize("deviation", DEVIATIONS)
def test_a_redlich_kister_table_holds_the_unweighted_fit_of_its_deviation(name, deviation):
    table, fits = (
        export(name).table("Redlich–Kister", f"σ of {deviation} "),
        fits_of(name, f"Redlich–Kister, {deviation}"),
    )
    assert_table(table, columns_of(first_rows(fits), T, P) | parameter_columns(fits, "σ"))
    assert_blocks(table, first_rows(fits))
    if unit := DEVIATIONS[deviation].partition("/")[2].strip("()"):
        assert f"Parameters and σ are in {unit}." in table.footnote


CORRELATIONS = [
    (name, title) for name in SHOWN for title in dict.fromkeys([*SHOWN[name], "Andrade"]) if MODELS[title].starts
]


@pytest.mark.parametrize(("name", "title"), CORRELATIONS)
def test_a_models_table_holds_its_parameters_standard_errors_sigma_and_aad(name, title):
    model, fits = MODELS[title], fits_of(name, title)
    caption = f"Parameters of the {title.removesuffix(' (all points)')} equation"
    for_all_points = "One set of parameters serves all states."
    if "(all points)" in title:
        table = export(name).table(caption, for_all_points)
    else:
        table = export(name).table(caption, without=for_all_points)
    sigma = "σ" if model.straightened is np.log else "σ" + HEADING[model.quantity][1:]
    assert_table(table, columns_of(first_rows(fits), *model.fixed) | parameter_columns(fits, sigma))
    assert_blocks(table, first_rows(fits))


def test_florys_table_holds_the_molar_volumes_and_the_characteristic_constants():
    table, rows = export("binary").table("Flory's characteristic"), []
    for compound in lab.BINARY.compounds:
        for point in rows_named(points_of("binary"), compound).itertuples():
            V = 1000 * lab.MOLAR_MASS[compound] / point.rho
            P_star, V_star, T_star = expected.flory(compound, V, point.T)
            given = {"103α/K-1": 1e3 * lab.EXPANSIVITY[compound], "κT/TPa-1": 1e6 * lab.COMPRESSIBILITY[compound]}
            starred = {"P*/(J·cm-3)": P_star, "V*/(cm3·mol-1)": V_star, "T*/K": T_star}
            rows.append({T: point.T, "V/(cm3·mol-1)": V} | given | starred)
    assert_table(table, pd.DataFrame(rows))
    assert table.columns["Compound"] == ["alphol", "", "", "betol", "", ""]
    assert "p = 0.101325 MPa" in table.caption


@pytest.mark.parametrize("name", ["binary", "two binaries", "ternary"])
def test_the_percentage_standard_deviation_of_an_isotherm_counts_its_pure_liquids(name):
    table, columns = export(name).table("Percentage standard deviation"), {}
    pure_liquids = len(MIXTURES[name][0].compounds)
    for title in SHOWN[name]:
        if MODELS[title].fixed == expected.ISOTHERM:
            fits = fits_of(name, title)
            columns[title] = [np.sqrt(np.sum(fit.percent**2) / (len(fit.percent) + pure_liquids - 1)) for fit in fits]
    assert_table(table, columns_of(first_rows(fits), T, P) | columns)
    assert_blocks(table, first_rows(fits))


@pytest.mark.parametrize("name", SHOWN)
def test_calculated_viscosities_and_their_deviations_stand_beside_the_measured_ones(name):
    for quantity in {MODELS[title].quantity for title in SHOWN[name]}:
        symbol, measured = HEADING[quantity][0], points_of(name)[HEADING[quantity]]
        table, columns = export(name).table("Measured and calculated", f"viscosity {symbol} of"), pd.DataFrame()
        for number, title in enumerate(SHOWN[name], 1):
            assert re.search(re.escape(f"({number}) {title}") + "[;.]", table.footnote)
            if MODELS[title].quantity == quantity:
                percent = expected.percent_of(name, title)
                columns[f"{symbol}calc ({number})"] = measured * (1 + percent / 100)
                columns[f"RD ({number})/%"] = percent
        columns = columns.dropna(how="all")
        rows = points_of(name).loc[columns.index]
        assert_table(table, state_columns(name, rows) | {f"{symbol}exp": measured[rows.index]} | dict(columns))
        assert_blocks(table, rows)
        assert f"Viscosities are in {HEADING[quantity][3:-1]}," in table.footnote


@pytest.mark.parametrize("name", SHOWN)
def test_the_comparison_of_models_gives_the_statistics_of_each_and_ranks_by_leave_one_out(name):
    table, rows = export(name).table("Models of the viscosity"), []
    for model, scope, block in zip(table.columns["Model"], table.columns["Fitted to"], table.blocks, strict=True):
        system = block.rpartition("; ")[0]
        fits = fits_of(name, f"{model} (all points)" if scope == "all points" else model)
        fits = [fit for fit in fits if system in ("", fit.points.system.iloc[0])]
        percent = np.concatenate([fit.percent for fit in fits])
        left_out = np.concatenate([fit.left_out for fit in fits])
        counts = {"Par.": sum(len(fit.parameters) for fit in fits), "NP": len(percent)}
        sizes = {"AAD/%": np.abs(percent).mean(), "MD/%": np.abs(percent).max(), "Bias/%": percent.mean()}
        rows.append(counts | sizes | {"LOO/%": np.sqrt(np.mean(left_out**2))})
    columns, blocks = pd.DataFrame(rows), pd.Series(table.blocks)
    if name in MIXTURES:
        ranked = columns["LOO/%"][blocks.str.endswith("Mixtures, fitted")]
        columns["Rank"] = ranked.round(6).groupby(blocks).rank(method="first")  # some models are the same function
    assert_table(table, columns)
    assert {title.removesuffix(" (all points)") for title in SHOWN[name]} <= set(table.columns["Model"])


def test_the_calculated_viscosities_of_an_oil_that_misses_walthers_line_are_those_of_the_equation():
    [fit], table = fits_of("waxy oil", "Walther"), export("waxy oil").table("Measured and calculated")
    assert_cells(table.columns["νcalc (1)"], expected.walther(fit.points[T], fit.points[P], *fit.values))
    assert_cells(table.columns["RD (1)/%"], fit.percent)


def test_models_that_rest_on_the_constants_of_real_compounds_only_agree_with_fits_csv():
    """Their equations are not repeated here. Free volume is fitted to each pure liquid and predicts the rest."""
    made, published = export("alkanes"), Lab(files=lab.ALKANE_FILES).fits.query("source == ''")
    calculated = made.table("Measured and calculated").columns
    x1 = np.array(calculated["x1"], float)
    free_volume = {"alpha": "α/(J·m3·mol-1·kg-1)", "B": "B", "l": "l/Å"}
    for words, rows, headings, number, points in (
        (["Eyring–Peng–Robinson equation"], "model == 'eyring-pr'", {"g12": "g12"}, 2, (x1 > 0) & (x1 < 1)),
        (["free volume", "of hexane,"], "model == 'free-volume' and x1 == 1", free_volume, 1, x1 == 1),
        (["free volume", "of tetradecane,"], "model == 'free-volume' and x1 == 0", free_volume, 1, x1 == 0),
    ):
        fit = published.query(rows).set_index("parameter")
        columns = {"σ/(mPa·s)": fit.sigma.iloc[0], "AAD/%": fit.aad_pct.iloc[0]}
        for parameter, heading in headings.items():
            columns |= {heading: fit.value[parameter], f"u({heading.partition('/')[0]})": fit.std_error[parameter]}
        assert_table(made.table(*words), columns)
        percent = np.array(calculated[f"RD ({number})/%"])[points].astype(float)
        assert [np.abs(percent).mean(), percent.mean()] == pytest.approx(
            [fit.aad_pct.iloc[0], fit.bias_pct.iloc[0]], abs=0.005
        )


# Derived values


def eyring(isobar):
    """ΔH‡ and ΔS‡ from ln(νM/(h N_A)) = ΔH‡/RT − ΔS‡/R. The molar mass does not bear on ΔH‡."""
    M, temperature = isobar.M.to_numpy() if "M" in isobar else 1.0, isobar[T].to_numpy()

    def terms_and_y(nu):
        return [1 / (R * temperature), np.full(len(nu), -1 / R)], np.log(nu * 1e-6 * M * 1e-3 / (h * N_A))

    return expected.regression(terms_and_y, isobar[NU], uncertainties(isobar.nu), blank=False)


def activation_columns(isobars):
    enthalpies, entropies = zip(*map(eyring, isobars), strict=True)
    return with_U("ΔH‡/(J·mol-1)", enthalpies) | with_U("ΔS‡/(J·mol-1·K-1)", entropies)


@every_mixture
def test_the_activation_table_of_mixtures_holds_eyrings_lines(name):
    for system, points in points_of(name).groupby("system"):
        state = list(state_columns(name, points))
        isobars = [isobar for _, isobar in points.groupby(sorted(state))]
        columns = columns_of(pd.concat(isobar.head(1) for isobar in isobars), *state) | activation_columns(isobars)
        # These hold the calibration's share, which `eyring` does not keep apart. The next tests check such columns.
        del columns["U(ΔH‡)"], columns["U(ΔS‡)"]
        assert_table(export(name).table("Enthalpy of activation", system), columns, ["U(ΔH‡)", "U(ΔS‡)"])


def test_the_activation_table_of_a_pure_liquid_has_expanded_uncertainties():
    heptane = rows_named(points_of("liquids"), "heptane")
    assert_table(export("liquids").table("Enthalpy of activation", "heptane"), activation_columns([heptane]))


def test_the_activation_table_of_a_salt_takes_the_mean_molar_mass_of_each_solution():
    isobars = [isobar for _, isobar in points_of("solutions").groupby(MOLARITY)]
    columns = {MOLARITY: lab.SALT.c.unique()} | activation_columns(isobars)
    assert_table(export("solutions").table("Enthalpy of activation"), columns)


def test_oils_get_an_enthalpy_of_activation_and_no_entropy():
    enthalpies = [eyring(rows_named(points_of("oils"), oil))[0] for oil in lab.OILS]
    assert_table(export("oils").table("Enthalpy of activation"), with_U("ΔH‡/(J·mol-1)", enthalpies))


def test_the_viscosity_indices_are_those_of_the_worked_examples_of_astm_d2270():
    """L and H are interpolated in the standard's table. Below an index of 100 it has one equation, above it another."""

    def thick(nu):
        L, H = np.interp(nu[1], [8.8, 8.9], [118.5, 120.9]), np.interp(nu[1], [8.8, 8.9], [68.79, 69.94])
        return [100 * (L - nu[0]) / (L - H)]

    def thin(nu):
        N = np.log(np.interp(nu[1], [5.0, 5.1], [28.49, 29.46]) / nu[0]) / np.log(nu[1])
        return [(10**N - 1) / 0.00715 + 100]

    indices = []
    for equation, oil in zip((thick, thin), lab.OILS.values(), strict=True):
        at_40_and_100 = oil.nu.to_numpy()[[0, -1]]
        indices += expected.propagated(equation, at_40_and_100, lab.U_OIL * at_40_and_100)
    table = export("oils").table("Viscosity index")
    assert_table(table, with_U("VI", indices))
    assert table.columns["System"] == list(lab.OILS)


def test_the_pressure_viscosity_coefficient_is_the_slope_at_ambient_pressure_in_reciprocal_gigapascals():
    def tait_isotherm(p, a, D, E):
        return a + D * np.log((p + E) / (0.1 + E))

    of_isotherms, temperatures = [], lab.SQUEEZED["T"].unique()
    for _, isotherm in lab.SQUEEZED.groupby("T"):
        _, D, E = curve_fit(tait_isotherm, isotherm.p, np.log(isotherm.eta), [0, 2, 130])[0]
        of_isotherms.append(1000 * D / (0.1 + E))
    _, _, D, E0, E1 = fits_of("squeezed", "Tait–Andrade")[0].values
    of_surface = 1000 * D / (0.1 + E0 + E1 * (temperatures - 293.15))
    table = export("squeezed").table("Pressure–viscosity coefficient")
    assert_table(table, {T: np.tile(temperatures, 2), "α/GPa-1": [*of_isotherms, *of_surface]}, unchecked=["U(α)"])
    assert table.columns["Method"] == ["Tait–Isotherm"] * 4 + ["Tait–Andrade"] * 4


def test_each_polymer_solution_has_its_specific_reduced_and_inherent_viscosity():
    equations = {
        "ηr": lambda ratio, c: ratio,
        "ηsp": lambda ratio, c: ratio - 1,
        "ηred/(mL·g-1)": lambda ratio, c: (ratio - 1) / c,
        "ηinh/(mL·g-1)": lambda ratio, c: np.log(ratio) / c,
    }
    columns = {GRAMS_PER_DL: 100 * expected.POLYMER_C}
    for heading, equation in equations.items():
        columns |= with_U(heading, expected.of_each_polymer_solution(equation))
    assert_table(export("solutions").table("reduced viscosity"), columns)


def test_the_intrinsic_viscosity_comes_from_four_straight_lines_and_gives_the_molar_mass():
    table, methods = (
        export("solutions").table("the method's constant"),
        ["Huggins", "Kraemer", "Schulz–Blaschke", "Martin"],
    )
    intrinsic, constants = zip(*map(expected.polymer_extrapolation, methods), strict=True)
    masses = []
    for value, u, dof in intrinsic[:2]:
        M = (value / lab.MARK_HOUWINK_K) ** (1 / lab.MARK_HOUWINK_A)
        masses.append(Estimate(M, M * u / value / lab.MARK_HOUWINK_A, dof))
    columns = with_U("[η]/(mL·g-1)", intrinsic) | with_U("k", constants)
    assert_table(table, columns | with_U("Mv/(g·mol-1)", [*masses, None, None]))
    assert table.columns["Method"] == methods
    assert f"K = {lab.MARK_HOUWINK_K} mL/g and a = {lab.MARK_HOUWINK_A}" in table.footnote


def test_each_polymer_solution_has_its_single_point_results():
    def fikentscher(ratio, c):  # c in g/dL
        return 1000 * brentq(lambda k: 75 * k**2 / (1 + 1.5 * k * c) + k - np.log10(ratio) / c, 0, 1, xtol=1e-15)

    equations = {
        "[η]/(mL·g-1), Solomon–Ciuta": lambda ratio, c: np.sqrt(2 * (ratio - 1 - np.log(ratio))) / c,
        "[η]/(mL·g-1), Billmeyer": lambda ratio, c: (ratio - 1 + 3 * np.log(ratio)) / (4 * c),
    }
    columns = {GRAMS_PER_DL: 100 * expected.POLYMER_C}
    for heading, equation in equations.items():
        value, U = with_U(heading, expected.of_each_polymer_solution(equation)).values()
        columns |= {heading: value, f"U([η]) after {heading}": U}
    columns |= with_U("K", expected.of_each_polymer_solution(lambda ratio, c: list(map(fikentscher, ratio, 100 * c))))
    assert_table(export("solutions").table("K value"), columns)


def test_the_jones_dole_table_holds_each_form_on_each_isotherm():
    table = export("solutions").table("Jones–Dole coefficient A")
    rows = [(temperature, form) for temperature in SALT_ISOTHERMS for form in expected.JONES_DOLE_FORMS]
    columns = {T: [temperature for temperature, _ in rows]}
    for heading in ("A/(L0.5·mol-0.5)", "B/(L·mol-1)", "D/(L2·mol-2)"):
        columns |= with_U(heading, [expected.jones_dole(*row).get(heading[0]) for row in rows])
    assert_table(table, columns)
    assert table.columns["Method"] == [form for _, form in rows]


def test_the_temperature_coefficient_is_the_slope_of_each_forms_B():
    temperatures, slopes = np.array(list(SALT_ISOTHERMS)), []
    for form in expected.JONES_DOLE_FORMS:
        B, u, dof = np.transpose([expected.jones_dole(temperature, form)["B"] for temperature in temperatures])
        _, slope = expected.regression(lambda B: ([np.ones(3), temperatures], B), B, u, blank=False)
        if np.isinf(slope.dof):  # the errors of the B lead, and bring their degrees of freedom
            shares = (u * (temperatures - temperatures.mean())) ** 2
            slope = slope._replace(dof=shares.sum() ** 2 / max(np.sum(shares**2 / dof), 1e-99))
        slopes.append(slope)
    table = export("solutions").table("Temperature coefficient")
    assert_table(table, with_U("dB/dT/(L·mol-1·K-1)", slopes))
    assert table.columns["Method"] == list(expected.JONES_DOLE_FORMS)


def test_the_apparent_molar_volumes_come_from_the_densities():
    solutions = lab.SALT.query("c > 0")
    volumes = [volume for temperature in SALT_ISOTHERMS for volume in expected.apparent_volumes(temperature)]
    columns = {T: solutions["T"], MOLARITY: solutions.c} | with_U("Vφ/(cm3·mol-1)", volumes)
    assert_table(export("solutions").table("Apparent molar volume"), columns)


def test_the_limiting_molar_volume_is_the_intercept_against_the_root_of_the_molarity():
    intercepts, slopes = zip(*map(expected.limiting_volume, SALT_ISOTHERMS), strict=True)
    columns = with_U("V°/(cm3·mol-1)", intercepts) | with_U("Sv/(cm3·L0.5·mol-1.5)", slopes)
    assert_table(export("solutions").table("Limiting molar volume"), {T: list(SALT_ISOTHERMS)} | columns)


def test_the_activation_energies_of_solvent_and_solute_are_feakinss():
    of_solvent, of_solute = [], []
    for temperature, isotherm in SALT_ISOTHERMS.items():
        blank, RT = isotherm.iloc[0], R * temperature
        V1 = 1000 * lab.WATER_M / blank.rho  # cm³/mol
        B, V2 = expected.jones_dole(temperature, "fixed A + Bc")["B"], expected.limiting_volume(temperature)[0]
        solvent = Estimate(RT * np.log(blank.eta * 1e-3 * V1 * 1e-6 / (h * N_A)), RT * lab.U_SALT / blank.eta)
        parts, dof = np.array([solvent.u, RT / V1 * 1000 * B.u, RT / V1 * V2.u]), np.array([np.inf, B.dof, V2.dof])
        u = np.linalg.norm(parts)
        solute = solvent.value + RT / V1 * (1000 * B.value - V1 + V2.value)
        of_solvent.append(solvent)
        of_solute.append(Estimate(solute, u, u**4 / max(np.sum(parts**4 / dof), 1e-99)))
    columns = with_U("Δμ1/(J·mol-1)", of_solvent) | with_U("Δμ2/(J·mol-1)", of_solute)
    assert_table(export("solutions").table("Gibbs energy of activation"), {T: list(SALT_ISOTHERMS)} | columns)
