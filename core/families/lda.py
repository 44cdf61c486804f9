"""Latent Dirichlet allocation. It has no family parameters, and `cvb` infers its mixtures."""

import numpy as np

from sketchlda.families.base import Documents, Family, TrainedParameters
from sketchlda.families.cvb import Bags, infer_mixtures, log_likelihood


class LDA(Family):
    takes_warm_start = True

    def infer(self, model: TrainedParameters, keys: np.ndarray) -> np.ndarray:
        words, tokens = np.unique(keys, return_inverse=True)
        return self.infer_batch(model, Documents(tokens, np.array([len(keys)]), words))[0]

    def infer_batch(self, model: TrainedParameters, batch: Documents) -> np.ndarray:
        bags = Bags.of(batch.tokens, batch.ends)
        return infer_mixtures(bags, model.word_rows(batch.keys), model.alpha)

    def log_completion_of_batch(self, model: TrainedParameters, batch: Documents) -> float:
        rows, is_odd = model.word_rows(batch.keys), batch.positions() % 2 == 1
        given, scored = (Bags.of(*batch.only(half)[:2]) for half in (~is_odd, is_odd))
        return log_likelihood(scored, rows, infer_mixtures(given, rows, model.alpha))

    def shares(self, model: TrainedParameters, counts: np.ndarray) -> np.ndarray:
        return (counts + model.alpha) / (counts.sum(axis=1, keepdims=True) + model.alpha.sum())
