import numpy as np
import pandas as pd
import pandera.errors
import pytest

from tests.helpers import OIL, QUICK, Lab, binary_run
from viscometry.analysis.points.system_points import PreparedPoints
from viscometry.lab.schema import arrays, columns_of, frame_of, joined
from viscometry.reduction.tables import Lines, Viscosities
from viscometry.report.csv import csv_files
from viscometry.report.csv.columns import Ranking
from viscometry.report.csv.rows import ranking


def test_a_step_cannot_overwrite_a_column_or_return_one_that_is_not_declared():
    lines = Lines.of(1, line=2, last_line=3)
    with pytest.raises(ValueError, match="last_line"):
        joined(lines, lines)
    with pytest.raises(TypeError, match="declares no column page"):
        Lines.of(1, line=2, last_line=3, page=4)
    with pytest.raises(TypeError, match="needs the column last_line"):
        Lines.of(1, line=2)


def test_a_negative_viscosity_does_not_pass_between_stages():
    with pytest.raises(pandera.errors.SchemaError):
        Viscosities.checked(Viscosities.of(1, nu=np.array([-1.0])))


def test_the_analysed_points_are_as_declared():
    [analysis] = Lab(binary_run()).analyses.values()
    texts = {name: object for name, values in analysis.points.columns.items() if values.dtype == object}
    assert len(PreparedPoints.validate(pd.DataFrame(analysis.points.columns).astype(texts))) == 6


def test_csv_cells_meet_their_headings_by_name():
    [analysis] = Lab(binary_run(), {"lab.toml": QUICK}).analyses.values()
    table = ranking(analysis)
    assert len(table) and csv_files.whole(table[table.columns[::-1]], Ranking) == csv_files.whole(table, Ranking)


def test_an_operator_is_kept_even_if_her_name_is_part_of_another():
    assert Lab(f"{OIL}operator,T [K],t\nAnna,300,200\nAnn,300,200.1").point.operator == "Anna; Ann"


def test_columns_keep_their_types_in_a_frame_and_come_out_read_only():
    columns = {
        "t": np.array([1.5, 2.5]),
        "n": np.array([1, 2]),
        "name": np.array(["a", "b"], dtype=object),
        "x": np.array([(1.0,), (0.5, 0.5)], dtype=object),
    }
    frame = frame_of(columns).iloc[::-1]
    assert frame.dtypes.tolist() == [float, int, object, object]
    for name, values in columns_of(frame).items():
        for taken in (values, *arrays(frame, name)):
            assert (taken.tolist(), taken.dtype) == (columns[name][::-1].tolist(), columns[name].dtype)
            assert not taken.flags.writeable
