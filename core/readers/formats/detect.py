"""The list of all formats, and finding which one a file has."""

from sketchlda.errors import option
from sketchlda.readers.documents import File
from sketchlda.readers.formats import counts, literature, prose, tables, wrapped
from sketchlda.readers.formats.structure import find_structure

#: By name. Of two formats that both claim a file, the earlier one gets it.
FORMATS = {
    f.name: f for group in (literature, counts, tables, prose, wrapped) for f in group.FORMATS
}
BY_SUFFIX = {suffix: f for f in reversed(FORMATS.values()) for suffix in f.suffixes}
_BINARY = [f for f in FORMATS.values() if f.binary]
_TEXTUAL = [f for f in FORMATS.values() if not f.binary]
_TEXTUAL_BY_SUFFIX = {suffix: f.name for f in reversed(_TEXTUAL) for suffix in f.suffixes}
_COLLECTIONS = {f.name for group in (literature, counts, tables) for f in group.FORMATS}
_COLLECTIONS |= {"mbox", "mediawiki", "mallet", "lines", "tokens", "paragraphs"}
_TEXT_SUFFIXES = ("", ".txt", ".text", ".md", ".rst", ".dat")


def is_known_suffix(suffix: str) -> bool:
    known = suffix in _TEXT_SUFFIXES or suffix in BY_SUFFIX
    return known or suffix[1:].isdigit() or suffix.startswith(".xml")


def holds_many(name: str) -> bool:
    """Whether a file of this format is a collection, such as a table, and not one document."""
    return name in _COLLECTIONS


def binary_format(file: File, head: bytes) -> str:
    """The binary format that the first bytes show, or an empty string for text."""
    found = [f for f in _BINARY if f.recognises and f.recognises(file, head)]
    # Formats that are zips inside start alike, and then the name decides.
    return next(
        (f.name for f in found if file.suffix in f.suffixes), found[0].name if found else ""
    )


def claimed_format(file: File, head: list[str]) -> str:
    """The format that the first lines or the name show, or an empty string."""
    for kind in _TEXTUAL:
        if kind.recognises and kind.recognises(file, head):
            return kind.name
    if name := _TEXTUAL_BY_SUFFIX.get(file.suffix):
        return name
    return next((f.name for f in _TEXTUAL if f.resembles and f.resembles(file, head)), "")


def text_format(file: File, head: list[str]) -> str:
    """The format of a text file. If it is read as plain text in doubt, `file.doubt` says why."""
    if name := claimed_format(file, head):
        return name
    options = file.options
    as_table = options.text_column or options.delimiter or options.header_row is not None
    if as_table and not file.in_folder:
        return "csv"
    whole = file.in_folder or file.is_one_text
    if structure := find_structure(head, quickly=whole):
        as_it_is = f"{option('format', 'text' if whole else 'lines')} reads it as it is"
        file.doubt = f"{structure.advice()}. {as_it_is}"
        if structure.certain and not file.in_folder:
            raise file.error(f"it {file.doubt}")
    if whole:
        if file.is_one_text:
            file.notes.append(f"each file one document ({option('format', 'lines')} reads by line)")
        return "text"
    if not structure and wrapped.is_wrapped(head):
        if file.will_be_split:
            return "text"
        if wrapped.has_paragraphs(head):
            return "paragraphs"
        file.doubt = (
            "looks like one text with wrapped lines, but each line is read as a document: "
            f"give {option('format', 'text')} and {option('split')} to cut it into passages"
        )
    return "lines"
