"""Bytes to text, in the encodings that lab computers save and send, and text as people paste it."""

import codecs
import re
from contextlib import suppress

from halfstep.errors import InvalidInputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp", "iso8859", "shift_jis", "euc", "gb", "big5", "koi8", "mac")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Western languages do not string three of these together, but Cyrillic, Greek or Chinese read as Windows-1252 does.
_MISREAD = re.compile("([\xa1-\xffŒœŠšŽžŸƒ\ufffd])(?!\\1\\1)[\xa1-\xffŒœŠšŽžŸƒ\u2018-\u203a\ufffd]{2}")
_FENCED = re.compile(r"^ {0,3}```++[\w ]*+\r?\n(.*?)(?:^ {0,3}```|```\s*+\Z|\Z)", re.DOTALL | re.MULTILINE)


def decode(data: bytes, charset: str = "") -> str:
    """A mark decides, then UTF-8, then a declared code page, then Windows-1252. Clients often declare wrongly."""
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if wide:
        try:
            return _trimmed(data.decode(wide))
        except UnicodeDecodeError:
            raise InvalidInputError(
                f"the text starts as {wide.upper()} but is cut or broken; save it as UTF-8"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", *_declared(charset)):
        with suppress(UnicodeDecodeError):
            return _trimmed(data.decode(encoding))
    # A script that pastes a code page's ° into UTF-8 makes a mixture, so only the stray bytes are Windows-1252.
    return _trimmed(data.decode(errors="surrogateescape").translate(_STRAY_BYTES))


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:200].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if len(head) < 3 or max(even, odd) * 4 < len(head) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _declared(charset: str) -> list[str]:
    with suppress(LookupError, ValueError):
        name = codecs.lookup(charset).name
        # Windows says Latin-1 and means its own superset.
        if name.startswith(_CODE_PAGES) and name != "iso8859-1":
            return [name]
    return []


def _trimmed(text: str) -> str:
    """Without a second mark, or the NUL or Ctrl-Z that ends a C string or a DOS file."""
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def encoding_warning(*texts: object) -> str:
    """For text that looks as if its encoding had been guessed wrongly. Else ''."""
    if any(isinstance(text, str) and not text.isascii() and _MISREAD.search(text) for text in texts):
        return "Some text looks garbled. An encoding that is not declared is taken for Windows-1252, so use UTF-8."
    return ""


def fenced(text: str) -> list[str]:
    """The blocks between Markdown's ``` lines."""
    return _FENCED.findall(text)
