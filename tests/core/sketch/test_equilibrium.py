"""SCA on five tokens and two topics, whose 32 states can be enumerated.

The chance of each step is the paper's rule, averaged over real sketches of the state's counts.
tests/worker/test_sweep.py shows that the kernel follows that rule.
"""

from itertools import pairwise, product

import numpy as np
import pytest

from sketchlda import Sketch

WORDS, DOCUMENTS = np.array([0, 0, 1, 1, 2]), np.array([0, 0, 0, 1, 1])
ALPHA, BETA, SKETCHES = 0.5, 0.1, 300
#: (states, tokens, topics): whether the token has the topic.
STATES = np.eye(2, dtype=int)[list(product(range(2), repeat=len(WORDS)))]
WPT = np.einsum("tw,stk->wsk", np.eye(3, dtype=int)[WORDS], STATES)
TPD = np.einsum("td,stk->dsk", np.eye(2)[DOCUMENTS], STATES)


def steps(wpt):
    weights = (TPD[DOCUMENTS] + ALPHA) * (wpt[WORDS] + BETA) / (WPT.sum(axis=0) + 3 * BETA)
    chances = weights / weights.sum(axis=2, keepdims=True)
    return np.einsum("tsk,ntk->snt", chances, STATES).prod(axis=2)


def equilibrium(matrix):
    return np.linalg.matrix_power(matrix, 4096)[0]


def distance(update, width, base):
    """In total variation, from the exact chain's equilibrium."""
    shape, matrices = {"depth": 2, "width": width, "columns": WPT[0].size, "top_k": 0}, []
    for seed in range(SKETCHES):
        sketch = Sketch(**shape, counter="morris8", base=base, update=update, seed=seed)
        sketch.increment(range(3), WPT.reshape(3, -1))
        matrices.append(steps(sketch.query(range(3)).reshape(WPT.shape)))
    return np.abs(equilibrium(np.mean(matrices, axis=0)) - equilibrium(steps(WPT))).sum() / 2


@pytest.mark.parametrize("update", ["independent", "correlated", "conservative", "batched"])
def test_the_equilibrium_nears_the_exact_one(update):
    distances = [distance(update, *pair) for pair in ((1, 3), (3, 1.5), (8, 1.1), (100, 1.001))]
    assert all(far > near for far, near in pairwise(distances)), distances
    assert distances[0] > 0.1 and distances[-1] < 0.002


def test_neither_width_nor_base_will_do_alone():
    assert min(distance("independent", 2, 1.001), distance("independent", 100, 3)) > 0.02
