"""HTML: the text that a reader came for, without the site around it."""

import re
from collections.abc import Iterator
from typing import IO

from sketchlda.errors import LimitError, option
from sketchlda.readers.documents import Document, File
from sketchlda.readers.formats.prose import charsets
from sketchlda.readers.formats.prose.elements import Element, blank, flatten, join, outermost, parse

SUFFIXES = (".html", ".htm", ".xhtml", ".shtml")
MAX_BYTES = 2**26
_START = re.compile(
    r"(?:\s|<\?xml[^>]*>|<!--.*?-->)*+<(?:!doctype\s+html|html|head)[\s>]", re.I | re.S
)
_CHARSET = re.compile(rb"""<(?:meta|\?xml)\b[^<>]*?(?:charset|encoding)=["' ]*([\w-]+)""", re.I)

_SITE_TAGS = ("nav", "footer", "aside", "dialog", "menu")
_SITE_ROLES = (
    "navigation",
    "banner",
    "contentinfo",
    "complementary",
    "search",
    "dialog",
    "alertdialog",
    "menu",
)
_SITE_NAMES = re.compile(
    r"(?<![a-z])(?:(?:site|page|main|top|sub)?(?:nav|navbar|navigation|menu|footer|sidebar)"
    r"|cookies?(?:banner|bar|notice|consent)?|consent|gdpr|onetrust|cc.(?:window|banner)|masthead"
    r"|breadcrumbs?|share|sharing|social|related|newsletter|advert(?:isement)?|ads?|pagination"
    r"|site.header|skip.link|sr.only|screen.reader.text|visually.?hidden|noprint|editsection"
    r"|headerlink|navbox|toc|modal|popup)(?![a-z])|^(?:header|comments)$"
)
_MAIN_NAMES = re.compile(r"(?:main.?)?content|main|(?:entry|post|article).?(?:content|body)")
_HIDING_STYLE = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden", re.I)
_QUOTE_CLASSES = re.compile(r"gmail_quote|yahoo_quoted|protonmail_quote")
_ATTRIBUTION = re.compile(r"(?:\d:\d\d|\w@\w).*:$")
_SIGNATURE_NAMES = re.compile(r"(?:gmail_|moz-)signature|^Signature$")


def is_html(file: File, head: bytes) -> bool:
    if file.suffix in SUFFIXES:
        return not head.startswith((b"%PDF-", b"PK\x03\x04"))
    if file.suffix in (".csv", ".tsv", ".xls", ".md"):
        return False
    text = charsets.head_text(head)
    page_a_line = re.match(r".*</html>[ \t]*\n\s*<(?:!doctype|html)", text, re.I)
    return bool(_START.match(text)) and not page_a_line


def read(file: File, stream: IO[bytes]) -> Iterator[Document]:
    data = stream.read(MAX_BYTES + 1)
    if not data and not file.in_folder:
        return
    if len(data) > MAX_BYTES:
        raise LimitError(f"{file}: a web page has over {MAX_BYTES >> 20} MiB: split it")

    def warn(page: str) -> None:
        file.warn(f"its encoding was guessed as {page}: if it is not, give {option('encoding')}.")

    if wide := charsets.wide_encoding(data):
        markup, file.encoding = data.decode(wide, "replace"), wide
    else:
        declared = _CHARSET.search(data[: 2**16])
        label = declared[1].decode() if declared else ""
        label = "" if label.lower().startswith(("utf-16", "utf-32", "unicode")) else label
        markup, file.encoding = charsets.decode(file, data, label, warn)
    file.notes.append("navigation and footers left out")
    yield Document(file.whole_id, _main_text(file, markup.lstrip("\ufeff")))


def all_text(file: File, markup: str) -> str:
    """All the text that a browser would show."""
    return join(flatten(parse(file, markup))[0])


def mail_text(file: File, markup: str) -> str:
    """The text as a plain message would have it, with `>` before each quoted line."""
    pieces, elements = flatten(parse(file, markup))
    for element in outermost([e for e in elements if _is_quote(e, pieces)]):
        lines = join(pieces[element.start : element.end]).split("\n")
        blank(pieces, [element])
        pieces[element.start] = "\v" + "".join(f"> {line}\n" for line in lines)
    unwanted = [
        e
        for e in elements
        if _is_hidden(e) or _SIGNATURE_NAMES.search(e.get("class") + e.get("id"))
    ]
    blank(pieces, [e for e in unwanted if e.plain < elements[-1].plain])
    return join(pieces)


def _main_text(file: File, markup: str) -> str:
    tree = parse(file, markup)
    pieces, elements = flatten(tree)
    if not elements:
        return ""
    content = _main_content(elements)
    start, end = content[0].start, content[-1].end
    whole, total = pieces.copy(), sum(element.plain for element in content)
    # Whatever holds most of the text is the content, even with a class such as `has-sidebar`.
    site = [e for e in elements if start <= e.start and e.end <= end and 2 * e.plain <= total]
    blank(pieces, [e for e in site if _is_of_site(e, content[0].tag == "body")])
    text = join([piece for e in content for piece in pieces[e.start : e.end]])
    if 20 * len(text) < total or not text:  # The page uses those names for something else.
        blank(whole, [e for e in site if e.tag in _SITE_TAGS])
        text = join(whole[start:end])
    headings = [e for e in elements if e.tag == "h1"]
    if not any(
        start <= e.start < end and "".join(pieces[e.start : e.end]).strip() for e in headings
    ):
        title = tree.css_first("head > title")
        # The longest part, since a title such as "Harbour reopens | The Post" names the site too.
        parts = re.split(" [-|\u2013\u2014\xb7] ", " ".join(title.text().split()) if title else "")
        if (heading := max(parts, key=len)) not in text:
            text = f"{heading}\n\n{text}".strip()
    return text


def _main_content(elements: list[Element]) -> list[Element]:
    """The narrowest elements that are marked as content and hold enough text. Else the body."""
    scope = elements[-1]
    marked = [e for e in elements if e.tag == "main" or e.get("role") == "main"]
    main = max(marked, key=lambda e: e.plain, default=None)
    if main and main.plain and not _is_hidden(main):
        scope = main
    inside = [e for e in elements if scope.start <= e.start and e.end <= scope.end]
    around = outermost([e for e in inside if e is not scope and _is_of_site(e, True)])
    enough = (scope.plain - sum(e.plain for e in around if 2 * e.plain <= scope.plain)) / 2
    for is_marked in (
        lambda e: e.get("itemprop") == "articleBody" or e.tag == "article",
        lambda e: any(map(_MAIN_NAMES.fullmatch, [e.get("id"), *e.get("class").split()])),
    ):
        found = outermost(list(filter(is_marked, inside)))
        if sum(e.plain for e in found) > enough:
            return found
    return [scope]


def _is_hidden(element: Element) -> bool:
    return "hidden" in element.attributes or bool(_HIDING_STYLE.search(element.get("style")))


def _is_of_site(element: Element, with_header: bool) -> bool:
    """Whether an element is navigation, a banner or the like, by its kind, names or links."""
    if element.tag in _SITE_TAGS or (with_header and element.tag == "header"):
        return True
    is_block = element.tag in ("ul", "ol", "div", "table", "p", "td")
    if is_block and element.links >= 3 and element.linked > 4 * element.plain:
        return True
    if not element.attributes:
        return False
    # An id of many words is made from a heading, and a class such as `tag-social` from a subject.
    names = [
        re.sub("(?<=[a-z])(?=[A-Z])", "-", name).lower()
        for name in (element.get("id"), *element.get("class").split())
        if name.count("-") < 4 and not name.startswith(("tag-", "category-"))
    ]
    named = element.tag not in ("h1", "h2", "h3", "article") and any(map(_SITE_NAMES.search, names))
    return named or element.get("role") in _SITE_ROLES or _is_hidden(element)


def _is_quote(element: Element, pieces: list[str]) -> bool:
    if element.tag == "blockquote":  # Unless it is marked, it may be the sender's own indenting.
        before = "".join(
            piece[-200:] for piece in pieces[max(0, element.start - 20) : element.start]
        )
        if element.get("type") == "cite" or _ATTRIBUTION.search(before.rstrip()[-200:]):
            return True
    # Gmail's `div` of that class also holds the answers that are written between quotes.
    wrapper = element.tag == "div" and "gmail" in element.get("class")
    return not wrapper and bool(_QUOTE_CLASSES.search(element.get("class")))
