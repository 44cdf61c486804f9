"""Exports with a tag before each field: RIS, MEDLINE, Web of Science, EndNote and RefWorks."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sketchlda.readers.documents import MAX_RECORD_CHARACTERS, Document, File
from sketchlda.readers.formats.literature.records import (
    Fields,
    Record,
    no_records,
    to_documents,
    warn_cut_off,
)


class Layout(NamedTuple):
    title: str
    #: Matches the tag at the start of a line. A line with none continues the field before it.
    tag: re.Pattern[str]
    #: Matches the line that starts a record.
    start: re.Pattern[str]
    fields: Fields
    #: The tag that ends a record, if there is one.
    end: str = ""


LAYOUTS = {
    "ris": Layout(
        "RIS",
        re.compile(r" ?([A-Z][A-Z0-9])(?:[ \xa0]{2,3}[-–]|\s[-–](?=\s|$))"),
        re.compile(r" ?TY\s{1,3}[-–]\s"),
        Fields(("ti", "t1", "ct", "bt", "st"), ("ab", "n2"), ("an", "id", "do"), ("kw",), ("do",)),
        end="ER",
    ),
    "medline": Layout(
        "MEDLINE",
        re.compile(r"([A-Z][A-Z0-9]{1,3})[ \xa0]{0,2}[-–](?=\s|$)"),
        re.compile(r"PMID ?[-–]\s*\d+\s*$|<\d+>\s*$"),  # Ovid numbers its records instead.
        Fields(
            ("ti", "bti", "tt"), ("ab", "oab"), ("pmid", "ui", "an"), ("ot", "mh"), ("doi", "do")
        ),
    ),
    "wos": Layout(
        "Web of Science",
        re.compile(r"([A-Z][A-Z0-9])(?= |$)"),
        re.compile(r"PT [A-Z]\w{0,11}\s*$"),
        Fields(("ti",), ("ab",), ("ut", "di"), ("de", "id"), ("di",)),
        end="ER",
    ),
    "endnote": Layout(
        "EndNote",
        re.compile(r"(%\S)(?= |$)"),
        re.compile(r"%0 \w"),
        Fields(("%t",), ("%x",), ("%m", "%r", "%f"), ("%k",), ("%r",)),
    ),
    "refworks": Layout(
        "RefWorks",
        re.compile(r"([A-Z][A-Z0-9])(?= |$)"),
        re.compile(r"RT (Journal|Book|Conference|Dissertation|Report|Generic|Newspaper|Web Page)"),
        Fields(("t1",), ("ab",), ("an", "id", "do"), ("k1",), ("do",)),
    ),
}
_ANY_START = re.compile(r"TY  - [A-Z]+$|PMID- \d+$|PT [A-Z]$|%0 \w|@[A-Za-z]+\{.*,$")
#: Where `cat` has put a file after one that lacks its last line end.
_JOINED_START = re.compile(r"PMID- \d+$|%0 (?:Journal Article|Book|Conference \w+|Thesis)$")


def read(layout: Layout, file: File, lines: Iterator[str]) -> Iterator[Document]:
    return to_documents(file, _records(layout, file, lines), layout.fields)


def _records(layout: Layout, file: File, lines: Iterator[str]) -> Iterator[Record]:
    """Text outside the records, such as a provider's header or a record's number, is left out."""
    fields: list[tuple[str, list[str]]] = []
    size, found, filled, after_blank = 0, False, False, False
    for number, line in _separated(lines):
        if line.isspace():
            after_blank = True
            continue
        filled, tag = True, layout.tag.match(line)
        if layout.start.match(line):
            if _is_record(layout, fields):
                yield _record(fields)
                fields = []
            size, found = 0, True
        elif (after_blank or not fields) and _ANY_START.match(line):
            raise file.error(
                f"this record is not in the format {layout.title}: keep each format in a file of "
                "its own, and give all of the files",
                number,
            )
        after_blank = False
        if (size := size + len(line)) > MAX_RECORD_CHARACTERS:
            raise file.too_long(number)
        if not tag:
            if fields:
                fields[-1][1].append(line)
        elif tag[1] == layout.end:
            if fields:
                yield _record(fields)
            fields, size, found = [], 0, True
        else:
            fields.append((tag[1].lower(), [line[tag.end() :]]))
    if _is_record(layout, fields):
        if layout.end:
            warn_cut_off(file)
        yield _record(fields)
    elif filled and not found:
        raise no_records(file, layout.title)


def _separated(lines: Iterator[str]) -> Iterator[tuple[int, str]]:
    """Number the lines, and part one that holds the end of a file and the start of the next."""
    for number, line in enumerate(lines, 1):
        joined = ("PMID- " in line or "%0 " in line) and _JOINED_START.search(line, 1)
        if joined and not line[joined.start() - 1].isspace():
            yield number, line[: joined.start()].removesuffix("\ufeff")
            line = joined[0]
        yield number, line


def _is_record(layout: Layout, fields: list[tuple[str, list[str]]]) -> bool:
    """Whether `fields` are more than a file's header or trailer, which may have tags too."""
    wanted = {"ty", "pmid", "pt", "%0", "rt", *layout.fields.title, *layout.fields.abstract}
    return any(tag in wanted for tag, _ in fields)


def _record(fields: list[tuple[str, list[str]]]) -> Record:
    record: Record = {}
    for tag, lines in fields:
        value = "".join(lines).strip()
        is_doi = tag in ("lid", "aid") and value.endswith("[doi]")
        record.setdefault(tag, []).append(value)
        if is_doi:
            record.setdefault("doi", []).append(value)
    return record
