"""The update rules, the counters' widths and feature hashing."""

import numpy as np
import pytest

from sketchlda import InputError, Sketch
from sketchlda.settings import COUNTERS, UPDATES
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.hashing import word_keys
from sketchlda.sketch.layout import Layout, Shape

pytestmark = pytest.mark.kernels
STREAM = np.random.default_rng(0).zipf(1.3, 3000) % 300
KEYS, COUNTS = np.unique(STREAM, return_counts=True)


def test_conservative_update_matches_the_twin_and_lies_between_truth_and_plain():
    def filled(update):
        sketch = CountMin(Layout(Shape(3, 40, 1, 2, Counter.named("int32"), 0, update)))
        sketch.add(keys[STREAM], amounts[:, None])
        return sketch

    keys, amounts = word_keys(map(str, range(300))), np.arange(3000) % 4
    sketch, cells = filled("conservative"), np.zeros(120, int)
    for rows, amount in zip(sketch.layout.rows_of(keys[STREAM]), amounts, strict=True):
        for _ in range(amount):
            cells[rows] += cells[rows] == cells[rows].min()
    assert sketch.cells[:, 0].tolist() == cells.tolist()
    found, plain = sketch.query(keys)[:, 0], filled("batched").query(keys)[:, 0]
    assert (np.bincount(STREAM, amounts, 300) <= found).all() and (found <= plain).all()
    assert found.sum() < 0.9 * plain.sum()


@pytest.mark.parametrize("counter", COUNTERS)
def test_every_counter_counts_merges_saturates_and_round_trips_under_every_rule(counter):
    exact = counter.startswith("int")
    for update in UPDATES:
        shape = {"counter": counter, "update": update, "base": None if exact else 1.02}
        sketch, other = Sketch(width=20_000, **shape), Sketch(width=20_000, **shape)
        sketch.increment(STREAM[:1000])
        other.increment(STREAM[1000:])
        sketch.merge(other)
        copy = Sketch.from_bytes(sketch.to_bytes())
        assert copy.info() == sketch.info() and copy.info()["update"] == update
        expected = np.minimum(COUNTS, 127) if counter == "int8" else COUNTS
        assert copy.query(KEYS) == pytest.approx(
            expected, rel=0 if exact else 0.4, abs=3 * (not exact)
        )
        assert (copy.info()["saturated_cells"] > 0) == (counter == "int8")
        assert copy.info()["bytes"] == 8 + 80_000 * int(counter.lstrip("morisnt")) // 8


def test_int64_holds_what_a_float_cannot():
    sketch = Sketch(width=10, counter="int64")
    sketch.increment(["a", "a"], [2**62, 1])
    assert Sketch.from_bytes(sketch.to_bytes()).query(["a"]).tolist() == [2**62 + 1]


def test_feature_hashing_joins_keys_in_every_row():
    sketch = Sketch(width=10_000, hash_bits=3)
    sketch.increment(STREAM)
    features = set(sketch.query(range(5000)).tolist())
    assert len(features) == 8 and sum(features) == len(STREAM)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"update": "independent-conservative"}, "unsound on independent counters"),
        ({"update": "quick"}, "choose one of"),
        ({"counter": "int16", "base": 1.1}, "take no base"),
        ({"hash_bits": 64}, "from 0 to 63"),
    ],
)
def test_refusals_give_the_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        Sketch(width=10, **settings)


def test_sketches_of_other_rules_do_not_merge_and_endless_counting_is_refused():
    with pytest.raises(InputError, match="update batched against conservative"):
        Sketch(width=10).merge(Sketch(width=10, update="conservative"))
    sketch = Sketch(width=10, counter="morris64", base=1 + 1e-9, update="correlated")
    with pytest.raises(InputError, match="batched update"):
        sketch.increment(["a"], [2**40])
    assert sketch.info()["total"] == 0


def test_a_sketch_takes_the_hash_bits_that_it_reports():
    plain = Sketch(width=100)
    assert Sketch(width=100, hash_bits=plain.info()["hash_bits"]).to_bytes() == plain.to_bytes()
