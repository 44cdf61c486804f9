"""Choosing the word-topic sketch for a corpus."""

from sketchlda.corpus.shards import Vocabulary
from sketchlda.errors import InputError, option
from sketchlda.settings import MAX_DENSE_TOPICS, Sampling, TableOptions
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.layout import (
    MAX_PARTITIONS,
    Layout,
    Shape,
    buffer_bytes,
    fit_partitions,
    most_partition_cells,
)
from sketchlda.system.memory import format_size, require_memory

DEFAULT_DEPTH = 3
DEFAULT_CAP = 2**28
_ROWS_PER_WORD, _ENOUGH_ROWS_PER_WORD, _LEAST_ROWS_PER_WORD = 0.75, 0.35, 0.2
_SMALL_VOCABULARY = 2**14  # Small corpora suffer more from collisions, and their sketch is cheap.
_MIN_ROWS = 1024
_PRIVATE_SHARE = 0.4  # Of the bytes, for private rows. More leaves too few hashed buckets.
_PARTITION_CELLS = 2**18  # As uint32, a partition then fits in a core's L2 cache.
_SPARSE_PARTITION_CELLS = 2**20  # With many topics few cells are used, and calls cost more.
_MIN_PARTITIONS = 8
_MIN_PARTITION_WIDTH = 16


def choose_layout(vocabulary: Vocabulary, sampling: Sampling, options: TableOptions) -> Layout:
    """Choose the table's layout from the corpus and options, never from machine or cluster."""
    words, topics = vocabulary.size, sampling.topics
    exact = options.table == "exact"
    counter = Counter.named("int32" if exact else options.counter or "morris8", options.base)
    depth = 0 if exact else options.depth or DEFAULT_DEPTH
    row_bytes = topics * counter.dtype.itemsize
    if exact:
        private, width = words, 0
    elif options.width is not None:
        private, width = 0, options.width
    else:
        private, width = _divide_memory(vocabulary, depth, row_bytes, topics, options)

    rows = private + depth * width
    remedy = f"lower {option('topics')}, {option('width')} or {option('memory')}"
    require_memory(rows * row_bytes, "the word-topic table", remedy)
    always_sparse = sampling.may_be_sparse and topics > MAX_DENSE_TOPICS
    cells = _SPARSE_PARTITION_CELLS if always_sparse else _PARTITION_CELLS
    partitions = max(-(-rows * topics // cells), _MIN_PARTITIONS)
    partitions = max(min(partitions, MAX_PARTITIONS, (width or rows) // _MIN_PARTITION_WIDTH), 1)
    fitting = -(-2 * rows * topics // most_partition_cells(counter))  # With very many topics.
    partitions = max(partitions, min(fitting, width or rows, MAX_PARTITIONS))
    update, hash_bits = options.update or "batched", options.hash_bits or 0
    partitions = fit_partitions(partitions, width, hash_bits)
    shape = Shape(depth, width, topics, partitions, counter, sampling.seed, update, hash_bits)
    size = buffer_bytes(shape, private)
    if options.memory is not None and size > options.memory:
        what = "the exact table" if exact else "a sketch of this shape"
        raise InputError(
            f"{what} takes {format_size(size)} ({size} bytes), which is over {option('memory')}: "
            f"raise {option('memory')}, or lower {option('topics')}"
        )
    return Layout(shape, vocabulary.commonest(private))


def recommended_bytes(layout: Layout, words: int) -> int | None:
    """The bytes at which quality would drop about 1%, or None if `layout` is big enough."""
    if layout.rows >= words * _LEAST_ROWS_PER_WORD:
        return None
    shape, rows = layout.shape, int(words * _ENOUGH_ROWS_PER_WORD)
    row_bytes = shape.columns * shape.counter.dtype.itemsize + 4
    return (rows + shape.depth) * row_bytes + 8 * shape.columns


def _divide_memory(
    vocabulary: Vocabulary, depth: int, row_bytes: int, topics: int, options: TableOptions
) -> tuple[int, int]:
    """Divide the memory budget. Returns the number of private rows, and the sketch's width."""
    words, private_bytes = max(vocabulary.size, options.expected_words or 0), row_bytes + 8
    memory = options.memory
    if memory is None:
        wanted = max(int(words * _ROWS_PER_WORD), min(words, _SMALL_VOCABULARY), _MIN_ROWS)
        memory = min(wanted * (row_bytes + 4) + 8 * topics, DEFAULT_CAP)
    spare = max(memory - 8 * topics, 0)
    private = min(int(spare * _PRIVATE_SHARE) // private_bytes, len(vocabulary.keys))
    private = 0 if options.hash_bits else private  # A feature hides which word it came from.
    width = (spare - private * private_bytes) // (depth * row_bytes)
    if width == 0:
        return 0, 1
    # Once every word has a private row, more buckets would hold nothing.
    return private, min(width, max(words // 8, 256)) if private == words else width
