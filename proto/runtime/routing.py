"""Which server owns which partitions, and how blocks are packed into messages."""

from collections.abc import Iterable, Iterator

from sketchlda.errors import InputError
from sketchlda.proto import sketch_pb2
from sketchlda.proto.runtime.limits import BLOCKS_MESSAGE_BYTES, MAX_SERVERS


def owned_partitions(partitions: int, server: int, servers: int) -> range:
    """The partitions that server number `server` of `servers` owns."""
    if not 0 <= server < servers <= MAX_SERVERS:
        raise InputError(
            f"server {server} of {servers} is no place in a list of 1 to {MAX_SERVERS}"
        )
    return range(partitions * server // servers, partitions * (server + 1) // servers)


def in_messages(blocks: Iterable[tuple[int, bytes, bytes]]) -> Iterator[list[sketch_pb2.Block]]:
    """Group (partition, cells, totals) into few, large messages: every call has a fixed cost."""
    group, total = [], 0
    for partition, cells, totals in blocks:
        group.append(sketch_pb2.Block(partition=partition, cells=cells, totals=totals))
        total += len(cells) + len(totals)
        if total >= BLOCKS_MESSAGE_BYTES:
            yield group
            group, total = [], 0
    if group:
        yield group
