"""Oils: the viscosity index, and the warnings on the lab's own specifications."""

from collections.abc import Iterator

from viscometry.analysis.derived.oils.results import Oil, celsius, oils_of
from viscometry.analysis.derived.oils.specifications import OUTSIDE, UNDECIDED, Verdict, verdicts
from viscometry.analysis.derived.oils.viscosity_index import ESTIMATED, MEASURED, NoIndex, index_of
from viscometry.analysis.derived.values import Context, Derivation, Outcome
from viscometry.lab.layout import SETTINGS
from viscometry.models.viscosity_index import T_HIGH, T_LOW


def indices(context: Context) -> Iterator[Outcome]:
    """Yield each oil's viscosity index. Report the lab's own oils that have no index or fail a specification."""
    oils = oils_of(context.points)
    index_by_oil = [(oil, index_of(oil)) for oil in oils]
    for _, index in index_by_oil:
        if isinstance(index, Outcome):
            yield index
    if context.system.source:
        return
    # An oil that has only one of the two temperatures has no measured index.
    halves = {(_liquid_of(oil), _lacking_temperature(oil)) for oil, index in index_by_oil if not _is_measured(index)}
    for oil, index in index_by_oil:
        if isinstance(index, NoIndex):
            code, reason = _unpaired(oil, halves) or index
            context.report(oil.rows[0], code, f"{_lead(context, oil)}there is no viscosity index: {reason}")
        for verdict in verdicts(oil, index, context.settings):
            if verdict.verdict in (OUTSIDE, UNDECIDED):
                context.report(verdict.row, "outside-specification", _lead(context, oil) + _warning(verdict))


def _is_measured(index: Outcome | NoIndex) -> bool:
    return isinstance(index, Outcome) and index.values[0].method == MEASURED


def _liquid_of(oil: Oil) -> int:
    return int(oil.points["liquid"][oil.rows[0]])


def _lacking_temperature(oil: Oil) -> float | None:
    """Return the one of 40 and 100 °C that an oil lacks, or None if it has both or neither."""
    lacking = [T for T in (T_LOW, T_HIGH) if not oil.at(T)]
    return lacking[0] if len(lacking) == 1 else None


def _unpaired(oil: Oil, halves: set[tuple[int, float | None]]) -> NoIndex | None:
    """Return why an oil has no index, if its 40 °C and 100 °C runs are on different dates; else None.

    `halves` holds (liquid number, lacking temperature) for the system's oils.
    """
    lacking = _lacking_temperature(oil)
    if lacking is None:
        return None
    measured = T_HIGH if lacking == T_LOW else T_LOW
    if (_liquid_of(oil), measured) not in halves:
        return None
    reason = (
        f"{celsius(lacking)} was measured only on other dates, and it is not clear which runs belong together. "
        "Give each lot its own label."
    )
    return NoIndex("not-derived", reason)


def _lead(context: Context, oil: Oil) -> str:
    """Return the start of a message that says which oil is meant, or nothing if the system's name says it all."""
    which = []
    if oil.names and oil.names[0] != context.system.name:
        which.append(oil.names[0])
    if oil.occasion:
        which.append(oil.occasion)
    return f"for {', '.join(which)}, " if which else ""


def _warning(verdict: Verdict) -> str:
    """Return the message for a result that is outside its specification, or undecided."""
    relation = "outside" if verdict.verdict == OUTSIDE else "which is not shown to be within"
    remark = f" ({verdict.remark})" if verdict.remark else ""
    return (
        f"the {verdict.what} is {verdict.result}, {relation} its specification in {SETTINGS}, "
        f"{verdict.limits}{remark}. Check the sample, or repeat the run."
    )


DERIVATIONS = (
    Derivation(
        "Viscosity index",
        indices,
        {
            MEASURED: "The index follows the equations and table of ASTM D2270, from $ν$ at 40 and 100 °C.",
            ESTIMATED: "An estimate takes $ν$ at 40 and 100 °C from Walther's line (ASTM D341) through other "
            "temperatures, and is not for specifications.",
        },
    ),
)
