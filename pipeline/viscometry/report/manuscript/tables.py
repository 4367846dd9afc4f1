"""Which tables a manuscript gets, in the order of a results section."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

from viscometry.models.model import Scope
from viscometry.report.manuscript.study import Study, StudySystem
from viscometry.report.tables import fit_tables, journal, literature, model_tables, wording
from viscometry.report.tables.combine import SystemTable, joined, within_the_page
from viscometry.report.tables.compounds import compounds_table
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.table import Caption, ColumnRole, PrintedTable, printable
from viscometry.report.typed_text import typed


def manuscript_tables(study: Study) -> list[PrintedTable]:
    """Return the manuscript's tables, each narrow enough for the page."""
    return [narrow for table in printable(_whole_tables(study)) for narrow in within_the_page(table)]


def _whole_tables(study: Study) -> Iterator[PrintedTable | None]:
    def of_all_systems(tables_of: Callable[[StudySystem], list[PrintedTable | None]]) -> list[PrintedTable]:
        return _joined_by_name(
            [SystemTable(part.subject, table) for part in study.parts for table in printable(tables_of(part))]
        )

    yield compounds_table(*(part.system for part in study.parts))
    compared = [part for part in study.parts if part.comparisons]
    yield literature.comparison_table(
        [pair for part in compared for pair in literature.pairs(part.system, part.points, part.comparisons)],
        [wording.provenance(part.system) for part in compared],
    )
    yield from of_all_systems(lambda part: [journal.viscosity_table(part.system, part.points, part.rows.results)])
    yield from of_all_systems(lambda part: [journal.deviations_table(part.analysis, part.rows.deviations)])
    yield from of_all_systems(
        lambda part: [derived_table(part.system, part.points, derived) for derived in part.analysis.derived]
    )
    yield from _joined_by_name(list(_parameter_tables(study)))
    yield model_tables.flory_table(study)
    yield from of_all_systems(lambda part: [model_tables.isotherms_table(part)])
    yield from of_all_systems(
        lambda part: [model_tables.calculated_table(study, part, quantity) for quantity in ("eta", "nu")]
    )
    yield from of_all_systems(lambda part: [fit_tables.models_table(part.analysis, part.rows.ranking)])


def _joined_by_name(tables: list[SystemTable]) -> list[PrintedTable]:
    """Join the tables that can be joined, and put those of one name next to each other."""
    names = list(dict.fromkeys(table.name for _, table in tables))
    return sorted(joined(tables), key=lambda table: names.index(table.name))


def _parameter_tables(study: Study) -> Iterator[SystemTable]:
    """Yield the table of each fit. That of a pure liquid stands under its name, and once if systems give the same."""
    rows_printed: dict[tuple[str, str], set[tuple[str, ...]]] = defaultdict(set)  # by table and liquid
    fits = [(part, fit) for part in study.parts for fit in part.analysis.fits]
    for part, fit in fits:
        if not fit.parameters:
            continue
        table = fit_tables.parameters_table(part.system, part.points, fit)
        if not fit.of_pure_liquids:
            if fit.scope is Scope.SURFACE:
                table = _with_sentence_in_caption(table, "One set of parameters serves all states.")
            yield SystemTable(part.subject, table)
            continue
        liquid = fit_tables.pure_liquid_name(part.system, fit)
        table = replace(table, columns=[column for column in table.columns if column.role is not ColumnRole.FRACTION])
        row = tuple(column.texts[0] for column in table.columns)
        earlier_rows = rows_printed[table.name, liquid]
        if row not in earlier_rows:
            yield SystemTable(f"{liquid} (as in {typed(part.system.title)})" if earlier_rows else liquid, table)
            earlier_rows.add(row)


def _with_sentence_in_caption(table: PrintedTable, sentence: str) -> PrintedTable:
    caption = table.wording
    if isinstance(caption, Caption):
        return replace(table, wording=replace(caption, ending=f"{caption.ending} {sentence}"))
    return replace(table, wording=f"{caption} {sentence}")
