"""Whether the timings of an oil agree as closely as its product type and temperature demand."""

from collections import defaultdict
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from viscometry.lab.determinability import EDITIONS, PRODUCT_TYPES, Limit, product_type
from viscometry.lab.instruments import Instrument
from viscometry.lab.layout import SETTINGS
from viscometry.lab.oils import CELSIUS, matches
from viscometry.lab.problems import listed
from viscometry.lab.schema import Columns, Frame, arrays, arrays_at, groups, row_count
from viscometry.lab.settings import Settings
from viscometry.lab.toml_input import nearest
from viscometry.numerics.arrays import Array
from viscometry.reduction.averages import extremes_by_point
from viscometry.reduction.findings import Findings
from viscometry.reduction.measurement import CalibrationBatch
from viscometry.reduction.tables import Determinability

_SAME_T = 0.5  # K; our choice
_NEAR_SET_POINT = 2.0  # K; a run that is logged so near to its stated set point is taken to be at it
# The 95 % point of the range of n normal values, in standard deviations. A determinability is that of two.
_RANGES = {2: 2.772, 3: 3.314, 4: 3.633, 5: 3.858, 6: 4.030, 8: 4.286, 10: 4.474, 15: 4.796, 20: 5.012, 50: 5.646}


class DeterminabilityRule(NamedTuple):
    """The limit that holds for one point."""

    limit: Limit
    source: str
    replaces_repeatability: bool  # it does unless the lab has stated one


def widening(n: int) -> float:
    """Return the factor that turns the limit on two timings into an equally strict limit on the range of n timings.

    >>> widening(2), round(widening(3), 2)
    (1.0, 1.2)
    """
    return float(np.interp(n, [*_RANGES], [*_RANGES.values()])) / _RANGES[2]


def with_product_types(points: Columns, settings: Settings) -> Columns:
    """Return the points with missing product types filled in from the patterns in lab.toml.

    The first pattern counts that fits the sample's label or, for a pure liquid, its compound's name.
    """
    if not settings.product_types:
        return points
    sample, compounds, source = arrays(points, "sample", "compounds", "source")
    product = points["product"].copy()
    for rows in groups(sample, points["system"], among=(product == "") & (source == "")):
        first = rows[0]
        names = [sample[first]]
        if len(compounds[first]) == 1:
            names.append(compounds[first][0].name)
        for pattern, type_name in settings.product_types:
            if any(matches(pattern, name) for name in names):
                product[rows] = type_name
                break
    return points | {"product": product}


class _NoRule(NamedTuple):
    """The problem that says why a point with a product type has no limit."""

    code: str
    message: str


def rules_of(
    points: Columns, batches: list[CalibrationBatch], settings: Settings, findings: Findings
) -> dict[int, DeterminabilityRule]:
    """Return the rule of each timed point that has one, and report why others with a product type have none."""
    product, T, T_set = arrays(points, "product", "T", "T_set")
    has_type = (product != "") & findings.usable
    celsius = np.where(abs(T_set - T) <= _NEAR_SET_POINT, T_set, T) - CELSIUS
    rules = {}
    unchecked = defaultdict(list)
    for batch in batches:
        rule_for = cache(partial(_rule_for, instrument=batch.instrument, settings=settings))
        for row in batch.rows[has_type[batch.rows]].tolist():
            rule = rule_for(product[row], celsius[row])
            if isinstance(rule, _NoRule):
                unchecked[rule].append(row)
            else:
                rules[row] = rule
    for (code, message), rows in unchecked.items():
        findings.report_once_a_file(np.array(rows), code, message)
    return rules


def _rule_for(
    product: str, celsius: float, instrument: Instrument, settings: Settings
) -> DeterminabilityRule | _NoRule:
    """Return the rule for a product type as it was typed. The lab's own limits come before those of the standard."""
    edition = EDITIONS[settings.determinability]
    limits = [(limit, SETTINGS) for limit in settings.determinability_limits]
    limits += [(limit, edition.title) for limit in edition.limits]
    known_types = PRODUCT_TYPES | {limit.product_type for limit, _ in limits}
    name = "; ".join(dict.fromkeys(map(product_type, product.split(";"))))
    instead = "so the timings were held to the instrument's repeatability."
    if name not in known_types:
        message = f'The product type "{product}" is not known, {instead} {nearest(name, known_types)}'
        return _NoRule("unknown-product-type", message)
    if instrument.kind.measures != "nu" or instrument.relative:
        return _NoRule("no-determinability", f"Determinability holds only for capillaries with a constant, {instead}")

    of_type = [(limit, source) for limit, source in limits if limit.product_type == name]
    for limit, source in of_type:
        if abs(limit.celsius - celsius) <= _SAME_T:
            return DeterminabilityRule(limit, source, replaces_repeatability=not instrument.states_repeatability)
    temperatures = [f"{limit.celsius:g}" for limit, _ in of_type]
    elsewhere = f" (only at {listed(temperatures)} °C)" if temperatures else ""
    message = (
        f"{edition.title} has no determinability for {name} at {celsius:.0f} °C{elsewhere}, {instead} "
        f"You can give one in determinability_limits, under [oils] in {SETTINGS}."
    )
    return _NoRule("no-determinability", message)


def without_replaced_limits(points: Columns, rules: dict[int, DeterminabilityRule]) -> Columns:
    """Return the points with no limit on their repeatability where a determinability takes its place.

    A residual fuel may differ by 2.4 %, and must not be flagged at an instrument's default of 0.5 %.
    """
    repeatability = points["repeatability"].copy()
    repeatability[[row for row, rule in rules.items() if rule.replaces_repeatability]] = np.inf
    return points | {"repeatability": repeatability}


def check_determinability(
    points: Columns, timings: Frame, left_out: Array, rules: dict[int, DeterminabilityRule], findings: Findings
) -> Columns:
    """Return the `Determinability` of the points, and flag those that are beyond their limit.

    The limit is on the difference between the determinations, not on the distance of each from their mean.
    """
    size = row_count(points)
    if not rules:
        return Determinability.arrays_of(size)
    point, t = arrays_at(timings, ~left_out, "point", "t")
    shortest, longest = extremes_by_point(point, t, size)
    n, nu, s_t, c_repeats = arrays(points, "n_timings", "measured", "s_t", "c_repeats")
    has_rule = np.isin(np.arange(size), list(rules)) & findings.usable
    difference, allowed = np.full((2, size), np.nan)
    sources = np.full(size, "", dtype=object)
    for row in np.flatnonzero(has_rule & (n > 1)).tolist():
        # ∂ ln ν/∂t, which a kinetic-energy correction makes more than 1/t.
        per_second = abs(c_repeats[row]) * np.sqrt(n[row]) / s_t[row] if s_t[row] > 0 else 1 / longest[row]
        difference[row] = per_second * (longest[row] - shortest[row])
        allowed[row] = rules[row].limit.relative(nu[row]) * widening(n[row])
        sources[row] = rules[row].source

    def failure(row: int) -> str:
        limit = rules[row].limit
        nu_shown = nu[row] * 1e6  # mm²/s
        widened = f", once widened from two timings to {n[row]}" if n[row] > 2 else ""
        return (
            f"The {n[row]} determinations differ by {difference[row] * nu_shown:.4g} mm^2/s ({difference[row]:.3%}). "
            f"For {limit.product_type} at {limit.celsius:g} °C, {sources[row]} allows {allowed[row] * nu_shown:.4g} "
            f"({allowed[row]:.3%}){widened}. Clean and dry the viscometer, and repeat the run."
        )

    findings.flag(difference > allowed * (1 + 1e-9), "determinability", failure)
    message = "Determinability cannot be checked with one timing. Make a second."
    findings.report_once_a_file(has_rule & (n == 1), "no-determinability", message)
    return Determinability.arrays_of(
        size, difference=difference, determinability=allowed, determinability_source=sources
    )
