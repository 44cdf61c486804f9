"""What counts as a word: the rules that cut a text into pieces, and pieces into words.

`splitting` applies them. Stored models depend on them, so a change needs a new `Tokenizer.rules`.
"""

import re
import unicodedata

import numpy as np
import regex

from sketchlda.system.jit import index, inline, kernel, lean_kernel

#: Put before a word that is kept however short it is, such as an acronym.
ACRONYM_MARK = "\x01"
#: Acronyms that are kept although they are spelled like a stop word.
ACRONYMS_LIKE_STOP_WORDS = ["us", "usa", "it", "who", "eu", "un", "ai", "ia", "ue"]
#: Two-letter words that are kept in lower case too, unless the document's language stops them.
SHORT_WORDS = "ai db eu ev hr ip iq js ml os pc ph tv ui uk uv ux vr".split()  # noqa: SIM905

#: Soft hyphens, joiners, direction marks, and the optional vowel marks of Hebrew and Arabic.
_IGNORED = re.compile(
    "[\u00ad\u200c-\u200f\u2060\ufe00-\ufe0f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7"
    "\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed]"
)
#: Signs that stand for ASCII ones, and letters of Thai, Lao and Armenian that NFKC takes apart.
_RESPELLINGS = {
    "\u2011": "-",
    "\u2019": "'",
    "\u02bc": "'",
    "\u05f3": "'",
    "\u05f4": '"',
    **{
        unicodedata.normalize("NFKC", letter): letter for letter in "\u0e33\u0eb3\u0edc\u0edd\u0587"
    },
}
_RESPELLED = re.compile("|".join(_RESPELLINGS))
_WORD = regex.compile(
    r"""
      \n
    | (?:[CcGg]\+\+ | [CcFf]\#(?![A-Za-z]))                                       # C++, C#
    | (?:[A-Za-z]\.)+[A-Za-z] (?![\p{L}\d])                           # U.S.
    | [A-Za-z]{1,2}&[A-Za-z] (?![\p{L}\d])                            # R&D
    | [\p{L}\d] [\p{L}\p{M}\d]*
      (?: (?: _                                                       # north_korea
            | (?<=\p{Cyrillic}) ' (?=\p{Cyrillic})                    # Ukrainian
            | (?<=\p{Hebrew}) ['"] (?=\p{Hebrew})                     # Hebrew abbreviations
            | (?<=l) · (?=l)                                          # Catalan
          ) [\p{L}\p{M}\d]+ )*
      (?: (?<=\p{L}) - [0-9]{1,3} (?![\p{L}\d]|-\d) )?                # COVID-19
    """,
    regex.VERBOSE,
)
#: In words with spaces between: one with a digit or a sign, or one of a few capitals.
_SPECIAL = re.compile(r"(?<!\S)(?:[^\s\d.+#]*+[\d.+#]\S*|[A-Z]{2,3}(?!\S))")
_DOTTED_LOWER_CASE = ("u.s", "u.s.a", "u.k", "u.n", "e.u", "a.i")
_NAMES_AFTER_A_DIGIT = re.compile(
    r"(?i:[2-6]g|[1-4]d|[48]k|2fa|401k)|3M|1[68]S"
    r"|\d(?!(?:ST|ND|RD|TH|[APCKM]M|[KMGT]B|[KM]G|ML|HRS?|MIN|[MG]HZ)$)[A-Z]{2,4}\d?"
)
_DIGITS = re.compile(r"\d+")
_LONGEST_CODE = 14

#: A piece is a word as it is, an acronym, surely no word, or left to `words_of_pieces`.
PLAIN, ACRONYM, NO_WORD, OTHER = range(4)
_SIGN, _LOWER, _UPPER, _DIGIT, _BEYOND_ASCII = range(5)
_CLASSES = np.array(
    [
        _BEYOND_ASCII
        if c > 127
        else _LOWER * chr(c).islower() + _UPPER * chr(c).isupper() + _DIGIT * chr(c).isdigit()
        for c in range(256)
    ],
    np.uint8,
)
_SPACE, _LINE_END, _LOWER_CASE_BIT = 32, 10, 32
_HYPHEN, _DOT, _AMPERSAND, _PLUS, _HASH, _UNDERSCORE, _APOSTROPHE, _QUOTE, _C, _F = b"-.&+#_'\"cf"
#: A comma, and the first byte of the punctuation beyond ASCII.
_COMMA, _PUNCTUATION = 44, 0xE2
_SHOUTED_CAPITALS = 6


def normalise(text: str) -> str:
    """In Unicode form NFKC, without the marks that writers may leave out."""
    text = _IGNORED.sub("", unicodedata.normalize("NFKC", text))
    return _RESPELLED.sub(lambda found: _RESPELLINGS[found[0]], text)


def words_of_pieces(lines: str) -> str:
    """For a piece on each line: its words in lower case, with spaces between, on the same line."""
    # By default `regex` gives up the GIL for each match, and then waits to get it back.
    found = _WORD.findall(normalise(lines), concurrent=False)
    words = _SPECIAL.sub(_special_word, " ".join(found))
    return words.lower().replace("i\u0307", "i")


def words_of_list(entries: str) -> list[str]:
    """The words of a list of stop words, spelled as they would be in a text."""
    return [
        word.lower().replace("i\u0307", "i")
        for word in _WORD.findall(normalise(entries))
        if word != "\n"
    ]


def _special_word(match: re.Match[str]) -> str:
    """Names with digits or signs stay. Numbers, amounts and random codes go."""
    word = match[0]
    if "." in word:
        is_acronym = word.isupper() or word in _DOTTED_LOWER_CASE
        return ACRONYM_MARK + word.replace(".", "") if is_acronym else ""
    numbers = len(_DIGITS.findall(word))
    if not numbers or _NAMES_AFTER_A_DIGIT.fullmatch(word):
        return ACRONYM_MARK + word
    if word[0].isdigit():  # Of "20years" the word stays, but not the unit of "20kg".
        rest = word[_DIGITS.match(word).end() :].lstrip("_")  # type: ignore[union-attr]
        return rest if len(rest) > 3 and rest.isalpha() else ""
    if numbers > 2 or (len(word) > _LONGEST_CODE and "_" not in word and "-" not in word):
        return ""
    return ACRONYM_MARK + word if word.isupper() else word


@kernel
def classify(text: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each piece, what `words_of_pieces` would make of it, where that is quick to see."""
    kinds = np.empty(len(starts), np.uint8)
    for piece in range(len(starts)):
        size, seen, numbers, last = ends[piece] - starts[piece], 0, 0, _SIGN
        for i in range(index(starts[piece]), index(ends[piece])):
            kind = int(np.int64(_CLASSES[text[i]]))
            seen, numbers, last = seen | 1 << kind, numbers + (last != kind == _DIGIT), kind
        if seen & (1 << _LOWER | 1 << _UPPER | 1 << _BEYOND_ASCII) == 0:
            kinds[piece] = NO_WORD
        elif seen & (1 << _SIGN | 1 << _BEYOND_ASCII):
            kinds[piece] = OTHER
        elif numbers == 0:
            kinds[piece] = ACRONYM if 2 <= size <= 3 and seen == 1 << _UPPER else PLAIN
        elif numbers > 2:
            kinds[piece] = NO_WORD
        elif _CLASSES[text[starts[piece]]] != _DIGIT:
            kinds[piece] = PLAIN if 3 <= size <= _LONGEST_CODE else OTHER
        else:  # Unless it is as short as a name such as 5G, it must end in four letters.
            has_word = numbers == 1 and size > 4 and _CLASSES[text[ends[piece] - 4]] != _DIGIT
            is_short = size <= 4 or (size <= 6 and _CLASSES[text[starts[piece] + 1]] == _UPPER)
            kinds[piece] = OTHER if is_short or has_word else NO_WORD
    return kinds


def blank_separators(data: bytes) -> np.ndarray:
    """A copy of the bytes `data` with a space for each that cannot be part of a word.

    A line that is all in capitals is put in lower case, since its short words are no acronyms.
    `data` starts with two line ends, and ends with one and then some spaces.
    """
    text, is_sign = _letters_and_digits(np.frombuffer(data, np.uint8))
    _review_signs(np.frombuffer(data, np.uint8), np.flatnonzero(is_sign), text)
    return text


@kernel
def _letters_and_digits(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bytes with all other ASCII blanked, and which need a second look. It is vectorised."""
    text, is_sign = np.empty(len(data), np.uint8), np.empty(len(data), np.bool_)
    for i in range(len(data)):
        byte = data[i]
        is_letter = np.uint8((byte | _LOWER_CASE_BIT) - 97) < 26
        kept = is_letter | (np.uint8(byte - 48) < 10) | (byte > 127)
        text[i] = byte if kept else _SPACE
        is_sign[i] = (not kept) & (byte != _SPACE) & (byte != _COMMA) | (byte == _PUNCTUATION)
    return text, is_sign


@lean_kernel
def _review_signs(data: np.ndarray, signs: np.ndarray, text: np.ndarray) -> None:
    for i in signs[:-1]:
        if data[i] == _LINE_END:
            _lower_if_shouted(data, i + 1, text)
        elif data[i] == _PUNCTUATION:  # Dashes, curly quotes and the like, but no apostrophe.
            last = data[i + 2]
            if data[i + 1] == 0x80 and 0x92 <= last <= 0xA6 and (last != 0x99 or data[i - 1] < 128):
                text[i] = text[i + 1] = text[i + 2] = _SPACE
        elif _joins(data, i):
            text[i] = data[i]


@inline
def _lower_if_shouted(data: np.ndarray, start: int, text: np.ndarray) -> None:
    end, capitals, beyond = start, 0, 0
    while data[end] != _LINE_END and _CLASSES[data[end]] != _LOWER:
        capitals += _CLASSES[data[end]] == _UPPER
        beyond += _CLASSES[data[end]] == _BEYOND_ASCII
        end += 1
    if data[end] == _LINE_END and capitals >= max(_SHOUTED_CAPITALS, beyond):
        for i in range(start, end):
            text[i] |= _LOWER_CASE_BIT * (_CLASSES[text[i]] == _UPPER)


@inline
def _joins(data: np.ndarray, i: int) -> bool:
    """Whether the sign at `i` may be inside a word. `_WORD` has the last say."""
    sign, before, after = data[i], _CLASSES[data[i - 1]], _CLASSES[data[i + 1]]
    if sign == _PLUS:
        return (before != _SIGN and data[i + 1] == _PLUS) or (
            data[i - 1] == _PLUS and _CLASSES[data[i - 2]] != _SIGN
        )
    if before == _SIGN:
        return False
    if sign == _HASH:
        return data[i - 1] | _LOWER_CASE_BIT in (_C, _F) and after not in (_LOWER, _UPPER)
    if after == _SIGN:
        return False
    if sign == _HYPHEN:
        return after == _DIGIT and before != _DIGIT
    if sign == _DOT:  # Between two single letters.
        outside = _CLASSES[data[i - 2]], _CLASSES[data[i + 2]]
        return max(before, after) <= _UPPER and not (
            0 < outside[0] <= _DIGIT or 0 < outside[1] <= _DIGIT
        )
    if sign in (_APOSTROPHE, _QUOTE):
        return min(before, after) == _BEYOND_ASCII
    if sign == _AMPERSAND:
        return max(before, after) <= _UPPER and not 0 < _CLASSES[data[i + 2]] <= _DIGIT
    return sign == _UNDERSCORE
