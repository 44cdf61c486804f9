from collections import Counter

import mmh3
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketchlda import InputError, Sketch
from sketchlda.sketch.hashing import word_keys
from sketchlda.sketch.keys import Keys

pytestmark = pytest.mark.kernels
key_lists = st.lists(st.text(max_size=40) | st.integers(-(2**63), 2**63 - 1), max_size=30)


@given(key_lists, st.data())
def test_packed_keys_hash_as_mmh3_does(items, data):
    keys, order = Keys.of(items)
    items = items if order is None else [items[i] for i in order]
    assert [keys[i] for i in range(len(keys))] == items
    assert keys.hashes().tolist() == [
        int(word_keys([key])[0])
        if isinstance(key, str)
        else mmh3.hash64(key.to_bytes(8, "little", signed=True), 1, signed=False)[0]
        for key in items
    ]
    chosen = np.flatnonzero([data.draw(st.booleans()) for _ in items])
    assert np.array_equal(keys.take(chosen).hashes(), keys.hashes()[chosen])


def test_mixed_keys_keep_their_order_and_kind():
    sketch = Sketch(width=1000)
    sketch.increment([1, "1", "", np.int32(-1), "a\0b"], [10, 20, 30, 40, 50])
    assert sketch.query(["a\0b", -1, "1", 1, "", "a"]).tolist() == [50, 40, 20, 10, 30, 0]
    assert sketch.top_k(2) == [("a\0b", 50), (-1, 40)]
    assert sketch.query([]).shape == (0,)


@pytest.mark.parametrize("stream", ["zipf", "a few equal heavy keys"])
def test_the_error_bound_holds(stream):
    random = np.random.default_rng(0)
    keys = random.zipf(1.1, 300_000) if stream == "zipf" else np.repeat(np.arange(900), 100)
    sketch = Sketch(error=0.001, confidence=0.95)
    sketch.increment(keys)
    info, truth, asked = sketch.info(), Counter(keys.tolist()), range(20_000)
    errors = sketch.query(asked) - np.array([truth[key] for key in asked])
    assert (info["depth"], info["width"], info["total"]) == (3, 2719, len(keys))
    assert errors.min() >= 0 and errors.max() > 0
    assert info["error_bound"] <= 0.001 * len(keys)
    assert np.mean(errors <= info["error_bound"]) >= info["confidence"] >= 0.95


def test_heavy_hitters_are_found_whenever_they_come():
    random = np.random.default_rng(0)
    keys = [f"k{n}" for n in random.zipf(1.3, 100_000)] + [f"k{n}" for n in [999_999] * 9000]
    sketch = Sketch(width=2**16, top_k=10)
    for start in range(0, len(keys), 700):
        sketch.increment(keys[start : start + 700])
    assert sketch.top_k() == Counter(keys).most_common(10)
    assert Sketch.from_bytes(sketch.to_bytes()).top_k() == sketch.top_k()


def test_morris_counts_are_right_on_average():
    sketch = Sketch(width=2**16, counter="morris8")
    for _ in range(200):
        sketch.increment(range(1000))
    assert sketch.query(range(1000)).mean() == pytest.approx(200, rel=0.03)


def test_memory_limits_the_size():
    assert 990_000 < Sketch(memory="1MB", columns=7).info()["bytes"] <= 10**6


@pytest.mark.parametrize(
    ("keys", "amounts"),
    [
        ("abc", None),
        (["a", None], None),
        (["a", 1.5], None),
        (["a", True], None),
        (["a", 2**63], None),
        (["a", "\ud800"], None),
        (["a", "x" * 4097], None),
        (["a", "b"], [1]),
        (["a", "b"], [1, -1]),
        (["a", "b"], [1, 0.5]),
        (["a", "b"], [1, np.nan]),
        (["a", "b"], [1, np.inf]),
        (["a", "b"], [1, 2**63]),
        (["a", "b"], [1, "2"]),
        (["a", "b"], [[1, 2], [3]]),
    ],
)
def test_a_bad_item_refuses_the_batch(keys, amounts):
    sketch = Sketch(width=100)
    with pytest.raises(InputError):
        sketch.increment(keys, amounts)
    assert sketch.info()["total"] == 0


@pytest.mark.parametrize(
    "options",
    [{}, {"width": 0}, {"width": 10, "error": 0.1}, {"error": 0}, {"memory": "3"},
     {"memory": "9PB"}, {"width": 9, "depth": 0}, {"width": 9, "confidence": 1},
     {"width": 9, "top_k": -1}, {"width": 2.5}],
)  # fmt: skip
def test_a_bad_size_is_refused(options):
    with pytest.raises(InputError):
        Sketch(**options)


def test_a_batch_of_several_parts_keeps_its_amounts_and_is_refused_whole():
    keys = ["a", 7, "b"] * 100_000
    sketch = Sketch(width=1000)
    sketch.increment(keys, [1, 2, 3] * 100_000)
    with pytest.raises(InputError):
        sketch.increment([*keys, None])
    assert sketch.query(["a", 7, "b"]).tolist() == [100_000, 200_000, 300_000]
