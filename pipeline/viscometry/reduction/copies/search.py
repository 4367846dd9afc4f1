"""Which pairs of files are worth comparing. The work is linear in the number of points."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from viscometry.lab.schema import Frame, arrays_at
from viscometry.numerics.arrays import Array
from viscometry.reduction.copies.file_names import may_be_marked, read_name
from viscometry.reduction.hashing import hash_rows


def candidates(prints: Frame) -> set[tuple[str, str]]:
    """Return the pairs that share a whole point, or some values of half their points, or a name."""
    file, names = pd.factorize(prints["file"].to_numpy(), sort=True)
    pairs = set(_by_name(names.tolist()))
    rows = np.flatnonzero(prints["state"].duplicated(keep=False) | prints["all_values"].duplicated(keep=False))
    # In the order of the names, so that the result does not depend on how the files were batched.
    rows = rows[np.argsort(file[rows], kind="stable")]
    state, date, whole, first, last = arrays_at(
        prints, rows, "state", "date", "all_values", "first_values", "last_values"
    )
    size = np.bincount(file)
    file = file[rows]
    on_the_day = hash_rows(state, date)
    least_shares = (
        (hash_rows(on_the_day, whole), 0.0),
        (hash_rows(on_the_day, first), 0.5),
        (hash_rows(on_the_day, last), 0.5),
        (hash_rows(state, whole), 0.5),  # the date may have been corrected
        (hash_rows(date, whole), 0.5),  # or the state or label
        (whole, 0.5),  # or both
    )
    for key, least_share in least_shares:
        for a, b, shared in _sharing(key, file):
            enough = shared >= least_share * np.minimum(size[a], size[b])
            pairs.update(zip(names[a[enough]], names[b[enough]], strict=True))
    return pairs


def _sharing(key: Array, file: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield arrays of a file, another file, and how many keys the two share.

    Of the files that hold one key, each is paired only with the first and with the one before it.
    """
    shared = pd.Series(key).duplicated(keep=False).to_numpy()
    if not shared.any():
        return
    key, file, base = key[shared], file[shared], file.max() + 1
    holders = pd.Series(file).groupby(key)
    for partner in (holders.transform("first").to_numpy(), holders.shift(fill_value=-1).to_numpy()):
        pair, count = np.unique((partner * base + file)[(partner >= 0) & (partner != file)], return_counts=True)
        yield pair // base, pair % base, count


def _by_name(files: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield pairs of files in one folder whose names are versions of each other, as "oil" and "oil - Copy" are.

    Each name is compared only with the shortest of its family and with the next shorter one.
    """
    if not any(map(may_be_marked, files)):
        return
    families = defaultdict(list)
    for file in files:
        name = read_name(file)
        families[name.folder, name.original].append(file)
    for family in families.values():
        family.sort(key=len)
        for previous, file in pairwise(family):
            for other in {family[0], previous}:
                if read_name(file).is_version_of(read_name(other)):
                    yield min(file, other), max(file, other)
