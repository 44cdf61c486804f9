"""The two ways in which Turkish spelling differs from what the tokeniser assumes."""

import regex

LANGUAGES = ("tr", "az")

_SUFFIX = regex.compile(r"(?<=[\p{L}\d])['\u2019`\u00b4]\p{L}+")
_WITH_CAPITAL_I = regex.compile(r"\b[^\WI]*+I\w*")
#: Vowel harmony puts a dotless i only beside a, u or another one, unlike in COVID or Intel.
_FOREIGN = regex.compile(r"[A-Z]{2,3}$|I[ns]\w*[a-z]|.*[EeWwXxQqi]|.*[OU][^AI]*I")
#: Words whose İ was typed as I, which a front vowel or the name shows.
_DOTTED = regex.compile(r"[^İi]*[EÖÜeöü][^İi]*$|I(?i:stanbul|zmir)")


def respell(text: str) -> str:
    """Without the suffixes that follow an apostrophe, and with a capital I as the dotless i."""
    return _WITH_CAPITAL_I.sub(_dotless, _SUFFIX.sub("", text))


def _dotless(word: regex.Match[str]) -> str:
    is_foreign = _DOTTED.match(word[0]) or (word[0].isascii() and _FOREIGN.match(word[0]))
    return word[0] if is_foreign else word[0].replace("I", "\u0131")
