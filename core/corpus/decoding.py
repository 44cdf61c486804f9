"""From a file's bytes to lines of text: gzip, byte-order marks, encodings and line ends."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from sketchlda.errors import InputError, NotFoundError, reason

# UTF-32 comes first: its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FILES = re.compile(
    rb"PK\x03\x04|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|%PDF-|PAR1\x15|\xd0\xcf\x11"
)
_UNDECODABLE = "\udfff"  # No codec gives a lone surrogate, so it can stand for a bad byte.
codecs.register_error("sketchlda.mark", lambda error: (_UNDECODABLE, error.end))


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The lines of a text file, gzipped or not. A byte-order mark outranks `encoding`."""
    try:
        with ExitStack() as stack:
            stream: io.BufferedReader | gzip.GzipFile = stack.enter_context(path.open("rb"))
            if stream.peek(2)[:2] == b"\x1f\x8b":
                stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            encoding = _choose_encoding(path, stream.peek(512)[:512], encoding)
            text = stack.enter_context(io.TextIOWrapper(stream, encoding, "sketchlda.mark"))
            for number, line in enumerate(text, 1):
                if not line.isascii():
                    if _UNDECODABLE in line:
                        raise InputError(
                            f"{path}, line {number}: not valid {encoding}: "
                            "name the file's encoding, such as --encoding cp1252"
                        )
                    line = line.lstrip("\ufeff")  # On any line: files get joined with `cat`.
                yield line
    except FileNotFoundError:
        raise NotFoundError(f"{path} does not exist: check the path") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is a cut-off or damaged gzip file: get a whole copy") from None
    except UnicodeError as error:
        raise InputError(f"{path} is not {encoding} ({reason(error)}): check --encoding") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from None


def _choose_encoding(path: Path, head: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if _OTHER_FILES.match(head):
        raise InputError(f"{path} is not plain or gzipped text: unpack it, or save it as text")
    if given is None:
        if b"\0" in head:
            raise InputError(
                f"{path} is not UTF-8 text: if it is text, name its encoding, "
                "such as --encoding utf-16-le"
            )
        return "utf-8"
    try:
        "".encode(given)
    except LookupError:
        raise InputError(f"unknown --encoding {given!r}: try utf-8, cp1252 or utf-16-le") from None
    return given
