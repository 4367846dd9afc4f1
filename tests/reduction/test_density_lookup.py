import pytest

from viscometry.lab.settings import Tolerance
from viscometry.reduction.density.files import DensityRow, LiquidAtState, Place
from viscometry.reduction.density.lookup import DensityLookup
from viscometry.reduction.density.pycnometer import MeasuredDensity
from viscometry.reduction.liquids.closeness import Liquid, LiquidsOfSameCompounds, gap_between

DATES = ["2026-03-10", "", "2026-03-02", "2026-03-06", "2026-03-06"]


def mixture(x1):
    return Liquid(("a", "b"), (x1, 1 - x1))


def on(date):
    return LiquidAtState(mixture(0.5), "", date, 298.15, 1e5, 0.0)


@pytest.mark.parametrize(
    ("date", "lines"),
    [
        ("2026-01-01", [1, 2]),
        ("2026-03-04", [1, 2, 3, 4]),
        ("2026-03-06", [1, 3, 4]),
        ("2026-03-09", [0, 1]),
        ("2027-01-01", [0, 1]),
        ("", [0, 1, 2, 3, 4]),
    ],
)
def test_a_run_takes_the_densities_of_the_nearest_days_and_the_undated_ones(date, lines):
    rows = [DensityRow(Place("d.csv", "", i), b"", on(day), MeasuredDensity((800.0,))) for i, day in enumerate(DATES)]
    match = DensityLookup(rows, Tolerance()).match(on(date))
    assert [matched.row.place.line for matched in match.rows] == lines


def test_the_gaps_to_many_liquids_are_those_to_each():
    others = [mixture(0.5), mixture(0.5003), Liquid(("a", "b"), ()), mixture(0.9)]
    gaps = LiquidsOfSameCompounds(others).gaps_from(mixture(0.5))
    assert list(zip(*gaps, strict=True)) == [gap_between(mixture(0.5), other) for other in others]
