"""Running text that is broken into lines of a fixed width, so that a line is no document."""

import re
from collections.abc import Iterator
from itertools import pairwise

from sketchlda.errors import option
from sketchlda.readers.documents import MAX_RECORD_CHARACTERS, Document, File
from sketchlda.readers.formats.format import Format

_MARKS = ".!?\u3002\uff01\uff1f\u061f\u0964"
_ENDS_SENTENCE = re.compile(f"[{_MARKS}:][\\W_]{{0,4}}$").search
_HOLDS_SENTENCE_END = re.compile(f"\\w[{_MARKS}]\\W{{0,2}} +\\w|\u3002\\w").search
_MIN_LINES, _MIN_WIDTH, _MAX_WIDTH, _MAX_PARAGRAPH_LINES = 6, 25, 135, 60


def is_wrapped(head: list[str]) -> bool:
    """Whether many lines fill the same width and break off in the middle of a sentence."""
    lines = [line.rstrip() for line in head]
    lengths = sorted(len(line) for line in lines if line)
    if len(lengths) < _MIN_LINES:
        return False
    width, widest = (lengths[len(lengths) * percent // 100] for percent in (80, 97))
    if not _MIN_WIDTH <= width <= _MAX_WIDTH or widest > 1.25 * width:
        return False
    if lengths[0] > 0.85 * width:  # No paragraph ends: these are texts cut or sorted by length.
        return False
    # A line is full if the next word had no room on it.
    followed = [(a, b.split(None, 1)[0]) for a, b in pairwise(lines) if a and b]
    full = [(a, word) for a, word in followed if len(a) + min(len(word), 12) >= 0.92 * width]
    if len(full) < max(0.7 * len(followed), len(lengths) / 3):
        return False
    run_on = sum(not _ENDS_SENTENCE(a) and b[0].isalpha() and not b[0].isupper() for a, b in full)
    sentences = sum(bool(_HOLDS_SENTENCE_END(line)) for line in lines)
    return sentences >= max(len(lengths) / 12, 2) and 5 * run_on >= 2 * len(full)


def has_paragraphs(head: list[str]) -> bool:
    """Whether blank lines part the text, and mostly come after the end of a sentence."""
    last = [a.rstrip()[-9:] for a, b in pairwise(head) if b.isspace() and not a.isspace()]
    ended = sum(bool(_ENDS_SENTENCE(line)) for line in last)
    return _MAX_PARAGRAPH_LINES * len(last) >= len(head) and 5 * ended >= 2 * len(last) > 0


def read_paragraphs(file: File, lines: Iterator[str]) -> Iterator[Document]:
    """Read what lies between blank lines as a document, whose id is its first line's number."""
    if not file.options.format:
        file.notes.append(
            f"as its lines are wrapped ({option('format', 'text')} reads it whole, "
            f"and {option('format', 'lines')} by line)"
        )
    paragraph, first, size = list[str](), 0, 0
    for number, line in enumerate(lines, 1):
        if line.strip():
            first, size = (first, size + len(line)) if paragraph else (number, len(line))
            if size > MAX_RECORD_CHARACTERS:
                raise file.too_long(first)
            paragraph.append(line)
        elif paragraph:
            yield Document(f"{file.prefix}{first}", "".join(paragraph))
            paragraph = []
    if paragraph:
        yield Document(f"{file.prefix}{first}", "".join(paragraph))


FORMATS = [Format("paragraphs", read_paragraphs)]
