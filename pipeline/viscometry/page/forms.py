"""What the forms share. Each is sent at every change and answered with what saving it would give."""

import contextlib
import re
from collections.abc import Iterator
from http import HTTPStatus

from flask import Response, request

from viscometry.lab.problems import InputError
from viscometry.page.session import current_session
from viscometry.report.typed_text import typed
from viscometry.workflow import locks

CHANGED = "Nothing was saved, because the result has changed since it was shown. Look at it again, and then save."
_LONGEST = 500  # characters in a box


def wants_saving() -> bool:
    return request.form.get("action") == "save"


@contextlib.contextmanager
def turn_to_save() -> Iterator[None]:
    """Wait, if the form is to be saved, until no other bench page on this lab is saving."""
    with locks.editing(current_session().lab) if wants_saving() else contextlib.nullcontext():
        yield


def saved(next_address: str) -> Response:
    """Return the response to a form that was saved. The page's script goes on to that address."""
    return Response(status=HTTPStatus.CREATED.value, headers={"Location": next_address})


def notice_if_not_saved() -> str:
    """Return the notice that the result has changed, if the form was to be saved; else empty."""
    return CHANGED if wants_saving() else ""


def text(name: str) -> str:
    """Return what was typed in a box, on one line."""
    written = " ".join(typed(request.form.get(name, "")).split())
    if len(written) > _LONGEST:
        raise InputError(f'"{written[:30]}..." is longer than {_LONGEST} characters. Shorten it.')
    return written


def with_point(written: str) -> str:
    """Return a number with a decimal point in place of any decimal comma.

    >>> with_point("216,37"), with_point("0,005"), with_point("3:36,4")
    ('216.37', '0.005', '3:36.4')
    """
    if re.search(r"(?<![\d.,:])[1-9]\d{0,2},\d{3}(?!\d)", written):
        raise InputError(f'In "{written}" the comma may mark decimals or thousands. Write a point, or leave it out.')
    return re.sub(r"(?<=\d),(?=\d)", ".", written)
