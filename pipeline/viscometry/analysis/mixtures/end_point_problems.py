"""What the lab must hear about a system's end points: that they are missing, handbook values or in doubt."""

from collections.abc import Iterator, Mapping

import numpy as np

from viscometry.analysis.mixtures.deviations import PROPERTIES, Deviation
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.properties import molar_masses
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import listed
from viscometry.numerics.arrays import Array
from viscometry.reduction.measurement import reference_error


def _states(series: SystemPoints, rows: Array) -> str:
    T, p = (
        " to ".join(dict.fromkeys(f"{at:g}" for at in (each.min(), each.max())))
        for each in (series.T[rows], series.p[rows] / 1e6)
    )
    return f"{T} K and {p} MPa"


def end_point_problems(
    series: SystemPoints, ends: Mapping[str, EndPoints], deviations: Mapping[str, Deviation]
) -> Iterator[tuple[str, str]]:
    """Each problem's code and text. A system gets one warning of each kind."""
    stand_ins, disputes, doubts = [], [], []
    for i, compound in enumerate(series.compounds):
        mixtures = series.own & series.mixed & (series.x[:, i] > 0)
        lacking = [np.isnan(ends[q].of_points[:, i]) & (series[q] > 0) for q in ("eta", "nu")]
        if (rows := mixtures & (lacking[0] | lacking[1])).any():
            of_viscosity = (lacking[0] & lacking[1])[rows].any() or np.isnan(series["rho"][rows]).any()
            text = (
                f"no {'viscosity' if of_viscosity else 'density'} of pure {compound.name} is known at "
                f"{_states(series, rows)}, so the deviations and mixing laws that need it are left out."
                f"{_passed_over(series, i)} Measure it there, or enter a certificate in {COMPOUNDS}."
            )
            yield "no-end-point", text
        if text := _stand_ins(series, ends, deviations, i, mixtures):
            stand_ins.append(text + _passed_over(series, i))
        if (rows := mixtures & np.any([each.in_dispute[each.setting, i] for each in ends.values()], axis=0)).any():
            pure = (series.x[:, i] == 1) & np.isin(series.isotherm, series.isotherm[rows]) & ~series.distrusted
            disputes.append(f"pure {compound.name} at {_states(series, rows)} ({_places(series, pure)})")
        reasons = ends[series.quantity].doubt[ends[series.quantity].setting, i]
        reasons = np.where(
            (reasons == "") & np.isfinite(deviations["VE"].value), ends["rho"].doubt[ends["rho"].setting, i], reasons
        )
        for reason in sorted(set(reasons[mixtures]) - {""}):
            doubts.append(f"pure {compound.name} at {_states(series, mixtures & (reasons == reason))} ({reason})")
    if doubts:
        text = (
            f"the deviations and fits rest on a doubtful value of {' and of '.join(doubts)}. Any error in it goes into "
            "all the mixtures there. Measure the mixtures' own pure liquid at that state, or withdraw what is wrong."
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


def _places(series: SystemPoints, rows: Array) -> str:
    flags = (f" with {text}" if text not in ("", "repeats-disagree") else "" for text in series["flags"][rows])
    return listed(map("{}:{}{}".format, series["file"][rows], series["line"][rows], flags), 3)


def _stand_ins(
    series: SystemPoints, ends: Mapping[str, EndPoints], deviations: Mapping[str, Deviation], i: int, mixtures: Array
) -> str:
    """What reference data stand in for one compound, and what that may cost."""
    sentences, molar_volume = [], molar_masses(series.compounds)[i] / ends["rho"].of_points[:, i]
    for what, names in (("viscosity", (("eta", "delta_eta"), ("nu", "delta_nu"))), ("density", (("rho", "VE"),))):
        for quantity, name in names:
            end, about = ends[quantity], PROPERTIES[name]
            source, allowance = end.source[end.setting, i], end.allowance[end.setting, i]
            rows = mixtures & np.isfinite(deviations[name].value)
            rows[rows] = [text.startswith("reference") for text in source[rows]]
            if quantity != "rho" and rows.any():  # a tube with no constant rests on that very value
                rows[rows] = [reference_error(series.compounds[i].key) not in each for each in series["shared"][rows]]
            if not rows.any():
                continue
            pure = molar_volume if quantity == "rho" else end.of_points[:, i]
            cost = (2 * allowance * series.x[:, i] * pure)[rows].max() * about.scale
            data, liquid = listed(source[rows]).replace("reference", "reference data"), series.compounds[i].name
            sentence = f"{data} stand in for the {what} of pure {liquid} at {_states(series, rows)}."
            if cost > 0:
                sentence += (
                    f" That may be {200 * allowance[rows].max():.2g} % off, which would move {about.column} by up to "
                    f"{cost:.2g}, and the fits with it."
                )
            sentences.append(sentence)
            break
    return " Also, ".join(sentences)


def _passed_over(series: SystemPoints, i: int) -> str:
    rows = series.distrusted & (series.x[:, i] == 1)
    return f" Flagged points of other systems were not used: {_places(series, rows)}." if rows.any() else ""
