"""From bytes to text, for the files that Windows programs save without saying in which encoding."""

import codecs
import re
from typing import NamedTuple

from viscometry.lab.languages import known_words
from viscometry.lab.problems import InputError

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp850", "mac_roman", "cp932", "gbk", "cp949")
_SAMPLE_BYTES = 20_000
_HEAD_BYTES = 400  # in which the zero bytes of UTF-16 are counted
_DEGREES = re.compile("[°º] ?[CFcfС]|℃")
_BEYOND_SYMBOLS = re.compile(r"[^\x00-\x7f°º℃µ²³·±\xa0]")
# What a stretch of text looks like in the script of a code page, and seldom in any other.
_SCRIPTS = {"cp1251": re.compile(r"\b[А-Я]?[а-я]{4,}\b"), "cp932": re.compile("[\u3041-\u30ff]{2,}")}
_STRAY = re.compile("[\udc80-\udcff]")


class Decoded(NamedTuple):
    text: str
    assumed: str = ""  # the encoding, if one had to be assumed for letters beyond ASCII

    @property
    def is_doubtful(self) -> bool:
        """Whether the assumed encoding may be wrong.

        Western text, with an accent here and there, is almost surely read rightly.
        """
        western = self.assumed == "cp1252" and not re.search(r"[^\x00-\x7f]{3}|\ufffd", self.text)
        return bool(self.assumed) and not western


def decode(content: bytes, encoding: str = "") -> Decoded:
    """Return a file's text, by its byte-order mark, else in `encoding`, else in the one that suits it best.

    >>> decode("Время, с".encode("cp1251"))
    Decoded(text='Время, с', assumed='cp1251')
    """
    encoding = next((name for mark, name in _BOMS if content.startswith(mark)), encoding)
    head = content[:_HEAD_BYTES]
    if not encoding and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, assumed = content.decode(encoding or "utf-8"), ""
    except UnicodeError:
        if encoding:
            raise InputError(f"It is cut short or not {encoding} text. Save it again.", "unreadable-file") from None
        text, assumed = _mostly_utf8(content) or _in_a_code_page(content)
    if "\0" in text:
        raise InputError("It holds binary data, not text. It may be damaged; save it again.", "unreadable-file")
    return Decoded(text.removesuffix("\x1a"), assumed)


def _mostly_utf8(content: bytes) -> Decoded | None:
    """Decode UTF-8 into which another editor has put a few bytes of its own. None if it is not that."""
    sample = content[:_SAMPLE_BYTES].decode("utf-8", "surrogateescape")
    n_valid = len(re.findall("[\xa0-\u04ff\u2000-\u22ff\u4e00-\u9fff]", sample))
    if not n_valid or (n_valid < 2 * len(_STRAY.findall(sample)) and "°" not in sample):
        return None
    text = content.decode("utf-8", "surrogateescape")
    return Decoded(_STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text), "utf-8")


def _in_a_code_page(content: bytes) -> Decoded:
    """Decode in the likeliest code page. The degree sign and the words that we know tell most of them apart."""
    sample = b"\n".join(re.findall(rb"[^\r\n]{0,40}[\x80-\xff][^\r\n]{0,200}", content[:_SAMPLE_BYTES])[:100])

    def evidence(page: str) -> tuple[int, bool, bool]:
        text = sample.decode(page, "replace")
        has_its_script = page in _SCRIPTS and bool(_SCRIPTS[page].search(text))
        is_whole = "\ufffd" not in text
        return len(_DEGREES.findall(text)) + known_words(text), has_its_script and is_whole, is_whole

    page = max(_CODE_PAGES, key=evidence)
    text = content.decode(page, "replace")
    return Decoded(text, page if _BEYOND_SYMBOLS.search(text) else "")


def not_utf8(decoded: Decoded) -> str:
    """Return the message for a file whose encoding had to be assumed."""
    if decoded.assumed == "utf-8":
        return "Its encoding is mixed: it is UTF-8 but for a few letters, which may be garbled. Save it again as UTF-8."
    return f"Its encoding is not UTF-8. It was read as {decoded.assumed}, which may garble names. Save it as UTF-8."
