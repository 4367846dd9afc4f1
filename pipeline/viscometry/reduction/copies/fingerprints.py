"""What each batch of files hands on, so that copies can be found among all the lab's files."""

import marshal
from hashlib import blake2b
from math import nan

import numpy as np
import pandas as pd

from viscometry.ingest.tables import Runs
from viscometry.lab.schema import Frame, Text, arrays, column
from viscometry.numerics.arrays import Array
from viscometry.reduction.exclusions.apply import Withdrawn
from viscometry.reduction.liquids.same_liquid import SAME_LIQUID
from viscometry.reduction.tables import Fingerprints


class RunFingerprints(Fingerprints):
    """A row for each state as it was logged, withdrawn or not, with the fingerprint of the point that it is part of.

    Repeats are not merged here, because an exclusion changes how they merge, and its copy must still be recognised.
    """

    file: Text = column("The run file")
    sheet: Text = column("Its sheet")
    line: int = column("The first line")
    published: bool = column("Whether it is a published value")
    timed: bool = column("Whether its values are times, not viscosities or densities")
    of_densities: bool = column("Whether they are densities alone")
    values: object = column("The bytes of its values, as floats; those that are withdrawn singly are negative")
    whole: bool = column("Whether its file is withdrawn whole")
    reason: object = column("Why, if it is")
    liquid: int = column("A hash of its liquid")
    state: int = column("A hash of its liquid, instrument, angle, T and p")
    all_values: int = column("A hash of its values")
    first_values: int = column("A hash of the first two")
    last_values: int = column("A hash of the last two")
    magnitude: int = column("The logarithm of its first value, in steps of 1 %")
    date: Text = column("The date of the run")
    sample: Text = column("The sample's label")
    solvent_x: object = column("The mole fractions, without any solute")
    instrument: Text = column("The instrument's name, in lower case")
    operator: Text = column("Who ran it")
    note: Text = column("What was noted with it")
    T: float = column("Temperature", "K")
    p: float = column("Pressure", "Pa")
    angle: float = column("The tube's tilt; 0 if none is stated", "deg")
    rho: float = column("The mean of the densities written beside it", "kg/m^3", blank=nan)
    nu: float = column("Likewise of the kinematic viscosities", "m^2/s", blank=nan)
    eta: float = column("Likewise of the dynamic viscosities", "Pa*s", blank=nan)
    u_stated: float = column("Likewise of their relative uncertainties", blank=nan)


def fingerprints(points: Frame, readings: Frame) -> Frame:
    point = readings["point"].to_numpy()
    values = np.nan_to_num(readings[["t", "nu", "eta"]].to_numpy())
    if (alone := ~values.any(axis=1)).any():
        values[alone] = readings["rho"].to_numpy()[alone, None]
    values = values[np.argsort(point, kind="stable")]
    ends = np.cumsum(np.bincount(point, minlength=len(points))).tolist()
    columns = [points[name].tolist() for name in (*SAME_LIQUID, "typed_instrument", "angle", "T", "p", "date")]
    columns.append((points["source"] != "").tolist())  # the same values may be published under two citations
    hashes = [
        blake2b(marshal.dumps(state, 2) + values[start:end].tobytes(), digest_size=12).digest()
        for state, start, end in zip(zip(*columns, strict=True), [0, *ends], ends, strict=False)
    ]
    return Fingerprints.of(len(points), fingerprint=hashes)


def hashed(*columns: Array) -> Array:
    """One integer for each row of some columns, the same in every process."""
    mixed = np.zeros(len(columns[0]), dtype=np.uint64)
    for each in columns:
        mixed = pd.util.hash_array(mixed ^ pd.util.hash_array(each))
    return mixed.view(np.int64)


def prints_of(logged: Runs, points: Frame, point_of_reading: Array, withdrawn: Withdrawn) -> Frame:
    """`logged` is what was read, and `points` what its repeats were merged into."""
    size, row = len(logged.points), logged.readings["point"].to_numpy()
    order, count = np.argsort(row, kind="stable"), np.bincount(row, minlength=size)
    ends = np.cumsum(count)
    starts = ends - count
    t, nu, eta, rho, line = (each[order] for each in arrays(logged.readings, "t", "nu", "eta", "rho", "line"))
    values = np.nan_to_num(np.select([t > 0, eta > 0, nu > 0], [t, eta, nu], rho))
    signed = np.where(withdrawn.singly[order], -values, values).tobytes()
    # A time that went through a workbook may differ from the typed one in its last bits.
    rounded = values.astype(np.float32)
    each_value = hashed(rounded, np.arange(len(values)) - np.repeat(starts, count))

    point = point_of_reading[order][starts]
    liquid = _liquid_hashes(points)[point]
    file, typed, T, p, source = arrays(logged.points, "file", "typed_instrument", "T", "p", "source")
    lower_case = {name: name.casefold() for name in set(typed)}
    instrument = np.array([lower_case[name] for name in typed], dtype=object)
    beside = logged.readings.groupby("point")[["rho", "nu", "eta", "u_stated"]].mean()
    return RunFingerprints.of(
        size,
        **{name: logged.points[name] for name in ("file", "sheet", "date", "sample", "operator", "note", "T", "p")},
        **{name: points[name].to_numpy()[point] for name in ("fingerprint", "solvent_x")},
        **{str(name): beside[name] for name in beside},
        line=line[starts],
        angle=logged.points["angle"],
        published=source != "",
        timed=t[starts] > 0,
        of_densities=~(np.fmax(t, np.fmax(nu, eta))[starts] > 0),
        values=[signed[start:end] for start, end in zip((8 * starts).tolist(), (8 * ends).tolist(), strict=True)],
        whole=[name in withdrawn.reasons for name in file],
        reason=[withdrawn.reasons.get(name, "") for name in file],
        instrument=instrument,
        liquid=liquid,
        state=hashed(liquid, instrument, logged.points["angle"].to_numpy(), T.round(6), p.round(1), source != ""),
        all_values=np.add.reduceat(each_value, starts),
        magnitude=(100 * np.log(np.where(values[starts] > 0, values[starts], 1))).astype(int),
        first_values=hashed(rounded[starts], rounded[np.minimum(starts + 1, ends - 1)]),
        last_values=hashed(rounded[ends - 1], rounded[np.maximum(ends - 2, starts)]),
    )


def _liquid_hashes(points: Frame) -> Array:
    liquids = list(zip(*(points[name].tolist() for name in SAME_LIQUID), strict=True))
    hashes = {liquid: blake2b(marshal.dumps(liquid, 2), digest_size=8).digest() for liquid in set(liquids)}
    return np.frombuffer(b"".join(hashes[liquid] for liquid in liquids), dtype=np.int64)
