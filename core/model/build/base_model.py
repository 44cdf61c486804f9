"""What a model brings to an update: its words, and its counts less what is forgotten."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from sketchlda.corpus.prepare import MAX_LISTED_WORDS
from sketchlda.corpus.shards import Unlisted, Vocabulary
from sketchlda.corpus.term_counts import TermCounts
from sketchlda.families.counts import Counts
from sketchlda.model.stored import StoredModel
from sketchlda.sketch.codec import UINT32_MAX, SparseCells, encode_totals
from sketchlda.sketch.countmin import Block
from sketchlda.sketch.hashing import find
from sketchlda.storage import arrayfile
from sketchlda.system.randomness import Purpose, random_numbers, stream
from sketchlda.text.spans import Spans


class BaseModel:
    """The model being updated. `vocabulary` has its words and those of the `new` corpus."""

    def __init__(self, stored: StoredModel, new: Vocabulary, forget: float) -> None:
        self.stored, self._keep, self._words = stored, 1 - forget, stored.word_topics
        self._sweeps, self._updates = stored.info["averaged_iterations"], stored.info["updates"]
        self.vocabulary = self._merged_vocabulary(new)

    def counts(self, sweeps: int) -> Counts:
        """The listed words' counts after forgetting, as if summed over `sweeps` sweeps."""
        starts, topics, counts = self._words.counts
        scaled = self._rounded(counts * (self._keep * sweeps / self._sweeps), 0)
        kept = scaled > 0
        return Counts(np.append(0, kept.cumsum())[starts], topics[kept], scaled[kept])

    def unlisted_totals(self, sweeps: int) -> np.ndarray:
        rest = self._words.listed.totals - self._words.counts.totals(self._words.topics)
        return np.rint(rest * (self._keep * sweeps / self._sweeps)).astype(np.int64)

    def blocks(self) -> list[Block]:
        """The sketch as plain counts, which are added to those of each iteration."""
        sketch, blocks = self._words.sketch, []
        for partition, cells in enumerate(np.split(sketch.cells, sketch.layout.starts[1:-1])):
            mask, codes = SparseCells.of(cells)
            counts = self._rounded(self._keep * sketch.shape.counter.decode(codes), partition + 1)
            dense = np.zeros(cells.size, np.uint32)
            SparseCells(mask, counts.clip(0, UINT32_MAX).astype(np.uint32)).add_to(dense)
            totals = encode_totals(np.rint(self._keep * sketch.totals[partition]))
            blocks.append(Block(partition, SparseCells.of(dense).to_bytes(), totals))
        return blocks

    def _rounded(self, counts: np.ndarray, part: int) -> np.ndarray:
        """Round up or down at random, so that many small counts keep their sum."""
        uniforms = random_numbers(stream(Purpose.FORGET, self._updates, part), len(counts))
        return (counts + uniforms).astype(np.int64)

    def _merged_vocabulary(self, new: Vocabulary) -> Vocabulary:
        old, (starts, _, counts) = self._words.listed, self._words.counts
        sums = np.diff(np.append(0, counts.cumsum(dtype=np.int64))[starts])
        frequencies = np.append(np.ceil(sums * self._keep / self._sweeps), new.frequencies)
        all_keys = np.append(old.keys, new.keys)
        keys, firsts, groups = np.unique(all_keys, return_index=True, return_inverse=True)
        both = TermCounts(keys, np.bincount(groups, frequencies).astype(np.int64), firsts)
        listed = both.commonest(MAX_LISTED_WORDS)
        spans = Spans.of_joined(np.append(old.words, new.words), arrayfile.STRING_END)

        def unlisted() -> Iterator[Unlisted]:
            dropped = find(listed.keys, both.keys) < 0
            yield Unlisted(both.keys[dropped], both.frequencies[dropped])
            for part in new.unlisted():
                yield Unlisted(*(vector[find(old.keys, part.keys) < 0] for vector in part))

        new_words, seen_again, old_unlisted = 0, 0, self.stored.info["vocabulary"] - len(old.keys)
        for part in chain([new.keys], (part.keys for part in new.unlisted())):
            known = self._words.knows(part)
            new_words += int((~known).sum())
            seen_again += int((known & (find(old.keys, part) < 0)).sum())
        unseen = max(1 - seen_again / max(old_unlisted, 1), 0)
        #: Per topic: the summed estimates of the unlisted words that the new corpus lacks.
        self.unseen_estimates = self._keep * unseen * old.other_estimates
        return Vocabulary(
            listed.keys,
            listed.frequencies,
            spans.take(listed.entries).joined(arrayfile.STRING_END),
            max(self.stored.info["vocabulary"] + new_words, len(both.keys)),
            unlisted,
        )
