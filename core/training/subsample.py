"""A sample of a corpus, of bounded size, for k-means and the warm start."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sketchlda.corpus.shards import MAX_SHARD_DOCUMENTS, Corpus
from sketchlda.sketch.hashing import find
from sketchlda.system.jit import index, kernel
from sketchlda.system.randomness import Purpose, random_bits, stream

_SHARDS = 2**16 // MAX_SHARD_DOCUMENTS  # So the sample's documents fit in uint16.


class Sample(NamedTuple):
    """Laid out like a shard. `words` are positions among the keys that were asked for."""

    words: np.ndarray
    starts: np.ndarray
    documents: np.ndarray

    @classmethod
    def of_pairs(cls, pairs: np.ndarray) -> "Sample":
        """Build a sample from sorted integers `word << 16 | document`, one for each token."""
        firsts = np.flatnonzero(np.diff(pairs >> 16, prepend=-1))
        return cls(pairs[firsts] >> 16, np.append(firsts, len(pairs)), pairs.astype(np.uint16))


def sample_pairs(
    corpus: Corpus,
    keys: np.ndarray,
    tokens: float,
    document_tokens: float,
    key: np.uint64,
    map_parallel: Callable[..., Any],
) -> np.ndarray:
    """Sample about `tokens` tokens of the listed words `keys`, as sorted `word << 16 | document`.

    Documents are chosen at random, and thinned until they have `document_tokens` on average.
    """
    vocabulary, shards = corpus.vocabulary, len(corpus.shard_tokens)
    numbers = np.unique(np.arange(_SHARDS) * shards // _SHARDS).tolist()
    common = vocabulary.frequencies[find(vocabulary.keys, keys)].sum() / corpus.tokens
    share = tokens / max(common * sum(corpus.shard_tokens[n] for n in numbers), 1)
    filled = corpus.documents - corpus.empty_documents
    token_share = min(max(document_tokens * filled / corpus.tokens, share), 1.0)

    def thin(number: int) -> np.ndarray:
        shard, shard_key = corpus.shard(number), stream(Purpose.THIN, int(key), number)
        words, document_share = find(keys, shard.keys), share / token_share
        return _thin(words, shard.starts, shard.documents, document_share, token_share, shard_key)

    parts, documents = list(map_parallel(thin, numbers)), 0
    for part in parts:
        part += documents
        documents = int(part.astype(np.uint16).max()) + 1 if len(part) else documents
    pairs = np.concatenate(parts)
    pairs.sort()
    return pairs


@kernel
def _thin(
    words: np.ndarray,
    starts: np.ndarray,
    documents: np.ndarray,
    document_share: float,
    token_share: float,
    key: np.uint64,
) -> np.ndarray:
    """Sample a shard's documents, renumbered, and then their tokens. Words of -1 are skipped."""
    places, rank, count = np.empty(MAX_SHARD_DOCUMENTS, np.int64), 0, 0
    for document in range(MAX_SHARD_DOCUMENTS):
        places[document] = -1
    for document in documents:
        places[document] = 0
    for document in range(MAX_SHARD_DOCUMENTS):
        if places[document] == 0:  # Empty ones make no difference.
            chosen = random_bits(~key, rank) >> np.uint64(40) < np.uint64(document_share * 2**24)
            places[document] = count if chosen else -1
            rank, count = rank + 1, count + (1 if chosen else 0)
    pairs, n, limit = np.empty(len(documents), np.int64), 0, np.uint64(token_share * 2**24)
    for word in range(len(words)):
        for i in range(starts[word], starts[word + 1] if words[word] >= 0 else 0):
            place = places[documents[index(i)]]
            pairs[index(n)] = words[word] << 16 | place
            n += (place >= 0) & (random_bits(key, i) >> np.uint64(40) < limit)
    return pairs[:n].copy()
