"""The default launcher: a coordinator, a server and a worker in this process, with no sockets."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sketchlda.client.cluster import Cluster
from sketchlda.server.budget import Budget
from sketchlda.server.coordinator import Coordinator
from sketchlda.server.scheduler import Timing
from sketchlda.server.tables import TableServer
from sketchlda.sizes import available_memory
from sketchlda.storage import Storage
from sketchlda.worker.loop import WorkerLoop

# Threads cannot be lost, but they fall silent while a laptop sleeps.
_TIMING = Timing(timeout=10**9)


@contextmanager
def embedded(storage: Storage, threads: int, scratch: Path) -> Iterator[Cluster]:
    with ExitStack() as stack:
        sealers = stack.enter_context(ThreadPoolExecutor(threads))
        server = TableServer(Budget(available_memory()), sealers.map)
        callers = {"embedded": lambda method, request: getattr(server, method)(request)}
        coordinator = Coordinator(callers, storage, _TIMING)
        worker = WorkerLoop(coordinator, lambda address, size: server, threads, scratch=scratch)
        stack.callback(worker.stop)
        stack.callback(coordinator.close)
        yield Cluster(lambda: coordinator)
