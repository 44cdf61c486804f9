"""The Dirichlet-categorical mixture: all tokens of a document have one topic, its cluster.

The family parameters are one row: the number of documents in each cluster. Alpha is their prior.
"""

import numpy as np

from sketchlda.families.base import Family, Sequences, Start, TrainedParameters


class Mixture(Family):
    def first_parameters(self, alpha: np.ndarray) -> np.ndarray:
        return np.zeros((1, self.topics))

    def start(self, text: Sequences, start: Start) -> None:
        text.topics[:] = start.clusters[text.documents]

    @property
    def counts_size(self) -> int:
        return self.topics

    def count(self, text: Sequences) -> np.ndarray:
        return np.bincount(text.topics[np.unique(text.starts)[:-1]], minlength=self.topics)

    def infer(self, model: TrainedParameters, keys: np.ndarray) -> np.ndarray:
        """The probability that the document is in each cluster."""
        words, repeats = np.unique(keys, return_counts=True)
        logs = np.einsum("w,wk", repeats.astype(float), np.log(model.word_topic(words)))
        logs += np.log(model.parameters[0] + model.alpha)
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()
