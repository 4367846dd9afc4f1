"""What the forms share. Each is sent at every change and answered with what saving it would give."""

import contextlib
import re
from collections.abc import Iterator

from flask import Response, request

from viscometry.lab.problems import InputError
from viscometry.page.session import current_desk
from viscometry.report.typed_text import typed
from viscometry.workflow import locks

_LONGEST = 500


def wants_saving() -> bool:
    return request.form.get("action") == "save"


@contextlib.contextmanager
def turn_to_save() -> Iterator[None]:
    """Saves take turns with those of any other bench page on this lab."""
    with locks.editing(current_desk().lab) if wants_saving() else contextlib.nullcontext():
        yield


def saved(then: str) -> Response:
    """The page's script goes on to that address."""
    return Response(status=201, headers={"Location": then})


def text(name: str) -> str:
    """What was typed in a box, on one line."""
    written = " ".join(typed(request.form.get(name, "")).split())
    if len(written) > _LONGEST:
        raise InputError(f'"{written[:30]}..." is longer than {_LONGEST} characters. Shorten it.')
    return written


def with_point(written: str) -> str:
    """A number that may have a decimal comma.

    >>> with_point("216,37"), with_point("0,005"), with_point("3:36,4")
    ('216.37', '0.005', '3:36.4')
    """
    if re.search(r"(?<![\d.,:])[1-9]\d{0,2},\d{3}(?!\d)", written):
        raise InputError(f'In "{written}" the comma may mark decimals or thousands. Write a point, or leave it out.')
    return re.sub(r"(?<=\d),(?=\d)", ".", written)
