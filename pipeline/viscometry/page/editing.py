"""Changing the files that people write, so that what they wrote stays as it is."""

import codecs
import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from viscometry.lab import layout, toml_input
from viscometry.lab.encoding import decode
from viscometry.lab.problems import InputError
from viscometry.page.names import on_disk
from viscometry.workflow import snapshot, storage

_ENCODING_OF_MARK = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_ODD_SPACE = re.compile(r"[^\S\n\t]|[\u200b\ufeff]")  # such as Word puts in, and the reader forgives


@contextlib.contextmanager
def errors_naming(name: str) -> Iterator[None]:
    """Put the file's name before the message of any InputError from within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}", error.code) from None


def read(lab: Path, name: str) -> bytes:
    """Return a file's content as a nightly run would read it; empty if there is no such file."""
    path = on_disk(lab, name)
    return snapshot.content_of(snapshot.look_at(path)) if os.path.lexists(path) else b""


def write(lab: Path, name: str, content: bytes, new: bool = False) -> None:
    """Write a file of the lab whole or not at all. Unless it is `new`, a file of that name is replaced."""
    path = on_disk(lab, name)
    real_path = Path(os.path.realpath(path))
    top_folder = Path(os.path.realpath(lab / name.partition("/")[0]))
    if not real_path.is_relative_to(top_folder):
        raise InputError(f"{name} leads out of the lab through a link, and the page writes only inside the lab.")
    storage.write_input(real_path if path.is_symlink() else path, content, new=new or not path.exists())


def text_of(content: bytes) -> str:
    """Return a file's text, with each line ending in a line feed alone."""
    return re.sub(r"\r\n?", "\n", decode(layout.whole(content)).text)


def encoded_like(old: bytes, text: str, marked: bool = False) -> bytes:
    """Return new text for a file, in its encoding and with its line ends, or in UTF-8 if that lacks a letter.

    With `marked`, UTF-8 gets the mark without which Excel garbles it.

    >>> encoded_like("25 °C\\r\\n".encode("cp1252"), "25 °C\\n30 °C\\n")
    b'25 \\xb0C\\r\\n30 \\xb0C\\r\\n'
    """
    decoded = decode(old)
    if "\r\n" in decoded.text:
        text = text.replace("\n", "\r\n")
    old_mark = next((mark for mark in _ENCODING_OF_MARK if old.startswith(mark)), b"")
    if old_mark:
        encodings = [_ENCODING_OF_MARK[old_mark]]
    elif old.isascii():
        encodings = []
    else:
        encodings = ["utf-8", decoded.assumed or "cp1252"]
    for encoding in encodings:
        with contextlib.suppress(UnicodeError, InputError):
            new = old_mark + text.encode(encoding)
            is_the_old_encoding = old.startswith(old_mark + decoded.text.encode(encoding))
            if is_the_old_encoding and decode(new).text == text:
                return new
    if decoded.is_doubtful:
        raise InputError("Its encoding is unclear, so adding to it might garble it. Save it as UTF-8, and try again.")
    return text.encode("utf-8-sig" if marked and not text.isascii() else "utf-8")


def toml_document(content: bytes) -> tomlkit.TOMLDocument:
    """Return a TOML file with its comments and its spacing, ready to be changed."""
    as_the_reader_has_it = toml_input.load(content)
    text = text_of(content)
    if text and not text.endswith("\n"):
        text += "\n"
    for version in (text, _ODD_SPACE.sub(" ", text)):
        with contextlib.suppress(TOMLKitError):
            document = tomlkit.parse(version)
            if document.unwrap() == as_the_reader_has_it:
                return document
    raise InputError("It is written in a way that the page cannot add to. Make the change in an editor.")


def add_table(document: tomlkit.TOMLDocument, key: str, values: toml_input.Table) -> None:
    """Add one more [[key]], after the others."""
    tables = document.get(key)
    if tables is not None and not isinstance(tables, list):
        raise InputError(f"Write [[{key}]], with double brackets, so that the page can add another.")
    table = tomlkit.table() if tables is None or isinstance(tables, AoT) else tomlkit.inline_table()
    fill(table, values)
    if tables is None:
        tables = tomlkit.aot()
        document[key] = tables
    text = document.as_string()
    if isinstance(tables, AoT) and text.strip() and not text.endswith("\n\n"):
        table.trivia.indent = "\n"  # an empty line before it
    tables.append(table)


def fill(table: tomlkit.items.AbstractTable, values: toml_input.Table) -> None:
    """Give a table just these values. Those that it has already keep their comments."""
    unwanted = [key for key in table if key not in values]
    for key in unwanted:
        del table[key]
    for key, value in values.items():
        if table.get(key) != value:
            table[key] = _inline_table(value) if isinstance(value, dict) else value


def _inline_table(values: toml_input.Table) -> tomlkit.items.InlineTable:
    table = tomlkit.inline_table()
    table.update(values)
    return table
