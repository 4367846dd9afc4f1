"""Whether the timings of an oil agree as closely as its product type and temperature demand."""

from typing import NamedTuple

import numpy as np

from viscometry.lab.determinability import EDITIONS, PRODUCT_TYPES, Limit, product_type
from viscometry.lab.layout import SETTINGS
from viscometry.lab.oils import CELSIUS, matches
from viscometry.lab.problems import listed
from viscometry.lab.schema import Frame, arrays, groups
from viscometry.lab.settings import Settings
from viscometry.lab.toml_input import nearest
from viscometry.numerics.arrays import Array
from viscometry.reduction.findings import Findings
from viscometry.reduction.measurement import Batch
from viscometry.reduction.tables import Determinability

_SAME_T = 0.5  # K; our choice
# The 95 % point of the range of n normal values, in standard deviations. A determinability is that of two.
_RANGES = {2: 2.772, 3: 3.314, 4: 3.633, 5: 3.858, 6: 4.030, 8: 4.286, 10: 4.474, 15: 4.796, 20: 5.012, 50: 5.646}


class Rule(NamedTuple):
    limit: Limit
    source: str
    replaces_repeatability: bool  # it does unless the lab has stated one


def widening(n: int) -> float:
    """What the limit on two timings is multiplied by for the range of n, so that sound ones pass as often.

    >>> widening(2), round(widening(3), 2)
    (1.0, 1.2)
    """
    return float(np.interp(n, [*_RANGES], [*_RANGES.values()])) / _RANGES[2]


def with_product_types(points: Frame, settings: Settings) -> Frame:
    """A point whose file states none takes that of the first pattern that fits its label or its one compound."""
    if not settings.product_types:
        return points
    product, sample, compounds, source = arrays(points, "product", "sample", "compounds", "source")
    product = product.copy()
    for rows in groups(sample, points["system"], among=(product == "") & (source == "")):
        names = [sample[rows[0]], *(each.name for each in compounds[rows[0]] if len(compounds[rows[0]]) == 1)]
        fitting = (name for pattern, name in settings.product_types if any(matches(pattern, each) for each in names))
        product[rows] = next(fitting, "")
    return points.assign(product=product).astype({"product": object})


def rules_of(points: Frame, batches: list[Batch], settings: Settings, findings: Findings) -> dict[int, Rule]:
    """For each timed point that has one. Why another point with a product type has none is reported."""
    product, T, T_set = arrays(points, "product", "T", "T_set")
    if not (typed := (product != "") & findings.usable).any():
        return {}
    edition, celsius = EDITIONS[settings.determinability], np.where(abs(T_set - T) <= 2, T_set, T) - CELSIUS
    limits = [(each, SETTINGS) for each in settings.determinability_limits]
    limits += [(each, edition.title) for each in edition.limits]
    known = PRODUCT_TYPES | {limit.product_type for limit, _ in limits}
    instruments = {row: batch.instrument for batch in batches for row in batch.rows[typed[batch.rows]].tolist()}
    rules: dict[int, Rule] = {}
    unchecked: dict[tuple[str, str], list[int]] = {}
    for row, instrument in instruments.items():
        name = "; ".join(dict.fromkeys(map(product_type, product[row].split(";"))))
        of_type = [(limit, source) for limit, source in limits if limit.product_type == name]
        here = [(limit, source) for limit, source in of_type if abs(limit.celsius - celsius[row]) <= _SAME_T]
        instead = "so the timings were held to the instrument's repeatability."
        if name not in known:
            why = (
                "unknown-product-type",
                f'The product type "{product[row]}" is not known, {instead} {nearest(name, known)}',
            )
        elif instrument.kind.measures != "nu" or instrument.relative:
            why = "no-determinability", f"Determinability holds only for capillaries with a constant, {instead}"
        elif not here:
            others = f" (only at {listed(f'{limit.celsius:g}' for limit, _ in of_type)} °C)" * bool(of_type)
            message = (
                f"{edition.title} has no determinability for {name} at {celsius[row]:.0f} °C{others}, {instead} "
                f"You can give one in determinability_limits, under [oils] in {SETTINGS}."
            )
            why = "no-determinability", message
        else:
            rules[row] = Rule(*here[0], not instrument.states_repeatability)
            continue
        unchecked.setdefault(why, []).append(row)
    for (code, message), rows in unchecked.items():
        findings.report_once_a_file(np.array(rows), code, message)
    return rules


def without_replaced_limits(points: Frame, rules: dict[int, Rule]) -> Frame:
    """A residual fuel may differ by 2.4 %, and must not be flagged at an instrument's default of 0.5 %."""
    if not (rows := [row for row, rule in rules.items() if rule.replaces_repeatability]):
        return points
    return points.assign(repeatability=np.where(np.isin(np.arange(len(points)), rows), np.inf, points["repeatability"]))


def check_determinability(
    points: Frame, timings: Frame, left_out: Array, rules: dict[int, Rule], findings: Findings
) -> Frame:
    """The limit is on the difference between the determinations, not on the distance of each from their mean."""
    if not rules:
        return Determinability.of(len(points))
    point, t = (each[~left_out] for each in arrays(timings, "point", "t"))
    shortest, longest, difference, allowed = np.full((4, len(points)), np.nan)
    np.fmin.at(shortest, point, t)
    np.fmax.at(longest, point, t)
    n, nu, s_t, repeats = arrays(points, "n_timings", "measured", "s_t", "c_repeats")
    sources, ruled = np.full(len(points), "", dtype=object), np.isin(np.arange(len(points)), [*rules]) & findings.usable
    for row in np.flatnonzero(ruled & (n > 1)).tolist():
        # ∂ ln ν/∂t, which a kinetic-energy correction makes more than 1/t.
        per_second = abs(repeats[row]) * np.sqrt(n[row]) / s_t[row] if s_t[row] > 0 else 1 / longest[row]
        difference[row] = per_second * (longest[row] - shortest[row])
        allowed[row] = rules[row].limit.relative(nu[row]) * widening(n[row])
        sources[row] = rules[row].source

    def failure(row: int) -> str:
        limit, scale = rules[row].limit, nu[row] * 1e6
        return (
            f"The {n[row]} determinations differ by {difference[row] * scale:.4g} mm^2/s ({difference[row]:.3%}). For "
            f"{limit.product_type} at {limit.celsius:g} °C, {sources[row]} allows {allowed[row] * scale:.4g} "
            f"({allowed[row]:.3%}){f', once widened from two timings to {n[row]}' * bool(n[row] > 2)}. Clean and dry "
            "the viscometer, and repeat the run."
        )

    findings.flag(difference > allowed * (1 + 1e-9), "determinability", failure)
    message = "Determinability cannot be checked with one timing. Make a second."
    findings.report_once_a_file(ruled & (n == 1), "no-determinability", message)
    return Determinability.of(
        len(points), difference=difference, determinability=allowed, determinability_source=sources
    )
