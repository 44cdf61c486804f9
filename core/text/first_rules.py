"""The word rules of release 0.1.0, which the models and corpora made with it keep.

A word is a run of letters with their marks, in lower case and Unicode form NFKC.
"""

import unicodedata

import regex

from sketchlda.text.segmenting import with_spaces

#: For `bytes.translate`: lowers the case of ASCII letters, and blanks all other ASCII.
LETTERS = bytes(c if c >= 128 else c | 32 if chr(c).isalpha() else 32 for c in range(256))

_WORD_OR_LINE_END = regex.compile(r"\p{L}[\p{L}\p{M}]*|\n")
_INVISIBLE = regex.compile("[\u00ad\u200c\u200d\u2060]")  # Soft hyphens and joiners split no word.


def words_of_pieces(lines: str, languages: tuple[str, ...]) -> str:
    """For a piece on each line: its words, with spaces between, on the same line."""
    lines = unicodedata.normalize("NFKC", _INVISIBLE.sub("", lines)).lower().replace("i\u0307", "i")
    japanese = "ja" in languages and "zh" not in languages
    return " ".join(_WORD_OR_LINE_END.findall(with_spaces(lines, japanese)))
