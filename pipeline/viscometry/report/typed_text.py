"""Making what people typed safe for the reports."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def typed(text: object) -> str:
    """Return the text without control characters, so that it can stand among marked-up text."""
    return _CONTROL.sub(" ", str(text))


def inert(text: str) -> str:
    """Return the text for a CSV cell. What a spreadsheet would take for a formula gets an apostrophe in front."""
    text = typed(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def without_apostrophe(cell: str) -> str:
    """Return the text of a cell that `inert` wrote."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
