"""Oils: the viscosity index, and the warnings on the lab's own specifications."""

from collections.abc import Iterator

from viscometry.analysis.derived.oils.results import Oil, oils_of
from viscometry.analysis.derived.oils.specifications import OUTSIDE, UNDECIDED, verdicts
from viscometry.analysis.derived.oils.viscosity_index import ESTIMATED, MEASURED, NoIndex, index_of
from viscometry.analysis.derived.values import Context, Derivation, Outcome
from viscometry.lab.layout import SETTINGS
from viscometry.models.viscosity_index import T_HIGH, T_LOW


def indices(context: Context) -> Iterator[Outcome]:
    oils = oils_of(context.series)
    for oil in oils:
        index = index_of(oil)
        if isinstance(index, Outcome):
            yield index
        if context.system.source:
            continue
        which = ", ".join(filter(None, [*(n for n in oil.names[:1] if n != context.system.name), oil.occasion]))
        lead = f"for {which}, " * bool(which)
        if isinstance(index, NoIndex):
            code, reason = _unpaired(oil, oils) or index
            context.report(oil.rows[0], code, f"{lead}there is no viscosity index: {reason}")
        for each in verdicts(oil, index, context.settings):
            if each.verdict in (OUTSIDE, UNDECIDED):
                relation = "outside" if each.verdict == OUTSIDE else "which is not shown to be within"
                message = (
                    f"{lead}the {each.what} is {each.result}, {relation} its specification in {SETTINGS}, "
                    f"{each.limits}{f' ({each.remark})' * bool(each.remark)}. Check the sample, or repeat the run."
                )
                context.report(each.row, "outside-specification", message)


def _unpaired(oil: Oil, oils: list[Oil]) -> NoIndex | None:
    """Where one temperature was measured on this date and the other only on another, neither of which has both."""

    def only(each: Oil) -> list[float]:
        return [T for T in (T_LOW, T_HIGH) if each.at(T)]

    if len(own := only(oil)) != 1:
        return None
    liquid, other = oil.series["liquid"], T_LOW + T_HIGH - own[0]
    alike = (each for each in oils if liquid[each.rows[0]] == liquid[oil.rows[0]])
    if not any(len(found := only(each)) == 1 and found != own for each in alike):
        return None
    reason = (
        f"{other - 273.15:.0f} °C was measured only on other dates, and it is not clear which runs belong together. "
        "Give each lot its own label."
    )
    return NoIndex("not-derived", reason)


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
