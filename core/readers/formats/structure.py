"""Signs that a text file which no format has claimed is not plain text either."""

import re
from collections import Counter
from typing import NamedTuple

from sketchlda.errors import option


class Structure(NamedTuple):
    #: Completes "it looks like".
    name: str
    #: May hold {format}, {tokens} or {delimiter}, which stand for options.
    way_out: str
    #: Whether it is so plain that a file that was named is refused, and not only warned of.
    certain: bool = False

    def advice(self) -> str:
        way_out = self.way_out.format(
            format=option("format"),
            tokens=option("format", "tokens"),
            delimiter=f"{option('format', 'csv')} and {option('delimiter')}",
        )
        return f"looks like {self.name}, and not like plain text: {way_out}"


_SAVE = "save its texts as CSV or JSON lines"
_PANDOC = "convert it to text, as pandoc does"
_TABLE = Structure("a table", "give {delimiter}")
_TAGGED = Structure("YAML or tagged records", f"{_SAVE}, or name its {{format}}")
_TIME = r"(?:\d+:)?\d\d:\d\d[.,]\d+"

#: What a file starts with, after any comments.
_STARTS = (
    (r"<\?xml\s|<!DOCTYPE\s", Structure("XML", _SAVE, True)),
    (r"\{\\rtf\d", Structure("RTF", "save it as docx or text", True)),
    (r"\\document(?:class|style)[\[{]", Structure("LaTeX", _PANDOC, True)),
    (
        rf"WEBVTT\b|\d+\s+{_TIME} --> |\[Script Info\]|{_TIME},{_TIME}\n",
        Structure("subtitles", "save the words without their times", True),
    ),
    (
        r"(?:CREATE|DROP) (?:TABLE|DATABASE) [^\n]*[(;]|INSERT INTO \S+ (?:\(|VALUES)|/\*!\d{5} "
        r"|SET \w+ ?= ?\S+;|PRAGMA \w+=|BEGIN TRANSACTION;",
        Structure("an SQL dump", "load it into a database, and export the table as CSV", True),
    ),
    (r"(?i:@relation)\s", Structure("Weka's ARFF", "save it as CSV", True)),
    (r"WARC/\d\.\d\n", Structure("a web archive", _SAVE, True)),
    (r"BEGIN:V(?:CALENDAR|CARD)\n", Structure("a calendar or an address book", _SAVE, True)),
    (r"#!/|<\?php\s", Structure("a program", "check the path")),
    (r"%YAML \d", _TAGGED),
)
_START = re.compile(
    r"(?:\s++|(?:--|%(?!YAML))[^\n]*+\n)*+(?:{})".format("|".join(f"({s})" for s, _ in _STARTS))
)
#: What lines start with, and the share of lines that must.
_LINES = (
    (
        r"\d+(?:[-.]\d+)?\t(?:[^\t\n]*+\t){8}[^\t\n]*+$|# (?:sent_id|text|newdoc id) = "
        r"|\S++(?:[ \t]\S++){0,3}[ \t](?:O|[BI]-[A-Za-z_-]++)$",
        0.9,
        Structure("CoNLL, with a token a line", "join each document's tokens on a line", True),
    ),
    (
        r"[-+]?\.?\d[-+\d.,;eE \t]*+$",
        0.95,
        Structure("only numbers", "give {tokens} if each stands for a word, or name the {format}"),
    ),
    (r"\s*+</?[A-Za-z][\w:.-]*+(?:\s[^<>\n]*+)?/?>", 0.3, Structure("XML or HTML", _SAVE)),
    (r"\s*+\\[a-z]{3,}+[\[{]", 0.25, Structure("LaTeX", _PANDOC)),
    (r"""\s*+(?:\[?\{\s*u?["'][^"'\n]*+["']\s*:|"[^"\n]*+":\s)""", 0.5,
     Structure("broken JSON, or Python's records", _SAVE)),
    (r"\[?\d{1,4}[-/.]\d\d?[-/.]\d{1,4},? \d\d?:\d\d[^\n:]{0,9}(?::\d\d)?[^\n:]{1,50}: ", 0.6,
     Structure("a chat or a log", _SAVE)),
    (r"__label__\S", 0.9, Structure("fastText's labelled lines", "take the labels off")),
    (r"[^\x01\n]*+\x01", 0.9, _TABLE),
)  # fmt: skip
_LINE = re.compile("|".join(f"({pattern})" for pattern, _, _ in _LINES))
_TAG = re.compile(r"\s*+(?:- )?([A-Za-z][\w/-]{0,30}+):(?:\s|$)|([A-Z][A-Z\d]{1,3}) *- |([%.]\w)\s")
_MIN_LINES, _MAX_LINES, _MAX_CHARACTERS = 5, 200, 500


def find_structure(head: list[str], quickly: bool = False) -> Structure | None:
    """What the first lines look like, if not plain text. `quickly` suits many small files."""
    start = "".join(line[:_MAX_CHARACTERS] for line in head[: 4 if quickly else 60])
    if (match := _START.match(start)) and match.lastindex:
        return _STARTS[match.lastindex - 1][1]
    if len(head) < _MIN_LINES:
        return None
    if quickly and not any(_LINE.match(head[n][:_MAX_CHARACTERS]) for n in (0, 3, 4)):
        return None
    lines = [line for line in head[:_MAX_LINES] if line.strip()]
    if len(lines) < _MIN_LINES:
        return None
    starts = [line[:_MAX_CHARACTERS] for line in lines]
    found = Counter(match.lastindex for match in map(_LINE.match, starts) if match)
    for number, (_, share, structure) in enumerate(_LINES, 1):
        if found[number] >= max(share * len(lines), 3):
            return structure
    if quickly:
        return None
    return _TAGGED if _is_tagged(starts) else _TABLE if _is_table(lines) else None


def _is_tagged(lines: list[str]) -> bool:
    """Whether several tags keep coming back at the starts of lines."""
    tags = Counter(match[match.lastindex or 0] for match in map(_TAG.match, lines) if match)
    repeated = [count for count in tags.values() if count >= 3]
    unindented = sum(not line[0].isspace() for line in lines)
    return len(repeated) >= 2 and 2 * sum(repeated) >= unindented


def _is_table(lines: list[str]) -> bool:
    """Whether nearly every line has a delimiter where prose has none, even if rows are ragged."""
    for delimiter in (r"\S\t", r"\|", r"\S;\S", r"\S::\S", r'^"?[^\s,]*"?,(?!\d{3}\b)\S|","'):
        search = re.compile(delimiter).search
        if sum(bool(search(line[: 10 * _MAX_CHARACTERS])) for line in lines) >= 0.85 * len(lines):
            return True
    return False
