"""The numbers of a manuscript's tables and figures, against the papers and hand calculations."""

import csv
import io
from functools import cache

import docx
import numpy as np
import pytest

from scripts import papers
from scripts.validation import outputs
from tests.helpers import NO_MODELS, PLAIN, ROOT
from viscometry.commands import export, lab_files
from viscometry.report.figures.chart import as_csv
from viscometry.report.figures.page_charts import Picture, system_charts
from viscometry.report.formats import word
from viscometry.report.notation import marked, over, plain, symbol
from viscometry.report.tables.combine import SystemTable, joined, one_footnote, within_the_page
from viscometry.report.tables.table import Caption, ColumnRole, PrintedColumn, PrintedTable
from viscometry.workflow.runner import run_in_memory


@cache
def example():
    return lab_files.whole_lab(ROOT)


@cache
def of_paper(paper):
    return export.manuscript(example(), paper.systems, paper.models)


def of_lab(runs, *systems, models=(), settings=NO_MODELS):
    files = {f"raw_data/{i}.csv": run for i, run in enumerate(runs)}
    return export.manuscript(
        run_in_memory(files | {"lab.toml": settings, "calibration/UB.toml": PLAIN}), systems, models
    )


def columns_of(made, name):
    table = next(each for each in made.tables if each.name == name)
    return {
        plain(column.heading): column.texts if column.decimals is None else column.values for column in table.columns
    }


def chart_of(made, name):
    [chart] = [chart for chart in made.charts if chart.name == name]
    return chart


def simply(text):
    return plain(text).replace("–", " ").replace("-", " ").lower()


@pytest.mark.parametrize("paper", outputs.PAPERS, ids=lambda paper: paper.authors.split()[0])
def test_each_output_that_the_validation_names_exists(paper):
    made = of_paper(paper)
    for item in paper.items:
        assert item.tables or item.figures or item.differs
        for words in item.tables:
            assert any(simply(words) in simply(table.caption) for table in made.tables), words
        titles = [plain(panel.title) for name in item.figures for panel in chart_of(made, name).panels]
        assert [start for start in item.panels if not any(title.startswith(start) for title in titles)] == []


def test_the_flory_table_is_ranis():
    ours, printed = columns_of(of_paper(outputs.PAPERS[0]), "Flory"), papers.table("rani2019", "table7")
    assert [name for name in ours["Compound"] if name] == ["diisopropyl ether", "heptane", "octane", "nonane", "decane"]
    ours = {name: values[: len(printed)] for name, values in ours.items()}  # the paper stops at octane
    assert ours["10³α/K⁻¹"] == pytest.approx(printed["alpha_1e-3_per_K"])
    assert ours["κ_T/TPa⁻¹"] == pytest.approx(printed["kappaT_1e-6_cm3_J"])
    assert ours["T*/K"] == pytest.approx(printed.Tstar_K, abs=1)
    # The paper swaps two of heptane's values.
    assert ours["P*/(J·cm⁻³)"][[0, 1, 2, 4, 3, *range(5, 9)]] == pytest.approx(printed.Pstar_J_cm3, rel=1e-3)


# ln η is linear in x but for 0.4·x1·x2, which is Grunberg and Nissan's equation.
X = np.array([0, 0.2, 0.5, 0.7, 1])
ETA = 2.0**X * np.exp(0.4 * X * (1 - X))
BINARY = "# components: A oil + B oil\nx1,T [K],viscosity [mPa s]\n" + "".join(
    f"{x},300,{eta:.9f}\n" for x, eta in zip(X, ETA, strict=True)
)


def test_calculated_values_and_curves_are_the_equations():
    made = of_lab([BINARY], "A oil + B oil", models=["grunberg-nissan-ideal"])
    table, mixed = columns_of(made, "Calculated"), X[1:-1]
    assert table["η_exp"] == pytest.approx(ETA[1:-1]) and table["η_calc (1)"] == pytest.approx(2.0**mixed)
    assert table["RD (1)/%"] == pytest.approx(100 * np.expm1(-0.4 * mixed * (1 - mixed)))
    [residuals] = chart_of(made, "residuals-composition").panels[0].traces
    assert residuals.y == pytest.approx(table["RD (1)/%"])

    made = of_lab([BINARY], "A oil + B oil", models=["grunberg-nissan"])
    chart = next(chart for chart in made.charts if chart.name.startswith("model-"))
    _, *rows = csv.reader(io.StringIO(as_csv(chart).decode("utf-8-sig")))
    for kind, count in (("points", 5), ("model", 41)):
        x, y = np.array([row[3:5] for row in rows if row[2] == kind], float).T
        assert len(x) == count and y == pytest.approx(2.0**x * np.exp(0.4 * x * (1 - x)))


def test_a_model_that_is_fitted_to_the_pure_liquids_is_set_beside_their_own_points():
    made = of_paper(outputs.PAPERS[2])
    [part] = made.study.parts
    [model] = [each for key, each in part.calculated.items() if key[0] == "free-volume"]
    pure = [np.nanmean(np.abs(model.deviation_pct[part.points.x[:, i] == 1])) for i in (0, 1)]
    assert np.isfinite(model.value).all()
    assert pure == pytest.approx([0.83, 0.60], abs=0.15)  # the paper's Table 5, with the validation's tolerance


OWN = "# components: heptane\nT [K],density [kg/m3],viscosity [mPa s]\n293.15,683.0,0.410\n303.15,675.0,0.370\n"
PUBLISHED = """components,T [K],density [kg/m3],viscosity [mPa s],origin
heptane,293.15,684.0,0.400,literature: Smith (2001)
heptane,303.15,,0.380,Literature: Jones (1995)
"""


def test_typed_literature_is_compared_and_stays_out_of_the_labs_tables():
    made = of_lab([OWN, PUBLISHED], "heptane")
    table = columns_of(made, "Comparison")
    smith, jones = (table["Source"].index(name) for name in ("Smith (2001)", "Jones (1995)"))
    assert table["RD(η)/%"][[smith, jones]] == pytest.approx([2.5, -100 / 38])
    assert table["RD(ρ)/%"][[smith, jones]] == pytest.approx([-100 / 684, np.nan], nan_ok=True)
    assert columns_of(made, "Viscosity")["η/(mPa·s)"] == pytest.approx([0.41, 0.37])
    drawn = {trace.label: trace.y for trace in chart_of(made, "comparison-eta-temperature").panels[0].traces}
    assert set(drawn) == {"CoolProp", "Smith (2001)", "Jones (1995)"} and drawn["Smith (2001)"] == pytest.approx([2.5])
    [on_the_page] = [chart for chart in system_charts(made.study.parts[0].analysis) if chart.name == "literature"]
    assert {trace.label: trace.y.tolist() for trace in on_the_page.traces} == {
        label: pytest.approx(y) for label, y in drawn.items()
    }
    assert Picture.of(on_the_page).svg


VISCOSITIES = {0: 0.89, 0.25: 2.35, 0.5: 1.9, 0.75: 1.4, 1: 1.08}
DENSITIES = {0: 997.0, 0.25: 922.0, 0.5: 860.0, 0.75: 818.0, 1: 785.1}


def aqueous_run(headings, cells):
    rows = "".join(f"{x1},298.15,{cells(x1)}\n" for x1 in DENSITIES)
    return f"# components: ethanol + water\nx1,T [K],{headings}\n{rows}"


def weighings(x1):
    """Of a pycnometer that holds 25 g of water at 997.047 kg/m³, in air of 1.18 kg/m³."""
    return f"20,45,{20 + 25 * (DENSITIES[x1] - 1.18) / (997.047 - 1.18):.5f}"


@pytest.mark.parametrize(
    ("headings", "cells"), [("density [kg/m3]", DENSITIES.get), ("m empty [g],m water [g],m sample [g]", weighings)]
)
@pytest.mark.parametrize("in_their_own_file", [True, False])
def test_measured_densities_are_drawn_and_compared_wherever_they_were_written(headings, cells, in_their_own_file):
    if in_their_own_file:
        runs = [aqueous_run("viscosity [mPa s]", VISCOSITIES.get), aqueous_run(headings, cells)]
    else:
        runs = [aqueous_run(f"viscosity [mPa s],{headings}", lambda x1: f"{VISCOSITIES[x1]},{cells(x1)}")]
    made = of_lab(runs, "ethanol + water")
    markers, _ = chart_of(made, "rho-composition").traces
    assert dict(zip(markers.x, markers.y, strict=True)) == pytest.approx(DENSITIES, abs=0.01)
    # CoolProp has 997.048 kg/m³ for water, and the built-in Tait equation 785.199 for ethanol.
    expected = {"water": 100 * (997.0 / 997.048 - 1), "ethanol": 100 * (785.1 / 785.199 - 1)}
    drawn = {panel.title: panel.traces[0].y.item() for panel in chart_of(made, "comparison-rho-temperature").panels}
    assert drawn == pytest.approx(expected, abs=1e-3)
    printed = columns_of(made, "Comparison")["RD(ρ)/%"]
    assert sorted(printed[np.isfinite(printed)]) == pytest.approx(sorted(expected.values()), abs=1e-3)


def test_oils_and_solutions_get_their_derived_tables_and_plots():
    oils = [f"# sample: {name}\nT [°C],nu [mm2/s]\n40,{nu}\n100,8.86\n" for name, nu in (("A", 73.3), ("B", 60))]
    polymer = "# instrument: UB\n# T: 25 °C\n# solute: polystyrene\n# solvent: toluene\nc [g/dL],t [s]\n"
    polymer += "".join(f"{c},{120 * (1 + 0.5 * c + 0.1 * c * c):.4f}\n" for c in (0, 0.4, 0.6, 0.8))
    made = of_lab([*oils, polymer], "A", "B", "polystyrene + toluene", settings="")
    index = columns_of(made, "Viscosity index")
    assert index["System"] == ["A", "B"] and round(index["VI"][0]) == 92  # the worked example of ASTM D2270
    assert chart_of(made, "walther").panels[0].traces[0].y[0] == pytest.approx(np.log10(np.log10(74.0)))
    huggins = chart_of(made, "intrinsic-viscosity").panels[0].traces[0]
    assert huggins.y == pytest.approx([54, 56, 58])


def table(ending=".", roles=(), **columns):
    roles = dict.fromkeys(columns, ColumnRole.VALUE) | dict(roles)
    printed = [PrintedColumn(name, np.array(values, float), 1, roles[name]) for name, values in columns.items()]
    return PrintedTable("A", Caption("Of ", "one system", ending), printed)


def test_joined_tables_keep_each_number_under_its_own_heading_and_system():
    [both] = joined([SystemTable("a", table(T=[1, 2, 3], s=[7, 8, 9])), SystemTable("b", table(T=[4], A1=[5], s=[6]))])
    assert {each.heading: each.texts for each in both.columns} == {
        "T": ["1.0", "2.0", "3.0", "4.0"],
        "A1": ["", "", "", "5.0"],
        "s": ["7.0", "8.0", "9.0", "6.0"],
    }
    assert (both.caption, both.blocks) == ("Of a and b.", {0: "a", 3: "b"})


def test_tables_whose_captions_state_other_conditions_stay_apart():
    tables = [SystemTable(name, table(f" at {T} K.", y=[1])) for name, T in (("a", 290), ("b", 300))]
    assert [each.caption for each in joined(tables)] == ["Of a at 290 K.", "Of b at 300 K."]


def test_a_joined_footnote_keeps_each_citation_whole():
    notes = {name: [f"Data from {name}, J. Chem. Eng. Data 52."] for name in "ab"}
    assert one_footnote(notes) == [f"For {name}: {note}" for name, [note] in notes.items()]


def test_joined_tables_keep_each_methods_uncertainty_beside_its_value():
    def by_two_methods(first, second):
        columns = []
        for method, (value, U) in {"Huggins": first, "Kraemer": second}.items():
            columns.append(PrintedColumn(f"k, {method}", np.array([value]), 2))
            columns.append(PrintedColumn("U(k)", np.array([U]), 2, ColumnRole.UNCERTAINTY))
        return PrintedTable("A", Caption("Of ", "", "."), columns)

    [both] = joined(
        [
            SystemTable("a", by_two_methods((0.35, 0.01), (0.15, 0.02))),
            SystemTable("b", by_two_methods((0.45, 0.03), (0.05, 0.04))),
        ]
    )
    assert [(column.heading, column.texts) for column in both.columns[1:]] == [
        ("k, Huggins", ["0.35", "0.45"]),
        ("U(k)", ["0.01", "0.03"]),
        ("k, Kraemer", ["0.15", "0.05"]),
        ("U(k)", ["0.02", "0.04"]),
    ]


def test_a_wide_table_is_split_between_pairs_and_each_part_says_which_row_is_which():
    pairs = {name: [1234.5] for i in range(14) for name in (f"A{i}", f"u(A{i})")}
    roles = {"T/K": ColumnRole.KEY} | {f"u(A{i})": ColumnRole.UNCERTAINTY for i in range(14)}
    wide = table(roles=roles, **{"T/K": [300]}, **pairs)
    parts = [[column.heading for column in part.columns] for part in within_the_page(wide)]
    assert len(parts) > 1 and all(part[0] == "T/K" and part[1][0] == "A" for part in parts)
    assert [name for part in parts for name in part[1:]] == list(pairs)


def test_word_gets_a_real_table_with_set_symbols_and_aligned_points():
    column = PrintedColumn(over(marked("η_exp"), "mm^2/s"), np.array([-1.5, 12.25]), np.array([1, 3]))
    given = PrintedTable("A", f"Of {symbol('T')}.", [column, column], {0: "cold", 1: "warm"}, ["A note."])
    document = docx.Document(io.BytesIO(word.tables_document([given], "Look first.")))
    [grid] = document.tables
    assert [row.cells[0].text for row in grid.rows] == ["ηexp/\n(mm2·s−1)", "cold", "−1.5", "warm", "12.250"]
    runs = grid.cell(0, 0).paragraphs[0].runs
    found = [[run.text for run in runs if getattr(run.font, name)] for name in ("italic", "subscript", "superscript")]
    assert found == [["η"], ["exp"], ["2", "−1"]]
    short, long = (grid.cell(row, 0).paragraphs[0].paragraph_format.right_indent.pt for row in (2, 4))
    assert short - long == pytest.approx(2 * 4.5, abs=0.06)  # two digits of 9 pt Times
    assert [bool(row._tr.xpath("w:trPr/w:tblHeader")) for row in grid.rows] == [True, False, False, False, False]
    assert [each.tag.rpartition("}")[2] for each in grid._tbl.xpath("w:tblPr/w:tblBorders/*")] == ["top", "bottom"]
    texts = ["".join(each._p.xpath(".//w:t/text()")) for each in document.paragraphs]
    assert texts == ["Look first.", "Table 1. Of T.", "A note."]
