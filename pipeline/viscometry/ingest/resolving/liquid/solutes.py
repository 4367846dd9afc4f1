"""What is dissolved in what, from a table's titles, headings and labels."""

import re

from viscometry.ingest.composition import split_components
from viscometry.ingest.grid import shown
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.concentrations import names_a_blank
from viscometry.ingest.meaning.fields import Aside, Standing
from viscometry.ingest.meaning.liquids import compounds_in, english_name, same_compound, without_compounds
from viscometry.ingest.meaning.prose.mentions import mentions
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.resolving.liquid.titles import distinguishing_title, titles_over
from viscometry.ingest.resolving.table import ResolvedTable

# "stock", "stock solution", "dilution 2", "s3", "#4", "1:2", "3/4"
_A_DILUTION = re.compile(r"(?:stock|dilution|solution|sample|[a-z])?[ #-]*(?:\d+(?: ?[:/] ?\d+)?)?(?: solution)?")
_NARROWEST_SERIES = 1.2  # the highest concentration of a series of dilutions, over the lowest


def is_a_pair(table: ResolvedTable) -> bool:
    """Tell whether the table names two components or more, so that solute and solvent may be among them."""
    has_a_plus = any("+" in str(statement.value) for statement in table.stated("components"))
    return has_a_plus or max(component_counts(table), default=0) > 1


def component_counts(table: ResolvedTable) -> list[int]:
    """Return how many components each plain statement of them, and each cell under them, names."""
    texts = [shown(statement.value) for statement in table.stated("components", at_least=Standing.STATED)]
    texts += [shown(cell) for i in table.places("components") for cell in table.cells(i)]
    return [max(len(split_components(text)), len(table.places("components"))) for text in texts]


def name_solvent(table: ResolvedTable) -> None:
    """Take the solvent from a title, or else from the heading or the label of the blank."""
    if table.gives("solvent") or is_a_pair(table):
        return
    for titled in titles_over(table):
        if titled.title.solvent:
            table.infer_from(titled, "solvent", titled.title.solvent)
            return
    headings = [table.columns[i].heading for i in table.places("t_blank")]
    headings += [statement.column.heading for statement in table.stated("t_blank")]
    names = [name for heading in headings for name in compounds_in(heading)]
    for i in table.places("c"):
        names += _liquids_without_solute(table, i)
    # A label alone may stand for solute and solvent together, and its blank is then told by that label.
    if len(set(names)) == 1 and (headings or not table.stated("sample")):
        table.infer_from_header(names[0], "solvent", names[0])


def _liquids_without_solute(table: ResolvedTable, i: int) -> list[str]:
    """Return the pure liquids that are named, up to a column of concentrations, in the rows where it has none."""
    names = []
    for (_, cells), c in zip(table.rows, table.numbers(i), strict=False):
        if c > 0:
            continue
        labels = [cell for cell in cells[: i + 1] if type(cell) is str and cell and not looks_numeric(cell)]
        names += [name for name in map(_pure_name, labels) if name]
    return names


def _pure_name(text: str) -> str:
    """Return the compound that a label such as "pure water" names, if it names nothing else."""
    names = compounds_in(text)
    rest = without_compounds(re.sub(r"\bDI\b", "", text))
    rest = re.sub(r"pure|distilled|deioni[sz]ed|only|blank|solvent|\W", "", rest)
    return names[0] if len(names) == 1 and not rest else ""


def name_solute(table: ResolvedTable) -> None:
    """Take the solute from the heading of the concentration, or from a title, unless a label names it."""
    headed = [table.columns[i] for i in table.places("c") if compounds_in(table.columns[i].which)]
    _weigh_titled_components(table, is_headed=bool(headed))
    if not table.gives("solute", "sample", "components"):
        places = [i for i in table.places("") if _holds_compounds(table, i)]
        if places:
            table.change(places[0], field="sample", standing=Standing.INFERRED)
    if table.gives("solute") or _naming_columns(table) or table.stated("sample"):
        return
    solvents = [name for statement in table.stated("solvent") for name in split_components(shown(statement.value))]
    headed = [column for column in headed if not _is_one_of(column.which, solvents)]
    if len(headed) == 1 and (not table.gives("components") or is_a_pair(table)):
        table.infer_from_header(headed[0].heading, "solute", headed[0].which)
    elif not table.gives("components"):
        _solute_from_titles(table, solvents)


def _weigh_titled_components(table: ResolvedTable, is_headed: bool) -> None:
    """Let a title's compounds give way to a solute or a solvent, or take the water of "water + urea" as solvent."""
    titles = [
        statement
        for statement in table.stated("components")
        if statement.standing < Standing.STATED and statement in table.statements
    ]
    if table.gives("solvent", "solute") or not is_a_pair(table):
        for title in titles:  # they are still checked
            table.replace(title, title._replace(standing=Standing.GUESS))
    elif titles and not is_headed and same_compound(split_components(str(titles[-1].value))[0], "water"):
        table.infer_from(titles[-1], "solvent", "water")


def _holds_compounds(table: ResolvedTable, i: int) -> bool:
    """Tell whether a column whose heading is not understood names several compounds, one in each row."""
    names = table.texts(i)
    return sum(bool(_pure_name(name)) for name in names) >= max(2, len(names) - 1)


def _solute_from_titles(table: ResolvedTable, solvents: list[str]) -> None:
    """Take the solute from the nearest title that names one. Of two compounds, water is the solvent."""
    distinguishing = distinguishing_title(table)
    for titled in titles_over(table):
        title = titled.title
        solutes = [name for name in title.compounds if not _is_one_of(name, solvents)]
        is_aqueous = len(title.compounds) == 2 and "water" in title.compounds
        if is_aqueous and not title.solvent and not solvents:
            table.infer_from(titled, "solvent", "water")
            solutes.remove("water")
        names_a_sample = title.names_a_sample and (titled.line or solutes)
        is_distinguishing = distinguishing and distinguishing.line == titled.line
        if not (title.solvent or names_a_sample or is_distinguishing):
            continue
        leaves_one_compound = len(solutes) == 1 and len(title.compounds) > 1 and not title.solvent
        name = solutes[0] if leaves_one_compound else english_name(title.subject)
        if name and not names_a_blank(name) and not _is_one_of(name, solvents):
            table.infer_from(titled, "solute", name)
            return


def _is_one_of(name: str, compounds: list[str]) -> bool:
    return any(same_compound(name, compound) for compound in compounds)


def resolve_solute_labels(table: ResolvedTable) -> None:
    """Let a label name the solute where nothing else does. Otherwise it only marks the blank."""
    chosen = _choose_label(table)
    if chosen is not None:
        table.change(chosen, field="sample")
    for i, column in enumerate(table.columns):
        is_open = column.field in ("", "sample") or (column.why == Aside.INDEX and column.field != "note")
        if i == chosen or not is_open:
            continue
        if any(type(cell) is str and _may_label_a_blank(cell) for cell in table.cells(i)):
            table.change(i, field="marks_blank", which=str(i), why="")
        elif column.field == "sample":
            table.set_aside(i, Aside.DESCRIPTION)
    labels = [statement for statement in table.statements if statement.column.field == "sample"]
    if any(statement.standing == Standing.STATED for statement in labels) or table.gives("solute"):
        table.drop([statement for statement in labels if statement.standing < Standing.STATED])


def _choose_label(table: ResolvedTable) -> int | None:
    """Return the column that names the solute, if any. Beside a solute that is named, a label becomes a variant."""
    places = table.places("sample")
    is_inferred = any(statement.standing < Standing.STATED for statement in table.stated("solute"))
    for i in places:
        if table.columns[i].standing == Standing.STATED and not (is_inferred and _are_dilutions(table, i)):
            return i
    naming = _naming_columns(table)
    if not table.gives("solute", "components") and not table.stated("sample"):
        candidates = naming if places else table.places("lot")
        return candidates[0] if candidates else None
    if naming and not table.places("solute"):
        table.change(naming[0], field="variant", which=str(naming[0]))
    return None


def _naming_columns(table: ResolvedTable) -> list[int]:
    """Return the columns of labels that do more than count the dilutions."""
    return [i for i in table.places("sample") if not _are_dilutions(table, i)]


def _are_dilutions(table: ResolvedTable, i: int) -> bool:
    """Tell whether a column's labels only count the solutions of one series, as "Stock", "1:2" and "S3" do."""
    labels = {text for text in table.texts(i) if not _may_label_a_blank(text)}
    concentrations = {c for j in table.places("c") for c in table.numbers(j) if c > 0}
    is_a_series = not concentrations or max(concentrations) > _NARROWEST_SERIES * min(concentrations)
    is_one_label_for_all = len(labels) == 1 and len(concentrations) > 1
    if not is_a_series or is_one_label_for_all:
        return False
    if len(labels) == len(concentrations) and _are_steps(labels):
        return True
    return all(_A_DILUTION.fullmatch(label.lower()) or _gives_a_strength(label) for label in labels)


def _are_steps(labels: set[str]) -> bool:
    """Tell whether labels are like "stock", "3/4 stock" and "half", or like "KCl 1" and "KCl 2"."""
    are_unnamed = len(labels) > 2 and not any(map(compounds_in, labels))
    if are_unnamed and any("stock" in concepts_in(label) for label in labels):
        return True
    stems = {re.sub(r"[ #-]*\d\d?$", "", label) for label in labels}
    return len(labels) > 1 and len(stems) == 1 and bool(compounds_in(stems.pop()))


def _gives_a_strength(label: str) -> bool:
    """Tell whether a label states a concentration or a share, as "0.5 g/dL" does."""
    return any(statement.column.topic in ("c", "composition") for statement in mentions(label).statements)


def _may_label_a_blank(label: str) -> bool:
    """Tell whether a label says "blank" or the like, or names only a pure liquid."""
    return bool(names_a_blank(label) or _pure_name(label))
