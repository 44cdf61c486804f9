"""Finding which texts of a batch may need the slow patterns, by one look at their bytes."""

import numpy as np

from sketchlda.system.jit import index, kernel
from sketchlda.text.markup import DOMAINS, OTHER_DOMAINS

#: What a text may have: a domain name, a hyphen that ends a word, anything else that `markup`
#: removes, a script without spaces, and a uuencoded line.
DOMAIN, HYPHEN, MARKUP, UNSPACED, ENCODED = 1, 2, 4, 8, 16
_DOT, _HYPHEN, _W, _SPACE, _A, _M, _BACKTICK = b".-w AM`"
_ENCODED_CHARACTERS = 61
#: A pair of bytes that tells only together with its neighbours.
_UNSURE = 32


def _pair(text: str) -> int:
    return int.from_bytes(text.encode()[:2])


#: What each pair of bytes may be the start of.
_SIGNS = np.zeros(2**16, np.uint8)
for _first, _last in ("\u0e00\u11ff", "\u1780\u17ff", "\u2e80\U0003ffff"):
    _SIGNS[_pair(_first) : _pair(_last) + 1] = UNSPACED
_SIGNS[_pair("\U0001f600")] = 0  # Emoji.
_SIGNS.reshape(256, 256)[list(b"\x1b\\&<@")] = MARKUP
_SIGNS[list(map(_pair, ("[0", ":/", "\xad", "_x", "US", "RL")))] = MARKUP
_SIGNS[0x8090] = MARKUP  # The last two bytes of the hyphen U+2010.
_SIGNS.reshape(256, 256)[_DOT, _SPACE + 1 :] = _UNSURE
_SIGNS.reshape(256, 256)[_HYPHEN, : _SPACE + 1] = _UNSURE
_SIGNS.reshape(256, 256)[_M, _SPACE : _BACKTICK + 1] = _UNSURE
_STARTS_A_DOMAIN = np.zeros(2**16, bool)
_STARTS_A_DOMAIN[list(map(_pair, f"{DOMAINS}|{OTHER_DOMAINS}".split("|")))] = True


def screen(encoded: list[bytes]) -> list[int]:
    """For each text in UTF-8, the sum of the flags for what it may have. A missing one is sure."""
    data = np.frombuffer(b" ".join([b"", *encoded, b"  "]), np.uint8)
    sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return _screen(data, sizes, _SIGNS, _STARTS_A_DOMAIN).tolist()


@kernel
def _screen(
    data: np.ndarray, sizes: np.ndarray, signs: np.ndarray, starts_a_domain: np.ndarray
) -> np.ndarray:
    flags, start = np.empty(len(sizes), np.uint8), 1
    for text in range(len(sizes)):
        found = 0
        for i in range(start, start + sizes[text]):
            byte, after = np.int64(data[index(i)]), np.int64(data[index(i + 1)])
            sign = signs[index(byte << 8 | after)]
            if sign != _UNSURE:
                found |= sign
            elif byte == _M:
                end, limit = i + 1, min(i + _ENCODED_CHARACTERS, start + sizes[text])
                while end < limit and _SPACE <= data[index(end)] <= _BACKTICK:
                    end += 1
                found |= ENCODED * (end - i == _ENCODED_CHARACTERS)
            elif byte == _HYPHEN:
                found |= HYPHEN * (data[i - 1] >= _A)
            elif data[i - 1] == _W or starts_a_domain[after << 8 | data[i + 2]]:
                found |= DOMAIN
        flags[text], start = found, start + sizes[text] + 1
    return flags
