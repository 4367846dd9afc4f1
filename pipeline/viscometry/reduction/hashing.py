"""Hashes of a table's rows that are the same in every process, whatever other rows the table has."""

import marshal
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from viscometry.numerics.arrays import Array

# Later versions write a value differently if it is shared or interned.
_MARSHAL_VERSION = 2


def as_bytes(value: Any) -> bytes:
    """Return the bytes of a text, a number, or a tuple of such values."""
    return marshal.dumps(value, _MARSHAL_VERSION)


def hash_rows(*columns: Array) -> Array:
    """Return one integer for each row of some columns of numbers or text."""
    mixed = np.zeros(len(columns[0]), dtype=np.uint64)
    for values in columns:
        mixed = pd.util.hash_array(mixed ^ pd.util.hash_array(values))
    return mixed.view(np.int64)


def hash_objects(values: Array, encode: Callable[[Any], bytes] = as_bytes) -> Array:
    """Return one integer for each value in a column of objects. An object that many rows share is encoded once."""
    object_number, addresses = pd.factorize(np.fromiter(map(id, values.tolist()), np.uintp, len(values)))
    objects = np.empty(len(addresses), dtype=object)
    objects[object_number] = values
    encoded = np.fromiter(map(encode, objects.tolist()), object, len(objects))
    return pd.util.hash_array(encoded, categorize=False)[object_number]
