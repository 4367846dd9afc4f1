"""Which tables a manuscript gets, in the order of a results section."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from viscometry.models.model import Scope
from viscometry.report.manuscript.study import Study, StudySystem
from viscometry.report.tables import fit_tables, journal, literature, model_tables
from viscometry.report.tables.combine import SUBJECT, Titled, joined, within_the_page
from viscometry.report.tables.composition import fraction_columns
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.table import PrintedTable
from viscometry.report.typed_text import typed

_Maker = Callable[[StudySystem], list[PrintedTable | None]]


def _titled(part: StudySystem, table: PrintedTable) -> Titled:
    caption = table.caption
    for name in (journal.subject(part.system, part.series), journal.subject(part.system)):
        if SUBJECT not in caption:
            caption = caption.replace(f" of {name}", f" of {SUBJECT}", 1)
    return Titled(part.subject, replace(table, caption=caption))


def _by_kind(found: list[Titled]) -> list[PrintedTable]:
    names = list(dict.fromkeys(each.table.name for each in found))
    return sorted(joined(found), key=lambda table: names.index(table.name))


def _of_each(study: Study, make: _Maker) -> list[PrintedTable]:
    return _by_kind([_titled(part, table) for part in study.parts for table in make(part) if table])


def _parameters(study: Study) -> list[PrintedTable]:
    """Those of a pure liquid stand under its name, and once if several systems give the same."""
    found, seen = [], dict[str, set[tuple[object, ...]]]()
    for part in study.parts:
        for fit in (fit for fit in part.analysis.fits if fit.parameters):
            subject, table = _titled(part, fit_tables.parameters_table(part.system, part.series, fit))
            if fit.of_pure_liquids:
                subject = typed(part.system.compounds[fit.fixed.x[0].argmax()].name)
                fractions = {column.heading for column in fraction_columns(fit.fixed.x)}
                table = replace(table, columns=[each for each in table.columns if each.heading not in fractions])
                known, printed = seen.setdefault(table.name + subject, set()), tuple(c.texts[0] for c in table.columns)
                if printed in known:
                    continue
                subject += f" (as in {typed(part.system.title)})" * bool(known)
                known.add(printed)
            elif fit.scope is Scope.SURFACE:
                table = replace(table, caption=f"{table.caption} One set of parameters serves all states.")
            found.append(Titled(subject, table))
    return _by_kind(found)


def _whole(study: Study) -> Iterator[PrintedTable | None]:
    yield journal.compounds_table(*(part.system for part in study.parts))
    compared = [part for part in study.parts if part.comparisons]
    yield literature.comparison_table(
        [pair for part in compared for pair in literature.pairs(part.system, part.series, part.comparisons)],
        [journal.provenance(part.system) for part in compared],
    )
    yield from _of_each(study, lambda part: [journal.viscosity_table(part.system, part.series, part.rows.results)])
    yield from _of_each(study, lambda part: [journal.deviations_table(part.analysis, part.rows.deviations)])
    yield from _of_each(study, lambda part: [derived_table(part.system, part.series, d) for d in part.analysis.derived])
    yield from _parameters(study)
    yield model_tables.flory_table(study)
    yield from _of_each(study, lambda part: [model_tables.isotherms_table(part)])
    yield from _of_each(study, lambda part: [model_tables.calculated_table(study, part, q) for q in ("eta", "nu")])
    yield from _of_each(study, lambda part: [fit_tables.models_table(part.analysis, part.rows.ranking)])


def manuscript_tables(study: Study) -> list[PrintedTable]:
    return [part for table in _whole(study) if table for part in within_the_page(table)]
