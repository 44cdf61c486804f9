"""What a file format declares: how to read it, and how to recognise it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from sketchlda.readers.documents import Document, File


@dataclass(frozen=True)
class Format:
    #: One of `settings.FORMATS`.
    name: str
    #: Takes the file's lines, or a seekable stream of its bytes if the format is `binary`.
    read: Callable[[File, Any], Iterator[Document]]
    binary: bool = False
    #: A file in a folder is read only if some format has its suffix. A text file with one of these
    #: has this format, unless another format `recognises` it.
    suffixes: tuple[str, ...] = ()
    #: Whether a file surely has this format, by its first lines or, if `binary`, its first bytes.
    recognises: Callable[[File, Any], bool] | None = None
    #: The same on weaker evidence, which is asked for only if the suffix says nothing.
    resembles: Callable[[File, list[str]], bool] | None = None
    #: The `ReadOptions` that it takes, other than the format and the encoding.
    options: tuple[str, ...] = ()
    #: Whether its lines may be of any length. A long one then comes in pieces.
    long_lines: bool = False


def filled_lines(head: list[str]) -> list[str]:
    """Those of the first 200 lines that are not blank, stripped. There is at least one."""
    return [line.strip() for line in head[:200] if not line.isspace()] or [""]
