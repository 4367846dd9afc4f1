"""A title, a cell or a name that the reader did not use may name an instrument. It must be the one applied."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.qualifiers import INSTRUMENT_WORD
from viscometry.ingest.remedies import setting
from viscometry.ingest.tables import LooseText
from viscometry.lab.frames import Frame, arrays, groups
from viscometry.lab.languages import folded, in_english
from viscometry.lab.units import normalised
from viscometry.numerics.arrays import Array
from viscometry.reduction.findings import Findings


def _parts(name: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", folded(name))


@cache
def _key(name: str) -> tuple[str, ...]:
    return tuple(_parts(name))


def _pattern(name: str) -> str:
    """UB-2 may be typed UB2 or ub_2. A name such as 2 or B counts only after a word such as "tube"."""
    parts = _parts(name)
    loosely, length = r"[\W_]?".join(parts), len("".join(parts))
    labelled = rf"(?:{INSTRUMENT_WORD.pattern})(?:\W*(?:no|nr|number|id|size|type|used)\b)?[\W_]*{loosely}"
    if any(map(str.isalpha, parts)) and length + len(parts) > 4:
        return rf"{labelled}|{loosely}"
    if any(map(str.isalpha, parts)) and not name.isalnum():
        return rf"{labelled}|{re.escape(folded(name))}"
    return labelled


def _named_in(texts: Iterable[str], names: Iterable[str]) -> dict[str, list[str]]:
    """The instruments that each text names, for the texts that name any."""
    names = sorted(filter(_parts, names), key=len, reverse=True)
    pattern = re.compile(rf"(?<![a-z\d])(?:{'|'.join(f'({_pattern(name)})' for name in names)})(?![a-z\d]|[.,]\d)")
    stems = re.compile("|".join(_parts(name)[0] for name in names))
    found = {}
    for text in texts:
        plain = folded(normalised(text))
        if stems.search(plain):
            matches = (match for each in (plain, in_english(plain)) for match in pattern.finditer(each))
            found[text] = list(dict.fromkeys(names[(match.lastindex or 1) - 1] for match in matches))
    return {text: named for text, named in found.items() if named}


def _fits(named: str, applied: str) -> bool:
    """ "Ubbelohde" fits Ubbelohde-2, even if the lab has an instrument of just that name."""
    own, other = _key(named), _key(applied)
    return own == other or (all(map(str.isalpha, own)) and own == other[: len(own)])


def refuse_other_instruments(
    points: Frame, readings: Frame, texts: Sequence[LooseText], names: Sequence[str], findings: Findings
) -> None:
    """`names` are those of all the lab's instruments."""
    named = _named_in({each.text for each in texts}, names) if len(names) > 1 else {}
    if not named:
        return
    file, sheet, typed, timed = arrays(points, "file", "sheet", "typed_instrument", "timed")
    point, line = arrays(readings, "point", "line")
    of_file = {file[point[found[0]]]: found for found in groups(file[point], among=timed[point])}
    naming = [each for each in texts if each.text in named and each.file in of_file]
    listed: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for each in naming:
        listed[each.file, bool(each.line)] += named[each.text] if each.general else []
    for each in naming:
        found = of_file[each.file]
        if each.sheet is not None:
            found = found[sheet[point[found]] == each.sheet]
        over = each.over if len(named[each.text]) == 1 else None  # a list of instruments is about the whole sheet
        under = found if over is None else found[(line[found] >= over.start) & (line[found] < over.stop)]
        applied = set(typed[point[under]])
        rivals = listed[each.file, bool(each.line)] if each.general else []
        if not applied or any(_fits(name, one) for name in rivals for one in applied):
            continue
        if other := next((name for name in named[each.text] if not any(_fits(name, one) for one in applied)), None):
            # It may have been meant for all that follows it, as a subheading or a cell over blanks is.
            rows = np.unique(point[found if over is None else found[line[found] >= over.start]])
            _refuse(each, other, min(applied), rows[np.isin(typed[rows], list(applied))], findings)


def _refuse(text: LooseText, named: str, applied: str, rows: Array, findings: Findings) -> None:
    rows = rows[findings.usable[rows]]
    if not len(rows):
        return
    if text.heading:
        line = setting("columns", "instrument", of=text.heading)
        remedy = f"If that column gives the instrument, put {line} in defaults.toml."
        ignore = setting("columns", "ignore", of=text.heading)
    else:
        remedy = (
            f'If it was used, write "instrument: {named}" on a line above its readings, or add a column "instrument".'
        )
        ignore = setting("ignore", True, of=text.text)
    findings.usable[rows] = False
    findings.report(
        rows[0],
        "conflicting-statement",
        f"{'' if text.line else 'The name '}{quoted(text.text)} gives the instrument {named}, but the readings would "
        f"be taken for {applied}, so they were not used. {remedy} If this is not about the run, put {ignore} in "
        "defaults.toml.",
        text.line,
    )
