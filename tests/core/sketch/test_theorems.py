"""The paper's results on sketches and counters. Columns serve as independent trials."""

import math

import numpy as np
import pytest

from sketchlda import Sketch

TRIALS = 20_000
MORRIS_RULES = ["independent", "correlated", "conservative"]


def error(values):
    """Four standard errors of their mean."""
    return 4 * np.std(values) / math.sqrt(len(values))


def counted(amounts, update, depth=1, base=1.08, counter="morris8"):
    """A sketch of one key, so without collisions."""
    shape = {"depth": depth, "width": 1, "columns": TRIALS, "top_k": 0}
    sketch = Sketch(**shape, counter=counter, base=base, update=update)
    for amount in amounts:
        sketch.increment(["x"], amount)
    return sketch


def merged(parts, update, depth=1, base=1.08):
    """All sketches have one seed, so each is moved on to random numbers of its own."""
    sketches = [counted([0] * 50 * n + [part], update, depth, base) for n, part in enumerate(parts)]
    for other in sketches[1:]:
        sketches[0].merge(other)
    return sketches[0].query(["x"])[0]


def estimates(seeds, keys, amounts=None, **shape):
    """(seeds, keys in order)"""
    sketches = [Sketch(**shape, seed=seed, top_k=0) for seed in range(seeds)]
    for sketch in sketches:
        sketch.increment(keys, amounts)
    return np.array([sketch.query(np.unique(keys)) for sketch in sketches])


def test_a_count_min_cell_holds_the_count_and_an_even_share_of_the_rest():
    counts = 1000 // np.arange(1, 101)
    found = estimates(1500, np.arange(100), counts, depth=1, width=16)
    for key in (0, 9, 99):
        expected = counts[key] + (counts.sum() - counts[key]) / 16
        assert abs(found[:, key].mean() - expected) < error(found[:, key]) < 0.1 * expected


@pytest.mark.parametrize(("k", "depth"), [(2, 1), (2, 3), (4, 2)])
def test_the_tail_of_count_min_is_bounded(k, depth):
    """This is the worst case: any one collision is an error of epsilon N."""
    keys = 25
    found = estimates(400, np.arange(keys), depth=depth, width=k * keys)
    failures = (found >= 2).mean(axis=1)
    assert found.min() == 1 and failures.mean() <= k**-depth
    exactly = (1 - (1 - 1 / (k * keys)) ** (keys - 1)) ** depth
    assert abs(failures.mean() - exactly) < error(failures)


@pytest.mark.parametrize(
    ("amounts", "base", "counter"),
    [
        ([1] * 40, 1.08, "morris8"),
        ([500], 1.08, "morris8"),
        ([3, 97], 1.3, "morris8"),
        ([300], 1.01, "morris16"),
    ],
)
@pytest.mark.parametrize("update", MORRIS_RULES)
def test_the_mean_and_variance_of_a_morris_counter(update, amounts, base, counter):
    [values], n = counted(amounts, update, 1, base, counter).query(["x"]), sum(amounts)
    assert abs(values.mean() - n) < error(values)
    squares = (values - n) ** 2
    assert abs(squares.mean() - (base - 1) / 2 * (n * n - n)) < error(squares)


@pytest.mark.parametrize("base", [1.08, 1.5])
@pytest.mark.parametrize("parts", [[100, 100], [1, 199], [2, 1], [25] * 8])
def test_adding_counters_keeps_the_mean_and_bounds_the_variance(parts, base):
    values, n = merged(parts, "independent", 1, base), sum(parts)
    assert abs(values.mean() - n) < error(values)
    bound = (base - 1) / 2 * (n * n - n) - 1 / (2 * (base**2 - 4 * base + 1))
    assert values.var() <= bound + error((values - n) ** 2)


@pytest.mark.parametrize("update", MORRIS_RULES[1:])
def test_correlated_counters_are_never_low_on_average_nor_above_one_row(update):
    counts, width = 300 // np.arange(1, 31), 40
    stream = np.random.default_rng(0).permutation(np.repeat(np.arange(30), counts))
    found = estimates(600, stream, depth=3, width=width, counter="morris8", update=update)
    for count, values in zip(counts, found.T, strict=True):
        highest = count + (counts.sum() - count) / width
        assert count - error(values) <= values.mean() <= highest + error(values)
    assert found.mean(axis=0)[-1] > counts[-1]


def test_only_independent_counters_underestimate():
    [low] = counted([200], "independent", 3).query(["x"])
    assert low.mean() + error(low) < 0.9 * 200
    for update in ("correlated", "conservative", "batched"):
        [values] = counted([200], update, 3).query(["x"])
        assert abs(values.mean() - 200) < error(values)


@pytest.mark.parametrize(("depth", "base"), [(2, 1.08), (3, 1.08), (5, 1.5)])
@pytest.mark.parametrize("update", MORRIS_RULES)
def test_the_bias_of_merging_is_there_and_is_bounded(update, depth, base):
    values, n = merged([120, 50, 30], update, depth, base), 200
    spread = (math.sqrt((base - 1) / 2) + 1 / (2 * n)) * (depth - 1) / math.sqrt(2 * depth - 1)
    assert n * (1 - spread) <= values.mean() < n - error(values)
