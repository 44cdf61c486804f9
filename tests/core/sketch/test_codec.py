import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st

from sketchlda.errors import DamagedError
from sketchlda.sketch.codec import SparseCells

pytestmark = pytest.mark.kernels
cell_lists = st.lists(
    st.sampled_from([0, 0, 1, 254, 255, 256]) | st.integers(0, 2**32 - 1), max_size=200
)


@given(cell_lists)
def test_encoding_matches_the_twin_and_round_trips(cells):
    data = SparseCells.of(np.array(cells, np.uint32)).to_bytes()
    assert data == twins.encode_cells(cells)
    decoded = np.zeros(len(cells), np.uint32)
    SparseCells.from_bytes(data, len(cells)).add_to(decoded)
    assert decoded.tolist() == cells


@given(cell_lists)
def test_adding_saturates(cells):
    sums = np.full(len(cells), 2**31, np.uint32)
    SparseCells.of(np.array(cells, np.uint32)).add_to(sums)
    assert sums.tolist() == [min(cell + 2**31, 2**32 - 1) for cell in cells]


@given(cell_lists.filter(len), st.data())
def test_a_cut_or_padded_encoding_is_refused(cells, data):
    whole = twins.encode_cells(cells)
    for wrong in (whole[: data.draw(st.integers(0, len(whole) - 1))], whole + b"\0"):
        with pytest.raises(DamagedError):
            SparseCells.from_bytes(wrong, len(cells))


def test_cells_past_the_end_or_too_large_are_refused():
    with pytest.raises(DamagedError):
        SparseCells.from_bytes(twins.encode_cells([0, 0, 0, 1]), 3)
    with pytest.raises(DamagedError):
        SparseCells.from_bytes(twins.encode_cells([256]), 1, largest=255)


@given(cell_lists, cell_lists)
def test_the_sum_of_two_runs_is_the_plain_sum(first, second):
    runs = np.array([first[: len(second)], second[: len(first)]], np.uint32)
    expected = np.minimum(runs.sum(axis=0, dtype=np.int64), 2**32 - 1).tolist()
    assert SparseCells.of(runs[0]).plus(SparseCells.of(runs[1])).to_bytes() == twins.encode_cells(
        expected
    )
