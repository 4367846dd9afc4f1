"""Every marker, error bar and line in the figures of `viscometry export`, in the units that their axes state."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.report import export_expected as expected
from tests.report import export_lab as lab
from tests.report.export_expected import (
    DEVIATIONS,
    ETA,
    GRAMS_PER_DL,
    K_95,
    MIXTURES,
    MODELS,
    NU,
    RHO,
    SALT_C,
    SALT_ISOTHERMS,
    SHOWN,
    P,
    T,
    fit_through,
    percent_of,
    points_of,
    rows_named,
)
from tests.report.exported import export, without_mathtext

DEVIATION_FIGURES = {"delta-nu": "Δν", "delta-eta": "Δη", "delta-ln-eta": "Δln η", "ve": "VE", "dge": "ΔG*E"}
MODEL_FIGURES = {
    "mcallister-3": "McAllister three-body",
    "mcallister-4": "McAllister four-body",
    "heric-brewer": "Heric–Brewer",
    "krishnan-laddha": "Krishnan–Laddha",
    "iulian": "Iulian",
    "bloomfield-dewan": "Bloomfield–Dewan",
    "grunberg-nissan-surface": "Grunberg–Nissan (all points)",
    "grunberg-nissan-isotherm": "Grunberg–Nissan",
    "katti-chaudhri-surface": "Katti–Chaudhri (all points)",
    "katti-chaudhri-isotherm": "Katti–Chaudhri",
    "katti-chaudhri-g12": "Katti–Chaudhri with g12 (all points)",
    "jouyban-acree": "Jouyban–Acree",
    "katti-chaudhri-ideal": "Ideal Katti–Chaudhri",
    "grunberg-nissan-ideal": "Ideal Grunberg–Nissan",
    "andrade": "Andrade",
    "tait-andrade": "Tait–Andrade",
    "tait-vogel": "Tait–Vogel",
}
OF_A_BINARY = ["eta-composition", "nu-composition", "rho-composition", "eta-temperature", "rho-temperature"]
UNDER_PRESSURE = ["composition", "composition-isobars", "pressure", "temperature"]
MEASURED_FIGURES = {
    "binary": OF_A_BINARY,
    "two binaries": OF_A_BINARY,
    "compressed": [f"{quantity}-{along}" for quantity in ("eta", "rho") for along in UNDER_PRESSURE],
    "ternary": ["eta-temperature", "nu-temperature", "rho-temperature"],
    "liquids": ["eta-temperature", "rho-temperature", "liquids-temperature"],
    "squeezed": ["eta-pressure", "eta-temperature"],
    "oils": ["nu-temperature", "liquids-temperature"],
    "solutions": OF_A_BINARY,
}
ROOT_OF_C = "√c/(mol0.5·L-0.5)"


def close_to(values, rel=2e-5):
    return pytest.approx(np.asarray(values, float), rel=rel, abs=1e-9)


def assert_trace(trace, x, y, bars=None, within=0.0):
    """The same pairs of x and y, in any order. Markers have these error bars, or none."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    assert len(trace.x) == len(x)
    drawn, wanted = np.lexsort([trace.y, trace.x.round(6)]), np.lexsort([y, x.round(6)])
    assert trace.x[drawn] == close_to(x[wanted])
    assert trace.y[drawn] == pytest.approx(y[wanted], rel=2e-5, abs=within or 1e-5 * np.ptp(y))
    if bars is None:
        assert getattr(trace, "bars", None) is None
    else:
        assert trace.bars[drawn] == pytest.approx(np.asarray(bars)[wanted], rel=1e-3)


def assert_line(line, equation, start, end, rel=2e-5):
    assert [line.x[0], line.x[-1]] == close_to([start, end])
    assert line.y == close_to(equation(line.x), rel)


def checked_curves(name, figure, points=None, bars=False):
    """Checks that the markers are the points that their panel and legend name, and that none is left out unsaid.

    Gives the panel, the label and the points of each set of markers.
    """
    drawing, curves = export(name).figures[figure], []
    x, y = drawing.x_label, drawing.y_label
    points = (points_of(name) if points is None else points).dropna(subset=[x, y])
    for title, panel in drawing.panels.items():
        for label, markers in panel.markers.items():
            rows = rows_named(points, title, label).sort_values(x)
            assert_trace(markers, rows[x], rows[y], rows[f"u({y})"] if bars else None)
            curves.append((panel, label, rows))
    if not re.search(r"Only \d+ of \d+", export(name).captions[figure]):
        assert sum(len(rows) for _, _, rows in curves) == len(points)
    return curves


def calculated(name, title, rows, heading):
    return rows[heading] * (1 + percent_of(name, title)[rows.index] / 100)


def with_deviations(name, title):
    """The points at which a model has a value, with its deviation under either label."""
    percent = percent_of(name, title)
    columns = {"100 (ηcalc/ηexp - 1)": percent, "100 (νcalc/νexp - 1)": percent}
    return points_of(name).assign(**columns)[percent.notna()]


@pytest.mark.parametrize("name", lab.ORDERS)
def test_the_csv_file_of_a_figure_holds_what_is_drawn(name):
    for figure, drawing in export(name).figures.items():
        data = export(name).data_files[figure].fillna({"panel": "", "series": ""})
        _, _, _, x, y, *_ = data.columns
        assert [without_mathtext(x), without_mathtext(y)] == [drawing.x_label, drawing.y_label]
        for (title, label, kind), rows in data.groupby(["panel", "series", "kind"]):
            panel = drawing.panels[without_mathtext(title)]
            trace = (panel.markers if kind == "points" else panel.lines)[without_mathtext(label)]
            assert_trace(trace, rows[x], rows[y], rows.error_bar if rows.error_bar.notna().any() else None)
        traces = [
            trace for panel in drawing.panels.values() for trace in (*panel.markers.values(), *panel.lines.values())
        ]
        assert len(data) == sum(len(trace.x) for trace in traces)


# Measured values and their deviations from ideal mixing


@pytest.mark.parametrize(
    ("name", "figure"), [(name, figure) for name, figures in MEASURED_FIGURES.items() for figure in figures]
)
def test_measured_values_are_drawn_where_they_were_measured_and_joined(name, figure):
    drawing = export(name).figures[figure]
    assert drawing.y_label in {"eta": [ETA], "nu": [NU], "rho": [RHO], "liquids": [ETA, NU]}[figure.split("-")[0]]
    points = points_of(name)
    if (name, figure) == ("solutions", "nu-composition"):
        points = rows_named(points, "polystyrene in toluene")
    for panel, label, rows in checked_curves(name, figure, points):
        assert panel.lines[label].x == close_to(rows[drawing.x_label])
        assert panel.lines[label].y == close_to(rows[drawing.y_label])


@pytest.mark.parametrize("name", SHOWN)
def test_the_arrhenius_plot_has_andrades_lines(name):
    drawing, viscosity = export(name).figures["arrhenius"], NU if name == "oils" else ETA
    assert (drawing.x_label, drawing.y_label) == ("1000 K/T", f"ln[{viscosity}]")
    for panel, label, rows in checked_curves(name, "arrhenius"):
        A, B = fit_through(name, "Andrade", rows).values
        assert_trace(panel.lines[label], 1000 / rows[T], A + B / rows[T])


def test_the_walther_plot_has_walthers_lines():
    for panel, label, rows in checked_curves("oils", "walther"):
        A, B = fit_through("oils", "Walther", rows).values
        assert_trace(panel.lines[label], np.log10(rows[T]), A - B * np.log10(rows[T]))


def assert_deviations(name, figure, deviation, points=None):
    drawing = export(name).figures[figure]
    assert (drawing.x_label, drawing.y_label) == ("x1", DEVIATIONS[deviation])
    assert "Bars are standard uncertainties." in export(name).captions[figure]
    for panel, label, rows in checked_curves(name, figure, points, bars=True):
        A = fit_through(name, f"Redlich–Kister, {deviation}", rows).values
        assert_line(panel.lines[label], lambda x1, A=A: expected.redlich_kister(x1, A), 0, 1)


@pytest.mark.parametrize("name", ["binary", "two binaries", "compressed"])
@pytest.mark.parametrize("figure", DEVIATION_FIGURES)
def test_deviations_have_standard_uncertainties_and_redlich_kister_curves(name, figure):
    assert_deviations(name, figure, DEVIATION_FIGURES[figure])


@pytest.mark.parametrize("figure", DEVIATION_FIGURES)
def test_two_binaries_share_a_panel_of_deviations_on_each_common_isotherm(figure):
    points = points_of("two binaries")
    shared = points[points[T].isin([298.15, 313.15])]
    assert_deviations("two binaries", f"{figure}-systems", DEVIATION_FIGURES[figure], shared)


@pytest.mark.parametrize("figure", DEVIATION_FIGURES)
def test_the_deviations_of_a_ternary_are_drawn_against_temperature_and_joined(figure):
    drawing = export("few ternary mixtures").figures[figure]
    assert (drawing.x_label, drawing.y_label) == (T, DEVIATIONS[DEVIATION_FIGURES[figure]])
    for panel, label, rows in checked_curves("few ternary mixtures", figure, bars=True):
        assert_trace(panel.lines[label], rows[T], rows[drawing.y_label])


# Models


def mixing_law_curve(name, title, isotherm):
    """As a function of x1. Between the points, the density follows from the Redlich–Kister curve of VE."""
    row, system = next(isotherm[isotherm.mixed].itertuples()), expected.system_of(name, isotherm)
    ends, parameters = expected.ends_of(system, row), fit_through(name, title, isotherm).values
    (M1, M2), (V1, V2) = ends.M, 1000 * ends.M / ends.rho
    of_excess_volume = fit_through(name, "Redlich–Kister, VE", isotherm).values

    def viscosity(x1):
        V = x1 * V1 + (1 - x1) * V2 + expected.redlich_kister(x1, of_excess_volume)
        return MODELS[title].equation(x1, row.T, 1000 * (x1 * M1 + (1 - x1) * M2) / V, ends, *parameters)

    return viscosity


@pytest.mark.parametrize(
    ("name", "model"),
    [
        (name, model)
        for name in ("binary", "two binaries", "compressed")
        for model, title in MODEL_FIGURES.items()
        if title in SHOWN[name] and title in expected.MIXING_LAWS
    ],
)
def test_a_mixing_law_is_drawn_from_one_pure_liquid_to_the_other(name, model):
    figure, title = f"model-{model}-composition", MODEL_FIGURES[model]
    assert export(name).figures[figure].y_label == expected.HEADING[MODELS[title].quantity]
    assert f"Lines are the model {title}." in export(name).captions[figure]
    rel = 1e-3 if "Katti" in title else 2e-5  # it needs densities between the points, which the package finds otherwise
    for panel, label, rows in checked_curves(name, figure):
        assert_line(panel.lines[label], mixing_law_curve(name, title, rows), 0, 1, rel)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("compressed", "andrade"),
        ("compressed", "grunberg-nissan-ideal"),
        ("squeezed", "tait-andrade"),
        ("squeezed", "tait-vogel"),
    ],
)
def test_a_models_line_against_pressure_joins_its_values(name, model):
    title = MODEL_FIGURES[model]
    for panel, label, rows in checked_curves(name, f"model-{model}-pressure", with_deviations(name, title)):
        assert_trace(panel.lines[label], rows[P], calculated(name, title, rows, ETA))


@pytest.mark.parametrize("name", ["ternary", "liquids", "squeezed", "oils"])
def test_each_model_has_a_line_against_temperature_at_the_lowest_pressure(name):
    points, viscosity = with_deviations(name, SHOWN[name][0]), NU if name == "oils" else ETA
    for panel, _, rows in checked_curves(name, "models-temperature", points[points[P] == points[P].min()]):
        assert list(panel.lines) == SHOWN[name]
        for title, line in panel.lines.items():
            assert_trace(line, rows[T], calculated(name, title, rows, viscosity))


@pytest.mark.parametrize("name", SHOWN)
def test_residuals_are_calculated_over_measured_less_one_in_per_cent(name):
    abscissae = {"temperature": T, "viscosity": NU if name == "oils" else ETA}
    if points_of(name)[P].nunique() > 1:
        abscissae["pressure"] = P
    if name in MIXTURES and name != "ternary":
        abscissae["composition"] = "x1"
    for along, x in abscissae.items():
        drawings = [drawing for figure, drawing in export(name).figures.items() if f"residuals-{along}" in figure]
        assert [title for drawing in drawings for title in drawing.panels] == SHOWN[name]
        for drawing in drawings:
            assert drawing.x_label == x
            for title, panel in drawing.panels.items():
                points = with_deviations(name, title)
                assert len(panel.markers) == points.system.nunique()
                for system, markers in panel.markers.items():
                    rows = rows_named(points, system)
                    assert_trace(markers, rows[x], rows[drawing.y_label], within=0.001)


@pytest.mark.parametrize(
    ("name", "model"), [("compressed", "andrade"), ("squeezed", "tait-andrade"), ("squeezed", "tait-vogel")]
)
def test_the_residuals_of_compressed_pure_liquids_are_drawn_against_pressure(name, model):
    points = with_deviations(name, MODEL_FIGURES[model])
    assert export(name).figures[f"residuals-pure-{model}"].x_label == P
    checked_curves(name, f"residuals-pure-{model}", points[~points.mixed])


@pytest.mark.parametrize(("number", "model"), [(1, "free-volume"), (2, "eyring-pr")])
def test_curves_of_models_that_rest_on_real_compounds_only_agree_with_the_table_of_calculated_values(number, model):
    table = export("alkanes").table("Measured and calculated")
    points = pd.DataFrame(table.columns).replace("", np.nan).astype(float)
    points[T] = [float(block.split()[2]) for block in table.blocks]
    column = f"ηcalc ({number})"
    for along, x, rel in (("composition", "x1", 1e-3), ("pressure", P, 5e-4)):
        for title, panel in export("alkanes").figures[f"model-{model}-{along}"].panels.items():
            for label in panel.markers:
                rows, line = rows_named(points, title, label).dropna(subset=column), panel.lines[label]
                assert np.interp(rows[x], line.x, line.y) == close_to(rows[column], rel)


# Comparisons


@pytest.mark.parametrize(("symbol", "column"), [("η", "eta"), ("ρ", "rho")])
def test_deviations_from_literature_have_the_labs_expanded_uncertainty_as_bars(symbol, column):
    drawing = export("liquids").figures[f"comparison-{column}-temperature"]
    assert (drawing.x_label, drawing.y_label) == (T, f"100 ({symbol}exp/{symbol}lit - 1)")
    for source, published in expected.literature().items():
        if column in published:
            measured = lab.HEPTANE[lab.HEPTANE["T"].isin(published["T"])].reset_index()
            U = K_95 * measured.u_eta if column == "eta" else 2 * lab.U_HEPTANE_DENSITY
            percent, bars = 100 * (measured[column] / published[column] - 1), 100 * U / published[column]
            assert_trace(drawing.panels["heptane"].markers[source], published["T"], percent, bars)


def test_deviations_from_coolprop_have_bars_only_where_the_uncertainty_is_known():
    panels = export("liquids").figures["comparison-eta-temperature"].panels
    for liquid, measured in (("heptane", lab.HEPTANE), ("octane", lab.OCTANE)):
        other = expected.reference("V", liquid, measured["T"])
        bars = 100 * K_95 * measured.u_eta / other if "u_eta" in measured else None
        assert_trace(panels[liquid].markers["CoolProp"], measured["T"], 100 * (measured.eta / other - 1), bars)


@pytest.mark.parametrize(
    ("along", "label", "column"), [("temperature", T, "T"), ("pressure", P, "p"), ("composition", "x1", "x1")]
)
def test_deviations_from_published_mixtures_are_drawn_against_each_variable(along, label, column):
    drawing = export("alkanes").figures[f"comparison-eta-{along}"]
    assert drawing.x_label == label
    percent = 100 * (lab.ALKANES.eta[lab.BROWN.index] / lab.BROWN.eta - 1)
    assert_trace(drawing.panels["hexane (1) + tetradecane (2)"].markers["Brown (1988)"], lab.BROWN[column], percent)


# Derived values


def assert_estimates(markers, x, estimates):
    """With their standard uncertainties as bars."""
    assert_trace(markers, x, [estimate.value for estimate in estimates], [estimate.u for estimate in estimates])


@pytest.mark.parametrize(
    ("method", "ordinate", "sign"),
    [("Huggins", lambda ratio, c: (ratio - 1) / c, 1), ("Kraemer", lambda ratio, c: np.log(ratio) / c, -1)],
)
def test_the_lines_of_huggins_and_kraemer_run_to_the_intrinsic_viscosity(method, ordinate, sign):
    drawing = export("solutions").figures["intrinsic-viscosity"]
    assert (drawing.x_label, drawing.y_label) == (GRAMS_PER_DL, "(ηsp/c, ln ηr/c)/(mL·g-1)")
    [panel], c = drawing.panels.values(), 100 * expected.POLYMER_C
    assert_estimates(panel.markers[method], c, expected.of_each_polymer_solution(ordinate))
    intrinsic, k = (estimate.value for estimate in expected.polymer_extrapolation(method))
    assert_line(panel.lines[method], lambda c: intrinsic + sign * k * intrinsic**2 * c / 100, 0, c.max())


@pytest.mark.parametrize("temperature", SALT_ISOTHERMS)
def test_the_jones_dole_plot_has_the_line_of_the_first_form(temperature):
    drawing = export("solutions").figures["jones-dole-coefficients"]
    assert (drawing.x_label, drawing.y_label) == (ROOT_OF_C, "((ηr - 1)/√c)/(L0.5·mol-0.5)")
    panel, root = drawing.panels[f"{temperature} K"], SALT_C**0.5
    reduced = expected.propagated(
        lambda eta: (eta[1:] / eta[0] - 1) / root, SALT_ISOTHERMS[temperature].eta, lab.U_SALT
    )
    assert_estimates(panel.markers[""], root, reduced)
    B = expected.jones_dole(temperature, "fixed A + Bc")["B"].value
    assert_line(panel.lines[""], lambda root: lab.FIXED_A + B * root, 0, root.max())


@pytest.mark.parametrize("form", expected.JONES_DOLE_FORMS)
def test_each_forms_B_is_drawn_against_temperature_with_its_line(form):
    drawing = export("solutions").figures["temperature-coefficient-of-b"]
    assert (drawing.x_label, drawing.y_label) == (T, "B/(L·mol-1)")
    [panel], temperatures = drawing.panels.values(), list(SALT_ISOTHERMS)
    B = [expected.jones_dole(temperature, form)["B"] for temperature in temperatures]
    assert_estimates(panel.markers[form], temperatures, B)
    line = np.polynomial.Polynomial.fit(temperatures, [estimate.value for estimate in B], 1)
    assert_line(panel.lines[form], line, min(temperatures), max(temperatures))


@pytest.mark.parametrize("temperature", SALT_ISOTHERMS)
def test_apparent_molar_volumes_are_extrapolated_to_infinite_dilution(temperature):
    drawing = export("solutions").figures["limiting-molar-volume"]
    assert (drawing.x_label, drawing.y_label) == (ROOT_OF_C, "Vφ/(cm3·mol-1)")
    panel, root = drawing.panels[f"{temperature} K"], SALT_C**0.5
    assert_estimates(panel.markers[""], root, expected.apparent_volumes(temperature))
    intercept, slope = expected.limiting_volume(temperature)
    assert_line(panel.lines[""], lambda root: intercept.value + slope.value * root, 0, root.max())


def test_a_solute_that_is_no_salt_has_its_relative_viscosity_drawn_against_the_molarity():
    drawing = export("urea").figures["jones-dole-coefficients"]
    assert (drawing.x_label, drawing.y_label) == (expected.MOLARITY, "ηr")
    [panel], c, ratio = drawing.panels.values(), lab.UREA.c[1:], lab.UREA.eta[1:] / lab.UREA.eta[0]
    assert_trace(panel.markers[""], c, ratio)
    B = c @ (ratio - 1) / (c @ c)
    assert_line(panel.lines[""], lambda c: 1 + B * c, 0, c.max())


def test_a_solute_that_is_no_salt_has_its_apparent_volume_drawn_against_the_molality():
    drawing = export("urea").figures["limiting-molar-volume"]
    assert (drawing.x_label, drawing.y_label) == ("m/(mol·kg-1)", "Vφ/(cm3·mol-1)")
    [panel], c, rho, of_water = drawing.panels.values(), lab.UREA.c[1:], lab.UREA.rho[1:], lab.UREA.rho[0]
    molality, volume = 1000 * c / (rho - c * lab.UREA_M), 1000 * (lab.UREA_M - (rho - of_water) / c) / of_water
    assert_trace(panel.markers[""], molality, volume)
    assert_line(panel.lines[""], np.polynomial.Polynomial.fit(molality, volume, 1), 0, molality.max())
