"""Every marker, error bar and line in the figures of the report pages, in the units that their axes state."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from lxml import etree
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from tests.helpers import NO_MODELS, PLAIN, Lab
from tests.report import export_expected as expected
from tests.report import export_lab as lab
from tests.report.export_expected import DEVIATIONS, ETA, P, T, fit_through, percent_of, points_of, rows_named
from tests.report.exported import Markers, artists_by_panel, assert_ticks_tell_the_values, without_mathtext
from tests.report.test_export_figure_numbers import DEVIATION_FIGURES, assert_line, assert_trace, close_to
from viscometry.lab.schema import take
from viscometry.report.figures.chart import Chart, ChartPanel, Trace, TraceKind, Wording
from viscometry.report.figures.drawing import draw
from viscometry.report.figures.page_charts import Picture, derived_charts, system_charts
from viscometry.report.figures.styles import PRINT, SCREEN
from viscometry.report.pages.instrument import InstrumentUse, instrument_report
from viscometry.workflow.runner import run_in_memory

SYSTEMS = {
    "binary": lab.title(lab.BINARY),
    "compressed": lab.title(lab.COMPRESSED),
    "ternary": lab.title(lab.TERNARY),
    "solutions": "NaCl + water",
}
OF_A_BINARY = {"composition", "temperature", "arrhenius", "residuals", *DEVIATION_FIGURES}


@cache
def analysis_of(name):
    return run_in_memory(lab.ORDERS[name].files).analyses[SYSTEMS[name]]


@cache
def charts_of(name):
    return {chart.name: chart for chart in (*derived_charts(analysis_of(name)), *system_charts(analysis_of(name)))}


def checked_curves(name, figure, x, y, bars=False):
    """Check that the markers are the points that their panel and label name. Give each curve's line and points."""
    chart, points, curves = charts_of(name)[figure], points_of(name).dropna(subset=[x, y]), []
    for panel in chart.panels:
        assert [without_mathtext(SCREEN.typeset(label)) for label in (panel.x_label, panel.y_label)] == [x, y]
        lines = {trace.label: trace for trace in panel.traces if trace.kind is not TraceKind.POINTS}
        for trace in (trace for trace in panel.traces if trace.kind is TraceKind.POINTS):
            rows = rows_named(points, *(without_mathtext(SCREEN.typeset(text)) for text in (panel.title, trace.label)))
            assert_trace(Markers(trace.x, trace.y, trace.error), rows[x], rows[y], rows[f"u({y})"] if bars else None)
            curves.append((lines[trace.label], rows))
    assert sum(len(rows) for _, rows in curves) == len(points)
    return curves


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("binary", OF_A_BINARY),
        ("compressed", {*OF_A_BINARY, "pressure"}),
        ("ternary", {"temperature", "arrhenius", "triangle", "residuals"}),
    ],
)
def test_a_system_gets_the_figures_that_its_points_allow(name, figures):
    assert set(charts_of(name)) == figures


@pytest.mark.parametrize(
    ("name", "figure", "x"),
    [
        *((name, "composition", "x1") for name in ("binary", "compressed")),
        *((name, "temperature", T) for name in ("binary", "compressed", "ternary")),
        ("compressed", "pressure", P),
    ],
)
def test_viscosities_are_drawn_where_they_were_measured_and_joined(name, figure, x):
    for line, rows in checked_curves(name, figure, x, ETA):
        assert_trace(line, rows[x], rows[ETA])


@pytest.mark.parametrize("name", ["binary", "compressed", "ternary"])
def test_the_arrhenius_plot_has_andrades_lines(name):
    for line, rows in checked_curves(name, "arrhenius", "1000 K/T", f"ln[{ETA}]"):
        A, B = fit_through(name, "Andrade", rows).values
        assert_trace(line, 1000 / rows[T], A + B / rows[T])


@pytest.mark.parametrize("name", ["binary", "compressed"])
@pytest.mark.parametrize(("figure", "deviation"), DEVIATION_FIGURES.items())
def test_deviations_have_standard_uncertainties_and_redlich_kister_curves(name, figure, deviation):
    for line, rows in checked_curves(name, figure, "x1", DEVIATIONS[deviation], bars=True):
        A = fit_through(name, f"Redlich–Kister, {deviation}", rows).values
        assert_line(line, lambda x1, A=A: expected.redlich_kister(x1, A), 0, 1)


@pytest.mark.parametrize(("role", "title"), [(0, "McAllister three-body"), (1, "Ideal Katti–Chaudhri")])
def test_each_models_residuals_stand_in_its_row(role, title):
    panel = charts_of("binary")["residuals"].panels[role]
    [trace] = panel.traces
    in_row = trace.y.round() == panel.row_names.index(title)
    assert sorted(trace.x[in_row]) == pytest.approx(sorted(percent_of("binary", title).dropna()), abs=0.001)


def test_the_triangle_colours_each_composition_by_its_viscosity():
    chart = charts_of("ternary")["triangle"]
    isotherm = rows_named(points_of("ternary"), without_mathtext(SCREEN.typeset(chart.panels[0].title)))
    drawn = {(trace.x.item(), trace.y.item()): chart.colour_scale.values[trace.label] for trace in chart.traces}
    assert np.array(sorted(drawn)) == close_to(isotherm.sort_values(["x1", "x2"])[["x1", "x2"]])
    assert [drawn[x] for x in sorted(drawn)] == close_to(isotherm.sort_values(["x1", "x2"])[ETA], rel=1e-3)
    [artists] = artists_by_panel(draw(chart, SCREEN))
    top, left, right = np.array([[0.5, np.sqrt(3) / 2], [0, 0], [1, 0]])
    for markers, (x1, x2) in zip(artists["markers"], drawn, strict=True):
        assert markers.get_xydata()[0] == close_to(x1 * top + x2 * left + (1 - x1 - x2) * right)


def test_apparent_molar_volumes_are_extrapolated_to_infinite_dilution():
    chart, root = charts_of("solutions")["limiting-molar-volume"], expected.SALT_C**0.5
    assert chart.x_from_zero
    for panel, temperature in zip(chart.panels, expected.SALT_ISOTHERMS, strict=True):
        (markers, line), volumes = panel.traces, expected.apparent_volumes(temperature)
        assert panel.title == f"{temperature} K"
        assert_trace(
            Markers(markers.x, markers.y, markers.error), root, [V.value for V in volumes], [V.u for V in volumes]
        )
        intercept, slope = expected.limiting_volume(temperature)
        assert_line(line, np.polynomial.Polynomial([intercept.value, slope.value]), 0, root.max())


def linked_markers(svg):
    """The place of each marker in an SVG file, by the row of the table of points that it is named after."""
    places = {}
    for group in etree.fromstring(svg).xpath("//*[starts-with(@id, 'points')]"):
        rows = map(int, group.get("id").split("-")[1:])
        for row, marker in zip(rows, group.iter("{*}use"), strict=True):
            places[row] = float(marker.get("x")), float(marker.get("y"))
    return places


def test_the_svg_file_has_each_marker_at_its_value_and_names_its_row():
    chart, points = charts_of("binary")["composition"], analysis_of("binary").points
    svg = Picture.of(chart).svg
    [artists] = artists_by_panel(figure := draw(chart, SCREEN))
    assert_ticks_tell_the_values(artists)
    places, to_values = linked_markers(svg), artists["markers"][0].get_transform().inverted()
    assert sorted(places) == list(range(len(points.x)))
    for row, (x, y) in places.items():
        values = to_values.transform((x, figure.bbox.height - y))
        assert values == pytest.approx([points.x[row, 0], 1000 * points.value("eta")[row]], abs=1e-6)


@pytest.mark.parametrize("style", [SCREEN, PRINT], ids=["screen", "print"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_no_text_is_clipped_or_overlaps_another(name, style):
    charts = charts_of(name)
    for chart in charts.values() if style is SCREEN else [charts["temperature"]]:
        with rc_context(style.settings):
            figure = draw(chart, style)
            figure.set_dpi(288)  # at which letters are not rounded to whole pixels
            FigureCanvasAgg(figure)
            boxes = [(text.get_text(), text.get_window_extent()) for text in figure.findobj(Text) if text.get_text()]
        for text, box in boxes:
            assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), (chart.name, text)
        for (text, box), (other_text, other_box) in combinations(boxes, 2):
            assert not box.overlaps(other_box), (chart.name, text, other_text)


def test_a_figure_of_very_many_curves_shows_some_and_says_so():
    rows = [f"{i / 400},280,{1 + i / 400}" for i in range(400)] + [f"0,{281 + i},1" for i in range(99)]
    [analysis] = Lab("# components: A oil + B oil\nx1,T [K],viscosity [mPa s]\n" + "\n".join(rows)).analyses.values()
    chart = next(system_charts(analysis))
    assert "Only 60 of 100 curves and 300 of 400 points of a curve are shown" in chart.caption
    assert len(chart.labels) == 60 and max(len(trace.x) for trace in chart.traces) == 300


def test_the_control_chart_has_each_dated_point_under_its_row_of_the_table(monkeypatch):
    times = {"2026-03-01": 179.0, "2026-01-10": 178.0, "2026-02-05": 180.0}
    files = {"lab.toml": NO_MODELS, "calibration/UB.toml": PLAIN + "valid_from = 2026-01-02\n"}
    head = "# instrument: UB\n# components: water\n# origin: times back-calculated for a test\n"
    for date, t in times.items():
        files[f"raw_data/{date}.csv"] = f"{head}# date: {date}\nT [K],t [s]\n298.15,{t}\n"
    run, charts, picture_of = run_in_memory(files), [], Picture.of
    monkeypatch.setattr(Picture, "of", lambda chart: charts.append(chart) or picture_of(chart))
    [calibrated] = run.setup.instruments.values()
    controls = take(run.collation.points, np.arange(len(times)))
    _, made = instrument_report(InstrumentUse(calibrated, len(times), controls), run.setup.settings)

    [chart], dates = charts, sorted(times)
    [trace] = chart.traces
    assert (trace.label, list(map(str, trace.x)), trace.table_rows.tolist()) == ("water", dates, [2, 1, 0])
    assert trace.y == pytest.approx([100 * (0.005 * times[date] / 0.89266 - 1) for date in dates], abs=0.002)
    assert (chart.band, chart.marked_dates) == (pytest.approx(0.35), (np.datetime64("2026-01-02"),))
    [svg] = [content for name, content in made.items() if name.endswith("figure-control.svg")]
    assert b"back-calculated example data" in svg
    x = [x for _, (x, _) in sorted(linked_markers(svg).items())]
    assert (x[0] - x[1]) / (x[1] - x[2]) == pytest.approx(24 / 26)  # the days between them


def test_an_axis_power_of_ten_is_not_hidden_by_its_panels_title():
    panels = [
        ChartPanel(title=name, x_label="T", y_label="η", traces=[Trace("", np.array([283, 333]), np.array([8e9, 3e5]))])
        for name in ("bitumen A", "bitumen B")
    ]
    with rc_context(PRINT.settings):
        figure = draw(Chart("bitumen", Wording("Two bitumens"), panels, ()), PRINT)
        renderer = FigureCanvasAgg(figure).get_renderer()
        texts = [text for text in figure.findobj(Text) if text.get_text()]
        boxes = [text.get_window_extent(renderer) for text in texts]
    assert [text.get_text() for text in texts].count("1e9") == 2
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
