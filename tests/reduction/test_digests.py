import pickle

import numpy as np

from tests.helpers import PLAIN, binary_run
from viscometry.ingest.read import read_files
from viscometry.lab.schema import columns_of, take
from viscometry.reduction.calibration.calibrate import read_setup
from viscometry.reduction.reduce import digests_of, reduce_runs


def reduced_points():
    files = {"raw_data/a.csv": binary_run().encode()}
    return reduce_runs(read_files(files, files), read_setup({"calibration/UB.toml": PLAIN.encode()})).points


def test_a_digest_depends_neither_on_the_other_rows_nor_on_having_been_stored():
    points = reduced_points()
    rows = np.array([4, 1])
    stored = pickle.loads(pickle.dumps(take(points, rows).drop(columns="digest")))
    assert digests_of(stored).tolist() == points["digest"][rows].tolist()
    assert {type(digest) for digest in points["digest"]} == {bytes}


def test_a_change_in_any_column_changes_the_digest_of_that_row_alone():
    columns = columns_of(reduced_points())
    digests = columns.pop("digest")
    for name, values in columns.items():
        changed = values.copy()
        if values.dtype == object:
            changed[2] = "another"
        elif values.dtype == bool:
            changed[2] = not values[2]
        else:
            changed[2] = 12345
        assert np.flatnonzero(digests_of(columns | {name: changed}) != digests).tolist() == [2], name
