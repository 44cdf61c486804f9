import numpy as np
import pytest

from sketchlda.families.counts import Counts
from sketchlda.model.build.examples import Candidates

TOPICS, DOCUMENTS = 3, 40


def plain_candidates(shards):
    """The 20 best of each topic, among those that are near enough to the best of their shard."""
    result = []
    for topic in range(TOPICS):
        found = []
        for shard, table in enumerate(shards):
            scores = table[:, topic] / (table.sum(axis=1) + 20)
            rows = [row for row in range(DOCUMENTS) if scores[row]]
            near = [row for row in rows if 3 * scores[row] >= scores.max()]
            found += [(-scores[row], shard, row) for row in (near if len(near) >= 10 else rows)]
        result += [(topic, shard, row) for _, shard, row in sorted(found)[:20]]
    return result


@pytest.mark.parametrize("seed", range(4))
def test_candidates_are_the_best_in_any_order_of_shards(seed):
    random = np.random.default_rng(seed)
    shards = random.poisson([2, 0.5, 0.02], (12, DOCUMENTS, TOPICS))  # Many scores are equal.
    candidates = Candidates(TOPICS)
    for shard in random.permutation(len(shards)):
        rows, topics = np.nonzero(shards[shard])
        starts = np.searchsorted(rows, np.arange(DOCUMENTS + 1))
        candidates.add(Counts(starts, topics.astype(np.uint16), shards[shard][rows, topics]), shard)
    assert candidates.best()[["topic", "shard", "row"]].tolist() == plain_candidates(shards)
