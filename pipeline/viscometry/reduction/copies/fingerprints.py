"""What each batch of files hands on, so that copies can be found among all the lab's files."""

from hashlib import blake2b
from itertools import pairwise
from math import nan

import numpy as np

from viscometry.ingest.tables import CarriedValues, Runs
from viscometry.lab.quantities import MEASURED_QUANTITIES
from viscometry.lab.schema import Columns, Frame, Text, array, arrays, arrays_at, column, row_count
from viscometry.numerics.arrays import Array
from viscometry.reduction.averages import mean_by_point
from viscometry.reduction.exclusions.apply import ExcludedReadings
from viscometry.reduction.hashing import as_bytes, hash_rows
from viscometry.reduction.liquids.same_liquid import SAME_LIQUID
from viscometry.reduction.tables import Fingerprints


class RunFingerprints(Fingerprints, CarriedValues):
    """A row for each state as it was logged, excluded or not, with the fingerprint of the point that it is part of.

    Repeats are not merged here, because an exclusion changes how they merge, and its copy must still be recognised.
    """

    file: Text = column("The run file")
    sheet: Text = column("Its sheet")
    line: int = column("The first line")
    published: bool = column("Whether it is a published value")
    timed: bool = column("Whether its values are times, not viscosities or densities")
    of_densities: bool = column("Whether they are densities alone")
    values: object = column("The bytes of its values, as floats; those that are excluded singly are negative")
    whole: bool = column("Whether its file is excluded whole")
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


def point_fingerprints(points: Columns, readings: Frame) -> Columns:
    """Return the `Fingerprints` of the points, from their liquids, states, dates and readings."""
    size = row_count(points)
    point, t, nu, eta, rho = arrays(readings, "point", "t", "nu", "eta", "rho")
    values = np.nan_to_num(np.column_stack([t, nu, eta]))
    is_density_alone = ~values.any(axis=1)
    values[is_density_alone] = rho[is_density_alone, None]
    value_bytes = _bytes_by_point(values[np.argsort(point, kind="stable")], np.bincount(point, minlength=size))
    columns = [points[name].tolist() for name in (*SAME_LIQUID, "typed_instrument", "angle", "T", "p", "date")]
    columns.append((points["source"] != "").tolist())  # the same values may be published under two citations
    hashes = [
        blake2b(as_bytes(state) + of_values, digest_size=12).digest()
        for state, of_values in zip(zip(*columns, strict=True), value_bytes, strict=True)
    ]
    return Fingerprints.arrays_of(size, fingerprint=hashes)


def _bytes_by_point(values: Array, counts: Array) -> list[bytes]:
    """Return the bytes of each point's values. They are in the order of the points, which have `counts` of them."""
    content = values.tobytes()
    ends = np.cumsum(counts) * values[:1].nbytes
    return [content[start:end] for start, end in pairwise([0, *ends.tolist()])]


def run_fingerprints(logged: Runs, points: Columns, point_of_reading: Array, excluded: ExcludedReadings) -> Frame:
    """Return the `RunFingerprints`. `logged` is what was read, and `points` what its repeats were merged into."""
    size = len(logged.points)
    logged_row = array(logged.readings, "point")
    order = np.argsort(logged_row, kind="stable")
    counts = np.bincount(logged_row, minlength=size)
    ends = np.cumsum(counts)
    starts = ends - counts
    t, nu, eta, rho, line = arrays_at(logged.readings, order, "t", "nu", "eta", "rho", "line")
    values = np.nan_to_num(np.select([t > 0, eta > 0, nu > 0], [t, eta, nu], rho))
    # A time that went through a workbook may differ from the typed one in its last bits.
    rounded = values.astype(np.float32)
    value_hashes = hash_rows(rounded, np.arange(len(values)) - np.repeat(starts, counts))

    point = point_of_reading[order][starts]
    liquid = _liquid_hashes(points)[point]
    file, typed, angle, T, p, source = arrays(logged.points, "file", "typed_instrument", "angle", "T", "p", "source")
    lower_case = {name: name.casefold() for name in set(typed)}
    instrument = np.array([lower_case[name] for name in typed], dtype=object)
    written = (*MEASURED_QUANTITIES, "u_stated")
    means = {name: mean_by_point(logged_row, array(logged.readings, name), size) for name in written}
    return RunFingerprints.of(
        size,
        **{name: logged.points[name] for name in ("file", "sheet", "date", "sample", "operator", "note", "T", "p")},
        **{name: points[name][point] for name in ("fingerprint", "solvent_x")},
        **means,
        line=line[starts],
        angle=angle,
        published=source != "",
        timed=t[starts] > 0,
        of_densities=~(np.fmax(t, np.fmax(nu, eta))[starts] > 0),
        values=_bytes_by_point(np.where(excluded.singly[order], -values, values), counts),
        whole=[name in excluded.reasons for name in file],
        reason=[excluded.reasons.get(name, "") for name in file],
        instrument=instrument,
        liquid=liquid,
        state=hash_rows(liquid, instrument, angle, T.round(6), p.round(1), source != ""),
        all_values=np.add.reduceat(value_hashes, starts),
        magnitude=(100 * np.log(np.where(values[starts] > 0, values[starts], 1))).astype(int),
        first_values=hash_rows(rounded[starts], rounded[np.minimum(starts + 1, ends - 1)]),
        last_values=hash_rows(rounded[ends - 1], rounded[np.maximum(ends - 2, starts)]),
    )


def _liquid_hashes(points: Columns) -> Array:
    liquids = list(zip(*(points[name].tolist() for name in SAME_LIQUID), strict=True))
    hashes = {liquid: blake2b(as_bytes(liquid), digest_size=8).digest() for liquid in set(liquids)}
    return np.frombuffer(b"".join([hashes[liquid] for liquid in liquids]), dtype=np.int64)
