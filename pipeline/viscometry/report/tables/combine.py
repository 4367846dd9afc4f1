"""Several systems in one table, and one wide table in several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from viscometry.report.manuscript.study import all_of
from viscometry.report.tables.table import Caption, ColumnRole, PrintedColumn, PrintedTable, words, wrapped

_LINE_LETTERS = 118  # across the page, in the smallest type
_GAP_LETTERS = 2  # between columns
_MOST_EMPTY_COLUMNS = 2
_FEWEST_ROWS_IN_A_BLOCK = 3  # systems with fewer are named in a column


class SystemTable(NamedTuple):
    """One system's table, and the name that its rows go under when it is joined with others."""

    subject: str
    table: PrintedTable


class _ColumnKey(NamedTuple):
    """What makes the columns of two tables the same column."""

    heading: str
    value_heading: str  # for an uncertainty, whose own heading may be the same for the values of several methods


def _by_key(table: PrintedTable) -> dict[_ColumnKey, PrintedColumn]:
    columns = {}
    left_heading = ""
    for column in table.columns:
        value_heading = left_heading if column.role is ColumnRole.UNCERTAINTY else ""
        columns[_ColumnKey(column.heading, value_heading)] = column
        left_heading = column.heading
    return columns


def _caption_about(table: PrintedTable, subject: str) -> Caption | str:
    return replace(table.wording, subject=subject) if isinstance(table.wording, Caption) else table.wording


def _kind(table: PrintedTable) -> tuple[object, ...]:
    """Return what tables must share to be joined: name, spanner, and caption apart from its subject."""
    return table.name, _caption_about(table, ""), table.spanner


def _can_join(candidate: SystemTable, group: list[SystemTable]) -> bool:
    if _kind(candidate.table) != _kind(group[0].table):
        return False
    if any(member.subject == candidate.subject for member in group):
        return False
    keys = [set(_by_key(member.table)) for member in (candidate, *group)]
    return len(set.union(*keys)) <= max(map(len, keys)) + _MOST_EMPTY_COLUMNS


def joined(tables: Sequence[SystemTable]) -> Iterator[PrintedTable]:
    """Yield one table for each group of tables that say the same of different systems."""
    groups: list[list[SystemTable]] = []
    for candidate in tables:
        for group in groups:
            if _can_join(candidate, group):
                group.append(candidate)
                break
        else:
            groups.append([candidate])
    for group in groups:
        table = _stacked(group) if len(group) > 1 else group[0].table
        yield replace(table, wording=_caption_about(table, all_of([member.subject for member in group])))


def _stacked(group: list[SystemTable]) -> PrintedTable:
    """Return the tables one below the other. Each system's rows are named by a block's title, or in a column."""
    keyed = [_by_key(member.table) for member in group]
    sizes = [member.table.n_rows for member in group]
    columns = [_one_column([by_key.get(key) for by_key in keyed], sizes) for key in _merged_order(keyed)]
    blocks = {}
    has_titles = any(member.table.blocks or member.table.spanner for member in group)
    if has_titles or max(sizes) >= _FEWEST_ROWS_IN_A_BLOCK:
        start = 0
        for subject, table in group:
            blocks[start] = subject
            blocks |= {start + row: f"{subject}; {title}" for row, title in table.blocks.items()}
            start += table.n_rows
    else:
        columns.insert(0, words("System", np.repeat([member.subject for member in group], sizes), ColumnRole.KEY))
    sentences = one_footnote({subject: table.sentences for subject, table in group})
    return replace(group[0].table, columns=columns, blocks=blocks, sentences=sentences)


def _merged_order(keyed: list[dict[_ColumnKey, PrintedColumn]]) -> list[_ColumnKey]:
    """Return the columns of all the tables. One that earlier tables lack goes after its left neighbour."""
    order: list[_ColumnKey] = []
    for keys in keyed:
        position = 0
        for key in keys:
            if key not in order:
                order.insert(position, key)
            position = order.index(key) + 1
    return order


def _one_column(parts: list[PrintedColumn | None], sizes: list[int]) -> PrintedColumn:
    """Return the parts one below the other, with empty cells for a table that lacks the column."""
    present = [part for part in parts if part]
    heading = present[0].heading
    role = present[0].role
    if any(part.is_text for part in present):
        texts = []
        for part, size in zip(parts, sizes, strict=True):
            texts += part.texts if part else [""] * size
        return words(heading, texts, role)
    values, decimals = [], []
    for part, size in zip(parts, sizes, strict=True):
        values.append(part.values if part else np.full(size, np.nan))
        decimals.append(np.full(size, part.decimals if part else 0))
    return PrintedColumn(heading, np.concatenate(values), np.concatenate(decimals), role)


def one_footnote(sentences_by_subject: dict[str, Sequence[str]]) -> list[str]:
    """Return what holds for all the subjects once, and the rest under the names that it holds for.

    >>> one_footnote({"a": ["All is well.", "Here it is hot."], "b": ["All is well."]})
    ['All is well.', 'For a: Here it is hot.']
    """
    subjects_by_sentence: dict[str, list[str]] = {}
    for subject, sentences in sentences_by_subject.items():
        for sentence in dict.fromkeys(filter(None, sentences)):
            subjects_by_sentence.setdefault(sentence, []).append(subject)
    by_subjects: dict[tuple[str, ...], list[str]] = {}
    for sentence, subjects in subjects_by_sentence.items():
        by_subjects.setdefault(tuple(subjects), []).append(sentence)
    for_all = by_subjects.pop(tuple(sentences_by_subject), [])
    return for_all + [f"For {all_of(subjects)}: {' '.join(sentences)}" for subjects, sentences in by_subjects.items()]


def _fits_the_page(table: PrintedTable) -> bool:
    room = _LINE_LETTERS - _GAP_LETTERS * len(table.columns)
    return sum(wrapped(table, [column.letters for column in table.columns], room)) <= room


def within_the_page(table: PrintedTable) -> list[PrintedTable]:
    """Split a table that is too wide. Each part repeats the leading keys, and a value keeps its uncertainty."""
    if _fits_the_page(table):
        return [table]
    n_keys = next((i for i, column in enumerate(table.columns) if not column.role.is_key), 1)
    keys = list(table.columns[:n_keys])
    parts: list[list[PrintedColumn]] = [[]]
    for columns in _kept_together(table.columns[n_keys:]):
        if parts[-1] and not _fits_the_page(replace(table, columns=keys + parts[-1] + columns)):
            parts.append([])
        parts[-1] += columns
    if len(parts) == 1:
        return [table]
    return [
        replace(table, columns=keys + columns, wording=f"{table.caption} Part {number} of {len(parts)}.")
        for number, columns in enumerate(parts, 1)
    ]


def _kept_together(columns: Sequence[PrintedColumn]) -> list[list[PrintedColumn]]:
    """Return each value with the columns that follow it and belong to it."""
    groups: list[list[PrintedColumn]] = []
    for column in columns:
        if groups and column.role.follows_a_value:
            groups[-1].append(column)
        else:
            groups.append([column])
    return groups
