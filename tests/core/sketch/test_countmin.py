from dataclasses import replace

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st

from sketchlda.errors import DamagedError, InputError
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.hashing import word_keys
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.system.randomness import Purpose, stream

pytestmark = pytest.mark.kernels
KEYS = word_keys(map(str, range(200)))
SHAPE = Shape(3, 37, 2, 4, Counter.named("int32"), 5)
batches = st.lists(
    st.tuples(st.integers(0, 199), st.integers(0, 2**33), st.integers(0, 9)), max_size=50
)
counters = st.sampled_from(["int32", "morris8"])


def filled(batch, counter="int32"):
    sketch = CountMin(Layout(replace(SHAPE, counter=Counter.named(counter)), np.sort(KEYS[:20])))
    items = np.array(batch, np.int64).reshape(-1, 3)
    sketch.add(KEYS[items[:, 0]], items[:, 1:])
    return sketch


def test_rows_match_the_twin_and_private_rows_are_private():
    layout = filled([]).layout
    rows = layout.rows_of(KEYS)
    assert rows[20:].tolist() == [twins.bucket_rows(layout, key) for key in KEYS[20:]]
    assert len(set(rows[:20].ravel())) == 20 and not set(rows[:20].ravel()) & set(rows[20:].ravel())
    assert layout.rows == 20 + 3 * 37
    assert layout.nbytes == layout.rows * 2 * 4 + 20 * 8 + 2 * 8


@given(batches)
def test_adding_to_one_int32_column_matches_the_twin(batch):
    sketch, items = (
        CountMin(Layout(replace(SHAPE, columns=1))),
        np.array(batch, np.int64).reshape(-1, 3),
    )
    cells, rows = np.zeros_like(sketch.cells), sketch.layout.rows_of(KEYS[items[:, 0]])
    estimates = []
    for row, amount in zip(rows.tolist(), items[:, 1:2], strict=True):
        twins.add(cells, [row], amount[None], [], 0)
        estimates.append(cells[row].min())
    assert sketch.add(KEYS[items[:, 0]], items[:, 1:2]).tolist() == estimates
    assert np.array_equal(sketch.cells, cells)


@given(batches, counters)
def test_add_and_query_match_the_twin(batch, counter):
    sketch, items = filled(batch, counter), np.array(batch, np.int64).reshape(-1, 3)
    rows, kind = sketch.layout.rows_of(KEYS), sketch.shape.counter
    cells = np.zeros_like(sketch.cells)
    twins.add(
        cells, rows[items[:, 0]].tolist(), items[:, 1:], kind.values, stream(Purpose.ADD, 5, 0, 1)
    )
    assert np.array_equal(sketch.cells, cells)
    assert np.array_equal(sketch.query(KEYS), kind.decode(cells[rows].min(axis=1)))
    assert sketch.totals.sum(axis=0).tolist() == items[:, 1:].sum(axis=0).tolist()


@given(batches, batches)
def test_merging_int32_sketches_equals_adding_to_one(first, second):
    merged, whole = filled(first), filled(second + first)
    merged.merge(filled(second))
    assert np.array_equal(merged.cells, whole.cells) and np.array_equal(merged.totals, whole.totals)


@given(batches, batches)
def test_merging_morris_sketches_rounds_to_a_neighbour(first, second):
    merged, other = filled(first, "morris8"), filled(second, "morris8")
    values = merged.shape.counter.values
    below = np.searchsorted(values, values[merged.cells] + values[other.cells], "right") - 1
    merged.merge(other)
    assert set((merged.cells - below).ravel()) <= {0, 1}


@given(batches, counters)
def test_a_sketch_round_trips(batch, counter):
    sketch = filled(batch, counter)
    copy = CountMin.from_bytes(sketch.to_bytes(), "test")
    assert copy.shape == sketch.shape
    assert np.array_equal(copy.query(KEYS), sketch.query(KEYS)) and np.array_equal(
        copy.totals, sketch.totals
    )


@given(st.data())
def test_damage_is_noticed_or_harmless(data):
    whole = filled([(1, 300, 2), (77, 1, 1)]).to_bytes()
    at = data.draw(st.integers(0, len(whole) - 1))
    with pytest.raises(DamagedError):
        CountMin.from_bytes(whole[:at], "test")
    changed = whole[:at] + bytes([whole[at] ^ data.draw(st.integers(1, 255))]) + whole[at + 1 :]
    try:
        assert CountMin.from_bytes(changed, "test").to_bytes() == whole  # Only padding changed.
    except InputError as error:
        assert "test" in str(error)


@pytest.mark.parametrize(
    "change",
    [
        {"depth": 2},
        {"width": 38},
        {"columns": 1},
        {"partitions": 1},
        {"seed": 6},
        {"counter": Counter.named("morris8")},
    ],
)
def test_a_mismatched_merge_is_refused(change):
    sketch = CountMin(Layout(SHAPE))
    with pytest.raises(InputError, match=next(iter(change))):
        sketch.merge(CountMin(Layout(replace(SHAPE, **change))))


def test_a_merge_with_other_private_rows_is_refused():
    with pytest.raises(InputError, match="private"):
        filled([]).merge(CountMin(Layout(SHAPE)))


@pytest.mark.parametrize("counter", ["int32", "morris8"])
def test_saturation_is_reported_and_totals_go_on(counter):
    sketch = filled([(100, 2**40, 1)] * 3, counter)
    assert sketch.saturated == 3
    assert sketch.query(KEYS[100:101])[0, 0] > 2e9
    assert sketch.totals.sum(axis=0).tolist() == [3 * 2**40, 3]
    sketch.add(KEYS[[100, 100]], np.full((2, 2), 2**63 - 1))
    assert sketch.totals.max() == 2**63 - 1 and sketch.totals.min() == 0
