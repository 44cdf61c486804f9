import numpy as np
import pytest
import twins

from sketchlda.errors import InputError
from sketchlda.sketch.counters import Counter

pytestmark = pytest.mark.kernels
MORRIS, KEY = Counter.named("morris8"), np.uint64(9)


def test_morris_codes_stand_for_the_geometric_sums():
    assert MORRIS.values == pytest.approx((1.08 ** np.arange(256) - 1) / 0.08)


@pytest.mark.parametrize("base", [1.001, 1.08, 1.25])
def test_rounding_matches_the_twin(base):
    counter = Counter.named("morris8", base)
    counts = np.exp(np.random.default_rng(0).uniform(-1, 22.1, 3000)).astype(np.uint32)
    assert counter.encode(counts, KEY).tolist() == twins.round_counts(counts, counter.values, KEY)


@pytest.mark.parametrize("count", [0, 1, 2, 37, 4095, 4096, 10**6, 4 * 10**9])
def test_rounding_keeps_the_mean(count):
    decoded = MORRIS.decode(MORRIS.encode(np.full(200_000, count, np.uint32), KEY))
    assert abs(decoded.mean() - count) <= 4 * decoded.std() / np.sqrt(len(decoded))
    assert len(set(decoded)) <= 2


def test_merging_matches_the_twin_and_keeps_the_mean():
    ours, theirs = np.random.default_rng(1).integers(256, size=(2, 2000), dtype=np.uint8)
    sums = MORRIS.decode(ours) + MORRIS.decode(theirs)
    MORRIS.merge(ours, theirs, KEY)
    plain = [
        twins.round_to_code(n, MORRIS.values, twins.random_bits(KEY, i)) for i, n in enumerate(sums)
    ]
    assert ours.tolist() == plain

    cells = np.full(100_000, 50, np.uint8)
    MORRIS.merge(cells, np.full(100_000, 20, np.uint8), KEY)
    assert MORRIS.decode(cells).mean() == pytest.approx(
        MORRIS.values[50] + MORRIS.values[20], rel=1e-3
    )


@pytest.mark.parametrize("name", ["morris16", "morris32", "morris64"])
@pytest.mark.parametrize("base", [1.0001, 1.08, 2])
def test_wide_morris_cells_follow_the_formula_and_keep_the_mean(name, base):
    counter, codes = Counter.named(name, base), np.arange(60)
    assert counter.decode(codes) == pytest.approx((base**codes - 1) / (base - 1), rel=1e-9)
    decoded = counter.decode(counter.encode(np.full(50_000, 123_456, np.uint32), KEY))
    assert abs(decoded.mean() - 123_456) <= 4 * decoded.std() / np.sqrt(len(decoded))
    assert len(set(decoded)) == 2


@pytest.mark.parametrize("name", ["morris8", "int8", "int16", "int32"])
def test_cells_saturate(name):
    counter = Counter.named(name)
    cells = counter.encode(np.array([2**32 - 1], np.uint32), KEY)
    counter.merge(cells, cells.copy(), KEY)
    assert cells.tolist() == [counter.full]


@pytest.mark.parametrize(
    ("name", "base"), [("int12", None), ("int32", 1.1), ("morris8", 1), ("morris8", np.nan)]
)
def test_unsound_counters_are_refused(name, base):
    with pytest.raises(InputError):
        Counter.named(name, base)
