"""Plain text from the LaTeX in a BibTeX field.

Databases write fields that are only partly LaTeX, with a bare % or $ in them. So this replaces
what it knows, and does not parse as LaTeX would.
"""

import re
import unicodedata

_ACCENTS = {
    "`": "\u0300", "'": "\u0301", "^": "\u0302", "~": "\u0303", "=": "\u0304", "u": "\u0306",
    ".": "\u0307", '"': "\u0308", "r": "\u030a", "H": "\u030b", "v": "\u030c", "d": "\u0323",
    "c": "\u0327", "k": "\u0328", "b": "\u0331",
}  # fmt: skip
_SYMBOLS = {
    "ss": "ß", "o": "ø", "O": "Ø", "l": "ł", "L": "Ł", "aa": "å", "AA": "Å", "ae": "æ",
    "AE": "Æ", "oe": "œ", "OE": "Œ", "i": "ı", "j": "j", "dh": "ð", "th": "þ", "dj": "đ",
    "copyright": "©", "less": "<", "greater": ">", "endash": "–", "emdash": "—",
    "quoteright": "’", "quotesingle": "'", "underscore": "_", "TeX": "TeX", "LaTeX": "LaTeX",
    "lambda": "λ", "Lambda": "Λ", "-": "", "/": "", "&": "&", "%": "%", "$": "$", "#": "#",
    "_": "_",
}  # fmt: skip
_STYLES = {"em", "it", "bf", "sc", "rm", "tt", "sl", "sf", "itshape", "bfseries", "relax"}
_MATH = re.compile(r"(?<!\\)\$[^$]{1,200}\$")
_SCRIPT = re.compile(r"(?<!\\)[_^]")
_MARKUP = re.compile(
    r"\\(?:cite[a-z]{0,8}|[a-z]{0,4}ref|label|url|begin|end)\*?"
    r"(?:\[[^\[\]]{0,100}\]){0,2}\{[^{}]{0,500}\}"
    r"|\\(?P<accent>[`'^~=.\"]|[urHvdckb](?![A-Za-z])) ?\{{0,2}"
    r"(?:\\(?P<dotless>[ij])(?![A-Za-z]) ?|(?P<letter>[^\W\d_]))"
    r"|\\(?P<command>[A-Za-z]+)(?P<after> |(?=\{[^}]))?"
    r"|\\(?P<sign>.)"
    r"|(?P<space>~|-{2,3}|``|'')"
    r"|[_^]\{|[{}$]",
    re.DOTALL,
)


def latex_to_text(latex: str) -> str:
    latex = _MATH.sub(lambda math: _SCRIPT.sub("", math[0]), latex)
    return unicodedata.normalize("NFC", _MARKUP.sub(_replace, latex))


def _replace(match: re.Match[str]) -> str:
    if match["accent"]:
        return (match["dotless"] or match["letter"]) + _ACCENTS[match["accent"]]
    if match["sign"]:
        return _SYMBOLS.get(match["sign"], " ")
    if command := match["command"]:
        name = command.removeprefix("text")
        if symbol := _SYMBOLS.get(name):
            # The space after a letter's command only ends the command, as in Stra\ss e.
            return symbol if len(name) <= 2 else symbol + (match["after"] or "")
        if greek := _greek(name.removeprefix("var")):
            return greek + (match["after"] or "")
        has_argument = match["after"] == ""
        return "" if has_argument or command in _STYLES else " "
    return " " if match["space"] else ""


def _greek(name: str) -> str:
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name}")
    except KeyError:
        return ""
