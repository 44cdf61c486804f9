"""Finding the main languages of a sample of texts.

The words of each script are judged apart. Most scripts name their language. In the others, texts
are grouped by their stop words, and a classifier has the last word on each large group that is not
English. It sees a group's texts together, since it often errs on a short one.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain

import regex

from sketchlda.text.segmenting import is_japanese

#: By the first word of their letters' Unicode names.
_LANGUAGE_OF_SCRIPT = {
    "ARMENIAN": "hy", "BENGALI": "bn", "GEORGIAN": "ka", "GREEK": "el", "GUJARATI": "gu",
    "GURMUKHI": "pa", "HANGUL": "ko", "HEBREW": "he", "KANNADA": "kn", "KHMER": "km", "LAO": "lo",
    "MALAYALAM": "ml", "MYANMAR": "my", "TAMIL": "ta", "TELUGU": "te", "THAI": "th",
}  # fmt: skip
_HAN_AND_KANA = ("CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC")
#: Where there are no spaces, so many characters count as a word.
_ROUGH_WORD = regex.compile(
    r"[\p{Han}\p{Hiragana}\p{Katakana}\u30fc]{1,2} | [\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]{2,5}"
    r"| \p{Latin}[\p{Latin}\p{M}\u02bb]+"
    r"| [^\W\d_\p{Latin}\p{Han}\p{Hiragana}\p{Katakana}]{2,}",
    regex.VERBOSE,
)
_ASCII_WORD = re.compile("[A-Za-z]{2,}")
_SAME_STOP_WORDS = {
    "nb": "no", "nn": "no", "bs": "hr", "arz": "ar", "ary": "ar", "pcm": "en", "ext": "es",
}  # fmt: skip
_NO_LANGUAGE = "zxx"
_LEAST_SHARE = 0.1
#: A text shows a language by stop words that are this share of it, and two or more unless English.
_LEAST_STOP_SHARE = 0.1
#: The different stop words that a group needs, since names such as Tom are on some lists too.
_FEWEST_STOP_WORDS = 4
#: With this share of a language's stop words, a group is in no language that lacks a list.
_SURE_STOP_SHARE = 0.25
#: A text goes with the commoner language if that lists this share of what the best one lists.
_NEARLY_AS_MANY = 0.7
#: The share of all words that must show a language. Less is a stray sentence among keywords.
_LEAST_EVIDENCE = 0.03
#: Keywords in Latin letters go to the classifier only if this share of them has accents.
_LEAST_ACCENTED, _FEWEST_KEYWORDS = 0.03, 30
_CLASSIFIED_WORDS, _LONGEST_TITLE = 2000, 8

_Words = list[str]


def identify(texts: list[str], lists: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """The codes of the main languages of `texts`. `lists` has the stop words of each language."""
    sizes, by_script = Counter[str](), defaultdict[str, list[_Words]](list)
    for text in texts:
        for script, words in _by_script(text).items():
            by_script[script].append(words)
    total = sum(map(_size, by_script.values()))
    for script, parts in by_script.items():
        if _size(parts) < _LEAST_EVIDENCE * total:
            continue
        if script in _LANGUAGE_OF_SCRIPT:
            sizes[_LANGUAGE_OF_SCRIPT[script]] += _size(parts)
        elif script == "CJK":
            sizes += _chinese_and_japanese(parts)
        else:
            sizes += _by_stop_words(parts, lists, script == "LATIN", total)
    del sizes[_NO_LANGUAGE]
    least = max(_LEAST_SHARE * sizes.total(), _LEAST_EVIDENCE * total)
    return tuple(code for code, size in sizes.most_common() if size >= least)


def _by_script(text: str) -> Mapping[str, _Words]:
    if text.isascii():
        return {"LATIN": words} if (words := _ASCII_WORD.findall(text)) else {}
    parts = defaultdict(list)
    for word in _ROUGH_WORD.findall(text, concurrent=False):
        parts[_script_of(word[0])].append(word)
    return parts


@lru_cache(maxsize=4096)
def _script_of(letter: str) -> str:
    script = unicodedata.name(letter, "").partition(" ")[0]
    return "CJK" if script in _HAN_AND_KANA else script


def _size(parts: list[_Words]) -> int:
    return sum(map(len, parts))


def _chinese_and_japanese(parts: list[_Words]) -> Counter[str]:
    """Japanese has short texts without kana too, such as titles and names."""
    sizes = Counter[str]()
    for words in parts:
        is_long = len(words) > _LONGEST_TITLE
        sizes["ja" if is_japanese("".join(words)) else "zh" if is_long else ""] += len(words)
    short = sizes.pop("", 0)
    sizes["ja" if sizes["ja"] > max(sizes["zh"], _LEAST_SHARE * short) else "zh"] += short
    return sizes


def _by_stop_words(
    parts: list[_Words], lists: Mapping[str, Sequence[str]], is_latin: bool, total: int
) -> Counter[str]:
    """How many words each language has among `parts`, which are in one script."""
    used, listed_by = set(chain.from_iterable(parts)), defaultdict(list)
    for code, listed in lists.items():
        for word in used.intersection(listed):
            listed_by[word].append(code)
    shown, unknown = [], []
    for words in parts:
        hits = Counter(chain.from_iterable(filter(None, map(listed_by.get, words))))
        if codes := _likely(hits, len(words)):
            shown.append((words, {code: hits[code] for code in codes}))
        else:
            unknown.append(words)
    sizes = Counter[str]()
    least = max(_LEAST_SHARE / 2 * (_size(parts) - _size(unknown)), _LEAST_EVIDENCE * total)
    for code, group in _groups(shown):
        if code == "en":
            sizes[code] += _size(group)
        elif len(set(chain.from_iterable(group)).intersection(lists[code])) < _FEWEST_STOP_WORDS:
            unknown += group
        elif _size(group) < least:
            sizes[code] += _size(group)
        else:
            other = _classify(group)
            is_found = other != "en" and other in sizes
            best = other if is_found else _better_of(code, other, group, lists)
            sizes[best] += _size(group)
    if _size(unknown) > sizes.total() and (not is_latin or _has_accents(unknown)):
        sizes[_classify(unknown)] += _size(unknown)
    elif sizes and not is_latin:
        sizes[sizes.most_common(1)[0][0]] += _size(unknown)
    return sizes


def _likely(hits: Counter[str], length: int) -> list[str]:
    """The languages that a text of `length` words may be in, given its stop words of each."""
    least = max(_NEARLY_AS_MANY * max(hits.values(), default=0), _LEAST_STOP_SHARE * length)
    return [code for code, count in hits.items() if count >= least and (count > 1 or code == "en")]


def _groups(shown: list[tuple[_Words, dict[str, int]]]) -> Iterator[tuple[str, list[_Words]]]:
    """The language with the most stop words takes all texts that may be in it, and so on."""
    while shown:
        totals = Counter[str]()
        for _, hits in shown:
            totals.update(hits)
        best = max(totals, key=lambda code: (totals[code], code == "en", code))
        yield best, [words for words, hits in shown if best in hits]
        shown = [(words, hits) for words, hits in shown if best not in hits]


def _better_of(
    code: str, other: str, group: list[_Words], lists: Mapping[str, Sequence[str]]
) -> str:
    """The classifier's language `other`, unless it lists far fewer words than `code` does."""
    counts = Counter(chain.from_iterable(group))
    hits, other_hits = (sum(counts[word] for word in lists.get(c, ())) for c in (code, other))
    if other == "en" or other not in lists:
        return code if hits >= _SURE_STOP_SHARE * _size(group) else other
    return other if other_hits >= _NEARLY_AS_MANY * hits else code


def _has_accents(parts: list[_Words]) -> bool:
    accented = sum(not word.isascii() for word in chain.from_iterable(parts))
    return _size(parts) >= _FEWEST_KEYWORDS and accented >= _LEAST_ACCENTED * _size(parts)


def _classify(parts: list[_Words]) -> str:
    from py3langid import classify

    spread = parts[:: 1 + _size(parts) // _CLASSIFIED_WORDS]
    code = classify(" ".join(chain.from_iterable(spread)))[0]
    return _SAME_STOP_WORDS.get(code, code)
