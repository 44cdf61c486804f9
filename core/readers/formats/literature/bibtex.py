"""BibTeX and BibLaTeX, also as databases write them: with odd keys and unbalanced braces."""

import re
from collections.abc import Iterator
from itertools import pairwise

from sketchlda.errors import LimitError
from sketchlda.readers.documents import MAX_RECORD_CHARACTERS, Document, File
from sketchlda.readers.formats.literature.latex import latex_to_text
from sketchlda.readers.formats.literature.records import (
    Fields,
    Record,
    no_records,
    to_documents,
    warn_cut_off,
)

ENTRY = re.compile(r"[ \t]*@([A-Za-z]+)[ \t]*[{(]")
_ENTRY_IN_LINE = re.compile(r"^[ \t]*@([A-Za-z]+)[ \t]*[{(]|(?<=\})[ ,\ufeff]*@([A-Za-z]+)\{")
_FIELDS = Fields(
    ("title", "booktitle"),
    ("abstract", "abstractnote"),
    ("citekey", "doi"),
    ("keywords", "author_keywords"),
)
_NO_WORKS = ("comment", "preamble", "set", "xdata", "control")
_GAP = r"(?:[\s,]|%[^\n]*+)*+"
_NAME = re.compile(_GAP + r"([^\s=,{}\"][^=,{}\"\n]{0,80})=\s*")
_END = re.compile(_GAP + r"[})]")
_BARE_VALUE = re.compile(r"[^\s,#{})\"]*")
_JOIN = re.compile(r"\s*+#\s*")
_DELIMITER = re.compile(r'\\.|[{}"]', re.DOTALL)
_FIELD_LINE = re.compile(r"^[ \t]*+([A-Za-z][\w \xa0-]{0,40})=[ \t]*+(?=[{\"]|\w+,?$)", re.M)
#: The most that all @string definitions may hold, and that they may add to one entry.
_MAX_STRING_CHARACTERS = 2**22


def read(file: File, lines: Iterator[str]) -> Iterator[Document]:
    return to_documents(file, _records(file, lines), _FIELDS, latex_to_text)


def _records(file: File, lines: Iterator[str]) -> Iterator[Record]:
    strings: dict[str, str] = {}
    defined, closed = 0, True
    for kind, body in _entries(file, lines):
        if kind == "string":
            definitions = _parse_fields(file, body, strings) or {}
            strings.update(definitions)
            if (defined := defined + sum(map(len, definitions.values()))) > _MAX_STRING_CHARACTERS:
                raise _too_many_strings(file)
        elif kind not in _NO_WORKS:
            key, _, rest = body.partition(",")
            if "=" in key:  # Some programs write no key.
                key, rest = "", body
            elif not rest:
                key = key.partition("}")[0]
            parsed = _parse_fields(file, rest, strings)
            fields = _fields_by_line(rest) if parsed is None else parsed
            closed = parsed is not None or body.rstrip().endswith("}")
            if "subtitle" in fields:
                fields["title"] = f"{fields.get('title', '')}: {fields['subtitle']}"
            yield {"citekey": [key], **{name: [value] for name, value in fields.items()}}
    if not closed:
        warn_cut_off(file)


def _entries(file: File, lines: Iterator[str]) -> Iterator[tuple[str, str]]:
    """Yield each entry's type, and all from its opening brace to the start of the next."""
    kind, size, filled = "", 0, False
    parts: list[str] = []
    for number, line in enumerate(lines, 1):
        position = 0
        for start in _ENTRY_IN_LINE.finditer(line) if "@" in line else ():
            if kind:
                yield kind, "".join([*parts, line[position : start.start()]])
            kind, parts, size, position = (start[1] or start[2]).lower(), [], 0, start.end()
        if not kind:
            filled = filled or line.strip()[:1] not in ("", "%")
            continue
        parts.append(line[position:])
        if (size := size + len(parts[-1])) > MAX_RECORD_CHARACTERS:
            raise file.too_long(number)
    if kind:
        yield kind, "".join(parts)
    elif filled:
        raise no_records(file, "BibTeX")


def _parse_fields(file: File, body: str, strings: dict[str, str]) -> dict[str, str] | None:
    """The fields by BibTeX's rules, or None if the entry breaks them."""
    fields: dict[str, str] = {}
    position = expanded = 0
    while not (end := _END.match(body, position)):
        if not (name := _NAME.match(body, position)):
            return None
        position, parts = name.end(), []
        while True:
            if body.startswith(("{", '"'), position):
                if (close := _closing(body, position)) < 0:
                    return None
                parts.append(body[position + 1 : close])
                position = close + 1
            elif bare := _BARE_VALUE.match(body, position):
                parts.append(strings.get(bare[0].lower(), bare[0]))
                position = bare.end()
                if (expanded := expanded + len(parts[-1])) > _MAX_STRING_CHARACTERS:
                    raise _too_many_strings(file)
            if not (join := _JOIN.match(body, position)):
                break
            position = join.end()
        fields.setdefault(name[1].strip().lower(), "".join(parts))
    # Fields after the end show that a stray brace has closed the entry early.
    return None if _FIELD_LINE.search(body, end.end()) else fields


def _closing(body: str, start: int) -> int:
    """Where the value that opens at `start` closes, or -1."""
    closer, depth = "}" if body[start] == "{" else '"', 0
    for match in _DELIMITER.finditer(body, start + 1):
        if match[0] == closer and depth == 0:
            return match.start()
        depth += (match[0] == "{") - (match[0] == "}")
    return -1


def _fields_by_line(body: str) -> dict[str, str]:
    """The fields of an entry with unbalanced braces, taking each to start a line."""
    fields: dict[str, str] = {}
    for name, following in pairwise([*_FIELD_LINE.finditer(body), None]):
        if name:
            value = body[name.end() : following.start() if following else None]
            fields.setdefault(name[1].strip().lower(), value.lstrip('{"').rstrip('}", \t\n'))
    return fields


def _too_many_strings(file: File) -> LimitError:
    return LimitError(
        f"{file}: its @string values add up to over {_MAX_STRING_CHARACTERS:,} characters: "
        "write them out in the entries"
    )
