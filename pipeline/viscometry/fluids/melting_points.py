"""Normal melting points from `chemicals`, each checked against a second source.

The first value there may be that of a derivative: 2-hexanol, a liquid, has 344.6 K. Such slips are too high, so of
values that nothing confirms the lowest is taken.
"""

from functools import cache
from math import inf, nan

# Both limits are our choice.
_AGREEMENT = 3.0  # K between two measured values
_ABOVE_ESTIMATE = 50.0  # K by which a lone value may exceed Joback's estimate: about twice that method's mean error
_ESTIMATE = "JOBACK"
_EVALUATED = ("CRC_ORG", "CRC_INORG", "VDI", "Perry")


@cache
def melting_point(cas: str) -> float:
    """Return the normal melting point in K; NaN if no source can be trusted."""
    import chemicals

    by_source = {source: float(chemicals.Tm(cas, method=source)) for source in chemicals.Tm_methods(cas)}
    estimate = by_source.pop(_ESTIMATE, None)
    if value := _confirmed(by_source):
        return value
    by_source |= _from_handbooks(cas)  # only now, as their tables take time to load
    if value := _confirmed(by_source):
        return value
    highest = -inf if estimate is None else estimate + _ABOVE_ESTIMATE
    believable = [value for source, value in by_source.items() if source in _EVALUATED or value <= highest]
    return min(believable, default=nan if estimate is None else estimate)


@cache
def is_measured(cas: str) -> bool:
    """Return whether `melting_point` is more than an estimate.

    An estimate is good enough for a predictive model, but not for a warning.
    """
    import chemicals

    return bool(melting_point(cas) != chemicals.Tm(cas, method=_ESTIMATE))


def _confirmed(by_source: dict[str, float]) -> float | None:
    """Return the first value that another source agrees with."""
    for value in by_source.values():
        agreeing = [other for other in by_source.values() if abs(value - other) <= _AGREEMENT]
        if len(agreeing) > 1:  # it agrees with itself
            return value
    return None


def _from_handbooks(cas: str) -> dict[str, float]:
    """Return the melting points of VDI and of Perry, whose vapour-pressure equations begin at the triple point."""
    from chemicals import vapor_pressure as tables

    columns = {"VDI": tables.Psat_data_VDI_PPDS_3["Tm"], "Perry": tables.Psat_data_Perrys2_8["Tmin"]}
    return {source: float(column[cas]) for source, column in columns.items() if cas in column.index}
