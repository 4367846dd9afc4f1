"""A table with fractions or masses: what its components are, and which of its amounts are of those."""

import re

from viscometry.ingest.composition import is_among, split_components
from viscometry.ingest.grid import quoted, shown
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Column, Standing
from viscometry.ingest.meaning.liquids import compounds_in, same_compound, without_compounds
from viscometry.ingest.meaning.prose.titles import Title, title_of, with_known_compounds
from viscometry.ingest.remedies import Question, read_column_as
from viscometry.ingest.resolving.liquid.labels import has_a_plain_label
from viscometry.ingest.resolving.liquid.titles import PlacedTitle, titles_over
from viscometry.ingest.resolving.table import ResolvedTable

MOST_IMPURITY = 5  # %; a column of less is taken for an impurity, not for a component
_ROUNDING_OF_A_SUM = 0.01  # of fractions
# All that is left of "ethanol (1) and water (2)" or "binary system ethanol/water" without the compounds.
_BETWEEN_COMPONENTS = re.compile(r"\(\d\)|\b(?:and|mixtures?|solutions?|system|binary)\b|[\W_]")


def resolve_mixture(table: ResolvedTable) -> None:
    """Find the components of a table that has fractions or masses, and keep only the amounts of those."""
    for statement in table.stated("components"):
        if names := _mixture_in(shown(statement.value)):
            table.replace(statement, statement._replace(value=" + ".join(names)))
    named = [column.which for column in _amounts(table) if compounds_in(column.which)]
    titles = [statement for statement in table.stated("components") if statement.standing == Standing.TITLE]
    # "Glycerol solutions" over a column of its share names only one part of the mixture.
    table.drop([statement for statement in titles if "+" not in statement.value and named and _has_a_real_share(table)])
    has_solute_and_solvent = table.gives("solute") and table.gives("solvent")
    if not table.gives("components") and not has_solute_and_solvent:
        _infer_components(table, list(dict.fromkeys(named)))
    _leave_foreign_amounts(table)


def _amounts(table: ResolvedTable) -> list[Column]:
    """Return the fractions and masses that the columns, the statements and the headings give."""
    in_headings = [
        state.column
        for column in table.columns
        for state in column.states
        if state.column.field in FRACTIONS_AND_MASSES
    ]
    return [
        *(table.columns[i] for i in table.places(*FRACTIONS_AND_MASSES)),
        *(statement.column for statement in table.stated(*FRACTIONS_AND_MASSES)),
        *in_headings,
    ]


def _mixture_in(text: str) -> tuple[str, ...]:
    """Return the components of a name such as "ethanol-water" or "ethanol/water mixture", which has no plus sign."""
    names = compounds_in(text)
    other_words = _BETWEEN_COMPONENTS.sub("", without_compounds(text))
    return names if len(names) > 1 and not other_words and "+" not in text else ()


def _has_a_real_share(table: ResolvedTable) -> bool:
    """Tell whether the columns of amounts, if there are any, hold more than an impurity."""
    per_cents = []
    for i in table.places(*FRACTIONS_AND_MASSES):
        factor = 1 if "%" in table.columns[i].unit else 100
        per_cents += [share * factor for share in table.numbers(i)]
    return not per_cents or any(per_cent > MOST_IMPURITY for per_cent in per_cents)


def _infer_components(table: ResolvedTable, named: list[str]) -> None:
    """Take the components from a label or a title, or else from `named`, the compounds in the amounts' headings."""
    amounts = _amounts(table)
    has_an_unknown_name = not named and any(column.field == "x" for column in amounts)  # as "x PC"
    is_anonymous = has_an_unknown_name or any(column.which.isdigit() for column in amounts)
    if not is_anonymous:
        if not named:
            return
        if table.gives("sample") and not _has_a_real_share(table):
            return  # the amounts are a sample's impurities
    if _infer_from_titles(table, named, is_anonymous):
        return
    solvents = [shown(statement.value) for statement in table.stated("solvent")]
    if len(named) == 1 and solvents and not table.gives("solute") and not same_compound(named[0], solvents[-1]):
        table.infer_from_header(amounts[0].heading, "solute", named[0])
    elif len(named) > 1 and not is_anonymous and _are_complete(table):
        table.infer_from_header(amounts[0].heading, "components", " + ".join(named))


def _infer_from_titles(table: ResolvedTable, named: list[str], is_anonymous: bool) -> bool:
    """Take the components from the first label or title that gives them. Return whether one did.

    `is_anonymous` says that an amount, such as x1, does not name its compound.
    """
    is_numbered = any(re.search(r"[1-9]", column.heading) and column.which.isdigit() for column in _amounts(table))
    labels = [
        PlacedTitle(title_of(shown(statement.value)), statement.line, statement.at)
        for statement in table.stated("sample")
    ]
    for titled in (*labels, *titles_over(table)):
        title = with_known_compounds(titled.title)
        is_weak = titled not in labels and (not titled.line or len(title.compounds) < 2)
        if is_weak and not is_anonymous and has_a_plain_label(table):
            continue  # a stated sample stays one
        if names := _mixture_of(title, named, is_anonymous):
            # Papers differ on whether the solvent or the solute is number 1.
            standing = Standing.GUESS if is_numbered and title.solvent else Standing.INFERRED
            table.infer_from(titled, "components", " + ".join(_as_numbered(names, title.text)), standing)
            return True
        has_an_unknown_solute = title.solvent and title.subject and not compounds_in(title.subject)
        if has_an_unknown_solute and not is_numbered and not table.gives("sample"):
            table.infer_from(titled, "solute", title.subject)
            table.infer_from(titled, "solvent", title.solvent)
            return True
    return False


def _mixture_of(title: Title, named: list[str], is_anonymous: bool) -> list[str]:
    """Return the components that a title gives, alone or as the one compound that the headings leave out."""
    only_in_headings = [name for name in named if not any(same_compound(name, other) for other in title.compounds)]
    if not only_in_headings and len(title.compounds) > 1:
        return list(title.compounds)
    if only_in_headings and len(title.compounds) == 1 and not is_anonymous:
        return [*only_in_headings, *title.compounds]
    return []


def _as_numbered(names: list[str], title: str) -> list[str]:
    """Return the names in the order of their numbers, for a title such as "water (2) + ethanol (1)"."""
    numbers = re.findall(r"\((\d)\)", title)
    return [name for _, name in sorted(zip(numbers, names, strict=True))] if len(numbers) == len(names) else names


def _are_complete(table: ResolvedTable) -> bool:
    """Tell whether the amounts leave nothing for a component that no heading names."""
    if table.places("m"):
        return True
    for field in ("x", "w"):
        fractions = [_fractions(table, i) for i in table.places(field)]
        totals = [sum(row) for row in zip(*fractions, strict=True)]
        if len(fractions) > 1 and all(abs(total - 1) < _ROUNDING_OF_A_SUM for total in totals if total > 0):
            return True
    return False


def _fractions(table: ResolvedTable, i: int) -> list[float]:
    whole = 100 if "%" in table.columns[i].unit else 1
    return [share / whole for share in table.numbers(i)]


def _leave_foreign_amounts(table: ResolvedTable) -> None:
    """Leave out a mass or a share of something that is no component, such as a flask or an impurity."""
    texts = [
        shown(statement.value) for statement in table.stated("components", "solute", "solvent", at_least=Standing.GUESS)
    ]
    texts += {text for i in table.places("components", "solute", "solvent") for text in table.texts(i)}
    components = tuple(name for text in texts for name in split_components(text))
    is_a_mixture = (
        any(len(split_components(text)) > 1 for text in texts)
        or len(table.places("components")) > 1
        or len({statement.column.which for statement in table.stated("components")}) > 1
        or table.gives("solvent")
    )
    places = [i for i in table.places(*FRACTIONS_AND_MASSES) if not table.columns[i].mapped]
    foreign = [i for i in places if _is_foreign(table, table.columns[i], components, is_a_mixture)]
    table.drop(
        [
            statement
            for statement in table.stated(*FRACTIONS_AND_MASSES)
            if _is_foreign(table, statement.column, components, is_a_mixture)
        ]
    )
    for i in foreign:
        table.leave_unused(i)


def _is_foreign(table: ResolvedTable, amount: Column, components: tuple[str, ...], is_a_mixture: bool) -> bool:
    """Tell whether an amount is of none of the components."""
    which = amount.which
    if which.isdigit():
        return amount.field == "m" and (not is_a_mixture or which == "0")
    if any(same_compound(which.removeprefix("n "), name) or which in name.lower().split() for name in components):
        return False
    if is_among(which, components):
        return False
    if amount.field == "x" and not components and not has_a_plain_label(table):
        return False  # its components are asked for
    is_the_only_share = amount.field != "m" and len(_amounts(table)) == 1
    if not is_the_only_share:
        return True
    is_named = bool(components) or table.gives("sample")
    return is_named and not is_a_mixture


def ask_whose_share_it_is(table: ResolvedTable) -> None:
    """Raise a question if the heading of a fraction names something that is none of the stated components."""
    stated = table.stated("components")
    if not stated or table.places("components") or table.gives("solute", "solvent"):
        return
    mixtures = [split_components(shown(statement.value)) for statement in stated]
    for i in table.places("x", "w"):
        column = table.columns[i]
        if not any(is_among(column.which, components) for components in mixtures) and len(mixtures[-1]) > 1:
            unit = " [%]" if "%" in column.unit else ""
            answers = [
                read_column_as(column.heading, f"{column.field}{number}{unit}", name)
                for number, name in enumerate(mixtures[-1], 1)
            ]
            finding = f"{quoted(column.heading)} names none of the components, {' + '.join(mixtures[-1])}."
            raise Question("bad-composition", finding, f"Whose {column.word} is it?", answers, about=[column.heading])
