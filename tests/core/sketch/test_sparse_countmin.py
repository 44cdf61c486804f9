import numpy as np
import pytest

from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.hashing import word_keys
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.sketch.noise import damped, estimated_totals
from sketchlda.sketch.sparse_countmin import SparseCountMin

pytestmark = pytest.mark.kernels
KEYS = np.sort(word_keys(map(str, range(3000))))


def filled(columns, counter="morris8", depth=3, density=0.05):
    random = np.random.default_rng(columns)
    layout = Layout(Shape(depth, 200, columns, 3, Counter.named(counter), 1), KEYS[::10].copy())
    dense, packed, size = CountMin(layout), SparseCountMin(layout), (len(KEYS), columns)
    for _ in range(2):  # The second filling must leave nothing of the first.
        dense = CountMin(layout)
        dense.add(KEYS, random.integers(1, 400, size) * (random.random(size) < density))
        for partition in range(3):
            packed.set_block(dense.block(partition))
    return dense, packed


@pytest.mark.parametrize(
    ("columns", "counter", "depth"),
    [
        (1, "morris8", 3),
        (63, "int32", 1),
        (64, "morris8", 2),
        (65, "int32", 3),
        (1000, "morris8", 5),
    ],
)
def test_packed_estimates_are_the_dense_ones(columns, counter, depth):
    dense, packed = filled(columns, counter, depth)
    for key in KEYS[:100, None]:
        assert np.array_equal(packed.sum_estimates(key), dense.query(key)[0])
    damping = np.arange(columns) * 3.0
    expected = damped(dense.query(KEYS), damping).sum(axis=0)
    assert packed.sum_estimates(KEYS, damping) == pytest.approx(expected)


@pytest.mark.parametrize("density", [0.0002, 0.0015])  # All rows are listed, and only some.
def test_listed_rows_give_the_dense_estimates(density):
    dense, packed = filled(2000, density=density)
    assert (packed.cells.spans[:, 2] >= 0).mean() > 0.5
    for key in KEYS[:200, None]:
        assert np.array_equal(packed.sum_estimates(key), dense.query(key)[0])
    assert packed.sum_estimates(KEYS) == pytest.approx(dense.query(KEYS).sum(axis=0))


def test_random_keys_measure_what_collisions_add():
    dense, packed = filled(20)
    summed = dense.query(KEYS).sum(axis=0)
    assert summed.sum() > 1.5 * dense.totals.sum()
    for sketch in (dense, packed):
        turns = [estimated_totals(sketch, len(KEYS), turn) for turn in range(20)]
        assert np.mean(turns, axis=0) == pytest.approx(summed, rel=0.1)
