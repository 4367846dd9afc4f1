"""What a file's name hints of where it came from. It may raise a question, but never settles one."""

import re
from dataclasses import dataclass
from enum import IntEnum


class NameMark(IntEnum):
    """A mark in a file's name, such as "copy" or "corrected".

    The members are in the order in which versions are preferred while nobody has chosen between them.
    """

    CORRECTED = 0
    LATER = 1  # "final" or "v2", which a repeat may be called too
    NONE = 2
    NUMBERED = 3  # "(2)", likewise
    COPY = 4
    CONFLICT = 5


_COPY = "copy|kopie|copie|copia|cópia|kopia|kopi|копия|副本|コピー|복사본"
_CORRECTED = "corrected|correction|corr|fixed|revised|amended|edited|korrigiert|corrigé|corregido"
_FINAL = 100  # as a version's number: after every "v" with two digits
_APART = r"[ _.\-–—]+"
_MARKS = (
    (NameMark.CONFLICT, r" ?[(\[][^()\[\]]*(conflict|konflikt|conflit)[^()\[\]]*[)\]]$"),  # Dropbox, Nextcloud
    (NameMark.CONFLICT, r"(\.sync-conflict|_conflict)-[\w-]+$"),  # Syncthing, ownCloud
    (NameMark.CONFLICT, r"-(desktop|laptop)-[a-z0-9]+(-\d+)?$"),  # OneDrive adds the computer's name
    (NameMark.CORRECTED, rf"{_APART}\(?({_CORRECTED})[ _]?\d*\)?$|^({_CORRECTED}){_APART}"),
    (NameMark.COPY, rf"^({_COPY})( \(\d+\))?[ _](of|von|van|de|di|av|af)[ _]"),
    (NameMark.COPY, rf"{_APART}\(?({_COPY}|backup|old|orig|original)[ _]?\d*\)?$"),
    (NameMark.LATER, rf"{_APART}((final|new|updated)\d?|(v|rev ?)\d\d?)$"),
    (NameMark.NUMBERED, r" ?\(\d\d?\)$"),
)
_PATTERNS = [(mark, re.compile(pattern)) for mark, pattern in _MARKS]
# Far quicker than the patterns, and most names have none of these.
_HINT = re.compile(rf"[(\[]|conflict|top-|backup|old|orig|final|new|updated|v ?\d|{_COPY}|{_CORRECTED}")


@dataclass(frozen=True)
class Name:
    folder: str
    stem: str  # as it is, in lower case
    original: str  # the stem without its marks
    marks: frozenset[NameMark]
    revision: int  # greater for "v3" than for "v2", and for "corrected2" than for "corrected"

    @property
    def preference(self) -> tuple[NameMark, int, int]:
        return min(self.marks, default=NameMark.NONE), -self.revision, len(self.marks)

    @property
    def is_a_revision(self) -> bool:
        return self.preference[0] < NameMark.NONE

    @property
    def is_a_copy(self) -> bool:
        return self.preference[0] > NameMark.NONE

    def is_version_of(self, other: "Name") -> bool:
        """Return whether two names are the same but for their marks, as "oil" and "oil - Copy" are.

        Names that differ only in a number do not count, since people number their repeats "oil (1)" and "oil (2)".
        """
        numbered_alike = re.sub(r"\d+", "", self.stem) == re.sub(r"\d+", "", other.stem)
        return self.original == other.original and not numbered_alike


def may_be_marked(file: str) -> bool:
    return bool(_HINT.search(file.rpartition("/")[2].casefold()))


def read_name(file: str) -> Name:
    """Return what a file's name shows once its marks are taken off.

    >>> names = ("Copy of oil.csv", "oil - Copy (2).xlsx", "oil_corrected.csv", "oil-DESKTOP-4F2.csv", "oil 2.csv")
    >>> [read_name(name).original for name in names]
    ['oil', 'oil', 'oil', 'oil', 'oil 2']
    """
    folder, _, name = file.casefold().rpartition("/")
    stem = original = name.rpartition(".")[0] or name
    marks, revision = set(), 0
    while may_be_marked(original):
        marked = next(((mark, match) for mark, pattern in _PATTERNS if (match := pattern.search(original))), None)
        if not marked:
            break
        mark, match = marked
        marks.add(mark)
        if mark < NameMark.NONE:
            revision += int(re.sub(r"\D", "", match[0]) or 1)
            if "final" in match[0]:
                revision += _FINAL
        original = original[: match.start()] + original[match.end() :]
    return Name(folder, stem, original, frozenset(marks), revision)
