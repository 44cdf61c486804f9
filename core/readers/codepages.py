"""Text that is not valid UTF-8: a few stray bytes, or a whole file in a legacy code page."""

import re
from collections.abc import Iterator
from itertools import product

from sketchlda.errors import option
from sketchlda.readers.documents import File

_WESTERN, _CYRILLIC = "cp1252", "cp1251"
_LATIN = (_WESTERN, "cp1250", "cp1254", "cp1257", "mac-roman", "iso8859-2", "iso8859-4")
_OTHERS = (_CYRILLIC, "koi8-r", "cp866", "cp1253", "cp1255", "cp1256", "cp874")
_EAST_ASIAN = ("cp932", "euc-jp", "gb18030", "big5", "cp949")
#: Counts of bytes above 127: too few to guess a code page from, and enough to stop guessing.
_LITTLE_EVIDENCE, _AMPLE_EVIDENCE = 24, 400
_LEAD_OVER_WESTERN = 1.3
_WINDOW_CHARACTERS, _EVIDENCE_BYTES = 2**20, 2**16
_ESCAPED = re.compile("[\udc80-\udcff]+")


def _accidental_utf8() -> re.Pattern[str]:
    """Match a word's last letter and punctuation in cp1252, where they form valid UTF-8."""
    marks = "\u2026\u2018\u2019\u201c\u201d\u2013\u2014\xa0\xab\xbb\u2122\xae"

    def read(letters: str, count: int) -> str:
        runs = map("".join, product(letters, *[marks] * count))
        return "".join(run.encode(_WESTERN).decode(errors="ignore") for run in runs)

    after_any, after_capital, alone = read("ß", 1) + read("áèéêëìíî", 2), read("É", 1), read("à", 2)
    return re.compile(
        f"(?:(?<=[a-zA-Z\udcc0-\udcff])[{after_any}]|(?<=[A-Z])[{after_capital}]|[{alone}])"
        "(?![^\\0-\x7f\udc80-\udcff])"
    )


_ACCIDENTAL_UTF8 = _accidental_utf8()


class FallbackDecoder:
    """Decodes again, in a guessed code page, the bytes that `surrogateescape` left in lines."""

    def __init__(self, file: File) -> None:
        self._file, self._page, self._page_is_final = file, _WESTERN, False
        self._first_bad_line = self._bad_lines = self._lost_bytes = self._valid_lines = 0

    def repair(self, lines: Iterator[str]) -> Iterator[str]:
        number = 0
        for line in lines:
            number += 1
            if line.isascii():
                yield line
            elif _is_valid(line) and not (self._first_bad_line and _ACCIDENTAL_UTF8.search(line)):
                self._valid_lines += 1
                yield line
            else:
                self._first_bad_line = self._first_bad_line or number
                window = [line, *take_characters(lines, _WINDOW_CHARACTERS)]
                number += len(window) - 1
                yield from self._repair_window(window)
        if self._bad_lines:
            self._report()

    def _repair_window(self, window: list[str]) -> Iterator[str]:
        window = [s if s.isascii() else _ACCIDENTAL_UTF8.sub(_as_bytes, s) for s in window]
        if not self._page_is_final:
            broken = "".join(line for line in window if not _is_valid(line))
            self._page, self._page_is_final = _guess_code_page(broken)
        for line in window:
            if _is_valid(line):
                self._valid_lines += not line.isascii()
                yield line
                continue
            bad = sum(map(len, _ESCAPED.findall(line)))
            good = len(line) - len(line.encode("ascii", "ignore")) - bad
            # In a code page, some neighbouring bytes happen to be valid UTF-8.
            if bad > 4 * good or self._page not in _LATIN:
                repaired = self._decode(line)
            else:
                repaired = _ESCAPED.sub(lambda match: self._decode(match[0]), line)
            self._bad_lines += 1
            self._lost_bytes += repaired.count("\ufffd") - line.count("\ufffd")
            yield repaired

    def _decode(self, escaped: str) -> str:
        data = escaped.encode("utf-8", "surrogateescape")
        if self._page == _WESTERN and not re.search(rb"[\x80-\xfd]", data):
            return data.decode("ascii", "replace")  # Alone, these are more often junk than þ or ÿ.
        return data.decode(self._page, "replace")

    def _report(self) -> None:
        page, bad = self._page, self._bad_lines
        lost = f" {self._lost_bytes:,} bytes stand for no letter." if self._lost_bytes else ""
        self._file.encoding = f"utf-8 and {page}" if self._valid_lines > bad else page
        self._file.warn(
            f"not valid UTF-8 on {bad:,} of its lines, first on line {self._first_bad_line}. "
            f"That was read as {page}: if it is not, give {option('encoding')}.{lost}"
        )


def take_characters(lines: Iterator[str], count: int) -> list[str]:
    """Take whole lines from the iterator until they add up to `count` characters."""
    taken = []
    for line in lines:
        taken.append(line)
        if (count := count - len(line)) <= 0:
            break
    return taken


def code_page_of_names(names: list[bytes]) -> str:
    """Guess the encoding of the names in an archive. Old zip programs use the system's DOS page."""
    data = b" ".join(name for name in names if not name.isascii())[:_EVIDENCE_BYTES]
    if _is_valid(data.decode("utf-8", "surrogateescape")):
        return "utf-8"
    import chardet

    high = len(data) - len(data.decode("ascii", "ignore"))
    latin = 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", data))) < high
    western = "cp850" if re.search(rb"[\x80-\xa5\xe1]", data) else _WESTERN
    words = b" ".join(re.findall(rb"(?:[\x80-\xff][@-~]?)+", data))
    # Shift JIS often has an ASCII letter as a character's second byte, and so looks Latin.
    if latin and not re.search(rb"(?:[\x81-\x9f][@-\xfc]){3}", words):
        return western

    def confidence(page: str) -> float:
        if "\ufffd" in words.decode(page, "replace")[:-1]:
            return -1
        return chardet.detect(words, include_encodings=[page], no_match_encoding=page)["confidence"]

    return max(("cp866", _CYRILLIC, *_EAST_ASIAN), key=confidence)


def _as_bytes(match: re.Match[str]) -> str:
    return match[0].encode().decode("ascii", "surrogateescape")


def _is_valid(line: str) -> bool:
    try:
        line.encode()
    except UnicodeEncodeError:
        return False
    return True


def _guess_code_page(broken: str) -> tuple[str, bool]:
    """Return the likeliest code page, and whether there was enough evidence to be sure."""
    bad = sum(map(len, _ESCAPED.findall(broken)))
    if len(broken) - len(broken.encode("ascii", "ignore")) > 3 * bad:
        return _WESTERN, False  # Only stray bytes in a UTF-8 file.
    data = broken.encode("utf-8", "surrogateescape")
    near = re.findall(rb"(?:[\x80-\xff][\0-\x7f]{0,40}+)+", data)
    high = len(data) - len(data.decode("ascii", "ignore"))
    # Latin scripts have accents among ASCII letters. Other scripts have whole words above 127.
    unquoted = re.sub(rb"\xab\xa0|\xa0\xbb", b" ", data)  # French quotes come with a wide space.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", unquoted)))
    latin = 2 * in_runs < high
    if high < _LITTLE_EVIDENCE:
        is_word = re.search(rb"[\xc0-\xfd]{3}", data)
        return (_CYRILLIC if is_word and not latin else _WESTERN), False
    import chardet

    evidence = (data if len(data) < _EVIDENCE_BYTES else b" ".join(near))[:_EVIDENCE_BYTES]

    def confidence(page: str) -> float:
        result = chardet.detect(evidence, include_encodings=[page], no_match_encoding=page)
        return result["confidence"] * (_LEAD_OVER_WESTERN if page == _WESTERN else 1)

    return max(_LATIN if latin else _OTHERS + _EAST_ASIAN, key=confidence), high >= _AMPLE_EVIDENCE
