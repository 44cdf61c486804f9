"""The sketch service: the named sketches of one server."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import mmh3

from sketchlda.errors import ExistsError, NotFoundError, SketchLDAError
from sketchlda.proto import sketch_pb2 as pb
from sketchlda.proto.runtime import convert
from sketchlda.proto.runtime.limits import MAX_SKETCHES, require_at_most, require_name
from sketchlda.proto.runtime.routing import in_messages, owned_partitions
from sketchlda.server.budget import MemoryBudget
from sketchlda.server.sketches.hosted import HostedSketch
from sketchlda.server.sketches.journal import Journal
from sketchlda.sketch.countmin import CountMin, memory_of
from sketchlda.sketch.heavy_hitters import HeavyHitters
from sketchlda.sketch.layout import Layout
from sketchlda.storage.files import entries


class SketchServer:
    """Implements SketchService. See sketch.proto."""

    def __init__(
        self, budget: MemoryBudget, data_dir: Path | None = None, flush: bool = False
    ) -> None:
        self._budget, self._flush = budget, flush
        self._folder = data_dir / "sketches" if data_dir else None
        self._lock = threading.Lock()
        self._shares: dict[str, HostedSketch] = {}
        for folder in entries(self._folder, "*.sketch") if self._folder else ():
            journal = Journal(folder, flush)
            if not journal.exists():  # A Create or a Drop was cut short.
                journal.delete()
                continue
            share = HostedSketch.load(journal)
            budget.take(_memory_of(share))
            self._shares[share.target.name] = share

    def Create(self, request: pb.CreateRequest) -> pb.SketchInfo:
        given = request.target
        name = require_name("the sketch name", given.name)
        require_at_most("the length of the instance", len(given.instance.encode()), 64)
        target = pb.Target(
            name=name, server=given.server, servers=given.servers or 1, instance=given.instance
        )
        layout = Layout(convert.read_shape(request.shape))
        owned = owned_partitions(layout.shape.partitions, target.server, target.servers)
        with self._lock:
            if share := self._shares.get(name):
                if not target.instance or target.instance != share.target.instance:
                    raise ExistsError(f"the sketch {name} exists: open it, or drop it first")
                share.require_target(target)
                share.hitters.counts.shape.require_same(layout.shape)
                return share.info()
            require_at_most("the number of sketches", len(self._shares) + 1, MAX_SKETCHES)
            size = memory_of(layout, owned)
            self._budget.take(size)
            try:
                hitters = HeavyHitters(CountMin(layout, owned), request.top_k)
                share = HostedSketch(target, hitters, self._journal(name))
                share.save()
            except BaseException:
                self._budget.give_back(size)
                raise
            self._shares[name] = share
        return share.info()

    def Describe(self, request: pb.DescribeRequest) -> pb.SketchInfo:
        return self._share(request.target).info()

    def List(self, request: pb.ListRequest) -> pb.ListReply:
        return pb.ListReply(names=sorted(self._shares))

    def Drop(self, request: pb.DropRequest) -> pb.DropReply:
        with self._lock:
            share = self._share(request.target)
            share.drop()
            del self._shares[share.target.name]
            self._budget.give_back(_memory_of(share))
        return pb.DropReply()

    def Increment(self, request: pb.IncrementRequest) -> pb.WriteReply:
        return pb.WriteReply(repeat=self._share(request.target).write(request))

    def Merge(self, request: pb.MergeRequest) -> pb.WriteReply:
        return pb.WriteReply(repeat=self._share(request.target).write(request))

    def Query(self, request: pb.QueryRequest) -> pb.QueryReply:
        share = self._share(request.target)
        hashes = share.read_keys(request.keys).hashes()
        with share.locked() as hitters:
            estimates = hitters.counts.query(hashes)
        exact = estimates.ravel().tolist() if hitters.counts.shape.counter.name == "int64" else None
        return pb.QueryReply(estimates=estimates.ravel().astype(float).tolist(), exact=exact)

    def TopKeys(self, request: pb.TopKeysRequest) -> pb.TopKeysReply:
        with self._share(request.target).locked() as hitters:
            top = hitters.top(request.count or None)
        reply = pb.TopKeysReply()
        for key, estimate in top:
            reply.entries.add(
                estimate=estimate, **{"text" if isinstance(key, str) else "integer": key}
            )
        return reply

    def Download(self, request: pb.DownloadRequest) -> Iterator[pb.Blocks]:
        for group in in_messages(self._share(request.target).blocks()):
            yield pb.Blocks(blocks=group)

    def usage(self) -> dict[str, tuple[int, int, int]]:
        """For each sketch its cells, those in use, and the saturated ones."""
        usage = {}
        for name, share in list(self._shares.items()):
            with suppress(SketchLDAError):
                info = share.info()
                usage[name] = info.cells, info.used_cells, info.saturated_cells
        return usage

    def _share(self, target: pb.Target) -> HostedSketch:
        share = self._shares.get(require_name("the sketch name", target.name))
        if share is None:
            raise NotFoundError(
                f"there is no sketch {target.name}: create it, or check the servers"
            )
        share.require_target(target)
        return share

    def _journal(self, name: str) -> Journal | None:
        # The hash keeps names apart on a file system that ignores case.
        folder = f"{name}-{mmh3.hash(name, signed=False):08x}.sketch"
        return Journal(self._folder / folder, self._flush) if self._folder else None


def _memory_of(share: HostedSketch) -> int:
    return memory_of(share.hitters.counts.layout, share.hitters.counts.owned)
