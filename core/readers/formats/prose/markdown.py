"""Markdown: the prose, without front matter, link targets, code blocks or markup."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from sketchlda.errors import LimitError, option
from sketchlda.readers.codepages import take_characters
from sketchlda.readers.documents import Document, File
from sketchlda.readers.formats.prose import webpages

SUFFIXES = (".md", ".markdown", ".mdown", ".mkd", ".mdx", ".rmd", ".qmd")
MAX_CHARACTERS = 2**24

_FRONT_MATTER = re.compile(
    r"\s*+(?:---|\+\+\+)[ \t]*\n((?:[ \t]*\n|#.*\n)*+[\"']?[\w.-][\w. -]*+[\"']?[:=](?s:.*?))"
    r"^(?:---|\+\+\+|\.\.\.)[ \t]*$",
    re.M,
)
#: Front matter with no opening line: keys above a rule, or a block that starts with the title.
_BARE_FRONT_MATTER = re.compile(
    r"((?:[a-z_]++:.*+\n(?:[ \t]++\S.*+\n)*+\n*+)++)---$|(?i:(title:.*+\n(?:\w++:.*+\n)++))", re.M
)
_TITLE = re.compile(r"^title[ \t]*[:=](.*)", re.M | re.I)
# What site generators add: template tags, attributes, directives, formulas and footnote marks.
_EXTENSIONS = re.compile(
    r"\{% *highlight(?s:(?!\{%).)*+\{% *endhighlight *%\}|\{%[^{}]*%\}|\{\{[^{}]*\}\}"
    r"|\{[#.:][^{}\n]*\}|^ *(?::::+|!!!) *\{?[\w-]*\}?|\$\$[^$]{1,2000}\$\$|\[\^[\w-]+\]:?"
    r"|^import .* from [\"'].*|(?<=^> )\[![A-Za-z]+\]",
    re.M,
)
#: Some generators put a box of prose into a fence.
_BOX = re.compile(r"\{?(?:note|tip|hint|warn(?:ing)?|important|admonition|quote|smart|ad-\w+)\b")
_MARKUP = re.compile(r"^(?:#{1,6} |[-*+>|] |\d+\. |```|---|===|<\w)|\]\(|\*\*", re.M)


def is_document_a_line(file: File, head: list[str]) -> bool:
    """Whether a lone file is Markdown by its name only: many lines, no markup and no paragraphs."""
    if file.suffix not in SUFFIXES or file.prefix or len(head) < 20:
        return False
    marked = sum(line.isspace() or bool(_MARKUP.search(line)) for line in head)
    return 20 * marked < len(head) and not _MARKUP.match(head[0])


def read(file: File, lines: Iterator[str]) -> Iterator[Document]:
    source, title = "".join(take_characters(lines, MAX_CHARACTERS + 1)), ""
    if not source and not file.in_folder:
        return
    if len(source) > MAX_CHARACTERS:
        raise LimitError(
            f"{file}: its Markdown has over {MAX_CHARACTERS:,} characters: "
            f"split it, or give {option('format', 'text')}"
        )
    if front := _FRONT_MATTER.match(source) or _BARE_FRONT_MATTER.match(source):
        source = source[front.end() :]
        if named := _TITLE.search(front[0]):
            title = named[1].strip(" \t\"'>|-")
    text = webpages.all_text(file, _renderer().render(_EXTENSIONS.sub("", source)))
    file.notes.append("code blocks left out")
    yield Document(file.whole_id, text if text.startswith(title) else f"{title}\n\n{text}".strip())


def _is_prose(text: str) -> bool:
    """Whether an indented block is made of sentences, since people indent more than code."""
    words = text.split()
    plain = sum(word.strip(".,:!?\"'*`").isalpha() for word in words)
    return len(words) >= 6 and plain >= 0.85 * len(words)


@cache
def _renderer() -> Any:
    from markdown_it import MarkdownIt

    renderer = MarkdownIt("commonmark").enable(["table", "strikethrough"])

    def block(_: object, tokens: Any, index: int, options: object, env: dict[str, Any]) -> str:
        token = tokens[index]
        if token.type == "code_block":
            return f"<p>{renderer.renderInline(token.content)}</p>" * _is_prose(token.content)
        if _BOX.match(token.info.strip()) and not env.get("in_box"):
            return str(renderer.render(token.content, {"in_box": True}))
        return ""

    def tag(_: object, tokens: Any, index: int, options: object, env: object) -> str:
        # A sentence that mentions <script> or <title> must not hide the rest of the file.
        return " " if re.match(r"</?(?:br|td|th|li|p|div)\b", tokens[index].content, re.I) else ""

    renderer.add_render_rule("fence", block)
    renderer.add_render_rule("code_block", block)
    renderer.add_render_rule("html_inline", tag)
    return renderer
