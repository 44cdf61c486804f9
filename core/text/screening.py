"""Finding which texts of a batch may need the slow patterns, by a look at their bytes in numpy."""

import numpy as np

from sketchlda.text.markup import DOMAINS, OTHER_DOMAINS


def _pair(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.astype(np.uint16) << 8 | second


_STARTS_A_DOMAIN = np.zeros(2**16, bool)
_STARTS_A_DOMAIN[
    [int.from_bytes(d[:2].encode()) for d in f"{DOMAINS}|{OTHER_DOMAINS}".split("|")]
] = True
#: By its first two bytes: whether a character may be of a script that `segmenting` handles.
_UNSPACED = np.zeros(2**16, bool)
for _first, _last in ("\u0e00\u11ff", "\u1780\u17ff", "\u2e80\U0003ffff"):
    _UNSPACED[int.from_bytes(_first.encode()[:2]) : int.from_bytes(_last.encode()[:2]) + 1] = True
_UNSPACED[int.from_bytes("\U0001f600".encode()[:2])] = False  # Emoji.
_DOT, _HYPHEN, _W, _SPACE = b".-w "


def screen(texts: list[str]) -> list[list[bool]]:
    """For each text, whether it may have a domain name, a hyphen that ends a word, and a script
    without spaces. False is sure."""
    encoded = [text.encode("utf-8", "surrogatepass") for text in texts]
    data = np.frombuffer(b" ".join([b"", *encoded, b"  "]), np.uint8)
    dots, hyphens, wide = map(np.flatnonzero, (data == _DOT, data == _HYPHEN, data >= 0xE0))
    after_w = (data[dots - 1] == _W) & (data[dots + 1] > _SPACE)
    at_end = (data[hyphens + 1] <= _SPACE) & (data[hyphens - 1] >= ord("A"))
    places = (
        dots[after_w | _STARTS_A_DOMAIN[_pair(data[dots + 1], data[dots + 2])]],
        hyphens[at_end],
        wide[_UNSPACED[_pair(data[wide], data[wide + 1])]],
    )
    ends = np.cumsum([len(text) + 1 for text in encoded])
    flags = np.zeros((len(texts), len(places)), bool)
    for column, own in enumerate(places):
        flags[np.searchsorted(ends, own), column] = True
    return flags.tolist()
