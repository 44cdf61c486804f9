"""MediaWiki XML dumps: the last revision of each article, without its markup."""

import re
from collections.abc import Iterator
from itertools import chain
from xml.parsers import expat

from sketchlda.errors import LimitError
from sketchlda.readers.codepages import take_characters
from sketchlda.readers.documents import MAX_NESTING, MAX_RECORD_CHARACTERS, Document, File
from sketchlda.readers.formats.prose.wikitext import strip_markup

_FIELDS = {("page", "title"), ("page", "id"), ("page", "ns"), ("revision", "text")}
_FILE_AND_CATEGORY_NAMESPACES = ("6", "14")
_ROOT = re.compile(
    r"(?:\s|<\?xml[^>]*>|<!--.*?-->)*+<(?:!DOCTYPE[^>]*>[^<]*<)?mediawiki[\s/>]", re.S
)


def is_dump(file: File, head: list[str]) -> bool:
    return bool(_ROOT.match("".join(line[:2000] for line in head[:50])))


def read(file: File, lines: Iterator[str]) -> Iterator[Document]:
    dump, left_out = _Dump(file), 0
    for chunk in chain(iter(lambda: "".join(take_characters(lines, 2**16)), ""), [""]):
        for page in dump.feed(chunk):
            text = page.get("text", "")
            if page.get("ns", "0") != "0" or "redirect" in page or text[:9].upper() == "#REDIRECT":
                left_out += 1
            else:
                title = page.get("title", "")
                body = strip_markup(text, dump.hidden_namespaces)
                yield Document(page.get("id") or title, f"{title}\n{body}")
    if left_out:
        file.notes.append(f"{left_out:,} redirects and pages that are no articles left out")


class _Dump:
    def __init__(self, file: File) -> None:
        self._file, self._parser = file, expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.EntityDeclHandler = self._refuse_entity
        self._path: list[str] = []
        self._text: list[str] = []
        self._size, self._namespace = 0, ""
        self._page: dict[str, str] = {}
        self._pages: list[dict[str, str]] = []
        #: Links into these namespaces are not text. The dump's header adds their local names.
        self.hidden_namespaces = {"file", "image", "category"}

    def feed(self, chunk: str) -> list[dict[str, str]]:
        """Parse `chunk` and return the pages that it completes. An empty chunk ends the dump."""
        try:
            self._parser.Parse(chunk, not chunk)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code) if chunk else "it is cut off"
            raise self._file.error(
                f"broken XML ({cause}): get a whole copy", error.lineno
            ) from None
        pages, self._pages = self._pages, []
        return pages

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._path and name != "mediawiki":
            raise self._file.error("this XML is no MediaWiki dump: save its texts as CSV or JSON")
        self._path.append(name)
        if len(self._path) > MAX_NESTING:
            raise LimitError(f"{self._file}: XML is nested over {MAX_NESTING} deep: flatten it")
        self._text, self._size, self._namespace = [], 0, attributes.get("key", "")

    def _characters(self, text: str) -> None:
        self._text.append(text)
        self._size += len(text)
        if self._size > MAX_RECORD_CHARACTERS:
            raise self._file.too_long(self._parser.CurrentLineNumber)

    def _end(self, name: str) -> None:
        if tuple(self._path[-2:]) in _FIELDS or name == "redirect":
            self._page[name] = "".join(self._text)
        elif name == "namespace" and self._namespace in _FILE_AND_CATEGORY_NAMESPACES:
            self.hidden_namespaces.add("".join(self._text).lower())
        elif name == "page":
            self._pages.append(self._page)
            self._page = {}
        self._path.pop()

    def _refuse_entity(self, *declaration: object) -> None:
        raise self._file.error(
            "it declares XML entities, as no MediaWiki dump does: check the file"
        )
