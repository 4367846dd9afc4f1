"""What was measured: a mixture, a solution, a pure liquid or a sample, from labels, headings and titles."""

from viscometry.ingest.composition import split_components
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Standing, Statement
from viscometry.ingest.meaning.liquids import is_known
from viscometry.ingest.meaning.prose.qualifiers import brackets_describe_a_mixture
from viscometry.ingest.meaning.prose.titles import title_of, with_known_compounds
from viscometry.ingest.resolving.liquid.labels import resolve_labels
from viscometry.ingest.resolving.liquid.mixtures import MOST_IMPURITY, ask_whose_share_it_is, resolve_mixture
from viscometry.ingest.resolving.liquid.solutions import is_a_solution, resolve_solution
from viscometry.ingest.resolving.liquid.titles import PlacedTitle, distinguishing_title, titles_over
from viscometry.ingest.resolving.table import ResolvedTable

_LABELS = ("sample", "components", "solute", "solvent", "lot")
_LONGEST_SHARED_LOT = 3  # characters


def resolve_liquid(table: ResolvedTable) -> None:
    """Settle the columns and statements that say what the liquid is."""
    for i in table.places(*_LABELS):
        if table.columns[i].standing == Standing.GUESS:
            table.leave_unused(i)
    table.drop(
        [
            statement
            for statement in table.statements
            if statement.column.field in _LABELS and _is_unlikely_a_label(statement)
        ]
    )
    if is_a_solution(table) and resolve_solution(table):
        return
    _read_solutes_as_samples(table)
    _put_labels_before_names(table)
    if table.gives(*FRACTIONS_AND_MASSES):
        resolve_mixture(table)
    else:
        _read_strengths_as_labels(table)
    resolve_labels(table)
    if not table.gives("sample", "components", "solute", "solvent"):
        _name_from_titles(table)
    if not table.gives("sample", "components", "solute", "solvent"):
        _name_after_lots(table)
    ask_whose_share_it_is(table)


def _is_unlikely_a_label(statement: Statement) -> bool:
    """Tell whether a key has unknown words, or is "Name" or "Lab", which above a table are seldom the sample's."""
    key = statement.column
    if not key.concepts:
        return False
    return statement.standing == Standing.GUESS or key.concepts == {"name"} or key.heading.lower() == "lab"


def _put_labels_before_names(table: ResolvedTable) -> None:
    """Reduce the compounds in the name of a file or sheet to a hint, where they cannot be relied on.

    That is where a label such as "Product" names the sample, or where a name cannot be looked up, as when it fits
    several isomers.
    """
    has_a_label = any(
        statement.line and statement.column.concepts & {"product", "solute"} for statement in table.stated("sample")
    )
    label_counts = has_a_label and not table.gives(*FRACTIONS_AND_MASSES)
    for statement in table.stated("components"):
        if statement not in table.sheet.named:
            continue
        if (
            label_counts
            or _is_diluted_by_a_title(table, str(statement.value))
            or not all(map(is_known, split_components(str(statement.value))))
        ):
            table.replace(statement, statement._replace(standing=Standing.HINT))


def _is_diluted_by_a_title(table: ResolvedTable, compound: str) -> bool:
    """Tell whether a title gives this one compound a strength, as "Ethanol (70 % v/v)" does."""
    titles = (titled.title for titled in titles_over(table) if titled.line)
    return any(title.compounds == (compound,) and brackets_describe_a_mixture(title.text) for title in titles)


def _read_strengths_as_labels(table: ResolvedTable) -> None:
    """Take a title such as "glycerol 10 %" for a sample's label. It does not say which kind of share that is."""
    if table.gives("sample") or any(statement.standing == Standing.STATED for statement in table.stated("components")):
        return
    shares = [
        statement
        for statement in table.stated("w", at_least=Standing.HINT)
        if statement.line and statement.column.unit == "%"
    ]
    for share in shares:
        titles = [
            statement
            for statement in table.stated("components")
            if (statement.line, statement.at) == (share.line, share.at)
        ]
        if titles and "+" not in titles[0].value and share.value < 100 - MOST_IMPURITY:
            table.drop([share, *table.stated("components")])
            table.infer_from(share, "sample", share.text)


def _read_solutes_as_samples(table: ResolvedTable) -> None:
    """Take what stands under "Polymer" or "Salt" for a mere label, since there is no concentration."""
    if table.gives(*FRACTIONS_AND_MASSES) and table.gives("solvent"):
        return
    for i in table.places("solute"):
        if table.columns[i].standing < Standing.STATED:
            table.change(i, field="sample")
    for statement in table.stated("solute"):
        if statement.standing < Standing.STATED and statement.column.standing < Standing.STATED:
            table.replace(statement, statement._replace(column=statement.column._replace(field="sample")))


def _name_after_lots(table: ResolvedTable) -> None:
    """Take lot codes such as LP-2501 for the samples' labels. Not short ones, which other files would share."""
    lots = table.places("lot")
    if lots and all(len(text) > _LONGEST_SHARED_LOT for text in table.texts(lots[0])):
        table.change(lots[0], field="sample")


def _name_from_titles(table: ResolvedTable) -> None:
    """Name the liquid after the nearest title that plainly says what it is, or else after the sheet."""
    if titled := distinguishing_title(table):
        if titled.title.pure_liquid:
            table.infer_from(titled, "components", titled.title.pure_liquid)
        else:
            table.infer_from(titled, "sample", titled.text.strip("-=*: "))
        return
    sheet_name = table.sheet.grid.sheet if table.sheet.place.sheet and title_of(table.sheet.grid.sheet).subject else ""
    if liquid := title_of(sheet_name).pure_liquid:
        table.infer("components", liquid, sheet_name)
    elif titled := _nearest_naming_title(table):
        _name_after(table, titled, sheet_name)
    elif sheet_name:
        table.infer("sample", sheet_name, sheet_name)


def _nearest_naming_title(table: ResolvedTable) -> PlacedTitle | None:
    """Return the nearest title that names a sample. The name of a sheet or file counts only for a pure liquid."""
    for titled in titles_over(table):
        title = with_known_compounds(titled.title)
        if title.names_a_sample and (titled.line or title.pure_liquid):
            return titled._replace(title=title)
    return None


def _name_after(table: ResolvedTable, titled: PlacedTitle, sheet_name: str) -> None:
    """Take a title's compounds for the components, or else its subject and the sheet's name for a label."""
    title = titled.title
    if title.pure_liquid:
        table.infer_from(titled, "components", title.pure_liquid)
    elif len(title.compounds) > 1:
        table.infer_from(titled, "components", " + ".join(title.compounds))
    else:
        subject = f"{title.subject} in {title.solvent}" if title.solvent else title.subject
        if brackets_describe_a_mixture(title.text):  # only they tell it from the pure liquid, or another strength
            subject = title.text.strip("-=*: ")
        label = subject if sheet_name.lower() in subject.lower() else f"{subject} {sheet_name}"
        table.infer_from(titled, "sample", label)
