"""Lots and batches, which tell apart samples that have one label."""

import re

# "Lot 4", "batch no. B-17/2"
_LOT = re.compile(r"\b(?:lot|batch)\b[ .:#-]*(?:no\.? ?)?(\w[\w./-]*)", re.I)


def with_lot_word(heading: str, value: str) -> str:
    """Return the value of a lot's cell with "lot" or "batch" before it, unless it has that word.

    >>> with_lot_word("Batch no.", "4"), with_lot_word("lot", "Lot 4")
    ('batch 4', 'Lot 4')
    """
    if not value or _LOT.search(value):
        return value
    word = "batch" if "batch" in heading.lower() else "lot"
    return f"{word} {value}"


def lot_in(name: str) -> str:
    """Return the lot or batch that a name mentions, or else "".

    >>> lot_in("PS batch 2"), lot_in("pilot 3")
    ('batch 2', '')
    """
    match = _LOT.search(name.replace("_", " "))
    return match[0] if match else ""
