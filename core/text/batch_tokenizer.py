"""The fast tokeniser: kernels that give a batch of texts the same terms as `Tokenizer` does.

Texts are cut into pieces at ASCII that is no part of a word. Only the distinct pieces with other
letters then go through Python, which knows Unicode.
"""

from typing import NamedTuple

import numpy as np

from sketchlda.sketch.hashing import word_keys
from sketchlda.sketch.murmur import murmur_spans
from sketchlda.storage import arrayfile
from sketchlda.system.jit import index, kernel
from sketchlda.text.tokenizer import HAN_RANGE, JOINER, SHORTEST_ASCII, SHORTEST_OTHER, Tokenizer

_SPACE = 32
_IDENTITY = np.arange(256, dtype=np.uint8)
_PADDING = b" " * 16  # Hashing reads past the end of a span.


class Spans(NamedTuple):
    """Strings within a text of UTF-8 bytes."""

    text: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of_joined(cls, joined: np.ndarray, mark: int) -> "Spans":
        ends = np.flatnonzero(joined == mark)
        return cls(joined, np.append(0, ends + 1)[:-1], ends)

    def take(self, places: np.ndarray) -> "Spans":
        return Spans(self.text, self.starts[places], self.ends[places])

    def joined(self, mark: int) -> np.ndarray:
        """The strings, each followed by the byte `mark`."""
        return _join(*self, mark)


class Terms(NamedTuple):
    """A tokenised batch of documents."""

    #: uint32: each token's term, document after document, and where each document ends.
    tokens: np.ndarray
    ends: np.ndarray
    #: The distinct terms, in the order of their keys.
    keys: np.ndarray
    spans: Spans
    #: Whether there was any word, before stop words and short ones were dropped.
    had_words: bool


class BatchTokenizer:
    def __init__(self, tokenizer: Tokenizer) -> None:
        self._tokenizer = tokenizer
        self._byte_table = np.frombuffer(tokenizer.byte_table, np.uint8).copy()
        self._stop_keys = word_keys(tokenizer.stopwords)

    def __call__(self, documents: list[str | list[str]]) -> Terms:
        texts = [text for text in documents if isinstance(text, str)]
        if len(texts) == len(documents):
            return self._of_texts(texts)
        lists = list(map(self._tokenizer.words, documents))
        joined = arrayfile.pack_strings([word for words in lists for word in words])
        padded = np.append(joined, np.frombuffer(_PADDING, np.uint8))
        tokens = Spans.of_joined(padded, arrayfile.STRING_END)
        numbers, firsts = number(keys := murmur_spans(*tokens))
        ends, kept = np.cumsum(list(map(len, lists))), np.ones(len(firsts), bool)
        terms = self._terms(tokens.take(firsts), keys[firsts], kept, numbers, ends)
        return terms._replace(had_words=any(documents))

    def _of_texts(self, texts: list[str]) -> Terms:
        encoded = [text.encode("utf-8", "surrogatepass") for text in texts]
        pieces = _cut(b" ".join([*encoded, _PADDING]), self._byte_table)
        ends = np.searchsorted(pieces.starts, np.cumsum([len(text) + 1 for text in encoded]))
        numbers, firsts = number(murmur_spans(*pieces))
        words, bounds = self._words_of(pieces.take(firsts))
        keys = murmur_spans(*words)
        kept = ~np.isin(keys, self._stop_keys, kind="sort")
        if not self._tokenizer.verbatim:
            letters, size = _letters(*words), words.ends - words.starts
            lead = words.text[words.starts]
            is_han = (lead >= HAN_RANGE[0].encode()[0]) & (lead <= HAN_RANGE[1].encode()[0])
            kept &= is_han | (letters >= np.where(letters == size, SHORTEST_ASCII, SHORTEST_OTHER))
        return self._terms(words, keys, kept, *_expand(numbers, ends, bounds, kept))

    def _terms(
        self, words: Spans, keys: np.ndarray, kept: np.ndarray, places: np.ndarray, ends: np.ndarray
    ) -> Terms:
        """Add n-grams and number the terms. `places` is each kept token's index in `words`."""
        if self._tokenizer.ngrams > 1:
            spans, ends = _ngrams(words.take(places), ends, self._tokenizer.ngrams)
            keys, places = murmur_spans(*spans), np.arange(len(spans.starts))
        else:
            spans, keys = words.take(np.flatnonzero(kept)), keys[kept]
            places = (np.cumsum(kept) - 1)[places]
        numbers, firsts = number_in_order(keys)
        return Terms(numbers[places], ends, keys[firsts], spans.take(firsts), len(kept) > 0)

    def _words_of(self, pieces: Spans) -> tuple[Spans, np.ndarray]:
        """The words in `pieces`, and (pieces, 2): where each piece's words start and end."""
        non_ascii = _letters(*pieces) != pieces.ends - pieces.starts
        plain, other = np.flatnonzero(~non_ascii), np.flatnonzero(non_ascii)
        lines = pieces.take(other).joined(ord("\n")).tobytes().decode("utf-8", "surrogatepass")
        cleaned = self._tokenizer.clean_lines(lines).encode("utf-8", "surrogatepass")
        plain_text = pieces.take(plain).joined(_SPACE)
        words = _cut(b"".join((plain_text.data, cleaned.replace(b"\n", b" "), _PADDING)), _IDENTITY)
        line_ends = len(plain_text) + np.flatnonzero(np.frombuffer(cleaned, np.uint8) == ord("\n"))
        edges = np.append(np.arange(len(plain) + 1), np.searchsorted(words.starts, line_ends))
        bounds = np.empty((len(non_ascii), 2), np.int64)
        bounds[np.append(plain, other)] = np.stack((edges[:-1], edges[1:]), axis=1)
        return words, bounds


def number_in_order(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Like `number`, but the distinct keys are numbered in ascending order."""
    numbers, firsts = number(keys)
    order = np.argsort(keys[firsts])
    ranks = np.empty(len(order), np.uint32)
    ranks[order] = np.arange(len(order))
    return ranks[numbers], firsts[order]


def _cut(data: bytes, byte_table: np.ndarray) -> Spans:
    """Translate `data`, which must end with a space, by `byte_table` and split it at spaces."""
    return Spans(*_find_pieces(np.frombuffer(data, np.uint8), byte_table))


def _ngrams(words: Spans, ends: np.ndarray, longest: int) -> tuple[Spans, np.ndarray]:
    """Return all n-grams, as spans of the joined words, and each document's end among them."""
    text = np.append(words.joined(ord(JOINER)), np.frombuffer(_PADDING, np.uint8))
    offsets = np.append(0, np.cumsum(words.ends - words.starts + 1))
    starts, stops, ends = _ngram_spans(offsets, ends, longest)
    return Spans(text, starts, stops), ends


@kernel
def number(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number distinct keys as they appear. Returns the numbers, and each one's first index."""
    numbers, firsts = np.empty(len(keys), np.uint32), np.empty(len(keys), np.int64)
    distinct, count, done, size = np.empty(len(keys), np.uint64), 0, 0, 2**15
    while done < len(keys):  # The hash slots grow with the distinct keys, to stay in the cache.
        size *= 4
        slots, last = np.full(size, -1, np.int32), np.uint64(size - 1)
        for known in range(count):
            slot = distinct[known] & last
            while slots[slot] >= 0:
                slot = (slot + np.uint64(1)) & last
            slots[slot] = known
        while done < len(keys) and 2 * count < size:
            key = keys[index(done)]
            slot = key & last
            while slots[slot] >= 0 and distinct[index(slots[slot])] != key:
                slot = (slot + np.uint64(1)) & last
            if slots[slot] < 0:
                slots[slot], distinct[index(count)], firsts[index(count)] = count, key, done
                count += 1
            numbers[index(done)] = slots[slot]
            done += 1
    return numbers, firsts[:count].copy()


@kernel
def _find_pieces(data: np.ndarray, byte_table: np.ndarray) -> tuple[np.ndarray, ...]:
    text, count = np.empty(len(data), np.uint8), 0
    for i in range(len(data)):
        text[i] = byte_table[data[i]]
    for i in range(len(text) - 1):
        count += (text[i] != _SPACE) & (text[i + 1] == _SPACE)
    edges, n, inside = np.empty(2 * count + 1, np.int64), 0, False
    for i in range(len(text)):
        edges[index(n)] = i
        n += inside != (text[i] != _SPACE)
        inside = text[i] != _SPACE
    return text, edges[0:n:2].copy(), edges[1:n:2].copy()


@kernel
def _letters(text: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Count the code points in each span."""
    letters = ends - starts
    for span in range(len(starts)):
        for i in range(starts[span], ends[span]):
            letters[span] -= text[index(i)] >> 6 == 2
    return letters


@kernel
def _join(text: np.ndarray, starts: np.ndarray, ends: np.ndarray, mark: int) -> np.ndarray:
    size = len(starts)
    for span in range(len(starts)):
        size += ends[span] - starts[span]
    joined, n = np.empty(size, np.uint8), 0
    for span in range(len(starts)):
        for i in range(starts[span], ends[span]):
            joined[index(n)] = text[index(i)]
            n += 1
        joined[index(n)] = mark
        n += 1
    return joined


@kernel
def _expand(
    pieces: np.ndarray, ends: np.ndarray, bounds: np.ndarray, kept: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Replace each piece by its kept words. Returns those and the documents' new ends."""
    room = 1
    for piece in pieces:
        room += bounds[piece, 1] - bounds[piece, 0]
    words, new_ends, n, start = np.empty(room, np.uint32), np.empty(len(ends), np.int64), 0, 0
    for document in range(len(ends)):
        for piece in pieces[start : ends[document]]:
            word = bounds[piece, 0]
            while word < bounds[piece, 1]:
                words[index(n)] = word
                n += kept[index(word)]
                word += 1
        new_ends[document], start = n, ends[document]
    return words[:n], new_ends


@kernel
def _ngram_spans(
    offsets: np.ndarray, ends: np.ndarray, longest: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    starts = np.empty(len(offsets) * longest, np.int64)
    stops = np.empty(len(offsets) * longest, np.int64)
    new_ends, n, first = np.empty(len(ends), np.int64), 0, 0
    for document in range(len(ends)):
        for length in range(1, longest + 1):
            for word in range(first, ends[document] - length + 1):
                starts[n], stops[n] = offsets[word], offsets[word + length] - 1
                n += 1
        new_ends[document], first = n, ends[document]
    return starts[:n], stops[:n], new_ends
