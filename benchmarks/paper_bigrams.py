"""The paper's trials of counting bigrams: the mean relative error, by the true count."""

from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

import sketchlda
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.tokenizer import Tokenizer

TOKENS, PAPER_BIGRAMS, PAPER_WIDTH, DEPTH = 2_000_000, 769_722, 3333, 3
RULES, BASES, PARTS = ("independent", "correlated", "conservative"), (1.08, 1.25, 2), (1, 2, 3, 4)

#: The counter, the rule, the base, and the number of sketches that are merged.
SETUPS = {
    "int16": ("int16", "batched", None, 1),
    "int16-conservative": ("int16", "conservative", None, 1),
    **{f"{rule}-{base}": ("morris8", rule, base, 1) for rule in RULES for base in BASES},
    **{f"conservative-merged-{n}": ("morris8", "conservative", BASES[0], n) for n in PARTS[1:]},
}


class Bigrams:
    """Those of the first tokens, with stop words."""

    def __init__(self, inputs: list[Path]) -> None:
        tokenizer = Tokenizer.configured(False, "none")
        texts = (document.text for document in DocumentReader(inputs, ReadOptions()))
        tokens = chain.from_iterable(BatchTokenizer(tokenizer).lists(texts))
        numbers: dict[str, int] = {}
        words = np.array([numbers.setdefault(w, len(numbers)) for w in islice(tokens, TOKENS)])
        self._stream = words[:-1] * len(numbers) + words[1:]
        self._keys, self._counts = np.unique(self._stream, return_counts=True)

    def errors(self, name: str, seed: int) -> dict[str, Any]:
        """Counts are in bins from each power of 2. All sketches take the same bytes."""
        counter, update, base, parts = SETUPS[name]
        width = max(round(PAPER_WIDTH * len(self._keys) / PAPER_BIGRAMS), 1) * (2 if base else 1)
        shape = {"depth": DEPTH, "width": width, "counter": counter, "base": base, "seed": seed}
        whole, *others = (sketchlda.Sketch(**shape, update=update, top_k=0) for _ in range(parts))
        for sketch, part in zip((whole, *others), np.array_split(self._stream, parts), strict=True):
            sketch.increment(part)
        for other in others:
            whole.merge(other)
        errors = np.abs(whole.query(self._keys) - self._counts) / self._counts
        powers, bins = np.unique(np.log2(self._counts).astype(int), return_inverse=True)
        return {
            "counts": (2**powers).tolist(),
            "errors": (np.bincount(bins, errors) / np.bincount(bins)).tolist(),
            "bigrams": len(self._keys),
            "width": width,
        }
