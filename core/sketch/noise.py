"""How much collisions add to the estimate of a key in the shared rows.

They add about what a key that was never counted is estimated at, so random keys measure it.
"""

import numpy as np

from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.sparse_countmin import SparseCountMin
from sketchlda.system.randomness import Purpose, random_numbers, stream

_PROBES = 1024
_DAMPING = 20


def mean_noise(sketch: CountMin | SparseCountMin, iteration: int) -> np.ndarray:
    """The mean estimate of random keys, per column. Each `iteration` draws different keys."""
    if sketch.shape.depth == 0:
        return np.zeros(sketch.shape.columns)
    uniforms = random_numbers(stream(Purpose.PROBE, sketch.shape.seed, iteration), _PROBES)
    keys = np.ldexp(uniforms, 53).astype(np.uint64) << np.uint64(11)
    if isinstance(sketch, SparseCountMin):
        return sketch.sum_estimates(keys) / _PROBES
    return sketch.query(keys).sum(axis=0) / _PROBES


def damping_of(sketch: CountMin | SparseCountMin) -> np.ndarray:
    """The per-column `damping` that `damped` needs for this sketch."""
    return _DAMPING * mean_noise(sketch, 0)


def damped(estimates: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """Shrink estimates towards 0, most of all those that are small beside the noise."""
    return estimates * (estimates / np.maximum(estimates + damping, 1e-30))


def estimated_totals(sketch: CountMin | SparseCountMin, words: int, iteration: int) -> np.ndarray:
    """Per column, about the sum of the estimates of all `words` keys that were counted."""
    shared = words - len(sketch.layout.private_keys)
    return sketch.totals.sum(axis=0) + shared * mean_noise(sketch, iteration)
