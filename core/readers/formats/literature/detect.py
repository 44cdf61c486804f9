"""Recognising a literature export by its first lines, under any name."""

import re
from collections.abc import Callable

from sketchlda.readers.documents import File
from sketchlda.readers.formats.literature import bibtex, citations
from sketchlda.readers.formats.literature.tagged import Layout

_PREAMBLE_LINES = 200
#: Files of these kinds may quote a record, so they are exports only if they begin with one.
_QUOTING_SUFFIXES = (
    *(".md", ".markdown", ".rst", ".html", ".htm", ".tex", ".eml", ".mbox"),
    *(".csv", ".tsv", ".json", ".jsonl"),
)
_EXPORT_HEADER = re.compile(
    r"FN |VR |Scopus|EXPORT DATE|Provider:|Database:|Content:|Tagformat:|Record #|<?\d+\.? ?>?$|%"
)
_BIBTEX_FIELD = re.compile(r"\b\w+\s*=\s*[{\"]")
_XML_PROLOGUE = r"\s*+(?:<[?!][^>]*+>\s*+)*+"
_PUBMED_ROOT = re.compile(_XML_PROLOGUE + r"<(Pubmed(Book)?Article|MedlineCitation)(Set)?[\s>]")
_ENDNOTE_ROOT = re.compile(_XML_PROLOGUE + r"<xml>\s*<records>")


def is_tagged(layout: Layout, file: File, head: list[str]) -> bool:
    first = _first_record(file, head, layout.start.match)
    if first is None:
        return False
    tags = {match[1].lower() for match in map(layout.tag.match, head[first:]) if match}
    return len(tags) > 1 and not tags.isdisjoint((*layout.fields.title, *layout.fields.abstract))


def is_bibtex(file: File, head: list[str]) -> bool:
    first = _first_record(file, head, bibtex.ENTRY.match)
    return first is not None and any(
        _BIBTEX_FIELD.search(line[:200]) for line in head[first : first + 30]
    )


def is_scopus_text(file: File, head: list[str]) -> bool:
    has_header = any(line.startswith("EXPORT DATE:") for line in head[:4])
    if not has_header and (file.suffix in _QUOTING_SUFFIXES or "SOURCE: Scopus\n" not in head):
        return False
    return any(map(citations.SCOPUS_SOURCE.match, head[:14]))


def is_pubmed_text(file: File, head: list[str]) -> bool:
    start = _start(head).lstrip()
    if not citations.PUBMED_NUMBER.match(start) or file.suffix in _QUOTING_SUFFIXES:
        return False
    end = next((n for n, line in enumerate(head) if citations.PUBMED_ID.match(line)), 0)
    return sum(map(str.isspace, head[:end])) >= 3  # The source, the title and the authors.


def is_pubmed_xml(file: File, head: list[str]) -> bool:
    return bool(_PUBMED_ROOT.match(_start(head)))


def is_endnote_xml(file: File, head: list[str]) -> bool:
    return bool(_ENDNOTE_ROOT.match(_start(head)))


def _start(head: list[str]) -> str:
    return "".join(line[:500] for line in head[:8])


def _first_record(file: File, head: list[str], starts: Callable[[str], object]) -> int | None:
    """The line where the first record starts, unless the file is a text that only quotes some."""
    line = next(filter(starts, head[:_PREAMBLE_LINES]), None)
    if line is None:
        return None
    first = head.index(line)
    preamble = [text for text in head[:first] if text.strip() and not _EXPORT_HEADER.match(text)]
    if not preamble:
        return first
    if file.suffix in _QUOTING_SUFFIXES or preamble[0].startswith(("From ", "From:", "<")):
        return None
    several = sum(1 for _ in filter(starts, head)) > 1
    return first if several and 5 * sum(map(len, preamble)) < sum(map(len, head)) else None
