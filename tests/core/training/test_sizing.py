import numpy as np
import pytest

from sketchlda.corpus.shards import Vocabulary
from sketchlda.errors import InputError, LimitError
from sketchlda.settings import Sampling, TableOptions
from sketchlda.sketch.hashing import word_keys
from sketchlda.system.memory import parse_size
from sketchlda.training.sizing import DEFAULT_CAP, choose_layout, recommended_bytes

KEYS = np.sort(word_keys(map(str, range(50_000))))
VOCABULARY = Vocabulary(KEYS, np.arange(len(KEYS)), [], len(KEYS))


def layout(topics=100, **options):
    return choose_layout(VOCABULARY, Sampling(topics), TableOptions(**options))


@pytest.mark.parametrize("counter", ["morris8", "int32"])
@pytest.mark.parametrize("memory", [20_000, 10**5, 3 * 10**6])
def test_memory_is_used_and_never_passed(memory, counter):
    assert 0.9 * memory < layout(memory=memory, counter=counter).nbytes <= memory


def test_the_commonest_words_get_the_private_rows():
    private = layout().private_keys
    assert len(private) > 10_000 and np.array_equal(private, KEYS[-len(private) :])


def test_the_default_is_far_below_the_exact_table_and_capped():
    assert layout().nbytes * 5 < layout(table="exact").nbytes
    assert 0.99 * DEFAULT_CAP < layout(topics=20_000).nbytes <= DEFAULT_CAP


def test_a_sketch_that_is_too_small_is_told_a_size_that_would_do():
    enough = recommended_bytes(layout(memory=500_000), len(KEYS))
    assert (
        1_750_000 < enough < 1_850_000
        and recommended_bytes(layout(memory=enough), len(KEYS)) is None
    )


def test_a_partition_fits_in_a_message_with_the_most_topics():
    assert layout(topics=65_535, depth=16, width=153).largest_partition * 65_535 <= 2**23


def test_a_shape_by_hand_is_kept():
    chosen = layout(depth=5, width=1001)
    assert (chosen.shape.depth, chosen.shape.width, chosen.rows) == (5, 1001, 5005)


def test_what_cannot_fit_is_refused():
    with pytest.raises(LimitError, match="of memory"):
        layout(width=10**13)
    for options in (
        {"memory": 100},
        {"memory": 10**6, "table": "exact"},
        {"memory": 10**4, "width": 99},
    ):
        with pytest.raises(InputError, match="over --memory"):
            layout(**options)


def test_sizes_are_read_as_people_write_them():
    sizes = ["64MB", "1GiB", "1.5 kb", "123", "2M", 7]
    assert [parse_size(size) for size in sizes] == [64 * 10**6, 2**30, 1500, 123, 2 * 10**6, 7]
    for wrong in ("", "-1", "lots", "1e9"):
        with pytest.raises(InputError):
            parse_size(wrong)
