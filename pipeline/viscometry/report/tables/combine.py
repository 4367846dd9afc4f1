"""Several systems in one table, and one wide table in several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from viscometry.report.manuscript.study import all_of
from viscometry.report.notation import plain
from viscometry.report.tables.table import PrintedColumn, PrintedTable, words, wrapped

LETTERS = 118  # of a line across the page, in the smallest type
SUBJECT = "\x01"  # stands in a caption for what it is about
# Not after the abbreviations of a citation, and not before a sentence that leans on the last.
_NEXT_SENTENCE = re.compile(r"(?<=\.) (?!It )(?=\x02|\([a-z]\) |[A-Z][\w-]*:? [a-z\x02])")
_SAYS_WHICH = re.compile(r"System|Sample|Solvent|Liquid|Compound|Model|Method|x[₀-₉]+|[wx]|(T|p|c|m)/.+")
_MOST_EMPTY_COLUMNS = 2


class Titled(NamedTuple):
    subject: str
    table: PrintedTable  # with SUBJECT in its caption


def _keyed(table: PrintedTable) -> dict[tuple[str, str], PrintedColumn]:
    """A bare U is that of the column to its left."""
    left = ["", *(column.heading for column in table.columns)]
    return {(c.heading, left[i] * (plain(c.heading) == "U")): c for i, c in enumerate(table.columns)}


def _belongs(table: PrintedTable, group: list[Titled]) -> bool:
    first, keys = group[0].table, [set(_keyed(each)) for each in (table, *(each.table for each in group))]
    alike = (table.name, table.caption, table.spanner) == (first.name, first.caption, first.spanner)
    return alike and len(set.union(*keys)) <= max(map(len, keys)) + _MOST_EMPTY_COLUMNS


def joined(tables: Sequence[Titled]) -> Iterator[PrintedTable]:
    """Tables that say the same of different systems become one. A caption holds conditions, so it must be the same."""
    groups: list[list[Titled]] = []
    for each in tables:
        fitting = (g for g in groups if _belongs(each.table, g) and all(each.subject != other.subject for other in g))
        if group := next(fitting, None):
            group.append(each)
        else:
            groups.append([each])
    for group in groups:
        table = _stacked(group) if len(group) > 1 else group[0].table
        yield replace(table, caption=table.caption.replace(SUBJECT, all_of([each.subject for each in group])))


def _stacked(group: list[Titled]) -> PrintedTable:
    keyed, sizes = [_keyed(each.table) for each in group], [len(each.table.columns[0].values) for each in group]
    order: list[tuple[str, str]] = []
    for own in keyed:
        at = 0
        for key in own:
            if key not in order:
                order.insert(at, key)
            at = order.index(key) + 1
    columns = [_one_column(key[0], [own.get(key) for own in keyed], sizes) for key in order]
    blocks, start = {}, 0
    if max(sizes) < 3 and not any(each.table.blocks or each.table.spanner for each in group):
        columns.insert(0, words("System", np.repeat([each.subject for each in group], sizes)))
    else:
        for (subject, table), size in zip(group, sizes, strict=True):
            blocks[start] = subject
            blocks |= {start + at: f"{subject}; {title}" for at, title in table.blocks.items()}
            start += size
    return replace(
        group[0].table, columns=columns, blocks=blocks, footnote=one_footnote([(s, t.footnote) for s, t in group])
    )


def _one_column(heading: str, parts: list[PrintedColumn | None], sizes: list[int]) -> PrintedColumn:
    if any(part and part.decimals is None for part in parts):
        return words(
            heading, [text for part, n in zip(parts, sizes, strict=True) for text in (part.texts if part else [""] * n)]
        )
    filled = [part or PrintedColumn(heading, np.full(n, np.nan), 0) for part, n in zip(parts, sizes, strict=True)]
    decimals = [np.broadcast_to(np.asarray(part.decimals), n) for part, n in zip(filled, sizes, strict=True)]
    return PrintedColumn(heading, np.concatenate([part.values for part in filled]), np.concatenate(decimals))


def one_footnote(notes: Sequence[tuple[str, str]]) -> str:
    """From each subject's own: what holds for all of them once, and the rest under the names that it holds for.

    >>> one_footnote([("a", "All is well. Here it is hot."), ("b", "All is well.")])
    'All is well. For a: Here it is hot.'
    """
    owners: dict[str, list[str]] = {}
    for subject, note in notes:
        for sentence in dict.fromkeys(filter(None, _NEXT_SENTENCE.split(note))):
            owners.setdefault(sentence, []).append(subject)
    everyone = tuple(subject for subject, _ in notes)
    said: dict[tuple[str, ...], list[str]] = {everyone: []}
    for sentence, subjects in owners.items():
        said.setdefault(tuple(subjects), []).append(sentence)
    texts = (f"For {all_of(whose)}: " * (whose != everyone) + " ".join(each) for whose, each in said.items() if each)
    return " ".join(texts)


def _fits_the_page(table: PrintedTable) -> bool:
    sizes, room = (
        [max(len(plain(c.heading)), *map(len, c.texts)) for c in table.columns],
        LETTERS - 2 * len(table.columns),
    )
    return sum(wrapped(table, sizes, room)) <= room


def within_the_page(table: PrintedTable) -> list[PrintedTable]:
    """Each part repeats the columns that say which row is which. A value keeps its uncertainty beside it."""
    if _fits_the_page(table):
        return [table]
    lead = next((i for i, c in enumerate(table.columns) if not _SAYS_WHICH.fullmatch(plain(c.heading))), 1)
    pairs: list[list[PrintedColumn]] = []
    for column in table.columns[lead:]:
        if pairs and re.match(r"[uU](\(|$)|RD|._lit", plain(column.heading)):
            pairs[-1].append(column)
        else:
            pairs.append([column])
    parts = [list(table.columns[:lead])]
    for pair in pairs:
        if len(parts[-1]) > lead and not _fits_the_page(replace(table, columns=parts[-1] + pair)):
            parts.append(list(table.columns[:lead]))
        parts[-1] += pair
    return [
        replace(table, columns=columns, caption=table.caption + f" Part {i} of {len(parts)}." * (len(parts) > 1))
        for i, columns in enumerate(parts, 1)
    ]
