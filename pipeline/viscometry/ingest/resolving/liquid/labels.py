"""Which of a table's columns and statements give the sample's label."""

import re

from viscometry.ingest.grid import Cell, shown
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import Aside, Standing
from viscometry.ingest.meaning.liquids import compounds_in, is_known, without_compounds
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.resolving.table import ResolvedTable


def resolve_labels(table: ResolvedTable) -> None:
    """Take the sample from a plain field, or else from the labels of the rows or from a key such as "Oil"."""
    weak = [i for i in table.places("sample") if table.columns[i].standing < Standing.STATED]
    plain = [i for i in table.places("sample") if i not in weak]
    is_named = has_a_plain_label(table) or table.gives("components", "solute", "solvent")
    if not (is_named or weak or table.stated("sample")):
        places = [i for i, column in enumerate(table.columns) if i < 2 or column.why == Aside.NOT_THE_RUN]
        weak = [i for i in places if _holds_labels(table, i)][:1]
    chosen = plain[:1] if is_named else _number_and_description(table, weak)
    for i in (*plain, *weak):
        if chosen and i == chosen[0]:
            table.change(i, field="sample", which="", why="")
        elif i in chosen:
            table.change(i, field="variant", which=str(i), why="")
        elif table.columns[i].mapped:
            table.change(i, field="variant", which=str(i))
        else:
            table.set_aside(i, Aside.DESCRIPTION)
    if len(chosen) == 1 and not plain and all(map(_is_a_compound, table.texts(chosen[0]))):
        table.change(chosen[0], field="components")
    _resolve_stated_labels(table, has_a_column=bool(chosen) and not plain)


def has_a_plain_label(table: ResolvedTable) -> bool:
    """Tell whether a column or a statement is plainly the sample's label."""
    in_a_column = any(table.columns[i].standing == Standing.STATED for i in table.places("sample"))
    return in_a_column or bool(table.stated("sample", at_least=Standing.STATED))


def _number_and_description(table: ResolvedTable, places: list[int]) -> list[int]:
    """Return the first of these columns that numbers the samples and the first that describes them.

    If none does either, return the first column.
    """
    descriptions = [i for i in places if table.columns[i].concepts & {"product", "name", "solute", "sample"}]
    numbers = [i for i in places if table.columns[i].concepts & {"number", "reference"} and i not in descriptions]
    return sorted(numbers[:1] + descriptions[:1]) or places[:1]


def _holds_labels(table: ResolvedTable, i: int) -> bool:
    """Tell whether a column that has no other use holds several names, which do not merely count the repeats."""
    column = table.columns[i]
    cells = table.cells(i)
    is_a_number = column.why == Aside.INDEX and "number" in column.concepts and not column.concepts & {"repeat", "time"}
    is_of_the_liquid = column.why == Aside.NOT_THE_RUN and column.concepts & {"product", "sample", "liquid"}
    if column.field and not is_a_number and not is_of_the_liquid:
        return False
    are_counted = all(concepts_in(text) & {"repeat", "time", "mean"} or len(text) < 2 for text in table.texts(i))
    return all(map(_is_a_name, cells)) and not are_counted and len(set(cells)) > 1


def _is_a_name(cell: Cell) -> bool:
    """Tell whether a cell has letters, and is more than a number with its unit."""
    if type(cell) is not str or not re.search(r"[^\W\d]", cell):
        return False
    return not looks_numeric(cell) or bool(re.match(r"[\d,]+-[^\W\d]", cell))  # 1-butanol


def _is_a_compound(label: str) -> bool:
    """Tell whether a label such as "pure water" names one known compound and nothing else."""
    names = compounds_in(label)
    return len(names) == 1 and not without_compounds(label).replace("pure", "").strip() and is_known(names[0])


def _resolve_stated_labels(table: ResolvedTable, has_a_column: bool) -> None:
    """Of several labels above a table, keep a plain "Sample", or else a number and a description together."""
    labels = [statement for statement in table.stated("sample") if statement in table.statements]
    plain = [statement for statement in labels if statement.column.standing == Standing.STATED]
    weak = [statement for statement in labels if statement not in plain]
    if (
        len({statement.column.heading for statement in plain}) > 1
    ):  # "Sample ID" and "Sample name" do not contradict each other
        table.drop([statement for statement in plain if statement.column.heading != plain[-1].column.heading])
    table.drop(weak)
    if plain or has_a_column or table.gives("sample", "components", "solute"):
        return
    descriptions = [statement for statement in weak if statement.column.concepts & {"product", "solute", "sample"}]
    places = [
        statement
        for statement in weak
        if statement not in descriptions and statement.column.concepts & {"place", "reference"}
    ]
    chosen = [statement for statement in places if "number" in statement.column.concepts or not descriptions][
        :1
    ] + descriptions[:1]
    chosen = [statement for statement in chosen if statement.column.heading.lower() != "lab"]
    if len(chosen) == 1 and _is_a_compound(shown(chosen[0].value)):
        table.infer_from(chosen[0], "components", shown(chosen[0].value))
    elif chosen:
        table.statements.append(chosen[-1]._replace(value=" ".join(shown(statement.value) for statement in chosen)))
