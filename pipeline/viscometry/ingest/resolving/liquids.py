"""What was measured: a mixture, a solution, a pure liquid or a sample, from labels, headings and titles."""

import re

from viscometry.ingest.composition import is_among, split_components
from viscometry.ingest.grid import Cell, quoted, shown
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import AMOUNTS, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.liquids import compounds_in, is_known, same_compound, without_compounds
from viscometry.ingest.meaning.titles import title_of, with_known_compounds
from viscometry.ingest.meaning.words import concepts_in
from viscometry.ingest.remedies import Question, read_column_as
from viscometry.ingest.resolving.solutions import is_a_solution, resolve_solution
from viscometry.ingest.resolving.table import Table
from viscometry.ingest.resolving.titles import Titled, has_a_title_like_its_neighbours, titles_over

_LABELS = ("sample", "components", "solute", "solvent", "lot")
_MOST_IMPURITY = 5  # %; a column of less is taken for an impurity, not for a component


def resolve_liquid(table: Table) -> None:
    for i in table.places(*_LABELS):
        if table.columns[i].standing == Standing.GUESS:
            table.leave_unused(i)
    table.drop([said for said in table.statements if said.column.field in _LABELS and _is_doubtful(said)])
    if is_a_solution(table) and resolve_solution(table):
        return
    _read_solutes_as_samples(table)
    _put_labels_before_names(table)
    if table.gives(*AMOUNTS):
        _resolve_mixture(table)
    else:
        _read_strengths_as_labels(table)
    _resolve_labels(table)
    if not table.gives("sample", "components", "solute", "solvent"):
        _name_from_titles(table)
    if not table.gives("sample", "components", "solute", "solvent"):
        _name_after_lots(table)
    _ask_whose_share_it_is(table)


def _is_doubtful(said: Statement) -> bool:
    """Tell whether a key has unknown words, or is "Name" or "Lab", which above a table are seldom the sample's."""
    concepts = said.column.concepts
    return bool(concepts) and (
        said.standing == Standing.GUESS or concepts == {"name"} or said.column.heading.lower() == "lab"
    )


def _put_labels_before_names(table: Table) -> None:
    """Let a compound in the name of a file give way to a label such as "Product", and where it fits several isomers."""
    is_labelled = any(said.line and said.column.concepts & {"product", "solute"} for said in table.stated("sample"))
    is_labelled = is_labelled and not table.gives(*AMOUNTS)
    for said in table.stated("components"):
        if said in table.sheet.named and (is_labelled or not all(map(is_known, split_components(str(said.value))))):
            table.replace(said, said._replace(standing=Standing.HINT))


def _read_strengths_as_labels(table: Table) -> None:
    """Take a title such as "glycerol 10 %" for a sample's label. It does not say which kind of share that is."""
    if table.gives("sample") or any(said.standing == Standing.STATED for said in table.stated("components")):
        return
    shares = [said for said in table.stated("w", at_least=Standing.HINT) if said.line and said.column.unit == "%"]
    for share in shares:
        titles = [said for said in table.stated("components") if (said.line, said.at) == (share.line, share.at)]
        if titles and "+" not in titles[0].value and share.value < 100 - _MOST_IMPURITY:
            table.drop([share, *table.stated("components")])
            table.infer("sample", share.text, share.text, share.line, share.at)


def _read_solutes_as_samples(table: Table) -> None:
    """Without a concentration, what stands under "Polymer" or "Salt" is only a label."""
    if table.gives(*AMOUNTS) and table.gives("solvent"):
        return
    for i in table.places("solute"):
        if table.columns[i].standing < Standing.STATED:
            table.change(i, field="sample")
    for said in table.stated("solute"):
        if said.standing < Standing.STATED and said.column.standing < Standing.STATED:
            table.replace(said, said._replace(column=said.column._replace(field="sample")))


def _amounts(table: Table) -> list[Column]:
    in_headings = [state.column for column in table.columns for state in column.states if state.column.field in AMOUNTS]
    return [
        *(table.columns[i] for i in table.places(*AMOUNTS)),
        *(said.column for said in table.stated(*AMOUNTS)),
        *in_headings,
    ]


def _mixture_in(text: str) -> tuple[str, ...]:
    """Return the components of a name such as "ethanol-water" or "ethanol/water mixture", which has no plus sign."""
    rest = re.sub(r"\(\d\)|\b(?:and|mixtures?|solutions?|system|binary)\b|[\W_]", "", without_compounds(text))
    return compounds_in(text) if len(compounds_in(text)) > 1 and not rest and "+" not in text else ()


def _resolve_mixture(table: Table) -> None:
    for said in table.stated("components"):
        if names := _mixture_in(shown(said.value)):
            table.replace(said, said._replace(value=" + ".join(names)))
    named = [column.which for column in _amounts(table) if compounds_in(column.which)]
    titles = [said for said in table.stated("components") if said.standing == Standing.TITLE]
    # "Glycerol solutions" over a column of its share names only one part of the mixture.
    table.drop([said for said in titles if "+" not in said.value and named and _has_a_real_share(table)])
    if not table.gives("components") and not (table.gives("solute") and table.gives("solvent")):
        _components_from_titles(table, list(dict.fromkeys(named)))
    _leave_foreign_amounts(table)


def _ask_whose_share_it_is(table: Table) -> None:
    """Raise a question if the heading of a fraction names something that is none of the stated components."""
    stated = table.stated("components")
    if not stated or table.places("components") or table.gives("solute", "solvent"):
        return
    mixtures = [split_components(shown(said.value)) for said in stated]
    for i in table.places("x", "w"):
        column = table.columns[i]
        if not any(is_among(column.which, components) for components in mixtures) and len(mixtures[-1]) > 1:
            unit = " [%]" if "%" in column.unit else ""
            answers = [
                read_column_as(column.heading, f"{column.field}{number}{unit}", name)
                for number, name in enumerate(mixtures[-1], 1)
            ]
            finding = f"{quoted(column.heading)} names none of the components, {' + '.join(mixtures[-1])}."
            raise Question("bad-composition", finding, f"Whose {column.word} is it?", answers)


def _has_a_real_share(table: Table) -> bool:
    shares = [
        n * (1 if "%" in table.columns[i].unit else 100) for i in table.places(*AMOUNTS) for n in table.numbers(i)
    ]
    return not shares or any(share > _MOST_IMPURITY for share in shares)


def _components_from_titles(table: Table, named: list[str]) -> None:
    """`named` are the compounds in the headings of the amounts."""
    is_numbered = any(re.search(r"[1-9]", column.heading) and column.which.isdigit() for column in _amounts(table))
    is_anonymous = any(column.which.isdigit() for column in _amounts(table))
    is_anonymous |= not named and any(column.field == "x" for column in _amounts(table))  # as "x PC"
    if not (named or is_anonymous) or (table.gives("sample") and not is_anonymous and not _has_a_real_share(table)):
        return
    labels = [Titled(title_of(shown(said.value)), said.line, said.at) for said in table.stated("sample")]
    for titled in (*labels, *titles_over(table)):
        title = with_known_compounds(titled.title)
        is_weak = titled not in labels and (not titled.line or len(title.compounds) < 2)
        if is_weak and not is_anonymous and _has_a_plain_label(table):
            continue  # a stated sample stays one
        others = [name for name in named if not any(same_compound(name, other) for other in title.compounds)]
        names = [*others, *title.compounds] if len(title.compounds) == 1 else list(title.compounds)
        if len(names) > 1 and (len(title.compounds) == 1 or not others) and not (others and is_anonymous):
            # Papers differ on whether the solvent or the solute is number 1.
            standing = Standing.GUESS if is_numbered and title.solvent else Standing.INFERRED
            table.infer(
                "components", " + ".join(_as_numbered(names, title.text)), title.text, titled.line, titled.at, standing
            )
            return
        if (
            title.solvent
            and title.subject
            and not compounds_in(title.subject)
            and not is_numbered
            and not table.gives("sample")
        ):
            table.infer("solute", title.subject, title.text, titled.line, titled.at)
            table.infer("solvent", title.solvent, title.text, titled.line, titled.at)
            return
    solvents = [shown(said.value) for said in table.stated("solvent")]
    if len(named) == 1 and solvents and not table.gives("solute") and not same_compound(named[0], solvents[-1]):
        table.infer("solute", named[0], _amounts(table)[0].heading, table.block.line, table.block.left)
    elif len(named) > 1 and not is_anonymous and _are_complete(table):
        table.infer("components", " + ".join(named), _amounts(table)[0].heading, table.block.line, table.block.left)


def _as_numbered(names: list[str], title: str) -> list[str]:
    numbers = re.findall(r"\((\d)\)", title)
    return [name for _, name in sorted(zip(numbers, names, strict=True))] if len(numbers) == len(names) else names


def _are_complete(table: Table) -> bool:
    """Tell whether the amounts leave nothing for a component that no heading names."""
    if table.places("m"):
        return True
    for field in ("x", "w"):
        shares = [
            [n / (100 if "%" in table.columns[i].unit else 1) for n in table.numbers(i)] for i in table.places(field)
        ]
        if len(shares) > 1 and all(abs(sum(row) - 1) < 0.01 for row in zip(*shares, strict=True) if sum(row) > 0):
            return True
    return False


def _leave_foreign_amounts(table: Table) -> None:
    """A mass or a share of something that is no component, such as a flask or an impurity, is only an extra column."""
    texts = [shown(said.value) for said in table.stated("components", "solute", "solvent", at_least=Standing.GUESS)]
    texts += {shown(cell) for i in table.places("components", "solute", "solvent") for cell in table.cells(i)}
    components = [name for text in texts for name in split_components(text)]
    is_a_mixture = any(len(split_components(text)) > 1 for text in texts) or len(table.places("components")) > 1
    is_a_mixture = (
        is_a_mixture or table.gives("solvent") or len({said.column.which for said in table.stated("components")}) > 1
    )

    def is_foreign(column: Column) -> bool:
        if column.which.isdigit():
            return column.field == "m" and not column.mapped and (not is_a_mixture or column.which == "0")
        if any(
            same_compound(column.which.removeprefix("n "), name) or column.which in name.lower().split()
            for name in components
        ):
            return False
        if is_among(column.which, tuple(components)):
            return False
        if column.field == "x" and not components and not _has_a_plain_label(table):
            return False  # its components are asked for
        is_the_only_share = column.field != "m" and len(_amounts(table)) == 1
        return not column.mapped and not (
            is_the_only_share and (is_a_mixture or not (components or table.gives("sample")))
        )

    foreign = [i for i in table.places(*AMOUNTS) if is_foreign(table.columns[i])]
    table.drop([said for said in table.stated(*AMOUNTS) if is_foreign(said.column._replace(mapped=False))])
    for i in foreign:
        table.leave_unused(i)


def _has_a_plain_label(table: Table) -> bool:
    in_a_column = any(table.columns[i].standing == Standing.STATED for i in table.places("sample"))
    return in_a_column or bool(table.stated("sample", at_least=Standing.STATED))


def _resolve_labels(table: Table) -> None:
    """Take the sample from a plain field, or else from the labels of the rows or from a key such as "Oil"."""
    weak = [i for i in table.places("sample") if table.columns[i].standing < Standing.STATED]
    plain = [i for i in table.places("sample") if i not in weak]
    is_named = (
        plain or table.gives("components", "solute", "solvent") or table.stated("sample", at_least=Standing.STATED)
    )
    if not (is_named or weak or table.stated("sample")):
        places = [i for i, column in enumerate(table.columns) if i < 2 or column.why == Aside.NOT_THE_RUN]
        weak = [i for i in places if _holds_labels(table, i)][:1]
    descriptions = [i for i in weak if table.columns[i].concepts & {"product", "name", "solute", "sample"}]
    numbers = [i for i in weak if table.columns[i].concepts & {"number", "reference"} and i not in descriptions]
    chosen = plain[:1] if is_named else sorted(numbers[:1] + descriptions[:1]) or weak[:1]
    for i in (*plain, *weak):
        if i in chosen:
            table.change(
                i, field="sample" if i == chosen[0] else "variant", which=str(i) if i != chosen[0] else "", why=""
            )
        elif table.columns[i].mapped:
            table.change(i, field="variant", which=str(i))
        else:
            table.set_aside(i, Aside.DESCRIPTION)
    if len(chosen) == 1 and not plain and all(_is_a_compound(shown(cell)) for cell in table.cells(chosen[0])):
        table.change(chosen[0], field="components")
    _resolve_stated_labels(table, has_a_column=bool(chosen) and not plain)


def _is_a_compound(label: str) -> bool:
    return (
        len(compounds_in(label)) == 1
        and not without_compounds(label).replace("pure", "").strip()
        and is_known(compounds_in(label)[0])
    )


def _is_a_name(cell: Cell) -> bool:
    if type(cell) is not str or not re.search(r"[^\W\d]", cell):
        return False
    return not looks_numeric(cell) or bool(re.match(r"[\d,]+-[^\W\d]", cell))  # 1-butanol


def _holds_labels(table: Table, i: int) -> bool:
    column, cells = table.columns[i], table.cells(i)
    is_open = not column.field or (
        column.why == Aside.INDEX and "number" in column.concepts and not column.concepts & {"repeat", "time"}
    )
    is_open |= column.why == Aside.NOT_THE_RUN and bool(column.concepts & {"product", "sample", "liquid"})
    are_names = all(map(_is_a_name, cells))
    are_counted = all(concepts_in(shown(cell)) & {"repeat", "time", "mean"} or len(shown(cell)) < 2 for cell in cells)
    return is_open and are_names and not are_counted and len(set(cells)) > 1


def _resolve_stated_labels(table: Table, has_a_column: bool) -> None:
    """Of several labels above a table, a plain "Sample" counts, or else a number and a description together."""
    labels = [said for said in table.stated("sample") if said in table.statements]
    plain = [said for said in labels if said.column.standing == Standing.STATED]
    weak = [said for said in labels if said not in plain]
    if len({said.column.heading for said in plain}) > 1:  # "Sample ID" and "Sample name" do not contradict each other
        table.drop([said for said in plain if said.column.heading != plain[-1].column.heading])
    table.drop(weak)
    if plain or has_a_column or table.gives("sample", "components", "solute"):
        return
    descriptions = [said for said in weak if said.column.concepts & {"product", "solute", "sample"}]
    places = [said for said in weak if said not in descriptions and said.column.concepts & {"place", "reference"}]
    chosen = [said for said in places if "number" in said.column.concepts or not descriptions][:1] + descriptions[:1]
    chosen = [said for said in chosen if said.column.heading.lower() != "lab"]
    if len(chosen) == 1 and _is_a_compound(shown(chosen[0].value)):
        table.infer("components", shown(chosen[0].value), chosen[0].text, chosen[0].line, chosen[0].at)
    elif chosen:
        table.statements.append(chosen[-1]._replace(value=" ".join(shown(said.value) for said in chosen)))


def _name_after_lots(table: Table) -> None:
    """Take lots such as LP-2501 for the samples' labels. A small number would be shared by other files' lots."""
    for i in table.places("lot")[:1]:
        if all(len(shown(cell)) > 3 for cell in table.cells(i)):
            table.change(i, field="sample")


def _name_from_titles(table: Table) -> None:
    """Name the liquid after the nearest title that plainly says what it is, or else after the sheet."""
    titles = [titled._replace(title=with_known_compounds(titled.title)) for titled in titles_over(table)]
    if own := has_a_title_like_its_neighbours(table):
        name = own.title.pure_liquid
        table.infer(
            "components" if name else "sample", name or own.title.text.strip("-=*: "), own.title.text, own.line, own.at
        )
        return
    titled = next(
        (titled for titled in titles if titled.title.names_a_sample and (titled.line or titled.title.pure_liquid)), None
    )
    sheet_name = table.sheet.grid.sheet if table.sheet.place.sheet and title_of(table.sheet.grid.sheet).subject else ""
    if titled and titled.title.pure_liquid and not title_of(sheet_name).pure_liquid:
        table.infer("components", titled.title.pure_liquid, titled.title.text, titled.line, titled.at)
    elif title_of(sheet_name).pure_liquid:
        table.infer("components", title_of(sheet_name).pure_liquid, sheet_name)
    elif titled and len(titled.title.compounds) < 2:
        subject = titled.title.subject + (f" in {titled.title.solvent}" if titled.title.solvent else "")
        label = subject if sheet_name.lower() in subject.lower() else f"{subject} {sheet_name}"
        table.infer("sample", label, titled.title.text, titled.line, titled.at)
    elif titled:
        table.infer("components", " + ".join(titled.title.compounds), titled.title.text, titled.line, titled.at)
    elif sheet_name:
        table.infer("sample", sheet_name, sheet_name)
