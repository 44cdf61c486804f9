"""Converting between the sketch's objects and protobuf messages. The readers validate."""

from collections.abc import Iterable

import numpy as np

from sketchlda.errors import InputError
from sketchlda.proto import sketch_pb2 as pb
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import Block
from sketchlda.sketch.keys import Keys, join
from sketchlda.sketch.layout import VERSION, Shape
from sketchlda.sketch.local import default_partitions


def shape_message(shape: Shape) -> pb.Shape:
    return pb.Shape(**shape.describe())


def read_shape(message: pb.Shape) -> Shape:
    if message.depth == 0 or message.width == 0:
        raise InputError("a sketch needs a depth and a width of at least 1")
    columns = message.columns or 1
    counter = Counter.named(message.counter[:100] or "int32", message.base or None)
    description = {
        "version": message.version or VERSION,
        "depth": message.depth,
        "width": message.width,
        "columns": columns,
        "partitions": message.partitions
        or default_partitions(message.depth, message.width, columns, min(message.hash_bits, 64)),
        "counter": counter.name,
        "base": counter.base,
        "seed": message.seed,
        "update": message.update[:100] or "batched",
        "hash_bits": message.hash_bits,
    }
    return Shape.from_description(description)


def keys_message(keys: Keys) -> pb.Keys:
    return pb.Keys(joined_strings=keys.joined, integers=keys.integers.tolist())


def read_keys(message: pb.Keys) -> Keys:
    joined = join(list(message.strings)) + message.joined_strings
    keys = Keys(joined, np.array(message.integers, np.int64))
    keys.require_utf8()
    return keys


def read_blocks(messages: Iterable[pb.Block]) -> list[Block]:
    return [Block(message.partition, message.cells, message.totals) for message in messages]
