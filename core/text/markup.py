"""Removing what is not prose from a text: links, addresses, HTML, colour codes and broken lines.

A pattern is tried only if the text has its first character. Dots and hyphens are in any text, so
`screening` says beforehand which texts need the patterns that start with those, and which
need none at all: a new pattern needs its first characters there too.
"""

import html
import re

#: A terminal's colour code, raw or as logs and JSON escape it.
_COLOUR = r"\[[0-9;?]{0,20}[A-Za-z]"
_RAW_CODES = re.compile(rf"\x1b(?:{_COLOUR}|\][^\x07\x1b]{{0,2000}}(?:\x07|\x1b\\)|\(B)")
_ESCAPED_CODES = re.compile(
    r"(?:\\(?:x1[bB]|u001[bB]|033|e)|#033|\^\[|\ufffd|\u241b)\[[0-9;]{0,20}[mK]"
)
#: What is left of characters that some program wrote as escapes.
_ESCAPES = re.compile(r"\\(?:[nrt](?![a-z])|x[89a-f][0-9a-f]|u[0-9a-fA-F]{4})")
_ENTITY = re.compile(
    r"&(?:amp;){0,3}(?:#[xX]?[0-9a-fA-F]{1,7};|[A-Za-z][A-Za-z0-9]{1,31};|nbsp|amp\b)"
)

_TAG_NAMES = (
    "a|abbr|article|aside|b|big|blockquote|body|bold|br|button|caption|center|cite|code|dd|del|div|"
    "dl|dt|em|figcaption|figure|font|footer|form|h[1-6]|head|header|hr|html|i|img|ins|italic|kbd|"
    "label|li|main|mark|nav|ol|p|pre|q|s|samp|sec|section|small|span|strike|strong|sup|table|tbody|"
    "td|tfoot|th|thead|title|tr|tt|u|ul|var|wbr|url|user"
)
#: The look ahead spares most angle brackets from being compared with each name.
_KNOWN_TAG = rf"(?=\w{{1,10}}+\s?/?>)(?i:{_TAG_NAMES})\s?/?"
_ATTRIBUTES = r"""\s[^<>=]{0,200}=(?:"[^"]{0,5000}+"|[^<>]){0,5000}+"""
#: Other words in angle brackets stay, such as a company's name in a news wire, or `<vector>`.
_TAG = re.compile(
    rf"<(?:/[A-Za-z][\w:.-]{{0,40}}\s?|{_KNOWN_TAG}|[A-Za-z]\w{{0,20}}:\w{{1,30}}"
    rf"|[A-Za-z][\w:-]{{0,40}}(?:{_ATTRIBUTES}|\s?/)|[!?](?i:doctype|xml)[^<>]{{0,500}}|U\+[0-9A-F]{{4,8}})>"
)
_SUBSCRIPT = re.compile(r"</?(?:sub|inf)>", re.IGNORECASE)  # As in CO<sub>2</sub>.
_HIDDEN_START = re.compile(r"<(?:(script|style)(?:\s[^<>]{0,500})?>|!--)", re.IGNORECASE)

#: Parentheses belong to a link only in pairs. Chinese and Japanese follow one without a space.
_PATH = r"(?:[^\s<>\"()\[\]{}|\u2e80-\uffff]|\([^\s()]{0,100}\))*+"
DOMAINS = "com|org|net|edu|gov"
OTHER_DOMAINS = "io|co|ly|me|be|gl|gd|tv|it|de|fr|es|nl|ru|br|uk|us|eu|ca|au|in|jp|cn|kr|int|info"
#: These find the middle of a link. Its start is then looked for backwards.
_LINKS = (
    ("/", re.compile(f"://{_PATH}")),
    (
        "@",
        re.compile(
            r"@(?<=[\w.+-]@)[A-Za-z0-9-]{1,63}(?:\.[A-Za-z0-9-]{1,63}){0,8}\.[A-Za-z]{2,24}"
        ),
    ),
    (
        ".",
        re.compile(
            rf"\.(?=\w)(?<=\w\.)(?:(?<=www\.){_PATH}"
            rf"|(?:{DOMAINS}|{OTHER_DOMAINS})/{_PATH}|(?:{DOMAINS}|co(?=\.[a-z]))(?:\.[a-z]{{2}})?(?![\w(])(?:/{_PATH})?)"
        ),
    ),
)
#: A user name, which leads the topics of replies without saying what they are about.
_HANDLE = re.compile(r"@(?<![A-Za-z0-9]@)[A-Za-z0-9_]{1,30}(?:\.[A-Za-z0-9_]{2,30}){0,3}")
#: A line of a binary file in a mail or a post. It has few spaces, unlike a line in capitals.
_UUENCODED, _UUENCODED_SPACES = re.compile(r"M(?<!\SM)[ -`]{60}(?!\S)"), 5
#: The end of the line that mail and news programs put above a quotation, and its greatest length.
_WROTE, _ATTRIBUTION_CHARACTERS = (
    re.compile(r" wr(?:ites|ote):(?=([ \t\r]{0,9}$)?)", re.MULTILINE),
    300,
)
#: What publishers of posts put in place of names and links. A lone URL may be a real word.
_STAND_IN = re.compile(r"\b(?:USER|HTTPURL)\b|[\[{<]URL[\]}>]|\bURL['\" ]{0,9}$")
_URL, _POST_CHARACTERS = re.compile(r"\bURL\b"), 1000
_LINK_START = re.compile(r"[A-Za-z0-9._%+-]*(?::otliam)?")  # It reads backwards.
_LONGEST_START = 100

_BREAK = re.compile(r"-(?=\s)(?<=[^\W\d_]{2}-)([ \t]*\r?\n[ \t]*| )([^\W\d_]{2,40})")
_SOFT_BREAK = re.compile(r"\xad\s*")
_WORD_END = re.compile(r"[^\W\d_]*")
_NEARBY_CHARACTERS = 10_000
#: Parts that mark a compound, and parts that are hardly words alone.
_FIRST_PARTS = frozenset(
    ["well", "self", "long", "short", "high", "low", "large", "small", "full", "cross", "so"]
)
_LAST_PARTS = frozenset(
    [
        "based",
        "related",
        "specific",
        "term",
        "scale",
        "level",
        "known",
        "and",
        "or",
        "und",
        "oder",
        "og",
        "och",
        "en",
    ]
)
_ENDINGS = re.compile(
    r"[a-z]{0,3}(?:tions?|sions?|ments?|ung|ungen)|ing|ity|ties|ally|ance|ence|tive"
)


def clean(text: str, domains: bool = True, hyphens: bool = True, encoded: bool = True) -> str:
    """`text` with a space in place of each thing that is not prose.

    `domains`, `hyphens` and `encoded` may be false if it has no domain name, no hyphen at a word's
    end, and no uuencoded line.
    """
    given = text
    if encoded:
        text = _UUENCODED.sub(_unless_prose, text)
    if "@" in text:
        text = _without_attributions(text)
    if "\x1b" in text:
        text = _RAW_CODES.sub("", text)
    if "[" in text and "[0" in text:  # A coloured text resets its colour with this.
        text = _ESCAPED_CODES.sub("", text)
    if "\\" in text:
        text = _ESCAPES.sub(" ", text)
    if "&" in text:
        text = _ENTITY.sub(_unescape, text)
    if "<" in text:
        text = _TAG.sub(" ", _SUBSCRIPT.sub("", _without_hidden(text)))
    domains = domains or text != given  # Removing a link cannot make a domain name.
    for mark, pattern in _LINKS:
        if (domains or mark != ".") and mark in text:
            text = _without_links(text, pattern)
    if "@" in text:
        text = _HANDLE.sub(" ", text)
    if len(text) < _POST_CHARACTERS and "U" in text and ("USER" in text or "URL" in text):
        text = _STAND_IN.sub(" ", _URL.sub(" ", text) if "USER" in text else text)
    if "$" in text:
        text = text.replace("US$", "$")
    if "\xad" in text:
        text = _SOFT_BREAK.sub("", text)
    if "_" in text:
        text = text.replace("_x000D_", " ")  # How workbooks write a carriage return.
    text = text.replace("\u2010", "-")
    return _BREAK.sub(_rejoin, text) if hyphens or text != given else text


def _without_attributions(text: str) -> str:
    """Without lines such as "On Monday, Ann <ann@example.org> wrote:". The address tells them."""
    kept, done = [], 0
    for end in _WROTE.finditer(text):
        earliest = max(end.start() - _ATTRIBUTION_CHARACTERS, done)
        start = text.rfind("In article <", earliest, end.start())  # It may take two lines.
        if start < 0 and end[1] is not None:
            start = text.rfind("\n", earliest, end.start()) + 1 or (-1 if earliest else 0)
        if start >= 0 and "@" in text[start : end.start()]:
            kept.append(text[done:start])
            done = end.end()
    return " ".join([*kept, text[done:]]) if kept else text


def _unless_prose(line: re.Match[str]) -> str:
    return line[0] if line[0].count(" ") > _UUENCODED_SPACES else " "


def _unescape(entity: re.Match[str]) -> str:
    """Also of an entity that was escaped twice, such as `&amp;quot;`."""
    return html.unescape("&" + entity[0][1:].replace("amp;", ""))


def _without_hidden(text: str) -> str:
    """Without scripts, style sheets and comments. One that never ends is left as it is."""
    parts, at = [], 0
    while start := _HIDDEN_START.search(text, at):
        closing = re.compile(f"</{start[1]}>" if start[1] else "-->", re.IGNORECASE)
        if not (end := closing.search(text, start.end())):
            break
        parts.append(text[at : start.start()])
        at = end.end()
    return " ".join([*parts, text[at:]])


def _without_links(text: str, pattern: re.Pattern[str]) -> str:
    parts, at = [], 0
    for link in pattern.finditer(text):
        before = text[max(link.start() - _LONGEST_START, at) : link.start()][::-1]
        start = _LINK_START.match(before)[0]  # type: ignore[index]
        if link[0][0] == ":":  # The scheme may touch a word: "see.https://".
            start = start[: 5 if start[:5].lower() == "sptth" else 4]
        elif start.startswith("www"):
            start = "www"
        elif link[0][0] == "." and "/" not in link[0] and start[-1:].isupper():
            start = ""  # A name, such as Amazon.com.
        parts.append(text[at : link.start() - len(start)])
        at = link.end()
    return " ".join([*parts, text[at:]])


def _rejoin(match: re.Match[str]) -> str:
    """Join the halves of a word that a hyphen cut at the end of a line, but not a compound's."""
    text, at, gap, last = match.string, match.start(), match[1], match[2]
    first = _WORD_END.match(text[max(at - 40, 0) : at][::-1])[0][::-1]  # type: ignore[index]
    if last in _LAST_PARTS or not (last.islower() or (first + last).isupper()):
        return match[0]
    nearby = max(at - _NEARBY_CHARACTERS, 0), at + _NEARBY_CHARACTERS
    if text.find(first + last, *nearby) >= 0 or _ENDINGS.fullmatch(last):
        return last
    is_compound = first.lower() in _FIRST_PARTS or text.find(f"{first}-{last}", *nearby) >= 0
    return match[0] if is_compound or gap == " " else last  # After a space, it takes evidence.
