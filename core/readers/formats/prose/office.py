"""Word (.docx) and OpenDocument (.odt) files, which are both zip archives of XML."""

import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO
from xml.parsers import expat

from sketchlda.errors import InputError, LimitError
from sketchlda.readers.documents import MAX_NESTING, MAX_RECORD_CHARACTERS, Document, File

WORD_SUFFIXES = (".docx", ".docm", ".dotx")
MAX_PART_BYTES = 2**28

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FIRST_WORD_PARTS = (b"[Content_Types].xml", b"_rels/", b"docProps/", b"word/", b"customXml/")
_PREFIXES = {
    "http://schemas.openxmlformats.org/wordprocessingml/2006/main": "w",
    "http://purl.oclc.org/ooxml/wordprocessingml/main": "w",  # Strict.
    "http://schemas.openxmlformats.org/markup-compatibility/2006": "mc",
    "urn:oasis:names:tc:opendocument:xmlns:text:1.0": "text",
    "urn:oasis:names:tc:opendocument:xmlns:office:1.0": "office",
}
_PARAGRAPHS = {"w:p", "text:p", "text:h"}
_SKIPPED = {
    *("w:del", "w:moveFrom", "w:rPrChange", "w:pPr", "w:rt"),
    "mc:Fallback",  # A second copy of a text box, for older programs.
    *("text:tracked-changes", "text:note-citation", "text:ruby-text", "office:annotation"),
    *("text:table-of-content", "office:binary-data", ":desc", ":title"),
}
_CHARACTERS = {
    **dict.fromkeys(("w:tab", "w:ptab", "w:sym", "text:tab", "text:s"), " "),
    **dict.fromkeys(("w:br", "w:cr", "text:line-break"), "\n"),
    "w:noBreakHyphen": "-",
}


def is_word(file: File, head: bytes) -> bool:
    if file.suffix in WORD_SUFFIXES:
        return head.startswith((_ZIP, _OLE))
    is_office = head.startswith(_ZIP) and head.startswith(_FIRST_WORD_PARTS, 30)
    return is_office and bool(re.search(rb"PK\x03\x04.{26}word/", head, re.S))


def is_open_document(file: File, head: bytes) -> bool:
    declared = head.startswith(b"mimetypeapplication/vnd.oasis.opendocument.text", 30)
    return head.startswith(_ZIP) and (declared or file.suffix == ".odt")


def read_word(file: File, stream: IO[bytes]) -> Iterator[Document]:
    if stream.read(4) == _OLE:
        raise file.error(
            "it has a password, or is an old .doc file: save it from Word as .docx with no password"
        )
    text = _Text(file)
    with _archive(file, stream, "Word") as archive:
        body = _related(file, archive, "").get("officeDocument", "word/document.xml")
        related = _related(file, archive, body)
        text.add(archive, body)
        for kind in ("footnotes", "endnotes"):
            if kind in related:
                text.add(archive, related[kind])
    if not text.has_body:
        raise file.error("it is an Office file, but no Word document: save its text as .docx")
    if "aFChunk" in related:
        file.warn("text that it imports from another format is left out: save it again in Word.")
    yield text.document()


def read_open_document(file: File, stream: IO[bytes]) -> Iterator[Document]:
    text = _Text(file)
    with _archive(file, stream, "OpenDocument") as archive:
        names = archive.namelist()
        if (manifest := "META-INF/manifest.xml") in names:
            with archive.open(manifest) as part:
                if b"encryption-data" in part.read(2**20):
                    raise file.error("it has a password: save a copy without one")
        text.add(archive, "content.xml")
    yield text.document()


@contextmanager
def _archive(file: File, stream: IO[bytes], kind: str) -> Iterator[zipfile.ZipFile]:
    damage = zipfile.BadZipFile, zlib.error, lzma.LZMAError, expat.ExpatError, EOFError, OSError
    try:
        with zipfile.ZipFile(stream) as archive:
            yield archive
    except InputError:
        raise
    except KeyError:
        raise file.error(f"this zip archive holds no whole {kind} text: save it again") from None
    except (*damage, ValueError, RuntimeError, LookupError):
        raise file.error(f"it is cut off, damaged or no {kind} file: get a whole copy") from None


def _parse(
    file: File,
    archive: zipfile.ZipFile,
    part: str,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    characters: Callable[[str], None] | None = None,
) -> None:
    def refuse_entity(*declaration: object) -> None:
        raise file.error("it declares XML entities, as no word processor does: save it again")

    if archive.getinfo(part).file_size > MAX_PART_BYTES:  # zipfile unpacks no more than it says.
        raise LimitError(f"{file}: its text unpacks to over {MAX_PART_BYTES >> 20} MiB: split it")
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text, parser.EntityDeclHandler = True, refuse_entity
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters
    with archive.open(part) as stream:
        while chunk := stream.read(2**22):
            parser.Parse(chunk)
    parser.Parse(b"", True)


def _related(file: File, archive: zipfile.ZipFile, part: str) -> dict[str, str]:
    """The parts of the archive that `part` refers to, by their kind."""
    folder, name = posixpath.split(part)
    parts, found = set(archive.namelist()), {}

    def start(element: str, attributes: dict[str, str]) -> None:
        target = posixpath.normpath(posixpath.join("/", folder, attributes.get("Target", "")))[1:]
        if target in parts:
            found[attributes.get("Type", "").rpartition("/")[2]] = target

    if (relations := posixpath.join(folder, "_rels", f"{name}.rels")) in parts:
        _parse(file, archive, relations, start)
    return found


class _Text:
    """Collects paragraphs from XML. One in a text box or note comes before the one around it."""

    def __init__(self, file: File) -> None:
        self._file, self._size, self.has_body = file, 0, False
        self._path: list[str] = []
        self._open: list[list[str]] = []
        self._paragraphs: list[str] = []
        #: The depth of the element whose content is being left out, or 0.
        self._skipped_depth = 0
        #: The depths of the open Word fields whose code has not ended yet, and the depth of all.
        self._codes: list[int] = []
        self._fields = 0

    def add(self, archive: zipfile.ZipFile, part: str) -> None:
        _parse(self._file, archive, part, self._start, self._end, self._characters)

    def document(self) -> Document:
        if not self._paragraphs:
            self._file.warn("it holds no text. If its pages are pictures, run OCR on them.")
        return Document(self._file.whole_id, "\n\n".join(self._paragraphs))

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        space, _, name = element.rpartition(" ")
        self._path.append(name := f"{_PREFIXES.get(space, '')}:{name}")
        depth = len(self._path)
        if depth > MAX_NESTING:
            raise LimitError(
                f"{self._file}: XML is nested over {MAX_NESTING} deep: save it as text"
            )
        if self._skipped_depth:
            return
        if name in _SKIPPED:
            self._skipped_depth = depth
        elif name in _PARAGRAPHS:
            self._open.append([])
        elif name in _CHARACTERS and self._open:
            self._open[-1].append(_CHARACTERS[name])
        elif name == "w:vanish" and self._path[-3:-1] == ["w:r", "w:rPr"]:
            if attributes.get(f"{space} val") not in ("0", "false", "off"):
                self._skipped_depth = depth - 2
        elif name == "w:fldChar":
            self._follow_field(attributes.get(f"{space} fldCharType"))
        elif name == "w:body":
            self.has_body = True

    def _follow_field(self, mark: str | None) -> None:
        if mark == "begin":
            self._fields += 1
            self._codes.append(self._fields)
            return
        if self._codes[-1:] == [self._fields]:
            self._codes.pop()
        self._fields -= mark == "end"

    def _characters(self, text: str) -> None:
        if self._skipped_depth or self._codes or not self._open:
            return
        if self._path[-1] == "w:t" or self._path[-1].startswith("text:"):
            self._open[-1].append(text)
            self._size += len(text)
            if self._size > MAX_RECORD_CHARACTERS:
                raise self._file.too_long(1)

    def _end(self, element: str) -> None:
        name = self._path.pop()
        if self._skipped_depth:
            if len(self._path) < self._skipped_depth:
                self._skipped_depth = 0
        elif name in _PARAGRAPHS:
            self._codes.clear()  # A field that is never closed must not hide the rest.
            if paragraph := "".join(self._open.pop()).strip():
                self._paragraphs.append(paragraph)
