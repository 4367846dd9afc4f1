"""What the lab must hear about a system's end points: that they are missing, handbook values or doubtful."""

from collections.abc import Iterator, Mapping

import numpy as np

from viscometry.analysis.mixtures.deviations import Deviation
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import listed
from viscometry.lab.quantities import (
    BESIDE_VISCOSITY,
    CARRIED,
    DENSITY,
    DEVIATIONS,
    MeasuredQuantity,
    deviations_formed_from,
)
from viscometry.numerics.arrays import Array
from viscometry.reduction.measurement import reference_error

_COVERAGE = 2  # what reference data may cost is told for about 95 %


def end_point_problems(
    points: SystemPoints, ends: Mapping[str, EndPoints], deviations: Mapping[str, Deviation]
) -> Iterator[tuple[str, str]]:
    """Yield each problem's code and text. A system gets one warning of each kind."""
    stand_ins, disputes, doubtful = [], [], []
    for i in range(len(points.compounds)):
        mixtures = points.own & points.mixed & (points.x[:, i] > 0)
        if not mixtures.any():
            continue
        if text := _missing(points, ends, i, mixtures):
            yield "no-end-point", text
        for quantity in CARRIED.values():
            if text := _missing_carried(points, ends, deviations, i, mixtures, quantity):
                yield "no-end-point", text
        if text := _stand_ins(points, ends, deviations, i, mixtures):
            stand_ins.append(text + _passed_over(points, i))
        if text := _disputed(points, ends, i, mixtures):
            disputes.append(text)
        doubtful += _doubtful(points, ends, deviations, i, mixtures)
    if doubtful:
        text = (
            f"the deviations and fits rest on a doubtful value of {' and of '.join(doubtful)}. Any error in it goes "
            "into all the mixtures there. Measure the mixtures' own pure liquid at that state, or withdraw what is "
            "wrong."
        )
        yield "doubtful-end-point", text
    if stand_ins:
        yield "reference-end-point", f"{' Also, '.join(stand_ins)} Measure the pure liquids there."
    if disputes:
        text = (
            f"the lab's values disagree for {' and for '.join(disputes)}. The end point's uncertainty includes "
            "the difference. Measure it with the mixtures, or withdraw what is wrong."
        )
        yield "repeats-disagree", text


def _missing(points: SystemPoints, ends: Mapping[str, EndPoints], i: int, mixtures: Array) -> str:
    """Return the message on the mixtures that lack an end point of compound i; empty if none does."""
    lacks_eta = np.isnan(ends["eta"].of_points[:, i]) & (points["eta"] > 0)
    lacks_nu = np.isnan(ends["nu"].of_points[:, i]) & (points["nu"] > 0)
    rows = mixtures & (lacks_eta | lacks_nu)
    if not rows.any():
        return ""
    lacks_viscosity = (lacks_eta & lacks_nu)[rows].any() or np.isnan(points["rho"][rows]).any()
    return (
        f"no {'viscosity' if lacks_viscosity else 'density'} of pure {points.compounds[i].name} is known at "
        f"{_states(points, rows)}, so the deviations and mixing laws that need it are left out."
        f"{_passed_over(points, i)} Measure it there, or enter a certificate in {COMPOUNDS}."
    )


def _missing_carried(
    points: SystemPoints,
    ends: Mapping[str, EndPoints],
    deviations: Mapping[str, Deviation],
    i: int,
    mixtures: Array,
    quantity: MeasuredQuantity,
) -> str:
    """Return the message on the mixtures that lack a deviation of a carried quantity for want of pure compound i."""
    lacks_a_deviation = np.any([np.isnan(deviations[key].value) for key in deviations_formed_from(quantity)], axis=0)
    left_out = mixtures & (points[quantity.key] > 0) & lacks_a_deviation
    lacks_pure = np.isnan(ends[quantity.key].of_points) & (points.x > 0)
    lacks_density = np.isnan(ends[DENSITY.key].of_points[:, i]) & ~lacks_pure.any(axis=1)  # for volume fractions
    for lacking, lacks in ((quantity, lacks_pure[:, i]), (DENSITY, lacks_density)):
        if (rows := left_out & lacks).any():
            return (
                f"no {lacking.name} of pure {points.compounds[i].name} is known at {_states(points, rows)}, so the "
                f"deviations of the {quantity.name} are left out.{_passed_over(points, i)} Measure it there."
            )
    return ""


def _disputed(points: SystemPoints, ends: Mapping[str, EndPoints], i: int, mixtures: Array) -> str:
    """Return where the lab's values of pure compound i disagree; empty if they do not."""
    in_dispute = [of_quantity.in_dispute[of_quantity.setting, i] for of_quantity in ends.values()]
    rows = mixtures & np.any(in_dispute, axis=0)
    if not rows.any():
        return ""
    pure = (points.x[:, i] == 1) & np.isin(points.isotherm, points.isotherm[rows]) & ~points.distrusted
    return f"pure {points.compounds[i].name} at {_states(points, rows)} ({_places(points, pure)})"


def _doubtful(
    points: SystemPoints, ends: Mapping[str, EndPoints], deviations: Mapping[str, Deviation], i: int, mixtures: Array
) -> list[str]:
    """Return where and why the end points of compound i are doubtful. Any but a viscosity needs a deviation."""
    viscosity = ends[points.quantity]
    reasons = viscosity.doubt[viscosity.setting, i]
    for deviation in deviations.values():
        if deviation.quantity in BESIDE_VISCOSITY:
            end = ends[deviation.quantity]
            reasons = np.where((reasons == "") & np.isfinite(deviation.value), end.doubt[end.setting, i], reasons)
    return [
        f"pure {points.compounds[i].name} at {_states(points, mixtures & (reasons == reason))} ({reason})"
        for reason in sorted(set(reasons[mixtures]) - {""})
    ]


def _stand_ins(
    points: SystemPoints, ends: Mapping[str, EndPoints], deviations: Mapping[str, Deviation], i: int, mixtures: Array
) -> str:
    """Return what reference data stand in for compound i: for one viscosity, and for each other quantity."""
    alternatives = [["delta_eta", "delta_nu"], *map(deviations_formed_from, BESIDE_VISCOSITY.values())]
    sentences = []
    for names in alternatives:
        texts = (_stand_in(points, ends, deviations, i, mixtures, name) for name in names)
        if first_text := next(filter(None, texts), ""):
            sentences.append(first_text)
    return " Also, ".join(sentences)


def _stand_in(
    points: SystemPoints,
    ends: Mapping[str, EndPoints],
    deviations: Mapping[str, Deviation],
    i: int,
    mixtures: Array,
    name: str,
) -> str:
    """Return what reference data stand in for compound i in one deviation, and what that may cost; else empty."""
    compound = points.compounds[i]
    quantity = DEVIATIONS[name].of
    end = ends[quantity.key]
    reference = end.reference[end.setting, i]
    rows = mixtures & np.isfinite(deviations[name].value) & (reference != "")
    if quantity.is_viscosity and rows.any():  # a tube with no constant rests on that very value
        rows[rows] = [reference_error(compound.key) not in sources for sources in points["shared"][rows]]
    if not rows.any():
        return ""
    relative_error = _COVERAGE * end.allowance[end.setting, i]
    cost = (relative_error * deviations[name].per_pure[:, i])[rows].max() * DEVIATIONS[name].scale
    data = listed(f"reference data ({source})" for source in reference[rows])
    text = f"{data} stand in for the {quantity.word} of pure {compound.name} at {_states(points, rows)}."
    if cost > 0:
        text += (
            f" That may be {100 * relative_error[rows].max():.2g} % off, which would move {DEVIATIONS[name].column} "
            f"by up to {cost:.2g}, and the fits with it."
        )
    return text


def _passed_over(points: SystemPoints, i: int) -> str:
    """Return a sentence on the flagged points of pure compound i that were not used; empty if there are none."""
    rows = points.distrusted & (points.x[:, i] == 1)
    return f" Flagged points of other systems were not used: {_places(points, rows)}." if rows.any() else ""


def _states(points: SystemPoints, rows: Array) -> str:
    """Return the range of T and p of some points, in words."""

    def span(values: Array) -> str:
        lowest, highest = f"{values.min():g}", f"{values.max():g}"
        return lowest if lowest == highest else f"{lowest} to {highest}"

    return f"{span(points.T[rows])} K and {span(points.p[rows] / 1e6)} MPa"


def _places(points: SystemPoints, rows: Array) -> str:
    """Return the files and lines of some points, with their flags."""
    places = []
    for file, line, flags in zip(points["file"][rows], points["line"][rows], points["flags"][rows], strict=True):
        places.append(f"{file}:{line}" if flags in ("", "repeats-disagree") else f"{file}:{line} with {flags}")
    return listed(places, 3)
