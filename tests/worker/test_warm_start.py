import numpy as np
import pytest
from corpora import TOPICS, WORDS, planted_topics

from sketchlda.corpus.prepare import prepare
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions, Sampling, TableOptions
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.hashing import find, word_keys
from sketchlda.text.tokenizer import Tokenizer
from sketchlda.training.plan import Plan
from sketchlda.training.sizing import choose_layout
from sketchlda.worker import warm_start
from sketchlda.worker.sampling.dense import Tokens

pytestmark = pytest.mark.kernels


def test_counting_matches_numpy():
    topics = np.random.default_rng(0).integers(5, size=60, dtype=np.uint8)
    tokens = Tokens(np.uint32([[3], [0]]), np.array([0, 50, 60]), np.zeros(60, np.uint16), topics)
    counts, totals, expected = np.zeros((4, 5), np.uint32), np.zeros(5, np.int64), np.zeros((4, 5))
    warm_start._count(tokens, counts, totals)
    np.add.at(expected, ([3] * 50 + [0] * 10, topics), 1)
    assert np.array_equal(counts, expected) and np.array_equal(totals, expected.sum(axis=0))


def test_a_warm_start_finds_the_planted_topics_and_reaches_the_workers(planted_file, tmp_path):
    documents = DocumentReader([planted_file], ReadOptions())
    corpus, sampling = prepare(documents, Tokenizer(True), 1, tmp_path / "c"), Sampling(topics=12)
    layout = choose_layout(corpus.vocabulary, sampling, TableOptions())
    keys, cells, totals = Plan.from_bytes(
        warm_start.make_plan(corpus, sampling, layout).to_bytes(), ""
    ).warm_start
    assert totals.sum() == pytest.approx(corpus.tokens / 4, rel=0.15)
    learned = (
        Counter.named("morris8").decode(cells[find(keys, word_keys(WORDS))]).T / totals[:, None]
    )
    distances = np.abs(planted_topics()[:, None] - learned).sum(axis=2) / 2
    assert distances.min(axis=1).max() < 0.3 and len(set(distances.argmin(axis=1))) == TOPICS
