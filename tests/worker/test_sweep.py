import hashlib

import numpy as np
import pytest
import twins

from sketchlda import scratch
from sketchlda.corpus.documents import ReadOptions
from sketchlda.corpus.prepare import prepare
from sketchlda.corpus.readers import Reading
from sketchlda.corpus.tokenizer import Tokenizer
from sketchlda.run import RunFolder
from sketchlda.settings import Sampling, TableOptions
from sketchlda.sketch.codec import Sparse, decode_totals
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.hashing import word_keys
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.sketch.sizing import choose_layout
from sketchlda.storage import open_storage
from sketchlda.worker.holding import Holding
from sketchlda.worker.rehearsal import make_plan
from sketchlda.worker.sweep import Tokens, assign_first, make_weights, sweep

pytestmark = pytest.mark.kernels
KEY, WORDS, ALPHA, BETA = np.uint64(12345), 90, 0.1, 0.05
CLUSTERS = 7 * np.arange(40)


def make_shard(topics, counter="morris8", depth=3, tokens=1203):
    """Common and rare words, in a table that also holds other shards' counts, large and small."""
    keys = np.sort(word_keys(map(str, range(WORDS))))
    table = CountMin(
        Layout(Shape(depth, 20, topics, 2, Counter.named(counter), 1), keys[::4].copy())
    )
    numbers = np.array([twins.random_bits(7, i) >> 33 for i in range(2 * tokens + WORDS * topics)])
    words = np.sort(np.append(np.arange(WORDS), (numbers[: tokens - WORDS] % 30) ** 2 % WORDS))
    documents = (numbers[tokens : 2 * tokens] % 40).astype(np.uint16)
    starts = np.searchsorted(words, np.arange(WORDS + 1))
    assignments = np.zeros(tokens, np.uint8 if topics <= 256 else np.uint16)
    shard = Tokens(table.layout.rows_of(keys), starts, documents, assignments)
    assign_first(shard, CLUSTERS % (topics + 1) - 1, topics, KEY)
    others = numbers[2 * tokens :].reshape(WORDS, topics)
    counts = np.where(others % 7 == 0, others % 11, 0) + np.where(
        others % 97 == 0, others % 10**6, 0
    )
    np.add.at(counts, (words, assignments), 1)
    table.add(keys, counts)
    return table, table.query(keys), words, shard


def test_an_alpha_for_each_topic_and_a_beta_for_each_word_match_the_twin():
    table, wpt, words, shard = make_shard(20)
    before, totals = shard.assignments.copy(), table.totals.sum(axis=0)
    alpha, betas = 2.0 ** -(np.arange(20) % 7), 2.0 ** -(np.arange(WORDS) % 9)
    counter, worth = table.shape.counter, betas.sum() / BETA
    sweep(make_weights(table.padded_cells, counter, totals, alpha, BETA, worth), shard, KEY, betas)
    assert (shard.assignments != before).any()
    twins.check_sweep(
        wpt, totals, words, shard.documents, before, shard.assignments, alpha, betas, WORDS, KEY
    )


def weights_of(table):
    totals = table.totals.sum(axis=0)
    return make_weights(table.padded_cells, table.shape.counter, totals, ALPHA, BETA, WORDS)


@pytest.mark.parametrize(
    ("topics", "counter", "depth"),
    [
        *((topics, "morris8", 3) for topics in (1, 2, 17, 100, 300)),
        *((20, "morris8", depth) for depth in (1, 2, 5)),
        (100, "int32", 3),
    ],
)
def test_a_sweep_matches_the_twin(topics, counter, depth):
    table, wpt, words, shard = make_shard(topics, counter, depth)
    before, totals = shard.assignments.copy(), table.totals.sum(axis=0)
    log_weight = sweep(weights_of(table), shard, KEY)
    after = shard.assignments
    expected = twins.check_sweep(
        wpt, totals, words, shard.documents, before, after, ALPHA, BETA, WORDS, KEY
    )
    assert log_weight == pytest.approx(expected, rel=1e-5, abs=1e-2)
    assert topics == 1 or (after != before).any()


def test_a_sweep_gives_the_same_bits_on_every_cpu():
    """CI runs this compiled with and without AVX-512. A change here changes every digest."""
    table, _, _, shard = make_shard(100, tokens=50_000)
    for _ in range(5):
        sweep(weights_of(table), shard, KEY)
    assert hashlib.sha256(shard.assignments).hexdigest()[:16] == "d9f1251736e81ee4"


def test_the_first_assignments_match_the_twin():
    *_, shard = make_shard(300)
    assert shard.assignments.tolist() == twins.assign_first(shard.documents, CLUSTERS - 1, 300, KEY)


@pytest.mark.parametrize(
    "options", [TableOptions(memory=3000), TableOptions(width=50), TableOptions("exact")]
)
def test_deltas_are_the_plain_counts(options, planted_file, tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_IN_MEMORY_BYTES", 10_000)
    corpus = prepare(Reading([planted_file], ReadOptions()), Tokenizer(True), 1, tmp_path / "c")
    sampling = Sampling(topics=7)
    layout = choose_layout(corpus.vocabulary, sampling, options)
    run = RunFolder(open_storage(tmp_path), "run", make_plan(corpus, sampling, layout))
    run.create(corpus)
    holding = Holding(run, [3, 0])
    expected, totals = np.zeros((layout.rows, 7), np.uint32), np.zeros(7, int)
    for number, shard in holding.shards.items():
        holding.restore(0, number)
        rows = np.repeat(layout.rows_of(corpus.shard(number).keys), np.diff(shard.starts), axis=0)
        for own_rows, topic in zip(rows.tolist(), shard.assignments, strict=True):
            expected[list(set(own_rows)), topic] += 1
            totals[topic] += 1

    counted = np.zeros_like(expected)
    for partition, cells in enumerate(np.split(counted, layout.starts[1:-1])):
        block = holding.count(partition)
        Sparse.from_bytes(block.cells, cells.size).add_to(cells)
        totals -= decode_totals(block.totals, 7)
    assert np.array_equal(counted, expected) and expected.any()
    assert not totals.any()
