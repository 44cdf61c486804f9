"""Removing MediaWiki's markup from an article, in time that is linear in its length."""

import html
import re
from collections.abc import Callable

_HIDDEN_TAGS = (
    "ref|references|gallery|math|chem|ce|timeline|syntaxhighlight|source|imagemap|score|graph"
    "|hiero|mapframe|templatedata|includeonly"
)
_OPAQUE = re.compile(rf"<!--|<(nowiki|{_HIDDEN_TAGS})(?=[\s/>])[^<>]*+>", re.I)
_TEMPLATE, _LINK = re.compile(r"\{\{+|\}\}+"), re.compile(r"\[\[(?!\[)|\]\]")
_MAX_LINK_DEPTH = 10
_MEDIA = re.compile(
    r"\.(?:jpe?g|png|gif|svg|tiff?|webp|xcf|og[gvax]|webm|mp3|wav|flac|midi?|pdf|djvu|stl)$", re.I
)
_LANGUAGE = re.compile("[a-z]{2,3}(?:-[a-z]+)*|simple")
_EXTERNAL_LINK = re.compile(r"\[(?:(?:https?|ftp):)?//[^\s\[\]]*+([^\[\]\n]*+)\]")
_BARE_LINK = re.compile(r"(?:https?|ftp)://[^\s<>|\[\]]+")
_TAG = re.compile(r"</?([a-zA-Z][a-zA-Z0-9]*+)(?:\s[^<>]*+)?/?>")
_INLINE_TAGS = {"b", "i", "u", "s", "em", "strong", "span", "small", "big", "font", "nowiki"}
_REST = re.compile(r"'{2,}|__[A-Z_]{3,30}__|^[=*#:;]+|^-{4,}|(?<!=)=++[ \t]*+$", re.M)


def strip_markup(markup: str, hidden_namespaces: set[str]) -> str:
    """The text that a reader sees, less references, templates, pictures and categories."""
    text = _without_templates(_without_opaque(markup))
    text = _replace_links(text, lambda link: _shown(link, hidden_namespaces))
    text = _BARE_LINK.sub("", _EXTERNAL_LINK.sub(r"\1", text))
    text = _TAG.sub(lambda tag: "" if tag[1].lower() in _INLINE_TAGS else " ", text)
    return html.unescape(_REST.sub("", _without_table_markup(text) if "|" in text else text))


def _without_opaque(text: str) -> str:
    """Remove comments and hidden tags, and escape what `nowiki` holds."""
    pieces, position, unclosed = [], 0, set()
    while start := _OPAQUE.search(text, position):
        pieces.append(text[position : start.start()])
        name, position = (start[1] or "").lower(), start.end()
        if start[0].endswith("/>") or name in unclosed:
            continue
        if end := re.compile(rf"</{name}\s*>" if name else "-->", re.I).search(text, position):
            if name == "nowiki":
                literal = text[position : end.start()]
                pieces.append(re.sub(r"[\[\]{}<>|']", lambda sign: f"&#{ord(sign[0])};", literal))
            position = end.end()
        else:
            unclosed.add(name)
    return "".join(pieces) + text[position:]


def _without_templates(text: str) -> str:
    """Remove what matching braces enclose. Braces that match none hide nothing."""
    pieces: list[str] = []
    opened: list[list[int]] = []  # The place among the pieces, and the braces left to close.
    position = 0
    for braces in _TEMPLATE.finditer(text):
        pieces.append(text[position : braces.start()])
        position, count = braces.end(), len(braces[0])
        if braces[0][0] == "{":
            opened.append([len(pieces), count])
            continue
        while opened and count >= 2:
            closed = 3 if min(count, opened[-1][1]) == 3 else 2
            del pieces[opened[-1][0] :]
            count, opened[-1][1] = count - closed, opened[-1][1] - closed
            if opened[-1][1] < 2:
                opened.pop()
    return "".join(pieces) + text[position:]


def _replace_links(text: str, shown: Callable[[str], str]) -> str:
    """Replace each link, the inner ones first, since a picture's caption may have links."""
    pieces: list[str] = []
    opened: list[int] = []
    position = 0
    for brackets in _LINK.finditer(text):
        pieces.append(text[position : brackets.start()])
        position = brackets.end()
        if brackets[0] == "[[":
            opened = [*opened[-_MAX_LINK_DEPTH:], len(pieces)]
        elif opened:
            start = opened.pop()
            pieces[start:] = [shown("".join(pieces[start:]))]
    return "".join(pieces) + text[position:]


def _shown(link: str, hidden_namespaces: set[str]) -> str:
    target, _, label = link.partition("|")
    space, colon, name = target.strip().partition(":")
    if not colon:
        return label or target
    # A dump does not list the aliases of namespaces, so a picture is also known by its name.
    if space.strip().replace("_", " ").lower() in hidden_namespaces or (
        space and _MEDIA.search(name)
    ):
        return ""
    if not label and _LANGUAGE.fullmatch(space):  # The same article in another language.
        return ""
    return label or (name if space.islower() or not space else target)


def _without_table_markup(text: str) -> str:
    """Keep the cells of tables, without their attributes."""
    lines, depth = [], 0
    for line in text.split("\n"):
        row = line.lstrip(": \t")
        if row.startswith("{|"):
            depth += 1
        elif row.startswith("|}"):
            depth = max(0, depth - 1)
            lines.append(row[2:])
        elif row.startswith("|") or (depth and row.startswith("!")):  # A template may open a table.
            if not row.startswith("|-"):
                cells = re.split(r"\|\||!!", row[1:].removeprefix("+"))
                lines.append(" ".join(map(_cell_text, cells)))
        else:
            lines.append(line)
    return "\n".join(lines)


def _cell_text(cell: str) -> str:
    # The bar after the attributes is missing if it came from a template.
    return re.sub(r"""^(?:\s*+[a-z]++=(?:"[^"]*"|\S+))+""", "", cell.split("|", 1)[-1])
