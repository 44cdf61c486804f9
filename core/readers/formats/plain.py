"""Reading plain text, as one document a line or a file, and MALLET's lines."""

import re
from collections.abc import Iterator

from sketchlda.readers.codepages import take_characters
from sketchlda.readers.documents import MAX_RECORD_CHARACTERS, Document, File

_MALLET_LINE = re.compile(r"\s*([^\s,]*)[\s,]*[^\s,]*[\s,]*(.*)", re.DOTALL)


def read_lines(file: File, lines: Iterator[str]) -> Iterator[Document]:
    return (Document(f"{file.prefix}{number}", line) for number, line in enumerate(lines, 1))


def read_text(file: File, lines: Iterator[str]) -> Iterator[Document]:
    """Read the whole file as one document, whose id is `file.prefix`."""
    text = "".join(take_characters(lines, MAX_RECORD_CHARACTERS + 1))
    if len(text) > MAX_RECORD_CHARACTERS:
        raise file.too_long(1)
    yield Document(file.prefix, text)


def read_mallet(file: File, lines: Iterator[str]) -> Iterator[Document]:
    """Read lines of an id, a label (which is ignored) and the text."""
    for line in lines:
        if len(fields := line.split("\t", 2)) == 3 and line.strip():
            yield Document(fields[0].strip(), fields[2])
        elif line.strip() and (match := _MALLET_LINE.match(line)):
            yield Document(match[1], match[2])
