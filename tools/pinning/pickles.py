"""Making an object of each kind that users pickle, from the samples in the current folder."""

from typing import Any

import sketchlda
from pinning import samples, texts


def estimators() -> dict[str, sketchlda.LDA]:
    def guided() -> sketchlda.LDA:
        return sketchlda.LDA(
            3,
            iterations=20,
            beta=texts.WORD_BETAS,
            seed_words=texts.SEED_WORDS,
            seed=4,
            stopwords=texts.STOP_WORDS,
            min_df=2,
            ngrams=2,
            memory="400",
            threads=1,
        )

    on_matrix = sketchlda.LDA(2, iterations=20, vocabulary=texts.COLUMNS, memory=200)
    return {
        "lda-unfitted": guided(),
        "lda-texts": guided().fit(texts.PROSE),
        "lda-matrix": on_matrix.fit(texts.matrix(texts.PLAIN)),
    }


def sketches() -> dict[str, sketchlda.Sketch]:
    exact = sketchlda.Sketch(depth=2, width=300, columns=2, seed=5, top_k=4)
    exact.increment(*samples.CLICKS[:2])
    morris = sketchlda.Sketch(depth=2, width=50, counter="morris8", top_k=4)
    morris.increment(["a", "é", 7], [1000, 30, 200])
    return {"sketch-exact": exact, "sketch-morris": morris}


def objects() -> dict[str, Any]:
    """By the names of their files. "fitted-model" is the `model_` of "lda-texts"."""
    found: dict[str, Any] = estimators() | sketches()
    found["fitted-model"] = found["lda-texts"].model_
    return found | {f"loaded-{name}": sketchlda.load(name) for name in samples.MODELS}
