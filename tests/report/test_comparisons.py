"""The comparison with literature. The values are invented, near those of the real liquids."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.report.test_manuscript import chart_of, columns_of, of_lab
from viscometry.analysis.literature.interpolation import InterpolatedValue, interpolate_along
from viscometry.lab.quantities import MEASURED_QUANTITIES
from viscometry.report.figures.chart import as_csv
from viscometry.report.figures.views import PointVariable
from viscometry.report.notation import symbol
from viscometry.report.tables.composition import fraction_columns

HEAD = "components,x1,T [K],viscosity [mPa s],density [kg/m3]\n"
AQUEOUS = {0: 0.89, 0.1: 1.95, 0.2: 2.35, 0.4: 2.11, 0.5: 1.88, 0.6: 1.68, 0.8: 1.36, 1: 1.082}


def aqueous(*fractions):
    return HEAD + "".join(f"ethanol + water,{x},298.15,{AQUEOUS[x]},{997.05 - 200 * x**0.7}\n" for x in fractions)


def published(name, text):
    return f"# origin: literature: {name}\n{text}"


def test_what_a_source_cannot_support_is_left_out():
    sources = [
        published("Three (1990)", aqueous(0, 0.5, 1)),
        published("Six (1990)", aqueous(0, 0.2, 0.4, 0.6, 0.8, 1)),
        published("Wide (1992)", HEAD + "water,1,278.15,1.5182,999.97\nwater,1,338.15,0.4329,980.55\n"),
    ]
    made = of_lab([aqueous(0, 0.1, 0.2, 1), *sources], "ethanol + water")
    table = next(each for each in made.tables if each.name == "Comparison")
    names, texts = columns_of(made, "Comparison")["Source"], [column.texts for column in table.columns]
    rows = [row for name, row in zip(names, zip(*texts, strict=True), strict=True) if "(199" in name]
    assert sorted(row[-1] for row in rows) == ["Six (1990)"] * 3 + ["Three (1990)"] * 2
    assert all(row[2] == row[3] and row[5] == row[6] for row in rows)  # 997.05 is rounded one way


def test_interpolated_values_are_marked_and_published_ones_are_not_called_this_work():
    source = published("Smith (2001)", HEAD + "heptane,1,293.15,0.414,\nheptane,1,313.15,0.338,\n")
    runs = [HEAD + "heptane,1,293.15,0.414,\nheptane,1,303.15,0.373,\n", source]
    made = of_lab(runs, "heptane")
    table = columns_of(made, "Comparison")
    at = table["Source"].index("Smith (2001), interpolated")
    assert table["η_lit"][at] == pytest.approx(0.414 * (0.338 / 0.414) ** (313.15 / 303.15 / 2))
    assert "Smith (2001)" in table["Source"]
    assert as_csv(chart_of(made, "comparison-eta-temperature")).count(b"interpolated") == 1
    theirs = of_lab([source], "heptane")
    captions = [each.caption for each in (*theirs.tables, *theirs.charts) if "(exp)" in each.caption]
    assert len(captions) == 2 and all("of Smith (2001) (exp)" in each and "this work" not in each for each in captions)


@pytest.mark.parametrize("name", ["Water", "Heptane", "Ethanol"])
@pytest.mark.parametrize(("quantity", "key"), [("eta", "V"), ("rho", "D")])
def test_what_is_kept_is_within_the_limit_of_coolprops_value(name, quantity, key):
    rng, errors = np.random.default_rng(0), []
    for axis, low, high in [("T", 278, 345), ("p", 1e5, 1e8)] * 60:
        places = rng.uniform(low, high, rng.integers(2, 6))
        places = np.append(places, at := rng.uniform(places.min(), places.max()))
        T, p = (places, 1e5) if axis == "T" else (298.15, places)
        *y, true = PropsSI(key, "T", T, "P", p, name)
        if found := interpolate_along(
            axis, quantity, list(zip(places, map(InterpolatedValue, y), strict=False)), at, 0
        ):
            errors.append(abs(found.value / true - 1))
    assert len(errors) > 60 and max(errors) < MEASURED_QUANTITIES[quantity].interpolation.published_limit


def test_mole_fractions_from_masses_are_printed_alike():
    [column] = fraction_columns(np.array([[x, 1 - x] for x in (0.149995, 0.15, 0.800002, 0.8)]))
    assert column.texts == ["0.1500", "0.1500", "0.8000", "0.8000"]
    assert PointVariable(symbol("x1"), column.values).stated(0.149995).endswith("= 0.15")
