"""Which languages a corpus is in, and their stop words."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from os.path import isfile
from pathlib import Path

import regex
import stopwordsiso

from sketchlda.errors import InputError, option
from sketchlda.readers.decoding import read_lines

_NAMES = {
    "af": "Afrikaans", "ar": "Arabic", "bg": "Bulgarian", "bn": "Bengali", "ca": "Catalan",
    "cs": "Czech", "da": "Danish", "de": "German", "el": "Greek", "en": "English", "es": "Spanish",
    "et": "Estonian", "eu": "Basque", "fa": "Persian", "fi": "Finnish", "fr": "French",
    "ga": "Irish", "gl": "Galician", "gu": "Gujarati", "he": "Hebrew", "hi": "Hindi",
    "hr": "Croatian", "hu": "Hungarian", "hy": "Armenian", "id": "Indonesian", "it": "Italian",
    "ja": "Japanese", "ko": "Korean", "la": "Latin", "lt": "Lithuanian", "lv": "Latvian",
    "mr": "Marathi", "ms": "Malay", "nl": "Dutch", "no": "Norwegian", "pl": "Polish",
    "pt": "Portuguese", "ro": "Romanian", "ru": "Russian", "sk": "Slovak", "sl": "Slovenian",
    "sv": "Swedish", "sw": "Swahili", "th": "Thai", "tl": "Tagalog", "tr": "Turkish",
    "uk": "Ukrainian", "ur": "Urdu", "vi": "Vietnamese", "zh": "Chinese",
}  # fmt: skip
_CODES = {name.lower(): code for code, name in _NAMES.items()}
_SAME_STOP_WORDS = {"nb": "no", "nn": "no", "bs": "hr", "yue": "zh", "wuu": "zh", "arz": "ar"}
_LEAST_SHARE = 0.1
_PLAINLY_ENGLISH = 0.25  # With this share of English stop words, a text needs no classifier.
#: With fewer stop words than this, a text is keywords or codes, whatever the classifier says.
_LEAST_STOP_SHARE, _LEAST_STOP_WORDS = 0.04, 3


def name_of(code: str) -> str:
    return _NAMES.get(code, f"the language {code!r}")


def detect(samples: Iterable[tuple[str, list[str]]]) -> tuple[str, ...]:
    """The codes of the languages with a tenth or more of the words in (text, words) samples."""
    english = {word for word in stop_words_of("en") if len(word) > 1}
    by_language: dict[str, list[str]] = defaultdict(list)
    unsure = []
    for text, words in samples:
        if sum(word in english for word in words) >= _PLAINLY_ENGLISH * len(words):
            by_language["en"] += words
        else:
            unsure.append((text, words))
    rest = sum(len(words) for _, words in unsure)
    least = max(_LEAST_SHARE * (len(by_language["en"]) + rest), 1)
    if rest >= least:
        from py3langid import classify

        for text, words in unsure:
            code = classify(text)[0]
            by_language[_SAME_STOP_WORDS.get(code, code)] += words
    ranked = sorted(by_language, key=lambda code: -len(by_language[code]))
    common = [code for code in ranked if len(by_language[code]) >= least]
    return tuple(code for code in common if _is_plausible(code, by_language[code]))


def _is_plausible(code: str, words: list[str]) -> bool:
    if 2 * sum(word > "\u0370" for word in words) > len(words):  # Not in Latin letters.
        return True
    stop = {word for word in stop_words_of(code) if len(word) > 1}
    hits = [word for word in words if word in stop]
    return len(hits) >= _LEAST_STOP_SHARE * len(words) and len(set(hits)) >= _LEAST_STOP_WORDS


@cache
def stop_words_of(code: str) -> list[str]:
    """The stop words of a language, or an empty list if none are known."""
    if code == "en":
        # Our own list of function words: the library's drops such words as "computer" and "world".
        return _packaged_words("english.txt")
    # Its other lists also have content words, and phrases whose parts may be content words.
    words = stopwordsiso.stopwords(code) - set(_packaged_words("content_words.txt"))
    return sorted(word for word in words if " " not in word)


def _packaged_words(name: str) -> list[str]:
    return files(__package__).joinpath(name).read_text("utf-8").split()


def codes_in(choice: str) -> tuple[str, ...]:
    """The languages that a value of the setting `stopwords` names."""
    codes = (_CODES.get(part, part) for part in map(str.strip, choice.lower().split(",")))
    return tuple(filter(stopwordsiso.has_lang, codes))


def stop_words(choice: str) -> list[str]:
    """The stop words that `choice` names: `none`, or languages and files separated by commas."""
    if choice.lower() == "none":
        return []
    entries = []
    for part in [choice] if isfile(choice) else map(str.strip, choice.split(",")):
        if codes := codes_in(part):
            entries += stop_words_of(codes[0])
        elif isfile(part):
            lines = read_lines(Path(part))
            entries += [line for line in lines if not line.lstrip().startswith("#")]
        else:
            raise InputError(
                f"{option('stopwords')} {part!r} is neither a file nor a known language: "
                "give a file of words, a language such as german or de, or none"
            )
    return entries


def stop_lists() -> dict[str, list[str]]:
    """The stop words of every language that has a list."""
    return {code: stop_words_of(code) for code in _NAMES}


def main_languages(texts: list[str]) -> tuple[str, ...]:
    """`texts` are the starts of some documents, in lower case."""
    unspaced = r"[\p{Han}\p{Hiragana}\p{Katakana}\u30fc]"
    rough_word = regex.compile(rf"{unspaced}{{1,2}}|[\p{{L}}\p{{M}}--{unspaced}]+", regex.V1)
    return detect((text, rough_word.findall(text)) for text in texts)
