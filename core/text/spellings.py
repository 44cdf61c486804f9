"""The other ways in which people write a stop word, so that a list need name it only once."""

import re
import unicodedata
from collections.abc import Callable

_ACCENTS = re.compile("[\u0300-\u036f]")
#: Letters that are typed plain, although Unicode does not take them for accented ones.
_PLAIN_LETTERS = str.maketrans({"ł": "l", "\u0131": "i", "đ": "dj"})
#: Shorter words are too often another word once their accents are gone.
_SHORTEST_UNACCENTED = 3
_CEDILLAS, _COMMAS = str.maketrans("șț", "şţ"), str.maketrans("şţ", "șț")
_VOWEL_MARKS = re.compile("[\u064b-\u065f\u0670\u200c]")
_ALEF, _YEH, _ALEF_MAKSURA, _FARSI_YEH = "\u0627\u064a\u0649\u06cc"
_KAF, _KEHEH, _TEH_MARBUTA, _HEH = "\u0643\u06a9\u0629\u0647"
_HAMZA_ALEFS = re.compile("[\u0622\u0623\u0625]")
_ARABIC_AND, _HEBREW_AND, _HEBREW_THAT = "\u0648\u05d5\u05e9"
_SERBIAN_IN_LATIN = str.maketrans(
    dict(zip("абвгдђежзијклмнопрстћуфхцчш", "abvgdđežzijklmnoprstćufhcčš", strict=True))
    | {"љ": "lj", "њ": "nj", "џ": "dž"}
)

_Rule = Callable[[str], str]


def with_other_spellings(words: set[str], code: str) -> set[str]:
    """Each rule of the language applies to the words, and to what the rules before it made."""
    for rule in _RULES.get(code, ()):
        words = words | set(map(rule, words))
    return words


def _unaccented(word: str) -> str:
    if word.isascii() or len(word) < _SHORTEST_UNACCENTED:
        return word
    return _ACCENTS.sub("", unicodedata.normalize("NFD", word)).translate(_PLAIN_LETTERS)


def _replacing(old: str, new: str) -> _Rule:
    return lambda word: word.replace(old, new)


def _ending(old: str, new: str) -> _Rule:
    return lambda word: word.removesuffix(old) + new if word.endswith(old) else word


def _after(prefix: str) -> _Rule:
    return lambda word: prefix + word if len(word) > 1 else word


def _without_hamza(word: str) -> str:
    return _HAMZA_ALEFS.sub(_ALEF, word)


def _on_persian_keyboard(word: str) -> str:
    return _VOWEL_MARKS.sub("", word).replace(_YEH, _FARSI_YEH).replace(_KAF, _KEHEH)


def _on_arabic_keyboard(word: str) -> str:
    return word.replace(_FARSI_YEH, _YEH).replace(_KEHEH, _KAF)


def _umlauts_spelled_out(word: str) -> str:
    return word.replace("ä", "ae").replace("ö", "oe").replace("ü", "ue")


_TYPED_WITHOUT_ACCENTS = ("ca", "cs", "el", "es", "fr", "hr", "it", "pl", "pt", "sk", "sl", "tr")
_RULES: dict[str, list[_Rule]] = {
    **{code: [_unaccented] for code in _TYPED_WITHOUT_ACCENTS},
    "ar": [
        _without_hamza,
        _ending(_YEH, _ALEF_MAKSURA),
        _ending(_ALEF_MAKSURA, _YEH),
        _ending(_TEH_MARBUTA, _HEH),
        _after(_ARABIC_AND),
    ],
    "de": [_replacing("ß", "ss"), _umlauts_spelled_out],
    "fa": [_on_persian_keyboard, _without_hamza, _on_arabic_keyboard],
    "he": [_after(_HEBREW_THAT), _after(_HEBREW_AND)],
    "ro": [
        lambda word: word.translate(_COMMAS),
        lambda word: word.translate(_CEDILLAS),
        _unaccented,
    ],
    "ru": [_replacing("ё", "\u0435")],
    "sr": [lambda word: word.translate(_SERBIAN_IN_LATIN)],
    "ur": [_on_arabic_keyboard],
}
