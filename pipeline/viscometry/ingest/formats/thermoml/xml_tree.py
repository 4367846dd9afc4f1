"""XML as a tree without namespaces, read within limits. Entities are refused, never expanded."""

import re
from collections.abc import Container
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from viscometry.lab.problems import InputError

MAX_ELEMENTS = 2_000_000


def parse(content: bytes, with_lines: Container[str], kept: Container[str] = ()) -> Element:
    """Return the root of an XML file.

    Only the elements named in `with_lines` know their line, and only the attributes in `kept` are kept.
    That saves most of the memory.
    """
    _check_size(content)
    builder = TreeBuilder()
    parser = expat.ParserCreate()

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if attributes:
            attributes = {key: value for key, value in attributes.items() if key in kept}
        if tag in with_lines:
            attributes["line"] = str(parser.CurrentLineNumber)
        builder.start(tag, attributes)

    def end(name: str) -> None:
        builder.end(name.rpartition(":")[2])

    def refuse(*declaration: object) -> None:
        raise InputError("It declares XML entities, which are not expanded. Remove its DOCTYPE.", "unreadable-file")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.EntityDeclHandler = refuse
    parser.CharacterDataHandler = builder.data
    parser.buffer_text = True
    try:
        parser.Parse(_decoded(content.lstrip()), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(
            f"It is cut short or not well-formed XML ({error}). Fetch it again.", "unreadable-file"
        ) from None
    return builder.close()


def _decoded(content: bytes) -> bytes | str:
    """Return the content as text if it declares a code page. expat reads none with several bytes to a character."""
    declared = re.match(rb"<\?xml[^>]*\sencoding ?= ?[\"']((?!(?i:utf))[\w.-]+)", content)
    encoding = declared[1].decode() if declared else ""
    try:
        return content.decode(encoding) if declared else content
    except (LookupError, ValueError):
        message = (
            f'It declares the encoding "{encoding}", but cannot be read in that. Save it as UTF-8, and declare so.'
        )
        raise InputError(message, "unreadable-file") from None


def _check_size(content: bytes) -> None:
    """Refuse too many opening tags, counted before anything is built. In UTF-16 a zero follows each bracket."""
    others = sum(content.count(b"<" + gap + mark) for gap in (b"", b"\0") for mark in (b"/", b"!", b"?"))
    if content.count(b"<") - others > MAX_ELEMENTS:
        raise InputError(f"It has over {MAX_ELEMENTS:,} XML elements. Split it.", "unreadable-file")


def text_of(element: Element | None, path: str) -> str:
    """Return the stripped text at a path below an element, or "" if there is none."""
    return (element.findtext(path) or "").strip() if element is not None else ""


def line_of(element: Element) -> int:
    """Return the line of an element that `parse` was told to keep it for."""
    return int(element.attrib["line"])
