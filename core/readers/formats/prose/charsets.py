"""Decoding web pages and mail, which declare their own encoding and are often wrong about it."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from sketchlda.errors import InputError, option
from sketchlda.readers.codepages import FallbackDecoder
from sketchlda.readers.documents import File

#: Programs name the first of these, and write the second.
_MEANT = {
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "iso-8859-8-i": "iso8859-8",
    "tis-620": "cp874",
    "windows-874": "cp874",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "x-gbk": "gb18030",
    "big5": "cp950",
    "euc_kr": "cp949",
    "shift_jis": "cp932",
    "x-sjis": "cp932",
    "windows-31j": "cp932",
    "iso2022_jp": "iso2022_jp_ext",
}
_NO_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_SEVEN_BIT_OR_WIDE = ("iso2022", "hz", "utf-7", "utf-16", "utf-32")
_WHOLE_WORD_ABOVE_ASCII = re.compile(rb"[\xc0-\xff]{5}")


def wide_encoding(head: bytes) -> str:
    """UTF-16 or UTF-32, if a mark or the zero bytes around ASCII show it. Else an empty string."""
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        start = head[:16].decode(name, "replace")
        if start.startswith("\ufeff") or (b"\0" in head[:2] and re.fullmatch("[\t-~]+", start)):
            return name
    return ""


def head_text(head: bytes) -> str:
    """The first bytes as text that is good enough to recognise a format by."""
    text = head.decode(wide_encoding(head) or "utf-8", "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def codec_of(label: str) -> str:
    """Python's name for a declared charset, or an empty string if there is none."""
    with suppress(LookupError, ValueError):
        name = codecs.lookup(_MEANT.get(label.lower(), label)).name
        if name not in _NO_CHARSETS and "a".encode(name):
            return _MEANT.get(name, name)
    return ""


def decode(file: File, data: bytes, label: str, on_guess: Callable[[str], None]) -> tuple[str, str]:
    """Return the text and its encoding: the user's, or UTF-8, the declared one, or a guess.

    `on_guess` is called with the code page if there was nothing but the bytes to go by.
    """
    if requested := file.options.encoding:
        return _decode_as_requested(file, data, requested), requested
    declared = codec_of(label)
    # Other encodings are hardly ever valid UTF-8 by chance, so that outweighs a declaration.
    names = [declared, "utf-8"] if declared.startswith(_SEVEN_BIT_OR_WIDE) else ["utf-8", declared]
    if declared == "cp1252" and _WHOLE_WORD_ABOVE_ASCII.search(data):
        names.remove(declared)  # It is many programs' default, whatever the script.
    for name in filter(None, names):
        text = data.decode(name, "replace")
        lost = text.count("\ufffd")
        if not lost or 20 * lost < len(text) - len(text.encode("ascii", "ignore")):
            return text, name
    quiet = File(file.path, file.options, quiet=True)  # Else each message would bring a warning.
    lines = data.decode("utf-8", "surrogateescape").splitlines(keepends=True)
    text = "".join(FallbackDecoder(quiet).repair(iter(lines)))
    if quiet.encoding:
        on_guess(quiet.encoding)
    return text, quiet.encoding or "utf-8"


def _decode_as_requested(file: File, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"unknown {option('encoding')} {encoding!r}: try utf-8 or cp1252"
        ) from None
    except UnicodeError:
        raise file.error(f"not valid {encoding}: check {option('encoding')}") from None
