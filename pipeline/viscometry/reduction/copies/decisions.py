"""What people have decided about pairs of files, and the settings by which they say so."""

import contextlib
import tomllib
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import TypeAlias

from viscometry.ingest.defaults import read_defaults
from viscometry.ingest.exclusions import file_key
from viscometry.ingest.remedies import setting, spelling
from viscometry.lab.layout import DEFAULTS, RAW_DATA, Files, defaults_for
from viscometry.lab.problems import Answer, InputError


class WhichCounts(StrEnum):
    """Which of two files counts where they overlap, as seen from the first."""

    THIS = "use this"
    THAT = "use that"
    BOTH = "use both"


# A file, the file that it is compared with (both as `_key` gives them), and what its [[files]] block says of the two.
Decisions: TypeAlias = frozenset[tuple[str, str, WhichCounts]]
_SEEN_FROM_THE_OTHER = {
    WhichCounts.THIS: WhichCounts.THAT,
    WhichCounts.THAT: WhichCounts.THIS,
    WhichCounts.BOTH: WhichCounts.BOTH,
}


def _key(file: str) -> str:
    return file_key(spelling(file.removeprefix(f"{RAW_DATA}/")))


def read_decisions(names: Iterable[str], files: Files) -> Decisions:
    """Return the `compared_with` settings of the named run files. `files` holds their defaults.toml files."""
    blocks = {}
    for source in files:
        if source.endswith(f"/{DEFAULTS}"):
            with contextlib.suppress(InputError):  # reading the run files reports it
                blocks[source] = [block for block in read_defaults(files[source])[1] if block.compared_with]
    if not any(blocks.values()):
        return frozenset()

    def settings_of(name: str) -> Iterator[tuple[str, str]]:
        for source in defaults_for(name):
            for block in blocks.get(source, ()):
                if block.covers(name.removeprefix(source.removesuffix(DEFAULTS))):
                    yield from block.compared_with

    return frozenset((_key(name), _key(other), WhichCounts(use)) for name in names for other, use in settings_of(name))


def decided_pairs(decisions: Decisions, files: Iterable[str]) -> dict[tuple[str, str], WhichCounts]:
    """Return the decision on each pair of these files, in both orders. Contradictory settings give none."""
    if not decisions:
        return {}
    by_key = {_key(file): file for file in files}
    stated: dict[tuple[str, str], set[WhichCounts]] = {}
    for key, other_key, use in decisions:
        if key in by_key and other_key in by_key and key != other_key:
            file, other = by_key[key], by_key[other_key]
            stated.setdefault((file, other), set()).add(use)
            stated.setdefault((other, file), set()).add(_SEEN_FROM_THE_OTHER[use])
    return {pair: uses.pop() for pair, uses in stated.items() if len(uses) == 1}


def answer(text: str, file: str, other: str, use: WhichCounts) -> Answer:
    """Return an answer for the [[files]] block of `file`.

    >>> answer("Both are real runs", "raw_data/march/a.csv", "raw_data/b.csv", WhichCounts.BOTH).setting
    'compared_with."b.csv" = "use both"'
    """
    line = setting("compared_with", use.value, of=other.removeprefix(f"{RAW_DATA}/"))
    return Answer(text, line, defaults_for(file)[-1])


def for_the_other_file(given: Answer, file: str, other: str) -> Answer | None:
    """Return an answer for the block of `file` as the block of `other` would give it; None unless it compares the two.

    >>> given = answer("a.csv is right", "raw_data/a.csv", "raw_data/b.csv", WhichCounts.THIS)
    >>> for_the_other_file(given, "raw_data/a.csv", "raw_data/b.csv").setting
    'compared_with."a.csv" = "use that"'
    """
    for name, use in tomllib.loads(given.setting).get("compared_with", {}).items():
        if _key(name) == _key(other):
            return answer(given.text, other, file, _SEEN_FROM_THE_OTHER[WhichCounts(use)])
    return None
