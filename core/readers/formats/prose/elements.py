"""Parsing HTML into pieces of text, and the elements that hold them."""

import re
from collections import Counter
from typing import Any, NamedTuple

from sketchlda.errors import LimitError
from sketchlda.readers.documents import File

MAX_TAGS, MAX_DEPTH, MAX_ATTRIBUTES = 1_000_000, 1000, 1000


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNSEEN = _names(
    "script style noscript template svg math iframe object canvas video audio select button "
    "textarea datalist rt rp del title noembed"
)
_PARAGRAPHS = _names(
    "p h1 h2 h3 h4 h5 h6 blockquote pre ul ol dl table section article main header footer aside "
    "nav figure address hr form fieldset details center"
)
_LINES = _names("div li dt dd tr caption figcaption summary legend")
_GAPS = (
    dict.fromkeys(_PARAGRAPHS, "\n\n")
    | dict.fromkeys(_LINES, "\v")  # Any number of these in a row make one line break.
    | dict.fromkeys(("td", "th", "img", "input", "label"), " ")
)
_NEED_NO_END = _names(
    "a p li dt dd tr td th tbody thead tfoot colgroup option html head body area base br col "
    "embed hr img input link meta param source track wbr frame basefont"
)
_TAG = re.compile(
    r"<!--.*?(?:-->|\Z)|<(script|style)\b.*?(?:</\1|\Z)|<(/?)([a-z][^\s<>/]*+)([^<>]*+)",
    re.I | re.S,
)
_LONG_TAG = re.compile(r"<[a-z]++\s[^<>]{20000,}+>", re.I)
_VALUE = re.compile(r"'[^']*'" r'|"[^"]*"')
# Old pages leave thousands of these open, and the parser would copy each into every paragraph.
_FONT_TAG = re.compile(
    r"</?(?:[bisu]|big|code|em|font|nobr|small|strike|strong|tt)"
    r"""(?:[\s/](?:[^<>="']|=\s*+"[^<"]*+"|=\s*+'[^<']*+'|[="'])*+)?>""",
    re.I,
)


class Element(NamedTuple):
    tag: str
    attributes: dict[str, str | None]
    #: Its text is these pieces of the page's.
    start: int
    end: int
    #: The characters of its text outside links and within them, and the number of links.
    plain: int
    linked: int
    links: int

    def get(self, name: str) -> str:
        return self.attributes.get(name) or ""


def outermost(elements: list[Element]) -> list[Element]:
    found: list[Element] = []
    for element in sorted(elements, key=lambda e: e.start):
        if not found or element.start >= found[-1].end:
            found.append(element)
    return found


def blank(pieces: list[str], elements: list[Element]) -> None:
    """Remove the text of `elements`, and keep the break that comes before each."""
    for element in outermost(elements):
        pieces[element.start + 1 : element.end] = [""] * (element.end - element.start - 1)


def join(pieces: list[str]) -> str:
    """Join pieces into a text that has one blank line between paragraphs."""
    text = re.sub(r"(?<=[\n\v]) | (?=[\n\v])", "", re.sub("  +", " ", "".join(pieces)))
    text = re.sub(r"\n?\v+", "\n", text)
    return re.sub(r"\n{3,}", "\n\n", text).strip()


def parse(file: File, markup: str) -> Any:
    from selectolax.lexbor import LexborHTMLParser

    markup = _FONT_TAG.sub("", markup)
    if markup.count("<") > MAX_TAGS:
        raise LimitError(f"{file}: its HTML has over {MAX_TAGS:,} tags: split it")
    if markup.count("<") > MAX_DEPTH and _is_too_deep(markup):
        raise LimitError(f"{file}: its HTML is nested over {MAX_DEPTH:,} deep: save it as text")
    for tag in _LONG_TAG.findall(markup):  # The parser compares each attribute with all others.
        if len(_VALUE.sub("", tag).split()) > MAX_ATTRIBUTES:
            raise LimitError(
                f"{file}: a tag has over {MAX_ATTRIBUTES:,} attributes: save it as text"
            )
    # XHTML may close any tag at once. To an HTML parser, the rest would be the script or title.
    markup = re.sub(r"(?i)<(?:script|title|style|textarea|iframe)\b[^<>]*/>", "", markup)
    return LexborHTMLParser(markup)


def _is_too_deep(markup: str) -> bool:
    """Estimate the nesting before parsing, since the parser's time grows with its square."""
    stack: list[str] = []
    open_tags: Counter[str] = Counter()
    for _, closing, name, rest in _TAG.findall(markup):
        if not name or (name := name.lower()) in _NEED_NO_END:
            continue
        if closing:
            if open_tags[name] and (name in _GAPS or stack[-1] not in _GAPS):
                while (last := stack.pop()) != name:
                    open_tags[last] -= 1
                open_tags[name] -= 1
        elif name in _GAPS or not rest.endswith("/"):
            stack.append(name)
            open_tags[name] += 1
            if len(stack) > MAX_DEPTH:
                return True
    return False


def flatten(tree: Any) -> tuple[list[str], list[Element]]:
    """The body's text in pieces, and its elements, each after those that it contains."""
    pieces: list[str] = []
    elements: list[Element] = []
    plain = linked = links = in_link = in_pre = 0
    todo: list[Any] = [tree.body] if tree.body else []
    while todo:
        node = todo.pop()
        if isinstance(node, tuple):
            tag, attributes, start, before = node
            in_link, in_pre = (
                in_link - (tag == "a" and "href" in attributes),
                in_pre - (tag == "pre"),
            )
            pieces.append(_GAPS.get(tag, ""))
            counts = plain - before[0], linked - before[1], links - before[2]
            elements.append(Element(tag, attributes, start, len(pieces), *counts))
        elif (tag := node.tag) == "-text":
            text = node.text_content or ""
            pieces.append(text if in_pre else re.sub(r"\s+", " ", text))
            size = len(pieces[-1].strip())
            plain, linked = (plain, linked + size) if in_link else (plain + size, linked)
        elif tag == "br":
            pieces.append("\n")
        elif tag in _UNSEEN:
            pieces.append("" if tag in ("rt", "rp", "del") else " ")
        elif tag and tag[0].isalpha():
            attributes = node.attributes
            todo.append((tag, attributes, len(pieces), (plain, linked, links)))
            is_link = tag == "a" and "href" in attributes
            links, in_link, in_pre = links + is_link, in_link + is_link, in_pre + (tag == "pre")
            pieces.append(_GAPS.get(tag, ""))
            todo.extend(reversed(list(node.iter(include_text=True))))
    return pieces, elements
