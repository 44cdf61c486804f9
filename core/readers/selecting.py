"""Which of the files in a folder hold documents, by their names and, if need be, their content."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from sketchlda.errors import InputError
from sketchlda.readers.archives import named_like_archive
from sketchlda.readers.decoding import read_head
from sketchlda.readers.documents import File, suffix_of
from sketchlda.readers.folders import Entry
from sketchlda.readers.foreign import BINARY_SUFFIXES, CODE_SUFFIXES
from sketchlda.readers.formats import detect
from sketchlda.readers.formats.format import Format
from sketchlda.readers.formats.structure import find_structure
from sketchlda.readers.opening import open_bytes
from sketchlda.settings import ReadOptions
from sketchlda.storage.files import is_file

#: The names of files that describe a data set.
_ABOUT = re.compile(
    r"((.*[._ -])?(read[ _-]?me|codebook)([._ -].*)?"
    r"|(licen[cs]e|copying)([._ -].*)?"
    r"|(sources?|citation|authors|notice|changelog|changes|contributing|credits|copyright|manifest"
    r"|description|about|(md5|sha\d+|check)sums?)(\.(txt|md|rst|pdf|html|cff|bib))?"
    r"|(datapackage|dataset[_-](infos?|metadata|dict)|croissant)\.json)",
    re.IGNORECASE,
)
_FEW_FILES, _FAR_LARGER = 3, 10
_INDEX_SUFFIXES = ".csv", ".tsv", ".xlsx", ".json"
_TEXT_READ_AS_BYTES = "eml", "mbox", "html"


class Selection(NamedTuple):
    kept: list[Entry]
    #: Files that hold no documents, or none in the format that was asked for.
    others: list[Entry]
    #: Files such as README, which only describe the rest.
    about: list[Entry]
    #: Archives that lie beside what was unpacked from them.
    copies: list[Entry]


def select(folder: Path, found: list[Entry], options: ReadOptions) -> Selection:
    copies = _unpacked_archives(found)
    about = [entry for entry in found if _is_about(entry) and entry not in copies]
    aside = {*about, *copies}
    rest = [entry for entry in found if entry not in aside]
    kept = _readable(folder, rest, options)
    if about and not (rest and _describe_only(folder, about, kept, options)):
        kept, about = kept | _readable(folder, about, options), []
    if not options.format and (indexes := _indexes(folder, kept)):
        kept, about = kept - set(indexes), about + indexes
    aside = {*about, *copies}
    others = [entry for entry in found if entry not in kept and entry not in aside]
    return Selection([entry for entry in found if entry in kept], others, about, sorted(copies))


def describe_kinds(found: list[Entry]) -> str:
    """Count files by suffix, as in "3 .png, 1 .doc"."""
    kinds = Counter(_suffix(entry) or "without a suffix" for entry in found)
    shown = [f"{count:,} {suffix}" for suffix, count in kinds.most_common(5)]
    return ", ".join(shown + ["..."] * (len(kinds) > 5))


def holds_many(entry: Entry) -> bool:
    """Whether the name is that of a table, a mailbox or another collection of documents."""
    kind = detect.BY_SUFFIX.get(_suffix(entry))
    return entry.role == "part" or (kind is not None and detect.holds_many(kind.name))


def _suffix(entry: Entry) -> str:
    return suffix_of(entry.name.rpartition("/")[2])


def _is_about(entry: Entry) -> bool:
    is_table = holds_many(entry) and _suffix(entry) not in (".json", ".bib")
    name = entry.name.rpartition("/")[2]
    return bool(_ABOUT.fullmatch(name)) and not is_table and not named_like_archive(name)


def _describe_only(folder: Path, about: list[Entry], kept: set[Entry], how: ReadOptions) -> bool:
    """Whether README and the like lie beside data, and are not documents among documents."""
    if how.format or not kept:
        return how.format != "text" and (bool(kept) or len(about) <= _FEW_FILES)
    if all(holds_many(entry) or named_like_archive(entry.name) for entry in kept):
        return True
    if len(kept) > _FEW_FILES:
        return False
    largest = [max(size_of(folder / e.name) for e in group) for group in (kept, about)]
    return largest[0] >= _FAR_LARGER * largest[1]


def _indexes(folder: Path, kept: set[Entry]) -> list[Entry]:
    """The one or two small tables beside many documents, which list their titles or dates."""
    tables = sorted(entry for entry in kept if _suffix(entry) in _INDEX_SUFFIXES)
    if not 0 < len(tables) < _FEW_FILES or len(kept) < _FAR_LARGER * len(tables):
        return []
    documents = [entry for entry in kept if not holds_many(entry)]
    sizes = [sum(size_of(folder / entry.name) for entry in own) for own in (tables, documents)]
    return tables if _FAR_LARGER * sizes[0] <= sizes[1] else []


def size_of(path: Path) -> int:
    return path.stat().st_size if is_file(path) else 0


def _unpacked_archives(found: list[Entry]) -> set[Entry]:
    """The archives such as a.zip beside which there is a folder a, or a file such as a.csv."""
    archives = {entry for entry in found if named_like_archive(entry.name)}
    stems = set()
    for entry in found if archives else ():
        if entry not in archives:
            stems.add(entry.name)
            stems.add(entry.name.rpartition(".")[0])
            stems.update(entry.name[: slash.start()] for slash in re.finditer("/", entry.name))
    ending = re.compile(r"(\.tar)?\.\w+$", re.IGNORECASE)
    return {entry for entry in archives if ending.sub("", entry.name) in stems}


def _readable(folder: Path, found: list[Entry], options: ReadOptions) -> set[Entry]:
    archives = {entry for entry in found if named_like_archive(entry.name)}
    found = [entry for entry in found if entry not in archives]
    if options.format:
        return archives | _in_format(folder, found, options, detect.FORMATS[options.format])
    named = {entry for entry in found if entry.role or detect.is_known_suffix(_suffix(entry))}
    odd = [entry for entry in found if entry not in named and not _is_for_machines(entry)]
    if len(odd) <= len(named):
        # These are then notes and logs, unless the "suffix" is just the end of "Mr. Smith".
        odd = [entry for entry in odd if not _suffix(entry)[1:].isalnum()]
    return archives | named | {entry for entry in odd if _format_of(folder / entry.name, options)}


def _is_for_machines(entry: Entry) -> bool:
    return _suffix(entry) in BINARY_SUFFIXES or _suffix(entry) in CODE_SUFFIXES


def _in_format(folder: Path, found: list[Entry], options: ReadOptions, kind: Format) -> set[Entry]:
    """The files that may have the format that the user has named."""
    some_are_named = any(_suffix(entry) in kind.suffixes for entry in found)

    def fits(entry: Entry) -> bool:
        suffix = _suffix(entry)
        other = detect.BY_SUFFIX.get(suffix)
        if suffix in kind.suffixes:
            return True
        if other and other.binary and kind.name == "text":  # Such as a PDF, which is one text.
            return not detect.holds_many(other.name)
        if suffix in BINARY_SUFFIXES or (other and other.binary and not kind.binary):
            return False
        if kind.name in _TEXT_READ_AS_BYTES and not (other or some_are_named):
            return suffix not in CODE_SUFFIXES
        if kind.binary or (some_are_named and not kind.options):
            return entry.role == "message" or _format_of(folder / entry.name, options) == kind.name
        # A table may be named .txt or .tsv, though it is said to be CSV.
        alike = other.options == kind.options if other else suffix not in CODE_SUFFIXES
        return alike or not some_are_named

    return set(filter(fits, found))


def _format_of(path: Path, options: ReadOptions) -> str:
    """The format that the content shows. Text with an unknown structure has none."""
    file = File(path, options, in_folder=True, quiet=True)
    try:
        if not is_file(path):
            return ""
        with open_bytes(file) as opened:
            if binary := detect.binary_format(file, opened.head):
                return binary
        head = read_head(file)
        name = detect.claimed_format(file, head)
    except InputError:
        return ""
    start = "".join(head[:200])[:4000]
    is_words = 2 * sum(c.isalpha() or c > "\xff" for c in start) > len("".join(start.split()))
    return name or ("text" if is_words and not find_structure(head, quickly=True) else "")
